// SPDX-License-Identifier: MIT
/*
 * The main job: memory is granted zero, maps only where granted, and comes back.
 */
#include <signal.h>
#include <sys/wait.h>

#include "fixture.h"

USE_FIXTURE;

TEST(empty_area_describes_itself)
{
	uint64_t in_blocks = 0;

	ASSERT_EQ(area.unit, sysconf(_SC_PAGESIZE));
	ASSERT_EQ(area.free, area.area_size);
	ASSERT_EQ(area.largest_free, area.area_size);
	ASSERT_TRUE(area.features & REGION_FEATURE_POOLS);
	for (int order = 0; order < REGION_ORDERS; order++)
		in_blocks += (area.free_blocks[order] * area.unit) << order;
	ASSERT_EQ(in_blocks, area.area_size);
}

TEST(length_is_exact_to_the_unit)
{
	struct region_info info = ALLOC(.length = 2 * area.unit + 1, .label = UINT64_MAX - 1);

	ASSERT_EQ(info.id, 1);
	ASSERT_EQ(info.length, 3 * area.unit);
	ASSERT_EQ(info.capacity, info.length);
	ASSERT_EQ(info.extent_length, info.length);
	ASSERT_EQ(info.page_size, area.unit);
	ASSERT_EQ(must_query(dev, info.id).label, UINT64_MAX - 1);
	ASSERT_EQ(held_now(), 3 * area.unit);
	ASSERT_EQ(area_now().regions, 1);
	ASSERT_EQ(area_now().allocations, area.allocations + 1);
}

TEST(full_and_fragmented_are_told_apart)
{
	struct region_area_info after;

	ALLOC(.length = 1, .flags = REGION_ALLOC_AT, .offset = area.area_size / 2);
	ASSERT_EQ(TRY(.length = 0), -EINVAL);
	ASSERT_EQ(TRY(.length = UINT64_MAX), -ENOSPC);
	ASSERT_EQ(TRY(.length = area.area_size), -ENOSPC);
	ASSERT_EQ(TRY(.length = area.area_size / 2 + 1), -EADDRNOTAVAIL);

	after = area_now();
	ASSERT_EQ(after.refusals[REGION_REFUSAL_FULL], area.refusals[REGION_REFUSAL_FULL] + 2);
	ASSERT_EQ(after.refusals[REGION_REFUSAL_FRAGMENTED],
		  area.refusals[REGION_REFUSAL_FRAGMENTED] + 1);
	ASSERT_EQ(after.last_error, EADDRNOTAVAIL);
	ASSERT_EQ(after.last_length, area.area_size / 2 + 1);
	ASSERT_EQ(after.last_free, area.area_size - area.unit);
	ASSERT_EQ(after.last_largest_free, area.area_size / 2);
	ASSERT_GT(after.last_time, area.last_time);
}

/* The pauses let the request find the worker not started, half done and finished. */
TEST(memory_is_zero_on_reuse)
{
	for (int pause_ms = 0; pause_ms <= 60; pause_ms += 12) {
		struct region_info info = ALLOC(.length = 3 * MIB, .flags = REGION_ALLOC_AT);
		struct region_mapping map = must_map(dev, &info);

		ASSERT_TRUE(filled_with(map.data, info.length, 0));
		memset(map.data, 0xa5, info.length);
		ASSERT_EQ(region_unmap(&map), 0);
		ASSERT_EQ(region_release(dev, info.id), 0);
		usleep(pause_ms * 1000);
	}
}

TEST(worker_leaves_live_memory_alone)
{
	struct region_info info = ALLOC(.length = MIB, .flags = REGION_ALLOC_AT);
	struct region_mapping map;

	ASSERT_EQ(region_release(dev, info.id), 0);
	info = ALLOC(.length = MIB / 2, .flags = REGION_ALLOC_AT, .offset = MIB / 4);
	map = must_map(dev, &info);
	memset(map.data, 7, info.length);
	usleep(100000);
	ASSERT_TRUE(filled_with(map.data, info.length, 7));
}

TEST(second_release_is_refused)
{
	struct region_info first = ALLOC(.length = 1), second = ALLOC(.length = 1);

	ASSERT_EQ(region_release(dev, first.id), 0);
	ASSERT_EQ(region_release(dev, first.id), -ENOENT);
	ASSERT_EQ(held_now(), second.length);
}

TEST(ids_are_private_to_a_client)
{
	struct region_info info = ALLOC(.length = 1);
	struct region_mapping map;
	int other = must_open();

	ASSERT_EQ(region_release(other, info.id), -ENOENT);
	ASSERT_EQ(region_map(other, &info, PROT_READ, &map), -ENOENT);
	ASSERT_EQ(region_lookup(other, info.offset, &info), -ENOENT);
}

