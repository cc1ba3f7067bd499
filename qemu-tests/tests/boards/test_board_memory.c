// SPDX-License-Identifier: MIT
/*
 * The nodes of memory.dtsi: reserved memory as boards write it.
 */
#include <stdlib.h>

#include "board.h"

#define ODD		0x50800000
#define REMOTE		0x50c00000
#define BLOCK_RAM	0x9c000000

#define KINDS		(ORDINARY | ALL_MODES)
#define NOT_RAM		(REGION_FEATURE_WRITECOMBINE | REGION_FEATURE_UNCACHED)
#define IN_CMA		(KINDS & ~REGION_FEATURE_PINNING)

/* The module stays loaded, since clearing all these areas takes a while. */
void test_setup(void)
{
	if (access("/proc/device-tree/block-ram", F_OK))
		SKIP("this guest was not given memory.dtsi");
	board_setup();
	write_text(DRIVER "unbind", "odd");
	write_text(DRIVER "unbind", "sharing");
}

/* Return the area's address. */
static uint64_t expect_area(const char *label, uint32_t backing, uint64_t size, uint64_t features)
{
	area_use(label);
	ASSERT_EQ(area.backing, backing);
	ASSERT_EQ(area.area_size, size);
	ASSERT_EQ(area.features & KINDS, features);
	expect_area_works();
	return area_base();
}

static void expect_within(uint64_t base, uint64_t start, uint64_t size)
{
	ASSERT_GE(base, start);
	ASSERT_LE(base + area.area_size, start + size);
}

static void expect_refused(const char *node, int error, const char *reason)
{
	int log = log_open();

	ASSERT_EQ(bind_spare(node), error);
	ASSERT_CONTAINS(log_text(log), reason);
	ASSERT_EQ(region_open("/dev/region-spare"), -ENODEV);
}

TEST(a_cma_pool_by_reg)
{
	ASSERT_EQ(expect_area("placed", REGION_BACKING_CMA, 32 * MIB, IN_CMA), 0x52000000);
}

TEST(a_cma_pool_by_size_and_alloc_ranges)
{
	expect_within(expect_area("sized", REGION_BACKING_CMA, 32 * MIB, IN_CMA), 0x54000000, 64 * MIB);
}

TEST(a_pool_too_small_for_cma_by_reg)
{
#ifdef __arm__
	SKIP("in low memory, such a node makes a 32-bit kernel crash by itself");
#endif
	ASSERT_EQ(expect_area("small-placed", REGION_BACKING_CONTIG, MIB, KINDS), 0x74100000);
}

TEST(a_pool_too_small_for_cma_by_size_and_alloc_ranges)
{
	expect_within(expect_area("small-sized", REGION_BACKING_CONTIG, MIB, KINDS), 0x5c000000,
		      64 * MIB);
}

TEST(part_of_the_default_cma_pool)
{
	expect_within(expect_area("part", REGION_BACKING_CMA, 4 * MIB, IN_CMA), 0x64000000, 64 * MIB);
	expect_refused("whole-pool", -ENOMEM, "take less with region,size");
}

/* All of the pool can be taken again only if all of it came back. */
TEST(a_cma_pool_is_given_back_when_its_last_client_goes)
{
	struct buffer buffer;

	area_use("placed");
	buffer = BUFFER(.length = PAGE, .flags = REGION_ALLOC_WRITECOMBINE);
	pattern_write(buffer.data, PAGE, 0);
	ASSERT_EQ(write_text(DRIVER "unbind", "placed"), 0);
	ASSERT_EQ(write_text(DRIVER "bind", "placed"), -ENOMEM);
	ASSERT_TRUE(pattern_found(buffer.data, PAGE, 0));
	buffer_free(&buffer);
	close(dev);
	ASSERT_EQ(write_text(DRIVER "bind", "placed"), 0);
}

TEST(no_map)
{
	/* Its frames have struct pages, so any importer may have them. */
	area_use("no-map");
	IN_CHILD {
		dev = must_open();
		import_and_map(region_export(dev, ALLOC(.length = 1).id), UINT32_MAX);
	}
	await_empty();
	ASSERT_EQ(expect_area("no-map", REGION_BACKING_IO, 4 * MIB, NOT_RAM), 0x50000000);
	expect_type_everywhere(0, TYPE_WRITECOMBINE);
}

TEST(no_map_with_shared_dma_pool)
{
	ASSERT_EQ(expect_area("no-map-pool", REGION_BACKING_IO, MIB, NOT_RAM), 0x50400000);
}

TEST(no_map_is_cached_for_devices_that_snoop)
{
	expect_area("snooped", REGION_BACKING_IO, MIB, REGION_FEATURE_CACHED);
}

TEST(block_ram_outside_ram)
{
	uint32_t words[16];

	ASSERT_EQ(expect_area("block-ram", REGION_BACKING_IO, 128 * KIB, NOT_RAM), BLOCK_RAM);
	pattern_write(BUFFER(.length = 128 * KIB).data, 128 * KIB, 0);
	physical_read(BLOCK_RAM + 64 * KIB, words, sizeof(words));
	ASSERT_TRUE(pattern_found(words, sizeof(words), 64 * KIB));
}

TEST(no_map_outside_ram)
{
	ASSERT_EQ(expect_area("fpga-ddr", REGION_BACKING_IO, 4 * MIB, NOT_RAM), 0x9d000000);
}

