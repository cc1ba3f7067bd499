// SPDX-License-Identifier: GPL-2.0-only
/*
 * A region's mappings: which kind each one is, and how they are counted.
 *
 * A VMA has a reference to one region, and may cover its whole extent. Its page
 * offsets count from the start of the area. fault.c fills in its page tables.
 */
#include <linux/fs.h>
#include <linux/mman.h>

#include "base/compat.h"
#include "region.h"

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
	.fault = region_fault,
};

static const struct vm_operations_struct folio_vm_ops = {
	.open = region_vm_open,
	.close = region_vm_close,
	.fault = region_fault_folio,
};

static const struct vm_operations_struct huge_vm_ops = {
	.open = region_vm_open,
	.close = region_vm_close,
	.fault = region_fault_beside_pmds,
	REGION_HUGE_FAULT(region_fault_pmd)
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
	.fault = region_fault,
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

/**
 * struct mapping_kind - one way to map a region
 * @flags: those of the VMA. Only one without VM_IO can be pinned.
 * @ops: its handlers
 */
struct mapping_kind {
	vm_flags_t flags;
	const struct vm_operations_struct *ops;
};

/* Whether a new @vma has room for a PMD, at an address that agrees with the frames from @first. */
static bool vma_suits_pmds(const struct vm_area_struct *vma, const struct region_backing *backing,
			   pgoff_t first)
{
	unsigned long skew = (vma->vm_start >> PAGE_SHIFT) - (PHYS_PFN(backing->base) + first);

	return vma->vm_flags & VM_MAYSHARE && IS_ALIGNED(skew, REGION_PMD_PAGES) &&
	       round_down(vma->vm_end, PMD_SIZE) > round_up(vma->vm_start, PMD_SIZE);
}

/* Without @pmds, a huge region is mapped like any other, and costs no more. */
static struct mapping_kind mapping_kind(const struct region *region, enum region_cache_mode mode,
					bool pmds)
{
	const struct region_backing *backing = region->area->backing;

	if (mode != REGION_CACHED && region_needs_sync(region))
		return (struct mapping_kind){ VM_IO | VM_PFNMAP, &bypass_vm_ops };
	/* With VM_MIXEDMAP, the kernel would not drop a PMD's reference when it unmapped it. */
	if (pmds && region_has_folios(region))
		return (struct mapping_kind){ 0, &folio_vm_ops };
	if (pmds && region->flags & REGION_FLAG_HUGE)
		return (struct mapping_kind){ VM_IO | VM_PFNMAP | VM_HUGEPAGE, &huge_vm_ops };
	if (backing->ops->pinnable && mode == REGION_CACHED)
		return (struct mapping_kind){ VM_MIXEDMAP, &small_vm_ops };
	/*
	 * VFIO would take a PFN mapping of memory without pages, and hold nothing.
	 * A mixed one needs special entries, or it would count references to them.
	 */
	if (!backing->ops->has_pages && IS_ENABLED(CONFIG_ARCH_HAS_PTE_SPECIAL))
		return (struct mapping_kind){ VM_IO | VM_MIXEDMAP, &small_vm_ops };
	return (struct mapping_kind){ VM_IO | VM_PFNMAP, &small_vm_ops };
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
	bool writable = !(flags & REGION_MAP_READ_ONLY);
	bool suits_pmds = vma_suits_pmds(vma, region->area->backing, first);
	bool declined = suits_pmds && region_mm_refuses_pmds(vma->vm_mm);
	int mode = region_map_mode(region, flags);
	struct mapping_kind kind;

	if (mode < 0)
		return mode;
	kind = mapping_kind(region, mode, suits_pmds && !declined);
	/* A private mapping copies the pages that it writes, which takes ordinary ones. */
	if (!(vma->vm_flags & VM_MAYSHARE)) {
		writable = !(kind.flags & VM_IO);
		if (!writable && vma->vm_flags & VM_WRITE)
			return -EINVAL;
	}
	if (!writable && vma->vm_flags & VM_WRITE)
		return -EACCES;

	if (kind.ops == &bypass_vm_ops) {
		struct region_range covered = { first, first + vma_pages(vma) };
		int err = bypass_begin(region, covered);

		if (err)
			return err;
	}

	/* A driver that passes on a dma-buf's mmap may have set flags of its own. */
	vm_flags_mod(vma, VM_DONTEXPAND | kind.flags, (VM_IO | VM_PFNMAP | VM_MIXEDMAP) & ~kind.flags);
	if (!writable)
		vm_flags_mod(vma, 0, VM_MAYWRITE);
	vma->vm_page_prot = region_cache_pgprot(vm_get_page_prot(vma->vm_flags), mode);
	vma->vm_ops = kind.ops;
	vma->vm_pgoff = first;
	vma->vm_private_data = region;

	mutex_lock(&region->lock);
	mapping_add(region);
	/* KVM takes references to pages even through a PFN mapping. */
	region->may_be_pinned = true;
	if (declined)
		WRITE_ONCE(region->huge_declined, true);
	/*
	 * Save the faults where it is safe. The VMA is not in the address space
	 * yet, so a region that shrank now could not unmap its pages from it.
	 */
	if (kind.flags == VM_MIXEDMAP && region->span.mode == REGION_MODE_FIXED &&
	    vma_is_accessible(vma))
		region_vma_fill(vma);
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
