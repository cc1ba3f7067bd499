// SPDX-License-Identifier: GPL-2.0-only
/* What a kernel member does with buffers: the shared algorithm, and sleeping. */
#include <linux/export.h>
#include <linux/jiffies.h>

#include "pool.h"

/* Sleepers raise the flag again, under their own ordering, once they are woken. */
void region_sleepers_wake(struct region_pool_sleepers *sleepers)
{
	if (!sleepers->flag)
		return;
	WRITE_ONCE(*sleepers->flag, 0);
	wake_up_all(&sleepers->queue);
}

static void sleepers_wake_late(struct irq_work *work)
{
	region_sleepers_wake(container_of(work, struct region_pool_sleepers, late_wake));
}

void region_sleepers_init(struct region_pool_sleepers *sleepers)
{
	init_waitqueue_head(&sleepers->queue);
	init_irq_work(&sleepers->late_wake, sleepers_wake_late);
}

static void sleepers_wake_anywhere(struct region_pool_sleepers *sleepers)
{
	/*
	 * With PREEMPT_RT a wait queue's lock can sleep, which a put from a hard
	 * interrupt or under a raw lock must not. There, irq_work runs in a
	 * thread. Until it does, the flag stays up and further puts find the
	 * work already queued.
	 */
	if (IS_ENABLED(CONFIG_PREEMPT_RT) && !preemptible())
		irq_work_queue(&sleepers->late_wake);
	else
		region_sleepers_wake(sleepers);
}

/* The two hooks by which the shared algorithm reaches the sleepers. */
int region_view_wake(const struct region_pool_view *view)
{
	sleepers_wake_anywhere(&container_of(view, struct region_pool, view)->state->getters);
	return 0;
}

void region_view_wake_readers(const struct region_pool_view *view)
{
	sleepers_wake_anywhere(&container_of(view, struct region_pool, view)->state->readers);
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
	    wait_event_interruptible_timeout(pool->state->getters.queue,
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

int region_pool_publish(struct region_pool *pool, void *buffer,
			const struct region_pool_frame *frame)
{
	return region_view_publish(&pool->view, buffer, frame);
}
EXPORT_SYMBOL_GPL(region_pool_publish);

int region_pool_index(const struct region_pool *pool, const void *buffer)
{
	unsigned long index = region_view_index(&pool->view, buffer);

	return index < region_view_count(&pool->view) ? index : -ENXIO;
}
EXPORT_SYMBOL_GPL(region_pool_index);

void *region_pool_buffer(const struct region_pool *pool, u32 index)
{
	u32 count = region_view_count(&pool->view);

	return index < count ? region_view_buffer(&pool->view, pool_nospec(index, count)) : NULL;
}
EXPORT_SYMBOL_GPL(region_pool_buffer);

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
