// SPDX-License-Identifier: MIT
/* The pool calls that go to the module. */
#include <stdlib.h>
#include <sys/mman.h>
#include <linux/region.h>

#include "call.h"
#include "pool.h"

int region_pool_create(int fd, const struct region_pool_config *config,
		       const struct region_request *request, struct region_info *info)
{
	struct region_request sized = { 0 };
	struct region_pool_create_args args = {
		.size = sizeof(args),
		.request = (uintptr_t)&sized,
		.info = (uintptr_t)info,
		.config = *config,
	};

	if (request)
		sized = *request;
	sized.size = sizeof(sized);
	info->size = sizeof(*info);
	return region_call(fd, REGION_IOC_POOL_CREATE, &args);
}

/* Make @pool a new member, with a file and a mapping of its own. */
static int pool_add_member(struct region_pool *pool, int fd, uint32_t id)
{
	struct region_pool_join_args args = {
		.size = sizeof(args),
		.id = id,
		.version = REGION_POOL_VERSION,
	};
	struct region_pool_self_args self = { .size = sizeof(self) };
	struct region_pool_shape shape;
	int member, err;
	void *base;

	member = region_call(fd, REGION_IOC_POOL_JOIN, &args);
	if (member < 0)
		return member;
	err = region_call(member, REGION_IOC_POOL_SELF, &self);
	if (!err && self.length != (size_t)self.length)
		err = -ENOMEM;
	if (err)
		goto close_file;
	base = mmap(NULL, self.length, PROT_READ | PROT_WRITE, MAP_SHARED, member, 0);
	if (base == MAP_FAILED) {
		err = -errno;
		goto close_file;
	}
	err = region_shape_from_header(&shape, base, self.length, REGION_POOL_MANAGED);
	if (err)
		goto unmap;

	region_view_init(&pool->view, &shape, base, self.member);
	pool->fd = member;
	pool->mapped = self.length;
	pool->joined_by = getpid();
	return 0;

unmap:
	munmap(base, self.length);
close_file:
	close(member);
	return err;
}

int region_pool_join(int fd, uint32_t id, struct region_pool **pool)
{
	struct region_pool *made = region_pool_new();
	int err = made ? pool_add_member(made, fd, id) : -ENOMEM;

	if (err)
		free(made);
	else
		*pool = made;
	return err;
}

int region_pool_rejoin(struct region_pool *pool)
{
	struct region_pool own = { 0 };
	pid_t self = getpid();
	int err;

	if (pool->fd < 0 || pool->joined_by == self)
		return 0;
	if (pool->cached_by == self)
		return -EBUSY;
	err = pool_add_member(&own, pool->fd, 0);
	if (err)
		return err;

	/* Moving the new mapping onto the inherited one is what lets go of the parent's. */
	if (mremap(own.view.header, own.mapped, own.mapped, MREMAP_MAYMOVE | MREMAP_FIXED,
		   pool->view.header) == MAP_FAILED) {
		err = -errno;
		munmap(own.view.header, own.mapped);
		close(own.fd);
		return err;
	}
	close(pool->fd);
	pool->fd = own.fd;
	pool->joined_by = self;
	region_view_assign(&pool->view, own.view.member);
	return 0;
}

int region_member_wake(const struct region_pool *pool)
{
	return region_call(pool->fd, REGION_IOC_POOL_WAKE, NULL);
}

int region_member_grow(const struct region_pool *pool, uint32_t count)
{
	struct region_pool_grow_args args = { .size = sizeof(args), .count = count };

	return region_call(pool->fd, REGION_IOC_POOL_GROW, &args);
}

int region_pool_export(const struct region_pool *pool, const void *buffer)
{
	unsigned long index = region_view_index(&pool->view, buffer);
	struct region_pool_export_args args = { .size = sizeof(args), .index = index };

	if (pool->fd < 0)
		return -EOPNOTSUPP;
	if (index >= region_view_count(&pool->view))
		return -ENXIO;
	return region_call(pool->fd, REGION_IOC_POOL_EXPORT, &args);
}

int region_pool_inspect(int fd, uint64_t offset, struct region_pool_stats *stats,
			struct region_pool_member *members, unsigned int room)
{
	struct region_pool_query_args args = {
		.size = sizeof(args),
		.room = room,
		.offset = offset,
		.members = (uintptr_t)members,
	};
	int err = region_call(fd, REGION_IOC_POOL_QUERY, &args);

	if (!err)
		*stats = args.stats;
	return err;
}
