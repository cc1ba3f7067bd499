// SPDX-License-Identifier: MIT
/*
 * Where each backing's memory comes from, and when it may be given back. Each
 * test loads the module itself.
 */
#include <fcntl.h>
#include <linux/mempolicy.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/syscall.h>

#include "hardware.h"

USE_OWN_LOADS;

/* The load must fail with @error, and the log must say @reason. */
#define EXPECT_REFUSAL(error, reason, ...)				\
	do {								\
		int log_ = log_open();					\
									\
		ASSERT_EQ(load_module(__VA_ARGS__), error);		\
		ASSERT_CONTAINS(log_text(log_), reason);		\
	} while (0)

static void unload(void)
{
	close(dev);
	ASSERT_EQ(rmmod("region"), 0);
}

/* Map all of the area, check that it is contiguous, and return its address. */
static uint64_t whole_area_address(void)
{
	struct buffer buffer = BUFFER(.length = area.area_size);
	uint64_t address;

	ASSERT_EQ(region_address(dev, buffer.info.id, &address), 0);
	ASSERT_EQ(contiguous_address(buffer.data, area.area_size), address);
	buffer_free(&buffer);
	return address;
}

static uint64_t free_memory(void)
{
	return strtoull(strstr(read_text("/proc/meminfo"), "MemFree:") + 8, NULL, 10) * KIB;
}

static unsigned long long phys_base(void)
{
	const char *base = getenv("REGION_PHYS_BASE");

	if (!base)
		SKIP("this guest has no memory set aside with memmap=");
	return strtoull(base, NULL, 0);
}

static void need_two_nodes(void)
{
	if (access("/sys/devices/system/node/node1", F_OK))
		SKIP("this guest has one NUMA node");
}

TEST(contig_takes_hundreds_of_mib_and_gives_them_back)
{
	uint64_t while_loaded;

	LOAD("backing=contig size=300M");
	ASSERT_EQ(area.backing, REGION_BACKING_CONTIG);
	ASSERT_EQ(area.area_size, 300 * MIB);
	whole_area_address();
	while_loaded = free_memory();
	unload();
	/* The kernel keeps some freed pages on lists of each CPU, uncounted. */
	ASSERT_GT(free_memory(), while_loaded + 200 * MIB);
}

TEST(contig_takes_any_whole_number_of_pages)
{
	LOAD("backing=contig size=%zu", 1027 * PAGE);
	ASSERT_EQ(area.area_size, 1027 * PAGE);
	whole_area_address();
}

TEST(contig_stays_on_its_node)
{
	need_two_nodes();
	for (int node = 0; node < 2; node++) {
		struct buffer buffer;
		int found = -1;

		LOAD("backing=contig size=4M node=%d", node);
		buffer = BUFFER(.length = PAGE);
		ASSERT_EQ(syscall(SYS_get_mempolicy, &found, NULL, 0, buffer.data,
				  MPOL_F_NODE | MPOL_F_ADDR), 0);
		ASSERT_EQ(found, node);
		buffer_free(&buffer);
		unload();
	}
}

TEST(contig_stays_below_its_address_limit)
{
	unsigned long long limit;

	/* One byte less than it would take by itself. */
	LOAD("backing=contig size=4M");
	limit = whole_area_address() + 4 * MIB - 1;
	unload();
	LOAD("backing=contig size=4M address_limit=%llu", limit);
	ASSERT_LE(whole_area_address() + 4 * MIB, limit);
}

TEST(contig_refuses_what_it_cannot_honour)
{
	EXPECT_REFUSAL(-ENOMEM, "below address_limit", "backing=contig size=8M address_limit=4M");
	EXPECT_REFUSAL(-EINVAL, "must be a NUMA node that has memory", "backing=contig node=7");
	EXPECT_REFUSAL(-ENOMEM, "of memory available", "backing=contig size=1T");
}

TEST(contig_does_not_trade_the_node_for_the_limit)
{
	need_two_nodes();
	EXPECT_REFUSAL(-ENOMEM, "on that node below address_limit",
		       "backing=contig size=4M node=1 address_limit=256M");
}

