/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Clients, and the calls that they make: the kernel API, but for pools and files.
 */
#ifndef REGION_CLIENT_H
#define REGION_CLIENT_H

#include <linux/xarray.h>

#include "region/region.h"

/**
 * struct region_name - a region's name, which keeps it alive; constant
 * @node: in area->names
 * @region: the region
 * @gid: the group that @mode speaks of
 * @mode: permission bits
 * @text: the name
 */
struct region_name {
	struct rb_node node;
	struct region *region;
	kgid_t gid;
	u32 mode;
	char text[REGION_NAME_SIZE];
};

/**
 * struct region_client - one open file, or one kernel consumer
 * @area: its area
 * @flags: REGION_FLAG_KERNEL, _SHARED and _READ_ONLY
 * @handles: &struct region_handle, at its id less one; looked up under its own lock
 * @account: its opener's, kept to spare a look-up in each allocation
 * @map_file: the file that its VMAs refer to; set once, at the first
 */
struct region_client {
	struct region_area *area;
	u32 flags;
	struct xarray handles;
	struct region_account *account;
	struct file *map_file;
};

/* client.c */
struct region_client *region_client_new(struct region_area *area, u32 flags);
struct region_handle *region_handle_prepare(struct region_client *client, struct region *region,
					    u32 flags);
void region_handle_install(struct region_handle *handle, struct region_info *info);
void region_handle_cancel(struct region_handle *handle);
int region_client_add(struct region_client *client, struct region *region, u32 flags,
		      struct region_info *info);
struct region *region_client_get(struct region_client *client, u32 id, u32 *flags);
struct region *region_client_get_writable(struct region_client *client, u32 id);
bool region_client_capable(const struct region_client *client, int capability);
bool region_client_sees_all(const struct region_client *client);

/* calls.c */
int region_show_address(struct region *region, bool in_kernel, u64 *address);
bool region_sync_flags_valid(u32 flags);

/* request.c */
struct region *region_create(struct region_client *client, const struct region_request *request);
struct region_handle *region_alloc_prepare(struct region_client *client,
					   const struct region_request *request);

/* name.c */
void region_name_copy(struct region *region, char text[REGION_NAME_SIZE]);
bool region_name_valid(const char *text);
void region_names_drop(struct region_area *area);

/* areas.c */
struct region_area *region_area_new(const struct region_area_config *config,
				    const struct region_backing_config *memory, bool clear);
void region_area_describe(struct region_area *area, struct region_area_info *info,
			  bool with_blocks);

#endif /* REGION_CLIENT_H */
