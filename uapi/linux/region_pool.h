/* SPDX-License-Identifier: (GPL-2.0-only WITH Linux-syscall-note) OR MIT */
/*
 * The memory layout of a pool, which its members share.
 *
 *	+--------+------------------+---------+----------+----------+----
 *	| header | max_count slots  | padding | buffer 0 | buffer 1 | ...
 *	+--------+------------------+---------+----------+----------+----
 *	0        192                          buffers_offset
 *
 * It holds no pointers, is in the machine's byte order, and is the same for
 * 32- and 64-bit members.  docs/pools.md gives the rules for changing it.
 */
#ifndef _UAPI_LINUX_REGION_POOL_H
#define _UAPI_LINUX_REGION_POOL_H

#include <linux/region.h>
#include <linux/types.h>

#define REGION_POOL_MAGIC		0x6c6f6f70U
#define REGION_POOL_VERSION		1U

/* In @flags. The module numbers the pool's members: it is joined, not attached. */
#define REGION_POOL_MANAGED		(1U << 0)

/* In @waiting. The next put must wake the sleepers. */
#define REGION_POOL_AWAITED		(1U << 0)

/*
 * A slot's state word.
 *
 * HOLDER: a member number.  In a free slot it names the member whose put may
 *	not have reached the free list yet, or is zero.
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
 * @version: REGION_POOL_VERSION; a member refuses any other
 * @flags: REGION_POOL_MANAGED or zero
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

#endif /* _UAPI_LINUX_REGION_POOL_H */
