// SPDX-License-Identifier: GPL-2.0-only
/*
 * The ioctls of a client. Each unpacks its struct and calls the kernel API.
 */
#include <linux/dma-buf.h>
#include <linux/file.h>
#include <linux/slab.h>
#include <linux/uaccess.h>

#include "call.h"

static long call_area_query(void *client, void *args)
{
	region_area_query(client, args);
	return 0;
}

static long call_alloc(void *client, void *args)
{
	const struct region_request *request = args;

	return region_reply_handle(region_alloc_prepare(client, request), request->info);
}

static long call_extend(void *client, void *args)
{
	const struct region_extend_args *extend = args;

	if (extend->pad)
		return -EINVAL;
	return region_extend(client, extend->id, extend->length, extend->flags);
}

static long call_resize(void *client, void *args)
{
	const struct region_resize_args *resize = args;

	if (resize->pad)
		return -EINVAL;
	return region_resize(client, resize->id, resize->delta, resize->flags);
}

static long call_release(void *client, void *args)
{
	const struct region_id_args *release = args;

	if (release->flags || release->pad)
		return -EINVAL;
	return region_release(client, release->id);
}

static long call_query(void *client, void *args)
{
	struct region_info *info = args;

	return region_query(client, info->id, info);
}

static long call_next(void *client, void *args)
{
	struct region_info *info = args;

	return region_next(client, info->id, info);
}

static long call_lookup(void *client, void *args)
{
	struct region_info *info = args;

	return region_lookup(client, info->offset, info);
}

static long call_status(void *client, void *args)
{
	struct region_status *status = args;

	return region_status(client, status->offset, status);
}

static long call_holder(void *client, void *args)
{
	struct region_holder *holder = args;

	return region_holder(client, holder->offset, holder->index, holder);
}

static u32 *order_buffer(const struct region_order_args *order)
{
	if (order->count > REGION_MAX_BANKS)
		return ERR_PTR(-EINVAL);
	return kmalloc_array(order->count, sizeof(u32), GFP_KERNEL_ACCOUNT) ?: ERR_PTR(-ENOMEM);
}

static long call_order_get(void *client, void *args)
{
	const struct region_order_args *order = args;
	u32 *banks = order_buffer(order);
	int err;

	if (IS_ERR(banks))
		return PTR_ERR(banks);
	err = region_order_get(client, banks, order->count);
	if (!err && copy_to_user(u64_to_user_ptr(order->banks), banks, order->count * sizeof(u32)))
		err = -EFAULT;
	kfree(banks);
	return err;
}

static long call_order_set(void *client, void *args)
{
	const struct region_order_args *order = args;
	u32 *banks = order_buffer(order);
	int err = -EFAULT;

	if (IS_ERR(banks))
		return PTR_ERR(banks);
	if (!copy_from_user(banks, u64_to_user_ptr(order->banks), order->count * sizeof(u32)))
		err = region_order_set(client, banks, order->count);
	kfree(banks);
	return err;
}

static long call_share(void *client, void *args)
{
	const struct region_id_args *share = args;

	if (share->pad)
		return -EINVAL;
	return region_reply_file(region_share(client, share->id, share->flags));
}

static long call_export(void *client, void *args)
{
	const struct region_export_args *export = args;

	if (export->flags || export->pad)
		return -EINVAL;
	if (!export->offset && !export->length)
		return region_reply_dmabuf(region_export(client, export->id));
	return region_reply_dmabuf(region_export_range(client, export->id, export->offset,
						       export->length));
}

static long call_address(void *client, void *args)
{
	struct region_address_args *address = args;

	return region_address(client, address->id, &address->address);
}

static long call_sync(void *client, void *args)
{
	const struct region_sync_args *sync = args;

	if (sync->pad)
		return -EINVAL;
	return region_sync(client, sync->id, sync->offset, sync->length, sync->flags);
}

static long call_dma_map(void *client, void *args)
{
	const struct region_dma_map_args *map = args;
	struct file *file;
	u64 address;

	if (map->flags || map->pad || !memchr(map->device, '\0', sizeof(map->device)))
		return -EINVAL;
	file = region_dma_map_file(client, map->id, map->device, &address);
	if (!IS_ERR(file) && copy_to_user(u64_to_user_ptr(map->address), &address, sizeof(address))) {
		fput(file);
		return -EFAULT;
	}
	return region_reply_file(file);
}

