/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * The fit cache: what searches have learnt about an alignment or a boundary.
 *
 * The buddy tree knows how long runs are, but not what can start in them. So a
 * request for an aligned page would try, in turn, each of a million holes that
 * are all misaligned. An exact summary would need the longest body for each
 * alignment and each boundary, and keeping those up would slow every request.
 * Instead, a search that finds nothing under a node records what that node does
 * offer under its constraint, and later searches skip the node until a run
 * beneath it changes.
 *
 * That also lets a long search stop and let go of the caller's lock. It keeps no
 * cursor: it starts again, and the records take it back to where it stopped.
 */
#ifndef REGION_FIT_H
#define REGION_FIT_H

#include "buddy.h"

/* How many constraints are remembered at once. */
#define REGION_FIT_WAYS		4

/* The cell of a request with no boundary: so large that it is never tested. */
#define REGION_NO_CELL		BIT_ULL(63)

/**
 * struct region_fit_key - a constraint on where a body may lie in a run
 * @align: the alignment of the unit that is @lead past its start
 * @lead: less than @align
 * @cell: the body crosses no multiple of this
 * @guard: the units of redzone on each side
 * @grower_size: the size of the body if it is placed as a grower, or else 0
 */
struct region_fit_key {
	u64 align;
	u64 lead;
	u64 cell;
	u64 guard;
	u64 grower_size;
};

/**
 * struct region_fit_way - one remembered constraint
 * @key: the constraint
 * @stamp: marks its records; 0 if the way has never been used
 * @used_at: when a search last used it, by &region_fit_cache.clock
 */
struct region_fit_way {
	struct region_fit_key key;
	u32 stamp;
	u64 used_at;
};

/**
 * struct region_fit_node - the records of one inner node of the tree
 * @stamp: for each way, the record is valid only if this is that way's stamp
 * @record: for each way and view, no less than what the runs beneath offer
 */
struct region_fit_node {
	u32 stamp[REGION_FIT_WAYS];
	struct region_buddy_summary record[REGION_FIT_WAYS][REGION_BUDDY_VIEWS];
};

/**
 * struct region_fit_cache - the records of one tree
 * @buddy: the tree
 * @origin: added to a unit number to judge its alignment
 * @nodes: numbered as in the tree, without the leaves
 * @last_stamp: the last that was given to a way; 0 until one is used
 * @clock: counts the uses of ways
 * @ways: the constraints
 */
struct region_fit_cache {
	const struct region_buddy *buddy;
	u64 origin;
	struct region_fit_node *nodes;
	u32 last_stamp;
	u64 clock;
	struct region_fit_way ways[REGION_FIT_WAYS];
};

/**
 * struct region_fit_search - one request's use of the cache
 * @cache: the cache
 * @way: the way that has its constraint
 * @steps: how many more runs it may look at and record; once this is negative,
 *	it has stopped, and has found nothing
 */
struct region_fit_search {
	struct region_fit_cache *cache;
	int way;
	int steps;
};

int region_fit_init(struct region_fit_cache *cache, const struct region_buddy *buddy, u64 origin);
void region_fit_destroy(struct region_fit_cache *cache);
int region_fit_lookup(struct region_fit_cache *cache, const struct region_fit_key *key, bool evict);
void region_fit_invalidate(struct region_fit_cache *cache, const struct region_buddy_entry *entry);
struct region_buddy_entry *region_fit_find(struct region_fit_search *search,
					  enum region_buddy_view view,
					  u32 top, u32 length, u32 orders);

/* @entry has been linked or unlinked. An area that never needed the cache pays one test. */
static inline void region_fit_changed(struct region_fit_cache *cache,
				      const struct region_buddy_entry *entry)
{
	if (cache->last_stamp)
		region_fit_invalidate(cache, entry);
}

#endif /* REGION_FIT_H */
