// SPDX-License-Identifier: MIT
/* The heap, with the device as its source. */
#include <region-heap.h>

#include "fixture.h"
#include "heap-model.h"

static struct region_source *source;
static struct region_heap *heap;

void test_setup(void)
{
	fixture_setup();
	ASSERT_EQ(region_source_open(NULL, &source), 0);
	ASSERT_EQ(region_heap_create(source, &heap), 0);
}

void test_teardown(void)
{
	region_heap_destroy(heap);
	await_held(0);
	region_source_destroy(source);
}

void test_after_exit(void)
{
	fixture_after_exit();
}

TEST(matches_the_model)
{
	struct heap_model model = { .heap = heap, .max_size = 80 * KIB };

	ASSERT_EQ(region_heap_chunk_size(heap, 1), area.unit);
	for (int step = 0; step < 3000; step++)
		heap_model_step(&model, test_random());
	heap_model_drain(&model);
	ASSERT_EQ(region_heap_trim(heap), 0);
	await_held(0);
}

TEST(a_large_object_is_a_region_and_an_empty_chunk_goes_back)
{
	char *small = region_heap_new(heap, 1), *large = region_heap_new_zeroed(heap, 3, MIB);
	struct region_heap_object object;

	ASSERT_TRUE(filled_with(large, 3 * MIB, 0));
	ASSERT_EQ(region_heap_lookup(heap, large, &object), 0);
	ASSERT_EQ(must_query(region_source_fd(source), object.chunk.id).length, 3 * MIB);
	ASSERT_EQ(held_now(), 4 * MIB);
	ASSERT_EQ(region_heap_dispose(heap, large), 0);
	await_held(MIB);
	ASSERT_EQ(region_heap_dispose(heap, large), -EFAULT);
	ASSERT_EQ(region_heap_dispose(heap, small), 0);
	ASSERT_EQ(region_heap_trim(heap), 0);
	await_held(0);
}

TEST(lookup_names_the_region_and_offset_in_the_callers_client)
{
	struct region_heap_object object;
	struct region_source *borrowed;
	struct region_mapping mapping;
	struct region_heap *second;
	struct region_info info;
	char *text;

	ASSERT_EQ(region_source_from_fd(dev, &borrowed), 0);
	ASSERT_EQ(region_heap_create(borrowed, &second), 0);
	text = memcpy(region_heap_new_aligned(second, 256, 16), "descriptor", sizeof("descriptor"));
	ASSERT_EQ(region_heap_lookup(second, text, &object), 0);
	info = must_query(dev, object.chunk.id);
	mapping = must_map(dev, &info);
	ASSERT_STREQ((char *)mapping.data + object.offset, "descriptor");

	ASSERT_EQ(region_unmap(&mapping), 0);
	region_heap_destroy(second);
	region_source_destroy(borrowed);
	ASSERT_EQ(region_query(dev, info.id, &info), -ENOENT);
}

TEST(a_full_area_gives_null)
{
	struct region_info ballast = ALLOC(.length = area.largest_free - 3 * MIB / 2);

	while (region_heap_new(heap, area.unit / 2))
		;
	ASSERT_EQ(errno, ENOMEM);
	ASSERT_EQ(area_now().free, 0);
	ASSERT_EQ(region_release(dev, ballast.id), 0);
	ASSERT_TRUE(region_heap_new(heap, area.unit / 2));
}

TEST(a_heap_keeps_an_eighth_of_the_area_at_most)
{
	void *objects[8];

	for (int round = 0; round < 3; round++) {
		for (size_t i = 0; i < ARRAY_SIZE(objects); i++)
			objects[i] = region_heap_new(heap, area.area_size / 16);
		for (size_t i = 0; i < ARRAY_SIZE(objects); i++)
			ASSERT_EQ(region_heap_dispose(heap, objects[i]), 0);
	}
	await_held(area.area_size / 8);
	ASSERT_EQ(region_heap_trim(heap), 0);
	await_held(0);
}

