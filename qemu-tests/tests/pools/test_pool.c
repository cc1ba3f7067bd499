// SPDX-License-Identifier: GPL-2.0-only
/* Pools in regions, shared between processes. */
#include <linux/seccomp.h>
#include <sys/epoll.h>
#include <sys/prctl.h>
#include <sys/syscall.h>
#include <sys/time.h>

#include "pool_fixture.h"

TEST(a_pool_fills_a_new_region)
{
	struct region_request request = { .flags = REGION_ALLOC_REDZONE, .label = 77 };
	struct region_pool *pool = placed_pool(1001, 20, 0, &request);
	struct region_pool *attached;
	uint32_t i;

	ASSERT_EQ(pool_region.flags, REGION_FLAG_POOL | REGION_FLAG_REDZONE);
	ASSERT_EQ(pool_region.label, 77);
	ASSERT_EQ(pool_region.mode, REGION_MODE_FIXED);
	ASSERT_EQ(region_pool_buffer_size(pool), 1008);
	ASSERT_EQ(region_pool_count(pool), 20);
	ASSERT_EQ(region_pool_attach(region_pool_base(pool), pool_region.length, &attached), -EPROTO);

	/* The member alone keeps it all alive. */
	ASSERT_EQ(region_close(dev), 0);
	for (i = 0; i < 20; i++) {
		char *buffer = must_get(pool);

		ASSERT_EQ(buffer, buffer_at(pool, i));
		ASSERT_EQ(buffer[0] | buffer[1007], 0);
		memset(buffer, 0xee, 1008);
	}
	while (i--)
		ASSERT_EQ(region_pool_put(pool, buffer_at(pool, i)), 0);
	finish_pool(pool);
}

TEST(members_see_one_pool_at_different_addresses)
{
	struct region_pool *sender = module_pool(64, 4, 0), *receiver;
	int shared = region_share(dev, pool_region.id, 0);
	char *sent = must_get(sender);
	void *received;

	receiver = must_join(shared, REGION_ID_SHARED);
	ASSERT_NE(region_pool_base(receiver), region_pool_base(sender));
	memcpy(sent, "no copy", 8);
	ASSERT_EQ(region_pool_put(receiver, buffer_at(receiver, 0)), -EALREADY);
	ASSERT_EQ(region_pool_adopt(receiver, must_offer(sender, sent), &received), 0);
	ASSERT_STREQ(received, "no copy");
	ASSERT_EQ(region_pool_put(sender, sent), -EALREADY);
	ASSERT_EQ(region_pool_put(receiver, sent), -ENXIO);
	ASSERT_EQ(region_pool_put(receiver, received), 0);
	region_pool_leave(receiver);
	finish_pool(sender);
}

TEST(a_read_only_holder_cannot_join)
{
	struct region_pool *pool = module_pool(64, 4, 0), *none;
	int shared = region_share(dev, pool_region.id, REGION_HOLD_READ_ONLY);
	struct region_info named;

	ASSERT_EQ(region_pool_join(shared, REGION_ID_SHARED, &none), -EACCES);
	ASSERT_EQ(region_link(dev, pool_region.id, "pool", 0600), 0);
	ASSERT_EQ(region_acquire(dev, "pool", REGION_HOLD_READ_ONLY, &named), 0);
	ASSERT_EQ(region_unlink(dev, "pool"), 0);
	ASSERT_EQ(region_pool_join(dev, named.id, &none), -EACCES);
	finish_pool(pool);
}

/* In strict mode, any system call but read, write and exit is fatal. */
TEST(get_put_and_hand_over_make_no_system_call)
{
	struct region_pool *pool = module_pool(64, 16, 0);
	struct region_pool_cache *cache;
	void *buffers[16];
	pid_t pid;

	if (prctl(PR_GET_SECCOMP) < 0)
		SKIP("this kernel has no seccomp");
	pid = must_fork();
	if (!pid) {
		ASSERT_EQ(region_pool_rejoin(pool), 0);
		ASSERT_EQ(region_pool_cache_create(pool, 2, &cache), 0);
		ASSERT_EQ(region_pool_cache_refill(cache), 0);
		ASSERT_EQ(prctl(PR_SET_SECCOMP, SECCOMP_MODE_STRICT), 0);
		ASSERT_EQ(region_pool_adopt(pool, must_offer(pool, must_get(pool)), buffers), 0);
		ASSERT_EQ(region_pool_cache_get_bulk(cache, buffers + 1, 15), 15);
		ASSERT_EQ(region_pool_get(pool, buffers), -EAGAIN);
		ASSERT_EQ(region_pool_put(pool, buffers[0]), 0);
		ASSERT_EQ(region_pool_cache_put_bulk(cache, buffers + 1, 15), 15);
		syscall(SYS_exit, 0);
	}
	must_wait(pid);
	finish_pool(pool);
}

