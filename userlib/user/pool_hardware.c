// SPDX-License-Identifier: MIT
/* What a member needs to give one buffer to a device. */
#include <stdlib.h>
#include <linux/region.h>

#include "call.h"
#include "pool.h"

/* The index by which the module knows @buffer, or an error. */
static int member_index(const struct region_pool *pool, const void *buffer)
{
	return pool->fd < 0 ? -EOPNOTSUPP : region_pool_index(pool, buffer);
}

int region_pool_address(const struct region_pool *pool, const void *buffer, uint64_t *address)
{
	int index = member_index(pool, buffer);
	struct region_pool_address_args args = { .size = sizeof(args), .index = index };
	int err = index < 0 ? index : region_call(pool->fd, REGION_IOC_POOL_ADDRESS, &args);

	if (!err)
		*address = args.address;
	return err;
}

int region_pool_sync(const struct region_pool *pool, const void *buffer, uint32_t flags)
{
	int index = member_index(pool, buffer);
	struct region_pool_sync_args args = { .size = sizeof(args), .index = index, .flags = flags };

	return index < 0 ? index : region_call(pool->fd, REGION_IOC_POOL_SYNC, &args);
}

int region_pool_export(const struct region_pool *pool, const void *buffer)
{
	int index = member_index(pool, buffer);
	struct region_pool_export_args args = { .size = sizeof(args), .index = index };

	return index < 0 ? index : region_call(pool->fd, REGION_IOC_POOL_EXPORT, &args);
}

/* Threads may race to make the table, and each entry of it.  The losers use the winner's. */
static int *dmabuf_table(struct region_pool *pool)
{
	int *table = __atomic_load_n(&pool->dmabufs, __ATOMIC_ACQUIRE), *first;

	if (table)
		return table;
	table = calloc(pool->view.max_count, sizeof(*table));
	if (!table)
		return NULL;
	first = __sync_val_compare_and_swap(&pool->dmabufs, NULL, table);
	if (!first)
		return table;
	free(table);
	return first;
}

int region_pool_dmabuf(struct region_pool *pool, const void *buffer)
{
	int index = member_index(pool, buffer), *table, entry, dmabuf;

	if (index < 0)
		return index;
	table = dmabuf_table(pool);
	if (!table)
		return -ENOMEM;
	entry = __atomic_load_n(&table[index], __ATOMIC_ACQUIRE);
	if (entry)
		return entry - 1;

	dmabuf = region_pool_export(pool, buffer);
	if (dmabuf < 0)
		return dmabuf;
	entry = __sync_val_compare_and_swap(&table[index], 0, dmabuf + 1);
	if (!entry)
		return dmabuf;
	close(dmabuf);
	return entry - 1;
}

void region_pool_close_dmabufs(struct region_pool *pool)
{
	unsigned long index;

	for (index = 0; pool->dmabufs && index < pool->view.max_count; index++)
		if (pool->dmabufs[index])
			close(pool->dmabufs[index] - 1);
	free(pool->dmabufs);
}
