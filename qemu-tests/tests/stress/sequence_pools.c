// SPDX-License-Identifier: GPL-2.0-only
/*
 * The steps on pools. Other steps write at random over their control areas, so
 * only what the module keeps to itself is compared.
 */
#include <poll.h>
#include <sys/ioctl.h>

#include "sequence.h"

static uint64_t round_to(uint64_t value, uint64_t align)
{
	return (value + align - 1) / align * align;
}

/* In a region, the buffers never share a cache line of 128 bytes with the slots. */
static uint64_t pool_bytes(const struct region_pool_config *shape, uint32_t count)
{
	uint64_t control = sizeof(struct region_pool_header) +
			   shape->max_count * sizeof(struct region_pool_slot);

	return round_to(round_to(control, shape->align), 128) + count * shape->buffer_size;
}

/* Fill in @config, and return the shape that it stands for. */
static struct region_pool_config any_config(struct region_pool_config *config)
{
	struct region_pool_config shape;

	config->buffer_size = trial_one_in(32) ? 0 : 1 + trial_below(area.unit);
	config->count = trial_below(16);
	config->max_count = trial_one_in(3) ? 0 : config->count + trial_below(32) - 1;
	config->align = trial_one_in(2) ? 0 : (1U << trial_below(14)) + trial_one_in(16);
	*ANY(config->reserved) = any_padding();
	/* The first reserved word is the flags, and a refusal is due, so avoid the known one. */
	if (config->flags == REGION_POOL_READERS)
		config->flags <<= 1;

	shape = *config;
	shape.max_count = config->max_count ?: config->count;
	shape.align = config->align ?: REGION_POOL_DEFAULT_ALIGN;
	shape.buffer_size = round_to(config->buffer_size, shape.align);
	refuse_if(!shape.buffer_size || !shape.count || shape.count > shape.max_count, EINVAL);
	refuse_if(shape.max_count > REGION_POOL_MAX_BUFFERS, EOVERFLOW);
	refuse_if(shape.align < REGION_POOL_MIN_ALIGN || shape.align > PAGE ||
		  __builtin_popcount(shape.align) != 1, EINVAL);
	return shape;
}

static struct shadow *place_pool(struct region_request request,
				 const struct region_pool_config *shape)
{
	uint64_t most = pool_bytes(shape, shape->max_count);
	struct shadow *region;

	refuse_if(request.flags & (REGION_ALLOC_LARGEST | REGION_ALLOC_GROW_ON_TOUCH), EINVAL);
	refuse_if(!(area.features & REGION_FEATURE_POOLS) || request.flags & NOT_CACHED, EOPNOTSUPP);
	request.flags |= REGION_ALLOC_CACHED;
	request.length = pool_bytes(shape, shape->count);
	request.capacity = min(request.capacity, most);
	if (shape->count < shape->max_count) {
		request.mode = REGION_MODE_FORWARD;
		request.max_length = most;
	}
	region = world_place(&request);
	if (region) {
		region->flags |= REGION_FLAG_POOL;
		region->pool = *shape;
	}
	return region;
}

void step_pool_create(void)
{
	struct client *client = ioctl_begin("pool_create", WRITES);
	struct region_pool_create_args args = { .flags = any_padding() };
	struct region_pool_config shape = any_config(&args.config);
	struct region_request request = { .size = sizeof(request) };
	struct region_info info = {};
	struct shadow *region;

	if (!world_has_room() || !client_has_room(client))
		return;
	if (trial_one_in(2)) {
		any_placement(&request);
		request.length = any_padding();
		request.mode = any_padding();
		args.request = (uintptr_t)&request;
	}
	region = place_pool(request, &shape);
	args.info = any_reply(&info);
	if (!IOCTL(client->fd, REGION_IOC_POOL_CREATE, &args))
		expect_new_id(client, region, &info);
}

void step_pool_join(void)
{
	struct client *client = ioctl_begin("pool_join", ON_SHARED);
	struct region_pool_join_args args = { .flags = any_padding() };
	struct hold *hold = any_hold(client, &args.id, true);
	struct file *member = ANY(world.members);
	int fd;

	if (member->region)
		return;
	args.version = REGION_POOL_VERSION + trial_one_in(16);
	refuse_if(args.version != REGION_POOL_VERSION, EPROTO);
	refuse_if(hold && !(hold->region->flags & REGION_FLAG_POOL), EPROTO);
	fd = IOCTL(client->fd, REGION_IOC_POOL_JOIN, &args);
	if (fd >= 0 && hold)
		*member = (struct file){ hold->region, fd, pages_of(span_of(hold->region)->extent), 0 };
}

void step_pool_grow(void)
{
	struct file *member = ANY(world.members);
	struct region_pool_grow_args args = {};
	struct region_pool_config *shape;
	struct region_range used;
	int err;

	if (!member->region)
		return;
	ioctl_begin_on_member("pool_grow");
	shape = &member->region->pool;
	args.count = shape->count + trial_below(8) - 2;
	refuse_if(args.count > shape->max_count, EOVERFLOW);
	if (!is_refused() && args.count > shape->count) {
		used = span_of(member->region)->used;
		used.end = used.start + units_of(pool_bytes(shape, args.count));
		err = world_grow(member->region, used, false);
		refuse_if(err, -err);
	}
	if (!IOCTL(member->fd, REGION_IOC_POOL_GROW, &args))
		shape->count = max(shape->count, args.count);
}

void step_pool_query(void)
{
	struct region_pool_member members[FILES];
	struct region_pool_query_args args = {
		.room = trial_below(FILES + 1),
		.members = (uintptr_t)members,
	};
	struct file *member = ANY(world.members);

	if (!member->region)
		return;
	ASSERT_EQ(ioctl(member->fd, REGION_IOC_POOL_WAKE, 0), 0);
	ASSERT_GE(poll(&(struct pollfd){ member->fd, POLLIN, 0 }, 1, 0), 0);

	ioctl_begin_on_member("pool_query");
	args.offset = any_padding();
	if (IOCTL(member->fd, REGION_IOC_POOL_QUERY, &args))
		return;
	ASSERT_EQ(args.stats.buffer_size, member->region->pool.buffer_size);
	ASSERT_EQ(args.stats.count, member->region->pool.count);
	ASSERT_EQ(args.stats.max_count, member->region->pool.max_count);
	ASSERT_LE(args.stats.free, args.stats.count);
	ASSERT_GE(args.stats.members, 1);
}
