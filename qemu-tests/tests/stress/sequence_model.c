// SPDX-License-Identifier: GPL-2.0-only
/* The model's regions: how they are placed, grow and come to an end. */

#include "sequence.h"

struct world world;

const char * const name_texts[NAMES] = {
	"a", "A", "frames-0.1_x", "the-longest-name-that-there-can-be-has-sixty-three-characters.."
};

uint64_t units_of(uint64_t bytes)
{
	return bytes / area.unit + !!(bytes % area.unit);
}

struct region_range pages_of(struct region_range units)
{
	uint64_t factor = area.unit / PAGE;

	return (struct region_range){ units.start * factor, units.end * factor };
}

static int slot_of(const struct shadow *region)
{
	return (int)(region - world.regions);
}

struct model_span *span_of(const struct shadow *region)
{
	return &world.layout.spans[slot_of(region)];
}

/* With its redzones */
struct region_range extent_of(const struct shadow *region)
{
	const struct model_span *span = span_of(region);

	return (struct region_range){ span->extent.start - span->redzone,
				      span->extent.end + span->redzone };
}

struct name *name_of(const struct shadow *region)
{
	FOR_EACH(name, world.names)
		if (name->region == region)
			return name;
	return NULL;
}

static struct shadow *unused_shadow(void)
{
	FOR_EACH(region, world.regions)
		if (!region->live)
			return region;
	return NULL;
}

bool world_has_room(void)
{
	return unused_shadow();
}

/* The units that @user may still take. */
static uint64_t allowance(uid_t user)
{
	uint64_t left = world.quota / area.unit;

	if (!world.quota)
		return U64_MAX / 2;
	FOR_EACH(region, world.regions)
		if (region->live && region->owner == user)
			left -= min(left, region_range_size(span_of(region)->footprint));
	return left;
}

/* The REGION_ALLOC_* flag of the mode that a request gets. Only io areas have no cached one. */
static uint32_t mode_of(const struct region_request *request)
{
	if (request->flags & CACHE_MODES)
		return request->flags & CACHE_MODES;
	return area.features & REGION_FEATURE_CACHED ? REGION_ALLOC_CACHED : REGION_ALLOC_WRITECOMBINE;
}

static void refuse_bad_mode(uint32_t mode)
{
	uint32_t offered = (area.features & REGION_FEATURE_CACHED ? REGION_ALLOC_CACHED : 0) |
			   (area.features & REGION_FEATURE_WRITECOMBINE ? REGION_ALLOC_WRITECOMBINE : 0) |
			   (area.features & REGION_FEATURE_UNCACHED ? REGION_ALLOC_UNCACHED : 0);

	refuse_if(__builtin_popcount(mode) > 1, EINVAL);
	refuse_if(!(mode & offered), EOPNOTSUPP);
}

static void refuse_bad_flags(const struct region_request *request)
{
	uint32_t flags = request->flags;
	bool at = flags & REGION_ALLOC_AT, largest = flags & REGION_ALLOC_LARGEST;

	refuse_if(flags >= 2 * REGION_ALLOC_UNCACHED || request->mode > REGION_MODE_BOTH, EINVAL);
	refuse_if(at && flags & (REGION_ALLOC_IN_BANK | REGION_ALLOC_LARGEST |
				 REGION_ALLOC_FIRST_FIT | REGION_ALLOC_REDZONE), EINVAL);
	refuse_if(!at && (request->offset || flags & REGION_ALLOC_ROUND_DOWN), EINVAL);
	refuse_if(largest && (request->capacity || flags & REGION_ALLOC_WHOLE_BLOCK), EINVAL);
	refuse_if(!largest && !request->length, EINVAL);
	refuse_if(request->bank && !(flags & REGION_ALLOC_IN_BANK), EINVAL);
	refuse_if(flags & REGION_ALLOC_GROW_ON_TOUCH && !request->mode, EINVAL);
	refuse_if(flags & REGION_ALLOC_HUGE && !(area.features & REGION_FEATURE_HUGE), EOPNOTSUPP);
}

static void refuse_bad_numbers(const struct region_request *request,
			       const struct region_placement *placement)
{
	uint64_t body = max(placement->length, placement->capacity);

	refuse_if(__builtin_popcountll(request->align) > 1, EINVAL);
	refuse_if(__builtin_popcountll(request->boundary) > 1, EINVAL);
	refuse_if(request->window_end && request->window_end <= request->window_start, EINVAL);
	refuse_if(request->capacity && placement->capacity < placement->length, EINVAL);
	refuse_if(request->max_length && placement->max < body, EINVAL);
	refuse_if(request->boundary && placement->boundary < body, EINVAL);
	refuse_if(request->bank >= area.banks, ERANGE);
	refuse_if(request->offset % area.unit && !(request->flags & REGION_ALLOC_ROUND_DOWN), EDOM);
}

/* The units that lie wholly within the request's window of addresses. */
static struct region_range window_of(const struct region_request *request)
{
	struct region_range window = {};