TEST(death_returns_exactly_the_members_buffers)
{
	struct region_pool *pool = module_pool(64, 12, 0);
	uint64_t *tokens = shared_memory(2 * sizeof(*tokens));
	void *own = must_get(pool), *adopted, *none;
	pid_t pid = fork_until_stopped();

	if (!pid) {
		struct region_pool_cache *cache;

		ASSERT_EQ(region_pool_rejoin(pool), 0);
		ASSERT_EQ(region_pool_put(pool, own), -EALREADY);
		must_get(pool);
		tokens[0] = must_offer(pool, must_get(pool));
		tokens[1] = must_offer(pool, must_get(pool));
		ASSERT_EQ(region_pool_cache_create(pool, 8, &cache), 0);
		ASSERT_EQ(region_pool_cache_refill(cache), 0);
		raise(SIGSTOP);
	}
	ASSERT_EQ(region_pool_adopt(pool, tokens[0], &adopted), 0);
	expect_free(pool, 4);
	kill_and_reap(pid);
	expect_free(pool, 10);

	/* Not even once its buffer is on offer again. */
	while (!region_pool_get(pool, &none))
		must_offer(pool, none);
	ASSERT_EQ(region_pool_adopt(pool, tokens[1], &none), -ESTALE);
	ASSERT_EQ(region_pool_put(pool, own), 0);
	ASSERT_EQ(region_pool_put(pool, adopted), 0);
	region_pool_leave(pool);

	finish_pool(must_join(dev, pool_region.id));
}

TEST(a_member_lasts_until_its_last_file_and_mapping_are_gone)
{
	struct region_pool *pool = module_pool(64, 4, 0);
	struct region_pool *member = must_join(dev, pool_region.id);
	int file = dup(region_pool_fd(member));
	void *mapping;

	must_get(member);
	region_pool_leave(member);
	expect_free(pool, 3);
	mapping = mmap(NULL, 1, PROT_READ, MAP_SHARED, file, 0);
	ASSERT_NE(mapping, MAP_FAILED);
	ASSERT_EQ(close(file), 0);
	expect_free(pool, 3);
	ASSERT_EQ(munmap(mapping, 1), 0);
	finish_pool(pool);
}

TEST(a_child_keeps_its_parents_member_alive_unless_it_rejoins)
{
	struct region_pool *pool = module_pool(64, 4, 0);
	int rejoins;

	for (rejoins = 0; rejoins < 2; rejoins++) {
		struct region_pool *member = must_join(dev, pool_region.id);
		void *held = must_get(member);
		pid_t pid;

		ASSERT_EQ(region_pool_rejoin(member), 0);
		ASSERT_EQ(region_pool_put(member, held), 0);
		must_get(member);
		pid = fork_until_stopped();
		if (!pid) {
			ASSERT_EQ(rejoins ? region_pool_rejoin(member) : 0, 0);
			raise(SIGSTOP);
		}
		region_pool_leave(member);
		expect_free(pool, rejoins ? 4 : 3);
		kill_and_reap(pid);
	}
	finish_pool(pool);
}

TEST(an_inherited_cache_serves_the_rejoined_child)
{
	struct region_pool *pool = module_pool(64, 8, 0);
	struct region_pool_cache *cache;
	void *buffer;
	int rejoins;

	ASSERT_EQ(region_pool_cache_create(pool, 4, &cache), 0);
	ASSERT_EQ(region_pool_cache_refill(cache), 0);
	for (rejoins = 0; rejoins < 2; rejoins++) {
		pid_t pid = must_fork();

		if (!pid) {
			ASSERT_EQ(rejoins ? region_pool_rejoin(pool) : 0, 0);
			ASSERT_EQ(region_pool_cache_get(cache, &buffer), 0);
			ASSERT_GE(index_of(pool, buffer), 2);
			ASSERT_EQ(region_pool_rejoin(pool), rejoins ? 0 : -EBUSY);
			_exit(0);
		}
		must_wait(pid);
		/* The first child's two stay the parent's; the second's come back. */
		expect_free(pool, 4);
	}
	region_pool_cache_destroy(cache);
	region_pool_leave(pool);
}

enum waker { PUT, GROW, DIE };

static void check_wake(enum waker waker)
{
	struct region_pool *pool = module_pool(64, 1, 2);
	pid_t pid = fork_until_stopped();
	void *buffer;

	if (!pid) {
		ASSERT_EQ(region_pool_rejoin(pool), 0);
		buffer = must_get(pool);
		raise(SIGSTOP);
		while (!__atomic_load_n(&header_of(pool)->waiting, __ATOMIC_RELAXED))
			usleep(1000);
		usleep(20000);
		if (waker == DIE)
			_exit(0);
		ASSERT_EQ(waker == PUT ? region_pool_put(pool, buffer) : region_pool_grow(pool, 2), 0);
		pause();
	}
	ASSERT_EQ(kill(pid, SIGCONT), 0);
	ASSERT_EQ(region_pool_wait(pool, &buffer, -1), 0);
	ASSERT_EQ(index_of(pool, buffer), waker == GROW);
	ASSERT_EQ(region_pool_put(pool, buffer), 0);
	kill_and_reap(pid);
	finish_pool(pool);
}

