// SPDX-License-Identifier: GPL-2.0-only
/*
 * Areas with device nodes. Each is a platform device: the first is made from
 * the module's parameters, and any others come from the device tree.
 */
#define pr_fmt(fmt) KBUILD_MODNAME ": " fmt

#include <linux/debugfs.h>
#include <linux/dma-mapping.h>
#include <linux/mod_devicetable.h>
#include <linux/of.h>

#include "base/compat.h"
#include "platform.h"

/**
 * struct region_device - the nodes of an area, for as long as it is bound
 * @area: the area, which its clients keep alive after that
 * @link: in the list of bound devices
 * @node: /dev/NAME
 * @heap: /dev/dma_heap/NAME
 * @has_heap: whether that is registered
 * @debugfs: its folder there
 */
struct region_device {
	struct region_area *area;
	struct list_head link;
	struct region_node node;
	struct region_node heap;
	bool has_heap;
	struct dentry *debugfs;
};

static struct region_device_config parameters;
static struct platform_device *first_device;
static int first_error;
static bool load_is_certain;

static DEFINE_MUTEX(devices_lock);
static LIST_HEAD(devices);

/* The banks were counted from a base of 0. Where one more might not do, allow none. */
static u64 base_align(const struct region_area_config *area)
{
	if (area->bank_size && area->size > area->bank_size * (REGION_MAX_BANKS - 1))
		return area->bank_size;
	return area->unit;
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

static struct region_area *device_area(struct device *dev, const struct region_device_config *config)
{
	struct region_backing_config memory = config->memory;
	struct region_area *area;
	unsigned int i;
	int err;

	memory.base = config->area.base;
	memory.size = config->area.size;
	memory.align = base_align(&config->area);
	area = region_area_new(&config->area, &memory);
	if (IS_ERR(area))
		return area;

	err = region_inode_create(area);
	for (i = 0; i < config->nr_excluded && !err; i++)
		err = device_exclude(area, config->excluded[i].offset, config->excluded[i].length);
	if (!err)
		err = region_area_start(area);
	if (err) {
		region_area_destroy(area);
		return ERR_PTR(err);
	}

	area->dev = dev;
	area->can_sync = region_sync_reaches(dev, area->backing);
	if (!area->can_sync)
		dev_warn(dev, "the dma-ranges of its bus miss part of %#llx-%#llx, so region_sync() is refused; move the node to a bus that covers it\n",
			 memory.base, memory.base + memory.size - 1);
	area->quota = config->quota;
	area->show_address = config->show_address;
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
	err = misc_register(&device->node.misc);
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
	/* The device only ever syncs caches, so nothing should be bounced for it. */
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

static int device_bind_of(struct device *dev)
{
	struct region_device_config config = {
		.quota = parameters.quota,
		.show_address = parameters.show_address,
	};
	char name[REGION_AREA_NAME_SIZE];
	int err = region_of_parse(dev, &config, name);

	if (!err)
		err = device_bind(dev, &config);
	of_node_put(config.memory.of_node);
	return err;
}

static int region_probe(struct platform_device *pdev)
{
	if (dev_of_node(&pdev->dev))
		return READ_ONCE(load_is_certain) ? device_bind_of(&pdev->dev) : -ENODEV;
	if (pdev != first_device)
		return -ENODEV;

	/* The DMA API decides whether a device needs syncing when its mask is set. */
	dev_assign_dma_coherent(&pdev->dev, parameters.dma_coherent);

	/* The cause has had its line in the log; for -ENXIO, the core adds none. */
	first_error = device_bind(&pdev->dev, &parameters);
	return first_error ? -ENXIO : 0;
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
	misc_deregister(&device->node.misc);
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
		/* The load must fail if the first area does. */
		.probe_type = PROBE_FORCE_SYNCHRONOUS,
	},
};

static int first_device_add(void)
{
	int err;

	first_device = platform_device_alloc(KBUILD_MODNAME, PLATFORM_DEVID_NONE);
	if (!first_device)
		return -ENOMEM;
	err = platform_device_add(first_device);
	if (!err && !platform_get_drvdata(first_device)) {
		/* If it was not our probe that failed, the core ran out of memory. */
		err = first_error ?: -ENOMEM;
		platform_device_del(first_device);
	}
	if (err)
		platform_device_put(first_device);
	return err;
}

/*
 * A failed load frees the module even under an open file. So the first area's
 * node is the last thing that may fail, and the device tree's come after it.
 */
int region_devices_init(void)
{
	int err = region_params_parse(&parameters) ?: platform_driver_register(&region_driver);

	if (err)
		return err;
	err = parameters.area.size ? first_device_add() : 0;
	if (err) {
		platform_driver_unregister(&region_driver);
		return err;
	}

	WRITE_ONCE(load_is_certain, true);
	if (driver_attach(&region_driver.driver))
		pr_err("cannot bind the device tree's areas\n");
	return 0;
}

void region_devices_exit(void)
{
	platform_driver_unregister(&region_driver);
	platform_device_unregister(first_device);
}
