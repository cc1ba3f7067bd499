// SPDX-License-Identifier: MIT
/*
 * The default heap: TLSF blocks in chunks from a source.
 *
 * Splitting and merging are most of the cost of a small object, so a few freed
 * blocks of each small size wait in a cache, still in use as far as TLSF knows.
 * The cache is emptied before the heap grows, refuses or returns a chunk. Its
 * fixed size keeps the time of those calls bounded.
 */
#include <errno.h>
#include <pthread.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include <region-heap.h>

#include "span.h"

#if __has_include("sys/single_threaded.h")
#include <sys/single_threaded.h>
#define single_threaded()	__libc_single_threaded
#else
#define single_threaded()	false
#endif

#define CACHE_MAX_BLOCK	((size_t)1024)
#define CACHE_SIZES	(CACHE_MAX_BLOCK / TLSF_ALIGN + 1)
#define CACHE_DEPTH	32

#define MIN_CHUNK_SIZE	((size_t)1024)

struct cached_block {
	void *block;
	struct span *span;
};

struct default_heap {
	struct region_heap heap;
	struct region_source *source;	/* or NULL; never called with the lock held */

	pthread_mutex_t lock;		/* for all that follows, and for the spans */
	size_t chunk_size;
	size_t allocated;
	size_t consumed;
	size_t objects;
	size_t chunks;
	struct span *spare;		/* the last chunk kept empty; it may have filled since */
	unsigned int cache_count[CACHE_SIZES];
	struct cached_block cache[CACHE_SIZES][CACHE_DEPTH];
	struct tlsf tlsf;
	struct span_index spans;
};

static struct default_heap *to_default(struct region_heap *heap)
{
	return container_of(heap, struct default_heap, heap);
}

/* A process with one thread needs no lock, and nothing we do under it starts another. */
static bool heap_lock(struct default_heap *heap)
{
	if (single_threaded())
		return false;
	pthread_mutex_lock(&heap->lock);
	return true;
}

static void heap_unlock(struct default_heap *heap, bool locked)
{
	if (locked)
		pthread_mutex_unlock(&heap->lock);
}

static void cache_flush(struct default_heap *heap)
{
	for (size_t i = 0; i < CACHE_SIZES; i++)
		while (heap->cache_count[i])
			region_tlsf_free(&heap->tlsf, heap->cache[i][--heap->cache_count[i]].block);
}

static int span_attach(struct default_heap *heap, struct span *span)
{
	int ret = region_span_insert(&heap->spans, span);

	if (ret)
		return ret;
	heap->allocated += span->chunk.length;
	heap->chunks += span->kind != SPAN_DONATED;
	if (span->kind == SPAN_LARGE) {
		heap->consumed += span->chunk.length;
		heap->objects++;
	} else {
		region_tlsf_add(&heap->tlsf, span->chunk.base, span->chunk.length);
	}
	return 0;
}

/* Forget a large span or an empty chunk, for span_free() once the lock is dropped. */
static struct span *span_detach(struct default_heap *heap, struct span *span)
{
	if (span->kind == SPAN_LARGE) {
		heap->consumed -= span->chunk.length;
		heap->objects--;
	} else {
		cache_flush(heap);
		region_tlsf_remove(&heap->tlsf, span->chunk.base);
	}
	heap->allocated -= span->chunk.length;
	heap->chunks--;
	region_span_remove(&heap->spans, span);
	return span;
}

static struct span *span_from_source(struct default_heap *heap, enum span_kind kind, size_t length)
{
	struct region_chunk chunk;
	struct span *span;

	if (!heap->source || region_source_get(heap->source, length, &chunk))
		return NULL;
	span = region_span_new(kind, &chunk);
	if (!span)
		heap->source->ops->put(heap->source, &chunk);
	return span;
}

static void span_free(struct default_heap *heap, struct span *span)
{
	if (span && span->kind != SPAN_DONATED)
		heap->source->ops->put(heap->source, &span->chunk);
	free(span);
}

