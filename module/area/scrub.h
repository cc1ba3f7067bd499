/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef REGION_SCRUB_H
#define REGION_SCRUB_H

#include <linux/mutex.h>
#include <linux/wait.h>
#include <linux/workqueue.h>

#include "alloc/range.h"
#include "backing/backing.h"

/**
 * struct region_scrub - which units of an area still need clearing
 * @backing: the area's memory; NULL if there is never anything to do
 * @unit_shift: log2 of the unit
 * @lock: protects the fields from @dirty to @stopping; never held while clearing
 * @dirty: a bit for each unit that is not in use and may not be zero
 * @pending: covers every dirty unit that the worker has yet to pass
 * @busy: the units that the worker is clearing now
 * @chunks_done: advances when @busy empties
 * @stopping: the worker does no more, and requests trust no unit to be zero
 * @progress: woken when @chunks_done advances
 * @work: the worker
 */
struct region_scrub {
	const struct region_backing *backing;
	unsigned int unit_shift;
	struct mutex lock;	/* see above */
	unsigned long *dirty;
	struct region_range pending;
	struct region_range busy;
	unsigned long chunks_done;
	bool stopping;
	wait_queue_head_t progress;
	struct delayed_work work;
};

int region_scrub_init(struct region_scrub *scrub, const struct region_backing *backing, u64 units,
		      unsigned int unit_shift);
void region_scrub_stop(struct region_scrub *scrub);
void region_scrub_destroy(struct region_scrub *scrub);
void region_scrub_mark(struct region_scrub *scrub, struct region_range units);
int region_scrub_clear(struct region_scrub *scrub, struct region_range units);

#endif /* REGION_SCRUB_H */
