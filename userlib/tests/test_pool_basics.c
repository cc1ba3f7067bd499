// SPDX-License-Identifier: MIT
/* Pools in the caller's memory, used by one thread. */
#include <limits.h>

#include "pool_helpers.h"

static char arena[1 << 18] __attribute__((aligned(1 << 16)));

static int try_init(void *memory, size_t length, struct region_pool_config config)
{
	struct region_pool *pool = NULL;
	int err = region_pool_init(memory, length, &config, &pool);

	region_pool_leave(pool);
	return err;
}

#define INIT(memory, length, ...) \
	try_init(memory, length, (struct region_pool_config){ __VA_ARGS__ })

TEST(bad_arguments_are_refused_and_touch_nothing)
{
	size_t i;

	memset(arena, 0x5a, 4096);
	ASSERT_EQ(INIT(NULL, 4096, .buffer_size = 8), -EINVAL);
	ASSERT_EQ(INIT(arena, SIZE_MAX, .buffer_size = 8), -EINVAL);
	ASSERT_EQ(INIT(arena, 4096, .buffer_size = 0), -EINVAL);
	ASSERT_EQ(INIT(arena, 4096, .buffer_size = 8, .align = 1), -EINVAL);
	ASSERT_EQ(INIT(arena, 4096, .buffer_size = 8, .align = 24), -EINVAL);
	ASSERT_EQ(INIT(arena, 4096, .buffer_size = 8, .align = 2 * getpagesize()), -EINVAL);
	ASSERT_EQ(INIT(arena, 4096, .buffer_size = 8, .reserved[2] = 1), -EINVAL);
	ASSERT_EQ(INIT(arena, 4096, .buffer_size = 8, .count = 3, .max_count = 2), -EINVAL);
	ASSERT_EQ(INIT(arena, 4096, .buffer_size = 8, .max_count = 2), -EINVAL);
	ASSERT_EQ(INIT(arena, 0, .buffer_size = 8), -ENOSPC);
	ASSERT_EQ(INIT(arena + 1, 3, .buffer_size = 8), -ENOSPC);
	ASSERT_EQ(INIT(arena, 4096, .buffer_size = 4096), -ENOSPC);
	ASSERT_EQ(INIT(arena, 4096, .buffer_size = 1024, .count = 4), -ENOSPC);
	ASSERT_EQ(INIT(arena, 4096, .buffer_size = 1024, .count = 1, .max_count = 4), -ENOSPC);
	ASSERT_EQ(INIT(arena, 4096, .buffer_size = UINT64_MAX), -EOVERFLOW);
	ASSERT_EQ(INIT(arena, 4096, .buffer_size = LONG_MAX / 2, .count = 5), -EOVERFLOW);
	for (i = 0; i < 4096; i++)
		ASSERT_EQ(arena[i], 0x5a);
}

TEST(one_buffer_needs_a_header_a_slot_and_itself)
{
	ASSERT_EQ(INIT(arena, 192 + 16 + 8, .buffer_size = 8), 0);
	ASSERT_EQ(INIT(arena, 192 + 16 + 7, .buffer_size = 8), -ENOSPC);
}

TEST(the_default_alignment_is_eight)
{
	struct region_pool *pool = plain_pool(9, 3, 0);

	ASSERT_EQ(region_pool_buffer_size(pool), 16);
	ASSERT_EQ(region_pool_count(pool), 3);
	ASSERT_EQ(region_pool_fd(pool), -EBADF);
	ASSERT_EQ(region_pool_rejoin(pool), 0);
	finish_pool(pool);
}

static void check_fit(uint32_t align, size_t size, uint32_t count, char *start)
{
	struct region_pool_config config = { .buffer_size = size, .count = count, .align = align };
	size_t rounded = (size + align - 1) / align * align;
	ssize_t bytes = region_pool_bytes(&config);
	struct region_pool *pool;
	char *buffer;

	config.count = 0;
	ASSERT_EQ(region_pool_init(start, bytes, &config, &pool), 0);
	ASSERT_EQ(region_pool_count(pool), count);
	ASSERT_EQ(region_pool_buffer_size(pool), rounded);
	ASSERT_EQ((uintptr_t)region_pool_base(pool) % align, 0);
	ASSERT_GE(region_pool_base(pool), start);
	while (!region_pool_get(pool, (void **)&buffer)) {
		ASSERT_EQ((uintptr_t)buffer % align, 0);
		ASSERT_LE(buffer + rounded, start + bytes);
		memset(buffer, 0xff, rounded);
	}
	while (count--)
		ASSERT_EQ(region_pool_put(pool, buffer_at(pool, count)), 0);
	finish_pool(pool);
}

