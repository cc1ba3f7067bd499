// SPDX-License-Identifier: GPL-2.0-only
/* What a kernel member does with buffers: the shared algorithm, and sleeping. */
#include <linux/export.h>
#include <linux/jiffies.h>

#include "pool.h"

/* Sleepers raise the flag again, under their own ordering, once they are woken. */
void region_pool_wake(struct region_pool_state *state)
{
	WRITE_ONCE(state->view.header->waiting, 0);
	wake_up_all(&state->sleepers);
}

void region_pool_late_wake(struct irq_work *work)
{
	region_pool_wake(container_of(work, struct region_pool_state, late_wake));
}

/* The hook by which the shared algorithm, in a put, reaches the sleepers. */
int region_view_wake(const struct region_pool_view *view)
{
	struct region_pool_state *state = container_of(view, struct region_pool, view)->state;

	/*
	 * With PREEMPT_RT a wait queue's lock can sleep, which a put from a hard
	 * interrupt or under a raw lock must not. There, irq_work runs in a
	 * thread. Until it does, the flag stays up and further puts find the
	 * work already queued.
	 */
	if (IS_ENABLED(CONFIG_PREEMPT_RT) && !preemptible())
		irq_work_queue(&state->late_wake);
	else
		region_pool_wake(state);
	return 0;
}

int region_pool_get(struct region_pool *pool, void **buffer)
{
	return region_view_get(&pool->view, buffer);
}
EXPORT_SYMBOL_GPL(region_pool_get);

/* Return true if the wait is over, with its result in *@err. */
static bool pool_get_or_await(struct region_pool *pool, void **buffer, int *err)
{
	region_view_await(&pool->view);
	*err = region_view_get_slow(&pool->view, buffer);
	return *err != -EAGAIN;
}

int region_pool_wait(struct region_pool *pool, void **buffer, int timeout_ms)
{
	/* The present jiffy is partly over, so it does not count. */
	long left = timeout_ms < 0 ? MAX_SCHEDULE_TIMEOUT : msecs_to_jiffies(timeout_ms) + 1;
	int err;

	might_sleep();
	err = region_view_get_slow(&pool->view, buffer);
	if (err == -EAGAIN && timeout_ms &&
	    wait_event_interruptible_timeout(pool->state->sleepers,
					     pool_get_or_await(pool, buffer, &err), left) < 0)
		return -EINTR;
	return region_view_tally(&pool->view, err == -EAGAIN ? -ETIMEDOUT : err);
}
EXPORT_SYMBOL_GPL(region_pool_wait);

int region_pool_put(struct region_pool *pool, void *buffer)
{
	return region_view_put(&pool->view, buffer);
}
EXPORT_SYMBOL_GPL(region_pool_put);

int region_pool_get_bulk(struct region_pool *pool, void **buffers, unsigned int count)
{
	return region_view_tally(&pool->view, region_view_get_bulk(&pool->view, buffers, count));
}
EXPORT_SYMBOL_GPL(region_pool_get_bulk);

int region_pool_put_bulk(struct region_pool *pool, void *const *buffers, unsigned int count)
{
	return region_view_put_bulk(&pool->view, buffers, count);
}
EXPORT_SYMBOL_GPL(region_pool_put_bulk);

int region_pool_offer(struct region_pool *pool, void *buffer, u64 *token)
{
	return region_view_offer(&pool->view, buffer, token);
}
EXPORT_SYMBOL_GPL(region_pool_offer);

int region_pool_adopt(struct region_pool *pool, u64 token, void **buffer)
{
	return region_view_adopt(&pool->view, token, buffer);
}
EXPORT_SYMBOL_GPL(region_pool_adopt);

u32 region_pool_count(const struct region_pool *pool)
{
	return region_view_count(&pool->view);
}
EXPORT_SYMBOL_GPL(region_pool_count);

u32 region_pool_available(const struct region_pool *pool)
{
	return region_view_available(&pool->view);
}
EXPORT_SYMBOL_GPL(region_pool_available);

size_t region_pool_buffer_size(const struct region_pool *pool)
{
	return pool->view.buffer_size;
}
EXPORT_SYMBOL_GPL(region_pool_buffer_size);

void *region_pool_base(const struct region_pool *pool)
{
	return pool->view.header;
}
EXPORT_SYMBOL_GPL(region_pool_base);
