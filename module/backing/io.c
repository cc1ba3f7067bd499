// SPDX-License-Identifier: GPL-2.0-only
/*
 * The io backing: memory that has no struct pages. It may be a no-map node of
 * the device tree, block RAM, a range above mem=, or a PCI BAR.
 *
 * The DMA API can do no cache maintenance without pages. So an area is either
 * cached throughout, for devices that snoop, or has no cached region at all.
 */
#define pr_fmt(fmt) KBUILD_MODNAME ": " fmt

#include <linux/delay.h>
#include <linux/io.h>
#include <linux/ioport.h>
#include <linux/mm.h>
#include <linux/pci.h>
#include <linux/region.h>
#include <linux/security.h>

#include "base/compat.h"
#include "backing.h"

/**
 * struct io_backing - memory without pages
 * @backing: the common part
 * @whole: a mapping of all of it, in the default mode. A 32-bit kernel has no
 *	room for one, except that x86 needs it to record the mode with PAT.
 * @pci: the device whose BAR it is, or NULL
 * @pci_notifier: hears of that device's removal
 * @from_tree: a reserved-memory node sets it aside
 */
struct io_backing {
	struct region_backing backing;
	void __iomem *whole;
	struct pci_dev *pci;
	struct notifier_block pci_notifier;
	bool from_tree;
};

static struct io_backing *to_io(const struct region_backing *backing)
{
	return container_of((struct region_backing *)backing, struct io_backing, backing);
}

static void __iomem *io_map(const struct region_backing *backing, u64 offset, size_t size,
			    enum region_cache_mode mode)
{
	phys_addr_t address = backing->base + offset;

	if (mode == REGION_CACHED)
		return region_ioremap_cache(address, size);
	if (mode == REGION_WRITECOMBINE)
		return ioremap_wc(address, size);
	return ioremap(address, size);
}

static void zero_unless_lost(struct io_backing *self, void __iomem *vaddr, size_t size)
{
	down_read(&self->backing.presence);
	if (!self->backing.lost)
		memset_io(vaddr, 0, size);
	up_read(&self->backing.presence);
}

static void io_zero(const struct region_backing *backing, u64 offset, size_t size)
{
	struct io_backing *self = to_io(backing);
	void __iomem *window;

	if (self->whole) {
		zero_unless_lost(self, self->whole + offset, size);
	} else {
		/* The memory must not be granted uncleared, and the window is small. */
		while (!(window = io_map(backing, offset, size, backing->cache)))
			msleep(100);
		zero_unless_lost(self, window, size);
		iounmap(window);
	}
	/* A lock does not order write-combined stores before those of the next user. */
	wmb();
}

static int io_choose_modes(struct region_backing *backing, const struct region_backing_config *config)
{
	backing->cache = config->cache;
	if (backing->cache == REGION_CACHE_ANY) {
		bool combine = region_cache_exists(REGION_WRITECOMBINE);

		/* Only a prefetchable BAR promises that accesses may be merged. */
		if (config->pci && !(pci_resource_flags(config->pci, config->bar) & IORESOURCE_PREFETCH))
			combine = false;
		backing->cache = combine ? REGION_WRITECOMBINE : REGION_UNCACHED;
	}

	if (backing->cache == REGION_CACHED && !config->coherent) {
		pr_err("cache: memory without pages cannot be synced, so cached needs coherent DMA; use writecombine\n");
		return -EOPNOTSUPP;
	}
	if (backing->cache == REGION_WRITECOMBINE && !region_cache_exists(REGION_WRITECOMBINE)) {
		pr_err("cache: this machine has no write-combining; use uncached\n");
		return -EOPNOTSUPP;
	}

	/* x86 gives every mapping of the range the mode of our first. */
	backing->cache_modes = BIT(backing->cache);
	if (backing->cache == REGION_WRITECOMBINE && !IS_ENABLED(CONFIG_X86))
		backing->cache_modes |= BIT(REGION_UNCACHED);
	return 0;
}

static int io_pci_notify(struct notifier_block *block, unsigned long event, void *dev)
{
	struct io_backing *self = container_of(block, struct io_backing, pci_notifier);

	if (event != BUS_NOTIFY_DEL_DEVICE || dev != &self->pci->dev)
		return NOTIFY_DONE;
	region_backing_lose(&self->backing);
	/* The BAR is about to leave the resource tree, with whatever is claimed in it. */
	release_mem_region(self->backing.base, self->backing.size);
	return NOTIFY_OK;
}

static int io_pci_get(struct io_backing *self, struct pci_dev *pci)
{
	int err;

	if (!IS_ENABLED(CONFIG_PCI) || !pci)
		return 0;
	err = pci_enable_device(pci);
	if (err) {
		pr_err("device: cannot enable %s: %pe\n", pci_name(pci), ERR_PTR(err));
		return err;
	}
	self->pci = pci_dev_get(pci);
	self->pci_notifier.notifier_call = io_pci_notify;
	bus_register_notifier(pci->dev.bus, &self->pci_notifier);
	return 0;
}

