// SPDX-License-Identifier: GPL-2.0-only
/*
 * The calls, modes and errors of Apple's Cortland Memory Manager, in its own
 * geometry: 256-byte units and 64 KiB banks. Its segment is a region that can
 * move both ends, and it places by first fit.
 */
#include <linux/kmod.h>

#include "consumer.h"

#define UNIT		256ULL
#define BANK		((u64)SZ_64K)
#define BANKS		4
#define SIZE		(BANKS * BANK)

#define AT(base, how)	.mode = REGION_MODE_BOTH, .offset = (base),			\
			.flags = REGION_ALLOC_AT | REGION_ALLOC_ROUND_DOWN | (how)
#define ANYWHERE(how)	.mode = REGION_MODE_BOTH, .flags = REGION_ALLOC_FIRST_FIT | (how)
#define IN_BANK(n, how)	.bank = (n), ANYWHERE(REGION_ALLOC_IN_BANK | (how))

#define LARGEST		REGION_ALLOC_LARGEST
#define ONE_BANK	REGION_ALLOC_NO_STRADDLE
#define LOW		REGION_RESIZE_LOW
#define HIGH		REGION_RESIZE_HIGH

#define EXPECT_SEGMENT(segment, base, bytes)		\
	do {						\
		struct region_info got = (segment);	\
							\
		EXPECT(got.offset, base);		\
		EXPECT(got.length, bytes);		\
	} while (0)

static const struct region_area_config machine = {
	.name = "cortland",
	.size = SIZE,
	.unit = UNIT,
	.bank_size = BANK,
};

static int boot_initialize(struct kunit *test)
{
	fixture_start(test, &machine);
	return 0;
}

static void initialization_reserves_nothing(struct kunit *test)
{
	struct region_area_info info = AREA(test->priv);

	EXPECT(info.unit, UNIT);
	EXPECT(info.bank_size, BANK);
	EXPECT(info.banks, BANKS);
	EXPECT(info.largest_free, SIZE);
}

/* Error $10. No call can come before initialization: each needs what that returns. */
static void initialization_can_fail(struct kunit *test)
{
	EXPECT(PTR_ERR(region_area_create(CONFIG(.unit = UNIT))), -EINVAL);
	EXPECT(PTR_ERR(region_area_create(CONFIG(.size = SIZE, .unit = UNIT / 2))), -EINVAL);
	EXPECT(PTR_ERR(region_area_create(CONFIG(.size = SIZE, .unit = UNIT, .bank_size = 768))),
	       -EINVAL);
	EXPECT(PTR_ERR(region_client_open("never-initialized")), -ENODEV);
}

static void applications_start_up_and_shut_down(struct kunit *test)
{
	struct region_area *area = fixture_start(test, &machine);
	struct region_client *application = client_keep(test, region_client_create(area));
	struct region_info info;

	EXPECT(region_alloc(application, REQUEST(ANYWHERE(0), .length = 1), &info), 0);
	EXPECT(AREA(test->priv).free, SIZE - UNIT);
	kunit_release_action(test, client_end, application);
	EXPECT(AREA(test->priv).free, SIZE);
}

static void one_byte_reveals_the_unit(struct kunit *test)
{
	EXPECT(ALLOC(ANYWHERE(0), .length = 1).length, UNIT);
	EXPECT(ALLOC(ANYWHERE(0), .length = UNIT).length, UNIT);
	EXPECT(ALLOC(ANYWHERE(0), .length = UNIT + 1).length, 2 * UNIT);
}

static void allocate_at_a_base(struct kunit *test)
{
	EXPECT_SEGMENT(ALLOC(AT(0x12345, 0), .length = 300), 0x12300, 2 * UNIT);
	EXPECT_SEGMENT(ALLOC(AT(0, 0), .length = 1), 0, UNIT);
	EXPECT_SEGMENT(ALLOC(AT(SIZE - 1, 0), .length = 1), SIZE - UNIT, UNIT);
	EXPECT_SEGMENT(ALLOC(AT(BANK - UNIT, 0), .length = 2 * UNIT), BANK - UNIT, 2 * UNIT);
}

