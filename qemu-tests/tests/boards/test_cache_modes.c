// SPDX-License-Identifier: MIT
/*
 * Cache modes. An emulator has no caches, so these tests read page tables.
 */
#include <linux/dma-heap.h>
#include <fcntl.h>
#include <stdio.h>
#include <sys/ioctl.h>

#include "board.h"

USE_ADDED_AREAS;

/* x86 makes the kernel's own mapping of RAM agree with a region. ARM leaves it cached. */
static void expect_alias(uint64_t address, enum mapping_type type)
{
	ASSERT_EQ(kernel_view(VIEW_LINEAR, -1, address).type, machine_is_x86() ? type : TYPE_CACHED);
}

TEST(contig_has_every_mode)
{
	ADD("backing=contig size=1M");
	ASSERT_EQ(area.features & ALL_MODES, ALL_MODES);
	expect_type_everywhere(0, TYPE_CACHED);
	expect_area_works();
}

TEST(an_area_has_a_default_which_the_heap_node_follows)
{
	struct dma_heap_allocation_data data = { .len = PAGE, .fd_flags = O_RDWR };

	ADD("backing=contig size=1M cache=writecombine");
	expect_type_everywhere(0, TYPE_WRITECOMBINE);
	expect_area_works();
	ASSERT_EQ(ioctl(dma_heap_open(), DMA_HEAP_IOCTL_ALLOC, &data), 0);
	ASSERT_EQ(type_at(dma_buf_map((int)data.fd, PAGE)), TYPE_WRITECOMBINE);
}

TEST(two_modes_at_once_are_refused)
{
	ADD("backing=contig size=1M");
	ASSERT_EQ(TRY(.length = 1, .flags = REGION_ALLOC_CACHED | REGION_ALLOC_UNCACHED), -EINVAL);
	ASSERT_EQ(TRY(.length = 1, .flags = REGION_ALLOC_WRITECOMBINE | REGION_ALLOC_UNCACHED),
		  -EINVAL);
}

static void expect_only_cached(void)
{
	ASSERT_EQ(area.features & ALL_MODES, REGION_FEATURE_CACHED);
	ASSERT_EQ(TRY(.length = 1, .flags = REGION_ALLOC_WRITECOMBINE), -EOPNOTSUPP);
	ASSERT_EQ(TRY(.length = 1, .flags = REGION_ALLOC_UNCACHED), -EOPNOTSUPP);
	expect_type_everywhere(REGION_ALLOC_CACHED, TYPE_CACHED);
}

TEST(vmalloc_is_only_cached)
{
	ADD_REFUSED(-EOPNOTSUPP, "this area cannot be uncached", "size=1M cache=uncached");
	ADD("size=1M");
	expect_only_cached();
}

TEST(phys_is_only_cached_on_x86)
{
	ADD("backing=phys base=%#llx size=2M", set_aside_base());
	expect_only_cached();
}

TEST(ram_for_devices_that_snoop_is_only_cached_on_arm)
{
	if (machine_is_x86())
		SKIP("on x86 all devices snoop, and any mode is safe");
	ADD("backing=contig size=1M dma_coherent=1");
	expect_only_cached();
}

TEST(zeroes_are_written_back_for_an_importer_that_snoops_less_than_the_area)
{
	int importer;

	if (machine_is_x86())
		SKIP("on x86 all devices snoop");
	ADD("backing=contig size=1M dma_coherent=1");
	importer = import(region_export(dev, ALLOC(.length = PAGE).id));
	dma_trace_start();
	ASSERT_EQ(ioctl(importer, IMPORTER_ATTACH, UINT32_MAX), 0);
	ASSERT_CONTAINS(trace_take(), "dma_sync_single_for_device: importer");
	dma_trace_stop();
}

TEST(ram_that_is_not_cached_refuses_hibernation_on_arm)
{
	int log;

	if (machine_is_x86())
		SKIP("x86 saves it through a mapping that has the same mode");
	if (!strstr(read_text("/sys/power/state"), "disk"))
		SKIP("this kernel cannot hibernate");
	ADD("backing=contig size=1M");
	ALLOC(.length = 1, .flags = REGION_ALLOC_WRITECOMBINE);
	log = log_open();
	ASSERT_EQ(write_text("/sys/power/state", "disk"), -EBUSY);
	ASSERT_CONTAINS(log_text(log), "region-test has regions that are not cached");
	ALLOC(.length = 1);
}

TEST(io_has_the_one_mode_of_its_area_on_x86)
{
	static const struct { const char *words; uint64_t feature; } cases[] = {
		{ "", REGION_FEATURE_WRITECOMBINE },
		{ "cache=uncached", REGION_FEATURE_UNCACHED },
		{ "cache=cached", REGION_FEATURE_CACHED },
	};

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		ADD("backing=io base=%#llx size=256K %s", set_aside_base(), cases[i].words);
		ASSERT_EQ(area.features & (ORDINARY | ALL_MODES), cases[i].feature);
		expect_area_works();
		close(dev);
		ASSERT_EQ(area_delete("test"), 0);
	}
}

