// SPDX-License-Identifier: MIT
/*
 * Areas that are added and removed at run time, and the heap node's alignment.
 */
#include <fcntl.h>
#include <glob.h>
#include <linux/capability.h>
#include <linux/dma-heap.h>
#include <stdio.h>
#include <sys/ioctl.h>
#include <sys/syscall.h>

#include "board.h"

USE_ADDED_AREAS;

#define MAX_ALIGN	"/sys/class/misc/dma_heap_region-test/max_align"

static bool any_added_device(void)
{
	glob_t found;
	bool any = !glob("/sys/bus/platform/devices/region*", 0, NULL, &found);

	globfree(&found);
	return any;
}

TEST(an_area_takes_the_words_of_the_parameters)
{
	ADD(" backing=contig\tsize=4M unit=64K  bank-size=1M quota=2M reserve=0+64K\n");
	ASSERT_EQ(area.backing, REGION_BACKING_CONTIG);
	ASSERT_EQ(area.area_size, 4 * MIB);
	ASSERT_EQ(area.unit, 64 * KIB);
	ASSERT_EQ(area.banks, 4);
	ASSERT_EQ(area.quota, 2 * MIB);
	ASSERT_EQ(area.free, 4 * MIB - 64 * KIB);
	ASSERT_EQ(access(dma_heap_path(), F_OK), 0);

	ASSERT_EQ(area_delete("test\n"), 0);
	ASSERT_ERRNO(access(device_path(), F_OK), ENOENT);
	ASSERT_ERRNO(access(dma_heap_path(), F_OK), ENOENT);
	ASSERT_EQ(area_delete("test"), -ENOENT);
	ASSERT_FALSE(any_added_device());
}

TEST(a_label_alone_gives_the_defaults)
{
	ASSERT_EQ(area_add("test\n"), 0);
	area_use("test");
	ASSERT_EQ(area.backing, REGION_BACKING_VMALLOC);
	ASSERT_EQ(area.area_size, 64 * MIB);
}

TEST(an_area_is_added_on_a_bus_that_does_not_probe_by_itself)
{
	const char *setting = "/sys/bus/platform/drivers_autoprobe";
	int err;

	ASSERT_EQ(write_text(setting, "0"), 0);
	err = area_add("test size=1M");
	ASSERT_EQ(write_text(setting, "1"), 0);
	ASSERT_EQ(err, 0);
	area_use("test");
	ASSERT_EQ(area.area_size, MIB);
}

TEST(clients_keep_their_memory_when_the_area_is_removed)
{
	struct buffer buffer;
	int old;

	ADD("backing=contig size=1M");
	buffer = BUFFER(.length = MIB / 2);
	pattern_write(buffer.data, MIB / 2, 0);
	ASSERT_EQ(area_delete("test"), 0);
	ASSERT_EQ(TRY(.length = 1), -ENODEV);

	old = dev;
	ADD("backing=contig size=1M");
	ASSERT_TRUE(filled_with(BUFFER(.length = MIB).data, MIB, 0));
	ASSERT_TRUE(pattern_found(buffer.data, MIB / 2, 0));
	ASSERT_EQ(region_release(old, buffer.info.id), 0);
}

TEST(memory_that_was_set_aside_has_one_area_at_a_time)
{
	unsigned long long base = set_aside_base();

	ASSERT_EQ(area_add("other backing=io base=%#llx size=1M", base), 0);
	area_use("other");
	ADD_REFUSED(-EBUSY, "claimed part of", "backing=phys base=%#llx size=2M", base);
	ASSERT_EQ(area_delete("other"), 0);
	ADD_REFUSED(-EBUSY, "claimed part of", "backing=io base=%#llx size=1M", base);
	close(dev);
	ADD("backing=phys base=%#llx size=2M", base);
}

TEST(mistakes_get_one_line_and_leave_nothing)
{
	ADD_REFUSED(-EINVAL, "colour: must be NAME=VALUE", "colour=red");
	ADD_REFUSED(-EINVAL, "size: must be NAME=VALUE", "size");
	ADD_REFUSED(-EINVAL, "must be NAME=VALUE", "=1");
	ADD_REFUSED(-EINVAL, "must be given only once", "size=1M size=2M");
	ADD_REFUSED(-EINVAL, "would make no area", "backing=none");
	ADD_REFUSED(-EINVAL, "must be cached, writecombine or uncached", "cache=fast");
	ADD_REFUSED(-EINVAL, "only memory that was set aside", "size=1M clear=0");
	ADD_REFUSED(-EINVAL, "needs base= and size=", "backing=io base=1G");
	ADD_REFUSED(-EINVAL, "needs bar=", "backing=io device=0000:00:00.0");
	ADD_REFUSED(-EINVAL, "needs backing=io", "device=0000:00:00.0 bar=0");
	ADD_REFUSED(-EINVAL, "must be from 0 to 5", "backing=io device=0000:00:00.0 bar=6");
	ADD_REFUSED(-EINVAL, "must be a PCI device", "backing=io device=0000:7f:00.0 bar=0");
	ADD_REFUSED(-EINVAL, "must be a memory BAR", "backing=io device=00:00.0 bar=0");
	ADD_REFUSED(-EBUSY, "the kernel uses RAM", "backing=io base=0x50000000 size=1M");
	ADD_REFUSED(-ENOMEM, "of memory available", "size=1T");
	ASSERT_FALSE(any_added_device());
}

