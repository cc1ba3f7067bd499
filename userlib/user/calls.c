// SPDX-License-Identifier: MIT
/*
 * One wrapper for each ioctl.
 *
 * These take the caller's structs to be of the size that they were compiled
 * with. When one of those structs grows, the functions that use it need a new
 * symbol version, with the old one kept at the old size.
 */
#include <fcntl.h>
#include <stdbool.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include <region.h>

#include "call.h"

/* Whether the module could make a node of this name. The lack of any other is not its fault. */
static bool is_node_name(const char *path)
{
	return !strcmp(path, "/dev/region") ||
	       !strncmp(path, "/dev/region-", strlen("/dev/region-"));
}

int region_open(const char *path)
{
	int fd;

	if (!path)
		path = secure_getenv("REGION_DEVICE");
	if (!path || !*path)
		path = "/dev/region";
	fd = open(path, O_RDWR | O_CLOEXEC);
	if (fd >= 0)
		return fd;
	return errno == ENXIO || (errno == ENOENT && is_node_name(path)) ? -ENODEV : -errno;
}

int region_close(int fd)
{
	return close(fd) ? -errno : 0;
}

int region_alloc(int fd, const struct region_request *request, struct region_info *info)
{
	struct region_request args = *request;

	*info = (struct region_info){ .size = sizeof(*info) };
	args.size = sizeof(args);
	args.info = (uintptr_t)info;
	return region_call(fd, REGION_IOC_ALLOC, &args);
}

int region_extend(int fd, uint32_t id, uint64_t length, uint32_t flags)
{
	struct region_extend_args args = {
		.size = sizeof(args), .id = id, .flags = flags, .length = length,
	};

	return region_call(fd, REGION_IOC_EXTEND, &args);
}

int region_resize(int fd, uint32_t id, int64_t delta, uint32_t flags)
{
	struct region_resize_args args = {
		.size = sizeof(args), .id = id, .flags = flags, .delta = delta,
	};

	return region_call(fd, REGION_IOC_RESIZE, &args);
}

static int call_with_id(int fd, unsigned int command, uint32_t id, uint32_t flags)
{
	struct region_id_args args = { .size = sizeof(args), .id = id, .flags = flags };

	return region_call(fd, command, &args);
}

int region_release(int fd, uint32_t id)
{
	return call_with_id(fd, REGION_IOC_RELEASE, id, 0);
}

int region_share(int fd, uint32_t id, uint32_t flags)
{
	return call_with_id(fd, REGION_IOC_SHARE, id, flags);
}

int region_export(int fd, uint32_t id)
{
	return call_with_id(fd, REGION_IOC_EXPORT, id, 0);
}

int region_export_range(int fd, uint32_t id, uint64_t offset, uint64_t length)
{
	struct region_export_args args = {
		.size = sizeof(args), .id = id, .offset = offset, .length = length,
	};

	/* To the ioctl, an empty range at offset 0 would mean the whole region. */
	if (!length)
		return -EINVAL;
	return region_call(fd, REGION_IOC_EXPORT, &args);
}

int region_query(int fd, uint32_t id, struct region_info *info)
{
	*info = (struct region_info){ .size = sizeof(*info), .id = id };
	return region_call(fd, REGION_IOC_QUERY, info);
}

int region_file_query(int file, struct region_info *info)
{
	int err = region_query(file, REGION_ID_SHARED, info);

	/* A device node may well have a region with that id. */
	return !err && !(info->flags & REGION_FLAG_SHARED) ? -ENOTTY : err;
}

int region_next(int fd, uint32_t id, struct region_info *info)
{
	*info = (struct region_info){ .size = sizeof(*info), .id = id };
	return region_call(fd, REGION_IOC_NEXT, info);
}

int region_lookup(int fd, uint64_t offset, struct region_info *info)
{
	*info = (struct region_info){ .size = sizeof(*info), .offset = offset };
	return region_call(fd, REGION_IOC_LOOKUP, info);
}

