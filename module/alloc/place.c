// SPDX-License-Identifier: GPL-2.0-only
/*
 * Placement: choosing where a request goes.
 *
 * What is placed is the body, a region's capacity without its redzones. The
 * constraints say where a body may start, and the preferences are a series of
 * passes over the free runs, each less choosy than the one before. The last
 * takes any run at all, so a request fails only if it cannot be met.
 *
 * Starts are signed here: arithmetic near unit 0 may go below it, and any
 * negative start means that there is none.
 */
#include <linux/errno.h>
#include <linux/limits.h>

#include "place.h"

#define NOWHERE		(-1)

/*
 * How long a search may go on before it gives -EINPROGRESS: in runs that it has
 * tried in vain without the fit cache, and in runs that it has added to the cache.
 */
#define BLIND_STEPS	4
#define CACHED_STEPS	128

#define SAFE		BIT(REGION_BUDDY_SAFE)
#define THREATENED	BIT(REGION_BUDDY_THREATENED)

/**
 * struct search - a request, reduced to what the passes need
 * @layout: the layout
 * @mode: the region's growth mode
 * @size: the units in the body
 * @lead: how many of them come before the first unit used
 * @guard: the units of redzone on each side
 * @align: the alignment of the first unit used
 * @cell: the body crosses no multiple of this
 * @window: the body lies within this
 * @block: the size of buddy block that the present pass is about
 * @part: the part of the search order being tried, cut to @window
 * @below: the entry whose run is being tried, and in the end the one chosen
 * @start: the start chosen
 * @fit: its use of the fit cache; the way is negative if it has none
 */
struct search {
	const struct region_layout *layout;
	u32 mode;
	s64 size;
	s64 lead;
	s64 guard;
	u64 align;
	u64 cell;
	struct region_range window;
	u32 block;
	struct region_range part;
	struct region_buddy_entry *below;
	s64 start;
	struct region_fit_search fit;
};

/**
 * struct pass - one way of looking for a place
 * @views: the views of the tree whose runs it tries
 * @pick: the start that this pass would choose in the run above @search->below
 */
struct pass {
	unsigned int views;
	s64 (*pick)(const struct search *search);
};

static s64 offset(const struct search *search, s64 unit, u64 size)
{
	return region_place_offset(search->layout, unit, size);
}

/* How many units of a body at @start would lie beyond a cell's edge. */
static s64 overhang(const struct search *search, s64 start, u64 cell)
{
	u64 end = region_place_offset(search->layout, start, cell) + search->size;

	if (cell == REGION_NO_CELL || end <= cell)
		return 0;
	return end - cell;
}

static s64 align_down(const struct search *search, s64 start)
{
	return start - offset(search, start + search->lead, search->align);
}

static s64 align_up(const struct search *search, s64 start)
{
	return align_down(search, start + search->align - 1);
}

/*
 * The nearest start at or below @start that is aligned and stays in one cell.
 * Cells are all alike, so what fails with a whole cell to itself always will.
 */
static s64 legal_down(const struct search *search, s64 start)
{
	s64 excess;

	start = align_down(search, start);
	if (start < 0)
		return NOWHERE;
	excess = overhang(search, start, search->cell);
	if (!excess)
		return start;

	/* End the body at the edge that it crossed. */
	start = align_down(search, start - excess);
	return overhang(search, start, search->cell) ? NOWHERE : start;
}

/* The same, at or above @start. */
static s64 legal_up(const struct search *search, s64 start)
{
	s64 excess;

	start = align_up(search, start);
	if (start >= (s64)search->layout->units)
		return NOWHERE;
	excess = overhang(search, start, search->cell);
	if (!excess)
		return start;

	/* Begin the body at the edge that it crossed. */
	start = align_up(search, start + search->size - excess);
	return overhang(search, start, search->cell) ? NOWHERE : start;
}

