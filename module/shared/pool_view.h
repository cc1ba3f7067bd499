/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/*
 * The pool algorithm: a stack of slots whose every change is one
 * compare-and-swap of the head word.
 *
 * A get swaps in a head that names the buffer and its taker, and then stamps
 * the taker into the slot.  Nobody moves the head again until that stamp is
 * there; whoever finds it missing writes it.  So a taken buffer always has a
 * holder on record.
 *
 * A put marks the slot free, leaving its own number in it, and then swaps the
 * slot in as the head.  A member that dies in between leaves a free slot with
 * its number that is not on the list, which is what reclaim looks for.
 *
 * Nothing read from the pool is trusted: an index is compared with the view's
 * own limits before it is used.
 *
 * This header has the first attempt at a get and at a put, to be inlined.
 * Whatever has to retry, or to explain a failure, is in pool_list.c.
 * pool_frames.c adds publishing and reading to this.
 */
#ifndef REGION_POOL_VIEW_H
#define REGION_POOL_VIEW_H

#include "pool_env.h"

#define POOL_GENERATION		(1ULL << REGION_SLOT_GENERATION_SHIFT)
#define POOL_TAG_STEP		(REGION_HEAD_TAG & -REGION_HEAD_TAG)
#define POOL_INDEX_BITS		(64 - REGION_HEAD_INDEX_SHIFT)
/* The part of the head word that tells of a get. */
#define POOL_TAKING		(REGION_HEAD_TAKER | REGION_HEAD_LAP)
/* The part of a state word that says who has the buffer, and how. */
#define POOL_KIND_AND_HOLDER		((__u64)(REGION_SLOT_KIND | REGION_SLOT_HOLDER))
/* The number that all users of a pool without the module share. */
#define POOL_SOLE_MEMBER	1U
#define POOL_YIELD_EVERY	4096U

_Static_assert(REGION_SLOT_HOLDER == REGION_HEAD_TAKER && REGION_SLOT_LAP == REGION_HEAD_LAP &&
	       REGION_SLOT_HELD == POOL_TAG_STEP, "a get adds its stamp to the head word");

/**
 * struct region_pool_shape - a checked geometry
 * @buffer_size: bytes in a buffer, a multiple of @align
 * @buffers_offset: bytes from the header to buffer 0
 * @flags: the header's
 * @align: the alignment of the buffers
 * @count: buffers at first
 * @max_count: buffers at most; the bytes for that many fit in a long
 * @slots: the slots to lay out, which the header gives as its maximum; at least @max_count
 */
struct region_pool_shape {
	unsigned long buffer_size;
	unsigned long buffers_offset;
	__u32 flags;
	__u32 align;
	__u32 count;
	__u32 max_count;
	__u32 slots;
};

/**
 * struct region_pool_view - one member's private picture of a pool
 * @header: the pool
 * @slots: its slots
 * @buffers: its buffer 0
 * @count: where to read how many buffers exist: the header in userspace, and
 *	memory of its own in the kernel
 * @buffer_size: bytes in a buffer
 * @inverse: the inverse of @buffer_size's odd factor, modulo the word size
 * @shift: the number of trailing zeros of @buffer_size
 * @max_tries: how often to attempt a change of the head word
 * @max_count: the number of slots
 * @member: this member's number
 * @held: the kind and holder of a buffer that this member holds
 * @salt: the header's, as first seen
 * @seat: this member's if it is a reader, or else NULL
 * @stream: the pool's if it is a pool with readers, or else NULL
 * @records: those that follow @stream
 * @unread: a reader's bit in REGION_SHARES_UNREAD
 * @depth: a reader's depth
 * @hold: the most frames that a reader may have taken
 *
 * A view does not change while it is in use, so threads may share it.
 */
struct region_pool_view {
	struct region_pool_header *header;
	struct region_pool_slot *slots;
	char *buffers;
	const __u32 *count;
	unsigned long buffer_size;
	unsigned long inverse;
	unsigned int shift;
	unsigned int max_tries;
	unsigned long max_count;
	__u64 member;
	__u64 held;
	__u64 salt;
	struct region_pool_seat *seat;
	struct region_pool_stream *stream;
	struct region_pool_record *records;
	__u32 unread;
	__u32 depth;
	__u32 hold;
};

#ifndef __KERNEL__
#pragma GCC visibility push(hidden)
#endif

/* pool_shape.c */
int region_shape_from_config(struct region_pool_shape *shape,
			     const struct region_pool_config *config);
