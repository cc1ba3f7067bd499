// SPDX-License-Identifier: MIT
/*
 * An importer with 32 address bits, on a machine that has RAM beyond them.
 */
#include <sys/ioctl.h>

#include "hardware.h"

USE_OWN_LOADS;

#define LENGTH	(8 * MIB)
#define REACH	(1ULL << 32)

static uint64_t address;
static struct buffer buffer;

static void load_and_allocate(const char *limit)
{
	LOAD("backing=contig size=8M %s", limit);
	buffer = BUFFER(.length = LENGTH);
	ASSERT_EQ(region_address(dev, buffer.info.id, &address), 0);
}

static void map_for_32_bits(void)
{
	int importer = import(region_export(dev, buffer.info.id));

	ASSERT_EQ(ioctl(importer, IMPORTER_ADDRESS_BITS, 32), 0);
	ASSERT_EQ(ioctl(importer, IMPORTER_ATTACH, UINT32_MAX), 0);
	ASSERT_EQ(ioctl(importer, IMPORTER_MAP, &imported), 0);
}

TEST(memory_within_reach_is_one_segment)
{
	load_and_allocate("address_limit=4G");
	map_for_32_bits();
	ASSERT_EQ(imported.count, 1);
	ASSERT_EQ(imported.segments[0].address, address);
	ASSERT_EQ(imported.segments[0].length, LENGTH);
}

TEST(memory_beyond_reach_is_bounced_in_pieces)
{
	uint32_t words[16];
	size_t done = 0;

	load_and_allocate("");
	if (address < REACH)
		SKIP("this guest has no RAM above 4 GiB");
	pattern_write(buffer.data, LENGTH, 0);
	map_for_32_bits();
	for (uint64_t i = 0; i < imported.count; i++) {
		uint64_t end = imported.segments[i].address + imported.segments[i].length;

		ASSERT_LE(end, REACH);
		done += imported.segments[i].length;
		physical_read(end - sizeof(words), words, sizeof(words));
		ASSERT_TRUE(pattern_found(words, sizeof(words), done - sizeof(words)));
	}
	ASSERT_EQ(done, LENGTH);
}