/* The lowest and highest starts that keep the redzones within @room. */
static s64 lowest_start(const struct search *search, struct region_range room)
{
	return max_t(s64, room.start + search->guard, search->window.start);
}

static s64 highest_start(const struct search *search, struct region_range room)
{
	return min_t(s64, room.end - search->guard, search->window.end) -
	       search->size;
}

/*
 * The highest legal start in @room. A body counts as lying in the part that
 * has its last unit, so one that straddles banks is still met exactly once.
 */
static s64 fit_high(const struct search *search, struct region_range room)
{
	s64 start = min_t(s64, highest_start(search, room),
			  search->part.end - search->size);

	start = legal_down(search, start);
	if (start < lowest_start(search, room) ||
	    start + search->size <= (s64)search->part.start)
		return NOWHERE;
	return start;
}

/* The legal start in the present run nearest to @aim; the higher of two. */
static s64 fit_near(const struct search *search, s64 aim)
{
	struct region_range run = region_buddy_run(search->below);
	s64 highest = highest_start(search, run);
	s64 lowest = lowest_start(search, run);
	s64 down, up;

	if (lowest > highest)
		return NOWHERE;

	aim = clamp(aim, lowest, highest);
	down = legal_down(search, aim);
	up = legal_up(search, aim);
	if (down < lowest)
		down = NOWHERE;
	if (up < lowest || up > highest)
		return down;
	if (down != NOWHERE && aim - down < up - aim)
		return down;
	return up;
}

static s64 pick_top(const struct search *search)
{
	return fit_high(search, region_buddy_run(search->below));
}

static s64 pick_safe_top(const struct search *search)
{
	return fit_high(search, region_buddy_safe_run(search->below));
}

/* The top of a maximal block of the run's safe part. There may be two. */
static s64 pick_safe_block(const struct search *search)
{
	struct region_range run = region_buddy_safe_run(search->below);
	struct region_buddy_blocks blocks;
	u32 size = search->block;
	s64 start = NOWHERE;

	blocks = region_buddy_split(&search->layout->buddy, run);
	if (blocks.falling & size)
		start = fit_high(search, region_buddy_falling(run, blocks, size));
	if (start < 0 && (blocks.rising & size))
		start = fit_high(search, region_buddy_rising(run, blocks, size));
	return start;
}

/* Where the neighbours that threaten the run would arrive last. */
static s64 pick_far_end(const struct search *search)
{
	struct region_range safe = region_buddy_safe_run(search->below);
	struct region_range run = region_buddy_run(search->below);
	u64 middle = (run.start + run.end) / 2;

	/* A neighbour that stops short of the middle leaves the other more. */
	if (safe.start <= safe.end)
		middle = (safe.start + safe.end) / 2;
	else
		middle = clamp(middle, safe.end, safe.start);

	/* With a threat from one side only, go to the other. */
	if (safe.end == run.end)
		middle = run.end;
	else if (safe.start == run.start)
		middle = run.start;
	return fit_near(search, (s64)middle - search->size / 2);
}

/* At the end of @room that a region of this @mode grows away from. */
static s64 fit_grower(const struct search *search, struct region_range room,
		      u32 mode)
{
	switch (mode) {
	case REGION_MODE_FORWARD:
		return fit_near(search, room.start + search->guard);
	case REGION_MODE_BACKWARD:
		return fit_near(search, room.end - search->guard - search->size);
	default:
		return fit_near(search, (room.start + room.end) / 2 -
					search->size / 2);
	}
}

/* In the highest aligned block that the run has within the window. */
static s64 pick_grower_block(const struct search *search)
{
	struct region_range room = region_buddy_run(search->below);
	s64 start, end;

	room = region_range_clip(room, search->window);
	end = min(room.end, search->part.end);
	end -= offset(search, end, search->block);
	start = end - search->block;
	if (start < (s64)room.start || end <= (s64)search->part.start)
		return NOWHERE;
	return fit_grower(search, (struct region_range){ start, end },
			  search->mode);
}

