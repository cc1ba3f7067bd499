/* SPDX-License-Identifier: MIT */
/*
 * pool_crash.c and pool_crash_readers.c kill and stop members.  They run against
 * the module in the guest, and against the bare algorithm on the host; the first
 * three functions are the differences.
 */
#ifndef REGION_TEST_POOL_CRASH_H
#define REGION_TEST_POOL_CRASH_H

#include "pool_helpers.h"

/* A pool of @count buffers of 64 bytes, with the caller as its member. */
struct region_pool *crash_create(uint32_t count);

/* Make a forked child a member of its own.  No two live children share a @seat. */
void crash_join(struct region_pool *pool, unsigned int seat);

/* The child in @seat has been reaped: see to it that its buffers and frames are back. */
void crash_bury(struct region_pool *pool, pid_t pid, unsigned int seat);

/* pool_crash.c */
void prepare_to_step(void);
void stop_for_tracer(void);
void expect_stop(pid_t pid, int signal);
void step(pid_t pid, int steps);
void expect_killed(struct region_pool *pool, pid_t pid, unsigned int seat);
void arm_doom(unsigned int doom_ns);

#endif /* REGION_TEST_POOL_CRASH_H */
