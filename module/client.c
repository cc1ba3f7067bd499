// SPDX-License-Identifier: GPL-2.0-only
/*
 * Clients, and the ids by which they hold regions.
 */
#include <linux/capability.h>
#include <linux/file.h>
#include <linux/pid.h>
#include <linux/slab.h>
#include <linux/user_namespace.h>

#include "internal.h"
#include "trace.h"

/* Ids start at 1. Stored from index 0, a lone id needs no xarray node. */
static unsigned long id_index(u32 id)
{
	return (u32)(id - 1);
}

struct region_client *region_client_new(struct region_area *area, u32 flags)
{
	struct region_client *client = kzalloc(sizeof(*client), GFP_KERNEL_ACCOUNT);
	struct region_account *account;

	if (!client)
		return ERR_PTR(-ENOMEM);
	client->area = area;
	client->flags = flags;
	mutex_init(&client->lock);
	xa_init_flags(&client->holds, XA_FLAGS_ALLOC | XA_FLAGS_ACCOUNT);

	/* A client that cannot allocate has no use for an account. */
	account = flags ? NULL : region_account_get(client);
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
static struct region_hold *hold_alloc(struct region *region)
{
	struct region_hold *hold = &region->first_hold;

	if (hold->region)
		hold = kzalloc(sizeof(*hold), GFP_KERNEL_ACCOUNT);
	if (hold)
		hold->region = region;
	return hold;
}

static void hold_free(struct region_hold *hold)
{
	if (hold != &hold->region->first_hold)
		kfree(hold);
}

/* @hold is in no client's table, or in one that nobody else can reach. */
static void hold_drop(struct region_hold *hold)
{
	struct region *region = hold->region;

	region_area_lock(region->area);
	list_del(&hold->node);
	trace_region_release(region);
	region_area_unlock(region->area);

	atomic_dec(&region->nr_holds);
	put_pid(hold->taker.pid);
	hold_free(hold);
	region_put(region);
}

void region_client_close(struct region_client *client)
{
	struct region_hold *hold;
	unsigned long index;

	xa_for_each(&client->holds, index, hold) {
		hold_drop(hold);
		cond_resched();
	}
	xa_destroy(&client->holds);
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

static int hold_add(struct region_client *client, struct region *region, u32 flags,
		    struct region_info *info)
{
	struct region_hold *hold = hold_alloc(region);
	u32 index;
	int err;

	if (!hold)
		return -ENOMEM;
	hold->client = client;
	hold->flags = client->flags | flags;

	/* Other threads can use the id at once, but not release it until we unlock. */
	mutex_lock(&client->lock);
	err = xa_alloc(&client->holds, &index, hold, XA_LIMIT(0, REGION_MAX_IDS - 1), GFP_KERNEL);
	if (!err) {
		region_get(region);
		hold->id = index + 1;
		if (!(client->flags & REGION_FLAG_KERNEL))
			region_actor_init(&hold->taker);

		region_area_lock(client->area);
		list_add_tail(&hold->node, &region->holds);
		region_describe(region, hold->id, hold->flags, info);
		region_area_unlock(client->area);
	}
	mutex_unlock(&client->lock);

	if (err)
		hold_free(hold);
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
	if (!atomic_add_unless(&region->nr_holds, 1, REGION_MAX_HOLDERS))
		return -EOVERFLOW;
	err = hold_add(client, region, flags, info);
	if (err)
		atomic_dec(&region->nr_holds);
	return err;
}

/**
 * region_client_get() - find a region by id
 * @client: its holder
 * @id: the id
 * @flags: takes the hold's REGION_FLAG_* bits
 *
 * Return: the region, with a reference for the caller; or ERR_PTR(-ENOENT).
 */
struct region *region_client_get(struct region_client *client, u32 id, u32 *flags)
{
	struct region *region = ERR_PTR(-ENOENT);
	struct region_hold *hold;

	xa_lock(&client->holds);
	hold = xa_load(&client->holds, id_index(id));
	if (hold) {
		region = region_get(hold->region);
		*flags = hold->flags;
	}
	xa_unlock(&client->holds);
	return region;
}

/* The same, but a read-only hold gives ERR_PTR(-EACCES). */
struct region *region_client_get_writable(struct region_client *client, u32 id)
{
	u32 flags = 0;
	struct region *region = region_client_get(client, id, &flags);

	if (!(flags & REGION_FLAG_READ_ONLY))
		return region;
	region_put(region);
	return ERR_PTR(-EACCES);
}

int region_alloc(struct region_client *client, const struct region_request *request,
		 struct region_info *info)
{
	struct region *region = region_create(client, request);
	int err;

	if (IS_ERR(region))
		return PTR_ERR(region);
	err = region_client_add(client, region, 0, info);
	region_put(region);
	return err;
}
EXPORT_SYMBOL_GPL(region_alloc);

int region_release(struct region_client *client, u32 id)
{
	struct region_hold *hold;

	mutex_lock(&client->lock);
	hold = xa_erase(&client->holds, id_index(id));
	mutex_unlock(&client->lock);
	if (!hold)
		return -ENOENT;
	hold_drop(hold);
	return 0;
}
EXPORT_SYMBOL_GPL(region_release);

int region_query(struct region_client *client, u32 id, struct region_info *info)
{
	u32 flags;
	struct region *region = region_client_get(client, id, &flags);

	if (IS_ERR(region))
		return PTR_ERR(region);
	region_area_lock(client->area);
	region_describe(region, id, flags, info);
	region_area_unlock(client->area);
	region_put(region);
	return 0;
}
EXPORT_SYMBOL_GPL(region_query);

int region_next(struct region_client *client, u32 id, struct region_info *info)
{
	unsigned long index;
	void *entry;

	/* The index of the next id equals this one. An id may vanish as we look. */
	xa_for_each_start(&client->holds, index, entry, id)
		if (!region_query(client, index + 1, info))
			return 0;
	return -ENOENT;
}
EXPORT_SYMBOL_GPL(region_next);
