// SPDX-License-Identifier: GPL-2.0-only
/*
 * The phys backing, for memory that memmap= hides from the kernel. It has no
 * struct pages, so we make them.
 */
#define pr_fmt(fmt) KBUILD_MODNAME ": " fmt

#include <linux/ioport.h>
#include <linux/memory_hotplug.h>
#include <linux/memremap.h>
#include <linux/mmzone.h>
#include <linux/region.h>

#include "base/compat.h"
#include "backing.h"

struct memmap_backing {
	struct region_backing backing;
	struct dev_pagemap pgmap;
};

static int add_size(struct resource *resource, void *total)
{
	*(u64 *)total += resource_size(resource);
	return 0;
}

static int memmap_check(u64 base, u64 size)
{
	u64 reserved = 0;

	if (base > PHYS_ADDR_MAX - size) {
		pr_err("base: the range must end within the physical address space\n");
		return -EINVAL;
	}
	if (region_intersects(base, size, IORESOURCE_SYSTEM_RAM, IORES_DESC_NONE) !=
	    REGION_DISJOINT) {
		if (IS_ENABLED(CONFIG_X86))
			pr_err("base: the kernel uses RAM in that range; set it aside with memmap=%lluM$%#llx\n",
			       size >> 20, base);
		else
			pr_err("base: the kernel uses RAM in that range; %s\n", REGION_SET_ASIDE_ADVICE);
		return -EBUSY;
	}

	/* Where the firmware map can tell, do not take a hole or a device for memory. */
	walk_iomem_res_desc(IORES_DESC_RESERVED, IORESOURCE_MEM, base, base + size - 1, &reserved,
			    add_size);
	if (IS_ENABLED(CONFIG_X86) && reserved < size) {
		pr_err("base: the whole range must be set aside, as by memmap=%lluM$%#llx\n",
		       size >> 20, base);
		return -EINVAL;
	}
	return 0;
}

static int memmap_check_owner(const struct region_backing *backing, u64 base, u64 size)
{
	return region_check_firmware_map(base, size, false) ?:
	       region_check_reserved_nodes(base, size, NULL);
}

static struct dev_pagemap *backing_pgmap(struct region_backing *backing)
{
	return &container_of(backing, struct memmap_backing, backing)->pgmap;
}

static void memmap_release(struct region_backing *backing)
{
	memunmap_pages(backing_pgmap(backing));
	release_mem_region(backing->base, backing->size);
}

/* Return the kernel's mapping of the new pages, or an ERR_PTR(). */
static void *make_pages(struct region_backing *backing, unsigned int order)
{
	struct dev_pagemap *pgmap = backing_pgmap(backing);
	/* With no node given, the pages would claim to be on that of this CPU. */
	int node = region_address_to_node(backing->base);

	memset(pgmap, 0, sizeof(*pgmap));
	pgmap->type = MEMORY_DEVICE_GENERIC;
	pgmap->range.start = backing->base;
	pgmap->range.end = backing->base + backing->size - 1;
	pgmap->nr_range = 1;
	region_pgmap_set_order(pgmap, order);
	backing->folio_order = order;
	return memremap_pages(pgmap, node_online(node) ? node : NUMA_NO_NODE);
}

static bool ends_large_folio(unsigned long pfn)
{
	return compound_head(pfn_to_page(pfn)) == pfn_to_page(pfn - (REGION_PMD_PAGES - 1));
}

/*
 * For large folios the kernel saves memory, by mapping the same few struct pages
 * over and over. That goes wrong where either end of the range shares its memory
 * section with pages that exist already, and then we make do with single pages:
 *
 * - If those were added after boot, the kernel can take their huge mapping for a
 *   page table, and write into it. So we must not try.
 * - If they date from boot, some kernels set up only the start of each folio.
 */
static void *make_best_pages(struct region_backing *backing, unsigned int order)
{
	unsigned long first = PHYS_PFN(backing->base);
	unsigned long last = PHYS_PFN(backing->base + backing->size - 1);
	void *vaddr;

	if (!order)
		return make_pages(backing, 0);

	if (!region_section_is_added(first) && !region_section_is_added(last)) {
		vaddr = make_pages(backing, order);
		if (IS_ERR(vaddr) ||
		    (ends_large_folio(first + REGION_PMD_PAGES - 1) && ends_large_folio(last)))
			return vaddr;
		memunmap_pages(backing_pgmap(backing));
	}
	pr_notice("base: the range shares a memory section with other memory, so it gets no huge pages; align its base and size to the size in /sys/devices/system/memory/block_size_bytes\n");
	return make_pages(backing, 0);
}

static int memmap_take(struct region_backing *backing, const struct region_backing_config *config)
{
	void *vaddr;
	int err;

	if (!IS_ENABLED(CONFIG_ZONE_DEVICE)) {
		pr_err("backing: phys needs a kernel with CONFIG_ZONE_DEVICE; use backing=contig, or a reserved-memory node in the device tree\n");
		return -EOPNOTSUPP;
	}
	err = memmap_check(backing->base, backing->size);
	if (err)
		return err;
	if (!request_mem_region(backing->base, backing->size, KBUILD_MODNAME)) {
		pr_err("base: another driver has claimed part of that range; see /proc/iomem\n");
		return -EBUSY;
	}

	vaddr = make_best_pages(backing, region_backing_best_order(config));
	if (IS_ERR(vaddr)) {
		pr_err("base: cannot make pages for that range: %pe\n", vaddr);
		release_mem_region(backing->base, backing->size);
		return PTR_ERR(vaddr);
	}
	backing->vaddr = vaddr;
	region_backing_set_reserved(backing, false);
	return 0;
}

const struct region_backing_ops region_memmap_ops = {
	.name = "phys",
	.type = REGION_BACKING_PHYS,
	.object_size = sizeof(struct memmap_backing),
	.granule = REGION_MEMMAP_ALIGN,
	.has_pages = true,
	.pinnable = true,
	/* memremap_pages() registers the whole range with x86's PAT as write-back. */
	.always_cached = IS_ENABLED(CONFIG_X86),
	.set_aside = true,
	.lost_in_hibernation = true,
	.init = memmap_take,
	.release = memmap_release,
	.check_owner = memmap_check_owner,
};
