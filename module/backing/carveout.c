// SPDX-License-Identifier: GPL-2.0-only
/*
 * The phys backing, for a carve-out: RAM that a device tree's reserved-memory
 * node keeps from the page allocator. It has its struct pages already.
 */
#define pr_fmt(fmt) KBUILD_MODNAME ": " fmt

#include <linux/highmem.h>
#include <linux/ioport.h>
#include <linux/memory_hotplug.h>
#include <linux/mmzone.h>
#include <linux/region.h>

#include "base/compat.h"
#include "backing.h"

struct carveout_backing {
	struct region_backing backing;
	struct resource claim;
};

/*
 * A carve-out lies inside "System RAM", so the iomem tree cannot record its
 * use. An area that was unbound keeps its claim until its last client is gone.
 */
static struct resource claims = DEFINE_RES_MEM(0, PHYS_ADDR_MAX);

/* Refuse a frame that the page allocator has had, or that the kernel does not map. */
static int check_frames(const struct region_backing *backing)
{
	unsigned long pfn = PHYS_PFN(backing->base);
	unsigned long end = pfn + (backing->size >> PAGE_SHIFT);

	for (; pfn < end; pfn++) {
		struct page *page = pfn_to_online_page(pfn);

		if (page && PageHighMem(page)) {
			pr_err("memory-region: %#llx is high memory; move it lower, or boot with a smaller vmalloc=\n",
			       (u64)PFN_PHYS(pfn));
			return -EINVAL;
		}
		if (!page || !PageReserved(page) || page_ref_count(page) != 1) {
			pr_err("memory-region: %#llx belongs to the page allocator, as an initrd's memory does after boot; move it\n",
			       (u64)PFN_PHYS(pfn));
			return -EINVAL;
		}
		cond_resched();
	}
	return 0;
}

static void carveout_release(struct region_backing *backing)
{
	region_backing_set_reserved(backing, true);
	release_resource(&container_of(backing, struct carveout_backing, backing)->claim);
}

static int carveout_init(struct region_backing *backing, const struct region_backing_config *config)
{
	struct resource *claim = &container_of(backing, struct carveout_backing, backing)->claim;
	u64 base = backing->base, size = backing->size;
	int err;

	claim->start = base;
	claim->end = base + size - 1;
	if (request_resource(&claims, claim)) {
		pr_err("memory-region: %#llx is still in use by another area; give each a node of its own, or end the other's clients\n",
		       base);
		return -EBUSY;
	}

	/* The last check reads the memory, which the others show to be mapped. */
	err = region_check_reserved_nodes(base, size, config->of_node) ?:
	      region_check_iomem(base, size) ?: check_frames(backing);
	if (!err) {
		backing->vaddr = page_address(pfn_to_page(PHYS_PFN(base)));
		err = region_check_fdt(backing);
	}
	if (err) {
		release_resource(claim);
		return err;
	}
	region_backing_set_reserved(backing, false);
	return 0;
}

const struct region_backing_ops region_carveout_ops = {
	.name = "phys",
	.type = REGION_BACKING_PHYS,
	.object_size = sizeof(struct carveout_backing),
	.init = carveout_init,
	.release = carveout_release,
};
