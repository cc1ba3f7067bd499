// SPDX-License-Identifier: GPL-2.0-only
/*
 * Mapping a region's pages for a device, for dma-bufs and for programs alike.
 */
#include <linux/dma-direct.h>
#include <linux/dma-map-ops.h>
#include <linux/dma-mapping.h>
#include <linux/iommu.h>
#include <linux/sched.h>
#include <linux/sizes.h>

#include "base/compat.h"
#include "region.h"

/* Whether an IOMMU chooses the device's addresses. In pass-through mode it does not. */
static bool translated(struct device *dev)
{
	struct iommu_domain *domain = iommu_get_domain_for_dev(dev);

	return domain && domain->type != IOMMU_DOMAIN_IDENTITY;
}

/* Whether @dev only ever gets copies, as it does with swiotlb=force or in a confidential guest. */
bool region_dma_always_bounces(struct device *dev)
{
	return is_swiotlb_force_bounce(dev) && !translated(dev);
}

/*
 * Whether the dma-ranges of @dev's bus, if it has any, cover a contiguous
 * backing. The DMA API would bounce the rest, and sync only the bounce buffer.
 */
bool region_dma_reaches(struct device *dev, const struct region_backing *backing)
{
	const struct bus_dma_region *window = dev->dma_range_map;
	u64 next = backing->base;

	if (!window || translated(dev))
		return true;

	/* Step from window to window; they are in no order, and end with an empty one. */
	while (window->size && next < backing->base + backing->size) {
		if (next >= window->cpu_start && next - window->cpu_start < window->size) {
			next = window->cpu_start + window->size;
			window = dev->dma_range_map;
		} else {
			window++;
		}
	}
	return next >= backing->base + backing->size;
}

u64 region_dma_limit(struct device *dev)
{
	u64 last = min_not_zero(dma_get_mask(dev), dev->bus_dma_limit), limit = 0;
	const struct bus_dma_region *window = dev->dma_range_map;

	if (translated(dev))
		return 0;
	/* With all 64 bits, this wraps round to 0. */
	if (!window)
		return last + 1;
	for (; window->size; window++)
		if (window->dma_start <= last)
			limit = max(limit, window->cpu_start + 1 +
					   min(window->size - 1, last - window->dma_start));
	return limit;
}
EXPORT_SYMBOL_GPL(region_dma_limit);

/* Where a device with no IOMMU sees a physical range, or DMA_MAPPING_ERROR if not all of it. */
static dma_addr_t direct_address(struct device *dev, phys_addr_t start, u64 size)
{
	dma_addr_t first = phys_to_dma_unencrypted(dev, start);
	dma_addr_t last = phys_to_dma_unencrypted(dev, start + size - 1);

	if (first == DMA_MAPPING_ERROR || last - first != size - 1 ||
	    last > min_not_zero(*dev->dma_mask, dev->bus_dma_limit))
		return DMA_MAPPING_ERROR;
	return first;
}

/* Count the segments of @pages, each of at most @most, and fill @sg with them if given. */
static unsigned int segments(const struct region_backing *backing, struct region_range pages,
			     unsigned long most, struct scatterlist *sg)
{
	unsigned long pfn, run;
	unsigned int count;

	for (count = 0; !region_range_empty(pages); count++, pages.start += run) {
		run = region_backing_run(backing, pages.start, min(pages.end, pages.start + most), &pfn);
		if (sg) {
			sg_set_page(sg, backing->frames_valid ? pfn_to_page(pfn) : NULL,
				    run << PAGE_SHIFT, 0);
			sg = sg_next(sg);
		}
		cond_resched();
	}
	return count;
}

static int table_alloc(const struct region_backing *backing, struct region_dma *dma, size_t most)
{
	unsigned long pages = max_t(size_t, most >> PAGE_SHIFT, 1);
	int err;

	err = sg_alloc_table(&dma->sgt, segments(backing, dma->pages, pages, NULL), GFP_KERNEL_ACCOUNT);
	if (!err)
		segments(backing, dma->pages, pages, dma->sgt.sgl);
	return err;
}

static u64 dma_size(const struct region_dma *dma)
{
	return region_range_size(dma->pages) << PAGE_SHIFT;
}

/* Memory without pages cannot be bounced. dma_map_resource() would ignore dma-ranges. */
static int map_resource(const struct region_backing *backing, struct region_dma *dma, size_t most)
{
	phys_addr_t start = backing->base + (dma->pages.start << PAGE_SHIFT);
	struct scatterlist *sg;
	dma_addr_t address;
	int i, err;

	if (dma_size(dma) > SIZE_MAX)
		return -EREMOTE;
	err = table_alloc(backing, dma, most);
	if (err)
		return err;

	dma->through_iommu = translated(dma->dev);
	if (dma->through_iommu)
		address = dma_map_resource(dma->dev, start, dma_size(dma), dma->direction, 0);
	else
		address = direct_address(dma->dev, start, dma_size(dma));
	if (dma->through_iommu ? dma_mapping_error(dma->dev, address) : address == DMA_MAPPING_ERROR) {
		sg_free_table(&dma->sgt);
		return dma->through_iommu ? -ENOMEM : -EREMOTE;
	}

	for_each_sgtable_sg(&dma->sgt, sg, i) {
		sg_dma_address(sg) = address;
		sg_dma_len(sg) = sg->length;
		address += sg->length;
	}
	return 0;
}