int region_status(int fd, uint64_t offset, struct region_status *status)
{
	*status = (struct region_status){ .size = sizeof(*status), .offset = offset };
	return region_call(fd, REGION_IOC_STATUS, status);
}

int region_holder(int fd, uint64_t offset, uint32_t index, struct region_holder *holder)
{
	*holder = (struct region_holder){ .size = sizeof(*holder), .index = index, .offset = offset };
	return region_call(fd, REGION_IOC_HOLDER, holder);
}

int region_area_query(int fd, struct region_area_info *info)
{
	*info = (struct region_area_info){ .size = sizeof(*info) };
	return region_call(fd, REGION_IOC_AREA_QUERY, info);
}

static int call_with_order(int fd, unsigned int command, uintptr_t banks, uint32_t count)
{
	struct region_order_args args = { .size = sizeof(args), .count = count, .banks = banks };

	return region_call(fd, command, &args);
}

int region_order_get(int fd, uint32_t *banks, uint32_t count)
{
	return call_with_order(fd, REGION_IOC_ORDER_GET, (uintptr_t)banks, count);
}

int region_order_set(int fd, const uint32_t *banks, uint32_t count)
{
	return call_with_order(fd, REGION_IOC_ORDER_SET, (uintptr_t)banks, count);
}

int region_address(int fd, uint32_t id, uint64_t *address)
{
	struct region_address_args args = { .size = sizeof(args), .id = id };
	int err = region_call(fd, REGION_IOC_ADDRESS, &args);

	if (!err)
		*address = args.address;
	return err;
}

int region_sync(int fd, uint32_t id, uint64_t offset, uint64_t length, uint32_t flags)
{
	struct region_sync_args args = {
		.size = sizeof(args), .id = id, .flags = flags, .offset = offset, .length = length,
	};

	return region_call(fd, REGION_IOC_SYNC, &args);
}

int region_dma_map(int fd, uint32_t id, const char *device, uint64_t *address)
{
	struct region_dma_map_args args = {
		.size = sizeof(args), .id = id, .address = (uintptr_t)address,
	};

	/* A name that is too long goes without its NUL, for the kernel to refuse. */
	if (device)
		memcpy(args.device, device, strnlen(device, sizeof(args.device)));
	return region_call(fd, REGION_IOC_DMA_MAP, &args);
}

/* Describe @id, the result of a call that returns a new one. If that fails, drop it. */
static int describe_new_id(int fd, int id, struct region_info *info)
{
	int err;

	if (id < 0)
		return id;
	err = region_query(fd, id, info);
	if (err)
		region_release(fd, id);
	return err;
}

int region_import_dmabuf(int fd, int dmabuf, struct region_info *info)
{
	struct region_import_args args = { .size = sizeof(args), .fd = dmabuf };

	return describe_new_id(fd, region_call(fd, REGION_IOC_IMPORT_DMABUF, &args), info);
}

/* A name that is too long goes without its NUL, for the kernel to refuse. */
static int call_with_name(int fd, unsigned int command, struct region_name_args args,
			  const char *name)
{
	args.size = sizeof(args);
	memcpy(args.name, name, strnlen(name, sizeof(args.name)));
	return region_call(fd, command, &args);
}

int region_link(int fd, uint32_t id, const char *name, uint32_t mode)
{
	struct region_name_args args = { .id = id, .mode = mode };

	return call_with_name(fd, REGION_IOC_LINK, args, name);
}

int region_acquire(int fd, const char *name, uint32_t flags, struct region_info *info)
{
	struct region_name_args args = { .flags = flags };

	return describe_new_id(fd, call_with_name(fd, REGION_IOC_ACQUIRE, args, name), info);
}

int region_unlink(int fd, const char *name)
{
	return call_with_name(fd, REGION_IOC_UNLINK, (struct region_name_args){}, name);
}
