// SPDX-License-Identifier: GPL-2.0-only
/*
 * region: regions and pools from a reserved area of memory.
 */
#include <linux/module.h>
#include <linux/slab.h>

#include "device.h"

struct workqueue_struct *region_workqueue __ro_after_init;
struct kmem_cache *region_cache __ro_after_init;

static int __init region_init(void)
{
	int err = -ENOMEM;

	region_cache = KMEM_CACHE(region, SLAB_ACCOUNT);
	if (!region_cache)
		return -ENOMEM;
	region_workqueue = alloc_workqueue(KBUILD_MODNAME, WQ_UNBOUND, 0);
	if (!region_workqueue)
		goto err_cache;
	err = region_mmap_init();
	if (err)
		goto err_workqueue;
	err = region_devices_init();
	if (err)
		goto err_mmap;
	return 0;

err_mmap:
	region_mmap_exit();
err_workqueue:
	destroy_workqueue(region_workqueue);
err_cache:
	kmem_cache_destroy(region_cache);
	return err;
}
module_init(region_init);

static void __exit region_exit(void)
{
	region_devices_exit();
	region_mmap_exit();
	destroy_workqueue(region_workqueue);
	kmem_cache_destroy(region_cache);
}
module_exit(region_exit);

MODULE_DESCRIPTION("Regions and pools from a reserved area of memory");
MODULE_LICENSE("GPL");
