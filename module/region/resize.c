// SPDX-License-Identifier: GPL-2.0-only
/*
 * Moving the ends of a region.
 *
 * Shrinking has two steps. The length changes and the cut pages are unmapped at
 * once, but they stay in the region's footprint. The region is trimmed, which
 * gives them back, when none is pinned: usually at once, or else by the reaper.
 *
 * All of this runs under region->lock, which faults take too. So no program
 * sees a length whose pages are not yet clear, or maps a page that is being cut.
 */
#include "region.h"
#include "trace.h"

static void region_shrink(struct region *region, struct region_range used)
{
	struct region_range old = region->span.used;
	struct region_area *area = region->area;
	enum region_side side;

	region_area_lock(area);
	region_layout_shrink(&area->layout, &region->span, used);
	region_area_unlock(area);
	trace_region_resize(region);

	/* Once these are unmapped, the pins that they have can only get fewer. */
	for (side = REGION_BELOW; side < REGION_SIDES; side++)
		region_unmap_cut(region, region_range_beside(old, used, side));
	region_trim_or_watch(region);
}

/**
 * region_grow() - take adjoining units, and clear them
 * @region: locked, and in a mode that allows it
 * @used: the new length, in units; contains the present one
 * @no_straddle: refuse to cross a bank boundary
 *
 * Return: 0 or a negative errno.
 */
int region_grow(struct region *region, struct region_range used, bool no_straddle)
{
	struct region_range old = region->span.used;
	struct region_area *area = region->area;
	enum region_side side;
	int err;

	lockdep_assert_held(&region->lock);

	if (region_backing_lost(area->backing))
		return -ENODEV;

	/*
	 * A former redzone, or a cut that has not been trimmed, is not zero and
	 * not marked. Mark it now, unless I/O could write to it after it is
	 * cleared. An empty @used has wrapped, and the layout will refuse it.
	 */
	if (!region_range_empty(used) &&
	    !region_discard_outside(region, region_range_clip(region->touched, used)))
		return -EBUSY;

	region_area_lock(area);
	err = region_layout_grow(&area->layout, &region->span, used, no_straddle,
				 region_quota_budget(region));
	if (err)
		region_area_refuse(area, err, region_bytes(area, region_range_size(used)));
	else
		region_quota_charge(region, region_range_size(region->span.footprint));
	region_area_unlock(area);
	if (err)
		return err;

	/* Widen @touched before clearing: that is how the undo below finds the new units. */
	region->touched = region_range_hull(region->touched,
					    region_span_guarded(&region->span, used));
	trace_region_resize(region);
	for (side = REGION_BELOW; side < REGION_SIDES && !err; side++) {
		struct region_range added = region_range_beside(used, old, side);

		err = region_scrub_clear(&area->scrub, added);
		if (!err && region_has_alias(region))
			err = region_alias_enter(region, added);
		if (!err)
			err = region_sync_added(region, added);
	}
	if (err) {
		region_shrink(region, old);
		return err;
	}

	region->slack = 0;
	region_area_lock(area);
	region_quota_commit(region);
	region_area_unlock(area);
	return 0;
}

/**
 * region_set_length() - move one end of a region
 * @region: locked, and in a mode that allows it
 * @side: the end to move
 * @units: the new length, from 1 to less than 2^57
 * @no_straddle: refuse to cross a bank boundary
 *
 * Return: 0 or a negative errno.
 */
int region_set_length(struct region *region, enum region_side side, u64 units, bool no_straddle)
{
	struct region_range used = region->span.used;
	u64 present = region_range_size(used);

	lockdep_assert_held(&region->lock);

	/* A pool's length follows its number of buffers. */
	if (region->pool)
		return -EBUSY;
	if (units == present)
		return 0;

	/* The start may wrap below 0, which the layout takes as outside the area. */
	if (side == REGION_BELOW)
		used.start = used.end - units;
	else
		used.end = used.start + units;
	if (units > present)
		return region_grow(region, used, no_straddle);

	/* Unmapping takes pages from programs, but nothing can take them from a device. */
	if (region->attachments)
		return -EBUSY;
	region_shrink(region, used);
	region->slack = 0;
	return 0;
}
