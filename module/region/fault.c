// SPDX-License-Identifier: GPL-2.0-only
/*
 * Filling in the page tables of a region's mappings.
 *
 * The invariant is that page tables show only what lies within the present
 * length. Most handlers insert their pages under region->lock, and a cut unmaps
 * them under the same lock. They do not return a page, since the kernel would map
 * it only after they had unlocked. region_fault_folio() is the exception.
 */
#include <linux/fs.h>
#include <linux/highmem.h>
#include <linux/pagemap.h>
#include <linux/sched/signal.h>

#include "base/compat.h"
#include "region.h"

#define BATCH_PAGES	64UL
/* A fault maps the aligned block of this many pages around it. */
#define AROUND_PAGES	256UL
/* The first index of the upper half of the largest file. */
#define UPPER_HALF	((pgoff_t)(MAX_LFS_FILESIZE >> PAGE_SHIFT) / 2 + 1)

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
 * A futex in shared memory is known by its folio's mapping and index, and is
 * refused if there is no mapping. Each region has indices of its own, so that a
 * thread left asleep on released memory cannot swallow the next owner's wake-up.
 *
 * A large folio must lie within the inode's size to get a PMD. It also keeps clear
 * of the indices that VMAs have: MADV_COLD tries to split it, which fails as it is
 * not in the page cache, but can first unmap what it finds at those indices.
 */
static struct page *page_prepare(const struct region *region, unsigned long pfn, pgoff_t index)
{
	const struct region_area *area = region->area;
	struct page *page = pfn_to_page(pfn);