TEST(phys_claims_its_range_while_loaded)
{
	unsigned long long base = phys_base() + 2 * MIB;
	char claim[64];

	snprintf(claim, sizeof(claim), "%08llx-%08llx : region\n", base, base + 8 * MIB - 1);
	LOAD("backing=phys base=%#llx size=8M", base);
	ASSERT_EQ(area.backing, REGION_BACKING_PHYS);
	ASSERT_EQ(whole_area_address(), base);
	ASSERT_CONTAINS(read_text("/proc/iomem"), claim);
	unload();
	ASSERT_EQ(strstr(read_text("/proc/iomem"), ": region\n"), NULL);
}

TEST(phys_shows_nothing_of_an_earlier_load)
{
	for (int load = 0; load < 2; load++) {
		struct buffer buffer;

		LOAD("backing=phys base=%#llx size=2M", phys_base());
		buffer = BUFFER(.length = 2 * MIB);
		ASSERT_TRUE(filled_with(buffer.data, 2 * MIB, 0));
		memset(buffer.data, 0xaa, 2 * MIB);
		ASSERT_EQ(region_link(dev, buffer.info.id, "kept-to-the-end", 0600), 0);
		buffer_free(&buffer);
		unload();
	}
}

/* The guest's own view of memory that was set aside, while no area claims it. */
static char *phys_map(size_t length)
{
	off_t base = (off_t)phys_base();
	char *memory;
	int fd;

	if (access("/dev/mem", F_OK))
		SKIP("this kernel has no /dev/mem");
	fd = open("/dev/mem", O_RDWR);
	memory = mmap(NULL, length, READ_WRITE, MAP_SHARED, fd, base);
	ASSERT_NE(memory, MAP_FAILED);
	close(fd);
	return memory;
}

TEST(ranges_reserved_at_load_are_never_cleared)
{
	char *memory = phys_map(2 * MIB);

	pattern_write(memory, 2 * MIB, 0);
	ASSERT_EQ(munmap(memory, 2 * MIB), 0);

	/* The worker gets time to clear the area, and then requests take all the rest. */
	LOAD("backing=phys base=%#llx size=2M reserve=0+1,1M+%zu", phys_base(), 3 * PAGE);
	usleep(120000);
	ALLOC(.flags = REGION_ALLOC_LARGEST);
	ALLOC(.flags = REGION_ALLOC_LARGEST);
	ASSERT_EQ(area_now().free, 0);
	unload();

	memory = phys_map(2 * MIB);
	ASSERT_TRUE(pattern_found(memory, PAGE, 0));
	ASSERT_TRUE(filled_with(memory + PAGE, MIB - PAGE, 0));
	ASSERT_TRUE(pattern_found(memory + MIB, 3 * PAGE, MIB));
	ASSERT_TRUE(filled_with(memory + MIB + 3 * PAGE, MIB - 3 * PAGE, 0));
}

TEST(constraints_hold_where_the_base_is_not_aligned)
{
	unsigned long long base = phys_base() + 2 * MIB;
	uint64_t address;

	LOAD("backing=phys base=%#llx size=12M", base);
	ASSERT_EQ(region_address(dev, ALLOC(.length = 3 * PAGE, .align = 8 * MIB).id, &address), 0);
	ASSERT_EQ(address, base + 6 * MIB);
	ASSERT_EQ(region_address(dev, ALLOC(.length = 4 * MIB, .boundary = 4 * MIB).id, &address),
		  0);
	ASSERT_EQ(address, base + 2 * MIB);
}

TEST(phys_refuses_ram_in_use_and_holes)
{
	unsigned long long base = phys_base();

	EXPECT_REFUSAL(-EBUSY, "the kernel uses RAM in that range",
		       "backing=phys base=%#llx size=4M", base - 4 * MIB);
	EXPECT_REFUSAL(-EBUSY, "the kernel uses RAM in that range",
		       "backing=phys base=%#llx size=4M", base - 2 * MIB);
	EXPECT_REFUSAL(-EINVAL, "must be set aside", "backing=phys base=64G size=4M");
}

TEST(phys_names_its_alignment_rule)
{
	unsigned long long base = phys_base();
	char rule[128];

	snprintf(rule, sizeof(rule), "granule, 2097152; the nearest are %#llx and %#llx", base,
		 base + 2 * MIB);
	EXPECT_REFUSAL(-EINVAL, rule, "backing=phys base=%#llx size=4M", base + MIB);
	EXPECT_REFUSAL(-EINVAL, "granule, 2097152; the nearest are 2097152 and 4194304",
		       "backing=phys base=%#llx size=3M", base);
}