TEST(the_bytes_needed_hold_exactly_that_many_at_any_start)
{
	uint32_t align, round;

	for (align = 2; align <= 4096; align *= 2)
		for (round = 0; round < 50; round++)
			check_fit(align, 1 + test_random() % 700, 1 + test_random() % 40,
				  arena + (round < 2 ? round : test_random() % 4096));
}

TEST(bookkeeping_is_sixteen_bytes_a_buffer)
{
	struct region_pool_config config = { .buffer_size = 64, .count = 1000 };
	ssize_t small = region_pool_bytes(&config);

	config.count = 101000;
	ASSERT_EQ(region_pool_bytes(&config) - small, 100000 * (64 + 16));
	config.count = 0;
	ASSERT_EQ(region_pool_bytes(&config), -EINVAL);
}

TEST(the_largest_pool_reaches_its_last_buffer_and_no_larger_is_made)
{
	struct region_pool_config config = { .buffer_size = 8, .count = (1 << 24) + 1 };
	size_t length = 192 + (size_t)config.count * (16 + 8);
	uint32_t last = REGION_POOL_MAX_BUFFERS - 1;
	struct region_pool *pool;
	void *buffer;

	ASSERT_EQ(region_pool_bytes(&config), -EOVERFLOW);
	ASSERT_EQ(INIT(shared_memory(length), length, .buffer_size = 8), -EOVERFLOW);

	/* A small pool's header, rewritten, saves clearing and taking 2^24 slots. */
	buffer = shared_memory(length);
	ASSERT_EQ(INIT(buffer, 4096, .buffer_size = 8), 0);
	((struct region_pool_header *)buffer)->count = last + 1;
	((struct region_pool_header *)buffer)->max_count = last + 1;
	((struct region_pool_header *)buffer)->buffers_offset = 192 + 16 * (last + 1ULL);
	((struct region_pool_header *)buffer)->head = (uint64_t)last << REGION_HEAD_INDEX_SHIFT;
	ASSERT_EQ(region_pool_attach(buffer, length, &pool), 0);

	ASSERT_EQ(must_get(pool), buffer_at(pool, last));
	ASSERT_EQ(region_pool_adopt(pool, must_offer(pool, buffer_at(pool, last)), &buffer), 0);
	ASSERT_EQ(buffer, buffer_at(pool, last));
	expect_free(pool, 0);
	ASSERT_EQ(region_pool_put(pool, buffer), 0);
	expect_free(pool, 1);
	region_pool_leave(pool);
}

TEST(fresh_buffers_ascend_and_returned_ones_come_first_in_reverse)
{
	static const uint32_t returned[] = { 1, 4, 0 }, then[] = { 0, 4, 1, 5, 6, 7 };
	struct region_pool *pool = plain_pool(24, 8, 0);
	uint32_t i;

	for (i = 0; i < 5; i++)
		ASSERT_EQ(must_get(pool), buffer_at(pool, i));
	for (i = 0; i < ARRAY_SIZE(returned); i++)
		ASSERT_EQ(region_pool_put(pool, buffer_at(pool, returned[i])), 0);
	for (i = 0; i < ARRAY_SIZE(then); i++)
		ASSERT_EQ(must_get(pool), buffer_at(pool, then[i]));
	expect_free(pool, 0);
	region_pool_leave(pool);
}

static void check_every_address(size_t size)
{
	struct region_pool_config config = { .buffer_size = size, .count = 5, .max_count = 7,
					     .align = 2 };
	struct region_pool_cache *cache;
	struct region_pool *pool;
	void *buffers[5];
	uint64_t token;
	char *at;

	ASSERT_EQ(region_pool_init(arena + 4096, 8192, &config, &pool), 0);
	ASSERT_EQ(region_pool_cache_create(pool, 8, &cache), 0);
	ASSERT_EQ(region_pool_get_bulk(pool, buffers, 5), 5);
	for (at = arena; at < arena + 16384; at++) {
		ptrdiff_t offset = at - buffer_at(pool, 0);

		if (offset >= 0 && offset < 5 * (ptrdiff_t)size && offset % size == 0)
			continue;
		ASSERT_EQ(region_pool_put(pool, at), -ENXIO);
		ASSERT_EQ(region_pool_cache_put(cache, at), -ENXIO);
		ASSERT_EQ(region_pool_offer(pool, at, &token), -ENXIO);
	}
	ASSERT_EQ(region_pool_put(pool, NULL), -ENXIO);
	ASSERT_EQ(region_pool_cache_put(cache, NULL), -ENXIO);
	ASSERT_EQ(region_pool_cache_put_bulk(cache, buffers, 5), 5);
	region_pool_cache_destroy(cache);
	finish_pool(pool);
}

