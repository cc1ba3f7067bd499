/* SPDX-License-Identifier: (GPL-2.0-only WITH Linux-syscall-note) OR MIT */
/*
 * The ABI of /dev/region. The ioctls for pools are in region_pool_ioctl.h,
 * which this header includes.
 */
#ifndef _UAPI_LINUX_REGION_H
#define _UAPI_LINUX_REGION_H

#include <linux/ioctl.h>
#include <linux/types.h>

/**
 * DOC: Conventions
 *
 * An *area* is one managed span of memory, with one device node. It hands out
 * *regions*: runs of whole *units*. Each open file is a *client*, and holds
 * regions by ids that are private to it. Ids start at 1 and, like file
 * descriptors, are reused once released. A *hold* is one client's reference to
 * one region, and may be read-only.
 *
 * Lengths are in bytes. An *offset* counts bytes from the start of the area.
 * An *address* is the area's base plus an offset: physical on a contiguous
 * area, and equal to the offset on a vmalloc one.
 *
 * Every argument struct has one layout for 32- and 64-bit callers, and starts
 * with its size. Structs only grow at the end. The kernel takes a longer struct
 * than it knows if the excess is zero, and sets the size in a reply to the
 * number of bytes that it wrote. Unknown flags and non-zero padding are
 * refused. A refused call changes nothing.
 *
 * A node that is opened with O_RDONLY can report, and acquire names read-only, but
 * cannot allocate or change names. O_WRONLY gives EINVAL.
 */

/**
 * DOC: Errors
 *
 * The ioctls, mmap(), the library and the kernel API all use these errors. Some
 * have several causes; each library function's man page lists its own.
 *
 * - ENOSPC: the area is full; fewer bytes are free than the request needs.
 * - EADDRNOTAVAIL: enough is free, but no free run meets the constraints.
 * - EDQUOT: the owner would go over the quota.
 * - ENOMEM: the kernel is out of memory for its bookkeeping. The dma-heap node
 *   gives it for a full area too, as other heaps do.
 * - EADDRINUSE: the range overlaps another region.
 * - ERANGE: the range is outside the area, or outside the region it refers to.
 * - ESPIPE: that end of the region is fixed.
 * - EFBIG: the region would outgrow its maximum length, window or boundary.
 * - EXDEV: the region would straddle a bank boundary.
 * - EDOM: an offset is not a multiple of the unit, or a range to export is not
 *   made of whole pages.
 * - EBUSY: a device, I/O in flight or a pool is using the memory. A driver also
 *   gets it during hibernation, and from a pool call that has retried too often.
 * - ENOENT: no such id, name or holder, or no region at that offset.
 * - EEXIST: the name is taken, or the region already has one.
 * - EACCES: the hold is read-only, or a name's mode denies access.
 * - EPERM: the caller lacks a privilege, or a shared file cannot make this call.
 *   In a pool, the call is only for readers, or is not for readers.
 * - EOVERFLOW: past a limit on ids, holders, names, members or buffers.
 * - EOPNOTSUPP: this area, pool or kernel lacks the feature.
 * - ENODEV: the area's device has been unbound or its card removed, or the device
 *   named is absent or has no driver.
 * - EREMOTE: the device cannot reach the memory in place, as one range.
 * - EINTR: a signal ended the call.
 * - EINVAL: the request is malformed or contradicts itself.
 * - E2BIG: a struct is longer than the kernel knows, and the excess is not zero.
 * - EFAULT: a pointer is bad.
 * - ENOTTY: the ioctl is unknown.
 * - EBADF: a file descriptor is not open.
 * - EMFILE, ENFILE: no file descriptor is left.
 *
 * Pools add:
 *
 * - EAGAIN: the pool is empty, or a reader has no unread frame.
 * - ETIMEDOUT: no buffer or frame came before the timeout.
 * - ENOBUFS: the pool cannot spare the buffers for a new reader, or a reader
 *   already holds as many frames as it may.
 * - ENXIO: the address is not the start of one of the pool's buffers.
 * - EALREADY: the buffer is already free, or is not the caller's.
 * - ESTALE: the token is no longer valid.
 * - EPROTO: the memory is not a pool, or its version is unknown.
 * - EUCLEAN: the pool's control area is corrupt.
 */

