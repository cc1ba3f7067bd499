// SPDX-License-Identifier: GPL-2.0-only OR MIT
/*
 * Readers joining and leaving.  A reader's seat gives it its bits in every
 * frame's shares, and a cursor.
 */
#include "pool_view.h"

/* Make @view that of the reader who has @seat on these @terms. */
void region_view_sit(struct region_pool_view *view, unsigned int seat, __u32 terms)
{
	view->seat = &view->stream->seats[seat];
	view->unread = 1U << seat;
	view->depth = region_terms_depth(terms);
	view->hold = region_terms_hold(terms);
}

/*
 * The buffers that the readers would keep if all stopped.  Unread frames are
 * always the latest, so readers have those in common; taken ones can all differ.
 */
static __u32 seats_demand(const struct region_pool_stream *stream)
{
	__u32 deepest = 0, held = 0;
	unsigned int seat;

	for (seat = 0; seat < REGION_POOL_MAX_READERS; seat++) {
		__u32 terms = pool_load32(&stream->terms[seat]);

		if (region_terms_depth(terms) > deepest)
			deepest = region_terms_depth(terms);
		held += region_terms_hold(terms);
	}
	return deepest + held;
}

/* Make a reader of a new member, which holds no buffers. */
int region_view_subscribe(struct region_pool_view *view,
			  const struct region_pool_reader_config *config)
{
	struct region_pool_stream *stream = view->stream;
	__u32 depth = config->depth ?: 1, hold = config->hold ?: 1, terms;
	unsigned int seat = 0;

	if (config->flags & ~REGION_POOL_READ_ONLY || config->reserved)
		return -EINVAL;
	if (!stream)
		return -EOPNOTSUPP;
	if (depth > REGION_POOL_MAX_DEPTH || hold > REGION_POOL_MAX_DEPTH)
		return -EOVERFLOW;

	terms = view->member | depth << REGION_TERMS_DEPTH_SHIFT | hold << REGION_TERMS_HOLD_SHIFT;
	while (!pool_cas32(&stream->terms[seat], 0, terms))
		if (++seat == REGION_POOL_MAX_READERS)
			return -EOVERFLOW;
	/* Of two that join at once, at least one counts the other. */
	if (seats_demand(stream) >= region_view_count(view)) {
		pool_store32(&stream->terms[seat], 0);
		return -ENOBUFS;
	}

	region_view_sit(view, seat, terms);
	pool_store64(&view->seat->missed, 0);
	pool_store64(&view->seat->told, 0);
	/* The cursor is set before the bit, so no frame that has the bit lies behind it. */
	pool_store64(&view->seat->cursor,
		     pool_load64(&stream->published) << REGION_CURSOR_NUMBER_SHIFT);
	pool_fetch_or32(&stream->readers, view->unread);
	return 0;
}

/* Drop a reader's shares and vacate its seat.  After -EBUSY it must be done again. */
int region_view_unsubscribe(struct region_pool_view *view)
{
	int err;

	pool_fetch_and32(&view->stream->readers, ~view->unread);
	err = region_view_drop_shares(view);
	if (err == -EBUSY)
		return err;
	pool_store32(&view->stream->terms[view->seat - view->stream->seats], 0);
	view->seat = NULL;
	return err;
}

/* Fill in what @member says of the reader whose view this is. */
void region_view_describe_reader(const struct region_pool_view *view,
				 struct region_pool_member *member)
{
	__u64 missed = pool_load64(&view->seat->missed);
	__u64 cursor = pool_load64(&view->seat->cursor);
	__u64 next = cursor >> REGION_CURSOR_NUMBER_SHIFT;
	__u64 published = pool_load64(&view->stream->published);
	__u64 behind = published > next ? published - next : 0;

	member->flags |= REGION_POOL_MEMBER_READER;
	member->depth = view->depth;
	member->hold = view->hold;
	member->held = cursor & REGION_CURSOR_HELD;
	member->backlog = behind < view->depth ? behind : view->depth;
	/* A reader counts a drop only when it gets there, and this one may be stopped. */
	member->dropped = missed + behind - member->backlog;
}
