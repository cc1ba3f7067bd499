/* SPDX-License-Identifier: MIT */
/*
 * The intervals that a heap controls, and which addresses in them are live
 * objects. All of this lies outside the intervals, so any pointer at all can be
 * judged exactly, without reading what it points to.
 */
#ifndef REGION_STORAGE_SPAN_H
#define REGION_STORAGE_SPAN_H

#include "tlsf.h"

#define SPAN_HINT_SHIFT	18
#define SPAN_HINTS	1024

/* The largest block whose size its mark tells. */
#define SPAN_SMALL_BLOCK	((size_t)1024)
#define SPAN_CLASSES		(SPAN_SMALL_BLOCK / TLSF_ALIGN + 1)
/* A small block's class is its size over TLSF_ALIGN, so at least 2. This is any other's. */
#define SPAN_CLASS_BIG		1

enum span_kind {
	SPAN_CHUNK,		/* from the source, cut into blocks */
	SPAN_DONATED,		/* from the caller, cut into blocks */
	SPAN_LARGE,		/* from the source, one object with no header */
};

/*
 * No two blocks start in the same TLSF_MIN_BLOCK bytes, and each such cell has a
 * mark: 0 if no live block starts there, or else twice the block's class, plus one
 * if its address is an odd multiple of TLSF_ALIGN. So freeing a small block does
 * not have to wait for its header, which is seldom in the CPU's cache.
 */
struct span {
	struct region_chunk chunk;
	size_t marked;		/* the chunk's length, or 0 in a large span */
	size_t objects;		/* live ones, in a span of blocks */
	enum span_kind kind;
	char *large;		/* the object, in a large span */
	uint8_t marks[];
};

/*
 * A balanced tree holds every span. Before it stands a cache, indexed by address,
 * with two entries for each index because one span may end where the next begins.
 */
struct span_index {
	void *tree;
	struct span *hints[SPAN_HINTS][2];	/* never NULL */
};

void region_span_index_init(struct span_index *index);
struct span *region_span_index_any(const struct span_index *index);
struct span *region_span_new(enum span_kind kind, const struct region_chunk *chunk);
int region_span_insert(struct span_index *index, struct span *span);
void region_span_remove(struct span_index *index, struct span *span);
struct span *region_span_search(struct span_index *index, const void *ptr);

static inline size_t span_offset(const struct span *span, const void *ptr)
{
	return (uintptr_t)ptr - (uintptr_t)span->chunk.base;
}

static inline bool span_contains(const struct span *span, const void *ptr)
{
	return span_offset(span, ptr) < span->chunk.length;
}

static inline struct span **span_hints(struct span_index *index, const void *ptr)
{
	return index->hints[((uintptr_t)ptr >> SPAN_HINT_SHIFT) % SPAN_HINTS];
}

/* The span that contains @ptr if it is cached, and some other span if not. */
static inline struct span *span_guess(struct span_index *index, const void *ptr)
{
	struct span **hints = span_hints(index, ptr);

	return span_contains(hints[0], ptr) ? hints[0] : hints[1];
}

/* The span that contains @ptr, or NULL. */
static inline struct span *span_find(struct span_index *index, const void *ptr)
{
	struct span *span = span_guess(index, ptr);

	return likely(span_contains(span, ptr)) ? span : region_span_search(index, ptr);
}

static inline uint8_t *span_mark(struct span *span, const void *block)
{
	return &span->marks[span_offset(span, block) / TLSF_MIN_BLOCK];
}

static inline size_t span_class_for(size_t size)
{
	return size <= SPAN_SMALL_BLOCK ? size / TLSF_ALIGN : SPAN_CLASS_BIG;
}

static inline uint8_t span_mark_for(const void *block, size_t class)
{
	return 2 * class + (uintptr_t)block / TLSF_ALIGN % 2;
}

/* The class of the live block of @span that starts at @ptr, which may be anywhere, or 0. */
static inline size_t span_class(struct span *span, const void *ptr)
{
	size_t mark;

	if (unlikely(span_offset(span, ptr) >= span->marked))
		return 0;
	mark = *span_mark(span, ptr);
	return likely((uintptr_t)ptr % TLSF_MIN_BLOCK == mark % 2 * TLSF_ALIGN) ? mark / 2 : 0;
}

#endif /* REGION_STORAGE_SPAN_H */
