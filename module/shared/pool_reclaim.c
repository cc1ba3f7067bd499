// SPDX-License-Identifier: GPL-2.0-only OR MIT
/*
 * Passes over all of a pool's slots, while its members keep running: taking
 * back the buffers of one that is gone, and counting everybody's.
 *
 * Buffers leave a fresh pool in ascending order, and a slot that has been used
 * is never zero again.  So each pass ends at the first zero state.
 */
#include "pool_view.h"

/* Steps that a walk may waste on restarts, beyond two passes over the list. */
#define POOL_SPARE_STEPS	65536U

/*
 * Walk the free list once, wiping the member's number from every slot on it.
 *
 * The list changes only at its front, and a buffer's successor cannot be taken
 * before the buffer's own slot is stamped.  So a slot was on the list when we
 * read it if the word that led us to it (@anchor) is unchanged afterwards.  If
 * it has changed, the others have overtaken us: -EBUSY.
 */
static int pool_walk(const struct region_pool_view *view, __u32 *budget)
{
	const __u64 *anchor = &view->header->head;
	unsigned long index;
	__u64 anchored;
	__u32 steps;
	int err;

	err = region_view_read_head(view, &anchored, &index);
	if (err)
		return err;

	for (steps = 0; *budget; steps++) {
		__u32 count = region_view_count(view);
		__u64 state = 0;

		if (index < count) {
			index = pool_nospec(index, count);
			state = pool_load64(&view->slots[index].state);
		}
		if (pool_load64(anchor) != anchored)
			return -EBUSY;
		if (index > count || steps > count || !region_state_is_free(state))
			return -EUCLEAN;
		if (!state)
			return 0;

		anchor = &view->slots[index].state;
		anchored = state;
		if ((state & REGION_SLOT_HOLDER) == view->member) {
			anchored &= ~(__u64)REGION_SLOT_HOLDER;
			if (!pool_cas64(&view->slots[index].state, state, anchored))
				return -EBUSY;
		}
		index = region_view_next(view, index);
		pool_breathe(--*budget);
	}
	return -EBUSY;
}

/*
 * After this, a free slot with the member's number is one that it died putting:
 * every other was either wiped by the last walk, or taken and stamped before
 * that walk began.
 */
static int pool_vouch_for_list(const struct region_pool_view *view)
{
	__u32 budget = 2 * region_view_count(view) + POOL_SPARE_STEPS;
	int err;

	while ((err = pool_walk(view, &budget)) == -EBUSY && budget)
		pool_breathe(--budget);
	return err;
}

static int pool_reclaim_slots(const struct region_pool_view *view, __u32 *returned)
{
	int walk_err = pool_vouch_for_list(view);
	__u32 count = region_view_count(view);
	__u32 index;

	for (index = 0; index < count; index++) {
		struct region_pool_slot *slot = &view->slots[index];
		__u64 state = pool_load64(&slot->state);
		int err;

		pool_breathe(index);
		if (!state)
			break;
		if ((state & REGION_SLOT_HOLDER) != view->member)
			continue;

		if (region_state_is_free(state)) {
			/* Only a whole walk shows that it is not on the list already. */
			if (walk_err)
				continue;
		} else if (!pool_cas64(&slot->state, state, region_state_freed(state))) {
			/* It was on offer, and an adopter was quicker. */
			continue;
		}

		err = region_view_push(view, index);
		if (err)
			return err;
		++*returned;
	}
	return walk_err;
}

/**
 * region_view_reclaim() - return every buffer of a member that is gone
 * @view: that member's view; nothing may run under its number any more
 * @returned: increased by the number of buffers that it alone held
 *
 * Only one reclaim may run on a pool at a time.  It takes linear time.
 *
 * Return: 0 if the member has no buffer, share or seat any more; -EBUSY if
 * the others kept the list too busy, and the call must be repeated before the
 * number is used again; -EUCLEAN if the list is corrupt.
 */
int region_view_reclaim(struct region_pool_view *view, __u32 *returned)
{
	int err = 0;

	/* Frames come first: a buffer that it died publishing is not its alone. */
	if (view->seat)
		err = region_view_unsubscribe(view);
	if (view->stream && !err)
		err = region_view_settle_frames(view);
	return err ? err : pool_reclaim_slots(view, returned);
}

/*
 * Whether the header still says what it did when the view was made, and the free
 * list still starts inside the pool. Whatever overruns a pool hits those first.
 */
static bool pool_looks_sound(const struct region_pool_view *view)
{
	const struct region_pool_header *header = view->header;
	unsigned long first = 0;
	__u64 head;
	int err;

	if (pool_load32(&header->magic) != REGION_POOL_MAGIC ||
	    pool_load64(&header->buffer_size) != view->buffer_size ||
	    pool_load64(&header->salt) != view->salt)
		return false;
	/* After -EBUSY, @first may come from a list that has changed since. */
	err = region_view_read_head(view, &head, &first);
	return err == -EBUSY || (!err && first <= region_view_count(view));
}

/*
 * The most buffers that were ever out at once. A buffer that has never been used
 * is handed out only when no used one is free, so that is the number of used slots.
 */
static __u32 pool_peak(const struct region_pool_view *view)
{
	__u32 used = 0, fresh = region_view_count(view);

	while (used < fresh) {
		__u32 middle = used + (fresh - used) / 2;

		if (pool_load64(&view->slots[middle].state))
			used = middle + 1;
		else
			fresh = middle;
	}
	return used;
}

/* Fills in everything but the number of members. */
void region_view_stats(const struct region_pool_view *view, struct region_pool_stats *stats)
{
	memset(stats, 0, sizeof(*stats));
	if (pool_looks_sound(view)) {
		stats->failed_gets = pool_load64(&view->header->failed_gets);
		stats->free = region_view_available(view);
		stats->peak = pool_peak(view);
		if (view->stream)
			stats->published = pool_load64(&view->stream->published);
	} else {
		stats->flags = REGION_POOL_CORRUPT;
	}
	if (view->stream)
		stats->flags |= REGION_POOL_READERS;
	stats->buffer_size = view->buffer_size;
	stats->count = region_view_count(view);
	stats->max_count = view->max_count;
}

/* Add the buffers of member n to @members[n - 1], for the first @count members. */
void region_view_census(const struct region_pool_view *view, struct region_pool_member *members,
			unsigned int count)
{
	__u32 buffers = region_view_count(view);
	unsigned long index;
	__u64 head;

	/* Count a get whose taker stopped short of stamping it. */
	region_view_read_head(view, &head, &index);

	for (index = 0; index < buffers; index++) {
		__u64 state = pool_load64(&view->slots[index].state);
		unsigned int holder = state & REGION_SLOT_HOLDER;
		unsigned int kind = state & REGION_SLOT_KIND;

		pool_breathe(index);
		if (!state)
			break;
		if (kind == REGION_SLOT_FREE || !holder || holder > count)
			continue;
		members[holder - 1].held++;
		members[holder - 1].cached += kind == REGION_SLOT_CACHED;
		members[holder - 1].offered += kind == REGION_SLOT_OFFERED;
	}
}