#define REGION_MAX_AREA_SIZE	(1ULL << 42)	/* bytes in an area */
#define REGION_MAX_IDS		(1U << 20)	/* regions held by one client */
#define REGION_MAX_HOLDERS	(1U << 12)	/* ids, in all clients, of one region */
#define REGION_MAX_NAMES	(1U << 16)	/* names in an area */

#define REGION_NAME_SIZE	64		/* with the final NUL */
#define REGION_COMM_SIZE	16
#define REGION_ORDERS		32

/* The id of the one region in a file from REGION_IOC_SHARE, or in a file of regionfs. */
#define REGION_ID_SHARED	1

/* What statfs() gives as the type of regionfs. */
#define REGION_FS_MAGIC		0x5245474e

/**
 * enum region_mode - which ends of a region can move
 * @REGION_MODE_FIXED: neither
 * @REGION_MODE_FORWARD: the high end
 * @REGION_MODE_BACKWARD: the low end, as a stack's does
 * @REGION_MODE_BOTH: either
 */
enum region_mode {
	REGION_MODE_FIXED = 0,
	REGION_MODE_FORWARD = 1,
	REGION_MODE_BACKWARD = 2,
	REGION_MODE_BOTH = 3,
};

/**
 * enum region_alloc_flags - flags of &struct region_request
 * @REGION_ALLOC_AT: put the region's anchor at exactly the given offset.
 *	Excludes IN_BANK, LARGEST, FIRST_FIT and REDZONE.
 * @REGION_ALLOC_ROUND_DOWN: with AT, round an unaligned offset down to the unit
 * @REGION_ALLOC_IN_BANK: place the region inside the given bank
 * @REGION_ALLOC_LARGEST: take the largest run that meets the constraints; the
 *	length is then a minimum and may be 0. Excludes a capacity and WHOLE_BLOCK.
 * @REGION_ALLOC_FIRST_FIT: take the first free run in search order, whatever
 *	the length and mode
 * @REGION_ALLOC_NO_STRADDLE: do not straddle a bank boundary
 * @REGION_ALLOC_WHOLE_BLOCK: round the capacity up to a power of two
 * @REGION_ALLOC_REDZONE: hold one unit on each side that is never mapped
 * @REGION_ALLOC_GROW_ON_TOUCH: a fault beyond a growing end extends the region.
 *	System calls cause faults too. MAP_POPULATE and mlockall() fault in a whole
 *	mapping, so give a maximum length. Debuggers and read-only holders never
 *	extend it.
 * @REGION_ALLOC_HUGE: map with PMD-sized pages where possible. Such mappings
 *	cannot be pinned: O_DIRECT, io_uring, VFIO, debuggers and futexes between
 *	processes do not work on them. A contig or memmap= area whose unit is that
 *	large needs no flag: all its cached regions get such pages, and can be pinned.
 * @REGION_ALLOC_CACHED: map it as ordinary memory. At most one of these three
 *	is given; with none, the region has the area's default mode.
 * @REGION_ALLOC_WRITECOMBINE: map it uncached, but let stores be merged
 * @REGION_ALLOC_UNCACHED: map it uncached and in order. On ARM, every access
 *	must then be aligned. Only cached mappings can be pinned.
 */
enum region_alloc_flags {
	REGION_ALLOC_AT = 1 << 0,
	REGION_ALLOC_ROUND_DOWN = 1 << 1,
	REGION_ALLOC_IN_BANK = 1 << 2,
	REGION_ALLOC_LARGEST = 1 << 3,
	REGION_ALLOC_FIRST_FIT = 1 << 4,
	REGION_ALLOC_NO_STRADDLE = 1 << 5,
	REGION_ALLOC_WHOLE_BLOCK = 1 << 6,
	REGION_ALLOC_REDZONE = 1 << 7,
	REGION_ALLOC_GROW_ON_TOUCH = 1 << 8,
	REGION_ALLOC_HUGE = 1 << 9,
	REGION_ALLOC_CACHED = 1 << 10,
	REGION_ALLOC_WRITECOMBINE = 1 << 11,
	REGION_ALLOC_UNCACHED = 1 << 12,
};

