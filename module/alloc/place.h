/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Placement: choosing where a request goes. Nothing here changes a span or a run.
 */
#ifndef REGION_PLACE_H
#define REGION_PLACE_H

#include <linux/limits.h>
#include <linux/log2.h>
#include <linux/minmax.h>
#include <uapi/linux/region.h>

#include "layout.h"

/* The flags that have a say in placement. */
#define REGION_PLACE_FLAGS                                                   \
	(REGION_ALLOC_AT | REGION_ALLOC_IN_BANK | REGION_ALLOC_LARGEST |     \
	 REGION_ALLOC_FIRST_FIT | REGION_ALLOC_NO_STRADDLE |                 \
	 REGION_ALLOC_WHOLE_BLOCK | REGION_ALLOC_REDZONE)

/**
 * struct region_spot - the place chosen for a request
 * @below: the entry whose free run it lies in
 * @used: the units of its length
 * @body: those and the rest of its capacity, without redzones
 */
struct region_spot {
	struct region_buddy_entry *below;
	struct region_range used;
	struct region_range body;
};

int region_place(struct region_layout *layout,
		 const struct region_placement *request,
		 struct region_spot *spot);

/* How far @unit is past a multiple of @size, which is a power of two. */
static inline u64 region_place_offset(const struct region_layout *layout,
				      u64 unit, u64 size)
{
	return (layout->origin + unit) & (size - 1);
}

/* The aligned range of @size units around @unit, cut to the area. */
static inline struct region_range
region_place_cell(const struct region_layout *layout, u64 unit, u64 size)
{
	u64 offset = region_place_offset(layout, unit, size);

	return (struct region_range){ unit - min(unit, offset),
				      min(unit + size - offset, layout->units) };
}

static inline struct region_range
region_place_bank(const struct region_layout *layout, u32 bank)
{
	/* A whole number of banks from unit 0 is in the bank, if in the area. */
	u64 unit = min((u64)bank << layout->bank_shift, layout->units - 1);

	return region_place_cell(layout, unit, BIT_ULL(layout->bank_shift));
}

/**
 * region_place_plain() - a short cut for the commonest request
 * @layout: the layout
 * @request: any request
 * @start: set to the first unit, on success
 *
 * A fixed region with nothing but a length, which fits in safe space under the
 * default search order, needs one descent of the tree and no more. It lands
 * where region_place() would put it.
 *
 * Return: the entry whose run it lies in, or NULL to call region_place().
 */
static inline struct region_buddy_entry *
region_place_plain(const struct region_layout *layout,
		   const struct region_placement *request, u64 *start)
{
	const struct region_buddy *buddy = &layout->buddy;
	struct region_buddy_summary safe;
	struct region_buddy_blocks blocks;
	struct region_buddy_entry *below;
	u64 length = request->length;
	struct region_range run;
	u32 size;

	safe = region_buddy_root(buddy, REGION_BUDDY_SAFE);
	if ((request->flags & REGION_PLACE_FLAGS) ||
	    request->mode != REGION_MODE_FIXED || request->capacity || request->lowest ||
	    request->align > 1 || request->boundary || request->window.start ||
	    request->window.end < layout->units || layout->nr_order > 1 ||
	    length > request->budget || length >= safe.too_long)
		return NULL;

	if (!is_power_of_2(length) || safe.orders < length) {
		below = region_buddy_first_run(buddy, length);
		*start = region_buddy_safe_run(below).end - length;
		return below;
	}

	/* The smallest size of block, from @length up, that some run has. */
	size = BIT(__ffs(safe.orders & -length));
	below = region_buddy_first_block(buddy, size);
	run = region_buddy_safe_run(below);
	blocks = region_buddy_split(buddy, run);
	if (blocks.falling & size)
		*start = region_buddy_falling(run, blocks, size).end - length;
	else
		*start = region_buddy_rising(run, blocks, size).end - length;
	return below;
}

#endif /* REGION_PLACE_H */
