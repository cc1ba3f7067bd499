// SPDX-License-Identifier: GPL-2.0-only
/*
 * A dma-buf importer that a test drives one step at a time, from one thread.
 */
#include <linux/dma-buf.h>
#include <linux/dma-mapping.h>
#include <linux/dma-resv.h>
#include <linux/miscdevice.h>
#include <linux/slab.h>
#include <linux/uaccess.h>

#include "base/compat.h"
#include "test_devices.h"

/* The core wants back the very map that it gave, with its mark for I/O memory. */
#if defined(REGION_HAVE_IOSYS_MAP) || defined(REGION_HAVE_DMA_BUF_MAP)
#define vmap_buffer(dmabuf, map)	dma_buf_vmap(dmabuf, map)
#define vunmap_buffer(dmabuf, map)	dma_buf_vunmap(dmabuf, map)

/* The core warns when an exporter fails, so this asks the exporter itself. */
static int try_vmap(struct dma_buf *dmabuf)
{
	struct iosys_map map;
	int err = dmabuf->ops->vmap(dmabuf, &map);

	if (!err)
		dmabuf->ops->vunmap(dmabuf, &map);
	return err;
}
#else
struct iosys_map {
	void *vaddr;
};

static int vmap_buffer(struct dma_buf *dmabuf, struct iosys_map *map)
{
	map->vaddr = dma_buf_vmap(dmabuf);
	return map->vaddr ? 0 : -ENOMEM;
}

#define vunmap_buffer(dmabuf, map)	dma_buf_vunmap(dmabuf, (map)->vaddr)
#define try_vmap(dmabuf)		((void)(dmabuf), -EOPNOTSUPP)
#endif

struct import {
	struct dma_buf *dmabuf;
	struct dma_buf_attachment *attachment;
	struct sg_table *table;
	struct iosys_map map;
	unsigned int address_bits;
};

static struct miscdevice importer;
static struct device_dma_parameters dma_parameters;

static int import_get(struct import *import, int fd)
{
	struct dma_buf *dmabuf = dma_buf_get(fd);

	if (!IS_ERR(dmabuf))
		import->dmabuf = dmabuf;
	return PTR_ERR_OR_ZERO(dmabuf);
}

static int import_attach(struct import *import, unsigned int longest_segment)
{
	struct dma_buf_attachment *attachment;

	dma_parameters.max_segment_size = longest_segment;
	if (dma_set_mask(importer.this_device, DMA_BIT_MASK(import->address_bits ?: 64)))
		return -EIO;
	attachment = dma_buf_attach(import->dmabuf, importer.this_device);
	if (!IS_ERR(attachment))
		import->attachment = attachment;
	return PTR_ERR_OR_ZERO(attachment);
}

static int import_map(struct import *import, struct importer_table __user *reply)
{
	struct scatterlist *sg;
	struct sg_table *table;
	unsigned int i;

	dma_resv_lock(import->dmabuf->resv, NULL);
	table = dma_buf_map_attachment(import->attachment, DMA_BIDIRECTIONAL);
	dma_resv_unlock(import->dmabuf->resv);
	if (IS_ERR(table))
		return PTR_ERR(table);
	import->table = table;

	if (table->nents > IMPORTER_MAX_SEGMENTS)
		return -E2BIG;
	for_each_sgtable_dma_sg(table, sg, i)
		if (put_user(sg_dma_address(sg), &reply->segments[i].address) ||
		    put_user(sg_dma_len(sg), &reply->segments[i].length))
			return -EFAULT;
	return put_user(table->nents, &reply->count);
}

static int import_vmap(struct import *import, bool keep)
{
	int err;

	dma_resv_lock(import->dmabuf->resv, NULL);
	err = keep ? vmap_buffer(import->dmabuf, &import->map) : try_vmap(import->dmabuf);
	dma_resv_unlock(import->dmabuf->resv);
	return err;
}

static int import_invert(struct import *import)
{
	unsigned long *words = import->map.vaddr;
	int err = dma_buf_begin_cpu_access(import->dmabuf, DMA_BIDIRECTIONAL);
	size_t i;

	if (err)
		return err;
	for (i = 0; i < import->dmabuf->size / sizeof(*words); i++)
		words[i] = ~words[i];
	return dma_buf_end_cpu_access(import->dmabuf, DMA_BIDIRECTIONAL);
}

static long importer_ioctl(struct file *file, unsigned int command, unsigned long arg)
{
	struct import *import = file->private_data;

	if (!import->dmabuf)
		return command == IMPORTER_GET ? import_get(import, arg) : -EINVAL;
	if (command == IMPORTER_ADDRESS_BITS && arg <= 64) {
		import->address_bits = arg;
		return 0;
	}
	if (command == IMPORTER_ATTACH && !import->attachment)
		return import_attach(import, arg);
	if (command == IMPORTER_MAP && import->attachment && !import->table)
		return import_map(import, (void __user *)arg);
	if ((command == IMPORTER_VMAP || command == IMPORTER_TRY_VMAP) && !import->map.vaddr)
		return import_vmap(import, command == IMPORTER_VMAP);
	if (command == IMPORTER_INVERT && import->map.vaddr)
		return import_invert(import);
	return -EINVAL;
}

static int importer_mmap(struct file *file, struct vm_area_struct *vma)
{
	struct import *import = file->private_data;

	return import->dmabuf ? dma_buf_mmap(import->dmabuf, vma, vma->vm_pgoff) : -EINVAL;
}

static int importer_open(struct inode *inode, struct file *file)
{
	file->private_data = kzalloc(sizeof(struct import), GFP_KERNEL);
	return file->private_data ? 0 : -ENOMEM;
}

static void import_end(struct import *import)
{
	dma_resv_lock(import->dmabuf->resv, NULL);
	if (import->map.vaddr)
		vunmap_buffer(import->dmabuf, &import->map);
	if (import->table)
		dma_buf_unmap_attachment(import->attachment, import->table, DMA_BIDIRECTIONAL);
	dma_resv_unlock(import->dmabuf->resv);
	if (import->attachment)
		dma_buf_detach(import->dmabuf, import->attachment);
	dma_buf_put(import->dmabuf);
}

static int importer_release(struct inode *inode, struct file *file)
{
	struct import *import = file->private_data;

	if (import->dmabuf)
		import_end(import);
	kfree(import);
	return 0;
}

static const struct file_operations importer_fops = {
	.owner = THIS_MODULE,
	.open = importer_open,
	.release = importer_release,
	.unlocked_ioctl = importer_ioctl,
	.compat_ioctl = importer_ioctl,
	.mmap = importer_mmap,
};

static struct miscdevice importer = {
	.minor = MISC_DYNAMIC_MINOR,
	.name = KBUILD_MODNAME,
	.fops = &importer_fops,
};

static int __init importer_init(void)
{
	int err = misc_register(&importer);

	if (err)
		return err;
	importer.this_device->dma_parms = &dma_parameters;
	err = dma_coerce_mask_and_coherent(importer.this_device, DMA_BIT_MASK(64));
	if (err)
		misc_deregister(&importer);
	return err;
}
module_init(importer_init);

static void __exit importer_exit(void)
{
	misc_deregister(&importer);
}
module_exit(importer_exit);

REGION_IMPORT_NS(DMA_BUF);
MODULE_DESCRIPTION("A dma-buf importer for the region tests");
MODULE_LICENSE("GPL");
