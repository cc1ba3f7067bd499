// SPDX-License-Identifier: GPL-2.0-only
/*
 * The fit cache: see fit.h for the idea.
 *
 * A record has the form of the tree's own summary, and never offers more. So a
 * node without a record falls back on the tree's summary, and forgetting is
 * always safe. The lowest records are those of the leaves' parents, here called
 * groups. They are exact, so a search that has recorded a group never stops in
 * it again in vain, which is what makes a search that restarts come to an end.
 */
#include <linux/errno.h>
#include <linux/log2.h>
#include <linux/mm.h>
#include <linux/string.h>

#include "fit.h"

#define FAN_OUT		REGION_BUDDY_FAN_OUT
#define ROOT		REGION_BUDDY_ROOT

static size_t node_count(const struct region_fit_cache *cache)
{
	return region_buddy_node_count(cache->buddy) / FAN_OUT;
}

static size_t group_of(const struct region_buddy *buddy, u32 leaf)
{
	return (buddy->first_leaf + leaf) / FAN_OUT;
}

/**
 * region_fit_init() - set up an empty cache
 * @cache: the cache
 * @buddy: its tree, which has been set up
 * @origin: added to a unit number to judge its alignment
 *
 * Return: 0 or -ENOMEM.
 */
int region_fit_init(struct region_fit_cache *cache, const struct region_buddy *buddy, u64 origin)
{
	*cache = (struct region_fit_cache){ .buddy = buddy, .origin = origin };
	cache->nodes = kvcalloc(node_count(cache), sizeof(*cache->nodes), GFP_KERNEL | __GFP_NOWARN);
	return cache->nodes ? 0 : -ENOMEM;
}

void region_fit_destroy(struct region_fit_cache *cache)
{
	kvfree(cache->nodes);
}

/* Give @way a stamp that no record has, which drops all its records at once. */
static void way_restamp(struct region_fit_cache *cache, struct region_fit_way *way)
{
	if (!++cache->last_stamp) {
		memset(cache->nodes, 0, node_count(cache) * sizeof(*cache->nodes));
		memset(cache->ways, 0, sizeof(cache->ways));
		cache->last_stamp = 1;
	}
	way->stamp = cache->last_stamp;
}

/**
 * region_fit_lookup() - find the way that remembers a constraint
 * @cache: the cache
 * @key: the constraint
 * @evict: if there is none, take over the way that was used longest ago
 *
 * Return: the way's number, or -ENOENT.
 */
int region_fit_lookup(struct region_fit_cache *cache, const struct region_fit_key *key, bool evict)
{
	struct region_fit_way *way, *oldest = cache->ways;

	for (way = cache->ways; way < cache->ways + REGION_FIT_WAYS; way++) {
		if (way->stamp && !memcmp(&way->key, key, sizeof(*key)))
			goto found;
		if (way->used_at < oldest->used_at)
			oldest = way;
	}
	if (!evict)
		return -ENOENT;
	way = oldest;
	way_restamp(cache, way);
	way->key = *key;
found:
	way->used_at = ++cache->clock;
	return way - cache->ways;
}

/**
 * region_fit_invalidate() - drop the records that a change may have made wrong
 * @cache: the cache
 * @entry: an entry that has just been linked or unlinked
 *
 * That changes two runs: its own, and that of the entry below.
 */
void region_fit_invalidate(struct region_fit_cache *cache, const struct region_buddy_entry *entry)
{
	size_t own = group_of(cache->buddy, entry->leaf);
	size_t below = group_of(cache->buddy, entry->below->leaf);

	/* A node can have a record although its child has none, so go all the way up. */
	for (; own; own /= FAN_OUT, below /= FAN_OUT) {
		memset(cache->nodes[own].stamp, 0, sizeof(cache->nodes[own].stamp));
		memset(cache->nodes[below].stamp, 0, sizeof(cache->nodes[below].stamp));
	}
}

/*
 * The longest body that @room, which is longer than two redzones, can hold. It
 * starts at the first aligned unit, or at the first one in the next cell: any
 * later cell is like that one, or is cut short by the end.
 */
static u64 longest_body(const struct region_fit_key *key, u64 origin, struct region_range room)
{
	u64 start = room.start + key->guard, end = room.end - key->guard;
	u64 length, longest = 0;
	int cell;

	for (cell = 0; cell < 2; cell++) {
		start += -(origin + start + key->lead) & (key->align - 1);
		if (start >= end)
			break;
		length = end - start;
		if (key->cell != REGION_NO_CELL)
			length = min(length, key->cell - ((origin + start) & (key->cell - 1)));
		longest = max(longest, length);
		start += length;
	}
	return longest;
}

/*
 * Which of @orders, the sizes of the blocks of @room, belong to a block that has
 * an aligned unit. All those as large as the alignment do. Of the smaller ones,
 * only that which begins at the last aligned unit does.
 */
static u32 aligned_blocks(const struct region_fit_key *key, u64 origin, struct region_range room,
			  u32 orders)
{
	u64 tail = (origin + room.end) & (key->align - 1);

	orders &= -key->align;
	if (tail && tail <= region_range_size(room))
		orders |= rounddown_pow_of_two(tail);
	return orders;
}

