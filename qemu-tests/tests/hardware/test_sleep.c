// SPDX-License-Identifier: MIT
/*
 * Hibernation and suspend. The guest restores its image without a reboot, so its
 * RAM keeps what the image leaves out. Some tests therefore read the image itself.
 */
#include <fcntl.h>
#include <linux/suspend_ioctls.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/ioctl.h>
#include <sys/swap.h>
#include <sys/wait.h>

#include "hardware.h"
#include "trial.h"

#define SIZE	(2 * MIB)

void test_setup(void)
{
	if (!strstr(read_text("/sys/power/state"), "disk"))
		SKIP("this kernel cannot hibernate here");
	unload_module();
}

void test_after_exit(void)
{
	swapoff("/dev/vda");
	write_text("/sys/power/pm_test", "none");
	unload_module();
}

/* Write an image to the scratch disk and restore it. Return 0 or a negative errno. */
static int hibernate(void)
{
#ifdef __arm__
	SKIP("a 32-bit ARM guest stops when it restores an image, with or without the module");
#endif
	swapoff("/dev/vda");
	ASSERT_EQ(system("mkswap /dev/vda >/dev/null"), 0);
	ASSERT_EQ(swapon("/dev/vda", 0), 0);
	ASSERT_EQ(write_text("/sys/power/resume", "/dev/vda"), 0);
	ASSERT_EQ(write_text("/sys/power/disk", "test_resume"), 0);
	return write_text("/sys/power/state", "disk");
}

/* Hibernation has begun for as long as this file is open. */
static int snapshot_open(void)
{
	int snapshot = open("/dev/snapshot", O_RDONLY);

	ASSERT_GE(snapshot, 0);
	return snapshot;
}

/* Each page starts with the stamp and its own index, which exist nowhere else. */
static uint64_t *stamp_pages(char *data)
{
	uint64_t stamp = test_random();

	for (size_t page = 0; page < SIZE / PAGE; page++) {
		uint64_t *words = (uint64_t *)(data + page * PAGE);

		words[0] = stamp;
		words[1] = page;
	}
	return (uint64_t *)data;
}

static void expect_stamps(const uint64_t *words)
{
	ASSERT_NE(words[0], 0);
	for (size_t page = 0; page < SIZE / PAGE; page++) {
		ASSERT_EQ(words[page * PAGE / 8], words[0]);
		ASSERT_EQ(words[page * PAGE / 8 + 1], page);
	}
}

static size_t count_in_image(uint64_t stamp)
{
	int snapshot = snapshot_open(), in_suspend = 0;
	uint64_t *words = malloc(PAGE);
	size_t count = 0;
	ssize_t length;

	ASSERT_EQ(ioctl(snapshot, SNAPSHOT_FREEZE), 0);
	ASSERT_EQ(ioctl(snapshot, SNAPSHOT_CREATE_IMAGE, &in_suspend), 0);
	while ((length = read(snapshot, words, PAGE)) > 0)
		count += words[0] == stamp && words[1] < SIZE / PAGE;
	ASSERT_EQ(length, 0);
	close(snapshot);
	free(words);
	return count;
}

static uint64_t *load_and_stamp(const char *backing)
{
	trial_load(backing, SIZE, "");
	return stamp_pages(BUFFER(.length = SIZE).data);
}

static void expect_all_in_image(const uint64_t *words)
{
	ASSERT_EQ(count_in_image(words[0]), SIZE / PAGE);
	expect_stamps(words);
}

TEST(the_image_has_every_page_of_vmalloc)
{
	expect_all_in_image(load_and_stamp("vmalloc"));
}

TEST(the_image_has_every_page_of_contig)
{
	expect_all_in_image(load_and_stamp("contig"));
}

TEST(the_image_has_every_page_of_a_device_tree_area)
{
	if (access("/proc/device-tree/area", F_OK))
		SKIP("this guest has no device tree");
	ASSERT_EQ(setenv("REGION_DEVICE", "/dev/region-dt", 1), 0);
	LOAD("backing=none");
	expect_all_in_image(stamp_pages(BUFFER(.length = SIZE).data));
}

TEST(a_region_of_contig_is_there_after_a_resume)
{
	const uint64_t *words = load_and_stamp("contig");

	ASSERT_EQ(hibernate(), 0);
	expect_stamps(words);
	ASSERT_EQ(area_check(), 0);
}

TEST(a_region_of_phys_refuses_hibernation_with_a_reason)
{
	struct buffer buffer;
	int log = log_open();

	trial_load("phys", 2 * SIZE, "");
	buffer = BUFFER(.length = SIZE);
	stamp_pages(buffer.data);
	ASSERT_EQ(hibernate(), -EBUSY);
	ASSERT_CONTAINS(log_text(log),
			"cannot hibernate: the image would leave out region, which has 1 region;");
	expect_stamps((uint64_t *)buffer.data);
	ASSERT_EQ(TRY(.length = SIZE), 0);
}

/* The excluded range is no reason to refuse, and is not cleared afterwards. */
TEST(an_empty_phys_area_is_zero_after_a_resume)
{
	char reserve[32];
	uint64_t base;
	uint32_t id;

	snprintf(reserve, sizeof(reserve), "reserve=0+%zu", PAGE);
	trial_load("phys", SIZE, reserve);
	id = ALLOC(.length = SIZE - PAGE).id;
	ASSERT_EQ(region_address(dev, id, &base), 0);
	base -= PAGE;
	ASSERT_EQ(region_release(dev, id), 0);
	await_clearing();

	/* As a loss of power would, change memory that the module knows to be zero. */
	physical_mark(base);
	physical_mark(base + PAGE);
	physical_mark(base + SIZE - PAGE);
	ASSERT_EQ(hibernate(), 0);
	ASSERT_TRUE(filled_with(BUFFER(.length = SIZE - PAGE).data, SIZE - PAGE, 0));
	ASSERT_TRUE(physical_is_marked(base));
}

TEST(a_request_to_phys_waits_until_hibernation_is_over)
{
	int snapshot;
	pid_t child;

	trial_load("phys", SIZE, "");
	snapshot = snapshot_open();
	child = must_fork();
	if (!child) {
		close(snapshot);
		ALLOC(.length = PAGE);
		_exit(0);
	}
	usleep(300000);
	ASSERT_EQ(waitpid(child, NULL, WNOHANG), 0);
	ASSERT_EQ(held_now(), 0);
	close(snapshot);
	must_wait(child);
}

TEST(a_cached_request_to_contig_does_not_wait_for_hibernation)
{
	int snapshot;

	trial_load("contig", SIZE, "");
	snapshot = snapshot_open();
	ALLOC(.length = PAGE);
	ASSERT_EQ(held_now(), PAGE);
	close(snapshot);
}

TEST(suspend_is_allowed_and_keeps_a_region_of_phys)
{
	const uint64_t *words = load_and_stamp("phys");

	/* The kernel then suspends every device, and turns back by itself. */
	ASSERT_EQ(write_text("/sys/module/suspend/parameters/pm_test_delay", "0"), 0);
	ASSERT_EQ(write_text("/sys/power/pm_test", "platform"), 0);
	ASSERT_EQ(write_text("/sys/power/state", "mem"), 0);
	expect_stamps(words);
}
