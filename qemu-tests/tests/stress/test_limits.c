// SPDX-License-Identifier: MIT
/* Each stated limit can be reached, and one more is refused with nothing changed. */

#include <inttypes.h>
#include <stdio.h>

#include "trial.h"

void test_teardown(void)
{
	ASSERT_EQ(area_check(), 0);
}

void test_after_exit(void)
{
	unload_module();
}

/* No guest has the memory for the largest area, but it passes the check of its size. */
TEST(area_size)
{
	const uint64_t most = REGION_MAX_AREA_SIZE;

	unload_module();
	ASSERT_EQ(load_module("size=%" PRIu64, most + PAGE), -EINVAL);
	ASSERT_EQ(load_module("size=%" PRIu64, most), -ENOMEM);
	ASSERT_EQ(load_module("size=%" PRIu64 " backing=contig", most), -ENOMEM);

	trial_load("vmalloc", MIB, "");
	ASSERT_EQ(TRY(.length = MIB + 1), -ENOSPC);
	ASSERT_EQ(TRY(.length = UINT64_MAX), -ENOSPC);
	ASSERT_EQ(TRY(.length = MIB), 0);
}

TEST(ids_of_a_client)
{
	const struct region_pool_config config = { .buffer_size = 8, .count = 1 };
	struct region_info info;
	uint64_t held;
	int client;

	trial_load("vmalloc", 1024 * PAGE, "");
	ASSERT_EQ(region_link(dev, ALLOC(.length = 1).id, "spare", 0600), 0);
	client = must_open();
	trial_take_ids(client, REGION_MAX_IDS);
	held = held_now();

	ASSERT_EQ(region_acquire(client, "spare", 0, &info), -EOVERFLOW);
	ASSERT_EQ(region_alloc(client, REQUEST(.length = 1), &info), -EOVERFLOW);
	ASSERT_EQ(region_pool_create(client, &config, NULL, &info), -EOVERFLOW);
	ASSERT_EQ(held_now(), held);
	ASSERT_EQ(TRY(.length = 1), 0);

	/* The last id works like any other, and can be had again. */
	info = must_query(client, REGION_MAX_IDS);
	ASSERT_EQ(signal_of_write(must_map(client, &info).data), 0);
	ASSERT_EQ(region_release(client, REGION_MAX_IDS), 0);
	ASSERT_EQ(must_alloc(client, REQUEST(.length = 1)).id, REGION_MAX_IDS);
	ASSERT_EQ(region_close(client), 0);
	ASSERT_EQ(must_status(info.offset).holders, 0);
}

TEST(holders_by_import)
{
	struct region_info info;
	int dmabuf;

	trial_load("contig", MIB, "");
	dmabuf = region_export(dev, ALLOC(.length = 1, .flags = REGION_ALLOC_UNCACHED).id);
	for (uint32_t i = 1; i < REGION_MAX_HOLDERS; i++)
		ASSERT_EQ(region_import_dmabuf(dev, dmabuf, &info), 0);
	ASSERT_EQ(region_import_dmabuf(dev, dmabuf, &(struct region_info){}), -EOVERFLOW);
	ASSERT_EQ(region_release(dev, info.id), 0);
	ASSERT_EQ(region_import_dmabuf(dev, dmabuf, &info), 0);
}

TEST(label_of_an_added_area)
{
	trial_load("vmalloc", MIB, "");
	ASSERT_EQ(write_text(DRIVER "new_area", "thirty-three-characters-in-a-name size=64K"), -EINVAL);
	ASSERT_EQ(write_text(DRIVER "new_area", "thirty-two-characters-in-a-label size=64K"), 0);
	ASSERT_GE(region_open("/dev/region-thirty-two-characters-in-a-label"), 0);
	ASSERT_EQ(access("/dev/dma_heap/region-thirty-two-characters-in-a-label", F_OK), 0);
}

/* Neighbours that differ split the kernel's own mapping as far as it can go. */
TEST(every_unit_in_a_mode_of_its_own)
{
	static const uint32_t modes[] = {
		REGION_ALLOC_CACHED, REGION_ALLOC_WRITECOMBINE, REGION_ALLOC_UNCACHED,
	};

	trial_load("contig", 1024 * PAGE, "");
	for (uint32_t i = 0; i < 1024; i++)
		ALLOC(.length = 1, .flags = modes[i % ARRAY_SIZE(modes)]);
	ASSERT_EQ(TRY(.length = 1, .flags = REGION_ALLOC_UNCACHED), -ENOSPC);
	for (uint32_t id = 1; id <= 1024; id++)
		ASSERT_EQ(region_release(dev, id), 0);
	ALLOC(.length = 1024 * PAGE, .flags = REGION_ALLOC_WRITECOMBINE);
}

TEST(names_in_an_area)
{
	char name[16];
	uint32_t id;

	trial_load("contig", (REGION_MAX_NAMES + 1ULL) * PAGE, "");
	for (uint32_t i = 0; i < REGION_MAX_NAMES; i++) {
		snprintf(name, sizeof(name), "%u", i);
		ASSERT_EQ(region_link(dev, ALLOC(.length = 1).id, name, 0600), 0);
	}
	id = ALLOC(.length = 1).id;
	ASSERT_EQ(region_link(dev, id, "more", 0600), -EOVERFLOW);
	ASSERT_FALSE(must_query(dev, id).flags & REGION_FLAG_NAMED);
	ASSERT_EQ(region_unlink(dev, "0"), 0);
	ASSERT_EQ(region_link(dev, id, "more", 0600), 0);
}

TEST(members_of_a_pool)
{
	const struct region_pool_config config = { .buffer_size = 8, .count = 1 };
	struct region_pool *member, *more;
	struct region_info info;

	trial_load("vmalloc", MIB, "");
	ASSERT_EQ(region_pool_create(dev, &config, NULL, &info), 0);
	for (uint32_t i = 0; i < REGION_POOL_MAX_MEMBERS; i++)
		ASSERT_EQ(region_pool_join(dev, info.id, &member), 0);
	ASSERT_EQ(region_pool_join(dev, info.id, &more), -EOVERFLOW);
	ASSERT_EQ(must_status(info.offset).mappings, REGION_POOL_MAX_MEMBERS);
	region_pool_leave(member);
	ASSERT_EQ(region_pool_join(dev, info.id, &more), 0);
}

TEST(buffers_in_a_pool)
{
	struct region_pool_config config = {
		.buffer_size = 2, .align = 2, .count = REGION_POOL_MAX_BUFFERS + 1,
	};
	struct region_pool *pool;
	struct region_info info;
	void *buffer;

	trial_load("contig", 290 * MIB, "");
	ASSERT_EQ(region_pool_create(dev, &config, NULL, &info), -EOVERFLOW);
	ASSERT_EQ(held_now(), 0);

	config.count = REGION_POOL_MAX_BUFFERS;
	ASSERT_EQ(region_pool_create(dev, &config, NULL, &info), 0);
	ASSERT_EQ(region_pool_join(dev, info.id, &pool), 0);
	ASSERT_EQ(region_pool_available(pool), REGION_POOL_MAX_BUFFERS);
	ASSERT_EQ(region_pool_grow(pool, REGION_POOL_MAX_BUFFERS + 1), -EOVERFLOW);
	ASSERT_EQ(region_pool_get(pool, &buffer), 0);
}
