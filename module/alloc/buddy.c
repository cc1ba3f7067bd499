// SPDX-License-Identifier: GPL-2.0-only
/*
 * The buddy tree: see buddy.h for its shape.
 *
 * A leaf stands for a few units and summarises the runs of the entries whose
 * last unit is among them. Those entries are neighbours in the chain, so the
 * leaf only has to point at the highest.
 */
#include <linux/errno.h>
#include <linux/limits.h>
#include <linux/minmax.h>
#include <linux/mm.h>
#include <linux/string.h>

#include "buddy.h"

#define FAN_OUT		REGION_BUDDY_FAN_OUT
#define ROOT		REGION_BUDDY_ROOT
#define NO_LEAF		U32_MAX

static __always_inline bool summary_equal(struct region_buddy_summary a,
					  struct region_buddy_summary b)
{
	return a.too_long == b.too_long && a.orders == b.orders;
}

/* Whether joining @b to @a would change nothing. */
static __always_inline bool summary_covers(struct region_buddy_summary a,
					   struct region_buddy_summary b)
{
	return a.too_long >= b.too_long && !(b.orders & ~a.orders);
}

static __always_inline struct region_buddy_summary
summarise_blocks(struct region_buddy_blocks blocks)
{
	return (struct region_buddy_summary){ blocks.rising + blocks.falling + 1,
					      blocks.rising | blocks.falling };
}

static __always_inline struct region_buddy_summary
summarise_range(const struct region_buddy *buddy, struct region_range range)
{
	struct region_buddy_blocks blocks = {};

	if (range.start < range.end)
		blocks = region_buddy_split(buddy, range);
	return summarise_blocks(blocks);
}

static __always_inline struct region_buddy_summary
summarise(const struct region_buddy *buddy,
	  const struct region_buddy_entry *entry, enum region_buddy_view view)
{
	struct region_range safe = region_buddy_safe_run(entry);
	struct region_range run = region_buddy_run(entry);

	if (view == REGION_BUDDY_SAFE)
		return summarise_range(buddy, safe);
	if (safe.start == run.start && safe.end == run.end)
		return (struct region_buddy_summary){};
	return summarise_range(buddy, run);
}

static __always_inline struct region_buddy_summary
summarise_leaf(const struct region_buddy *buddy, u32 leaf,
	       enum region_buddy_view view)
{
	const struct region_buddy_entry *entry = buddy->highest[leaf];
	struct region_buddy_summary summary = {};

	if (!entry)
		return summary;
	do {
		summary = region_buddy_join(summary, entry->run[view]);
		entry = entry->below;
	} while (entry->leaf == leaf);
	return summary;
}

static __always_inline struct region_buddy_summary
summarise_children(const struct region_buddy_summary *nodes, size_t node)
{
	const struct region_buddy_summary *child = &nodes[node * FAN_OUT];

	return region_buddy_join(region_buddy_join(child[0], child[1]),
				 region_buddy_join(child[2], child[3]));
}

/* A leaf has gained @gain and lost nothing, so siblings need not be read. */
static __always_inline void leaf_add(struct region_buddy *buddy, u32 leaf,
				     enum region_buddy_view view,
				     struct region_buddy_summary gain)
{
	struct region_buddy_summary *nodes = buddy->nodes[view];
	size_t node = buddy->first_leaf + leaf;

	for (; node && !summary_covers(nodes[node], gain); node /= FAN_OUT)
		nodes[node] = region_buddy_join(nodes[node], gain);
}

/* A leaf may have lost something: work it out again, and what is above it. */
static __always_inline void leaf_redo(struct region_buddy *buddy, u32 leaf,
				      enum region_buddy_view view)
{
	struct region_buddy_summary summary = summarise_leaf(buddy, leaf, view);
	struct region_buddy_summary *nodes = buddy->nodes[view];
	size_t node = buddy->first_leaf + leaf;

	while (!summary_equal(nodes[node], summary)) {
		nodes[node] = summary;
		node /= FAN_OUT;
		if (!node)
			break;
		summary = summarise_children(nodes, node);
	}
}

