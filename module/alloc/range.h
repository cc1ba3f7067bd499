/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef REGION_RANGE_H
#define REGION_RANGE_H

#include <linux/minmax.h>
#include <linux/types.h>

/**
 * struct region_range - a half-open range of units or pages
 * @start: the first
 * @end: the one after the last
 */
struct region_range {
	u64 start;
	u64 end;
};

static inline u64 region_range_size(struct region_range range)
{
	return range.end - range.start;
}

static inline bool region_range_empty(struct region_range range)
{
	return range.start >= range.end;
}

static inline bool region_range_contains(struct region_range outer, struct region_range inner)
{
	return inner.start >= outer.start && inner.end <= outer.end;
}

/* What two ranges share. The ends meet or cross if that is nothing. */
static inline struct region_range region_range_clip(struct region_range a, struct region_range b)
{
	return (struct region_range){ max(a.start, b.start), min(a.end, b.end) };
}

/* The shortest range that contains both. */
static inline struct region_range region_range_hull(struct region_range a, struct region_range b)
{
	return (struct region_range){ min(a.start, b.start), max(a.end, b.end) };
}

enum region_side { REGION_BELOW, REGION_ABOVE, REGION_SIDES };

/* The part of @outer on one side of @inner. */
static inline struct region_range
region_range_beside(struct region_range outer, struct region_range inner, enum region_side side)
{
	if (side == REGION_BELOW)
		return (struct region_range){ outer.start, inner.start };
	return (struct region_range){ inner.end, outer.end };
}

#endif /* REGION_RANGE_H */
