/* SPDX-License-Identifier: MIT */
/*
 * Filling the page cache, as a system does that has been reading files for a while.
 */
#ifndef REGION_BENCH_PAGE_CACHE_H
#define REGION_BENCH_PAGE_CACHE_H

#include <stddef.h>

/*
 * Read until the cache has taken all the memory that it can get, and holds at least
 * 95% of the @count pages from @pfn. It needs a disk's filesystem on /mnt.
 */
void page_cache_fill(unsigned long pfn, size_t count);

/* Free all that page_cache_fill() has read, if anything. */
void page_cache_drop(void);

#endif /* REGION_BENCH_PAGE_CACHE_H */
