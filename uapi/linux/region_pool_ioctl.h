/* SPDX-License-Identifier: (GPL-2.0-only WITH Linux-syscall-note) OR MIT */
/*
 * The ioctls for pools. This is a part of <linux/region.h>, whose conventions
 * and errors apply, so include that header and not this one. The layout that a
 * pool's members share is in <linux/region_pool.h>.
 */
#ifndef _UAPI_LINUX_REGION_POOL_IOCTL_H
#define _UAPI_LINUX_REGION_POOL_IOCTL_H

#include <linux/ioctl.h>
#include <linux/types.h>

/**
 * DOC: Joining a pool without the library
 *
 * Call REGION_IOC_POOL_JOIN or REGION_IOC_POOL_SUBSCRIBE, which returns a *member*
 * file.  Call REGION_IOC_POOL_SELF on that file to learn the member's number and
 * the length to map, and then map the file.  The rest is done in shared memory, as
 * <linux/region_pool.h> describes.
 */

#define REGION_POOL_MAX_BUFFERS		(1U << 24)
#define REGION_POOL_MAX_MEMBERS		255U
#define REGION_POOL_MIN_ALIGN		2U
#define REGION_POOL_DEFAULT_ALIGN	8U
#define REGION_POOL_MAX_ALIGN		(1U << 28)
#define REGION_POOL_MAX_READERS		16U
#define REGION_POOL_MAX_DEPTH		255U

/* In a pool's configuration, header and totals: buffers can be published to readers. */
#define REGION_POOL_READERS		(1U << 1)

/**
 * struct region_pool_config - the shape of a new pool
 * @buffer_size: bytes in a buffer; rounded up to @align
 * @count: the number of buffers.  Over the caller's memory, zero means as many
 *	as fit.
 * @max_count: the number that the pool may grow to; zero means @count
 * @align: a power of two from 2 to a page, or with REGION_POOL_READERS to
 *	REGION_POOL_MAX_ALIGN; zero means 8
 * @flags: REGION_POOL_READERS or zero
 * @reserved: must be zero, except that its first element is @flags
 */
struct region_pool_config {
	__aligned_u64 buffer_size;
	__u32 count;
	__u32 max_count;
	__u32 align;
	union {
		__u32 reserved[3];
		__u32 flags;
	};
};

/* The reader's mappings and dma-bufs of the buffers cannot be written. */
#define REGION_POOL_READ_ONLY		(1U << 0)

/**
 * struct region_pool_reader_config - what a reader asks of a pool
 * @depth: the most frames that can wait for the reader.  When one more is
 *	published, the reader loses the oldest.  Zero means 1.
 * @hold: the most frames that it may have taken and not yet put.  Zero means 1.
 * @flags: REGION_POOL_READ_ONLY or zero
 * @reserved: must be zero
 *
 * Neither limit can exceed REGION_POOL_MAX_DEPTH.  If all the readers stop, they
 * keep as many buffers as the greatest @depth plus the sum of every @hold.  Three
 * readers with a depth of 2 and a hold of 1 keep five, for example.  A reader is
 * admitted only if the pool has more buffers than that.
 */
struct region_pool_reader_config {
	__u32 depth;
	__u32 hold;
	__u32 flags;
	__u32 reserved;
};

/**
 * struct region_pool_frame - what comes with a published buffer
 * @length: the bytes of the buffer that are in use
 * @timestamp: a time, in any unit; it is passed to the readers unchanged
 * @sequence: any number, such as the camera's count of frames; passed on unchanged
 * @user: three more numbers for the publisher's own use; passed on unchanged
 * @number: output: how many frames the pool had published before this one
 * @missed: output: the frames that the reader has lost or skipped since the
 *	last one that it took
 */
struct region_pool_frame {
	__aligned_u64 length;
	__aligned_u64 timestamp;
	__aligned_u64 sequence;
	__aligned_u64 user[3];
	__aligned_u64 number;
	__aligned_u64 missed;
};

/* The control area has been overwritten. Every figure that comes from it is given as 0. */
#define REGION_POOL_CORRUPT		(1U << 0)

/**
 * struct region_pool_stats - a pool's totals
 * @buffer_size: bytes in a buffer
 * @failed_gets: calls that found no buffer
 * @count: buffers that exist
 * @max_count: buffers that may exist
 * @free: buffers on the free list
 * @members: the number of members
 * @flags: REGION_POOL_CORRUPT and REGION_POOL_READERS
 * @peak: the most buffers that were ever off the free list at once
 * @published: the frames that were ever published
 * @reserved: zero, except that its first four elements are @flags, @peak and @published
 */
