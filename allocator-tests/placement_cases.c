// SPDX-License-Identifier: GPL-2.0-only
/*
 * Placement under each constraint, with every expected figure written out.
 * Areas too large for the model use the rig's layout on its own.
 */
#include <linux/errno.h>

#include "rig.h"

#define IN_BANK(n, more)	.flags = REGION_ALLOC_IN_BANK | (more), .bank = (n)

/* In pages: 1080p and 4096x2916 frames of three bytes a pixel, and 256 MiB. */
#define SMALL_FRAME	((6220800 + 4095) / 4096)
#define LARGE_FRAME	(35831808 / 4096)
#define FRAME_AREA	65536

/* Leave free runs of 8 at 0, 3 at 13, 4 at 20 and 6 at 25. */
static void open_with_holes(void)
{
	rig_open(0, 32, 3);
	CHECK(rig_place(10, REQUEST(AT(8), .length = 5)), 0);
	CHECK(rig_place(11, REQUEST(AT(16), .length = 4)), 0);
	CHECK(rig_place(12, REQUEST(AT(24), .length = 1)), 0);
	CHECK(rig_place(13, REQUEST(AT(31), .length = 1)), 0);
}

static void power_of_two_takes_the_smallest_block(void)
{
	open_with_holes();
	CHECK(rig_start(0, REQUEST(.length = 4)), 20);
	CHECK(rig_start(1, REQUEST(.length = 4)), 4);
	CHECK(rig_start(2, REQUEST(.length = 4)), 0);
	/* No aligned block is left, but a run will do. */
	CHECK(rig_start(3, REQUEST(.length = 4)), 27);
}

static void other_lengths_take_the_first_run_exactly(void)
{
	open_with_holes();
	CHECK(rig_start(0, REQUEST(.length = 3)), 28);
	CHECK(rig_start(1, REQUEST(.length = 5)), 3);
	CHECK(rig.layout.free, 13);
}

static void first_fit_ignores_length_mode_and_threats(void)
{
	u32 flags = REGION_ALLOC_FIRST_FIT;

	open_with_holes();
	CHECK(rig_start(0, REQUEST(.flags = flags, .length = 2, .mode = REGION_MODE_BACKWARD)), 29);
	CHECK(rig_start(1, REQUEST(.flags = flags, .length = 4)), 25);
}

static void refusals_tell_full_from_fragmented(void)
{
	open_with_holes();
	CHECK(rig_place(0, REQUEST(.length = 9)), -EADDRNOTAVAIL);
	CHECK(rig_place(0, REQUEST(.length = 21)), -EADDRNOTAVAIL);
	CHECK(rig_place(0, REQUEST(.length = 22)), -ENOSPC);
	CHECK(rig_place(0, REQUEST(.length = 3, .budget = 2)), -EDQUOT);
	CHECK(rig_place(0, REQUEST(.length = 33, .budget = 2)), -ENOSPC);
	CHECK(rig_place(0, REQUEST(.flags = REGION_ALLOC_REDZONE, .length = 1,
				   .budget = 2)), -EDQUOT);
	CHECK(rig_place(0, REQUEST(.length = 1, .window = { 32, 40 })), -ERANGE);
}

static void exact_places_are_checked(void)
{
	open_with_holes();
	CHECK(rig_place(0, REQUEST(AT(7), .length = 2)), -EADDRINUSE);
	CHECK(rig_place(0, REQUEST(AT(12), .length = 2)), -EADDRINUSE);
	CHECK(rig_place(0, REQUEST(AT(30), .length = 3)), -ERANGE);
	CHECK(rig_place(0, REQUEST(AT(1), .length = 1, .capacity = 3,
					.mode = REGION_MODE_BACKWARD)), -ERANGE);
	CHECK(rig_place(0, REQUEST(AT(1), .length = 1, .align = 2)),
	      -EADDRNOTAVAIL);
	CHECK(rig_start(0, REQUEST(AT(13), .length = 3)), 13);

	rig_open(0, 32, 3);
	CHECK(rig_place(0, REQUEST(.flags = REGION_ALLOC_AT | REGION_ALLOC_NO_STRADDLE,
				   .at = 7, .length = 2)), -EXDEV);
}

