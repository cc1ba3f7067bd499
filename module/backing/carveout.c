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

/* Refuse a frame that the page allocator has had. */
static int check_frames(const struct region_backing *backing)
{
	unsigned long pfn = PHYS_PFN(backing->base);
	unsigned long end = pfn + (backing->size >> PAGE_SHIFT);

	for (; pfn < end; pfn++) {
		struct page *page = pfn_to_online_page(pfn);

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

	/* The last check reads the memory, which the others show to be RAM. */
	err = region_check_reserved_nodes(base, size, config->of_node) ?:
	      region_check_iomem(base, size) ?: check_frames(backing) ?: region_check_fdt(backing);
	if (err) {
		release_resource(claim);
		return err;
	}
	region_backing_set_reserved(backing, false);
	if (!PageHighMem(pfn_to_page(PHYS_PFN(claim->end))))
		backing->vaddr = page_address(pfn_to_page(PHYS_PFN(base)));
	return 0;
}

/* On a 32-bit kernel, the carve-out may be in high memory. */
static void carveout_zero(const struct region_backing *backing, u64 offset, size_t size)
{
	unsigned long pfn = PHYS_PFN(backing->base + offset);

	for (; size; size -= PAGE_SIZE)
		clear_highpage(pfn_to_page(pfn++));
}

const struct region_backing_ops region_carveout_ops = {
	.name = "phys",
	.type = REGION_BACKING_PHYS,
	.object_size = sizeof(struct carveout_backing),
	.has_pages = true,
	.pinnable = true,
	.set_aside = true,
	.init = carveout_init,
	.release = carveout_release,
	.zero = carveout_zero,
};
