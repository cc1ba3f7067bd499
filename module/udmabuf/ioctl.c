// SPDX-License-Identifier: GPL-2.0-only
/*
 * The ioctls. Programs bring their own header for these, so none is installed.
 * They also leave unused fields and bits unset, so those are never looked at.
 */
#include <linux/bitfield.h>
#include <linux/dma-buf.h>
#include <linux/file.h>
#include <linux/mm.h>
#include <linux/uaccess.h>

#include "udmabuf.h"

struct driver_args {
	u64 flags;
	char version[16];
};

#define DRIVER_IOCTL_VERSION	GENMASK_ULL(7, 0)
#define DRIVER_HAS_TREE		GENMASK_ULL(13, 12)
#define DRIVER_HAS_QUIRKS	GENMASK_ULL(17, 16)

struct device_args {
	u64 flags;
	u64 size;
	u64 address;
};

#define DEVICE_MASK_BITS	GENMASK_ULL(7, 0)
#define DEVICE_COHERENT		BIT_ULL(9)
#define DEVICE_QUIRK		GENMASK_ULL(12, 10)

struct sync_args {
	u64 flags;
	u64 size;
	u64 offset;
};

#define SYNC_NOW		BIT_ULL(0)
#define SYNC_FOR_DEVICE		BIT_ULL(1)
#define SYNC_DIRECTION		GENMASK_ULL(3, 2)
#define SYNC_MODE		GENMASK_ULL(15, 8)
#define SYNC_OWNER		BIT_ULL(16)

/* Its size, and so its command, depend on whether the caller's ABI pads it. */
struct export_args {
	u64 flags;
	u64 size;
	u64 offset;
	u64 address;
	s32 fd;
} __packed;

#define GET_DRIVER_INFO		_IOR('U', 1, struct driver_args)
#define GET_SIZE		_IOR('U', 2, u64)
#define GET_ADDRESS		_IOR('U', 3, u64)
#define GET_OWNER		_IOR('U', 4, u32)
#define SET_FOR_CPU		_IOW('U', 5, u64)
#define SET_FOR_DEVICE		_IOW('U', 6, u64)
#define GET_DEVICE_INFO		_IOR('U', 7, struct device_args)
#define GET_SYNC		_IOR('U', 8, struct sync_args)
#define SET_SYNC		_IOW('U', 9, struct sync_args)
#define EXPORT_UNPADDED		_IOWR('U', 10, struct export_args)
#define EXPORT			_IOWR('U', 10, u64[5])

union ioctl_args {
	struct driver_args driver;
	struct device_args device;
	struct sync_args sync;
	u64 number;
	u32 owner;
};

static void get_sync(struct udmabuf *buffer, struct sync_args *args)
{
	mutex_lock(&buffer->lock);
	args->flags = FIELD_PREP(SYNC_DIRECTION, buffer->range.direction) |
		      FIELD_PREP(SYNC_MODE, READ_ONCE(buffer->mode)) |
		      FIELD_PREP(SYNC_OWNER, buffer->device_owns);
	args->size = buffer->range.size;
	args->offset = buffer->range.offset;
	mutex_unlock(&buffer->lock);
}

/* A mode or a size of 0 keeps the present one, and so does a direction of 3. */
static int set_sync(struct udmabuf *buffer, const struct sync_args *args)
{
	u32 direction = FIELD_GET(SYNC_DIRECTION, args->flags);
	u32 mode = FIELD_GET(SYNC_MODE, args->flags);
	struct udmabuf_range range;
	int err = 0;

	if (mode > UDMABUF_MAX_MODE)
		return -EINVAL;
	mutex_lock(&buffer->lock);
	range.offset = args->offset;
	range.size = args->size ?: buffer->range.size;
	range.direction = direction <= UDMABUF_FROM_DEVICE ? direction : buffer->range.direction;
	if (args->flags & SYNC_NOW)
		err = udmabuf_sync(buffer, &range, args->flags & SYNC_FOR_DEVICE);
	if (!err)
		buffer->range = range;
	if (!err && mode)
		WRITE_ONCE(buffer->mode, mode);
	mutex_unlock(&buffer->lock);
	return err;
}

