// SPDX-License-Identifier: MIT
/* Pool handles, and the calls that are the same with and without the module. */
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/random.h>
#include <time.h>

#include "pool.h"

struct region_pool *region_pool_new(void)
{
	struct region_pool *pool = calloc(1, sizeof(*pool));

	if (pool)
		pool->fd = -1;
	return pool;
}

ssize_t region_pool_bytes(const struct region_pool_config *config)
{
	return region_shape_bytes_anywhere(config);
}

/* It has to differ between pools, not to be secret, so early boot need not wait. */
static uint64_t pool_salt(void)
{
	struct timespec now;
	uint64_t salt;

	if (getrandom(&salt, sizeof(salt), GRND_NONBLOCK) == sizeof(salt))
		return salt;
	clock_gettime(CLOCK_MONOTONIC, &now);
	return (uint64_t)now.tv_sec << 30 | now.tv_nsec;
}

int region_pool_init(void *memory, size_t length, const struct region_pool_config *config,
		     struct region_pool **pool)
{
	struct region_pool_shape shape;
	struct region_pool *made;
	int err;

	err = region_shape_from_memory(&shape, config, &memory, length);
	if (err)
		return err;
	/* Allocate first, so that a refusal leaves the memory untouched. */
	made = region_pool_new();
	if (!made)
		return -ENOMEM;

	memset(memory, 0, shape.buffers_offset);
	region_shape_format(&shape, memory, 0, pool_salt());
	region_view_init(&made->view, &shape, memory, POOL_SOLE_MEMBER);
	*pool = made;
	return 0;
}

int region_pool_attach(void *header, size_t length, struct region_pool **pool)
{
	struct region_pool_shape shape;
	struct region_pool *made;
	int err;

	err = region_shape_from_header(&shape, header, length, 0);
	if (err)
		return err;
	made = region_pool_new();
	if (!made)
		return -ENOMEM;

	region_view_init(&made->view, &shape, header, POOL_SOLE_MEMBER);
	*pool = made;
	return 0;
}

void region_pool_leave(struct region_pool *pool)
{
	if (pool && pool->fd >= 0) {
		munmap(pool->view.header, pool->mapped);
		close(pool->fd);
	}
	free(pool);
}

int region_pool_get(struct region_pool *pool, void **buffer)
{
	return region_view_get(&pool->view, buffer);
}

int region_pool_put(struct region_pool *pool, void *buffer)
{
	return region_view_put(&pool->view, buffer);
}

int region_pool_get_bulk(struct region_pool *pool, void **buffers, unsigned int count)
{
	return region_view_tally(&pool->view, region_view_get_bulk(&pool->view, buffers, count));
}

int region_pool_put_bulk(struct region_pool *pool, void *const *buffers, unsigned int count)
{
	return region_view_put_bulk(&pool->view, buffers, count);
}

int region_pool_offer(struct region_pool *pool, void *buffer, uint64_t *token)
{
	__u64 made;
	int err = region_view_offer(&pool->view, buffer, &made);

	if (!err)
		*token = made;
	return err;
}

int region_pool_adopt(struct region_pool *pool, uint64_t token, void **buffer)
{
	return region_view_adopt(&pool->view, token, buffer);
}

int region_pool_grow(struct region_pool *pool, uint32_t count)
{
	__u32 *shared = &pool->view.header->count;
	__u32 old;

	if (pool->fd >= 0)
		return region_member_grow(pool, count);
	if (count > pool->view.max_count)
		return -EOVERFLOW;

	old = pool_load32(shared);
	while (old < count && !__atomic_compare_exchange_n(shared, &old, count, true,
							   __ATOMIC_SEQ_CST, __ATOMIC_SEQ_CST))
		;
	return region_header_awaited(pool->view.header) ? region_view_wake(&pool->view) : 0;
}

uint32_t region_pool_count(const struct region_pool *pool)
{
	return region_view_count(&pool->view);
}

uint32_t region_pool_available(const struct region_pool *pool)
{
	return region_view_available(&pool->view);
}

size_t region_pool_buffer_size(const struct region_pool *pool)
{
	return pool->view.buffer_size;
}

void *region_pool_base(const struct region_pool *pool)
{
	return pool->view.header;
}

int region_pool_fd(const struct region_pool *pool)
{
	return pool->fd >= 0 ? pool->fd : -EBADF;
}

int region_pool_query(const struct region_pool *pool, struct region_pool_stats *stats,
		      struct region_pool_member *members, unsigned int room)
{
	if (pool->fd >= 0)
		return region_pool_inspect(pool->fd, 0, stats, members, room);

	region_view_stats(&pool->view, stats);
	stats->members = 1;
	if (room) {
		*members = (struct region_pool_member){
			.number = POOL_SOLE_MEMBER,
			.flags = REGION_POOL_MEMBER_SELF,
		};
		region_view_census(&pool->view, members, 1);
	}
	return 0;
}
