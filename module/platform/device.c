// SPDX-License-Identifier: GPL-2.0-only
/*
 * The platform driver. Each area that has a device node is one of its devices,
 * either from the device tree or added here with a config as its platform data.
 */
#define pr_fmt(fmt) KBUILD_MODNAME ": " fmt

#include <linux/debugfs.h>
#include <linux/dma-map-ops.h>
#include <linux/dma-mapping.h>
#include <linux/mod_devicetable.h>
#include <linux/of.h>
#include <linux/pci.h>
#include <linux/slab.h>

#include "base/compat.h"
#include "regionfs/regionfs.h"
#include "platform.h"

/**
 * struct region_device - the nodes of an area, for as long as it is bound
 * @area: the area, which its clients keep alive after that
 * @link: in the list of bound devices
 * @node: /dev/NAME
 * @heap: /dev/dma_heap/NAME
 * @has_heap: whether that is registered
 * @source: lets @node be mounted
 * @debugfs: its folder there
 * @memory: if it is from a region,area node: its memory-region, only to compare
 */
struct region_device {
	struct region_area *area;
	struct list_head link;
	struct region_node node;
	struct region_node heap;
	bool has_heap;
	struct regionfs_source source;
	struct dentry *debugfs;
	const struct device_node *memory;
};

/**
 * struct added_device - the platform data of a device that we have added
 * @config: its area
 * @error: why its last probe failed, which the driver core does not pass on
 */
struct added_device {
	struct region_device_config config;
	int error;
};

/* Marks those devices. Whoever adds or removes one holds the lock. */
static const struct device_type added_type;
static DEFINE_MUTEX(added_lock);

static const struct region_device_config *tree_defaults;
static bool load_is_certain;

static DEFINE_MUTEX(devices_lock);
static LIST_HEAD(devices);

/* The banks were counted from a base of 0. Where one more might not do, allow none. */
static u64 base_align(const struct region_area_config *area)
{
	if (area->bank_size && area->size > area->bank_size * (REGION_MAX_BANKS - 1))
		return area->bank_size;
	return area->unit ?: PAGE_SIZE;
}

static int device_exclude(struct region_area *area, u64 offset, u64 length)
{
	int err = region_exclude(area, offset, length);

	if (err == -EDOM)
		pr_err("reserve: offset %#llx must be a multiple of the unit, %llu\n", offset,
		       region_bytes(area, 1));
	else if (err == -ERANGE)
		pr_err("reserve: %#llx+%#llx must lie inside the area, whose offsets end at %#llx\n",
		       offset, length, area->backing->size);
	else if (err == -EADDRINUSE)
		pr_err("reserve: %#llx+%#llx must not overlap another\n", offset, length);
	return err;
}

/* Not every driver claims its BARs. The two that are allowed only hold a device for a program. */
static int check_pci_driver(struct pci_dev *pci)
{
	const struct device_driver *driver;
	int err = 0;

	device_lock(&pci->dev);
	driver = pci->dev.driver;
	if (driver && strcmp(driver->name, "pci-stub") && strcmp(driver->name, "uio_pci_generic")) {
		pr_err("device: %s belongs to %s; unbind that, or share the BAR with clear=0\n",
		       pci_name(pci), driver->name);
		err = -EBUSY;
	}
	device_unlock(&pci->dev);
	return err;
}

/* Return the device whose BAR @config names, with a reference; NULL if none; or an ERR_PTR(). */
static struct pci_dev *device_pci_get(const struct region_device_config *config)
{
	struct pci_dev *pci;
	int err = 0;

	if (!*config->pci_name)
		return NULL;
	/* By the time that the area is bound again, the BAR may have gone or moved. */
	pci = region_pci_get(config->pci_name);
	if (!pci || pci_resource_start(pci, config->memory.bar) != config->area.base) {
		pr_err("device: %s no longer has that BAR; make the area anew\n", config->pci_name);
		err = -ENODEV;
	} else if (!config->no_clear) {
		err = check_pci_driver(pci);
	}
	if (!err)
		return pci;
	pci_dev_put(pci);
	return ERR_PTR(err);
}