static void allocate_in_a_bank(struct kunit *test)
{
	EXPECT_SEGMENT(ALLOC(IN_BANK(1, 0), .length = 3 * UNIT), 2 * BANK - 3 * UNIT, 3 * UNIT);
	EXPECT_SEGMENT(ALLOC(IN_BANK(1, 0), .length = UNIT), 2 * BANK - 4 * UNIT, UNIT);
	EXPECT_SEGMENT(ALLOC(IN_BANK(2, 0), .length = BANK), 2 * BANK, BANK);
}

static void allocate_the_largest_in_a_bank(struct kunit *test)
{
	ALLOC(AT(BANK + 0xc000, 0), .length = UNIT);
	EXPECT_SEGMENT(ALLOC(IN_BANK(1, LARGEST)), BANK, 0xc000);
	EXPECT_SEGMENT(ALLOC(IN_BANK(1, LARGEST)), BANK + 0xc100, 0x3f00);
	EXPECT(TRY(IN_BANK(1, LARGEST)), -EADDRNOTAVAIL);
}

/* The highest hole that is big enough wins, not the one that fits best. */
static void allocate_anywhere_by_first_fit(struct kunit *test)
{
	ALLOC(AT(SIZE - 2 * UNIT, 0), .length = UNIT);
	ALLOC(AT(SIZE - 8 * UNIT, 0), .length = UNIT);
	ALLOC(AT(SIZE - 11 * UNIT, 0), .length = UNIT);
	EXPECT(ALLOC(ANYWHERE(0), .length = 2 * UNIT).offset, SIZE - 4 * UNIT);
	EXPECT(ALLOC(ANYWHERE(0), .length = 4 * UNIT).offset, SIZE - 15 * UNIT);
	EXPECT(ALLOC(ANYWHERE(0), .length = UNIT).offset, SIZE - UNIT);
}

static void allocate_anywhere_with_and_without_straddling(struct kunit *test)
{
	ALLOC(ANYWHERE(0), .length = BANK - UNIT);
	EXPECT(ALLOC(ANYWHERE(0), .length = 2 * UNIT).offset, 3 * BANK - UNIT);
	ASSERT(region_release(test->priv, 2), 0);
	EXPECT(ALLOC(ANYWHERE(ONE_BANK), .length = 2 * UNIT).offset, 3 * BANK - 2 * UNIT);
	EXPECT(TRY(ANYWHERE(ONE_BANK), .length = BANK + 1), -EADDRNOTAVAIL);
	EXPECT(TRY(ANYWHERE(0), .length = BANK + 1), 0);
}

static void allocate_the_largest_anywhere(struct kunit *test)
{
	ALLOC(AT(2 * BANK + UNIT, 0), .length = UNIT);
	ALLOC(AT(SIZE - UNIT, 0), .length = UNIT);
	EXPECT_SEGMENT(ALLOC(ANYWHERE(LARGEST | ONE_BANK)), BANK, BANK);
	ASSERT(region_release(test->priv, 3), 0);
	EXPECT_SEGMENT(ALLOC(ANYWHERE(LARGEST)), 0, 2 * BANK + UNIT);
	EXPECT_SEGMENT(ALLOC(ANYWHERE(LARGEST)), 2 * BANK + 2 * UNIT, 2 * BANK - 3 * UNIT);
	EXPECT(TRY(ANYWHERE(LARGEST)), -ENOSPC);
}

static void every_unit_can_be_a_segment(struct kunit *test)
{
	u64 left;

	for (left = SIZE; left; left -= UNIT)
		ASSERT(ALLOC(ANYWHERE(0), .length = 1).offset, left - UNIT);
	EXPECT(TRY(ANYWHERE(0), .length = 1), -ENOSPC);
}

