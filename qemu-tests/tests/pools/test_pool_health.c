// SPDX-License-Identifier: MIT
/*
 * What keeps a pool's control area from its buffers' users, and what the
 * module reports of a pool, sound or not.
 */
#include "pool_fixture.h"

/* The longest cache line that a DMA sync works on. */
#define LINE	128

static struct region_pool_stats inspect(void)
{
	struct region_pool_stats stats;

	ASSERT_EQ(region_pool_inspect(dev, pool_region.offset, &stats, NULL, 0), 0);
	return stats;
}

TEST(no_buffer_shares_a_cache_line_with_the_slots)
{
	for (uint32_t align = REGION_POOL_MIN_ALIGN; align <= LINE; align *= 2) {
		for (uint32_t count = 1; count <= 17; count++) {
			const struct region_pool_config config = {
				.buffer_size = 64, .count = count, .align = align,
			};
			struct region_pool *pool;
			char *slots_end;

			ASSERT_EQ(region_pool_create(dev, &config, NULL, &pool_region), 0);
			pool = must_join(dev, pool_region.id);
			slots_end = (char *)(header_of(pool) + 1) + count * sizeof(struct region_pool_slot);
			ASSERT_EQ((uintptr_t)buffer_at(pool, 0) % LINE, 0);
			ASSERT_GE(buffer_at(pool, 0), slots_end);
			ASSERT_LT(buffer_at(pool, 0), slots_end + LINE);
			finish_pool(pool);
		}
	}
}

TEST(a_pool_cannot_grow_into_the_slots_that_pad_it)
{
	struct region_pool *pool = module_pool(64, 2, 3);

	ASSERT_GT(header_of(pool)->max_count, 3);
	ASSERT_EQ(inspect().max_count, 3);
	ASSERT_EQ(region_pool_grow(pool, 4), -EOVERFLOW);
	ASSERT_EQ(region_pool_grow(pool, 3), 0);
	finish_pool(pool);
}

TEST(the_peak_is_the_most_buffers_ever_out_at_once)
{
	enum { COUNT = 12 };
	struct region_pool *pool = module_pool(64, COUNT, 0);
	uint32_t out = 0, most = 0;
	void *buffers[COUNT];

	ASSERT_EQ(inspect().peak, 0);
	while (most < COUNT) {
		if (out && test_random() % 2) {
			uint32_t any = test_random() % out;

			ASSERT_EQ(region_pool_put(pool, buffers[any]), 0);
			buffers[any] = buffers[--out];
		} else {
			buffers[out++] = must_get(pool);
		}
		most = out > most ? out : most;
		ASSERT_EQ(inspect().peak, most);
		ASSERT_EQ(inspect().flags, 0);
	}
}

TEST(the_peak_outlasts_the_member_who_set_it)
{
	struct region_pool *pool = module_pool(64, 8, 0);

	IN_CHILD {
		void *buffers[5];

		ASSERT_EQ(region_pool_get_bulk(must_join(dev, pool_region.id), buffers, 5), 5);
	}
	ASSERT_EQ(inspect().free, 8);
	ASSERT_EQ(region_pool_put(pool, must_get(pool)), 0);
	ASSERT_EQ(inspect().peak, 5);
}

static void expect_corrupt(struct region_pool *pool)
{
	struct region_pool_member member;
	struct region_pool_stats stats;

	ASSERT_EQ(inspect().flags, REGION_POOL_CORRUPT);
	ASSERT_EQ(region_pool_query(pool, &stats, &member, 1), 0);
	ASSERT_EQ(stats.flags, REGION_POOL_CORRUPT);
	ASSERT_EQ(stats.failed_gets, 0);
	ASSERT_EQ(stats.free, 0);
	ASSERT_EQ(stats.peak, 0);
	ASSERT_EQ(member.held, 0);

	/* The module knows these by itself. */
	ASSERT_EQ(stats.buffer_size, 64);
	ASSERT_EQ(stats.count, 8);
	ASSERT_EQ(stats.members, 1);
	ASSERT_EQ(member.pid, getpid());
}

TEST(a_pool_that_was_overwritten_is_reported_as_corrupt)
{
	static const int fills[] = { 0x00, 0x8d, 0xff };

	for (size_t i = 0; i < ARRAY_SIZE(fills); i++) {
		struct region_pool *pool = module_pool(64, 8, 0);

		must_get(pool);
		ASSERT_EQ(inspect().flags, 0);
		memset(region_pool_base(pool), fills[i], pool_region.length);
		expect_corrupt(pool);
	}
}

TEST(one_wrong_field_is_enough)
{
	static const size_t fields[] = {
		offsetof(struct region_pool_header, magic),
		offsetof(struct region_pool_header, buffer_size),
		offsetof(struct region_pool_header, salt),
	};

	for (size_t i = 0; i < ARRAY_SIZE(fields); i++) {
		struct region_pool *pool = module_pool(64, 8, 0);

		*(uint32_t *)((char *)region_pool_base(pool) + fields[i]) ^= 0xffff;
		expect_corrupt(pool);
	}
}

TEST(a_free_list_that_starts_outside_the_pool_is_corrupt)
{
	struct region_pool *pool = module_pool(64, 8, 0);

	header_of(pool)->head = 9ULL << REGION_HEAD_INDEX_SHIFT;
	expect_corrupt(pool);
}