/* Whether the device reaches each segment, or with @mapped, has been given it in place. */
static bool table_is_direct(struct region_dma *dma, bool mapped)
{
	struct scatterlist *sg;
	int i;

	for_each_sgtable_sg(&dma->sgt, sg, i) {
		if (direct_address(dma->dev, sg_phys(sg), sg->length) == DMA_MAPPING_ERROR)
			return false;
		if (mapped && sg_dma_address(sg) != phys_to_dma(dma->dev, sg_phys(sg)))
			return false;
	}
	return true;
}

static int map_pages(struct region *region, struct region_dma *dma, size_t most, bool may_bounce,
		     unsigned long attrs)
{
	bool check = !may_bounce && !translated(dma->dev);
	int err;

	err = table_alloc(region->area->backing, dma, most);
	if (err)
		return err;

	/* Look first, since with nowhere to bounce to the kernel warns. */
	err = -EREMOTE;
	if (check && !table_is_direct(dma, false))
		goto err_table;
	/* The DMA API lets mappings overlap only if their owner does the syncing. */
	err = dma_map_sgtable(dma->dev, &dma->sgt, dma->direction, attrs | DMA_ATTR_SKIP_CPU_SYNC);
	if (err)
		goto err_table;

	/* Some systems bounce what the device can reach, too. */
	if (check && !table_is_direct(dma, true)) {
		dma_unmap_sgtable(dma->dev, &dma->sgt, dma->direction, DMA_ATTR_SKIP_CPU_SYNC);
		err = -EREMOTE;
		goto err_table;
	}
	if (region_needs_sync(region))
		dma_sync_sgtable_for_device(dma->dev, &dma->sgt, dma->direction);
	return 0;

err_table:
	sg_free_table(&dma->sgt);
	return err;
}

/* The area's modes were chosen for its own device. Another may differ in how it snoops. */
static bool mode_suits(const struct region *region, struct device *dev)
{
	if (!REGION_CAN_BE_NONCOHERENT || region_needs_sync(region))
		return true;
	/* Such a device could leave its data in the lines of the cached alias. */
	if (region_has_alias(region))
		return !dev_is_dma_coherent(dev);
	/* Nothing can sync memory without pages, and an IOMMU maps it as not cacheable. */
	return region_cache_mode(region) != REGION_CACHED ||
	       (dev_is_dma_coherent(dev) && !translated(dev));
}

/**
 * region_dma_map() - map some pages of a region for a device
 * @region: which an attachment keeps from shrinking
 * @dma: with its device, direction and pages set
 * @may_bounce: whether a copy will do for what the device cannot reach
 *
 * Return: 0; -EREMOTE if the device cannot reach the memory; -EOPNOTSUPP if it and
 * the CPU would see different contents; or another negative errno.
 */
int region_dma_map(struct region *region, struct region_dma *dma, bool may_bounce)
{
	size_t bounced = dma_max_mapping_size(dma->dev), most = dma_get_max_seg_size(dma->dev);
	int err;

	/*
	 * As with the CMA heap, contiguous memory is one segment if it can be:
	 * many importers need that, and leave their limit at the 64 KiB that the
	 * driver core assumes. Any other limit was meant. The users of a mapping
	 * in place never see its segments, so that keeps to the limit.
	 */
	if (may_bounce && most == SZ_64K)
		most = UINT_MAX;

	if (region_backing_lost(region->area->backing))
		return -ENODEV;
	if (!mode_suits(region, dma->dev))
		return -EOPNOTSUPP;
	if (!dma->dev->dma_mask)
		return -EREMOTE;
	if (!region->area->backing->ops->has_pages)
		return map_resource(region->area->backing, dma, most);
	/* The copies of a bounce go through the cached alias. */
	if (!may_bounce || !region_needs_sync(region))
		return map_pages(region, dma, most, false, DMA_ATTR_NO_WARN);

	/*
	 * A device that cannot reach all of RAM reports the size of a bounce
	 * buffer as its limit, even for memory that it can reach. Only trying
	 * tells whether ours has to be bounced, and so cut that small.
	 */
	if (bounced >= most)
		return map_pages(region, dma, most, true, 0);
	err = map_pages(region, dma, most, true, DMA_ATTR_NO_WARN);
	if (err)
		err = map_pages(region, dma, bounced, true, 0);
	return err;
}

/*
 * End a mapping, with the @may_bounce that it was made with. The users of one that is
 * in place do their own syncing, and other holders may be writing to the region
 * now: a last sync for the CPU would discard their stores from the caches.
 */
void region_dma_unmap(struct region *region, struct region_dma *dma, bool may_bounce)
{
	/* Syncing an uncached region would go through the alias, which nobody may use. */
	unsigned long attrs = may_bounce && region_needs_sync(region) ? 0 : DMA_ATTR_SKIP_CPU_SYNC;

	if (region->area->backing->ops->has_pages)
		dma_unmap_sgtable(dma->dev, &dma->sgt, dma->direction, attrs);
	else if (dma->through_iommu)
		dma_unmap_resource(dma->dev, sg_dma_address(dma->sgt.sgl), dma_size(dma),
				   dma->direction, 0);
	sg_free_table(&dma->sgt);
}
