// SPDX-License-Identifier: GPL-2.0-only
/*
 * Tells a test how the kernel maps a region's memory, and what it reads there.
 */
#include <linux/dma-buf.h>
#include <linux/dma-resv.h>
#include <linux/miscdevice.h>
#include <linux/region.h>
#include <linux/uaccess.h>

#include "base/compat.h"
#include "cache_type.h"

static u64 kernel_entry(unsigned long address)
{
#ifdef CONFIG_X86
	unsigned int level;

	return pte_val(*lookup_address(address, &level));
#else
#ifdef CONFIG_ARM64
	pgd_t *root = phys_to_virt(read_sysreg(ttbr1_el1) & GENMASK_ULL(47, 6));
#else
	pgd_t *root = current->mm->pgd;
#endif
	pud_t *pud = pud_offset(p4d_offset(root + pgd_index(address), address), address);
	pmd_t *pmd;

	if (pud_leaf(*pud))
		return pud_val(*pud);
	pmd = pmd_offset(pud, address);
	if (pmd_leaf(*pmd))
		return pmd_val(*pmd);
	return pte_val(*pte_offset_kernel(pmd, address));
#endif
}

/* The read comes first: 32-bit ARM copies the kernel's entries to a process when they fault. */
static void view_describe(struct kernel_view *view, const u32 *word)
{
	view->word = READ_ONCE(*word);
	view->type = entry_type(kernel_entry((unsigned long)word));
	view->copy_length -= copy_to_user(u64_to_user_ptr(view->copy), word, view->copy_length);
}

static int view_attachment(struct kernel_view *view)
{
	struct region_client *client = region_client_open(view->area);
	struct region_attachment attachment;
	struct region_info info;
	struct dma_buf *dmabuf;
	int err;

	if (IS_ERR(client))
		return PTR_ERR(client);
	dmabuf = dma_buf_get(view->fd);
	err = PTR_ERR_OR_ZERO(dmabuf);
	if (!err) {
		err = region_import_dmabuf(client, dmabuf, &info) ?:
		      region_attach(client, info.id, &attachment);
		dma_buf_put(dmabuf);
	}
	if (!err) {
		view_describe(view, attachment.vaddr + view->offset);
		region_detach(&attachment);
	}
	region_client_close(client);
	return err;
}

/* A copy to the program can fault, which nothing may do under a reservation lock. */
static void view_unlocked(struct kernel_view *view, struct dma_buf *dmabuf, const void *vaddr)
{
	dma_resv_unlock(dmabuf->resv);
	view_describe(view, vaddr + view->offset);
	dma_resv_lock(dmabuf->resv, NULL);
}

static int view_mapped(struct kernel_view *view, struct dma_buf *dmabuf)
{
#if defined(REGION_HAVE_IOSYS_MAP) || defined(REGION_HAVE_DMA_BUF_MAP)
	struct iosys_map map = {};
	int err = dma_buf_vmap(dmabuf, &map);

	if (err)
		return err;
	view_unlocked(view, dmabuf, map.vaddr);
	dma_buf_vunmap(dmabuf, &map);
#else
	void *vaddr = dma_buf_vmap(dmabuf);

	if (!vaddr)
		return -ENOMEM;
	view_unlocked(view, dmabuf, vaddr);
	dma_buf_vunmap(dmabuf, vaddr);
#endif
	return 0;
}

static int view_vmap(struct kernel_view *view)
{
	struct dma_buf *dmabuf = dma_buf_get(view->fd);
	int err;

	if (IS_ERR(dmabuf))
		return PTR_ERR(dmabuf);
	dma_resv_lock(dmabuf->resv, NULL);
	err = view_mapped(view, dmabuf);
	dma_resv_unlock(dmabuf->resv);
	dma_buf_put(dmabuf);
	return err;
}

static long kernel_view_ioctl(struct file *file, unsigned int command, unsigned long arg)
{
	struct kernel_view view;
	int err = 0;

	if (copy_from_user(&view, (void __user *)arg, sizeof(view)))
		return -EFAULT;
	view.area[sizeof(view.area) - 1] = '\0';
	if (command == VIEW_ATTACHMENT)
		err = view_attachment(&view);
	else if (command == VIEW_VMAP)
		err = view_vmap(&view);
	else if (command == VIEW_LINEAR)
		view_describe(&view, phys_to_virt(view.offset));
	else
		err = -ENOTTY;
	if (!err && copy_to_user((void __user *)arg, &view, sizeof(view)))
		return -EFAULT;
	return err;
}

static const struct file_operations kernel_view_fops = {
	.owner = THIS_MODULE,
	.unlocked_ioctl = kernel_view_ioctl,
	.compat_ioctl = compat_ptr_ioctl,
};

static struct miscdevice kernel_view_node = {
	.minor = MISC_DYNAMIC_MINOR,
	.name = KBUILD_MODNAME,
	.fops = &kernel_view_fops,
};
module_misc_device(kernel_view_node);

REGION_IMPORT_NS(DMA_BUF);
MODULE_DESCRIPTION("The kernel's mappings of a region, for the region tests");
MODULE_LICENSE("GPL");