struct region_pool_stats {
	__aligned_u64 buffer_size;
	__aligned_u64 failed_gets;
	__u32 count;
	__u32 max_count;
	__u32 free;
	__u32 members;
	union {
		__u32 reserved[8];
		struct {
			__u32 flags;
			__u32 peak;
			__aligned_u64 published;
		};
	};
};

/* The member is a driver. */
#define REGION_POOL_MEMBER_KERNEL	(1U << 0)
/* The member is the one that asked. */
#define REGION_POOL_MEMBER_SELF		(1U << 1)
/* The member is a reader. */
#define REGION_POOL_MEMBER_READER	(1U << 2)

/**
 * struct region_pool_member - one member's share of a pool
 * @number: the number, from 1, by which the pool records it as a buffer's holder
 * @flags: REGION_POOL_MEMBER_*
 * @pid: the process that joined; zero for a driver, or if it is not for the
 *	caller to see
 * @held: the buffers that it holds, including @cached and @offered.  For a reader,
 *	the frames that it has taken.
 * @cached: the buffers that are in its caches
 * @offered: the buffers that it has offered as tokens, and nobody has adopted yet
 * @name: the name of the process or driver, terminated; empty if it is not for
 *	the caller to see
 * @dropped: the frames that a reader has lost or skipped since it joined
 * @backlog: the frames that wait for a reader
 * @depth: the most frames that may wait for a reader
 * @hold: the most frames that a reader may have taken
 * @pad: zero
 * @reserved: another name for the five fields above
 */
struct region_pool_member {
	__u32 number;
	__u32 flags;
	__s32 pid;
	__u32 held;
	__u32 cached;
	__u32 offered;
	char name[16];
	union {
		__u32 reserved[6];
		struct {
			__aligned_u64 dropped;
			__u32 backlog;
			__u32 depth;
			__u32 hold;
			__u32 pad;
		};
	};
};

/**
 * struct region_pool_create_args - argument of REGION_IOC_POOL_CREATE
 * @size: sizeof(struct region_pool_create_args)
 * @flags: 0
 * @request: pointer to a &struct region_request for the new region, or 0.  Its
 *	length, maximum length, mode and info are 0.  Its capacity is cut down to
 *	what the pool can grow to.  REGION_ALLOC_LARGEST and
 *	REGION_ALLOC_GROW_ON_TOUCH are refused.  A pool is always cached.
 * @info: pointer to the &struct region_info that receives the reply, with its size set
 * @config: the pool
 */
struct region_pool_create_args {
	__u32 size;
	__u32 flags;
	__aligned_u64 request;
	__aligned_u64 info;
	struct region_pool_config config;
};

/**
 * struct region_pool_join_args - argument of REGION_IOC_POOL_JOIN
 * @size: sizeof(struct region_pool_join_args)
 * @id: the pool's region; 0 on a member file
 * @flags: 0
 * @version: the layout that the caller expects, which must be the pool's:
 *	REGION_POOL_VERSION, or REGION_POOL_VERSION_READERS
 */
struct region_pool_join_args {
	__u32 size;
	__u32 id;
	__u32 flags;
	__u32 version;
};

/**
 * struct region_pool_self_args - argument of REGION_IOC_POOL_SELF
 * @size: sizeof(struct region_pool_self_args); the only input
 * @member: the member's number
 * @length: the bytes to map, from offset 0 of the member file, to see the pool
 *	at the largest that its region can become
 */
struct region_pool_self_args {
	__u32 size;
	__u32 member;
	__aligned_u64 length;
};

/**
 * struct region_pool_grow_args - argument of REGION_IOC_POOL_GROW
 * @size: sizeof(struct region_pool_grow_args)
 * @count: the new number of buffers; if the pool has as many, nothing changes
 */
struct region_pool_grow_args {
	__u32 size;
	__u32 count;
};

/**
 * struct region_pool_query_args - argument of REGION_IOC_POOL_QUERY
 * @size: sizeof(struct region_pool_query_args)
 * @room: the length of @members
 * @offset: any byte of the pool's region; 0 on a member file
 * @members: pointer to an array of &struct region_pool_member, which receives the
 *	first @room members
 * @stats: output: the totals
 */
