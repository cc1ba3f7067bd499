// SPDX-License-Identifier: MIT
/*
 * Nothing wears out: after many calls the area is one free run again, and after
 * many loads nothing is left behind for kmemleak to find when the guest ends.
 */
#include <stdio.h>
#include <stdlib.h>

#include "trial.h"

#define SLOTS	256

/**
 * struct slot - a region, and its holders
 * @info: its id is 0 if the region has been released
 * @mapping: may outlive the id
 * @file: a shared file or a dma-buf, which may too; 0 if none
 */
static struct slot {
	struct region_info info;
	struct region_mapping mapping;
	int file;
} slots[SLOTS];

void test_after_exit(void)
{
	unload_module();
}

static void allocate(struct slot *slot)
{
	struct region_request request = {
		.length = (1 + trial_below(trial_one_in(16) ? 64 : 6)) * PAGE,
		.mode = trial_below(4),
		.flags = trial_one_in(4) ? REGION_ALLOC_REDZONE : 0,
		.align = trial_one_in(8) ? PAGE << trial_below(6) : 0,
	};
	int err = region_alloc(dev, &request, &slot->info);

	ASSERT_TRUE(!err || err == -ENOSPC || err == -EADDRNOTAVAIL);
}

static void resize(struct slot *slot)
{
	int64_t delta = ((int64_t)trial_below(5) - 2) * (int64_t)PAGE;
	int err = region_resize(dev, slot->info.id, delta, 0);

	ASSERT_TRUE(!err || err == -ESPIPE || err == -EINVAL || err == -EADDRINUSE || err == -ERANGE ||
		    err == -EFBIG);
}

static void map_or_unmap(struct slot *slot)
{
	if (slot->mapping.base) {
		ASSERT_EQ(region_unmap(&slot->mapping), 0);
		return;
	}
	slot->info = must_query(dev, slot->info.id);
	slot->mapping = must_map(dev, &slot->info);
	*(char *)slot->mapping.data = 1;
}

static void open_or_close(struct slot *slot)
{
	if (slot->file) {
		ASSERT_EQ(region_close(slot->file), 0);
		slot->file = 0;
		return;
	}
	slot->file = trial_one_in(2) ? region_share(dev, slot->info.id, 0) :
				       region_export(dev, slot->info.id);
	ASSERT_GT(slot->file, 0);
}

static void link_or_unlink(const struct slot *slot)
{
	char name[8];
	int err;

	snprintf(name, sizeof(name), "%u", (unsigned int)trial_below(8));
	if (!region_unlink(dev, name))
		return;
	err = region_link(dev, slot->info.id, name, 0600);
	ASSERT_TRUE(!err || err == -EEXIST);
}

static void operate(struct slot *slot)
{
	uint64_t choice = trial_below(32);

	if (!slot->info.id) {
		allocate(slot);
	} else if (choice < 10) {
		ASSERT_EQ(region_release(dev, slot->info.id), 0);
		slot->info.id = 0;
	} else if (choice < 22) {
		resize(slot);
	} else if (choice < 28) {
		ASSERT_GT(must_status(trial_below(area.area_size)).end, 0);
	} else if (choice < 30) {
		link_or_unlink(slot);
	} else if (choice < 31) {
		map_or_unmap(slot);
	} else {
		open_or_close(slot);
	}
}

/* The module is loaded with an area that these calls often fill. */
TEST(mixed_operations)
{
	unsigned int count = trial_is_long() ? 1000000 : 5000;

	trial_load("vmalloc", 8 * MIB, "");
	IN_CHILD {
		dev = must_open();
		for (unsigned int i = 0; i < count; i++)
			operate(&slots[trial_below(SLOTS)]);
	}
	ASSERT_GT(area_now().allocations, count / 10);
	test_note("%u operations, %llu allocations", count, area_now().allocations);
	fixture_after_exit();
}

/* Each unload finds a named region, a named pool and memory that is still to be cleared. */
TEST(loads_and_unloads)
{
	static const char * const backings[] = { "vmalloc", "contig", "phys" };
	const struct region_pool_config config = { .buffer_size = 64, .count = 8 };
	unsigned int count = trial_is_long() ? 200 : 3;

	for (unsigned int i = 0; i < count; i++) {
		IN_CHILD {
			struct region_info info;

			trial_load(backings[i % (getenv("REGION_PHYS_BASE") ? 3 : 2)], 2 * MIB, "");
			ASSERT_EQ(area.largest_free, area.area_size);
			info = ALLOC(.length = MIB);
			ASSERT_EQ((*(char *)must_map(dev, &info).data)++, 0);
			ASSERT_EQ(region_link(dev, info.id, "region", 0600), 0);
			ASSERT_EQ(region_pool_create(dev, &config, NULL, &info), 0);
			ASSERT_EQ(region_link(dev, info.id, "pool", 0600), 0);
			ALLOC(.flags = REGION_ALLOC_LARGEST);
		}
	}
	test_note("%u loads", count);
}
