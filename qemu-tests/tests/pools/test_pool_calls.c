// SPDX-License-Identifier: GPL-2.0-only
/* The pool ioctls themselves: their layouts, their sizes and their refusals. */
#include <fcntl.h>
#include <sys/ioctl.h>
#include <sys/resource.h>

#include "pool_fixture.h"

#define EXPECT_AT(type, field, offset) ASSERT_EQ(offsetof(struct type, field), offset)

static struct region_info reply = { .size = sizeof(reply) };

static int call(int fd, unsigned int command, void *args)
{
	int result = ioctl(fd, command, args);

	return result < 0 ? -errno : result;
}

static struct region_pool_create_args valid_create(void)
{
	return (struct region_pool_create_args){
		.size = sizeof(struct region_pool_create_args),
		.info = (uintptr_t)&reply,
		.config = { .buffer_size = 64, .count = 4 },
	};
}

static struct region_pool_join_args valid_join(uint32_t id)
{
	return (struct region_pool_join_args){
		.size = sizeof(struct region_pool_join_args),
		.id = id,
		.version = REGION_POOL_VERSION,
	};
}

TEST(the_abi_is_pinned)
{
	ASSERT_EQ(REGION_IOC_POOL_CREATE, 0xbd20);
	ASSERT_EQ(REGION_IOC_POOL_JOIN, 0xbd21);
	ASSERT_EQ(REGION_IOC_POOL_WAKE, 0xbd22);
	ASSERT_EQ(REGION_IOC_POOL_GROW, 0xbd23);
	ASSERT_EQ(REGION_IOC_POOL_QUERY, 0xbd24);
	ASSERT_EQ(REGION_IOC_POOL_SELF, 0xbd25);

	ASSERT_EQ(sizeof(struct region_pool_config), 32);
	EXPECT_AT(region_pool_config, count, 8);
	EXPECT_AT(region_pool_config, max_count, 12);
	EXPECT_AT(region_pool_config, align, 16);
	ASSERT_EQ(sizeof(struct region_pool_stats), 64);
	EXPECT_AT(region_pool_stats, failed_gets, 8);
	EXPECT_AT(region_pool_stats, count, 16);
	EXPECT_AT(region_pool_stats, max_count, 20);
	EXPECT_AT(region_pool_stats, free, 24);
	EXPECT_AT(region_pool_stats, members, 28);
	ASSERT_EQ(sizeof(struct region_pool_member), 64);
	EXPECT_AT(region_pool_member, flags, 4);
	EXPECT_AT(region_pool_member, pid, 8);
	EXPECT_AT(region_pool_member, held, 12);
	EXPECT_AT(region_pool_member, cached, 16);
	EXPECT_AT(region_pool_member, offered, 20);
	EXPECT_AT(region_pool_member, name, 24);

	ASSERT_EQ(sizeof(struct region_pool_create_args), 56);
	EXPECT_AT(region_pool_create_args, flags, 4);
	EXPECT_AT(region_pool_create_args, request, 8);
	EXPECT_AT(region_pool_create_args, info, 16);
	EXPECT_AT(region_pool_create_args, config, 24);
	ASSERT_EQ(sizeof(struct region_pool_join_args), 16);
	EXPECT_AT(region_pool_join_args, id, 4);
	EXPECT_AT(region_pool_join_args, flags, 8);
	EXPECT_AT(region_pool_join_args, version, 12);
	ASSERT_EQ(sizeof(struct region_pool_self_args), 16);
	EXPECT_AT(region_pool_self_args, member, 4);
	EXPECT_AT(region_pool_self_args, length, 8);
	ASSERT_EQ(sizeof(struct region_pool_grow_args), 8);
	EXPECT_AT(region_pool_grow_args, count, 4);
	ASSERT_EQ(sizeof(struct region_pool_query_args), 88);
	EXPECT_AT(region_pool_query_args, room, 4);
	EXPECT_AT(region_pool_query_args, offset, 8);
	EXPECT_AT(region_pool_query_args, members, 16);
	EXPECT_AT(region_pool_query_args, stats, 24);
}

static int call_sized(int fd, unsigned int command, const void *valid, size_t size, int extra,
		      uint32_t tail)
{
	uint32_t args[64] = { 0 };

	memcpy(args, valid, size);
	args[0] = size + extra;
	args[size / sizeof(*args)] = tail;
	return call(fd, command, args);
}

static void check_sizes(int fd, unsigned int command, const void *valid, size_t size)
{
	ASSERT_EQ(call_sized(fd, command, valid, size, -1, 0), -EINVAL);
	ASSERT_GE(call_sized(fd, command, valid, size, 0, 1), 0);
	ASSERT_GE(call_sized(fd, command, valid, size, 8, 0), 0);
	ASSERT_EQ(call_sized(fd, command, valid, size, 8, 1), -E2BIG);
	ASSERT_EQ(call(fd, command, NULL), -EFAULT);
}

