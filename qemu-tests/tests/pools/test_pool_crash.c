// SPDX-License-Identifier: GPL-2.0-only
/* The tests of pool_crash*.c, with real members and the module's reclaim. */
#include "pool_crash.h"
#include "pool_fixture.h"
#include "pool_readers.h"

struct region_pool *crash_create(uint32_t count)
{
	return module_pool(64, count, 0);
}

struct region_pool *readers_create(uint32_t count, uint32_t max_count)
{
	return created_pool(FRAME_POOL(.buffer_size = 64, .count = count, .max_count = max_count),
			    NULL);
}

void crash_join(struct region_pool *pool, unsigned int seat)
{
	ASSERT_EQ(region_pool_rejoin(pool), 0);
}

/*
 * The kernel has normally finished before the child can be reaped.  Wait for the
 * rare reclaim that the survivors made it put off.
 */
void crash_bury(struct region_pool *pool, pid_t pid, unsigned int seat)
{
	struct region_pool_member members[16];
	struct region_pool_stats stats;
	uint32_t i;

	do {
		ASSERT_EQ(region_pool_query(pool, &stats, members, ARRAY_SIZE(members)), 0);
		ASSERT_LE(stats.members, ARRAY_SIZE(members));
		for (i = 0; i < stats.members && members[i].pid != pid; i++)
			;
	} while (i < stats.members && !usleep(1000));
}
