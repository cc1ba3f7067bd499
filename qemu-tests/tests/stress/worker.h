/* SPDX-License-Identifier: MIT */
#ifndef REGION_TEST_WORKER_H
#define REGION_TEST_WORKER_H

#include <stdatomic.h>

#include "trial.h"

#define WORKER_NAMES	4

/**
 * struct crowd - what the processes of a race share
 * @common: a client that all of them use
 * @pool: the id, in @dev, of a pool that all of them join
 * @unbound: the device is being unbound, or has been
 * @calls: how many calls the workers have made
 * @pages: how many pages they have read
 * @pins: how many pinned pages they have read back
 * @writes: how many stamps they have written through files
 * @checks: how often the allocator was found sound
 */
struct crowd {
	int common;
	uint32_t pool;
	atomic_bool unbound;
	atomic_ulong calls;
	atomic_ulong pages;
	atomic_ulong pins;
	atomic_ulong writes;
	atomic_ulong checks;
};

/* One of the names that workers give to regions. */
const char *worker_name(unsigned int index);

/* Make random calls until killed. The working directory is the area's regionfs. */
__attribute__((noreturn)) void worker_run(struct crowd *shared, uint64_t seed);

#endif /* REGION_TEST_WORKER_H */