static struct region_area *device_area_new(struct device *dev,
					   const struct region_device_config *config)
{
	struct region_backing_config memory = config->memory;
	struct region_area_config geometry = config->area;
	struct region_area *area;

	geometry.name = config->name;
	memory.base = geometry.base;
	memory.size = geometry.size;
	memory.align = base_align(&geometry);
	memory.unit = geometry.unit;
	memory.coherent = dev_is_dma_coherent(dev);

	/* What the kernel has used may hold anybody's secrets. */
	if (config->no_clear && !memory.ops->set_aside) {
		pr_err("clear: only memory that was set aside, as with phys and io, can go uncleared\n");
		return ERR_PTR(-EINVAL);
	}
	memory.pci = device_pci_get(config);
	if (IS_ERR(memory.pci))
		return ERR_CAST(memory.pci);
	area = region_area_new(&geometry, &memory, !config->no_clear);
	pci_dev_put(memory.pci);
	return area;
}

/* The DMA API would sync a bounce buffer in the place of the memory. */
static bool device_can_sync(struct device *dev, const struct region_backing *backing)
{
	if (!backing->ops->has_pages)
		return true;
	if (!region_dma_reaches(dev, backing)) {
		dev_warn(dev, "the dma-ranges of its bus miss part of %#llx-%#llx, so region_sync() is refused; move the node to a bus that covers it\n",
			 backing->base, backing->base + backing->size - 1);
		return false;
	}
	if (!backing->coherent && region_dma_always_bounces(dev)) {
		dev_warn(dev, "the kernel bounces all its DMA, so region_sync() is refused; boot without swiotlb=force\n");
		return false;
	}
	return true;
}

/* Work out what the area can do through @dev. */
static int device_set_dma(struct device *dev, struct region_area *area)
{
	const struct region_backing *backing = area->backing;

	area->can_sync = device_can_sync(dev, backing);
	/* Taking RAM out of the caches is a sync. */
	if (!area->can_sync)
		area->cache_modes = BIT(REGION_CACHED);
	if (!(area->cache_modes & BIT(backing->cache))) {
		pr_err("cache: this area cannot be %s; RAM needs %s for that\n",
		       region_cache_names[backing->cache],
		       IS_ENABLED(CONFIG_X86) ? "backing=contig or backing=io" :
						"a contiguous backing, and DMA that is not coherent");
		return -EOPNOTSUPP;
	}
	area->dev = dev;
	return 0;
}

static struct region_area *device_area(struct device *dev, const struct region_device_config *config)
{
	struct region_area *area = device_area_new(dev, config);
	unsigned int i;
	int err;

	if (IS_ERR(area))
		return area;
	area->quota = config->quota;
	area->show_address = config->show_address;

	err = device_set_dma(dev, area) ?: region_inode_create(area);
	for (i = 0; i < config->nr_excluded && !err; i++)
		err = device_exclude(area, config->excluded[i].offset, config->excluded[i].length);
	if (!err)
		err = region_area_start(area);
	if (err) {
		region_area_destroy(area);
		return ERR_PTR(err);
	}
	return area;
}

static int device_register_heap(struct device *dev, struct region_device *device)
{
	const char *name = device->area->name;

	device->heap.area = device->area;
	device->heap.misc = (struct miscdevice){
		.minor = MISC_DYNAMIC_MINOR,
		.name = devm_kasprintf(dev, GFP_KERNEL, "dma_heap_%s", name),
		.nodename = devm_kasprintf(dev, GFP_KERNEL, "dma_heap/%s", name),
		.fops = &region_dma_heap_fops,
		.parent = dev,
		.groups = region_heap_groups,
		.mode = 0600,
	};
	if (!device->heap.misc.name || !device->heap.misc.nodename)
		return -ENOMEM;
	return misc_register(&device->heap.misc);
}

static int device_register_nodes(struct device *dev, struct region_device *device)
{
	int err;

	device->node.area = device->area;
	device->node.misc = (struct miscdevice){
		.minor = MISC_DYNAMIC_MINOR,
		.name = device->area->name,
		.fops = &region_client_fops,
		.parent = dev,
		.groups = region_sysfs_groups,
		.mode = 0600,
	};
	err = regionfs_node_register(&device->source, &device->node);
	if (err || !IS_ENABLED(CONFIG_DMA_SHARED_BUFFER))
		return err;

	/* The first node may be open already, so it is too late to fail the load. */
	err = device_register_heap(dev, device);
	if (err)
		dev_err(dev, "the area has no dma-heap node: %pe\n", ERR_PTR(err));
	device->has_heap = !err;
	return 0;
}

