/* SPDX-License-Identifier: MIT */
/*
 * The default heap's state, and the paths through its cache, which the interface
 * takes without a call.
 *
 * Splitting and merging are most of the cost of a small object, so some freed blocks
 * of each small size wait in a bin, still in use as far as TLSF knows. The bins are
 * emptied before the heap grows, refuses or returns a chunk. Their fixed size keeps
 * the time of those calls bounded.
 */
#ifndef REGION_STORAGE_HEAP_DEFAULT_H
#define REGION_STORAGE_HEAP_DEFAULT_H

#include <region-heap.h>

#include "lock.h"
#include "span.h"
#include "stock.h"

#define BIN_DEPTH	64

struct cached_block {
	void *block;
	struct span *span;
	uint8_t *mark;
};

/* A stack of the blocks of one class. */
struct bin {
	struct cached_block *top;	/* the first unused entry */
	struct cached_block *bottom;
};

struct default_heap {
	struct region_heap heap;
	struct region_source *source;	/* or NULL; never called with the lock held */

	struct lock lock;		/* for all that follows but the stock, and for the spans */
	size_t chunk_size;
	size_t small_limit;		/* the largest request that the bins serve */
	size_t allocated;
	size_t consumed;		/* with the blocks in the bins */
	size_t objects;			/* with the blocks in the bins */
	size_t chunks;
	struct span *spare;		/* the last chunk left empty; it may have filled since */
	struct bin bins[SPAN_CLASSES];
	struct span_index spans;
	struct tlsf tlsf;
	struct cached_block cache[SPAN_CLASSES][BIN_DEPTH];

	struct stock stock;
};

extern const struct region_heap_ops region_default_heap_ops __attribute__((__visibility__("hidden")));

static inline struct default_heap *to_default(struct region_heap *heap)
{
	return container_of(heap, struct default_heap, heap);
}

/* May the caller use the paths below without taking the lock? */
static inline bool is_default_and_alone(const struct region_heap *heap)
{
	return heap->ops == &region_default_heap_ops && single_threaded();
}

static inline bool bin_is_full(const struct bin *bin)
{
	return bin->top == bin->bottom + BIN_DEPTH;
}

/* Cache a live block in its class's bin, which is not full. */
static inline void bin_put(struct bin *bin, struct span *span, void *block)
{
	uint8_t *mark = span_mark(span, block);

	*bin->top++ = (struct cached_block){ block, span, mark };
	span->objects--;
	*mark = 0;
}

/* Allocate an object of @bytes, if its bin has a block. */
static inline bool cache_alloc(struct default_heap *heap, size_t bytes, void **ptr)
{
	size_t class = tlsf_size_for(bytes) / TLSF_ALIGN;
	struct cached_block entry;

	if (unlikely(bytes > heap->small_limit || heap->bins[class].top == heap->bins[class].bottom))
		return false;
	entry = *--heap->bins[class].top;
	entry.span->objects++;
	*entry.mark = span_mark_for(entry.block, class);
	*ptr = entry.block;
	return true;
}

/* Free @ptr, which may be anything, if it is a small object and nothing more has to be done. */
static inline bool cache_dispose(struct default_heap *heap, void *ptr)
{
	struct span *span = span_guess(&heap->spans, ptr);
	size_t class = span_class(span, ptr);

	if (unlikely(class <= SPAN_CLASS_BIG || span->objects == 1 || bin_is_full(&heap->bins[class])))
		return false;
	bin_put(&heap->bins[class], span, ptr);
	return true;
}

#endif /* REGION_STORAGE_HEAP_DEFAULT_H */
