// SPDX-License-Identifier: GPL-2.0-only
/*
 * Our allocator and two classic peers. Only where the peers put things is
 * measured, so they are written to be plainly right rather than fast.
 */
#include <err.h>
#include <stdlib.h>
#include <string.h>

#include <linux/limits.h>

#include "policy.h"

void *must_calloc(size_t count, size_t size)
{
	void *memory = calloc(count, size);

	if (!memory)
		err(1, "%zu items of %zu bytes", count, size);
	return memory;
}

static struct region_layout layout;

static void ours_open(u64 units, size_t buffers)
{
	int error = region_layout_init(&layout, 0, units, 31);

	if (error)
		errx(1, "an area of %llu units: %s", units, strerror(-error));
}

static void ours_close(void)
{
	region_layout_destroy(&layout);
}

static bool ours_alloc(struct buffer *buffer)
{
	struct region_placement request = {
		.length = buffer->length,
		.window.end = layout.units,
		.budget = U64_MAX,
	};

	return !region_layout_place(&layout, &request, &buffer->span);
}

static void ours_release(struct buffer *buffer)
{
	region_layout_remove(&layout, &buffer->span);
}

/* Both peers keep an unordered list of free ranges. */
static struct region_range *holes;
static size_t nr_holes;

static u64 size_of(struct region_range range)
{
	return range.end - range.start;
}

static void add_hole(u64 start, u64 end)
{
	if (start < end)
		holes[nr_holes++] = (struct region_range){ start, end };
}

static struct region_range take_hole(struct region_range *hole)
{
	struct region_range taken = *hole;

	*hole = holes[--nr_holes];
	return taken;
}

static void peer_close(void)
{
	free(holes);
	nr_holes = 0;
}

/* First fit from the low end, which is what gen_pool does by default. */
static void first_fit_open(u64 units, size_t buffers)
{
	holes = must_calloc(buffers + 1, sizeof(*holes));
	add_hole(0, units);
}

static bool first_fit_alloc(struct buffer *buffer)
{
	struct region_range *hole, *best = NULL, taken;

	for (hole = holes; hole < holes + nr_holes; hole++)
		if (size_of(*hole) >= buffer->length &&
		    (!best || hole->start < best->start))
			best = hole;
	if (!best)
		return false;

	taken = take_hole(best);
	buffer->range.start = taken.start;
	buffer->range.end = taken.start + buffer->length;
	add_hole(buffer->range.end, taken.end);
	return true;
}

static void first_fit_release(struct buffer *buffer)
{
	struct region_range range = buffer->range;
	size_t i = nr_holes;

	while (i--) {
		if (holes[i].end == range.start)
			range.start = take_hole(&holes[i]).start;
		else if (holes[i].start == range.end)
			range.end = take_hole(&holes[i]).end;
	}
	add_hole(range.start, range.end);
}

/* Plain buddy: round up to a power of two, and split the smallest block. */
static void buddy_open(u64 units, size_t buffers)
{
	/* Each buffer, and the area's end, strands at most one of each order. */
	holes = must_calloc(32 * (buffers + 1), sizeof(*holes));
	for (; units; units &= units - 1)
		add_hole(units & (units - 1), units);
}

static bool buddy_alloc(struct buffer *buffer)
{
	struct region_range *hole, *best = NULL, block;

	for (hole = holes; hole < holes + nr_holes; hole++)
		if (size_of(*hole) >= buffer->length &&
		    (!best || size_of(*hole) < size_of(*best) ||
		     (size_of(*hole) == size_of(*best) && hole->start < best->start)))
			best = hole;
	if (!best)
		return false;

	block = take_hole(best);
	while (size_of(block) / 2 >= buffer->length) {
		u64 middle = block.start + size_of(block) / 2;

		add_hole(middle, block.end);
		block.end = middle;
	}
	buffer->range = block;
	return true;
}

static void buddy_release(struct buffer *buffer)
{
	u64 start = buffer->range.start, size = size_of(buffer->range);
	size_t i = nr_holes;

	while (i--) {
		if (holes[i].start != (start ^ size) || size_of(holes[i]) != size)
			continue;
		take_hole(&holes[i]);
		start &= ~size;
		size *= 2;
		i = nr_holes;
	}
	add_hole(start, start + size);
}

const struct policy policies[POLICIES] = {
	{ "region", ours_open, ours_close, ours_alloc, ours_release },
	{ "first fit", first_fit_open, peer_close, first_fit_alloc, first_fit_release },
	{ "plain buddy", buddy_open, peer_close, buddy_alloc, buddy_release },
};
