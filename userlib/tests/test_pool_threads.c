// SPDX-License-Identifier: MIT
/*
 * Pools under threads, for ThreadSanitizer above all.  Buffers are written with
 * plain stores, so a buffer held twice, or passed on without ordering, is a race.
 */
#include <pthread.h>
#include <sched.h>
#include <signal.h>
#include <stdatomic.h>
#include <sys/time.h>
#include <time.h>

#include "../user/pool.h"
#include "pool_helpers.h"

#define THREADS 4

static struct region_pool *pool;
static atomic_bool stopping;
static atomic_ullong mailbox;

static pthread_t start(void *(*body)(void *), uintptr_t argument)
{
	pthread_t thread;

	ASSERT_EQ(pthread_create(&thread, NULL, body, (void *)argument), 0);
	return thread;
}

static void *finish(pthread_t thread)
{
	void *result;

	ASSERT_EQ(pthread_join(thread, &result), 0);
	return result;
}

static void run_threads(void *(*body)(void *), void (*meanwhile)(void))
{
	pthread_t threads[THREADS];
	int i;

	for (i = 0; i < THREADS; i++)
		threads[i] = start(body, i + 1);
	if (meanwhile)
		meanwhile();
	stopping = true;
	for (i = 0; i < THREADS; i++)
		finish(threads[i]);
}

static void stamp(void **buffers, int count, uintptr_t self)
{
	int i;

	for (i = 0; i < count; i++) {
		ASSERT_TRUE(buffers[i]);
		*(uintptr_t *)buffers[i] = self;
	}
	for (i = 0; i < count; i++)
		ASSERT_EQ(*(uintptr_t *)buffers[i], self);
}

/* Swap @buffer for the one in the mailbox, if that holds a valid token. */
static void trade(void *buffer, uintptr_t self)
{
	uint64_t token = atomic_exchange_explicit(&mailbox, must_offer(pool, buffer),
						  memory_order_relaxed);

	if (!region_pool_adopt(pool, token, &buffer)) {
		stamp(&buffer, 1, self);
		ASSERT_EQ(region_pool_put(pool, buffer), 0);
	}
}

static void *churn(void *self)
{
	struct region_pool_cache *cache;
	unsigned int round;

	ASSERT_EQ(region_pool_cache_create(pool, 3, &cache), 0);
	for (round = 0; round < 10000 || !stopping; round++) {
		void *buffers[5] = { NULL };
		int got = round % 2 ? region_pool_get_bulk(pool, buffers, 1 + round % 5) :
				      region_pool_cache_get_bulk(cache, buffers, 1 + round % 5);

		if (got == -EAGAIN)
			continue;
		ASSERT_GT(got, 0);
		stamp(buffers, got, (uintptr_t)self);
		if (round % 7 == 0)
			trade(buffers[--got], (uintptr_t)self);
		ASSERT_EQ(round % 3 ? region_pool_put_bulk(pool, buffers, got) :
				      region_pool_cache_put_bulk(cache, buffers, got), got);
	}
	region_pool_cache_destroy(cache);
	return NULL;
}

static void finish_churn(void)
{
	void *last;

	ASSERT_EQ(region_pool_adopt(pool, mailbox, &last), 0);
	ASSERT_EQ(region_pool_put(pool, last), 0);
	finish_pool(pool);
}

static void grow_and_count(void)
{
	struct region_pool_member member;
	struct region_pool_stats stats;
	uint32_t count;

	for (count = 5; count <= 40; count++) {
		ASSERT_EQ(region_pool_grow(pool, count), 0);
		ASSERT_EQ(region_pool_query(pool, &stats, &member, 1), 0);
		ASSERT_EQ(stats.count, count);
		ASSERT_LE(stats.free, count);
		usleep(200);
	}
}

TEST(threads_share_a_pool_that_grows_meanwhile)
{
	pool = plain_pool(16, 4, 40);
	run_threads(churn, grow_and_count);
	finish_churn();
}

/* Play a member that dies with buffers held, freshly put, and halfway through a put. */
static void die_and_reclaim(void)
{
	struct region_pool dead = { .view = pool->view, .fd = -1 };
	int round;

	region_view_assign(&dead.view, 2);
	for (round = 0; round < 3000; round++) {
		void *buffers[3];
		__u32 returned = 0;
		__u64 *word;
		int err;

		ASSERT_EQ(region_pool_get_bulk(&dead, buffers, 3), 3);
		ASSERT_EQ(region_pool_put(&dead, buffers[0]), 0);
		word = &dead.view.slots[index_of(pool, buffers[1])].state;
		pool_store64(word, region_state_freed(pool_load64(word)));
		do {
			err = region_view_reclaim(&dead.view, &returned);
		} while (err == -EBUSY);
		ASSERT_EQ(err, 0);
		ASSERT_EQ(returned, 2);
	}
}