/* Make @span the spare chunk. Returns the previous one if that has to be freed. */
static struct span *spare_replace(struct default_heap *heap, struct span *span)
{
	struct span *old = heap->spare;

	heap->spare = span;
	return old && old != span && !old->objects ? span_detach(heap, old) : NULL;
}

static void default_trim(struct region_heap *base)
{
	struct default_heap *heap = to_default(base);
	bool locked = heap_lock(heap);
	struct span *spare = spare_replace(heap, NULL);

	heap_unlock(heap, locked);
	span_free(heap, spare);
}

static inline void *block_set_live(struct default_heap *heap, struct span *span, void *block,
				   size_t size)
{
	*span_word(span, block) |= span_bit(span, block);
	span->objects++;
	heap->objects++;
	heap->consumed += size;
	return block;
}

static inline void block_set_dead(struct default_heap *heap, struct span *span, void *block,
				  size_t size)
{
	*span_word(span, block) &= ~span_bit(span, block);
	span->objects--;
	heap->objects--;
	heap->consumed -= size;
}

static inline void *cache_take(struct default_heap *heap, size_t size)
{
	struct cached_block *entry;
	size_t i = size / TLSF_ALIGN;

	if (size > CACHE_MAX_BLOCK || !heap->cache_count[i])
		return NULL;
	entry = &heap->cache[i][--heap->cache_count[i]];
	return block_set_live(heap, entry->span, entry->block, size);
}

static inline bool cache_put(struct default_heap *heap, struct span *span, void *block, size_t size)
{
	size_t i = size / TLSF_ALIGN;

	if (size > CACHE_MAX_BLOCK || heap->cache_count[i] == CACHE_DEPTH)
		return false;
	heap->cache[i][heap->cache_count[i]++] = (struct cached_block){ block, span };
	return true;
}

/* Allocate from the memory that the heap has. */
static inline void *block_alloc(struct default_heap *heap, size_t size, size_t align)
{
	void *block = region_tlsf_alloc(&heap->tlsf, size, align);

	if (unlikely(!block)) {
		cache_flush(heap);
		block = region_tlsf_alloc(&heap->tlsf, size, align);
		if (!block)
			return NULL;
	}
	return block_set_live(heap, span_find(&heap->spans, block), block, tlsf_block_size(block));
}

/* Allocate from a new chunk: a whole one, or the largest half, quarter ... to be had. */
static void *block_alloc_grow(struct default_heap *heap, size_t size, size_t align, size_t length)
{
	size_t least = tlsf_size_aligned(size, align) + TLSF_ALIGN;
	struct span *span, *unused;
	void *block = NULL;
	bool locked;

	/* An empty chunk was too short for this block, and may be in the way of a longer one. */
	default_trim(&heap->heap);
	for (;; length /= 2) {
		span = span_from_source(heap, SPAN_CHUNK, max_size(length, least));
		if (span)
			break;
		if (!heap->source || length <= max_size(least, heap->source->granule))
			return NULL;
	}

	locked = heap_lock(heap);
	unused = span;
	if (!span_attach(heap, span)) {
		block = block_alloc(heap, size, align);
		/* Another thread may have freed a better block meanwhile. */
		unused = span->objects ? NULL : spare_replace(heap, span);
	}
	heap_unlock(heap, locked);
	span_free(heap, unused);
	return block;
}

static void *large_alloc(struct default_heap *heap, size_t bytes, size_t align)
{
	size_t given = min_size(heap->source->granule, sysconf(_SC_PAGESIZE));
	size_t length = max_size(bytes, 1) + align - min_size(align, given);
	struct span *span = span_from_source(heap, SPAN_LARGE, length);
	void *object;
	bool locked;
	int ret;

	if (!span) {
		default_trim(&heap->heap);
		span = span_from_source(heap, SPAN_LARGE, length);
		if (!span)
			return NULL;
	}
	object = (char *)span->chunk.base + padding_for(span->chunk.base, align);
	span->large = object;

	locked = heap_lock(heap);
	ret = span_attach(heap, span);
	heap_unlock(heap, locked);
	if (ret) {
		span_free(heap, span);
		return NULL;
	}
	return object;
}

