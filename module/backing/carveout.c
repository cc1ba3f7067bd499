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

/* Whether the page allocator never had this frame, and the kernel maps it. */
static bool frame_is_set_aside(unsigned long pfn)
{
	struct page *page = pfn_to_online_page(pfn);

	return page && PageReserved(page) && !PageHighMem(page) && page_ref_count(page) == 1;
}

static void carveout_release(struct region_backing *backing)
{
	release_resource(&container_of(backing, struct carveout_backing, backing)->claim);
}

static int carveout_init(struct region_backing *backing, const struct region_backing_config *config)
{
	struct resource *claim = &container_of(backing, struct carveout_backing, backing)->claim;
	unsigned long pfn = PHYS_PFN(backing->base);
	unsigned long end = pfn + (backing->size >> PAGE_SHIFT);

	claim->start = backing->base;
	claim->end = backing->base + backing->size - 1;
	if (request_resource(&claims, claim)) {
		pr_err("memory-region: %#llx is still in use by another area\n", backing->base);
		return -EBUSY;
	}

	for (; pfn < end; pfn++) {
		if (!frame_is_set_aside(pfn)) {
			pr_err("memory-region: %#llx must be unused, mapped RAM\n", backing->base);
			release_resource(claim);
			return -EINVAL;
		}
		cond_resched();
	}
	backing->vaddr = page_address(pfn_to_page(PHYS_PFN(backing->base)));
	return 0;
}

const struct region_backing_ops region_carveout_ops = {
	.name = "phys",
	.type = REGION_BACKING_PHYS,
	.object_size = sizeof(struct carveout_backing),
	.init = carveout_init,
	.release = carveout_release,
};
