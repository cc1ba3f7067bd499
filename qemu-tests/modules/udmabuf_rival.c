// SPDX-License-Identifier: GPL-2.0-only
/*
 * Stands for the original u-dma-buf, by having a platform driver of its name.
 */
#include <linux/module.h>
#include <linux/platform_device.h>

static struct platform_driver rival_driver = { .driver.name = "u-dma-buf" };
module_platform_driver(rival_driver);

MODULE_DESCRIPTION("A stand-in for u-dma-buf, for the region tests");
MODULE_LICENSE("GPL");