static void largest_run_meets_the_other_constraints(void)
{
	u32 largest = REGION_ALLOC_LARGEST;

	open_with_holes();
	CHECK(rig_place(0, REQUEST(.flags = largest, .length = 9)),
	      -EADDRNOTAVAIL);
	CHECK(rig_start(0, REQUEST(IN_BANK(1, largest), .length = 1)), 13);
	CHECK(rig.spans[0].used.end, 16);
	CHECK(rig_start(1, REQUEST(.flags = largest, .length = 1)), 0);
	CHECK(rig.spans[1].used.end, 8);
	CHECK(rig_start(2, REQUEST(.flags = largest, .length = 1, .align = 4)), 20);
	CHECK(rig.spans[2].used.end, 24);
	CHECK(rig_start(3, REQUEST(.flags = largest, .length = 1, .max = 5)), 26);
}

/* Absolute units 13 to 42, in banks of 8: 0-2, 3-10, 11-18, 19-26 and 27-29. */
static void banks_and_blocks_follow_the_origin(void)
{
	rig_open(13, 30, 3);
	CHECK(rig.layout.banks, 5);
	CHECK(rig_start(0, REQUEST(.length = 16)), 3);
	CHECK(rig_place(1, REQUEST(IN_BANK(0, 0), .length = 4)), -EADDRNOTAVAIL);
	CHECK(rig_start(1, REQUEST(IN_BANK(0, 0), .length = 3)), 0);
	CHECK(rig_start(2, REQUEST(.flags = REGION_ALLOC_NO_STRADDLE, .length = 5)), 22);
	CHECK(rig_start(3, REQUEST(.length = 3, .boundary = 4, .window = { 0, 29 })), 19);
}

static void search_order_is_followed_and_stays_complete(void)
{
	static const u32 order[] = { 1, 3, 0, 2 };

	rig_open(0, 32, 3);
	rig_set_order(order);
	CHECK(rig_start(0, REQUEST(.length = 32)), 0);
	rig_remove(0);
	CHECK(rig_start(0, REQUEST(.length = 1)), 15);
	CHECK(rig_start(1, REQUEST(.length = 13)), 2);
	CHECK(rig_start(2, REQUEST(.length = 3)), 29);
	CHECK(rig_start(3, REQUEST(.length = 13)), 16);
}

static void search_order_must_be_a_permutation(void)
{
	static const u32 repeats[] = { 0, 1, 2, 2 }, strays[] = { 0, 1, 2, 4 };
	u32 order[4];

	rig_open(0, 32, 3);
	CHECK(region_layout_set_order(&rig.layout, repeats), -EINVAL);
	CHECK(region_layout_set_order(&rig.layout, strays), -EINVAL);
	region_layout_get_order(&rig.layout, order);
	CHECK(order[0] * 1000 + order[1] * 100 + order[2] * 10 + order[3], 3210);
}

static void open_large(u64 origin, u64 units)
{
	CHECK(region_layout_init(&rig.layout, origin, units, 20), 0);
}

static int place_large(int slot,
		       const struct region_placement *request)
{
	return region_layout_place(&rig.layout, request, &rig.spans[slot]);
}

static void remove_large(int count)
{
	while (count--)
		region_layout_remove(&rig.layout, &rig.spans[count]);
}

static void close_large(int count)
{
	CHECK(region_layout_check(&rig.layout), 0);
	remove_large(count);
	CHECK(region_layout_largest(&rig.layout), rig.layout.units);
	region_layout_destroy(&rig.layout);
}

