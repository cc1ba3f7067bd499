// SPDX-License-Identifier: GPL-2.0-only
/*
 * What all ioctls share: structs that grow, replies, and tables of calls.
 */
#include <linux/dma-buf.h>
#include <linux/file.h>
#include <linux/nospec.h>
#include <linux/uaccess.h>

#include "call.h"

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
static int args_write(void __user *user, void *args, size_t size, size_t user_size)
{
	size = min(size, user_size);
	*(u32 *)args = size;
	return copy_to_user(user, args, size) ? -EFAULT : 0;
}

/*
 * Describe a handle that has been prepared to the struct at @pointer, and then
 * install it; or cancel it, if that cannot be written. Errors pass through.
 */
int region_reply_handle(struct region_handle *handle, u64 pointer)
{
	void __user *user = u64_to_user_ptr(pointer);
	struct region_info info;
	int ret;

	if (IS_ERR(handle))
		return PTR_ERR(handle);

	ret = region_args_read(&info, sizeof(info), offsetofend(struct region_info, page_size), user);
	if (ret >= 0) {
		region_area_lock(handle->region->area);
		region_describe(handle->region, handle->id, handle->flags, &info);
		region_area_unlock(handle->region->area);
		ret = args_write(user, &info, sizeof(info), ret);
	}
	if (ret)
		region_handle_cancel(handle);
	else
		region_handle_install(handle, NULL);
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

/* The same for a dma-buf. */
long region_reply_dmabuf(struct dma_buf *dmabuf)
{
	if (IS_ERR(dmabuf))
		return PTR_ERR(dmabuf);
	return region_reply_file(dmabuf->file);
}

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
	return args_write(user, args, call->size, user_size);
}
