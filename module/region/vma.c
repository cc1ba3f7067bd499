// SPDX-License-Identifier: GPL-2.0-only
/*
 * A region's mappings, and their faults.
 *
 * A VMA has a reference to one region, and may cover its whole extent. Its page
 * offsets count from the start of the area. The invariant is that page tables
 * show only what lies within the present length: pages are inserted under
 * region->lock, and a cut unmaps them under the same lock.
 */
#include <linux/fs.h>
#include <linux/mman.h>
#include <linux/sched/signal.h>

#include "base/compat.h"
#include "region.h"

#define PMD_PAGES	(PMD_SIZE >> PAGE_SHIFT)
#define BATCH_PAGES	64UL
/* A fault maps the aligned block of this many pages around it. */
#define AROUND_PAGES	256UL

static unsigned long vma_address(const struct vm_area_struct *vma, pgoff_t index)
{
	return vma->vm_start + ((index - vma->vm_pgoff) << PAGE_SHIFT);
}

/* The pages of the area that @vma may show now. */
static struct region_range vma_present(struct vm_area_struct *vma)
{
	struct region_range covered = { vma->vm_pgoff, vma->vm_pgoff + vma_pages(vma) };
	struct region *region = vma->vm_private_data;

	lockdep_assert_held(&region->lock);

	return region_range_clip(covered, region_pages(region->area, region->span.used));
}

/*
 * A futex in shared memory is known by its page's mapping and index, and is
 * refused if there is no mapping. Each region has indices of its own, so that a
 * thread left asleep on released memory cannot swallow the next owner's wake-up.
 */
static struct page *page_prepare(const struct region *region, unsigned long pfn, pgoff_t index)
{
	struct page *page = pfn_to_page(pfn);

	region_page_set_mapping(page, region->area->inode->i_mapping, region->first_index + index);
	return page;
}

/* Map pages in order, up to the first failure. One that is mapped gives -EBUSY. */
static int vma_insert(struct vm_area_struct *vma, pgoff_t first, pgoff_t end)
{
	struct region *region = vma->vm_private_data;
	struct page *pages[BATCH_PAGES];

	while (first < end) {
		pgoff_t stop = min(end, first + BATCH_PAGES);
		unsigned long count = 0, pfn, run;
		int err;

		while (first + count < stop) {
			run = region_backing_run(region->area->backing, first + count, stop, &pfn);
			for (; run--; count++)
				pages[count] = page_prepare(region, pfn++, first + count);
		}
		/* The page tables take references, which is what lets I/O pin these pages. */
		err = vm_insert_pages(vma, vma_address(vma, first), pages, &count);
		if (err || stop == end)
			return err;
		if (fatal_signal_pending(current))
			return -EINTR;
		first = stop;
		cond_resched();
	}
	return 0;
}

/* Whether the page of @vmf is within the length, if need be by growing to it. */
static bool fault_in_length(struct vm_fault *vmf)
{
	struct region *region = vmf->vma->vm_private_data;
	u64 unit = vmf->pgoff >> (region->area->unit_shift - PAGE_SHIFT);
	struct region_range wanted = { unit, unit + 1 };

	if (region_range_contains(region->span.used, wanted))
		return true;
	/* No read-only holder, private mapping or debugger may change the length. */
	if (!(region->flags & REGION_FLAG_GROW_ON_TOUCH) || !(vmf->vma->vm_flags & VM_MAYWRITE) ||
	    !(vmf->vma->vm_flags & VM_SHARED) || vmf->flags & FAULT_FLAG_REMOTE)
		return false;
	/* The extent reaches beyond the length only at the ends that can move. */
	return region_range_contains(region->span.extent, wanted) &&
	       !region_grow(region, region_range_hull(region->span.used, wanted), false);
}

/* The pages to map for a fault that lies within the length. */
static struct region_range fault_around(struct vm_fault *vmf)
{
	struct region_range around;

	around.start = round_down(vmf->pgoff, AROUND_PAGES);
	around.end = around.start + AROUND_PAGES;
	return region_range_clip(around, vma_present(vmf->vma));
}

/* Such memory is contiguous. */
static vm_fault_t insert_frame(struct vm_area_struct *vma, pgoff_t index)
{
	struct region *region = vma->vm_private_data;
	unsigned long pfn = PHYS_PFN(region->area->backing->base) + index;

	if (vma->vm_flags & VM_MIXEDMAP)
		return vmf_insert_mixed(vma, vma_address(vma, index), region_pfn_arg(pfn));
	return vmf_insert_pfn(vma, vma_address(vma, index), pfn);
}

