// SPDX-License-Identifier: MIT
/*
 * Placement and page states through the ioctls, in small areas of known shape.
 */
#include "fixture.h"

USE_OWN_LOADS;

#define UNITS(count)	((uint64_t)sysconf(_SC_PAGESIZE) * (count))
#define AT(unit)	.flags = REGION_ALLOC_AT, .offset = UNITS(unit)

/* 64 units, in four banks. */
static void load_small(const char *more)
{
	LOAD("size=%llu bank_size=%llu %s", (unsigned long long)UNITS(64),
	     (unsigned long long)UNITS(16), more);
}

static uint32_t grower(uint32_t mode)
{
	return ALLOC(.length = 1, .mode = mode).id;
}

/* One letter for each unit, from a walk that asks once for each run. */
static const char *picture(void)
{
	static char text[65];

	for (uint64_t offset = 0; offset < area.area_size;) {
		struct region_status status = must_status(offset);

		ASSERT_GT(status.end, offset);
		for (; offset < status.end; offset += area.unit)
			text[offset / area.unit] = " AZRTI."[status.state];
	}
	return text;
}

TEST(growers_halve_the_space)
{
	load_small("");
	for (int i = 0; i < 8; i++)
		grower(REGION_MODE_FORWARD);
	for (uint32_t id = 1; id <= 8; id++)
		ASSERT_EQ(region_extend(dev, id, UNITS(8), 0), 0);
}

TEST(opposite_growers_get_half_each)
{
	uint32_t forward, backward;

	load_small("");
	forward = grower(REGION_MODE_FORWARD);
	backward = grower(REGION_MODE_BACKWARD);
	ASSERT_EQ(region_extend(dev, forward, UNITS(32), 0), 0);
	ASSERT_EQ(region_extend(dev, backward, UNITS(32), 0), 0);
}

TEST(fixed_regions_keep_out_of_a_growers_way)
{
	static const int lengths[] = { 1, 1, 16, 8, 4, 8 };
	uint32_t id;

	load_small("");
	id = grower(REGION_MODE_FORWARD);
	for (size_t i = 0; i < ARRAY_SIZE(lengths); i++)
		ALLOC(.length = UNITS(lengths[i]));
	ASSERT_EQ(region_extend(dev, id, UNITS(16), 0), 0);
}

TEST(extension_ignores_buddy_boundaries)
{
	load_small("");
	ALLOC(.length = UNITS(16), .mode = REGION_MODE_FORWARD, AT(16));
	ASSERT_EQ(region_extend(dev, 1, UNITS(17), REGION_RESIZE_NO_STRADDLE), -EXDEV);
	ASSERT_EQ(region_extend(dev, 1, UNITS(48), 0), 0);
}

TEST(redzones_take_room)
{
	load_small("");
	ALLOC(.length = UNITS(2), .mode = REGION_MODE_FORWARD, .flags = REGION_ALLOC_REDZONE);
	ASSERT_EQ(region_extend(dev, 1, UNITS(63), 0), -ERANGE);
	ASSERT_EQ(region_extend(dev, 1, UNITS(62), 0), 0);
}

TEST(all_six_states_name_their_region)
{
	struct region_status status;

	load_small("");
	ALLOC(.length = UNITS(2), .capacity = UNITS(4), .max_length = UNITS(8), .label = 1,
	      .mode = REGION_MODE_FORWARD, AT(0));
	ALLOC(.length = UNITS(5), .flags = REGION_ALLOC_WHOLE_BLOCK, .label = 2);
	ALLOC(.length = 1, .flags = REGION_ALLOC_REDZONE | REGION_ALLOC_FIRST_FIT, .label = 3);
	ASSERT_STREQ(picture(), "AARRTTTTAAAAAIII.............................................ZAZ");

	status = must_status(UNITS(5) + 1);
	ASSERT_EQ(status.label, 1);
	ASSERT_EQ(status.end, UNITS(8));
	ASSERT_EQ(status.region_length, UNITS(2));
	ASSERT_EQ(status.region_capacity, UNITS(4));
	ASSERT_EQ(status.mode, REGION_MODE_FORWARD);
	ASSERT_EQ(must_status(UNITS(15)).label, 2);
	ASSERT_EQ(must_status(UNITS(61)).region_offset, UNITS(62));
	ASSERT_EQ(must_status(UNITS(20)).id, 0);

	ASSERT_EQ(region_release(dev, 1), 0);
	ASSERT_FALSE(strchr(picture(), 'T'));
}