int region_shape_from_memory(struct region_pool_shape *shape,
			     const struct region_pool_config *config, void **memory, size_t length);
int region_shape_from_header(struct region_pool_shape *shape, const void *memory, size_t length,
			     __u32 flags);
long region_shape_bytes_anywhere(const struct region_pool_config *config);
void region_shape_manage(struct region_pool_shape *shape);
void region_shape_format(const struct region_pool_shape *shape, void *memory, __u64 salt);
void region_view_init(struct region_pool_view *view, const struct region_pool_shape *shape,
		      void *memory, unsigned int member);

/* pool_list.c */
int region_view_read_head(const struct region_pool_view *view, __u64 *head, unsigned long *first);
int region_view_push(const struct region_pool_view *view, __u32 index);
int region_view_get_slow(const struct region_pool_view *view, void **buffer);
int region_view_finish_get(const struct region_pool_view *view, void **buffer, int err);
int region_view_own_state(const struct region_pool_view *view, unsigned long index, __u64 *state);
int region_view_push_or_keep(const struct region_pool_view *view, unsigned long index);
int region_view_put_slow(const struct region_pool_view *view, unsigned long index);
int region_view_finish_put(const struct region_pool_view *view, unsigned long index);
int region_view_get_bulk(const struct region_pool_view *view, void **buffers, unsigned int count);
int region_view_put_bulk(const struct region_pool_view *view, void *const *buffers,
			 unsigned int count);
int region_view_offer(const struct region_pool_view *view, void *buffer, __u64 *token);
int region_view_adopt(const struct region_pool_view *view, __u64 token, void **buffer);
__u32 region_view_available(const struct region_pool_view *view);
bool region_view_has_free(const struct region_pool_view *view);

/* pool_frames.c */
int region_view_publish(const struct region_pool_view *view, const void *buffer,
			const struct region_pool_frame *frame);
int region_view_take(const struct region_pool_view *view, bool latest, void **buffer,
		     struct region_pool_frame *frame);
int region_view_release(const struct region_pool_view *view, unsigned long index);
bool region_view_has_frame(const struct region_pool_view *view);
int region_view_drop_shares(const struct region_pool_view *view);
int region_view_settle_frames(const struct region_pool_view *view);

/* pool_seats.c */
void region_view_sit(struct region_pool_view *view, unsigned int seat, __u32 terms);
int region_view_subscribe(struct region_pool_view *view,
			  const struct region_pool_reader_config *config);
int region_view_unsubscribe(struct region_pool_view *view);
void region_view_describe_reader(const struct region_pool_view *view,
				 struct region_pool_member *member);

/* pool_reclaim.c */
int region_view_reclaim(struct region_pool_view *view, __u32 *returned);
void region_view_stats(const struct region_pool_view *view, struct region_pool_stats *stats);
void region_view_census(const struct region_pool_view *view, struct region_pool_member *members,
			unsigned int count);

/* The module and the library supply these.  They wake sleepers, and the first returns 0. */
int region_view_wake(const struct region_pool_view *view);
void region_view_wake_readers(const struct region_pool_view *view);

#ifndef __KERNEL__
#pragma GCC visibility pop
#endif

static inline unsigned long region_shape_bytes(const struct region_pool_shape *shape, __u32 count)
{
	return shape->buffers_offset + count * shape->buffer_size;
}

static inline __u32 region_layout_version(__u32 flags)
{
	return flags & REGION_POOL_READERS ? REGION_POOL_VERSION_READERS : REGION_POOL_VERSION;
}

/* Call this at each step of a pass over the slots. */
static inline void pool_breathe(__u32 step)
{
	if (step % POOL_YIELD_EVERY == POOL_YIELD_EVERY - 1)
		pool_yield();
}

static inline __u32 region_terms_depth(__u32 terms)
{
	return (__u8)(terms >> REGION_TERMS_DEPTH_SHIFT);
}

static inline __u32 region_terms_hold(__u32 terms)
{
	return (__u8)(terms >> REGION_TERMS_HOLD_SHIFT);
}

static inline void region_view_assign(struct region_pool_view *view, unsigned int member)
{
	view->member = member;
	view->held = REGION_SLOT_HELD | member;
}

static inline __u32 region_view_count(const struct region_pool_view *view)
{
	__u32 count = pool_load32(view->count);

	return POOL_COUNT_IS_OURS || count < view->max_count ? count : view->max_count;
}