	for (uint64_t unit = 0; unit < world.layout.units; unit++) {
		uint64_t address = world.base + unit * area.unit;

		if (address < request->window_start)
			window.start = unit + 1;
		if (address + area.unit <= (request->window_end ?: U64_MAX))
			window.end = unit + 1;
	}
	return window;
}

static void clear(struct region_range units, struct region_range except)
{
	units = pages_of(units);
	except = pages_of(except);
	for (uint64_t page = units.start; page < units.end; page++)
		if (page < except.start || page >= except.end)
			world.contents[page] = 0;
}

/* Return the new region, which nothing holds yet; or NULL, having noted why not. */
struct shadow *world_place(const struct region_request *request)
{
	struct shadow *region = unused_shadow();
	uint32_t flags = request->flags, mode = mode_of(request);
	struct region_placement placement = {
		.flags = flags,
		.mode = request->mode,
		.bank = request->bank,
		.length = max(units_of(request->length), 1ULL),
		.capacity = units_of(request->capacity),
		.max = units_of(request->max_length),
		.at = request->offset / area.unit,
		.align = request->align / area.unit,
		.boundary = request->boundary / area.unit,
		.window = window_of(request),
		.budget = allowance(world.user),
	};
	int err;

	refuse_bad_flags(request);
	refuse_bad_mode(mode);
	refuse_bad_numbers(request, &placement);
	if (is_refused())
		return NULL;

	if (placement.max > world.layout.units)
		placement.max = 0;
	if (request->mode == REGION_MODE_BACKWARD)
		placement.at -= placement.length;
	if ((flags & (REGION_ALLOC_HUGE | REGION_ALLOC_AT)) == REGION_ALLOC_HUGE &&
	    !request->align && request->length >= 2 * MIB)
		placement.align = 2 * MIB / area.unit;
	err = model_place(&world.layout, &placement, slot_of(region));
	refuse_if(err, -err);
	if (err)
		return NULL;

	*region = (struct shadow){
		.live = true,
		.flags = (flags & REGION_ALLOC_REDZONE ? REGION_FLAG_REDZONE : 0) |
			 (flags & REGION_ALLOC_GROW_ON_TOUCH ? REGION_FLAG_GROW_ON_TOUCH : 0) |
			 (flags & REGION_ALLOC_HUGE ? REGION_FLAG_HUGE : 0) |
			 (mode == REGION_ALLOC_WRITECOMBINE ? REGION_FLAG_WRITECOMBINE : 0) |
			 (mode == REGION_ALLOC_UNCACHED ? REGION_FLAG_UNCACHED : 0),
		.label = request->label,
		.owner = world.user,
	};
	clear(span_of(region)->used, (struct region_range){});
	return region;
}

/* Whether a page among @units has been cut from @region, and is pinned. */
static bool has_cut_pin(const struct shadow *region, struct region_range units)
{
	struct region_range used = span_of(region)->used;

	FOR_EACH(pin, world.pins) {
		uint64_t unit = pin->pages.start * PAGE / area.unit;

		if (pin->region == region && unit >= units.start && unit < units.end &&
		    (unit < used.start || unit >= used.end))
			return true;
	}
	return false;
}

/* Return 0 or the negative errno. */
int world_grow(struct shadow *region, struct region_range used, bool no_straddle)
{
	struct model_span old = *span_of(region);
	int err;

	if (has_cut_pin(region, used))
		return -EBUSY;
	err = model_grow(&world.layout, slot_of(region), used, no_straddle,
			 region_range_size(old.footprint) + allowance(region->owner));
	if (!err)
		clear(used, old.used);
	return err;
}

/* Return the new id, which is the lowest that is free. */
uint32_t world_hold(struct client *client, struct shadow *region, uint32_t flags)
{
	uint32_t id = 1;

	while (client->ids[id].region)
		id++;
	client->ids[id] = (struct hold){
		.region = region,
		.flags = client->flags | flags,
		.taker = world.user,
		.age = ++world.clock,
	};
	return id;
}

static void mark(bool *held, const struct shadow *region)
{
	if (region)
		held[slot_of(region)] = true;
}

/* Give back the regions that nothing holds, and the cut units that nothing pins. */
void world_settle(void)
{
	const struct region_range all = { 0, world.layout.units };
	bool held[MODEL_SPANS] = {};

	FOR_EACH(client, world.clients)
		FOR_EACH(hold, client->ids)
			mark(held, hold->region);
	FOR_EACH(mapping, world.mappings)
		mark(held, mapping->region);
	FOR_EACH(export, world.exports)
		mark(held, export->region);
	FOR_EACH(member, world.members)
		mark(held, member->region);
	FOR_EACH(pin, world.pins)
		mark(held, pin->region);
	FOR_EACH(name, world.names)
		mark(held, name->region);

	FOR_EACH(region, world.regions) {
		if (region->live && !held[slot_of(region)]) {
			*region = (struct shadow){};
			model_remove(&world.layout, slot_of(region));
		} else if (region->cut && !has_cut_pin(region, all)) {
			region->cut = false;
			model_trim(&world.layout, slot_of(region));
		}
	}
}
