// SPDX-License-Identifier: MIT
/*
 * The rules that every ioctl follows: struct sizes, padding, flags and pointers.
 * Each case starts from a valid request and breaks one thing.
 */
#include <fcntl.h>
#include <sys/ioctl.h>

#include "fixture.h"

/* The pool calls, which have their own tests, start here. */
#define FIRST_POOL_CALL	0x20

union args {
	uint32_t size;
	struct region_area_info area;
	struct region_request request;
	struct region_extend_args extend;
	struct region_resize_args resize;
	struct region_id_args id;
	struct region_export_args export;
	struct region_info info;
	struct region_status status;
	struct region_holder holder;
	struct region_order_args order;
	struct region_name_args name;
	struct region_address_args address;
	struct region_sync_args sync;
	struct region_dma_map_args dma_map;
	struct region_import_args import;
	unsigned char bytes[1024];
};

static struct region_info subject, reply;
static uint32_t banks[4096];
static uint64_t dma_address;
static int kmsg;

void test_setup(void)
{
	fixture_setup();
	kmsg = log_open();
}

/* However wrong a request is, the module logs nothing. */
void test_teardown(void)
{
	char line[1024] = "";

	while (read(kmsg, line, sizeof(line) - 1) > 0)
		ASSERT_FALSE(strstr(line, "region"));
}

void test_after_exit(void)
{
	fixture_after_exit();
}

#define VALID(member, ...) \
	((union args){ .member = { .size = sizeof(((union args *)0)->member), __VA_ARGS__ } })

/* Return a request that will succeed, about a fresh region; or one of size 0. */
static union args valid_args(unsigned int command)
{
	region_unlink(dev, "subject");
	subject = ALLOC(.length = area.unit, .mode = REGION_MODE_FORWARD, .capacity = 2 * area.unit);
	reply.size = sizeof(reply);
	ASSERT_EQ(region_order_get(dev, banks, area.banks), 0);

	switch (command) {
	case REGION_IOC_AREA_QUERY:
		return VALID(area);
	case REGION_IOC_ALLOC:
		return VALID(request, .length = 1, .info = (uintptr_t)&reply);
	case REGION_IOC_EXTEND:
		return VALID(extend, .id = subject.id, .length = 2 * area.unit);
	case REGION_IOC_RESIZE:
		return VALID(resize, .id = subject.id, .delta = 1);
	case REGION_IOC_RELEASE:
	case REGION_IOC_SHARE:
		return VALID(id, .id = subject.id);
	case REGION_IOC_EXPORT:
		return VALID(export, .id = subject.id);
	case REGION_IOC_QUERY:
		return VALID(info, .id = subject.id);
	case REGION_IOC_NEXT:
	case REGION_IOC_LOOKUP:
		return VALID(info, .offset = subject.offset);
	case REGION_IOC_STATUS:
		return VALID(status);
	case REGION_IOC_HOLDER:
		return VALID(holder, .offset = subject.offset);
	case REGION_IOC_ORDER_GET:
	case REGION_IOC_ORDER_SET:
		return VALID(order, .count = area.banks, .banks = (uintptr_t)banks);
	case REGION_IOC_ADDRESS:
		return VALID(address, .id = subject.id);
	case REGION_IOC_SYNC:
		return VALID(sync, .id = subject.id, .offset = subject.offset, .length = 1,
			     .flags = REGION_SYNC_FOR_DEVICE | REGION_SYNC_TO_DEVICE);
	case REGION_IOC_LINK:
		return VALID(name, .id = subject.id, .name = "subject");
	case REGION_IOC_ACQUIRE:
	case REGION_IOC_UNLINK:
		ASSERT_EQ(region_link(dev, subject.id, "subject", 0600), 0);
		return VALID(name, .name = "subject");
	case REGION_IOC_DMA_MAP:
		return VALID(dma_map, .id = subject.id, .address = (uintptr_t)&dma_address);
	case REGION_IOC_IMPORT_DMABUF:
		return VALID(import, .fd = region_export(dev, subject.id));
	}
	return (union args){};
}

static int call(unsigned int command, void *args)
{
	return ioctl(dev, command, args) < 0 ? errno : 0;
}

/* Ask the module which calls it has, so that a new one cannot be left out. */
static unsigned int next_command(unsigned int command)
{
	uint32_t size = 0;

	while (++command < _IO(REGION_IOC_TYPE, FIRST_POOL_CALL))
		if (call(command, &size) != ENOTTY)
			return command;
	return 0;
}

#define FOR_EACH_COMMAND(command) \
	for (unsigned int command = REGION_IOC_AREA_QUERY; command; command = next_command(command))

