// SPDX-License-Identifier: GPL-2.0-only
/*
 * The layout of an area: the life of a span, the state of a unit, and the order
 * in which banks are searched.
 *
 *	   backward              forward or both           fixed
 *	. . ~ ~ r r Z u u Z      Z u u Z r r ~ ~ . .      u u u f
 *
 *	u used   Z redzone   r reserved   f fragment   ~ threatened   . free
 */
#include <linux/bitmap.h>
#include <linux/errno.h>
#include <linux/kernel.h>
#include <linux/mm.h>

#include "layout.h"
#include "place.h"

static struct region_span *span_of(struct region_layout *layout,
				   struct region_buddy_entry *entry)
{
	if (entry == &layout->buddy.floor || entry == &layout->buddy.ceiling)
		return NULL;
	return container_of(entry, struct region_span, entry);
}

/* Where @span would be if each end that may move went as far as it could. */
static struct region_range span_limits(const struct region_span *span)
{
	struct region_range limits = span->used;

	if (span->mode & REGION_MODE_BACKWARD)
		limits.start = span->used.end - min(span->used.end, span->max);
	if (span->mode & REGION_MODE_FORWARD)
		limits.end = span->used.start + span->max;
	return region_range_clip(limits, span->extent);
}

/* The units that @span has or could come to have. */
static struct region_range span_reach(const struct region_span *span)
{
	return region_range_hull(span->footprint,
				 region_span_guarded(span, span_limits(span)));
}

static __always_inline void span_link(struct region_layout *layout, struct region_span *span,
				      struct region_range reach, struct region_buddy_entry *below)
{
	span->entry.start = span->footprint.start;
	span->entry.end = span->footprint.end;
	span->entry.low = reach.start;
	span->entry.high = reach.end;
	layout->free -= region_range_size(span->footprint);
	region_buddy_link(&layout->buddy, &span->entry, below);
	region_fit_changed(&layout->fits, &span->entry);
}

/* Change a span in place. @footprint must not reach either neighbour. */
static void span_change(struct region_layout *layout, struct region_span *span,
			struct region_range used, struct region_range footprint)
{
	/* Unlinking leaves entry.below valid, so the span goes back in the same place. */
	region_layout_remove(layout, span);
	span->used = used;
	span->footprint = footprint;
	span_link(layout, span, span_reach(span), span->entry.below);
}

/**
 * region_layout_init() - set up an empty layout
 * @layout: the layout
 * @origin: the absolute number of unit 0. Alignment, boundaries, buddy blocks
 *	and the edges of banks all apply to @origin + unit.
 * @units: the size of the area
 * @bank_shift: log2 of the units in a bank
 *
 * Context: may sleep.
 * Return: 0; -EINVAL for no units, more than %REGION_MAX_UNITS, or more than
 * %REGION_MAX_BANKS banks; or -ENOMEM.
 */
int region_layout_init(struct region_layout *layout, u64 origin, u64 units,
		       unsigned int bank_shift)
{
	u64 last_bank;
	int err;

	if (!units || units > REGION_MAX_UNITS || bank_shift > 62)
		return -EINVAL;
	last_bank = ((origin & (BIT_ULL(bank_shift) - 1)) + units - 1) >>
		    bank_shift;
	if (last_bank >= REGION_MAX_BANKS)
		return -EINVAL;

	layout->units = units;
	layout->free = units;
	layout->banks = last_bank + 1;
	layout->bank_shift = bank_shift;
	layout->origin = origin;
	layout->order = kvcalloc(layout->banks, sizeof(*layout->order),
				     GFP_KERNEL);
	if (!layout->order)
		return -ENOMEM;
	layout->order[0].end = units;
	layout->nr_order = 1;

	err = region_buddy_init(&layout->buddy, origin, units);
	if (err)
		goto err_order;
	err = region_fit_init(&layout->fits, &layout->buddy, origin);
	if (err)
		goto err_buddy;
	return 0;

err_buddy:
	region_buddy_destroy(&layout->buddy);
err_order:
	kvfree(layout->order);
	return err;
}

/**
 * region_layout_destroy() - free a layout's memory
 * @layout: a layout that was set up; spans still in it are not touched
 *
 * Context: may sleep.
 */
void region_layout_destroy(struct region_layout *layout)
{
	region_fit_destroy(&layout->fits);
	region_buddy_destroy(&layout->buddy);
	kvfree(layout->order);
}

