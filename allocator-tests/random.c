// SPDX-License-Identifier: GPL-2.0-only
/*
 * Random operations on the rig: anything that the module may ask of a layout.
 * The numbers come from a seeded generator in the tests, and from the input in
 * the fuzzer.
 */
#include "rig.h"

/* Never true once a fuzzer's input has run out, and gives only zeros. */
static bool one_in(u32 chances)
{
	return rig_random(chances) == chances - 1;
}

/* Mostly small, sometimes as large as the area, and now and then absurd. */
static u64 random_number(void)
{
	if (one_in(40)) {
		u64 power = BIT_ULL(29 + rig_random(28));

		return power - rig_random(3);
	}
	if (one_in(8))
		return rig_random(rig.model.units + 2);
	return rig_random(2 << rig_random(5));
}

static u64 random_power_of_two(void)
{
	return BIT_ULL(rig_random(one_in(16) ? 63 : 7));
}

static u64 random_budget(void)
{
	return one_in(10) ? random_number() : U64_MAX;
}

static u32 random_flag(u32 flag, u32 chances)
{
	return one_in(chances) ? flag : 0;
}

static void random_constraints(struct region_placement *request)
{
	u32 units = rig.model.units;

	/* These areas are too small for many searches to be long. */
	request->long_search = one_in(2);
	request->flags |= random_flag(REGION_ALLOC_NO_STRADDLE, 5);
	if (one_in(4))
		request->align = random_power_of_two();
	if (one_in(5))
		request->boundary = random_power_of_two();
	if (one_in(6))
		request->window.start = rig_random(units + 2);
	if (one_in(6))
		request->window.end = request->window.start + random_number();

	if (one_in(5)) {
		request->flags |= REGION_ALLOC_AT;
		request->at = one_in(8) ? random_number() : rig_random(units);
		return;
	}
	request->flags |= random_flag(REGION_ALLOC_REDZONE, 4);
	request->flags |= random_flag(REGION_ALLOC_FIRST_FIT, 6);
	request->flags |= random_flag(REGION_ALLOC_LARGEST, 10);
	request->flags |= random_flag(REGION_ALLOC_IN_BANK, 6);
	request->bank = rig_random(rig.layout.banks);
}

static void random_place(int slot)
{
	struct region_placement request = { .window.end = rig.model.units };

	request.flags = random_flag(REGION_ALLOC_HUGE, 8);
	request.mode = one_in(3) ? 1 + rig_random(3) : REGION_MODE_FIXED;
	request.length = 1 + random_number();
	request.budget = random_budget();
	if (one_in(2))
		random_constraints(&request);
	if (!(request.flags & REGION_ALLOC_LARGEST)) {
		request.flags |= random_flag(REGION_ALLOC_WHOLE_BLOCK, 10);
		if (one_in(6))
			request.capacity = request.length + random_number();
	}
	if (one_in(2))
		request.max = max(request.length, request.capacity) +
			      random_number();
	rig_place(slot, &request);
}

static void random_grow(int slot)
{
	const struct region_span *span = &rig.spans[slot];
	struct region_range used = span->used;
	bool no_straddle = one_in(4);

	if ((span->mode & REGION_MODE_BACKWARD) && !one_in(3))
		used.start -= random_number();
	if ((span->mode & REGION_MODE_FORWARD) && !one_in(3))
		used.end += random_number();
	rig_grow(slot, used, no_straddle, random_budget());
}

static void random_grow_and_undo(int slot)
{
	const struct region_span *span = &rig.spans[slot];
	struct region_range used, footprint;

	rig_trim(slot);
	used = span->used;
	footprint = span->footprint;
	random_grow(slot);
	rig_shrink(slot, used);
	rig_trim(slot);
	CHECK(span->footprint.start, footprint.start);
	CHECK(span->footprint.end, footprint.end);
}

static void random_shrink(int slot)
{
	const struct region_span *span = &rig.spans[slot];
	struct region_range used = span->used;

	if ((span->mode & REGION_MODE_BACKWARD) && !one_in(3))
		used.start += rig_random(used.end - used.start);
	if ((span->mode & REGION_MODE_FORWARD) && !one_in(3))
		used.end -= rig_random(used.end - used.start);
	rig_shrink(slot, used);
}

/* The default order or its reverse, with some banks exchanged. */
static void random_order(void)
{
	static u32 order[MODEL_UNITS];
	u32 i, a, b, bank, banks = rig.layout.banks;
	bool ascending = one_in(3);

	for (i = 0; i < banks; i++)
		order[i] = ascending ? i : banks - 1 - i;
	for (i = rig_random(6); i; i--) {
		a = rig_random(banks);
		b = rig_random(banks);
		bank = order[a];
		order[a] = order[b];
		order[b] = bank;
	}
	rig_set_order(order);
}

void rig_open_random(void)
{
	u64 units = 1 + rig_random(one_in(4) ? MODEL_UNITS : 160);
	unsigned int bank_shift = rig_random(one_in(16) ? 63 : 8);
	u64 origin = 0;

	/* Just below a power of two, so that the area crosses it; 2^64 too. */
	if (one_in(2)) {
		origin = BIT_ULL(rig_random(64)) << 1;
		origin -= rig_random(2 * units);
	}
	rig_open(origin, units, bank_shift);
}

void rig_step_random(void)
{
	int slot = rig_random(min_t(u32, MODEL_SPANS, 2 + rig.model.units / 5));

	if (one_in(100))
		random_order();
	else if (!rig_is_placed(slot))
		random_place(slot);
	else if (rig.spans[slot].mode == REGION_MODE_FIXED || one_in(4))
		rig_remove(slot);
	else if (one_in(3))
		random_shrink(slot);
	else if (one_in(4))
		rig_trim(slot);
	else if (one_in(4))
		random_grow_and_undo(slot);
	else
		random_grow(slot);
}

void rig_run_random(unsigned int areas)
{
	unsigned int step;

	while (areas--) {
		rig_open_random();
		for (step = 0; step < 300; step++)
			rig_step_random();
	}
}
