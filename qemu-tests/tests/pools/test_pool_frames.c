// SPDX-License-Identifier: GPL-2.0-only
/* Pools with readers, in a region: the tests of pool_readers.c, and what only the module does. */
#include <fcntl.h>
#include <linux/seccomp.h>
#include <poll.h>
#include <sys/epoll.h>
#include <sys/ioctl.h>
#include <sys/prctl.h>
#include <sys/syscall.h>

#include "pool_fixture.h"
#include "pool_readers.h"

struct region_pool *readers_create(uint32_t count, uint32_t max_count)
{
	return created_pool(FRAME_POOL(.buffer_size = 64, .count = count, .max_count = max_count),
			    NULL);
}

static struct region_pool *read_only_reader(struct region_pool *pool)
{
	const struct region_pool_reader_config config = { .depth = 2, .flags = REGION_POOL_READ_ONLY };
	struct region_pool *reader;

	ASSERT_EQ(region_pool_subscribe(pool, &config, &reader), 0);
	return reader;
}

/* This is the request that release 1.0.0 of the library makes. */
TEST(a_program_that_knows_only_version_1_is_refused)
{
	struct region_pool *pool = readers_create(4, 0);
	struct region_pool_join_args join = { .size = sizeof(join), .id = pool_region.id, .version = 1 };

	ASSERT_EQ(header_of(pool)->version, 2);
	ASSERT_ERRNO(ioctl(dev, REGION_IOC_POOL_JOIN, &join), EPROTO);
	finish_pool(pool);
}

TEST(a_killed_reader_loses_exactly_its_share_and_its_seat)
{
	struct region_pool *pool = readers_create(7, 0), *reader = must_subscribe(pool, 1, 1);
	uint64_t *shared;
	pid_t pid = fork_until_stopped();

	if (!pid) {
		struct region_pool *own = must_subscribe(pool, 3, 2);

		publish_some(pool, 0, 2);
		must_take(own, 0, 0);
		must_take(own, 1, 0);
		raise(SIGSTOP);
	}
	shared = must_take(reader, 1, 1);
	publish_some(pool, 2, 3);
	expect_free(pool, 2);
	kill_and_reap(pid);

	expect_free(pool, 5);
	ASSERT_EQ(*shared, stamp_of(1));
	ASSERT_EQ(region_pool_put(reader, shared), 0);
	expect_frame(reader, 4, 2);
	region_pool_leave(must_subscribe(pool, 3, 2));
	region_pool_leave(reader);
	finish_pool(pool);
}

TEST(frames_outlive_their_publisher)
{
	struct region_pool *pool = readers_create(4, 0), *reader = must_subscribe(pool, 2, 1);

	IN_CHILD {
		ASSERT_EQ(region_pool_rejoin(pool), 0);
		publish_some(pool, 0, 2);
		must_get(pool);
	}
	expect_free(pool, 2);
	expect_frame(reader, 0, 0);
	expect_frame(reader, 1, 0);
	region_pool_leave(reader);
	finish_pool(pool);
}

TEST(epoll_sees_each_frame_and_no_free_buffer)
{
	struct region_pool *pool = readers_create(3, 0), *reader = must_subscribe(pool, 1, 1);
	struct pollfd ready = { .fd = region_pool_fd(reader), .events = POLLIN };
	struct epoll_event event = { .events = EPOLLIN | EPOLLET };
	int epoll = epoll_create1(0);

	ASSERT_EQ(epoll_ctl(epoll, EPOLL_CTL_ADD, ready.fd, &event), 0);
	for (uint64_t number = 0; number < 5; number++) {
		ASSERT_EQ(epoll_wait(epoll, &event, 1, 0), 0);
		publish_some(pool, number, 1);
		ASSERT_EQ(epoll_wait(epoll, &event, 1, 0), 1);
		expect_frame(reader, number, 0);
	}
	ASSERT_EQ(poll(&ready, 1, 0), 0);
	publish_some(pool, 5, 1);
	ASSERT_EQ(poll(&ready, 1, 0), 1);
	region_pool_leave(reader);
	finish_pool(pool);
}

