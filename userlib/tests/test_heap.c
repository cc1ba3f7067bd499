// SPDX-License-Identifier: MIT
/* The heap, over a source that the caller supplies. */
#include <stdlib.h>
#include <unistd.h>

#include "child.h"
#include "harness.h"
#include "heap-model.h"
#include "metered-source.h"

#define GRANULE	(4 * KIB)

#define ASSERT_REFUSED(call, error)		\
	do {					\
		ASSERT_EQ(call, NULL);		\
		ASSERT_EQ(errno, error);	\
	} while (0)

static struct metered_source meter;
static struct region_heap *heap;

void test_setup(void)
{
	metered_source_init(&meter, GRANULE, 256 * MIB);
	ASSERT_EQ(region_heap_create(&meter.source, &heap), 0);
}

void test_teardown(void)
{
	region_heap_destroy(heap);
	metered_source_finish(&meter);
}

static struct region_heap_status status(void)
{
	struct region_heap_status result;

	ASSERT_EQ(region_heap_get_status(heap, &result), 0);
	ASSERT_LE(result.consumed, result.allocated);
	return result;
}

static char *must_new(size_t size)
{
	char *ptr = region_heap_new(heap, size);

	ASSERT_TRUE(ptr);
	return ptr;
}

/* Allocate until refused. Returns the objects, chained through their first words. */
static void **fill(size_t size, size_t *count)
{
	void **chain = NULL, **object;

	for (*count = 0; (object = region_heap_new(heap, size)); ++*count) {
		*object = chain;
		chain = object;
	}
	ASSERT_EQ(errno, ENOMEM);
	return chain;
}

static void dispose_chain(void **chain)
{
	while (chain) {
		void **next = *chain;

		ASSERT_EQ(region_heap_dispose(heap, chain), 0);
		chain = next;
	}
}

static void run_model(bool may_fail, unsigned int steps)
{
	struct heap_model model = { .heap = heap, .max_size = 300 * KIB, .may_fail = may_fail };

	while (steps--)
		heap_model_step(&model, test_random());
	heap_model_drain(&model);
	ASSERT_EQ(region_heap_keep(heap, 0), 0);
	ASSERT_LE(meter.chunks, 1);
}

TEST(matches_the_model)
{
	run_model(false, 30000);
}

TEST(matches_the_model_when_memory_is_short)
{
	static char donation[20001];

	meter.limit = 256 * KIB;
	ASSERT_EQ(region_heap_use(heap, donation + 1, sizeof(donation) - 1), 0);
	run_model(true, 30000);
}

TEST(matches_the_model_when_it_keeps_chunks)
{
	meter.limit = 2 * MIB;
	ASSERT_EQ(region_heap_chunk_size(heap, 16 * KIB), 16 * KIB);
	ASSERT_EQ(region_heap_keep(heap, MIB), 0);
	run_model(true, 30000);
}

TEST(a_new_heap_holds_nothing)
{
	ASSERT_EQ(status().allocated, 0);
	ASSERT_EQ(status().chunk_size, MIB);
	ASSERT_EQ(meter.grants, 0);
}

TEST(status_follows_new_and_dispose)
{
	char *ptr = must_new(100);

	ASSERT_EQ(status().allocated, MIB);
	ASSERT_EQ(status().consumed, 112);
	ASSERT_EQ(status().objects, 1);
	ASSERT_EQ(status().chunks, 1);
	ASSERT_EQ(region_heap_dispose(heap, ptr), 0);
	ASSERT_EQ(status().consumed, 0);
	ASSERT_EQ(status().objects, 0);
}

TEST(empty_objects_are_distinct)
{
	char *first = must_new(0);

	ASSERT_NE(must_new(0), first);
	ASSERT_EQ(region_heap_dispose(heap, first), 0);
	ASSERT_EQ(region_heap_dispose(heap, NULL), 0);
}

