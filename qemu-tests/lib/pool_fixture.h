/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * The set-up of every guest test of pools.  This defines the harness's hooks, so
 * one file of a program includes it.
 */
#ifndef REGION_TEST_POOL_FIXTURE_H
#define REGION_TEST_POOL_FIXTURE_H

#include <signal.h>
#include <sys/wait.h>

#include "fixture.h"
#include "pool_helpers.h"

USE_FIXTURE;

/* The region of the pool made last. */
static struct region_info pool_region;

static inline struct region_pool *must_join(int fd, uint32_t id)
{
	struct region_pool *pool;

	ASSERT_EQ(region_pool_join(fd, id, &pool), 0);
	return pool;
}

static inline struct region_pool *created_pool(const struct region_pool_config *config,
					       const struct region_request *request)
{
	ASSERT_EQ(region_pool_create(dev, config, request, &pool_region), 0);
	return must_join(dev, pool_region.id);
}

static inline struct region_pool *placed_pool(uint64_t buffer_size, uint32_t count,
					      uint32_t max_count,
					      const struct region_request *request)
{
	struct region_pool_config config = {
		.buffer_size = buffer_size,
		.count = count,
		.max_count = max_count,
	};

	return created_pool(&config, request);
}

static inline struct region_pool *module_pool(uint64_t buffer_size, uint32_t count,
					      uint32_t max_count)
{
	return placed_pool(buffer_size, count, max_count, NULL);
}

/* Fork a child, which stops itself when it is ready; the parent waits for that. */
static inline pid_t fork_until_stopped(void)
{
	pid_t pid = must_fork();
	int status;

	if (pid) {
		ASSERT_EQ(waitpid(pid, &status, WUNTRACED), pid);
		ASSERT_TRUE(WIFSTOPPED(status));
	}
	return pid;
}

static inline void kill_and_reap(pid_t pid)
{
	ASSERT_EQ(kill(pid, SIGKILL), 0);
	ASSERT_EQ(waitpid(pid, NULL, 0), pid);
}

#endif /* REGION_TEST_POOL_FIXTURE_H */