TEST(a_label_is_checked_and_is_used_once)
{
	static const char * const bad[] = { "\n", "a/b", "size=1M", "thirty-three-characters-in-a-name" };

	for (size_t i = 0; i < ARRAY_SIZE(bad); i++) {
		ASSERT_EQ(area_add("%s", bad[i]), -EINVAL);
		ASSERT_EQ(area_delete(bad[i]), -EINVAL);
	}
	ADD("size=64K");
	ASSERT_EQ(area_add("test size=1M"), -EEXIST);
	area_use("test");
	ASSERT_EQ(area.area_size, 64 * KIB);
}

TEST(an_area_of_the_device_tree_is_neither_replaced_nor_removed)
{
	if (access("/dev/region-dt", F_OK))
		SKIP("this guest has no device tree");
	ASSERT_EQ(area_add("dt size=64K"), -EEXIST);
	ASSERT_EQ(area_delete("dt"), -ENOENT);
	ASSERT_EQ(access("/dev/region-dt", F_OK), 0);
}

static void drop_capability(int capability)
{
	struct __user_cap_header_struct header = { .version = _LINUX_CAPABILITY_VERSION_3 };
	struct __user_cap_data_struct data[2];

	ASSERT_EQ(syscall(SYS_capget, &header, data), 0);
	data[0].effective &= ~(1U << capability);
	ASSERT_EQ(syscall(SYS_capset, &header, data), 0);
}

static void expect_no_control(int error)
{
	ASSERT_EQ(area_add("other size=64K"), error);
	ASSERT_EQ(area_delete("test"), error);
}

TEST(adding_and_removing_need_two_privileges)
{
	ADD("size=64K");
	IN_CHILD {
		drop_capability(CAP_SYS_ADMIN);
		expect_no_control(-EPERM);
	}
	IN_CHILD {
		drop_capability(CAP_SYS_RAWIO);
		expect_no_control(-EPERM);
	}
	become(MEMBER);
	expect_no_control(-EACCES);
}

static uint64_t heap_address(size_t length)
{
	struct dma_heap_allocation_data data = { .len = length, .fd_flags = O_RDWR };
	struct region_info info;

	ASSERT_EQ(ioctl(dma_heap_open(), DMA_HEAP_IOCTL_ALLOC, &data), 0);
	ASSERT_EQ(region_import_dmabuf(dev, (int)data.fd, &info), 0);
	return must_address(info.id);
}

TEST(max_align_aligns_heap_buffers_as_the_cma_heap_does)
{
	uint64_t first;

	ADD("backing=contig size=8M");
	ASSERT_STREQ(read_text(MAX_ALIGN), "0\n");
	first = heap_address(5 * PAGE);
	ASSERT_NE((first | heap_address(5 * PAGE)) % (8 * PAGE), 0);

	ASSERT_EQ(write_text(MAX_ALIGN, "1M\n"), 0);
	ASSERT_STREQ(read_text(MAX_ALIGN), "1048576\n");
	for (int i = 0; i < 2; i++) {
		ASSERT_EQ(heap_address(5 * PAGE) % (8 * PAGE), 0);
		ASSERT_EQ(heap_address(MIB + PAGE) % MIB, 0);
		heap_address(1);
	}
	ASSERT_EQ(write_text(MAX_ALIGN, "3M"), -EINVAL);
	ASSERT_EQ(write_text(MAX_ALIGN, "2G"), -EINVAL);
	ASSERT_EQ(write_text(MAX_ALIGN, "much"), -EINVAL);
}

TEST(only_a_contiguous_area_has_max_align)
{
	ADD("size=64K");
	ASSERT_ERRNO(access(MAX_ALIGN, F_OK), ENOENT);
}

TEST(unloading_removes_added_areas_but_waits_for_their_clients)
{
	ASSERT_EQ(area_add("other backing=contig size=1M"), 0);
	ADD("size=1M");
	ASSERT_EQ(region_link(dev, ALLOC(.length = 1).id, "kept", 0600), 0);
	ASSERT_EQ(rmmod("region"), -EWOULDBLOCK);
	close(dev);
	unload_module();
	ASSERT_FALSE(any_added_device());
	ASSERT_ERRNO(access("/dev/region-other", F_OK), ENOENT);
}

TEST(an_added_area_takes_the_quota_of_the_module_unless_it_has_its_own)
{
	unload_module();
	ASSERT_EQ(load_module("size=64K quota=128K"), 0);
	ADD("size=1M");
	ASSERT_EQ(area.quota, 128 * KIB);
	ASSERT_EQ(area_add("other size=1M quota=0"), 0);
	area_use("other");
	ASSERT_EQ(area.quota, 0);
}