TEST(foreign_and_interior_addresses_are_refused)
{
	static const size_t sizes[] = { 2, 6, 24, 256, 1000 };
	size_t i;

	for (i = 0; i < ARRAY_SIZE(sizes); i++)
		check_every_address(sizes[i]);
}

TEST(a_free_buffer_is_refused)
{
	struct region_pool *pool = plain_pool(32, 4, 0);
	void *buffer = must_get(pool);
	uint64_t token;

	ASSERT_EQ(region_pool_put(pool, buffer_at(pool, 2)), -EALREADY);
	ASSERT_EQ(region_pool_put(pool, buffer), 0);
	ASSERT_EQ(region_pool_put(pool, buffer), -EALREADY);
	ASSERT_EQ(region_pool_offer(pool, buffer, &token), -EALREADY);
	finish_pool(pool);
}

TEST(buffers_keep_their_contents_while_free)
{
	struct region_pool *pool = plain_pool(8, 2, 0);
	uint64_t *buffer = must_get(pool);

	*buffer = 0x1122334455667788;
	ASSERT_EQ(region_pool_put(pool, buffer), 0);
	ASSERT_EQ(*(uint64_t *)must_get(pool), 0x1122334455667788);
	region_pool_leave(pool);
}

TEST(bulk_calls_say_how_far_they_got)
{
	struct region_pool *pool = plain_pool(32, 5, 0);
	void *buffers[8];

	ASSERT_EQ(region_pool_get_bulk(pool, buffers, 0), 0);
	ASSERT_EQ(region_pool_get_bulk(pool, buffers, 8), 5);
	ASSERT_EQ(buffers[4], buffer_at(pool, 4));
	ASSERT_EQ(region_pool_get_bulk(pool, buffers + 5, 3), -EAGAIN);
	ASSERT_EQ(region_pool_put(pool, buffers[2]), 0);
	ASSERT_EQ(region_pool_put_bulk(pool, buffers, 5), 2);
	ASSERT_EQ(region_pool_put_bulk(pool, buffers + 2, 3), -EALREADY);
	ASSERT_EQ(region_pool_put_bulk(pool, buffers + 3, 2), 2);
	finish_pool(pool);
}

TEST(a_token_works_once)
{
	struct region_pool *pool = plain_pool(32, 2, 0);
	void *buffer = must_get(pool), *adopted;
	uint64_t first = must_offer(pool, buffer), second = must_offer(pool, buffer);

	ASSERT_EQ(region_pool_adopt(pool, first, &adopted), -ESTALE);
	ASSERT_EQ(region_pool_adopt(pool, second, &adopted), 0);
	ASSERT_EQ(adopted, buffer);
	ASSERT_EQ(region_pool_adopt(pool, second, &adopted), -ESTALE);
	ASSERT_EQ(region_pool_put(pool, buffer), 0);
	finish_pool(pool);
}

TEST(an_old_token_never_yields_the_next_holders_buffer)
{
	struct region_pool *pool = plain_pool(32, 1, 0);
	void *buffer = must_get(pool), *adopted;
	uint64_t old = must_offer(pool, buffer);
	int round;

	for (round = 0; round < 70000; round++) {
		ASSERT_EQ(region_pool_put(pool, buffer), 0);
		ASSERT_EQ(region_pool_adopt(pool, old, &adopted), -ESTALE);
		ASSERT_EQ(must_get(pool), buffer);
		ASSERT_NE(must_offer(pool, buffer), old);
	}
	region_pool_leave(pool);
}

TEST(made_up_tokens_and_another_pools_are_stale)
{
	struct region_pool *pool = plain_pool(32, 2, 0), *other = plain_pool(32, 2, 0);
	uint64_t token = must_offer(pool, must_get(pool));
	void *adopted;
	int bit;

	ASSERT_EQ(region_pool_adopt(pool, must_offer(other, must_get(other)), &adopted), -ESTALE);
	ASSERT_EQ(region_pool_adopt(pool, 0, &adopted), -ESTALE);
	for (bit = 0; bit < 64; bit++)
		ASSERT_EQ(region_pool_adopt(pool, token ^ 1ULL << bit, &adopted), -ESTALE);
	ASSERT_EQ(region_pool_adopt(pool, token, &adopted), 0);
	region_pool_leave(other);
	region_pool_leave(pool);
}

