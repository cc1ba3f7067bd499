// SPDX-License-Identifier: GPL-2.0-only OR MIT
/*
 * Gets and puts that did not succeed at the first attempt, and hand-over.
 * pool_view.h explains the algorithm.  -EBUSY means that the tries ran out.
 */
#include "pool_view.h"

/* A token is a salted generation above an index plus one, and so never zero. */
#define POOL_TOKEN_INDEX_BITS	25
#define POOL_TOKEN_INDEX	((1ULL << POOL_TOKEN_INDEX_BITS) - 1)

/*
 * Leave the head's cache line to the member that is winning, for a few of its
 * operations.  The wait does not grow: that would raise the throughput only by
 * starving whoever had lost once.
 */
static void pool_back_off(void)
{
	unsigned int pauses = POOL_PAUSES;

	while (pauses--)
		pool_pause();
}

static bool pool_head_is(const struct region_pool_view *view, __u64 head)
{
	return pool_load64(&view->header->head) == head;
}

/* Write the stamp of the get in @head on behalf of its taker, who may be stopped or dead. */
static void pool_help(const struct region_pool_view *view, __u64 head)
{
	struct region_pool_slot *slot = &view->slots[region_head_index(head)];
	__u64 state = pool_load64(&slot->state);
	__u64 stamp = (state & ~POOL_KIND_AND_HOLDER) | REGION_SLOT_HELD | (head & REGION_HEAD_TAKER);

	/* The head dates the state; the generation stops a swap that comes too late. */
	if (region_head_unstamped(head, state) && pool_head_is(view, head))
		(void)pool_cas64(&slot->state, state, stamp);
}

/*
 * Read the head word and peek under it, at a moment when every get so far is
 * stamped.  -EBUSY asks for another try.
 */
static int pool_read_head(const struct region_pool_view *view, __u64 *head, unsigned long *first,
		       __u32 *rank)
{
	*head = pool_load64(&view->header->head);
	if (!region_view_peek(view, view->slots, *head, first, rank)) {
		if (region_head_index(*head) >= view->max_count)
			return -EUCLEAN;
		pool_help(view, *head);
		if (!region_view_peek(view, view->slots, *head, first, rank))
			return -EBUSY;
	}
	/* The head's tag rises with every change, so an equal head means that nothing moved. */
	return pool_head_is(view, *head) ? 0 : -EBUSY;
}

int region_view_read_head(const struct region_pool_view *view, __u64 *head, unsigned long *first)
{
	return pool_read_head(view, head, first, NULL);
}

static int pool_pop(const struct region_pool_view *view, void **buffer)
{
	unsigned long first, count;
	__u64 head;
	int err;

	err = region_view_read_head(view, &head, &first);
	if (err)
		return err;

	/* The list ends in the first buffer that does not exist yet. */
	count = region_view_count(view);
	if (first >= count)
		return first == count ? -EAGAIN : -EUCLEAN;
	/* Under an unchanged head, a first buffer that is not free is damage, not a lost race. */
	if (!region_view_try_pop(view, view->slots, head, first))
		return pool_head_is(view, head) ? -EUCLEAN : -EBUSY;
	*buffer = region_view_buffer(view, first);
	return 0;
}

int region_view_get_slow(const struct region_pool_view *view, void **buffer)
{
	unsigned int tries;

	if (view->seat)
		return -EPERM;
	for (tries = 0; tries < view->max_tries; tries++) {
		int err = pool_pop(view, buffer);

		if (err != -EBUSY)
			return err;
		pool_back_off();
	}
	return -EBUSY;
}

/* Go on with a get whose first attempt gave @err. */
static int pool_get_again(const struct region_pool_view *view, void **buffer, int err)
{
	if (err == -EBUSY)
		pool_back_off();
	return region_view_get_slow(view, buffer);
}

/* The same, for a get that goes no further if it fails. */
int region_view_finish_get(const struct region_pool_view *view, void **buffer, int err)
{
	return region_view_tally(view, pool_get_again(view, buffer, err));
}

/* Link a slot that the caller has marked free. */
int region_view_push(const struct region_pool_view *view, __u32 index)
{
	unsigned int tries;

	for (tries = 0; tries < view->max_tries; tries++) {
		unsigned long first;
		__u64 head;

		/* Finish a stalled get first: no push can pass one that lacks its stamp. */
		if (region_view_read_head(view, &head, &first) == -EUCLEAN)
			return -EUCLEAN;
		if (region_view_try_push(view, view->slots, index))
			return 0;
		pool_back_off();
	}
	return -EBUSY;
}