/* Strict seccomp kills a process for any system call but read, write and exit. */
TEST(nothing_enters_the_kernel_while_nobody_sleeps)
{
	struct region_pool *pool = readers_create(5, 0);
	struct region_pool *quick = must_subscribe(pool, 1, 1), *slow = must_subscribe(pool, 2, 1);

	IN_CHILD {
		if (prctl(PR_SET_SECCOMP, SECCOMP_MODE_STRICT))
			SKIP("the kernel has no seccomp");
		for (uint64_t number = 0; number < 1000; number++) {
			publish_some(pool, number, 1);
			expect_frame(quick, number, 0);
			expect_no_frame(quick);
		}
		syscall(SYS_exit, 0);
	}
	expect_frame(slow, 998, 998);
	region_pool_leave(quick);
	region_pool_leave(slow);
	finish_pool(pool);
}

TEST(a_read_only_reader_has_no_way_to_write_a_frame)
{
	struct region_pool *pool = created_pool(FRAME_POOL(.buffer_size = 1, .count = 4, .align = PAGE),
						NULL);
	struct region_pool *reader = read_only_reader(pool), *other;
	int member = region_pool_fd(reader);
	size_t control = header_of(pool)->buffers_offset;
	void *frame;

	publish_some(pool, 0, 1);
	frame = must_take(reader, 0, 0);
	ASSERT_EQ(signal_of_write(frame), SIGSEGV);
	ASSERT_ERRNO(mprotect(frame, PAGE, READ_WRITE), EACCES);
	ASSERT_ERRNO(mmap(NULL, PAGE, READ_WRITE, MAP_SHARED, member, control), EACCES);
	ASSERT_ERRNO(mmap(NULL, control + PAGE, READ_WRITE, MAP_SHARED, member, 0), EACCES);
	if (area.features & REGION_FEATURE_DMABUF)
		ASSERT_ERRNO(mmap(NULL, PAGE, READ_WRITE, MAP_SHARED,
				  region_pool_dmabuf(reader, frame), 0), EACCES);
	ASSERT_EQ(region_pool_join(member, 0, &other), -EACCES);
	ASSERT_EQ(region_pool_subscribe(reader, NULL, &other), -EACCES);
	ASSERT_EQ(region_pool_put(reader, frame), 0);
	region_pool_leave(reader);
	finish_pool(pool);
}

TEST(a_child_that_rejoins_is_a_reader_of_its_own_on_the_same_terms)
{
	struct region_pool *pool = readers_create(6, 0), *reader = read_only_reader(pool);

	publish_some(pool, 0, 1);
	IN_CHILD {
		ASSERT_EQ(region_pool_rejoin(reader), 0);
		ASSERT_EQ(reader_report(reader).depth, 2);
		expect_no_frame(reader);
		publish_some(pool, 1, 1);
		ASSERT_EQ(signal_of_write(must_take(reader, 1, 0)), SIGSEGV);
	}
	expect_frame(reader, 0, 0);
	expect_frame(reader, 1, 0);
	expect_free(pool, 6);
	region_pool_leave(reader);
	finish_pool(pool);
}

TEST(an_onlooker_sees_each_readers_backlog_and_drops)
{
	struct region_pool *pool = readers_create(6, 0), *reader = must_subscribe(pool, 3, 2);
	struct region_pool_member members[2];
	struct region_pool_stats stats;

	publish_some(pool, 0, 10);
	must_take(reader, 7, 7);
	ASSERT_EQ(region_pool_inspect(dev, pool_region.offset, &stats, members, 2), 0);
	ASSERT_EQ(stats.flags, REGION_POOL_READERS);
	ASSERT_EQ(stats.published, 10);
	ASSERT_EQ(members[0].flags, 0);
	ASSERT_EQ(members[0].held, 0);
	ASSERT_EQ(members[1].flags, REGION_POOL_MEMBER_READER);
	ASSERT_EQ(members[1].pid, getpid());
	ASSERT_EQ(members[1].held, 1);
	ASSERT_EQ(members[1].backlog, 2);
	ASSERT_EQ(members[1].dropped, 7);
	region_pool_leave(reader);
	finish_pool(pool);
}

