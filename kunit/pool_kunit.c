// SPDX-License-Identifier: GPL-2.0-only
/* Pools, through the calls that kernel consumers get. */
#include <kunit/test.h>
#include <linux/module.h>
#include <linux/prandom.h>
#include <linux/random.h>
#include <linux/region_pool.h>
#include <linux/sizes.h>
#include <linux/vmalloc.h>
#include <linux/workqueue.h>

#include "pool/pool.h"

#define AREA_SIZE	SZ_256K

static unsigned long long seed;
module_param(seed, ullong, 0444);
MODULE_PARM_DESC(seed, "Seed of the random test; 0 picks one");

/* An area of the test's own, which must be wholly free again at the end. */
struct fixture {
	void *memory;
	struct region_area *area;
	struct region_client *client;
	struct region_info info;
};

static int pool_test_init(struct kunit *test)
{
	struct region_area_config config = { .name = "pool-test", .size = AREA_SIZE, .unit = 256 };
	struct fixture *f = kunit_kzalloc(test, sizeof(*f), GFP_KERNEL);

	KUNIT_ASSERT_NOT_NULL(test, f);
	f->memory = vmalloc(AREA_SIZE);
	KUNIT_ASSERT_NOT_NULL(test, f->memory);
	config.vaddr = f->memory;
	f->area = region_area_create(&config);
	KUNIT_ASSERT_NOT_ERR_OR_NULL(test, f->area);
	f->client = region_client_create(f->area);
	KUNIT_ASSERT_NOT_ERR_OR_NULL(test, f->client);
	test->priv = f;
	return 0;
}

static void pool_test_exit(struct kunit *test)
{
	struct fixture *f = test->priv;
	struct region_area_info area;

	if (!f)
		return;
	if (f->info.id)
		KUNIT_EXPECT_EQ(test, region_release(f->client, f->info.id), 0);
	region_area_query(f->client, &area);
	KUNIT_EXPECT_EQ(test, area.free, AREA_SIZE);
	region_client_close(f->client);
	region_area_destroy(f->area);
	/* A member that a failed test left behind may still use the memory. */
	if (area.free == AREA_SIZE)
		vfree(f->memory);
}

static struct region_pool *join(struct kunit *test, const char *name)
{
	struct fixture *f = test->priv;
	struct region_pool *pool = region_pool_join(f->client, f->info.id, name);

	KUNIT_ASSERT_NOT_ERR_OR_NULL(test, pool);
	return pool;
}

static struct region_pool *create(struct kunit *test, u32 count, u32 max_count)
{
	struct region_pool_config config = {
		.buffer_size = 100,
		.count = count,
		.max_count = max_count,
	};
	struct fixture *f = test->priv;

	KUNIT_ASSERT_EQ(test, region_pool_create(f->client, &config, NULL, &f->info), 0);
	return join(test, "first");
}

static void *get(struct kunit *test, struct region_pool *pool)
{
	void *buffer;

	KUNIT_ASSERT_EQ(test, region_pool_get(pool, &buffer), 0);
	return buffer;
}

static long init_error(void *memory, size_t length, u64 size, u32 align)
{
	struct region_pool_config config = { .buffer_size = size, .align = align };

	return PTR_ERR_OR_ZERO(region_pool_init(memory, length, &config));
}

static void bad_shapes_are_refused(struct kunit *test)
{
	struct region_pool_config config = { .buffer_size = 8, .count = SZ_16M + 1 };
	void *memory = kunit_kmalloc(test, SZ_1K, GFP_KERNEL);
	struct fixture *f = test->priv;
	struct region_info info;

	KUNIT_ASSERT_NOT_NULL(test, memory);
	KUNIT_EXPECT_EQ(test, init_error(NULL, SZ_1K, 8, 0), -EINVAL);
	KUNIT_EXPECT_EQ(test, init_error(memory, SZ_1K, 0, 0), -EINVAL);
	KUNIT_EXPECT_EQ(test, init_error(memory, SZ_1K, 8, 1), -EINVAL);
	KUNIT_EXPECT_EQ(test, init_error(memory, SZ_1K, 8, 12), -EINVAL);
	KUNIT_EXPECT_EQ(test, init_error(memory, SZ_1K, 8, 2 * PAGE_SIZE), -EINVAL);
	KUNIT_EXPECT_EQ(test, init_error(memory, SZ_1K, SZ_1K, 0), -ENOSPC);
	KUNIT_EXPECT_EQ(test, region_pool_bytes(&config), -EOVERFLOW);
	KUNIT_EXPECT_EQ(test, region_pool_create(f->client, &config, NULL, &info), -EOVERFLOW);
	config.count = AREA_SIZE / 8;
	KUNIT_EXPECT_EQ(test, region_pool_create(f->client, &config, NULL, &info), -ENOSPC);
}

