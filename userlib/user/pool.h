/* SPDX-License-Identifier: MIT */
/* What the library's pool files share. */
#ifndef REGION_USER_POOL_H
#define REGION_USER_POOL_H

#include <region-pool.h>

#include "../../module/shared/pool_view.h"

/**
 * struct region_pool - a handle
 * @view: the member's picture of the pool; first, so that it leads back here
 * @fd: the member's file, or -1 for a pool in the caller's memory
 * @mapped: the length of the mapping of @fd
 * @read_only: only the control area of that mapping can be written
 * @joined_by: the process that opened @fd or took the seat; any other has inherited it
 * @cached_by: the last process to start using a cache; accessed atomically
 * @dmabufs: each buffer's descriptor plus one, or zero; made on first use; accessed atomically
 */
struct region_pool {
	struct region_pool_view view;
	int fd;
	size_t mapped;
	bool read_only;
	pid_t joined_by;
	pid_t cached_by;
	int *dmabufs;
};

#pragma GCC visibility push(hidden)

/* pool.c */
struct region_pool *region_pool_new(void);

/* pool_hardware.c */
void region_pool_close_dmabufs(struct region_pool *pool);

/* pool_member.c */
int region_member_subscribe(struct region_pool *reader, int fd,
			    const struct region_pool_reader_config *config);
int region_member_grow(const struct region_pool *pool, uint32_t count);

#pragma GCC visibility pop

#endif /* REGION_USER_POOL_H */
