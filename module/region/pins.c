// SPDX-License-Identifier: GPL-2.0-only
/*
 * Pages that I/O still uses after they have been unmapped.
 *
 * O_DIRECT, io_uring and pipes take references to pages that outlast munmap(),
 * and nothing tells us when those drop. So whenever a region loses its last
 * mapping or attachment, or is cut, we look at its pages. If one is pinned, the
 * area's reaper takes a reference to the region and polls until none is. Pages
 * are reachable in no other way, so a region that dies has no pins.
 */
#include <linux/module.h>

#include "base/workqueue.h"
#include "region.h"

#define POLL_INTERVAL	msecs_to_jiffies(50)

/*
 * Whether any of @units is pinned. They must be mapped nowhere: a page table's
 * reference looks like a pin, and a new pin could be taken through it.
 */
static bool units_pinned(struct region *region, struct region_range units)
{
	struct region_area *area = region->area;
	pgoff_t hint = region->pin_hint, found;
	struct region_range pages;

	lockdep_assert_held(&region->lock);

	if (!region->may_be_pinned || !area->backing->ops->has_pages || region_range_empty(units))
		return false;

	/* A long-lived pin costs one look for each poll, however large the region. */
	pages = region_pages(area, units);
	if (region->watched && hint >= pages.start && hint < pages.end &&
	    region_backing_find_pinned(area->backing, hint, hint + 1) == hint)
		return true;

	found = region_backing_find_pinned(area->backing, pages.start, pages.end);
	if (found == pages.end)
		return false;
	region->pin_hint = found;
	return true;
}

/* While there is a mapping or an attachment, the question waits for the last to go. */
static bool only_pins_remain(struct region *region)
{
	return !region->mappings && !region->attachments && units_pinned(region, region->touched);
}

/* Mark as dirty the part of @units that lies outside the length, unless any of it is pinned. */
bool region_discard_outside(struct region *region, struct region_range units)
{
	struct region_range used = region->span.used;
	enum region_side side;

	/* Check both sides first, since the worker may clear a unit as soon as it is marked. */
	for (side = REGION_BELOW; side < REGION_SIDES; side++)
		if (units_pinned(region, region_range_beside(units, used, side)))
			return false;
	for (side = REGION_BELOW; side < REGION_SIDES; side++) {
		struct region_range cut = region_range_beside(units, used, side);

		if (region_has_alias(region))
			region_alias_leave(region, cut);
		region_scrub_mark(&region->area->scrub, cut);
	}
	return true;
}

/* Give back what has been cut from @region. Return false if pins prevent it. */
static bool region_trim(struct region *region)
{
	struct region_range wanted = region_span_guarded(&region->span, region->span.used);
	struct region_area *area = region->area;

	lockdep_assert_held(&region->lock);

	if (region_range_contains(wanted, region->touched))
		return true;
	/* As when a region is freed, the units are marked before they leave it. */
	if (!region_discard_outside(region, region->touched))
		return false;
	region->touched = wanted;

	region_area_lock(area);
	region_layout_trim(&area->layout, &region->span);
	region_quota_charge(region, region_range_size(region->span.footprint));
	region_area_unlock(area);
	return true;
}

/* Have the reaper keep @region until it has been trimmed and nothing pins it. */
static void reaper_watch(struct region *region)
{
	struct region_area *area = region->area;

	lockdep_assert_held(&region->lock);

	if (region->watched)
		return;
	WRITE_ONCE(region->watched, true);
	region_get(region);

	/*
	 * A running reaper looks at the list again, under this lock, before it
	 * clears @reaping. So either it sees this region, or we start it anew.
	 */
	region_area_lock(area);
	list_add_tail(&region->watch, &area->watched);
	if (!area->reaping) {
		/* Pinned pages are in use, even with no file open: refuse rmmod. */
		__module_get(THIS_MODULE);
		region_area_get(area);
		WRITE_ONCE(area->reaping, true);
		queue_delayed_work(region_workqueue, &area->reaper, POLL_INTERVAL);
	}
	region_area_unlock(area);
}

/* Call after cutting @region, once the cut pages are unmapped. */
void region_trim_or_watch(struct region *region)
{
	if (!region_trim(region))
		reaper_watch(region);
}

/* Call before dropping the reference of a mapping or an attachment. */
void region_pins_check(struct region *region)
{
	if (!region->watched && only_pins_remain(region))
		reaper_watch(region);
}

/* Give a device or a kernel consumer the region's pages, and stop it shrinking. */
void region_attachment_add(struct region *region)
{
	lockdep_assert_held(&region->lock);

	region_get(region);
	WRITE_ONCE(region->attachments, region->attachments + 1);
	region->may_be_pinned = true;
}

/* Undo that. The caller does not hold region->lock, since this may free the region. */
void region_attachment_drop(struct region *region)
{
	mutex_lock(&region->lock);
	WARN_ON_ONCE(!region->attachments);
	WRITE_ONCE(region->attachments, region->attachments - 1);
	region_pins_check(region);
	mutex_unlock(&region->lock);
	region_put(region);
}

/* Return true if the reaper has let go of @region, and must drop its reference. */
static bool reap_region(struct region *region)
{
	bool done;

	/* Its user may be clearing gigabytes, and others are waiting for us. */
	if (!mutex_trylock(&region->lock))
		return false;
	done = region_trim(region) && !only_pins_remain(region);
	if (done) {
		/* Leave the list first: once @watched is clear, the node can be used again. */
		list_del(&region->watch);
		WRITE_ONCE(region->watched, false);
	}
	mutex_unlock(&region->lock);
	return done;
}

static void reaper_work(struct work_struct *work)
{
	struct region_area *area = container_of(work, struct region_area, reaper.work);
	struct region *region, *next;
	LIST_HEAD(regions);
	bool again;

	/* A region's lock comes before the area's, so walk a list of our own. */
	region_area_lock(area);
	list_splice_init(&area->watched, &regions);
	region_area_unlock(area);

	list_for_each_entry_safe(region, next, &regions, watch) {
		if (reap_region(region))
			region_put(region);
		cond_resched();
	}

	region_area_lock(area);
	list_splice(&regions, &area->watched);
	again = !list_empty(&area->watched);
	WRITE_ONCE(area->reaping, again);
	if (again)
		queue_delayed_work(region_workqueue, &area->reaper, POLL_INTERVAL);
	region_area_unlock(area);

	if (!again) {
		region_area_put(area);
		/* Our text stays until we return: unloading drains the workqueue. */
		module_put(THIS_MODULE);
	}
}

void region_reaper_init(struct region_area *area)
{
	INIT_LIST_HEAD(&area->watched);
	INIT_DELAYED_WORK(&area->reaper, reaper_work);
}

/* Poll now, and wait for the result. The caller holds none of our locks. */
void region_reaper_flush(struct region_area *area)
{
	if (READ_ONCE(area->reaping))
		flush_delayed_work(&area->reaper);
}