static struct region_device *device_find(const char *name)
{
	struct region_device *device;

	lockdep_assert_held(&devices_lock);

	list_for_each_entry(device, &devices, link)
		if (!strcmp(device->area->name, name))
			return device;
	return NULL;
}

static int device_publish(struct device *dev, struct region_device *device)
{
	int err = -EEXIST;

	mutex_lock(&devices_lock);
	if (device_find(device->area->name))
		pr_err("label: %s is taken; give each area a label of its own\n", device->area->name);
	else
		err = device_register_nodes(dev, device);
	if (!err) {
		device->debugfs = region_debugfs_create(device->area);
		list_add(&device->link, &devices);
	}
	mutex_unlock(&devices_lock);
	return err;
}

static int device_bind(struct device *dev, const struct region_device_config *config)
{
	struct region_device *device = devm_kzalloc(dev, sizeof(*device), GFP_KERNEL);
	int err;

	if (!device)
		return -ENOMEM;
	if (!config->on_loan)
		device->memory = config->memory.of_node;
	/* The device stands for hardware that we do not know, so only its bus limits it. */
	err = dma_coerce_mask_and_coherent(dev, DMA_BIT_MASK(64));
	if (err)
		return err;
	device->area = device_area(dev, config);
	if (IS_ERR(device->area))
		return PTR_ERR(device->area);

	err = device_publish(dev, device);
	if (err)
		region_area_destroy(device->area);
	else
		dev_set_drvdata(dev, device);
	return err;
}

/* Return a config that has only the settings which every area takes from the module; or NULL. */
struct region_device_config *region_device_config_new(void)
{
	struct region_device_config *config = kzalloc(sizeof(*config), GFP_KERNEL);

	if (config) {
		config->quota = tree_defaults->quota;
		config->show_address = tree_defaults->show_address;
	}
	return config;
}

static int device_bind_of(struct device *dev)
{
	struct region_device_config *config = region_device_config_new();
	int err;

	if (!config)
		return -ENOMEM;
	err = region_of_parse(dev, config) ?: device_bind(dev, config);
	of_node_put(config->memory.of_node);
	kfree(config);
	return err;
}

static int region_probe(struct platform_device *pdev)
{
	struct added_device *added = dev_get_platdata(&pdev->dev);

	if (dev_of_node(&pdev->dev) && READ_ONCE(load_is_certain))
		return device_bind_of(&pdev->dev);
	if (pdev->dev.type != &added_type)
		return -ENODEV;

	/* The DMA API decides whether a device needs syncing when its mask is set. */
	dev_assign_dma_coherent(&pdev->dev, added->config.dma_coherent);

	/* The cause has had its line in the log; for -ENXIO, the core adds none. */
	added->error = device_bind(&pdev->dev, &added->config);
	return added->error ? -ENXIO : 0;
}

/* Clients keep their regions and mappings, and the last one frees the area. */
static REGION_REMOVE_TYPE region_remove(struct platform_device *pdev)
{
	struct region_device *device = platform_get_drvdata(pdev);

	mutex_lock(&devices_lock);
	list_del(&device->link);
	debugfs_remove(device->debugfs);
	if (device->has_heap)
		misc_deregister(&device->heap.misc);
	regionfs_node_deregister(&device->source);
	mutex_unlock(&devices_lock);
	region_area_destroy(device->area);
	return (REGION_REMOVE_TYPE)0;
}

struct region_client *region_client_open(const char *name)
{
	struct region_client *client = ERR_PTR(-ENODEV);
	struct region_device *device;

	mutex_lock(&devices_lock);
	device = device_find(name ?: KBUILD_MODNAME);
	if (device)
		client = region_client_create(device->area);
	mutex_unlock(&devices_lock);
	return client;
}
EXPORT_SYMBOL_GPL(region_client_open);

/* Open a client of the region,area node that has @memory. Return NULL if none is bound. */
struct region_client *region_device_open_memory(const struct device_node *memory)
{
	struct region_client *client = NULL;
	struct region_device *device;