TEST(exact_placement_has_distinct_errors)
{
	load_small("");
	ASSERT_EQ(ALLOC(.length = UNITS(3), AT(5)).offset, UNITS(5));
	ASSERT_EQ(TRY(.length = UNITS(2), AT(4)), -EADDRINUSE);
	ASSERT_EQ(TRY(.length = UNITS(2), AT(63)), -ERANGE);
	ASSERT_EQ(TRY(.length = UINT64_MAX, AT(8)), -ERANGE);
	ASSERT_EQ(TRY(.length = UNITS(2), .mode = REGION_MODE_BACKWARD, AT(1)), -ERANGE);
	ASSERT_EQ(TRY(.length = 1, AT(9) + 1), -EDOM);
	ASSERT_EQ(held_now(), UNITS(3));
	ASSERT_EQ(ALLOC(.length = 1, .flags = REGION_ALLOC_AT | REGION_ALLOC_ROUND_DOWN,
			.offset = UNITS(10) - 1).offset, UNITS(9));
}

TEST(contradictions_are_refused)
{
	static const struct region_request requests[] = {
		{ .length = 1, .flags = REGION_ALLOC_AT | REGION_ALLOC_REDZONE },
		{ .length = 1, .flags = REGION_ALLOC_AT | REGION_ALLOC_IN_BANK },
		{ .length = 1, .flags = REGION_ALLOC_AT | REGION_ALLOC_LARGEST },
		{ .length = 1, .flags = REGION_ALLOC_AT | REGION_ALLOC_FIRST_FIT },
		{ .length = 1, .flags = REGION_ALLOC_ROUND_DOWN },
		{ .length = 1, .flags = REGION_ALLOC_GROW_ON_TOUCH },
		{ .length = 1, .offset = 64 * KIB },
		{ .length = 1, .bank = 1 },
		{ .length = 1, .align = 3 },
		{ .length = 1, .boundary = 192 * KIB },
		{ .length = 1, .boundary = 256 },
		{ .length = 1, .window_start = 64 * KIB, .window_end = 64 * KIB },
		{ .length = 128 * KIB, .boundary = 64 * KIB },
		{ .length = 128 * KIB, .capacity = 64 * KIB },
		{ .length = 128 * KIB, .max_length = 64 * KIB },
		{ .length = 1, .capacity = 128 * KIB, .max_length = 64 * KIB },
		{ .flags = REGION_ALLOC_LARGEST | REGION_ALLOC_WHOLE_BLOCK },
		{ .flags = REGION_ALLOC_LARGEST, .capacity = 1 },
	};
	struct region_info info;

	load_small("");
	for (size_t i = 0; i < ARRAY_SIZE(requests); i++)
		if (region_alloc(dev, &requests[i], &info) != -EINVAL)
			FAIL("request %zu was not refused as malformed", i);
}

TEST(banks_largest_and_straddling)
{
	struct region_info info;

	load_small("");
	ASSERT_EQ(area.banks, 4);
	ASSERT_EQ(ALLOC(.length = UNITS(10)).offset, UNITS(54));
	ASSERT_EQ(ALLOC(.length = UNITS(10), .flags = REGION_ALLOC_NO_STRADDLE).offset, UNITS(38));
	ASSERT_EQ(ALLOC(.length = UNITS(3), .flags = REGION_ALLOC_IN_BANK).offset, UNITS(13));
	ASSERT_EQ(TRY(.length = 1, .flags = REGION_ALLOC_IN_BANK, .bank = 4), -ERANGE);
	ASSERT_EQ(TRY(.length = UNITS(7), .flags = REGION_ALLOC_IN_BANK, .bank = 3), -EADDRNOTAVAIL);
	info = ALLOC(.flags = REGION_ALLOC_LARGEST);
	ASSERT_EQ(info.offset, UNITS(16));
	ASSERT_EQ(info.length, UNITS(22));
}

