// SPDX-License-Identifier: GPL-2.0-only
/*
 * The life of a region: from a request, through its attachments, to its end.
 */
#include <linux/cred.h>
#include <linux/pid.h>
#include <linux/sched/signal.h>
#include <linux/slab.h>

#include "compat.h"
#include "internal.h"
#include "trace.h"

#define ALLOC_FLAGS	(2 * REGION_ALLOC_HUGE - 1)
#define NOT_WITH_AT	(REGION_ALLOC_IN_BANK | REGION_ALLOC_LARGEST | REGION_ALLOC_FIRST_FIT | \
			 REGION_ALLOC_REDZONE)

static bool request_consistent(const struct region_request *request)
{
	u32 flags = request->flags;

	if (flags & ~ALLOC_FLAGS || request->mode > REGION_MODE_BOTH)
		return false;
	if (flags & REGION_ALLOC_AT ? flags & NOT_WITH_AT :
				      flags & REGION_ALLOC_ROUND_DOWN || request->offset)
		return false;
	if (flags & REGION_ALLOC_LARGEST ? flags & REGION_ALLOC_WHOLE_BLOCK || request->capacity :
					   !request->length)
		return false;
	if (request->bank && !(flags & REGION_ALLOC_IN_BANK))
		return false;
	if (flags & REGION_ALLOC_GROW_ON_TOUCH && request->mode == REGION_MODE_FIXED)
		return false;
	if (request->align & (request->align - 1) || request->boundary & (request->boundary - 1))
		return false;
	return !request->window_end || request->window_end > request->window_start;
}

/* The whole units that lie inside the request's window of addresses. */
static struct region_range request_window(const struct region_area *area,
					  const struct region_request *request)
{
	struct region_range window = { 0, area->layout.units };
	u64 base = area->backing->base;

	if (request->window_start > base)
		window.start = region_units(area, request->window_start - base);
	if (request->window_end)
		window.end = min(window.end,
				 (max(request->window_end, base) - base) >> area->unit_shift);
	return window;
}

static int request_anchor(const struct region_area *area, const struct region_request *request,
			  struct region_placement *placement)
{
	u64 at = request->offset >> area->unit_shift;

	if (region_bytes(area, at) != request->offset && !(request->flags & REGION_ALLOC_ROUND_DOWN))
		return -EDOM;
	/* Reaching below the area is left for the layout to refuse, as above it. */
	if (request->mode == REGION_MODE_BACKWARD)
		at = at >= placement->length ? at - placement->length : area->layout.units;
	placement->at = at;
	return 0;
}

/* Check a request, and turn its bytes and addresses into units. */
static int request_translate(const struct region_area *area, const struct region_request *request,
			     struct region_placement *placement)
{
	u64 needed;

	if (!request_consistent(request))
		return -EINVAL;

	*placement = (struct region_placement){
		.flags = request->flags,
		.mode = request->mode,
		.bank = request->bank,
		.length = region_units(area, request->length) ?: 1,
		.capacity = region_units(area, request->capacity),
		.max = region_units(area, request->max_length),
		.align = request->align >> area->unit_shift,
		.boundary = request->boundary >> area->unit_shift,
		.window = request_window(area, request),
	};
	needed = placement->capacity ?: placement->length;
	if (needed < placement->length || (placement->max && needed > placement->max) ||
	    (request->boundary && needed > placement->boundary))
		return -EINVAL;
	/* This is no limit, and rounded up to the unit it might not fit in 64 bits. */
	if (placement->max > area->layout.units)
		placement->max = 0;
	if (request->bank >= area->layout.banks)
		return -ERANGE;
	if (request->flags & REGION_ALLOC_HUGE &&
	    !(region_area_features(area) & REGION_FEATURE_HUGE))
		return -EOPNOTSUPP;

	if (request->flags & REGION_ALLOC_AT)
		return request_anchor(area, request, placement);
	if (request->flags & REGION_ALLOC_HUGE && !request->align && request->length >= PMD_SIZE)
		placement->align = PMD_SIZE >> area->unit_shift;
	return 0;
}

static u32 request_region_flags(const struct region_request *request)
{
	return (request->flags & REGION_ALLOC_REDZONE ? REGION_FLAG_REDZONE : 0) |
	       (request->flags & REGION_ALLOC_GROW_ON_TOUCH ? REGION_FLAG_GROW_ON_TOUCH : 0) |
	       (request->flags & REGION_ALLOC_HUGE ? REGION_FLAG_HUGE : 0);
}

/* Fill in a zeroed @actor with the calling process. Left zeroed, it is the kernel. */
void region_actor_init(struct region_actor *actor)
{
	actor->pid = get_pid(task_tgid(current));
	actor->uid = current_euid();
	/* A name that is changing may tear, but it always ends in a NUL. */
	memcpy(actor->comm, current->group_leader->comm, sizeof(actor->comm) - 1);
}

