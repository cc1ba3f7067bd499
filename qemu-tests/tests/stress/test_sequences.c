// SPDX-License-Identifier: GPL-2.0-only
/*
 * Random sequences of valid and nearly valid calls, on areas of random shape,
 * checked against a model after every call; see sequence.h. A seed repeats
 * a sequence, and TRACE=1 lists its calls.
 */
#include <grp.h>
#include <inttypes.h>
#include <stdio.h>
#include <sys/stat.h>

#include "sequence.h"

#define CALLS	2000

static const struct step {
	void (*take)(void);
	unsigned int weight;
} steps[] = {
	{ step_open, 3 }, { step_close, 2 }, { step_user, 3 }, { step_quota, 1 },
	{ step_alloc, 20 }, { step_release, 12 }, { step_extend, 6 }, { step_resize, 14 },
	{ step_query, 4 }, { step_next, 2 }, { step_lookup, 3 }, { step_status, 8 },
	{ step_holder, 3 }, { step_order, 2 }, { step_address, 1 }, { step_sync, 3 },
	{ step_share, 4 }, { step_export, 3 }, { step_heap, 2 }, { step_close_file, 4 },
	{ step_import, 3 }, { step_link, 4 }, { step_acquire, 5 }, { step_unlink, 3 },
	{ step_map, 40 }, { step_map_file, 4 }, { step_unmap, 8 }, { step_protect, 2 },
	{ step_touch, 40 }, { step_pin, 10 }, { step_unpin, 3 },
	{ step_pool_create, 4 }, { step_pool_join, 8 }, { step_pool_grow, 3 },
	{ step_pool_query, 3 },
};

void test_after_exit(void)
{
	unload_module();
}

static void take_step(void)
{
	const struct step *step = steps;
	uint64_t choice = 0;

	FOR_EACH(each, steps)
		choice += each->weight;
	for (choice = trial_below(choice); choice >= step->weight; step++)
		choice -= step->weight;
	step->take();
}

static void expect_whole_map(void)
{
	struct region_status status = {};

	while (status.end < area.area_size) {
		status = must_status(status.end);
		expect_status(&status, world.clients);
	}
}

/* memmap= areas come in multiples of 2 MiB. */
static void load_any_area(const char *backing)
{
	uint64_t unit = PAGE << trial_below(3);
	uint64_t size = strcmp(backing, "phys") ? (32 + trial_below(200)) * unit : 2 * MIB;
	uint64_t bank_size = unit << (2 + trial_below(6));
	char more[64];

	snprintf(more, sizeof(more), "unit=%" PRIu64 " bank_size=%" PRIu64, unit, bank_size);
	trial_load(backing, size, more);
	ASSERT_EQ(chmod("/dev/region", 0666), 0);
}

static void world_init(void)
{
	struct region_info first = ALLOC(.length = 1, .flags = REGION_ALLOC_AT);

	if (area.features & REGION_FEATURE_CONTIGUOUS)
		ASSERT_EQ(region_address(dev, first.id, &world.base), 0);
	ASSERT_EQ(region_release(dev, first.id), 0);
	model_init(&world.layout, world.base / area.unit, area.area_size / area.unit,
		   __builtin_ctzll(area.bank_size / area.unit));
	world.clients[0].fd = dev;
	world.heap = dma_heap_open();
	ASSERT_EQ(setgroups(0, NULL), 0);
}

static void run_sequence(const char *backing)
{
	load_any_area(backing);
	world_init();
	while (calls_made < CALLS) {
		unsigned long before = calls_made;

		take_step();
		if (calls_made == before)
			continue;
		world_settle();
		expect_area();
		if (calls_made % 64 == 0)
			expect_whole_map();
	}
	ASSERT_EQ(seteuid(0), 0);
	ASSERT_EQ(area_check(), 0);
	test_note("%lu calls, %lu refusals", calls_made, calls_refused);
}

TEST(vmalloc)
{
	run_sequence("vmalloc");
}

TEST(contig)
{
	run_sequence("contig");
}

TEST(phys)
{
	run_sequence("phys");
}

TEST(io)
{
	run_sequence("io");
}
