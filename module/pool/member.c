// SPDX-License-Identifier: GPL-2.0-only
/*
 * A pool's list of members: joining, and leaving with all buffers returned.
 */
#include <linux/export.h>
#include <linux/pid.h>
#include <linux/slab.h>

#include "base/workqueue.h"
#include "pool.h"

#define CREATE_TRACE_POINTS
#include "trace.h"

#define RETRY_INTERVAL	msecs_to_jiffies(100)

static void member_free(struct region_pool *pool)
{
	put_pid(pool->actor.pid);
	kfree(pool);
}

static int pool_admit(struct region_pool_state *state, struct region_pool *pool,
		      const struct region_pool_reader_config *reader)
{
	u32 number;
	int err;

	err = mutex_lock_killable(&state->lock);
	if (err)
		return err;
	err = xa_alloc(&state->members, &number, pool, XA_LIMIT(1, REGION_POOL_MAX_MEMBERS),
		       GFP_KERNEL);
	if (!err) {
		region_view_assign(&pool->view, number);
		err = reader ? region_view_subscribe(&pool->view, reader) : 0;
		if (err)
			xa_erase(&state->members, number);
	}
	mutex_unlock(&state->lock);
	return err == -EBUSY ? -EOVERFLOW : err;
}

/**
 * region_pool_add_member() - add a member
 * @state: the pool, on whose region the member takes a reference of its own
 * @driver: the name of a member in the kernel, or NULL for the calling process
 * @reader: what the member asks for as a reader, or NULL if it is none
 *
 * Return: the member, or an ERR_PTR().
 */
struct region_pool *region_pool_add_member(struct region_pool_state *state, const char *driver,
					   const struct region_pool_reader_config *reader)
{
	struct region_pool *pool = kzalloc(sizeof(*pool), GFP_KERNEL_ACCOUNT);
	int err;

	if (!pool)
		return ERR_PTR(-ENOMEM);
	pool->view = state->view;
	pool->state = state;
	pool->read_only = reader && reader->flags & REGION_POOL_READ_ONLY;
	if (driver)
		strscpy(pool->actor.comm, driver, sizeof(pool->actor.comm));
	else
		region_actor_init(&pool->actor);

	err = pool_admit(state, pool, reader);
	if (err) {
		member_free(pool);
		return ERR_PTR(err);
	}
	if (state->region)
		region_get(state->region);
	return pool;
}

/* Return the pool that @client may join as @id, with a reference on its region. */
struct region_pool_state *region_pool_state_get(struct region_client *client, u32 id)
{
	struct region *region = region_client_get_writable(client, id);

	if (IS_ERR(region))
		return ERR_CAST(region);
	if (region->pool)
		return region->pool;
	region_put(region);
	return ERR_PTR(-EPROTO);
}

struct region_pool *region_pool_join(struct region_client *client, u32 id, const char *name)
{
	struct region_pool_state *state = region_pool_state_get(client, id);
	struct region_pool *pool;
	int err;

	if (IS_ERR(state))
		return ERR_CAST(state);

	/* A driver joins in order to give the buffers to its device. */
	mutex_lock(&state->region->lock);
	err = region_sync_zeroes(state->region, NULL);
	mutex_unlock(&state->region->lock);

	pool = err ? ERR_PTR(err) : region_pool_add_member(state, name ?: "", NULL);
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
	/* Even with nothing returned: it may have died just before a wake-up. */
	region_sleepers_wake(&state->getters);
	region_sleepers_wake(&state->readers);

	/* Slots may still bear its number, so a new member must not get that yet. */
	if (err == -EBUSY) {
		queue_delayed_work(region_workqueue, &state->retry, RETRY_INTERVAL);
		return;
	}
	xa_erase(&state->members, pool->view.member);
	member_free(pool);
}

static void pool_retry(struct work_struct *work)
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

struct region_pool_state *region_pool_state_new(const struct region_pool_shape *shape)
{
	struct region_pool_state *state = kzalloc(sizeof(*state), GFP_KERNEL_ACCOUNT);

	if (!state)
		return NULL;
	state->shape = *shape;
	region_sleepers_init(&state->getters);
	region_sleepers_init(&state->readers);
	mutex_init(&state->lock);
	xa_init_flags(&state->members, XA_FLAGS_ALLOC1 | XA_FLAGS_ACCOUNT);
	INIT_DELAYED_WORK(&state->retry, pool_retry);
	return state;
}

/* Every member has left. The pool's memory must last until this returns. */
void region_pool_state_free(struct region_pool_state *state)
{
	struct region_pool *member;
	unsigned long number;

	if (IS_ENABLED(CONFIG_PREEMPT_RT)) {
		irq_work_sync(&state->getters.late_wake);
		irq_work_sync(&state->readers.late_wake);
	}
	cancel_delayed_work_sync(&state->retry);
	xa_for_each(&state->members, number, member)
		member_free(member);
	xa_destroy(&state->members);
	if (state->region)
		region_backing_unmap(state->region->area->backing, state->view.header);
	mutex_destroy(&state->lock);
	kfree(state);
}

void region_pool_leave(struct region_pool *pool)
{
	struct region_pool_state *state = pool->state;

	/* In the caller's memory, the only member owns the pool. */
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