TEST(a_put_a_growth_and_a_death_each_wake_a_sleeper)
{
	check_wake(PUT);
	check_wake(GROW);
	check_wake(DIE);
}

static void ignore(int signal)
{
}

TEST(a_wait_ends_with_its_time_or_a_signal)
{
	struct itimerval often = { .it_interval.tv_usec = 20000, .it_value.tv_usec = 20000 };
	struct region_pool *pool = module_pool(64, 1, 0);
	void *buffer = must_get(pool), *none;

	ASSERT_EQ(region_pool_wait(pool, &none, 20), -ETIMEDOUT);
	ASSERT_NE(signal(SIGALRM, ignore), SIG_ERR);
	ASSERT_EQ(setitimer(ITIMER_REAL, &often, NULL), 0);
	ASSERT_EQ(region_pool_wait(pool, &none, -1), -EINTR);
	ASSERT_EQ(region_pool_put(pool, buffer), 0);
	ASSERT_EQ(header_of(pool)->waiting, 0);
	finish_pool(pool);
}

TEST(an_event_loop_hears_of_each_buffer)
{
	struct region_pool *pool = module_pool(64, 1, 0);
	struct epoll_event event = { .events = EPOLLIN | EPOLLET };
	int loop = epoll_create1(0), round;

	ASSERT_EQ(epoll_ctl(loop, EPOLL_CTL_ADD, region_pool_fd(pool), &event), 0);
	for (round = 0; round < 3; round++) {
		void *buffer;

		ASSERT_EQ(epoll_wait(loop, &event, 1, 0), 1);
		buffer = must_get(pool);
		ASSERT_EQ(epoll_wait(loop, &event, 1, 0), 0);
		ASSERT_EQ(region_pool_put(pool, buffer), 0);
	}
	finish_pool(pool);
}

TEST(growth_reaches_every_member_and_moves_nothing)
{
	struct region_pool *pool = module_pool(10000, 2, 200);
	struct region_pool *other = must_join(dev, pool_region.id);
	char *kept = must_get(other), *buffer;
	struct region_info grown;

	*kept = 42;
	ASSERT_EQ(region_extend(dev, pool_region.id, 2 * pool_region.length, 0), -EBUSY);
	ASSERT_EQ(region_resize(dev, pool_region.id, -1, 0), -EBUSY);
	ASSERT_EQ(region_pool_grow(pool, 201), -EOVERFLOW);
	ASSERT_EQ(region_pool_grow(pool, 200), 0);
	ASSERT_EQ(region_pool_grow(pool, 100), 0);
	ASSERT_EQ(region_query(dev, pool_region.id, &grown), 0);
	ASSERT_EQ(grown.length, grown.max_length);
	ASSERT_EQ(region_pool_available(other), 199);
	while (!region_pool_get(other, (void **)&buffer))
		ASSERT_EQ(buffer[9999]++, 0);
	ASSERT_EQ(*kept, 42);
	ASSERT_EQ(buffer_at(pool, 199)[9999], 1);
	region_pool_leave(other);
	finish_pool(pool);
}

TEST(growth_into_a_neighbour_is_refused_unless_room_was_reserved)
{
	struct region_request reserve = { .capacity = UINT64_MAX };
	struct region_request next = { .flags = REGION_ALLOC_AT, .length = 1 };
	struct region_pool *pool = module_pool(65536, 1, 8);
	struct region_info neighbour;

	next.offset = pool_region.offset + pool_region.length;
	ASSERT_EQ(region_alloc(dev, &next, &neighbour), 0);
	ASSERT_EQ(region_pool_grow(pool, 2), -EADDRINUSE);
	ASSERT_EQ(region_pool_count(pool), 1);
	finish_pool(pool);

	pool = placed_pool(65536, 1, 8, &reserve);
	next.offset = pool_region.offset + pool_region.length;
	ASSERT_EQ(region_alloc(dev, &next, &neighbour), -EADDRINUSE);
	ASSERT_EQ(region_pool_grow(pool, 8), 0);
	finish_pool(pool);
}

TEST(a_maximum_beyond_the_area_limits_only_growth)
{
	struct region_pool *pool = module_pool(65536, 1, 16384);

	ASSERT_EQ(region_pool_grow(pool, 3), 0);
	ASSERT_EQ(region_pool_grow(pool, 16384), -ERANGE);
	ASSERT_EQ(region_pool_count(pool), 3);
	finish_pool(pool);
}