	index += region->first_index;
	if (area->backing->folio_order)
		index = UPPER_HALF + round_down(index, REGION_PMD_PAGES) % UPPER_HALF;
	region_page_set_mapping(page, area->inode->i_mapping, index);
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

/* Save the faults of a new mapping of ordinary pages. What fails here is left to them. */
void region_vma_fill(struct vm_area_struct *vma)
{
	struct region_range present = vma_present(vma);
	struct region *region = vma->vm_private_data;
	unsigned long pfn;

	if (region_range_size(present) != 1) {
		vma_insert(vma, present.start, present.end);
		return;
	}
	/* Setting up a batch costs more than one page does. */
	region_backing_run(region->area->backing, present.start, present.end, &pfn);
	vm_insert_page(vma, vma_address(vma, present.start), page_prepare(region, pfn, present.start));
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

static vm_fault_t insert_frame(struct vm_area_struct *vma, pgoff_t index)
{
	struct region *region = vma->vm_private_data;
	unsigned long pfn;

	region_backing_run(region->area->backing, index, index + 1, &pfn);
	if (vma->vm_flags & VM_MIXEDMAP)
		return vmf_insert_mixed(vma, vma_address(vma, index), region_pfn_arg(pfn));
	return vmf_insert_pfn(vma, vma_address(vma, index), pfn);
}

/* Map the frame of @vmf, and its neighbours in @around. */
static vm_fault_t fault_frames(struct vm_fault *vmf, struct region_range around)
{
	struct region *region = vmf->vma->vm_private_data;
	struct region_backing *backing = region->area->backing;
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

/* The handler for mappings that have no PMDs. */
vm_fault_t region_fault(struct vm_fault *vmf)
{
	struct region *region = vmf->vma->vm_private_data;
	vm_fault_t ret;

	mutex_lock(&region->lock);
	if (!fault_in_length(vmf))
		ret = VM_FAULT_SIGBUS;
	else if (vmf->vma->vm_flags & VM_IO)
		ret = fault_frames(vmf, fault_around(vmf));
	else
		ret = fault_pages(vmf);
	mutex_unlock(&region->lock);
	return ret;
}

/*
 * The handler for a mapping of large folios. The kernel counts references for a
 * PMD, and so lets I/O pin it, only if it has made the PMD itself from a folio that
 * we return. It does that after region->lock is gone, but with the folio locked.
 */
vm_fault_t region_fault_folio(struct vm_fault *vmf)
{
	struct region *region = vmf->vma->vm_private_data;
	vm_fault_t ret = VM_FAULT_SIGBUS;

	mutex_lock(&region->lock);
	if (fault_in_length(vmf)) {
		vmf->page = page_prepare(region, PHYS_PFN(region->area->backing->base) + vmf->pgoff,
					 vmf->pgoff);
		/* As vm_insert_page() does. If it is to be executed, that may be new code. */
		flush_dcache_page(vmf->page);
		get_page(vmf->page);
		lock_page(vmf->page);
		ret = VM_FAULT_LOCKED;
	}
	mutex_unlock(&region->lock);
	return ret;
}

/* Take @units, which have just been cut from the length, out of every page table. */
void region_unmap_cut(struct region *region, struct region_range units)
{
	const struct region_area *area = region->area;
	struct region_range pages;
	pgoff_t index;

	lockdep_assert_held(&region->lock);

	if (!region->mappings || region_range_empty(units))
		return;

	/* No fault can lock these folios any more, so wait for any that is still mapping one. */
	pages = region_pages(area, units);
	for (index = pages.start; area->backing->folio_order && index < pages.end;
	     index += REGION_PMD_PAGES) {
		struct page *page = pfn_to_page(PHYS_PFN(area->backing->base) + index);

		lock_page(page);
		unlock_page(page);
	}
	unmap_mapping_range(area->inode->i_mapping, region_bytes(area, units.start),
			    region_bytes(area, region_range_size(units)), true);
}

/* Whether @pages contain the whole PMD's worth from @first, in frames fit for a PMD. */
static bool pmd_fits(const struct region *region, struct region_range pages, pgoff_t first,
		     unsigned long *pfn)
{
	unsigned long run;

	if (first < pages.start || first >= pages.end || pages.end - first < REGION_PMD_PAGES)
		return false;
	run = region_backing_run(region->area->backing, first, first + REGION_PMD_PAGES, pfn);
	return run == REGION_PMD_PAGES && IS_ALIGNED(*pfn, REGION_PMD_PAGES);
}

/* Whether any PMD-sized part of the present length can be mapped as one. */
bool region_has_pmd(const struct region *region)
{
	struct region_range pages = region_pages(region->area, region->span.used);
	unsigned long skew = PHYS_PFN(region->area->backing->base), pfn;

	/* It is the frame that must be aligned, and the area need not start on a PMD. */
	return pmd_fits(region, pages, ALIGN(pages.start + skew, REGION_PMD_PAGES) - skew, &pfn);
}

static bool fault_fits_pmd(struct vm_fault *vmf, unsigned long *pfn)
{
	struct vm_area_struct *vma = vmf->vma;
	unsigned long start = vmf->address & PMD_MASK;

	return start >= vma->vm_start &&
	       pmd_fits(vma->vm_private_data, vma_present(vma),
			vma->vm_pgoff + ((start - vma->vm_start) >> PAGE_SHIFT), pfn);
}

/* The pages of the area that share a page table with that of @vmf. */
static struct region_range fault_table(struct vm_fault *vmf)
{
	pgoff_t below = pte_index(vmf->address);

	return (struct region_range){ vmf->pgoff - min(below, vmf->pgoff),
				      vmf->pgoff + (PTRS_PER_PTE - below) };
}

/* The handler for the small pages of a mapping whose PMDs are made by frame number. */
vm_fault_t region_fault_beside_pmds(struct vm_fault *vmf)
{
	struct region *region = vmf->vma->vm_private_data;
	unsigned long pfn;
	vm_fault_t ret;

	mutex_lock(&region->lock);
	if (!fault_in_length(vmf)) {
		ret = VM_FAULT_SIGBUS;
	} else if (pmd_trans_huge(READ_ONCE(*vmf->pmd))) {
		/* The region has grown, and got its PMD, while we waited for the lock. */
		ret = VM_FAULT_NOPAGE;
	} else {
		if (fault_fits_pmd(vmf, &pfn))
			WRITE_ONCE(region->huge_declined, true);
		/* Beyond this table there may be a PMD, or room for one. */
		ret = fault_frames(vmf, region_range_clip(fault_around(vmf), fault_table(vmf)));
	}
	mutex_unlock(&region->lock);
	return ret;
}

vm_fault_t region_fault_pmd(struct vm_fault *vmf, unsigned int order)
{
	struct region *region = vmf->vma->vm_private_data;
	vm_fault_t ret = VM_FAULT_FALLBACK;
	unsigned long pfn;
	pmd_t pmd;

	if (order != REGION_PMD_ORDER)
		return ret;
	mutex_lock(&region->lock);
	/* While we waited, a fault that found no room for a PMD may have put a table here. */
	pmd = READ_ONCE(*vmf->pmd);
	if ((pmd_none(pmd) || pmd_trans_huge(pmd)) && fault_fits_pmd(vmf, &pfn))
		ret = vmf_insert_pfn_pmd(vmf, region_pfn_arg(pfn), vmf->flags & FAULT_FLAG_WRITE);
	mutex_unlock(&region->lock);
	return ret;
}
