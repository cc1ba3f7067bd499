// SPDX-License-Identifier: GPL-2.0-only
/*
 * Searches among more misplaced holes than the model's areas can have. These
 * count calls, each of which stands for one hold of the area's lock.
 */
#include "harness.h"

#include <linux/errno.h>

#include "rig.h"

enum { PERIOD = 16, HOLES = 4096, UNITS = PERIOD * (HOLES + 1) };

static struct region_layout layout;
static struct region_span walls[HOLES + 1];

/* Leave only holes of four units, each of which straddles a multiple of PERIOD. */
static void make_holes(void)
{
	u64 i;

	ASSERT_EQ(region_layout_init(&layout, 0, UNITS, 20), 0);
	for (i = 0; i <= HOLES; i++) {
		u64 start = i ? i * PERIOD + 2 : 0, end = i < HOLES ? (i + 1) * PERIOD - 2 : UNITS;

		ASSERT_EQ(region_layout_place(&layout, REQUEST(AT(start), .length = end - start),
					      &walls[i]), 0);
	}
}

#define MISFITS {										\
	REQUEST(.length = 3, .align = PERIOD),							\
	REQUEST(.length = 3, .boundary = PERIOD),						\
	REQUEST(.length = 3, .align = PERIOD, .mode = REGION_MODE_FORWARD, .max = 3),		\
	REQUEST(.length = 3, .boundary = PERIOD, .flags = REGION_ALLOC_LARGEST),		\
	REQUEST(.length = 2, .align = PERIOD, .flags = REGION_ALLOC_REDZONE),			\
}

TEST(only_the_first_search_with_a_constraint_is_long)
{
	const struct region_placement *requests[] = MISFITS;
	struct region_span span;
	unsigned int calls;

	for (size_t i = 0; i < ARRAY_SIZE(requests); i++) {
		make_holes();
		ASSERT_EQ(rig_place_fully(&layout, requests[i], &span, &calls), -EADDRNOTAVAIL);
		ASSERT_GT(calls, HOLES / 256);

		/* Whatever is freed is found, in one call, however far down it is. */
		for (int wall = 1; wall < HOLES; wall += 1 + rig_random(500)) {
			struct region_range was = walls[wall].used;

			region_layout_remove(&layout, &walls[wall]);
			ASSERT_EQ(region_layout_place(&layout, requests[i], &span), 0);
			ASSERT_GE(span.used.start, was.start - 4);
			ASSERT_LE(span.used.end, was.end + 4);
			region_layout_remove(&layout, &span);
			ASSERT_EQ(region_layout_place(&layout, REQUEST(AT(was.start), .length = 12),
						      &walls[wall]), 0);
			ASSERT_EQ(region_layout_place(&layout, requests[i], &span), -EADDRNOTAVAIL);
		}
		region_layout_destroy(&layout);
	}
}

TEST(a_request_for_a_whole_block_needs_no_search)
{
	const struct region_placement *requests[] = {
		REQUEST(.length = 4, .align = 4),
		REQUEST(.length = 4, .align = PERIOD),
		REQUEST(.length = 4, .boundary = 4),
		REQUEST(.length = 4, .align = 4, .flags = REGION_ALLOC_FIRST_FIT),
		REQUEST(.length = 4, .align = 4, .mode = REGION_MODE_FORWARD, .max = 4),
	};
	struct region_span span;

	make_holes();
	for (size_t i = 0; i < ARRAY_SIZE(requests); i++)
		ASSERT_EQ(region_layout_place(&layout, requests[i], &span), -EADDRNOTAVAIL);
	region_layout_remove(&layout, &walls[1]);
	for (size_t i = 0; i < ARRAY_SIZE(requests); i++) {
		ASSERT_EQ(region_layout_place(&layout, requests[i], &span), 0);
		ASSERT_LT(span.used.start, 3 * PERIOD);
		region_layout_remove(&layout, &span);
	}
	region_layout_destroy(&layout);
}

