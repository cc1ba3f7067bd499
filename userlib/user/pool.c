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
	region_shape_format(&shape, memory, pool_salt());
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

int region_pool_subscribe(const struct region_pool *pool,
			  const struct region_pool_reader_config *config,
			  struct region_pool **reader)
{
	const struct region_pool_reader_config plain = { 0 };
	struct region_pool *made = region_pool_new();
	int err;

	if (!made)
		return -ENOMEM;
	if (!config)
		config = &plain;

	if (pool->fd >= 0) {
		err = region_member_subscribe(made, pool->fd, config);
	} else if (config->flags == REGION_POOL_READ_ONLY) {
		err = -EOPNOTSUPP;
	} else {
		made->view = pool->view;
		made->joined_by = getpid();
		err = region_view_subscribe(&made->view, config);
	}
	if (err)
		free(made);
	else
		*reader = made;
	return err;
}

void region_pool_leave(struct region_pool *pool)
{
	if (!pool)
		return;
	if (pool->fd >= 0) {
		region_pool_close_dmabufs(pool);
		munmap(pool->view.header, pool->mapped);
		close(pool->fd);
	} else if (pool->view.seat && pool->joined_by == getpid()) {
		region_view_unsubscribe(&pool->view);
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

int region_pool_publish(struct region_pool *pool, void *buffer,
			const struct region_pool_frame *frame)
{
	return region_view_publish(&pool->view, buffer, frame);
}

int region_pool_index(const struct region_pool *pool, const void *buffer)
{
	unsigned long index = region_view_index(&pool->view, buffer);

	return index < region_view_count(&pool->view) ? (int)index : -ENXIO;
}

void *region_pool_buffer(const struct region_pool *pool, uint32_t index)
{
	return index < region_view_count(&pool->view) ? region_view_buffer(&pool->view, index) : NULL;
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

/* Without the module, the seats are the only record of the readers. */
static void pool_list_readers(const struct region_pool *pool, struct region_pool_stats *stats,
			      struct region_pool_member *members, unsigned int room)
{
	struct region_pool_view view = pool->view;
	unsigned int seat;

	for (seat = 0; seat < REGION_POOL_MAX_READERS; seat++) {
		__u32 terms = pool_load32(&view.stream->terms[seat]);
		struct region_pool_member member = { .number = POOL_SOLE_MEMBER };

		if (!terms)
			continue;
		region_view_sit(&view, seat, terms);
		if (view.seat == pool->view.seat)
			member.flags = REGION_POOL_MEMBER_SELF;
		region_view_describe_reader(&view, &member);
		if (stats->members < room)
			members[stats->members] = member;
		stats->members++;
	}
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
			.flags = pool->view.seat ? 0 : REGION_POOL_MEMBER_SELF,
		};
		region_view_census(&pool->view, members, 1);
	}
	if (stats->flags == REGION_POOL_READERS)
		pool_list_readers(pool, stats, members, room);
	return 0;
}
