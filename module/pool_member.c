// SPDX-License-Identifier: GPL-2.0-only
/*
 * A pool's members: joining, leaving with all buffers returned, and being counted.
 */
#include <linux/export.h>
#include <linux/pid.h>
#include <linux/slab.h>

#include "pool.h"
#include "trace.h"

#define RETRY_INTERVAL	msecs_to_jiffies(100)

void region_pool_member_free(struct region_pool *pool)
{
	put_pid(pool->actor.pid);
	kfree(pool);
}

static int pool_take_number(struct region_pool_state *state, struct region_pool *pool)
{
	u32 number;
	int err;

	err = mutex_lock_killable(&state->lock);
	if (err)
		return err;
	err = xa_alloc(&state->members, &number, pool, XA_LIMIT(1, REGION_POOL_MAX_MEMBERS),
		       GFP_KERNEL);
	if (!err)
		region_view_assign(&pool->view, number);
	mutex_unlock(&state->lock);
	return err == -EBUSY ? -EOVERFLOW : err;
}

/**
 * region_pool_enrol() - add a member
 * @state: the pool, on whose region the member takes a reference of its own
 * @driver: the name of a member in the kernel, or NULL for the calling process
 *
 * Return: the member, or an ERR_PTR().
 */
struct region_pool *region_pool_enrol(struct region_pool_state *state, const char *driver)
{
	struct region_pool *pool = kzalloc(sizeof(*pool), GFP_KERNEL_ACCOUNT);
	int err;

	if (!pool)
		return ERR_PTR(-ENOMEM);
	pool->view = state->view;
	pool->state = state;
	if (driver)
		strscpy(pool->actor.comm, driver, sizeof(pool->actor.comm));
	else
		region_actor_init(&pool->actor);

	err = pool_take_number(state, pool);
	if (err) {
		region_pool_member_free(pool);
		return ERR_PTR(err);
	}
	if (state->region)
		region_get(state->region);
	return pool;
}

struct region_pool *region_pool_join(struct region_client *client, u32 id, const char *name)
{
	struct region_pool_state *state = region_pool_state_get(client, id);
	struct region_pool *pool;

	if (IS_ERR(state))
		return ERR_CAST(state);
	pool = region_pool_enrol(state, name ?: "");
	region_put(state->region);
	return pool;
}
EXPORT_SYMBOL_GPL(region_pool_join);

/*
 * Return the buffers of a member that is gone, and free it. The other members
 * can keep a reclaim from finishing, by chance or on purpose; nobody waits for
 * them, and the rest is left to a later try.
 */
static void pool_reclaim(struct region_pool *pool)
{
	struct region_pool_state *state = pool->state;
	u32 returned = 0;
	int err;

	lockdep_assert_held(&state->lock);

	err = region_view_reclaim(&pool->view, &returned);
	trace_region_pool_reclaim(state->region, pid_nr(pool->actor.pid), returned);
	/* Even with nothing returned: it may have died between a put and the wake-up. */
	region_pool_wake(state);

	if (err == -EBUSY) {
		queue_delayed_work(region_workqueue, &state->retry, RETRY_INTERVAL);
		return;
	}
	xa_erase(&state->members, pool->view.member);
	region_pool_member_free(pool);
}

void region_pool_retry(struct work_struct *work)
{
	struct region_pool_state *state = container_of(work, struct region_pool_state, retry.work);
	struct region_pool *pool;
	unsigned long number;

	mutex_lock(&state->lock);
	xa_for_each(&state->members, number, pool)
		if (pool->gone)
			pool_reclaim(pool);
	mutex_unlock(&state->lock);
}

void region_pool_leave(struct region_pool *pool)
{
	struct region_pool_state *state = pool->state;

	if (!state->region) {
		region_pool_state_free(state);
		return;
	}
	mutex_lock(&state->lock);
	pool->gone = true;
	pool_reclaim(pool);
	mutex_unlock(&state->lock);
	region_put(state->region);
}
EXPORT_SYMBOL_GPL(region_pool_leave);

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

	if (room)
		region_view_census(&state->view, census, REGION_POOL_MAX_MEMBERS);
	region_view_stats(&state->view, stats);
	if (self)
		census[self->view.member - 1].flags = REGION_POOL_MEMBER_SELF;
	xa_for_each(&state->members, number, pool) {
		if (stats->members < room) {
			members[stats->members] = census[number - 1];
			pool_describe(pool, &members[stats->members], sees_all);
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
	struct region_hold *hold;
	struct region *region;

	region_area_lock(area);
	region = region_find(area, offset);
	if (!region || !kref_get_unless_zero(&region->ref)) {
		region_area_unlock(area);
		return ERR_PTR(-ENOENT);
	}
	allowed = region_actor_visible(&region->owner, allowed);
	list_for_each_entry(hold, &region->holds, node) {
		allowed = allowed || hold->client == client;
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
