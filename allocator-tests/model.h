/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * A naive model of the allocator. It records the holder of every unit, and
 * places a request by scoring every position: slow, but with no tree, no
 * summaries and no short cuts to get wrong.
 */
#ifndef REGION_TEST_MODEL_H
#define REGION_TEST_MODEL_H

#include <linux/limits.h>
#include <uapi/linux/region.h>

#include "module/alloc/layout.h"

#define MODEL_UNITS	600
#define MODEL_SPANS	80
#define MODEL_NONE	(-1)

/**
 * struct model_span - as &struct region_span
 * @used: the present length
 * @footprint: all that it takes; empty if this slot is not in use
 * @extent: what @used never leaves
 * @kept: the capacity asked for; empty if none
 * @max: the greatest length
 * @mode: the growth mode
 * @redzone: the units of redzone on each side
 */
struct model_span {
	struct region_range used;
	struct region_range footprint;
	struct region_range extent;
	struct region_range kept;
	u64 max;
	u32 mode;
	u32 redzone;
};

/**
 * struct model_unit - what is known of one unit; spans are slots or MODEL_NONE
 * @holder: the span that holds it
 * @from_below: the span that could grow up into it
 * @from_above: the span that could grow down into it
 * @run: the free run that it is in; empty if it is taken
 * @safe_run: likewise, of units that nothing threatens
 */
struct model_unit {
	int holder;
	int from_below;
	int from_above;
	struct region_range run;
	struct region_range safe_run;
};

/**
 * struct model - an area
 * @origin: as for region_layout_init()
 * @units: likewise
 * @bank_shift: likewise
 * @rank: for each bank, its place in the search order
 * @spans: the spans, by slot
 * @unit: derived from @spans after every change
 * @free: likewise
 */
struct model {
	u64 origin;
	u64 units;
	unsigned int bank_shift;
	u32 rank[MODEL_UNITS];
	struct model_span spans[MODEL_SPANS];
	struct model_unit unit[MODEL_UNITS];
	u64 free;
};

void model_init(struct model *model, u64 origin, u64 units,
		unsigned int bank_shift);
int model_place(struct model *model, const struct region_placement *request,
		int slot);
void model_remove(struct model *model, int slot);
int model_grow(struct model *model, int slot, struct region_range used,
	       bool no_straddle, u64 budget);
void model_shrink(struct model *model, int slot, struct region_range used);
void model_trim(struct model *model, int slot);
u32 model_state(const struct model *model, u64 unit, int *slot);
u32 model_bank(const struct model *model, u64 unit);
struct region_range model_block(const struct model *model,
				struct region_range run, u64 unit);

#endif /* REGION_TEST_MODEL_H */