/**
 * struct region_request - what to allocate, and where
 * @size: sizeof(struct region_request)
 * @flags: &enum region_alloc_flags
 * @mode: &enum region_mode
 * @bank: the bank, with REGION_ALLOC_IN_BANK; otherwise 0
 * @length: the length, which is rounded up to the unit
 * @capacity: how many bytes to set aside, if more than @length, so that growing
 *	to that length cannot fail. The surplus lies above the region, or below a
 *	backward one, and is kept until release.
 * @max_length: the length that the region can never exceed; 0 for no limit
 * @offset: the anchor, with REGION_ALLOC_AT; otherwise 0. The anchor is the
 *	start of a region, or the end of a backward one.
 * @align: a power of two that divides the start address; 0 for any
 * @boundary: a power of two; the region never crosses an address that is a
 *	multiple of it. 0 for none.
 * @window_start: the lowest address that the region may ever use
 * @window_end: the address that the region always stays below; 0 for no limit
 * @label: any value; it is stored and reported
 * @info: ioctl only: pointer to the &struct region_info that receives the reply,
 *	with its size set
 *
 * Only @length is needed. With no placement given, a fixed region whose length
 * is a power of two takes the smallest aligned block that fits, any other takes
 * the first free run, and a growing one goes where it has most room.
 */
struct region_request {
	__u32 size;
	__u32 flags;
	__u32 mode;
	__u32 bank;
	__aligned_u64 length;
	__aligned_u64 capacity;
	__aligned_u64 max_length;
	__aligned_u64 offset;
	__aligned_u64 align;
	__aligned_u64 boundary;
	__aligned_u64 window_start;
	__aligned_u64 window_end;
	__aligned_u64 label;
	__aligned_u64 info;
};

/**
 * enum region_flags - what is reported of a region, or of a hold on it
 * @REGION_FLAG_REDZONE: it has redzones
 * @REGION_FLAG_GROW_ON_TOUCH: faults extend it
 * @REGION_FLAG_HUGE: it was allocated with REGION_ALLOC_HUGE
 * @REGION_FLAG_POOL: it holds a pool
 * @REGION_FLAG_NAMED: it has a name
 * @REGION_FLAG_KERNEL: its owner, or this holder, is in the kernel
 * @REGION_FLAG_PINNED: I/O still pins pages that were unmapped or cut off
 * @REGION_FLAG_READ_ONLY: this hold is read-only
 * @REGION_FLAG_SHARED: this hold is a file from REGION_IOC_SHARE
 * @REGION_FLAG_HELD: in a status, the caller holds it, by the id given
 * @REGION_FLAG_HIDDEN: in a status, it is another user's and details are zeroed
 * @REGION_FLAG_WRITECOMBINE: all its mappings are write-combined
 * @REGION_FLAG_UNCACHED: all its mappings are uncached; with neither, they are cached
 * @REGION_FLAG_FILE: this hold is an open file of regionfs; REGION_FLAG_SHARED is set too
 */
enum region_flags {
	REGION_FLAG_REDZONE = 1 << 0,
	REGION_FLAG_GROW_ON_TOUCH = 1 << 1,
	REGION_FLAG_HUGE = 1 << 2,
	REGION_FLAG_POOL = 1 << 3,
	REGION_FLAG_NAMED = 1 << 4,
	REGION_FLAG_KERNEL = 1 << 5,
	REGION_FLAG_PINNED = 1 << 6,
	REGION_FLAG_READ_ONLY = 1 << 7,
	REGION_FLAG_SHARED = 1 << 8,
	REGION_FLAG_HELD = 1 << 9,
	REGION_FLAG_HIDDEN = 1 << 10,
	REGION_FLAG_WRITECOMBINE = 1 << 11,
	REGION_FLAG_UNCACHED = 1 << 12,
	REGION_FLAG_FILE = 1 << 13,
};

/**
 * struct region_info - a region that the client holds
 * @size: sizeof(struct region_info)
 * @id: the client's id for it; the input of REGION_IOC_QUERY and REGION_IOC_NEXT
 * @flags: &enum region_flags
 * @mode: &enum region_mode
 * @offset: its lowest byte; the input of REGION_IOC_LOOKUP
 * @length: its present length
 * @anchor: @offset, or @offset + @length for a backward region
 * @capacity: what it holds, not counting redzones
 * @max_length: the length that it can never exceed
 * @label: as given at allocation
 * @extent_offset: the start of its *extent*, which is every byte that the region
 *	and its redzones could ever cover
 * @extent_length: the length of the extent, which never changes
 * @mmap_offset: the offset to give mmap() in order to map the extent. In a shared
 *	file it is 0, unless the region is huge.
 * @page_size: the largest page size of its mappings. It drops to the base size
 *	once the kernel is seen to decline a PMD mapping.
 *
 * Any part of the extent can be mapped, with MAP_SHARED. The mapping is bound
 * to this region and follows its length: touching a byte outside the present
 * length raises SIGBUS. Mapping the whole extent therefore keeps pointers valid
 * however the region grows. A mapping holds the region, and not the file.
 *
 * A 32-bit program can map only the ids whose @mmap_offset is below 2^44. That is
 * about 131,000 of them in a 64 MiB area, and 2,048 in one of 4 GiB.
 */
