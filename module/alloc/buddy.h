/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * The buddy tree: an index of the free runs between allocated ranges.
 *
 * Entries are chained in address order, and each one answers for the free run
 * directly above it. Freeing is therefore unlinking: the runs on both sides
 * become one, with nothing to allocate. The free buddy blocks are not stored
 * either, since a run's two ends determine them.
 *
 * A tree over the area summarises the runs that begin under each node: how long
 * the longest is, and which orders of block they contain. A run is filed whole
 * where it begins, so no summary has to be pieced together from the free
 * prefixes and suffixes of neighbouring nodes, and the nodes need not line up
 * with the blocks when the area starts at an odd address.
 */
#ifndef REGION_BUDDY_H
#define REGION_BUDDY_H

#include <linux/bitops.h>
#include <linux/bits.h>
#include <linux/minmax.h>
#include <linux/types.h>

#include "range.h"

/* Lengths and positions then fit a u32, and so does a mask of orders. */
#define REGION_MAX_UNITS	BIT_ULL(31)
#define REGION_BUDDY_ORDERS	32

/*
 * Both figures are the best found by counting instructions. With them the tree
 * takes between 1.25 and 2.75 bytes a unit.
 */
#define REGION_BUDDY_LEAF_SHIFT	5
#define REGION_BUDDY_FAN_OUT	4

#define REGION_BUDDY_ROOT	1

/**
 * enum region_buddy_view - the two sets of runs that are summarised
 * @REGION_BUDDY_SAFE: of every run, the part that no neighbour can grow into
 * @REGION_BUDDY_THREATENED: the whole of every run that one can grow into
 * @REGION_BUDDY_VIEWS: the number of views
 *
 * Every run is whole in one of them, and an area without growing regions never
 * pays for the second.
 */
enum region_buddy_view {
	REGION_BUDDY_SAFE,
	REGION_BUDDY_THREATENED,
	REGION_BUDDY_VIEWS
};

/**
 * struct region_buddy_summary - what a set of runs can offer
 * @too_long: the length of the longest, plus one. An empty run counts as 1 and
 *	no run as 0, which lets the safe view find entries as well as runs.
 * @orders: bit n is set if one has a maximal free block of 2^n units
 */
struct region_buddy_summary {
	u32 too_long;
	u32 orders;
};

static __always_inline struct region_buddy_summary
region_buddy_join(struct region_buddy_summary a, struct region_buddy_summary b)
{
	a.too_long = max(a.too_long, b.too_long);
	a.orders |= b.orders;
	return a;
}

/* Whether some run has @length units, or a block of one of @orders. */
static __always_inline bool region_buddy_offers(struct region_buddy_summary summary,
						u32 length, u32 orders)
{
	return summary.too_long > length || (summary.orders & orders);
}

/**
 * struct region_buddy_entry - a range taken from the area
 * @start: the first unit
 * @end: the unit after the last, where this entry's free run begins
 * @low: how far down it may grow; at most @start
 * @high: how far up it may grow; at least @end
 * @below: the next entry down
 * @above: the next entry up, where this entry's free run ends
 * @run: the summary of that run, in each view
 * @leaf: the leaf it is filed under
 * @falling: the &region_buddy_blocks.falling of the whole run
 *
 * The owner sets the first four fields, and only while the entry is not linked.
 */
struct region_buddy_entry {
	u32 start;
	u32 end;
	u32 low;
	u32 high;
	struct region_buddy_entry *below;
	struct region_buddy_entry *above;
	struct region_buddy_summary run[REGION_BUDDY_VIEWS];
	u32 leaf;
	u32 falling;
};

/**
 * struct region_buddy - the tree
 * @nodes: for each view, the root at 1 and the children of n at 4n to 4n + 3
 * @highest: for each leaf, the highest entry filed under it, or NULL
 * @first_leaf: the index in @nodes of leaf 0
 * @phase: added to a unit number to judge its alignment
 * @recent: the entry whose run was last split or merged
 * @floor: an empty entry at unit 0, which answers for the lowest run
 * @ceiling: an empty entry after the last unit, which ends the chain both ways
 * @blocks: how many maximal free blocks there are of each order, threatened or not
 */