TEST(only_the_granted_extent_maps)
{
	struct region_info info = ALLOC(.length = 2 * area.unit);
	off_t start = info.mmap_offset;

	ALLOC(.length = 2 * area.unit);
	ASSERT_ERRNO(mmap(NULL, 3 * area.unit, PROT_READ, MAP_SHARED, dev, start), ERANGE);
	ASSERT_ERRNO(mmap(NULL, area.unit, PROT_READ, MAP_SHARED, dev, start + 2 * area.unit),
		     ERANGE);
	ASSERT_ERRNO(mmap(NULL, area.unit, PROT_READ, MAP_SHARED, dev, 1ULL << 40), ENOENT);
	ASSERT_ERRNO(mremap(must_map(dev, &info).base, info.length, 2 * info.length, MREMAP_MAYMOVE),
		     EFAULT);
}

TEST(part_of_a_region_maps)
{
	struct region_info info = ALLOC(.length = 2 * area.unit);
	char *whole = must_map(dev, &info).data;
	char *part = mmap(NULL, area.unit, READ_WRITE, MAP_SHARED, dev, info.mmap_offset + area.unit);

	ASSERT_NE(part, MAP_FAILED);
	part[0] = 9;
	ASSERT_EQ(whole[area.unit], 9);
}

TEST(mapping_outlives_release)
{
	struct region_info info = ALLOC(.length = MIB);
	struct region_mapping map = must_map(dev, &info);

	ASSERT_EQ(region_release(dev, info.id), 0);
	memset(map.data, 1, MIB);
	ASSERT_EQ(held_now(), MIB);
	ASSERT_EQ(must_status(info.offset).mappings, 1);
	ASSERT_EQ(region_unmap(&map), 0);
	ASSERT_EQ(held_now(), 0);
}

TEST(close_releases_all_that_is_not_mapped)
{
	int fd = must_open();
	struct region_info mapped = must_alloc(fd, REQUEST(.length = MIB));
	struct region_mapping map = must_map(fd, &mapped);

	must_alloc(fd, REQUEST(.length = 2 * MIB));
	ASSERT_EQ(region_close(fd), 0);
	ASSERT_EQ(held_now(), MIB);
	ASSERT_EQ(signal_of_write(map.data), 0);
}

TEST(killed_process_gives_all_back)
{
	pid_t child = must_fork();

	if (!child) {
		int fd = must_open();
		struct region_info info = must_alloc(fd, REQUEST(.length = MIB));

		memset(must_map(fd, &info).data, 1, MIB);
		raise(SIGSTOP);
		_exit(1);
	}
	ASSERT_EQ(waitpid(child, NULL, WUNTRACED), child);
	ASSERT_EQ(held_now(), MIB);
	ASSERT_EQ(kill(child, SIGKILL), 0);
	ASSERT_EQ(waitpid(child, NULL, 0), child);
	await_held(0);
}

TEST(fork_shares_the_memory)
{
	struct region_info info = ALLOC(.length = MIB);
	struct region_mapping map = must_map(dev, &info);

	ASSERT_EQ(region_release(dev, info.id), 0);
	IN_CHILD {
		ASSERT_EQ(must_status(info.offset).mappings, 2);
		memset(map.data, 3, MIB);
	}
	ASSERT_TRUE(filled_with(map.data, MIB, 3));
	ASSERT_EQ(held_now(), MIB);
}

TEST(module_stays_while_a_mapping_does)
{
	struct region_info info = ALLOC(.length = 1);

	must_map(dev, &info);
	ASSERT_EQ(region_close(dev), 0);
	ASSERT_EQ(rmmod("region"), -EWOULDBLOCK);
}

TEST(regions_can_be_listed_and_looked_up)
{
	struct region_info info, last;

	ALLOC(.length = 1, .label = 10);
	ALLOC(.length = 1, .label = 20);
	last = ALLOC(.length = 2 * area.unit, .label = 30, .flags = REGION_ALLOC_REDZONE);
	ASSERT_EQ(region_release(dev, 2), 0);

	ASSERT_EQ(region_next(dev, 0, &info), 0);
	ASSERT_EQ(info.label, 10);
	ASSERT_EQ(region_next(dev, info.id, &info), 0);
	ASSERT_EQ(info.label, 30);
	ASSERT_EQ(region_next(dev, info.id, &info), -ENOENT);

	ASSERT_EQ(region_lookup(dev, last.offset + last.length - 1, &info), 0);
	ASSERT_EQ(memcmp(&info, &last, sizeof(info)), 0);
	ASSERT_EQ(region_lookup(dev, last.offset - 1, &info), -ENOENT);
	ASSERT_EQ(region_lookup(dev, last.offset + last.length, &info), -ENOENT);
	ASSERT_EQ(region_lookup(dev, area.area_size / 4, &info), -ENOENT);
}

TEST(msync_has_nothing_to_do)
{
	struct region_pool_config config = { .buffer_size = 64, .count = 1 };
	struct region_pool *pool;
	struct region_info info;

	ASSERT_EQ(region_pool_create(dev, &config, NULL, &info), 0);
	ASSERT_EQ(region_pool_join(dev, info.id, &pool), 0);
	ASSERT_EQ(msync(region_pool_base(pool), area.unit, MS_SYNC), 0);
	ASSERT_EQ(msync(must_map(dev, &info).data, area.unit, MS_SYNC), 0);
}