TEST(growth_adds_buffers_up_to_the_maximum)
{
	struct region_pool *pool = plain_pool(32, 2, 5);
	void *first = must_get(pool), *second = must_get(pool);

	expect_free(pool, 0);
	ASSERT_EQ(region_pool_grow(pool, 6), -EOVERFLOW);
	ASSERT_EQ(region_pool_grow(pool, 1), 0);
	ASSERT_EQ(region_pool_count(pool), 2);
	ASSERT_EQ(region_pool_put(pool, first), 0);
	ASSERT_EQ(region_pool_grow(pool, 5), 0);
	ASSERT_EQ(region_pool_count(pool), 5);
	expect_free(pool, 4);
	ASSERT_EQ(region_pool_put(pool, second), 0);
	finish_pool(pool);
}

TEST(statistics_count_each_kind_of_buffer)
{
	struct region_pool *pool = plain_pool(30, 6, 9);
	struct region_pool_member member;
	struct region_pool_cache *cache;
	struct region_pool_stats stats;
	void *buffers[6], *none;

	ASSERT_EQ(region_pool_get_bulk(pool, buffers, 6), 6);
	ASSERT_EQ(region_pool_get(pool, &none), -EAGAIN);
	ASSERT_EQ(region_pool_get_bulk(pool, &none, 1), -EAGAIN);
	ASSERT_EQ(region_pool_wait(pool, &none, 0), -ETIMEDOUT);
	ASSERT_EQ(region_pool_put(pool, buffers[0]), 0);
	must_offer(pool, buffers[1]);
	ASSERT_EQ(region_pool_cache_create(pool, 4, &cache), 0);
	ASSERT_EQ(region_pool_cache_put_bulk(cache, buffers + 2, 2), 2);

	ASSERT_EQ(region_pool_query(pool, &stats, &member, 1), 0);
	ASSERT_EQ(stats.buffer_size, 32);
	ASSERT_EQ(stats.count, 6);
	ASSERT_EQ(stats.max_count, 9);
	ASSERT_EQ(stats.free, 1);
	ASSERT_EQ(stats.failed_gets, 3);
	ASSERT_EQ(stats.members, 1);
	ASSERT_EQ(member.held, 5);
	ASSERT_EQ(member.offered, 1);
	ASSERT_EQ(member.cached, 2);
	region_pool_cache_destroy(cache);
	region_pool_leave(pool);
}

TEST(a_pool_works_at_any_address)
{
	struct region_pool_config config = { .buffer_size = 40, .count = 4 };
	struct region_pool *pool, *moved;
	uint64_t token;
	void *adopted;

	ASSERT_EQ(region_pool_init(arena, 1024, &config, &pool), 0);
	ASSERT_EQ(region_pool_base(pool), arena);
	must_get(pool);
	token = must_offer(pool, must_get(pool));
	region_pool_leave(pool);

	memcpy(arena + 2056, arena, 1024);
	memset(arena, 0, 1024);
	ASSERT_EQ(region_pool_attach(arena + 2056, 1024, &moved), 0);
	ASSERT_EQ(region_pool_adopt(moved, token, &adopted), 0);
	ASSERT_EQ(adopted, buffer_at(moved, 1));
	expect_free(moved, 2);
	region_pool_leave(moved);
}

#define EXPECT_ATTACH_WITH(field, value, expected)					\
	do {										\
		struct region_pool_header *header = (void *)arena, saved = *header;	\
		struct region_pool *pool;						\
											\
		header->field = (value);						\
		ASSERT_EQ(region_pool_attach(arena, 1024, &pool), expected);		\
		*header = saved;							\
	} while (0)