/* In the run itself, sharing the slack with any grower that comes behind. */
static s64 pick_grower_run(const struct search *search)
{
	struct region_range safe = region_buddy_safe_run(search->below);
	struct region_range run = region_buddy_run(search->below);
	u32 mode = search->mode;

	if ((mode == REGION_MODE_FORWARD && safe.start != run.start) ||
	    (mode == REGION_MODE_BACKWARD && safe.end != run.end))
		mode = REGION_MODE_BOTH;
	return fit_grower(search, region_range_clip(run, search->window), mode);
}

static const struct pass first_fit = { SAFE | THREATENED, pick_top };
static const struct pass safe_block = { SAFE, pick_safe_block };
static const struct pass safe_run = { SAFE, pick_safe_top };
static const struct pass far_end = { THREATENED, pick_far_end };
static const struct pass grower_block = { SAFE | THREATENED, pick_grower_block };
static const struct pass grower_run = { SAFE | THREATENED, pick_grower_run };

static bool is_constrained(const struct search *search)
{
	return search->align > 1 || search->cell != REGION_NO_CELL;
}

static bool has_stopped(const struct search *search)
{
	return search->fit.steps < 0;
}

static struct region_buddy_entry *find_run(struct search *search, enum region_buddy_view view,
					  u32 top, u32 length, u32 orders)
{
	if (search->fit.way >= 0)
		return region_fit_find(&search->fit, view, top, length, orders);
	return region_buddy_find(&search->layout->buddy, view, top, length, orders);
}

/* Whether the constraints leave the body no place but a whole buddy block. */
static bool must_be_block(const struct search *search)
{
	u64 size = search->size;

	return is_power_of_2(size) && !search->guard && !search->lead &&
	       (search->align >= size || search->cell == size);
}

/*
 * The highest run that begins at or below @top and is worth trying: one with a
 * block of one of @orders or, given none, one that is long enough.
 */
static struct region_buddy_entry *next_run(struct search *search,
					  const struct pass *pass, u32 top,
					  u32 orders)
{
	struct region_buddy_entry *safe = NULL, *threatened = NULL;
	u32 length;

	/* The tree knows which runs have such a block, and passes over the others unaided. */
	if (!orders && is_constrained(search) && must_be_block(search))
		orders = -search->size;
	length = orders ? U32_MAX : search->size + 2 * search->guard;

	if (pass->views & SAFE)
		safe = find_run(search, REGION_BUDDY_SAFE, top, length, orders);
	if (pass->views & THREATENED)
		threatened = find_run(search, REGION_BUDDY_THREATENED, top, length, orders);
	if (!safe || (threatened && threatened->end > safe->end))
		return threatened;
	return safe;
}

static bool search_part(struct search *search, const struct pass *pass,
			   u32 orders)
{
	s64 top = search->part.end - 1;

	while (top >= 0) {
		search->below = next_run(search, pass, top, orders);
		/* A search that has stopped may have missed a better run, so it takes none. */
		if (has_stopped(search) || !search->below ||
		    search->below->above->start <= search->part.start)
			return false;

		search->start = pass->pick(search);
		if (search->start >= 0)
			return true;

		if (search->fit.way < 0 && is_constrained(search))
			search->fit.steps--;

		/* Step over the runs that have no legal start in them. */
		top = legal_down(search, (s64)search->below->end - 1);
	}
	return false;
}

/* Make one pass over the window, in search order. */
static bool search_area(struct search *search, const struct pass *pass,
			u32 orders)
{
	const struct region_layout *layout = search->layout;
	u32 i;

	for (i = 0; i < layout->nr_order && !has_stopped(search); i++) {
		search->part = region_range_clip(layout->order[i],
						    search->window);
		if (search->part.start < search->part.end &&
		    search_part(search, pass, orders))
			return true;
	}
	return false;
}

