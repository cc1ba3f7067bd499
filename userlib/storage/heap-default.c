// SPDX-License-Identifier: MIT
/* The default heap: TLSF blocks in chunks from a source. */
#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "heap-default.h"

#define MIN_CHUNK_SIZE	((size_t)1024)

/* Give TLSF a block that has no mark. */
static inline void block_merge(struct default_heap *heap, void *block, size_t size)
{
	heap->objects--;
	heap->consumed -= size;
	region_tlsf_free(&heap->tlsf, block);
}

/* Leave @count blocks in the bin of @class. */
static noinline void bin_shrink(struct default_heap *heap, size_t class, size_t count)
{
	struct bin *bin = &heap->bins[class];
	struct cached_block *first = bin->bottom + count, *entry;
	size_t size = class * TLSF_ALIGN;

	/* Merging mostly waits for memory, so ask for all of it at once. */
	for (entry = first; entry < bin->top; entry++)
		tlsf_prefetch(entry->block, size);
	for (entry = first; entry < bin->top; entry++)
		region_tlsf_prefetch_neighbour(entry->block);
	for (entry = first; entry < bin->top; entry++)
		block_merge(heap, entry->block, size);
	bin->top = first;
}

static void cache_flush(struct default_heap *heap)
{
	for (size_t class = 0; class < SPAN_CLASSES; class++)
		if (heap->bins[class].top != heap->bins[class].bottom)
			bin_shrink(heap, class, 0);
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

static struct span *span_obtain(struct default_heap *heap, enum span_kind kind, size_t length,
				bool *zeroed)
{
	struct region_chunk chunk;
	struct span *span;

	if (region_stock_get(&heap->stock, length, &chunk, zeroed))
		return NULL;
	span = region_span_new(kind, &chunk);
	if (!span)
		region_stock_put(&heap->stock, &chunk);
	return span;
}

static void span_free(struct default_heap *heap, struct span *span)
{
	if (span && span->kind != SPAN_DONATED)
		region_stock_put(&heap->stock, &span->chunk);
	free(span);
}

/* Make @span the spare chunk. Returns the previous one if that has to be freed. */
static struct span *spare_replace(struct default_heap *heap, struct span *span)
{
	struct span *old = heap->spare;

	heap->spare = span;
	return old && old != span && !old->objects ? span_detach(heap, old) : NULL;
}

static void spare_free(struct default_heap *heap)
{
	enum hold hold = lock_take(&heap->lock);
	struct span *spare = spare_replace(heap, NULL);

	lock_drop(&heap->lock, hold);
	span_free(heap, spare);
}

static void default_trim(struct region_heap *base)
{
	spare_free(to_default(base));
	region_stock_clear(&to_default(base)->stock);
}

static inline void block_mark(struct span *span, void *block)
{
	*span_mark(span, block) = span_mark_for(block, span_class_for(tlsf_block_size(block)));
}

/* Allocate from the memory that the heap has. */
static inline void *block_alloc(struct default_heap *heap, size_t size, size_t align)
{
	void *block = region_tlsf_alloc(&heap->tlsf, size, align);
	struct span *span;

	if (unlikely(!block)) {
		cache_flush(heap);
		block = region_tlsf_alloc(&heap->tlsf, size, align);
		if (!block)
			return NULL;
	}
	span = span_find(&heap->spans, block);
	block_mark(span, block);
	span->objects++;
	heap->objects++;
	heap->consumed += tlsf_block_size(block);
	return block;
}

/* Allocate from a new chunk: a whole one, or the largest half, quarter ... to be had. */
static void *block_alloc_grow(struct default_heap *heap, size_t size, size_t align, size_t length)
{
	size_t least = tlsf_size_aligned(size, align) + TLSF_ALIGN;
	struct span *span, *unused;
	void *block = NULL;
	enum hold hold;
	bool zeroed;

	/* An empty chunk was too short for this block, and may be in the way of a longer one. */
	spare_free(heap);
	for (;; length /= 2) {
		span = span_obtain(heap, SPAN_CHUNK, max_size(length, least), &zeroed);
		if (span)
			break;
		if (!heap->source || length <= max_size(least, heap->source->granule))
			return NULL;
	}

	hold = lock_take(&heap->lock);
	unused = span;
	if (!span_attach(heap, span)) {
		block = block_alloc(heap, size, align);
		/* Another thread may have freed a better block meanwhile. */
		unused = span->objects ? NULL : spare_replace(heap, span);
	}
	lock_drop(&heap->lock, hold);
	span_free(heap, unused);
	return block;
}

static void *large_alloc(struct default_heap *heap, size_t bytes, size_t align, unsigned int flags)
{
	size_t given = min_size(heap->source->granule, sysconf(_SC_PAGESIZE));
	size_t length = max_size(bytes, 1) + align - min_size(align, given);
	struct span *span;
	enum hold hold;
	void *object;
	bool zeroed;
	int ret;

	span = span_obtain(heap, SPAN_LARGE, length, &zeroed);
	if (!span) {
		default_trim(&heap->heap);
		span = span_obtain(heap, SPAN_LARGE, length, &zeroed);
		if (!span)
			return NULL;
	}
	object = (char *)span->chunk.base + padding_for(span->chunk.base, align);
	span->large = object;
	if ((flags & REGION_HEAP_ZERO) && !zeroed)
		memset(object, 0, bytes);

	hold = lock_take(&heap->lock);
	ret = span_attach(heap, span);
	lock_drop(&heap->lock, hold);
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

/* The heap had no room for the object, or it is @large. */
static noinline void *alloc_slow(struct default_heap *heap, size_t bytes, size_t align,
				 unsigned int flags, size_t chunk_size, bool large)
{
	size_t size = tlsf_size_for(bytes);
	enum hold hold;
	void *ptr;

	if (large) {
		ptr = large_alloc(heap, bytes, align, flags);
		if (ptr)
			return ptr;
		hold = lock_take(&heap->lock);
		ptr = block_alloc(heap, size, align);
		lock_drop(&heap->lock, hold);
	} else {
		ptr = block_alloc_grow(heap, size, align, chunk_size);
		/* It may be malloc() that had no room, because of our chunks. */
		if (!ptr && region_stock_clear(&heap->stock))
			ptr = block_alloc_grow(heap, size, align, chunk_size);
	}
	return ptr && (flags & REGION_HEAP_ZERO) ? memset(ptr, 0, bytes) : ptr;
}

static void *default_alloc(struct region_heap *base, size_t bytes, size_t align, unsigned int flags)
{
	struct default_heap *heap = to_default(base);
	size_t chunk_size;
	void *ptr = NULL;
	enum hold hold;
	bool large;

	if (bytes > SIZE_LIMIT || align > SIZE_LIMIT)
		return NULL;

	hold = lock_take(&heap->lock);
	chunk_size = heap->chunk_size;
	large = is_large(heap, max_size(bytes, align));
	if (!large && (align != TLSF_ALIGN || !cache_alloc(heap, bytes, &ptr)))
		ptr = block_alloc(heap, tlsf_size_for(bytes), align);
	lock_drop(&heap->lock, hold);

	if (unlikely(!ptr))
		return alloc_slow(heap, bytes, align, flags, chunk_size, large);
	return flags & REGION_HEAP_ZERO ? memset(ptr, 0, bytes) : ptr;
}

/* Check that @ptr is a live object, and find its span. */
static inline int object_find(struct default_heap *heap, const void *ptr, struct span **span)
{
	*span = span_find(&heap->spans, ptr);
	if (!*span)
		return -EFAULT;
	return span_class(*span, ptr) || ptr == (*span)->large ? 0 : -EINVAL;
}

static size_t object_size(const struct span *span, const void *ptr)
{
	if (span->kind == SPAN_LARGE)
		return span->chunk.length - span_offset(span, ptr);
	return tlsf_block_size(ptr) - TLSF_HEADER;
}

static inline void block_free(struct default_heap *heap, struct span *span, void *block)
{
	size_t class = span_class(span, block);

	if (class == SPAN_CLASS_BIG) {
		*span_mark(span, block) = 0;
		span->objects--;
		block_merge(heap, block, tlsf_block_size(block));
		return;
	}
	if (bin_is_full(&heap->bins[class]))
		bin_shrink(heap, class, BIN_DEPTH / 2);
	bin_put(&heap->bins[class], span, block);
}

static int default_dispose(struct region_heap *base, void *ptr)
{
	struct default_heap *heap = to_default(base);
	enum hold hold = lock_take(&heap->lock);
	struct span *span, *unused = NULL;
	int ret = object_find(heap, ptr, &span);

	if (!ret && span->kind == SPAN_LARGE) {
		unused = span_detach(heap, span);
	} else if (!ret) {
		block_free(heap, span, ptr);
		if (!span->objects && span->kind == SPAN_CHUNK)
			unused = spare_replace(heap, span);
	}
	lock_drop(&heap->lock, hold);
	if (unused)
		span_free(heap, unused);
	return ret;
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
	block_mark(span, ptr);
	return true;
}

static int default_resize(struct region_heap *base, void *ptr, size_t bytes)
{
	struct default_heap *heap = to_default(base);
	enum hold hold = lock_take(&heap->lock);
	struct span *span;
	int ret = object_find(heap, ptr, &span);

	if (!ret && !object_resize(heap, span, ptr, bytes))
		ret = -ENOSPC;
	lock_drop(&heap->lock, hold);
	return ret;
}

static int default_lookup(struct region_heap *base, const void *ptr,
			  struct region_heap_object *object)
{
	struct default_heap *heap = to_default(base);
	enum hold hold = lock_take(&heap->lock);
	struct span *span;
	int ret = object_find(heap, ptr, &span);

	if (!ret) {
		object->size = object_size(span, ptr);
		object->offset = span_offset(span, ptr);
		object->chunk = span->chunk;
	}
	lock_drop(&heap->lock, hold);
	return ret;
}

static int default_use(struct region_heap *base, void *start, size_t size)
{
	struct region_chunk interval = { .base = start, .length = size };
	struct default_heap *heap = to_default(base);
	struct span *span;
	enum hold hold;
	int ret;

	if (!region_tlsf_fits(start, size))
		return -ENOSPC;
	if (region_stock_overlaps(&heap->stock, start, size))
		return -EEXIST;
	span = region_span_new(SPAN_DONATED, &interval);
	if (!span)
		return -ENOMEM;

	hold = lock_take(&heap->lock);
	ret = span_attach(heap, span);
	lock_drop(&heap->lock, hold);
	if (ret)
		span_free(heap, span);
	return ret;
}

static void default_status(struct region_heap *base, struct region_heap_status *status)
{
	struct default_heap *heap = to_default(base);
	enum hold hold = lock_take(&heap->lock);

	status->allocated = heap->allocated;
	status->consumed = heap->consumed;
	status->chunk_size = heap->chunk_size;
	status->objects = heap->objects;
	status->chunks = heap->chunks;
	for (size_t class = 0; class < SPAN_CLASSES; class++) {
		size_t cached = heap->bins[class].top - heap->bins[class].bottom;

		status->consumed -= cached * class * TLSF_ALIGN;
		status->objects -= cached;
	}
	lock_drop(&heap->lock, hold);
	region_stock_count(&heap->stock, &status->allocated, &status->chunks);
}

static ssize_t default_chunk_size(struct region_heap *base, size_t size)
{
	struct default_heap *heap = to_default(base);
	size_t granule = heap->source ? heap->source->granule : TLSF_ALIGN;
	enum hold hold;

	if (size > SIZE_LIMIT)
		return -EINVAL;
	hold = lock_take(&heap->lock);
	if (size)
		heap->chunk_size = round_up(max_size(size, MIN_CHUNK_SIZE), granule);
	size = heap->chunk_size;
	heap->small_limit = min_size(SPAN_SMALL_BLOCK - TLSF_HEADER, size / 4);
	lock_drop(&heap->lock, hold);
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
	region_stock_finish(&heap->stock);
	region_lock_destroy(&heap->lock);
	region_handle_free(heap, sizeof(*heap));
}

const struct region_heap_ops region_default_heap_ops = {
	.size = sizeof(region_default_heap_ops),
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
	if (source && region_stock_init(&heap->stock, source)) {
		region_handle_free(heap, sizeof(*heap));
		return -ENOMEM;
	}

	region_heap_init(&heap->heap, &region_default_heap_ops);
	heap->source = source;
	/* A heap with no source is for real-time threads, and makes no system calls of its own. */
	region_lock_init(&heap->lock, source);
	for (size_t class = 0; class < SPAN_CLASSES; class++)
		heap->bins[class] = (struct bin){ heap->cache[class], heap->cache[class] };
	region_span_index_init(&heap->spans);
	default_chunk_size(&heap->heap, DEFAULT_CHUNK_SIZE);
	*result = &heap->heap;
	return 0;
}

int region_heap_keep(struct region_heap *heap, size_t bytes)
{
	if (!heap->ops)
		return -EBADF;
	if (heap->ops != &region_default_heap_ops)
		return -EOPNOTSUPP;
	region_stock_set_limit(&to_default(heap)->stock, bytes);
	return 0;
}
