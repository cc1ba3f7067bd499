// SPDX-License-Identifier: MIT
/*
 * Module parameters: what they take, and the one line that a mistake gets.
 */
#include <sys/stat.h>

#include "fixture.h"

USE_OWN_LOADS;

static void assert_refused(const char *params, const char *name, const char *rule)
{
	int kmsg = log_open(), lines = 0;
	char line[1024];
	ssize_t length;

	if (!load_module("%s", params))
		FAIL("%s was taken", params);
	while ((length = read(kmsg, line, sizeof(line) - 1)) > 0) {
		line[length] = '\0';
		if (!strstr(line, "region") || strstr(line, "taint"))
			continue;
		if (lines++ || !strstr(line, name) || !strstr(line, rule))
			FAIL("%s logged: %s", params, line);
	}
	ASSERT_EQ(lines, 1);
	ASSERT_ERRNO(access("/dev/region", F_OK), ENOENT);
	close(kmsg);
}

TEST_WITH_LIMIT(mistake_gets_one_line_with_name_and_rule, 120)
{
	static const char * const cases[][3] = {
		{ "size=0", "size", "at least the unit" },
		{ "size=1000", "size", "at least the unit" },
		{ "size=100000000 unit=64K", "size",
		  "the unit, 65536; the nearest are 99942400 and 100007936" },
		{ "size=1,5M", "size", "comma" },
		{ "size=-1", "size", "negative" },
		{ "size=64Q", "size", "suffix" },
		{ "size=", "size", "empty" },
		{ "size=16E", "size", "64 bits" },
		{ "size=5T", "size", "the lesser of 4T and 2^31 units" },
		{ "size=1T", "size", "available" },
		{ "backing=cma", "backing", "vmalloc, contig, phys" },
		{ "backing=phys", "backing", "needs base" },
		{ "base=1G", "base", "needs backing=phys" },
		{ "backing=none size=1M", "size", "no effect" },
		{ "unit=0", "unit", "must not be 0" },
		{ "unit=256", "unit", "from a page" },
		{ "unit=192K", "unit", "power of two" },
		{ "bank_size=3M", "bank_size", "power of two" },
		{ "size=512M unit=64K bank_size=64K", "bank_size", "4096 banks" },
		{ "quota=lots", "quota", "number" },
		{ "show_address=10", "show_address", "0 or 1" },
		{ "dma_coherent=2", "dma_coherent", "0 or 1" },
		{ "backing=none dma_coherent=1", "dma_coherent", "no effect" },
		{ "reserve=1M", "reserve", "OFFSET+LENGTH" },
		{ "reserve=1M+0", "reserve", "must not be 0" },
		{ "reserve=1+1M", "reserve", "multiple of the unit" },
		{ "size=1M reserve=512K+1M", "reserve", "inside the area" },
		{ "size=4M reserve=0+2M,1M+1M", "reserve", "overlap" },
	};

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++)
		assert_refused(cases[i][0], cases[i][1], cases[i][2]);
}

TEST(defaults_are_64m_of_vmalloc_for_root_alone)
{
	struct stat node;

	LOAD("%s", "");
	ASSERT_EQ(area.area_size, 64 * MIB);
	ASSERT_EQ(area.backing, REGION_BACKING_VMALLOC);
	ASSERT_EQ(area.quota, 0);
	ASSERT_EQ(stat("/dev/region", &node), 0);
	ASSERT_EQ(node.st_mode & 0777, 0600);
	ASSERT_EQ(stat("/dev/dma_heap/region", &node), 0);
	ASSERT_EQ(node.st_mode & 0777, 0600);
}

TEST(sizes_are_taken_as_people_type_them)
{
	LOAD("size=1.5MiB unit=0x10000 bank_size=0262144 quota=128kb");
	ASSERT_EQ(area.area_size, 1536 * KIB);
	ASSERT_EQ(area.unit, 64 * KIB);
	ASSERT_EQ(area.bank_size, 256 * KIB);
	ASSERT_EQ(area.quota, 128 * KIB);
}

TEST(area_of_an_odd_size_is_granted_whole)
{
	uint64_t size = 1001 * sysconf(_SC_PAGESIZE);
	struct region_info info;

	LOAD("size=%llu", (unsigned long long)size);
	info = ALLOC(.length = size);
	ASSERT_TRUE(filled_with(must_map(dev, &info).data, size, 0));
	ASSERT_EQ(area_now().free, 0);
}

TEST(backing_none_makes_no_area)
{
	ASSERT_EQ(load_module("backing=none"), 0);
	ASSERT_EQ(region_open("/dev/region"), -ENODEV);
}

TEST(unloading_drops_names)
{
	struct region_info info;

	LOAD("size=1M");
	ASSERT_EQ(region_link(dev, ALLOC(.length = 1).id, "kept", 0600), 0);
	ASSERT_EQ(region_close(dev), 0);
	unload_module();
	ASSERT_EQ(load_module("size=1M"), 0);
	ASSERT_EQ(region_acquire(must_open(), "kept", 0, &info), -ENOENT);
}