struct region_pool_query_args {
	__u32 size;
	__u32 room;
	__aligned_u64 offset;
	__aligned_u64 members;
	struct region_pool_stats stats;
};

/**
 * struct region_pool_export_args - argument of REGION_IOC_POOL_EXPORT
 * @size: sizeof(struct region_pool_export_args)
 * @index: the buffer, from 0
 * @flags: 0
 * @pad: 0
 */
struct region_pool_export_args {
	__u32 size;
	__u32 index;
	__u32 flags;
	__u32 pad;
};

/**
 * struct region_pool_subscribe_args - argument of REGION_IOC_POOL_SUBSCRIBE
 * @size: sizeof(struct region_pool_subscribe_args)
 * @pad: 0
 * @config: the reader
 */
struct region_pool_subscribe_args {
	__u32 size;
	__u32 pad;
	struct region_pool_reader_config config;
};

/**
 * struct region_pool_address_args - argument of REGION_IOC_POOL_ADDRESS
 * @size: sizeof(struct region_pool_address_args)
 * @index: the buffer, from 0
 * @address: output: its physical address
 */
struct region_pool_address_args {
	__u32 size;
	__u32 index;
	__aligned_u64 address;
};

/**
 * struct region_pool_sync_args - argument of REGION_IOC_POOL_SYNC
 * @size: sizeof(struct region_pool_sync_args)
 * @index: the buffer, from 0
 * @flags: &enum region_sync_flags
 * @pad: 0
 */
struct region_pool_sync_args {
	__u32 size;
	__u32 index;
	__u32 flags;
	__u32 pad;
};

/* struct region_pool_create_args. The caller holds the region, and is no member yet. */
#define REGION_IOC_POOL_CREATE	_IO(REGION_IOC_TYPE, 0x20)

/*
 * struct region_pool_join_args (*), also on a member file. Needs a writable
 * hold. Returns a close-on-exec descriptor for a new member file, which holds
 * the region, can be mapped, and polls readable while a buffer is free. When it
 * is closed and unmapped everywhere, the member's buffers are returned.
 */
#define REGION_IOC_POOL_JOIN	_IO(REGION_IOC_TYPE, 0x21)

/*
 * The argument is 0; member files only. Wakes the members that wait for a buffer.
 * Call it after a put, if the pool's header has REGION_POOL_AWAITED.
 */
#define REGION_IOC_POOL_WAKE	_IO(REGION_IOC_TYPE, 0x22)

/* struct region_pool_grow_args; member files only */
#define REGION_IOC_POOL_GROW	_IO(REGION_IOC_TYPE, 0x23)

/*
 * struct region_pool_query_args, also on a member file. A client must own or
 * hold the region, or have CAP_SYS_ADMIN. Other users' processes are shown only
 * to a member, or with CAP_SYS_ADMIN.
 */
#define REGION_IOC_POOL_QUERY	_IO(REGION_IOC_TYPE, 0x24)

/* struct region_pool_self_args; member files only */
#define REGION_IOC_POOL_SELF	_IO(REGION_IOC_TYPE, 0x25)

/*
 * struct region_pool_export_args; member files only. Returns a close-on-exec
 * dma-buf descriptor for one buffer, which must be whole pages: give the pool
 * the alignment of a page. The dma-buf stays valid when the buffer changes hands.
 */
#define REGION_IOC_POOL_EXPORT	_IO(REGION_IOC_TYPE, 0x26)

/*
 * struct region_pool_subscribe_args; member files only. As REGION_IOC_POOL_JOIN,
 * but the new member is a reader, whose file polls readable while a frame waits
 * for it. A read-only reader can map nothing but the control area for writing,
 * and can make no member but another like itself.
 */
#define REGION_IOC_POOL_SUBSCRIBE _IO(REGION_IOC_TYPE, 0x27)

/* As REGION_IOC_POOL_WAKE, after publishing a frame that readers await. */
#define REGION_IOC_POOL_WAKE_READERS _IO(REGION_IOC_TYPE, 0x28)

/* struct region_pool_address_args; member files only. As REGION_IOC_ADDRESS, for one buffer. */
#define REGION_IOC_POOL_ADDRESS	_IO(REGION_IOC_TYPE, 0x29)

/* struct region_pool_sync_args; member files only. As REGION_IOC_SYNC, for one buffer. */
#define REGION_IOC_POOL_SYNC	_IO(REGION_IOC_TYPE, 0x2a)

#endif /* _UAPI_LINUX_REGION_POOL_IOCTL_H */
