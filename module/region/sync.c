// SPDX-License-Identifier: GPL-2.0-only
/*
 * Cache maintenance, on behalf of the area's own device.
 */
#include <linux/dma-direct.h>
#include <linux/dma-mapping.h>
#include <linux/sched/signal.h>
#include <linux/sizes.h>

#include "region.h"

/* The most to sync between chances to reschedule. */
#define STEP_SIZE	SZ_4M

#define WRITE_BACK	(REGION_SYNC_FOR_DEVICE | REGION_SYNC_TO_DEVICE)

/*
 * Whether the dma-ranges of @dev's bus, if it has any, cover a contiguous
 * backing. The DMA API would bounce the rest, and sync only the bounce buffer.
 */
bool region_sync_reaches(struct device *dev, const struct region_backing *backing)
{
	const struct bus_dma_region *window = dev->dma_range_map;
	u64 next = backing->base;

	if (!window || device_iommu_mapped(dev))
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

static int sync_bytes(struct region_area *area, struct device *dev, u64 offset, u64 end, u32 flags)
{
	unsigned long step = min_t(size_t, dma_max_mapping_size(dev), STEP_SIZE) >> PAGE_SHIFT;

	while (offset < end) {
		pgoff_t first = offset >> PAGE_SHIFT;
		unsigned long pfn, pages;
		u64 stop;
		int err;

		pages = region_backing_run(area->backing, first, min_t(u64, first + step, PFN_UP(end)),
					   &pfn);
		stop = min(end, (u64)(first + pages) << PAGE_SHIFT);
		err = sync_frames(dev, pfn, offset_in_page(offset), stop - offset, flags);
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
	int err = -ENODEV;

	/* Were the region to shrink meanwhile, we could discard its successor's writes. */
	lockdep_assert_held(&region->lock);

	down_read(&area->dev_lock);
	if (area->dev && area->can_sync)
		err = sync_bytes(area, area->dev, offset, offset + length, flags);
	up_read(&area->dev_lock);
	return err;
}

/**
 * region_sync_zeroes() - write back a region's zeroes, before a device is given it
 * @region: locked
 * @user: that device, if it is known; else NULL
 *
 * The zeroes that hide the last owner's data may be in the cache alone. A device
 * would read past them, and an invalidation would bring the old data back.
 *
 * Return: 0, -EINTR or -ENOMEM.
 */
int region_sync_zeroes(struct region *region, struct device *user)
{
	u64 offset = region_offset(region), length = region_length(region);
	int err;

	if (region->written_back)
		return 0;
	err = sync_locked(region, offset, length, WRITE_BACK);
	if (err != -ENODEV) {
		region->written_back = !err;
		return err;
	}

	/*
	 * The area has no device that can do it, so the user's own must. If that
	 * one is coherent, or cannot map the memory, nothing is written back, so
	 * the next device has to be asked too.
	 */
	if (user && user->dma_mask)
		err = sync_bytes(region->area, user, offset, offset + length, WRITE_BACK);
	return err == -EINTR ? err : 0;
}

/*
 * Write back the zeroes of @units, which have just been added to the locked
 * @region, if a device has been given the rest. It may get these with no
 * further call, as it does the new buffers of a pool.
 */
int region_sync_added(struct region *region, struct region_range units)
{
	const struct region_area *area = region->area;
	int err;

	if (!region->written_back || region_range_empty(units))
		return 0;
	err = sync_locked(region, region_bytes(area, units.start),
			  region_bytes(area, region_range_size(units)), WRITE_BACK);
	if (err != -ENODEV)
		return err;
	/* The area has been unbound. The next device to attach does it all again. */
	region->written_back = false;
	return 0;
}

/* Sync @length bytes at @offset in the area, which must lie in the locked @region. */
int region_sync_range(struct region *region, u64 offset, u64 length, u32 flags)
{
	/* An offset below the region wraps round, and is refused as too large. */
	u64 skipped = offset - region_offset(region);
	int err;

	if (skipped >= region_length(region) || length > region_length(region) - skipped)
		return -ERANGE;
	err = region_sync_zeroes(region, NULL);
	if (err)
		return err;
	return sync_locked(region, offset, length, flags);
}