static void expect_aligned(uint32_t align)
{
	/* This keeps the pool from being aligned by luck. */
	uint32_t spoiler = ALLOC(.length = PAGE).id;
	struct region_pool *pool = created_pool(FRAME_POOL(.buffer_size = 100, .count = 4,
							   .align = align), NULL);
	struct region_pool *reader = read_only_reader(pool);
	uint64_t base = 0, address;

	ASSERT_EQ(region_pool_buffer_size(pool), align);
	for (uint32_t i = 0; i < 4; i++) {
		void *buffer = region_pool_buffer(reader, i);

		ASSERT_EQ((uintptr_t)buffer % align, 0);
		ASSERT_EQ((uintptr_t)region_pool_buffer(pool, i) % align, 0);
		if (!(area.features & REGION_FEATURE_CONTIGUOUS)) {
			ASSERT_EQ(region_pool_address(reader, buffer, &address), -EOPNOTSUPP);
			continue;
		}
		ASSERT_EQ(region_address(dev, pool_region.id, &base), 0);
		ASSERT_EQ(region_pool_address(reader, buffer, &address), 0);
		ASSERT_EQ(address, base + header_of(pool)->buffers_offset + i * align);
		ASSERT_EQ(address % align, 0);
	}
	publish_some(pool, 0, 1);
	expect_frame(reader, 0, 0);
	region_pool_leave(reader);
	finish_pool(pool);
	ASSERT_EQ(region_release(dev, pool_region.id), 0);
	ASSERT_EQ(region_release(dev, spoiler), 0);
}

TEST(buffers_are_aligned_beyond_a_page_in_every_mapping_and_in_memory)
{
	expect_aligned(64 * KIB);
	expect_aligned(2 * MIB);
	ASSERT_EQ(region_pool_create(dev, FRAME_POOL(.buffer_size = 1, .count = 1,
						     .align = 2 * REGION_POOL_MAX_ALIGN),
				     NULL, &pool_region), -EINVAL);
}

TEST(an_address_needs_the_privilege_that_a_regions_does)
{
	struct region_pool *pool = readers_create(4, 0);
	uint64_t address;

	IN_CHILD {
		become(MEMBER);
		ASSERT_LT(region_address(dev, pool_region.id, &address), 0);
		ASSERT_EQ(region_pool_address(pool, region_pool_buffer(pool, 0), &address),
			  region_address(dev, pool_region.id, &address));
	}
	finish_pool(pool);
}

TEST(a_buffer_is_synced_and_keeps_one_dmabuf_until_the_handle_goes)
{
	const uint32_t to_device = REGION_SYNC_FOR_DEVICE | REGION_SYNC_TO_DEVICE;
	struct region_pool *pool = created_pool(FRAME_POOL(.buffer_size = 1, .count = 2, .align = PAGE),
						NULL);
	char *buffer = region_pool_buffer(pool, 1), *mapped;
	int dmabuf = region_pool_dmabuf(pool, buffer);

	if (dmabuf == -EOPNOTSUPP)
		SKIP("the kernel has no dma-bufs");
	*buffer = 42;
	ASSERT_EQ(region_pool_sync(pool, buffer, to_device),
		  area.features & REGION_FEATURE_SYNC ? 0 : -EOPNOTSUPP);
	ASSERT_EQ(region_pool_sync(pool, buffer, REGION_SYNC_FOR_CPU), -EINVAL);
	ASSERT_EQ(region_pool_sync(pool, buffer + 1, to_device), -ENXIO);
	mapped = mmap(NULL, PAGE, PROT_READ, MAP_SHARED, dmabuf, 0);
	ASSERT_NE(mapped, MAP_FAILED);
	ASSERT_EQ(*mapped, 42);
	ASSERT_EQ(munmap(mapped, PAGE), 0);

	ASSERT_EQ(region_pool_dmabuf(pool, buffer), dmabuf);
	ASSERT_EQ(must_status(pool_region.offset).exports, 1);
	finish_pool(pool);
	ASSERT_ERRNO(fcntl(dmabuf, F_GETFD), EBADF);
	ASSERT_EQ(must_status(pool_region.offset).exports, 0);
}
