// SPDX-License-Identifier: MIT
/*
 * Futexes in a region, on which process-shared mutexes and semaphores sleep.
 */
#include <linux/futex.h>
#include <pthread.h>
#include <sys/syscall.h>

#include "fixture.h"

USE_FIXTURE;

static long futex(void *word, int operation, int value)
{
	return syscall(SYS_futex, word, operation, value, NULL, NULL, 0);
}

/* Moving the sleepers to where they are counts them without waking them. */
static void await_sleeper(void *word)
{
	while (!syscall(SYS_futex, word, FUTEX_CMP_REQUEUE, 0, 1L, word, 0))
		usleep(1000);
}

TEST(processes_wake_each_other_through_separate_mappings)
{
	struct region_info info = ALLOC(.length = 2 * area.unit);
	char *data = must_map(dev, &info).data;
	pid_t child = must_fork();

	if (!child) {
		ASSERT_EQ(futex((char *)must_map(dev, &info).data + area.unit, FUTEX_WAIT, 0), 0);
		_exit(0);
	}
	await_sleeper(data + area.unit);
	ASSERT_EQ(futex(data, FUTEX_WAKE, 1), 0);
	if (area.unit > PAGE)
		ASSERT_EQ(futex(data + area.unit + PAGE, FUTEX_WAKE, 1), 0);
	ASSERT_EQ(futex(data + area.unit, FUTEX_WAKE, 1), 1);
	must_wait(child);
}

static void wait_in_a_pool(uint64_t length, uint32_t flags)
{
	struct region_pool_config config = { .buffer_size = 64, .count = 1 };
	struct region_info info = ALLOC(.length = length, .flags = flags);
	void *memory = must_map(dev, &info).data, *buffer;
	struct region_pool *pool;
	pid_t child;

	ASSERT_EQ(region_pool_init(memory, info.length, &config, &pool), 0);
	ASSERT_EQ(region_pool_get(pool, &buffer), 0);
	ASSERT_EQ(region_pool_wait(pool, &(void *){ NULL }, 10), -ETIMEDOUT);
	child = must_fork();
	if (!child)
		_exit(region_pool_wait(pool, &buffer, -1) != 0);
	usleep(20000);
	ASSERT_EQ(region_pool_put(pool, buffer), 0);
	must_wait(child);
}

TEST(pool_made_by_the_caller_in_a_region_can_be_waited_on)
{
	wait_in_a_pool(1, 0);
	/* A page table is a page of 8-byte entries, so this takes one PMD. */
	if (area.features & REGION_FEATURE_HUGE)
		wait_in_a_pool(PAGE / 8 * PAGE, REGION_ALLOC_HUGE);
}

static void *sleep_on(void *word)
{
	futex(word, FUTEX_WAIT, 0);
	return NULL;
}

TEST(sleeper_on_released_memory_takes_no_wake_up_from_the_next_owner)
{
	struct region_info info = ALLOC(.length = 1, .flags = REGION_ALLOC_AT);
	struct region_mapping map = must_map(dev, &info);
	pthread_t thread;

	ASSERT_EQ(pthread_create(&thread, NULL, sleep_on, map.data), 0);
	await_sleeper(map.data);
	ASSERT_EQ(region_unmap(&map), 0);
	ASSERT_EQ(region_release(dev, info.id), 0);
	await_held(0);

	info = ALLOC(.length = 1, .flags = REGION_ALLOC_AT);
	ASSERT_EQ(futex(must_map(dev, &info).data, FUTEX_WAKE, 1), 0);
}