/* 12 KiB aligned to 4 MiB, in an area whose base is only page-aligned. */
static void alignment_costs_no_space(void)
{
	open_large(0x12345, 4096);
	CHECK(place_large(0, REQUEST(.length = 3, .align = 1024)), 0);
	CHECK(0x12345 + rig.spans[0].used.start, 0x13000);
	CHECK(rig.layout.free, 4093);
	close_large(1);
}

static void seven_large_frames_fit_in_256_mib(void)
{
	int slot;

	open_large(0, FRAME_AREA);
	for (slot = 0; slot < 7; slot++)
		CHECK(place_large(slot, REQUEST(.length = LARGE_FRAME)), 0);
	CHECK(place_large(7, REQUEST(.length = LARGE_FRAME)), -ENOSPC);
	close_large(7);
}

/* A change of camera mode: each set is made while the last is still in use. */
static void alternating_frame_sets_never_fail(void)
{
	int round, slot;

	open_large(0, FRAME_AREA);
	for (round = 0; round < 100; round++) {
		for (slot = 3; slot < 9; slot++)
			CHECK(place_large(slot, REQUEST(.length = SMALL_FRAME)), 0);
		remove_large(round ? 3 : 0);
		for (slot = 0; slot < 3; slot++)
			CHECK(place_large(slot, REQUEST(.length = LARGE_FRAME)), 0);
		for (slot = 3; slot < 9; slot++)
			region_layout_remove(&rig.layout, &rig.spans[slot]);
	}
	close_large(3);
}

/* 4 GiB + 4 KiB of 6 GiB, and the pages that 2^64 - 1 bytes round up to. */
static void lengths_pass_4_gib(void)
{
	u64 counts[21];
	int order;

	open_large(0, 6 << 18);
	CHECK(place_large(0, REQUEST(.length = BIT_ULL(52))), -ENOSPC);
	CHECK(place_large(0, REQUEST(.length = (4 << 18) + 1)), 0);
	CHECK(rig.layout.free, (2 << 18) - 1);
	CHECK(region_layout_largest(&rig.layout), (2 << 18) - 1);
	region_layout_count_blocks(&rig.layout, counts, 21);
	for (order = 0; order < 21; order++)
		CHECK(counts[order], order < 19);
	close_large(1);
}

static void geometry_has_limits(void)
{
	struct region_layout *layout = &rig.layout;

	CHECK(region_layout_init(layout, 0, 0, 4), -EINVAL);
	CHECK(region_layout_init(layout, 0, REGION_MAX_UNITS + 1, 31), -EINVAL);
	CHECK(region_layout_init(layout, 0, 64, 63), -EINVAL);
	CHECK(region_layout_init(layout, 1, 2 * REGION_MAX_BANKS, 1), -EINVAL);
	CHECK(region_layout_init(layout, 2, 2 * REGION_MAX_BANKS, 1), 0);
	CHECK(layout->banks, REGION_MAX_BANKS);
	close_large(0);
}

const struct rig_case placement_cases[] = {
	RIG_CASE(power_of_two_takes_the_smallest_block),
	RIG_CASE(other_lengths_take_the_first_run_exactly),
	RIG_CASE(first_fit_ignores_length_mode_and_threats),
	RIG_CASE(refusals_tell_full_from_fragmented),
	RIG_CASE(exact_places_are_checked),
	RIG_CASE(largest_run_meets_the_other_constraints),
	RIG_CASE(banks_and_blocks_follow_the_origin),
	RIG_CASE(search_order_is_followed_and_stays_complete),
	RIG_CASE(search_order_must_be_a_permutation),
	RIG_CASE(alignment_costs_no_space),
	RIG_CASE(seven_large_frames_fit_in_256_mib),
	RIG_CASE(alternating_frame_sets_never_fail),
	RIG_CASE(lengths_pass_4_gib),
	RIG_CASE(geometry_has_limits),
	{}
};