/* For memory that programs may not pin, or that must not be reached through the cached alias. */
static vm_fault_t fault_frames(struct vm_fault *vmf)
{
	struct region *region = vmf->vma->vm_private_data;
	struct region_backing *backing = region->area->backing;
	struct region_range around = fault_around(vmf);
	vm_fault_t ret = VM_FAULT_SIGBUS;
	pgoff_t index;

	down_read(&backing->presence);
	if (!backing->lost)
		ret = insert_frame(vmf->vma, vmf->pgoff);
	/* A neighbour that fails is left to its own fault. */
	for (index = around.start; index < around.end && ret == VM_FAULT_NOPAGE; index++)
		if (insert_frame(vmf->vma, index) & VM_FAULT_ERROR)
			break;
	up_read(&backing->presence);
	return ret;
}

static vm_fault_t fault_pages(struct vm_fault *vmf)
{
	struct region_range around = fault_around(vmf);
	int err;

	/* The page that was asked for comes first; its neighbours are a bonus. */
	err = vma_insert(vmf->vma, vmf->pgoff, around.end);
	if (!err)
		vma_insert(vmf->vma, around.start, vmf->pgoff);

	/*
	 * -EBUSY is a page that another fault has mapped. If that is not ours,
	 * it lies above ours, which is then mapped too. -EINTR also comes only
	 * after our page.
	 */
	if (!err || err == -EBUSY || err == -EINTR)
		return VM_FAULT_NOPAGE;
	return vmf_error(err);
}

/* Whether @pages contain the whole PMD's worth from @first, in frames fit for a PMD. */
static bool pmd_fits(const struct region *region, struct region_range pages, pgoff_t first,
		     unsigned long *pfn)
{
	if (first < pages.start || first >= pages.end || pages.end - first < PMD_PAGES)
		return false;
	if (region_backing_run(region->area->backing, first, first + PMD_PAGES, pfn) < PMD_PAGES)
		return false;
	return IS_ALIGNED(*pfn, PMD_PAGES);
}

/* Whether any PMD-sized part of the present length can be mapped as one. */
bool region_has_pmd(const struct region *region)
{
	struct region_range pages = region_pages(region->area, region->span.used);
	unsigned long skew = PHYS_PFN(region->area->backing->base), pfn;

	/* It is the frame that must be aligned, and the area need not start on a PMD. */
	return pmd_fits(region, pages, ALIGN(pages.start + skew, PMD_PAGES) - skew, &pfn);
}

static bool fault_fits_pmd(struct vm_fault *vmf, unsigned long *pfn)
{
	struct vm_area_struct *vma = vmf->vma;
	unsigned long start = vmf->address & PMD_MASK;

	return start >= vma->vm_start &&
	       pmd_fits(vma->vm_private_data, vma_present(vma),
			vma->vm_pgoff + ((start - vma->vm_start) >> PAGE_SHIFT), pfn);
}

/* One small page of a huge mapping. */
static vm_fault_t fault_small_frame(struct vm_fault *vmf)
{
	struct region *region = vmf->vma->vm_private_data;
	unsigned long pfn;

	/* The region may have grown, and got its PMD, while we waited for the lock. */
	if (pmd_trans_huge(READ_ONCE(*vmf->pmd)))
		return VM_FAULT_NOPAGE;
	if (fault_fits_pmd(vmf, &pfn))
		WRITE_ONCE(region->huge_declined, true);
	region_backing_run(region->area->backing, vmf->pgoff, vmf->pgoff + 1, &pfn);
	return vmf_insert_pfn(vmf->vma, vmf->address, pfn);
}

static vm_fault_t region_vm_fault(struct vm_fault *vmf)
{
	struct region *region = vmf->vma->vm_private_data;
	vm_fault_t ret;

	/*
	 * Insert the page ourselves, and do not return it. The kernel would map
	 * it only after we had unlocked, when a cut could already have passed.
	 */
	mutex_lock(&region->lock);
	if (!fault_in_length(vmf))
		ret = VM_FAULT_SIGBUS;
	else if (region->flags & REGION_FLAG_HUGE)
		ret = fault_small_frame(vmf);
	else if (vmf->vma->vm_flags & VM_IO)
		ret = fault_frames(vmf);
	else
		ret = fault_pages(vmf);
	mutex_unlock(&region->lock);
	return ret;
}

