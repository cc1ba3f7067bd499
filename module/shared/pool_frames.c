// SPDX-License-Identifier: GPL-2.0-only OR MIT
/*
 * Publishing buffers as frames, and taking and putting those.
 *
 * A buffer's shares word is the truth about its frame.  Each reader has a bit
 * for "unread" there and one for "taken", so a swap of that word decides between
 * a take and a drop, and a dead reader's share is exactly its two bits.  Once a
 * frame is published its bits only move from unread to taken to neither.
 *
 * The ring puts frames in order.  The swap that enters a frame there publishes
 * it, to all readers at once.  What follows that swap can be done by anybody,
 * any number of times, so no publisher waits for one that is stopped or dead.
 *
 * The publisher stays the slot's holder until then, and hands it over to nobody.
 * A slot that nobody holds and that has no shares is spent.  Whoever makes it so
 * frees it, and so does the reclaim of any member, in case that one had died.
 *
 * userlib/tests/model/readers.pml is a model of this file and of pool_seats.c.
 */
#include "pool_view.h"

#define POOL_SHARES		(REGION_SHARES_UNREAD | REGION_SHARES_TAKEN)
/* The kind and holder of a slot that has been handed over to the readers. */
#define POOL_PUBLISHED		REGION_SLOT_HELD
#define POOL_RING_INDEX		((1ULL << REGION_RING_LAP_SHIFT) - 1)
#define POOL_CURSOR_NUMBERS	(~0ULL >> REGION_CURSOR_NUMBER_SHIFT)
/* Each reader's bits change twice, so a swap that fails more often is being tampered with. */
#define POOL_SHARE_TRIES	(2 * REGION_POOL_MAX_READERS + 1)

_Static_assert(REGION_POOL_MAX_DEPTH < REGION_RING_SIZE, "a frame is dropped before its entry");
_Static_assert(REGION_POOL_MAX_BUFFERS - 1 <= POOL_RING_INDEX, "an entry has room for any index");

static __u64 *ring_entry(const struct region_pool_view *view, __u64 number)
{
	return &view->stream->ring[number % REGION_RING_SIZE];
}

static __u64 ring_lap(__u64 number)
{
	return (number / REGION_RING_SIZE + 1) << REGION_RING_LAP_SHIFT;
}

static bool ring_has(__u64 entry, __u64 number)
{
	return (entry & ~POOL_RING_INDEX) == ring_lap(number);
}

/* Is @entry still that of the lap before frame @number?  A zeroed one precedes the first lap. */
static bool ring_awaits(__u64 entry, __u64 number)
{
	return ring_has(entry + (1ULL << REGION_RING_LAP_SHIFT), number);
}

/* Find the buffer that frame @number was published in, if the ring still knows. */
static bool ring_find(const struct region_pool_view *view, __u64 number, unsigned long *index)
{
	__u64 entry = pool_load64(ring_entry(view, number));
	unsigned long found = entry & POOL_RING_INDEX, count = region_view_count(view);

	if (!ring_has(entry, number) || found >= count)
		return false;
	*index = pool_nospec(found, count);
	return true;
}

static __u32 shares_number(__u64 shares)
{
	return shares >> REGION_SHARES_NUMBER_SHIFT;
}

static __u32 shares_taken(__u32 unread)
{
	return unread << REGION_POOL_MAX_READERS;
}

/* The low bits of the number of the last frame in a buffer. */
static __u32 frame_number(const struct region_pool_view *view, unsigned long index)
{
	return shares_number(pool_load64(&view->records[index].shares));
}

/*
 * Free a buffer if it is spent.  A published slot gains no shares, so an empty
 * word that is read after the slot is final, unless the buffer has been freed
 * since.  That raised the generation, and fails the swap.
 */
static int frame_free_if_spent(const struct region_pool_view *view, unsigned long index)
{
	__u64 *word = &view->slots[index].state;
	__u64 state = pool_load64(word);

	if ((state & POOL_KIND_AND_HOLDER) != POOL_PUBLISHED ||
	    pool_load64(&view->records[index].shares) & POOL_SHARES ||
	    !pool_cas64(word, state, region_state_freed(state) | view->member))
		return 0;
	/* That was the first step of a put by this member. */
	return region_view_push_or_keep(view, index);
}

