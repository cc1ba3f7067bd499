// SPDX-License-Identifier: MIT
/* The per-thread cache, and what a fork does to it. */
#include <signal.h>
#include <sys/syscall.h>

#include "pool_helpers.h"

static struct region_pool_cache *new_cache(struct region_pool *pool, unsigned int capacity)
{
	struct region_pool_cache *cache;

	ASSERT_EQ(region_pool_cache_create(pool, capacity, &cache), 0);
	return cache;
}

static void *cached_get(struct region_pool_cache *cache)
{
	void *buffer;

	ASSERT_EQ(region_pool_cache_get(cache, &buffer), 0);
	return buffer;
}

TEST(the_capacity_is_checked)
{
	struct region_pool *pool = plain_pool(8, 4, 0);
	struct region_pool_cache *cache;

	ASSERT_EQ(region_pool_cache_create(pool, 0, &cache), -EINVAL);
	ASSERT_EQ(region_pool_cache_create(pool, REGION_POOL_CACHE_MAX + 1, &cache), -EOVERFLOW);
	region_pool_cache_destroy(NULL);
	region_pool_cache_destroy(new_cache(pool, 1));
	finish_pool(pool);
}

TEST(a_cache_keeps_the_order_and_never_exceeds_its_capacity)
{
	static const unsigned int capacities[] = { 1, 2, 7, REGION_POOL_CACHE_MAX };
	enum { COUNT = 1500 };
	uint32_t i, which;

	for (which = 0; which < ARRAY_SIZE(capacities); which++) {
		struct region_pool *pool = plain_pool(24, COUNT, 0);
		struct region_pool_cache *cache = new_cache(pool, capacities[which]);
		void *none;

		for (i = 0; i < COUNT; i++)
			ASSERT_EQ(cached_get(cache), buffer_at(pool, i));
		ASSERT_EQ(region_pool_cache_get(cache, &none), -EAGAIN);
		for (i = 0; i < COUNT; i++) {
			ASSERT_EQ(region_pool_cache_put(cache, buffer_at(pool, i)), 0);
			ASSERT_LE(i + 1 - region_pool_available(pool), capacities[which]);
		}
		while (i--)
			ASSERT_EQ(cached_get(cache), buffer_at(pool, i));
		region_pool_cache_destroy(cache);
		region_pool_leave(pool);
	}
}

TEST(a_warm_cache_leaves_the_shared_list_alone)
{
	struct region_pool *pool = plain_pool(256, 200, 0);
	struct region_pool_cache *cache = new_cache(pool, 128);
	void *buffers[64];
	uint64_t head = 0;
	int round;

	for (round = 0; round < 3; round++) {
		ASSERT_EQ(region_pool_cache_get_bulk(cache, buffers, 64), 64);
		ASSERT_EQ(region_pool_cache_put_bulk(cache, buffers, 64), 64);
		if (!round)
			head = header_of(pool)->head;
	}
	ASSERT_EQ(header_of(pool)->head, head);
	ASSERT_EQ(region_pool_cache_refill(cache), 0);
	expect_free(pool, 200 - 64);
	ASSERT_EQ(region_pool_cache_flush(cache), 0);
	expect_free(pool, 200);
	region_pool_cache_destroy(cache);
	finish_pool(pool);
}

TEST(a_double_put_is_caught_by_every_route)
{
	struct region_pool *pool = plain_pool(32, 8, 0);
	struct region_pool_cache *cache = new_cache(pool, 4), *other = new_cache(pool, 4);
	void *buffers[3] = { cached_get(cache), must_get(pool) };
	uint64_t token;

	buffers[2] = buffers[0];
	ASSERT_EQ(region_pool_cache_put_bulk(cache, buffers, 3), 2);
	ASSERT_EQ(region_pool_cache_put_bulk(cache, buffers, 3), -EALREADY);
	ASSERT_EQ(region_pool_cache_put(other, buffers[0]), -EALREADY);
	ASSERT_EQ(region_pool_put(pool, buffers[0]), -EALREADY);
	ASSERT_EQ(region_pool_offer(pool, buffers[0], &token), -EALREADY);
	ASSERT_EQ(region_pool_cache_flush(cache), 0);
	ASSERT_EQ(region_pool_cache_put(cache, buffers[0]), -EALREADY);
	region_pool_cache_destroy(other);
	region_pool_cache_destroy(cache);
	finish_pool(pool);
}