/* Work out how far a new span may ever go. */
static void span_set_extent(const struct region_layout *layout,
			    struct region_span *span,
			    const struct region_placement *request)
{
	struct region_range bounds = { span->redzone,
				       layout->units - span->redzone };

	bounds = region_range_clip(bounds, request->window);
	if (request->boundary)
		bounds = region_range_clip(bounds,
				region_place_cell(layout, span->used.start,
						  request->boundary));

	/*
	 * Cut the bounds down to what the maximum lets it reach. With no maximum
	 * given, the extent that results is the greatest length.
	 */
	span->extent = bounds;
	span->max = request->max ?: layout->units;
	span->extent = span_limits(span);
	span->max = request->max ?: region_range_size(span->extent);
}

/* Out of line, so that plain requests do not pay for its stack frame. */
static noinline int place_in_full(struct region_layout *layout,
				  const struct region_placement *request,
				  struct region_span *span)
{
	struct region_spot spot;
	int err;

	err = region_place(layout, request, &spot);
	if (err)
		return err;

	span->mode = request->mode;
	span->redzone = request->flags & REGION_ALLOC_REDZONE;
	span->used = spot.used;
	span->footprint = region_span_guarded(span, spot.body);
	span->kept_start = 0;
	span->kept_end = 0;
	if (request->capacity || (request->flags & REGION_ALLOC_WHOLE_BLOCK)) {
		span->kept_start = spot.body.start;
		span->kept_end = spot.body.end;
	}
	span_set_extent(layout, span, request);
	span_link(layout, span, span_reach(span), spot.below);
	return 0;
}

/**
 * region_layout_place() - find units for a new span
 * @layout: the layout
 * @request: what is wanted
 * @span: filled in and linked, on success
 *
 * Return:
 * * 0 on success
 * * -ENOSPC if fewer units are free than it would take
 * * -EADDRNOTAVAIL if enough are, but no run meets the constraints; or if
 *   @request->at breaks its own alignment, boundary or window
 * * -EDQUOT if it would pass the budget, though not the size of the area
 * * -ERANGE if the window has no unit of the area, or @request->at leaves it
 * * -EXDEV if @request->at straddles banks and must not
 * * -EADDRINUSE if @request->at overlaps another span
 * * -EINPROGRESS if an alignment or a boundary has made the search long. Let others
 *   have the layout, and call again with @request->long_search set.
 */
int region_layout_place(struct region_layout *layout,
			const struct region_placement *request,
			struct region_span *span)
{
	struct region_buddy_entry *below;
	struct region_range used;

	below = region_place_plain(layout, request, &used.start);
	if (!below)
		return place_in_full(layout, request, span);

	used.end = used.start + request->length;
	span->used = used;
	span->footprint = used;
	span->extent = used;
	span->max = request->max ?: request->length;
	span->mode = REGION_MODE_FIXED;
	span->redzone = false;
	span->kept_start = 0;
	span->kept_end = 0;
	span_link(layout, span, used, below);
	return 0;
}

/**
 * region_layout_remove() - give back all that a span has
 * @layout: the layout
 * @span: a span placed in it, whose public fields stay as they were
 */
void region_layout_remove(struct region_layout *layout,
			  struct region_span *span)
{
	layout->free += region_range_size(span->footprint);
	region_buddy_unlink(&layout->buddy, &span->entry);
	region_fit_changed(&layout->fits, &span->entry);
}

/* Whether @used has an end in a bank that @span does not use yet. */
static bool enters_bank(const struct region_layout *layout,
			const struct region_span *span, struct region_range used)
{
	u64 size = BIT_ULL(layout->bank_shift);

	return used.start < region_place_cell(layout, span->used.start, size).start ||
	       used.end > region_place_cell(layout, span->used.end - 1, size).end;
}

/**
 * region_layout_grow() - lengthen a span, taking adjoining units as needed
 * @layout: the layout
 * @span: the span
 * @used: its new range, which contains the old one. A start that has wrapped
 *	below 0 counts as outside the area.
 * @no_straddle: refuse to carry an end over the edge of a bank
 * @budget: the most units it may have, if it has to take any
 *
 * Return:
 * * 0 on success
 * * -ERANGE if it or a redzone would leave the area
 * * -EFBIG if it would pass its greatest length, or leave its extent
 * * -EXDEV if @no_straddle forbids it
 * * -EDQUOT if it would pass @budget
 * * -EADDRINUSE if another span is in the way
 */
