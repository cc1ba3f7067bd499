/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef REGION_HOST_MM_H
#define REGION_HOST_MM_H

#include <stdlib.h>

#define GFP_KERNEL	0
#define __GFP_NOWARN	0

/**
 * struct host_heap - lets a test watch and break the allocator's allocations
 * @bytes: the total ever allocated
 * @fail_in: if not 0, which allocation from now fails; 1 for the next
 */
struct host_heap {
	size_t bytes;
	unsigned int fail_in;
};

/* Weak, so that every user of this header can define the one instance. */
__attribute__((__weak__)) struct host_heap host_heap;

static inline void *kvcalloc(size_t count, size_t size, unsigned int flags)
{
	if (host_heap.fail_in && !--host_heap.fail_in)
		return NULL;
	host_heap.bytes += count * size;
	return calloc(count, size);
}

static inline void kvfree(void *memory)
{
	free(memory);
}

#endif
