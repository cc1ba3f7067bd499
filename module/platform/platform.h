/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Areas with device nodes: where they come from, and how they show in sysfs.
 */
#ifndef REGION_PLATFORM_H
#define REGION_PLATFORM_H

#include "files/files.h"

#define REGION_MAX_EXCLUDED	32

/**
 * struct region_device_config - an area with a device node, before it exists
 * @area: its name and geometry
 * @memory: its backing, which takes its base and size from @area
 * @quota: its first quota; 0 for none
 * @show_address: whether anyone may learn physical addresses
 * @dma_coherent: for the area of the parameters: whether its devices snoop the caches
 * @nr_excluded: the number of @excluded
 * @excluded: ranges to keep out of use, from the reserve= parameter
 * @excluded.offset: the start of one
 * @excluded.length: its length
 */
struct region_device_config {
	struct region_area_config area;
	struct region_backing_config memory;
	u64 quota;
	bool show_address;
	bool dma_coherent;
	unsigned int nr_excluded;
	struct {
		u64 offset;
		u64 length;
	} excluded[REGION_MAX_EXCLUDED];
};

/* params.c */
int region_params_parse(struct region_device_config *config);

/* of.c */
int region_of_parse(struct device *dev, struct region_device_config *config, char *name);

/* sysfs.c */
extern const struct attribute_group *region_sysfs_groups[];
struct dentry *region_debugfs_create(struct region_area *area);

/* device.c */
int region_devices_init(void);
void region_devices_exit(void);

#endif /* REGION_PLATFORM_H */
