/* SPDX-License-Identifier: MIT */
/* What the pool tests share, on the host and in the guest. */
#ifndef REGION_TEST_POOL_HELPERS_H
#define REGION_TEST_POOL_HELPERS_H

#include <region-pool.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <unistd.h>

#include "harness.h"

/* Zeroed memory that forked children share. */
static inline void *shared_memory(size_t length)
{
	void *memory = mmap(NULL, length, PROT_READ | PROT_WRITE,
			    MAP_SHARED | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);

	ASSERT_NE(memory, MAP_FAILED);
	return memory;
}

/* A pool without the module, in memory that forked children share. */
static inline struct region_pool *plain_pool_of(const struct region_pool_config *config)
{
	ssize_t bytes = region_pool_bytes(config);
	struct region_pool *pool;

	ASSERT_GT(bytes, 0);
	ASSERT_EQ(region_pool_init(shared_memory(bytes), bytes, config, &pool), 0);
	return pool;
}

static inline struct region_pool *plain_pool(uint64_t buffer_size, uint32_t count,
					     uint32_t max_count)
{
	struct region_pool_config config = {
		.buffer_size = buffer_size,
		.count = count,
		.max_count = max_count,
	};

	return plain_pool_of(&config);
}

static inline struct region_pool_header *header_of(const struct region_pool *pool)
{
	return region_pool_base(pool);
}

static inline char *buffer_at(const struct region_pool *pool, uint32_t index)
{
	return (char *)region_pool_base(pool) + header_of(pool)->buffers_offset +
	       index * region_pool_buffer_size(pool);
}

static inline uint32_t index_of(const struct region_pool *pool, const void *buffer)
{
	return ((const char *)buffer - buffer_at(pool, 0)) / region_pool_buffer_size(pool);
}

static inline void *must_get(struct region_pool *pool)
{
	void *buffer;

	ASSERT_EQ(region_pool_get(pool, &buffer), 0);
	return buffer;
}

static inline uint64_t must_offer(struct region_pool *pool, void *buffer)
{
	uint64_t token;

	ASSERT_EQ(region_pool_offer(pool, buffer, &token), 0);
	return token;
}

/* Exactly @expected buffers are free: by the count, and by taking each of them once. */
static inline void expect_free(struct region_pool *pool, uint32_t expected)
{
	uint32_t count = region_pool_count(pool), i;
	void **buffers = calloc(expected + 1, sizeof(*buffers));
	bool *seen = calloc(count, sizeof(*seen));

	ASSERT_TRUE(buffers && seen);
	ASSERT_EQ(region_pool_available(pool), expected);
	for (i = 0; i < expected; i++) {
		buffers[i] = must_get(pool);
		ASSERT_LT(index_of(pool, buffers[i]), count);
		ASSERT_FALSE(seen[index_of(pool, buffers[i])]);
		seen[index_of(pool, buffers[i])] = true;
	}
	ASSERT_EQ(region_pool_get(pool, &buffers[expected]), -EAGAIN);
	while (i--)
		ASSERT_EQ(region_pool_put(pool, buffers[i]), 0);
	free(seen);
	free(buffers);
}

/* The last step of most tests: every buffer has come back. */
static inline void finish_pool(struct region_pool *pool)
{
	expect_free(pool, region_pool_count(pool));
	region_pool_leave(pool);
}

#endif /* REGION_TEST_POOL_HELPERS_H */
