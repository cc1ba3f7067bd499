// SPDX-License-Identifier: MIT
/*
 * The nodes of board.dtsi: memory that belongs to others, and buses that limit DMA.
 */
#include <stdlib.h>
#include <sys/ioctl.h>

#include "hardware.h"

#define RAMOOPS		0x50000000
#define MAILBOX		0x50200000
#define FIRST		0x50400000
#define SECOND		0x50600000
#define OVER_SECURE	0x5c000000
#define SECURE		0x5ed00000

#define TO_DEVICE	(REGION_SYNC_FOR_DEVICE | REGION_SYNC_TO_DEVICE)

void test_setup(void)
{
	if (access("/proc/device-tree/on-kernel", F_OK))
		SKIP("this guest was not given board.dtsi");
	unload_module();
	ASSERT_EQ(load_module("backing=none"), 0);
	ASSERT_EQ(setenv("REGION_DEVICE", "/dev/region-spare", 1), 0);
}

void test_after_exit(void)
{
	unload_module();
}

static void expect_refused(const char *node, int error, const char *owner)
{
	int log = log_open();

	ASSERT_EQ(bind_spare(node), error);
	ASSERT_CONTAINS(log_only_line(log), owner);
	ASSERT_EQ(region_open(NULL), -ENODEV);
	await_clearing();
}

TEST(a_node_over_a_no_map_node_is_refused)
{
	physical_mark(OVER_SECURE);
	physical_mark(SECURE);
	expect_refused("on-secure", -EBUSY,
		       "overlaps /reserved-memory/secure@5ed00000, at 0x5ed00000-0x5fcfffff");
	ASSERT_TRUE(physical_is_marked(OVER_SECURE));
	ASSERT_TRUE(physical_is_marked(SECURE));
}

/* The proof that nothing was written is that the kernel still runs. */
TEST(a_node_over_the_kernel_is_refused)
{
	expect_refused("on-kernel", -EBUSY, "overlaps \"Kernel code\"");
}

/* The node covers the initrd too, whose place is known. "retain_initrd" keeps that reserved. */
TEST(a_node_over_the_device_tree_blob_is_refused)
{
	expect_refused("on-blob", -EBUSY, "overlaps the device tree blob");
	/* The live tree's values lie in the blob. */
	ASSERT_STREQ(read_text("/proc/device-tree/on-blob/label"), "spare");
}

TEST(a_node_of_another_driver_is_refused)
{
	physical_mark(RAMOOPS);
	physical_mark(MAILBOX);
	expect_refused("on-ramoops", -EINVAL, "ramoops@50000000 belongs to \"ramoops\"");
	expect_refused("on-mailbox", -EINVAL, "mailbox@50200000 belongs to \"vendor,mailbox\"");
	ASSERT_TRUE(physical_is_marked(RAMOOPS));
	ASSERT_TRUE(physical_is_marked(MAILBOX));
}

TEST(a_second_memory_region_is_left_alone_with_a_warning)
{
	int log;

	physical_mark(FIRST);
	physical_mark(SECOND);
	log = log_open();
	ASSERT_EQ(bind_spare("on-two"), 0);
	ASSERT_CONTAINS(log_text(log), "memory-region: only the first of 2 is used");
	fixture_setup();
	ASSERT_EQ(ALLOC(.flags = REGION_ALLOC_LARGEST).length, MIB);
	ASSERT_FALSE(physical_is_marked(FIRST));
	ASSERT_TRUE(physical_is_marked(SECOND));
}

TEST(sync_is_refused_where_dma_ranges_miss_part_of_the_area)
{
	int log = log_open();
	struct buffer buffer;
	uint64_t address;

	ASSERT_EQ(bind_spare("narrow-bus:area"), 0);
	fixture_setup();
	buffer = BUFFER(.length = MIB);
	ASSERT_EQ(region_sync(dev, buffer.info.id, 0, MIB, TO_DEVICE), -EOPNOTSUPP);
	ASSERT_FALSE(area.features & REGION_FEATURE_SYNC);
	ASSERT_CONTAINS(log_text(log), "dma-ranges of its bus miss part of 0x50400000-0x504fffff");

	/* All else works, for devices that are on other buses. */
	ASSERT_EQ(region_address(dev, buffer.info.id, &address), 0);
	ASSERT_EQ(address, FIRST);
	import_and_map(region_export(dev, buffer.info.id), UINT32_MAX);
}

TEST(sync_works_in_place_where_dma_ranges_cover_the_area)
{
	uint32_t id;

	ASSERT_EQ(bind_spare("wide-bus:area"), 0);
	fixture_setup();
	ASSERT_TRUE(area.features & REGION_FEATURE_SYNC);
	id = ALLOC(.length = MIB).id;
	ASSERT_EQ(region_sync(dev, id, 0, MIB, TO_DEVICE), 0);

	dma_trace_start();
	ASSERT_EQ(region_sync(dev, id, MIB - 128, 128, TO_DEVICE), 0);
	ASSERT_CONTAINS(trace_take(), "dma_addr=104fff80 size=128");
	dma_trace_stop();
}

/* The importer's own device then has to write the zeroes back. */
TEST(a_dma_buf_of_an_area_that_cannot_sync_is_still_written_back)
{
	struct buffer buffer;

	ASSERT_EQ(bind_spare("narrow-bus:area"), 0);
	fixture_setup();
	buffer = BUFFER(.length = MIB);
	dma_trace_start();
	ASSERT_EQ(ioctl(import(region_export(dev, buffer.info.id)), IMPORTER_ATTACH, UINT32_MAX), 0);
	ASSERT_CONTAINS(trace_take(), "dma_sync_single_for_device: importer");
	dma_trace_stop();
}

TEST(sysfs_shows_that_a_node_is_coherent)
{
	ASSERT_EQ(bind_spare("coherent"), 0);
	ASSERT_EQ(sysfs_read("dma_coherent"), 1);
}