static void io_pci_put(struct io_backing *self)
{
	if (!IS_ENABLED(CONFIG_PCI) || !self->pci)
		return;
	bus_unregister_notifier(self->pci->dev.bus, &self->pci_notifier);
	if (!self->backing.lost)
		pci_disable_device(self->pci);
	pci_dev_put(self->pci);
}

static int io_claim(const struct region_backing *backing, const struct region_backing_config *config)
{
	u64 base = backing->base, size = backing->size;

	if (base + size - 1 > PHYS_ADDR_MAX) {
		pr_err("base: the range must end within the physical address space\n");
		return -EINVAL;
	}
	/* These are the kernel's rules for /dev/mem, and for a BAR's file in sysfs. */
	if (!config->of_node &&
	    security_locked_down(config->pci ? LOCKDOWN_PCI_ACCESS : LOCKDOWN_DEV_MEM)) {
		pr_err("backing: io is refused while the kernel is locked down\n");
		return -EPERM;
	}
	if (config->of_node && region_check_reserved_nodes(base, size, config->of_node))
		return -EBUSY;
	if (region_intersects(base, size, IORESOURCE_SYSTEM_RAM, IORES_DESC_NONE) != REGION_DISJOINT) {
		if (config->of_node)
			pr_err("memory-region: the kernel uses RAM in %#llx-%#llx, as it does where its own image or the device tree blob lies; move it\n",
			       base, base + size - 1);
		else
			pr_err("base: the kernel uses RAM in that range; hide it by booting with mem=\n");
		return -EBUSY;
	}
	if (!request_mem_region(base, size, KBUILD_MODNAME)) {
		pr_err("another driver or area has claimed part of %#llx-%#llx; see /proc/iomem\n", base,
		       base + size - 1);
		return -EBUSY;
	}
	return 0;
}

static int io_map_whole(struct io_backing *self)
{
	const struct region_backing *backing = &self->backing;
	bool keep = IS_ENABLED(CONFIG_64BIT) || IS_ENABLED(CONFIG_X86);
	void __iomem *vaddr = NULL;

	/* Where windows will be used, try one now: clearing waits until it gets one. */
	if (backing->size <= SIZE_MAX || !keep)
		vaddr = io_map(backing, 0, keep ? backing->size : PAGE_SIZE, backing->cache);
	if (!vaddr || !region_cache_granted(vaddr, backing->cache)) {
		pr_err("cache: the kernel cannot map %#llx-%#llx as %s; choose another mode\n",
		       backing->base, backing->base + backing->size - 1,
		       region_cache_names[backing->cache]);
		if (vaddr)
			iounmap(vaddr);
		return -EOPNOTSUPP;
	}
	if (keep)
		self->whole = vaddr;
	else
		iounmap(vaddr);
	return 0;
}

static bool frames_are_valid(const struct region_backing *backing)
{
	unsigned long pfn, end = PHYS_PFN(backing->base + backing->size - 1) + 1;

	for (pfn = PHYS_PFN(backing->base); pfn < end; pfn++)
		if (!pfn_valid(pfn))
			return false;
	return true;
}

static void io_release(struct region_backing *backing)
{
	struct io_backing *self = to_io(backing);

	if (self->whole)
		iounmap(self->whole);
	io_pci_put(self);
	if (!backing->lost)
		release_mem_region(backing->base, backing->size);
}

static int io_take(struct region_backing *backing, const struct region_backing_config *config)
{
	struct io_backing *self = to_io(backing);
	int err;

	self->from_tree = config->of_node;
	err = io_choose_modes(backing, config) ?: io_claim(backing, config);
	if (err)
		return err;
	backing->frames_valid = frames_are_valid(backing);
	err = io_pci_get(self, config->pci) ?: io_map_whole(self);
	if (err)
		io_release(backing);
	return err;
}

/* A BAR and a node say whose the memory is. A bare address could be anybody's. */
static int io_check_owner(const struct region_backing *backing, u64 base, u64 size)
{
	const struct io_backing *self = to_io(backing);

	if (self->pci || self->from_tree)
		return 0;
	return region_check_firmware_map(base, size, true) ?:
	       region_check_reserved_nodes(base, size, NULL);
}

const struct region_backing_ops region_io_ops = {
	.name = "io",
	.type = REGION_BACKING_IO,
	.object_size = sizeof(struct io_backing),
	.set_aside = true,
	.lost_in_hibernation = true,
	.init = io_take,
	.release = io_release,
	.check_owner = io_check_owner,
	.zero = io_zero,
	.map = io_map,
};
