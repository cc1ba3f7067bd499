// SPDX-License-Identifier: MIT
/*
 * The quota, and each way that one might hope to get round it.
 */
#include <fcntl.h>
#include <linux/dma-heap.h>
#include <sched.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/ioctl.h>
#include <sys/stat.h>
#include <sys/wait.h>

#include "fixture.h"

static int spare, heap;

/* Tests start as root, with every file open that they will need as a member. */
void test_setup(void)
{
	fixture_setup();
	spare = must_open();
	heap = dma_heap_open();
	ASSERT_EQ(sysfs_write("quota", "1 MiB\n"), 0);
}

void test_after_exit(void)
{
	fixture_after_exit();
}

TEST(quota_is_exact_and_for_each_user)
{
	IN_CHILD {
		become(MEMBER2);
		ALLOC(.length = MIB);
	}
	become(MEMBER);
	ASSERT_EQ(TRY(.length = MIB + 1), -EDQUOT);
	ASSERT_EQ(ALLOC(.flags = REGION_ALLOC_LARGEST).length, MIB);
	ASSERT_EQ(TRY(.length = 1), -EDQUOT);
	ASSERT_EQ(area_now().charged, MIB);
	ASSERT_EQ(area_now().refusals[REGION_REFUSAL_QUOTA], area.refusals[REGION_REFUSAL_QUOTA] + 2);
	ASSERT_EQ(region_release(dev, 2), 0);
	ASSERT_EQ(area_now().charged, 0);
	ASSERT_EQ(TRY(.length = MIB), 0);
}

TEST(capacity_and_redzones_count)
{
	become(MEMBER);
	ASSERT_EQ(TRY(.length = 1, .capacity = MIB + 1), -EDQUOT);
	ASSERT_EQ(TRY(.length = MIB - area.unit, .flags = REGION_ALLOC_REDZONE), -EDQUOT);
	ALLOC(.length = 1);
	ASSERT_EQ(TRY(.length = MIB / 2 + 1, .flags = REGION_ALLOC_WHOLE_BLOCK), -EDQUOT);
}

TEST(growth_counts_against_the_owner)
{
	struct region_info info;
	char *data;

	IN_CHILD {
		become(MEMBER);
		ALLOC(.length = 1, .mode = REGION_MODE_FORWARD, .flags = REGION_ALLOC_GROW_ON_TOUCH);
	}
	become(MEMBER2);
	info = must_query(dev, 1);
	data = must_map(dev, &info).data;
	ASSERT_EQ(region_extend(dev, info.id, MIB + 1, 0), -EDQUOT);
	ASSERT_EQ(signal_of_write(data + MIB), SIGBUS);
	ASSERT_EQ(signal_of_write(data + MIB - 1), 0);
	ASSERT_EQ(area_now().charged, 0);
}

TEST(shrinking_gives_quota_back)
{
	become(MEMBER);
	ALLOC(.length = MIB, .mode = REGION_MODE_FORWARD);
	ASSERT_EQ(region_resize(dev, 1, -(int64_t)MIB / 4, 0), 0);
	ASSERT_EQ(area_now().charged, 3 * MIB / 4);
}

TEST(second_open_and_fork_share_the_quota)
{
	become(MEMBER);
	ALLOC(.length = MIB);
	dev = spare;
	ASSERT_EQ(TRY(.length = 1), -EDQUOT);
	IN_CHILD {
		ASSERT_EQ(TRY(.length = 1), -EDQUOT);
	}
}

TEST(subordinate_ids_count_as_their_user)
{
	pid_t child = must_fork();
	char path[64];

	if (!child) {
		become(MEMBER);
		ALLOC(.length = MIB);
		ASSERT_EQ(unshare(CLONE_NEWUSER), 0);
		raise(SIGSTOP);
		ASSERT_EQ(setuid(1), 0);
		ASSERT_EQ(TRY(.length = 1), -EDQUOT);
		_exit(0);
	}
	ASSERT_EQ(waitpid(child, NULL, WUNTRACED), child);
	snprintf(path, sizeof(path), "/proc/%d/uid_map", child);
	ASSERT_EQ(write_text(path, "1 100000 1"), 0);
	kill(child, SIGCONT);
	must_wait(child);
}

TEST(memory_counts_whatever_holds_it)
{
	struct region_info info;

	become(MEMBER);
	ASSERT_EQ(region_link(dev, ALLOC(.length = MIB / 4).id, "named", 0600), 0);
	ASSERT_GE(region_export(dev, ALLOC(.length = MIB / 4).id), 0);
	ASSERT_GE(region_share(dev, ALLOC(.length = MIB / 4).id, 0), 0);
	info = ALLOC(.length = MIB / 4);
	must_map(dev, &info);
	ASSERT_EQ(region_close(dev), 0);
	dev = spare;
	ASSERT_EQ(TRY(.length = 1), -EDQUOT);
}

