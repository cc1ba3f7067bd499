// SPDX-License-Identifier: GPL-2.0-only
/*
 * What all backings share.
 */
#define pr_fmt(fmt) KBUILD_MODNAME ": " fmt

#include <linux/mm.h>
#include <linux/region.h>
#include <linux/sched.h>
#include <linux/slab.h>
#include <linux/xarray.h>

#include "base/compat.h"
#include "backing.h"

/* Pages to look at between chances to reschedule. */
#define SCAN_PAGES	8192UL

/* Memory or bare addresses that a driver brings: there is nothing to take or give back. */
const struct region_backing_ops region_caller_ops = {
	.type = REGION_BACKING_CALLER,
	.object_size = sizeof(struct region_backing),
	.always_cached = true,
};

/* Return the backing that @config asks for, or an ERR_PTR(). */
struct region_backing *region_backing_new(const struct region_backing_config *config)
{
	const struct region_backing_ops *ops = config->ops;
	struct region_backing *backing = kzalloc(ops->object_size, GFP_KERNEL);
	int err = 0;

	if (!backing)
		return ERR_PTR(-ENOMEM);
	backing->ops = ops;
	backing->vaddr = config->vaddr;
	backing->base = config->base;
	backing->size = config->size;
	backing->coherent = config->coherent;
	backing->frames_valid = ops->has_pages;
	init_rwsem(&backing->presence);

	if (ops->init)
		err = ops->init(backing, config);
	if (err) {
		kfree(backing);
		return ERR_PTR(err);
	}

	/* Memory without pages has chosen its modes, since it has been mapped in one. */
	if (!ops->map) {
		backing->cache_modes = region_cache_page_modes(backing);
		backing->cache = config->cache == REGION_CACHE_ANY ? REGION_CACHED : config->cache;
	}
	return backing;
}

void region_backing_free(struct region_backing *backing)
{
	if (backing->ops->release)
		backing->ops->release(backing);
	kfree(backing);
}

void region_backing_set_mapping(struct region_backing *backing, struct address_space *mapping)
{
	down_write(&backing->presence);
	backing->mapping = mapping;
	up_write(&backing->presence);
}

/* Stop using memory that is about to go, and take it from every program. */
void region_backing_lose(struct region_backing *backing)
{
	down_write(&backing->presence);
	WRITE_ONCE(backing->lost, true);
	if (backing->mapping)
		unmap_mapping_range(backing->mapping, 0, 0, true);
	up_write(&backing->presence);
}

/* Refuse at once what could only be had by starving the rest of the system. */
int region_backing_check_ram(u64 size)
{
	u64 available = (u64)si_mem_available() << PAGE_SHIFT;

	if (size <= available)
		return 0;
	pr_err("size: must not exceed the %llu MiB of memory available; ask for less, or %s\n",
	       available >> 20, REGION_SET_ASIDE_ADVICE);
	return -ENOMEM;
}

/* The order of folio that a backing should make, if it has the choice. */
unsigned int region_backing_best_order(const struct region_backing_config *config)
{
	if (!REGION_CAN_MAP_HUGE || !IS_ENABLED(CONFIG_64BIT) || config->unit < PMD_SIZE)
		return 0;
	/* With 64 KiB pages a PMD is too large for the page cache, and MADV_COLD would warn. */
	return REGION_PMD_ORDER > 2 * XA_CHUNK_SHIFT ? 0 : REGION_PMD_ORDER;
}

/*
 * Set or clear PageReserved on all the pages of a contiguous backing. The usual
 * helpers refuse the pages of a large folio, which memremap_pages() reserves too.
 */
void region_backing_set_reserved(const struct region_backing *backing, bool reserved)
{
	unsigned long pfn = PHYS_PFN(backing->base);
	unsigned long end = pfn + (backing->size >> PAGE_SHIFT);

	for (; pfn < end; pfn++) {
		assign_bit(PG_reserved, (unsigned long *)&pfn_to_page(pfn)->flags, reserved);
		if (IS_ALIGNED(pfn, SCAN_PAGES))
			cond_resched();
	}
}

/* Return the NUMA node of a backing's pages, or NUMA_NO_NODE if they are on none or several. */
int region_backing_node(const struct region_backing *backing)
{
	pgoff_t index, end = backing->size >> PAGE_SHIFT;
	int node = NUMA_NO_NODE;
	unsigned long pfn, run;

	for (index = 0; backing->ops->has_pages && index < end; index += run) {
		run = region_backing_run(backing, index, min(end, index + SCAN_PAGES), &pfn);
		if (!index)
			node = page_to_nid(pfn_to_page(pfn));
		if (page_to_nid(pfn_to_page(pfn)) != node ||
		    page_to_nid(pfn_to_page(pfn + run - 1)) != node)
			return NUMA_NO_NODE;
		cond_resched();
	}
	return node;
}

/**
 * region_backing_find_pinned() - find a page that something else refers to
 * @backing: one that has pages
 * @first: the first page to look at, which starts a folio
 * @end: the page to stop at
 *
 * Pins, pipes and page tables all raise a folio's reference count. Once it is
 * back at 1 and the folio is mapped nowhere, nothing can reach it again.
 *
 * Return: the first page of the first such folio, or @end.
 */
pgoff_t region_backing_find_pinned(const struct region_backing *backing, pgoff_t first,
				   pgoff_t end)
{
	while (first < end) {
		unsigned long pfn, count, i;

		count = region_backing_run(backing, first, min(end, first + SCAN_PAGES), &pfn);
		for (i = 0; i < count; i += BIT(backing->folio_order))
			if (page_ref_count(pfn_to_page(pfn + i)) != 1)
				return first + i;
		first += count;
		if (first < end)
			cond_resched();
	}
	/*
	 * Clear the pages only after seeing them unpinned. This pairs with the
	 * full barrier in the last user's put_page().
	 */
	smp_acquire__after_ctrl_dep();
	return end;
}
