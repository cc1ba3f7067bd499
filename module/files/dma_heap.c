// SPDX-License-Identifier: GPL-2.0-only
/*
 * /dev/dma_heap/region, for programs written for the kernel's dma-heaps. It is a
 * node of our own and no real heap. Even where dma_heap_add() is exported, a heap
 * can never be removed, so the area could not be unbound nor the module unloaded.
 *
 * It follows their ABI and not ours: the struct's size is in the ioctl number,
 * any excess is ignored, and no room is ENOMEM.
 */
#include <linux/dma-buf.h>
#include <linux/file.h>
#include <linux/log2.h>
#include <linux/module.h>
#include <linux/uaccess.h>
#include <uapi/linux/dma-heap.h>

#include "files.h"

static int heap_open(struct inode *inode, struct file *file)
{
	struct region_node *node = container_of(file->private_data, struct region_node, misc);
	struct region_client *client = region_client_new(node->area, 0);

	if (IS_ERR(client))
		return PTR_ERR(client);
	file->private_data = client;
	return nonseekable_open(inode, file);
}

/* Nearly every caller has the whole struct, and a copy of constant size needs no checks. */
static bool data_read(struct dma_heap_allocation_data *data, const void __user *user, size_t size)
{
	if (size == sizeof(*data))
		return !copy_from_user(data, user, sizeof(*data));
	return !copy_from_user(data, user, size);
}

static bool data_write(void __user *user, const struct dma_heap_allocation_data *data, size_t size)
{
	if (size == sizeof(*data))
		return !copy_to_user(user, data, sizeof(*data));
	return !copy_to_user(user, data, size);
}

/* Export @region, and write its descriptor into the caller's struct of @size bytes. */
static int heap_reply(struct region *region, struct dma_heap_allocation_data *data,
		      void __user *user, size_t size)
{
	struct dma_buf *dmabuf = region_dmabuf_create(region, 0, 0, data->fd_flags);
	int fd;

	if (IS_ERR(dmabuf))
		return PTR_ERR(dmabuf);
	fd = get_unused_fd_flags(data->fd_flags);
	data->fd = fd;
	if (fd >= 0 && !data_write(user, data, size)) {
		put_unused_fd(fd);
		fd = -EFAULT;
	}
	if (fd < 0) {
		dma_buf_put(dmabuf);
		return fd;
	}

	region_area_lock(region->area);
	region_count(region);
	region_area_unlock(region->area);
	fd_install(fd, dmabuf->file);
	return 0;
}

static long heap_ioctl(struct file *file, unsigned int command, unsigned long arg)
{
	struct dma_heap_allocation_data data = {};
	size_t size = min_t(size_t, _IOC_SIZE(command), sizeof(data));
	void __user *user = (void __user *)arg;
	struct region_client *client = file->private_data;
	struct region_request request = {};
	struct region *region;
	int err;

	if ((command ^ DMA_HEAP_IOCTL_ALLOC) & ~IOCSIZE_MASK ||
	    size < offsetofend(typeof(data), fd))
		return -EINVAL;
	if (!data_read(&data, user, size))
		return -EFAULT;
	if (data.fd || data.fd_flags & ~DMA_HEAP_VALID_FD_FLAGS || data.heap_flags ||
	    !PAGE_ALIGN(data.len))
		return -EINVAL;

	/* The CMA heap aligns a buffer to its size, rounded up, as far as a limit. */
	request.length = data.len;
	request.align = READ_ONCE(client->area->heap_align);
	if (data.len < request.align)
		request.align = roundup_pow_of_two(data.len);
	/* Every region has that much, and a request that asks for none is quicker. */
	if (request.align <= PAGE_SIZE)
		request.align = 0;
	region = region_create(client, &request);
	if (region == ERR_PTR(-ENOSPC) || region == ERR_PTR(-EADDRNOTAVAIL))
		return -ENOMEM;
	if (IS_ERR(region))
		return PTR_ERR(region);
	err = heap_reply(region, &data, user, size);
	region_put(region);
	return err;
}

const struct file_operations region_dma_heap_fops = {
	.owner = THIS_MODULE,
	.open = heap_open,
	.release = region_file_release,
	.unlocked_ioctl = heap_ioctl,
	.compat_ioctl = compat_ptr_ioctl,
};