static int export(struct file *file, struct export_args __user *user)
{
	struct udmabuf *buffer = file->private_data;
	struct export_args args;
	struct dma_buf *dmabuf;
	u32 flags, map_flags;

	if (copy_from_user(&args, user, sizeof(args)))
		return -EFAULT;
	flags = lower_32_bits(args.flags);
	if (flags & ~(O_ACCMODE | O_CLOEXEC | O_SYNC) || !PAGE_ALIGNED(args.offset | args.size) ||
	    args.offset > buffer->size || args.size > buffer->size - args.offset)
		return -EINVAL;

	/* A dma-buf can always be read, and must allow no more than the file does. */
	map_flags = udmabuf_map_flags(buffer, flags);
	if ((flags & O_ACCMODE) == O_RDONLY)
		map_flags |= REGION_MAP_READ_ONLY;
	else if (!(file->f_mode & FMODE_WRITE))
		return -EACCES;
	if (!(file->f_mode & FMODE_READ))
		return -EACCES;

	dmabuf = region_export_as(buffer->client, buffer->id, buffer->memory.offset + args.offset,
				  args.size, map_flags);
	if (IS_ERR(dmabuf))
		return PTR_ERR(dmabuf);

	/* A descriptor cannot be taken back, so the reply goes first. */
	args.address = buffer->address + args.offset;
	args.fd = get_unused_fd_flags(flags);
	if (args.fd >= 0 && copy_to_user(user, &args, sizeof(args))) {
		put_unused_fd(args.fd);
		args.fd = -EFAULT;
	}
	if (args.fd < 0) {
		fput(dmabuf->file);
		return args.fd;
	}
	fd_install(args.fd, dmabuf->file);
	return 0;
}

long udmabuf_ioctl(struct file *file, unsigned int command, unsigned long arg)
{
	struct udmabuf *buffer = file->private_data;
	void __user *user = (void __user *)arg;
	union ioctl_args args;

	if (READ_ONCE(buffer->gone))
		return -ENODEV;
	memset(&args, 0, sizeof(args));

	switch (command) {
	case EXPORT:
	case EXPORT_UNPADDED:
		return export(file, user);
	case SET_FOR_CPU:
	case SET_FOR_DEVICE:
		if (copy_from_user(&args.number, user, sizeof(args.number)))
			return -EFAULT;
		return udmabuf_sync_command(buffer, args.number, command == SET_FOR_DEVICE);
	case SET_SYNC:
		if (copy_from_user(&args.sync, user, sizeof(args.sync)))
			return -EFAULT;
		return set_sync(buffer, &args.sync);
	case GET_DRIVER_INFO:
		args.driver.flags = FIELD_PREP(DRIVER_IOCTL_VERSION, UDMABUF_IOCTL_VERSION) |
				    DRIVER_HAS_QUIRKS | (IS_ENABLED(CONFIG_OF) ? DRIVER_HAS_TREE : 0);
		strscpy(args.driver.version, UDMABUF_VERSION, sizeof(args.driver.version));
		break;
	case GET_DEVICE_INFO:
		args.device.flags = FIELD_PREP(DEVICE_MASK_BITS, buffer->mask_bits) |
				    FIELD_PREP(DEVICE_COHERENT, buffer->coherent) |
				    FIELD_PREP(DEVICE_QUIRK, buffer->quirk);
		args.device.size = buffer->size;
		args.device.address = buffer->address;
		break;
	case GET_SIZE:
		args.number = buffer->size;
		break;
	case GET_ADDRESS:
		args.number = buffer->address;
		break;
	case GET_OWNER:
		args.owner = READ_ONCE(buffer->device_owns);
		break;
	case GET_SYNC:
		get_sync(buffer, &args.sync);
		break;
	default:
		return -ENOTTY;
	}
	return copy_to_user(user, &args, min_t(size_t, _IOC_SIZE(command), sizeof(args))) ? -EFAULT : 0;
}