struct region_info {
	__u32 size;
	__u32 id;
	__u32 flags;
	__u32 mode;
	__aligned_u64 offset;
	__aligned_u64 length;
	__aligned_u64 anchor;
	__aligned_u64 capacity;
	__aligned_u64 max_length;
	__aligned_u64 label;
	__aligned_u64 extent_offset;
	__aligned_u64 extent_length;
	__aligned_u64 mmap_offset;
	__aligned_u64 page_size;
};

/**
 * enum region_resize_flags - flags for extending and resizing
 * @REGION_RESIZE_LOW: move the low end
 * @REGION_RESIZE_HIGH: move the high end. With neither flag, a backward region
 *	moves its low end and any other its high end.
 * @REGION_RESIZE_NO_STRADDLE: do not grow over a bank boundary
 */
enum region_resize_flags {
	REGION_RESIZE_LOW = 1 << 0,
	REGION_RESIZE_HIGH = 1 << 1,
	REGION_RESIZE_NO_STRADDLE = 1 << 2,
};

/**
 * struct region_extend_args - argument of REGION_IOC_EXTEND
 * @size: sizeof(struct region_extend_args)
 * @id: the region
 * @flags: &enum region_resize_flags
 * @pad: 0
 * @length: the new length, rounded up to the unit; never less than the present
 */
struct region_extend_args {
	__u32 size;
	__u32 id;
	__u32 flags;
	__u32 pad;
	__aligned_u64 length;
};

/**
 * struct region_resize_args - argument of REGION_IOC_RESIZE
 * @size: sizeof(struct region_resize_args)
 * @id: the region
 * @flags: &enum region_resize_flags
 * @pad: 0
 * @delta: bytes to add or, if negative, to cut; rounded away from zero to the
 *	unit. At least one unit must remain.
 *
 * Cut pages are unmapped in every process. Those that I/O still pins stay
 * reserved for the region until the pins drop, and growing back over them is
 * refused with EBUSY until then.
 */
struct region_resize_args {
	__u32 size;
	__u32 id;
	__u32 flags;
	__u32 pad;
	__s64 delta;
};

/* For REGION_IOC_SHARE and REGION_IOC_ACQUIRE: the new hold is read-only. */
#define REGION_HOLD_READ_ONLY	(1U << 0)

/**
 * struct region_id_args - argument of the calls that take just a region
 * @size: sizeof(struct region_id_args)
 * @id: the region
 * @flags: REGION_HOLD_READ_ONLY for REGION_IOC_SHARE; otherwise 0
 * @pad: 0
 */
struct region_id_args {
	__u32 size;
	__u32 id;
	__u32 flags;
	__u32 pad;
};

/**
 * struct region_export_args - argument of REGION_IOC_EXPORT
 * @size: sizeof(struct region_export_args)
 * @id: the region
 * @flags: 0
 * @pad: 0
 * @offset: the first byte, counted like every offset from the start of the area;
 *	a multiple of the page size
 * @length: the number of bytes: whole pages, all within the region. With both
 *	this and @offset 0, the region's present length is exported.
 *
 * The call takes a &struct region_id_args too, and then exports the whole region.
 */
struct region_export_args {
	__u32 size;
	__u32 id;
	__u32 flags;
	__u32 pad;
	__aligned_u64 offset;
	__aligned_u64 length;
};

/**
 * enum region_state - the state of a unit
 * @REGION_STATE_ALLOCATED: within a region's length
 * @REGION_STATE_REDZONE: a region's redzone
 * @REGION_STATE_RESERVED: held for a growing region to extend into
 * @REGION_STATE_THREATENED: free, but in the way of a growing region
 * @REGION_STATE_INTERNAL_FRAG: held by a fixed region beyond its length
 * @REGION_STATE_FREE: free
 */