static void modify_either_end(struct kunit *test)
{
	u32 id = ALLOC(AT(0x8000, 0), .length = 0x1000).id;

	EXPECT(region_resize(test->priv, id, -1, LOW), 0);
	EXPECT_SEGMENT(QUERY(id), 0x8100, 0xf00);
	EXPECT(region_resize(test->priv, id, -257, HIGH), 0);
	EXPECT_SEGMENT(QUERY(id), 0x8100, 0xd00);
	EXPECT(AREA(test->priv).free, SIZE - 0xd00);
	EXPECT(region_resize(test->priv, id, 257, LOW), 0);
	EXPECT_SEGMENT(QUERY(id), 0x7f00, 0xf00);
	EXPECT(region_resize(test->priv, id, 1, HIGH), 0);
	EXPECT_SEGMENT(QUERY(id), 0x7f00, 0x1000);
	EXPECT(AREA(test->priv).free, SIZE - 0x1000);
}

static void modify_with_and_without_straddling(struct kunit *test)
{
	const u32 within = REGION_RESIZE_NO_STRADDLE;
	u32 id = ALLOC(AT(BANK + UNIT, 0), .length = BANK - 2 * UNIT).id;

	EXPECT(region_resize(test->priv, id, 2 * UNIT, LOW | within), -EXDEV);
	EXPECT(region_resize(test->priv, id, 2 * UNIT, HIGH | within), -EXDEV);
	EXPECT(region_resize(test->priv, id, UNIT, LOW | within), 0);
	EXPECT(region_resize(test->priv, id, UNIT, HIGH | within), 0);
	EXPECT_SEGMENT(QUERY(id), BANK, BANK);
	EXPECT(region_resize(test->priv, id, UNIT, LOW), 0);
	EXPECT(region_resize(test->priv, id, UNIT, HIGH), 0);
	EXPECT_SEGMENT(QUERY(id), BANK - UNIT, BANK + 2 * UNIT);
}

static void free_merges_with_both_neighbours(struct kunit *test)
{
	u32 i;

	for (i = 0; i < BANKS; i++)
		ALLOC(IN_BANK(i, LARGEST));
	EXPECT(region_release(test->priv, 1), 0);
	EXPECT(region_release(test->priv, 3), 0);
	EXPECT(AREA(test->priv).largest_free, BANK);
	EXPECT(region_release(test->priv, 2), 0);
	EXPECT_SEGMENT(ALLOC(ANYWHERE(LARGEST)), 0, 3 * BANK);
}

static void get_segment_number(struct kunit *test)
{
	u32 lower = ALLOC(AT(0x1000, 0), .length = 0x300).id;
	u32 upper = ALLOC(AT(0x1300, 0), .length = 0x100).id;
	struct region_info info;

	ASSERT(region_lookup(test->priv, 0x1000, &info), 0);
	EXPECT(info.id, lower);
	ASSERT(region_lookup(test->priv, 0x12ff, &info), 0);
	EXPECT(info.id, lower);
	ASSERT(region_lookup(test->priv, 0x1300, &info), 0);
	EXPECT(info.id, upper);
}

static void get_segment_information(struct kunit *test)
{
	u32 id = ALLOC(AT(0x20000, 0), .length = 1000, .label = 0xfedcba9876543210).id;

	ALLOC(ANYWHERE(0), .length = 1, .label = 7);
	EXPECT_SEGMENT(QUERY(id), 0x20000, 4 * UNIT);
	EXPECT(QUERY(id).label, 0xfedcba9876543210);
}

