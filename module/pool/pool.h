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
 * struct region_pool_sleepers - the members that wait for one kind of event
 * @queue: where they sleep
 * @flag: the word of the pool that they raise first; NULL if it has none
 * @late_wake: wakes them for a caller that must not take the queue's lock
 */
struct region_pool_sleepers {
	wait_queue_head_t queue;
	u32 *flag;
	struct irq_work late_wake;
};

/**
 * struct region_pool_state - one pool
 * @view: what each member's view is copied from; constant
 * @region: the region that owns this; NULL in the caller's memory, where the
 *	only member does
 * @shape: the geometry; constant but for its count, which views read.  That
 *	rises under @lock, once the memory is there.
 * @getters: waiting for a free buffer
 * @readers: waiting for a frame
 * @lock: protects @members, and lets one reclaim run at a time
 * @members: &struct region_pool, by number
 * @retry: repeats reclaims that the other members' activity has defeated
 */
struct region_pool_state {
	struct region_pool_view view;
	struct region *region;
	struct region_pool_shape shape;
	struct region_pool_sleepers getters;
	struct region_pool_sleepers readers;

	struct mutex lock;	/* see above */
	struct xarray members;
	struct delayed_work retry;
};

/**
 * struct region_pool - one member, with a reference to the pool's region
 * @view: its picture of the pool; constant until it has left
 * @state: the pool
 * @actor: who joined; a driver has only a name
 * @read_only: it is a reader that cannot write the buffers
 * @gone: it has left, but keeps its number until it has been reclaimed
 */
struct region_pool {
	struct region_pool_view view;
	struct region_pool_state *state;
	struct region_actor actor;
	bool read_only;
	bool gone;
};

/* Where @buffer is in the area, for a pool in a region. Its low end never moves. */
static inline u64 region_pool_offset(const struct region_pool *pool, const void *buffer)
{
	return region_offset(pool->state->region) + (buffer - (const void *)pool->view.header);
}

/* buffers.c */
void region_sleepers_init(struct region_pool_sleepers *sleepers);
void region_sleepers_wake(struct region_pool_sleepers *sleepers);

/* member.c */
struct region_pool_state *region_pool_state_new(const struct region_pool_shape *shape);
struct region_pool_state *region_pool_state_get(struct region_client *client, u32 id);
void region_pool_state_free(struct region_pool_state *state);
struct region_pool *region_pool_add_member(struct region_pool_state *state, const char *driver,
					   const struct region_pool_reader_config *reader);

/* pool.c */
struct region_handle *region_pool_create_prepare(struct region_client *client,
						 const struct region_pool_config *config,
						 const struct region_request *request);

/* report.c */
int region_pool_inspect(struct region_client *client, u64 offset, struct region_pool_stats *stats,
			struct region_pool_member *members, unsigned int room);

#endif /* REGION_POOL_H */
