// SPDX-License-Identifier: MIT
/*
 * Three members of one pool, up to three readers if it can have those, and a vandal
 * who writes to its control area.
 *
 * Until the vandal's first write, every result must match a model.  After it,
 * calls must still return, and touch and hand out nothing but the pool's memory.
 */
#include <assert.h>
#include <stdlib.h>

#include "../user/pool.h"
#include "fuzzer.h"

#define MEMBERS		3
#define READERS		3
#define MAX_BUFFERS	40
/* The model's holder of a buffer that the readers have. */
#define FRAME		UINT_MAX

struct input {
	const uint8_t *data;
	size_t left;
};

struct reader {
	struct region_pool pool;
	/* The model: the frames from @next on are unread, as far back as the depth. */
	uint64_t next;
	unsigned int held;
	bool taken[MAX_BUFFERS];
};

struct world {
	struct region_pool members[MEMBERS];
	struct reader readers[READERS];
	struct region_pool_cache *cache;
	char *memory;
	size_t bytes;
	bool vandalised;
	/* The model: each buffer's member from 1, or 0 if it is free or cached. */
	unsigned int holder[MAX_BUFFERS];
	uint64_t token[MAX_BUFFERS];
	bool offered[MAX_BUFFERS];
	uint64_t number[MAX_BUFFERS];
	uint64_t published;
};

static uint64_t take(struct input *input, size_t bytes)
{
	uint64_t value = 0;

	for (; bytes && input->left; bytes--, input->left--)
		value = value << 8 | *input->data++;
	return value;
}

static void expect(const struct world *world, bool condition)
{
	assert(world->vandalised || condition);
}

static uint32_t checked_index(const struct region_pool_view *view, const char *buffer)
{
	size_t offset = buffer - view->buffers;

	assert(offset % view->buffer_size == 0 && offset / view->buffer_size < view->max_count);
	return offset / view->buffer_size;
}

static void do_get(struct world *world, struct region_pool *pool, bool cached)
{
	uint32_t available = region_pool_available(pool) + (cached ? world->cache->count : 0);
	void *buffer;
	int err = cached ? region_pool_cache_get(world->cache, &buffer) :
			   region_pool_get(pool, &buffer);

	expect(world, err == (available ? 0 : -EAGAIN));
	if (!err) {
		uint32_t index = checked_index(&pool->view, buffer);

		expect(world, !world->holder[index]);
		world->holder[index] = pool->view.member;
	}
}

static int put_result(const struct world *world, struct region_pool *pool, uint32_t index)
{
	if (index >= region_pool_count(pool))
		return -ENXIO;
	return world->holder[index] == pool->view.member ? 0 : -EALREADY;
}

static void do_put(struct world *world, struct region_pool *pool, uint32_t index, bool cached)
{
	void *buffer = region_view_buffer(&pool->view, index);
	int expected = put_result(world, pool, index);
	int err = cached ? region_pool_cache_put(world->cache, buffer) :
			   region_pool_put(pool, buffer);

	expect(world, err == expected);
	if (!err) {
		world->holder[index] = 0;
		world->offered[index] = false;
	}
}

static void do_offer(struct world *world, struct region_pool *pool, uint32_t index)
{
	int expected = put_result(world, pool, index);
	int err = region_pool_offer(pool, region_view_buffer(&pool->view, index),
				    &world->token[index]);

	expect(world, err == expected);
	world->offered[index] |= !err;
}

static void do_adopt(struct world *world, struct region_pool *pool, uint32_t index)
{
	void *buffer;
	int err = region_pool_adopt(pool, world->token[index], &buffer);

	expect(world, err == (world->offered[index] ? 0 : -ESTALE));
	if (!err) {
		expect(world, checked_index(&pool->view, buffer) == index);
		world->holder[index] = pool->view.member;
		world->offered[index] = false;
	}
}

static uint64_t backlog(const struct world *world, const struct reader *reader)
{
	uint64_t behind = world->published - reader->next;

	return behind < reader->pool.view.depth ? behind : reader->pool.view.depth;
}

static bool frame_is_wanted(const struct world *world, uint32_t index)
{
	const struct reader *reader;

	for (reader = world->readers; reader < world->readers + READERS; reader++) {
		if (!reader->pool.view.seat)
			continue;
		if (reader->taken[index] ||
		    world->number[index] >= world->published - backlog(world, reader))
			return true;
	}
	return false;
}

/* Free the frames that no reader has or waits for, and return how many are left. */
static uint32_t frames_settle(struct world *world)
{
	uint32_t index, left = 0;

	for (index = 0; index < MAX_BUFFERS; index++) {
		if (world->holder[index] != FRAME)
			continue;
		if (frame_is_wanted(world, index))
			left++;
		else
			world->holder[index] = 0;
	}
	return left;
}

