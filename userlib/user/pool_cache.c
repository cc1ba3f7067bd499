// SPDX-License-Identifier: MIT
/*
 * Per-thread caches: all but the inline paths in region-pool.h.
 *
 * A cache has two pages.  The second is the public struct, which the kernel
 * wipes in a forked child, so that the child never sees the parent's buffers and
 * the inline paths need no test for a fork.  The first survives, and says how to
 * set the second up again.
 */
#include <sys/mman.h>

#include "pool.h"

/* Lies just before the public struct. */
struct cache_origin {
	struct region_pool *pool;
	unsigned int capacity;
};

_Static_assert(sizeof(struct region_pool_cache) <= 4096, "a cache must fit in any page");

static struct cache_origin *cache_origin(struct region_pool_cache *cache)
{
	return (struct cache_origin *)cache - 1;
}

/* Set the cache up if this process has not used it yet. */
static struct region_pool *cache_open(struct region_pool_cache *cache)
{
	const struct cache_origin *origin = cache_origin(cache);
	const struct region_pool_view *view = &origin->pool->view;

	if (unlikely(!cache->capacity)) {
		cache->buffers = view->buffers;
		cache->slots = view->slots;
		cache->buffer_size = view->buffer_size;
		cache->inverse = view->inverse;
		cache->shift = view->shift;
		cache->max_count = view->max_count;
		cache->held = view->held;
		cache->capacity = origin->capacity;
		__atomic_store_n(&origin->pool->cached_by, getpid(), __ATOMIC_RELAXED);
	}
	return origin->pool;
}

/* Nobody else writes the slot of a buffer that is held or cached. */
static void cache_mark(struct region_pool_cache *cache, uint32_t index, unsigned int kind)
{
	__u64 *word = &cache->slots[index].state;

	pool_store64(word, (pool_load64(word) & ~(__u64)REGION_SLOT_KIND) | kind);
}

static uint32_t cache_batch(const struct region_pool_cache *cache)
{
	return (cache->capacity + 1) / 2;
}

/* Return the @count buffers that have lain longest. */
static int cache_drain(struct region_pool_cache *cache, uint32_t count)
{
	struct region_pool *pool = cache_origin(cache)->pool;
	uint32_t done;
	int err = 0;

	for (done = 0; done < count; done++) {
		uint32_t index = cache->indices[done];

		cache_mark(cache, index, REGION_SLOT_HELD);
		err = region_view_put(&pool->view, region_view_buffer(&pool->view, index));
		if (err) {
			cache_mark(cache, index, REGION_SLOT_CACHED);
			break;
		}
	}
	cache->count -= done;
	memmove(cache->indices, cache->indices + done, cache->count * sizeof(cache->indices[0]));
	/* These buffers were ours, so any refusal means that the slots were overwritten. */
	return err ? -EUCLEAN : 0;
}

int region_pool_cache_create(struct region_pool *pool, unsigned int capacity,
			     struct region_pool_cache **cache)
{
	size_t page = pool_page_size();
	char *pages;

	if (!capacity)
		return -EINVAL;
	if (capacity > REGION_POOL_CACHE_MAX)
		return -EOVERFLOW;

	pages = mmap(NULL, 2 * page, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
	if (pages == MAP_FAILED)
		return -errno;
	if (madvise(pages + page, page, MADV_WIPEONFORK)) {
		int err = -errno;

		munmap(pages, 2 * page);
		return err;
	}

	*cache = (struct region_pool_cache *)(pages + page);
	*cache_origin(*cache) = (struct cache_origin){ .pool = pool, .capacity = capacity };
	return 0;
}

int region_pool_cache_flush(struct region_pool_cache *cache)
{
	return cache_drain(cache, cache->count);
}

void region_pool_cache_destroy(struct region_pool_cache *cache)
{
	size_t page = pool_page_size();

	if (!cache)
		return;
	region_pool_cache_flush(cache);
	munmap((char *)cache - page, 2 * page);
}

int region_pool_cache_refill(struct region_pool_cache *cache)
{
	struct region_pool *pool = cache_open(cache);
	void *buffers[REGION_POOL_CACHE_MAX / 2];
	int got;

	if (cache->count)
		return 0;
	got = region_pool_get_bulk(pool, buffers, cache_batch(cache));
	if (got < 0)
		return got;

	/* Backwards, so that they leave the cache in the order that they left the pool. */
	while (got--) {
		uint32_t index = region_view_index(&pool->view, buffers[got]);

		cache_mark(cache, index, REGION_SLOT_CACHED);
		cache->indices[cache->count++] = index;
	}
	return 0;
}

int region_pool_cache_spill(struct region_pool_cache *cache, void *buffer)
{
	struct region_pool *pool = cache_open(cache);
	unsigned long index = region_view_index(&pool->view, buffer);

	/* The pool knows why to refuse it, or how to withdraw an offer. */
	if (index >= cache->max_count ||
	    (pool_load64(&cache->slots[index].state) & POOL_KIND_AND_HOLDER) != cache->held)
		return region_pool_put(pool, buffer);

	if (cache->count == cache->capacity) {
		int err = cache_drain(cache, cache_batch(cache));

		if (err)
			return err;
	}
	cache_mark(cache, index, REGION_SLOT_CACHED);
	cache->indices[cache->count++] = index;
	return 0;
}