/* Make a pass with the body aligned to its own size, a power of two. */
static bool search_natural(struct search *search, const struct pass *pass,
			   u32 orders)
{
	u64 align = search->align;
	bool found;

	search->align = max_t(u64, align, search->size);
	found = search_area(search, pass, orders);
	search->align = align;
	return found;
}

static bool place_fixed(struct search *search)
{
	const struct region_buddy *buddy = &search->layout->buddy;
	u32 big_enough = 0, sizes;

	/* As a mask of block sizes, the negative of a power of two is "this or more". */
	if (is_power_of_2(search->size) && !search->guard)
		big_enough = -search->size;

	/* First the buddy rule: the smallest block that fits, so that large ones stay whole. */
	sizes = region_buddy_root(buddy, REGION_BUDDY_SAFE).orders & big_enough;
	for (; sizes; sizes &= sizes - 1) {
		search->block = BIT(__ffs(sizes));
		if (search_natural(search, &safe_block, search->block))
			return true;
	}

	/* Then exactly its length, from any space that is in no grower's way. */
	if (search_area(search, &safe_run, 0))
		return true;

	/*
	 * Only threatened runs are left. These passes see each of them whole,
	 * so if the last one fails, there is no place.
	 */
	if (big_enough && search_natural(search, &far_end, big_enough))
		return true;
	return search_area(search, &far_end, 0);
}

static bool place_grower(struct search *search, u64 boundary)
{
	u64 footprint = search->size + 2 * search->guard;
	u64 most = region_buddy_longest(&search->layout->buddy);

	most = min(most, region_range_size(search->window));
	if (boundary)
		most = min(most, boundary);

	/* The largest block first, so that growers halve the space between them. */
	for (search->block = rounddown_pow_of_two(most); search->block >= footprint;
	     search->block /= 2)
		if (search_area(search, &grower_block, -search->block))
			return true;
	return search_area(search, &grower_run, 0);
}

/* A place that suits one length suits every shorter one, so bisect. */
static bool place_largest(struct search *search, u64 most)
{
	s64 least = search->size, fits = least - 1, fails;

	most = min(most, region_buddy_longest(&search->layout->buddy) -
			 2 * search->guard);
	most = min(most, region_range_size(search->window));
	fails = min(most, search->cell) + 1;

	/* Begin at the top: without constraints, that guess is right. */
	for (search->size = fails - 1; search->size > fits;
	     search->size = (fits + fails) / 2) {
		if (search_area(search, &first_fit, 0))
			fits = search->size;
		else
			fails = search->size;
	}

	search->size = fits;
	return fits >= least && search_area(search, &first_fit, 0);
}

/* The shortest window that has a place has only the lowest one, so bisect its end. */
static bool place_lowest(struct search *search)
{
	u64 fits = search->window.end, fails = search->window.start + search->size - 1;

	while (fits - fails > 1) {
		search->window.end = (fits + fails) / 2;
		if (search_area(search, &first_fit, 0))
			fits = search->window.end;
		else
			fails = search->window.end;
	}

	search->window.end = fits;
	return search_area(search, &first_fit, 0);
}

static int place_at(struct search *search,
		    const struct region_placement *request)
{
	const struct region_layout *layout = search->layout;
	s64 start = request->at - search->lead;
	s64 end = start + search->size;

	if (start < 0 || end > (s64)layout->units)
		return -ERANGE;
	if ((request->flags & REGION_ALLOC_NO_STRADDLE) &&
	    overhang(search, start, BIT_ULL(layout->bank_shift)))
		return -EXDEV;
	if (legal_down(search, start) != start ||
	    start < (s64)search->window.start || end > (s64)search->window.end)
		return -EADDRNOTAVAIL;
	if ((u64)search->size > request->budget)
		return -EDQUOT;

	search->below = region_buddy_before(&layout->buddy, start);
	search->start = start;
	return end > search->below->above->start ? -EADDRINUSE : 0;
}