TEST(the_mode_follows_the_ends_and_memory_is_cached_again_on_reuse)
{
	struct buffer buffer;
	uint64_t base;

	ADD("backing=contig size=4M");
	base = area_base();
	buffer = BUFFER(.length = PAGE, .mode = REGION_MODE_FORWARD,
			.flags = REGION_ALLOC_AT | REGION_ALLOC_UNCACHED | REGION_ALLOC_GROW_ON_TOUCH);
	expect_alias(base, TYPE_UNCACHED);
	expect_alias(base + PAGE, TYPE_CACHED);

	ASSERT_EQ(type_at(buffer.data + PAGE), TYPE_UNCACHED);
	expect_alias(base + PAGE, TYPE_UNCACHED);
	ASSERT_EQ(region_extend(dev, buffer.info.id, 4 * MIB, 0), 0);
	ASSERT_EQ(type_at(buffer.data + 4 * MIB - 4), TYPE_UNCACHED);
	expect_alias(base + 4 * MIB - 4, TYPE_UNCACHED);

	ASSERT_EQ(region_resize(dev, buffer.info.id, -(int64_t)MIB, 0), 0);
	expect_alias(base + 3 * MIB - 4, TYPE_UNCACHED);
	expect_alias(base + 3 * MIB, TYPE_CACHED);
	expect_type_everywhere(REGION_ALLOC_WRITECOMBINE, TYPE_WRITECOMBINE);
	expect_type_everywhere(0, TYPE_CACHED);

	buffer_free(&buffer);
	buffer = BUFFER(.length = 4 * MIB);
	for (size_t offset = 0; offset < 4 * MIB; offset += MIB / 2) {
		ASSERT_EQ(type_at(buffer.data + offset), TYPE_CACHED);
		expect_alias(base + offset, TYPE_CACHED);
	}
}

TEST(a_region_that_outlives_its_area_leaves_the_memory_cached)
{
	struct buffer buffer;
	uint64_t address;

	ADD("backing=contig size=1M");
	buffer = BUFFER(.length = PAGE, .mode = REGION_MODE_FORWARD,
			.flags = REGION_ALLOC_WRITECOMBINE | REGION_ALLOC_REDZONE);
	address = must_address(buffer.info.id);
	ASSERT_EQ(area_delete("test"), 0);
	expect_alias(address, TYPE_WRITECOMBINE);
	/* ARM needs the area's device to take more memory out of the caches. */
	ASSERT_EQ(region_extend(dev, buffer.info.id, 2 * PAGE, 0), machine_is_x86() ? 0 : -ENODEV);
	buffer_free(&buffer);
	expect_alias(address, TYPE_CACHED);
}

TEST(a_huge_mapping_has_the_mode_too)
{
	struct buffer buffer;

	ADD("backing=contig size=4M");
	if (!(area.features & REGION_FEATURE_HUGE))
		SKIP("this kernel cannot map frames with a PMD");
	buffer = BUFFER(.length = 3 * MIB, .flags = REGION_ALLOC_HUGE | REGION_ALLOC_WRITECOMBINE);
	ASSERT_EQ(type_at(buffer.data), TYPE_WRITECOMBINE);
	ASSERT_EQ(type_at(buffer.data + 3 * MIB - 4), TYPE_WRITECOMBINE);
}

static const char *find_sync(const char *trace, const char *event, const char *direction,
			     uint64_t address)
{
	char details[96];

	snprintf(details, sizeof(details), "dir=%s dma_addr=%llx size=%zu", direction,
		 (unsigned long long)address, PAGE);
	ASSERT_CONTAINS(trace, event);
	trace = strstr(trace, event);
	ASSERT_CONTAINS(strndupa(trace, strcspn(trace, "\n")), details);
	return trace;
}

TEST(the_caches_are_emptied_at_allocation_and_release_and_not_between)
{
	struct region_info info;
	const char *trace;
	uint64_t address;

	ADD("backing=contig size=1M");
	dma_trace_start();
	info = ALLOC(.length = PAGE, .flags = REGION_ALLOC_UNCACHED);
	address = must_address(info.id);
	trace = find_sync(trace_take(), "dma_sync_single_for_device", "BIDIRECTIONAL", address);
	find_sync(trace, "dma_sync_single_for_cpu", "BIDIRECTIONAL", address);

	ASSERT_EQ(region_sync(dev, info.id, info.offset, PAGE,
			      REGION_SYNC_FOR_DEVICE | REGION_SYNC_TO_DEVICE), 0);
	ASSERT_EQ(strstr(trace_take(), "region"), NULL);

	ASSERT_EQ(region_release(dev, info.id), 0);
	find_sync(trace_take(), "dma_sync_single_for_cpu", "FROM_DEVICE", address);
	dma_trace_stop();
}
