// SPDX-License-Identifier: GPL-2.0-only
/*
 * The cma backing: all or part of a CMA pool that the device tree describes.
 *
 * Its pages are never given to programs, which map it by frame number. A
 * long-term pin must first migrate a page out of CMA, and as ours cannot move,
 * the kernel would try for ever.
 */
#define pr_fmt(fmt) KBUILD_MODNAME ": " fmt

#include <linux/dma-mapping.h>
#include <linux/of_reserved_mem.h>
#include <linux/platform_device.h>
#include <linux/region.h>

#include "backing.h"

/* A page that is briefly in use makes an attempt fail. */
#define ATTEMPTS	4

/**
 * struct cma_backing - memory from a CMA pool
 * @backing: the common part
 * @pdev: a device that is never registered. The DMA API is the only exported way
 *	to a pool, and the area's own device will not do: the memory can outlast
 *	its binding, and must not depend on its IOMMU or dma-ranges.
 * @dma: the DMA API's handle on the memory
 */
struct cma_backing {
	struct region_backing backing;
	struct platform_device *pdev;
	dma_addr_t dma;
};

static int cma_device_new(struct cma_backing *self, const struct region_backing_config *config)
{
	struct device *dev;
	int err;

	self->pdev = platform_device_alloc(KBUILD_MODNAME "-cma", PLATFORM_DEVID_NONE);
	if (!self->pdev)
		return -ENOMEM;
	dev = &self->pdev->dev;
	err = dev_set_name(dev, "%s", self->pdev->name) ?:
	      dma_coerce_mask_and_coherent(dev, DMA_BIT_MASK(64)) ?:
	      of_reserved_mem_device_init_by_idx(dev, config->of_user, 0);
	if (err) {
		pr_err("memory-region: cannot use the pool %pOF: %pe\n", config->of_node, ERR_PTR(err));
		platform_device_put(self->pdev);
	}
	return err;
}

static void cma_device_free(struct cma_backing *self)
{
	of_reserved_mem_device_release(&self->pdev->dev);
	platform_device_put(self->pdev);
}

static void cma_free_pages(struct cma_backing *self, struct page *page)
{
	dma_free_pages(&self->pdev->dev, self->backing.size, page, self->dma, DMA_BIDIRECTIONAL);
}

static struct page *cma_take_pages(struct cma_backing *self, const struct reserved_mem *pool)
{
	struct page *page;
	int attempt;

	for (attempt = 0; attempt < ATTEMPTS; attempt++) {
		page = dma_alloc_pages(&self->pdev->dev, self->backing.size, &self->dma,
				       DMA_BIDIRECTIONAL, GFP_KERNEL | __GFP_NOWARN);
		if (!page)
			continue;
		/* When the pool has no room, a small request is served from elsewhere. */
		if (page_to_phys(page) - pool->base < pool->size)
			return page;
		cma_free_pages(self, page);
	}
	return NULL;
}

static int cma_take(struct region_backing *backing, const struct region_backing_config *config)
{
	struct cma_backing *self = container_of(backing, struct cma_backing, backing);
	const struct reserved_mem *pool = of_reserved_mem_lookup(config->of_node);
	struct page *page;
	int err;

	err = cma_device_new(self, config);
	if (err)
		return err;
	page = cma_take_pages(self, pool);
	if (!page) {
		if (PageHighMem(pfn_to_page(PHYS_PFN(pool->base))))
			pr_err("memory-region: the pool %pOF is in high memory; move it lower, or make it no-map\n",
			       config->of_node);
		else
			pr_err("memory-region: the pool %pOF has no %llu KiB free in one piece; take less with region,size\n",
			       config->of_node, backing->size >> 10);
		err = -ENOMEM;
	} else if (!IS_ALIGNED(page_to_phys(page), config->align)) {
		pr_err("region,unit: the pool %pOF gave memory at %#llx, which is no multiple of %llu; use a smaller one\n",
		       config->of_node, (u64)page_to_phys(page), config->align);
		cma_free_pages(self, page);
		err = -EINVAL;
	}
	if (err) {
		cma_device_free(self);
		return err;
	}
	backing->base = page_to_phys(page);
	backing->vaddr = page_address(page);
	return 0;
}

static void cma_give_back(struct region_backing *backing)
{
	struct cma_backing *self = container_of(backing, struct cma_backing, backing);

	cma_free_pages(self, pfn_to_page(PHYS_PFN(backing->base)));
	cma_device_free(self);
}

const struct region_backing_ops region_cma_ops = {
	.name = "cma",
	.type = REGION_BACKING_CMA,
	.object_size = sizeof(struct cma_backing),
	.has_pages = true,
	.init = cma_take,
	.release = cma_give_back,
};