TEST(every_call_takes_longer_structs_and_no_shorter)
{
	int member = region_pool_fd(module_pool(64, 4, 0));
	struct region_pool_create_args create = valid_create();
	struct region_pool_join_args join = valid_join(pool_region.id), rejoin = valid_join(0);
	struct region_pool_query_args query = { 0 }, inspect = { .offset = pool_region.offset };
	struct region_pool_grow_args grow = { .count = 4 };
	struct region_pool_self_args self = { 0 };

	check_sizes(dev, REGION_IOC_POOL_CREATE, &create, sizeof(create));
	check_sizes(dev, REGION_IOC_POOL_JOIN, &join, sizeof(join));
	check_sizes(dev, REGION_IOC_POOL_QUERY, &inspect, sizeof(inspect));
	check_sizes(member, REGION_IOC_POOL_JOIN, &rejoin, sizeof(rejoin));
	check_sizes(member, REGION_IOC_POOL_GROW, &grow, sizeof(grow));
	check_sizes(member, REGION_IOC_POOL_QUERY, &query, sizeof(query));
	check_sizes(member, REGION_IOC_POOL_SELF, &self, sizeof(self));
}

TEST(the_calls_for_readers_and_single_buffers_check_their_arguments)
{
	const struct region_pool_config config = {
		.buffer_size = 128, .count = 4, .flags = REGION_POOL_READERS,
	};
	int member = region_pool_fd(created_pool(&config, NULL));
	struct region_pool_subscribe_args subscribe = { .size = sizeof(subscribe) };
	struct region_pool_address_args address = { .size = sizeof(address) };
	struct region_pool_sync_args sync = {
		.size = sizeof(sync),
		.flags = REGION_SYNC_FOR_DEVICE | REGION_SYNC_TO_DEVICE,
	};

	check_sizes(member, REGION_IOC_POOL_SUBSCRIBE, &subscribe, sizeof(subscribe));
	if (area.features & REGION_FEATURE_SYNC)
		check_sizes(member, REGION_IOC_POOL_SYNC, &sync, sizeof(sync));
	ASSERT_EQ(call_sized(member, REGION_IOC_POOL_ADDRESS, &address, sizeof(address), -1, 0),
		  -EINVAL);
	subscribe.pad = 1;
	ASSERT_EQ(call(member, REGION_IOC_POOL_SUBSCRIBE, &subscribe), -EINVAL);
	address.index = 4;
	ASSERT_EQ(call(member, REGION_IOC_POOL_ADDRESS, &address), -ENXIO);
	sync.index = 4;
	ASSERT_EQ(call(member, REGION_IOC_POOL_SYNC, &sync), -ENXIO);
	sync.pad = 1;
	ASSERT_EQ(call(member, REGION_IOC_POOL_SYNC, &sync), -EINVAL);
	ASSERT_EQ(call(member, REGION_IOC_POOL_WAKE_READERS, &sync), -EINVAL);
	ASSERT_EQ(call(region_pool_fd(module_pool(64, 4, 0)), REGION_IOC_POOL_WAKE_READERS, NULL), 0);
}

/* Break one thing in a valid creation, of which @args and @request are the parts. */
#define EXPECT_CREATE(change, expected)							\
	do {										\
		struct region_request request = { .size = sizeof(request) };		\
		struct region_pool_create_args args = valid_create();			\
											\
		args.request = (uintptr_t)&request;					\
		change;									\
		ASSERT_EQ(call(dev, REGION_IOC_POOL_CREATE, &args), expected);	\
	} while (0)

TEST(a_refused_creation_leaves_nothing)
{
	EXPECT_CREATE(args.flags = 1, -EINVAL);
	EXPECT_CREATE(args.request = 1, -EFAULT);
	EXPECT_CREATE(args.info = 0, -EFAULT);
	EXPECT_CREATE(args.config.buffer_size = 0, -EINVAL);
	EXPECT_CREATE(args.config.buffer_size = 1ULL << 62, -EOVERFLOW);
	EXPECT_CREATE(args.config.buffer_size = 1ULL << 32, kernel_is_64_bit() ? -ENOSPC : -EOVERFLOW);
	EXPECT_CREATE(args.config.buffer_size = area.area_size, -ENOSPC);
	EXPECT_CREATE(args.config.count = 0, -EINVAL);
	EXPECT_CREATE(args.config.count = REGION_POOL_MAX_BUFFERS + 1, -EOVERFLOW);
	EXPECT_CREATE(args.config.max_count = 3, -EINVAL);
	EXPECT_CREATE(args.config.max_count = REGION_POOL_MAX_BUFFERS + 1, -EOVERFLOW);
	EXPECT_CREATE(args.config.align = 3, -EINVAL);
	EXPECT_CREATE(args.config.align = 2 * getpagesize(), -EINVAL);
	EXPECT_CREATE(args.config.reserved[0] = 1, -EINVAL);
	EXPECT_CREATE(request.size = 8, -EINVAL);
	EXPECT_CREATE(request.length = 4096, -EINVAL);
	EXPECT_CREATE(request.max_length = 4096, -EINVAL);
	EXPECT_CREATE(request.mode = REGION_MODE_BACKWARD, -EINVAL);
	EXPECT_CREATE(request.info = 8, -EINVAL);
	EXPECT_CREATE(request.align = 3, -EINVAL);
	EXPECT_CREATE(request.flags = REGION_ALLOC_LARGEST, -EINVAL);
	EXPECT_CREATE((request.flags = REGION_ALLOC_GROW_ON_TOUCH, args.config.max_count = 999),
		      -EINVAL);
	ASSERT_EQ(held_now(), 0);
	EXPECT_CREATE(request.align = 1 << 20, 0);
}

