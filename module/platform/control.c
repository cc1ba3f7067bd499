// SPDX-License-Identifier: GPL-2.0-only
/*
 * Which areas exist: the one of the module's parameters, those of the device
 * tree, and those that are added and removed through the driver's sysfs files.
 *
 * The files follow i2c's new_device and delete_device. configfs would make this
 * module depend on another, and so break every plain insmod of it.
 */
#define pr_fmt(fmt) KBUILD_MODNAME ": " fmt

#include <linux/capability.h>
#include <linux/platform_device.h>
#include <linux/slab.h>
#include <linux/string.h>

#include "platform.h"

/* Constant once the module has loaded. */
static struct region_device_config parameters;
static struct device_driver *driver;

/* @words are the label, and then settings as in the module's parameters. */
static int area_add(struct region_device_config *config, char *words)
{
	const char *label = strsep(&words, " \t");

	if (!region_label_set(config, label)) {
		pr_err("label: " REGION_LABEL_RULE "\n");
		return -EINVAL;
	}
	return region_words_parse(config, words) ?: region_device_add(config, PLATFORM_DEVID_AUTO);
}

static int area_remove(struct region_device_config *config, char *label)
{
	if (!region_label_set(config, label))
		return -EINVAL;
	return region_device_remove(config->name, false);
}

static ssize_t store(const char *buf, size_t count,
		     int (*action)(struct region_device_config *config, char *text))
{
	struct region_device_config *config;
	int err = -ENOMEM;
	char *text;

	/* An area can be any physical memory, so this is as strong as loading a module. */
	if (!capable(CAP_SYS_ADMIN) || !capable(CAP_SYS_RAWIO))
		return -EPERM;
	if (strlen(buf) != count)
		return -EINVAL;

	config = region_device_config_new();
	text = kstrdup(buf, GFP_KERNEL);
	if (config && text)
		err = action(config, strim(text));
	kfree(text);
	kfree(config);
	return err ?: count;
}

static ssize_t new_area_store(struct device_driver *unused, const char *buf, size_t count)
{
	return store(buf, count, area_add);
}
static DRIVER_ATTR_WO(new_area);

static ssize_t delete_area_store(struct device_driver *unused, const char *buf, size_t count)
{
	return store(buf, count, area_remove);
}
static DRIVER_ATTR_WO(delete_area);

/*
 * A failed load frees the module even under an open file. So the first area's
 * node is the last thing that may fail, and all other ways to an area come after it.
 */
int region_devices_init(void)
{
	int err = region_params_parse(&parameters);

	if (err)
		return err;
	driver = region_driver_register(&parameters);
	if (IS_ERR(driver))
		return PTR_ERR(driver);
	if (parameters.memory.ops)
		err = region_device_add(&parameters, PLATFORM_DEVID_NONE);
	if (err) {
		region_driver_unregister();
		return err;
	}

	region_driver_bind_tree();
	if (driver_create_file(driver, &driver_attr_delete_area) ||
	    driver_create_file(driver, &driver_attr_new_area))
		pr_err("areas cannot be added at run time, for want of memory\n");
	return 0;
}

void region_devices_exit(void)
{
	/* This waits for any write in progress, so no area appears afterwards. */
	driver_remove_file(driver, &driver_attr_new_area);
	driver_remove_file(driver, &driver_attr_delete_area);
	region_driver_unregister();
}
