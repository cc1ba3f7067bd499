// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* A pool's geometry: checking it, writing it down and reading it back. */
#include "pool_view.h"

#define POOL_HEADER_ALIGN	8UL
/* Each record and each seat has a cache line to itself. */
#define POOL_STREAM_ALIGN	64UL

static unsigned long pool_round_up(unsigned long value, unsigned long align)
{
	return (value + align - 1) & ~(align - 1);
}

static unsigned long pool_start_align(const struct region_pool_shape *shape)
{
	unsigned long least = shape->flags & REGION_POOL_READERS ? POOL_STREAM_ALIGN :
								   POOL_HEADER_ALIGN;

	return shape->align > least ? shape->align : least;
}

static unsigned long pool_slots_end(unsigned long count)
{
	return sizeof(struct region_pool_header) + count * sizeof(struct region_pool_slot);
}

static unsigned long pool_stream_offset(unsigned long count)
{
	return pool_round_up(pool_slots_end(count), POOL_STREAM_ALIGN);
}

static unsigned long pool_control_bytes(const struct region_pool_shape *shape, unsigned long count)
{
	unsigned long end = pool_slots_end(count);

	if (shape->flags & REGION_POOL_READERS)
		end = pool_stream_offset(count) + sizeof(struct region_pool_stream) +
		      count * sizeof(struct region_pool_record);
	return pool_round_up(end, shape->align);
}

static int pool_shape_buffers(struct region_pool_shape *shape,
			      const struct region_pool_config *config)
{
	__u32 align = config->align ? config->align : REGION_POOL_DEFAULT_ALIGN;
	/* Members that know only version 1 cannot map a pool at more than a page's alignment. */
	unsigned long most = config->flags ? REGION_POOL_MAX_ALIGN : pool_page_size();

	if (config->flags & ~REGION_POOL_READERS || config->reserved[1] || config->reserved[2])
		return -EINVAL;
	if (align < REGION_POOL_MIN_ALIGN || align > most || (align & (align - 1)))
		return -EINVAL;
	if (!config->buffer_size)
		return -EINVAL;
	if (config->buffer_size > LONG_MAX)
		return -EOVERFLOW;

	shape->flags = config->flags;
	shape->align = align;
	shape->buffer_size = pool_round_up(config->buffer_size, align);
	return 0;
}

static int pool_shape_counts(struct region_pool_shape *shape, __u32 count, __u32 max_count)
{
	/* Leave room to round the start or the length up to a page. */
	unsigned long bytes, margin = pool_page_size();

	if (!max_count)
		max_count = count;
	if (!count || count > max_count)
		return -EINVAL;
	if (max_count > REGION_POOL_MAX_BUFFERS)
		return -EOVERFLOW;

	shape->count = count;
	shape->max_count = max_count;
	shape->slots = max_count;
	shape->buffers_offset = pool_control_bytes(shape, max_count);
	/* Version 2 may round its start up further, and its control area too. */
	if (shape->flags & REGION_POOL_READERS)
		margin += margin + shape->align;
	if (check_mul_overflow(shape->buffer_size, (unsigned long)max_count, &bytes) ||
	    bytes > LONG_MAX - shape->buffers_offset - margin)
		return -EOVERFLOW;
	return 0;
}

/* The shape of a pool whose memory is yet to be found. */
int region_shape_from_config(struct region_pool_shape *shape,
			     const struct region_pool_config *config)
{
	int err = pool_shape_buffers(shape, config);

	return err ? err : pool_shape_counts(shape, config->count, config->max_count);
}

/* The bytes that hold such a pool wherever they start, or an error. */
long region_shape_bytes_anywhere(const struct region_pool_config *config)
{
	struct region_pool_shape shape;
	int err = region_shape_from_config(&shape, config);

	if (err)
		return err;
	return (long)(region_shape_bytes(&shape, shape.max_count) + pool_start_align(&shape) - 1);
}

static unsigned long pool_buffers_that_fit(const struct region_pool_shape *shape, size_t length)
{
	unsigned long fixed = sizeof(struct region_pool_header), count;
	unsigned long each = shape->buffer_size + sizeof(struct region_pool_slot);

	if (shape->flags & REGION_POOL_READERS) {
		fixed += sizeof(struct region_pool_stream);
		each += sizeof(struct region_pool_record);
	}
	if (length < fixed)
		return 0;
	count = (length - fixed) / each;
	/* The padding costs two buffers at most. */
	while (count && pool_control_bytes(shape, count) > length - count * shape->buffer_size)
		count--;
	return count;
}

