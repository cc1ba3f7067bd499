// SPDX-License-Identifier: GPL-2.0-only
/*
 * The allocator's host tests, run in the kernel against the real headers.
 *
 * region.ko does not export its layout, so this module has a copy of its own.
 */
#include <kunit/test.h>
#include <linux/module.h>
#include <linux/prandom.h>
#include <linux/random.h>
#include <linux/sched.h>

#include "module/alloc/buddy.c"
#include "module/alloc/fit.c"
#include "module/alloc/layout.c"
#include "module/alloc/place.c"

#include "allocator-tests/growth_cases.c"
#include "allocator-tests/model.c"
#include "allocator-tests/placement_cases.c"
#include "allocator-tests/random.c"
#include "allocator-tests/rig.c"

static unsigned long long seed;
module_param(seed, ullong, 0444);
MODULE_PARM_DESC(seed, "repeat the random operations of an earlier run");

static struct rnd_state random_state;

void rig_fail(const char *file, int line, const char *text, s64 got, s64 wanted)
{
	KUNIT_FAIL_AND_ABORT(current->kunit_test, "%s:%d: %s is %lld, not %lld",
			     file, line, text, got, wanted);
}

u32 rig_random(u32 bound)
{
	return prandom_u32_state(&random_state) % bound;
}

static const void *next_case(const struct rig_case *first,
			     const struct rig_case *previous, char *name)
{
	const struct rig_case *next = previous ? previous + 1 : first;

	if (!next->name)
		return NULL;
	strscpy(name, next->name, KUNIT_PARAM_DESC_SIZE);
	return next;
}

static const void *next_placement_case(const void *previous, char *name)
{
	return next_case(placement_cases, previous, name);
}

static const void *next_growth_case(const void *previous, char *name)
{
	return next_case(growth_cases, previous, name);
}

static void placement(struct kunit *test)
{
	const struct rig_case *shared = test->param_value;

	shared->run();
	rig_close();
}

static void growth(struct kunit *test)
{
	placement(test);
}

static void random_operations_match_the_model(struct kunit *test)
{
	u64 this_seed = seed ?: get_random_u32();

	kunit_info(test, "seed=%llu\n", this_seed);
	prandom_seed_state(&random_state, this_seed);
	rig_run_random(6);
	rig_close();
}

/* A case that failed has left the rig open, and must not fail the next. */
static void layout_test_exit(struct kunit *test)
{
	if (rig.is_open)
		region_layout_destroy(&rig.layout);
	rig.is_open = false;
}

static struct kunit_case layout_test_cases[] = {
	KUNIT_CASE_PARAM(placement, next_placement_case),
	KUNIT_CASE_PARAM(growth, next_growth_case),
	KUNIT_CASE(random_operations_match_the_model),
	{}
};

static struct kunit_suite layout_test_suite = {
	.name = "region_layout",
	.exit = layout_test_exit,
	.test_cases = layout_test_cases,
};

kunit_test_suite(layout_test_suite);

MODULE_DESCRIPTION("KUnit tests of the region allocator's tree and placement");
MODULE_LICENSE("GPL");
