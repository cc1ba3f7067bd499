/* SPDX-License-Identifier: MIT */
/* What the tests of readers share, on the host and in the guest. */
#ifndef REGION_TEST_POOL_READERS_H
#define REGION_TEST_POOL_READERS_H

#include "pool_helpers.h"

#define FRAME_POOL(...) \
	(&(struct region_pool_config){ .flags = REGION_POOL_READERS, __VA_ARGS__ })

/* A pool with readers and 64-byte buffers.  Each test program supplies this. */
struct region_pool *readers_create(uint32_t count, uint32_t max_count);

/* Such a pool without the module, in memory that forked children share. */
static inline struct region_pool *plain_frame_pool(uint32_t count, uint32_t max_count)
{
	return plain_pool_of(FRAME_POOL(.buffer_size = 64, .count = count, .max_count = max_count));
}

static inline struct region_pool *must_subscribe(struct region_pool *pool, uint32_t depth,
						 uint32_t hold)
{
	const struct region_pool_reader_config config = { .depth = depth, .hold = hold };
	struct region_pool *reader;

	ASSERT_EQ(region_pool_subscribe(pool, &config, &reader), 0);
	return reader;
}

/* What the buffer of the frame with this sequence starts with. */
static inline uint64_t stamp_of(uint64_t sequence)
{
	return sequence ^ 0x5a5a5a5a5a5a5a5a;
}

static inline void publish_some(struct region_pool *pool, uint64_t first, unsigned int count)
{
	for (uint64_t sequence = first; sequence < first + count; sequence++) {
		const struct region_pool_frame frame = { .length = 8, .sequence = sequence };
		uint64_t *buffer = must_get(pool);

		*buffer = stamp_of(sequence);
		ASSERT_EQ(region_pool_publish(pool, buffer, &frame), 0);
	}
}

/* Take the next frame, which must be this one of a sole publisher's. */
static inline uint64_t *must_take(struct region_pool *reader, uint64_t number, uint64_t missed)
{
	struct region_pool_frame frame;
	void *buffer;

	ASSERT_EQ(region_pool_next(reader, &buffer, &frame, 0), 0);
	ASSERT_EQ(frame.number, number);
	ASSERT_EQ(frame.sequence, number);
	ASSERT_EQ(frame.missed, missed);
	ASSERT_EQ(*(uint64_t *)buffer, stamp_of(number));
	return buffer;
}

static inline void expect_frame(struct region_pool *reader, uint64_t number, uint64_t missed)
{
	ASSERT_EQ(region_pool_put(reader, must_take(reader, number, missed)), 0);
}

static inline void expect_no_frame(struct region_pool *reader)
{
	void *buffer;

	ASSERT_EQ(region_pool_next(reader, &buffer, NULL, 0), -EAGAIN);
}

static inline struct region_pool_member reader_report(struct region_pool *reader)
{
	struct region_pool_member members[2 * REGION_POOL_MAX_READERS];
	struct region_pool_stats stats;

	ASSERT_EQ(region_pool_query(reader, &stats, members, ARRAY_SIZE(members)), 0);
	ASSERT_EQ(stats.flags, REGION_POOL_READERS);
	for (uint32_t i = 0; i < stats.members; i++)
		if (members[i].flags == (REGION_POOL_MEMBER_SELF | REGION_POOL_MEMBER_READER))
			return members[i];
	FAIL("the reader is not listed");
}

#endif /* REGION_TEST_POOL_READERS_H */