TEST(reclaim_returns_exactly_the_dead_members_buffers_while_others_run)
{
	pool = plain_pool(16, 48, 0);
	run_threads(churn, die_and_reclaim);
	finish_churn();
}

#define CONTESTED 20000

static uint64_t tokens[CONTESTED];
static atomic_int wins;

static void *put_all(void *unused)
{
	uint32_t i;

	for (i = 0; i < CONTESTED; i++)
		wins += !region_pool_put(pool, buffer_at(pool, i));
	return NULL;
}

static void *adopt_all(void *unused)
{
	void *buffer;
	uint32_t i;

	for (i = 0; i < CONTESTED; i++)
		wins += !region_pool_adopt(pool, tokens[i], &buffer);
	return NULL;
}

TEST(of_racing_adopters_and_of_racing_puts_exactly_one_wins)
{
	uint32_t i;

	pool = plain_pool(8, CONTESTED, 0);
	for (i = 0; i < CONTESTED; i++)
		tokens[i] = must_offer(pool, must_get(pool));
	run_threads(adopt_all, NULL);
	ASSERT_EQ(wins, CONTESTED);
	run_threads(put_all, NULL);
	ASSERT_EQ(wins, 2 * CONTESTED);
	finish_pool(pool);
}

static void *take_turns(void *self)
{
	int round;

	for (round = 0; round < 300; round++) {
		void *buffer;

		ASSERT_EQ(region_pool_wait(pool, &buffer, -1), 0);
		stamp(&buffer, 1, (uintptr_t)self);
		if (round % 4 == 0)
			usleep(10);
		ASSERT_EQ(region_pool_put(pool, buffer), 0);
	}
	return NULL;
}

TEST(no_wake_up_is_lost)
{
	pool = plain_pool(8, 1, 0);
	run_threads(take_turns, NULL);
	finish_pool(pool);
}

static void *wait_once(void *unused)
{
	void *buffer;

	ASSERT_EQ(region_pool_wait(pool, &buffer, 50000), 0);
	return buffer;
}

static pthread_t start_sleeper(void)
{
	pthread_t thread;

	ASSERT_FALSE(region_header_awaited(header_of(pool)));
	thread = start(wait_once, 0);
	while (!region_header_awaited(header_of(pool)))
		usleep(100);
	usleep(2000);
	return thread;
}

TEST_WITH_LIMIT(whatever_frees_a_buffer_wakes_a_sleeper, 20)
{
	struct region_pool_cache *cache;
	pthread_t sleeper;
	void *buffer;

	pool = plain_pool(8, 1, 2);
	buffer = must_get(pool);

	sleeper = start_sleeper();
	ASSERT_EQ(region_pool_put_bulk(pool, &buffer, 1), 1);
	ASSERT_EQ(finish(sleeper), buffer);

	ASSERT_EQ(region_pool_cache_create(pool, 2, &cache), 0);
	ASSERT_EQ(region_pool_cache_put(cache, buffer), 0);
	sleeper = start_sleeper();
	region_pool_cache_destroy(cache);
	ASSERT_EQ(finish(sleeper), buffer);

	sleeper = start_sleeper();
	ASSERT_EQ(region_pool_grow(pool, 2), 0);
	ASSERT_EQ(finish(sleeper), buffer_at(pool, 1));
	region_pool_leave(pool);
}

static void ignore(int signal)
{
}

TEST(a_wait_ends_with_its_time_or_a_signal)
{
	struct itimerval often = { .it_interval.tv_usec = 5000, .it_value.tv_usec = 5000 };
	struct sigaction action = { .sa_handler = ignore, .sa_flags = SA_RESTART };
	struct timespec before, after;
	void *buffer, *none;

	pool = plain_pool(8, 1, 0);
	ASSERT_EQ(region_pool_wait(pool, &buffer, 0), 0);
	clock_gettime(CLOCK_MONOTONIC, &before);
	ASSERT_EQ(region_pool_wait(pool, &none, 30), -ETIMEDOUT);
	clock_gettime(CLOCK_MONOTONIC, &after);
	ASSERT_GE((after.tv_sec - before.tv_sec) * 1000000000LL + after.tv_nsec - before.tv_nsec,
		  30000000);

	ASSERT_EQ(sigaction(SIGALRM, &action, NULL), 0);
	ASSERT_EQ(setitimer(ITIMER_REAL, &often, NULL), 0);
	ASSERT_EQ(region_pool_wait(pool, &none, -1), -EINTR);

	/* One put pays for the waits that have ended, and later ones are free again. */
	ASSERT_EQ(region_pool_put(pool, buffer), 0);
	ASSERT_FALSE(region_header_awaited(header_of(pool)));
	finish_pool(pool);
}
