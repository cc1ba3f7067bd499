// SPDX-License-Identifier: MIT
/* The library's storages: chunks, the window, when to collect, and running out. */
#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "space.h"
#include "stock.h"

#define MIN_CHUNK_SIZE	((size_t)4 * REGION_OBJECT_LARGE)
#define DEFAULT_RESERVE	((size_t)256 << 10)

/*
 * No large object fits in a window, so the inline code need not test for one. It is
 * also short enough for region_storage_take() to have prefetched the next.
 */
#define WINDOW_SIZE	((size_t)2048)

/* A need for memory, and how to try to meet it. @all permits using the room for copying. */
struct need {
	int (*meet)(struct space *space, const struct need *need, bool all);
	size_t bytes;
	const struct region_chunk_request *request;	/* for a stack */
	struct region_chunk *chunk;			/* for a stack */
};

static struct space *to_space(struct region_storage *storage)
{
	return container_of(storage, struct space, storage);
}

static int chunk_new(struct space *space, size_t length, struct space_chunk **result)
{
	struct space_chunk *chunk = calloc(1, sizeof(*chunk));
	int ret = chunk ? region_chunk_get(space->source, length, &chunk->memory) : -ENOMEM;

	if (ret) {
		free(chunk);
		return ret;
	}
	chunk->wanted = space->chunk_size;
	space->allocated += chunk->memory.length;
	*result = chunk;
	return 0;
}

/* Give a chunk, which is on no list, back to the source. */
void region_space_release(struct space *space, struct space_chunk *chunk)
{
	space->allocated -= chunk->memory.length;
	space->source->ops->put(space->source, &chunk->memory);
	free(chunk);
}

static void empty_push(struct space *space, struct space_chunk *chunk)
{
	space->empty_bytes += chunk->memory.length;
	chunk_push(&space->empty, chunk);
}

static struct space_chunk *empty_pop(struct space *space)
{
	space->empty_bytes -= space->empty->memory.length;
	return chunk_pop(&space->empty);
}

/* Give back empty chunks, for as long as @keep bytes of them remain. */
static void empty_trim(struct space *space, size_t keep)
{
	while (space->empty && space->empty_bytes - space->empty->memory.length >= keep)
		region_space_release(space, empty_pop(space));
}

/* Add an empty chunk: a whole one, or the largest half, quarter ... to be had. */
static int empty_grow(struct space *space)
{
	struct space_chunk *chunk;
	int ret;

	for (size_t length = space->chunk_size;; length /= 2) {
		ret = chunk_new(space, max_size(length, MIN_CHUNK_SIZE), &chunk);
		if (!ret)
			empty_push(space, chunk);
		if (!ret || length <= MIN_CHUNK_SIZE)
			return ret;
	}
}

/* Take a chunk for small objects, if @keep bytes of empty ones can be left. */
int region_space_take(struct space *space, size_t keep, struct space_chunk **chunk)
{
	while (!space->empty || space->empty_bytes - space->empty->memory.length < keep) {
		int ret = empty_grow(space);

		if (ret)
			return ret;
	}
	*chunk = empty_pop(space);
	(*chunk)->top = (*chunk)->memory.base;
	return 0;
}

/* Take back a chunk, which is on no list, whose small objects have all gone. */
void region_space_recycle(struct space *space, struct space_chunk *chunk)
{
	if (chunk->wanted == space->chunk_size)
		empty_push(space, chunk);
	else
		region_space_release(space, chunk);
}

/*
 * The empty chunks to hold for the next collection to copy into. It is a guess: a
 * collection that needs more, and finds the source empty, is only slower.
 */
static size_t copy_room(const struct space *space)
{
	if (!space->storage.ops->collect)
		return 0;
	return space->survived_small + space->fresh / 4;
}

static size_t budget_left(const struct space *space)
{
	return space->budget - min_size(space->budget, space->fresh);
}

/* The window is closed whenever the lists of chunks change or objects move. */
static void window_close(struct space *space)
{
	size_t left = __atomic_exchange_n(&space->storage.left, 0, __ATOMIC_ACQUIRE);

	if (left) {
		space->used->top -= left;
		space->fresh -= left;
	}
}

static void window_open(struct space *space)
{
	struct space_chunk *chunk = space->used;
	size_t length;

	if (!chunk)
		return;
	length = min_size(WINDOW_SIZE, chunk_end(chunk) - chunk->top);
	/* With no budget every allocation collects, so no window may outlast being disabled. */
	if (space->storage.ops->collect && (!space->storage.state->disabled || !space->budget))
		length = min_size(length, budget_left(space) & ~(size_t)(REGION_OBJECT_ALIGN - 1));

	memset(chunk->top, 0, length);
	chunk->top += length;
	space->fresh += length;
	space->storage.end = chunk->top;
	/* A signal handler that sees the new length sees the new end and the zeros. */
	__atomic_store_n(&space->storage.left, length, __ATOMIC_RELEASE);
}

