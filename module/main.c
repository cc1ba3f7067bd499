// SPDX-License-Identifier: GPL-2.0-only
/*
 * region: regions and pools from a reserved area of memory.
 */
#include <linux/module.h>

#include "base/workqueue.h"
#include "platform/platform.h"
#include "regionfs/regionfs.h"

static int __init region_init(void)
{
	int err = region_cache_init();

	if (err)
		return err;
	err = region_workqueue_init();
	if (err)
		goto err_cache;
	err = region_hibernation_init();
	if (err)
		goto err_workqueue;
	err = regionfs_init();
	if (err)
		goto err_hibernation;
	err = region_devices_init();
	if (err)
		goto err_regionfs;
	return 0;

err_regionfs:
	regionfs_exit();
err_hibernation:
	region_hibernation_exit();
err_workqueue:
	region_workqueue_exit();
err_cache:
	region_cache_exit();
	return err;
}
module_init(region_init);

static void __exit region_exit(void)
{
	region_devices_exit();
	regionfs_exit();
	region_hibernation_exit();
	region_workqueue_exit();
	region_cache_exit();
}
module_exit(region_exit);

MODULE_DESCRIPTION("Regions and pools from a reserved area of memory");
MODULE_LICENSE("GPL");
