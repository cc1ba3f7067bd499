// SPDX-License-Identifier: GPL-2.0-only
/*
 * The test rig: see rig.h.
 */
#include <linux/errno.h>
#include <linux/string.h>

#include "rig.h"

/* One short of what the largest area can have, to show that none spills. */
#define COUNTED_ORDERS	9

struct rig rig;

const struct region_placement *rig_request(struct region_placement *request)
{
	request->window.end = request->window.end ?: U64_MAX;
	request->budget = request->budget ?: U64_MAX;
	return request;
}

static int slot_of(const struct region_span *span)
{
	return span ? span - rig.spans : MODEL_NONE;
}

static void compare_span(const struct region_span *span,
			 const struct model_span *model)
{
	CHECK(span->used.start, model->used.start);
	CHECK(span->used.end, model->used.end);
	CHECK(span->footprint.start, model->footprint.start);
	CHECK(span->footprint.end, model->footprint.end);
	CHECK(span->extent.start, model->extent.start);
	CHECK(span->extent.end, model->extent.end);
	CHECK(span->max, model->max);
	CHECK(span->mode, model->mode);
	CHECK(span->redzone, model->redzone);
}

/* Downwards, so that the end of each state and the next span are known. */
static void compare_units(void)
{
	int slot, slot_above = MODEL_NONE, next = MODEL_NONE;
	u64 unit = rig.model.units, end = unit, got_end;
	u32 state, state_above = 0, got_state;
	struct region_span *got;

	CHECK(slot_of(region_layout_next(&rig.layout, unit)), MODEL_NONE);
	while (unit--) {
		state = model_state(&rig.model, unit, &slot);
		if (state != state_above || slot != slot_above)
			end = unit + 1;
		state_above = state;
		slot_above = slot;
		if (rig.model.unit[unit].holder != MODEL_NONE)
			next = slot;

		got = region_layout_status(&rig.layout, unit, &got_state, &got_end);
		CHECK(got_state, state);
		CHECK(slot_of(got), slot);
		CHECK(got_end, end);
		CHECK(slot_of(region_layout_next(&rig.layout, unit)), next);
	}
}

static void compare_free_space(void)
{
	u64 counts[COUNTED_ORDERS], wanted[COUNTED_ORDERS + 1] = {};
	const struct model *model = &rig.model;
	struct region_range run, block;
	u64 unit, largest = 0;
	unsigned int order;

	for (unit = 0; unit < model->units; unit = block.end) {
		run = model->unit[unit].run;
		block = model_block(model, run, unit);
		largest = max(largest, run.end - run.start);
		if (run.start < run.end)
			wanted[__ffs(block.end - block.start)]++;
	}

	CHECK(rig.layout.free, model->free);
	CHECK(region_layout_largest(&rig.layout), largest);
	memset(counts, 0xff, sizeof(counts));
	region_layout_count_blocks(&rig.layout, counts, COUNTED_ORDERS);
	for (order = 0; order < COUNTED_ORDERS; order++)
		CHECK(counts[order], wanted[order]);
}

static void compare(void)
{
	int slot;

	for (slot = 0; slot < MODEL_SPANS; slot++)
		if (rig_is_placed(slot))
			compare_span(&rig.spans[slot], &rig.model.spans[slot]);
	CHECK(region_layout_check(&rig.layout), 0);
	compare_units();
	compare_free_space();
}

/* Start on a new area, closing the last. */
void rig_open(u64 origin, u64 units, unsigned int bank_shift)
{
	rig_close();
	CHECK(region_layout_init(&rig.layout, origin, units, bank_shift), 0);
	rig.is_open = true;
	model_init(&rig.model, origin, units, bank_shift);
	CHECK(rig.layout.units, units);
	CHECK(rig.layout.banks, model_bank(&rig.model, units - 1) + 1);
	compare();
}

/* Remove what is left, and see that all of the space comes back. */
void rig_close(void)
{
	int slot;

	if (!rig.is_open)
		return;
	for (slot = 0; slot < MODEL_SPANS; slot++)
		if (rig_is_placed(slot))
			region_layout_remove(&rig.layout, &rig.spans[slot]);
	CHECK(region_layout_check(&rig.layout), 0);
	CHECK(region_layout_largest(&rig.layout), rig.model.units);
	region_layout_destroy(&rig.layout);
	rig.is_open = false;
}

/* Place a span as the module does, in as many @calls as that takes. */
int rig_place_fully(struct region_layout *layout, const struct region_placement *request,
		    struct region_span *span, unsigned int *calls)
{
	struct region_placement copy = *request;
	unsigned int made = 1;
	int err;

	while ((err = region_layout_place(layout, &copy, span)) == -EINPROGRESS) {
		/* Each call after the first records at least one group of leaves. */
		CHECK(made++ <= layout->units, true);
		copy.long_search = true;
	}
	if (calls)
		*calls = made;
	return err;
}

int rig_place(int slot, const struct region_placement *request)
{
	int err;

	CHECK(rig_is_placed(slot), false);
	/* The module does not clear a span before placing it. */
	memset(&rig.spans[slot], 0xa5, sizeof(rig.spans[slot]));
	err = rig_place_fully(&rig.layout, request, &rig.spans[slot], NULL);
	CHECK(err, model_place(&rig.model, request, slot));
	compare();
	return err;
}

void rig_remove(int slot)
{
	region_layout_remove(&rig.layout, &rig.spans[slot]);
	model_remove(&rig.model, slot);
	compare();
}

int rig_grow(int slot, struct region_range used,
	     bool no_straddle, u64 budget)
{
	int err = region_layout_grow(&rig.layout, &rig.spans[slot], used,
				     no_straddle, budget);

	CHECK(err, model_grow(&rig.model, slot, used, no_straddle, budget));
	compare();
	return err;
}

void rig_shrink(int slot, struct region_range used)
{
	region_layout_shrink(&rig.layout, &rig.spans[slot], used);
	model_shrink(&rig.model, slot, used);
	compare();
}

void rig_trim(int slot)
{
	region_layout_trim(&rig.layout, &rig.spans[slot]);
	model_trim(&rig.model, slot);
	compare();
}

void rig_set_order(const u32 *order)
{
	static u32 got[MODEL_UNITS];
	u32 i;

	CHECK(region_layout_set_order(&rig.layout, order), 0);
	region_layout_get_order(&rig.layout, got);
	for (i = 0; i < rig.layout.banks; i++) {
		CHECK(got[i], order[i]);
		rig.model.rank[order[i]] = i;
	}
	compare();
}
