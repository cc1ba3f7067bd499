// SPDX-License-Identifier: GPL-2.0-only
#include <linux/cache.h>
#include <linux/errno.h>

#include "workqueue.h"

struct workqueue_struct *region_workqueue __ro_after_init;

int __init region_workqueue_init(void)
{
	region_workqueue = alloc_workqueue(KBUILD_MODNAME, WQ_UNBOUND, 0);
	if (!region_workqueue)
		return -ENOMEM;
	return 0;
}

void region_workqueue_exit(void)
{
	destroy_workqueue(region_workqueue);
}