/* As region_view_push(), but a buffer that cannot be linked is the caller's again. */
int region_view_push_or_keep(const struct region_pool_view *view, unsigned long index)
{
	struct region_pool_slot *slot = &view->slots[index];
	int err = region_view_push(view, index);

	if (!err)
		return region_header_awaited(view->header) ? region_view_wake(view) : 0;
	/* It is on no list, so nobody else has changed its state since we marked it free. */
	pool_store64(&slot->state, (pool_load64(&slot->state) ^ REGION_SLOT_LAP) | REGION_SLOT_HELD);
	return err;
}

/* Go on with a put whose first attempt at a push has failed. */
int region_view_finish_put(const struct region_pool_view *view, unsigned long index)
{
	pool_back_off();
	return region_view_push_or_keep(view, index);
}

/* Read the state of a buffer that the member holds, whether or not it is on offer. */
int region_view_own_state(const struct region_pool_view *view, unsigned long index, __u64 *state)
{
	__u64 owner;

	if (view->seat)
		return -EPERM;
	if (index >= region_view_count(view))
		return -ENXIO;
	*state = pool_load64(&view->slots[index].state);
	owner = *state & POOL_KIND_AND_HOLDER;
	if (owner != view->held && owner != (REGION_SLOT_OFFERED | view->member))
		return -EALREADY;
	return 0;
}

/* Refuse a put, or withdraw an offer if the adopter is not quicker. */
int region_view_put_slow(const struct region_pool_view *view, unsigned long index)
{
	__u64 state;
	int err = region_view_own_state(view, index, &state);

	if (err)
		return err;
	if (!pool_cas64(&view->slots[index].state, state, region_state_freed(state)))
		return -EALREADY;
	return region_view_push_or_keep(view, index);
}

/* Both bulk calls return how many buffers they moved, or why they moved none. */
int region_view_get_bulk(const struct region_pool_view *view, void **buffers, unsigned int count)
{
	unsigned int done;
	int err = 0;

	for (done = 0; done < count; done++) {
		err = region_view_try_get(view, &buffers[done]);
		if (err)
			err = pool_get_again(view, &buffers[done], err);
		if (err)
			break;
	}
	return done ? (int)done : err;
}

int region_view_put_bulk(const struct region_pool_view *view, void *const *buffers,
			 unsigned int count)
{
	unsigned int done;
	int err = 0;

	for (done = 0; done < count; done++) {
		err = region_view_put(view, buffers[done]);
		if (err)
			break;
	}
	return done ? (int)done : err;
}

static __u64 pool_token(const struct region_pool_view *view, __u32 index, __u64 state)
{
	__u64 generation = (state >> REGION_SLOT_GENERATION_SHIFT) + view->salt;

	return generation << POOL_TOKEN_INDEX_BITS | (index + 1);
}

int region_view_offer(const struct region_pool_view *view, void *buffer, __u64 *token)
{
	unsigned long index = region_view_index(view, buffer);
	__u64 state, offered;
	int err = region_view_own_state(view, index, &state);

	if (err)
		return err;
	/* The new generation makes every earlier token for this buffer stale. */
	offered = (state & ~POOL_KIND_AND_HOLDER) | REGION_SLOT_OFFERED | view->member;
	offered += POOL_GENERATION;
	if (!pool_cas64(&view->slots[index].state, state, offered))
		return -EALREADY;
	*token = pool_token(view, index, offered);
	return 0;
}

/* One swap decides between adopters, a withdrawal and the sender's reclaim. */
int region_view_adopt(const struct region_pool_view *view, __u64 token, void **buffer)
{
	__u32 index = (token & POOL_TOKEN_INDEX) - 1;
	__u64 state;

	if (view->seat)
		return -EPERM;
	if (index >= region_view_count(view))
		return -ESTALE;
	index = pool_nospec(index, view->max_count);
	state = pool_load64(&view->slots[index].state);
	if ((state & REGION_SLOT_KIND) != REGION_SLOT_OFFERED ||
	    pool_token(view, index, state) != token ||
	    !pool_cas64(&view->slots[index].state, state,
			(state & ~POOL_KIND_AND_HOLDER) | view->held))
		return -ESTALE;
	*buffer = region_view_buffer(view, index);
	return 0;
}

/* The length of the free list, from the rank of its first buffer. */
__u32 region_view_available(const struct region_pool_view *view)
{
	__u32 rank = 0, count, taken;
	unsigned long first = 0;
	unsigned int tries;
	int err = -EBUSY;
	__u64 head;

	for (tries = 0; err == -EBUSY && tries < view->max_tries; tries++)
		err = pool_read_head(view, &head, &first, &rank);
	count = region_view_count(view);
	taken = first - rank;
	if (err || taken >= count)
		return 0;
	return count - taken;
}

/* Would a get say anything but "empty"?  Sleepers go by this, so doubt means yes. */
bool region_view_has_free(const struct region_pool_view *view)
{
	unsigned long first;
	__u64 head;

	return region_view_read_head(view, &head, &first) || first != region_view_count(view);
}
