// SPDX-License-Identifier: GPL-2.0-only
/*
 * Keeping granted memory zero.
 *
 * Units that leave a region are marked dirty. Whoever takes a unit's dirty bit
 * clears the unit: the worker, or a request that has just been placed on it. So
 * a request is done when its units have no dirty bit and the worker is not in
 * them. Requests never overlap, and the worker takes one chunk at a time, which
 * bounds the wait. None of this involves the layout or the area's lock.
 */
#include <linux/bitmap.h>
#include <linux/highmem.h>
#include <linux/sched/signal.h>
#include <linux/sizes.h>
#include <linux/slab.h>

#include "base/workqueue.h"
#include "scrub.h"

#define CHUNK_SIZE	SZ_256K

/* Memory that is reused at once is better cleared by its user, on its own CPU. */
#define WORKER_DELAY	msecs_to_jiffies(20)

/* Take the first chunk of dirty units in @left, and move @left past it. */
static __always_inline void scrub_take(struct region_scrub *scrub, struct region_range *left,
				       struct region_range *chunk)
{
	u64 most = max(CHUNK_SIZE >> scrub->unit_shift, 1);

	lockdep_assert_held(&scrub->lock);

	/* A single unit is the commonest request, and needs no search. */
	if (region_range_size(*left) == 1) {
		*chunk = *left;
		if (!__test_and_clear_bit(left->start, scrub->dirty))
			chunk->start = chunk->end;
		left->start = left->end;
		return;
	}

	chunk->start = find_next_bit(scrub->dirty, left->end, left->start);
	chunk->end = find_next_zero_bit(scrub->dirty, min(left->end, chunk->start + most),
					chunk->start);
	bitmap_clear(scrub->dirty, chunk->start, region_range_size(*chunk));
	left->start = chunk->end;
}

static void zero_mapped(void *start, size_t size)
{
	void *page;

	if (offset_in_page((unsigned long)start | size))
		memset(start, 0, size);
	else
		for (page = start; page < start + size; page += PAGE_SIZE)
			clear_page(page);
	/* Where caches alias, user mappings would not see the zeroes. */
	flush_kernel_vmap_range(start, size);
}

/* A chunk is longer than CHUNK_SIZE if one unit is. */
static void scrub_zero(struct region_scrub *scrub, struct region_range chunk)
{
	const struct region_backing *backing = scrub->backing;
	u64 next = chunk.start << scrub->unit_shift, end = chunk.end << scrub->unit_shift;

	while (next < end) {
		size_t size = min_t(u64, end - next, CHUNK_SIZE);

		if (backing->vaddr)
			zero_mapped(backing->vaddr + next, size);
		else
			backing->ops->zero(backing, next, size);
		next += size;
		if (next < end)
			cond_resched();
	}
}

static void scrub_work(struct work_struct *work)
{
	struct region_scrub *scrub = container_of(work, struct region_scrub, work.work);
	struct region_range left, chunk;

	mutex_lock(&scrub->lock);
	/* From here on, the next mark finds nothing pending and queues us again. */
	left = scrub->pending;
	scrub->pending = (struct region_range){};
	while (!scrub->stopping && !region_range_empty(left)) {
		/*
		 * The bits go and @busy appears under one lock, so a request
		 * that finds these units clean also finds that we are in them.
		 */
		scrub_take(scrub, &left, &chunk);
		scrub->busy = chunk;
		mutex_unlock(&scrub->lock);
		scrub_zero(scrub, chunk);
		cond_resched();
		mutex_lock(&scrub->lock);
		scrub->busy = (struct region_range){};
		/* Publishes the zeroes to the acquire in region_scrub_clear(). */
		smp_store_release(&scrub->chunks_done, scrub->chunks_done + 1);
		wake_up_all(&scrub->progress);
	}
	mutex_unlock(&scrub->lock);
}

/* Note that @units, which nothing can write any more, may not be zero. */
void region_scrub_mark(struct region_scrub *scrub, struct region_range units)
{
	bool first;

	if (!scrub->backing || region_range_empty(units))
		return;

	mutex_lock(&scrub->lock);
	if (region_range_size(units) == 1)
		__set_bit(units.start, scrub->dirty);
	else
		bitmap_set(scrub->dirty, units.start, region_range_size(units));
	first = region_range_empty(scrub->pending);
	if (first)
		scrub->pending = units;
	else
		scrub->pending = region_range_hull(scrub->pending, units);
	mutex_unlock(&scrub->lock);

	/* Whoever made @pending non-empty has queued the worker, or is about to. */
	if (first)
		queue_delayed_work(region_workqueue, &scrub->work, WORKER_DELAY);
}

/**
 * region_scrub_clear() - make sure that some units are zero
 * @scrub: of their area
 * @units: allocated to the caller, and not yet visible to anyone else
 *
 * Return: 0, or -EINTR on a fatal signal; what is left then stays dirty.
 */
int region_scrub_clear(struct region_scrub *scrub, struct region_range units)
{
	struct region_range left = units, chunk;
	unsigned long chunks_done;
	bool worker_inside;

	if (!scrub->backing)
		return 0;
	if (READ_ONCE(scrub->stopping))
		region_scrub_mark(scrub, units);

	for (;;) {
		mutex_lock(&scrub->lock);
		scrub_take(scrub, &left, &chunk);
		worker_inside = !region_range_empty(region_range_clip(scrub->busy, units));
		chunks_done = scrub->chunks_done;
		mutex_unlock(&scrub->lock);

		/* We have taken this chunk's bits, so even a dying caller must clear it. */
		scrub_zero(scrub, chunk);
		if (fatal_signal_pending(current))
			return -EINTR;
		if (region_range_empty(left))
			break;
		cond_resched();
	}

	/* The last pass left no dirty bit, so the worker cannot come back. */
	if (!worker_inside)
		return 0;
	/*
	 * Its chunk may not be zero yet, and its late stores would wipe the new
	 * owner's data. The acquire pairs with the release in scrub_work().
	 */
	wait_event(scrub->progress, smp_load_acquire(&scrub->chunks_done) != chunks_done);
	return 0;
}

int region_scrub_init(struct region_scrub *scrub, const struct region_backing *backing, u64 units,
		      unsigned int unit_shift)
{
	scrub->backing = backing;
	scrub->unit_shift = unit_shift;
	mutex_init(&scrub->lock);
	init_waitqueue_head(&scrub->progress);
	INIT_DELAYED_WORK(&scrub->work, scrub_work);
	if (!backing)
		return 0;
	scrub->dirty = kvcalloc(BITS_TO_LONGS(units), sizeof(long), GFP_KERNEL);
	if (!scrub->dirty)
		return -ENOMEM;
	return 0;
}

/* Stop the worker for good, and take no unit to be zero: each request then clears all of its own. */
void region_scrub_stop(struct region_scrub *scrub)
{
	mutex_lock(&scrub->lock);
	WRITE_ONCE(scrub->stopping, true);
	mutex_unlock(&scrub->lock);
	cancel_delayed_work_sync(&scrub->work);
}

void region_scrub_destroy(struct region_scrub *scrub)
{
	region_scrub_stop(scrub);
	kvfree(scrub->dirty);
	mutex_destroy(&scrub->lock);
}
