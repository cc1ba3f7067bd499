// SPDX-License-Identifier: MIT
/* The empty chunks that a heap keeps, and when it gives them back. */
#include <pthread.h>

#include <region-heap.h>
#include <region-storage.h>

#include "child.h"
#include "harness.h"
#include "metered-source.h"

static struct metered_source meter;
static struct region_heap *heap;

void test_setup(void)
{
	metered_source_init(&meter, 4 * KIB, 256 * MIB);
	ASSERT_EQ(region_heap_create(&meter.source, &heap), 0);
}

void test_teardown(void)
{
	region_heap_destroy(heap);
	metered_source_finish(&meter);
}

static char *must_new(size_t size)
{
	char *ptr = region_heap_new(heap, size);

	ASSERT_TRUE(ptr);
	return ptr;
}

static void fill_and_empty(size_t count, size_t size)
{
	void *objects[300];

	ASSERT_LE(count, ARRAY_SIZE(objects));
	for (size_t i = 0; i < count; i++)
		objects[i] = must_new(size);
	for (size_t i = 0; i < count; i++)
		ASSERT_EQ(region_heap_dispose(heap, objects[i]), 0);
}

/* Have the heap keep 4 MiB, which is all that the source has. */
static void keep_everything(void)
{
	meter.limit = 4 * MIB;
	ASSERT_EQ(region_heap_keep(heap, SIZE_MAX), 0);
	fill_and_empty(4, MIB);
	ASSERT_EQ(meter.bytes, 4 * MIB);
}

TEST(keeping_starts_after_16_mib_and_again_after_a_trim)
{
	for (int round = 0; round < 2; round++) {
		fill_and_empty(16, MIB);
		ASSERT_EQ(meter.bytes, 0);
		fill_and_empty(2, MIB);
		ASSERT_EQ(meter.bytes, 2 * MIB);
		ASSERT_EQ(region_heap_trim(heap), 0);
		ASSERT_EQ(meter.bytes, 0);
	}
}

TEST(the_limit_is_128_mib_until_it_is_set)
{
	fill_and_empty(10, 16 * MIB);
	ASSERT_EQ(meter.bytes, 128 * MIB);
	ASSERT_EQ(region_heap_keep(heap, 40 * MIB), 0);
	ASSERT_EQ(meter.bytes, 32 * MIB);
	ASSERT_EQ(region_heap_keep(heap, 0), 0);
	fill_and_empty(1, MIB);
	ASSERT_EQ(meter.bytes, 0);
}

TEST(no_more_than_256_chunks_are_kept)
{
	ASSERT_EQ(region_heap_keep(heap, SIZE_MAX), 0);
	ASSERT_EQ(region_heap_chunk_size(heap, 4 * KIB), 4 * KIB);
	fill_and_empty(300, 2 * KIB);
	ASSERT_EQ(meter.chunks, 256);
}

TEST(a_second_phase_takes_nothing_from_the_source)
{
	struct region_heap_status status;

	ASSERT_EQ(region_heap_keep(heap, 8 * MIB), 0);
	for (int phase = 0; phase < 2; phase++) {
		fill_and_empty(50, 100 * KIB);
		ASSERT_EQ(meter.grants, 5);
	}
	ASSERT_EQ(region_heap_get_status(heap, &status), 0);
	ASSERT_EQ(status.allocated, 5 * MIB);
	ASSERT_EQ(status.chunks, 5);
	ASSERT_EQ(status.consumed, 0);
}

TEST(a_large_object_gets_the_shortest_chunk_that_wastes_little)
{
	char *longer = must_new(4 * MIB), *shorter = must_new(7 * MIB / 2);

	ASSERT_EQ(region_heap_keep(heap, SIZE_MAX), 0);
	fill_and_empty(1, 8 * MIB);
	ASSERT_EQ(region_heap_dispose(heap, shorter), 0);
	ASSERT_EQ(region_heap_dispose(heap, longer), 0);
	must_new(MIB);
	ASSERT_EQ(meter.grants, 4);
	ASSERT_EQ(must_new(3 * MIB), shorter);
	ASSERT_EQ(must_new(3 * MIB), longer);
	ASSERT_EQ(meter.grants, 4);
}