static void get_and_change_the_search_order(struct kunit *test)
{
	static const u32 initial[BANKS] = { 3, 2, 1, 0 }, changed[BANKS] = { 1, 3, 0, 2 };
	static const u32 repeated[BANKS] = { 1, 1, 0, 2 }, missing[BANKS] = { 4, 3, 0, 2 };
	u32 order[BANKS], i;

	ASSERT(region_order_get(test->priv, order, BANKS), 0);
	KUNIT_EXPECT_MEMEQ(test, order, initial, sizeof(order));
	EXPECT(region_order_set(test->priv, changed, BANKS), 0);
	EXPECT(region_order_set(test->priv, repeated, BANKS), -EINVAL);
	EXPECT(region_order_set(test->priv, missing, BANKS), -EINVAL);
	EXPECT(region_order_set(test->priv, initial, BANKS - 1), -EINVAL);
	EXPECT(region_order_get(test->priv, order, BANKS - 1), -EINVAL);
	ASSERT(region_order_get(test->priv, order, BANKS), 0);
	KUNIT_EXPECT_MEMEQ(test, order, changed, sizeof(order));

	for (i = 0; i < BANKS; i++)
		EXPECT(ALLOC(ANYWHERE(ONE_BANK), .length = BANK - UNIT).offset,
		       changed[i] * BANK + UNIT);
}

/* Error $11 */
static void invalid_mode(struct kunit *test)
{
	u32 id = ALLOC(AT(BANK, 0), .length = UNIT).id;

	EXPECT(TRY(ANYWHERE(BIT(31)), .length = 1), -EINVAL);
	EXPECT(TRY(AT(0, LARGEST), .length = 1), -EINVAL);
	EXPECT(TRY(AT(0, REGION_ALLOC_IN_BANK), .length = 1), -EINVAL);
	EXPECT(region_resize(test->priv, id, 1, LOW | HIGH), -EINVAL);
	EXPECT(region_resize(test->priv, id, 1, BIT(31)), -EINVAL);
	EXPECT(region_resize(test->priv, id, -1, HIGH), -EINVAL);
	EXPECT(AREA(test->priv).free, SIZE - UNIT);
}

/* Error $12, whose causes each have an errno of their own here. */
static void memory_unavailable(struct kunit *test)
{
	u32 id = ALLOC(AT(UNIT, 0), .length = UNIT).id;

	ALLOC(AT(3 * UNIT, 0), .length = UNIT);
	EXPECT(TRY(AT(SIZE, 0), .length = 1), -ERANGE);
	EXPECT(TRY(AT(SIZE - UNIT, 0), .length = UNIT + 1), -ERANGE);
	EXPECT(TRY(IN_BANK(BANKS, 0), .length = 1), -ERANGE);
	EXPECT(TRY(AT(0, 0), .length = UNIT + 1), -EADDRINUSE);
	EXPECT(TRY(IN_BANK(0, 0), .length = BANK - 3 * UNIT), -EADDRNOTAVAIL);
	EXPECT(TRY(ANYWHERE(0), .length = SIZE - 2 * UNIT), -EADDRNOTAVAIL);
	EXPECT(TRY(ANYWHERE(0), .length = SIZE - UNIT), -ENOSPC);
	EXPECT(region_resize(test->priv, id, 2 * UNIT, LOW), -ERANGE);
	EXPECT(region_resize(test->priv, id, 2 * UNIT, HIGH), -EADDRINUSE);
	EXPECT_SEGMENT(QUERY(id), UNIT, UNIT);
	EXPECT(AREA(test->priv).free, SIZE - 2 * UNIT);
}

/* Only debugfs can make failslab act on allocations that may sleep. */
static int failslab_set(char *ignore_sleepers)
{
	char shell[] = "/bin/sh", folder[] = "/sys/kernel/debug/failslab";
	char command[] = "cd $0 && echo 0 >verbose && echo $1 >ignore-gfp-wait";
	char *envp[1] = {}, *argv[6] = { shell, "-c", command, folder, ignore_sleepers, NULL };

	return call_usermodehelper(argv[0], argv, envp, UMH_WAIT_PROC);
}

static void fail_nth_allocation(unsigned int nth)
{
#ifdef CONFIG_FAULT_INJECTION
	WRITE_ONCE(current->fail_nth, nth);
#endif
}