static vm_fault_t __maybe_unused region_vm_huge_fault(struct vm_fault *vmf, unsigned int order)
{
	struct region *region = vmf->vma->vm_private_data;
	vm_fault_t ret = VM_FAULT_FALLBACK;
	unsigned long pfn;
	pmd_t pmd;

	if (order != PMD_SHIFT - PAGE_SHIFT)
		return ret;
	mutex_lock(&region->lock);
	/* While we waited, a fault that found no room for a PMD may have put a table here. */
	pmd = READ_ONCE(*vmf->pmd);
	if ((pmd_none(pmd) || pmd_trans_huge(pmd)) && fault_fits_pmd(vmf, &pfn))
		ret = vmf_insert_pfn_pmd(vmf, region_pfn_arg(pfn), vmf->flags & FAULT_FLAG_WRITE);
	mutex_unlock(&region->lock);
	return ret;
}

static void mapping_add(struct region *region)
{
	lockdep_assert_held(&region->lock);

	region_get(region);
	WRITE_ONCE(region->mappings, region->mappings + 1);
}

/* A fork, a split or a move has made another VMA. */
static void region_vm_open(struct vm_area_struct *vma)
{
	struct region *region = vma->vm_private_data;

	mutex_lock(&region->lock);
	mapping_add(region);
	mutex_unlock(&region->lock);
}

static void region_vm_close(struct vm_area_struct *vma)
{
	struct region *region = vma->vm_private_data;

	/* The VMA's pages are already unmapped, so what refers to them now is a pin. */
	mutex_lock(&region->lock);
	WARN_ON_ONCE(!region->mappings);
	WRITE_ONCE(region->mappings, region->mappings - 1);
	region_pins_check(region);
	mutex_unlock(&region->lock);
	region_put(region);
}

static const struct vm_operations_struct small_vm_ops = {
	.open = region_vm_open,
	.close = region_vm_close,
	.fault = region_vm_fault,
};

static const struct vm_operations_struct huge_vm_ops = {
	.open = region_vm_open,
	.close = region_vm_close,
	.fault = region_vm_fault,
	REGION_HUGE_FAULT(region_vm_huge_fault)
};

/* Hibernation would save such a mapping's pages through the caches, so the area counts them. */
static void bypass_count(struct region_area *area, int change)
{
	region_area_lock(area);
	area->nr_aliased += change;
	region_area_unlock(area);
}

static void bypass_vm_open(struct vm_area_struct *vma)
{
	struct region *region = vma->vm_private_data;

	bypass_count(region->area, 1);
	region_vm_open(vma);
}

static void bypass_vm_close(struct vm_area_struct *vma)
{
	struct region *region = vma->vm_private_data;

	bypass_count(region->area, -1);
	region_vm_close(vma);
}

/* For a mapping of cached RAM that is not cached itself. */
static const struct vm_operations_struct bypass_vm_ops = {
	.open = bypass_vm_open,
	.close = bypass_vm_close,
	.fault = region_vm_fault,
};

/* Prepare @pages for such a mapping, and count it. */
static int bypass_begin(struct region *region, struct region_range pages)
{
	struct region_area *area = region->area;
	int err;

	mutex_lock(&region->lock);
	err = region_sync_bypass(region, pages);
	mutex_unlock(&region->lock);
	if (err)
		return err;

	region_area_lock(area);
	if (area->hibernating)
		err = -EBUSY;
	else
		area->nr_aliased++;
	region_area_unlock(area);
	return err;
}

/* Return the &enum region_cache_mode that the &enum region_map_flags ask for, or a negative errno. */
int region_map_mode(const struct region *region, u32 flags)
{
	enum region_cache_mode mode;

	switch (flags & ~REGION_MAP_READ_ONLY) {
	case 0:
		return region_cache_mode(region);
	case REGION_MAP_WRITECOMBINE:
		mode = REGION_WRITECOMBINE;
		break;
	case REGION_MAP_UNCACHED:
		mode = REGION_UNCACHED;
		break;
	default:
		return -EINVAL;
	}
	if (mode == region_cache_mode(region))
		return mode;

	/*
	 * x86 forbids two modes for one page. Elsewhere, an area that has the mode
	 * can write its caches back. That is done once, so the length must be
	 * fixed: pages that came later would show what lies under their zeroes.
	 */
	if (IS_ENABLED(CONFIG_X86) || !(region->area->cache_modes & BIT(mode)) ||
	    region->span.mode != REGION_MODE_FIXED || region->flags & REGION_FLAG_HUGE || region->pool)
		return -EOPNOTSUPP;
	return mode;
}

