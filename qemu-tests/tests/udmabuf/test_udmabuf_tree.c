// SPDX-License-Identifier: MIT
/*
 * region_udmabuf with the nodes of buffers.dtsi.
 */
#include <glob.h>
#include <sys/stat.h>
#include <sys/sysmacros.h>

#include "client.h"

#define NO_MAP	0x50000000
#define POOL	0x52000000

/* Both modules stay loaded from one test to the next. */
void test_setup(void)
{
	if (access("/proc/device-tree/no-map-a", F_OK))
		SKIP("this guest was not given buffers.dtsi");
	board_setup();
	if (access(BUFFER_DRIVER, F_OK))
		ASSERT_EQ(insmod(MODULE, "udmabuf3=4096"), 0);
}

/* Check a buffer's size, modes and contents, and return its physical address. */
static uint64_t expect_buffer(const char *name, size_t size, enum mapping_type plain,
			      enum mapping_type synced)
{
	char *data = node_map(name, 0, size), *other = node_map(name, O_SYNC, size);
	int fd = node_open(name, O_RDWR);
	uint64_t address = physical_at(data);
	char text[6] = "";

	ASSERT_EQ(get(name, "size"), size);
	ASSERT_EQ(type_at(data), plain);
	ASSERT_EQ(type_at(other), synced);
	ASSERT_EQ(physical_at(other + size - 4), address + size - 4);
	ASSERT_TRUE(words_are_zero(other, size));
	ASSERT_EQ(pwrite(fd, "hello", 5, size - 7), 5);
	ASSERT_STREQ(data + size - 7, "hello");
	ASSERT_EQ(pread(fd, text, 5, size - 7), 5);
	ASSERT_STREQ(text, "hello");
	ASSERT_EQ(set(name, "sync_for_device", "1"), 0);

	close(fd);
	ASSERT_EQ(munmap(data, size), 0);
	ASSERT_EQ(munmap(other, size), 0);
	return address;
}

static uint64_t expect_ordinary(const char *name, size_t size)
{
	uint64_t address = expect_buffer(name, size, TYPE_CACHED, TYPE_UNCACHED);

	ASSERT_EQ(get(name, "phys_addr"), address);
	ASSERT_EQ(get(name, "dma_coherent"), 0);
	return address;
}

static void expect_refused(const char *node, const char *reason)
{
	int log = log_open();

	ASSERT_LT(write_text(BUFFER_DRIVER "bind", node), 0);
	ASSERT_CONTAINS(log_text(log), reason);
}

TEST(a_node_is_named_by_its_minor_number_or_else_by_itself)
{
	struct stat node;

	expect_ordinary("udmabuf@0x00", 0x10000);
	expect_ordinary("udmabuf200", 0x3000);
	ASSERT_EQ(stat("/dev/udmabuf200", &node), 0);
	ASSERT_EQ(minor(node.st_rdev), 200);
}

TEST(the_properties_are_the_first_settings)
{
	struct words words;

	ASSERT_EQ(get("settings", "sync_mode"), 6);
	ASSERT_EQ(get("settings", "sync_offset"), 0x10000);
	ASSERT_EQ(get("settings", "sync_size"), 0x2000);
	ASSERT_EQ(get("settings", "sync_direction"), 2);
	ASSERT_EQ(ioctl(node_open("settings", O_RDONLY), GET_DEVICE, &words), 0);
	ASSERT_EQ(words.flags & 0xff, 64);
	expect_buffer("settings", MIB, TYPE_WRITECOMBINE, TYPE_WRITECOMBINE);
	expect_buffer("no-quirk", 0x10000, TYPE_WRITECOMBINE, TYPE_WRITECOMBINE);
}

TEST(a_coherent_buffer_is_always_cached)
{
	ASSERT_EQ(get("coherent", "dma_coherent"), 1);
	expect_buffer("coherent", 0x10000, TYPE_CACHED, TYPE_CACHED);
	ASSERT_EQ(expect_buffer("snooped", MIB, TYPE_CACHED, TYPE_CACHED), 0x50400000);
}

TEST(buffers_take_their_sizes_from_a_cma_pool)
{
	ASSERT_EQ(expect_ordinary("cma-a", MIB), POOL);
	ASSERT_LT(expect_ordinary("cma-b", 2 * MIB) - POOL, 32 * MIB);
	area_use("cma-b");
	ASSERT_EQ(area.backing, REGION_BACKING_CMA);
	ASSERT_EQ(area.area_size, 2 * MIB);
}

