// SPDX-License-Identifier: GPL-2.0-only
/*
 * The ioctls of a client. Each unpacks its struct and calls the kernel API.
 */
#include <linux/dma-buf.h>
#include <linux/file.h>
#include <linux/nospec.h>
#include <linux/slab.h>
#include <linux/uaccess.h>

#include "ioctl.h"

/**
 * region_args_read() - copy in a struct that starts with its size
 * @args: takes it, with zeroes for the fields that the caller does not know
 * @size: its size as we know it
 * @min_size: its size when first released
 * @user: the caller's struct
 *
 * Return: the caller's size, or a negative errno.
 */
int region_args_read(void *args, size_t size, size_t min_size, const void __user *user)
{
	u32 user_size;

	if (get_user(user_size, (const u32 __user *)user))
		return -EFAULT;
	if (user_size < min_size)
		return -EINVAL;
	if (user_size > PAGE_SIZE)
		return -E2BIG;
	return copy_struct_from_user(args, size, user, user_size) ?: user_size;
}

/* Copy out as much of a struct as both sides know, and say how much in its size. */
int region_args_write(void __user *user, void *args, size_t size, size_t user_size)
{
	size = min(size, user_size);
	*(u32 *)args = size;
	return copy_to_user(user, args, size) ? -EFAULT : 0;
}

/* Send @info, which has a new id, to the struct at @pointer; or take the id back. */
int region_reply_id(struct region_client *client, struct region_info *info, u64 pointer)
{
	void __user *user = u64_to_user_ptr(pointer);
	struct region_info room;
	int ret;

	ret = region_args_read(&room, sizeof(room), offsetofend(struct region_info, page_size),
			       user);
	if (ret >= 0)
		ret = region_args_write(user, info, sizeof(*info), ret);
	if (ret)
		region_release(client, info->id);
	return ret;
}

/* Return a close-on-exec descriptor for @file, consuming it. Errors pass through. */
long region_reply_file(struct file *file)
{
	int fd;

	if (IS_ERR(file))
		return PTR_ERR(file);
	fd = get_unused_fd_flags(O_CLOEXEC);
	if (fd < 0)
		fput(file);
	else
		fd_install(fd, file);
	return fd;
}

static long call_area_query(void *client, void *args)
{
	region_area_query(client, args);
	return 0;
}

static long call_alloc(void *client, void *args)
{
	const struct region_request *request = args;
	struct region_info info;

	return region_alloc(client, request, &info) ?:
	       region_reply_id(client, &info, request->info);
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
	const struct region_id_args *export = args;
	struct dma_buf *dmabuf;

	if (export->flags || export->pad)
		return -EINVAL;
	dmabuf = region_export(client, export->id);
	return IS_ERR(dmabuf) ? PTR_ERR(dmabuf) : region_reply_file(dmabuf->file);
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
	return err ? (long)err : (long)info.id;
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
	REGION_CALL(REGION_IOC_EXPORT, call_export, struct region_id_args, pad, SHARED),
	REGION_CALL(REGION_IOC_ADDRESS, call_address, struct region_address_args, address,
		    REPLIES | SHARED),
	REGION_CALL(REGION_IOC_SYNC, call_sync, struct region_sync_args, length, SHARED),
	REGION_CALL(REGION_IOC_LINK, call_link, struct region_name_args, name, WRITES),
	REGION_CALL(REGION_IOC_ACQUIRE, call_acquire, struct region_name_args, name, 0),
	REGION_CALL(REGION_IOC_UNLINK, call_unlink, struct region_name_args, name, WRITES),
};

/* Return the entry for @command in a table made with REGION_CALL(), or NULL. */
const struct region_call *region_call_find(const struct region_call *calls, size_t count,
					   unsigned int command)
{
	unsigned int number = _IOC_NR(command);

	if (command != _IO(REGION_IOC_TYPE, number) || number >= count)
		return NULL;
	calls += array_index_nospec(number, count);
	return calls->handler ? calls : NULL;
}

long region_call_run(const struct region_call *call, void *private, unsigned long arg)
{
	u64 args[REGION_ARGS_SIZE / sizeof(u64)];
	void __user *user = (void __user *)arg;
	int user_size;
	long ret;

	user_size = region_args_read(args, call->size, call->min_size, user);
	if (user_size < 0)
		return user_size;
	ret = call->handler(private, args);
	if (ret || !(call->flags & REGION_CALL_REPLIES))
		return ret;
	return region_args_write(user, args, call->size, user_size);
}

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