TEST(one_call_says_who_emptied_the_pool)
{
	struct region_pool *pool = module_pool(60, 10, 12);
	struct region_pool_member members[3];
	struct region_pool_stats stats;
	void *buffers[10];
	pid_t pid;

	must_get(pool);
	pid = fork_until_stopped();
	if (!pid) {
		prctl(PR_SET_NAME, "glutton");
		ASSERT_EQ(region_pool_rejoin(pool), 0);
		ASSERT_EQ(region_pool_get_bulk(pool, buffers, 10), 9);
		raise(SIGSTOP);
	}
	ASSERT_EQ(region_pool_get(pool, buffers), -EAGAIN);

	memset(members, 0xff, sizeof(members));
	ASSERT_EQ(region_pool_query(pool, &stats, members, 1), 0);
	ASSERT_EQ(members[1].number, UINT32_MAX);
	ASSERT_EQ(region_pool_query(pool, &stats, members, 3), 0);
	ASSERT_EQ(members[2].number, UINT32_MAX);
	ASSERT_EQ(stats.buffer_size, 64);
	ASSERT_EQ(stats.count, 10);
	ASSERT_EQ(stats.max_count, 12);
	ASSERT_EQ(stats.free, 0);
	ASSERT_EQ(stats.failed_gets, 1);
	ASSERT_EQ(stats.members, 2);
	ASSERT_EQ(members[0].flags, REGION_POOL_MEMBER_SELF);
	ASSERT_EQ(members[0].pid, getpid());
	ASSERT_EQ(members[0].held, 1);
	ASSERT_EQ(members[1].flags, 0);
	ASSERT_EQ(members[1].pid, pid);
	ASSERT_STREQ(members[1].name, "glutton");
	ASSERT_EQ(members[1].held, 9);
	region_pool_leave(pool);
}

TEST(other_users_see_no_more_than_they_may)
{
	struct region_pool *pool = module_pool(64, 4, 0);
	int stranger = region_open(NULL);
	struct region_pool_member members[2];
	struct region_pool_stats stats;

	must_get(pool);
	ASSERT_EQ(region_pool_inspect(stranger, pool_region.offset + 1, &stats, members, 2), 0);
	ASSERT_EQ(members[0].pid, getpid());
	ASSERT_EQ(members[0].flags, 0);

	become(MEMBER);
	ASSERT_EQ(region_pool_inspect(stranger, pool_region.offset, &stats, members, 2), -EPERM);
	ASSERT_EQ(region_pool_inspect(dev, pool_region.offset, &stats, members, 2), 0);
	ASSERT_EQ(members[0].held, 1);
	ASSERT_EQ(members[0].pid, 0);
	ASSERT_STREQ(members[0].name, "");

	ASSERT_EQ(region_pool_query(must_join(dev, pool_region.id), &stats, members, 2), 0);
	ASSERT_EQ(members[0].pid, getpid());

	/* An owner needs no hold. */
	module_pool(64, 4, 0);
	ASSERT_EQ(region_pool_inspect(stranger, pool_region.offset, &stats, members, 2), 0);
	ASSERT_EQ(members[0].pid, getpid());
}

TEST(the_number_of_members_is_limited)
{
	struct region_pool *members[REGION_POOL_MAX_MEMBERS], *none;
	struct region_pool_stats stats;
	unsigned int i;

	members[0] = module_pool(8, REGION_POOL_MAX_MEMBERS, 0);
	for (i = 1; i < REGION_POOL_MAX_MEMBERS; i++) {
		members[i] = must_join(dev, pool_region.id);
		must_get(members[i]);
	}
	ASSERT_EQ(region_pool_join(dev, pool_region.id, &none), -EOVERFLOW);
	ASSERT_EQ(region_pool_query(members[0], &stats, NULL, 0), 0);
	ASSERT_EQ(stats.members, REGION_POOL_MAX_MEMBERS);

	region_pool_leave(members[7]);
	members[7] = must_join(dev, pool_region.id);
	expect_free(members[7], 2);
	while (--i)
		region_pool_leave(members[i]);
	finish_pool(members[0]);
}

TEST(a_huge_mapping_survives_a_rejoin)
{
	struct region_request request = { .flags = REGION_ALLOC_HUGE };
	struct region_pool *pool;
	pid_t pid;

	if (!(area.features & REGION_FEATURE_HUGE))
		SKIP("this kernel has no PMD mappings");
	pool = placed_pool(1 << 20, 4, 0, &request);
	pid = must_fork();
	if (!pid) {
		ASSERT_EQ(region_pool_rejoin(pool), 0);
		*(char *)must_get(pool) = 42;
		_exit(0);
	}
	must_wait(pid);
	ASSERT_EQ(*buffer_at(pool, 0), 42);
	finish_pool(pool);
}
