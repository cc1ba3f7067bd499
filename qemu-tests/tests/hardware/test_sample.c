// SPDX-License-Identifier: MIT
/*
 * The sample consumer in module/sample.
 */
#include <stdio.h>

#include "hardware.h"

void test_setup(void)
{
	fixture_setup();
}

void test_after_exit(void)
{
	rmmod("region_sample");
	fixture_after_exit();
}

static int sample_load(const char *name)
{
	char parameters[80];

	snprintf(parameters, sizeof(parameters), "area=%s", name);
	return insmod("region_sample", parameters);
}

TEST(a_program_reads_what_the_sample_wrote)
{
	struct region_mapping mapping;
	struct region_info info;

	ASSERT_EQ(sample_load(area_name()), 0);
	IN_CHILD {
		become(MEMBER);
		ASSERT_EQ(region_acquire(dev, "sample", 0, &info), -EACCES);
	}
	ASSERT_EQ(region_acquire(dev, "sample", REGION_HOLD_READ_ONLY, &info), 0);
	ASSERT_TRUE(info.flags & REGION_FLAG_KERNEL);
	ASSERT_EQ(must_status(info.offset).attachments, 1);
	mapping = must_map(dev, &info);
	ASSERT_STREQ(mapping.data, "Hello from the kernel\n");

	/* The program's hold outlives the module. */
	ASSERT_EQ(rmmod("region_sample"), 0);
	ASSERT_EQ(region_unlink(dev, "sample"), -ENOENT);
	ASSERT_EQ(must_status(info.offset).attachments, 0);
	ASSERT_STREQ(mapping.data, "Hello from the kernel\n");
}

TEST(a_failed_load_leaves_nothing_behind)
{
	int err;

	ASSERT_EQ(sample_load("missing"), -ENODEV);
	ASSERT_EQ(region_link(dev, ALLOC(.length = PAGE).id, "sample", 0600), 0);
	err = sample_load(area_name());
	/* Later kernels keep EEXIST for a module that is loaded already, and give EBUSY. */
	if (err != -EBUSY)
		ASSERT_EQ(err, -EEXIST);
	ASSERT_EQ(held_now(), PAGE);
}
