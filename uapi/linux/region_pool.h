/* SPDX-License-Identifier: (GPL-2.0-only WITH Linux-syscall-note) OR MIT */
/*
 * The memory layout of a pool, which its members share.
 *
 *	+--------+------------------+---------+----------+----------+----
 *	| header | max_count slots  | padding | buffer 0 | buffer 1 | ...
 *	+--------+------------------+---------+----------+----------+----
 *	0        192                          buffers_offset
 *
 * Version 2 is a pool with readers.  It has a stream and a record for each slot
 * after the slots, from the next multiple of 64 bytes:
 *
 *	+--------+-------+--------+-------------------+---------+----------+----
 *	| header | slots | stream | max_count records | padding | buffer 0 | ...
 *	+--------+-------+--------+-------------------+---------+----------+----
 *
 * A pool holds no pointers, is in the machine's byte order, and is the same
 * for 32- and 64-bit members.  docs/pools.md gives the rules for changing it.
 */
#ifndef _UAPI_LINUX_REGION_POOL_H
#define _UAPI_LINUX_REGION_POOL_H

#include <linux/region.h>
#include <linux/types.h>

#define REGION_POOL_MAGIC		0x6c6f6f70U
#define REGION_POOL_VERSION		1U
#define REGION_POOL_VERSION_READERS	2U

/* In @flags. The module numbers the pool's members: it is joined, not attached. */
#define REGION_POOL_MANAGED		(1U << 0)

/* In @waiting. The next put must wake the sleepers. */
#define REGION_POOL_AWAITED		(1U << 0)

/*
 * A slot's state word.
 *
 * HOLDER: a member number.  In a free slot it names the member whose put may
 *	not have reached the free list yet, or is zero.  A slot that is held by
 *	zero has been published, and belongs to the readers in its record.
 * LAP: flips each time the buffer becomes free.
 * KIND: free, held, offered as a token, or lying in its holder's cache.
 * GENERATION: rises with each put and each offer.
 */
#define REGION_SLOT_HOLDER		0x0ffU
#define REGION_SLOT_LAP			0x100U
#define REGION_SLOT_KIND		0x600U
#define REGION_SLOT_FREE		0x000U
#define REGION_SLOT_HELD		0x200U
#define REGION_SLOT_OFFERED		0x400U
#define REGION_SLOT_CACHED		0x600U
#define REGION_SLOT_GENERATION_SHIFT	16

/**
 * struct region_pool_slot - what a pool knows about one buffer
 * @state: REGION_SLOT_* fields
 * @next: the index of the next free buffer, less this one's, less one
 * @rank: this buffer's index, less the number of buffers that are off the free
 *	list while this one is its first
 *
 * @next and @rank wrap modulo 2^32.  They are relative so that zeroed slots are
 * a free list in ascending order, which never has to be built or extended.
 */
struct region_pool_slot {
	__aligned_u64 state;
	__u32 next;
	__u32 rank;
};

/*
 * The head word.
 *
 * INDEX: a buffer.  If TAKER is zero, it is the first of the free list.
 * TAKER: the member that has just taken that buffer; the list then begins at
 *	the buffer's successor.
 * LAP: the taken buffer's REGION_SLOT_LAP when it was taken.
 * TAG: rises with every change of the word.
 */
#define REGION_HEAD_TAKER		0x00000000ffULL
#define REGION_HEAD_LAP			0x0000000100ULL
#define REGION_HEAD_TAG			0xfffffffe00ULL
#define REGION_HEAD_INDEX_SHIFT		40

/**
 * struct region_pool_header - the start of a pool
 * @magic: REGION_POOL_MAGIC, written last
 * @version: REGION_POOL_VERSION_READERS if @flags has REGION_POOL_READERS, and
 *	otherwise REGION_POOL_VERSION; a member refuses any other
 * @flags: REGION_POOL_MANAGED and REGION_POOL_READERS
 * @align: the alignment of every buffer
 * @buffer_size: bytes in a buffer, a multiple of @align
 * @buffers_offset: bytes from this header to buffer 0
 * @count: buffers that exist now; it only rises
 * @max_count: the number of slots, and so the most that @count may become.  In a
 *	managed pool the last few may be padding, which the module keeps it out of.
 * @salt: mixed into tokens, so that another pool's are refused
 * @reserved0: zero
 * @head: REGION_HEAD_* fields
 * @waiting: has REGION_POOL_AWAITED if the next put must wake sleepers; the
 *	other bits count wake-ups
 * @reserved1: zero
 * @failed_gets: calls that found no buffer
 * @reserved2: zero
 *
 * The three groups are 64 bytes each, so that neither readers of the geometry
 * nor members spinning on an empty pool take the head's cache line away.
 */
