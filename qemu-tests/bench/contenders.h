/* SPDX-License-Identifier: MIT */
/*
 * The ways in which a program gets a mapped buffer, and gives it back.
 */
#ifndef REGION_BENCH_CONTENDERS_H
#define REGION_BENCH_CONTENDERS_H

#include <stdbool.h>
#include <stddef.h>

struct buffer {
	char *data;
	size_t size;
	int handle;
};

/* One whose name starts with "region" is ours, and one in parentheses is there for scale. */
struct contender {
	const char *name;
	void (*get)(struct buffer *buffer);
	void (*put)(int handle);	/* or NULL, if munmap() is all that it takes */
};

extern const struct contender ours, ours_huge, heap_node, heap_node_aligned;
extern const struct contender system_heap, memfd, hugetlbfs;
/* These need the drivers of module/peers. */
extern const struct contender carveout, carveout_dirty, cma_coherent, cma_direct;

/* Make the area that our contenders use, from @settings as in the module's parameters. */
void area_create(const char *settings);
void area_remove(void);

/* How long it takes now to allocate @size bytes of that area, without mapping them. */
double area_allocation_cost(size_t size);

/* Whether a buffer is zero, although the one before it was written to. */
bool contender_clears(const struct contender *contender, size_t size);

/* Get a buffer, and write to each of its pages. */
struct buffer buffer_get(const struct contender *contender, size_t size);
void buffer_put(const struct contender *contender, struct buffer buffer);

#endif /* REGION_BENCH_CONTENDERS_H */
