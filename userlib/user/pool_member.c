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

/* Move a mapping to a multiple of @align.  Returns where it is, or NULL if it has not moved. */
static char *mapping_align(char *base, size_t length, size_t align)
{
	char *room, *start;

	if (!((uintptr_t)base % align))
		return base;
	room = mmap(NULL, length + align, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
	if (room == MAP_FAILED)
		return NULL;
	start = room + (-(uintptr_t)room & (align - 1));
	if (mremap(base, length, length, MREMAP_MAYMOVE | MREMAP_FIXED, start) == MAP_FAILED) {
		munmap(room, length + align);
		return NULL;
	}
	if (start > room)
		munmap(room, start - room);
	munmap(start + length, room + align - start);
	return start;
}

/* Map the pool of a new member's file, and make @pool that member.  Failure closes the file. */
static int pool_map_member(struct region_pool *pool, int member)
{
	struct region_pool_self_args self = { .size = sizeof(self) };
	const int writable = PROT_READ | PROT_WRITE;
	struct region_pool_shape shape;
	char *base, *aligned;
	int err;

	err = region_call(member, REGION_IOC_POOL_SELF, &self);
	if (!err && self.length != (size_t)self.length)
		err = -ENOMEM;
	if (err)
		goto close_file;
	base = mmap(NULL, self.length, pool->read_only ? PROT_READ : writable, MAP_SHARED, member, 0);
	if (base == MAP_FAILED) {
		err = -errno;
		goto close_file;
	}
	err = region_shape_from_header(&shape, base, self.length, REGION_POOL_MANAGED);
	if (err)
		goto unmap;

	aligned = mapping_align(base, self.length, shape.align);
	if (!aligned) {
		err = -ENOMEM;
		goto unmap;
	}
	base = aligned;
	if (pool->read_only && mmap(base, shape.buffers_offset, writable, MAP_SHARED | MAP_FIXED,
				    member, 0) == MAP_FAILED) {
		err = -errno;
		goto unmap;
	}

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

/* Make @pool a new member, with a file and a mapping of its own. */
static int pool_add_member(struct region_pool *pool, int fd, uint32_t id)
{
	struct region_pool_join_args args = {
		.size = sizeof(args),
		.id = id,
		.version = REGION_POOL_VERSION,
	};
	int member = region_call(fd, REGION_IOC_POOL_JOIN, &args);

	if (member == -EPROTO) {
		args.version = REGION_POOL_VERSION_READERS;
		member = region_call(fd, REGION_IOC_POOL_JOIN, &args);
	}
	return member < 0 ? member : pool_map_member(pool, member);
}

/* Take up the seat that the module has given to the member of @view. */
static int pool_find_seat(struct region_pool_view *view)
{
	unsigned int seat;

	for (seat = 0; view->stream && seat < REGION_POOL_MAX_READERS; seat++) {
		__u32 terms = pool_load32(&view->stream->terms[seat]);

		if ((terms & REGION_TERMS_MEMBER) == view->member) {
			region_view_sit(view, seat, terms);
			return 0;
		}
	}
	return -EUCLEAN;
}

/* Make @reader a new member of the pool that @fd is a member file of. */
int region_member_subscribe(struct region_pool *reader, int fd,
			    const struct region_pool_reader_config *config)
{
	struct region_pool_subscribe_args args = { .size = sizeof(args), .config = *config };
	int member = region_call(fd, REGION_IOC_POOL_SUBSCRIBE, &args);
	int err;

	if (member < 0)
		return member;
	reader->read_only = config->flags & REGION_POOL_READ_ONLY;
	err = pool_map_member(reader, member);
	if (err)
		return err;
	err = pool_find_seat(&reader->view);
	if (err) {
		munmap(reader->view.header, reader->mapped);
		close(member);
	}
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

/* Put the bytes from @start to @end of @from's mapping in the place of @to's. */
static int mapping_replace(const struct region_pool *to, const struct region_pool *from,
			   size_t start, size_t end)
{
	if (start == end)
		return 0;
	return mremap((char *)from->view.header + start, end - start, end - start,
		      MREMAP_MAYMOVE | MREMAP_FIXED,
		      (char *)to->view.header + start) == MAP_FAILED ? -errno : 0;
}

int region_pool_rejoin(struct region_pool *pool)
{
	const struct region_pool_reader_config config = {
		.depth = pool->view.depth,
		.hold = pool->view.hold,
		.flags = pool->read_only ? REGION_POOL_READ_ONLY : 0,
	};
	/* A read-only reader has two mappings, and one call moves only one. */
	size_t first = pool->read_only ? (size_t)(pool->view.buffers - (char *)pool->view.header) :
					 pool->mapped;
	struct region_pool own = { 0 };
	pid_t self = getpid();
	int err;

	if (pool->fd < 0 || pool->joined_by == self)
		return 0;
	if (pool->cached_by == self)
		return -EBUSY;
	err = pool->view.seat ? region_member_subscribe(&own, pool->fd, &config) :
				pool_add_member(&own, pool->fd, 0);
	if (err)
		return err;

	/* Moving the new mapping onto the inherited one is what lets go of the parent's. */
	err = mapping_replace(pool, &own, first, own.mapped);
	if (!err) {
		own.mapped = first;
		err = mapping_replace(pool, &own, 0, first);
	}
	if (err) {
		munmap(own.view.header, own.mapped);
		close(own.fd);
		return err;
	}
	close(pool->fd);
	pool->fd = own.fd;
	pool->joined_by = self;
	region_view_assign(&pool->view, own.view.member);
	return pool->view.seat ? pool_find_seat(&pool->view) : 0;
}

int region_member_grow(const struct region_pool *pool, uint32_t count)
{
	struct region_pool_grow_args args = { .size = sizeof(args), .count = count };

	return region_call(pool->fd, REGION_IOC_POOL_GROW, &args);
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
