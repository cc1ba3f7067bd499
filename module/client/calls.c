// SPDX-License-Identifier: GPL-2.0-only
/*
 * The calls on one region. Each checks its arguments, finds the region by its
 * id, and leaves the work to the layer below.
 */
#include <linux/capability.h>
#include <linux/export.h>

#include "client.h"

#define RESIZE_FLAGS	(REGION_RESIZE_LOW | REGION_RESIZE_HIGH | REGION_RESIZE_NO_STRADDLE)
#define SYNC_TARGETS	(REGION_SYNC_FOR_DEVICE | REGION_SYNC_FOR_CPU)
#define SYNC_DIRECTIONS	(REGION_SYNC_TO_DEVICE | REGION_SYNC_FROM_DEVICE)

int region_alloc(struct region_client *client, const struct region_request *request,
		 struct region_info *info)
{
	struct region_handle *handle = region_alloc_prepare(client, request);

	if (IS_ERR(handle))
		return PTR_ERR(handle);
	region_handle_install(handle, info);
	return 0;
}
EXPORT_SYMBOL_GPL(region_alloc);

int region_query(struct region_client *client, u32 id, struct region_info *info)
{
	u32 flags;
	struct region *region = region_client_get(client, id, &flags);

	if (IS_ERR(region))
		return PTR_ERR(region);
	region_area_lock(client->area);
	region_describe(region, id, flags, info);
	region_area_unlock(client->area);
	region_put(region);
	return 0;
}
EXPORT_SYMBOL_GPL(region_query);

int region_next(struct region_client *client, u32 id, struct region_info *info)
{
	/* An id may vanish as we look, or not be installed yet. */
	while ((id = region_ids_next(&client->ids, id)))
		if (!region_query(client, id, info))
			return 0;
	return -ENOENT;
}
EXPORT_SYMBOL_GPL(region_next);

/* Return the &enum region_side that @flags ask to move, or a negative errno. */
static int moving_side(const struct region *region, u32 flags)
{
	bool low = flags & REGION_RESIZE_LOW, high = flags & REGION_RESIZE_HIGH;
	u32 mode = region->span.mode;

	if (flags & ~RESIZE_FLAGS || (low && high))
		return -EINVAL;
	if (low || (!high && mode == REGION_MODE_BACKWARD))
		return mode & REGION_MODE_BACKWARD ? REGION_BELOW : -ESPIPE;
	return mode & REGION_MODE_FORWARD ? REGION_ABOVE : -ESPIPE;
}

/* Given the present length, these return the one asked for, or 0 if it is invalid. */
static u64 length_extended(const struct region_area *area, u64 present, u64 length)
{
	u64 units = region_units(area, length);

	return units >= present ? units : 0;
}

static u64 length_resized(const struct region_area *area, u64 present, u64 delta)
{
	if ((s64)delta >= 0)
		return present + region_units(area, delta);
	return present - min(present, region_units(area, -delta));
}

static int region_change(struct region_client *client, u32 id, u64 amount, u32 flags,
			 u64 (*length)(const struct region_area *area, u64 present, u64 amount))
{
	struct region *region = region_client_get_writable(client, id);
	int side, err;
	u64 units;

	if (IS_ERR(region))
		return PTR_ERR(region);
	side = moving_side(region, flags);
	if (side < 0) {
		err = side;
		goto out;
	}
	err = mutex_lock_killable(&region->lock);
	if (err)
		goto out;

	/* Work out the length under the lock, so that racing differences add up. */
	units = length(region->area, region_range_size(region->span.used), amount);
	if (units)
		err = region_set_length(region, side, units, flags & REGION_RESIZE_NO_STRADDLE);
	else
		err = -EINVAL;
	mutex_unlock(&region->lock);
out:
	region_put(region);
	return err;
}

int region_extend(struct region_client *client, u32 id, u64 length, u32 flags)
{
	return region_change(client, id, length, flags, length_extended);
}
EXPORT_SYMBOL_GPL(region_extend);

int region_resize(struct region_client *client, u32 id, s64 delta, u32 flags)
{
	return region_change(client, id, delta, flags, length_resized);
}
EXPORT_SYMBOL_GPL(region_resize);

static int attach_locked(struct region *region, struct region_attachment *attachment)
{
	const struct region_backing *backing = region->area->backing;
	int err = region_sync_zeroes(region, NULL);
	void *vaddr = NULL;

	if (err)
		return err;
	if (region_backing_lost(backing))
		return -ENODEV;
	if (region_backing_is_memory(backing)) {
		vaddr = region_backing_map(backing, region_offset(region), region_length(region),
					   region_cache_mode(region));
		if (!vaddr)
			return -ENOMEM;
	}

	region_attachment_add(region);
	*attachment = (struct region_attachment){
		.vaddr = vaddr,
		.address = backing->base + region_offset(region),
		.offset = region_offset(region),
		.length = region_length(region),
		.region = region,
	};
	return 0;
}

int region_attach(struct region_client *client, u32 id, struct region_attachment *attachment)
{
	struct region *region = region_client_get_writable(client, id);
	int err;

	if (IS_ERR(region))
		return PTR_ERR(region);
	mutex_lock(&region->lock);
	err = attach_locked(region, attachment);
	mutex_unlock(&region->lock);
	region_put(region);
	return err;
}
EXPORT_SYMBOL_GPL(region_attach);

void region_detach(struct region_attachment *attachment)
{
	struct region *region = attachment->region;

	if (attachment->vaddr)
		region_backing_unmap(region->area->backing, attachment->vaddr);
	region_attachment_drop(region);
	*attachment = (struct region_attachment){};
}
EXPORT_SYMBOL_GPL(region_detach);

/* The physical address of @region.  A caller who is not in the kernel must be allowed to see it. */
int region_show_address(struct region *region, bool in_kernel, u64 *address)
{
	struct region_area *area = region->area;
	int err;

	if (!region_backing_contiguous(area->backing))
		return -EOPNOTSUPP;
	if (!area->show_address && !in_kernel && !capable(CAP_SYS_RAWIO))
		return -EPERM;

	/* Whoever asks is about to give the memory to a device. */
	mutex_lock(&region->lock);
	err = region_sync_zeroes(region, NULL);
	if (!err)
		*address = area->backing->base + region_offset(region);
	mutex_unlock(&region->lock);
	return err;
}

int region_address(struct region_client *client, u32 id, u64 *address)
{
	struct region *region;
	u32 flags;
	int err;

	region = region_client_get(client, id, &flags);
	if (IS_ERR(region))
		return PTR_ERR(region);
	err = region_show_address(region, client->flags & REGION_FLAG_KERNEL, address);
	region_put(region);
	return err;
}
EXPORT_SYMBOL_GPL(region_address);

bool region_sync_flags_valid(u32 flags)
{
	return !(flags & ~(SYNC_TARGETS | SYNC_DIRECTIONS)) && hweight32(flags & SYNC_TARGETS) == 1 &&
	       flags & SYNC_DIRECTIONS;
}

int region_sync(struct region_client *client, u32 id, u64 offset, u64 length, u32 flags)
{
	struct region *region;
	int err;

	if (!region_sync_flags_valid(flags) || !length)
		return -EINVAL;
	if (!client->area->inode)
		return -EOPNOTSUPP;
	region = region_client_get_writable(client, id);
	if (IS_ERR(region))
		return PTR_ERR(region);

	err = mutex_lock_killable(&region->lock);
	if (!err) {
		err = region_sync_range(region, offset, length, flags);
		mutex_unlock(&region->lock);
	}
	region_put(region);
	return err;
}
EXPORT_SYMBOL_GPL(region_sync);