enum region_state {
	REGION_STATE_ALLOCATED = 1,
	REGION_STATE_REDZONE = 2,
	REGION_STATE_RESERVED = 3,
	REGION_STATE_THREATENED = 4,
	REGION_STATE_INTERNAL_FRAG = 5,
	REGION_STATE_FREE = 6,
};

/**
 * struct region_status - the state of an offset, and the region responsible
 * @size: sizeof(struct region_status)
 * @state: &enum region_state
 * @offset: input: any byte of the area
 * @end: where this state ends; ask again there to walk the area
 * @region_offset: the region's lowest byte
 * @region_length: its length
 * @region_capacity: what it holds, not counting redzones
 * @label: its label
 * @flags: &enum region_flags
 * @mode: &enum region_mode
 * @id: the caller's id for it, if @flags has REGION_FLAG_HELD. Otherwise the id of
 *	its oldest holder, or 0 if no client holds it.
 * @uid: its owner, who is charged for it; 0 if that is the kernel
 * @pid: the process that allocated it; 0 if none is in the caller's namespace
 * @holders: how many ids hold it; see &struct region_holder
 * @mappings: how many mappings hold it
 * @exports: how many dma-bufs hold it
 * @attachments: how many devices and kernel consumers are attached to it
 * @name_mode: the permission bits of its name
 * @comm: the name of process @pid
 * @name: its name, or empty
 *
 * Everything after @end is zero for a free unit. Another user's @label, @id,
 * @uid, @pid and @comm are shown only with CAP_SYS_ADMIN, except that a holder
 * sees the label and its own id.
 */
struct region_status {
	__u32 size;
	__u32 state;
	__aligned_u64 offset;
	__aligned_u64 end;
	__aligned_u64 region_offset;
	__aligned_u64 region_length;
	__aligned_u64 region_capacity;
	__aligned_u64 label;
	__u32 flags;
	__u32 mode;
	__u32 id;
	__u32 uid;
	__u32 pid;
	__u32 holders;
	__u32 mappings;
	__u32 exports;
	__u32 attachments;
	__u32 name_mode;
	char comm[REGION_COMM_SIZE];
	char name[REGION_NAME_SIZE];
};

/**
 * struct region_holder - one of the ids that hold a region
 * @size: sizeof(struct region_holder)
 * @index: input: which holder, from 0 for the oldest
 * @offset: input: any byte that the region holds
 * @flags: REGION_FLAG_READ_ONLY, _SHARED, _FILE, _KERNEL and _HIDDEN
 * @id: the id, in its own client
 * @uid: the user who took the hold
 * @pid: the process that took it; 0 if none is in the caller's namespace
 * @comm: that process's name
 *
 * Of another user's hold, only @flags is shown without CAP_SYS_ADMIN.
 */
struct region_holder {
	__u32 size;
	__u32 index;
	__aligned_u64 offset;
	__u32 flags;
	__u32 id;
	__u32 uid;
	__u32 pid;
	char comm[REGION_COMM_SIZE];
};

/**
 * enum region_backing_type - where an area's memory comes from
 * @REGION_BACKING_VMALLOC: vmalloc; not contiguous
 * @REGION_BACKING_CONTIG: contiguous, taken from the running system
 * @REGION_BACKING_PHYS: contiguous, set aside at boot
 * @REGION_BACKING_CALLER: brought by a kernel consumer; has no device node
 * @REGION_BACKING_IO: contiguous, and not the kernel's RAM: no-map, block RAM or a BAR
 * @REGION_BACKING_CMA: contiguous, taken from a CMA pool of the device tree
 */
enum region_backing_type {
	REGION_BACKING_VMALLOC = 0,
	REGION_BACKING_CONTIG = 1,
	REGION_BACKING_PHYS = 2,
	REGION_BACKING_CALLER = 3,
	REGION_BACKING_IO = 4,
	REGION_BACKING_CMA = 5,
};