/* Error $13. Modifying and freeing need no table space, so they cannot give it. */
static void out_of_table_space(struct kunit *test)
{
	int nth, err, refusals = 0, modify, release;

	if (!IS_ENABLED(CONFIG_FAILSLAB))
		kunit_skip(test, "this kernel has no failslab");
	ASSERT(failslab_set("N"), 0);
	ALLOC(AT(0, 0), .length = 1);

	/* Some of the allocations are the memory checkers' own, and fail unseen. */
	for (nth = 1; nth <= 8; nth++) {
		fail_nth_allocation(nth);
		err = TRY(ANYWHERE(0), .length = 1);
		fail_nth_allocation(0);
		if (err) {
			EXPECT(err, -ENOMEM);
			refusals++;
		} else {
			EXPECT(region_release(test->priv, 2), 0);
		}
	}
	fail_nth_allocation(1);
	modify = region_resize(test->priv, 1, BANK, HIGH);
	release = region_release(test->priv, 1);
	fail_nth_allocation(0);
	EXPECT(failslab_set("Y"), 0);

	/* The region, with its first id, is one allocation, and the table of ids has room. */
	KUNIT_EXPECT_GE(test, refusals, 1);
	EXPECT(modify, 0);
	EXPECT(release, 0);
	EXPECT(AREA(test->priv).free, SIZE);
}

/* Error $14 */
static void invalid_segment_number(struct kunit *test)
{
	const u32 ids[] = { 0, ALLOC(ANYWHERE(0), .length = 1).id, 2, U32_MAX };
	struct region_info info;
	size_t i;

	ASSERT(region_release(test->priv, ids[1]), 0);
	for (i = 0; i < ARRAY_SIZE(ids); i++) {
		EXPECT(region_resize(test->priv, ids[i], 1, LOW), -ENOENT);
		EXPECT(region_release(test->priv, ids[i]), -ENOENT);
		EXPECT(region_query(test->priv, ids[i], &info), -ENOENT);
	}
}

/* Error $15 */
static void address_in_no_segment(struct kunit *test)
{
	struct region_info info;

	ALLOC(AT(0x1000, 0), .length = UNIT);
	EXPECT(region_lookup(test->priv, 0xfff, &info), -ENOENT);
	EXPECT(region_lookup(test->priv, 0x1100, &info), -ENOENT);
	EXPECT(region_lookup(test->priv, SIZE, &info), -ERANGE);
}

static struct kunit_case cortland_cases[] = {
	KUNIT_CASE(initialization_reserves_nothing),
	KUNIT_CASE(initialization_can_fail),
	KUNIT_CASE(applications_start_up_and_shut_down),
	KUNIT_CASE(one_byte_reveals_the_unit),
	KUNIT_CASE(allocate_at_a_base),
	KUNIT_CASE(allocate_in_a_bank),
	KUNIT_CASE(allocate_the_largest_in_a_bank),
	KUNIT_CASE(allocate_anywhere_by_first_fit),
	KUNIT_CASE(allocate_anywhere_with_and_without_straddling),
	KUNIT_CASE(allocate_the_largest_anywhere),
	KUNIT_CASE(every_unit_can_be_a_segment),
	KUNIT_CASE(modify_either_end),
	KUNIT_CASE(modify_with_and_without_straddling),
	KUNIT_CASE(free_merges_with_both_neighbours),
	KUNIT_CASE(get_segment_number),
	KUNIT_CASE(get_segment_information),
	KUNIT_CASE(get_and_change_the_search_order),
	KUNIT_CASE(invalid_mode),
	KUNIT_CASE(memory_unavailable),
	KUNIT_CASE(out_of_table_space),
	KUNIT_CASE(invalid_segment_number),
	KUNIT_CASE(address_in_no_segment),
	{}
};

static struct kunit_suite cortland_suite = {
	.name = "region_cortland",
	.init = boot_initialize,
	.test_cases = cortland_cases,
};
kunit_test_suite(cortland_suite);

MODULE_DESCRIPTION("KUnit tests of region as the Cortland Memory Manager");
MODULE_LICENSE("GPL");
