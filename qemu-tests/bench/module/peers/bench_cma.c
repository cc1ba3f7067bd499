// SPDX-License-Identifier: GPL-2.0-only
/*
 * A peer: a driver that takes each buffer from CMA. mmap() allocates and munmap()
 * frees, which spares it the handle and the two ioctls of a real driver.
 *
 * /dev/bench_coherent is written as most drivers are, with dma_alloc_coherent().
 * That clears a buffer twice on a kernel with init_on_alloc, as Debian's are.
 * /dev/bench_cma is the cheapest form: it calls cma_alloc() and clears only once.
 */
#include <linux/cma.h>
#include <linux/dma-map-ops.h>
#include <linux/dma-mapping.h>
#include <linux/miscdevice.h>
#include <linux/mm.h>
#include <linux/module.h>
#include <linux/platform_device.h>
#include <linux/slab.h>

struct coherent_buffer {
	void *memory;
	dma_addr_t dma;
};

static unsigned long last_pfn;
module_param(last_pfn, ulong, 0400);
MODULE_PARM_DESC(last_pfn, "Reads as the first page of the last buffer of /dev/bench_cma");

static struct platform_device *pdev;

/* A buffer goes with its one VMA, so that must never be split, moved or copied. */
static int refuse_split(struct vm_area_struct *vma, unsigned long address)
{
	return -EINVAL;
}

static int refuse_move(struct vm_area_struct *vma)
{
	return -EINVAL;
}

/* A move makes a second VMA before it is refused, and that one owns nothing. */
static void buffer_open(struct vm_area_struct *vma)
{
	vma->vm_private_data = NULL;
}

static void buffer_attach(struct vm_area_struct *vma, const struct vm_operations_struct *ops,
			  void *buffer)
{
	vm_flags_set(vma, VM_DONTCOPY);
	vma->vm_ops = ops;
	vma->vm_private_data = buffer;
}

static void coherent_free(struct coherent_buffer *buffer, size_t size)
{
	dma_free_coherent(&pdev->dev, size, buffer->memory, buffer->dma);
	kfree(buffer);
}

static void coherent_close(struct vm_area_struct *vma)
{
	if (vma->vm_private_data)
		coherent_free(vma->vm_private_data, vma->vm_end - vma->vm_start);
}

static const struct vm_operations_struct coherent_vm_ops = {
	.open = buffer_open,
	.close = coherent_close,
	.may_split = refuse_split,
	.mremap = refuse_move,
};

static int coherent_mmap(struct file *file, struct vm_area_struct *vma)
{
	struct coherent_buffer *buffer = kmalloc(sizeof(*buffer), GFP_KERNEL);
	size_t size = vma->vm_end - vma->vm_start;
	int err;

	if (!buffer)
		return -ENOMEM;
	buffer->memory = dma_alloc_coherent(&pdev->dev, size, &buffer->dma, GFP_KERNEL);
	if (!buffer->memory) {
		kfree(buffer);
		return -ENOMEM;
	}
	err = dma_mmap_coherent(&pdev->dev, vma, buffer->memory, buffer->dma, size);
	if (err)
		coherent_free(buffer, size);
	else
		buffer_attach(vma, &coherent_vm_ops, buffer);
	return err;
}

static void direct_close(struct vm_area_struct *vma)
{
	if (vma->vm_private_data)
		cma_release(dev_get_cma_area(NULL), vma->vm_private_data, vma_pages(vma));
}

static const struct vm_operations_struct direct_vm_ops = {
	.open = buffer_open,
	.close = direct_close,
	.may_split = refuse_split,
	.mremap = refuse_move,
};

static int direct_mmap(struct file *file, struct vm_area_struct *vma)
{
	size_t size = vma->vm_end - vma->vm_start;
	unsigned int align = min(get_order(size), CONFIG_CMA_ALIGNMENT);
	struct cma *cma = dev_get_cma_area(NULL);
	struct page *pages = cma_alloc(cma, vma_pages(vma), align, false);
	unsigned long i;
	int err;

	if (!pages)
		return -ENOMEM;
	if (!want_init_on_alloc(GFP_KERNEL))
		for (i = 0; i < vma_pages(vma); i++)
			clear_page(page_address(pages + i));
	WRITE_ONCE(last_pfn, page_to_pfn(pages));
	err = remap_pfn_range(vma, vma->vm_start, page_to_pfn(pages), size, vma->vm_page_prot);
	if (err)
		cma_release(cma, pages, vma_pages(vma));
	else
		buffer_attach(vma, &direct_vm_ops, pages);
	return err;
}

static const struct file_operations coherent_fops = { .owner = THIS_MODULE, .mmap = coherent_mmap };
static const struct file_operations direct_fops = { .owner = THIS_MODULE, .mmap = direct_mmap };

static struct miscdevice coherent_node = {
	.minor = MISC_DYNAMIC_MINOR,
	.name = "bench_coherent",
	.fops = &coherent_fops,
};

static struct miscdevice direct_node = {
	.minor = MISC_DYNAMIC_MINOR,
	.name = "bench_cma",
	.fops = &direct_fops,
};

static int __init bench_cma_init(void)
{
	const struct platform_device_info info = {
		.name = KBUILD_MODNAME,
		.id = PLATFORM_DEVID_NONE,
		.dma_mask = DMA_BIT_MASK(64),
	};
	int err;

	/* Without an area, dma_alloc_coherent() would quietly use the page allocator. */
	if (!dev_get_cma_area(NULL))
		return -ENODEV;
	pdev = platform_device_register_full(&info);
	if (IS_ERR(pdev))
		return PTR_ERR(pdev);
	err = misc_register(&coherent_node);
	if (err)
		goto unregister;
	err = misc_register(&direct_node);
	if (err)
		goto deregister;
	return 0;

deregister:
	misc_deregister(&coherent_node);
unregister:
	platform_device_unregister(pdev);
	return err;
}
module_init(bench_cma_init);

static void __exit bench_cma_exit(void)
{
	misc_deregister(&direct_node);
	misc_deregister(&coherent_node);
	platform_device_unregister(pdev);
}
module_exit(bench_cma_exit);

MODULE_DESCRIPTION("A driver that takes each buffer from CMA, to measure region against");
MODULE_LICENSE("GPL");
