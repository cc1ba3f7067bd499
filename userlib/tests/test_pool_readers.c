// SPDX-License-Identifier: MIT
/* Pools with readers, in the caller's memory. */
#include "pool_readers.h"

struct region_pool *readers_create(uint32_t count, uint32_t max_count)
{
	return plain_frame_pool(count, max_count);
}

static char arena[1 << 19] __attribute__((aligned(1 << 16)));

TEST(only_a_pool_with_readers_is_version_2)
{
	struct region_pool *old = plain_pool(64, 4, 0), *pool = readers_create(4, 0), *other;
	struct region_pool_config config = { .buffer_size = 8, .count = 1, .flags = 1 << 2 };

	ASSERT_EQ(header_of(old)->version, 1);
	ASSERT_EQ(header_of(pool)->version, 2);
	ASSERT_EQ(region_pool_bytes(&config), -EINVAL);
	ASSERT_EQ(region_pool_subscribe(old, NULL, &other), -EOPNOTSUPP);
	ASSERT_EQ(region_pool_publish(old, must_get(old), NULL), -EOPNOTSUPP);

	header_of(pool)->version = 3;
	ASSERT_EQ(region_pool_attach(header_of(pool), 1 << 20, &other), -EPROTO);
	header_of(pool)->version = 1;
	ASSERT_EQ(region_pool_attach(header_of(pool), 1 << 20, &other), -EPROTO);
	region_pool_leave(old);
	finish_pool(pool);
}

TEST(what_needs_the_module_says_so)
{
	const struct region_pool_reader_config config = { .flags = REGION_POOL_READ_ONLY };
	struct region_pool *pool = readers_create(4, 0), *reader;
	void *buffer = region_pool_buffer(pool, 0);
	uint64_t address;

	ASSERT_EQ(region_pool_subscribe(pool, &config, &reader), -EOPNOTSUPP);
	ASSERT_EQ(region_pool_address(pool, buffer, &address), -EOPNOTSUPP);
	ASSERT_EQ(region_pool_sync(pool, buffer, 0), -EOPNOTSUPP);
	ASSERT_EQ(region_pool_dmabuf(pool, buffer), -EOPNOTSUPP);
	finish_pool(pool);
}

TEST(the_bytes_asked_for_hold_the_pool_wherever_it_starts)
{
	for (uint32_t align = 2; align <= 1 << 16; align *= 2) {
		struct region_pool_config config = {
			.buffer_size = 1 + test_random() % 300,
			.count = 1 + test_random() % 5,
			.align = align,
			.flags = REGION_POOL_READERS,
		};
		ssize_t bytes = region_pool_bytes(&config);
		uint32_t count = config.count;
		char *start = arena + 1 + test_random() % 100, *last;
		struct region_pool *pool;

		config.count = 0;
		ASSERT_EQ(region_pool_init(start, bytes, &config, &pool), 0);
		ASSERT_EQ(region_pool_count(pool), count);
		last = region_pool_buffer(pool, count - 1);
		ASSERT_EQ((uintptr_t)last % align, 0);
		ASSERT_LE(last + region_pool_buffer_size(pool), start + bytes);
		finish_pool(pool);
	}
}

/* The ring keeps 40 bits of a lap, and the shares 32 of a number. */
TEST(frames_pass_the_points_where_their_numbers_wrap)
{
	for (unsigned int bits = 32; bits <= 48; bits += 16) {
		struct region_pool *pool = readers_create(4, 0), *reader;
		struct region_pool_stream *stream = (void *)((char *)header_of(pool) + 256);
		uint64_t first = (1ULL << bits) - 2 * REGION_RING_SIZE;

		stream->published = first;
		for (unsigned int i = 0; i < REGION_RING_SIZE; i++)
			stream->ring[i] = first / REGION_RING_SIZE << REGION_RING_LAP_SHIFT;
		reader = must_subscribe(pool, 2, 1);
		for (uint64_t number = first; number < first + 4 * REGION_RING_SIZE; number += 3) {
			publish_some(pool, number, 3);
			expect_frame(reader, number + 1, 1);
			expect_frame(reader, number + 2, 0);
		}
		region_pool_leave(reader);
		finish_pool(pool);
	}
}