/* Send a valid request, with its size changed by @extra and @tail after its end. */
static int call_resized(unsigned int command, int extra, unsigned char tail)
{
	union args valid = valid_args(command), args = {};

	if (!valid.size)
		FAIL("ioctl %#x has no valid request here", command);
	memcpy(&args, &valid, valid.size);
	args.bytes[valid.size + 7] = tail;
	args.size += extra;
	return call(command, &args);
}

static int success_of(unsigned int command)
{
	bool has_addresses = area.features & REGION_FEATURE_CONTIGUOUS;

	return command == REGION_IOC_ADDRESS && !has_addresses ? EOPNOTSUPP : 0;
}

/* The bytes that a call's struct has gained since its first release. */
static int growth_of(unsigned int command)
{
	if (command == REGION_IOC_EXPORT)
		return sizeof(struct region_export_args) - sizeof(struct region_id_args);
	return 0;
}

TEST(exact_size_is_taken)
{
	FOR_EACH_COMMAND(command)
		ASSERT_EQ(call_resized(command, 0, 0xff), success_of(command));
}

TEST(first_size_is_taken_and_no_shorter)
{
	FOR_EACH_COMMAND(command) {
		ASSERT_EQ(call_resized(command, -growth_of(command), 0xff), success_of(command));
		ASSERT_EQ(call_resized(command, -growth_of(command) - 1, 0), EINVAL);
	}
}

TEST(longer_struct_with_zero_tail_is_taken)
{
	FOR_EACH_COMMAND(command)
		ASSERT_EQ(call_resized(command, 8, 0), success_of(command));
}

TEST(longer_struct_with_other_tail_is_refused)
{
	FOR_EACH_COMMAND(command) {
		ASSERT_EQ(call_resized(command, 8, 1), E2BIG);
		ASSERT_EQ(call_resized(command, 1 << 30, 0), E2BIG);
	}
}

TEST(bad_pointer_is_refused)
{
	FOR_EACH_COMMAND(command)
		ASSERT_EQ(call(command, NULL), EFAULT);
}

TEST(unknown_command_is_refused)
{
	union args args = valid_args(REGION_IOC_AREA_QUERY);

	ASSERT_EQ(call(_IO(REGION_IOC_TYPE, 0xff), &args), ENOTTY);
	ASSERT_EQ(call(_IO(REGION_IOC_TYPE - 1, 0), &args), ENOTTY);
	ASSERT_EQ(call(_IOWR(REGION_IOC_TYPE, 0, struct region_area_info), &args), ENOTTY);
}

TEST(reply_says_how_much_was_written)
{
	union args args = {};

	args.size = sizeof(args);
	ASSERT_EQ(call(REGION_IOC_AREA_QUERY, &args), 0);
	ASSERT_EQ(args.size, sizeof(args.area));
}