/**
 * enum region_features - what an area supports beyond the basics
 * @REGION_FEATURE_CONTIGUOUS: regions are contiguous and have addresses
 * @REGION_FEATURE_HUGE: REGION_ALLOC_HUGE
 * @REGION_FEATURE_DMABUF: REGION_IOC_EXPORT
 * @REGION_FEATURE_SYNC: REGION_IOC_SYNC
 * @REGION_FEATURE_POOLS: the pool calls
 * @REGION_FEATURE_PINNING: cached mappings can be pinned, as O_DIRECT, io_uring,
 *	VFIO, debuggers and futexes between processes need; but see REGION_ALLOC_HUGE
 * @REGION_FEATURE_CACHED: REGION_ALLOC_CACHED
 * @REGION_FEATURE_WRITECOMBINE: REGION_ALLOC_WRITECOMBINE
 * @REGION_FEATURE_UNCACHED: REGION_ALLOC_UNCACHED
 * @REGION_FEATURE_DMA_MAP: REGION_IOC_DMA_MAP
 * @REGION_FEATURE_NOT_CLEARED: the area was told not to clear. Wherever this
 *	header says that memory is zero, it has what its last user left.
 */
enum region_features {
	REGION_FEATURE_CONTIGUOUS = 1 << 0,
	REGION_FEATURE_HUGE = 1 << 1,
	REGION_FEATURE_DMABUF = 1 << 2,
	REGION_FEATURE_SYNC = 1 << 3,
	REGION_FEATURE_POOLS = 1 << 4,
	REGION_FEATURE_PINNING = 1 << 5,
	REGION_FEATURE_CACHED = 1 << 6,
	REGION_FEATURE_WRITECOMBINE = 1 << 7,
	REGION_FEATURE_UNCACHED = 1 << 8,
	REGION_FEATURE_DMA_MAP = 1 << 9,
	REGION_FEATURE_NOT_CLEARED = 1 << 10,
};

/**
 * enum region_refusal - why an allocation or extension found no room
 * @REGION_REFUSAL_FULL: ENOSPC
 * @REGION_REFUSAL_FRAGMENTED: EADDRNOTAVAIL
 * @REGION_REFUSAL_QUOTA: EDQUOT
 * @REGION_REFUSAL_OVERLAP: EADDRINUSE
 * @REGION_REFUSAL_OUTSIDE: ERANGE
 * @REGION_REFUSAL_LIMIT: EFBIG or EXDEV, the request's own limits
 * @REGION_REFUSAL_SLOTS: the length of the array that counts them
 */
enum region_refusal {
	REGION_REFUSAL_FULL = 0,
	REGION_REFUSAL_FRAGMENTED = 1,
	REGION_REFUSAL_QUOTA = 2,
	REGION_REFUSAL_OVERLAP = 3,
	REGION_REFUSAL_OUTSIDE = 4,
	REGION_REFUSAL_LIMIT = 5,
	REGION_REFUSAL_SLOTS = 8,
};

/**
 * struct region_area_info - the area, at one instant
 * @size: sizeof(struct region_area_info); the only input
 * @backing: &enum region_backing_type
 * @features: &enum region_features
 * @unit: the smallest allocation
 * @area_size: the size of the area
 * @bank_size: the size of a bank. Banks are aligned by address, so the first
 *	and the last may be cut short.
 * @free: bytes that no region holds, threatened ones included
 * @largest_free: the longest free run
 * @peak: the most bytes ever held at once
 * @quota: the most bytes that one user may hold; 0 for no limit
 * @charged: the bytes that count against the caller's quota
 * @regions: how many regions exist
 * @allocations: how many were ever allocated
 * @banks: the number of banks
 * @last_error: the errno of the last refusal in @refusals; 0 if none
 * @last_length: the length that it asked for
 * @last_free: @free at that time
 * @last_largest_free: @largest_free at that time
 * @last_time: that time, in nanoseconds of CLOCK_REALTIME
 * @refusals: counts, by &enum region_refusal
 * @free_blocks: counts of the free buddy blocks of 2^index units
 */
struct region_area_info {
	__u32 size;
	__u32 backing;
	__aligned_u64 features;
	__aligned_u64 unit;
	__aligned_u64 area_size;
	__aligned_u64 bank_size;
	__aligned_u64 free;
	__aligned_u64 largest_free;
	__aligned_u64 peak;
	__aligned_u64 quota;
	__aligned_u64 charged;
	__aligned_u64 regions;
	__aligned_u64 allocations;
	__u32 banks;
	__u32 last_error;
	__aligned_u64 last_length;
	__aligned_u64 last_free;
	__aligned_u64 last_largest_free;
	__aligned_u64 last_time;
	__aligned_u64 refusals[REGION_REFUSAL_SLOTS];
	__aligned_u64 free_blocks[REGION_ORDERS];
};