/* Collect from inside an allocation. Handlers may allocate, and so open the window. */
static int collect(struct space *space)
{
	int ret = region_storage_collect(&space->storage);

	window_close(space);
	return ret;
}

static bool has_room(const struct space *space, size_t bytes)
{
	return space->used && (size_t)(chunk_end(space->used) - space->used->top) >= bytes;
}

static int meet_small(struct space *space, const struct need *need, bool all)
{
	struct space_chunk *chunk;
	int ret;

	if (has_room(space, need->bytes))
		return 0;
	ret = region_space_take(space, all ? 0 : copy_room(space), &chunk);
	if (!ret)
		chunk_push(&space->used, chunk);
	return ret;
}

static int meet_large(struct space *space, const struct need *need, bool all)
{
	struct space_chunk *chunk;
	int ret;

	if (need->bytes > SIZE_LIMIT)
		return -EOVERFLOW;
	if (all)
		empty_trim(space, 0);
	ret = chunk_new(space, need->bytes, &chunk);
	if (!ret)
		chunk_push(&space->large, chunk);
	return ret;
}

static int meet_stack(struct space *space, const struct need *need, bool all)
{
	if (all)
		empty_trim(space, 0);
	return region_chunk_request(space->source, need->request, need->chunk);
}

/* Set the reserve aside again once memory has come back, so that the event fires again. */
static void reserve_restore(struct space *space)
{
	if (space->reserve || space->raising)
		return;
	if (space->empty_bytes >= space->reserve_size + MIN_CHUNK_SIZE)
		empty_trim(space, 0);
	chunk_new(space, space->reserve_size, &space->reserve);
}

static void reserve_open(struct space *space, size_t bytes, int refusal, int collected)
{
	struct region_cause collector = {
		.error = collected ? collected : -ENOMEM,
		.message = collected ? "no collection could run" : "a collection freed too little",
	};
	struct region_cause source = {
		.error = refusal,
		.message = "the source gave no more memory",
		.next = &collector,
	};
	struct region_event event = {
		.type = REGION_EVENT_OUT_OF_MEMORY,
		.size = bytes,
		.causes = &source,
	};

	empty_push(space, space->reserve);
	space->reserve = NULL;
	space->raising = true;
	region_storage_raise(&space->storage, &event);
	space->raising = false;
	window_close(space);
}

/* Meet a need by ever stronger means. The window is closed, before and after. */
static int obtain(struct space *space, const struct need *need)
{
	int ret, collected;

	reserve_restore(space);
	ret = need->meet(space, need, false);
	if (!ret || ret == -EINVAL || ret == -EOPNOTSUPP)
		return ret;

	/* Collect while there is room to copy into, unless so little is new that it cannot pay. */
	if (space->fresh <= space->survived / 4 && !need->meet(space, need, true))
		return 0;
	collected = collect(space);
	reserve_restore(space);
	if (!need->meet(space, need, false))
		return 0;
	ret = need->meet(space, need, true);
	if (!ret || !space->reserve)
		return ret;

	reserve_open(space, need->bytes, ret, collected);
	if (!need->meet(space, need, true))
		return 0;
	/* The handlers may have dropped roots. */
	collect(space);
	return need->meet(space, need, true);
}

static int space_alloc(struct region_storage *storage, size_t bytes, void **block)
{
	struct space *space = to_space(storage);
	bool large = bytes > REGION_OBJECT_LARGE;
	struct need need = { .meet = large ? meet_large : meet_small, .bytes = bytes };

	window_close(space);
	if (bytes > budget_left(space))
		collect(space);
	if (large || !has_room(space, bytes)) {
		int ret = obtain(space, &need);

		if (ret)
			return ret;
	}

	if (large) {
		*block = space->large->memory.base;
		space->large->top = (char *)*block + bytes;
	} else {
		*block = memset(space->used->top, 0, bytes);
		space->used->top += bytes;
	}
	space->fresh += bytes;
	window_open(space);
	return 0;
}

static int space_stack_get(struct region_storage *storage,
			   const struct region_chunk_request *request, struct region_chunk *chunk)
{
	struct space *space = to_space(storage);
	struct region_chunk_request rounded = *request;
	struct need need = { meet_stack, request->present, &rounded, chunk };
	int ret;

	if (request->length > SIZE_LIMIT)
		return -EINVAL;
	rounded.length = round_up(request->length, space->source->granule);
	rounded.present = round_up(request->present, space->source->granule);

	window_close(space);
	ret = obtain(space, &need);
	window_open(space);
	return ret;
}

