// SPDX-License-Identifier: MIT
/*
 * Watching an area from outside: sysfs, fdinfo and tracepoints.
 */
#include <stdio.h>
#include <stdlib.h>

#include "fixture.h"

USE_FIXTURE;

TEST(sysfs_counters_agree_with_the_ioctl)
{
	static const char * const backings[] = { "vmalloc\n", "contig\n", "phys\n" };
	struct region_area_info now;
	char path[128];

	ALLOC(.length = MIB, .flags = REGION_ALLOC_AT, .offset = 2 * MIB);
	ASSERT_EQ(TRY(.length = 1, .flags = REGION_ALLOC_AT, .offset = 2 * MIB), -EADDRINUSE);
	ASSERT_EQ(TRY(.length = UINT64_MAX), -ENOSPC);
	now = area_now();

	ASSERT_EQ(sysfs_read("size"), area.area_size);
	ASSERT_EQ(sysfs_read("unit"), area.unit);
	ASSERT_EQ(sysfs_read("bank_size"), area.bank_size);
	ASSERT_EQ(sysfs_read("free"), area.area_size - MIB);
	ASSERT_EQ(sysfs_read("largest_free"), area.area_size - 3 * MIB);
	ASSERT_EQ(sysfs_read("peak"), area.peak > MIB ? area.peak : MIB);
	ASSERT_EQ(sysfs_read("regions"), 1);
	ASSERT_EQ(sysfs_read("allocations"), area.allocations + 1);
	ASSERT_EQ(sysfs_read("refusals/overlap"), area.refusals[REGION_REFUSAL_OVERLAP] + 1);
	ASSERT_EQ(sysfs_read("refusals/full"), area.refusals[REGION_REFUSAL_FULL] + 1);
	ASSERT_EQ(sysfs_read("refusals/fragmented"), now.refusals[REGION_REFUSAL_FRAGMENTED]);
	ASSERT_EQ(sysfs_read("refusals/quota"), now.refusals[REGION_REFUSAL_QUOTA]);
	ASSERT_EQ(sysfs_read("refusals/outside"), now.refusals[REGION_REFUSAL_OUTSIDE]);
	ASSERT_EQ(sysfs_read("refusals/limit"), now.refusals[REGION_REFUSAL_LIMIT]);
	snprintf(path, sizeof(path), "/sys/class/misc/%s/backing", area_name());
	ASSERT_STREQ(read_text(path), backings[area.backing]);
}

static const char *read_fdinfo(int fd)
{
	char path[64];

	snprintf(path, sizeof(path), "/proc/self/fdinfo/%d", fd);
	return read_text(path);
}

TEST(fdinfo_has_the_clients_totals)
{
	ALLOC(.length = MIB);
	ALLOC(.length = MIB, .capacity = 2 * MIB);
	must_alloc(must_open(), REQUEST(.length = MIB));
	ASSERT_CONTAINS(read_fdinfo(dev),
			"region-count:\t2\nregion-length:\t2097152\nregion-capacity:\t3145728\n");
}

TEST(fdinfo_of_a_member_has_its_pool_and_number)
{
	const struct region_pool_config config = { .buffer_size = 64, .count = 1 };
	struct region_info info;

	ASSERT_EQ(region_pool_create(dev, &config, REQUEST(.flags = REGION_ALLOC_AT, .offset = MIB),
				     &info), 0);
	for (int number = 1; number <= 2; number++) {
		struct region_pool *member;
		char lines[128];

		ASSERT_EQ(region_pool_join(dev, info.id, &member), 0);
		snprintf(lines, sizeof(lines),
			 "region-area:\t%s\nregion-pool-offset:\t1048576\nregion-pool-member:\t%d\n",
			 area_name(), number);
		ASSERT_CONTAINS(read_fdinfo(region_pool_fd(member)), lines);
	}
}

static const char *find_event(const char *trace, const char *event, const char *fields)
{
	const char *found;
	char line[256];

	snprintf(line, sizeof(line), "%s: %s %s", event, area_name(), fields);
	found = strstr(trace, line);
	if (!found)
		FAIL("no \"%s\" in: %s", line, trace);
	return found;
}

/* Emulation has no caches, but the DMA API's own trace shows what was asked of them. */
TEST(zeroes_are_written_back_before_any_invalidation)
{
	const uint32_t invalidate = REGION_SYNC_FOR_CPU | REGION_SYNC_FROM_DEVICE;
	struct region_info info = ALLOC(.length = 1, .mode = REGION_MODE_FORWARD);
	const char *event = TRACING "events/dma/dma_map_phys/enable";
	uint64_t cleaned = 0;
	const char *trace;

	if (access(TRACING "events/dma", F_OK))
		SKIP("this kernel does not trace the DMA API");
	/* Its name in earlier kernels. */
	if (access(event, F_OK))
		event = TRACING "events/dma/dma_map_page/enable";
	ASSERT_EQ(write_text(event, "1"), 0);
	ASSERT_EQ(region_sync(dev, info.id, info.offset, 1, invalidate), 0);
	ASSERT_EQ(region_sync(dev, info.id, info.offset, 1, invalidate), 0);
	ASSERT_EQ(region_resize(dev, info.id, 1, 0), 0);
	ASSERT_EQ(region_sync(dev, info.id, info.offset, 1, invalidate), 0);
	ASSERT_EQ(write_text(event, "0"), 0);

	trace = trace_take();
	ASSERT_LT(strstr(trace, "dir=TO_DEVICE"), strstr(trace, "dir=FROM_DEVICE"));
	/* Each unit once.  Scattered pages take a call each, so count bytes. */
	for (; (trace = strstr(trace, "dir=TO_DEVICE")); trace++)
		cleaned += strtoull(strstr(trace, " size=") + strlen(" size="), NULL, 10);
	ASSERT_EQ(cleaned, 2 * info.length);
}

TEST(tracepoints_tell_a_regions_life_in_order)
{
	struct region_mapping map;
	struct region_info info;
	const char *trace;

	ASSERT_EQ(write_text(TRACING "events/region/enable", "1"), 0);
	info = ALLOC(.length = MIB, .mode = REGION_MODE_FORWARD, .flags = REGION_ALLOC_AT,
		     .offset = MIB, .label = 0xabc);
	map = must_map(dev, &info);
	ASSERT_EQ(region_extend(dev, info.id, 2 * MIB, 0), 0);
	ASSERT_EQ(region_release(dev, info.id), 0);
	ASSERT_EQ(TRY(.length = UINT64_MAX), -ENOSPC);
	ASSERT_EQ(region_unmap(&map), 0);
	ASSERT_EQ(write_text(TRACING "events/region/enable", "0"), 0);

	trace = trace_take();
	trace = find_event(trace, "region_alloc", "offset=0x100000 length=1048576 label=0xabc");
	trace = find_event(trace, "region_lock", "held_ns=");
	trace = find_event(trace, "region_resize", "offset=0x100000 length=2097152");
	trace = find_event(trace, "region_release", "offset=0x100000");
	trace = find_event(trace, "region_refusal", "error=28 length=18446744073709551615");
	find_event(trace, "region_reclaim", "offset=0x100000");
}