static long call_import(void *client, void *args)
{
	const struct region_import_args *import = args;
	struct region_info info;
	struct dma_buf *dmabuf;
	int err;

	if (import->flags || import->pad)
		return -EINVAL;
	if (!IS_ENABLED(CONFIG_DMA_SHARED_BUFFER))
		return -EOPNOTSUPP;
	dmabuf = dma_buf_get(import->fd);
	if (IS_ERR(dmabuf))
		return PTR_ERR(dmabuf);
	err = region_import_dmabuf(client, dmabuf, &info);
	dma_buf_put(dmabuf);
	if (err)
		return err;
	return info.id;
}

static long call_link(void *client, void *args)
{
	const struct region_name_args *link = args;

	if (link->flags)
		return -EINVAL;
	return region_link(client, link->id, link->name, link->mode);
}

static long call_acquire(void *client, void *args)
{
	const struct region_name_args *acquire = args;
	struct region_info info;
	int err;

	if (acquire->id || acquire->mode)
		return -EINVAL;
	err = region_acquire(client, acquire->name, acquire->flags, &info);
	if (err)
		return err;
	return info.id;
}

static long call_unlink(void *client, void *args)
{
	const struct region_name_args *unlink = args;

	if (unlink->id || unlink->flags || unlink->mode)
		return -EINVAL;
	return region_unlink(client, unlink->name);
}

#define REPLIES	REGION_CALL_REPLIES
#define SHARED	REGION_CALL_SHARED
#define WRITES	REGION_CALL_WRITES

static const struct region_call client_calls[] = {
	REGION_CALL(REGION_IOC_AREA_QUERY, call_area_query, struct region_area_info, free_blocks,
		    REPLIES | SHARED),
	REGION_CALL(REGION_IOC_ALLOC, call_alloc, struct region_request, info, WRITES),
	REGION_CALL(REGION_IOC_EXTEND, call_extend, struct region_extend_args, length, SHARED),
	REGION_CALL(REGION_IOC_RESIZE, call_resize, struct region_resize_args, delta, SHARED),
	REGION_CALL(REGION_IOC_RELEASE, call_release, struct region_id_args, pad, 0),
	REGION_CALL(REGION_IOC_QUERY, call_query, struct region_info, page_size, REPLIES | SHARED),
	REGION_CALL(REGION_IOC_NEXT, call_next, struct region_info, page_size, REPLIES | SHARED),
	REGION_CALL(REGION_IOC_LOOKUP, call_lookup, struct region_info, page_size,
		    REPLIES | SHARED),
	REGION_CALL(REGION_IOC_STATUS, call_status, struct region_status, name, REPLIES),
	REGION_CALL(REGION_IOC_HOLDER, call_holder, struct region_holder, comm, REPLIES),
	REGION_CALL(REGION_IOC_ORDER_GET, call_order_get, struct region_order_args, banks, 0),
	REGION_CALL(REGION_IOC_ORDER_SET, call_order_set, struct region_order_args, banks, WRITES),
	REGION_CALL(REGION_IOC_SHARE, call_share, struct region_id_args, pad, SHARED),
	REGION_CALL(REGION_IOC_EXPORT, call_export, struct region_export_args, pad, SHARED),
	REGION_CALL(REGION_IOC_ADDRESS, call_address, struct region_address_args, address,
		    REPLIES | SHARED),
	REGION_CALL(REGION_IOC_SYNC, call_sync, struct region_sync_args, length, SHARED),
	REGION_CALL(REGION_IOC_LINK, call_link, struct region_name_args, name, WRITES),
	REGION_CALL(REGION_IOC_ACQUIRE, call_acquire, struct region_name_args, name, 0),
	REGION_CALL(REGION_IOC_UNLINK, call_unlink, struct region_name_args, name, WRITES),
	REGION_CALL(REGION_IOC_DMA_MAP, call_dma_map, struct region_dma_map_args, device, SHARED),
	REGION_CALL(REGION_IOC_IMPORT_DMABUF, call_import, struct region_import_args, pad, 0),
};

long region_client_ioctl(struct file *file, unsigned int command, unsigned long arg)
{
	struct region_client *client = file->private_data;
	const struct region_call *call;

	call = region_call_find(client_calls, ARRAY_SIZE(client_calls), command) ?:
	       region_pool_call_find(command);
	if (!call)
		return -ENOTTY;
	if (client->flags & REGION_FLAG_SHARED && !(call->flags & REGION_CALL_SHARED))
		return -EPERM;
	if (client->flags & REGION_FLAG_READ_ONLY && call->flags & REGION_CALL_WRITES)
		return -EACCES;
	return region_call_run(call, client, arg);
}
