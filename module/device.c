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
#include <linux/of_reserved_mem.h>

#include "compat.h"
#include "device.h"

#define LABEL_MAX	32

static struct region_device_config parameters;
static struct platform_device *first_device;
static int first_error;
static bool load_is_certain;

static DEFINE_MUTEX(devices_lock);
static LIST_HEAD(devices);

/* The banks were counted from a base of 0. Where one more might not do, allow none. */
static u64 contig_align(const struct region_area_config *area)
{
	return area->bank_size && area->size > area->bank_size * (REGION_MAX_BANKS - 1) ?
	       area->bank_size : area->unit;
}

static struct region_backing *device_backing(const struct region_device_config *config)
{
	struct region_backing *backing;
	int err;

	backing = region_backing_new(config->backing, config->area.base, config->area.size);
	if (!backing)
		return ERR_PTR(-ENOMEM);

	if (config->backing == REGION_BACKING_CONTIG)
		err = region_backing_init_contig(backing, contig_align(&config->area), config->node,
						 config->address_limit);
	else if (config->backing == REGION_BACKING_VMALLOC)
		err = region_backing_init_vmalloc(backing);
	else if (config->reserved_memory)
		err = region_backing_init_reserved(backing);
	else
		err = region_backing_init_memmap(backing);
	if (!err)
		return backing;
	region_backing_free(backing);
	return ERR_PTR(err);
}

static int device_reserve(struct region_area *area, u64 offset, u64 length)
{
	int err = region_area_reserve(area, offset, length);

	if (err == -EDOM)
		pr_err("reserve: offset %#llx must be a multiple of the unit\n", offset);
	else if (err == -ERANGE)
		pr_err("reserve: %#llx+%#llx must lie inside the area\n", offset, length);
	else if (err == -EADDRINUSE)
		pr_err("reserve: %#llx+%#llx must not overlap another\n", offset, length);
	return err;
}

static struct region_area *device_area(struct device *dev, const struct region_device_config *config)
{
	struct region_backing *backing = device_backing(config);
	struct region_area *area;
	struct inode *inode;
	unsigned int i;
	int err;

	if (IS_ERR(backing))
		return ERR_CAST(backing);
	area = region_area_new(&config->area, backing);
	if (IS_ERR(area))
		return area;

	inode = region_inode_new();
	err = PTR_ERR_OR_ZERO(inode);
	if (!err)
		area->inode = inode;
	for (i = 0; i < config->nr_reserves && !err; i++)
		err = device_reserve(area, config->reserves[i].offset, config->reserves[i].length);
	if (err) {
		region_area_destroy(area);
		return ERR_PTR(err);
	}
	area->dev = dev;
	area->quota = config->quota;
	area->show_address = config->show_address;
	region_area_start(area);
	return area;
}

static int device_register_heap(struct device *dev, struct region_device *device)
{
	const char *name = device->area->name;

	device->heap = (struct miscdevice){
		.minor = MISC_DYNAMIC_MINOR,
		.name = devm_kasprintf(dev, GFP_KERNEL, "dma_heap_%s", name),
		.nodename = devm_kasprintf(dev, GFP_KERNEL, "dma_heap/%s", name),
		.fops = &region_dma_heap_fops,
		.parent = dev,
		.mode = 0600,
	};
	return device->heap.name && device->heap.nodename ? misc_register(&device->heap) : -ENOMEM;
}

static int device_register_nodes(struct device *dev, struct region_device *device)
{
	int err;

	device->node = (struct miscdevice){
		.minor = MISC_DYNAMIC_MINOR,
		.name = device->area->name,
		.fops = &region_client_fops,
		.parent = dev,
		.groups = region_sysfs_groups,
		.mode = 0600,
	};
	err = misc_register(&device->node);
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
		pr_err("label: %s is taken\n", device->area->name);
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

static const char *of_read_memory(struct device_node *node, struct region_area_config *area)
{
	struct device_node *memory = of_parse_phandle(node, "memory-region", 0);
	struct reserved_mem *reserved = memory ? of_reserved_mem_lookup(memory) : NULL;
	const char *rule = NULL;

	if (!reserved) {
		rule = "memory-region: must refer to a reserved-memory node";
	} else if (of_property_read_bool(memory, "no-map") ||
		   of_property_read_bool(memory, "reusable") || reserved->ops) {
		rule = "memory-region: must have none of no-map, reusable and compatible";
	} else {
		area->base = reserved->base;
		area->size = reserved->size;
	}
	of_node_put(memory);
	return rule;
}

/* Return whether a property is absent or has one cell, which *@value then takes. */
static bool of_read_optional(struct device_node *node, const char *property, u32 *value)
{
	return !of_find_property(node, property, NULL) ||
	       of_property_read_variable_u32_array(node, property, value, 1, 1) == 1;
}

/* Return NULL, or the rule that @node breaks. @name takes the area's name. */
static const char *of_read_config(struct device_node *node, struct region_area_config *area,
				  char *name)
{
	u32 unit = 0, bank_size = 0;
	const char *label;

	if (of_property_read_string(node, "label", &label) || !region_name_valid(label) ||
	    strlen(label) > LABEL_MAX)
		return "label: must be 1 to " __stringify(LABEL_MAX) " characters of A-Za-z0-9._-";
	snprintf(name, REGION_AREA_NAME_SIZE, KBUILD_MODNAME "-%s", label);
	if (!of_read_optional(node, "region,unit", &unit))
		return "region,unit: must be one cell";
	if (!of_read_optional(node, "region,bank-size", &bank_size))
		return "region,bank-size: must be one cell";
	area->name = name;
	area->unit = unit;
	area->bank_size = bank_size;
	return of_read_memory(node, area) ?: region_area_check(area, PAGE_SIZE);
}

static int device_bind_of(struct device *dev)
{
	struct region_device_config config = {
		.backing = REGION_BACKING_PHYS,
		.reserved_memory = true,
		.quota = parameters.quota,
		.show_address = parameters.show_address,
	};
	char name[REGION_AREA_NAME_SIZE];
	const char *rule = of_read_config(dev->of_node, &config.area, name);

	return rule ? dev_err_probe(dev, -EINVAL, "%s\n", rule) : device_bind(dev, &config);
}

static int region_probe(struct platform_device *pdev)
{
	if (dev_of_node(&pdev->dev))
		return READ_ONCE(load_is_certain) ? device_bind_of(&pdev->dev) : -ENODEV;
	if (pdev != first_device)
		return -ENODEV;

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
		misc_deregister(&device->heap);
	misc_deregister(&device->node);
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