struct region_buddy {
	struct region_buddy_summary *nodes[REGION_BUDDY_VIEWS];
	struct region_buddy_entry **highest;
	size_t first_leaf;
	u64 phase;
	struct region_buddy_entry *recent;
	struct region_buddy_entry floor;
	struct region_buddy_entry ceiling;
	u32 blocks[REGION_BUDDY_ORDERS];
};

int region_buddy_init(struct region_buddy *buddy, u64 origin, u32 units);
void region_buddy_destroy(struct region_buddy *buddy);
void region_buddy_link(struct region_buddy *buddy,
		       struct region_buddy_entry *entry,
		       struct region_buddy_entry *below);
void region_buddy_unlink(struct region_buddy *buddy,
			 struct region_buddy_entry *entry);
struct region_buddy_entry *
region_buddy_first_run(const struct region_buddy *buddy, u32 length);
struct region_buddy_entry *
region_buddy_first_block(const struct region_buddy *buddy, u32 size);
struct region_buddy_entry *region_buddy_find(const struct region_buddy *buddy,
					    enum region_buddy_view view,
					    u32 top, u32 length, u32 orders);
bool region_buddy_is_sound(const struct region_buddy *buddy);

/* The leaf that an entry is filed under if it ends at @end. */
static inline u32 region_buddy_leaf_of(u32 end)
{
	return end ? (end - 1) >> REGION_BUDDY_LEAF_SHIFT : 0;
}

/* The tree stops after the last leaf and its siblings. */
static inline size_t region_buddy_node_count(const struct region_buddy *buddy)
{
	return ((buddy->first_leaf + region_buddy_leaf_of(buddy->ceiling.start)) |
		(REGION_BUDDY_FAN_OUT - 1)) + 1;
}

/* The last entry that ends at or before @unit; perhaps the floor. */
static inline struct region_buddy_entry *
region_buddy_before(const struct region_buddy *buddy, u32 unit)
{
	return region_buddy_find(buddy, REGION_BUDDY_SAFE, unit, 0, 0);
}

/* The summary of the whole area in one view. */
static inline struct region_buddy_summary
region_buddy_root(const struct region_buddy *buddy, enum region_buddy_view view)
{
	return buddy->nodes[view][REGION_BUDDY_ROOT];
}

/* The length of the longest free run. */
static inline u64 region_buddy_longest(const struct region_buddy *buddy)
{
	return max(region_buddy_root(buddy, REGION_BUDDY_SAFE).too_long,
		   region_buddy_root(buddy, REGION_BUDDY_THREATENED).too_long) - 1;
}

/* The free run above @entry, which may be empty. */
static inline struct region_range
region_buddy_run(const struct region_buddy_entry *entry)
{
	return (struct region_range){ entry->end, entry->above->start };
}

/* Its safe part. The ends are crossed if the threats to it overlap. */
static inline struct region_range
region_buddy_safe_run(const struct region_buddy_entry *entry)
{
	return (struct region_range){ entry->high, entry->above->low };
}

/**
 * struct region_buddy_blocks - the maximal buddy blocks of a run
 * @rising: the sizes of those that follow its start, smallest first
 * @falling: the sizes of those that lead to its end, smallest last
 *
 * Blocks double from each end of a run towards its best aligned point, so the
 * two distances to that point spell out their sizes in binary.
 */
struct region_buddy_blocks {
	u32 rising;
	u32 falling;
};

static inline struct region_buddy_blocks
region_buddy_split(const struct region_buddy *buddy, struct region_range run)
{
	u64 start = run.start + buddy->phase;
	u64 end = run.end + buddy->phase;
	u32 falling = end & (BIT_ULL(fls64((start ^ end) | 1) - 1) - 1);

	return (struct region_buddy_blocks){ end - start - falling, falling };
}

/* The block of @size units, which @blocks has on that side of @run. */
static inline struct region_range
region_buddy_rising(struct region_range run, struct region_buddy_blocks blocks,
		    u32 size)
{
	u64 start = run.start + (blocks.rising & (size - 1));

	return (struct region_range){ start, start + size };
}

static inline struct region_range
region_buddy_falling(struct region_range run, struct region_buddy_blocks blocks,
		     u32 size)
{
	u64 end = run.end - (blocks.falling & (size - 1));

	return (struct region_range){ end - size, end };
}

#endif /* REGION_BUDDY_H */
