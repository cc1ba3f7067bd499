// SPDX-License-Identifier: MIT
/*
 * What a driver has to know of an area: its base, its NUMA node and its coherency.
 */
#include <fcntl.h>
#include <linux/mempolicy.h>
#include <sched.h>
#include <stdlib.h>
#include <sys/syscall.h>
#include <sys/utsname.h>

#include "hardware.h"
#include "trial.h"

USE_OWN_LOADS;

#define FOLDER	"/sys/class/misc/region/"
#define NODES	"/sys/devices/system/node/"

/* Return the number in sysfs, or a negative errno. */
static long long read_base(void)
{
	int fd = open(FOLDER "base", O_RDONLY);
	char text[32] = "";

	ASSERT_GE(fd, 0);
	return read(fd, text, sizeof(text) - 1) < 0 ? -errno : strtoll(text, NULL, 0);
}

static uint64_t first_address(void)
{
	return page_walk(BUFFER(.length = 1, .flags = REGION_ALLOC_AT).data).physical;
}

TEST(the_base_needs_cap_sys_rawio)
{
	LOAD("backing=contig size=2M");
	ASSERT_EQ(read_base(), first_address());
	become(MEMBER);
	ASSERT_EQ(read_base(), -EPERM);
}

TEST(show_address_lets_anyone_read_the_base)
{
	uint64_t address;

	LOAD("backing=contig size=2M show_address=1");
	address = first_address();
	become(MEMBER);
	ASSERT_EQ(read_base(), address);
}

TEST(a_vmalloc_area_has_no_base)
{
	LOAD("size=1M show_address=1");
	ASSERT_EQ(read_base(), -EOPNOTSUPP);
}

static void need_two_nodes(void)
{
	if (access(NODES "node1", F_OK))
		SKIP("this guest has one NUMA node");
}

TEST(the_numa_node_is_the_one_that_was_asked_for)
{
	need_two_nodes();
	for (unsigned int node = 0; node < 2; node++) {
		LOAD("backing=contig size=2M node=%u", node);
		ASSERT_EQ(sysfs_read("numa_node"), node);
		close(dev);
		unload_module();
	}
}

/* The range lies in the first node's memory, and the second CPU is on the other node. */
TEST(the_numa_node_of_phys_does_not_follow_the_cpu_that_loads)
{
	cpu_set_t second;

	need_two_nodes();
	CPU_ZERO(&second);
	CPU_SET(1, &second);
	ASSERT_EQ(sched_setaffinity(0, sizeof(second), &second), 0);
	trial_load("phys", 2 * MIB, "");
	ASSERT_STREQ(read_text(FOLDER "numa_node"), "0\n");
}

TEST(an_area_on_several_numa_nodes_has_none)
{
	const unsigned long both = 3;

	need_two_nodes();
	ASSERT_EQ(syscall(SYS_set_mempolicy, MPOL_INTERLEAVE, &both, 3), 0);
	LOAD("size=16M");
	ASSERT_STREQ(read_text(FOLDER "numa_node"), "-1\n");
}

static bool sync_is_traced(void)
{
	struct region_info info = ALLOC(.length = 1);
	bool traced;

	dma_trace_start();
	ASSERT_EQ(region_sync(dev, info.id, info.offset, 1,
			      REGION_SYNC_FOR_DEVICE | REGION_SYNC_TO_DEVICE), 0);
	traced = strstr(trace_take(), "dma_sync_single_for_device: region");
	dma_trace_stop();
	return traced;
}

static bool is_x86(void)
{
	struct utsname system;

	ASSERT_EQ(uname(&system), 0);
	return !strcmp(system.machine, "x86_64");
}

TEST(the_default_is_coherent_only_where_all_dma_is)
{
	LOAD("size=1M");
	ASSERT_EQ(sysfs_read("dma_coherent"), is_x86());
}

TEST(dma_coherent_0_is_refused_only_where_all_dma_is_coherent)
{
	int log = log_open();

	if (is_x86()) {
		ASSERT_EQ(load_module("dma_coherent=0"), -EINVAL);
		ASSERT_CONTAINS(log_only_line(log), "this kernel takes all DMA to be coherent");
	} else {
		LOAD("size=1M dma_coherent=0");
		ASSERT_EQ(sysfs_read("dma_coherent"), 0);
		ASSERT_TRUE(sync_is_traced());
	}
}

TEST(dma_coherent_1_spares_the_sync)
{
	LOAD("size=1M dma_coherent=1");
	ASSERT_EQ(sysfs_read("dma_coherent"), 1);
	if (!access("/sys/kernel/debug/dma-api", F_OK))
		SKIP("with DMA debugging, the kernel traces syncs that have nothing to do");
	ASSERT_FALSE(sync_is_traced());
}

TEST(the_advice_to_set_memory_aside_suits_the_architecture)
{
	int log = log_open();

	ASSERT_EQ(load_module("backing=contig size=8M address_limit=4M"), -ENOMEM);
	ASSERT_CONTAINS(log_only_line(log), is_x86() ? "memmap=" : "reserved-memory node");

	/* Both kinds of guest have RAM at this address. */
	log = log_open();
	ASSERT_LT(load_module("backing=phys base=1G size=128M"), 0);
	ASSERT_CONTAINS(log_only_line(log), is_x86() ? "memmap=128M$0x40000000" :
						       "reserved-memory node");
}