TEST(chunks_of_the_wrong_size_add_at_most_an_eighth_to_the_peak)
{
	ASSERT_EQ(region_heap_keep(heap, SIZE_MAX), 0);
	fill_and_empty(16, MIB);
	must_new(8 * MIB);
	ASSERT_EQ(meter.bytes, 18 * MIB);
}

TEST(a_reused_chunk_is_cleared_on_request)
{
	char *ptr = memset(must_new(MIB), 1, MIB);

	ASSERT_EQ(region_heap_keep(heap, MIB), 0);
	ASSERT_EQ(region_heap_dispose(heap, ptr), 0);
	ASSERT_EQ(region_heap_new_zeroed(heap, 1, MIB), ptr);
	ASSERT_EQ(memchr(ptr, 1, MIB), NULL);
}

TEST(a_kept_chunk_has_no_objects_and_cannot_be_donated)
{
	char *ptr = must_new(MIB);

	ASSERT_EQ(region_heap_keep(heap, MIB), 0);
	ASSERT_EQ(region_heap_dispose(heap, ptr), 0);
	ASSERT_EQ(meter.chunks, 1);
	ASSERT_EQ(region_heap_dispose(heap, ptr), -EFAULT);
	ASSERT_EQ(region_heap_use(heap, ptr + KIB, KIB), -EEXIST);
}

TEST(kept_chunks_make_way_for_their_own_heap)
{
	keep_everything();
	must_new(4 * MIB);
}

TEST(kept_chunks_make_way_for_another_heap)
{
	struct region_heap *other;

	keep_everything();
	ASSERT_EQ(region_heap_create(&meter.source, &other), 0);
	ASSERT_TRUE(region_heap_new(other, 4 * MIB));
	region_heap_destroy(other);
}

TEST(kept_chunks_make_way_for_a_storage)
{
	struct region_storage *storage;

	keep_everything();
	ASSERT_EQ(region_storage_create(&meter.source, NULL, &storage), 0);
	ASSERT_TRUE(region_storage_new_untagged(storage, 2 * MIB));
	region_storage_destroy(storage);
}

TEST(a_refusal_by_another_source_leaves_them_alone)
{
	struct region_source *source;
	struct region_heap *other;

	keep_everything();
	ASSERT_EQ(region_source_create_anonymous(MIB, &source), 0);
	ASSERT_EQ(region_heap_create(source, &other), 0);
	ASSERT_EQ(region_heap_new(other, 2 * MIB), NULL);
	ASSERT_EQ(meter.bytes, 4 * MIB);
	region_heap_destroy(other);
	region_source_destroy(source);
}

static void expect_no_way(void *unused)
{
	struct region_heap *own;

	ASSERT_EQ(region_heap_create(&meter.source, &own), 0);
	ASSERT_EQ(region_heap_new(own, MIB), NULL);
	ASSERT_EQ(meter.bytes, 4 * MIB);
}

TEST(a_child_does_not_give_back_its_parents_shared_chunks)
{
	region_heap_destroy(heap);
	meter.source.flags = REGION_SOURCE_SHARED;
	ASSERT_EQ(region_heap_create(&meter.source, &heap), 0);
	keep_everything();
	ASSERT_EQ(child_run(expect_no_way, NULL).signal, 0);
}

static bool handlers_armed;
static int handlers_run;

static void fork_handler(void)
{
	if (!handlers_armed)
		return;
	fill_and_empty(1, MIB);
	handlers_run++;
}

static __attribute__((__constructor__)) void register_fork_handlers(void)
{
	pthread_atfork(fork_handler, fork_handler, fork_handler);
}

static void expect_two_handlers(void *unused)
{
	ASSERT_EQ(handlers_run, 2);
}

TEST_WITH_LIMIT(fork_handlers_from_the_programs_constructor_may_call_a_heap, 10)
{
	handlers_armed = true;
	ASSERT_EQ(child_run(expect_two_handlers, NULL).signal, 0);
	expect_two_handlers(NULL);
}

TEST(a_heap_with_no_source_has_nothing_to_keep)
{
	struct region_heap *bare;

	ASSERT_EQ(region_heap_create(NULL, &bare), 0);
	ASSERT_EQ(region_heap_keep(bare, MIB), 0);
	ASSERT_EQ(region_heap_new(bare, MIB), NULL);
	region_heap_destroy(bare);
}
