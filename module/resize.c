// SPDX-License-Identifier: GPL-2.0-only
/*
 * Moving the ends of a region.
 *
 * Shrinking has two steps. The length changes and the cut pages are unmapped at
 * once, but the region goes on holding them, as reserved space. It "settles",
 * giving them back, when none is pinned: usually at once, or else by the reaper.
 */
#include <linux/fs.h>
#include <linux/mm.h>

#include "internal.h"
#include "trace.h"

#define RESIZE_FLAGS	(REGION_RESIZE_LOW | REGION_RESIZE_HIGH | REGION_RESIZE_NO_STRADDLE)

enum side { BELOW, ABOVE, SIDES };

/* The part of @outer on one side of @inner. */
static struct region_range beside(struct region_range outer, struct region_range inner,
				  enum side side)
{
	if (side == BELOW)
		return (struct region_range){ outer.start, inner.start };
	return (struct region_range){ inner.end, outer.end };
}

/* Mark the part of @units that lies outside the length, unless any of it is pinned. */
static bool discard_outside(struct region *region, struct region_range units)
{
	enum side side;

	for (side = BELOW; side < SIDES; side++)
		if (region_pins_find(region, beside(units, region->span.used, side)))
			return false;
	for (side = BELOW; side < SIDES; side++)
		region_scrub_mark(&region->area->scrub, beside(units, region->span.used, side));
	return true;
}

/* Give back what has been cut from @region. Return false if pins prevent it. */
bool region_settle(struct region *region)
{
	struct region_range wanted = region_span_guarded(&region->span, region->span.used);
	struct region_area *area = region->area;

	lockdep_assert_held(&region->lock);

	if (region_range_contains(wanted, region->touched))
		return true;
	if (!discard_outside(region, region->touched))
		return false;
	region->touched = wanted;

	region_area_lock(area);
	region_layout_trim(&area->layout, &region->span);
	region_quota_charge(region, region_range_size(region->span.held));
	region_area_unlock(area);
	return true;
}

static void region_unmap(struct region *region, struct region_range units)
{
	struct region_area *area = region->area;

	if (region->mappings && !region_range_empty(units))
		unmap_mapping_range(area->inode->i_mapping, region_bytes(area, units.start),
				    region_bytes(area, region_range_size(units)), true);
}

static void region_shrink(struct region *region, struct region_range used)
{
	struct region_range old = region->span.used;
	struct region_area *area = region->area;
	enum side side;

	region_area_lock(area);
	region_layout_shrink(&area->layout, &region->span, used);
	region_area_unlock(area);
	trace_region_resize(region);

	/* Faults wait for region->lock, so nothing maps these again. */
	for (side = BELOW; side < SIDES; side++)
		region_unmap(region, beside(old, used, side));
	if (!region_settle(region))
		region_pins_watch(region);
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
	enum side side;
	int err;

	lockdep_assert_held(&region->lock);

	/* A former redzone, or a cut that has not settled, is not zero. */
	if (!region_range_empty(used) &&
	    !discard_outside(region, region_range_clip(region->touched, used)))
		return -EBUSY;

	region_area_lock(area);
	err = region_layout_grow(&area->layout, &region->span, used, no_straddle,
				 region_quota_budget(region));
	if (err)
		region_area_refuse(area, err, region_bytes(area, region_range_size(used)));
	else
		region_quota_charge(region, region_range_size(region->span.held));
	region_area_unlock(area);
	if (err)
		return err;

	region->touched = region_range_hull(region->touched,
					    region_span_guarded(&region->span, used));
	region->written_back = false;
	trace_region_resize(region);
	for (side = BELOW; side < SIDES && !err; side++)
		err = region_scrub_clear(&area->scrub, beside(used, old, side));
	if (err)
		region_shrink(region, old);
	return err;
}

/* Return the side that @flags ask to move, or a negative errno. */
static int moving_side(const struct region *region, u32 flags)
{
	u32 mode = region->span.mode;
	bool low = flags & REGION_RESIZE_LOW;

	if (flags & ~RESIZE_FLAGS || (low && flags & REGION_RESIZE_HIGH))
		return -EINVAL;
	if (!(flags & REGION_RESIZE_HIGH) && mode == REGION_MODE_BACKWARD)
		low = true;
	if (mode != REGION_MODE_BOTH && mode != (low ? REGION_MODE_BACKWARD : REGION_MODE_FORWARD))
		return -ESPIPE;
	return low ? BELOW : ABOVE;
}

/* Move one end so that the length is @units, which is less than 2^57. */
static int region_set_length(struct region *region, enum side side, u64 units, u32 flags)
{
	struct region_range used = region->span.used;
	u64 present = region_range_size(used);

	if (region->pool)
		return -EBUSY;
	if (units == present)
		return 0;

	/* The start may wrap below 0, which the layout takes as outside the area. */
	if (side == BELOW)
		used.start = used.end - units;
	else
		used.end = used.start + units;
	if (units > present)
		return region_grow(region, used, flags & REGION_RESIZE_NO_STRADDLE);
	if (region->attachments)
		return -EBUSY;
	region_shrink(region, used);
	return 0;
}

/* Given the present length, these return the one asked for, or 0 if it is invalid. */
static u64 length_extended(const struct region_area *area, u64 present, u64 length)
{
	u64 units = region_units(area, length);

	return units >= present ? units : 0;
}

static u64 length_resized(const struct region_area *area, u64 present, u64 delta)
{
	if ((s64)delta >= 0)
		return present + region_units(area, delta);
	return present - min(present, region_units(area, -delta));
}

static int region_change(struct region_client *client, u32 id, u64 amount, u32 flags,
			 u64 (*length)(const struct region_area *area, u64 present, u64 amount))
{
	struct region *region = region_client_get_writable(client, id);
	int side, err;
	u64 units;

	if (IS_ERR(region))
		return PTR_ERR(region);

	side = moving_side(region, flags);
	err = side < 0 ? side : mutex_lock_killable(&region->lock);
	if (!err) {
		units = length(region->area, region_range_size(region->span.used), amount);
		err = units ? region_set_length(region, side, units, flags) : -EINVAL;
		mutex_unlock(&region->lock);
	}
	region_put(region);
	return err;
}

int region_extend(struct region_client *client, u32 id, u64 length, u32 flags)
{
	return region_change(client, id, length, flags, length_extended);
}
EXPORT_SYMBOL_GPL(region_extend);

int region_resize(struct region_client *client, u32 id, s64 delta, u32 flags)
{
	return region_change(client, id, delta, flags, length_resized);
}
EXPORT_SYMBOL_GPL(region_resize);
