// SPDX-License-Identifier: GPL-2.0-only
/*
 * A region's entry into its area's layout, and its end.
 */
#include <linux/cred.h>
#include <linux/pid.h>
#include <linux/sched/signal.h>
#include <linux/slab.h>

#include "region.h"

#define CREATE_TRACE_POINTS
#include "trace.h"

static struct kmem_cache *region_cache __ro_after_init;

int __init region_cache_init(void)
{
	region_cache = KMEM_CACHE(region, SLAB_ACCOUNT);
	if (!region_cache)
		return -ENOMEM;
	return 0;
}

void region_cache_exit(void)
{
	kmem_cache_destroy(region_cache);
}

/* Fill in a zeroed @actor with the calling process. Left zeroed, it is the kernel. */
void region_actor_init(struct region_actor *actor)
{
	actor->pid = get_pid(task_tgid(current));
	actor->uid = current_euid();
	/* A name that is changing may tear, but it always ends in a NUL. */
	memcpy(actor->comm, current->group_leader->comm, sizeof(actor->comm) - 1);
}

/*
 * Freeing into a slab that is full, and allocating from it again, both take the
 * slab allocator's slow paths; and that is the lot of every area in a steady state.
 * So an area keeps the last struct that it freed, for its next region. That stays
 * charged to the cgroup that allocated it, so only a task in the same cgroups may
 * have it. Under KASAN none is kept, or a use after free would go unseen.
 */
static const void *current_cgroups(void)
{
#ifdef CONFIG_MEMCG
	return rcu_access_pointer(current->cgroups);
#else
	return NULL;
#endif
}

static void region_struct_free(struct region *region)
{
	if (region)
		kmem_cache_free(region_cache, region);
}

static void region_struct_keep(struct region *region)
{
	if (!IS_ENABLED(CONFIG_KASAN))
		region = xchg(&region->area->spare, region);
	region_struct_free(region);
}

static struct region *region_struct_alloc(struct region_area *area)
{
	struct region *region = xchg(&area->spare, NULL);

	if (region && region->cgroups == current_cgroups()) {
		*region = (struct region){};
		return region;
	}
	region_struct_free(region);
	return kmem_cache_zalloc(region_cache, GFP_KERNEL);
}

/* Return a region that has no units yet, and no reference to @area. */
struct region *region_new(struct region_area *area)
{
	struct region *region = region_struct_alloc(area);

	if (!region)
		return NULL;
	region->cgroups = current_cgroups();
	kref_init(&region->ref);
	region->area = area;
	INIT_LIST_HEAD(&region->handles);
	INIT_LIST_HEAD(&region->dma_maps);
	mutex_init(&region->lock);
	return region;
}

/* Whether a hibernation that has begun would lose the region's contents. */
static bool waits_for_resume(const struct region *region)
{
	const struct region_area *area = region->area;

	return area->hibernating && (area->backing->ops->lost_in_hibernation || region_has_alias(region));
}

/* One hold of the area's lock, which gives -EINPROGRESS if the search needs another. */
static __always_inline int place(struct region *region, struct region_placement *placement,
				 u64 length, bool last_try)
{
	struct region_area *area = region->area;
	int err;

	region_area_lock(area);
	if (area->dead || waits_for_resume(region)) {
		err = area->dead ? -ENODEV : -EBUSY;
		region_area_unlock(area);
		return err;
	}
	/* The quota is read and charged under one lock, so racing requests cannot both pass. */
	placement->budget = region_quota_budget(region);
	err = region_layout_place(&area->layout, placement, &region->span);
	if (!err) {
		area->stats.regions++;
		area->nr_aliased += region_has_alias(region);
		region->first_index = area->placements++ * PFN_UP(area->backing->size);
		region_quota_charge(region, region_range_size(region->span.footprint));
	} else if (err != -EINPROGRESS) {
		if (area->reaping && !last_try)
			err = -EAGAIN;
		else
			region_area_refuse(area, err, length);
	}
	region_area_unlock(area);
	return err;
}

/*
 * Other requests get the area's lock between the steps. Each step judges the
 * whole layout as it is then, so the answer is as good as that of a single hold.
 */
static noinline int place_in_steps(struct region *region, struct region_placement *placement,
				   u64 length, bool last_try)
{
	struct region_area *area = region->area;
	int err;

	if (mutex_lock_killable(&area->search_lock))
		return -EINTR;
	placement->long_search = true;
	do {
		cond_resched();
		err = fatal_signal_pending(current) ? -EINTR : place(region, placement, length, last_try);
	} while (err == -EINPROGRESS);
	placement->long_search = false;
	mutex_unlock(&area->search_lock);
	return err;
}

/**
 * region_take_units() - place a new region, charge its owner, and clear it
 * @region: from region_new(), with a reference to its area
 * @placement: what it needs; the budget is filled in here
 * @length: the bytes that were asked for, for the record of a refusal
 * @last_try: refuse even if the reaper may be about to make room
 *
 * Return: 0; -EAGAIN to ask for another try after region_reaper_flush(); -EBUSY
 * for one after region_hibernation_wait(); or another negative errno, after
 * which the caller must put the region.
 */