#define ASSERT_BROKEN(name, field, value, error)			\
	do {								\
		union args args = valid_args(REGION_IOC_##name);	\
		uint64_t held = held_now();				\
									\
		args.field = (value);					\
		ASSERT_EQ(call(REGION_IOC_##name, &args), error);	\
		ASSERT_EQ(held_now(), held);				\
	} while (0)

TEST(padding_must_be_zero)
{
	ASSERT_BROKEN(EXTEND, extend.pad, 1, EINVAL);
	ASSERT_BROKEN(RESIZE, resize.pad, 1, EINVAL);
	ASSERT_BROKEN(RELEASE, id.pad, 1, EINVAL);
	ASSERT_BROKEN(SHARE, id.pad, 1, EINVAL);
	ASSERT_BROKEN(EXPORT, id.pad, 1, EINVAL);
	ASSERT_BROKEN(SYNC, sync.pad, 1, EINVAL);
	ASSERT_BROKEN(DMA_MAP, dma_map.pad, 1, EINVAL);
	ASSERT_BROKEN(IMPORT_DMABUF, import.pad, 1, EINVAL);
	ASSERT_BROKEN(ACQUIRE, name.id, 1, EINVAL);
	ASSERT_BROKEN(ACQUIRE, name.mode, 1, EINVAL);
	ASSERT_BROKEN(UNLINK, name.id, 1, EINVAL);
	ASSERT_BROKEN(UNLINK, name.mode, 1, EINVAL);
}

TEST(unknown_flags_are_refused)
{
	ASSERT_BROKEN(ALLOC, request.flags, REGION_ALLOC_UNCACHED << 1, EINVAL);
	ASSERT_BROKEN(ALLOC, request.mode, REGION_MODE_BOTH + 1, EINVAL);
	ASSERT_BROKEN(EXTEND, extend.flags, REGION_RESIZE_NO_STRADDLE << 1, EINVAL);
	ASSERT_BROKEN(RESIZE, resize.flags, REGION_RESIZE_LOW | REGION_RESIZE_HIGH, EINVAL);
	ASSERT_BROKEN(RELEASE, id.flags, 1, EINVAL);
	ASSERT_BROKEN(SHARE, id.flags, 2, EINVAL);
	ASSERT_BROKEN(EXPORT, id.flags, 1, EINVAL);
	ASSERT_BROKEN(SYNC, sync.flags, 0x15, EINVAL);
	ASSERT_BROKEN(DMA_MAP, dma_map.flags, 1, EINVAL);
	ASSERT_BROKEN(IMPORT_DMABUF, import.flags, 1, EINVAL);
	ASSERT_BROKEN(LINK, name.flags, 1, EINVAL);
	ASSERT_BROKEN(LINK, name.mode, 0700, EINVAL);
	ASSERT_BROKEN(ACQUIRE, name.flags, 2, EINVAL);
	ASSERT_BROKEN(UNLINK, name.flags, 1, EINVAL);
}

TEST(unknown_id_is_refused)
{
	static const uint32_t ids[] = { 0, 1000, REGION_MAX_IDS + 1, UINT32_MAX };

	for (size_t i = 0; i < ARRAY_SIZE(ids); i++) {
		ASSERT_BROKEN(EXTEND, extend.id, ids[i], ENOENT);
		ASSERT_BROKEN(RESIZE, resize.id, ids[i], ENOENT);
		ASSERT_BROKEN(RELEASE, id.id, ids[i], ENOENT);
		ASSERT_BROKEN(QUERY, info.id, ids[i], ENOENT);
		ASSERT_BROKEN(SHARE, id.id, ids[i], ENOENT);
		ASSERT_BROKEN(EXPORT, id.id, ids[i], ENOENT);
		ASSERT_BROKEN(ADDRESS, address.id, ids[i], ENOENT);
		ASSERT_BROKEN(SYNC, sync.id, ids[i], ENOENT);
		ASSERT_BROKEN(DMA_MAP, dma_map.id, ids[i], ENOENT);
		ASSERT_BROKEN(LINK, name.id, ids[i], ENOENT);
	}
	ASSERT_BROKEN(NEXT, info.id, UINT32_MAX, ENOENT);
}

TEST(offset_outside_the_area_is_refused)
{
	ASSERT_BROKEN(STATUS, status.offset, area.area_size, ERANGE);
	ASSERT_BROKEN(HOLDER, holder.offset, area.area_size, ERANGE);
	ASSERT_BROKEN(LOOKUP, info.offset, UINT64_MAX, ERANGE);
}

TEST(bank_order_needs_its_whole_table)
{
	ASSERT_BROKEN(ORDER_GET, order.count, area.banks - 1, EINVAL);
	ASSERT_BROKEN(ORDER_SET, order.count, area.banks + 1, EINVAL);
	ASSERT_BROKEN(ORDER_GET, order.count, UINT32_MAX, EINVAL);
	ASSERT_BROKEN(ORDER_SET, order.count, UINT32_MAX, EINVAL);
	ASSERT_BROKEN(ORDER_GET, order.banks, 0, EFAULT);
	ASSERT_BROKEN(ORDER_SET, order.banks, 0, EFAULT);
}

TEST(allocation_is_undone_if_its_reply_fails)
{
	static const struct region_info read_only = { .size = sizeof(read_only) };
	union args longer = { .size = sizeof(longer) };
	uint32_t too_short = sizeof(reply) - 1;

	ASSERT_BROKEN(ALLOC, request.info, 0, EFAULT);
	ASSERT_BROKEN(ALLOC, request.info, (uintptr_t)&read_only, EFAULT);
	ASSERT_BROKEN(ALLOC, request.info, (uintptr_t)&too_short, EINVAL);
	longer.bytes[sizeof(reply)] = 1;
	ASSERT_BROKEN(ALLOC, request.info, (uintptr_t)&longer, E2BIG);
}

TEST(read_only_client_changes_nothing)
{
	static const unsigned int commands[] = {
		REGION_IOC_ALLOC, REGION_IOC_ORDER_SET, REGION_IOC_LINK, REGION_IOC_ACQUIRE,
		REGION_IOC_UNLINK,
	};
	int fd = open(device_path(), O_RDONLY);
	struct region_info info;

	for (size_t i = 0; i < ARRAY_SIZE(commands); i++) {
		union args args = valid_args(commands[i]);

		ASSERT_ERRNO(ioctl(fd, commands[i], &args), EACCES);
	}
	ASSERT_EQ(region_acquire(fd, "subject", REGION_HOLD_READ_ONLY, &info), 0);
	ASSERT_ERRNO(open(device_path(), O_WRONLY), EINVAL);
}
