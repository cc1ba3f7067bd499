/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * The kernel's own record of a pool and its members.  None of it is visible to
 * userspace.
 */
#ifndef REGION_POOL_H
#define REGION_POOL_H

#include <linux/irq_work.h>
#include <linux/region_pool.h>
#include <linux/wait.h>
#include <linux/workqueue.h>

#include "client/client.h"
#include "shared/pool_view.h"

/**
 * struct region_pool_state - one pool
 * @view: what each member's view is copied from; constant
 * @region: the region that owns this; NULL in the caller's memory, where the
 *	only member does
 * @shape: the geometry; constant but for its count, which views read.  That
 *	rises under @lock, once the memory is there.
 * @sleepers: waiting for a buffer
 * @late_wake: wakes them for a put that must not take their lock
 * @lock: protects @members, and lets one reclaim run at a time
 * @members: &struct region_pool, by number
 * @retry: repeats reclaims that the other members' activity has defeated
 */
struct region_pool_state {
	struct region_pool_view view;
	struct region *region;
	struct region_pool_shape shape;
	wait_queue_head_t sleepers;
	struct irq_work late_wake;

	struct mutex lock;	/* see above */
	struct xarray members;
	struct delayed_work retry;
};

/**
 * struct region_pool - one member, with a reference to the pool's region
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

/* buffers.c */
void region_pool_wake(struct region_pool_state *state);
void region_pool_late_wake(struct irq_work *work);

/* member.c */
struct region_pool_state *region_pool_state_new(const struct region_pool_shape *shape);
struct region_pool_state *region_pool_state_get(struct region_client *client, u32 id);
void region_pool_state_free(struct region_pool_state *state);
struct region_pool *region_pool_add_member(struct region_pool_state *state, const char *driver);

/* pool.c */
struct region_handle *region_pool_create_prepare(struct region_client *client,
						 const struct region_pool_config *config,
						 const struct region_request *request);

/* report.c */
int region_pool_inspect(struct region_client *client, u64 offset, struct region_pool_stats *stats,
			struct region_pool_member *members, unsigned int room);

#endif /* REGION_POOL_H */