TEST(attach_refuses_what_it_does_not_understand)
{
	struct region_pool *none;

	ASSERT_EQ(INIT(arena, 1024, .buffer_size = 64, .count = 4, .align = 64), 0);
	ASSERT_EQ(region_pool_attach(NULL, 1024, &none), -EINVAL);
	ASSERT_EQ(region_pool_attach(arena + 4, 1024, &none), -EINVAL);
	ASSERT_EQ(region_pool_attach(arena, 191, &none), -EPROTO);
	ASSERT_EQ(region_pool_attach(arena, 511, &none), -ENOSPC);
	memcpy(arena + 2056, arena, 1024);
	ASSERT_EQ(region_pool_attach(arena + 2056, 1024, &none), -EINVAL);
	EXPECT_ATTACH_WITH(magic, 0, -EPROTO);
	EXPECT_ATTACH_WITH(version, REGION_POOL_VERSION + 1, -EPROTO);
	EXPECT_ATTACH_WITH(flags, REGION_POOL_MANAGED, -EPROTO);
	EXPECT_ATTACH_WITH(align, 0, -EUCLEAN);
	EXPECT_ATTACH_WITH(buffer_size, 63, -EUCLEAN);
	EXPECT_ATTACH_WITH(buffers_offset, 0, -EUCLEAN);
	EXPECT_ATTACH_WITH(count, 5, -EUCLEAN);
	EXPECT_ATTACH_WITH(max_count, 0, -EUCLEAN);
}

TEST(a_broken_list_is_reported_and_loses_no_held_buffer)
{
	struct region_pool *pool = plain_pool(32, 4, 0);
	struct region_pool_header *header = header_of(pool);
	struct region_pool_slot *slots = (void *)(header + 1);
	void *held = must_get(pool), *buffer;
	uint64_t head = header->head;

	header->head = 4ULL << REGION_HEAD_INDEX_SHIFT;
	ASSERT_EQ(region_pool_get(pool, &buffer), -EUCLEAN);
	ASSERT_EQ(region_pool_wait(pool, &buffer, -1), -EUCLEAN);
	ASSERT_EQ(region_pool_put(pool, held), -EUCLEAN);
	ASSERT_EQ(region_pool_available(pool), 0);
	header->head = head;

	/* A link out of the pool, and then one to the held buffer itself. */
	slots[0].next = 100;
	ASSERT_EQ(region_pool_get(pool, &buffer), -EUCLEAN);
	slots[0].next = -1;
	ASSERT_EQ(region_pool_get(pool, &buffer), -EUCLEAN);
	slots[0].next = 0;

	ASSERT_EQ(region_pool_put(pool, held), 0);
	finish_pool(pool);
}

/* Against a plain array used as a stack, with the fresh buffers at its bottom. */
TEST(random_operations_match_a_model)
{
	enum { MAX = 61 };
	struct region_pool *pool = plain_pool(24, 3, MAX);
	uint32_t stack[MAX] = { 2, 1, 0 }, depth = 3, count = 3, round;
	bool held[MAX] = { false };

	for (round = 0; round < 200000; round++) {
		uint32_t choice = test_random() % 2000, index = test_random() % count;
		void *buffer;

		if (!choice && count < MAX) {
			memmove(stack + 1, stack, depth++ * sizeof(*stack));
			stack[0] = count;
			ASSERT_EQ(region_pool_grow(pool, ++count), 0);
		} else if (choice < 800) {
			ASSERT_EQ(region_pool_get(pool, &buffer), depth ? 0 : -EAGAIN);
			if (depth) {
				ASSERT_EQ(buffer, buffer_at(pool, stack[--depth]));
				held[stack[depth]] = true;
			}
		} else {
			buffer = buffer_at(pool, index);
			ASSERT_EQ(region_pool_put(pool, buffer), held[index] ? 0 : -EALREADY);
			if (held[index])
				stack[depth++] = index;
			held[index] = false;
		}
		ASSERT_EQ(region_pool_available(pool), depth);
	}
	region_pool_leave(pool);
}

#define EXPECT_AT(type, field, offset) ASSERT_EQ(offsetof(struct type, field), offset)

