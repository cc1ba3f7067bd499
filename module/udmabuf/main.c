// SPDX-License-Identifier: GPL-2.0-only
/*
 * Which buffers exist. Each is a platform device, from a parameter or from the
 * device tree.
 */
#define pr_fmt(fmt) KBUILD_MODNAME ": " fmt

#include <linux/dma-mapping.h>
#include <linux/mod_devicetable.h>
#include <linux/module.h>
#include <linux/of.h>
#include <linux/pci.h>
#include <linux/platform_device.h>

#include "udmabuf.h"

/* The buffers of the parameters. The driver core does not pass on why a probe failed. */
static struct parameter {
	unsigned long size;
	char *bind;
	struct platform_device *pdev;
	int error;
} parameters[8];

#define BUFFER_PARAMETERS(n)									\
	module_param_named(udmabuf##n, parameters[n].size, ulong, 0444);			\
	MODULE_PARM_DESC(udmabuf##n, "Size of /dev/udmabuf" #n " in bytes (default 0: none)");	\
	module_param_named(udmabuf##n##_bind, parameters[n].bind, charp, 0444);			\
	MODULE_PARM_DESC(udmabuf##n##_bind, "As bind, for this buffer alone")

BUFFER_PARAMETERS(0);
BUFFER_PARAMETERS(1);
BUFFER_PARAMETERS(2);
BUFFER_PARAMETERS(3);
BUFFER_PARAMETERS(4);
BUFFER_PARAMETERS(5);
BUFFER_PARAMETERS(6);
BUFFER_PARAMETERS(7);

static char *area;
module_param(area, charp, 0444);
MODULE_PARM_DESC(area, "Area to use, such as region-camera (default: region if contiguous, else new ones)");

static char *bind;
module_param(bind, charp, 0444);
MODULE_PARM_DESC(bind, "Device that does the DMA: pci/NAME, or the NAME of a platform device");

static int dma_mask_bit = 32;
module_param(dma_mask_bit, int, 0444);
MODULE_PARM_DESC(dma_mask_bit, "Address bits that the hardware has (default 32)");

static int quirk_mmap_mode = IS_ENABLED(CONFIG_ARM) || IS_ENABLED(CONFIG_ARM64) ?
			     UDMABUF_QUIRK_ON : UDMABUF_QUIRK_AUTO;
module_param(quirk_mmap_mode, int, 0444);
MODULE_PARM_DESC(quirk_mmap_mode, "1 never caches for hardware that does not snoop; 2 to 4 are alike");

static int info_enable = 1;
module_param(info_enable, int, 0444);
MODULE_PARM_DESC(info_enable, "0 leaves out each buffer's line in the log");

static bool load_is_certain;

/* Read a number of one or two cells. If the property is absent, *@value stays as it is. */
static int read_number(struct device *dev, const char *name, u64 least, u64 most, u64 *value)
{
	int cells = of_property_count_u32_elems(dev->of_node, name);
	u32 cell[2] = {};

	if (!of_find_property(dev->of_node, name, NULL))
		return 0;
	if ((cells == 1 || cells == 2) &&
	    !of_property_read_u32_array(dev->of_node, name, cell + 2 - cells, cells)) {
		*value = (u64)cell[0] << 32 | cell[1];
		if (*value >= least && *value <= most)
			return 0;
	}
	return dev_err_probe(dev, -EINVAL, "%s: must be one or two cells, from %llu to %llu\n", name,
			     least, most);
}

static int read_name(struct device *dev, struct udmabuf_config *config)
{
	const char *name = dev_name(dev);

	if (of_find_property(dev->of_node, "device-name", NULL)) {
		if (of_property_read_string(dev->of_node, "device-name", &name))
			name = "";
	} else if (config->minor >= 0) {
		sprintf(config->name, "udmabuf%d", config->minor);
		return 0;
	}
	if (strscpy(config->name, name, sizeof(config->name)) > 0)
		return 0;
	return dev_err_probe(dev, -EINVAL, "device-name: must be 1 to %zu characters\n",
			     sizeof(config->name) - 1);
}

static int read_node(struct device *dev, struct udmabuf_config *config, u64 *mask_bits)
{
	static const char * const quirks[] = {
		"quirk-mmap-off", "quirk-mmap-on", "quirk-mmap-auto", "quirk-mmap-page",
	};
	u64 minor = U64_MAX, mode = config->mode, direction = UDMABUF_BOTH_WAYS;
	struct udmabuf_range *range = &config->range;
	int i, err;

	if (!of_find_property(dev->of_node, "size", NULL))
		return dev_err_probe(dev, -EINVAL, "size: is required\n");
	err = read_number(dev, "size", 1, min_t(u64, SIZE_MAX, REGION_MAX_AREA_SIZE), &config->size) ?:
	      read_number(dev, "minor-number", 0, UDMABUF_MINORS - 1, &minor) ?:
	      read_number(dev, "dma-mask", 1, 64, mask_bits) ?:
	      read_number(dev, "sync-mode", 0, UDMABUF_DMA_COHERENT, &mode) ?:
	      read_number(dev, "sync-direction", 0, UDMABUF_FROM_DEVICE, &direction) ?:
	      read_number(dev, "sync-offset", 0, config->size - 1, &range->offset);
	if (err)
		return err;

	config->minor = minor == U64_MAX ? -1 : minor;
	config->mode = mode;
	if (of_property_read_bool(dev->of_node, "sync-always"))
		config->mode |= UDMABUF_ALWAYS;
	for (i = 0; i < ARRAY_SIZE(quirks); i++)
		if (of_property_read_bool(dev->of_node, quirks[i]))
			config->quirk = UDMABUF_QUIRK_OFF + i;
	range->direction = direction;
	range->size = config->size - range->offset;
	return read_number(dev, "sync-size", 0, range->size, &range->size) ?: read_name(dev, config);
}

/* Return the device that a bind parameter names, with a reference; or NULL. */
static struct device *hardware_find(const char *name)
{
#ifdef CONFIG_PCI
	if (str_has_prefix(name, "pci/"))
		return bus_find_device_by_name(&pci_bus_type, NULL, name + strlen("pci/"));
#endif
	return bus_find_device_by_name(&platform_bus_type, NULL, name + str_has_prefix(name, "platform/"));
}

/* A device that is bound to keeps the mask that its own driver has given it. */
static int buffer_add(struct device *dev, struct udmabuf_config *config, const char *hardware,
		      unsigned int mask_bits)
{
	int err;

	if (dma_coerce_mask_and_coherent(dev, GENMASK_ULL(mask_bits - 1, 0)))
		return dev_err_probe(dev, -EINVAL, "this system cannot do DMA with %u address bits\n",
				     mask_bits);
	dma_set_max_seg_size(dev, UINT_MAX);
	config->hardware = hardware && *hardware ? hardware_find(hardware) : get_device(dev);
	if (!config->hardware)
		return dev_err_probe(dev, -ENODEV, "bind: there is no device %s\n", hardware);
	err = udmabuf_add(dev, config);
	put_device(config->hardware);
	if (!err && info_enable)
		dev_info(dev, "/dev/%s has %llu bytes\n", config->name, config->size);
	return err;
}

static int udmabuf_probe(struct platform_device *pdev)
{
	struct udmabuf_config config = {
		.area = area,
		.quirk = quirk_mmap_mode,
		.mode = UDMABUF_UNCACHED,
	};
	struct device *dev = &pdev->dev;
	struct parameter *parameter;
	u64 mask_bits = dma_mask_bit;

	if (dev_of_node(dev) && READ_ONCE(load_is_certain))
		return read_node(dev, &config, &mask_bits) ?: buffer_add(dev, &config, NULL, mask_bits);
	if (pdev->id < 0 || pdev->id >= ARRAY_SIZE(parameters) || parameters[pdev->id].pdev != pdev)
		return -ENODEV;

	parameter = &parameters[pdev->id];
	sprintf(config.name, "udmabuf%d", pdev->id);
	config.minor = pdev->id;
	config.size = parameter->size;
	config.range.size = parameter->size;
	parameter->error = buffer_add(dev, &config,
				      parameter->bind && *parameter->bind ? parameter->bind : bind,
				      mask_bits);
	return parameter->error;
}

/* There is no MODULE_DEVICE_TABLE(): being installed must not take a board's nodes from u-dma-buf. */
static const struct of_device_id udmabuf_of_match[] = {
	{ .compatible = "ikwzm,u-dma-buf" },
	{}
};

static struct platform_driver udmabuf_driver = {
	.probe = udmabuf_probe,
	.driver = {
		.name = UDMABUF_NAME,
		.of_match_table = udmabuf_of_match,
		.probe_type = PROBE_FORCE_SYNCHRONOUS,
	},
};

static int __init parameter_add(struct parameter *parameter, int id)
{
	int err;

	parameter->pdev = platform_device_alloc(UDMABUF_NAME, id);
	if (!parameter->pdev)
		return -ENOMEM;
	/* If our probe is not reached, the core has run out of memory. */
	parameter->error = -ENOMEM;
	err = platform_device_add(parameter->pdev);
	if (!err)
		return parameter->error;
	platform_device_put(parameter->pdev);
	parameter->pdev = NULL;
	return err;
}

static int __init parameters_check(void)
{
	if (driver_find(UDMABUF_NAME, &platform_bus_type)) {
		pr_err("u-dma-buf is loaded, and has the names that this module needs; unload it first\n");
		return -EBUSY;
	}
	if (dma_mask_bit < 1 || dma_mask_bit > 64) {
		pr_err("dma_mask_bit=%d: must be from 1 to 64\n", dma_mask_bit);
		return -EINVAL;
	}
	if (quirk_mmap_mode < UDMABUF_QUIRK_OFF || quirk_mmap_mode > UDMABUF_QUIRK_PAGE) {
		pr_err("quirk_mmap_mode=%d: must be from 1 to 4\n", quirk_mmap_mode);
		return -EINVAL;
	}
	return 0;
}

static void udmabuf_exit(void)
{
	int i;

	platform_driver_unregister(&udmabuf_driver);
	for (i = 0; i < ARRAY_SIZE(parameters); i++)
		platform_device_unregister(parameters[i].pdev);
	udmabuf_nodes_exit();
}
module_exit(udmabuf_exit);

/*
 * A failed load frees the module even under an open file, so letting nodes be
 * opened is the last thing that may fail. The device tree's buffers come after
 * that, which also leaves the parameters their minor numbers.
 */
static int __init udmabuf_init(void)
{
	int i, err = parameters_check() ?: udmabuf_nodes_init();

	if (err)
		return err;
	err = platform_driver_register(&udmabuf_driver);
	if (err) {
		udmabuf_nodes_exit();
		return err;
	}
	for (i = 0; i < ARRAY_SIZE(parameters) && !err; i++)
		if (parameters[i].size)
			err = parameter_add(&parameters[i], i);
	if (!err)
		err = udmabuf_nodes_enable();
	if (err) {
		udmabuf_exit();
		/* modprobe would take EEXIST for "already loaded", and report success. */
		return err == -EEXIST ? -EBUSY : err;
	}

	WRITE_ONCE(load_is_certain, true);
	if (driver_attach(&udmabuf_driver.driver))
		pr_err("cannot bind the device tree's buffers\n");
	return 0;
}
module_init(udmabuf_init);

MODULE_DESCRIPTION("The interface of u-dma-buf, on regions");
MODULE_LICENSE("GPL");