TEST(pools_and_the_dma_heap_count)
{
	struct region_pool_config config = { .buffer_size = 64 * KIB, .count = 16, .max_count = 64 };
	struct dma_heap_allocation_data data = { .len = MIB, .fd_flags = O_RDWR };
	struct region_pool *pool;
	struct region_info info;

	become(MEMBER);
	ASSERT_EQ(region_pool_create(dev, &config, NULL, &info), -EDQUOT);
	config.count = 1;
	ASSERT_EQ(region_pool_create(dev, &config, NULL, &info), 0);
	ASSERT_EQ(region_pool_join(dev, info.id, &pool), 0);
	ASSERT_EQ(region_pool_grow(pool, 16), -EDQUOT);
	ASSERT_ERRNO(ioctl(heap, DMA_HEAP_IOCTL_ALLOC, &data), EDQUOT);
}

TEST(administrator_changes_it_at_run_time)
{
	uint32_t id = ALLOC(.length = 1, .capacity = MIB, .mode = REGION_MODE_FORWARD).id;

	ASSERT_EQ(sysfs_write("quota", "1,5M"), -EINVAL);
	ASSERT_EQ(sysfs_read("quota"), MIB);
	ASSERT_EQ(sysfs_write("quota", "64k"), 0);
	ASSERT_EQ(TRY(.length = 1), -EDQUOT);
	ASSERT_EQ(region_extend(dev, id, MIB, 0), 0);
	ASSERT_EQ(sysfs_write("quota", "0"), 0);
	ASSERT_EQ(TRY(.length = 2 * MIB), 0);
	become(MEMBER);
	ASSERT_EQ(sysfs_write("quota", "0"), -EACCES);
}

static uint64_t cgroup_memory(void)
{
	return strtoull(read_text("/sys/fs/cgroup/quota-test/memory.current"), NULL, 10);
}

TEST(bookkeeping_is_charged_to_the_cgroup)
{
	const int regions = 4000;
	uint64_t before;

	ASSERT_EQ(sysfs_write("quota", "0"), 0);
	ASSERT_EQ(write_text("/sys/fs/cgroup/cgroup.subtree_control", "+memory"), 0);
	mkdir("/sys/fs/cgroup/quota-test", 0700);
	ASSERT_EQ(write_text("/sys/fs/cgroup/quota-test/cgroup.procs", "0"), 0);
	before = cgroup_memory();
	for (int i = 0; i < regions; i++)
		ALLOC(.length = 1);
	/* The ids alone, without the regions, would come to far less. */
	ASSERT_GT(cgroup_memory(), before + regions * 256);
	ASSERT_EQ(write_text("/sys/fs/cgroup/cgroup.procs", "0"), 0);
	ASSERT_EQ(rmdir("/sys/fs/cgroup/quota-test"), 0);
}

/* An area keeps the bookkeeping of the region that it freed last, to use it again. */
TEST(bookkeeping_that_another_cgroup_freed_is_charged_too)
{
	const int regions = 4000;
	int freed[2], taken[2];
	char token = 0;
	pid_t child;

	ASSERT_EQ(sysfs_write("quota", "0"), 0);
	ASSERT_EQ(write_text("/sys/fs/cgroup/cgroup.subtree_control", "+memory"), 0);
	mkdir("/sys/fs/cgroup/quota-test", 0700);
	ASSERT_EQ(pipe(freed), 0);
	ASSERT_EQ(pipe(taken), 0);

	child = must_fork();
	if (!child) {
		uint64_t before;

		ASSERT_EQ(write_text("/sys/fs/cgroup/quota-test/cgroup.procs", "0"), 0);
		before = cgroup_memory();
		for (int i = 0; i < regions; i++) {
			ASSERT_EQ(read(freed[0], &token, 1), 1);
			ALLOC(.length = 1);
			ASSERT_EQ(write(taken[1], &token, 1), 1);
		}
		ASSERT_GT(cgroup_memory(), before + regions * 256);
		_exit(0);
	}
	for (int i = 0; i < regions; i++) {
		ASSERT_EQ(region_release(spare, must_alloc(spare, REQUEST(.length = 1)).id), 0);
		ASSERT_EQ(write(freed[1], &token, 1), 1);
		ASSERT_EQ(read(taken[0], &token, 1), 1);
	}
	must_wait(child);
	ASSERT_EQ(rmdir("/sys/fs/cgroup/quota-test"), 0);
}