TEST(impossible_requests_are_refused)
{
	char *ptr = must_new(1);

	for (size_t less = 0; less < 64; less++) {
		ASSERT_REFUSED(region_heap_new(heap, SIZE_MAX - less), ENOMEM);
		ASSERT_REFUSED(region_heap_resize(heap, ptr, SIZE_MAX - less), ENOMEM);
	}
	ASSERT_REFUSED(region_heap_new(heap, SIZE_MAX / 4), ENOMEM);
	ASSERT_REFUSED(region_heap_new_zeroed(heap, SIZE_MAX / 2 + 2, 2), ENOMEM);
	ASSERT_REFUSED(region_heap_new_aligned(heap, SIZE_MAX / 2 + 1, 1), ENOMEM);
	ASSERT_REFUSED(region_heap_new_aligned(heap, 0, 1), EINVAL);
	ASSERT_REFUSED(region_heap_new_aligned(heap, 48, 1), EINVAL);
	ASSERT_EQ(status().objects, 1);
}

TEST(any_alignment_is_met)
{
	for (size_t align = 1; align <= 4 * MIB; align *= 2) {
		char *ptr = region_heap_new_aligned(heap, align, 100);

		ASSERT_TRUE(ptr);
		ASSERT_EQ((uintptr_t)ptr % align, 0);
		memset(ptr, 1, 100);
	}
}

TEST(neighbours_merge_in_any_order)
{
	static _Alignas(16) char memory[64 * KIB];
	static char *objects[sizeof(memory) / 48];
	size_t count = 0;

	meter.limit = 0;
	ASSERT_EQ(region_heap_use(heap, memory, sizeof(memory)), 0);
	while (count < ARRAY_SIZE(objects))
		objects[count++] = must_new(40);
	while (count) {
		size_t i = test_random() % count;

		ASSERT_EQ(region_heap_dispose(heap, objects[i]), 0);
		objects[i] = objects[--count];
	}
	ASSERT_EQ(must_new(sizeof(memory) - 24), memory + 16);
}

TEST(resize_stays_in_place_when_it_can)
{
	char *ptr = must_new(2000), *moved;

	memcpy(ptr, "contents", sizeof("contents"));
	ASSERT_EQ(region_heap_resize(heap, ptr, 50000), ptr);
	ASSERT_EQ(region_heap_resize(heap, ptr, 24), ptr);
	ASSERT_EQ(status().consumed, 32);
	ASSERT_EQ(must_new(24), ptr + 32);

	moved = region_heap_resize(heap, ptr, 25);
	ASSERT_NE(moved, ptr);
	ASSERT_STREQ(moved, "contents");
	ASSERT_EQ(region_heap_dispose(heap, ptr), -EINVAL);
	ASSERT_TRUE(region_heap_resize(heap, NULL, 1));
	ASSERT_EQ(status().objects, 3);
}

TEST(a_large_object_shrinks_even_with_no_memory)
{
	char *ptr = must_new(4 * MIB);

	meter.limit = meter.bytes;
	ASSERT_EQ(region_heap_resize(heap, ptr, 1), ptr);
	meter.limit += MIB;
	ASSERT_NE(region_heap_resize(heap, ptr, 1), ptr);
	ASSERT_EQ(meter.bytes, MIB);
}

TEST(a_static_array_at_an_odd_address_is_used)
{
	static _Alignas(16) char memory[1 + 1024 + 1];
	struct region_heap *with_source = heap;
	size_t count;
	void **chain;

	ASSERT_EQ(region_heap_create(NULL, &heap), 0);
	ASSERT_REFUSED(region_heap_new(heap, 1), ENOMEM);
	ASSERT_EQ(region_heap_use(heap, memory + 1, 1024), 0);
	ASSERT_EQ(status().allocated, 1024);

	chain = fill(24, &count);
	ASSERT_EQ(count, 31);
	for (void **object = chain; object; object = *object) {
		ASSERT_EQ((uintptr_t)object % 16, 0);
		ASSERT_GT(object, &memory[0]);
		ASSERT_LE((char *)object + 24, &memory[1025]);
	}
	dispose_chain(chain);
	ASSERT_EQ(region_heap_trim(heap), 0);
	memset(must_new(1000), 1, 1000);
	ASSERT_EQ(memory[0] | memory[1025], 0);
	region_heap_destroy(with_source);
}

