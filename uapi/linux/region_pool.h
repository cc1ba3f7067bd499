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
 * for 32- and 64-bit members.  The comments at the end of this file give the
 * steps by which members change it.  You need them only to work on the pool
 * code, or to write another implementation.
 *
 * buffers_offset is the end of the slots, or of the records, rounded up to the
 * alignment.  In a region, version 2 rounds it up to a page as well, so that a
 * reader can map the buffers read-only.
 *
 * In a region, version 1 starts its buffers on a 128-byte line, so that a cache
 * sync of the first buffer cannot discard a change to the slots.  That padding is
 * made of spare slots, so older programs still accept it, and pools without it
 * still open.  It is left out if those slots would take the pool past 2^24
 * buffers, or past the 2 GiB that a 32-bit member can join.
 */
#ifndef _UAPI_LINUX_REGION_POOL_H
#define _UAPI_LINUX_REGION_POOL_H

#include <linux/region.h>
#include <linux/types.h>

#define REGION_POOL_MAGIC		0x6c6f6f70U
#define REGION_POOL_VERSION		1U
#define REGION_POOL_VERSION_READERS	2U

/*
 * In the header's @flags: the pool is in a region, and the module gives each member
 * a number.  Open it with region_pool_join(), not region_pool_attach().
 */
#define REGION_POOL_MANAGED		(1U << 0)

/* In the header's @waiting: a member sleeps until a buffer is free, so a put must wake it. */
#define REGION_POOL_AWAITED		(1U << 0)

/*
 * A slot's state word.
 *
 * HOLDER: the number of the member that holds the buffer.  A put leaves the
 *	number in the free slot, in case the member dies before the buffer is on
 *	the free list.  If the kind is HELD and the number is zero, the buffer has
 *	been published, and belongs to the readers in its record.
 * LAP: one bit, which flips each time the buffer becomes free.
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
 * @next: the link of the free list.  If this is buffer i, the next free one is
 *	buffer i + 1 + @next.
 * @rank: lets members count the free buffers without walking the list.  While
 *	buffer i is the first on the list, i - @rank buffers are in use.
 *
 * In a new pool both are zero in every slot, which says that buffer 1 follows
 * buffer 0, and so on, and that none is in use.  So the free list never has to be
 * built or extended.  The sums wrap modulo 2^32.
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
 *	managed pool the last few may be padding, which the pool never grows into.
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
 * A record's shares word, which says which readers still need the frame.  Each
 * reader has a *seat*, from 0 to 15, and owns that bit of the first two fields.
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
 * @timestamp: as in &struct region_pool_frame
 * @sequence: as in &struct region_pool_frame
 * @user: as in &struct region_pool_frame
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

/* A cursor's low byte counts the frames that its reader holds.  The rest is its next frame. */
#define REGION_CURSOR_HELD		0xffU
#define REGION_CURSOR_NUMBER_SHIFT	8

/**
 * struct region_pool_seat - one reader's progress, which only that reader writes
 * @cursor: REGION_CURSOR_* fields
 * @missed: the frames before the cursor that it did not get
 * @told: how many of those the reader has been told of, in a frame's ``missed``
 * @reserved: zero
 */
struct region_pool_seat {
	__aligned_u64 cursor;
	__aligned_u64 missed;
	__aligned_u64 told;
	__aligned_u64 reserved[5];
};

/* A seat's terms are its reader's member number, depth and hold.  They are zero if it is vacant. */
#define REGION_TERMS_MEMBER		0xffU
#define REGION_TERMS_DEPTH_SHIFT	8
#define REGION_TERMS_HOLD_SHIFT		16