/*
 * If a buffer still has frame @number and any of the shares @old, replace those
 * with @new.  Returns 1 if so, 0 if not, or an error.
 */
static int frame_swap_shares(const struct region_pool_view *view, unsigned long index,
			     __u32 number, __u32 old, __u32 new)
{
	__u64 *word = &view->records[index].shares;
	unsigned int tries;

	for (tries = 0; tries < POOL_SHARE_TRIES; tries++) {
		__u64 shares = pool_load64(word), left = (shares & ~(__u64)old) | new;

		if (shares_number(shares) != number || !(shares & old))
			return 0;
		if (pool_cas64(word, shares, left))
			return left & POOL_SHARES ? 1 : frame_free_if_spent(view, index) ?: 1;
	}
	return -EUCLEAN;
}

/* Take frame @number away from those of @readers that have not read it. */
static int frame_drop(const struct region_pool_view *view, __u64 number, __u32 readers)
{
	unsigned long index;
	int ret;

	if (!readers || !ring_find(view, number, &index))
		return 0;
	ret = frame_swap_shares(view, index, number, readers, 0);
	return ret < 0 ? ret : 0;
}

/*
 * Finish publishing frame @number, which is in the ring and was meant for no more
 * than @addressed.  The next frame cannot be entered until somebody has done this.
 *
 * A reader that leaves lowers its bit and then looks at the shares; a publisher
 * writes the shares and then looks here at the bits.  One of them drops the share.
 */
static int stream_finish(const struct region_pool_view *view, __u64 number, __u32 addressed)
{
	struct region_pool_stream *stream = view->stream;
	__u32 readers = pool_load32(&stream->readers) & REGION_SHARES_UNREAD;
	int err = frame_drop(view, number, addressed & ~readers);

	for (; readers; readers &= readers - 1) {
		unsigned int seat = __builtin_ctz(readers);
		__u32 depth = region_terms_depth(pool_load32(&stream->terms[seat]));

		if (number >= depth)
			err = frame_drop(view, number - depth, 1U << seat) ?: err;
	}
	(void)pool_cas64(&stream->published, number, number + 1);
	return err;
}

/* Enter a buffer in the ring as the next frame, and finish that.  An error means it is not in. */
static int stream_enter(const struct region_pool_view *view, unsigned long index)
{
	struct region_pool_stream *stream = view->stream;
	unsigned int tries;

	for (tries = 0; tries < view->max_tries; tries++) {
		__u64 number = pool_load64(&stream->published);
		__u64 entry = pool_load64(ring_entry(view, number));
		__u32 readers;

		if (ring_has(entry, number)) {
			int err = stream_finish(view, number, REGION_SHARES_UNREAD);

			if (err)
				return err;
			continue;
		}
		if (!ring_awaits(entry, number)) {
			/* Others have gone a whole lap since we read the number, or it is wrong. */
			if (pool_load64(&stream->published) == number)
				return -EUCLEAN;
			continue;
		}

		/* No entry leads to this buffer with this number yet, so nobody can take it. */
		readers = pool_load32(&stream->readers) & REGION_SHARES_UNREAD;
		pool_store64(&view->records[index].shares,
			     number << REGION_SHARES_NUMBER_SHIFT | readers);
		if (pool_cas64(ring_entry(view, number), entry, ring_lap(number) | index)) {
			stream_finish(view, number, readers);
			return 0;
		}
	}
	return -EBUSY;
}

/*
 * Leave a slot in @state to the readers.  We change the slot and then look at the
 * shares; the last reader does the reverse.  One of us finds the buffer spent.
 */
static int frame_hand_over(const struct region_pool_view *view, unsigned long index, __u64 state)
{
	(void)pool_cas64(&view->slots[index].state, state, state & ~(__u64)REGION_SLOT_HOLDER);
	return frame_free_if_spent(view, index);
}