TEST(donated_memory_comes_before_the_source)
{
	static char memory[16 * 65];

	for (size_t i = 0; i < 16; i++)
		ASSERT_EQ(region_heap_use(heap, memory + 65 * i, 64), 0);
	for (size_t i = 0; i < 16; i++)
		must_new(24);
	ASSERT_EQ(meter.grants, 0);
}

TEST(bad_donations_are_refused)
{
	static char memory[3 * KIB];
	char *object = must_new(KIB);

	ASSERT_EQ(region_heap_use(heap, NULL, KIB), -EINVAL);
	ASSERT_EQ(region_heap_use(heap, memory, SIZE_MAX), -EINVAL);
	ASSERT_EQ(region_heap_use(heap, memory, 0), -ENOSPC);
	ASSERT_EQ(region_heap_use(heap, memory, 39), -ENOSPC);
	ASSERT_EQ(region_heap_use(heap, object, KIB), -EEXIST);

	ASSERT_EQ(region_heap_use(heap, memory + KIB, KIB), 0);
	ASSERT_EQ(region_heap_use(heap, memory + KIB, KIB), -EEXIST);
	ASSERT_EQ(region_heap_use(heap, memory, KIB + 1), -EEXIST);
	ASSERT_EQ(region_heap_use(heap, memory + 2 * KIB - 1, KIB), -EEXIST);
	ASSERT_EQ(region_heap_use(heap, memory, 3 * KIB), -EEXIST);
	ASSERT_EQ(status().allocated, MIB + KIB);
	ASSERT_EQ(region_heap_use(heap, memory, KIB), 0);
	ASSERT_EQ(region_heap_use(heap, memory + 2 * KIB, KIB), 0);
}

TEST(chunk_size_rounds_up_and_zero_only_asks)
{
	ASSERT_EQ(region_heap_chunk_size(heap, 1), GRANULE);
	ASSERT_EQ(region_heap_chunk_size(heap, 5 * GRANULE + 1), 6 * GRANULE);
	ASSERT_EQ(region_heap_chunk_size(heap, SIZE_MAX), -EINVAL);
	ASSERT_EQ(region_heap_chunk_size(heap, 0), 6 * GRANULE);
	ASSERT_EQ(status().chunk_size, 6 * GRANULE);
	must_new(1);
	ASSERT_EQ(meter.bytes, 6 * GRANULE);
}

TEST(a_large_object_has_a_chunk_of_its_own)
{
	struct region_heap_object object;
	char *large;

	must_new(MIB / 4);
	ASSERT_EQ(meter.chunks, 1);
	large = must_new(MIB / 4 + 1);
	ASSERT_EQ(meter.bytes, MIB + MIB / 4 + GRANULE);
	ASSERT_EQ(region_heap_lookup(heap, large, &object), 0);
	ASSERT_EQ(object.chunk.id, 2);
	ASSERT_EQ(object.chunk.base, large);
	ASSERT_EQ(region_heap_dispose(heap, large), 0);
	ASSERT_EQ(meter.bytes, MIB);
}

TEST(empty_chunks_go_back)
{
	size_t count;

	meter.limit = 4 * MIB;
	dispose_chain(fill(200, &count));
	ASSERT_EQ(count, 4 * (MIB / 208));
	ASSERT_EQ(meter.chunks, 1);

	/* The one that is kept stops a lone object from costing a chunk each time. */
	for (int i = 0; i < 100; i++)
		ASSERT_EQ(region_heap_dispose(heap, must_new(200)), 0);
	ASSERT_EQ(meter.grants, 4);
	ASSERT_EQ(region_heap_trim(heap), 0);
	ASSERT_EQ(meter.chunks, 0);
	ASSERT_EQ(status().allocated, 0);
}

