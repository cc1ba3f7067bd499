// SPDX-License-Identifier: GPL-2.0-only
/*
 * The life of a pool: making it in a region or in the caller's memory, and
 * growing it.
 */
#include <linux/cache.h>
#include <linux/export.h>
#include <linux/random.h>
#include <linux/sizes.h>
#include <linux/slab.h>

#include "pool.h"

/* No smaller than the lines that a DMA sync works on; arm64 allows for 128 bytes. */
#define ISOLATION	max(128, L1_CACHE_BYTES)

/* Nobody else can reach @memory yet, and its control area is zero. */
static void pool_state_format(struct region_pool_state *state, void *memory)
{
	region_shape_format(&state->shape, memory, get_random_u64());
	region_view_init(&state->view, &state->shape, memory, 0);
	state->view.count = &state->shape.count;
	state->getters.flag = &state->view.header->waiting;
	if (state->view.stream)
		state->readers.flag = &state->view.stream->waiting;
}

ssize_t region_pool_bytes(const struct region_pool_config *config)
{
	return region_shape_bytes_anywhere(config);
}
EXPORT_SYMBOL_GPL(region_pool_bytes);

static void pool_clear(void *memory, size_t length)
{
	size_t done;

	for (done = 0; done < length; done += SZ_1M) {
		memset(memory + done, 0, min_t(size_t, length - done, SZ_1M));
		cond_resched();
	}
}

struct region_pool *region_pool_init(void *memory, size_t length,
				     const struct region_pool_config *config)
{
	struct region_pool_state *state;
	struct region_pool_shape shape;
	struct region_pool *pool;
	int err;

	err = region_shape_from_memory(&shape, config, &memory, length);
	if (err)
		return ERR_PTR(err);
	state = region_pool_state_new(&shape);
	if (!state)
		return ERR_PTR(-ENOMEM);
	pool = region_pool_add_member(state, "", NULL);
	if (IS_ERR(pool)) {
		region_pool_state_free(state);
		return pool;
	}

	/* Only now that nothing can fail is the caller's memory written. */
	pool_clear(memory, shape.buffers_offset);
	pool_state_format(state, memory);
	pool->view = state->view;
	region_view_assign(&pool->view, POOL_SOLE_MEMBER);
	return pool;
}
EXPORT_SYMBOL_GPL(region_pool_init);

/* Complete the caller's placement with what the pool's shape decides. */
static int pool_request(struct region_request *request, const struct region_pool_shape *shape,
			const struct region_area *area)
{
	u64 most = region_shape_bytes(shape, shape->max_count);

	if (request->length || request->max_length || request->mode || request->info ||
	    request->flags & (REGION_ALLOC_LARGEST | REGION_ALLOC_GROW_ON_TOUCH) ||
	    request->align & (request->align - 1))
		return -EINVAL;
	/* Atomic operations need cached memory, whatever the area's default. */
	if (!(region_area_features(area) & REGION_FEATURE_POOLS) ||
	    request->flags & (REGION_ALLOC_WRITECOMBINE | REGION_ALLOC_UNCACHED))
		return -EOPNOTSUPP;
	request->flags |= REGION_ALLOC_CACHED;
	/* Placement aligns addresses, so within a page the pointers have to agree with those. */
	if (offset_in_page((uintptr_t)area->backing->vaddr ^ area->backing->base) &
	    (max(shape->align, 8U) - 1))
		return -EINVAL;

	request->length = region_shape_bytes(shape, shape->count);
	request->capacity = min(request->capacity, most);
	if (shape->max_count > shape->count) {
		request->mode = REGION_MODE_FORWARD;
		request->max_length = most;
	}
	if (shape->align > region_bytes(area, 1))
		request->align = max_t(u64, request->align, shape->align);
	return 0;
}

/*
 * Start the buffers on a cache line of their own. Otherwise, invalidating the
 * first for a device could discard changes to the last slots.
 *
 * Members work out the buffers' offset from the number of slots, and refuse a
 * header that says anything else. So the padding is made of spare slots, which
 * we never let the pool grow into. The two limits that members check can leave
 * no room for those: the number of slots, and the bytes that as many buffers
 * would take, which must fit in a 32-bit member's long if they did before.
 */
