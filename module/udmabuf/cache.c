// SPDX-License-Identifier: GPL-2.0-only
/*
 * A buffer and the caches: the mode of each mapping, and syncs.
 *
 * The region is cached wherever its area allows. A file that asks for another
 * mode gets a mapping that bypasses the caches, and other mappings stay as they are.
 */
#include "udmabuf.h"

/* The fields of a sync command. With none of them set, it means the buffer's own range. */
#define COMMAND_DIRECTION(command)	((command) >> 2 & 3)
#define COMMAND_SIZE(command)		(lower_32_bits(command) & ~15U)
#define COMMAND_OFFSET(command)		upper_32_bits(command)

/* Return the &enum region_map_flags for a mapping of a file that has @file_flags. */
u32 udmabuf_map_flags(const struct udmabuf *buffer, unsigned int file_flags)
{
	u32 mode = READ_ONCE(buffer->mode);

	/* Hardware that snoops may leave its data in the caches, where a bypass would miss it. */
	if (buffer->coherent)
		return 0;
	if (buffer->quirk == UDMABUF_QUIRK_OFF)
		return REGION_MAP_WRITECOMBINE;
	if (!(mode & UDMABUF_ALWAYS) && !(file_flags & O_SYNC))
		return 0;

	switch (mode & ~UDMABUF_ALWAYS) {
	case UDMABUF_CACHED:
		return 0;
	case UDMABUF_UNCACHED:
		return REGION_MAP_UNCACHED;
	default:
		return REGION_MAP_WRITECOMBINE;
	}
}

static int sync_bytes(struct udmabuf *buffer, u64 offset, u64 size, u32 flags)
{
	return region_sync(buffer->client, buffer->id, buffer->memory.offset + offset, size, flags);
}

/* Write back what the caches have of a range that is not empty, and drop it from them. */
int udmabuf_evict(struct udmabuf *buffer, u64 offset, u64 size)
{
	return sync_bytes(buffer, offset, size, REGION_SYNC_FOR_DEVICE | REGION_SYNC_TO_DEVICE) ?:
	       sync_bytes(buffer, offset, size, REGION_SYNC_FOR_CPU | REGION_SYNC_FROM_DEVICE);
}

/* Pass @range to the device or to the CPU. */
int udmabuf_sync(struct udmabuf *buffer, const struct udmabuf_range *range, bool for_device)
{
	u32 flags = for_device ? REGION_SYNC_FOR_DEVICE : REGION_SYNC_FOR_CPU;
	int err = 0;

	lockdep_assert_held(&buffer->lock);

	if (range->offset > buffer->size || range->size > buffer->size - range->offset)
		return -EINVAL;
	if (range->direction != UDMABUF_FROM_DEVICE)
		flags |= REGION_SYNC_TO_DEVICE;
	if (range->direction != UDMABUF_TO_DEVICE)
		flags |= REGION_SYNC_FROM_DEVICE;
	if (range->size)
		err = sync_bytes(buffer, range->offset, range->size, flags);
	if (!err)
		WRITE_ONCE(buffer->device_owns, for_device);
	return err;
}

/* Act on a number that has been written to sync_for_device or to sync_for_cpu. */
int udmabuf_sync_command(struct udmabuf *buffer, u64 command, bool for_device)
{
	const struct udmabuf_range packed = {
		.offset = COMMAND_OFFSET(command),
		.size = COMMAND_SIZE(command),
		.direction = COMMAND_DIRECTION(command),
	};
	int err;

	if (!command)
		return 0;
	mutex_lock(&buffer->lock);
	err = udmabuf_sync(buffer, command == 1 ? &buffer->range : &packed, for_device);
	mutex_unlock(&buffer->lock);
	return err;
}
