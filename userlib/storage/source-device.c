// SPDX-License-Identifier: MIT
/* The source that takes each chunk as a region of a device's area. */
#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <sys/stat.h>

#include <region.h>

#include "internal.h"

/* What a chunk's cookies hold: its mapping, which includes the redzones. */
enum { MAPPING_BASE, MAPPING_LENGTH };

struct device_source {
	struct region_source source;
	int fd;
	dev_t node;
	uint64_t area_size;
	uint32_t alloc_flags;	/* for every chunk */
};

static struct device_source *to_device(struct region_source *source)
{
	return container_of(source, struct device_source, source);
}

static struct region_request device_request(const struct region_chunk_request *request)
{
	struct region_request result = { .length = request->present };

	if (request->flags & REGION_CHUNK_REDZONES)
		result.flags |= REGION_ALLOC_REDZONE;
	/* Growing regions are spread over the area, which is a waste for one that is full-grown. */
	if (request->present < request->length) {
		result.flags |= REGION_ALLOC_GROW_ON_TOUCH;
		result.mode = request->growth < 0 ? REGION_MODE_BACKWARD : REGION_MODE_FORWARD;
		result.max_length = request->length;
	}
	return result;
}

static int device_get(struct region_source *source, const struct region_chunk_request *request,
		      struct region_chunk *chunk)
{
	struct region_request region = device_request(request);
	size_t redzone = request->flags & REGION_CHUNK_REDZONES ? source->granule : 0;
	int fd = to_device(source)->fd;
	struct region_mapping mapping;
	struct region_info info;
	int ret;

	if (request->flags & ~REGION_CHUNK_REDZONES)
		return -EOPNOTSUPP;
	region.flags |= to_device(source)->alloc_flags;
	ret = region_alloc(fd, &region, &info);
	if (ret)
		return ret;
	ret = region_map(fd, &info, PROT_READ | PROT_WRITE, &mapping);
	if (ret) {
		region_release(fd, info.id);
		return ret;
	}

	/* The extent stops at the edge of the area, so a stack may have less than was asked. */
	chunk->base = (char *)mapping.base + redzone;
	chunk->length = mapping.length - 2 * redzone;
	chunk->id = info.id;
	chunk->cookie[MAPPING_BASE] = (uintptr_t)mapping.base;
	chunk->cookie[MAPPING_LENGTH] = mapping.length;
	return 0;
}

static void device_put(struct region_source *source, const struct region_chunk *chunk)
{
	struct region_mapping mapping = {
		.base = (void *)(uintptr_t)chunk->cookie[MAPPING_BASE],
		.length = chunk->cookie[MAPPING_LENGTH],
	};

	region_unmap(&mapping);
	region_release(to_device(source)->fd, chunk->id);
}

static void device_destroy(struct region_source *source)
{
	region_close(to_device(source)->fd);
	free(to_device(source));
}

static const struct region_source_ops device_ops = {
	.size = sizeof(device_ops),
	.get = device_get,
	.put = device_put,
	.destroy = device_destroy,
};

/*
 * Heaps use atomics and unaligned copies, so the memory must be cached. An older
 * module reports no mode, and has only that one. Chunks must also be zero, and
 * we cannot clear the pages that a stack gains when it is touched.
 */
static int area_check(const struct region_area_info *area)
{
	if (area->features & (REGION_FEATURE_WRITECOMBINE | REGION_FEATURE_UNCACHED) &&
	    !(area->features & REGION_FEATURE_CACHED))
		return -EOPNOTSUPP;
	return area->features & REGION_FEATURE_NOT_CLEARED ? -EOPNOTSUPP : 0;
}

/* Takes over @fd, even if it fails. */
static int device_create(int fd, struct region_source **source)
{
	struct region_area_info area;
	struct device_source *device;
	int ret = region_area_query(fd, &area);
	struct stat node;

	if (!ret && fstat(fd, &node))
		ret = -errno;
	if (!ret)
		ret = area_check(&area);
	device = ret ? NULL : calloc(1, sizeof(*device));
	if (!device) {
		region_close(fd);
		return ret ? ret : -ENOMEM;
	}
	device->source.ops = &device_ops;
	device->source.granule = area.unit;
	device->source.flags = REGION_SOURCE_SHARED;
	device->fd = fd;
	device->node = node.st_rdev;
	device->area_size = area.area_size;
	if (area.features & REGION_FEATURE_CACHED)
		device->alloc_flags = REGION_ALLOC_CACHED;
	*source = &device->source;
	return 0;
}

int region_source_open(const char *path, struct region_source **source)
{
	int fd = region_open(path);

	return fd < 0 ? fd : device_create(fd, source);
}

int region_source_from_fd(int fd, struct region_source **source)
{
	fd = fcntl(fd, F_DUPFD_CLOEXEC, 0);
	return fd < 0 ? -errno : device_create(fd, source);
}

bool region_source_is_device(const struct region_source *source)
{
	return source->ops == &device_ops;
}

int region_source_fd(struct region_source *source)
{
	return source->ops == &device_ops ? to_device(source)->fd : -EOPNOTSUPP;
}

/* Returns 0 for a source that has no area. */
uint64_t region_source_area_size(struct region_source *source)
{
	return source->ops == &device_ops ? to_device(source)->area_size : 0;
}

/* Is it known that the two take from the same memory? */
bool region_sources_compete(struct region_source *a, struct region_source *b)
{
	return a == b || (a->ops == &device_ops && b->ops == &device_ops &&
			  to_device(a)->node == to_device(b)->node);
}

/*
 * Has the program let anyone else at the chunk's region? They may outlive the objects
 * in it, and only releasing the region keeps them from seeing the next ones. A pin
 * for I/O does not show while we map the region.
 */
bool region_source_chunk_is_lent(struct region_source *source, const struct region_chunk *chunk)
{
	struct region_status status;
	struct region_info info;

	if (source->ops != &device_ops)
		return false;
	if (region_query(to_device(source)->fd, chunk->id, &info) ||
	    region_status(to_device(source)->fd, info.offset, &status))
		return true;
	return status.holders > 1 || status.mappings > 1 || status.exports || status.attachments ||
	       *status.name || status.flags & REGION_FLAG_SHARED;
}