static void callers_memory_gives_buffers_in_order(struct kunit *test)
{
	struct region_pool_config config = {
		.buffer_size = 50,
		.count = 3,
		.max_count = 4,
		.align = 32,
	};
	ssize_t bytes = region_pool_bytes(&config);
	char *memory = kunit_kmalloc(test, bytes + 1, GFP_KERNEL);
	struct region_pool *pool;
	void *buffers[4];

	KUNIT_ASSERT_NOT_NULL(test, memory);
	memset(memory, 0xff, bytes + 1);
	pool = region_pool_init(memory + 1, bytes, &config);
	KUNIT_ASSERT_NOT_ERR_OR_NULL(test, pool);
	KUNIT_EXPECT_PTR_EQ(test, region_pool_base(pool), (void *)PTR_ALIGN(memory + 1, 32));
	KUNIT_EXPECT_EQ(test, region_pool_buffer_size(pool), 64);
	KUNIT_EXPECT_EQ(test, region_pool_count(pool), 3);

	KUNIT_ASSERT_EQ(test, region_pool_get_bulk(pool, buffers, 4), 3);
	KUNIT_EXPECT_PTR_EQ(test, buffers[2], buffers[0] + 128);
	KUNIT_EXPECT_EQ(test, region_pool_get(pool, &buffers[3]), -EAGAIN);
	KUNIT_EXPECT_EQ(test, region_pool_grow(pool, 4), 0);
	memset(get(test, pool), 0, 64);

	KUNIT_EXPECT_EQ(test, region_pool_put(pool, buffers[0] + 32), -ENXIO);
	KUNIT_EXPECT_EQ(test, region_pool_put(pool, test), -ENXIO);
	KUNIT_EXPECT_EQ(test, region_pool_put_bulk(pool, buffers, 2), 2);
	KUNIT_EXPECT_EQ(test, region_pool_put(pool, buffers[0]), -EALREADY);
	KUNIT_EXPECT_EQ(test, region_pool_available(pool), 2);
	KUNIT_EXPECT_PTR_EQ(test, get(test, pool), buffers[1]);
	region_pool_leave(pool);
}

static void buffers_are_aligned_beyond_the_unit(struct kunit *test)
{
	struct region_pool_config config = { .buffer_size = 1, .count = 2, .align = PAGE_SIZE };
	struct region_request request = { .length = 256 };
	struct fixture *f = test->priv;
	struct region_pool *pool;
	struct region_info plain;

	KUNIT_ASSERT_EQ(test, region_alloc(f->client, &request, &plain), 0);
	KUNIT_EXPECT_EQ(test, PTR_ERR(region_pool_join(f->client, plain.id, "none")), -EPROTO);
	KUNIT_EXPECT_EQ(test, PTR_ERR(region_pool_join(f->client, 99, "none")), -ENOENT);
	KUNIT_ASSERT_EQ(test, region_pool_create(f->client, &config, NULL, &f->info), 0);
	pool = join(test, "first");
	KUNIT_EXPECT_PTR_EQ(test, region_pool_base(pool), f->memory + f->info.offset);
	KUNIT_EXPECT_TRUE(test, PAGE_ALIGNED(get(test, pool)));
	region_pool_leave(pool);
	KUNIT_EXPECT_EQ(test, region_release(f->client, plain.id), 0);
}

static void an_area_of_bare_addresses_has_no_pools(struct kunit *test)
{
	struct region_area_config bare = { .name = "bare", .size = SZ_1M };
	struct region_pool_config config = { .buffer_size = 8, .count = 1 };
	struct region_area *area = region_area_create(&bare);
	struct region_area_info report;
	struct region_client *client;
	struct region_info info;

	KUNIT_ASSERT_NOT_ERR_OR_NULL(test, area);
	client = region_client_create(area);
	KUNIT_ASSERT_NOT_ERR_OR_NULL(test, client);
	KUNIT_EXPECT_EQ(test, region_pool_create(client, &config, NULL, &info), -EOPNOTSUPP);
	region_area_query(client, &report);
	KUNIT_EXPECT_EQ(test, report.features, (u64)REGION_FEATURE_CONTIGUOUS);
	region_client_close(client);
	region_area_destroy(area);
}

