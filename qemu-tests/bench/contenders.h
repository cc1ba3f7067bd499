/* SPDX-License-Identifier: MIT */
/*
 * The ways in which a program gets a mapped buffer, and gives it back.
 */
#ifndef REGION_BENCH_CONTENDERS_H
#define REGION_BENCH_CONTENDERS_H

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
	void (*put)(int handle);
};

extern const struct contender ours, ours_huge, heap_node, mapping_alone;
extern const struct contender system_heap, memfd, hugetlbfs;

/*
 * Make the area that our contenders use, from @settings as in the module's
 * parameters. Only mapping_alone needs @standing, the size of its buffers.
 */
void area_create(const char *settings, size_t standing);
void area_remove(void);

/* Get a buffer, and write to each of its pages. */
struct buffer buffer_get(const struct contender *contender, size_t size);
void buffer_put(const struct contender *contender, struct buffer buffer);

#endif /* REGION_BENCH_CONTENDERS_H */
