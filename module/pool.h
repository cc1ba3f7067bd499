/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * The kernel's own record of a pool and its members.  None of it is visible to
 * userspace.
 */
#ifndef REGION_POOL_H
#define REGION_POOL_H

#include <linux/region_pool.h>
#include <linux/wait.h>
#include <linux/workqueue.h>

#include "internal.h"
#include "shared/pool_view.h"

/**
 * struct region_pool_state - one pool
 * @view: what each member's view is copied from; constant
 * @region: the region that owns this; NULL in the caller's memory, where the
 *	only member does
 * @shape: the geometry; constant but for its count, which views read.  That
 *	rises under @lock, once the memory is there.
 * @sleepers: waiting for a buffer
 * @lock: protects @members, and lets one reclaim run at a time
 * @members: &struct region_pool, by number
 * @retry: repeats reclaims that the other members' activity has defeated
 */
struct region_pool_state {
	struct region_pool_view view;
	struct region *region;
	struct region_pool_shape shape;
	wait_queue_head_t sleepers;

	struct mutex lock;	/* see above */
	struct xarray members;
	struct delayed_work retry;
};

/**
 * struct region_pool - one member, which holds the pool's region until it leaves
 * @view: its picture of the pool; constant
 * @state: the pool
 * @actor: who joined; a driver has only a name
 * @gone: it has left, but keeps its number until it has been reclaimed
 */
struct region_pool {
	struct region_pool_view view;
	struct region_pool_state *state;
	struct region_actor actor;
	bool gone;
};

/* pool.c */
struct region_pool_state *region_pool_state_get(struct region_client *client, u32 id);

/* pool_member.c */
struct region_pool *region_pool_enrol(struct region_pool_state *state, const char *driver);
void region_pool_retry(struct work_struct *work);
void region_pool_member_free(struct region_pool *pool);
int region_pool_inspect(struct region_client *client, u64 offset, struct region_pool_stats *stats,
			struct region_pool_member *members, unsigned int room);

/* pool_buffers.c */
void region_pool_wake(struct region_pool_state *state);

#endif /* REGION_POOL_H */