int region_view_publish(const struct region_pool_view *view, const void *buffer,
			const struct region_pool_frame *frame)
{
	const struct region_pool_frame whole = { .length = view->buffer_size };
	unsigned long index = region_view_index(view, buffer);
	struct region_pool_record *record;
	__u64 state, held;
	int err;

	if (!view->stream)
		return -EOPNOTSUPP;
	err = region_view_own_state(view, index, &state);
	if (err)
		return err;
	if (!frame)
		frame = &whole;
	if (frame->length > view->buffer_size)
		return -ERANGE;
	/* Withdraw an offer, if the adopter is not quicker. */
	held = (state & ~POOL_KIND_AND_HOLDER) | view->held;
	if (state != held && !pool_cas64(&view->slots[index].state, state, held))
		return -EALREADY;

	record = &view->records[index];
	record->length = frame->length;
	record->timestamp = frame->timestamp;
	record->sequence = frame->sequence;
	memcpy(record->user, frame->user, sizeof(record->user));
	err = stream_enter(view, index);
	if (err) {
		pool_store64(&record->shares, 0);
		return err;
	}

	/* The frame is out.  A buffer that cannot be freed now returns when we leave. */
	frame_hand_over(view, index, held);
	if (pool_load32(&view->stream->waiting) & REGION_POOL_AWAITED)
		region_view_wake_readers(view);
	return 0;
}

/* Sleepers go by this, so an entry that makes no sense means yes. */
bool region_view_has_frame(const struct region_pool_view *view)
{
	__u64 next = pool_load64(&view->seat->cursor) >> REGION_CURSOR_NUMBER_SHIFT;

	return !ring_awaits(pool_load64(ring_entry(view, next)), next);
}

#ifndef __KERNEL__
/*
 * Move the reader's cursor past one frame, and count that frame as held.  It is
 * the next frame or, if @keep is not zero, no older than the last @keep.  Threads
 * that share the reader thus never go for the same one.  -EBUSY asks for another try.
 */
static int reader_claim(const struct region_pool_view *view, __u32 keep, __u64 *number)
{
	__u64 cursor = pool_load64(&view->seat->cursor);
	__u64 next = cursor >> REGION_CURSOR_NUMBER_SHIFT, skipped = 0, back;
	__u64 entry = pool_load64(ring_entry(view, next));

	if (ring_awaits(entry, next))
		return -EAGAIN;
	if ((cursor & REGION_CURSOR_HELD) >= view->hold)
		return -ENOBUFS;
	if (!keep && !ring_has(entry, next))
		keep = view->depth;
	/* Publishers write this line for every frame, so a reader that keeps up avoids it. */
	if (keep) {
		__u64 published = pool_load64(&view->stream->published);

		if (published > POOL_CURSOR_NUMBERS)
			return -EUCLEAN;
		if (published > next + keep)
			skipped = published - keep - next;
		else if (!ring_has(entry, next))
			return -EUCLEAN;
	}
	/* A cursor that wrapped would be far behind again, and skip round for ever. */
	if (next + skipped == POOL_CURSOR_NUMBERS)
		return -EUCLEAN;
	if (!pool_cas64(&view->seat->cursor, cursor,
			cursor + ((skipped + 1) << REGION_CURSOR_NUMBER_SHIFT) + 1))
		return -EBUSY;

	*number = next + skipped;
	if (skipped)
		pool_fetch_add64(&view->seat->missed, skipped);
	/* Publishers have dropped whatever is older than the depth. */
	for (back = 1; back <= skipped && back <= view->depth - keep; back++)
		frame_drop(view, *number - back, view->unread);
	return 0;
}

/* The misses that the reader has not been told of.  If two threads ask at once, one is told. */
static __u64 reader_news(struct region_pool_seat *seat)
{
	__u64 told = pool_load64(&seat->told), missed = pool_load64(&seat->missed);

	return missed != told && pool_cas64(&seat->told, told, missed) ? missed - told : 0;
}