/**
 * struct region_order_args - the order in which banks are searched
 * @size: sizeof(struct region_order_args)
 * @count: the number of banks, exactly
 * @banks: pointer to @count bank numbers of type __u32, each appearing once
 */
struct region_order_args {
	__u32 size;
	__u32 count;
	__aligned_u64 banks;
};

/**
 * struct region_name_args - argument of the calls on names
 * @size: sizeof(struct region_name_args)
 * @id: the region, for REGION_IOC_LINK; otherwise 0
 * @flags: REGION_HOLD_READ_ONLY for REGION_IOC_ACQUIRE; otherwise 0
 * @mode: read and write permission bits, within 0666, for REGION_IOC_LINK;
 *	otherwise 0. They apply to the region's owner, to the group of the caller
 *	who gave the name, and to others.
 * @name: 1 to 63 characters of ``A-Za-z0-9._-``, and a NUL
 */
struct region_name_args {
	__u32 size;
	__u32 id;
	__u32 flags;
	__u32 mode;
	char name[REGION_NAME_SIZE];
};

/**
 * struct region_address_args - argument of REGION_IOC_ADDRESS
 * @size: sizeof(struct region_address_args)
 * @id: the region
 * @address: output: the physical address of its lowest byte
 */
struct region_address_args {
	__u32 size;
	__u32 id;
	__aligned_u64 address;
};

/**
 * enum region_sync_flags - flags for a cache sync
 * @REGION_SYNC_FOR_DEVICE: the device is about to use the range
 * @REGION_SYNC_FOR_CPU: the device has finished with it
 * @REGION_SYNC_TO_DEVICE: the device reads it
 * @REGION_SYNC_FROM_DEVICE: the device writes it
 *
 * Give exactly one of the first two, and one or both of the others.
 */
enum region_sync_flags {
	REGION_SYNC_FOR_DEVICE = 1 << 0,
	REGION_SYNC_FOR_CPU = 1 << 1,
	REGION_SYNC_TO_DEVICE = 1 << 2,
	REGION_SYNC_FROM_DEVICE = 1 << 3,
};

/**
 * struct region_sync_args - argument of REGION_IOC_SYNC
 * @size: sizeof(struct region_sync_args)
 * @id: the region
 * @flags: &enum region_sync_flags
 * @pad: 0
 * @offset: the first byte, counted like every offset from the start of the area
 * @length: the number of bytes, all within the region
 */
struct region_sync_args {
	__u32 size;
	__u32 id;
	__u32 flags;
	__u32 pad;
	__aligned_u64 offset;
	__aligned_u64 length;
};

/**
 * struct region_dma_map_args - argument of REGION_IOC_DMA_MAP
 * @size: sizeof(struct region_dma_map_args)
 * @id: the region
 * @flags: 0
 * @pad: 0
 * @address: pointer to a __u64, which receives the address at which the device sees
 *	the region's lowest byte
 * @device: "pci/NAME" or "platform/NAME", with the name that the device has in
 *	/sys/bus, and a NUL. Empty for the area's own device.
 */
struct region_dma_map_args {
	__u32 size;
	__u32 id;
	__u32 flags;
	__u32 pad;
	__aligned_u64 address;
	char device[REGION_NAME_SIZE];
};

/**
 * struct region_import_args - argument of REGION_IOC_IMPORT_DMABUF
 * @size: sizeof(struct region_import_args)
 * @fd: the dma-buf
 * @flags: 0
 * @pad: 0
 */
struct region_import_args {
	__u32 size;
	__s32 fd;
	__u32 flags;
	__u32 pad;
};

/*
 * The numbers do not encode a size, so that structs can grow. Each call returns
 * 0 unless it says otherwise. Those marked (*) also work on a shared file, and
 * on a file of regionfs that is open for reading.
 */
#define REGION_IOC_TYPE		0xBD

/* struct region_area_info (*) */
#define REGION_IOC_AREA_QUERY	_IO(REGION_IOC_TYPE, 0x00)

/* struct region_request. The memory is zero. */
#define REGION_IOC_ALLOC	_IO(REGION_IOC_TYPE, 0x01)

/* struct region_extend_args (*). The region does not move; new memory is zero. */
#define REGION_IOC_EXTEND	_IO(REGION_IOC_TYPE, 0x02)