static inline void *region_view_buffer(const struct region_pool_view *view, unsigned long index)
{
	return view->buffers + index * view->buffer_size;
}

/*
 * Exact division without dividing.  Multiplying by the inverse and rotating
 * permutes the words, and takes the multiples of the buffer size to their
 * quotients.  Every other offset must therefore land above all of those, and
 * one comparison refuses foreign and interior addresses alike.
 */
static inline unsigned long region_view_index(const struct region_pool_view *view,
					      const void *buffer)
{
	unsigned long scaled = ((uintptr_t)buffer - (uintptr_t)view->buffers) * view->inverse;

	return scaled >> view->shift | scaled << (-view->shift & (8 * sizeof(scaled) - 1));
}

static inline unsigned long region_head_index(__u64 head)
{
	return head >> REGION_HEAD_INDEX_SHIFT;
}

/* A head word: @index, above as much of @rest as fits.  The tag thus wraps by itself. */
static inline __u64 region_head_make(__u64 index, __u64 rest)
{
	__u64 turned = rest << POOL_INDEX_BITS | index;

	return turned >> POOL_INDEX_BITS | turned << REGION_HEAD_INDEX_SHIFT;
}

static inline bool region_state_is_free(__u64 state)
{
	return (state & REGION_SLOT_KIND) == REGION_SLOT_FREE;
}

/*
 * Is the stamp of the get in @head still missing from @state?  A slot can look
 * free under such a head for two reasons: its taker has not stamped it yet, or
 * has used it and is already putting it back.  Each put flips the slot's lap
 * bit, and the head has a copy from the time of the get, so that tells which.
 */
static inline bool region_head_unstamped(__u64 head, __u64 state)
{
	return region_state_is_free(state) && !((state ^ head) & REGION_SLOT_LAP);
}

/* The state in which the holder of a buffer leaves it for the free list. */
static inline __u64 region_state_freed(__u64 state)
{
	return ((state & ~(__u64)REGION_SLOT_KIND) ^ REGION_SLOT_LAP) + POOL_GENERATION;
}

static inline __u32 region_view_next(const struct region_pool_view *view, __u32 index)
{
	return index + 1 + pool_load32(&view->slots[index].next);
}

/* The compiler rereads the view after each barrier, so the fast paths keep one pointer. */
static inline struct region_pool_header *region_slots_header(struct region_pool_slot *slots)
{
	return (struct region_pool_header *)slots - 1;
}

/*
 * Find the first free buffer under @head and, if @rank is not NULL, the rank
 * that it has as the first.  Fails if @head is out of range or waiting for a
 * stamp.  The answers are only good if the head word still equals @head afterwards.
 */
static __always_inline bool region_view_peek(const struct region_pool_view *view,
					     struct region_pool_slot *slots, __u64 head,
					     unsigned long *first, __u32 *rank)
{
	unsigned long index = region_head_index(head);
	struct region_pool_slot *slot;
	__u32 next;

	if (unlikely(index >= view->max_count))
		return false;
	if (!(head & REGION_HEAD_TAKER)) {
		*first = index;
		if (rank)
			*rank = pool_load32(&slots[index].rank);
		return true;
	}

	/* The link that is read here becomes an index in its turn. */
	slot = &slots[pool_nospec(index, view->max_count)];
	/* The first test is cheaper, and nearly always enough. */
	if (unlikely(region_state_is_free(pool_load64(&slot->state))) &&
	    region_head_unstamped(head, pool_load64(&slot->state)))
		return false;
	next = pool_load32(&slot->next);
	*first = (__u32)(index + 1 + next);
	if (rank)
		*rank = pool_load32(&slot->rank) + next;
	return true;
}

/* Take buffer @first, which exists, if the head word still equals @head. */
static __always_inline bool region_view_try_pop(const struct region_pool_view *view,
						struct region_pool_slot *slots, __u64 head,
						unsigned long first)
{
	__u64 stamp = pool_load64(&slots[first].state);

	if (unlikely(!region_state_is_free(stamp)))
		return false;
	stamp = (stamp & ~(__u64)REGION_SLOT_HOLDER) | view->held;
	/* The stamp's low bits are the taker and the lap, and its HELD steps the tag. */
	if (unlikely(!pool_cas64(&region_slots_header(slots)->head, head,
				 region_head_make(first, (head & ~POOL_TAKING) + (__u16)stamp))))
		return false;
	/* A helper can only have written the same, and the buffer is ours until we return. */
	pool_store64(&slots[first].state, stamp);
	return true;
}