TEST(kept_chunks_make_way_for_another_source_of_the_area)
{
	struct region_info ballast = ALLOC(.length = area.largest_free - 3 * MIB);
	struct region_source *other;
	struct region_heap *second;

	ASSERT_EQ(region_heap_keep(heap, 2 * MIB), 0);
	ASSERT_EQ(region_heap_dispose(heap, region_heap_new(heap, 2 * MIB)), 0);
	ASSERT_EQ(held_now(), ballast.length + 2 * MIB);

	ASSERT_EQ(region_source_open(NULL, &other), 0);
	ASSERT_EQ(region_heap_create(other, &second), 0);
	ASSERT_TRUE(region_heap_new(second, 3 * MIB));
	region_heap_destroy(second);
	region_source_destroy(other);
	ASSERT_EQ(region_release(dev, ballast.id), 0);
}

TEST(a_child_does_not_hold_the_chunks_that_were_kept)
{
	struct region_info ballast = ALLOC(.length = area.largest_free - 3 * MIB);
	int gate[2];
	pid_t child;
	char byte;

	ASSERT_EQ(region_heap_keep(heap, 2 * MIB), 0);
	ASSERT_EQ(region_heap_dispose(heap, region_heap_new(heap, 2 * MIB)), 0);
	ASSERT_EQ(held_now(), ballast.length + 2 * MIB);

	ASSERT_EQ(pipe(gate), 0);
	child = must_fork();
	if (!child) {
		close(gate[1]);
		_exit(read(gate[0], &byte, 1) != 0);
	}
	ASSERT_TRUE(region_heap_new(heap, 3 * MIB));
	close(gate[0]);
	close(gate[1]);
	must_wait(child);
	ASSERT_EQ(region_release(dev, ballast.id), 0);
}

static uint32_t id_of(const void *ptr)
{
	struct region_heap_object object;

	ASSERT_EQ(region_heap_lookup(heap, ptr, &object), 0);
	return object.chunk.id;
}

static size_t chunks_held(void)
{
	struct region_heap_status status;

	ASSERT_EQ(region_heap_get_status(heap, &status), 0);
	return status.chunks;
}

TEST(a_chunk_that_others_still_hold_is_not_kept)
{
	int client = region_source_fd(source), holder;
	struct region_mapping mapping;
	struct region_info info;
	char *ptr;

	ASSERT_EQ(region_heap_keep(heap, 8 * MIB), 0);
	ptr = region_heap_new(heap, MIB);
	holder = region_share(client, id_of(ptr), 0);
	ASSERT_GE(holder, 0);
	ASSERT_EQ(region_heap_dispose(heap, ptr), 0);
	ASSERT_EQ(chunks_held(), 0);
	close(holder);

	ptr = memset(region_heap_new(heap, MIB), 1, MIB);
	info = must_query(client, id_of(ptr));
	mapping = must_map(client, &info);
	ASSERT_EQ(region_heap_dispose(heap, ptr), 0);
	ptr = memset(region_heap_new(heap, MIB), 2, MIB);
	ASSERT_TRUE(filled_with(mapping.data, MIB, 1));
	ASSERT_EQ(region_unmap(&mapping), 0);

	ASSERT_EQ(region_heap_dispose(heap, ptr), 0);
	ASSERT_EQ(chunks_held(), 1);
}

TEST(a_request_beyond_the_area_blames_the_area)
{
	ASSERT_EQ(region_heap_new(heap, area.area_size + 1), NULL);
	ASSERT_EQ(errno, ENOMEM);
	ASSERT_CONTAINS(region_strerror(errno), "area has no room");
}

TEST(a_child_shares_the_objects_but_not_the_heap)
{
	int *shared = region_heap_new_zeroed(heap, 1, sizeof(int));

	IN_CHILD {
		*shared = 7;
		ASSERT_EQ(region_heap_new(heap, 1), NULL);
		ASSERT_EQ(errno, EBADF);
		ASSERT_EQ(region_heap_dispose(heap, shared), -EBADF);
		region_heap_destroy(heap);

		ASSERT_EQ(region_heap_create(source, &heap), 0);
		ASSERT_TRUE(region_heap_new(heap, 1));
		region_heap_destroy(heap);
		region_source_destroy(source);
	}
	ASSERT_EQ(*shared, 7);
	ASSERT_EQ(region_heap_dispose(heap, shared), 0);
}
