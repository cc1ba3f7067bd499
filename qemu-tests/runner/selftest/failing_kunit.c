// SPDX-License-Identifier: GPL-2.0-only
/* One case of each outcome, for the runner to count. */

#include <kunit/test.h>

static void passes(struct kunit *test)
{
	KUNIT_EXPECT_EQ(test, 2 + 2, 4);
}

static void fails(struct kunit *test)
{
	KUNIT_EXPECT_EQ(test, 2 + 2, 5);
}

static void is_skipped(struct kunit *test)
{
	kunit_skip(test, "on purpose");
}

static struct kunit_case failing_cases[] = {
	KUNIT_CASE(passes),
	KUNIT_CASE(fails),
	KUNIT_CASE(is_skipped),
	{}
};

static struct kunit_suite failing_suite = {
	.name = "failing",
	.test_cases = failing_cases,
};

kunit_test_suite(failing_suite);

MODULE_DESCRIPTION("A failing KUnit suite for the self-test of the VM runner");
MODULE_LICENSE("GPL");