int region_layout_grow(struct region_layout *layout, struct region_span *span,
		       struct region_range used, bool no_straddle, u64 budget)
{
	struct region_range footprint;

	if (used.start >= used.end || used.start < span->redzone ||
	    used.end > layout->units - span->redzone)
		return -ERANGE;
	if (region_range_size(used) > span->max ||
	    !region_range_contains(span->extent, used))
		return -EFBIG;
	if (no_straddle && enters_bank(layout, span, used))
		return -EXDEV;

	footprint = region_range_hull(span->footprint, region_span_guarded(span, used));
	/* Growing within its own footprint costs nothing, even over the budget. */
	if (region_range_size(footprint) > max(budget, region_range_size(span->footprint)))
		return -EDQUOT;
	if (footprint.start < span->entry.below->end ||
	    footprint.end > span->entry.above->start)
		return -EADDRINUSE;

	span_change(layout, span, used, footprint);
	return 0;
}

/**
 * region_layout_shrink() - shorten a span, but keep the cut units
 * @layout: the layout
 * @span: the span
 * @used: its new range: inside the old one, and not empty
 *
 * The cut units stay reserved until region_layout_trim(), since the caller may
 * have to wait for I/O to let go of them.
 */
void region_layout_shrink(struct region_layout *layout,
			  struct region_span *span, struct region_range used)
{
	span_change(layout, span, used, span->footprint);
}

/**
 * region_layout_trim() - give back what a span no longer needs
 * @layout: the layout
 * @span: the span
 *
 * It keeps its used units, its redzones and the capacity it was placed with.
 * One that has moved right out of that capacity, by growing at one end and
 * shrinking at the other, loses it. So shrinking a span to its old range and
 * trimming it undoes region_layout_grow().
 */
void region_layout_trim(struct region_layout *layout, struct region_span *span)
{
	struct region_range kept = { span->kept_start, span->kept_end };
	struct region_range body = span->used;

	if (kept.start < body.end && body.start < kept.end) {
		body = region_range_hull(body, kept);
	} else {
		span->kept_start = 0;
		span->kept_end = 0;
	}
	span_change(layout, span, span->used, region_span_guarded(span, body));
}

static u32 footprint_state(const struct region_span *span, u64 unit, u64 *end)
{
	struct region_range guarded = region_span_guarded(span, span->used);

	if (unit < guarded.start || unit >= guarded.end) {
		*end = unit < guarded.start ? guarded.start : span->footprint.end;
		if (span->mode == REGION_MODE_FIXED)
			return REGION_STATE_INTERNAL_FRAG;
		return REGION_STATE_RESERVED;
	}
	if (unit < span->used.start || unit >= span->used.end) {
		*end = unit + 1;
		return REGION_STATE_REDZONE;
	}
	*end = span->used.end;
	return REGION_STATE_ALLOCATED;
}

/**
 * region_layout_status() - say what a unit is for
 * @layout: the layout
 * @unit: a unit of the area
 * @state: set to a REGION_STATE_* value
 * @end: set to the first later unit whose state or span is different
 *
 * A unit that both its neighbours could grow into is put down to the nearer.
 *
 * Return: the span that has or threatens it, or NULL if it is free.
 */
struct region_span *region_layout_status(struct region_layout *layout, u64 unit,
					 u32 *state, u64 *end)
{
	struct region_buddy_entry *below = region_buddy_before(&layout->buddy, unit);
	struct region_range safe = region_buddy_safe_run(below);
	struct region_range run = region_buddy_run(below);
	struct region_span *above = span_of(layout, below->above);

	if (unit >= run.end) {
		*state = footprint_state(above, unit, end);
		return above;
	}

	/* The threats overlap: part them as near to the middle as both can reach. */
	if (safe.start > safe.end) {
		safe.start = clamp((run.start + run.end) / 2, safe.end, safe.start);
		safe.end = safe.start;
	}

	*state = REGION_STATE_THREATENED;
	if (unit < safe.start) {
		*end = safe.start;
		return span_of(layout, below);
	}
	if (unit >= safe.end) {
		*end = run.end;
		return above;
	}
	*state = REGION_STATE_FREE;
	*end = safe.end;
	return NULL;
}

/**
 * region_layout_next() - find the first span that ends after a unit
 * @layout: the layout
 * @unit: any number
 *
 * Return: the span that has @unit, or else the next one up, or else NULL.
 */