/* Bring one view up to date with the run above @entry, which offers @now. */
static __always_inline void refresh(struct region_buddy *buddy,
				    struct region_buddy_entry *entry,
				    enum region_buddy_view view,
				    struct region_buddy_summary now)
{
	struct region_buddy_summary old = entry->run[view];

	entry->run[view] = now;
	if (summary_covers(now, old))
		leaf_add(buddy, entry->leaf, view, now);
	else
		leaf_redo(buddy, entry->leaf, view);
}

static __always_inline void count_sizes(u32 *counts, unsigned long sizes, int change)
{
	for (; sizes; sizes &= sizes - 1)
		counts[__ffs(sizes)] += change;
}

static void count_blocks(u32 *counts, struct region_buddy_blocks blocks)
{
	count_sizes(counts, blocks.rising, 1);
	count_sizes(counts, blocks.falling, 1);
}

/* Work out the blocks of the run above @entry, which has changed, and remember them. */
static __always_inline struct region_buddy_blocks
split_run(const struct region_buddy *buddy, struct region_buddy_entry *entry)
{
	struct region_buddy_blocks blocks = region_buddy_split(buddy, region_buddy_run(entry));

	entry->falling = blocks.falling;
	return blocks;
}

/* The same blocks again, for as long as the run stays as it is. */
static __always_inline struct region_buddy_blocks
known_blocks(const struct region_buddy_entry *entry)
{
	u32 length = entry->above->start - entry->end;

	return (struct region_buddy_blocks){ length - entry->falling, entry->falling };
}

/*
 * Keep the counts of blocks as an entry splits a run in two (@change is 1) or goes
 * again (-1). The @lower part begins as the @whole run does and the @upper part
 * ends as it does, so most of their blocks are the same, and are left alone.
 */
static __always_inline void count_split(struct region_buddy *buddy,
					struct region_buddy_blocks whole,
					struct region_buddy_blocks lower,
					struct region_buddy_blocks upper, int change)
{
	/* Most entries lie at the very top of a run, whose end the lower part then resembles. */
	if (!upper.falling)
		swap(upper.falling, lower.falling);

	count_sizes(buddy->blocks, whole.rising & ~lower.rising, -change);
	count_sizes(buddy->blocks, lower.rising & ~whole.rising, change);
	count_sizes(buddy->blocks, lower.falling, change);
	count_sizes(buddy->blocks, upper.rising, change);
	count_sizes(buddy->blocks, upper.falling & ~whole.falling, change);
	count_sizes(buddy->blocks, whole.falling & ~upper.falling, -change);
}

/**
 * region_buddy_init() - set up a tree in which every unit is free
 * @buddy: the tree, which must not be moved afterwards
 * @origin: added to a unit number to judge its alignment
 * @units: the size of the area, from 1 to %REGION_MAX_UNITS
 *
 * Return: 0 or -ENOMEM.
 */
int region_buddy_init(struct region_buddy *buddy, u64 origin, u32 units)
{
	size_t leaves = region_buddy_leaf_of(units) + 1;
	struct region_buddy_blocks all;
	unsigned int view;

	*buddy = (struct region_buddy){
		/* The root is never a leaf, so every leaf has a parent. */
		.first_leaf = ROOT * FAN_OUT,
		/* Higher bits cannot matter to a block, and could overflow. */
		.phase = origin & U32_MAX,
		.recent = &buddy->floor,
		.floor.below = &buddy->ceiling,
		.floor.above = &buddy->ceiling,
		.ceiling.start = units,
		.ceiling.low = units,
		.ceiling.below = &buddy->floor,
		.ceiling.leaf = NO_LEAF,
	};

	while (buddy->first_leaf < leaves)
		buddy->first_leaf *= FAN_OUT;

	buddy->highest = kvcalloc(leaves, sizeof(*buddy->highest),
				  GFP_KERNEL | __GFP_NOWARN);
	if (!buddy->highest)
		return -ENOMEM;
	for (view = 0; view < REGION_BUDDY_VIEWS; view++) {
		buddy->nodes[view] = kvcalloc(region_buddy_node_count(buddy),
					      sizeof(*buddy->nodes[view]),
					      GFP_KERNEL | __GFP_NOWARN);
		if (!buddy->nodes[view]) {
			region_buddy_destroy(buddy);
			return -ENOMEM;
		}
	}

	buddy->highest[0] = &buddy->floor;
	all = split_run(buddy, &buddy->floor);
	refresh(buddy, &buddy->floor, REGION_BUDDY_SAFE, summarise_blocks(all));
	count_blocks(buddy->blocks, all);
	return 0;
}

