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

/* Ids start at 1. Stored from index 0, a lone id needs no xarray node. */
static unsigned long id_index(u32 id)
{
	return (u32)(id - 1);
}

struct region_client *region_client_new(struct region_area *area, u32 flags)
{
	struct region_client *client = kzalloc(sizeof(*client), GFP_KERNEL_ACCOUNT);
	struct region_account *account = NULL;

	if (!client)
		return ERR_PTR(-ENOMEM);
	client->area = area;
	client->flags = flags;
	mutex_init(&client->lock);
	xa_init_flags(&client->handles, XA_FLAGS_ALLOC | XA_FLAGS_ACCOUNT);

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

/* Nobody but its allocator can give a region its first id, so this needs no lock. */
static struct region_handle *handle_alloc(struct region *region)
{
	struct region_handle *handle = &region->first_handle;

	if (handle->region)
		handle = kzalloc(sizeof(*handle), GFP_KERNEL_ACCOUNT);
	if (handle)
		handle->region = region;
	return handle;
}

static void handle_free(struct region_handle *handle)
{
	if (handle != &handle->region->first_handle)
		kfree(handle);
}

/* @handle is in no client's table, or in one that nobody else can reach. */
static void handle_drop(struct region_handle *handle)
{
	struct region *region = handle->region;

	region_area_lock(region->area);
	list_del(&handle->node);
	trace_region_release(region);
	region_area_unlock(region->area);

	atomic_dec(&region->nr_handles);
	put_pid(handle->taker.pid);
	handle_free(handle);
	region_put(region);
}

void region_client_close(struct region_client *client)
{
	struct region_handle *handle;
	unsigned long index;

	xa_for_each(&client->handles, index, handle) {
		handle_drop(handle);
		cond_resched();
	}
	xa_destroy(&client->handles);
	mutex_destroy(&client->lock);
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

static int handle_add(struct region_client *client, struct region *region, u32 flags,
		    struct region_info *info)
{
	struct region_handle *handle = handle_alloc(region);
	u32 index;
	int err;

	if (!handle)
		return -ENOMEM;
	handle->client = client;
	handle->flags = client->flags | flags;

	/* Other threads can use the id at once, but not release it until we unlock. */
	mutex_lock(&client->lock);
	err = xa_alloc(&client->handles, &index, handle, XA_LIMIT(0, REGION_MAX_IDS - 1), GFP_KERNEL);
	if (!err) {
		region_get(region);
		handle->id = index + 1;
		if (!(client->flags & REGION_FLAG_KERNEL))
			region_actor_init(&handle->taker);

		region_area_lock(client->area);
		list_add_tail(&handle->node, &region->handles);
		region_describe(region, handle->id, handle->flags, info);
		region_area_unlock(client->area);
	}
	mutex_unlock(&client->lock);

	if (err)
		handle_free(handle);
	return err == -EBUSY ? -EOVERFLOW : err;
}

/**
 * region_client_add() - give a client a new id for a region
 * @client: the client
 * @region: of the same area; the caller keeps its own reference
 * @flags: 0 or REGION_FLAG_READ_ONLY
 * @info: takes the id, and the region's description
 *
 * Return: 0, -EOVERFLOW or -ENOMEM.
 */
int region_client_add(struct region_client *client, struct region *region, u32 flags,
		      struct region_info *info)
{
	int err;

	/* Reports walk the holders under area->lock, so they must stay few. */
	if (!atomic_add_unless(&region->nr_handles, 1, REGION_MAX_HOLDERS))
		return -EOVERFLOW;
	err = handle_add(client, region, flags, info);
	if (err)
		atomic_dec(&region->nr_handles);
	return err;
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

	xa_lock(&client->handles);
	handle = xa_load(&client->handles, id_index(id));
	if (handle) {
		region = region_get(handle->region);
		*flags = handle->flags;
	}
	xa_unlock(&client->handles);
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
	struct region_handle *handle;

	mutex_lock(&client->lock);
	handle = xa_erase(&client->handles, id_index(id));
	mutex_unlock(&client->lock);
	if (!handle)
		return -ENOENT;
	handle_drop(handle);
	return 0;
}
EXPORT_SYMBOL_GPL(region_release);
