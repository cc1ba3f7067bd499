/* SPDX-License-Identifier: MIT */
/*
 * Pools of equal buffers, part of libregion-user.
 *
 * A handle comes from region_pool_join(), _init(), _attach() or _subscribe(), and
 * threads may share it.  Getting, putting, handing over, publishing and taking frames
 * take no lock and make no system call, unless there is a sleeper to wake.
 */
#ifndef REGION_POOL_H
#define REGION_POOL_H

#include <stddef.h>
#include <stdint.h>
#include <sys/types.h>
#include <linux/region_pool.h>

#ifdef __cplusplus
extern "C" {
#endif

struct region_info;
struct region_request;

/* One member's handle on a pool. */
struct region_pool;

/**
 * region_pool_bytes() - the memory that region_pool_init() needs
 * @config: the size, number and alignment of the buffers
 *
 * Return: a length that holds exactly that pool wherever it starts, or a negative errno.
 *
 * Errors:
 * * -EINVAL, -EOVERFLOW: @config has no count, or is refused as by region_pool_init().
 */
ssize_t region_pool_bytes(const struct region_pool_config *config);

/**
 * region_pool_init() - make a pool of the caller's memory
 * @memory: where to put it.  The start is rounded up to the alignment; buffers are not cleared.
 * @length: the bytes at @memory, which must cover the pool at its maximum count
 * @config: the size, number and alignment of the buffers; a count of 0 takes all that fit
 * @pool: receives a handle, to be freed by region_pool_leave()
 *
 * Such a pool needs no module.  All its users count as one member, and nobody
 * returns the buffers of one that dies.
 *
 * Return: 0, or a negative errno.
 *
 * Errors:
 * * -EINVAL: @memory is NULL; or @config has no buffer size, a bad alignment, an unknown flag,
 *   or a maximum with a count that is 0 or above it.
 * * -ENOSPC: The buffers do not fit in @length, or not even one does.
 * * -EOVERFLOW: The pool would exceed REGION_POOL_MAX_BUFFERS or the address space.
 * * -ENOMEM: There is no memory for the handle.
 */
int region_pool_init(void *memory, size_t length, const struct region_pool_config *config,
		     struct region_pool **pool);

/**
 * region_pool_attach() - get another handle on a pool made by region_pool_init()
 * @header: the pool's region_pool_base(), wherever this process has that memory mapped
 * @length: the bytes that are mapped from there on
 * @pool: receives a handle, to be freed by region_pool_leave()
 *
 * Return: 0, or a negative errno.
 *
 * Errors:
 * * -EPROTO: No pool from region_pool_init() is there, or its version is unknown.
 * * -EINVAL: @header is NULL or misaligned.
 * * -ENOSPC: The pool is longer than @length.
 * * -EUCLEAN: The pool's control area has been overwritten.
 * * -ENOMEM: There is no memory for the handle.
 */
int region_pool_attach(void *header, size_t length, struct region_pool **pool);

/**
 * region_pool_create() - make a pool in a new region
 * @fd: the client, from region_open()
 * @config: the size, number and alignment of the buffers
 * @request: the region's placement, label and so on, with its length, maximum
 *	and growth mode left zero; or NULL
 * @info: receives the region's description, with the id for region_pool_join()
 *
 * The pool is shared, named and released as its region is.  The caller is not a
 * member until it joins.
 *
 * The region also holds the control area, 192 bytes and 16 for each buffer, which
 * can cost a whole unit.  With REGION_POOL_READERS it is 3.4 KiB and 80 bytes for
 * each, rounded up to a page and to the alignment.
 *
 * Return: 0, or a negative errno.
 *
 * Errors:
 * * -EINVAL, -EOVERFLOW: As for region_pool_bytes(); or @request sets what it must leave zero.
 * * -EOPNOTSUPP: The area cannot have pools, or @request asks for a mode other than cached.
 * * -ENOSPC: The buffers and the control area need more bytes than are free.
 * * -EADDRNOTAVAIL, -EDQUOT: These, and the other errors of region_alloc(), mean the same here.
 */
int region_pool_create(int fd, const struct region_pool_config *config,
		       const struct region_request *request, struct region_info *info);

/**
 * region_pool_join() - become a member of the pool in a region, and map it
 * @fd: the client, from region_open() or region_share()
 * @id: the pool's region, by the id that this client has for it
 * @pool: receives a handle, to be freed by region_pool_leave()
 *
 * The handle keeps the pool alive; @fd may be closed.  When the member's last
 * process leaves or dies, the kernel returns its buffers.
 *
 * Return: 0, or a negative errno.
 *
 * Errors:
 * * -ENOENT: The client has no such id.
 * * -EACCES: The hold is read-only.
 * * -EPROTO: The region has no pool, or one of an unknown version.
 * * -EOVERFLOW: The pool has REGION_POOL_MAX_MEMBERS members already.
 * * -EUCLEAN: The pool's control area has been overwritten.
 * * -EMFILE, -ENFILE, -ENOMEM: No file descriptor, memory or address space is left.
 */
int region_pool_join(int fd, uint32_t id, struct region_pool **pool);

/**
 * region_pool_rejoin() - make a forked child a member of its own
 * @pool: the inherited handle, which no other thread may be using
 *
 * Until this call, parent and child are one member.  After it the child holds
 * no buffers, the pool is mapped where it was, and either one's death returns
 * only its own.  A reader's child becomes a new reader with the same limits.  The
 * call does nothing in the process that joined, or to a pool in the caller's memory.
 *
 * Return: 0, or a negative errno.
 *
 * Errors:
 * * -EBUSY: The child has already used a cache of this pool.
 * * -EOVERFLOW, -ENOBUFS: The pool has no room for another member, or another reader.
 * * -EPROTO, -EUCLEAN: The pool's control area has been overwritten.
 * * -EMFILE, -ENFILE, -ENOMEM: No file descriptor, memory or address space is left.
 */
int region_pool_rejoin(struct region_pool *pool);

/**
 * region_pool_leave() - free a handle
 * @pool: the handle, whose caches have been destroyed; or NULL
 *
 * A joined pool is unmapped, and the member's buffers are returned.  A pool in
 * the caller's memory is left as it is, except that a reader lets go of its frames
 * if this is the process that subscribed.
 */
void region_pool_leave(struct region_pool *pool);

/**
 * region_pool_get() - take a buffer
 * @pool: a handle on the pool
 * @buffer: receives its address.  It is not cleared, and has what its last holder left.
 *
 * Return: 0, or a negative errno.
 *
 * Errors:
 * * -EAGAIN: The pool is empty.  The call never waits.
 * * -EPERM: @pool is a reader.
 * * -EUCLEAN: The pool's control area has been overwritten.
 */
int region_pool_get(struct region_pool *pool, void **buffer);

/**
 * region_pool_wait() - take a buffer, sleeping until there is one
 * @pool: a handle on the pool
 * @buffer: receives its address.  It is not cleared.
 * @timeout_ms: the longest time to wait, in milliseconds; negative for no limit
 *
 * Return: 0, or a negative errno.
 *
 * Errors:
 * * -ETIMEDOUT: The pool stayed empty for @timeout_ms, even if that is 0.
 * * -EINTR: A signal was handled.
 * * -EPERM, -EUCLEAN: As for region_pool_get().
 */
int region_pool_wait(struct region_pool *pool, void **buffer, int timeout_ms);

/**
 * region_pool_put() - return a buffer
 * @pool: a handle on the pool
 * @buffer: a buffer that this member holds; any token for it becomes stale.  For
 *	a reader, a frame that it has taken, which is free once no other reader needs it.
 *
 * Return: 0, or a negative errno.
 *
 * Errors:
 * * -ENXIO: @buffer is not the start of one of the pool's buffers.
 * * -EALREADY: It is free, in a cache or another member's, or this reader has not taken it.
 * * -EUCLEAN: The pool's control area has been overwritten.
 */
int region_pool_put(struct region_pool *pool, void *buffer);

/**
 * region_pool_get_bulk() - take several buffers
 * @pool: a handle on the pool
 * @buffers: receives their addresses
 * @count: the most to take, and the length of @buffers
 *
 * Return: the number taken.  If it can take none: -EAGAIN, -EPERM or -EUCLEAN, as for
 * region_pool_get().
 */
int region_pool_get_bulk(struct region_pool *pool, void **buffers, unsigned int count);

/**
 * region_pool_put_bulk() - return several buffers, stopping at one that is refused
 * @pool: a handle on the pool
 * @buffers: the addresses of buffers that this member holds
 * @count: the length of @buffers
 *
 * Return: the number returned.  If the first is refused: -ENXIO, -EALREADY or -EUCLEAN, as for
 * region_pool_put().
 */
int region_pool_put_bulk(struct region_pool *pool, void *const *buffers, unsigned int count);

/**
 * region_pool_offer() - get a token with which any member can adopt a buffer
 * @pool: a handle on the pool
 * @buffer: a buffer that this member holds; an earlier token becomes stale
 * @token: receives the token, which is never zero
 *
 * The buffer stays this member's until it is adopted.  To withdraw the offer,
 * adopt the token or put the buffer.
 *
 * Return: 0, or a negative errno.
 *
 * Errors:
 * * -ENXIO: @buffer is not the start of one of the pool's buffers.
 * * -EALREADY: It is free, in a cache, or another member's.
 * * -EPERM: @pool is a reader.
 */
int region_pool_offer(struct region_pool *pool, void *buffer, uint64_t *token);

/**
 * region_pool_adopt() - become the holder of an offered buffer
 * @pool: a handle on the pool
 * @token: from any member's region_pool_offer(); it works once
 * @buffer: receives the buffer's address in this process
 *
 * Return: 0, or a negative errno.
 *
 * Errors:
 * * -ESTALE: The buffer has been adopted, put or reclaimed since, or the token is not this
 *   pool's.
 * * -EPERM: @pool is a reader.
 */
int region_pool_adopt(struct region_pool *pool, uint64_t token, void **buffer);

/**
 * region_pool_publish() - give a buffer to all readers, as the next frame
 * @pool: a pool made with REGION_POOL_READERS
 * @buffer: a buffer that this member holds, and must not touch after success
 * @frame: the bytes in use, and a timestamp and other numbers for the readers; NULL for the
 *	whole buffer
 *
 * This never waits.  A reader that is already its full depth behind loses its oldest frame.
 * The buffer is free again when the last reader has put it or lost it, which is at
 * once if there are none.  Any number of members may publish, and all readers see
 * the frames in one order.
 *
 * Return: 0, or a negative errno.
 *
 * Errors:
 * * -EOPNOTSUPP: The pool was made without REGION_POOL_READERS.
 * * -ERANGE: The frame's length is more than the buffer's.
 * * -ENXIO, -EALREADY, -EUCLEAN: As for region_pool_put().
 * * -EPERM: @pool is a reader.
 */
int region_pool_publish(struct region_pool *pool, void *buffer,
			const struct region_pool_frame *frame);

/**
 * region_pool_subscribe() - make a new member that reads the pool's frames
 * @pool: any handle on a pool made with REGION_POOL_READERS; it may be freed afterwards
 * @config: how many frames may wait for the reader, and how many it may hold; NULL for 1 of
 *	each
 * @reader: receives a handle, to be freed by region_pool_leave()
 *
 * The reader sees the frames that are published from now on.  It takes and puts
 * those, and gets -EPERM if it tries to get, offer, adopt or publish a buffer.  In
 * a region it has a mapping of its own, so its pointers differ from @pool's.
 *
 * Return: 0, or a negative errno.
 *
 * Errors:
 * * -ENOBUFS: With this one, the readers could keep every buffer of the pool.
 * * -EOVERFLOW: The pool has all the readers or members that it can have, or the depth or the
 *   hold is above REGION_POOL_MAX_DEPTH.
 * * -EOPNOTSUPP: The pool takes no readers, or is in the caller's memory and cannot be
 *   read-only.
 * * -EACCES: @pool is a read-only reader, and @config asks for more.
 * * -EINVAL: @config has an unknown flag.
 * * -EUCLEAN: The pool's control area has been overwritten.
 * * -EMFILE, -ENFILE, -ENOMEM: No file descriptor, memory or address space is left.
 */
int region_pool_subscribe(const struct region_pool *pool,
			  const struct region_pool_reader_config *config,
			  struct region_pool **reader);

/**
 * region_pool_next() - take the oldest frame that waits for a reader
 * @reader: from region_pool_subscribe()
 * @buffer: receives the frame's buffer, which is not reused until region_pool_put()
 * @frame: receives what was published with it, and the number of frames missed; or NULL
 * @timeout_ms: the longest time to wait, in milliseconds; 0 for none, and negative for no limit
 *
 * Threads that share a reader each get different frames.
 *
 * Return: 0, or a negative errno.
 *
 * Errors:
 * * -EAGAIN: No frame waits, and @timeout_ms is 0.
 * * -ETIMEDOUT: No frame came in that time.
 * * -EINTR: A signal was handled.
 * * -ENOBUFS: A frame waits, but the reader must first put one that it holds.
 * * -EPERM: @reader is not a reader.
 * * -EUCLEAN: The pool's control area has been overwritten.
 */
int region_pool_next(struct region_pool *reader, void **buffer, struct region_pool_frame *frame,
		     int timeout_ms);

/**
 * region_pool_latest() - take the newest frame that waits for a reader, and skip the rest
 * @reader: from region_pool_subscribe()
 * @buffer: receives the frame's buffer, which is not reused until region_pool_put()
 * @frame: receives what was published with it, or NULL; skipped frames count as missed
 * @timeout_ms: the longest time to wait, in milliseconds; 0 for none, and negative for no limit
 *
 * Return: 0; or -EAGAIN, -ETIMEDOUT, -EINTR, -ENOBUFS, -EPERM or -EUCLEAN, as for
 * region_pool_next().
 */
int region_pool_latest(struct region_pool *reader, void **buffer, struct region_pool_frame *frame,
		       int timeout_ms);

/**
 * region_pool_grow() - add buffers, while the pool is in use
 * @pool: a handle on the pool
 * @count: the new total; one that has been reached already changes nothing
 *
 * Return: 0, or a negative errno.
 *
 * Errors:
 * * -EOVERFLOW: @count is above the maximum that the pool was made with.
 * * -EADDRINUSE: Another region is in the way.
 * * -ERANGE, -EFBIG: The pool's region would leave the area, or its window or boundary.
 * * -EDQUOT: Its owner would go over the quota.
 */
int region_pool_grow(struct region_pool *pool, uint32_t count);

/**
 * region_pool_count() - the number of buffers that exist
 * @pool: a handle on the pool
 *
 * Return: that number.
 */
uint32_t region_pool_count(const struct region_pool *pool);

/**
 * region_pool_available() - the number of free buffers, in constant time
 * @pool: a handle on the pool
 *
 * Return: that number, which leaves out buffers in caches.
 */
uint32_t region_pool_available(const struct region_pool *pool);

/**
 * region_pool_buffer_size() - the size of each buffer
 * @pool: a handle on the pool
 *
 * Return: the size that was asked for, rounded up to the alignment.
 */
size_t region_pool_buffer_size(const struct region_pool *pool);

/**
 * region_pool_base() - the address of the pool's header
 * @pool: a handle on the pool
 *
 * Return: the address to give region_pool_attach(), or the start of a joined pool's region.
 */
void *region_pool_base(const struct region_pool *pool);

/**
 * region_pool_fd() - the member's file, for an event loop
 * @pool: a handle on the pool
 *
 * Return: a descriptor, still owned by the handle, that polls readable while a
 * buffer is free or, for a reader, while a frame waits; or -EBADF for a pool in the
 * caller's memory.
 */
int region_pool_fd(const struct region_pool *pool);

/**
 * region_pool_query() - get the totals, and who holds the buffers
 * @pool: a handle on the pool
 * @stats: receives the totals
 * @members: receives the first @room of the @stats->members members
 * @room: the length of @members; may be zero
 *
 * This looks at every buffer that has ever been used, while members keep running.
 * A reader has REGION_POOL_MEMBER_READER, and its backlog and drops are filled in.
 *
 * Return: 0, or -ENOMEM.
 */
int region_pool_query(const struct region_pool *pool, struct region_pool_stats *stats,
		      struct region_pool_member *members, unsigned int room);

/**
 * region_pool_inspect() - get a pool's totals and members, without joining it
 * @fd: the client, from region_open()
 * @offset: an offset in the area, within the pool's region
 * @stats: receives the totals
 * @members: receives the first @room of the @stats->members members
 * @room: the length of @members; may be zero
 *
 * Other users' processes are shown only to an administrator.
 *
 * Return: 0, or a negative errno.
 *
 * Errors:
 * * -ENOENT, -ERANGE: No region is at @offset, or that is past the end of the area.
 * * -EPROTO: The region has no pool.
 * * -EPERM: The caller neither owns nor holds the region and lacks CAP_SYS_ADMIN, or @fd came
 *   from region_share().
 * * -ENOMEM: The kernel is out of memory for its bookkeeping.
 */
int region_pool_inspect(int fd, uint64_t offset, struct region_pool_stats *stats,
			struct region_pool_member *members, unsigned int room);

/**
 * region_pool_index() - a buffer's index, which is the same for every member
 * @pool: a handle on the pool
 * @buffer: any of its buffers
 *
 * Return: the index, from 0; or -ENXIO if @buffer is not the start of a buffer.
 */
int region_pool_index(const struct region_pool *pool, const void *buffer);

/**
 * region_pool_buffer() - the buffer that has an index
 * @pool: a handle on the pool
 * @index: from region_pool_index() in any member; the first is 0
 *
 * Return: the buffer, whoever holds it; or NULL if there is none.
 */
void *region_pool_buffer(const struct region_pool *pool, uint32_t index);

/**
 * region_pool_address() - a buffer's physical address
 * @pool: a member of a pool in a region
 * @buffer: any of the pool's buffers
 * @address: receives the physical address of the buffer's first byte
 *
 * Return: 0, or a negative errno.
 *
 * Errors:
 * * -ENXIO: @buffer is not the start of one of the pool's buffers.
 * * -EOPNOTSUPP: The pool is not in a region, or the area is not contiguous.
 * * -EPERM: The caller lacks CAP_SYS_RAWIO, and the area was not given show_address=1.
 */
int region_pool_address(const struct region_pool *pool, const void *buffer, uint64_t *address);

/**
 * region_pool_sync() - region_sync() for one buffer
 * @pool: a member of a pool in a region
 * @buffer: any of the pool's buffers
 * @flags: REGION_SYNC_FOR_DEVICE before a transfer or REGION_SYNC_FOR_CPU after it, with
 *	REGION_SYNC_TO_DEVICE, REGION_SYNC_FROM_DEVICE or both
 *
 * Caches work on whole lines, so give the pool an alignment of 128 or more.
 *
 * Return: 0, or a negative errno.
 *
 * Errors:
 * * -ENXIO: @buffer is not the start of one of the pool's buffers.
 * * -EINVAL: @flags are not a valid combination, as for region_sync().
 * * -EOPNOTSUPP: The pool is not in a region, or the area's device cannot reach the memory.
 * * -ENODEV, -ENOMEM: As for region_sync().
 */
int region_pool_sync(const struct region_pool *pool, const void *buffer, uint32_t flags);

/**
 * region_pool_dmabuf() - get a buffer's dma-buf, which the handle makes once and keeps
 * @pool: a member of a pool in a region
 * @buffer: any of the pool's buffers
 *
 * The first call for a buffer is a region_pool_export().  Later ones give the same
 * descriptor with no system call, so V4L2 and DRM map the buffer only once.
 *
 * Return: a descriptor, still owned by the handle; or -EDOM, -ENXIO, -EOPNOTSUPP, -EMFILE,
 * -ENFILE or -ENOMEM, as for region_pool_export().
 */
int region_pool_dmabuf(struct region_pool *pool, const void *buffer);

/**
 * region_pool_export() - wrap one buffer in a dma-buf, for a driver to use
 * @pool: a member of a pool in a region
 * @buffer: any of the pool's buffers
 *
 * The buffer must be whole pages, so create the pool with the alignment of a page.
 * The dma-buf stays valid when the buffer changes hands, so it can be made
 * once and used for every frame.  A read-only reader's cannot be mapped for writing.
 *
 * Return: a close-on-exec descriptor, which the caller closes; or a negative errno.
 *
 * Errors:
 * * -EDOM: The buffer is not made of whole pages.
 * * -ENXIO: @buffer is not the start of one of the pool's buffers.
 * * -EOPNOTSUPP: The pool is not in a region, or the kernel was built without dma-buf.
 * * -EMFILE, -ENFILE, -ENOMEM: No file descriptor or memory is left.
 */
int region_pool_export(const struct region_pool *pool, const void *buffer);

#define REGION_POOL_CACHE_MAX 512

/*
 * One thread's stock of buffers.  The fields are here for the inline functions
 * below, and for nothing else.  Only the library makes one.  A forked child finds
 * it all zero, which sends both functions to the library.
 */
struct region_pool_cache {
	char *buffers;
	struct region_pool_slot *slots;
	uintptr_t buffer_size;
	uintptr_t inverse;
	uint32_t shift;
	uint32_t max_count;
	uint32_t held;
	uint32_t capacity;
	uint32_t count;
	uint32_t indices[REGION_POOL_CACHE_MAX];
};

/**
 * region_pool_cache_create() - make a cache, for one thread at a time to use
 * @pool: a handle on the pool
 * @capacity: the most buffers that it keeps, from 1 to REGION_POOL_CACHE_MAX
 * @cache: receives the cache, to be freed by region_pool_cache_destroy()
 *
 * A cache fills from the pool, or drains to it, by half its capacity at a time.
 * Cached buffers count as the member's, and other threads and members cannot
 * get them.  In a forked child the cache works, and starts empty.
 *
 * Return: 0, or a negative errno.
 *
 * Errors:
 * * -EINVAL: @capacity is 0.
 * * -EOVERFLOW: It is above REGION_POOL_CACHE_MAX.
 * * -ENOMEM: There is no memory for the cache.
 */
int region_pool_cache_create(struct region_pool *pool, unsigned int capacity,
			     struct region_pool_cache **cache);

/**
 * region_pool_cache_flush() - return all cached buffers to the pool
 * @cache: from region_pool_cache_create()
 *
 * Return: 0, or -EUCLEAN if the pool's control area has been overwritten.
 */
int region_pool_cache_flush(struct region_pool_cache *cache);

/**
 * region_pool_cache_destroy() - flush and free a cache
 * @cache: the cache, or NULL
 */
void region_pool_cache_destroy(struct region_pool_cache *cache);

/**
 * region_pool_cache_refill() - the part of region_pool_cache_get() that is not inline
 * @cache: from region_pool_cache_create()
 *
 * Return: 0 if the cache now has a buffer; or -EAGAIN, -EPERM or -EUCLEAN, as for
 * region_pool_get().
 */
int region_pool_cache_refill(struct region_pool_cache *cache);

/**
 * region_pool_cache_spill() - the part of region_pool_cache_put() that is not inline
 * @cache: from region_pool_cache_create()
 * @buffer: a buffer that this member holds
 *
 * Return: 0; or -ENXIO, -EALREADY or -EUCLEAN, as for region_pool_put().
 */
int region_pool_cache_spill(struct region_pool_cache *cache, void *buffer);

/**
 * region_pool_cache_get() - region_pool_get() through a cache
 * @cache: from region_pool_cache_create()
 * @buffer: receives the buffer's address.  It is not cleared.
 *
 * Return: 0; or -EAGAIN, -EPERM or -EUCLEAN, as for region_pool_get().
 */
static inline int region_pool_cache_get(struct region_pool_cache *cache, void **buffer)
{
	uint32_t index;
	__u64 *word;

	if (__builtin_expect(!cache->count, 0)) {
		int err = region_pool_cache_refill(cache);

		if (err)
			return err;
	}
	index = cache->indices[--cache->count];
	word = &cache->slots[index].state;
	*buffer = cache->buffers + index * cache->buffer_size;
	__atomic_store_n(word, __atomic_load_n(word, __ATOMIC_RELAXED) &
			 ~(__u64)(REGION_SLOT_CACHED ^ REGION_SLOT_HELD), __ATOMIC_RELAXED);
	return 0;
}

/**
 * region_pool_cache_put() - region_pool_put() through a cache
 * @cache: from region_pool_cache_create()
 * @buffer: a buffer that this member holds, however it got it
 *
 * A second put is refused, unless two threads make both at the same instant.
 *
 * Return: 0; or -ENXIO, -EALREADY or -EUCLEAN, as for region_pool_put().
 */
static inline int region_pool_cache_put(struct region_pool_cache *cache, void *buffer)
{
	/* Divide by the buffer size.  If there is a remainder, the index comes out too large. */
	uintptr_t scaled = ((uintptr_t)buffer - (uintptr_t)cache->buffers) * cache->inverse;
	uintptr_t index = scaled >> cache->shift |
			  scaled << (-cache->shift & (8 * sizeof(scaled) - 1));
	uint32_t count = cache->count;
	__u64 *word, state;

	if (__builtin_expect(index >= cache->max_count || count == cache->capacity, 0))
		return region_pool_cache_spill(cache, buffer);
	word = &cache->slots[index].state;
	state = __atomic_load_n(word, __ATOMIC_RELAXED);
	if (__builtin_expect((state & (REGION_SLOT_KIND | REGION_SLOT_HOLDER)) != cache->held, 0))
		return region_pool_cache_spill(cache, buffer);
	__atomic_store_n(word, state | REGION_SLOT_CACHED, __ATOMIC_RELAXED);
	cache->indices[count] = (uint32_t)index;
	cache->count = count + 1;
	return 0;
}

/**
 * region_pool_cache_get_bulk() - region_pool_get_bulk() through a cache
 * @cache: from region_pool_cache_create()
 * @buffers: receives the buffers' addresses
 * @count: the most to take, and the length of @buffers
 *
 * Return: the number taken.  If it can take none: -EAGAIN, -EPERM or -EUCLEAN, as for
 * region_pool_get().
 */
static inline int region_pool_cache_get_bulk(struct region_pool_cache *cache, void **buffers,
					     unsigned int count)
{
	unsigned int done;

	for (done = 0; done < count; done++) {
		int err = region_pool_cache_get(cache, &buffers[done]);

		if (err)
			return done ? (int)done : err;
	}
	return (int)done;
}

/**
 * region_pool_cache_put_bulk() - region_pool_put_bulk() through a cache
 * @cache: from region_pool_cache_create()
 * @buffers: the addresses of buffers that this member holds
 * @count: the length of @buffers
 *
 * Return: the number returned.  If the first is refused: -ENXIO, -EALREADY or -EUCLEAN, as for
 * region_pool_put().
 */
static inline int region_pool_cache_put_bulk(struct region_pool_cache *cache, void *const *buffers,
					     unsigned int count)
{
	unsigned int done;

	for (done = 0; done < count; done++) {
		int err = region_pool_cache_put(cache, buffers[done]);

		if (err)
			return done ? (int)done : err;
	}
	return (int)done;
}

#ifdef __cplusplus
}
#endif

#endif /* REGION_POOL_H */
