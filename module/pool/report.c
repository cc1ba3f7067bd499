// SPDX-License-Identifier: GPL-2.0-only
/*
 * A pool's totals, and who has its buffers.
 */
#include <linux/export.h>
#include <linux/pid.h>
#include <linux/slab.h>

#include "pool.h"

static void pool_describe(const struct region_pool *pool, struct region_pool_member *member,
			  bool sees_all)
{
	member->number = pool->view.member;
	if (!pool->actor.pid)
		member->flags |= REGION_POOL_MEMBER_KERNEL;
	if (!pool->actor.pid || region_actor_visible(&pool->actor, sees_all)) {
		member->pid = pid_vnr(pool->actor.pid);
		strscpy(member->name, pool->actor.comm, sizeof(member->name));
	}
}

/* @self is the member that asks, if one does. */
static int pool_report(struct region_pool_state *state, const struct region_pool *self,
		       bool sees_all, struct region_pool_stats *stats,
		       struct region_pool_member *members, unsigned int room)
{
	struct region_pool_member *census;
	struct region_pool *pool;
	unsigned long number;
	int err;

	census = kvcalloc(REGION_POOL_MAX_MEMBERS, sizeof(*census), GFP_KERNEL_ACCOUNT);
	if (!census)
		return -ENOMEM;
	err = mutex_lock_killable(&state->lock);
	if (err)
		goto out;

	region_view_stats(&state->view, stats);
	if (room && !(stats->flags & REGION_POOL_CORRUPT))
		region_view_census(&state->view, census, REGION_POOL_MAX_MEMBERS);
	if (self)
		census[self->view.member - 1].flags = REGION_POOL_MEMBER_SELF;
	xa_for_each(&state->members, number, pool) {
		if (stats->members < room) {
			members[stats->members] = census[number - 1];
			pool_describe(pool, &members[stats->members], sees_all);
			if (pool->view.seat && !(stats->flags & REGION_POOL_CORRUPT))
				region_view_describe_reader(&pool->view, &members[stats->members]);
		}
		stats->members++;
	}
	mutex_unlock(&state->lock);
out:
	kvfree(census);
	return err;
}

int region_pool_query(const struct region_pool *pool, struct region_pool_stats *stats,
		      struct region_pool_member *members, unsigned int room)
{
	return pool_report(pool->state, pool, true, stats, members, room);
}
EXPORT_SYMBOL_GPL(region_pool_query);

/* Return the pool at @offset, with a reference on its region, if @allowed or the caller's. */
static struct region_pool_state *pool_find(struct region_client *client, u64 offset, bool allowed)
{
	struct region_area *area = client->area;
	struct region_pool_state *state;
	struct region_handle *handle;
	struct region *region;

	region_area_lock(area);
	region = region_find(area, offset);
	if (!region || !kref_get_unless_zero(&region->ref)) {
		region_area_unlock(area);
		return ERR_PTR(-ENOENT);
	}
	allowed = region_actor_visible(&region->owner, allowed);
	list_for_each_entry(handle, &region->handles, node) {
		allowed = allowed || handle->client == client;
		if (allowed)
			break;
		cond_resched();
	}
	region_area_unlock(area);

	/* Pairs with region_pool_create(). */
	state = smp_load_acquire(&region->pool);
	if (state && allowed)
		return state;
	region_put(region);
	return ERR_PTR(state ? -EPERM : -EPROTO);
}

/* region_pool_query() for a client that need not be a member. */
int region_pool_inspect(struct region_client *client, u64 offset, struct region_pool_stats *stats,
			struct region_pool_member *members, unsigned int room)
{
	bool sees_all = region_client_sees_all(client);
	struct region_pool_state *state;
	int err;

	if (offset >= client->area->backing->size)
		return -ERANGE;
	state = pool_find(client, offset, sees_all);
	if (IS_ERR(state))
		return PTR_ERR(state);
	err = pool_report(state, NULL, sees_all, stats, members, room);
	region_put(state->region);
	return err;
}