/* One attempt to put buffer @index, which is marked free, at the front of the list. */
static __always_inline bool region_view_try_push(const struct region_pool_view *view,
						 struct region_pool_slot *slots,
						 unsigned long index)
{
	__u64 *word = &region_slots_header(slots)->head;
	__u64 head = pool_load64(word);
	unsigned long first;
	__u32 rank, next;

	/* If the head still names it as taken, its link is right, and others rely on that. */
	if (likely(!(head & REGION_HEAD_TAKER)) || region_head_index(head) != index) {
		if (unlikely(!region_view_peek(view, slots, head, &first, &rank)))
			return false;
		next = first - index - 1;
		pool_store32(&slots[index].next, next);
		pool_store32(&slots[index].rank, rank - next);
	}
	return pool_cas64(word, head,
			  region_head_make(index, (head & ~POOL_TAKING) + POOL_TAG_STEP));
}

/*
 * One attempt at a get.  -EAGAIN and -EBUSY are only guesses, that the pool is
 * empty or that a race was lost; region_view_get_slow() has the answer.
 */
static __always_inline int region_view_try_get(const struct region_pool_view *view, void **buffer)
{
	struct region_pool_slot *slots = view->slots;
	__u64 head = pool_load64(&region_slots_header(slots)->head);
	unsigned long first;

	if (POOL_CALLERS_READ && unlikely(view->seat))
		return -EPERM;
	if (unlikely(!region_view_peek(view, slots, head, &first, NULL)))
		return -EBUSY;
	if (unlikely(first >= region_view_count(view)))
		return -EAGAIN;
	if (unlikely(!region_view_try_pop(view, slots, head, first)))
		return -EBUSY;
	*buffer = region_view_buffer(view, first);
	return 0;
}

static __always_inline int region_view_get(const struct region_pool_view *view, void **buffer)
{
	int err = region_view_try_get(view, buffer);

	return likely(!err) ? 0 : region_view_finish_get(view, buffer, err);
}

/* A reader sleeps until there is a frame, and any other member until a buffer is free. */
static inline __u32 *region_view_flag(const struct region_pool_view *view)
{
	return view->seat ? &view->stream->waiting : &view->header->waiting;
}

static inline bool region_view_ready(const struct region_pool_view *view)
{
	return view->seat ? region_view_has_frame(view) : region_view_has_free(view);
}

/*
 * A sleeper raises the flag and then looks at the head; a put swaps the head
 * and then looks at the flag.  One of them sees the other.  Readers and
 * publishers do the same with the ring.  Returns the word as the sleeper left it.
 */
static inline __u32 region_view_await(const struct region_pool_view *view)
{
	return pool_fetch_or32(region_view_flag(view), REGION_POOL_AWAITED) | REGION_POOL_AWAITED;
}

static inline bool region_header_awaited(const struct region_pool_header *header)
{
	return unlikely(pool_load32(&header->waiting) & REGION_POOL_AWAITED);
}

static __always_inline int region_view_put(const struct region_pool_view *view, const void *buffer)
{
	unsigned long index = region_view_index(view, buffer);
	struct region_pool_slot *slots = view->slots;
	__u64 state;

	if (unlikely(index >= view->max_count))
		return -ENXIO;
	if (POOL_CALLERS_READ && unlikely(view->seat))
		return region_view_release(view, index);
	/* The swap expects the buffer to be ours, and so checks that too. */
	state = (pool_load64(&slots[index].state) & ~POOL_KIND_AND_HOLDER) | view->held;
	if (unlikely(!pool_cas64(&slots[index].state, state,
				 (state + POOL_GENERATION) ^ (REGION_SLOT_HELD | REGION_SLOT_LAP))))
		return region_view_put_slow(view, index);
	if (unlikely(!region_view_try_push(view, slots, index)))
		return region_view_finish_put(view, index);
	return region_header_awaited(region_slots_header(slots)) ? region_view_wake(view) : 0;
}

/* Pass on the result of a get that is going back to its caller, counting failures. */
static inline int region_view_tally(const struct region_pool_view *view, int result)
{
	if (result == -EAGAIN || result == -ETIMEDOUT)
		pool_increment64(&view->header->failed_gets);
	return result;
}

#endif /* REGION_POOL_VIEW_H */
