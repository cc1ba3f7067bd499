/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * The layout of an area: which units each region has, and what they are for.
 *
 * Positions are unit numbers from the start of the area. Nothing here sleeps
 * or allocates, except init and destroy, and nothing locks: the caller
 * serialises all calls on one layout. A refused call changes nothing.
 */
#ifndef REGION_LAYOUT_H
#define REGION_LAYOUT_H

#include <linux/types.h>

#include "buddy.h"
#include "fit.h"

#define REGION_MAX_BANKS	4096

/**
 * struct region_layout - the allocator of one area; must not be moved
 * @units: the size of the area
 * @free: how many units no span has, threatened ones included
 * @banks: the number of banks, of which the first and last may be partial
 * @bank_shift: log2 of the units in a bank
 * @origin: added to a unit number to judge its alignment and its bank
 * @order: the search order, as ranges that are each searched from the top.
 *	Banks that follow each other downwards share one.
 * @nr_order: how many there are; 1 for the default order
 * @buddy: the free runs
 * @fits: which of them suit the constraints that were hard to meet
 *
 * The first three fields may be read. The rest are private.
 */
struct region_layout {
	u64 units;
	u64 free;
	u32 banks;
	u32 bank_shift;
	u64 origin;
	struct region_range *order;
	u32 nr_order;
	struct region_buddy buddy;
	struct region_fit_cache fits;
};

/**
 * struct region_span - the units of one region; must not be moved while placed
 * @used: the present length
 * @footprint: all that it takes from the area, with capacity and redzones
 * @extent: what @used never leaves. Set at placement; excludes redzones.
 * @max: the greatest length; the size of @extent if none was given
 * @mode: a REGION_MODE_* value
 * @redzone: whether a unit on each side of @used is a redzone
 * @kept_start: the start of the capacity that trimming leaves alone
 * @kept_end: its end; the range is empty if none was asked for
 * @entry: its place in the tree
 *
 * The fields up to @redzone may be read. The rest are private.
 */
struct region_span {
	struct region_range used;
	struct region_range footprint;
	struct region_range extent;
	u64 max;
	u8 mode;
	bool redzone;
	u32 kept_start;
	u32 kept_end;
	struct region_buddy_entry entry;
};

/**
 * struct region_placement - a request for units
 * @flags: REGION_ALLOC_* bits; those that do not concern placement are ignored
 * @mode: a REGION_MODE_* value
 * @bank: with REGION_ALLOC_IN_BANK, a bank of the area
 * @length: at least 1; with REGION_ALLOC_LARGEST, the least that will do
 * @capacity: units to take however short the region gets, at least @length.
 *	With 0, trimming gives back all that is not used.
 * @max: the greatest length, at least @length and @capacity; 0 for none
 * @at: with REGION_ALLOC_AT, the first unit used, whatever the mode
 * @align: the alignment of the first unit used: 0 or a power of two
 * @boundary: 0, or a power of two whose multiples the region never crosses
 * @window: the units that the region never leaves; its redzones may
 * @budget: the most units it may take
 * @lowest: take the lowest place that fits, whatever the mode and the search order
 * @long_search: it has had -EINPROGRESS, and may take a way of the fit cache. The
 *	caller lets one request at a time do so, or they could undo each other's work.
 *
 * The caller has checked these rules, that no number but @budget and @window
 * passes 2^62, and that the flags agree: AT excludes REDZONE, IN_BANK, LARGEST
 * and FIRST_FIT, and LARGEST excludes WHOLE_BLOCK and a capacity.
 */
struct region_placement {
	u32 flags;
	u32 mode;
	u32 bank;
	u64 length;
	u64 capacity;
	u64 max;
	u64 at;
	u64 align;
	u64 boundary;
	struct region_range window;
	u64 budget;
	bool lowest;
	bool long_search;
};

/* Widen some units of @span by its redzones. */
static inline struct region_range
region_span_guarded(const struct region_span *span, struct region_range units)
{
	return (struct region_range){ units.start - span->redzone,
				      units.end + span->redzone };
}

int region_layout_init(struct region_layout *layout, u64 origin, u64 units,
		       unsigned int bank_shift);
void region_layout_destroy(struct region_layout *layout);

int region_layout_place(struct region_layout *layout,
			const struct region_placement *request,
			struct region_span *span);
void region_layout_remove(struct region_layout *layout,
			  struct region_span *span);
int region_layout_grow(struct region_layout *layout, struct region_span *span,
		       struct region_range used, bool no_straddle, u64 budget);
void region_layout_shrink(struct region_layout *layout,
			  struct region_span *span, struct region_range used);
void region_layout_trim(struct region_layout *layout, struct region_span *span);

struct region_span *region_layout_status(struct region_layout *layout, u64 unit,
					 u32 *state, u64 *end);
struct region_span *region_layout_next(struct region_layout *layout, u64 unit);
u64 region_layout_largest(const struct region_layout *layout);
void region_layout_count_blocks(const struct region_layout *layout, u64 *counts,
				unsigned int orders);

void region_layout_get_order(const struct region_layout *layout, u32 *order);
int region_layout_set_order(struct region_layout *layout, const u32 *order);

int region_layout_check(struct region_layout *layout);

#endif /* REGION_LAYOUT_H */
