// SPDX-License-Identifier: GPL-2.0-only
/*
 * The files of /sys/class/u-dma-buf/NAME. Programs parse them, so each keeps its format.
 */
#include "udmabuf.h"

static ssize_t setting_store(struct device *dev, struct device_attribute *attr, const char *text,
			     size_t length);
static ssize_t command_store(struct device *dev, struct device_attribute *attr, const char *text,
			     size_t length);

#define FILE(name, mode, store, format, value)							\
static ssize_t name##_show(struct device *dev, struct device_attribute *attr, char *text)	\
{												\
	struct udmabuf *buffer = dev_get_drvdata(dev);						\
	ssize_t length;										\
												\
	mutex_lock(&buffer->lock);								\
	length = sysfs_emit(text, format "\n", value);						\
	mutex_unlock(&buffer->lock);								\
	return length;										\
}												\
static struct device_attribute dev_attr_##name = __ATTR(name, mode, name##_show, store)

FILE(driver_version, 0444, NULL, "%s", UDMABUF_VERSION);
FILE(ioctl_version, 0444, NULL, "%d", UDMABUF_IOCTL_VERSION);
FILE(size, 0444, NULL, "%llu", buffer->size);
FILE(phys_addr, 0444, NULL, "%pad", &buffer->address);
FILE(dma_coherent, 0444, NULL, "%d", buffer->coherent);
FILE(quirk_mmap_mode, 0444, NULL, "%u", buffer->quirk);
FILE(sync_owner, 0444, NULL, "%d", buffer->device_owns);
FILE(sync_mode, 0664, setting_store, "%u", READ_ONCE(buffer->mode));
FILE(sync_offset, 0664, setting_store, "0x%llx", buffer->range.offset);
FILE(sync_size, 0664, setting_store, "%llu", buffer->range.size);
FILE(sync_direction, 0664, setting_store, "%u", buffer->range.direction);
/* These show the command that waits to be carried out, and none ever does. */
FILE(sync_for_cpu, 0664, command_store, "%d", 0);
FILE(sync_for_device, 0664, command_store, "%d", 0);

static ssize_t setting_store(struct device *dev, struct device_attribute *attr, const char *text,
			     size_t length)
{
	struct udmabuf *buffer = dev_get_drvdata(dev);
	u64 value;
	int err = kstrtou64(text, 0, &value);

	if (err)
		return err;
	mutex_lock(&buffer->lock);
	if (attr == &dev_attr_sync_offset)
		buffer->range.offset = value;
	else if (attr == &dev_attr_sync_size)
		buffer->range.size = value;
	else if (attr == &dev_attr_sync_direction && value <= UDMABUF_FROM_DEVICE)
		buffer->range.direction = value;
	else if (attr == &dev_attr_sync_mode && value <= UDMABUF_MAX_MODE)
		WRITE_ONCE(buffer->mode, value);
	else
		err = -EINVAL;
	mutex_unlock(&buffer->lock);
	return err ?: length;
}

static ssize_t command_store(struct device *dev, struct device_attribute *attr, const char *text,
			     size_t length)
{
	u64 command;
	int err = kstrtou64(text, 0, &command);

	if (!err)
		err = udmabuf_sync_command(dev_get_drvdata(dev), command,
					   attr == &dev_attr_sync_for_device);
	return err ?: length;
}

static struct attribute *udmabuf_attrs[] = {
	&dev_attr_driver_version.attr,
	&dev_attr_ioctl_version.attr,
	&dev_attr_size.attr,
	&dev_attr_phys_addr.attr,
	&dev_attr_dma_coherent.attr,
	&dev_attr_quirk_mmap_mode.attr,
	&dev_attr_sync_owner.attr,
	&dev_attr_sync_mode.attr,
	&dev_attr_sync_offset.attr,
	&dev_attr_sync_size.attr,
	&dev_attr_sync_direction.attr,
	&dev_attr_sync_for_cpu.attr,
	&dev_attr_sync_for_device.attr,
	NULL
};

static const struct attribute_group udmabuf_group = { .attrs = udmabuf_attrs };
const struct attribute_group *udmabuf_groups[] = { &udmabuf_group, NULL };
