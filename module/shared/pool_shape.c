// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* A pool's geometry: checking it, writing it down and reading it back. */
#include "pool_view.h"

#define POOL_HEADER_ALIGN	8UL

static unsigned long pool_round_up(unsigned long value, unsigned long align)
{
	return (value + align - 1) & ~(align - 1);
}

static unsigned long pool_start_align(const struct region_pool_shape *shape)
{
	return shape->align > POOL_HEADER_ALIGN ? shape->align : POOL_HEADER_ALIGN;
}

static unsigned long pool_control_bytes(unsigned long count, unsigned long align)
{
	return pool_round_up(sizeof(struct region_pool_header) +
			     count * sizeof(struct region_pool_slot), align);
}

static int pool_shape_buffers(struct region_pool_shape *shape,
			      const struct region_pool_config *config)
{
	__u32 align = config->align ? config->align : REGION_POOL_DEFAULT_ALIGN;

	if (config->reserved[0] || config->reserved[1] || config->reserved[2])
		return -EINVAL;
	if (align < REGION_POOL_MIN_ALIGN || align > pool_page_size() || (align & (align - 1)))
		return -EINVAL;
	if (!config->buffer_size)
		return -EINVAL;
	if (config->buffer_size > LONG_MAX)
		return -EOVERFLOW;

	shape->align = align;
	shape->buffer_size = pool_round_up(config->buffer_size, align);
	return 0;
}

static int pool_shape_counts(struct region_pool_shape *shape, __u32 count, __u32 max_count)
{
	unsigned long bytes;

	if (!max_count)
		max_count = count;
	if (!count || count > max_count)
		return -EINVAL;
	if (max_count > REGION_POOL_MAX_BUFFERS)
		return -EOVERFLOW;

	shape->count = count;
	shape->max_count = max_count;
	shape->slots = max_count;
	shape->buffers_offset = pool_control_bytes(max_count, shape->align);
	/* Leave room to round the start or the length up to a page. */
	if (check_mul_overflow(shape->buffer_size, (unsigned long)max_count, &bytes) ||
	    bytes > LONG_MAX - shape->buffers_offset - pool_page_size())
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
	unsigned long count;

	if (length < sizeof(struct region_pool_header))
		return 0;
	count = (length - sizeof(struct region_pool_header)) /
		(shape->buffer_size + sizeof(struct region_pool_slot));
	/* The padding after the slots is shorter than a buffer, so it costs one at most. */
	if (count && pool_control_bytes(count, shape->align) > length - count * shape->buffer_size)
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

#ifndef __KERNEL__
/* The shape of a pool that somebody else made with @flags, within @length bytes. */
int region_shape_from_header(struct region_pool_shape *shape, const void *memory, size_t length,
			     __u32 flags)
{
	const struct region_pool_header *header = memory;
	struct region_pool_config config = { 0 };
	__u32 count;

	if (!memory || (uintptr_t)memory % POOL_HEADER_ALIGN)
		return -EINVAL;
	if (length < sizeof(*header) || pool_load32(&header->magic) != REGION_POOL_MAGIC ||
	    header->version != REGION_POOL_VERSION || header->flags != flags)
		return -EPROTO;

	config.buffer_size = header->buffer_size;
	config.count = pool_load32(&header->count);
	config.max_count = header->max_count;
	config.align = header->align;
	if (region_shape_from_config(shape, &config) || shape->align != config.align ||
	    shape->buffer_size != config.buffer_size || shape->max_count != config.max_count ||
	    shape->buffers_offset != header->buffers_offset)
		return -EUCLEAN;
	if ((uintptr_t)memory % shape->align)
		return -EINVAL;
	/* A region's extent may end before the maximum; the module then refuses to grow. */
	count = flags & REGION_POOL_MANAGED ? shape->count : shape->max_count;
	return region_shape_bytes(shape, count) > length ? -ENOSPC : 0;
}
#endif /* The kernel never believes a header. */

/* Make a pool of @memory, whose first @shape->buffers_offset bytes are zero. */
void region_shape_format(const struct region_pool_shape *shape, void *memory, __u32 flags,
			 __u64 salt)
{
	struct region_pool_header *header = memory;

	header->version = REGION_POOL_VERSION;
	header->flags = flags;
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
}