/* Which of VM_IO, VM_PFNMAP and VM_MIXEDMAP a mapping has. Only one without VM_IO can be pinned. */
static vm_flags_t mapping_kind(const struct region *region, enum region_cache_mode mode)
{
	const struct region_backing_ops *ops = region->area->backing->ops;

	if (ops->pinnable && !(region->flags & REGION_FLAG_HUGE) && mode == REGION_CACHED)
		return VM_MIXEDMAP;
	/*
	 * VFIO would take a PFN mapping of memory without pages, and hold nothing.
	 * A mixed one needs special entries, or it would count references to them.
	 */
	if (!ops->has_pages && IS_ENABLED(CONFIG_ARCH_HAS_PTE_SPECIAL))
		return VM_IO | VM_MIXEDMAP;
	return VM_IO | VM_PFNMAP;
}

/**
 * region_vma_bind() - bind a new VMA to a region
 * @vma: from an mmap method. Its file must keep the module loaded, and have the
 *	area's address space as its f_mapping.
 * @region: the region, of which the VMA takes its own reference
 * @first: the page of the area that the VMA starts at
 * @flags: &enum region_map_flags
 *
 * After success, the mmap method must not fail.
 *
 * Return: 0 or a negative errno.
 */
int region_vma_bind(struct vm_area_struct *vma, struct region *region, pgoff_t first, u32 flags)
{
	bool huge = region->flags & REGION_FLAG_HUGE;
	bool writable = !(flags & REGION_MAP_READ_ONLY);
	int mode = region_map_mode(region, flags);
	vm_flags_t kind;

	if (mode < 0)
		return mode;
	kind = mapping_kind(region, mode);
	/* A private mapping copies the pages that it writes, which takes ordinary ones. */
	if (!(vma->vm_flags & VM_MAYSHARE)) {
		writable = !(kind & VM_IO);
		if (!writable && vma->vm_flags & VM_WRITE)
			return -EINVAL;
	}
	if (!writable && vma->vm_flags & VM_WRITE)
		return -EACCES;

	if (mode != REGION_CACHED && region_needs_sync(region)) {
		struct region_range covered = { first, first + vma_pages(vma) };
		int err = bypass_begin(region, covered);

		if (err)
			return err;
		vma->vm_ops = &bypass_vm_ops;
	} else {
		vma->vm_ops = huge ? &huge_vm_ops : &small_vm_ops;
	}

	/* A driver that passes on a dma-buf's mmap may have set flags of its own. */
	vm_flags_mod(vma, VM_DONTEXPAND | kind, (VM_IO | VM_PFNMAP | VM_MIXEDMAP) & ~kind);
	if (huge)
		vm_flags_mod(vma, VM_HUGEPAGE, 0);
	if (!writable)
		vm_flags_mod(vma, 0, VM_MAYWRITE);
	vma->vm_page_prot = region_cache_pgprot(vm_get_page_prot(vma->vm_flags), mode);
	vma->vm_pgoff = first;
	vma->vm_private_data = region;

	mutex_lock(&region->lock);
	mapping_add(region);
	/* KVM takes references to pages even through a PFN mapping. */
	region->may_be_pinned = true;
	/*
	 * Save the faults where it is safe. The VMA is not in the address space
	 * yet, so a region that shrank now could not unmap its pages from it.
	 * Whatever fails here is left to the fault handler.
	 */
	if (!(kind & VM_IO) && region->span.mode == REGION_MODE_FIXED && vma_is_accessible(vma)) {
		struct region_range present = vma_present(vma);

		vma_insert(vma, present.start, present.end);
	}
	mutex_unlock(&region->lock);
	return 0;
}

/* The same, for a mapping that has to be shared and to lie within the region's extent. */
int region_vma_setup_as(struct vm_area_struct *vma, struct region *region, pgoff_t first, u32 flags)
{
	struct region_range extent = region_pages(region->area, region_extent(region));

	if (!(vma->vm_flags & VM_MAYSHARE))
		return -EINVAL;
	if (first < extent.start || first >= extent.end || vma_pages(vma) > extent.end - first)
		return -ERANGE;
	return region_vma_bind(vma, region, first, flags);
}
