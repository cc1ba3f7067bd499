/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Areas with device nodes: where they come from, and how they show in sysfs.
 */
#ifndef REGION_PLATFORM_H
#define REGION_PLATFORM_H

#include "files/files.h"

#define REGION_MAX_EXCLUDED	32
#define REGION_LABEL_MAX	32
#define REGION_LABEL_RULE	"must be 1 to 32 characters of A-Za-z0-9._-"

struct device_driver;

/**
 * struct region_device_config - an area with a device node, before it exists
 * @name: that of the node
 * @area: its geometry; the name in there is not used
 * @memory: its backing, which takes its base and size from @area
 * @pci_name: the device whose BAR it is, or empty
 * @quota: its first quota; 0 for none
 * @show_address: whether anyone may learn physical addresses
 * @dma_coherent: unless it is from the device tree: whether its devices snoop the caches
 * @no_clear: grant memory as it is
 * @on_loan: it is added for other drivers' devices, and removed with them
 * @nr_excluded: the number of @excluded
 * @excluded: ranges to keep out of use, from the reserve= parameter
 * @excluded.offset: the start of one
 * @excluded.length: its length
 *
 * It has no pointer into itself, so it can be copied.
 */
struct region_device_config {
	char name[REGION_AREA_NAME_SIZE];
	struct region_area_config area;
	struct region_backing_config memory;
	char pci_name[32];
	u64 quota;
	bool show_address;
	bool dma_coherent;
	bool no_clear;
	bool on_loan;
	unsigned int nr_excluded;
	struct {
		u64 offset;
		u64 length;
	} excluded[REGION_MAX_EXCLUDED];
};

/* params.c */
int region_params_parse(struct region_device_config *config);
int region_words_parse(struct region_device_config *config, char *words);
bool region_label_set(struct region_device_config *config, const char *label);
struct pci_dev *region_pci_get(const char *name);

/* of.c */
int region_of_loan(struct device *dev, struct region_device_config *config);
int region_of_parse(struct device *dev, struct region_device_config *config);

/* sysfs.c */
extern const struct attribute_group *region_sysfs_groups[];
extern const struct attribute_group *region_heap_groups[];
struct dentry *region_debugfs_create(struct region_area *area);

/* device.c */
struct device_driver *region_driver_register(const struct region_device_config *defaults);
void region_driver_bind_tree(void);
void region_driver_unregister(void);
int region_device_add(const struct region_device_config *config, int id);
int region_device_remove(const char *name, bool on_loan);
struct region_device_config *region_device_config_new(void);
struct region_client *region_device_open_memory(const struct device_node *memory);

/* control.c */
int region_devices_init(void);
void region_devices_exit(void);

#endif /* REGION_PLATFORM_H */