/**
 * region_buddy_destroy() - free a tree's memory, without touching its entries
 * @buddy: the tree
 */
void region_buddy_destroy(struct region_buddy *buddy)
{
	kvfree(buddy->nodes[REGION_BUDDY_THREATENED]);
	kvfree(buddy->nodes[REGION_BUDDY_SAFE]);
	kvfree(buddy->highest);
}

static __always_inline bool can_grow(const struct region_buddy_entry *entry)
{
	return entry->low != entry->start || entry->high != entry->end;
}

static __always_inline bool is_threatened(const struct region_buddy_entry *entry)
{
	return entry->run[REGION_BUDDY_THREATENED].too_long;
}

/* Summarise the two runs beside a new entry, once the safe parts of both are known. */
static __always_inline void safe_split(struct region_buddy *buddy,
				       struct region_buddy_entry *entry, bool first_in_leaf,
				       struct region_buddy_summary lower,
				       struct region_buddy_summary upper)
{
	/* Gains first: a loss then stops climbing where the two paths meet. */
	entry->run[REGION_BUDDY_SAFE] = upper;
	if (upper.orders || first_in_leaf)
		leaf_add(buddy, entry->leaf, REGION_BUDDY_SAFE, upper);

	entry->below->run[REGION_BUDDY_SAFE] = lower;
	leaf_redo(buddy, entry->below->leaf, REGION_BUDDY_SAFE);
}

/* The reverse, for an entry that has gone. */
static __always_inline void safe_merge(struct region_buddy *buddy,
				       struct region_buddy_entry *entry, bool leaf_emptied,
				       struct region_buddy_summary whole)
{
	refresh(buddy, entry->below, REGION_BUDDY_SAFE, whole);
	if (leaf_emptied || entry->run[REGION_BUDDY_SAFE].orders)
		leaf_redo(buddy, entry->leaf, REGION_BUDDY_SAFE);
}

static void refresh_threatened(struct region_buddy *buddy, struct region_buddy_entry *entry)
{
	refresh(buddy, entry, REGION_BUDDY_THREATENED,
		summarise(buddy, entry, REGION_BUDDY_THREATENED));
}

/* These two are out of line, to keep the paths short where nothing grows. */
static noinline void threatened_split(struct region_buddy *buddy,
				      struct region_buddy_entry *entry, bool first_in_leaf)
{
	safe_split(buddy, entry, first_in_leaf, summarise(buddy, entry->below, REGION_BUDDY_SAFE),
		   summarise(buddy, entry, REGION_BUDDY_SAFE));
	refresh_threatened(buddy, entry);
	refresh_threatened(buddy, entry->below);
}

static noinline void threatened_merge(struct region_buddy *buddy,
				      struct region_buddy_entry *entry, bool leaf_emptied)
{
	safe_merge(buddy, entry, leaf_emptied, summarise(buddy, entry->below, REGION_BUDDY_SAFE));
	refresh_threatened(buddy, entry->below);
	leaf_redo(buddy, entry->leaf, REGION_BUDDY_THREATENED);
}

/**
 * region_buddy_link() - take a range out of a free run
 * @buddy: the tree
 * @entry: the range, which is not empty
 * @below: the entry whose run contains it
 */
void region_buddy_link(struct region_buddy *buddy,
		       struct region_buddy_entry *entry,
		       struct region_buddy_entry *below)
{
	struct region_buddy_entry *above = below->above;
	u32 leaf = (entry->end - 1) >> REGION_BUDDY_LEAF_SHIFT;
	bool first_in_leaf = !buddy->highest[leaf];
	struct region_buddy_blocks whole = known_blocks(below), lower, upper;