TEST(a_hole_that_opens_behind_a_stopped_search_is_found)
{
	struct region_placement request = *REQUEST(.length = 3, .align = PERIOD);
	struct region_span span;

	make_holes();
	request.long_search = true;
	for (int call = 0; call < 8; call++)
		ASSERT_EQ(region_layout_place(&layout, &request, &span), -EINPROGRESS);
	region_layout_remove(&layout, &walls[HOLES - 10]);
	ASSERT_EQ(region_layout_place(&layout, &request, &span), 0);
	ASSERT_EQ(span.used.start, (HOLES - 10) * PERIOD);
	region_layout_destroy(&layout);
}

TEST(aligned_requests_on_an_empty_area_stay_short)
{
	static struct region_span spans[HOLES];
	unsigned int calls, total = 0;

	ASSERT_EQ(region_layout_init(&layout, 0, PERIOD * HOLES, 20), 0);
	for (int i = 0; i < HOLES; i++) {
		ASSERT_EQ(rig_place_fully(&layout, REQUEST(.length = 1, .align = PERIOD), &spans[i],
					  &calls), 0);
		ASSERT_EQ(spans[i].used.start, (HOLES - 1 - i) * PERIOD);
		total += calls;
	}
	ASSERT_EQ(total, HOLES + 1);
	region_layout_destroy(&layout);
}

TEST(a_stamp_that_comes_round_again_revives_no_record)
{
	struct region_span span;

	make_holes();
	ASSERT_EQ(rig_place_fully(&layout, REQUEST(.length = 3, .align = PERIOD), &span, NULL),
		  -EADDRNOTAVAIL);
	for (u64 align = 32; align < 32 << (REGION_FIT_WAYS - 1); align *= 2)
		ASSERT_EQ(rig_place_fully(&layout, REQUEST(.length = 3, .align = align), &span, NULL),
			  -EADDRNOTAVAIL);

	/* This takes the first request's way, and gets its stamp. */
	layout.fits.last_stamp = U32_MAX;
	ASSERT_EQ(rig_place_fully(&layout, REQUEST(.length = 3, .align = 2, .long_search = true),
				  &span, NULL), 0);
	region_layout_destroy(&layout);
}

/* A place found from the cache must be the one found without it, as the layout changes. */
TEST(the_cache_never_changes_a_choice)
{
	enum { SPANS = 1500, AREA = 9000 };
	static struct region_span spans[2][SPANS];
	static struct region_layout fresh;
	u64 origin = rig_random(1000);

	ASSERT_EQ(region_layout_init(&layout, origin, AREA, 8), 0);
	ASSERT_EQ(region_layout_init(&fresh, origin, AREA, 8), 0);
	for (int step = 0; step < 8000; step++) {
		int slot = rig_random(SPANS), err;
		struct region_placement request = *REQUEST(.length = 1 + rig_random(9));

		if (spans[0][slot].max) {
			region_layout_remove(&layout, &spans[0][slot]);
			region_layout_remove(&fresh, &spans[1][slot]);
			spans[0][slot].max = 0;
		}
		request.align = rig_random(2) ? 8 : 0;
		request.boundary = rig_random(2) ? 16 : 0;
		if (!rig_random(20)) {
			request.mode = 1 + rig_random(3);
			request.max = request.length + rig_random(20);
		}
		err = rig_place_fully(&layout, &request, &spans[0][slot], NULL);
		memset(fresh.fits.ways, 0, sizeof(fresh.fits.ways));
		ASSERT_EQ(rig_place_fully(&fresh, &request, &spans[1][slot], NULL), err);
		if (!err)
			ASSERT_EQ(spans[0][slot].used.start, spans[1][slot].used.start);
	}
	ASSERT_EQ(region_layout_check(&layout), 0);
	region_layout_destroy(&fresh);
	region_layout_destroy(&layout);
}
