// SPDX-License-Identifier: MIT
/*
 * Mounting regionfs, on areas of each kind and on those that go away.
 */
#include <sched.h>
#include <sys/statfs.h>
#include <sys/syscall.h>

#include "board.h"
#include "files.h"

USE_ADDED_AREAS;

TEST(the_source_is_the_node_of_an_area)
{
	ADD("size=1M");
	files_mount();
	ASSERT_ERRNO(mount("/dev/null", "/tmp", "regionfs", 0, NULL), EINVAL);
	ASSERT_ERRNO(mount(dma_heap_path(), "/tmp", "regionfs", 0, NULL), EINVAL);
	ASSERT_ERRNO(mount(NULL, "/tmp", "regionfs", 0, NULL), EINVAL);
	ASSERT_ERRNO(mount("/dev/region-absent", "/tmp", "regionfs", 0, NULL), ENOENT);
	ASSERT_ERRNO(mount(device_path(), "/tmp", "regionfs", 0, "size=1M"), EINVAL);
	ASSERT_EQ(rmmod("region"), -EWOULDBLOCK);
}

/* It would outlive a load that failed. */
TEST(no_context_is_given_before_the_first_area)
{
	if (!access("/proc/device-tree/area", F_OK))
		SKIP("this guest's device tree always gives an area");
	unload_module();
	ASSERT_EQ(load_module("backing=none"), 0);
	ASSERT_ERRNO(syscall(SYS_fsopen, "regionfs", 0), EINVAL);
	ADD("size=1M");
	ASSERT_GE(syscall(SYS_fsopen, "regionfs", 0), 0);
}

TEST(the_directory_starts_with_the_rights_of_the_node)
{
	struct stat status;

	ADD("size=1M");
	ASSERT_EQ(chown(device_path(), 0, REGION_GROUP), 0);
	ASSERT_EQ(chmod(device_path(), 0664), 0);
	files_mount();
	ASSERT_EQ(stat(".", &status), 0);
	ASSERT_EQ(status.st_mode, S_IFDIR | 0775);
	ASSERT_EQ(status.st_gid, REGION_GROUP);
}

TEST(each_area_has_one_set_of_files)
{
	ino_t number;

	ADD("size=1M");
	files_mount();
	number = file_stat(file_create("a", 1)).st_ino;
	ASSERT_EQ(mount(device_path(), "/tmp", "regionfs", MS_RDONLY, NULL), 0);
	ASSERT_EQ(file_stat(file_open("/tmp/a", O_RDONLY)).st_ino, number);
	ASSERT_ERRNO(open("/tmp/a", O_RDWR), EROFS);

	ASSERT_EQ(area_add("other size=1M"), 0);
	ASSERT_EQ(mount("/dev/region-other", "/tmp", "regionfs", 0, NULL), 0);
	ASSERT_ERRNO(access("/tmp/a", F_OK), ENOENT);
}

TEST(a_first_mount_that_is_read_only_holds_until_a_remount)
{
	ADD("size=1M");
	ASSERT_EQ(unshare(CLONE_NEWNS), 0);
	ASSERT_EQ(mount(device_path(), "/tmp", "regionfs", MS_RDONLY, NULL), 0);
	files_mount();
	ASSERT_ERRNO(creat("a", 0600), EROFS);
	ASSERT_EQ(mount(NULL, ".", NULL, MS_REMOUNT, NULL), 0);
	file_create("a", 1);
	ASSERT_ERRNO(open("/tmp/a", O_RDWR), EROFS);
}

TEST(open_files_outlive_a_removed_area)
{
	struct statfs totals;
	int file, empty;
	char *data;

	ADD("size=1M");
	files_mount();
	empty = file_create("empty", 0);
	file = file_create("a", PAGE);
	data = file_map(file, PAGE, 0);
	close(dev);
	ASSERT_EQ(area_delete("test"), 0);

	ASSERT_STREQ(files_list(), "");
	ASSERT_ERRNO(open("a", O_RDONLY), ENOENT);
	ASSERT_ERRNO(creat("b", 0600), ENODEV);
	ASSERT_ERRNO(ftruncate(empty, 1), ENODEV);
	ASSERT_EQ(statfs(".", &totals), 0);
	ASSERT_EQ(totals.f_blocks, 0);
	file_fill(file, 0, PAGE, 1);
	ASSERT_TRUE(filled_with(data, PAGE, 1));
	ASSERT_EQ(file_stat(file).st_nlink, 0);

	/* The next area of that name is another, and needs a mount of its own. */
	ADD("size=1M");
	ASSERT_ERRNO(creat("b", 0600), ENODEV);
	files_mount();
	file_create("b", 1);
	ASSERT_EQ(held_now(), area.unit);
}

/* Memory that was set aside can be claimed only once. */
TEST(a_mount_does_not_keep_a_removed_areas_memory)
{
	ADD("backing=phys base=%llu size=4M", set_aside_base());
	files_mount();
	close(file_create("a", MIB));
	close(dev);
	ASSERT_EQ(area_delete("test"), 0);
	ADD("backing=phys base=%llu size=4M", set_aside_base());
}

TEST(ram_in_each_cache_mode)
{
	ADD("backing=contig size=1M");
	expect_files_work();
	await_empty();
}

TEST(units_larger_than_a_page)
{
	int file;

	ADD("size=4M unit=1M");
	files_mount();
	file = file_create("a", MIB + 1);
	file_fill(file, 0, MIB + 1, 1);
	ASSERT_EQ(ftruncate(file, 1), 0);
	ASSERT_EQ(held_now(), MIB);
	ASSERT_EQ(ftruncate(file, 2 * MIB), 0);
	ASSERT_TRUE(file_filled_with(file, 1, 2 * MIB - 1, 0));
}

TEST(memory_without_pages)
{
	int file;

	ADD("backing=io base=%llu size=1M", set_aside_base());
	expect_files_work();
	files_mount();
	file = file_create("a", PAGE);
	file_fill(file, 0, 1, 1);
	ASSERT_ERRNO(mmap(NULL, PAGE, READ_WRITE, MAP_PRIVATE, file, 0), EINVAL);
	ASSERT_EQ(*(char *)mmap(NULL, PAGE, PROT_READ, MAP_PRIVATE, file, 0), 1);
}
