// SPDX-License-Identifier: GPL-2.0-only
/*
 * Clients, and their handles on regions.
 */
#include <linux/capability.h>
#include <linux/file.h>
#include <linux/pid.h>
#include <linux/slab.h>
#include <linux/user_namespace.h>

#include "region/trace.h"
#include "client.h"

struct region_client *region_client_new(struct region_area *area, u32 flags)
{
	struct region_client *client = kzalloc(sizeof(*client), GFP_KERNEL_ACCOUNT);
	struct region_account *account = NULL;

	if (!client)
		return ERR_PTR(-ENOMEM);
	client->area = area;
	client->flags = flags;
	region_ids_init(&client->ids);

	/* Kernel clients are not charged, and the other kinds with flags cannot allocate. */
	if (!flags)
		account = region_account_get(area, NULL);
	if (IS_ERR(account)) {
		kfree(client);
		return ERR_CAST(account);
	}
	client->account = account;
	region_area_get(area);
	return client;
}

struct region_client *region_client_create(struct region_area *area)
{
	return region_client_new(area, REGION_FLAG_KERNEL);
}
EXPORT_SYMBOL_GPL(region_client_create);

/* A buffer from the dma-heap node has no id until it is imported, which two may do at once. */
static struct region_handle *handle_alloc(struct region *region)
{
	struct region_handle *handle = &region->first_handle;

	if (!cmpxchg(&handle->region, NULL, region))
		return handle;
	handle = kzalloc(sizeof(*handle), GFP_KERNEL_ACCOUNT);
	if (handle)
		handle->region = region;
	return handle;
}

/* Undo all of region_handle_prepare() but the id. */
static void handle_free(struct region_handle *handle)
{
	struct region *region = handle->region;

	if (handle != &region->first_handle) {
		put_pid(handle->taker.pid);
		kfree(handle);
	}
	atomic_dec(&region->nr_handles);
	region_put(region);
}

/* @handle was installed, and has left its client's table. */
static void handle_drop(struct region_handle *handle)
{
	struct region *region = handle->region;

	if (handle == &region->first_handle && region_release_if_last(region))
		return;
	region_area_lock(region->area);
	list_del(&handle->node);
	trace_region_release(region);
	region_area_unlock(region->area);
	handle_free(handle);
}

void region_client_close(struct region_client *client)
{
	u32 id = 0;

	while ((id = region_ids_next(&client->ids, id))) {
		region_release(client, id);
		cond_resched();
	}
	region_ids_destroy(&client->ids);
	if (client->map_file)
		fput(client->map_file);
	region_account_put(client->area, client->account);
	region_area_put(client->area);
	kfree(client);
}
EXPORT_SYMBOL_GPL(region_client_close);

bool region_client_capable(const struct region_client *client, int capability)
{
	return client->flags & REGION_FLAG_KERNEL || capable(capability);
}

/* Seeing less is no denial of access, so this one is not audited. */
bool region_client_sees_all(const struct region_client *client)
{
	return client->flags & REGION_FLAG_KERNEL ||
	       ns_capable_noaudit(&init_user_ns, CAP_SYS_ADMIN);
}

/**
 * region_handle_prepare() - set an id aside for a region
 * @client: whose id it will be
 * @region: of the same area; the handle takes over the caller's reference, which
 *	is dropped on failure
 * @flags: 0 or REGION_FLAG_READ_ONLY
 *
 * As with a file descriptor, the id finds nothing until it is installed. So the
 * caller can send it to userspace first, and cancel it if that fails, with no
 * other thread having released it and been given it anew in between.
 *
 * Return: the handle, to be installed or cancelled; or an ERR_PTR().
 */
struct region_handle *region_handle_prepare(struct region_client *client, struct region *region,
					    u32 flags)
{
	struct region_handle *handle;
	int id;

	/* Reports walk the handles under area->lock, so they must stay few. */
	if (!atomic_add_unless(&region->nr_handles, 1, REGION_MAX_HOLDERS)) {
		region_put(region);
		return ERR_PTR(-EOVERFLOW);
	}
	handle = handle_alloc(region);
	if (!handle) {
		atomic_dec(&region->nr_handles);
		region_put(region);
		return ERR_PTR(-ENOMEM);
	}
	handle->client = client;
	handle->flags = client->flags | flags;
	if (!(client->flags & REGION_FLAG_KERNEL))
		region_actor_init(&handle->taker);

	id = region_ids_reserve(&client->ids);
	if (id < 0) {
		handle_free(handle);
		return ERR_PTR(id);
	}
	handle->id = id;
	return handle;
}

/* Make the id usable, after which @handle may be gone. @info, if given, takes its description. */
void region_handle_install(struct region_handle *handle, struct region_info *info)
{
	struct region_area *area = handle->client->area;
	struct region *region = handle->region;

	region_area_lock(area);
	region_count(region);
	list_add_tail(&handle->node, &region->handles);
	if (info)
		region_describe(region, handle->id, handle->flags, info);
	/* This comes last, since a release that finds the handle may free it. */
	region_ids_install(&handle->client->ids, handle->id, handle);
	region_area_unlock(area);
}

void region_handle_cancel(struct region_handle *handle)
{
	region_ids_cancel(&handle->client->ids, handle->id);
	handle_free(handle);
}

/**
 * region_client_add() - give a client a new id for a region
 * @client: the client
 * @region: of the same area; the caller keeps its own reference
 * @flags: 0 or REGION_FLAG_READ_ONLY
 * @info: takes the id, and the region's description; may be NULL
 *
 * Return: 0, -EOVERFLOW or -ENOMEM.
 */
int region_client_add(struct region_client *client, struct region *region, u32 flags,
		      struct region_info *info)
{
	struct region_handle *handle = region_handle_prepare(client, region_get(region), flags);

	if (IS_ERR(handle))
		return PTR_ERR(handle);
	region_handle_install(handle, info);
	return 0;
}

/**
 * region_client_get() - find a region by id
 * @client: its holder
 * @id: the id
 * @flags: takes the handle's REGION_FLAG_* bits
 *
 * Return: the region, with a reference for the caller; or ERR_PTR(-ENOENT).
 */
struct region *region_client_get(struct region_client *client, u32 id, u32 *flags)
{
	struct region *region = ERR_PTR(-ENOENT);
	struct region_handle *handle;

	spin_lock(&client->ids.lock);
	handle = region_ids_find(&client->ids, id);
	if (handle) {
		region = region_get(handle->region);
		*flags = handle->flags;
	}
	spin_unlock(&client->ids.lock);
	return region;
}

/* The same, but a read-only handle gives ERR_PTR(-EACCES). */
struct region *region_client_get_writable(struct region_client *client, u32 id)
{
	u32 flags = 0;
	struct region *region = region_client_get(client, id, &flags);

	if (!(flags & REGION_FLAG_READ_ONLY))
		return region;
	region_put(region);
	return ERR_PTR(-EACCES);
}

int region_release(struct region_client *client, u32 id)
{
	struct region_handle *handle = region_ids_remove(&client->ids, id);

	if (!handle)
		return -ENOENT;
	handle_drop(handle);
	return 0;
}
EXPORT_SYMBOL_GPL(region_release);
