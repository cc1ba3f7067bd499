// SPDX-License-Identifier: GPL-2.0-only
/*
 * From a request, in bytes and addresses, to a new region.
 */
#include <linux/pgtable.h>

#include "client.h"

#define ALLOC_FLAGS	(2 * REGION_ALLOC_UNCACHED - 1)
#define CACHE_FLAGS	(REGION_ALLOC_CACHED | REGION_ALLOC_WRITECOMBINE | REGION_ALLOC_UNCACHED)
#define NOT_WITH_AT	(REGION_ALLOC_IN_BANK | REGION_ALLOC_LARGEST | REGION_ALLOC_FIRST_FIT | \
			 REGION_ALLOC_REDZONE)

/* Whether it gives a length, perhaps a label, and nothing else that needs checking. */
static __always_inline bool request_is_plain(const struct region_request *request)
{
	return request->length &&
	       !(request->flags | request->mode | request->bank | request->capacity |
		 request->max_length | request->offset | request->align | request->boundary |
		 request->window_start | request->window_end);
}

static bool request_consistent(const struct region_request *request)
{
	u32 flags = request->flags;

	if (flags & ~ALLOC_FLAGS || request->mode > REGION_MODE_BOTH)
		return false;

	if (flags & REGION_ALLOC_AT) {
		if (flags & NOT_WITH_AT)
			return false;
	} else if (flags & REGION_ALLOC_ROUND_DOWN || request->offset) {
		return false;
	}

	if (flags & REGION_ALLOC_LARGEST) {
		if (flags & REGION_ALLOC_WHOLE_BLOCK || request->capacity)
			return false;
	} else if (!request->length) {
		return false;
	}

	/* At most one cache mode. */
	if (flags & CACHE_FLAGS & ((flags & CACHE_FLAGS) - 1))
		return false;
	if (request->bank && !(flags & REGION_ALLOC_IN_BANK))
		return false;
	if (flags & REGION_ALLOC_GROW_ON_TOUCH && request->mode == REGION_MODE_FIXED)
		return false;
	if (request->align & (request->align - 1) || request->boundary & (request->boundary - 1))
		return false;
	return !request->window_end || request->window_end > request->window_start;
}

static enum region_cache_mode request_cache_mode(const struct region_area *area,
						 const struct region_request *request)
{
	if (!(request->flags & CACHE_FLAGS))
		return area->backing->cache;
	if (request->flags & REGION_ALLOC_WRITECOMBINE)
		return REGION_WRITECOMBINE;
	if (request->flags & REGION_ALLOC_UNCACHED)
		return REGION_UNCACHED;
	return REGION_CACHED;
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

	if (request->mode != REGION_MODE_BACKWARD)
		placement->at = at;
	else if (at >= placement->length)
		placement->at = at - placement->length;
	else	/* It would start below the area. The layout refuses and counts that too. */
		placement->at = area->layout.units;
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
	if (!(area->cache_modes & BIT(request_cache_mode(area, request))))
		return -EOPNOTSUPP;

	if (request->flags & REGION_ALLOC_AT)
		return request_anchor(area, request, placement);
	if (request->flags & REGION_ALLOC_HUGE && !request->align && request->length >= PMD_SIZE)
		placement->align = PMD_SIZE >> area->unit_shift;
	return 0;
}

static __always_inline u32 request_region_flags(const struct region_area *area,
						const struct region_request *request)
{
	enum region_cache_mode mode = request_cache_mode(area, request);
	u32 flags = 0;

	if (request->flags & REGION_ALLOC_REDZONE)
		flags |= REGION_FLAG_REDZONE;
	if (request->flags & REGION_ALLOC_GROW_ON_TOUCH)
		flags |= REGION_FLAG_GROW_ON_TOUCH;
	if (request->flags & REGION_ALLOC_HUGE)
		flags |= REGION_FLAG_HUGE;
	if (mode == REGION_WRITECOMBINE)
		flags |= REGION_FLAG_WRITECOMBINE;
	if (mode == REGION_UNCACHED)
		flags |= REGION_FLAG_UNCACHED;
	return flags;
}

