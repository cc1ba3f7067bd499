/* SPDX-License-Identifier: MIT */
/*
 * pool_crash.c kills and stops members.  It runs against the module in the
 * guest, and against the bare algorithm on the host; these are the differences.
 */
#ifndef REGION_TEST_POOL_CRASH_H
#define REGION_TEST_POOL_CRASH_H

#include "pool_helpers.h"

/* A pool of @count buffers of 64 bytes, with the caller as its member. */
struct region_pool *crash_create(uint32_t count);

/* Make a forked child a member of its own.  No two live children share a @seat. */
void crash_join(struct region_pool *pool, unsigned int seat);

/* The child in @seat has been reaped: see to it that its buffers are back. */
void crash_bury(struct region_pool *pool, pid_t pid, unsigned int seat);

#endif /* REGION_TEST_POOL_CRASH_H */