TEST(the_kept_chunk_makes_way_for_a_large_object)
{
	meter.limit = 2 * MIB;
	ASSERT_EQ(region_heap_dispose(heap, must_new(1)), 0);
	must_new(2 * MIB);
}

TEST(the_kept_chunk_makes_way_for_a_longer_chunk)
{
	meter.limit = 128 * KIB;
	ASSERT_EQ(region_heap_chunk_size(heap, 64 * KIB), 64 * KIB);
	ASSERT_EQ(region_heap_dispose(heap, must_new(1)), 0);
	ASSERT_EQ(region_heap_chunk_size(heap, MIB), MIB);
	must_new(100 * KIB);
	ASSERT_EQ(meter.chunks, 1);
}

TEST(a_fragmented_source_is_used_to_the_last_granule)
{
	size_t count;

	meter.limit = 101 * GRANULE;
	meter.longest = 3 * GRANULE;
	fill(100, &count);
	ASSERT_EQ(meter.bytes, meter.limit);
}

TEST(double_and_foreign_disposals_are_reported)
{
	char *small = must_new(100), *medium = must_new(5000), *large = must_new(MIB);
	char *live = must_new(256), *from_malloc = malloc(16), *from_other;
	struct region_heap *other;

	ASSERT_EQ(region_heap_create(&meter.source, &other), 0);
	from_other = region_heap_new(other, 100);
	ASSERT_EQ(region_heap_dispose(heap, from_other), -EFAULT);
	ASSERT_EQ(region_heap_dispose(heap, from_malloc), -EFAULT);
	ASSERT_EQ(region_heap_dispose(heap, &other), -EFAULT);
	ASSERT_EQ(region_heap_dispose(heap, (void *)16), -EFAULT);
	ASSERT_EQ(region_heap_dispose(heap, (void *)UINTPTR_MAX), -EFAULT);
	ASSERT_EQ(region_heap_dispose(heap, large + 16), -EINVAL);
	ASSERT_EQ(region_heap_dispose(heap, live + 1), -EINVAL);
	/* Contents that look like a header do not make an object. */
	memcpy(live + 48, small - 16, 16);
	ASSERT_EQ(region_heap_dispose(heap, live + 64), -EINVAL);

	ASSERT_EQ(region_heap_dispose(heap, small), 0);
	ASSERT_EQ(region_heap_dispose(heap, small), -EINVAL);
	ASSERT_EQ(region_heap_dispose(heap, medium), 0);
	ASSERT_EQ(region_heap_dispose(heap, medium), -EINVAL);
	ASSERT_EQ(region_heap_dispose(heap, large), 0);
	ASSERT_EQ(region_heap_dispose(heap, large), -EFAULT);
	ASSERT_REFUSED(region_heap_resize(heap, small, 1), EINVAL);

	ASSERT_EQ(status().objects, 1);
	small = must_new(100);
	ASSERT_NE(must_new(100), small);
	region_heap_destroy(other);
	free(from_malloc);
}

TEST(only_the_start_of_an_object_is_one)
{
	static char memory[8 * KIB];

	meter.limit = 0;
	ASSERT_EQ(region_heap_use(heap, memory + 5, sizeof(memory) - 5), 0);
	/* One of 48 bytes between them moves the next to the other half of a 32-byte cell. */
	for (size_t size = 0; size < 1100; size += 8) {
		char *first = must_new(size), *between = must_new(40), *second = must_new(size);

		for (char *ptr = memory + 5; ptr < memory + sizeof(memory); ptr++)
			if (ptr != first && ptr != between && ptr != second)
				ASSERT_EQ(region_heap_dispose(heap, ptr), -EINVAL);
		ASSERT_EQ(region_heap_dispose(heap, first), 0);
		ASSERT_EQ(region_heap_dispose(heap, between), 0);
		ASSERT_EQ(region_heap_dispose(heap, second), 0);
		ASSERT_EQ(status().consumed, 0);
	}
}

static unsigned int collections;

