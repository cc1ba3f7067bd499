// SPDX-License-Identifier: GPL-2.0-only
/*
 * Growing regions, redzones, capacity and the six states, with every expected
 * figure written out. The rig checks each step against the model as well.
 */
#include <linux/errno.h>

#include "rig.h"

#define FORWARD(...)	REQUEST(.mode = REGION_MODE_FORWARD, __VA_ARGS__)
#define BACKWARD(...)	REQUEST(.mode = REGION_MODE_BACKWARD, __VA_ARGS__)
#define BOTH(...)	REQUEST(.mode = REGION_MODE_BOTH, __VA_ARGS__)

/* 64 units, in four banks. */
static void open_64(void)
{
	rig_open(0, 64, 4);
}

static int grow_to(int slot, u64 start, u64 end)
{
	return rig_grow(slot, (struct region_range){ start, end }, false,
			U64_MAX);
}

static int extend(int slot, u64 length)
{
	struct region_range used = rig.spans[slot].used;

	if (rig.spans[slot].mode == REGION_MODE_BACKWARD)
		return grow_to(slot, used.end - length, used.end);
	return grow_to(slot, used.start, used.start + length);
}

static void cut_to(int slot, u64 start, u64 end)
{
	rig_shrink(slot, (struct region_range){ start, end });
	rig_trim(slot);
}

/*
 * The first unit whose state is not as drawn, or the size of the area:
 *
 *	u used   Z redzone   r reserved   ~ threatened   f fragment   . free
 */
static u64 first_difference(const char *drawing)
{
	u64 unit, end;
	u32 state;

	for (unit = 0; unit < rig.layout.units; unit++) {
		region_layout_status(&rig.layout, unit, &state, &end);
		if (drawing[unit] != "?uZr~f."[state])
			break;
	}
	return unit;
}

#define CHECK_STATES(drawing) \
	CHECK(first_difference(drawing), sizeof(drawing) - 1)

static void eight_growers_share_the_area(void)
{
	static const u64 starts[] = { 0, 32, 48, 16, 56, 40, 24, 8 };
	int slot;

	open_64();
	for (slot = 0; slot < 8; slot++)
		CHECK(rig_start(slot, FORWARD(.length = 1)), starts[slot]);
	for (slot = 0; slot < 8; slot++)
		CHECK(extend(slot, 8), 0);
	CHECK(rig.layout.free, 0);
}

static void opposite_growers_meet_in_the_middle(void)
{
	open_64();
	CHECK(rig_start(0, FORWARD(.length = 1)), 0);
	CHECK(rig_start(1, BACKWARD(.length = 1)), 63);
	CHECK(extend(0, 32), 0);
	CHECK(extend(1, 32), 0);
	CHECK(extend(1, 33), -EADDRINUSE);
}

static void two_way_grower_starts_in_the_middle(void)
{
	open_64();
	CHECK(rig_start(0, BOTH(.length = 2, .max = 10)), 31);
	CHECK(rig.spans[0].extent.start, 23);
	CHECK(rig.spans[0].extent.end, 41);
	CHECK(grow_to(0, 27, 38), -EFBIG);
	CHECK(grow_to(0, 27, 37), 0);
}

static void grower_too_big_for_any_block_shares_the_slack(void)
{
	open_64();
	CHECK(rig_start(0, FORWARD(.length = 2)), 0);
	CHECK(rig_start(1, FORWARD(.length = 40)), 13);
}

static void fixed_regions_keep_clear_of_a_grower(void)
{
	static const u64 lengths[] = { 1, 1, 16, 8, 4, 8 };
	static const u64 starts[] = { 63, 62, 32, 48, 56, 24 };
	int i;

	open_64();
	CHECK(rig_start(6, FORWARD(.length = 1)), 0);
	for (i = 0; i < 6; i++)
		CHECK(rig_start(i, REQUEST(.length = lengths[i])), starts[i]);
	CHECK(extend(6, 16), 0);
}

