// SPDX-License-Identifier: GPL-2.0-only
/*
 * Cache maintenance: for transfers, and where RAM stops or starts being cached.
 */
#include <linux/delay.h>
#include <linux/dma-map-ops.h>
#include <linux/dma-mapping.h>
#include <linux/sched/signal.h>
#include <linux/sizes.h>

#include "region.h"

/* The most to sync between chances to reschedule. */
#define STEP_SIZE	SZ_4M

#define WRITE_BACK	(REGION_SYNC_FOR_DEVICE | REGION_SYNC_TO_DEVICE)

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

	/* Syncing a copy does nothing for the memory, and copying it back would undo stores. */
	if (region_dma_always_bounces(dev))
		return 0;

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

/*
 * Sync through the area's own device. The caller keeps the range in its region:
 * were that to shrink meanwhile, we could discard its successor's writes.
 */
static int sync_area(struct region_area *area, u64 offset, u64 length, u32 flags)
{
	int err = -ENODEV;

	down_read(&area->dev_lock);
	if (area->dev && area->can_sync)
		err = sync_bytes(area, area->dev, offset, offset + length, flags);
	up_read(&area->dev_lock);
	return err;
}

/**
 * region_alias_leave() - make RAM cached again, as it leaves a region that is not
 * @region: the region
 * @units: some that it has touched, which are mapped nowhere any more
 */
void region_alias_leave(struct region *region, struct region_range units)
{
	struct region_area *area = region->area;
	u64 offset = region_bytes(area, units.start);
	u64 length = region_bytes(area, region_range_size(units));

	if (region_range_empty(units))
		return;
	/* A cut may have to split a large page, and the units cannot be granted until it has. */
	while (region_cache_set_alias(area->backing, offset, length, REGION_CACHED) == -ENOMEM)
		msleep(100);
	/*
	 * The CPU may have fetched lines through the alias, and those are stale.
	 * If this fails, clearing still overwrites each of them whole.
	 */
	sync_area(area, offset, length, REGION_SYNC_FOR_CPU | REGION_SYNC_FROM_DEVICE);
}

/**
 * region_alias_enter() - take RAM out of the caches, for a region that is not cached
 * @region: the region
 * @units: some that it has just been granted, and that have been cleared
 *
 * They were cleared through the cached alias. A line that stayed dirty would be
 * written back at some time, over the data of the region's user.
 *
 * Return: 0, or a negative errno with the units cached again.
 */
int region_alias_enter(struct region *region, struct region_range units)
{
	const u32 both = REGION_SYNC_TO_DEVICE | REGION_SYNC_FROM_DEVICE;
	struct region_area *area = region->area;
	u64 offset = region_bytes(area, units.start);
	u64 length = region_bytes(area, region_range_size(units));
	int err;

	if (region_range_empty(units))
		return 0;
	/* PAT's own errors would mean something else to our callers. */
	if (region_cache_set_alias(area->backing, offset, length, region_cache_mode(region)))
		err = -ENOMEM;
	else
		err = sync_area(area, offset, length, REGION_SYNC_FOR_DEVICE | both) ?:
		      sync_area(area, offset, length, REGION_SYNC_FOR_CPU | both);
	/* On x86 the change of the alias has emptied the caches, so an unbound area can go on. */
	if (err == -ENODEV && IS_ENABLED(CONFIG_X86))
		return 0;
	if (err)
		region_alias_leave(region, units);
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

	lockdep_assert_held(&region->lock);

	if (!region_needs_sync(region))
		return 0;
	/* A sync through a device that snoops does nothing for one that does not. */
	if (!user || dev_is_dma_coherent(user) || !region->area->backing->coherent) {
		if (region->written_back)
			return 0;
		err = sync_area(region->area, offset, length, WRITE_BACK);
		if (err != -ENODEV) {
			region->written_back = !err;
			return err;
		}
	}

	/*
	 * The area has no device that can do it, so the user's own must. If that
	 * one is coherent, or cannot map the memory, nothing is written back, so
	 * the next device has to be asked too.
	 */
	if (!user || !user->dma_mask)
		return 0;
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
	struct region_area *area = region->area;
	int err;

	if (!region->written_back || region_range_empty(units))
		return 0;
	err = sync_area(area, region_bytes(area, units.start),
			region_bytes(area, region_range_size(units)), WRITE_BACK);
	if (err != -ENODEV)
		return err;
	/* The area has been unbound. The next device to attach does it all again. */
	region->written_back = false;
	return 0;
}

/*
 * Write back @pages of the locked @region, which is cached, for a mapping that is
 * not. A dirty line would hide data from it, and later overwrite what it stores.
 * Nothing is invalidated: that could discard a store through another mapping.
 */
int region_sync_bypass(struct region *region, struct region_range pages)
{
	lockdep_assert_held(&region->lock);

	return sync_area(region->area, pages.start << PAGE_SHIFT,
			 region_range_size(pages) << PAGE_SHIFT, WRITE_BACK);
}

/*
 * Sync what each device in the locked @region's list has of a range. That is only
 * part of it if the region has grown since. Return -ENOENT if none has it all.
 */
int region_sync_mapped(struct region *region, u64 offset, u64 length, u32 flags)
{
	struct region_dma *dma;
	bool covered = false;

	list_for_each_entry(dma, &region->dma_maps, node) {
		u64 start = max(offset, dma->pages.start << PAGE_SHIFT);
		u64 end = min(offset + length, dma->pages.end << PAGE_SHIFT);
		int err;

		covered |= start == offset && end == offset + length;
		/* These mappings are never bounced, so a coherent device needs nothing. */
		if (dev_is_dma_coherent(dma->dev))
			continue;
		err = sync_bytes(region->area, dma->dev, start, end, flags);
		if (err)
			return err;
	}
	return covered ? 0 : -ENOENT;
}

/* Sync @length bytes at @offset in the area, which must lie in the locked @region. */
int region_sync_range(struct region *region, u64 offset, u64 length, u32 flags)
{
	/* An offset below the region wraps round, and is refused as too large. */
	u64 skipped = offset - region_offset(region);
	int err;

	if (skipped >= region_length(region) || length > region_length(region) - skipped)
		return -ERANGE;
	if (region_backing_lost(region->area->backing))
		return -ENODEV;
	if (!region_needs_sync(region)) {
		/* Drain write-combined stores before the caller starts the device. */
		mb();
		return 0;
	}

	err = region_sync_zeroes(region, NULL) ?: region_sync_mapped(region, offset, length, flags);
	if (err != -ENOENT)
		return err;
	if (!region->area->can_sync)
		return -EOPNOTSUPP;
	return sync_area(region->area, offset, length, flags);
}
