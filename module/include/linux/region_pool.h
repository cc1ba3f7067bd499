/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Pools of equal buffers, for kernel consumers.
 *
 * These calls mirror those of <region-pool.h>, and a driver and programs may be
 * members of one pool.  A handle may be used from many CPUs at once.  "Any
 * context" below includes hard interrupts, but not NMIs.
 *
 * A program that is a member can write anything into the pool's control area.
 * Calls then fail, with -EUCLEAN if they notice, or with -EBUSY if it keeps
 * them retrying; a buffer whose put fails is still the caller's.  They never
 * return an address outside the pool's buffers, but may return one that is in
 * use: keep no kernel pointer in a buffer, and trust nothing read from one.
 *
 * With PREEMPT_RT, a put or publish from a hard interrupt or under a raw spinlock
 * leaves the waking of sleepers to the kernel's irq_work thread.  Give that thread
 * the priority that the sleepers need.
 */
#ifndef _LINUX_REGION_POOL_H
#define _LINUX_REGION_POOL_H

#include <linux/region.h>
#include <uapi/linux/region_pool.h>

/* One member's handle on a pool. */
struct region_pool;

/**
 * region_pool_bytes() - the memory that region_pool_init() needs
 * @config: the size, number and alignment of the buffers
 *
 * Context: Any context.
 * Return: a length that holds exactly that pool wherever it starts; -EINVAL or
 * -EOVERFLOW.
 */
ssize_t region_pool_bytes(const struct region_pool_config *config);

/**
 * region_pool_init() - make a pool of the caller's memory
 * @memory: ordinary cached memory; its start is rounded up to the alignment
 * @length: its length, which must cover the pool's largest size
 * @config: the size, number and alignment of the buffers; a count of 0 takes all that fit
 *
 * Context: Process context. May sleep.
 * Return: the pool's only member, which the caller ends with
 * region_pool_leave(); -EINVAL for NULL memory, a zero size or a bad alignment;
 * -ENOSPC if the buffers do not fit; -EOVERFLOW; -ENOMEM.
 */
struct region_pool *region_pool_init(void *memory, size_t length,
				     const struct region_pool_config *config);

/**
 * region_pool_create() - make a pool in a new region
 * @client: the client that will hold the region; it is not a member until it joins
 * @config: the size, number and alignment of the buffers
 * @request: the region's placement, as in &struct region_pool_create_args; or NULL
 * @info: receives the region's id and what was granted
 *
 * Context: Process context. May sleep.
 * Return: 0; any error of region_pool_bytes() or region_alloc(); -EOPNOTSUPP in
 * an area of bare addresses.
 */
int region_pool_create(struct region_client *client, const struct region_pool_config *config,
		       const struct region_request *request, struct region_info *info);

/**
 * region_pool_join() - become a member of the pool in a region
 * @client: the region's holder, which may be closed afterwards
 * @id: that client's id for the region
 * @name: what statistics call this member; copied, and cut to 15 characters
 *
 * Context: Process context. May sleep.
 * Return: the member, which the caller ends with region_pool_leave(); -ENOENT;
 * -EACCES for a read-only hold; -EPROTO if the region has no pool; -EOVERFLOW
 * past REGION_POOL_MAX_MEMBERS; -ENOMEM; -EINTR.
 */
struct region_pool *region_pool_join(struct region_client *client, u32 id, const char *name);

/**
 * region_pool_leave() - end a member, and return the buffers that it holds
 * @pool: the member, which nothing may be using; all its DMA must have finished
 *
 * Context: Process context. May sleep.
 */
void region_pool_leave(struct region_pool *pool);

/**
 * region_pool_get() - take a buffer
 * @pool: the caller's handle on the pool
 * @buffer: receives the buffer's address.  It has what its last holder left.
 *
 * Context: Any context.
 * Return: 0, or -EAGAIN if the pool is empty.
 */
int region_pool_get(struct region_pool *pool, void **buffer);

/**
 * region_pool_wait() - take a buffer, sleeping until there is one
 * @pool: the caller's handle on the pool
 * @buffer: receives its address
 * @timeout_ms: the longest time to wait; negative for no limit
 *
 * Context: Process context. May sleep.
 * Return: 0, -ETIMEDOUT, or -EINTR for any signal.
 */
int region_pool_wait(struct region_pool *pool, void **buffer, int timeout_ms);

/**
 * region_pool_put() - return a buffer
 * @pool: the caller's handle on the pool
 * @buffer: a buffer that this member holds; any token for it becomes stale
 *
 * Context: Any context.
 * Return: 0; -ENXIO if @buffer is not the start of one of the pool's buffers;
 * -EALREADY if it is free or another member's.
 */
int region_pool_put(struct region_pool *pool, void *buffer);

/**
 * region_pool_get_bulk() - take several buffers
 * @pool: the caller's handle on the pool
 * @buffers: receives their addresses
 * @count: the most to take
 *
 * Context: Any context.
 * Return: the number taken.  If it can take none, the error of region_pool_get().
 */
int region_pool_get_bulk(struct region_pool *pool, void **buffers, unsigned int count);

/**
 * region_pool_put_bulk() - return several buffers, stopping at one that is refused
 * @pool: the caller's handle on the pool
 * @buffers: their addresses
 * @count: their number
 *
 * Context: Any context.
 * Return: the number returned.  If the first is refused, the error of region_pool_put().
 */
int region_pool_put_bulk(struct region_pool *pool, void *const *buffers, unsigned int count);

/**
 * region_pool_offer() - get a token with which any member can adopt a buffer
 * @pool: the caller's handle on the pool
 * @buffer: a buffer that this member holds, and goes on holding until it is adopted
 * @token: receives the token, which is never zero
 *
 * Context: Any context.
 * Return: 0, or as for region_pool_put().
 */