	mutex_lock(&devices_lock);
	list_for_each_entry(device, &devices, link)
		if (!client && device->memory == memory)
			client = region_client_create(device->area);
	mutex_unlock(&devices_lock);
	return client;
}

static const struct of_device_id region_of_match[] = {
	{ .compatible = "region,area" },
	{}
};
MODULE_DEVICE_TABLE(of, region_of_match);

static struct platform_driver region_driver = {
	.probe = region_probe,
	.remove = region_remove,
	.driver = {
		.name = KBUILD_MODNAME,
		.of_match_table = region_of_match,
		/* Whoever adds a device is told whether its area could be made. */
		.probe_type = PROBE_FORCE_SYNCHRONOUS,
	},
};

/* Match an added device whose area has the name @name, or any if that is NULL. */
static int added_match(struct device *dev, const void *name)
{
	const struct added_device *added = dev_get_platdata(dev);

	return dev->type == &added_type && (!name || !strcmp(added->config.name, name));
}

/* Adding a device has usually probed it, but not if the bus's drivers_autoprobe is off. */
static int added_bind(struct device *dev)
{
	const struct added_device *added = dev_get_platdata(dev);

	if (!added->error && device_attach(dev) > 0)
		return 0;
	/* If it was not our probe that failed, the core ran out of memory. */
	return added->error ?: -ENOMEM;
}

static int added_create(const struct added_device *data, int id)
{
	struct platform_device *pdev = platform_device_alloc(KBUILD_MODNAME, id);
	int err;

	if (!pdev)
		return -ENOMEM;
	pdev->dev.type = &added_type;
	err = platform_device_add_data(pdev, data, sizeof(*data)) ?: platform_device_add(pdev);
	if (!err) {
		err = added_bind(&pdev->dev);
		if (err)
			platform_device_del(pdev);
	}
	if (err)
		platform_device_put(pdev);
	return err;
}

/* Add a platform device with the number @id, and bind its area. If that fails, add nothing. */
int region_device_add(const struct region_device_config *config, int id)
{
	struct added_device *data = kzalloc(sizeof(*data), GFP_KERNEL);
	struct device *rival;
	int err = -EEXIST;

	if (!data)
		return -ENOMEM;
	data->config = *config;

	/* A device keeps its name while it is unbound, since that is how it is removed. */
	mutex_lock(&added_lock);
	rival = bus_find_device(&platform_bus_type, NULL, config->name, added_match);
	if (rival)
		pr_err("label: %s is taken; give each area a label of its own\n", config->name);
	else
		err = added_create(data, id);
	mutex_unlock(&added_lock);
	put_device(rival);
	kfree(data);
	return err;
}

/*
 * Remove the added device whose area is called @name, or any if that is NULL.
 * One that is on loan is removed only for a caller that says so.
 */
int region_device_remove(const char *name, bool on_loan)
{
	const struct added_device *added;
	struct device *dev;
	int err = -ENOENT;

	mutex_lock(&added_lock);
	dev = bus_find_device(&platform_bus_type, NULL, name, added_match);
	added = dev ? dev_get_platdata(dev) : NULL;
	if (added && added->config.on_loan == on_loan) {
		platform_device_unregister(to_platform_device(dev));
		err = 0;
	} else if (added) {
		pr_err("label: %s is on loan to another driver, and goes when that is unbound\n",
		       added->config.name);
		err = -EBUSY;
	}
	mutex_unlock(&added_lock);
	put_device(dev);
	return err;
}

/* The device tree's areas, which wait for the next call, take two settings from @defaults. */
struct device_driver *region_driver_register(const struct region_device_config *defaults)
{
	int err;

	tree_defaults = defaults;
	err = platform_driver_register(&region_driver);
	if (err)
		return ERR_PTR(err);
	return &region_driver.driver;
}

void region_driver_bind_tree(void)
{
	WRITE_ONCE(load_is_certain, true);
	if (driver_attach(&region_driver.driver))
		pr_err("cannot bind the device tree's areas\n");
}

void region_driver_unregister(void)
{
	platform_driver_unregister(&region_driver);
	/* Nothing is on loan, since a borrower's module keeps this one loaded. */
	while (!region_device_remove(NULL, false))
		;
}