static void frame_describe(const struct region_pool_record *record, struct region_pool_frame *frame)
{
	frame->length = record->length;
	frame->timestamp = record->timestamp;
	frame->sequence = record->sequence;
	memcpy(frame->user, record->user, sizeof(frame->user));
}

int region_view_take(const struct region_pool_view *view, bool latest, void **buffer,
		     struct region_pool_frame *frame)
{
	__u32 keep = latest ? 1 : 0;
	unsigned int tries;

	if (!view->seat)
		return -EPERM;
	for (tries = 0; tries < view->max_tries; tries++) {
		unsigned long index;
		__u64 number;
		int ret = reader_claim(view, keep, &number);

		if (ret == -EBUSY)
			continue;
		if (ret)
			return ret;

		if (ring_find(view, number, &index) &&
		    frame_swap_shares(view, index, number, view->unread,
				      shares_taken(view->unread)) > 0) {
			*buffer = region_view_buffer(view, index);
			if (frame) {
				frame_describe(&view->records[index], frame);
				frame->number = number;
				frame->missed = reader_news(view->seat);
			}
			return 0;
		}

		/* It has been dropped.  Pass over any others that have, in one step. */
		pool_fetch_add64(&view->seat->missed, 1);
		pool_fetch_add64(&view->seat->cursor, -1);
		keep = latest ? 1 : view->depth;
	}
	return -EBUSY;
}

/* A reader's put.  The frame counts as held until its buffer is on the free list. */
int region_view_release(const struct region_pool_view *view, unsigned long index)
{
	int ret;

	if (index >= region_view_count(view))
		return -ENXIO;
	ret = frame_swap_shares(view, index, frame_number(view, index),
				shares_taken(view->unread), 0);
	if (!ret)
		return -EALREADY;
	pool_fetch_add64(&view->seat->cursor, -1);
	return ret < 0 ? ret : 0;
}
#endif /* No driver is a reader. */

/* Drop all the shares of a reader whose bit has been lowered in the stream. */
int region_view_drop_shares(const struct region_pool_view *view)
{
	__u32 count = region_view_count(view), index;

	for (index = 0; index < count && pool_load64(&view->slots[index].state); index++) {
		int ret = frame_swap_shares(view, index, frame_number(view, index),
					    view->unread | shares_taken(view->unread), 0);

		if (ret < 0)
			return ret;
		pool_breathe(index);
	}
	return 0;
}

/*
 * Settle a buffer that a dead member held.  If it has shares, the member died
 * publishing it.  Without an entry in the ring, it either never got one or has
 * been dropped by now, so nobody is going to take it.
 */
static int frame_settle(const struct region_pool_view *view, unsigned long index, __u64 state)
{
	__u64 shares = pool_load64(&view->records[index].shares);
	__u64 published = pool_load64(&view->stream->published);
	/* The latest number with these low bits, the one being published included. */
	__u64 number = published - (__u32)(published - shares_number(shares));
	unsigned long entered;

	if (!(shares & POOL_SHARES))
		return 0;
	if (!ring_find(view, number, &entered) || entered != index) {
		int ret = frame_swap_shares(view, index, number, REGION_SHARES_UNREAD, 0);

		if (ret < 0)
			return ret;
	}
	return frame_hand_over(view, index, state);
}

/* Complete whatever a dead member was doing to frames. */
int region_view_settle_frames(const struct region_pool_view *view)
{
	__u64 number = pool_load64(&view->stream->published);
	__u32 count = region_view_count(view), index;
	int err = 0;

	if (ring_has(pool_load64(ring_entry(view, number)), number))
		err = stream_finish(view, number, REGION_SHARES_UNREAD);

	for (index = 0; index < count && !err; index++) {
		__u64 state = pool_load64(&view->slots[index].state);

		if (!state)
			break;
		if ((state & POOL_KIND_AND_HOLDER) == view->held)
			err = frame_settle(view, index, state);
		else
			err = frame_free_if_spent(view, index);
		pool_breathe(index);
	}
	return err;
}
