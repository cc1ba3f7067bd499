// SPDX-License-Identifier: GPL-2.0-only
/*
 * A region mapped for a device, in one range. A driver gets a pointer that stands
 * for that, and a program that drives the device itself gets a file.
 *
 * Either keeps the region until it is given up. The mapping may end sooner: the
 * DMA API serves a device only while it has a driver.
 */
#include <linux/capability.h>
#include <linux/dma-mapping.h>
#include <linux/iommu.h>
#include <linux/module.h>
#include <linux/pci.h>
#include <linux/platform_device.h>
#include <linux/seq_file.h>
#include <linux/slab.h>

#include "files.h"

/**
 * struct region_device_mapping - one such mapping
 * @region: attached
 * @dma: the mapping, with a reference to its device. It is in region->dma_maps,
 *	under region->lock, for exactly as long as it is mapped.
 * @address: where the device sees the region
 * @notifier: hears that the device's driver is going
 */
struct region_device_mapping {
	struct region *region;
	struct region_dma dma;
	dma_addr_t address;
	struct notifier_block notifier;
};

static void map_end(struct region_device_mapping *map)
{
	mutex_lock(&map->region->lock);
	if (!list_empty(&map->dma.node)) {
		list_del_init(&map->dma.node);
		region_dma_unmap(map->region, &map->dma, false);
	}
	mutex_unlock(&map->region->lock);
}

static int map_notify(struct notifier_block *block, unsigned long event, void *dev)
{
	struct region_device_mapping *map = container_of(block, struct region_device_mapping, notifier);

	if (event == BUS_NOTIFY_UNBIND_DRIVER && dev == map->dma.dev)
		map_end(map);
	return NOTIFY_DONE;
}

void region_unmap_device(struct region_device_mapping *map)
{
	/* Unmap while an unbind would still wait for us, in the notifier. */
	map_end(map);
	bus_unregister_notifier(map->dma.dev->bus, &map->notifier);
	put_device(map->dma.dev);
	region_attachment_drop(map->region);
	kfree(map);
}
EXPORT_SYMBOL_GPL(region_unmap_device);

static int map_release(struct inode *inode, struct file *file)
{
	region_unmap_device(file->private_data);
	return 0;
}

static void map_show_fdinfo(struct seq_file *seq, struct file *file)
{
	const struct region_device_mapping *map = file->private_data;

	seq_printf(seq, "region-area:\t%s\n", map->region->area->name);
	seq_printf(seq, "region-dma-offset:\t%llu\n", map->dma.pages.start << PAGE_SHIFT);
	seq_printf(seq, "region-dma-device:\t%s\n", dev_name(map->dma.dev));
}

static const struct file_operations map_fops = {
	.owner = THIS_MODULE,
	.release = map_release,
	.show_fdinfo = map_show_fdinfo,
};

/* Return the device that @name gives as BUS/NAME, or the area's own, with a reference; or NULL. */
static struct device *device_get(struct region_area *area, const char *name)
{
	struct device *dev;

	if (str_has_prefix(name, "platform/"))
		return bus_find_device_by_name(&platform_bus_type, NULL, name + strlen("platform/"));
#ifdef CONFIG_PCI
	if (str_has_prefix(name, "pci/"))
		return bus_find_device_by_name(&pci_bus_type, NULL, name + strlen("pci/"));
#endif
	if (*name)
		return NULL;

	down_read(&area->dev_lock);
	dev = get_device(area->dev);
	up_read(&area->dev_lock);
	return dev;
}

/* The device is locked, so its driver stays. */
static int device_check(struct device *dev)
{
	const struct iommu_domain *domain;

	/* Its dma-ranges and its IOMMU are set up when a driver binds. */
	if (!dev->driver || !dev->bus)
		return -ENODEV;
	/* VFIO gives the device page tables of its own, in which our addresses mean nothing. */
	domain = iommu_get_domain_for_dev(dev);
	if (strstr(dev->driver->name, "vfio") || (domain && domain->type == IOMMU_DOMAIN_UNMANAGED))
		return -EBUSY;
	return 0;
}