struct region_pool_header {
	__u32 magic;
	__u32 version;
	__u32 flags;
	__u32 align;
	__aligned_u64 buffer_size;
	__aligned_u64 buffers_offset;
	__u32 count;
	__u32 max_count;
	__aligned_u64 salt;
	__u32 reserved0[4];

	__aligned_u64 head;
	__u32 waiting;
	__u32 reserved1[13];

	__aligned_u64 failed_gets;
	__u32 reserved2[14];
};

/*
 * A record's shares word.  The reader in seat n has bit n of the first two fields.
 *
 * UNREAD: the readers that may still take the frame.
 * TAKEN: those that have taken it, and not yet put it.
 * NUMBER: the low bits of the frame's number.
 */
#define REGION_SHARES_UNREAD		0x0000ffffULL
#define REGION_SHARES_TAKEN		0xffff0000ULL
#define REGION_SHARES_NUMBER_SHIFT	32

/**
 * struct region_pool_record - the frame that was last published in one buffer
 * @shares: REGION_SHARES_* fields
 * @length: as in &struct region_pool_frame
 * @timestamp: likewise
 * @sequence: likewise
 * @user: likewise
 * @reserved: zero
 */
struct region_pool_record {
	__aligned_u64 shares;
	__aligned_u64 length;
	__aligned_u64 timestamp;
	__aligned_u64 sequence;
	__aligned_u64 user[3];
	__aligned_u64 reserved;
};

/* A seat's cursor is the number of its next frame, above a count of the frames it holds. */
#define REGION_CURSOR_HELD		0xffU
#define REGION_CURSOR_NUMBER_SHIFT	8

/**
 * struct region_pool_seat - one reader's progress, which only that reader writes
 * @cursor: REGION_CURSOR_* fields
 * @missed: the frames before the cursor that it did not get
 * @told: how many of those have been reported with a frame
 * @reserved: zero
 */
struct region_pool_seat {
	__aligned_u64 cursor;
	__aligned_u64 missed;
	__aligned_u64 told;
	__aligned_u64 reserved[5];
};

/* A seat's terms are three bytes: a member number, its depth and its hold.  Zero is vacant. */
#define REGION_TERMS_MEMBER		0xffU
#define REGION_TERMS_DEPTH_SHIFT	8
#define REGION_TERMS_HOLD_SHIFT		16

/*
 * Frame n is entered at n % REGION_RING_SIZE in the ring.  An entry is a lap,
 * which is n / REGION_RING_SIZE + 1, above the index of the frame's buffer.
 */
#define REGION_RING_SIZE		256U
#define REGION_RING_LAP_SHIFT		24

/**
 * struct region_pool_stream - the order of a pool's frames, and its readers
 * @readers: a bit for each seat that new frames are for
 * @waiting: as in the header, for readers who sleep until a frame is published
 * @reserved0: zero
 * @terms: REGION_TERMS_* fields, by seat
 * @published: the number of frames.  The ring may have one more, whose
 *	publisher has not finished.
 * @reserved1: zero
 * @seats: the readers' progress
 * @ring: the latest frames
 */
struct region_pool_stream {
	__u32 readers;
	__u32 waiting;
	__u32 reserved0[14];

	__u32 terms[REGION_POOL_MAX_READERS];

	__aligned_u64 published;
	__u32 reserved1[14];

	struct region_pool_seat seats[REGION_POOL_MAX_READERS];
	__aligned_u64 ring[REGION_RING_SIZE];
};

#endif /* _UAPI_LINUX_REGION_POOL_H */
