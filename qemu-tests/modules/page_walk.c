// SPDX-License-Identifier: GPL-2.0-only
/*
 * Tells a test how an address of its own is mapped. An emulator has no caches or
 * TLB misses to time, and /proc says nothing of mappings by frame number.
 */
#include <linux/highmem.h>
#include <linux/miscdevice.h>
#include <linux/mm.h>
#include <linux/module.h>
#include <linux/uaccess.h>

#include "cache_type.h"

/* For the tests to read. */
static bool pmd_pfnmap = IS_ENABLED(CONFIG_ARCH_SUPPORTS_PMD_PFNMAP);
module_param(pmd_pfnmap, bool, 0444);
MODULE_PARM_DESC(pmd_pfnmap, "Whether the kernel can map frames with a PMD");

static void walk_report(struct page_walk *walk, u64 entry, unsigned long pfn, u32 size)
{
	walk->physical = PFN_PHYS(pfn) + (walk->address & (size - 1));
	walk->size = size;
	walk->type = entry_type(entry);
}

static void walk_tables(struct page_walk *walk)
{
	unsigned long address = walk->address;
	pgd_t *pgd = pgd_offset(current->mm, address);
	p4d_t *p4d;
	pud_t *pud;
	pmd_t *pmd;
	pte_t pte;

	if (pgd_none(*pgd))
		return;
	p4d = p4d_offset(pgd, address);
	if (p4d_none(*p4d))
		return;
	pud = pud_offset(p4d, address);
	if (pud_none(*pud) || pud_leaf(*pud))
		return;
	pmd = pmd_offset(pud, address);
	if (!pmd_present(*pmd))
		return;
	if (pmd_leaf(*pmd)) {
		walk_report(walk, pmd_val(*pmd), pmd_pfn(*pmd), PMD_SIZE);
		return;
	}
	/* A 32-bit kernel may keep the table in high memory. */
	memcpy_from_page((char *)&pte, pmd_page(*pmd), pte_index(address) * sizeof(pte), sizeof(pte));
	if (pte_present(pte))
		walk_report(walk, pte_val(pte), pte_pfn(pte), PAGE_SIZE);
}

static long page_walk_ioctl(struct file *file, unsigned int command, unsigned long arg)
{
	struct page_walk __user *user = (void __user *)arg;
	struct page_walk walk = {};

	if (command != PAGE_WALK)
		return -ENOTTY;
	if (get_user(walk.address, &user->address) || walk.address >= TASK_SIZE)
		return -EFAULT;
	mmap_read_lock(current->mm);
	walk_tables(&walk);
	mmap_read_unlock(current->mm);
	return copy_to_user(user, &walk, sizeof(walk)) ? -EFAULT : 0;
}

static const struct file_operations page_walk_fops = {
	.owner = THIS_MODULE,
	.unlocked_ioctl = page_walk_ioctl,
	.compat_ioctl = compat_ptr_ioctl,
};

static struct miscdevice page_walk_node = {
	.minor = MISC_DYNAMIC_MINOR,
	.name = KBUILD_MODNAME,
	.fops = &page_walk_fops,
};
module_misc_device(page_walk_node);

MODULE_DESCRIPTION("Page-table look-ups for the region tests");
MODULE_LICENSE("GPL");