/* What the run above @entry offers in @view, under the search's constraint. */
static struct region_buddy_summary summarise_fit(const struct region_fit_search *search,
						 const struct region_buddy_entry *entry,
						 enum region_buddy_view view)
{
	const struct region_fit_key *key = &search->cache->ways[search->way].key;
	struct region_buddy_summary whole = entry->run[view], summary = {};
	struct region_range room = region_buddy_run(entry);
	u64 origin = search->cache->origin, body;

	if (whole.too_long <= 1 + 2 * key->guard)
		return summary;
	if (view == REGION_BUDDY_SAFE)
		room = region_buddy_safe_run(entry);
	body = longest_body(key, origin, room);
	if (!body)
		return summary;

	summary.too_long = body + 2 * key->guard + 1;
	/* A grower chooses its run by a block, but need not start in that block. */
	if (!key->grower_size)
		summary.orders = aligned_blocks(key, origin, room, whole.orders);
	else if (body >= key->grower_size)
		summary.orders = whole.orders;
	return summary;
}

static bool has_record(const struct region_fit_search *search, size_t node)
{
	const struct region_fit_cache *cache = search->cache;

	/* The last parent may have children that are past the area, and empty. */
	return cache->buddy->nodes[REGION_BUDDY_SAFE][node].too_long &&
	       cache->nodes[node].stamp[search->way] == cache->ways[search->way].stamp;
}

/* The most that the runs under @node can offer, as far as is known. */
static struct region_buddy_summary bound(const struct region_fit_search *search, size_t node,
					 enum region_buddy_view view)
{
	if (has_record(search, node))
		return search->cache->nodes[node].record[search->way][view];
	return search->cache->buddy->nodes[view][node];
}

static void record_set(struct region_fit_search *search, size_t node,
		       const struct region_buddy_summary *views)
{
	struct region_fit_node *records = &search->cache->nodes[node];

	memcpy(records->record[search->way], views, sizeof(records->record[search->way]));
	records->stamp[search->way] = search->cache->ways[search->way].stamp;
}

static void record_from_children(struct region_fit_search *search, size_t node)
{
	struct region_buddy_summary views[REGION_BUDDY_VIEWS] = {};
	unsigned int view, child;

	for (view = 0; view < REGION_BUDDY_VIEWS; view++) {
		if (!search->cache->buddy->nodes[view][node].too_long)
			continue;
		for (child = 0; child < FAN_OUT; child++)
			views[view] = region_buddy_join(views[view],
							bound(search, node * FAN_OUT + child, view));
	}
	record_set(search, node, views);
}

/* As region_fit_find(), within one group. One that has nothing is recorded. */
static struct region_buddy_entry *find_in_group(struct region_fit_search *search, size_t group,
						enum region_buddy_view wanted,
						u32 top, u32 length, u32 orders)
{
	struct region_buddy_summary views[REGION_BUDDY_VIEWS] = {}, run;
	const struct region_buddy *buddy = search->cache->buddy;
	size_t node = group * FAN_OUT + FAN_OUT - 1;
	struct region_buddy_entry *entry;
	unsigned int view, steps = 0;

	/* The group is not empty, and its entries are neighbours in the chain. */
	while (!buddy->nodes[REGION_BUDDY_SAFE][node].too_long)
		node--;
	entry = buddy->highest[node - buddy->first_leaf];

	for (; entry != &buddy->ceiling && group_of(buddy, entry->leaf) == group;
	     entry = entry->below, steps++) {
		for (view = 0; view < REGION_BUDDY_VIEWS; view++) {
			run = summarise_fit(search, entry, view);
			if (view == wanted && entry->end <= top && region_buddy_offers(run, length, orders))
				return entry;
			views[view] = region_buddy_join(views[view], run);
		}
	}

	/* Only new knowledge is paid for, so each try gets further than the last. */
	if (!has_record(search, group)) {
		record_set(search, group, views);
		search->steps -= steps;
	}
	return NULL;
}

/**
 * region_fit_find() - region_buddy_find(), but only runs that suit a constraint
 * @search: the search
 * @view: which runs to consider
 * @top: the last unit at which the whole run may begin, within the area
 * @length: a run that can hold a body and redzones this long will do
 * @orders: so will one that has a suitable block of one of these sizes
 *
 * Return: the entry below that run; or NULL, if there is none or if
 * @search->steps has run out.
 */
struct region_buddy_entry *region_fit_find(struct region_fit_search *search,
					  enum region_buddy_view view,
					  u32 top, u32 length, u32 orders)
{
	const struct region_buddy *buddy = search->cache->buddy;
	size_t node = group_of(buddy, region_buddy_leaf_of(top));
	struct region_buddy_entry *entry;

	if (!region_buddy_offers(bound(search, ROOT, view), length, orders))
		return NULL;

	/* Walk the tree from right to left. A bound may promise what is not there. */
	while (search->steps >= 0) {
		if (region_buddy_offers(bound(search, node, view), length, orders)) {
			if (node < group_of(buddy, 0)) {
				node = node * FAN_OUT + FAN_OUT - 1;
				continue;
			}
			entry = find_in_group(search, node, view, top, length, orders);
			if (entry)
				return entry;
		}
		/* After a node's first child, what is known of all four goes into the node. */
		while (node % FAN_OUT == 0) {
			node /= FAN_OUT;
			record_from_children(search, node);
		}
		if (node == ROOT)
			break;
		node--;
	}
	return NULL;
}
