// SPDX-License-Identifier: MIT
/* Blocks and free lists. No two free blocks are ever neighbours. */
#include "tlsf.h"

/* Flags in a header, below the size. */
#define BLOCK_FREE	((size_t)1)
#define PREV_FREE	((size_t)2)

/* Level 0 has a list for each size below this; level n > 0 starts at LINEAR << (n - 1). */
#define LINEAR_BITS	(TLSF_LIST_BITS + 4)
#define LINEAR		((size_t)1 << LINEAR_BITS)

#define CACHE_LINE	((size_t)64)

struct tlsf_free {
	struct tlsf_free *next;
	struct tlsf_free **link;	/* what points here */
};

static size_t *header(void *block)
{
	return (size_t *)block - 1;
}

/* Where the block before @block keeps its size while it is free. */
static size_t *prev_size(void *block)
{
	return (size_t *)((char *)block - TLSF_HEADER) - 1;
}

static unsigned int top_bit(size_t n)
{
	return 8 * sizeof(long) - 1 - __builtin_clzl(n);
}

/* The list that holds free blocks of @size. Larger sizes have higher lists. */
static unsigned int list_of(size_t size)
{
	unsigned int top = top_bit(size | LINEAR);

	return (top - LINEAR_BITS) * TLSF_LISTS + (size >> (top - TLSF_LIST_BITS));
}

/*
 * Make @block a free block of @size. Its neighbours must be in use, and the next must
 * have PREV_FREE: it often has already, and reading its header would miss the CPU's cache.
 */
static inline void block_insert(struct tlsf *tlsf, char *block, size_t size)
{
	struct tlsf_free *entry = (struct tlsf_free *)block;
	unsigned int list = list_of(size);

	*header(block) = size | BLOCK_FREE;
	*prev_size(block + size) = size;

	entry->link = &tlsf->lists[list];
	entry->next = tlsf->lists[list];
	tlsf->lists[list] = entry;
	if (entry->next)
		entry->next->link = &entry->next;
	tlsf->list_map[list / TLSF_LISTS] |= 1U << (list % TLSF_LISTS);
	tlsf->level_map |= (size_t)1 << (list / TLSF_LISTS);
}

/* Take a free block off its list and return its size. The caller rewrites its tags. */
static inline size_t block_unlink(struct tlsf *tlsf, void *block)
{
	struct tlsf_free *entry = block;
	size_t size = tlsf_block_size(block);
	unsigned int list = list_of(size);

	*entry->link = entry->next;
	if (entry->next) {
		entry->next->link = entry->link;
	} else if (!tlsf->lists[list]) {
		tlsf->list_map[list / TLSF_LISTS] &= ~(1U << (list % TLSF_LISTS));
		if (!tlsf->list_map[list / TLSF_LISTS])
			tlsf->level_map &= ~((size_t)1 << (list / TLSF_LISTS));
	}
	return size;
}

static inline void *block_find(const struct tlsf *tlsf, size_t size)
{
	unsigned int list = list_of(size);
	unsigned int level = list / TLSF_LISTS;
	struct tlsf_free *head = tlsf->lists[list];
	uint32_t lists;
	size_t levels;

	/* Blocks in the size's own list may be too small, so only the first is tried. */
	if (head && tlsf_block_size(head) >= size)
		return head;

	lists = tlsf->list_map[level] & (~1U << (list % TLSF_LISTS));
	if (!lists) {
		levels = tlsf->level_map & (~(size_t)1 << level);
		if (!levels)
			return NULL;
		level = __builtin_ctzl(levels);
		lists = tlsf->list_map[level];
	}
	return tlsf->lists[level * TLSF_LISTS + __builtin_ctz(lists)];
}

/* Of the @room bytes at @block, which a block with PREV_FREE follows, use @size and free the rest. */
static inline void block_carve(struct tlsf *tlsf, char *block, size_t room, size_t size)
{
	if (room - size >= TLSF_MIN_BLOCK) {
		block_insert(tlsf, block + size, room - size);
	} else {
		size = room;
		*header(block + size) &= ~PREV_FREE;
	}
	*header(block) = size | (*header(block) & PREV_FREE);
}

/* The distance from the start of an interval to its first block. */
static size_t first_offset(const void *start)
{
	return TLSF_HEADER + padding_for((const char *)start + TLSF_HEADER, TLSF_ALIGN);
}

/* Is the interval long enough for region_tlsf_add()? */
bool region_tlsf_fits(const void *start, size_t length)
{
	return length >= first_offset(start) + TLSF_MIN_BLOCK;
}

/* Make an interval one free block. An empty used block at its end stops merging. */
void region_tlsf_add(struct tlsf *tlsf, void *start, size_t length)
{
	size_t size = (length - first_offset(start)) & ~(TLSF_ALIGN - 1);
	char *block = (char *)start + first_offset(start);

	*header(block + size) = PREV_FREE;
	block_insert(tlsf, block, size);
}

/* Take back an interval in which everything has been freed. */
void region_tlsf_remove(struct tlsf *tlsf, void *start)
{
	block_unlink(tlsf, (char *)start + first_offset(start));
}

/* Returns a block of at least @size, which comes from tlsf_size_for(), or NULL. */
void *region_tlsf_alloc(struct tlsf *tlsf, size_t size, size_t align)
{
	char *block = block_find(tlsf, tlsf_size_aligned(size, align));
	size_t room, gap;

	if (!block)
		return NULL;
	room = block_unlink(tlsf, block);

	gap = padding_for(block, align);
	if (unlikely(gap)) {
		if (gap < TLSF_MIN_BLOCK)
			gap += align;
		*header(block + gap) = PREV_FREE;
		block_insert(tlsf, block, gap);
	}
	block_carve(tlsf, block + gap, room - gap, size);
	/* The next blocks are likely to be cut from what follows, which nobody has touched lately. */
	for (size_t ahead = CACHE_LINE; ahead <= 4 * CACHE_LINE; ahead += CACHE_LINE)
		__builtin_prefetch((const void *)((uintptr_t)block + gap + size + ahead), 1);
	return block + gap;
}

void region_tlsf_free(struct tlsf *tlsf, void *block)
{
	size_t size = tlsf_block_size(block);
	char *start = block;

	if (*header(start + size) & BLOCK_FREE)
		size += block_unlink(tlsf, start + size);
	else
		*header(start + size) |= PREV_FREE;
	if (*header(start) & PREV_FREE) {
		start -= *prev_size(start);
		size += block_unlink(tlsf, start);
	}
	block_insert(tlsf, start, size);
}

/* Start fetching what freeing @block will touch, once tlsf_prefetch() has had time to work. */
void region_tlsf_prefetch_neighbour(void *block)
{
	size_t distance = *header(block) & PREV_FREE ? *prev_size(block) : 0;

	__builtin_prefetch((char *)block - distance, 1);
}

/* Give a used block a new @size without moving it, if there is room. */
bool region_tlsf_resize(struct tlsf *tlsf, void *block, size_t size)
{
	size_t room = tlsf_block_size(block);
	char *next = (char *)block + room;
	bool next_free = *header(next) & BLOCK_FREE;

	if (size > room + (next_free ? tlsf_block_size(next) : 0))
		return false;
	if (next_free)
		room += block_unlink(tlsf, next);
	else
		*header(next) |= PREV_FREE;
	block_carve(tlsf, block, room, size);
	return true;
}