TEST(putting_an_offered_buffer_through_a_cache_withdraws_it)
{
	struct region_pool *pool = plain_pool(32, 3, 0);
	struct region_pool_cache *cache = new_cache(pool, 4);
	void *buffers[4];
	uint64_t token;

	ASSERT_EQ(region_pool_cache_get_bulk(cache, buffers, 4), 3);
	ASSERT_EQ(region_pool_cache_get_bulk(cache, buffers + 3, 1), -EAGAIN);
	token = must_offer(pool, buffers[1]);
	ASSERT_EQ(region_pool_cache_put_bulk(cache, buffers, 3), 3);
	ASSERT_EQ(region_pool_adopt(pool, token, buffers), -ESTALE);
	region_pool_cache_destroy(cache);
	finish_pool(pool);
}

TEST(a_cache_keeps_its_buffers_if_the_list_is_broken)
{
	struct region_pool *pool = plain_pool(32, 3, 0);
	struct region_pool_cache *cache = new_cache(pool, 1);
	void *first = must_get(pool), *second = must_get(pool);
	uint64_t head = header_of(pool)->head;

	ASSERT_EQ(region_pool_cache_put(cache, first), 0);
	header_of(pool)->head = UINT64_MAX;
	ASSERT_EQ(region_pool_cache_put(cache, second), -EUCLEAN);
	ASSERT_EQ(region_pool_cache_flush(cache), -EUCLEAN);
	header_of(pool)->head = head;
	ASSERT_EQ(region_pool_cache_put(cache, second), 0);
	region_pool_cache_destroy(cache);
	finish_pool(pool);
}

static void check_fork(pid_t (*split)(void))
{
	enum { COUNT = 20 };
	struct region_pool *pool = plain_pool(8, COUNT, 0);
	struct region_pool_cache *cache = new_cache(pool, 16);
	int *times_got = shared_memory(COUNT * sizeof(*times_got));
	void *buffer;
	pid_t pid;
	int i;

	ASSERT_EQ(region_pool_cache_put(cache, cached_get(cache)), 0);
	pid = split();
	if (pid)
		must_wait(pid);
	for (i = 0; !region_pool_cache_get(cache, &buffer); i++)
		times_got[index_of(pool, buffer)]++;
	ASSERT_EQ(i, pid ? 8 : COUNT - 8);
	if (!pid)
		_exit(0);

	for (i = 0; i < COUNT; i++)
		ASSERT_EQ(times_got[i], 1);
	region_pool_cache_destroy(cache);
	region_pool_leave(pool);
}

TEST(parent_and_child_never_get_the_same_buffer)
{
	check_fork(must_fork);
}

/* No fork handler runs. */
static pid_t raw_fork(void)
{
	return (pid_t)syscall(SYS_clone, SIGCHLD, 0, 0, 0, 0);
}

TEST(nor_do_they_after_a_bare_clone)
{
	check_fork(raw_fork);
}

TEST(a_child_that_destroys_the_cache_leaves_the_parents_buffers)
{
	struct region_pool *pool = plain_pool(8, 8, 0);
	struct region_pool_cache *cache = new_cache(pool, 8);
	pid_t pid;

	ASSERT_EQ(region_pool_cache_put(cache, cached_get(cache)), 0);
	pid = must_fork();
	if (!pid) {
		ASSERT_EQ(region_pool_cache_put(cache, must_get(pool)), 0);
		region_pool_cache_destroy(cache);
		_exit(0);
	}
	must_wait(pid);
	expect_free(pool, 4);
	region_pool_cache_destroy(cache);
	finish_pool(pool);
}
