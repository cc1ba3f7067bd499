// SPDX-License-Identifier: MIT
/*
 * Everything against everything. Workers make random calls, each on a file of
 * its own, on one that they all share and on regionfs, while they are killed at
 * random, the allocator is checked, and in the second round the device is unbound.
 * worker.c has the calls, and says what a worker may see.
 */
#include "files.h"
#include "worker.h"

#define WORKERS		4
#define ROUND_CALLS	1200
#define AREA_SIZE	(4 * MIB)

static struct crowd *crowd;
static pid_t workers[WORKERS];
static unsigned long kills;

void test_after_exit(void)
{
	unload_module();
}

static pid_t start_worker(void)
{
	uint64_t seed = test_random();
	pid_t child = must_fork();

	if (!child)
		worker_run(crowd, seed);
	return child;
}

/* The check's file goes away with the device, even while it is open. */
static pid_t start_checker(void)
{
	pid_t child = must_fork();

	while (!child) {
		int err = area_check();

		if (err && !(crowd->unbound && (err == -ENOENT || err == -EIO)))
			FAIL("the allocator's check gave %s", strerror(-err));
		crowd->checks += !err;
		usleep(10000);
	}
	return child;
}

/* Let the workers make @calls more calls, and replace one every so often. */
static void kill_at_random(unsigned long calls)
{
	unsigned long goal = crowd->calls + calls;

	while (crowd->calls < goal) {
		unsigned long turn = crowd->calls + trial_below(200);
		pid_t *victim = &workers[trial_below(WORKERS)];

		/* A worker that has failed makes no more calls, and is found out below. */
		for (int naps = 0; naps < 200 && crowd->calls < turn; naps++)
			usleep(5000);
		trial_kill(*victim);
		*victim = start_worker();
		kills++;
	}
}

/* With all its members dead, each buffer of the common pool is free exactly once. */
static void expect_whole_pool(uint32_t id)
{
	struct region_pool_stats stats;
	struct region_pool *pool;
	void *buffer;

	ASSERT_EQ(region_pool_join(dev, id, &pool), 0);
	ASSERT_EQ(region_pool_query(pool, &stats, NULL, 0), 0);
	for (int tries = 0; tries < 1000 && stats.members > 1; tries++) {
		usleep(10000);
		ASSERT_EQ(region_pool_query(pool, &stats, NULL, 0), 0);
	}
	ASSERT_EQ(stats.members, 1);
	for (uint32_t i = 0; i < stats.count; i++)
		ASSERT_EQ(region_pool_wait(pool, &buffer, 10000), 0);
	ASSERT_EQ(region_pool_get(pool, &buffer), -EAGAIN);
	region_pool_leave(pool);
}

static void run_round(bool unbind)
{
	const struct region_pool_config config = { .buffer_size = 512, .count = 6, .max_count = 24 };
	struct region_info pool;
	pid_t checker;

	crowd->unbound = false;
	crowd->common = must_open();
	ASSERT_EQ(region_pool_create(dev, &config, REQUEST(.capacity = 16 * KIB), &pool), 0);
	crowd->pool = pool.id;
	checker = start_checker();
	for (int i = 0; i < WORKERS; i++)
		workers[i] = start_worker();

	kill_at_random(ROUND_CALLS);
	if (unbind) {
		crowd->unbound = true;
		ASSERT_EQ(area_unbind(), 0);
		kill_at_random(ROUND_CALLS / 4);
	}

	for (int i = 0; i < WORKERS; i++)
		trial_kill(workers[i]);
	trial_kill(checker);
	ASSERT_EQ(region_close(crowd->common), 0);
	expect_whole_pool(pool.id);
	ASSERT_EQ(region_release(dev, pool.id), 0);
	for (unsigned int i = 0; !unbind && i < WORKER_NAMES; i++)
		region_unlink(dev, worker_name(i));
	await_empty();
}

static void race(const char *backing)
{
	crowd = trial_shared(sizeof(*crowd));
	trial_load(backing, AREA_SIZE, "");
	files_mount();
	run_round(false);
	ASSERT_EQ(area_check(), 0);
	run_round(true);
	ASSERT_EQ(region_close(dev), 0);
	await_bind();
	test_note("%lu calls, %lu pages read, %lu pins, %lu writes, %lu kills, %lu checks",
		  crowd->calls, crowd->pages, crowd->pins, crowd->writes, kills, crowd->checks);
	ASSERT_GT(crowd->pages, 0);
	ASSERT_GT(crowd->pins, 0);
	ASSERT_GT(crowd->writes, 0);
	ASSERT_GT(crowd->checks, 0);
}

TEST(vmalloc)
{
	race("vmalloc");
}

TEST(contig)
{
	race("contig");
}

TEST(phys)
{
	race("phys");
}
