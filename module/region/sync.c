// SPDX-License-Identifier: GPL-2.0-only
/*
 * Cache maintenance, on behalf of the area's own device.
 */
#include <linux/dma-mapping.h>
#include <linux/sched/signal.h>
#include <linux/sizes.h>

#include "region.h"

/* The most to sync between chances to reschedule. */
#define STEP_SIZE	SZ_4M

static enum dma_data_direction sync_direction(u32 flags)
{
	if (!(flags & REGION_SYNC_FROM_DEVICE))
		return DMA_TO_DEVICE;
	if (!(flags & REGION_SYNC_TO_DEVICE))
		return DMA_FROM_DEVICE;
	return DMA_BIDIRECTIONAL;
}

/*
 * The DMA API syncs only what it has mapped, so map for the occasion. Whole
 * pages are mapped, since part of a cache line might be bounced.
 */
static int sync_frames(struct device *dev, unsigned long pfn, size_t offset, size_t length,
		       u32 flags)
{
	enum dma_data_direction direction = sync_direction(flags);
	size_t size = PAGE_ALIGN(offset + length);
	dma_addr_t dma;

	dma = dma_map_page_attrs(dev, pfn_to_page(pfn), 0, size, direction,
				 DMA_ATTR_SKIP_CPU_SYNC | DMA_ATTR_NO_WARN);
	if (dma_mapping_error(dev, dma))
		return -ENOMEM;
	if (flags & REGION_SYNC_FOR_DEVICE)
		dma_sync_single_range_for_device(dev, dma, offset, length, direction);
	else
		dma_sync_single_range_for_cpu(dev, dma, offset, length, direction);
	dma_unmap_page_attrs(dev, dma, size, direction, DMA_ATTR_SKIP_CPU_SYNC);
	return 0;
}

static int sync_bytes(struct region_area *area, u64 offset, u64 end, u32 flags)
{
	unsigned long step = min_t(size_t, dma_max_mapping_size(area->dev), STEP_SIZE) >> PAGE_SHIFT;

	while (offset < end) {
		pgoff_t first = offset >> PAGE_SHIFT;
		unsigned long pfn, pages;
		u64 stop;
		int err;

		pages = region_backing_run(area->backing, first, min_t(u64, first + step, PFN_UP(end)),
					   &pfn);
		stop = min(end, (u64)(first + pages) << PAGE_SHIFT);
		err = sync_frames(area->dev, pfn, offset_in_page(offset), stop - offset, flags);
		if (err)
			return err;
		if (fatal_signal_pending(current))
			return -EINTR;
		offset = stop;
		cond_resched();
	}
	return 0;
}

static int sync_locked(struct region *region, u64 offset, u64 length, u32 flags)
{
	struct region_area *area = region->area;
	int err;

	/* Were the region to shrink meanwhile, we could discard its successor's writes. */
	lockdep_assert_held(&region->lock);

	down_read(&area->dev_lock);
	err = area->dev ? sync_bytes(area, offset, offset + length, flags) : -ENODEV;
	up_read(&area->dev_lock);
	return err;
}

/*
 * The zeroes that hide the last owner's data may be in the cache alone. Write
 * them back before anything can invalidate the cache and bring that data back.
 */
int region_sync_zeroes(struct region *region)
{
	int err;

	if (region->written_back)
		return 0;
	err = sync_locked(region, region_offset(region), region_length(region),
			  REGION_SYNC_FOR_DEVICE | REGION_SYNC_TO_DEVICE);
	region->written_back = !err;
	/* An area that was unbound cannot sync, but its dma-bufs still work. */
	return err == -ENODEV ? 0 : err;
}

/* Sync @length bytes at @offset in the area, which must lie in the locked @region. */
int region_sync_range(struct region *region, u64 offset, u64 length, u32 flags)
{
	/* An offset below the region wraps round, and is refused as too large. */
	u64 skipped = offset - region_offset(region);
	int err;

	if (skipped >= region_length(region) || length > region_length(region) - skipped)
		return -ERANGE;
	err = region_sync_zeroes(region);
	if (err)
		return err;
	return sync_locked(region, offset, length, flags);
}