int region_take_units(struct region *region, struct region_placement *placement, u64 length,
		      bool last_try)
{
	struct region_area *area = region->area;
	int err;

	if (region_backing_lost(area->backing))
		return -ENODEV;
	err = place(region, placement, length, last_try);
	if (err == -EINPROGRESS)
		err = place_in_steps(region, placement, length, last_try);
	if (err)
		return err;
	trace_region_alloc(region);

	/*
	 * Reports can find the region now, but nothing can reach its memory
	 * before it has a handle, so it is cleared under no lock. If that is
	 * interrupted, @touched stays empty: the rest is still marked dirty.
	 */
	if (region_area_clears(area))
		err = region_scrub_clear(&area->scrub, region->span.used);
	if (!err && region_has_alias(region))
		err = region_alias_enter(region, region->span.used);
	if (err)
		return err;
	region->touched = region_span_guarded(&region->span, region->span.used);
	return 0;
}

/* Count a new region in its area's totals, now that its allocation cannot fail. */
void region_count(struct region *region)
{
	lockdep_assert_held(&region->area->lock);

	if (region->counted)
		return;
	region->counted = true;
	region->area->stats.allocations++;
	region_quota_commit(region);
}

static void region_free(struct kref *ref)
{
	struct region *region = container_of(ref, struct region, ref);
	struct region_area *area = region->area;

	/* Each of these has a reference of its own. */
	WARN_ON_ONCE(region->mappings || region->attachments || region->watched);

	if (region->pool)
		region->free_pool_hook(region->pool);
	if (region->charged) {
		trace_region_reclaim(region);
		if (region_has_alias(region))
			region_alias_leave(region, region->touched);
		/* Mark first: the units can be granted again once they leave the layout. */
		region_scrub_mark(&area->scrub, region->touched);
		region_area_lock(area);
		region_layout_remove(&area->layout, &region->span);
		region_quota_charge(region, 0);
		area->stats.regions--;
		area->nr_aliased -= region_has_alias(region);
		region_area_unlock(area);
	}
	region_account_put(area, region->account);
	put_pid(region->owner.pid);
	put_pid(region->first_handle.taker.pid);
	mutex_destroy(&region->lock);
	region_struct_keep(region);
	region_area_put(area);
}

/* May sleep, and take area->lock. The caller must not hold region->lock. */
void region_put(struct region *region)
{
	/* Only the check is wanted here, and not a chance to reschedule. */
	if (IS_ENABLED(CONFIG_DEBUG_ATOMIC_SLEEP))
		might_sleep();
	kref_put(&region->ref, region_free);
}

/*
 * Free @region, and return true, if all that holds it is its first handle, which
 * has just lost its id. That handle need not leave the list, which saves a hold of
 * the area's lock: reports cannot find it once the region has left the layout.
 */
bool region_release_if_last(struct region *region)
{
	if (!refcount_dec_if_one(&region->ref.refcount))
		return false;
	/* As in kref_put(), see what those who dropped the other references did. */
	smp_acquire__after_ctrl_dep();
	trace_region_release(region);
	region_free(&region->ref);
	return true;
}

/*
 * Return the region whose footprint has the byte at @offset, or NULL. It may
 * already have lost its last reference, but stays whole while area->lock is held.
 */
struct region *region_find(struct region_area *area, u64 offset)
{
	u64 unit = offset >> area->unit_shift;
	struct region_span *span;

	lockdep_assert_held(&area->lock);

	span = region_layout_next(&area->layout, unit);
	if (!span || span->footprint.start > unit)
		return NULL;
	return container_of(span, struct region, span);
}

/**
 * region_exclude() - keep a range out of use for as long as the area lives
 * @area: not yet started
 * @offset: the start of the range
 * @length: its length, rounded up to the unit; not 0
 *
 * The range belongs to something outside, such as firmware, so it is not cleared.
 *
 * Return: 0, -EDOM, -ERANGE, -EADDRINUSE or -ENOMEM.
 */
int region_exclude(struct region_area *area, u64 offset, u64 length)
{
	const struct region_placement placement = {
		.flags = REGION_ALLOC_AT,
		.at = offset >> area->unit_shift,
		.length = region_units(area, length),
		.window = { 0, area->layout.units },
		.budget = U64_MAX,
	};
	struct region *region;
	int err;

	if (region_bytes(area, placement.at) != offset)
		return -EDOM;
	region = region_new(area);
	if (!region)
		return -ENOMEM;
	region->flags = REGION_FLAG_KERNEL;
	strscpy(region->owner.comm, "reserve", sizeof(region->owner.comm));

	region_area_lock(area);
	err = region_layout_place(&area->layout, &placement, &region->span);
	if (!err) {
		area->stats.regions++;
		area->nr_excluded++;
		region_quota_charge(region, placement.length);
		region_quota_commit(region);
	}
	region_area_unlock(area);
	if (err)
		kmem_cache_free(region_cache, region);
	return err;
}

/* An area's release hook. Only its excluded ranges and its spare have no reference to it. */
void region_free_remains(struct region_area *area)
{
	struct region_span *span;

	while ((span = region_layout_next(&area->layout, 0))) {
		region_layout_remove(&area->layout, span);
		kmem_cache_free(region_cache, container_of(span, struct region, span));
	}
	region_struct_free(area->spare);
}