static bool is_large(const struct default_heap *heap, size_t bytes)
{
	return heap->source && bytes > heap->chunk_size / 4;
}

static noinline void *alloc_slow(struct default_heap *heap, size_t bytes, size_t align,
				 unsigned int flags)
{
	size_t size = tlsf_size_for(bytes), chunk_size;
	void *ptr = NULL;
	bool locked, large;

	if (bytes > SIZE_LIMIT || align > SIZE_LIMIT)
		return NULL;

	locked = heap_lock(heap);
	chunk_size = heap->chunk_size;
	large = is_large(heap, max_size(bytes, align));
	if (large) {
		heap_unlock(heap, locked);
		ptr = large_alloc(heap, bytes, align);
		if (ptr)
			return ptr;	/* a new chunk is zero already */
		locked = heap_lock(heap);
	}
	if (align == TLSF_ALIGN)
		ptr = cache_take(heap, size);
	if (!ptr)
		ptr = block_alloc(heap, size, align);
	heap_unlock(heap, locked);

	if (!ptr && !large)
		ptr = block_alloc_grow(heap, size, align, chunk_size);
	if (ptr && (flags & REGION_HEAP_ZERO))
		memset(ptr, 0, bytes);
	return ptr;
}

static void *default_alloc(struct region_heap *base, size_t bytes, size_t align, unsigned int flags)
{
	struct default_heap *heap = to_default(base);
	void *ptr = NULL;

	if (single_threaded() && bytes <= min_size(CACHE_MAX_BLOCK, heap->chunk_size / 4) &&
	    align == TLSF_ALIGN && !flags)
		ptr = cache_take(heap, tlsf_size_for(bytes));
	return likely(ptr) ? ptr : alloc_slow(heap, bytes, align, flags);
}

/* Check that @ptr is a live object, and find its span. */
static inline int object_find(struct default_heap *heap, const void *ptr, struct span **span)
{
	*span = span_find(&heap->spans, ptr);
	if (!*span)
		return -EFAULT;
	return span_has_block(*span, ptr) || ptr == (*span)->large ? 0 : -EINVAL;
}

static size_t object_size(const struct span *span, const void *ptr)
{
	if (span->kind == SPAN_LARGE)
		return span->chunk.length - span_offset(span, ptr);
	return tlsf_block_size(ptr) - TLSF_HEADER;
}

static inline void block_free(struct default_heap *heap, struct span *span, void *block)
{
	size_t size = tlsf_block_size(block);

	block_set_dead(heap, span, block, size);
	if (!cache_put(heap, span, block, size))
		region_tlsf_free(&heap->tlsf, block);
}

static noinline int dispose_slow(struct default_heap *heap, void *ptr)
{
	struct span *span, *unused = NULL;
	bool locked = heap_lock(heap);
	int ret = object_find(heap, ptr, &span);

	if (!ret && span->kind == SPAN_LARGE) {
		unused = span_detach(heap, span);
	} else if (!ret) {
		block_free(heap, span, ptr);
		if (!span->objects && span->kind == SPAN_CHUNK)
			unused = spare_replace(heap, span);
	}
	heap_unlock(heap, locked);
	if (unused)
		span_free(heap, unused);
	return ret;
}

static int default_dispose(struct region_heap *base, void *ptr)
{
	struct default_heap *heap = to_default(base);
	struct span *span;

	if (!single_threaded())
		return dispose_slow(heap, ptr);
	span = span_guess(&heap->spans, ptr);
	if (unlikely(!span_contains(span, ptr) || span->objects <= 1 || !span_has_block(span, ptr)))
		return dispose_slow(heap, ptr);
	block_free(heap, span, ptr);
	return 0;
}