static bool is_one_range(struct sg_table *sgt)
{
	dma_addr_t next = sg_dma_address(sgt->sgl);
	struct scatterlist *sg;
	int i;

	for_each_sgtable_dma_sg(sgt, sg, i) {
		if (sg_dma_address(sg) != next)
			return false;
		next += sg_dma_len(sg);
	}
	return true;
}

static int map_begin(struct region_device_mapping *map)
{
	struct region *region = map->region;
	int err;

	mutex_lock(&region->lock);
	map->dma.direction = DMA_BIDIRECTIONAL;
	map->dma.pages = region_pages(region->area, region->span.used);
	err = region_sync_zeroes(region, NULL) ?: region_dma_map(region, &map->dma, false);
	if (!err && !is_one_range(&map->dma.sgt)) {
		region_dma_unmap(region, &map->dma, false);
		err = -EREMOTE;
	}
	if (!err) {
		map->address = sg_dma_address(map->dma.sgt.sgl);
		list_add(&map->dma.node, &region->dma_maps);
		region_attachment_add(region);
	}
	mutex_unlock(&region->lock);
	return err;
}

static struct region_device_mapping *map_new(struct region *region, struct device *dev)
{
	struct region_device_mapping *map = kzalloc(sizeof(*map), GFP_KERNEL_ACCOUNT);
	int err;

	if (!map)
		return ERR_PTR(-ENOMEM);
	map->region = region;
	map->dma.dev = dev;
	map->notifier.notifier_call = map_notify;

	/* An unbind takes the device's lock, so it comes before the check or finds the notifier. */
	device_lock_assert(dev);
	err = device_check(dev) ?: map_begin(map);
	if (err) {
		kfree(map);
		return ERR_PTR(err);
	}
	get_device(dev);
	bus_register_notifier(dev->bus, &map->notifier);
	return map;
}

struct region_device_mapping *region_map_device(struct region_client *client, u32 id,
						struct device *dev, u64 *address)
{
	struct region_device_mapping *map;
	struct region *region;

	if (!client->area->inode)
		return ERR_PTR(-EOPNOTSUPP);
	region = region_client_get_writable(client, id);
	if (IS_ERR(region))
		return ERR_CAST(region);
	map = map_new(region, dev);
	region_put(region);
	if (!IS_ERR(map))
		*address = map->address;
	return map;
}
EXPORT_SYMBOL_GPL(region_map_device);

/**
 * region_dma_map_file() - map a region's present length for a device
 * @client: its holder, in an area that has a device node
 * @id: the region
 * @device: "pci/NAME" or "platform/NAME"; empty for the area's own
 * @address: takes the address at which the device sees the region's lowest byte
 *
 * Return: the file that stands for the mapping, or an ERR_PTR().
 */
struct file *region_dma_map_file(struct region_client *client, u32 id, const char *device,
				 u64 *address)
{
	struct region_area *area = client->area;
	struct region_device_mapping *map = ERR_PTR(-ENODEV);
	char name[REGION_NAME_SIZE];
	struct region *region;
	struct device *dev;
	struct file *file;

	if ((*device || !area->show_address) && !region_client_capable(client, CAP_SYS_RAWIO))
		return ERR_PTR(-EPERM);
	region = region_client_get_writable(client, id);
	if (IS_ERR(region))
		return ERR_CAST(region);
	region_name_copy(region, name);
	dev = device_get(area, device);
	if (dev) {
		device_lock(dev);
		map = map_new(region, dev);
		device_unlock(dev);
	}
	put_device(dev);
	region_put(region);
	if (IS_ERR(map))
		return ERR_CAST(map);

	*address = map->address;
	file = region_file_new(area, name, &map_fops, map, O_RDONLY);
	if (IS_ERR(file))
		region_unmap_device(map);
	return file;
}