static void do_publish(struct world *world, struct region_pool *pool, uint32_t index)
{
	const struct region_pool_frame frame = { .length = 1, .timestamp = world->published };
	int expected = put_result(world, pool, index);
	int err = region_pool_publish(pool, region_view_buffer(&pool->view, index), &frame);

	expect(world, err == expected);
	if (!err) {
		world->holder[index] = FRAME;
		world->offered[index] = false;
		world->number[index] = world->published++;
	}
}

static void do_subscribe(struct world *world, struct reader *reader, unsigned int terms)
{
	const struct region_pool_reader_config config = {
		.depth = 1 + terms % 8, .hold = 1 + terms / 8 % 4,
	};
	uint32_t deepest = config.depth, holds = config.hold;
	const struct reader *other;
	int err;

	for (other = world->readers; other < world->readers + READERS; other++) {
		if (!other->pool.view.seat)
			continue;
		if (other->pool.view.depth > deepest)
			deepest = other->pool.view.depth;
		holds += other->pool.view.hold;
	}
	*reader = (struct reader){ .pool = reader->pool, .next = world->published };
	err = region_view_subscribe(&reader->pool.view, &config);
	expect(world, err == (deepest + holds < region_pool_count(&reader->pool) ? 0 : -ENOBUFS));
}

static void do_take(struct world *world, struct reader *reader, bool latest)
{
	uint64_t waiting = backlog(world, reader), number = world->published - (latest ? 1 : waiting);
	struct region_pool_frame frame;
	uint32_t index;
	void *buffer;
	int err;

	expect(world, region_view_has_frame(&reader->pool.view) == !!waiting);
	err = region_view_take(&reader->pool.view, latest, &buffer, &frame);
	if (!waiting)
		expect(world, err == -EAGAIN);
	else
		expect(world, err == (reader->held < reader->pool.view.hold ? 0 : -ENOBUFS));
	if (err)
		return;

	index = checked_index(&reader->pool.view, buffer);
	expect(world, world->holder[index] == FRAME && world->number[index] == number);
	expect(world, frame.number == number && frame.timestamp == number);
	expect(world, frame.missed == number - reader->next);
	reader->next = number + 1;
	reader->taken[index] = true;
	reader->held++;
}

static void do_release(struct world *world, struct reader *reader, uint32_t index)
{
	int err = region_pool_put(&reader->pool, region_view_buffer(&reader->pool.view, index));

	if (index >= region_pool_count(&reader->pool))
		expect(world, err == -ENXIO);
	else
		expect(world, err == (reader->taken[index] ? 0 : -EALREADY));
	if (!err) {
		reader->taken[index] = false;
		reader->held--;
	}
}

/* The reader dies, perhaps when it has let go of frame @torn and not yet freed it. */
static void do_reclaim_reader(struct world *world, struct reader *reader, uint32_t torn)
{
	struct region_pool_view *view = &reader->pool.view;
	__u32 returned = 0;
	int err;

	if (reader->taken[torn])
		view->records[torn].shares &= ~((__u64)view->unread << REGION_POOL_MAX_READERS);
	err = region_view_reclaim(view, &returned);
	expect(world, !err && !returned && !view->seat);
}

static void do_describe(struct world *world, struct reader *reader)
{
	struct region_pool_member member = { 0 };

	region_view_describe_reader(&reader->pool.view, &member);
	expect(world, member.held == reader->held && member.backlog == backlog(world, reader));
}

/* The member dies, perhaps halfway through putting buffer @torn, or through publishing it. */
static void do_reclaim(struct world *world, struct region_pool *pool, uint32_t torn, bool publishing)
{
	__u32 returned = 0, held = 0, index;
	int err;

	if (pool == world->members) {
		held = world->cache->count;
		world->cache->count = 0;
	}
	if (world->holder[torn] == pool->view.member && !publishing) {
		pool->view.slots[torn].state = region_state_freed(pool->view.slots[torn].state);
	} else if (world->holder[torn] == pool->view.member && pool->view.stream &&
		   !world->offered[torn]) {
		__u32 readers = pool->view.stream->readers;

		/* With shares, it is freed as a frame, which is not counted. */
		pool->view.records[torn].shares = world->published << REGION_SHARES_NUMBER_SHIFT | readers;
		if (readers)
			world->holder[torn] = 0;
	}
	for (index = 0; index < MAX_BUFFERS; index++) {
		if (world->holder[index] != pool->view.member)
			continue;
		world->holder[index] = 0;
		world->offered[index] = false;
		held++;
	}
	err = region_view_reclaim(&pool->view, &returned);
	expect(world, !err && returned == held);
}