/* These bytes are what version 1 means, to members of any word size and age. */
TEST(the_layout_is_pinned)
{
	struct region_pool *pool = plain_pool(32, 3, 0);
	struct region_pool_header *header = header_of(pool);
	struct region_pool_slot *slots = (void *)(header + 1);
	void *first = must_get(pool), *second = must_get(pool);

	EXPECT_AT(region_pool_header, version, 4);
	EXPECT_AT(region_pool_header, flags, 8);
	EXPECT_AT(region_pool_header, align, 12);
	EXPECT_AT(region_pool_header, buffer_size, 16);
	EXPECT_AT(region_pool_header, buffers_offset, 24);
	EXPECT_AT(region_pool_header, count, 32);
	EXPECT_AT(region_pool_header, max_count, 36);
	EXPECT_AT(region_pool_header, salt, 40);
	EXPECT_AT(region_pool_header, head, 64);
	EXPECT_AT(region_pool_header, waiting, 72);
	EXPECT_AT(region_pool_header, failed_gets, 128);
	EXPECT_AT(region_pool_slot, next, 8);
	EXPECT_AT(region_pool_slot, rank, 12);
	ASSERT_EQ(sizeof(*header), 192);
	ASSERT_EQ(sizeof(*slots), 16);

	ASSERT_EQ(header->magic, 0x6c6f6f70);
	ASSERT_EQ(header->version, 1);
	ASSERT_EQ(header->buffers_offset, 240);
	ASSERT_EQ(header->head, 0x10000000401);
	ASSERT_EQ(slots[1].state, 0x201);
	ASSERT_EQ(must_offer(pool, second), (header->salt + 1) << 25 | 2);
	ASSERT_EQ(slots[1].state, 0x10401);
	ASSERT_EQ(region_pool_put(pool, first), 0);
	ASSERT_EQ(header->head, 0x600);
	ASSERT_EQ(slots[0].state, 0x10101);
	ASSERT_EQ(slots[0].next, 1);
	ASSERT_EQ(slots[0].rank, UINT32_MAX);
	region_pool_leave(pool);
}

/* Release 1.0.0 wrote these words, and gave this token, on a little-endian machine. */
TEST(a_stored_pool_of_version_1_still_opens)
{
	_Alignas(8) uint64_t stored[42] = {
		0x16c6f6f70, 0x800000000, 8, 0x120, 0x600000005, 0xb54dc35ecab8d74a,
		[8] = 0x10000000800,
		[24] = 0x201, 0, 0x10101, 0xffffffff00000001, 0x10401,
		[36] = 0x646c6568, 0x65657266, 0x6465726566666f,
	};
	struct region_pool *pool;
	void *buffer;

	if (__BYTE_ORDER__ != __ORDER_LITTLE_ENDIAN__)
		SKIP("the stored pool is little-endian");
	ASSERT_EQ(region_pool_attach(stored, sizeof(stored), &pool), 0);
	ASSERT_EQ(region_pool_count(pool), 5);
	ASSERT_STREQ(must_get(pool), "free");
	ASSERT_EQ(region_pool_adopt(pool, 0xbd9571ae96000003, &buffer), 0);
	ASSERT_STREQ(buffer, "offered");
	ASSERT_EQ(region_pool_put(pool, &stored[36]), 0);
	ASSERT_STREQ(must_get(pool), "held");
	ASSERT_EQ(region_pool_grow(pool, 6), 0);
	for (int i = 39; i < 42; i++)
		ASSERT_EQ(must_get(pool), &stored[i]);
	ASSERT_EQ(region_pool_get(pool, &buffer), -EAGAIN);
	region_pool_leave(pool);
}

TEST(the_tag_wraps_without_touching_the_index)
{
	struct region_pool *pool = plain_pool(8, 3, 0);
	struct region_pool_header *header = header_of(pool);
	void *first, *second;

	header->head |= REGION_HEAD_TAG;
	first = must_get(pool);
	ASSERT_EQ(header->head, 0x00000000001);
	header->head |= REGION_HEAD_TAG;
	second = must_get(pool);
	ASSERT_EQ(header->head, 0x10000000001);
	header->head |= REGION_HEAD_TAG;
	ASSERT_EQ(region_pool_put(pool, first), 0);
	ASSERT_EQ(header->head, 0x00000000000);
	header->head |= REGION_HEAD_TAG;
	ASSERT_EQ(region_pool_put(pool, second), 0);
	ASSERT_EQ(header->head, 0x10000000000);
	finish_pool(pool);
}

/* The inline paths are compiled into programs. */
TEST(the_cache_layout_is_pinned)
{
	size_t word = sizeof(void *);

	EXPECT_AT(region_pool_cache, slots, word);
	EXPECT_AT(region_pool_cache, buffer_size, 2 * word);
	EXPECT_AT(region_pool_cache, inverse, 3 * word);
	EXPECT_AT(region_pool_cache, shift, 4 * word);
	EXPECT_AT(region_pool_cache, max_count, 4 * word + 4);
	EXPECT_AT(region_pool_cache, held, 4 * word + 8);
	EXPECT_AT(region_pool_cache, capacity, 4 * word + 12);
	EXPECT_AT(region_pool_cache, count, 4 * word + 16);
	EXPECT_AT(region_pool_cache, indices, 4 * word + 20);
}