/* struct region_resize_args (*). Cutting is refused while a device is attached. */
#define REGION_IOC_RESIZE	_IO(REGION_IOC_TYPE, 0x03)

/*
 * struct region_id_args. Drops the id, as closing the file drops them all. The
 * memory returns when its last id, name, mapping, dma-buf, attachment, pool
 * member and page pin is gone.
 */
#define REGION_IOC_RELEASE	_IO(REGION_IOC_TYPE, 0x04)

/* struct region_info (*) */
#define REGION_IOC_QUERY	_IO(REGION_IOC_TYPE, 0x05)

/* struct region_info (*). Queries the lowest id above the one given. */
#define REGION_IOC_NEXT		_IO(REGION_IOC_TYPE, 0x06)

/* struct region_info (*). Queries the client's region that contains the offset given. */
#define REGION_IOC_LOOKUP	_IO(REGION_IOC_TYPE, 0x07)

/* struct region_status */
#define REGION_IOC_STATUS	_IO(REGION_IOC_TYPE, 0x08)

/* struct region_holder */
#define REGION_IOC_HOLDER	_IO(REGION_IOC_TYPE, 0x09)

/* struct region_order_args. Setting needs CAP_SYS_ADMIN. */
#define REGION_IOC_ORDER_GET	_IO(REGION_IOC_TYPE, 0x0a)
#define REGION_IOC_ORDER_SET	_IO(REGION_IOC_TYPE, 0x0b)

/*
 * struct region_id_args (*). Returns a close-on-exec descriptor for a shared
 * file: a client that holds this region alone, as REGION_ID_SHARED, and can
 * reach nothing else. Send it over a Unix socket, and close it to release it.
 */
#define REGION_IOC_SHARE	_IO(REGION_IOC_TYPE, 0x0c)

/*
 * struct region_export_args (*). Returns a close-on-exec dma-buf descriptor for
 * the region or a range of it. Needs a writable hold, since an importing device
 * can always write. A pool's region starts with its control area, which a device
 * would destroy: use REGION_IOC_POOL_EXPORT.
 */
#define REGION_IOC_EXPORT	_IO(REGION_IOC_TYPE, 0x0d)

/*
 * struct region_address_args (*). Needs CAP_SYS_RAWIO, or show_address=1. DMA to
 * this address does not hold the region: name it if the DMA could outlive you.
 */
#define REGION_IOC_ADDRESS	_IO(REGION_IOC_TYPE, 0x0e)

/* struct region_sync_args (*). Needs a writable hold: it can discard writes. */
#define REGION_IOC_SYNC		_IO(REGION_IOC_TYPE, 0x0f)

/*
 * struct region_name_args. LINK names a region, which then outlives its
 * holders. ACQUIRE returns a new id for a named region. UNLINK removes a name.
 * LINK and UNLINK are for the region's owner; CAP_SYS_ADMIN passes all checks.
 */
#define REGION_IOC_LINK		_IO(REGION_IOC_TYPE, 0x10)
#define REGION_IOC_ACQUIRE	_IO(REGION_IOC_TYPE, 0x11)
#define REGION_IOC_UNLINK	_IO(REGION_IOC_TYPE, 0x12)

/*
 * struct region_dma_map_args (*). Maps the region's present length for a device,
 * and returns a close-on-exec descriptor. Until that is closed, the region stays
 * and cannot shrink, and REGION_IOC_SYNC acts for that device. The address is
 * void once the device's driver has been unbound. Needs a writable hold and
 * CAP_SYS_RAWIO, but for the area's own device show_address=1 is enough. A device
 * that VFIO has gives EBUSY, and one whose snooping does not suit the region's
 * cache mode gives EOPNOTSUPP.
 */
#define REGION_IOC_DMA_MAP	_IO(REGION_IOC_TYPE, 0x13)

/*
 * struct region_import_args. Returns a new id for the region behind a dma-buf of
 * this area, read-only if the dma-buf is. Any other file gives EINVAL, and a
 * dma-buf of a range gives ERANGE. If the region can grow, the caller must own it
 * or have CAP_SYS_ADMIN.
 */
#define REGION_IOC_IMPORT_DMABUF _IO(REGION_IOC_TYPE, 0x14)

/* In quotes, because drivers reach this folder as <uapi/linux/...>. */
#include "region_pool_ioctl.h"

#endif /* _UAPI_LINUX_REGION_H */