/* Use the fit cache if it knows the constraint, or if the search has proved to be long. */
static void choose_way(struct search *search, struct region_fit_cache *cache,
		       const struct region_placement *request)
{
	struct region_fit_key key = {
		.align = search->align,
		.lead = search->lead & (search->align - 1),
		.cell = search->cell,
		.guard = search->guard,
	};

	search->fit = (struct region_fit_search){ cache, -ENOENT, BLIND_STEPS };
	if (!is_constrained(search) && !request->long_search)
		return;
	if (request->mode != REGION_MODE_FIXED && !request->lowest &&
	    !(request->flags & (REGION_ALLOC_LARGEST | REGION_ALLOC_FIRST_FIT)))
		key.grower_size = search->size;
	search->fit.way = region_fit_lookup(cache, &key, request->long_search);
	if (search->fit.way >= 0)
		search->fit.steps = CACHED_STEPS;
}

static int place_anywhere(struct search *search, struct region_layout *layout,
			  const struct region_placement *request)
{
	u64 footprint = search->size + 2 * search->guard;
	bool found;

	/* The order picks the error: one that no quota would cure, the quota, a full area. */
	if (footprint > layout->units)
		return -ENOSPC;
	if (footprint > request->budget)
		return -EDQUOT;
	if (footprint > layout->free)
		return -ENOSPC;

	if (request->flags & REGION_ALLOC_IN_BANK)
		search->window = region_range_clip(search->window,
				region_place_bank(layout, request->bank));
	if (footprint > region_buddy_longest(&layout->buddy) || (u64)search->size > search->cell ||
	    search->window.start + search->size > search->window.end)
		return -EADDRNOTAVAIL;

	choose_way(search, &layout->fits, request);
	if (request->flags & REGION_ALLOC_LARGEST)
		found = place_largest(search,
				      min(request->max ?: U64_MAX,
					  request->budget - 2 * search->guard));
	else if (request->lowest)
		found = place_lowest(search);
	else if (request->flags & REGION_ALLOC_FIRST_FIT)
		found = search_area(search, &first_fit, 0);
	else if (request->mode == REGION_MODE_FIXED)
		found = place_fixed(search);
	else
		found = place_grower(search, request->boundary);
	if (found)
		return 0;
	return has_stopped(search) ? -EINPROGRESS : -EADDRNOTAVAIL;
}

/**
 * region_place() - choose a place for a request
 * @layout: the layout
 * @request: the request
 * @spot: set to the place, on success
 *
 * Return: 0, or an error as for region_layout_place().
 */
int region_place(struct region_layout *layout,
		 const struct region_placement *request,
		 struct region_spot *spot)
{
	struct search search = {
		.layout = layout,
		.mode = request->mode,
		.size = max(request->length, request->capacity),
		.guard = !!(request->flags & REGION_ALLOC_REDZONE),
		.align = request->align ?: 1,
		.cell = request->boundary ?: REGION_NO_CELL,
		.window.start = request->window.start,
		.window.end = min(request->window.end, layout->units),
	};
	u64 length = request->length;
	int err;

	if (search.window.start >= search.window.end)
		return -ERANGE;
	if (request->flags & REGION_ALLOC_NO_STRADDLE)
		search.cell = min(search.cell, BIT_ULL(layout->bank_shift));
	if (request->flags & REGION_ALLOC_WHOLE_BLOCK)
		search.size = BIT_ULL(fls64(search.size - 1));
	if (request->mode == REGION_MODE_BACKWARD)
		search.lead = search.size - length;

	if (request->flags & REGION_ALLOC_AT)
		err = place_at(&search, request);
	else
		err = place_anywhere(&search, layout, request);
	if (err)
		return err;

	if (request->flags & REGION_ALLOC_LARGEST)
		length = search.size;
	spot->below = search.below;
	spot->body.start = search.start;
	spot->body.end = search.start + search.size;
	spot->used.start = search.start + search.lead;
	spot->used.end = spot->used.start + length;
	return 0;
}