	entry->leaf = leaf;
	entry->below = below;
	entry->above = above;
	below->above = entry;
	above->below = entry;
	if (above->leaf != leaf)
		buddy->highest[leaf] = entry;

	buddy->recent = below;
	lower = split_run(buddy, below);
	upper = split_run(buddy, entry);
	count_split(buddy, whole, lower, upper, 1);

	entry->run[REGION_BUDDY_THREATENED] = (struct region_buddy_summary){};
	if (is_threatened(below) || can_grow(entry))
		threatened_split(buddy, entry, first_in_leaf);
	else
		safe_split(buddy, entry, first_in_leaf, summarise_blocks(lower),
			   summarise_blocks(upper));
}

/**
 * region_buddy_unlink() - give a range back, merging the runs on its sides
 * @buddy: the tree
 * @entry: a linked entry, whose @below field stays valid
 */
void region_buddy_unlink(struct region_buddy *buddy,
			 struct region_buddy_entry *entry)
{
	struct region_buddy_entry *below = entry->below;
	struct region_buddy_entry *above = entry->above;
	struct region_buddy_blocks lower = known_blocks(below), upper = known_blocks(entry), whole;
	bool leaf_emptied = false;

	below->above = above;
	above->below = below;
	if (above->leaf != entry->leaf) {
		leaf_emptied = below->leaf != entry->leaf;
		buddy->highest[entry->leaf] = leaf_emptied ? NULL : below;
	}

	buddy->recent = below;
	whole = split_run(buddy, below);
	count_split(buddy, whole, lower, upper, -1);

	if (is_threatened(below) || is_threatened(entry))
		threatened_merge(buddy, entry, leaf_emptied);
	else
		safe_merge(buddy, entry, leaf_emptied, summarise_blocks(whole));
}

/* The highest entry under @node whose run offers what @node does. */
static __always_inline struct region_buddy_entry *
descend(const struct region_buddy *buddy, enum region_buddy_view view,
	size_t node, u32 length, u32 orders)
{
	const struct region_buddy_summary *nodes = buddy->nodes[view];
	struct region_buddy_entry *entry;

	while (node < buddy->first_leaf) {
		node = node * FAN_OUT + FAN_OUT - 1;
		while (!region_buddy_offers(nodes[node], length, orders))
			node--;
	}

	entry = buddy->highest[node - buddy->first_leaf];
	while (!region_buddy_offers(entry->run[view], length, orders))
		entry = entry->below;
	return entry;
}

/**
 * region_buddy_first_run() - find the highest safe run of some length
 * @buddy: the tree, whose safe view has such a run
 * @length: the least length that will do
 *
 * Return: the entry below that run.
 */
struct region_buddy_entry *
region_buddy_first_run(const struct region_buddy *buddy, u32 length)
{
	return descend(buddy, REGION_BUDDY_SAFE, ROOT, length, 0);
}

/**
 * region_buddy_first_block() - find the highest safe maximal block of one size
 * @buddy: the tree, whose safe view has such a block
 * @size: a power of two
 *
 * Return: the entry below the run that contains it.
 */
struct region_buddy_entry *
region_buddy_first_block(const struct region_buddy *buddy, u32 size)
{
	/*
	 * In an area with few holes, the only such block is most often in the run
	 * that changed last. The counts are of safe blocks if nothing is threatened.
	 */
	if (buddy->recent->run[REGION_BUDDY_SAFE].orders & size && buddy->blocks[__ffs(size)] == 1 &&
	    !region_buddy_root(buddy, REGION_BUDDY_THREATENED).too_long)
		return buddy->recent;
	return descend(buddy, REGION_BUDDY_SAFE, ROOT, U32_MAX, size);
}

/**
 * region_buddy_find() - find the highest run of a kind, from a given unit down
 * @buddy: the tree
 * @view: which runs to consider
 * @top: the last unit at which the whole run may begin, within the area
 * @length: a run this long will do; %U32_MAX to go by @orders alone
 * @orders: so will one that has a maximal block of one of these sizes
 *
 * Return: the entry below that run, or NULL.
 */