/*
 * Check @request and fill in @placement, which is zeroed. Return a region that has
 * no units yet, or an ERR_PTR().
 */
static __always_inline struct region *region_prepare(struct region_area *area,
						     const struct region_request *request,
						     struct region_placement *placement)
{
	struct region *region;

	if (request_is_plain(request)) {
		placement->length = region_units(area, request->length);
		placement->window.end = area->layout.units;
	} else {
		int err = request_translate(area, request, placement);

		if (err)
			return ERR_PTR(err);
	}
	region = region_new(area);
	if (!region)
		return ERR_PTR(-ENOMEM);
	region_area_get(area);
	region->flags = request_region_flags(area, request);
	region->label = request->label;
	return region;
}

/* Have a process own @region, at the cost of @account. Errors in that pass through. */
static int set_owner(struct region *region, struct region_account *account)
{
	if (IS_ERR(account))
		return PTR_ERR(account);
	region->account = account;
	region_actor_init(&region->owner);
	return 0;
}

static __always_inline int take_units(struct region *region, struct region_placement *placement,
				      u64 length)
{
	bool last_try = false;
	int err;

	for (;;) {
		err = region_take_units(region, placement, length, last_try);
		if (err == -EAGAIN) {
			/* The room may be taken only by pins that have dropped since the last poll. */
			region_reaper_flush(region->area);
			last_try = true;
		} else if (err == -EBUSY && !(region->flags & REGION_FLAG_KERNEL)) {
			/* A driver must not wait, since the resume may be waiting for it. */
			err = region_hibernation_wait(region->area);
			if (err)
				return err;
		} else {
			return err;
		}
	}
}

/**
 * region_create() - allocate a region that has no id yet
 * @client: on whose behalf
 * @request: what to allocate, and where
 *
 * It stays out of the area's totals until it gets a handle, or region_count().
 *
 * Return: the region, zeroed, with one reference; or an ERR_PTR().
 */
struct region *region_create(struct region_client *client, const struct region_request *request)
{
	struct region_area *area = client->area;
	struct region_placement placement = {};
	struct region *region = region_prepare(area, request, &placement);
	int err = 0;

	if (IS_ERR(region))
		return region;
	/* The caller pays, and need not be the user who opened the client. */
	if (client->flags & REGION_FLAG_KERNEL)
		region->flags |= REGION_FLAG_KERNEL;
	else
		err = set_owner(region, region_account_get(area, client->account));
	if (!err)
		err = take_units(region, &placement, request->length);
	if (err) {
		region_put(region);
		return ERR_PTR(err);
	}
	return region;
}

/*
 * The same, for a file of @size bytes. Any file may be extended, but few are. Placed as
 * growers, a dozen small ones would cut the area into sixteenths; so they are packed
 * from the bottom, while fixed regions fill it from the top.
 */
struct region *region_create_file(struct region_area *area, u64 size, kuid_t owner, kuid_t payer)
{
	const struct region_request request = { .length = size, .mode = REGION_MODE_FORWARD };
	struct region_placement placement = {};
	struct region *region = region_prepare(area, &request, &placement);
	int err;

	if (IS_ERR(region))
		return region;
	placement.lowest = true;
	err = set_owner(region, region_account_open(area, payer));
	region->owner.uid = owner;
	if (!err)
		err = take_units(region, &placement, size);
	if (err) {
		region_put(region);
		return ERR_PTR(err);
	}
	region->slack = region_length(region) - size;
	return region;
}

/* Allocate a region, and return a handle on it that is yet to be installed; or an ERR_PTR(). */
struct region_handle *region_alloc_prepare(struct region_client *client,
					   const struct region_request *request)
{
	struct region *region = region_create(client, request);

	if (IS_ERR(region))
		return ERR_CAST(region);
	return region_handle_prepare(client, region, 0);
}