/* The shape of a pool in the caller's memory.  Moves *@memory up to its header. */
int region_shape_from_memory(struct region_pool_shape *shape,
			     const struct region_pool_config *config, void **memory, size_t length)
{
	unsigned long start = (uintptr_t)*memory, end, skip, fit;
	__u32 count = config->count;
	int err;

	if (!start || check_add_overflow(start, (unsigned long)length, &end))
		return -EINVAL;
	err = pool_shape_buffers(shape, config);
	if (err)
		return err;

	skip = -start & (pool_start_align(shape) - 1);
	fit = length > skip ? pool_buffers_that_fit(shape, length - skip) : 0;
	if (!count && !config->max_count) {
		if (!fit)
			return -ENOSPC;
		if (fit > REGION_POOL_MAX_BUFFERS)
			return -EOVERFLOW;
		count = fit;
	}
	err = pool_shape_counts(shape, count, config->max_count);
	if (err)
		return err;
	if (shape->max_count > fit)
		return -ENOSPC;

	*memory = (char *)*memory + skip;
	return 0;
}

/* Make it the shape of a pool in a region, where readers map the buffers apart from the rest. */
void region_shape_manage(struct region_pool_shape *shape)
{
	shape->flags |= REGION_POOL_MANAGED;
	if (shape->flags & REGION_POOL_READERS)
		shape->buffers_offset = pool_round_up(shape->buffers_offset, pool_page_size());
}

#ifndef __KERNEL__
/*
 * The shape of a pool that somebody else made, within @length bytes.  @flags says
 * whether it must be managed.  Such a pool is mapped again if its alignment needs that.
 */
int region_shape_from_header(struct region_pool_shape *shape, const void *memory, size_t length,
			     __u32 flags)
{
	const struct region_pool_header *header = memory;
	struct region_pool_config config = { 0 };
	__u32 count;

	if (!memory || (uintptr_t)memory % POOL_HEADER_ALIGN)
		return -EINVAL;
	if (length < sizeof(*header) || pool_load32(&header->magic) != REGION_POOL_MAGIC)
		return -EPROTO;
	config.flags = header->flags & REGION_POOL_READERS;
	if (header->version != region_layout_version(config.flags) ||
	    header->flags != (flags | config.flags))
		return -EPROTO;

	config.buffer_size = header->buffer_size;
	config.count = pool_load32(&header->count);
	config.max_count = header->max_count;
	config.align = header->align;
	if (region_shape_from_config(shape, &config))
		return -EUCLEAN;
	if (flags & REGION_POOL_MANAGED)
		region_shape_manage(shape);
	if (shape->align != config.align || shape->buffer_size != config.buffer_size ||
	    shape->max_count != config.max_count || shape->buffers_offset != header->buffers_offset)
		return -EUCLEAN;
	if (!(flags & REGION_POOL_MANAGED) && (uintptr_t)memory % shape->align)
		return -EINVAL;
	/* A region's extent may end before the maximum; the module then refuses to grow. */
	count = flags & REGION_POOL_MANAGED ? shape->count : shape->max_count;
	return region_shape_bytes(shape, count) > length ? -ENOSPC : 0;
}
#endif /* The kernel never believes a header. */

/* Make a pool of @memory, whose first @shape->buffers_offset bytes are zero. */
void region_shape_format(const struct region_pool_shape *shape, void *memory, __u64 salt)
{
	struct region_pool_header *header = memory;

	header->version = region_layout_version(shape->flags);
	header->flags = shape->flags;
	header->align = shape->align;
	header->buffer_size = shape->buffer_size;
	header->buffers_offset = shape->buffers_offset;
	header->count = shape->count;
	header->max_count = shape->slots;
	header->salt = salt;
	pool_store32(&header->magic, REGION_POOL_MAGIC);
}

/* Newton's method: an odd number is its own inverse in the low three bits. */
static unsigned long pool_inverse(unsigned long odd)
{
	unsigned long inverse = odd;

	while (odd * inverse != 1)
		inverse *= 2 - odd * inverse;
	return inverse;
}

void region_view_init(struct region_pool_view *view, const struct region_pool_shape *shape,
		      void *memory, unsigned int member)
{
	memset(view, 0, sizeof(*view));
	view->header = memory;
	view->slots = (struct region_pool_slot *)(view->header + 1);
	view->buffers = (char *)memory + shape->buffers_offset;
	view->count = &view->header->count;
	view->buffer_size = shape->buffer_size;
	view->shift = __builtin_ctzl(shape->buffer_size);
	view->inverse = pool_inverse(shape->buffer_size >> view->shift);
	view->max_count = shape->max_count;
	view->max_tries = POOL_MAX_TRIES;
	view->salt = pool_load64(&view->header->salt);
	region_view_assign(view, member);
	if (shape->flags & REGION_POOL_READERS) {
		view->stream = (void *)((char *)memory + pool_stream_offset(shape->slots));
		view->records = (struct region_pool_record *)(view->stream + 1);
	}
}