/* Return a region that has no units yet, and does not hold @area. */
struct region *region_new(struct region_area *area)
{
	struct region *region = kmem_cache_zalloc(region_cache, GFP_KERNEL);

	if (!region)
		return NULL;
	kref_init(&region->ref);
	region->area = area;
	INIT_LIST_HEAD(&region->holds);
	mutex_init(&region->lock);
	return region;
}

static int try_to_place(struct region *region, struct region_placement *placement, u64 length,
			bool last_try)
{
	struct region_area *area = region->area;
	int err = -ENODEV;

	region_area_lock(area);
	if (area->dead)
		goto out;
	placement->budget = region_quota_budget(region);
	err = region_layout_place(&area->layout, placement, &region->span);
	if (!err) {
		area->stats.regions++;
		region->first_index = area->stats.allocations++ * PFN_UP(area->backing->size);
		region_quota_charge(region, region_range_size(region->span.held));
	} else if (area->reaping && !last_try) {
		err = -EAGAIN;
	} else {
		region_area_refuse(area, err, length);
	}
out:
	region_area_unlock(area);
	return err;
}

/**
 * region_create() - allocate a region that has no id yet
 * @client: on whose behalf
 * @request: what to allocate, and where
 *
 * Return: the region, zeroed, with one reference; or an ERR_PTR().
 */
struct region *region_create(struct region_client *client, const struct region_request *request)
{
	struct region_area *area = client->area;
	struct region_placement placement;
	struct region_account *account;
	struct region *region;
	int err;

	err = request_translate(area, request, &placement);
	if (err)
		return ERR_PTR(err);
	account = region_account_get(client);
	if (IS_ERR(account))
		return ERR_CAST(account);
	region = region_new(area);
	if (!region) {
		region_account_put(area, account);
		return ERR_PTR(-ENOMEM);
	}
	region_area_get(area);
	region->account = account;
	region->flags = request_region_flags(request) | (client->flags & REGION_FLAG_KERNEL);
	region->label = request->label;
	if (!(client->flags & REGION_FLAG_KERNEL))
		region_actor_init(&region->owner);

	err = try_to_place(region, &placement, request->length, false);
	if (err == -EAGAIN) {
		/* The room may be held only by pins that have dropped since the last poll. */
		region_pins_flush(area);
		err = try_to_place(region, &placement, request->length, true);
	}
	if (!err) {
		trace_region_alloc(region);
		err = region_scrub_clear(&area->scrub, region->span.used);
	}
	if (err) {
		region_put(region);
		return ERR_PTR(err);
	}
	region->touched = region_span_guarded(&region->span, region->span.used);
	return region;
}

static void region_free(struct kref *ref)
{
	struct region *region = container_of(ref, struct region, ref);
	struct region_area *area = region->area;

	if (region->pool)
		region_pool_state_free(region->pool);
	if (region->charged) {
		trace_region_reclaim(region);
		/* Mark first: the units can be granted again once they leave the layout. */
		region_scrub_mark(&area->scrub, region->touched);
		region_area_lock(area);
		region_layout_remove(&area->layout, &region->span);
		region_quota_charge(region, 0);
		area->stats.regions--;
		region_area_unlock(area);
	}
	region_account_put(area, region->account);
	put_pid(region->owner.pid);
	mutex_destroy(&region->lock);
	kmem_cache_free(region_cache, region);
	region_area_put(area);
}

/* May sleep, and take area->lock. The caller must not hold region->lock. */
void region_put(struct region *region)
{
	might_sleep();
	kref_put(&region->ref, region_free);
}

/* Give a device or a kernel consumer the region's pages, and stop it shrinking. */
void region_attach_locked(struct region *region)
{
	lockdep_assert_held(&region->lock);

	region_get(region);
	WRITE_ONCE(region->attachments, region->attachments + 1);
	region->lent = true;
}

void region_detach_put(struct region *region)
{
	mutex_lock(&region->lock);
	WRITE_ONCE(region->attachments, region->attachments - 1);
	region_pins_check(region);
	mutex_unlock(&region->lock);
	region_put(region);
}

int region_attach(struct region_client *client, u32 id, struct region_attachment *attachment)
{
	struct region *region = region_client_get_writable(client, id);

	if (IS_ERR(region))
		return PTR_ERR(region);

	mutex_lock(&region->lock);
	region_attach_locked(region);
	*attachment = (struct region_attachment){
		.vaddr = region_vaddr(region),
		.address = region->area->backing->base + region_offset(region),
		.offset = region_offset(region),
		.length = region_length(region),
		.region = region,
	};
	mutex_unlock(&region->lock);
	region_put(region);
	return 0;
}
EXPORT_SYMBOL_GPL(region_attach);

void region_detach(struct region_attachment *attachment)
{
	region_detach_put(attachment->region);
	*attachment = (struct region_attachment){};
}
EXPORT_SYMBOL_GPL(region_detach);
