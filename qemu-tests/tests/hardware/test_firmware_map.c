// SPDX-License-Identifier: MIT
/*
 * A memmap= that takes in the firmware's tables, at the end of a PC's second GiB.
 */
#include <stdio.h>
#include <stdlib.h>

#include "hardware.h"

#define GIB	(1024 * MIB)

/* Where the firmware's RAM ends in that GiB. Its tables follow. */
static unsigned long long ram_end;

static const char *firmware_field(unsigned int entry, const char *field)
{
	char path[64];

	snprintf(path, sizeof(path), "/sys/firmware/memmap/%u/%s", entry, field);
	return read_text(path);
}

void test_setup(void)
{
	if (!strstr(read_text("/proc/cmdline"), "memmap=1G$1G"))
		SKIP("this guest was not booted with memmap=1G$1G");
	for (unsigned int entry = 0; ram_end <= GIB; entry++)
		ram_end = strtoull(firmware_field(entry, "end"), NULL, 0) + 1;
	ASSERT_GT(ram_end, 2 * GIB - 2 * MIB);
	ASSERT_LT(ram_end, 2 * GIB);
	unload_module();
}

/* The kernel reads a table for sysfs from where the firmware left it. */
void test_after_exit(void)
{
	unload_module();
	ASSERT_EQ(memcmp(read_text("/sys/firmware/acpi/tables/DSDT"), "DSDT", 4), 0);
}

TEST(a_range_with_the_firmwares_tables_is_refused)
{
	char owner[64];
	int log;

	physical_mark(GIB);
	log = log_open();
	ASSERT_EQ(load_module("backing=phys base=1G size=1G"), -EBUSY);
	snprintf(owner, sizeof(owner), "the firmware has %#llx-", ram_end);
	ASSERT_CONTAINS(log_only_line(log), owner);
	await_clearing();
	ASSERT_TRUE(physical_is_marked(GIB));
}

TEST(the_ram_below_the_tables_is_taken)
{
	LOAD("backing=phys base=%llu size=2M", 2 * GIB - 4 * MIB);
	ASSERT_EQ(ALLOC(.flags = REGION_ALLOC_LARGEST).length, 2 * MIB);
}

TEST(tables_that_are_listed_in_reserve_do_not_count)
{
	unsigned long long base = 2 * GIB - 4 * MIB, ram = ram_end - base;

	ASSERT_EQ(load_module("backing=phys base=%llu size=4M reserve=%llu+%llu", base, ram + PAGE,
			      4 * MIB - ram - PAGE), -EBUSY);
	LOAD("backing=phys base=%llu size=4M reserve=%llu+%llu", base, ram, 4 * MIB - ram);
	ASSERT_EQ(ALLOC(.flags = REGION_ALLOC_LARGEST).length, ram);
}

/* The guest's second memmap= marks a piece of the hole below 4 GiB as reserved. */
TEST(a_range_where_the_firmware_has_no_ram_is_refused)
{
	int log = log_open();

	ASSERT_EQ(load_module("backing=phys base=2560M size=2M"), -EINVAL);
	ASSERT_CONTAINS(log_only_line(log), "the firmware has no RAM for 2048 KiB of 0xa0000000-");
}