static void space_stack_put(struct region_storage *storage, const struct region_chunk *chunk)
{
	struct region_source *source = to_space(storage)->source;

	source->ops->put(source, chunk);
}

static void space_collect(struct region_storage *storage)
{
	struct space *space = to_space(storage);
	size_t cycle;

	window_close(space);
	cycle = min_size(space->budget, max_size(space->fresh, space->chunk_size));
	region_space_collect(space);
	space->fresh = 0;
	/* Keep what another cycle like the last would only ask the source for again. */
	empty_trim(space, copy_room(space) + cycle + cycle / 2 + space->chunk_size);
	window_open(space);
}

static void space_trim(struct region_storage *storage)
{
	empty_trim(to_space(storage), 0);
}

static void space_status(struct region_storage *storage, struct region_storage_status *status)
{
	struct space *space = to_space(storage);

	status->allocated = space->allocated;
	status->consumed = space->survived + space->fresh - storage->left;
	status->chunk_size = space->chunk_size;
	status->budget = space->budget;
}

/* @size times 2 to the power of @exponent, or SIZE_MAX if that is more. */
static size_t scale(size_t size, int exponent)
{
	for (; exponent < 0; exponent++)
		size /= 2;
	for (; exponent > 0; exponent--)
		size = size > SIZE_MAX / 2 ? SIZE_MAX : size * 2;
	return size;
}

static void space_intensity(struct region_storage *storage, int intensity)
{
	struct space *space = to_space(storage);

	window_close(space);
	space->budget = scale(space->chunk_size, intensity);
	window_open(space);
}

static size_t chunk_size_for(const struct space *space, size_t size)
{
	return round_up(max_size(size, MIN_CHUNK_SIZE), space->source->granule);
}

static ssize_t space_chunk_size(struct region_storage *storage, size_t size)
{
	struct space *space = to_space(storage);

	if (size > SIZE_LIMIT)
		return -EINVAL;
	if (size) {
		space->chunk_size = chunk_size_for(space, size);
		space_trim(storage);
		space_intensity(storage, storage->state->intensity);
	}
	return (ssize_t)space->chunk_size;
}

static void space_destroy(struct region_storage *storage)
{
	struct space *space = to_space(storage);
	struct space_chunk *lists[] = { space->used, space->large, space->empty, space->reserve };

	for (size_t i = 0; i < sizeof(lists) / sizeof(lists[0]); i++)
		while (lists[i])
			region_space_release(space, chunk_pop(&lists[i]));
	region_handle_free(space, sizeof(*space));
}

#define SPACE_OPS					\
	.size = sizeof(struct region_storage_ops),	\
	.alloc = space_alloc,				\
	.stack_get = space_stack_get,			\
	.stack_put = space_stack_put,			\
	.status = space_status,				\
	.chunk_size = space_chunk_size,			\
	.intensity = space_intensity,			\
	.trim = space_trim,				\
	.destroy = space_destroy

static const struct region_storage_ops collected_ops = { SPACE_OPS, .collect = space_collect };
static const struct region_storage_ops uncollected_ops = { SPACE_OPS };

static int space_create(const struct region_storage_ops *ops, struct region_source *source,
			const struct region_storage_config *config, struct region_storage **result)
{
	static const struct region_storage_config defaults;
	struct space *space;
	int ret;

	if (!config)
		config = &defaults;
	if (!region_source_is_valid(source) || config->chunk_size > SIZE_LIMIT ||
	    config->reserve > SIZE_LIMIT ||
	    memcmp(config->reserved, defaults.reserved, sizeof(defaults.reserved)) != 0)
		return -EINVAL;
	space = region_handle_alloc(source, sizeof(*space));
	if (!space)
		return -ENOMEM;
	ret = region_storage_init(&space->storage, ops);
	if (ret) {
		region_handle_free(space, sizeof(*space));
		return ret;
	}

	space->source = source;
	space->chunk_size = chunk_size_for(space, config->chunk_size ?: DEFAULT_CHUNK_SIZE);
	space->reserve_size = chunk_size_for(space, config->reserve ?: DEFAULT_RESERVE);
	space->budget = space->chunk_size;
	ret = chunk_new(space, space->reserve_size, &space->reserve);
	if (!ret)
		ret = region_space_take(space, 0, &space->used);
	if (ret) {
		region_storage_destroy(&space->storage);
		return ret;
	}
	window_open(space);
	*result = &space->storage;
	return 0;
}

int region_storage_create(struct region_source *source, const struct region_storage_config *config,
			  struct region_storage **storage)
{
	return space_create(&collected_ops, source, config, storage);
}

int region_storage_create_uncollected(struct region_source *source,
				      const struct region_storage_config *config,
				      struct region_storage **storage)
{
	return space_create(&uncollected_ops, source, config, storage);
}