/* The kernel has no lasting pointer to high memory, which a pool needs. */
TEST(a_carve_out_in_high_memory)
{
	uint64_t features = kernel_is_64_bit() ? KINDS : KINDS & ~REGION_FEATURE_POOLS;

	ASSERT_EQ(expect_area("high", REGION_BACKING_PHYS, 4 * MIB, features), 0x80000000);
}

TEST(one_carve_out_has_an_uncached_ring_and_cached_frames)
{
	expect_area("ring", REGION_BACKING_PHYS, MIB, KINDS);
	ASSERT_EQ(type_at(BUFFER(.length = PAGE).data), TYPE_UNCACHED);
	ASSERT_EQ(type_at(BUFFER(.length = PAGE, .flags = REGION_ALLOC_CACHED).data), TYPE_CACHED);
}

TEST(the_tail_after_the_last_whole_unit_is_left_alone)
{
	physical_mark(ODD + 0x120000);
	ASSERT_EQ(bind_spare("odd"), 0);
	ASSERT_EQ(expect_area("spare", REGION_BACKING_PHYS, 0x120000, KINDS), ODD);
	ASSERT_TRUE(physical_is_marked(ODD + 0x120000));
}

TEST(the_memory_of_another_node_is_refused)
{
	physical_mark(REMOTE);
	expect_refused("taking", -EBUSY, "remote@50c00000 belongs to /");
	await_clearing();
	ASSERT_TRUE(physical_is_marked(REMOTE));
}

TEST(the_memory_of_another_node_can_be_shared_and_keeps_its_contents)
{
	physical_mark(REMOTE);
	ASSERT_EQ(bind_spare("sharing"), 0);
	area_use("spare");
	ASSERT_TRUE(area.features & REGION_FEATURE_NOT_CLEARED);
	for (int round = 0; round < 2; round++) {
		struct buffer buffer = BUFFER(.length = MIB);

		ASSERT_TRUE(pattern_found(buffer.data, 256, REMOTE));
		buffer_free(&buffer);
		await_clearing();
	}
}

TEST(mistakes_are_explained)
{
	expect_refused("uncleared-pool", -EINVAL, "only memory that was set aside");
	expect_refused("too-much", -EINVAL, "no more than the 1048576 bytes");
	expect_refused("bad-cache", -EINVAL, "region,cache: must be");
	expect_refused("coherent-uncached", -EOPNOTSUPP, "this area cannot be uncached");
}

static void expect_device_sees(const char *label, uint64_t physical, uint64_t seen)
{
	uint64_t address;
	uint32_t id;

	area_use(label);
	id = ALLOC(.length = MIB).id;
	ASSERT_EQ(must_address(id), physical);
	ASSERT_GE(region_dma_map(dev, id, NULL, &address), 0);
	ASSERT_EQ(address, seen);
}

TEST(dma_ranges_translate_the_address)
{
	expect_device_sees("behind-ram", 0x61f00000, 0xe1f00000);
	expect_device_sees("behind-io", 0x61e00000, 0xe1e00000);
	expect_device_sees("ring", 0x50a00000, 0x50a00000);
}

TEST(memory_outside_the_dma_ranges_of_a_device_is_refused)
{
	uint64_t address;

	area_use("high");
	ASSERT_EQ(region_dma_map(dev, ALLOC(.length = 1).id, "platform/bus:ram", &address), -EREMOTE);
	area_use("block-ram");
	ASSERT_EQ(region_dma_map(dev, ALLOC(.length = 1).id, "platform/bus:ram", &address), -EREMOTE);
}

TEST(a_device_must_snoop_as_the_mode_of_the_region_needs)
{
	uint64_t address;
	uint32_t id;

	area_use("ring");
	ASSERT_EQ(region_dma_map(dev, ALLOC(.length = 1).id, "platform/snooped", &address),
		  -EOPNOTSUPP);
	id = ALLOC(.length = 1, .flags = REGION_ALLOC_CACHED).id;
	ASSERT_GE(region_dma_map(dev, id, "platform/snooped", &address), 0);

	area_use("snooped");
	id = ALLOC(.length = 1).id;
	ASSERT_EQ(region_dma_map(dev, id, "platform/ring", &address), -EOPNOTSUPP);
	ASSERT_GE(region_dma_map(dev, id, NULL, &address), 0);
}

TEST(sync_goes_through_the_mapped_device)
{
	const uint32_t flags = REGION_SYNC_FOR_DEVICE | REGION_SYNC_TO_DEVICE;
	uint64_t address;
	uint32_t id;
	int map;

	area_use("ring");
	id = ALLOC(.length = MIB, .flags = REGION_ALLOC_CACHED).id;
	map = region_dma_map(dev, id, "platform/bus:ram", &address);
	ASSERT_GE(map, 0);
	ASSERT_EQ(address, 0xd0a00000);

	dma_trace_start();
	ASSERT_EQ(region_sync(dev, id, 0, 128, flags), 0);
	ASSERT_CONTAINS(trace_take(), "bus:ram dir=TO_DEVICE dma_addr=d0a00000 size=128");
	close(map);
	ASSERT_EQ(region_sync(dev, id, 0, 128, flags), 0);
	ASSERT_CONTAINS(trace_take(), "ring dir=TO_DEVICE dma_addr=50a00000 size=128");
	dma_trace_stop();
}