static void need_device_tree(void)
{
	if (access("/proc/device-tree/area", F_OK))
		SKIP("this guest has no device tree");
}

TEST(the_device_tree_gives_an_area_of_its_own)
{
	need_device_tree();
	ASSERT_EQ(load_module("backing=none"), 0);
	ASSERT_EQ(region_open("/dev/region"), -ENODEV);
	ASSERT_EQ(access("/dev/dma_heap/region-dt", F_OK), 0);
	ASSERT_EQ(setenv("REGION_DEVICE", "/dev/region-dt", 1), 0);
	fixture_setup();
	ASSERT_EQ(area.backing, REGION_BACKING_PHYS);
	ASSERT_EQ(area.area_size, 64 * MIB);
	ASSERT_EQ(whole_area_address(), 0x58000000);
	unload();

	/* Beside the first area, it shares neither space nor names. */
	LOAD("size=1M");
	ASSERT_EQ(region_link(dev, ALLOC(.length = 2 * MIB).id, "frames", 0600), 0);
	dev = region_open("/dev/region");
	ASSERT_EQ(area_now().free, MIB);
	ASSERT_EQ(region_unlink(dev, "frames"), -ENOENT);
}

static void expect_spare_refused(const char *node, const char *rule)
{
	int log = log_open();

	ASSERT_EQ(bind_spare(node), -EINVAL);
	ASSERT_CONTAINS(log_text(log), rule);
}

TEST(the_device_tree_sets_the_unit_and_the_banks)
{
	need_device_tree();
	ASSERT_EQ(setenv("REGION_DEVICE", "/dev/region-dt", 1), 0);
	ASSERT_EQ(load_module("backing=none"), 0);
	ASSERT_EQ(area_unbind(), 0);

	expect_spare_refused("bad-unit", "unit: must be a power of two");
	expect_spare_refused("bad-bank", "bank_size: must be a power of two");
	expect_spare_refused("wide-unit", "region,unit: must be one cell");
	expect_spare_refused("empty-bank", "region,bank-size: must be one cell");
	ASSERT_EQ(region_open(NULL), -ENODEV);

	ASSERT_EQ(bind_spare("coarse"), 0);
	fixture_setup();
	ASSERT_EQ(area.unit, 128 * KIB);
	ASSERT_EQ(area.bank_size, 16 * MIB);
	ASSERT_EQ(area.banks, 4);
	ASSERT_EQ(ALLOC(.length = 1).length, 128 * KIB);
}

TEST(show_address_lets_anyone_ask)
{
	uint64_t base, address;

	LOAD("backing=contig size=4M show_address=1");
	base = whole_area_address();
	become(MEMBER);
	ASSERT_EQ(region_address(dev, ALLOC(.length = 4 * MIB).id, &address), 0);
	ASSERT_EQ(address, base);
}

/* With every file closed, only the pipe stands between the page and the kernel's free list. */
static void expect_pin_prevents_unload(const char *name)
{
	struct buffer buffer = BUFFER(.length = PAGE);
	int pipe = pin_in_pipe(buffer.data, PAGE);
	uint32_t page[PAGE / 4];

	pattern_write(buffer.data, PAGE, 0);
	if (name)
		ASSERT_EQ(region_link(dev, buffer.info.id, name, 0600), 0);
	buffer_free(&buffer);
	close(dev);
	usleep(120000);
	ASSERT_EQ(rmmod("region"), -EWOULDBLOCK);
	ASSERT_EQ(read(pipe, page, PAGE), PAGE);
	ASSERT_TRUE(pattern_found(page, PAGE, 0));
	unload_module();
}

TEST(a_pin_prevents_unloading)
{
	LOAD("size=4M");
	expect_pin_prevents_unload(NULL);
	LOAD("backing=contig size=4M");
	expect_pin_prevents_unload("named");
}

TEST(a_pin_prevents_unloading_phys)
{
	LOAD("backing=phys base=%#llx size=2M", phys_base());
	expect_pin_prevents_unload("named");
}

TEST(a_dma_buf_prevents_unloading)
{
	int dmabuf;

	LOAD("size=1M");
	dmabuf = region_export(dev, ALLOC(.length = PAGE).id);
	close(dev);
	ASSERT_EQ(rmmod("region"), -EWOULDBLOCK);
	close(dmabuf);
	ASSERT_EQ(rmmod("region"), 0);
}
