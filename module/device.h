/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef REGION_DEVICE_H
#define REGION_DEVICE_H

#include <linux/miscdevice.h>

#include "internal.h"

#define REGION_MAX_RESERVES	32

/**
 * struct region_device_config - an area with a device node, before it exists
 * @area: its name and geometry
 * @backing: &enum region_backing_type
 * @reserved_memory: with phys: the range is from a device tree, not memmap=
 * @node: with contig: the NUMA node, or NUMA_NO_NODE
 * @address_limit: with contig: the address to stay below, or U64_MAX
 * @quota: its first quota; 0 for none
 * @show_address: whether anyone may learn physical addresses
 * @nr_reserves: the number of @reserves
 * @reserves: ranges to keep out of use
 * @reserves.offset: the start of one
 * @reserves.length: its length
 */
struct region_device_config {
	struct region_area_config area;
	u32 backing;
	bool reserved_memory;
	int node;
	u64 address_limit;
	u64 quota;
	bool show_address;
	unsigned int nr_reserves;
	struct {
		u64 offset;
		u64 length;
	} reserves[REGION_MAX_RESERVES];
};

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
	struct miscdevice node;
	struct miscdevice heap;
	bool has_heap;
	struct dentry *debugfs;
};

/* params.c */
int region_params_parse(struct region_device_config *config);

/* device.c */
int region_devices_init(void);
void region_devices_exit(void);

/* dma_heap.c */
extern const struct file_operations region_dma_heap_fops;

/* sysfs.c */
extern const char * const region_backing_names[REGION_BACKING_CALLER];
extern const struct attribute_group *region_sysfs_groups[];
struct dentry *region_debugfs_create(struct region_area *area);

#endif /* REGION_DEVICE_H */