TEST(window_and_boundary_last)
{
	struct region_info info;

	load_small("");
	info = ALLOC(.length = UNITS(3), .mode = REGION_MODE_BOTH, .window_start = UNITS(8) - 1,
		     .window_end = UNITS(13) + 1);
	ASSERT_EQ(info.extent_offset, UNITS(8));
	ASSERT_EQ(info.extent_length, UNITS(5));
	ASSERT_EQ(TRY(.length = 1, .window_start = UNITS(64)), -ERANGE);
	ASSERT_EQ(TRY(.length = 1, .window_end = 1), -ERANGE);

	info = ALLOC(.length = 1, .mode = REGION_MODE_FORWARD, .boundary = UNITS(8), AT(21));
	ASSERT_EQ(region_extend(dev, info.id, UNITS(4), 0), -EFBIG);
	ASSERT_EQ(region_extend(dev, info.id, UNITS(3), 0), 0);
}

TEST(alignment_costs_no_room)
{
	LOAD("size=16M");
	ASSERT_EQ(ALLOC(.length = UNITS(3), .align = 4 * MIB).offset % (4 * MIB), 0);
	ASSERT_EQ(held_now(), UNITS(3));
}

TEST(search_order_is_set_with_privilege)
{
	static const uint32_t wanted[] = { 1, 3, 0, 2 }, repeated[] = { 1, 1, 0, 2 };
	uint32_t order[4];

	load_small("");
	ASSERT_EQ(region_order_get(dev, order, 4), 0);
	ASSERT_EQ(memcmp(order, (uint32_t[]){ 3, 2, 1, 0 }, sizeof(order)), 0);
	ASSERT_EQ(region_order_set(dev, wanted, 4), 0);
	ASSERT_EQ(region_order_set(dev, repeated, 4), -EINVAL);
	become(MEMBER);
	ASSERT_EQ(region_order_set(dev, order, 4), -EPERM);
	ASSERT_EQ(region_order_get(dev, order, 4), 0);
	ASSERT_EQ(memcmp(order, wanted, sizeof(order)), 0);
	ASSERT_EQ(ALLOC(.length = UNITS(3)).offset, UNITS(29));
}

TEST(ranges_reserved_at_load_are_never_granted)
{
	LOAD("size=4M reserve=0+1,1M+2M");
	ASSERT_EQ(area.free, 2 * MIB - UNITS(1));
	ASSERT_EQ(must_status(2 * MIB).region_length, 2 * MIB);
	ASSERT_TRUE(must_status(2 * MIB).flags & REGION_FLAG_KERNEL);
	ASSERT_EQ(TRY(.length = 1, AT(0)), -EADDRINUSE);
	ASSERT_EQ(ALLOC(.flags = REGION_ALLOC_LARGEST).offset, 3 * MIB);
}

TEST(larger_unit_maps_and_grows_in_whole_units)
{
	struct region_info info;
	char *data;

	LOAD("size=1.75M unit=256K");
	ASSERT_EQ(area.area_size, 7 * area.unit);
	info = ALLOC(.length = 1, .mode = REGION_MODE_FORWARD,
		     .flags = REGION_ALLOC_GROW_ON_TOUCH | REGION_ALLOC_AT);
	data = must_map(dev, &info).data;
	ASSERT_EQ(info.length, 256 * KIB);
	memset(data, 1, 256 * KIB + 1);
	ASSERT_EQ(held_now(), 512 * KIB);
	ASSERT_EQ(region_resize(dev, info.id, -1, 0), 0);
	ASSERT_TRUE(filled_with(data + 256 * KIB, 6 * area.unit, 0));
	ASSERT_TRUE(filled_with(data, 256 * KIB, 1));
}
