/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * A client's table of ids. As with file descriptors, a new id is the lowest that
 * is free, and finds nothing until it is installed.
 *
 * An xarray does the same in seven times the instructions, which made it a
 * quarter of the cost of a region. This is closer to the kernel's table of files,
 * and like that one it never shrinks. But it grows by adding a block as large as
 * all before it, so that nothing is copied under the lock and no slot ever moves.
 */
#ifndef REGION_IDS_H
#define REGION_IDS_H

#include <linux/log2.h>
#include <linux/spinlock.h>
#include <uapi/linux/region.h>

#define REGION_IDS_FIRST_BLOCK	16U
#define REGION_IDS_BLOCKS	(const_ilog2(REGION_MAX_IDS / REGION_IDS_FIRST_BLOCK) + 1)

struct region_handle;
struct region_id_block;

/**
 * struct region_ids - the table
 * @lock: protects the table and its blocks, and keeps a handle in it from being freed
 * @size: the highest id that has a slot
 * @open: a bit for each block that has a free id
 * @blocks: for the ids from 1 to 16, 17 to 32, 33 to 64, and so on
 */
struct region_ids {
	spinlock_t lock;	/* see above */
	u32 size;
	unsigned long open;
	struct region_id_block *blocks[REGION_IDS_BLOCKS];
};

void region_ids_init(struct region_ids *ids);
void region_ids_destroy(struct region_ids *ids);
int region_ids_reserve(struct region_ids *ids);
void region_ids_cancel(struct region_ids *ids, u32 id);
void region_ids_install(struct region_ids *ids, u32 id, struct region_handle *handle);
struct region_handle *region_ids_find(struct region_ids *ids, u32 id);
struct region_handle *region_ids_remove(struct region_ids *ids, u32 id);
u32 region_ids_next(struct region_ids *ids, u32 id);

#endif /* REGION_IDS_H */
