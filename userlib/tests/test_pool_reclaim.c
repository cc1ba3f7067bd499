// SPDX-License-Identifier: MIT
/* Reclaim on the host: the test does what the module does when a member is gone. */
#include "../user/pool.h"
#include "pool_crash.h"
#include "pool_readers.h"

struct region_pool *crash_create(uint32_t count)
{
	return plain_pool(64, count, 0);
}

struct region_pool *readers_create(uint32_t count, uint32_t max_count)
{
	return plain_frame_pool(count, max_count);
}

void crash_join(struct region_pool *pool, unsigned int seat)
{
	region_view_assign(&pool->view, POOL_SOLE_MEMBER + 1 + seat);
}

void crash_bury(struct region_pool *pool, pid_t pid, unsigned int seat)
{
	struct region_pool dead = *pool;
	__u32 returned = 0;
	int err;

	crash_join(&dead, seat);
	for (unsigned int i = 0; dead.view.stream && i < REGION_POOL_MAX_READERS; i++) {
		__u32 terms = pool_load32(&dead.view.stream->terms[i]);

		if ((terms & REGION_TERMS_MEMBER) == dead.view.member)
			region_view_sit(&dead.view, i, terms);
	}
	do {
		err = region_view_reclaim(&dead.view, &returned);
	} while (err == -EBUSY);
	ASSERT_EQ(err, 0);
}

TEST(members_cannot_put_each_others_buffers)
{
	struct region_pool *pool = crash_create(4), other = *pool;
	void *buffer = must_get(pool), *adopted;

	crash_join(&other, REGION_POOL_MAX_MEMBERS - 2);
	ASSERT_EQ(region_pool_put(&other, buffer), -EALREADY);
	ASSERT_EQ(region_pool_adopt(&other, must_offer(pool, buffer), &adopted), 0);
	ASSERT_EQ(region_pool_put(pool, buffer), -EALREADY);
	ASSERT_EQ(region_pool_put(&other, buffer), 0);
	finish_pool(pool);
}

/* The list is 1 -> 0 -> 1 ...; buffer 2 is the dead member's. */
TEST(a_looped_list_ends_the_walk_and_held_buffers_still_return)
{
	struct region_pool *pool = crash_create(4), dead = *pool;
	__u32 returned = 0;
	void *buffers[3];

	crash_join(&dead, 0);
	ASSERT_EQ(region_pool_get_bulk(&dead, buffers, 3), 3);
	ASSERT_EQ(region_pool_put_bulk(&dead, buffers, 2), 2);
	pool->view.slots[0].next = 0;
	ASSERT_EQ(region_view_reclaim(&dead.view, &returned), -EUCLEAN);
	ASSERT_EQ(returned, 1);
	ASSERT_EQ(must_get(pool), buffers[2]);
	region_pool_leave(pool);
}
