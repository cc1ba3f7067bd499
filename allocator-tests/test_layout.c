// SPDX-License-Identifier: GPL-2.0-only
/*
 * The allocator on the host: the cases that KUnit also runs, and those that are
 * too slow or too large for an emulated kernel.
 */
#include "harness.h"

#include <linux/mm.h>

#include "rig.h"

void rig_fail(const char *file, int line, const char *text, s64 got, s64 wanted)
{
	test_fail(file, line, "%s is %lld, not %lld", text, got, wanted);
}

u32 rig_random(u32 bound)
{
	return test_random() % bound;
}

void test_teardown(void)
{
	rig_close();
}

static void register_cases(const struct rig_case *shared)
{
	struct test_case *test;

	for (; shared->name; shared++) {
		test = malloc(sizeof(*test));
		if (!test)
			abort();
		*test = (struct test_case){ .name = shared->name,
					    .body = shared->run, .seconds = 60 };
		test_register(test);
	}
}

static __attribute__((constructor)) void register_shared_cases(void)
{
	register_cases(placement_cases);
	register_cases(growth_cases);
}

TEST(random_operations_match_the_model)
{
	rig_run_random(150);
}

static void try_request(struct region_placement request)
{
	if (!rig_place(0, rig_request(&request)))
		rig_remove(0);
}

static void try_every_request(void)
{
	struct region_placement request = {};
	u32 mode;

	for (request.length = 1; request.length <= rig.layout.units; request.length++) {
		for (mode = REGION_MODE_FIXED; mode <= REGION_MODE_BOTH; mode++) {
			request.mode = mode;
			request.flags = 0;
			try_request(request);
			request.flags = REGION_ALLOC_REDZONE;
			try_request(request);
			request.flags = REGION_ALLOC_NO_STRADDLE;
			try_request(request);
		}
	}
}

/* Each digit of @layout, in base @kinds, leaves a unit free or picks a mode. */
static void try_every_layout(u64 origin, u64 units, u32 kinds)
{
	u32 layout, layouts = 1, digits, unit;

	for (unit = 0; unit < units; unit++)
		layouts *= kinds;

	for (layout = 0; layout < layouts; layout++) {
		rig_open(origin, units, 2);
		for (unit = 0, digits = layout; digits; unit++, digits /= kinds)
			if (digits % kinds)
				CHECK(rig_place(1 + unit, REQUEST(AT(unit), .length = 1,
						.mode = digits % kinds - 1)), 0);
		try_every_request();
	}
}

TEST(every_tiny_layout_of_fixed_regions)
{
	u64 origin, units;

	for (units = 1; units <= 8; units++)
		for (origin = 0; origin < 8; origin++)
			try_every_layout(origin, units, 2);
}

TEST(every_tiny_layout_of_every_mode)
{
	u64 units;

	for (units = 1; units <= 5; units++)
		try_every_layout(1, units, 5);
}

/* Far deeper than the model's areas, and with leaves full of spans. */
TEST(holes_are_found_in_order_among_many_spans)
{
	enum { UNITS = 100000 };
	struct region_span *spans = calloc(UNITS, sizeof(*spans));
	struct region_layout *layout = &rig.layout;
	u64 unit, gap;

	ASSERT_NE(spans, NULL);
	ASSERT_EQ(region_layout_init(layout, 0, UNITS, 10), 0);
	for (unit = 0; unit < UNITS; unit++)
		ASSERT_EQ(region_layout_place(layout, REQUEST(AT(unit), .length = 1),
					      &spans[unit]), 0);
	for (unit = 0; unit < UNITS; unit += gap) {
		gap = 2 + rig_random(2 << rig_random(13));
		region_layout_remove(layout, &spans[unit]);
		spans[unit].max = 0;
	}
	ASSERT_EQ(region_layout_check(layout), 0);

	for (unit = UNITS; unit--;) {
		if (spans[unit].max)
			continue;
		ASSERT_EQ(region_layout_place(layout, REQUEST(.length = 1), &spans[unit]), 0);
		ASSERT_EQ(spans[unit].used.start, unit);
	}
	ASSERT_EQ(layout->free, 0);

	for (unit = 0; unit < UNITS; unit++)
		region_layout_remove(layout, &spans[unit]);
	ASSERT_EQ(region_layout_largest(layout), UNITS);
	region_layout_destroy(layout);
	free(spans);
}