TEST(a_damaged_ring_is_reported_and_the_buffer_stays_the_callers)
{
	struct region_pool *pool = readers_create(4, 0), *reader = must_subscribe(pool, 1, 1);
	struct region_pool_stream *stream = (void *)((char *)header_of(pool) + 256);
	void *buffer = must_get(pool), *taken;

	stream->ring[0] = 7ULL << REGION_RING_LAP_SHIFT;
	ASSERT_EQ(region_pool_publish(pool, buffer, NULL), -EUCLEAN);
	ASSERT_EQ(region_pool_next(reader, &taken, NULL, -1), -EUCLEAN);
	ASSERT_EQ(region_pool_put(pool, buffer), 0);
	region_pool_leave(reader);
	finish_pool(pool);
}

TEST(a_frame_count_that_would_wrap_a_cursor_is_reported)
{
	struct region_pool *pool = readers_create(4, 0), *reader = must_subscribe(pool, 1, 1);
	struct region_pool_stream *stream = (void *)((char *)header_of(pool) + 256);
	const uint64_t last = UINT64_MAX >> REGION_CURSOR_NUMBER_SHIFT;
	void *taken;

	/* The ring agrees that the reader is far behind, and that the last number is a frame. */
	stream->published = last;
	stream->ring[0] = 7ULL << REGION_RING_LAP_SHIFT;
	stream->ring[last % REGION_RING_SIZE] = (last / REGION_RING_SIZE + 1) << REGION_RING_LAP_SHIFT;
	ASSERT_EQ(region_pool_next(reader, &taken, NULL, 0), -EUCLEAN);
	region_pool_leave(reader);
	finish_pool(pool);
}

TEST(a_child_that_frees_an_inherited_reader_leaves_it_seated)
{
	struct region_pool *pool = readers_create(4, 0), *reader = must_subscribe(pool, 1, 1);
	pid_t pid = must_fork();

	if (!pid) {
		region_pool_leave(reader);
		_exit(0);
	}
	must_wait(pid);
	publish_some(pool, 0, 1);
	expect_frame(reader, 0, 0);
	region_pool_leave(reader);
	finish_pool(pool);
}

/*
 * The first library with readers wrote these words, on a little-endian machine.  Of
 * four frames, a reader with a depth of 2 has taken the first and lost the second.
 */
TEST(a_stored_pool_of_version_2_still_opens)
{
	_Alignas(64) uint64_t stored[493] = {
		0x26c6f6f70, 0x800000002, 8, 0xf40, 0x500000005, 0x6b354e05c12e889e,
		[8] = 0x10000000a00,
		[24] = 0x200, 0, 0x10101, 0xfffffffe00000002, 0x200, 0, 0x200,
		[40] = 1, [48] = 0x10201, [56] = 4, [64] = 0x101,
		[192] = 0x1000000, 0x1000001, 0x1000002, 0x1000003,
		[448] = 0x10000, 8, [456] = 0x100000000, 8, 0, 1,
		[464] = 0x200000001, 8, 0, 2, [472] = 0x300000001, 8, 0, 3,
		[488] = 0x5a5a5a5a5a5a5a5a, 0x5a5a5a5a5a5a5a5b, 0x5a5a5a5a5a5a5a58, 0x5a5a5a5a5a5a5a59,
	};
	struct region_pool_member members[2];
	struct region_pool *pool, *reader;
	struct region_pool_stats stats;

	if (__BYTE_ORDER__ != __ORDER_LITTLE_ENDIAN__)
		SKIP("the stored pool is little-endian");
	ASSERT_EQ(region_pool_attach(stored, sizeof(stored), &pool), 0);
	ASSERT_EQ(region_pool_query(pool, &stats, members, 2), 0);
	ASSERT_EQ(stats.published, 4);
	ASSERT_EQ(stats.members, 2);
	ASSERT_EQ(members[1].held, 1);
	ASSERT_EQ(members[1].backlog, 2);
	ASSERT_EQ(members[1].dropped, 1);
	expect_free(pool, 2);

	/* New frames push the stored ones out, but for the one that was taken. */
	reader = must_subscribe(pool, 1, 1);
	for (uint64_t number = 4; number < 10; number++) {
		publish_some(pool, number, 1);
		expect_frame(reader, number, 0);
		expect_free(pool, 2);
	}
	ASSERT_EQ(*(uint64_t *)region_pool_buffer(pool, 0), stamp_of(0));
	region_pool_leave(reader);
	region_pool_leave(pool);
}