static void leaving_returns_what_was_not_adopted(struct kunit *test)
{
	struct region_pool *pool = create(test, 5, 0), *other = join(test, "second");
	void *given = get(test, other), *lost = get(test, other), *buffer;
	struct region_pool_member members[3];
	struct region_pool_stats stats;
	u64 token, stale;

	get(test, other);
	KUNIT_EXPECT_EQ(test, region_pool_put(pool, given), -EALREADY);
	KUNIT_ASSERT_EQ(test, region_pool_offer(other, given, &token), 0);
	KUNIT_ASSERT_EQ(test, region_pool_offer(other, lost, &stale), 0);
	KUNIT_ASSERT_EQ(test, region_pool_adopt(pool, token, &buffer), 0);
	KUNIT_EXPECT_PTR_EQ(test, buffer, given);

	KUNIT_ASSERT_EQ(test, region_pool_query(pool, &stats, members, 3), 0);
	KUNIT_EXPECT_EQ(test, stats.members, 2);
	KUNIT_EXPECT_EQ(test, stats.free, 2);
	KUNIT_EXPECT_EQ(test, members[0].flags, REGION_POOL_MEMBER_KERNEL | REGION_POOL_MEMBER_SELF);
	KUNIT_EXPECT_EQ(test, members[0].held, 1);
	KUNIT_EXPECT_STREQ(test, members[1].name, "second");
	KUNIT_EXPECT_EQ(test, members[1].held, 2);
	KUNIT_EXPECT_EQ(test, members[1].offered, 1);

	region_pool_leave(other);
	KUNIT_EXPECT_EQ(test, region_pool_available(pool), 4);
	KUNIT_EXPECT_EQ(test, region_pool_adopt(pool, stale, &buffer), -ESTALE);
	KUNIT_EXPECT_EQ(test, region_pool_put(pool, given), 0);
	region_pool_leave(pool);
}

static void growth_extends_the_region(struct kunit *test)
{
	struct region_pool *pool = create(test, 1, 100);
	struct fixture *f = test->priv;
	struct region_info grown;
	void *buffer = NULL;
	int i;

	KUNIT_EXPECT_EQ(test, region_pool_grow(pool, 101), -EOVERFLOW);
	KUNIT_EXPECT_EQ(test, region_pool_grow(pool, 100), 0);
	KUNIT_EXPECT_EQ(test, region_pool_grow(pool, 50), 0);
	KUNIT_ASSERT_EQ(test, region_query(f->client, f->info.id, &grown), 0);
	for (i = 0; i < 100; i++)
		buffer = get(test, pool);
	KUNIT_EXPECT_EQ(test, round_up(buffer + 104 - region_pool_base(pool), 256), grown.length);
	region_pool_leave(pool);
}

struct late_put {
	struct delayed_work work;
	struct region_pool *pool;
	void *buffer;
};

static void put_late(struct work_struct *work)
{
	struct late_put *late = container_of(work, struct late_put, work.work);

	region_pool_put(late->pool, late->buffer);
}

static void a_wait_ends_with_a_put_or_its_time(struct kunit *test)
{
	struct late_put late = { .pool = create(test, 1, 0) };
	struct region_pool_stats stats;
	ktime_t start = ktime_get();
	void *buffer;

	KUNIT_ASSERT_EQ(test, region_pool_wait(late.pool, &late.buffer, 0), 0);
	KUNIT_EXPECT_EQ(test, region_pool_wait(late.pool, &buffer, 0), -ETIMEDOUT);
	KUNIT_EXPECT_EQ(test, region_pool_wait(late.pool, &buffer, 20), -ETIMEDOUT);
	KUNIT_EXPECT_GE(test, ktime_ms_delta(ktime_get(), start), 10);

	INIT_DELAYED_WORK_ONSTACK(&late.work, put_late);
	schedule_delayed_work(&late.work, msecs_to_jiffies(20));
	KUNIT_EXPECT_EQ(test, region_pool_wait(late.pool, &buffer, -1), 0);
	KUNIT_EXPECT_PTR_EQ(test, buffer, late.buffer);
	flush_delayed_work(&late.work);
	destroy_delayed_work_on_stack(&late.work);

	KUNIT_EXPECT_EQ(test, region_pool_query(late.pool, &stats, NULL, 0), 0);
	KUNIT_EXPECT_EQ(test, stats.failed_gets, 2);
	region_pool_leave(late.pool);
}