TEST(buffers_share_a_no_map_pool_from_its_start)
{
	ASSERT_EQ(expect_buffer("no-map-a", 0x10000, TYPE_WRITECOMBINE, TYPE_UNCACHED), NO_MAP);
	ASSERT_EQ(expect_buffer("no-map-b", MIB, TYPE_WRITECOMBINE, TYPE_UNCACHED), NO_MAP + MIB);
	ASSERT_EQ(get("no-map-b", "phys_addr"), NO_MAP + MIB);
	expect_refused("too-much", "has no room");

	ASSERT_EQ(write_text(BUFFER_DRIVER "unbind", "no-map-a"), 0);
	ASSERT_EQ(access("/dev/region-50000000", F_OK), 0);
	ASSERT_EQ(write_text(BUFFER_DRIVER "unbind", "no-map-b"), 0);
	ASSERT_ERRNO(access("/dev/region-50000000", F_OK), ENOENT);
	ASSERT_EQ(write_text(BUFFER_DRIVER "bind", "no-map-b"), 0);
	ASSERT_EQ(expect_buffer("no-map-b", MIB, TYPE_WRITECOMBINE, TYPE_UNCACHED), NO_MAP);
}

TEST(memory_that_is_an_area_already_is_taken_from_that)
{
	struct region_info info;

	area_use("dt");
	ASSERT_EQ(area.area_size - area.free, 0x10000);
	ASSERT_EQ(region_acquire(dev, "guest", 0, &info), 0);
	ASSERT_EQ(must_address(info.id), expect_ordinary("guest", 0x10000));
}

TEST(a_buffer_waits_for_the_area_that_has_its_memory)
{
	ASSERT_EQ(write_text(BUFFER_DRIVER "unbind", "guest"), 0);
	ASSERT_EQ(write_text(DRIVER "unbind", "area"), 0);
	ASSERT_LT(write_text(BUFFER_DRIVER "bind", "guest"), 0);
	ASSERT_ERRNO(access("/dev/region-50800000", F_OK), ENOENT);

	ASSERT_EQ(write_text(DRIVER "bind", "area"), 0);
	/* If the failed attempt did not put it on the kernel's list of deferred probes. */
	write_text(BUFFER_DRIVER "bind", "guest");
	area_use("dt");
	ASSERT_EQ(area.area_size - area.free, 0x10000);
}

TEST(a_node_that_is_no_pool_still_respects_the_devices_reach)
{
	ASSERT_LT(expect_buffer("small", 0x10000, TYPE_CACHED, TYPE_UNCACHED), 0x60000000);
}

TEST(phys_addr_and_the_place_follow_dma_ranges)
{
	uint64_t address = expect_buffer("behind", 0x10000, TYPE_CACHED, TYPE_UNCACHED);

	ASSERT_LT(address, 0x60000000);
	ASSERT_EQ(get("behind", "phys_addr"), address + 0x80000000);
}

TEST(each_mistake_is_named_and_leaves_nothing)
{
	area_use("dt");
	expect_refused("no-size", "size: is required");
	expect_refused("wide-size", "size: must be one or two cells");
	expect_refused("huge", kernel_is_64_bit() ? "the 4295032832 bytes" : "size: must be");
	expect_refused("taking", "belongs to /processor");
	expect_refused("big-minor", "minor-number: must be");
	expect_refused("long-sync", "sync-size: must be");
	expect_refused("same-minor", "minor-number: 3 is taken");
	expect_refused("same-name", "device-name: settings is taken");
	expect_refused("out-of-reach", "28 address bits");
	ASSERT_EQ(held_now(), 0);
	ASSERT_ERRNO(access("/dev/region-same-minor", F_OK), ENOENT);
}

TEST(unloading_removes_the_areas_that_were_added)
{
	glob_t areas;

	ASSERT_EQ(rmmod(MODULE), 0);
	ASSERT_EQ(glob("/dev/region*", 0, NULL, &areas), 0);
	ASSERT_EQ(areas.gl_pathc, 1);
	globfree(&areas);
	area_use("dt");
	await_empty();
}
