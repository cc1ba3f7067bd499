// SPDX-License-Identifier: MIT
/*
 * The failure points of binding an area, and of loading the module. There are
 * hundreds, most of them the kernel's own, so the quick form takes a sample.
 */
#include <fcntl.h>
#include <glob.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/klog.h>
#include <sys/stat.h>
#include <sys/syscall.h>

#include "trial.h"

#define PLENTY		(INT_MAX / 2)
#define KMEMLEAK	"/sys/kernel/debug/kmemleak"
#define READ_WHOLE_LOG	3

/**
 * struct step - a way to get an area
 * @arm: has its nth point fail
 * @run: returns 0 or a negative errno
 * @undo: takes the area away again
 * @sample: how many points the quick form fails
 */
struct step {
	void (*arm)(unsigned int nth);
	int (*run)(void);
	void (*undo)(void);
	unsigned int sample;
};

static int image;

void test_after_exit(void)
{
	rmmod("fail_init");
	unload_module();
}

static bool exists(const char *pattern)
{
	glob_t found;
	bool any = !glob(pattern, 0, NULL, &found);

	globfree(&found);
	return any;
}

/* Was anything made in /dev since the last call, however briefly? */
static bool nodes_changed(void)
{
	static const struct timespec epoch[2];
	struct stat folder;

	ASSERT_EQ(stat("/dev", &folder), 0);
	ASSERT_EQ(utimensat(AT_FDCWD, "/dev", epoch, 0), 0);
	return folder.st_mtim.tv_sec || folder.st_mtim.tv_nsec;
}

static void expect_no_area(void)
{
	ASSERT_FALSE(exists("/sys/class/misc/*region*"));
	ASSERT_FALSE(exists("/sys/kernel/debug/region*"));
}

/* The kernel shrugs off some failures, such as that of making a node in /dev. */
static void expect_working_area(void)
{
	struct region_mapping mapping;
	struct region_info info;

	fixture_setup();
	info = ALLOC(.length = area.area_size);
	mapping = must_map(dev, &info);
	ASSERT_TRUE(filled_with(mapping.data, PAGE, 0));
	memset(mapping.data, 1, PAGE);
	ASSERT_EQ(region_unmap(&mapping), 0);
	ASSERT_EQ(region_close(dev), 0);
}

static void arm_load(unsigned int nth)
{
	char text[16];

	snprintf(text, sizeof(text), "%u", nth);
	ASSERT_EQ(write_text("/sys/module/fail_init/parameters/nth", text), 0);
}

static int load(void)
{
	return syscall(SYS_finit_module, image, "size=64K quota=1M", 0) ? -errno : 0;
}

static void unbind(void)
{
	ASSERT_EQ(area_unbind(), 0);
}

/* Return how many points there were, if that is less than @nth. */
static unsigned int fail_point(const struct step *step, unsigned int nth, unsigned int *refusals)
{
	unsigned int left;
	int err;

	nodes_changed();
	step->arm(nth);
	err = step->run();
	left = trial_disarm();
	if (err) {
		ASSERT_EQ(left, 0);
		/* A failed load frees the module even under an open file. */
		ASSERT_FALSE(nodes_changed());
		++*refusals;
	} else {
		expect_working_area();
		step->undo();
	}
	expect_no_area();
	return nth - left;
}

static void fail_points(const struct step *step)
{
	unsigned int points, stride, refusals = 0, failed = 0;

	trial_faults_enable();
	points = fail_point(step, PLENTY, &refusals);
	stride = trial_is_long() ? 1 : points / step->sample + 1;
	for (unsigned int nth = 1 + trial_below(stride); nth <= points; nth += stride, failed++)
		fail_point(step, nth, &refusals);
	test_note("%u of %u points, %u refusals", failed, points, refusals);
	ASSERT_GT(failed, 0);

	/* Whatever a failure had left claimed would be in the way now. */
	fail_point(step, PLENTY, &refusals);
}

static void fail_binding(const char *backing, uint64_t size)
{
	static const struct step bind = { trial_arm, area_bind, unbind, 16 };

	trial_load(backing, size, "");
	ASSERT_EQ(region_close(dev), 0);
	unbind();
	fail_points(&bind);
}

TEST(binding_vmalloc)
{
	fail_binding("vmalloc", 64 * KIB);
}

TEST(binding_contig)
{
	fail_binding("contig", 64 * KIB);
}

TEST(binding_phys)
{
	fail_binding("phys", 2 * MIB);
}

TEST(binding_io)
{
	fail_binding("io", 64 * KIB);
}

static int add(void)
{
	return write_text(DRIVER "new_area", "added backing=contig size=64K cache=uncached");
}

static void delete(void)
{
	ASSERT_EQ(write_text(DRIVER "delete_area", "added"), 0);
}

TEST(adding_an_area)
{
	static const struct step adding = { trial_arm, add, delete, 16 };

	unload_module();
	ASSERT_EQ(load_module("backing=none"), 0);
	ASSERT_EQ(setenv("REGION_DEVICE", "/dev/region-added", 1), 0);
	fail_points(&adding);
	ASSERT_FALSE(exists("/sys/bus/platform/devices/region*"));
}

static bool kernel_has_said(const char *words)
{
	static char log[MIB];

	ASSERT_GE(klogctl(READ_WHOLE_LOG, log, sizeof(log) - 1), 0);
	return strstr(log, words);
}

/*
 * Linux 6.12 leaks the name of a slab cache that it fails to add to sysfs. Have
 * kmemleak forget those leaks, once it has shown that there is no other.
 */
static void excuse_kernel_leaks(void)
{
	const char *report;

	if (!kernel_has_said("__kmem_cache_create_args(region"))
		return;
	ASSERT_EQ(write_text(KMEMLEAK, "scan"), 0);
	sleep(5);
	ASSERT_EQ(write_text(KMEMLEAK, "scan"), 0);
	for (report = read_text(KMEMLEAK); *report;) {
		const char *next = strstr(report + 1, "unreferenced object") ?: strchr(report, 0);

		if (!memmem(report, next - report, "sysfs_slab_add", strlen("sysfs_slab_add")))
			FAIL("%.*s", (int)(next - report), report);
		report = next;
	}
	ASSERT_EQ(write_text(KMEMLEAK, "clear"), 0);
}

TEST(loading)
{
	static const struct step loading = { arm_load, load, unload_module, 8 };

	unload_module();
	image = open("/modules/region.ko", O_RDONLY);
	ASSERT_EQ(insmod("fail_init", ""), 0);
	fail_points(&loading);
	excuse_kernel_leaks();
}