static void set_tries(struct region_pool *pool, unsigned int tries)
{
	struct region_pool_state *state = pool->state;

	mutex_lock(&state->lock);
	pool->view.max_tries = tries;
	mutex_unlock(&state->lock);
}

/* A member with no tries fares as one that loses every race would. */
static void a_reclaim_that_is_defeated_is_repeated(struct kunit *test)
{
	struct region_pool *pool = create(test, 1, 0), *unlucky = join(test, "unlucky");
	void *held = get(test, unlucky), *buffer;
	struct region_pool_stats stats;

	set_tries(unlucky, 0);
	region_pool_leave(unlucky);
	KUNIT_ASSERT_EQ(test, region_pool_wait(pool, &buffer, 150), -ETIMEDOUT);
	KUNIT_ASSERT_EQ(test, region_pool_query(pool, &stats, NULL, 0), 0);
	KUNIT_ASSERT_EQ(test, stats.members, 2);

	set_tries(unlucky, 1);
	KUNIT_ASSERT_EQ(test, region_pool_wait(pool, &buffer, 10000), 0);
	KUNIT_EXPECT_PTR_EQ(test, buffer, held);
	KUNIT_EXPECT_EQ(test, region_pool_query(pool, &stats, NULL, 0), 0);
	KUNIT_EXPECT_EQ(test, stats.members, 1);

	/* The region must go even with a reclaim still owed. */
	set_tries(pool, 0);
	region_pool_leave(pool);
}

/* Random words are nearly always out of range, so most of the garbage is small numbers. */
static void scribble(struct rnd_state *random, u32 *control, size_t words)
{
	u32 value = prandom_u32_state(random);

	if (value % 4)
		value = (value >> 2) % 24 - 8;
	control[prandom_u32_state(random) % words] = value << (prandom_u32_state(random) % 2 * 8);
}

static void garbage_never_yields_an_address_outside(struct kunit *test)
{
	struct region_pool *pool = create(test, 6, 12);
	char *base = region_pool_base(pool), *first = get(test, pool);
	u64 used = seed ?: get_random_u32();
	struct region_pool_member member;
	struct region_pool_stats stats;
	struct rnd_state random;
	int round, got = 0;

	kunit_info(test, "seed=%llu\n", used);
	prandom_seed_state(&random, used);
	for (round = 0; round < 4000; round++) {
		void *buffer = first + round % 12 * 104;
		u64 token = 0;

		if (round % 16 == 0)
			memset(base, 0, first - base);
		scribble(&random, (u32 *)base, (first - base) / sizeof(u32));
		if (round % 2)
			region_pool_offer(pool, buffer, &token);
		else
			region_pool_put(pool, buffer);
		if (!region_pool_adopt(pool, token, &buffer) || !region_pool_get(pool, &buffer)) {
			KUNIT_ASSERT_LT(test, (size_t)((char *)buffer - first), 6 * 104);
			KUNIT_ASSERT_EQ(test, ((char *)buffer - first) % 104, 0);
			got++;
		}
		KUNIT_ASSERT_LE(test, region_pool_available(pool), 6);
		if (round % 16 == 15) {
			region_pool_leave(join(test, "passing"));
			KUNIT_ASSERT_EQ(test, region_pool_query(pool, &stats, &member, 1), 0);
			KUNIT_ASSERT_EQ(test, stats.count, 6);
		}
	}
	KUNIT_EXPECT_GT(test, got, 200);
	region_pool_leave(pool);
}

static struct kunit_case pool_cases[] = {
	KUNIT_CASE(bad_shapes_are_refused),
	KUNIT_CASE(callers_memory_gives_buffers_in_order),
	KUNIT_CASE(buffers_are_aligned_beyond_the_unit),
	KUNIT_CASE(an_area_of_bare_addresses_has_no_pools),
	KUNIT_CASE(leaving_returns_what_was_not_adopted),
	KUNIT_CASE(growth_extends_the_region),
	KUNIT_CASE(a_wait_ends_with_a_put_or_its_time),
	KUNIT_CASE(a_reclaim_that_is_defeated_is_repeated),
	KUNIT_CASE(garbage_never_yields_an_address_outside),
	{}
};

static struct kunit_suite pool_suite = {
	.name = "region_pool",
	.init = pool_test_init,
	.exit = pool_test_exit,
	.test_cases = pool_cases,
};
kunit_test_suite(pool_suite);

MODULE_DESCRIPTION("KUnit tests of region pools");
MODULE_LICENSE("GPL");