int region_pool_offer(struct region_pool *pool, void *buffer, u64 *token);

/**
 * region_pool_adopt() - become the holder of an offered buffer
 * @pool: the caller's handle on the pool
 * @token: from any member's region_pool_offer().  It is checked, so it may come
 *	straight from a program.
 * @buffer: receives the buffer's address
 *
 * Context: Any context.
 * Return: 0, or -ESTALE.
 */
int region_pool_adopt(struct region_pool *pool, u64 token, void **buffer);

/**
 * region_pool_publish() - give a buffer to all readers, as the next frame
 * @pool: a member of a pool made with REGION_POOL_READERS
 * @buffer: a buffer that this member holds, and must not touch after success
 * @frame: the bytes in use, and a timestamp and other numbers for the readers; NULL
 *	for the whole buffer
 *
 * The buffer is free again when the last reader has put it or lost it.
 *
 * Context: Any context.
 * Return: 0; -EOPNOTSUPP in another kind of pool; -ERANGE for a length beyond the
 * buffer's; or as for region_pool_put().
 */
int region_pool_publish(struct region_pool *pool, void *buffer,
			const struct region_pool_frame *frame);

/**
 * region_pool_index() - a buffer's index, which is the same for every member
 * @pool: a handle on the pool
 * @buffer: any of the pool's buffers
 *
 * Context: Any context.
 * Return: the index, from 0; or -ENXIO if @buffer is not the start of a buffer.
 */
int region_pool_index(const struct region_pool *pool, const void *buffer);

/**
 * region_pool_buffer() - the buffer that has an index
 * @pool: a handle on the pool
 * @index: from 0.  It is checked, so it may come straight from a program.
 *
 * An alignment of more than a page holds for the buffer's physical address, but
 * need not hold for this pointer.
 *
 * Context: Any context.
 * Return: the buffer, whoever holds it; or NULL if there is none.
 */
void *region_pool_buffer(const struct region_pool *pool, u32 index);

/**
 * region_pool_address() - a buffer's physical address
 * @pool: a handle on the pool
 * @buffer: any of the pool's buffers
 * @address: receives the physical address of the buffer's first byte
 *
 * Context: Process context. May sleep.
 * Return: 0; -ENXIO if @buffer is not the start of a buffer; -EOPNOTSUPP unless the
 * pool is in a contiguous area; -ENOMEM; -EINTR.
 */
int region_pool_address(const struct region_pool *pool, const void *buffer, u64 *address);

/**
 * region_pool_sync() - region_sync() for one buffer
 * @pool: a handle on the pool
 * @buffer: any of the pool's buffers
 * @flags: &enum region_sync_flags
 *
 * Context: Process context. May sleep.
 * Return: 0; -ENXIO if @buffer is not the start of a buffer; -EOPNOTSUPP if the pool
 * is not in a region; or as for region_sync().
 */
int region_pool_sync(const struct region_pool *pool, const void *buffer, u32 flags);

/**
 * region_pool_grow() - add buffers, while the pool is in use
 * @pool: a handle on the pool
 * @count: the new total; one that has been reached already changes nothing
 *
 * Context: Process context. May sleep.
 * Return: 0; -EOVERFLOW past the pool's maximum; any error of region_extend().
 */
int region_pool_grow(struct region_pool *pool, u32 count);

/**
 * region_pool_count() - the number of buffers that exist
 * @pool: a handle on the pool
 *
 * Context: Any context.
 * Return: that number.
 */
u32 region_pool_count(const struct region_pool *pool);

/**
 * region_pool_available() - the number of free buffers, in constant time
 * @pool: a handle on the pool
 *
 * Context: Any context.
 * Return: that number, which is never above region_pool_count().
 */
u32 region_pool_available(const struct region_pool *pool);

/**
 * region_pool_buffer_size() - the size of each buffer
 * @pool: a handle on the pool
 *
 * Context: Any context.
 * Return: the size that was asked for, rounded up to the alignment.
 */
size_t region_pool_buffer_size(const struct region_pool *pool);

/**
 * region_pool_base() - the address of the pool's header
 * @pool: a handle on the pool
 *
 * In a region, the header is at the lowest byte.  So a buffer's physical address is
 * region_address() plus the buffer's distance from this pointer.
 *
 * Context: Any context.
 * Return: that address.
 */
void *region_pool_base(const struct region_pool *pool);

#ifdef CONFIG_DMA_SHARED_BUFFER
/**
 * region_pool_export() - wrap one buffer in a dma-buf
 * @pool: a handle on the pool
 * @buffer: any of the pool's buffers
 *
 * The dma-buf stays valid when the buffer changes hands, so it can be made once and
 * used many times.
 *
 * Context: Process context. May sleep.
 * Return: the dma-buf, which the caller drops with dma_buf_put(); -EDOM unless
 * the buffer is whole pages; -ENXIO if @buffer is not the start of one;
 * -EOPNOTSUPP unless the pool is in an area that has a device node; -ENOMEM.
 */
struct dma_buf *region_pool_export(struct region_pool *pool, void *buffer);
#else
static inline struct dma_buf *region_pool_export(struct region_pool *pool, void *buffer)
{
	return ERR_PTR(-EOPNOTSUPP);
}
#endif

/**
 * region_pool_query() - get the totals, and who holds the buffers
 * @pool: a handle on the pool
 * @stats: receives the totals
 * @members: receives the first @room of the @stats->members members
 * @room: the length of @members; may be zero
 *
 * Context: Process context. May sleep.
 * Return: 0, -ENOMEM or -EINTR.
 */
int region_pool_query(const struct region_pool *pool, struct region_pool_stats *stats,
		      struct region_pool_member *members, unsigned int room);

#endif /* _LINUX_REGION_POOL_H */
