// SPDX-License-Identifier: GPL-2.0-only
/*
 * A peer: the barest driver that gives a program contiguous memory. It has one
 * buffer, set aside at boot, which mmap() maps with remap_pfn_range(). There is
 * no allocator, no handle and no ioctl, so nothing of this kind can be cheaper.
 *
 * /dev/bench_carveout clears the buffer first; /dev/bench_carveout_dirty does not.
 */
#include <linux/io.h>
#include <linux/miscdevice.h>
#include <linux/mm.h>
#include <linux/module.h>
#include <linux/sizes.h>

#define CARVEOUT_SIZE	SZ_8M

static unsigned long base;
module_param(base, ulong, 0400);
MODULE_PARM_DESC(base, "The address of 8 MiB that memmap= has set aside");

static void *memory;

static int dirty_mmap(struct file *file, struct vm_area_struct *vma)
{
	size_t size = vma->vm_end - vma->vm_start;

	if (size > CARVEOUT_SIZE)
		return -EINVAL;
	return remap_pfn_range(vma, vma->vm_start, PHYS_PFN(base), size, vma->vm_page_prot);
}

static int clearing_mmap(struct file *file, struct vm_area_struct *vma)
{
	size_t size = min_t(size_t, vma->vm_end - vma->vm_start, CARVEOUT_SIZE);
	void *page, *end = memory + size;

	for (page = memory; page < end; page += PAGE_SIZE)
		clear_page(page);
	return dirty_mmap(file, vma);
}

static const struct file_operations clearing_fops = { .owner = THIS_MODULE, .mmap = clearing_mmap };
static const struct file_operations dirty_fops = { .owner = THIS_MODULE, .mmap = dirty_mmap };

static struct miscdevice clearing_node = {
	.minor = MISC_DYNAMIC_MINOR,
	.name = "bench_carveout",
	.fops = &clearing_fops,
};

static struct miscdevice dirty_node = {
	.minor = MISC_DYNAMIC_MINOR,
	.name = "bench_carveout_dirty",
	.fops = &dirty_fops,
};

static int __init carveout_init(void)
{
	int err;

	if (!base || !PAGE_ALIGNED(base) ||
	    region_intersects(base, CARVEOUT_SIZE, IORESOURCE_SYSTEM_RAM, IORES_DESC_NONE) !=
	    REGION_DISJOINT)
		return -EINVAL;
	memory = memremap(base, CARVEOUT_SIZE, MEMREMAP_WB);
	if (!memory)
		return -ENOMEM;
	err = misc_register(&clearing_node);
	if (err)
		goto unmap;
	err = misc_register(&dirty_node);
	if (err)
		goto deregister;
	return 0;

deregister:
	misc_deregister(&clearing_node);
unmap:
	memunmap(memory);
	return err;
}
module_init(carveout_init);

static void __exit carveout_exit(void)
{
	misc_deregister(&dirty_node);
	misc_deregister(&clearing_node);
	memunmap(memory);
}
module_exit(carveout_exit);

MODULE_DESCRIPTION("A bare remap_pfn_range() driver, to measure region against");
MODULE_LICENSE("GPL");