/*
 * The ring says which buffer each recent frame is in.  Frame n has entry
 * n % REGION_RING_SIZE, whose low 24 bits are the buffer's index.  The other bits
 * are n / REGION_RING_SIZE + 1, which tells it from an older frame in that entry.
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

/**
 * DOC: Why a crash loses no buffer
 *
 * A process can die between any two instructions.  So at every instant, shared
 * memory must say who is responsible for each buffer.  Each buffer has a state
 * word that names its holder.  Free buffers are also linked in a list, whose head
 * word is changed by compare-and-swap.  A get and a put each have to change both
 * words, and so take two steps:
 *
 * - A get first swaps in a head that names the buffer and who took it.  It then
 *   marks the state as held.  If the member dies in between, the head records the
 *   holder, and whoever uses the list next marks the state on its behalf.
 * - A put first marks the state as free, but leaves the holder's number in it.
 *   It then links the buffer, and swaps it in as the head.  If the member dies in
 *   between, the buffer is not on the list, but the number says whose it was.
 * - An offer or an adoption is one swap of the state, so it has either happened
 *   or not.
 *
 * No step waits for another member, so one that is stopped blocks nobody.
 *
 * Suppose that the head says that A took buffer 7, but the state of buffer 7 says
 * "free".  Either A has not marked it yet, or A has used it and has begun to put it
 * back.  Another member must finish the get in the first case, and must not in the
 * second.  The *lap* bit tells them apart.  Each put flips it in the state, and a
 * get copies it into the head.  If the two still agree, the get is unfinished.
 *
 * When a member dies, the kernel makes two passes while the others keep running.
 * Both end at the first buffer that has never been used.
 *
 * - It walks the free list, and wipes the member's number from each state there,
 *   since those puts were completed.  If the link that it followed has changed
 *   meanwhile, it starts again from the head.
 * - It scans the states.  Any buffer that still has the number was held by the
 *   member, or was half put, so the kernel puts it on the list.  If another member
 *   is adopting that buffer, the swap of its state decides who wins.
 *
 * Loads of shared words acquire, stores release, and swaps are fully ordered.  Only
 * a cache's writes to its own buffers' states are relaxed.  A member whose swap
 * fails pauses briefly before it tries again.
 *
 * The head has a 31-bit counter, so that a swap fails if the head has changed and
 * changed back.  A get or put can therefore go wrong only if it is stopped for an
 * exact multiple of 2^31 operations, and then finds the same buffer at the head.
 *
 * The low 25 bits of a token are the buffer's index plus one, and the other 39 are
 * its generation plus the header's salt.  A stale token is accepted only if its
 * buffer is on offer exactly 2^39 puts and offers later.
 */

/**
 * DOC: Why a crash loses no frame
 *
 * In a pool with readers, each buffer also has a shares word, with two bits for
 * each reader: *unread* and *taken*.  A dead reader's claim on a frame is exactly
 * those two bits.  A ring of the last 256 frames puts them in order, and each
 * reader has a cursor into it.
 *
 * A published buffer whose bits are all clear is *spent*, and whoever finds it so
 * puts it on the free list.  When any member dies, the kernel frees every spent
 * buffer, in case that member was about to.
 *
 * A publisher takes four steps:
 *
 * - It sets the unread bit of every reader.  No reader can find the buffer yet, so
 *   if the publisher dies now, the kernel clears the bits.
 * - It swaps the buffer into the ring, which publishes it to all readers at once.
 * - It drops the frames that are now beyond each reader's depth, and counts this
 *   one.  The next publisher, or the kernel, does this if it was not finished.
 * - It stops being the buffer's holder.  The kernel does this if it was not reached.
 *
 * To take a frame, a reader moves its cursor past it, and then exchanges its unread
 * bit for the taken one.  Whenever it dies, one of the bits records its claim.  To
 * put or drop a frame is to clear the bit, and to free the buffer if it is spent.
 *
 * For a dead reader, the kernel first removes it from the set of readers, and then
 * clears its bits in every buffer.  A publisher may have read that set just before,
 * and set the reader's bit afterwards.  So the publisher reads the set again in its
 * third step, and clears such a bit itself.
 *
 * A take or a drop can find the wrong frame only if it is stopped for an exact
 * multiple of 2^32 frames, and the same buffer is then unread again.  A pool can
 * publish 2^56 frames.
 */

#endif /* _UAPI_LINUX_REGION_POOL_H */
