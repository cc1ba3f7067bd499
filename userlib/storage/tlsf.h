/* SPDX-License-Identifier: MIT */
/*
 * Two-level segregated fit (Masmano, Ripoll, Crespo and Real, 2004): blocks with
 * boundary tags, in free lists that two bitmaps index. Every call takes constant
 * time. It knows nothing of chunks or locks, and trusts the pointers it is given.
 *
 * A block is named by its payload. Its size counts the header before the payload:
 *
 *	used:	| header | payload ...                      |
 *	free:	| header | next | link | ...        | size  |
 *		         ^ aligned to 16
 */
#ifndef REGION_STORAGE_TLSF_H
#define REGION_STORAGE_TLSF_H

#include "internal.h"

#define TLSF_ALIGN	((size_t)16)
#define TLSF_HEADER	((size_t)8)
#define TLSF_MIN_BLOCK	((size_t)32)

/* Each power of two is one level, cut into as many lists as a uint32_t has bits. */
#define TLSF_LIST_BITS	5
#define TLSF_LISTS	(1U << TLSF_LIST_BITS)
#define TLSF_LEVELS	(8 * sizeof(size_t) - 8)

struct tlsf_free;

struct tlsf {
	size_t level_map;			/* levels that have a free block */
	uint32_t list_map[TLSF_LEVELS];		/* their lists that have one */
	struct tlsf_free *lists[TLSF_LEVELS * TLSF_LISTS];
};

/* The size of the smallest block that holds @bytes. */
static inline size_t tlsf_size_for(size_t bytes)
{
	return max_size(round_up(bytes + TLSF_HEADER, TLSF_ALIGN), TLSF_MIN_BLOCK);
}

static inline size_t tlsf_block_size(const void *block)
{
	return ((const size_t *)block)[-1] & ~(TLSF_ALIGN - 1);
}

/* Start fetching the headers that freeing @block, of @size, will read. */
static inline void tlsf_prefetch(const void *block, size_t size)
{
	__builtin_prefetch((const size_t *)block - 1, 1);
	__builtin_prefetch((const char *)block + size - sizeof(size_t), 1);
}

/* A free block of this size has room for one of @size at @align, wherever it lies. */
static inline size_t tlsf_size_aligned(size_t size, size_t align)
{
	return align > TLSF_ALIGN ? size + align + TLSF_MIN_BLOCK : size;
}

bool region_tlsf_fits(const void *start, size_t length);
void region_tlsf_add(struct tlsf *tlsf, void *start, size_t length);
void region_tlsf_remove(struct tlsf *tlsf, void *start);
void *region_tlsf_alloc(struct tlsf *tlsf, size_t size, size_t align);
void region_tlsf_free(struct tlsf *tlsf, void *block);
void region_tlsf_prefetch_neighbour(void *block);
bool region_tlsf_resize(struct tlsf *tlsf, void *block, size_t size);

#endif /* REGION_STORAGE_TLSF_H */