static void pool_isolate_buffers(struct region_pool_shape *shape)
{
	unsigned long offset = ALIGN(shape->buffers_offset, ISOLATION);
	u64 slots = (offset - sizeof(struct region_pool_header)) / sizeof(struct region_pool_slot);
	u64 limit = S32_MAX - PAGE_SIZE;

	if (offset == shape->buffers_offset || slots > REGION_POOL_MAX_BUFFERS)
		return;
	if (region_shape_bytes(shape, shape->max_count) <= limit &&
	    offset + slots * shape->buffer_size > limit)
		return;
	shape->slots = slots;
	shape->buffers_offset = offset;
}

/* Make a pool, and return a handle on its region that is yet to be installed; or an ERR_PTR(). */
struct region_handle *region_pool_create_prepare(struct region_client *client,
						 const struct region_pool_config *config,
						 const struct region_request *request)
{
	struct region_request full = {};
	struct region_pool_state *state;
	struct region_pool_shape shape;
	struct region *region;
	void *memory;
	int err;

	if (request)
		full = *request;
	err = region_shape_from_config(&shape, config);
	if (err)
		return ERR_PTR(err);
	/* In a pool with readers, this starts the buffers on a page and leaves nothing to pad. */
	region_shape_manage(&shape);
	pool_isolate_buffers(&shape);
	err = pool_request(&full, &shape, client->area);
	if (err)
		return ERR_PTR(err);

	state = region_pool_state_new(&shape);
	if (!state)
		return ERR_PTR(-ENOMEM);
	region = region_create(client, &full);
	if (IS_ERR(region)) {
		region_pool_state_free(state);
		return ERR_CAST(region);
	}

	/* With room to grow, so that drivers' pointers stay valid. */
	memory = region_backing_map(client->area->backing, region_offset(region),
				    region_bytes(client->area, region_range_size(region->span.extent)),
				    REGION_CACHED);
	if (!memory) {
		region_put(region);
		region_pool_state_free(state);
		return ERR_PTR(-ENOMEM);
	}
	state->region = region;
	region->free_pool_hook = region_pool_state_free;
	if (!region_area_clears(client->area))
		pool_clear(memory, shape.buffers_offset);
	pool_state_format(state, memory);
	/* Pairs with pool_find(): the region can already be found by its offset. */
	smp_store_release(&region->pool, state);

	return region_handle_prepare(client, region, 0);
}

int region_pool_create(struct region_client *client, const struct region_pool_config *config,
		       const struct region_request *request, struct region_info *info)
{
	struct region_handle *handle = region_pool_create_prepare(client, config, request);

	if (IS_ERR(handle))
		return PTR_ERR(handle);
	region_handle_install(handle, info);
	return 0;
}
EXPORT_SYMBOL_GPL(region_pool_create);

static int pool_extend(struct region *region, u64 bytes)
{
	struct region_range used;
	int err;

	err = mutex_lock_killable(&region->lock);
	if (err)
		return err;
	used = region->span.used;
	used.end = used.start + region_units(region->area, bytes);
	if (used.end > region->span.used.end)
		err = region_grow(region, used, false);
	mutex_unlock(&region->lock);
	return err;
}

/* The new buffers' slots are zero, and so already end the free list. */
int region_pool_grow(struct region_pool *pool, u32 count)
{
	struct region_pool_state *state = pool->state;
	int err;

	if (count > state->shape.max_count)
		return -EOVERFLOW;
	if (state->region) {
		err = pool_extend(state->region, region_shape_bytes(&state->shape, count));
		if (err)
			return err;
	}

	mutex_lock(&state->lock);
	if (count > state->shape.count) {
		/* Ours first, so that we accept every buffer that a program can get. */
		pool_store32(&state->shape.count, count);
		pool_store32(&state->view.header->count, count);
	}
	mutex_unlock(&state->lock);
	region_sleepers_wake(&state->getters);
	return 0;
}
EXPORT_SYMBOL_GPL(region_pool_grow);