struct region_buddy_entry *region_buddy_find(const struct region_buddy *buddy,
					    enum region_buddy_view view,
					    u32 top, u32 length, u32 orders)
{
	const struct region_buddy_summary *nodes = buddy->nodes[view];
	u32 leaf = region_buddy_leaf_of(top);
	struct region_buddy_entry *entry = buddy->highest[leaf];
	size_t node;

	if (!region_buddy_offers(nodes[ROOT], length, orders))
		return NULL;

	/* The leaf of @top may have runs that begin above it, so its summary cannot tell. */
	for (; entry && entry->leaf == leaf; entry = entry->below)
		if (entry->end <= top &&
		    region_buddy_offers(entry->run[view], length, orders))
			return entry;

	/* Climb, and on each level try the siblings to the left, nearest first. */
	for (node = buddy->first_leaf + leaf; node != ROOT; node /= FAN_OUT)
		while (node % FAN_OUT)
			if (region_buddy_offers(nodes[--node], length, orders))
				return descend(buddy, view, node, length, orders);
	return NULL;
}

static bool entry_is_sound(const struct region_buddy *buddy,
			  const struct region_buddy_entry *entry)
{
	const struct region_buddy_entry *above = entry->above;
	unsigned int view;

	if (above->below != entry || entry->end > above->start ||
	    entry->low > entry->start || entry->high < entry->end ||
	    entry->leaf != region_buddy_leaf_of(entry->end))
		return false;
	/* Every step is then upwards, so even a damaged chain cannot loop. */
	if (above != &buddy->ceiling &&
	    (above->start >= above->end || above->end > buddy->ceiling.start))
		return false;
	if (above->leaf != entry->leaf && buddy->highest[entry->leaf] != entry)
		return false;
	if (entry->falling != region_buddy_split(buddy, region_buddy_run(entry)).falling)
		return false;

	for (view = 0; view < REGION_BUDDY_VIEWS; view++)
		if (!summary_equal(entry->run[view], summarise(buddy, entry, view)))
			return false;
	return true;
}

static bool view_is_sound(const struct region_buddy *buddy,
			  enum region_buddy_view view)
{
	const struct region_buddy_summary *nodes = buddy->nodes[view];
	u32 last_leaf = region_buddy_leaf_of(buddy->ceiling.start);
	size_t count = region_buddy_node_count(buddy);
	size_t node;

	for (node = ROOT; node < count; node++) {
		struct region_buddy_summary due = {};
		size_t leaf = node - buddy->first_leaf;

		if (node * FAN_OUT < count)
			due = summarise_children(nodes, node);
		else if (node >= buddy->first_leaf && leaf <= last_leaf)
			due = summarise_leaf(buddy, leaf, view);
		if (!summary_equal(nodes[node], due))
			return false;
	}
	return true;
}

/**
 * region_buddy_is_sound() - check the chain, the counts and every summary
 * @buddy: the tree
 *
 * Return: whether all the invariants are true.
 */
bool region_buddy_is_sound(const struct region_buddy *buddy)
{
	const struct region_buddy_entry *entry = &buddy->floor;
	u32 blocks[REGION_BUDDY_ORDERS] = {};
	u32 leaf, leaves_in_use = 0;

	for (; entry != &buddy->ceiling; entry = entry->above) {
		if (!entry_is_sound(buddy, entry))
			return false;
		leaves_in_use += entry->above->leaf != entry->leaf;
		count_blocks(blocks, known_blocks(entry));
	}
	if (memcmp(blocks, buddy->blocks, sizeof(blocks)))
		return false;

	/* No other leaf may still point at an entry that has gone. */
	for (leaf = 0; leaf <= region_buddy_leaf_of(buddy->ceiling.start); leaf++)
		leaves_in_use -= !!buddy->highest[leaf];

	return !leaves_in_use && view_is_sound(buddy, REGION_BUDDY_SAFE) &&
	       view_is_sound(buddy, REGION_BUDDY_THREATENED);
}