static void threatened_space_is_used_last_and_from_afar(void)
{
	rig_open(0, 24, 4);
	CHECK(rig_start(0, BACKWARD(AT(23), .length = 1, .max = 20)), 23);
	CHECK_STATES("....~~~~~~~~~~~~~~~~~~~u");
	CHECK(rig_start(1, REQUEST(.length = 3)), 1);
	CHECK(rig_start(2, REQUEST(.length = 3)), 4);
	CHECK(rig_start(3, FORWARD(AT(7), .length = 1)), 7);
	CHECK(rig_start(4, REQUEST(.length = 3)), 14);
	CHECK_STATES(".uuuuuuu~~~~~~uuu~~~~~~u");
}

static void growth_passes_buddy_boundaries(void)
{
	open_64();
	CHECK(rig_start(0, FORWARD(AT(16), .length = 16)), 16);
	CHECK(extend(0, 48), 0);
	CHECK(extend(0, 49), -ERANGE);
}

static void redzones_move_with_the_growing_end(void)
{
	open_64();
	CHECK(rig_start(0, FORWARD(.flags = REGION_ALLOC_REDZONE, .length = 2)), 1);
	CHECK(extend(0, 63), -ERANGE);
	CHECK(extend(0, 62), 0);
	CHECK(extend(0, 63), -ERANGE);
	CHECK(rig.layout.free, 0);
}

static void all_six_states(void)
{
	u32 guarded = REGION_ALLOC_REDZONE | REGION_ALLOC_FIRST_FIT;

	rig_open(0, 32, 4);
	CHECK(rig_start(0, REQUEST(.flags = guarded | REGION_ALLOC_WHOLE_BLOCK, .length = 3)), 27);
	CHECK(rig_start(1, BACKWARD(.flags = guarded, .length = 2, .capacity = 4, .max = 7)), 23);
	CHECK(rig_start(2, FORWARD(.flags = REGION_ALLOC_REDZONE, .length = 1,
				   .capacity = 3, .max = 5)), 1);
	CHECK_STATES("ZuZrr~~..........~~~rrZuuZZuuuZf");
}

static void releasing_a_grower_lifts_its_threat(void)
{
	rig_open(0, 16, 4);
	CHECK(rig_start(0, BOTH(.length = 2)), 7);
	CHECK(rig_start(1, REQUEST(AT(12), .length = 1)), 12);
	CHECK_STATES("~~~~~~~uu~~~u...");
	rig_remove(0);
	CHECK_STATES("............u...");
}

static void states_do_not_depend_on_history(void)
{
	static const char states[] = ".uuu~~~....uu...";

	rig_open(0, 16, 4);
	CHECK(rig_place(0, FORWARD(AT(1), .length = 3, .max = 6)), 0);
	CHECK(rig_place(1, REQUEST(AT(11), .length = 2)), 0);
	CHECK_STATES(states);

	rig_open(0, 16, 4);
	CHECK(rig_place(1, REQUEST(AT(11), .length = 2)), 0);
	CHECK(rig_place(2, BACKWARD(AT(8), .length = 1)), 0);
	CHECK(rig_place(0, FORWARD(AT(1), .length = 1, .max = 6)), 0);
	CHECK(extend(0, 5), 0);
	CHECK(rig_place(3, REQUEST(AT(6), .length = 1)), 0);
	cut_to(0, 1, 4);
	rig_remove(2);
	rig_remove(3);
	CHECK_STATES(states);
}

static void fixed_region_cannot_grow(void)
{
	open_64();
	CHECK(rig_start(0, REQUEST(AT(8), .length = 3, .capacity = 4)), 8);
	CHECK(extend(0, 4), -EFBIG);
	CHECK(grow_to(0, 7, 11), -EFBIG);
	CHECK(rig.layout.free, 60);
}

static void growth_into_capacity_cannot_fail(void)
{
	struct region_range all = { 0, 6 };

	rig_open(0, 8, 4);
	CHECK(rig_start(0, FORWARD(.length = 1, .capacity = 6)), 0);
	CHECK(rig_place(1, REQUEST(.length = 3)), -ENOSPC);
	CHECK(rig_start(1, REQUEST(.length = 2)), 6);
	CHECK(rig_grow(0, all, false, 0), 0);
	CHECK(extend(0, 7), -EADDRINUSE);
}