static void collect_chain(void *data)
{
	void ***chain = data;

	collections++;
	dispose_chain(*chain);
	*chain = NULL;
}

TEST(failure_runs_the_collector_and_tries_again)
{
	size_t count;
	void **chain;

	meter.limit = MIB;
	chain = fill(1000, &count);
	ASSERT_EQ(region_heap_set_collector(heap, collect_chain, &chain), 0);
	must_new(1000);
	must_new(1000);
	ASSERT_EQ(collections, 1);
	ASSERT_REFUSED(region_heap_new(heap, MIB), ENOMEM);
	ASSERT_EQ(collections, 2);

	ASSERT_EQ(region_heap_set_collector(heap, NULL, NULL), 0);
	ASSERT_REFUSED(region_heap_new(heap, MIB), ENOMEM);
	ASSERT_EQ(collections, 2);
}

static void expect_not_set_up(void *blank)
{
	struct region_heap_object object;
	struct region_heap_status counters;
	static char memory[KIB];

	ASSERT_REFUSED(region_heap_new(blank, 1), EBADF);
	ASSERT_REFUSED(region_heap_new_zeroed(blank, 1, 1), EBADF);
	ASSERT_REFUSED(region_heap_new_aligned(blank, 1, 1), EBADF);
	ASSERT_REFUSED(region_heap_resize(blank, memory, 1), EBADF);
	ASSERT_EQ(region_heap_dispose(blank, memory), -EBADF);
	ASSERT_EQ(region_heap_use(blank, memory, sizeof(memory)), -EBADF);
	ASSERT_EQ(region_heap_lookup(blank, memory, &object), -EBADF);
	ASSERT_EQ(region_heap_get_status(blank, &counters), -EBADF);
	ASSERT_EQ(region_heap_chunk_size(blank, 0), -EBADF);
	ASSERT_EQ(region_heap_trim(blank), -EBADF);
	ASSERT_EQ(region_heap_keep(blank, 0), -EBADF);
	ASSERT_EQ(region_heap_set_collector(blank, NULL, NULL), -EBADF);
	region_heap_destroy(blank);
}

TEST(calls_before_init_are_refused)
{
	struct region_heap blank = {};

	expect_not_set_up(&blank);
	region_heap_destroy(NULL);
}

static void expect_usable(void *object)
{
	ASSERT_EQ(region_heap_dispose(heap, object), 0);
	must_new(1);
}

TEST(a_child_has_the_heap_only_if_the_chunks_are_private)
{
	struct region_heap *shared;

	ASSERT_EQ(child_run(expect_usable, must_new(1)).signal, 0);

	meter.source.flags = REGION_SOURCE_SHARED;
	ASSERT_EQ(region_heap_create(&meter.source, &shared), 0);
	ASSERT_EQ(child_run(expect_not_set_up, shared).signal, 0);
	ASSERT_TRUE(region_heap_new(shared, 1));
	region_heap_destroy(shared);
}

TEST(bad_sources_are_refused)
{
	struct region_source_ops no_put = *meter.source.ops, too_short = *meter.source.ops;
	struct region_source bad[] = {
		{ .granule = GRANULE },
		{ .ops = &no_put, .granule = GRANULE },
		{ .ops = &too_short, .granule = GRANULE },
		{ .ops = meter.source.ops, .granule = 8 },
		{ .ops = meter.source.ops, .granule = 48 },
		{ .ops = meter.source.ops, .granule = GRANULE, .flags = 2 },
	};
	struct region_heap *none;

	no_put.put = NULL;
	too_short.size--;
	for (size_t i = 0; i < ARRAY_SIZE(bad); i++)
		ASSERT_EQ(region_heap_create(&bad[i], &none), -EINVAL);
}

