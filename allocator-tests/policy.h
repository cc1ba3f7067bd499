/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * The placement policies that the space benchmark compares.
 */
#ifndef REGION_BENCH_POLICY_H
#define REGION_BENCH_POLICY_H

#include "module/alloc/layout.h"

/**
 * struct buffer - one allocation
 * @length: the units asked for
 * @range: the units taken, as a peer records them
 * @span: the same, as our allocator does
 */
struct buffer {
	u64 length;
	struct region_range range;
	struct region_span span;
};

/**
 * struct policy - an allocator, with one area at a time
 * @name: its name in the tables
 * @open: start on an empty area, for at most @buffers live at once
 * @close: forget the area, whatever is in it
 * @alloc: place a buffer, or return false
 * @release: give one back
 */
struct policy {
	const char *name;
	void (*open)(u64 units, size_t buffers);
	void (*close)(void);
	bool (*alloc)(struct buffer *buffer);
	void (*release)(struct buffer *buffer);
};

#define POLICIES 3
extern const struct policy policies[POLICIES];

/* calloc(), or exit. */
void *must_calloc(size_t count, size_t size);

#endif /* REGION_BENCH_POLICY_H */