static void do_census(struct world *world, struct region_pool *pool)
{
	struct region_pool_member members[MEMBERS] = { 0 };
	struct region_pool_stats stats;
	struct region_pool *again;

	region_view_stats(&pool->view, &stats);
	region_view_census(&pool->view, members, MEMBERS);
	expect(world, stats.free + members[0].held + members[1].held + members[2].held +
		      frames_settle(world) == stats.count);
	expect(world, stats.published == world->published);
	expect(world, region_view_has_free(&pool->view) == !!stats.free);

	if (region_pool_attach(world->memory, world->bytes, &again)) {
		expect(world, false);
		return;
	}
	assert((char *)region_view_buffer(&again->view, again->view.max_count) <=
	       world->memory + world->bytes);
	region_pool_leave(again);
}

static void vandalise(struct world *world, struct input *input)
{
	size_t control = world->members[0].view.buffers - world->memory;
	size_t at = take(input, 2) % control, length = 1 + take(input, 1) % 16;

	for (; length && at < control; length--)
		world->memory[at++] = (char)take(input, 1);
	world->vandalised = true;
}

static void step_frames(struct world *world, unsigned int choice, unsigned int argument)
{
	struct region_pool *pool = &world->members[choice / 16 % MEMBERS];
	struct reader *reader = &world->readers[choice / 16 % READERS];
	uint32_t index = argument % pool->view.max_count;

	if (choice % 16 < 6)
		do_publish(world, pool, index);
	else if (choice % 16 == 6)
		do_reclaim(world, pool, index, true);
	else if (!reader->pool.view.seat)
		do_subscribe(world, reader, argument);
	else if (choice % 16 < 11)
		do_take(world, reader, choice % 16 == 7);
	else if (choice % 16 < 14)
		do_release(world, reader, index);
	else if (choice % 16 == 14)
		do_describe(world, reader);
	else
		do_reclaim_reader(world, reader, index);
	frames_settle(world);
}

static void step(struct world *world, struct input *input)
{
	unsigned int choice = take(input, 1), argument = take(input, 1);
	struct region_pool *pool = &world->members[choice / 16 % MEMBERS];
	bool cached = pool == world->members && choice % 2;
	uint32_t index = argument % pool->view.max_count;

	if (pool->view.stream && choice >= 128) {
		step_frames(world, choice, argument);
		return;
	}
	switch (choice % 16) {
	case 0 ... 3:
		do_get(world, pool, cached);
		break;
	case 4 ... 7:
		do_put(world, pool, index, cached);
		break;
	case 8 ... 9:
		do_offer(world, pool, index);
		break;
	case 10:
		do_adopt(world, pool, index);
		break;
	case 11:
		do_reclaim(world, pool, index, false);
		break;
	case 12:
		expect(world, !region_pool_grow(pool, index + 1));
		break;
	case 13:
		expect(world, !region_pool_cache_flush(world->cache));
		break;
	case 14:
		do_census(world, pool);
		break;
	default:
		vandalise(world, input);
	}
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	struct input input = { data, size };
	struct region_pool_config config = { 0 };
	struct world world = { 0 };
	struct region_pool *pool;
	unsigned int i;

	config.buffer_size = 1 + take(&input, 1);
	config.align = 2U << take(&input, 1) % 3;
	config.max_count = 1 + take(&input, 1) % MAX_BUFFERS;
	config.count = 1 + take(&input, 1) % config.max_count;
	config.flags = take(&input, 1) % 2 ? REGION_POOL_READERS : 0;
	world.bytes = region_pool_bytes(&config);
	/* Aligned so that the header is at its start. */
	if (posix_memalign((void **)&world.memory, 64, world.bytes) ||
	    region_pool_init(world.memory, world.bytes, &config, &pool))
		abort();
	/* Runs must repeat. */
	pool->view.header->salt = 0;
	pool->view.salt = 0;
	for (i = 0; i < READERS; i++) {
		world.readers[i].pool = *pool;
		region_view_assign(&world.readers[i].pool.view, MEMBERS + i + 1);
	}
	for (i = 0; i < MEMBERS; i++) {
		world.members[i] = *pool;
		region_view_assign(&world.members[i].view, i + 1);
	}
	if (region_pool_cache_create(world.members, 1 + take(&input, 1) % 8, &world.cache))
		abort();

	while (input.left)
		step(&world, &input);

	region_pool_cache_destroy(world.cache);
	region_pool_leave(pool);
	free(world.memory);
	return 0;
}