/* The tree's memory is mapped, but hardly touched. */
TEST(largest_area_is_exact)
{
	struct region_layout *layout = &rig.layout;
	u64 counts[REGION_ORDERS], units = REGION_MAX_UNITS;
	struct region_range all = { 0, units };
	struct region_span *span = rig.spans;

	if (sizeof(long) < 8)
		SKIP("the tree needs more address space than there is");
	ASSERT_EQ(region_layout_init(layout, units << 32, units, 19), 0);
	region_layout_count_blocks(layout, counts, REGION_ORDERS);
	ASSERT_EQ(counts[31], 1);

	ASSERT_EQ(region_layout_place(layout, REQUEST(.length = units), span), 0);
	ASSERT_EQ(region_layout_largest(layout), 0);
	region_layout_remove(layout, span);
	ASSERT_EQ(region_layout_place(layout, REQUEST(.length = 1), span), 0);
	ASSERT_EQ(span->used.end, units);
	region_layout_remove(layout, span);

	ASSERT_EQ(region_layout_place(layout, REQUEST(.mode = REGION_MODE_BOTH,
						      .length = 1), span), 0);
	ASSERT_EQ(span->used.start, units / 2);
	ASSERT_EQ(region_layout_grow(layout, span, all, false, U64_MAX), 0);
	ASSERT_EQ(layout->free, 0);
	region_layout_remove(layout, span);
	ASSERT_EQ(region_layout_largest(layout), units);
	region_layout_destroy(layout);
}

/* The sizes just past a power of two leave the tree emptiest. */
TEST(bookkeeping_is_small)
{
	u64 units;

	ASSERT_LE(sizeof(struct region_span), 128);
	for (units = 1 << 10; units <= 1 << 20; units *= 2) {
		host_heap.bytes = 0;
		ASSERT_EQ(region_layout_init(&rig.layout, 0, units + 1, 16), 0);
		ASSERT_LE(host_heap.bytes, 6 * units);
		region_layout_destroy(&rig.layout);
	}
}

/* The leak checker judges the clean-up. */
TEST(init_survives_each_failed_allocation)
{
	unsigned int nth;
	int err = -ENOMEM;

	for (nth = 1; err; nth++) {
		host_heap.fail_in = nth;
		err = region_layout_init(&rig.layout, 0, 64, 4);
		ASSERT_EQ(err, host_heap.fail_in ? 0 : -ENOMEM);
	}
	ASSERT_GT(nth, 2);
	region_layout_destroy(&rig.layout);
}

#define ASSERT_DAMAGE_IS_SEEN(field, wrong)					\
	do {									\
		__typeof__(field) *at = &(field), right = *at;			\
										\
		*at = (wrong);							\
		ASSERT_EQ(region_layout_check(&rig.layout), -EUCLEAN);		\
		*at = right;							\
		ASSERT_EQ(region_layout_check(&rig.layout), 0);			\
	} while (0)

TEST(checker_sees_damage)
{
	struct region_buddy *buddy = &rig.layout.buddy;
	struct region_span *span = rig.spans;

	rig_open(0, 512, 4);
	ASSERT_EQ(rig_place(0, REQUEST(AT(100), .mode = REGION_MODE_FORWARD,
				       .length = 4, .capacity = 6, .max = 20)), 0);
	ASSERT_EQ(rig_place(1, REQUEST(AT(300), .length = 4)), 0);

	ASSERT_DAMAGE_IS_SEEN(rig.layout.free, 512);
	ASSERT_DAMAGE_IS_SEEN(rig.layout.order[0].start, 16);
	ASSERT_DAMAGE_IS_SEEN(span->used.end, 107);
	ASSERT_DAMAGE_IS_SEEN(span->footprint.start, 99);
	ASSERT_DAMAGE_IS_SEEN(span->max, 19);
	ASSERT_DAMAGE_IS_SEEN(span->kept_end, 107);
	ASSERT_DAMAGE_IS_SEEN(span->entry.high, 121);
	ASSERT_DAMAGE_IS_SEEN(span->entry.leaf, 4);
	ASSERT_DAMAGE_IS_SEEN(span->entry.above, &span->entry);
	ASSERT_DAMAGE_IS_SEEN(span[1].entry.end, 513);
	ASSERT_DAMAGE_IS_SEEN(buddy->blocks[0], 7);
	ASSERT_DAMAGE_IS_SEEN(buddy->highest[3], NULL);
	ASSERT_DAMAGE_IS_SEEN(buddy->highest[5], &span->entry);
	ASSERT_DAMAGE_IS_SEEN(buddy->nodes[REGION_BUDDY_SAFE][1].orders, 1);
	ASSERT_DAMAGE_IS_SEEN(buddy->nodes[REGION_BUDDY_THREATENED][5].too_long, 9);
}