TEST(the_anonymous_source_keeps_its_limit)
{
	struct region_chunk_request unknown = { MIB, MIB, .flags = 2 };
	struct region_source *source;
	struct region_heap *limited;
	struct region_chunk chunk;
	void *large;

	ASSERT_EQ(region_source_create_anonymous(2 * MIB, &source), 0);
	ASSERT_EQ(source->granule, sysconf(_SC_PAGESIZE));
	ASSERT_EQ(source->ops->get(source, &unknown, &chunk), -EOPNOTSUPP);
	ASSERT_EQ(region_source_fd(source), -EOPNOTSUPP);
	ASSERT_EQ(region_heap_create(source, &limited), 0);
	large = region_heap_new(limited, 2 * MIB);
	ASSERT_REFUSED(region_heap_new(limited, 1), ENOMEM);
	ASSERT_EQ(region_heap_dispose(limited, large), 0);
	ASSERT_TRUE(region_heap_new(limited, 1));
	region_heap_destroy(limited);
	region_source_destroy(source);
}

TEST(a_device_source_needs_a_device)
{
	struct region_source *source;

	ASSERT_EQ(region_source_open("/dev/null", &source), -ENOTTY);
	ASSERT_LT(region_source_open("/dev/null/region", &source), 0);
	ASSERT_EQ(region_source_from_fd(-1, &source), -EBADF);
}

/* The least that a program can implement: a heap with room for one object. */
struct single {
	struct region_heap heap;
	void *memory;
	size_t size;
	bool taken;
};

static void *single_alloc(struct region_heap *base, size_t size, size_t align, unsigned int flags)
{
	struct single *single = (struct single *)base;

	if (single->taken || size > single->size)
		return NULL;
	single->taken = true;
	return single->memory;
}

static int single_dispose(struct region_heap *base, void *ptr)
{
	((struct single *)base)->taken = false;
	return 0;
}

static int single_use(struct region_heap *base, void *start, size_t size)
{
	((struct single *)base)->memory = start;
	((struct single *)base)->size = size;
	return 0;
}

static void single_status(struct region_heap *base, struct region_heap_status *counters)
{
	counters->allocated = ((struct single *)base)->size;
}

static ssize_t single_chunk_size(struct region_heap *base, size_t size)
{
	return 77;
}

static void single_collect(void *data)
{
	single_dispose(data, NULL);
}

TEST(a_program_can_implement_the_interface)
{
	struct region_heap_ops ops = {
		.size = sizeof(ops),
		.alloc = single_alloc,
		.dispose = single_dispose,
		.use = single_use,
		.status = single_status,
	};
	static char memory[64] __attribute__((__aligned__(16)));
	struct region_heap_status counters;
	struct single own = {};

	ASSERT_EQ(region_heap_init(&own.heap, NULL), -EINVAL);
	ASSERT_EQ(region_heap_init(&own.heap, &ops), -EINVAL);
	ops.chunk_size = single_chunk_size;
	ASSERT_EQ(region_heap_init(&own.heap, &ops), 0);

	ASSERT_EQ(region_heap_use(&own.heap, memory, sizeof(memory)), 0);
	ASSERT_EQ(region_heap_new(&own.heap, 1), &memory[0]);
	ASSERT_REFUSED(region_heap_new(&own.heap, 1), ENOMEM);
	ASSERT_REFUSED(region_heap_resize(&own.heap, memory, 2), EOPNOTSUPP);
	ASSERT_EQ(region_heap_set_collector(&own.heap, single_collect, &own), 0);
	ASSERT_EQ(region_heap_new(&own.heap, 1), &memory[0]);
	ASSERT_EQ(region_heap_dispose(&own.heap, memory), 0);
	ASSERT_FALSE(own.taken);
	ASSERT_EQ(region_heap_get_status(&own.heap, &counters), 0);
	ASSERT_EQ(counters.allocated, sizeof(memory));
	ASSERT_EQ(counters.consumed, 0);
	ASSERT_EQ(region_heap_chunk_size(&own.heap, 0), 77);
	ASSERT_EQ(region_heap_trim(&own.heap), 0);
	ASSERT_EQ(region_heap_keep(&own.heap, 0), -EOPNOTSUPP);
	region_heap_destroy(&own.heap);
}