static void cut_units_stay_reserved_until_trimmed(void)
{
	rig_open(0, 12, 4);
	CHECK(rig_start(0, FORWARD(.flags = REGION_ALLOC_REDZONE, .length = 1,
				   .capacity = 3, .max = 8)), 1);
	CHECK(extend(0, 7), 0);
	rig_shrink(0, (struct region_range){ 1, 3 });
	CHECK_STATES("ZuuZrrrrr~..");
	rig_trim(0);
	CHECK_STATES("ZuuZr~~~~~..");
}

static void region_that_moves_on_loses_its_capacity(void)
{
	rig_open(0, 12, 4);
	CHECK(rig_place(0, BOTH(AT(2), .length = 1, .capacity = 3)), 0);
	CHECK(grow_to(0, 2, 9), 0);
	cut_to(0, 4, 9);
	CHECK_STATES("~~rruuuuu~~~");
	cut_to(0, 5, 9);
	CHECK_STATES("~~~~~uuuu~~~");
}

static void window_and_boundary_limit_growth(void)
{
	open_64();
	CHECK(rig_start(0, FORWARD(.length = 1, .window = { 8, 20 })), 8);
	CHECK(extend(0, 13), -EFBIG);
	CHECK(extend(0, 12), 0);
	CHECK(rig_start(1, BACKWARD(.length = 1, .boundary = 8)), 63);
	CHECK(extend(1, 9), -EFBIG);
	CHECK(extend(1, 8), 0);
}

static void growth_over_a_bank_edge_can_be_refused(void)
{
	open_64();
	CHECK(rig_place(0, BOTH(AT(20), .length = 2)), 0);
	CHECK(rig_grow(0, (struct region_range){ 16, 32 }, true, U64_MAX), 0);
	CHECK(rig_grow(0, (struct region_range){ 15, 32 }, true, U64_MAX), -EXDEV);
	CHECK(rig_grow(0, (struct region_range){ 16, 33 }, true, U64_MAX), -EXDEV);
	CHECK(grow_to(0, 16, 33), 0);
	CHECK(rig_grow(0, (struct region_range){ 16, 48 }, true, U64_MAX), 0);
}

static void growth_keeps_to_budget_and_area(void)
{
	open_64();
	CHECK(rig_place(0, BACKWARD(AT(4), .length = 1)), 0);
	CHECK(rig_grow(0, (struct region_range){ 1, 5 }, false, 3), -EDQUOT);
	CHECK(rig_grow(0, (struct region_range){ 1, 5 }, false, 4), 0);
	CHECK(extend(0, 6), -ERANGE);
}

const struct rig_case growth_cases[] = {
	RIG_CASE(eight_growers_share_the_area),
	RIG_CASE(opposite_growers_meet_in_the_middle),
	RIG_CASE(two_way_grower_starts_in_the_middle),
	RIG_CASE(grower_too_big_for_any_block_shares_the_slack),
	RIG_CASE(fixed_regions_keep_clear_of_a_grower),
	RIG_CASE(threatened_space_is_used_last_and_from_afar),
	RIG_CASE(growth_passes_buddy_boundaries),
	RIG_CASE(redzones_move_with_the_growing_end),
	RIG_CASE(all_six_states),
	RIG_CASE(releasing_a_grower_lifts_its_threat),
	RIG_CASE(states_do_not_depend_on_history),
	RIG_CASE(fixed_region_cannot_grow),
	RIG_CASE(growth_into_capacity_cannot_fail),
	RIG_CASE(cut_units_stay_reserved_until_trimmed),
	RIG_CASE(region_that_moves_on_loses_its_capacity),
	RIG_CASE(window_and_boundary_limit_growth),
	RIG_CASE(growth_over_a_bank_edge_can_be_refused),
	RIG_CASE(growth_keeps_to_budget_and_area),
	{}
};
