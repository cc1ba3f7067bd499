/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Clients, and the calls that they make: the kernel API, but for pools and files.
 */
#ifndef REGION_CLIENT_H
#define REGION_CLIENT_H

#include "region/region.h"
#include "ids.h"

/**
 * struct region_name - a region's name, which keeps it alive; and so a file of regionfs
 * @ref: counts its place in area->names, and its inode
 * @area: its area
 * @serial: tells it from every other name that the area has had; not 0
 * @region: the region. A new file has none until it is given a size, and then
 *	this is set for good. Without area->lock, use region_name_region().
 * @node: in area->names; empty once the name has been removed
 * @uid: its owner, who is the region's for as long as the name is in the area
 * @payer: the user to charge for the region, when it gets one
 * @gid: the group that @mode speaks of
 * @mode: permission bits
 * @atime: the time of last access, which changes only when it is set
 * @mtime: the time of the last write() or change of size
 * @ctime: that, or of the last change to any of these fields
 * @text: the name
 *
 * The fields from @region on are under area->lock.
 */
struct region_name {
	struct kref ref;
	struct region_area *area;
	u64 serial;
	struct region *region;
	struct rb_node node;
	kuid_t uid;
	kuid_t payer;
	kgid_t gid;
	u32 mode;
	ktime_t atime;
	ktime_t mtime;
	ktime_t ctime;
	char text[REGION_NAME_SIZE];
};

/* Return the region of @name, which lasts as long as the name does; or NULL. */
static inline struct region *region_name_region(const struct region_name *name)
{
	/* Pairs with region_name_fill(). */
	return smp_load_acquire(&name->region);
}

/* Needs area->lock. */
static inline bool region_name_removed(const struct region_name *name)
{
	return RB_EMPTY_NODE(&name->node);
}

/**
 * struct region_client - one open file, or one kernel consumer
 * @area: its area
 * @flags: REGION_FLAG_KERNEL, _SHARED, _FILE and _READ_ONLY
 * @account: its opener's, kept to spare a look-up in each allocation
 * @map_file: the file that its VMAs refer to; set once, at the first
 * @ids: its handles
 */
struct region_client {
	struct region_area *area;
	u32 flags;
	struct region_account *account;
	struct file *map_file;
	struct region_ids ids;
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
struct region *region_create_file(struct region_area *area, u64 size, kuid_t owner, kuid_t payer);
struct region_handle *region_alloc_prepare(struct region_client *client,
					   const struct region_request *request);

/* name.c */
void region_name_copy(struct region *region, char text[REGION_NAME_SIZE]);
bool region_name_valid(const char *text);
struct region_name *region_name_new(struct region_area *area, const char *text, u32 mode);
struct region_name *region_name_find(struct region_area *area, const char *text);
u64 region_name_next(struct region_area *area, char text[REGION_NAME_SIZE]);
void region_name_put(struct region_name *name);
int region_name_add(struct region_name *name);
int region_name_remove(struct region_name *name);
int region_name_move(struct region_name *name, const char *text, struct region_name *replaced);
int region_name_fill(struct region_name *name, u64 size);
int region_name_give(struct region_name *name, kuid_t uid);
void region_names_drop(struct region_area *area);

/* areas.c */
struct region_area *region_area_new(const struct region_area_config *config,
				    const struct region_backing_config *memory, bool clear);
void region_area_describe(struct region_area *area, struct region_area_info *info);

#endif /* REGION_CLIENT_H */