TEST(a_refused_join_leaves_no_member)
{
	struct region_pool *pool = module_pool(64, 4, 0), *none;
	struct region_pool_join_args join = valid_join(pool_region.id);
	struct region_request request = { .length = 1 };
	struct rlimit no_files = { 0, 0 };
	struct region_pool_stats stats;
	struct region_info plain;

	ASSERT_EQ(call(region_pool_fd(pool), REGION_IOC_POOL_JOIN, &join), -EINVAL);
	join.flags = 1;
	ASSERT_EQ(call(dev, REGION_IOC_POOL_JOIN, &join), -EINVAL);
	join = valid_join(pool_region.id);
	join.version++;
	ASSERT_EQ(call(dev, REGION_IOC_POOL_JOIN, &join), -EPROTO);
	ASSERT_EQ(region_pool_join(dev, 99, &none), -ENOENT);
	ASSERT_EQ(region_alloc(dev, &request, &plain), 0);
	ASSERT_EQ(region_pool_join(dev, plain.id, &none), -EPROTO);

	header_of(pool)->version++;
	ASSERT_EQ(region_pool_join(dev, pool_region.id, &none), -EPROTO);
	header_of(pool)->version--;
	ASSERT_EQ(setrlimit(RLIMIT_NOFILE, &no_files), 0);
	ASSERT_EQ(region_pool_join(dev, pool_region.id, &none), -EMFILE);

	ASSERT_EQ(region_pool_query(pool, &stats, NULL, 0), 0);
	ASSERT_EQ(stats.members, 1);
	finish_pool(pool);
}

TEST(queries_refuse_what_is_not_a_pool)
{
	struct region_pool *pool = module_pool(64, 4, 0);
	struct region_pool_query_args query = { .size = sizeof(query), .offset = 1 };
	struct region_request request = { .length = 1 };
	struct region_pool_stats stats;
	struct region_info plain;

	ASSERT_EQ(call(region_pool_fd(pool), REGION_IOC_POOL_QUERY, &query), -EINVAL);
	ASSERT_EQ(region_pool_query(pool, &stats, NULL, UINT32_MAX), -EFAULT);
	ASSERT_EQ(region_pool_inspect(dev, UINT64_MAX, &stats, NULL, 0), -ERANGE);
	ASSERT_EQ(region_alloc(dev, &request, &plain), 0);
	ASSERT_EQ(region_pool_inspect(dev, plain.offset, &stats, NULL, 0), -EPROTO);
	ASSERT_EQ(region_release(dev, plain.id), 0);
	ASSERT_EQ(region_pool_inspect(dev, plain.offset, &stats, NULL, 0), -ENOENT);
	finish_pool(pool);
}

TEST(each_kind_of_file_takes_only_its_own_calls)
{
	int member = region_pool_fd(module_pool(64, 4, 0));
	int shared = region_share(dev, pool_region.id, 0);
	int reader = open(device_path(), O_RDONLY);
	struct region_pool_create_args create = valid_create();
	struct region_pool_stats stats;
	struct region_info info;

	ASSERT_EQ(call(member, REGION_IOC_POOL_WAKE, NULL), 0);
	ASSERT_EQ(call(member, REGION_IOC_POOL_WAKE, &info), -EINVAL);
	ASSERT_EQ(call(member, REGION_IOC_POOL_CREATE, &create), -ENOTTY);
	ASSERT_EQ(region_query(member, 1, &info), -ENOTTY);
	ASSERT_EQ(call(dev, REGION_IOC_POOL_WAKE, NULL), -ENOTTY);
	ASSERT_EQ(call(dev, REGION_IOC_POOL_SUBSCRIBE, &create), -ENOTTY);
	ASSERT_EQ(call(shared, REGION_IOC_POOL_CREATE, &create), -EPERM);
	ASSERT_EQ(region_pool_inspect(shared, pool_region.offset, &stats, NULL, 0), -EPERM);
	ASSERT_EQ(call(reader, REGION_IOC_POOL_CREATE, &create), -EACCES);
	ASSERT_EQ(fcntl(member, F_GETFD), FD_CLOEXEC);
}

TEST(a_member_file_maps_only_its_pool)
{
	int member = region_pool_fd(module_pool(64, 4, 0));
	size_t page = getpagesize();

	ASSERT_EQ(pool_region.length, page);
	ASSERT_ERRNO(mmap(NULL, 2 * page, PROT_READ, MAP_SHARED, member, 0), ERANGE);
	ASSERT_ERRNO(mmap(NULL, page, PROT_READ, MAP_SHARED, member, page), ERANGE);
	ASSERT_ERRNO(mmap(NULL, page, PROT_READ, MAP_PRIVATE, member, 0), EINVAL);
}
