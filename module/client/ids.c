// SPDX-License-Identifier: GPL-2.0-only
/*
 * A client's table of ids: see ids.h for its shape.
 */
#include <linux/bitops.h>
#include <linux/mm.h>
#include <linux/nospec.h>
#include <linux/overflow.h>
#include <linux/slab.h>

#include "ids.h"

/**
 * struct region_id_block - some consecutive ids
 * @first: the lowest
 * @size: how many there are
 * @nr_free: how many of them are not taken
 * @slots: the handle of each one that is installed, or else NULL
 * @full: a bit for each word of @taken that has no free id; stored after @taken
 * @taken: a bit for each one that is reserved or installed
 */
struct region_id_block {
	u32 first;
	u32 size;
	u32 nr_free;
	struct region_handle **slots;
	unsigned long *full;
	unsigned long taken[];
};

static unsigned int block_number(u32 id)
{
	return fls((id - 1) / REGION_IDS_FIRST_BLOCK);
}

static struct region_id_block *id_block_new(u32 first, u32 size)
{
	const gfp_t gfp = GFP_KERNEL_ACCOUNT | __GFP_NOWARN;
	size_t words = BITS_TO_LONGS(size);
	struct region_id_block *block;

	block = kvzalloc(struct_size(block, taken, words + BITS_TO_LONGS(words)), gfp);
	if (!block)
		return NULL;
	/* These take a power of two, so with a header they would take twice as much. */
	block->slots = kvcalloc(size, sizeof(*block->slots), gfp);
	if (!block->slots) {
		kvfree(block);
		return NULL;
	}
	block->first = first;
	block->size = size;
	block->nr_free = size;
	block->full = block->taken + words;
	return block;
}

static void id_block_free(struct region_id_block *block)
{
	if (!block)
		return;
	kvfree(block->slots);
	kvfree(block);
}

/* @ids is zeroed. */
void region_ids_init(struct region_ids *ids)
{
	spin_lock_init(&ids->lock);
}

/* Free the table, but not the handles in it. */
void region_ids_destroy(struct region_ids *ids)
{
	unsigned int number;

	for (number = 0; number < REGION_IDS_BLOCKS; number++)
		id_block_free(ids->blocks[number]);
}

/* Add a block to a table that had @size ids, unless another thread does so first. */
static noinline int ids_grow(struct region_ids *ids, u32 size)
{
	unsigned int number = block_number(size + 1);
	struct region_id_block *block;

	if (size == REGION_MAX_IDS)
		return -EOVERFLOW;
	block = id_block_new(size + 1, size ?: REGION_IDS_FIRST_BLOCK);
	if (!block)
		return -ENOMEM;

	spin_lock(&ids->lock);
	if (ids->size == size) {
		ids->size += block->size;
		ids->open |= BIT(number);
		swap(ids->blocks[number], block);
	}
	spin_unlock(&ids->lock);
	id_block_free(block);
	return 0;
}

/* Take the lowest free id, to be installed or cancelled. Return it, -EOVERFLOW or -ENOMEM. */
int region_ids_reserve(struct region_ids *ids)
{
	unsigned long number, word, index;
	struct region_id_block *block;

	spin_lock(&ids->lock);
	while (!ids->open) {
		u32 size = ids->size;
		int err;

		spin_unlock(&ids->lock);
		err = ids_grow(ids, size);
		if (err)
			return err;
		spin_lock(&ids->lock);
	}

	number = __ffs(ids->open);
	block = ids->blocks[number];
	word = find_first_zero_bit(block->full, BITS_TO_LONGS(block->size));
	index = word * BITS_PER_LONG + ffz(block->taken[word]);

	__set_bit(index, block->taken);
	if (block->taken[word] == ULONG_MAX)
		__set_bit(word, block->full);
	if (!--block->nr_free)
		__clear_bit(number, &ids->open);
	spin_unlock(&ids->lock);
	return block->first + index;
}

static __always_inline void id_free(struct region_ids *ids, u32 id)
{
	unsigned int number = block_number(id);
	struct region_id_block *block = ids->blocks[number];
	u32 index = id - block->first;

	lockdep_assert_held(&ids->lock);

	block->slots[index] = NULL;
	block->nr_free++;
	__clear_bit(index, block->taken);
	__clear_bit(BIT_WORD(index), block->full);
	__set_bit(number, &ids->open);
}

/* Give back an id that is only reserved. */
void region_ids_cancel(struct region_ids *ids, u32 id)
{
	spin_lock(&ids->lock);
	id_free(ids, id);
	spin_unlock(&ids->lock);
}

static __always_inline struct region_handle **id_slot(struct region_ids *ids, u32 id)
{
	struct region_id_block *block = ids->blocks[block_number(id)];

	return &block->slots[id - block->first];
}

/* Have a reserved id find @handle. Nobody else writes its slot, so this takes no lock. */
void region_ids_install(struct region_ids *ids, u32 id, struct region_handle *handle)
{
	/* Pairs with id_find(). */
	smp_store_release(id_slot(ids, id), handle);
}

static __always_inline struct region_handle *id_find(struct region_ids *ids, u32 id)
{
	u32 index = id - 1;

	lockdep_assert_held(&ids->lock);

	if (index >= ids->size)
		return NULL;
	/* Pairs with region_ids_install(). */
	return smp_load_acquire(id_slot(ids, array_index_nospec(index, ids->size) + 1));
}

/* Return the handle of @id, which may be any number; or NULL. The caller holds @ids->lock. */
struct region_handle *region_ids_find(struct region_ids *ids, u32 id)
{
	return id_find(ids, id);
}

/* Free @id, if it is installed. Return its handle, or NULL. */
struct region_handle *region_ids_remove(struct region_ids *ids, u32 id)
{
	struct region_handle *handle;

	spin_lock(&ids->lock);
	handle = id_find(ids, id);
	if (handle)
		id_free(ids, id);
	spin_unlock(&ids->lock);
	return handle;
}

/* Return the lowest id above @id that is reserved or installed, or 0. */
u32 region_ids_next(struct region_ids *ids, u32 id)
{
	u32 next = 0;

	spin_lock(&ids->lock);
	while (!next && id < ids->size) {
		u32 from = array_index_nospec(id, ids->size) + 1;
		struct region_id_block *block = ids->blocks[block_number(from)];
		u32 index = find_next_bit(block->taken, block->size, from - block->first);

		if (index < block->size)
			next = block->first + index;
		id = block->first + block->size - 1;
	}
	spin_unlock(&ids->lock);
	return next;
}