static bool object_resize(struct default_heap *heap, struct span *span, void *ptr, size_t bytes)
{
	size_t size = object_size(span, ptr);

	/* A large object moves when that would give back half of its chunk. */
	if (span->kind == SPAN_LARGE)
		return bytes <= size && bytes > size / 2;

	if (bytes > SIZE_LIMIT || (bytes > size && is_large(heap, bytes)) ||
	    !region_tlsf_resize(&heap->tlsf, ptr, tlsf_size_for(bytes)))
		return false;
	heap->consumed += object_size(span, ptr) - size;
	return true;
}

static int default_resize(struct region_heap *base, void *ptr, size_t bytes)
{
	struct default_heap *heap = to_default(base);
	bool locked = heap_lock(heap);
	struct span *span;
	int ret = object_find(heap, ptr, &span);

	if (!ret && !object_resize(heap, span, ptr, bytes))
		ret = -ENOSPC;
	heap_unlock(heap, locked);
	return ret;
}

static int default_lookup(struct region_heap *base, const void *ptr,
			  struct region_heap_object *object)
{
	struct default_heap *heap = to_default(base);
	bool locked = heap_lock(heap);
	struct span *span;
	int ret = object_find(heap, ptr, &span);

	if (!ret) {
		object->size = object_size(span, ptr);
		object->offset = span_offset(span, ptr);
		object->chunk = span->chunk;
	}
	heap_unlock(heap, locked);
	return ret;
}

static int default_use(struct region_heap *base, void *start, size_t size)
{
	struct region_chunk interval = { .base = start, .length = size };
	struct default_heap *heap = to_default(base);
	struct span *span;
	bool locked;
	int ret;

	if (!region_tlsf_fits(start, size))
		return -ENOSPC;
	span = region_span_new(SPAN_DONATED, &interval);
	if (!span)
		return -ENOMEM;

	locked = heap_lock(heap);
	ret = span_attach(heap, span);
	heap_unlock(heap, locked);
	if (ret)
		span_free(heap, span);
	return ret;
}

static void default_status(struct region_heap *base, struct region_heap_status *status)
{
	struct default_heap *heap = to_default(base);
	bool locked = heap_lock(heap);

	status->allocated = heap->allocated;
	status->consumed = heap->consumed;
	status->chunk_size = heap->chunk_size;
	status->objects = heap->objects;
	status->chunks = heap->chunks;
	heap_unlock(heap, locked);
}

static ssize_t default_chunk_size(struct region_heap *base, size_t size)
{
	struct default_heap *heap = to_default(base);
	size_t granule = heap->source ? heap->source->granule : TLSF_ALIGN;
	bool locked;

	if (size > SIZE_LIMIT)
		return -EINVAL;
	locked = heap_lock(heap);
	if (size)
		heap->chunk_size = round_up(max_size(size, MIN_CHUNK_SIZE), granule);
	size = heap->chunk_size;
	heap_unlock(heap, locked);
	return (ssize_t)size;
}

static void default_destroy(struct region_heap *base)
{
	struct default_heap *heap = to_default(base);
	struct span *span;

	while ((span = region_span_index_any(&heap->spans))) {
		region_span_remove(&heap->spans, span);
		span_free(heap, span);
	}
	pthread_mutex_destroy(&heap->lock);
	region_handle_free(heap, sizeof(*heap));
}

static const struct region_heap_ops default_ops = {
	.size = sizeof(default_ops),
	.alloc = default_alloc,
	.dispose = default_dispose,
	.use = default_use,
	.status = default_status,
	.chunk_size = default_chunk_size,
	.lookup = default_lookup,
	.resize = default_resize,
	.trim = default_trim,
	.destroy = default_destroy,
};

int region_heap_create(struct region_source *source, struct region_heap **result)
{
	struct default_heap *heap;

	if (source && !region_source_is_valid(source))
		return -EINVAL;
	heap = region_handle_alloc(source, sizeof(*heap));
	if (!heap)
		return -ENOMEM;

	region_heap_init(&heap->heap, &default_ops);
	heap->source = source;
	pthread_mutex_init(&heap->lock, NULL);
	region_span_index_init(&heap->spans);
	default_chunk_size(&heap->heap, DEFAULT_CHUNK_SIZE);
	*result = &heap->heap;
	return 0;
}