struct region_span *region_layout_next(struct region_layout *layout, u64 unit)
{
	if (unit >= layout->units)
		return NULL;
	return span_of(layout, region_buddy_before(&layout->buddy, unit)->above);
}

/**
 * region_layout_largest() - measure the longest free run
 * @layout: the layout
 *
 * Return: its length, threatened units included; 0 if the area is full.
 */
u64 region_layout_largest(const struct region_layout *layout)
{
	return region_buddy_longest(&layout->buddy);
}

/**
 * region_layout_count_blocks() - count the maximal free buddy blocks
 * @layout: the layout
 * @counts: entry n is set to the number of blocks of 2^n units
 * @orders: the number of entries; larger blocks are left out
 */
void region_layout_count_blocks(const struct region_layout *layout, u64 *counts,
				unsigned int orders)
{
	unsigned int order;

	for (order = 0; order < orders; order++)
		counts[order] = order < REGION_BUDDY_ORDERS ? layout->buddy.blocks[order] : 0;
}

static u32 bank_of(const struct region_layout *layout, u64 unit)
{
	u64 offset = region_place_offset(layout, 0, BIT_ULL(layout->bank_shift));

	return (offset + unit) >> layout->bank_shift;
}

/**
 * region_layout_get_order() - read the order in which banks are searched
 * @layout: the layout
 * @order: set to @layout->banks bank numbers, the first searched first
 */
void region_layout_get_order(const struct region_layout *layout, u32 *order)
{
	u32 i, bank;

	for (i = 0; i < layout->nr_order; i++) {
		bank = bank_of(layout, layout->order[i].end - 1) + 1;
		while (bank > bank_of(layout, layout->order[i].start))
			*order++ = --bank;
	}
}

/**
 * region_layout_set_order() - set the order in which banks are searched
 * @layout: the layout
 * @order: @layout->banks bank numbers, the first to search first
 *
 * Return: 0, or -EINVAL unless @order names every bank once.
 */
int region_layout_set_order(struct region_layout *layout, const u32 *order)
{
	DECLARE_BITMAP(seen, REGION_MAX_BANKS) = {};
	struct region_range bank;
	u32 i, count = 0;

	for (i = 0; i < layout->banks; i++)
		if (order[i] >= layout->banks ||
		    __test_and_set_bit(order[i], seen))
			return -EINVAL;

	for (i = 0; i < layout->banks; i++) {
		bank = region_place_bank(layout, order[i]);
		/* The bank just below the last one only lengthens its range. */
		if (i && order[i] + 1 == order[i - 1])
			layout->order[count - 1].start = bank.start;
		else
			layout->order[count++] = bank;
	}
	layout->nr_order = count;
	return 0;
}

static bool span_is_sound(const struct region_span *span)
{
	struct region_range kept = { span->kept_start, span->kept_end };
	const struct region_buddy_entry *entry = &span->entry;
	struct region_range reach = span_reach(span);

	if (kept.end &&
	    !region_range_contains(span->footprint, region_span_guarded(span, kept)))
		return false;
	return span->used.start < span->used.end &&
	       region_range_size(span->used) <= span->max &&
	       region_range_contains(span->extent, span->used) &&
	       region_range_contains(span->footprint, region_span_guarded(span, span->used)) &&
	       entry->start == span->footprint.start && entry->end == span->footprint.end &&
	       entry->low == reach.start && entry->high == reach.end;
}

/**
 * region_layout_check() - verify every invariant
 * @layout: the layout
 *
 * This takes time in proportion to the size of the area.
 *
 * Return: 0, or -EUCLEAN if the layout is damaged.
 */
int region_layout_check(struct region_layout *layout)
{
	struct region_span *span;
	u64 taken = 0, ordered = 0;
	u32 i;

	if (!region_buddy_is_sound(&layout->buddy))
		return -EUCLEAN;

	for (span = span_of(layout, layout->buddy.floor.above); span;
	     span = span_of(layout, span->entry.above)) {
		if (!span_is_sound(span))
			return -EUCLEAN;
		taken += region_range_size(span->footprint);
	}
	for (i = 0; i < layout->nr_order; i++)
		ordered += region_range_size(layout->order[i]);

	if (taken + layout->free != layout->units || ordered != layout->units)
		return -EUCLEAN;
	return 0;
}
