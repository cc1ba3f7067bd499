// SPDX-License-Identifier: GPL-2.0-only
/* What a member needs to give one buffer to a device: its address, and cache maintenance. */
#include <linux/export.h>

#include "pool.h"

int region_pool_address(const struct region_pool *pool, const void *buffer, u64 *address)
{
	struct region *region = pool->state->region;
	int err;

	if (!region)
		return -EOPNOTSUPP;
	if (region_pool_index(pool, buffer) < 0)
		return -ENXIO;
	err = region_show_address(region, !pool->actor.pid, address);
	if (!err)
		*address += buffer - region_pool_base(pool);
	return err;
}
EXPORT_SYMBOL_GPL(region_pool_address);

int region_pool_sync(const struct region_pool *pool, const void *buffer, u32 flags)
{
	struct region *region = pool->state->region;
	int err;

	if (!region_sync_flags_valid(flags))
		return -EINVAL;
	if (!region || !region->area->inode)
		return -EOPNOTSUPP;
	if (region_pool_index(pool, buffer) < 0)
		return -ENXIO;

	err = mutex_lock_killable(&region->lock);
	if (err)
		return err;
	err = region_sync_range(region, region_pool_offset(pool, buffer), pool->view.buffer_size,
				flags);
	mutex_unlock(&region->lock);
	return err;
}
EXPORT_SYMBOL_GPL(region_pool_sync);
