// SPDX-License-Identifier: GPL-2.0-only
/*
 * The calls on a whole area: making and ending it, its totals and its search order.
 */
#include <linux/capability.h>
#include <linux/export.h>

#include "client.h"

/**
 * region_area_new() - make an area that can have regions
 * @config: a geometry that has passed region_area_check()
 * @memory: what to ask of its backing
 * @clear: whether to clear memory before granting it
 *
 * The caller may exclude ranges, and must then call region_area_start().
 *
 * Return: the area, or an ERR_PTR().
 */
struct region_area *region_area_new(const struct region_area_config *config,
				    const struct region_backing_config *memory, bool clear)
{
	struct region_area *area = region_area_alloc(config, memory, clear);

	if (IS_ERR(area))
		return area;
	area->release_hook = region_free_remains;
	region_reaper_init(area);
	return area;
}

struct region_area *region_area_create(const struct region_area_config *config)
{
	const struct region_backing_config memory = {
		.ops = &region_caller_ops,
		.base = config->base,
		.size = config->size,
		.vaddr = config->vaddr,
	};
	char why[REGION_RULE_SIZE];
	struct region_area *area;

	if (region_area_check(config, REGION_MIN_UNIT, 0, why))
		return ERR_PTR(-EINVAL);
	area = region_area_new(config, &memory, true);
	/* A caller's memory has no other owner to look for, so this cannot fail. */
	if (!IS_ERR(area))
		region_area_start(area);
	return area;
}
EXPORT_SYMBOL_GPL(region_area_create);

void region_area_destroy(struct region_area *area)
{
	/* Wait for the syncs that use the device, which goes when we return. */
	down_write(&area->dev_lock);
	area->dev = NULL;
	up_write(&area->dev_lock);

	/* No name can be added after this, so none is left to keep the area for ever. */
	region_area_lock(area);
	area->dead = true;
	region_area_unlock(area);

	region_names_drop(area);
	region_area_put(area);
}
EXPORT_SYMBOL_GPL(region_area_destroy);

void region_area_describe(struct region_area *area, struct region_area_info *info)
{
	region_reaper_flush(area);

	region_area_lock(area);
	*info = area->stats;
	info->free = region_bytes(area, area->layout.free);
	info->largest_free = region_bytes(area, region_layout_largest(&area->layout));
	info->quota = area->quota;
	info->charged = region_account_charged(area);
	region_layout_count_blocks(&area->layout, info->free_blocks, REGION_ORDERS);
	region_area_unlock(area);

	info->size = sizeof(*info);
	info->backing = area->backing->ops->type;
	info->features = region_area_features(area);
	info->unit = region_bytes(area, 1);
	info->area_size = area->backing->size;
	info->bank_size = area->bank_size;
	info->banks = area->layout.banks;
}

void region_area_query(struct region_client *client, struct region_area_info *info)
{
	region_area_describe(client->area, info);
	if (client->flags & REGION_FLAG_KERNEL)
		info->charged = 0;
}
EXPORT_SYMBOL_GPL(region_area_query);

int region_order_get(struct region_client *client, u32 *banks, u32 count)
{
	struct region_area *area = client->area;

	if (count != area->layout.banks)
		return -EINVAL;
	region_area_lock(area);
	region_layout_get_order(&area->layout, banks);
	region_area_unlock(area);
	return 0;
}
EXPORT_SYMBOL_GPL(region_order_get);

int region_order_set(struct region_client *client, const u32 *banks, u32 count)
{
	struct region_area *area = client->area;
	int err;

	if (!region_client_capable(client, CAP_SYS_ADMIN))
		return -EPERM;
	if (count != area->layout.banks)
		return -EINVAL;
	region_area_lock(area);
	err = region_layout_set_order(&area->layout, banks);
	region_area_unlock(area);
	return err;
}
EXPORT_SYMBOL_GPL(region_order_set);
