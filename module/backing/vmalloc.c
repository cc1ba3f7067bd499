// SPDX-License-Identifier: GPL-2.0-only
/*
 * The vmalloc backing, which needs no set-up and is not contiguous.
 */
#define pr_fmt(fmt) KBUILD_MODNAME ": " fmt

#include <linux/mm.h>
#include <linux/region.h>
#include <linux/sched.h>
#include <linux/slab.h>
#include <linux/vmalloc.h>

#include "base/compat.h"
#include "backing.h"

#define BLOCK_PAGES	64UL

/**
 * struct vmalloc_backing - memory from vmalloc
 * @backing: the common part
 * @blocks: the first frame of each block of pages, or 0 if the block is not
 *	contiguous. It spares most page-table walks, at a bit a page.
 */
struct vmalloc_backing {
	struct region_backing backing;
	unsigned long *blocks;
};

static unsigned long vmalloc_pfn(const struct region_backing *backing, pgoff_t index)
{
	return vmalloc_to_pfn(backing->vaddr + (index << PAGE_SHIFT));
}

static unsigned long vmalloc_block(const struct region_backing *backing, pgoff_t first)
{
	pgoff_t end = min_t(u64, first + BLOCK_PAGES, backing->size >> PAGE_SHIFT);
	unsigned long pfn = vmalloc_pfn(backing, first);
	pgoff_t index;

	for (index = first + 1; index < end; index++)
		if (vmalloc_pfn(backing, index) != pfn + index - first)
			return 0;
	return pfn;
}

static void vmalloc_release(struct region_backing *backing)
{
	kvfree(container_of(backing, struct vmalloc_backing, backing)->blocks);
	vfree(backing->vaddr);
}

static int vmalloc_take(struct region_backing *backing, const struct region_backing_config *config)
{
	struct vmalloc_backing *self = container_of(backing, struct vmalloc_backing, backing);
	unsigned long i, count = DIV_ROUND_UP_ULL(backing->size >> PAGE_SHIFT, BLOCK_PAGES);
	int err = region_backing_check_ram(backing->size);

	if (err)
		return err;

	self->blocks = kvmalloc_array(count, sizeof(*self->blocks), GFP_KERNEL);
	if (backing->size <= SIZE_MAX)
		backing->vaddr = vmalloc_huge(backing->size, GFP_KERNEL | __GFP_NOWARN);
	if (!self->blocks || !backing->vaddr) {
		pr_err("size: vmalloc has no room for %llu KiB; ask for less%s\n", backing->size >> 10,
		       IS_ENABLED(CONFIG_64BIT) ? "" : ", or boot with a larger vmalloc=");
		vmalloc_release(backing);
		return -ENOMEM;
	}
	for (i = 0; i < count; i++) {
		self->blocks[i] = vmalloc_block(backing, i * BLOCK_PAGES);
		cond_resched();
	}
	return 0;
}

static unsigned long vmalloc_run(const struct region_backing *backing, pgoff_t first, pgoff_t end,
				 unsigned long *pfn)
{
	const unsigned long *blocks = container_of(backing, struct vmalloc_backing, backing)->blocks;
	pgoff_t next = round_down(first, BLOCK_PAGES) + BLOCK_PAGES;

	if (!blocks[first / BLOCK_PAGES]) {
		*pfn = vmalloc_pfn(backing, first);
		return 1;
	}
	*pfn = blocks[first / BLOCK_PAGES] + first % BLOCK_PAGES;
	while (next < end && blocks[next / BLOCK_PAGES] == *pfn + next - first)
		next += BLOCK_PAGES;
	return min(next, end) - first;
}

const struct region_backing_ops region_vmalloc_ops = {
	.name = "vmalloc",
	.type = REGION_BACKING_VMALLOC,
	.object_size = sizeof(struct vmalloc_backing),
	.has_pages = true,
	.pinnable = true,
	.always_cached = true,
	.init = vmalloc_take,
	.release = vmalloc_release,
	.run = vmalloc_run,
};
