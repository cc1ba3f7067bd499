// SPDX-License-Identifier: GPL-2.0-only
/*
 * A buffer's life, and its device node.
 */
#include <linux/cdev.h>
#include <linux/mm.h>
#include <linux/module.h>
#include <linux/sched/signal.h>
#include <linux/sizes.h>
#include <linux/slab.h>
#include <linux/uaccess.h>

#include "udmabuf.h"

/* The most to copy between chances to reschedule. */
#define STEP_SIZE	SZ_1M

static struct class udmabuf_class = { .name = UDMABUF_NAME, .dev_groups = udmabuf_groups };
static struct cdev udmabuf_cdev;
static dev_t first_number;

/* Held while a node comes or goes, so that its name and its number are its own. */
static DEFINE_MUTEX(nodes_lock);
static struct udmabuf *nodes[UDMABUF_MINORS];

static int udmabuf_open(struct inode *inode, struct file *file)
{
	struct udmabuf *buffer;

	mutex_lock(&nodes_lock);
	buffer = nodes[iminor(inode)];
	if (buffer)
		get_device(&buffer->dev);
	mutex_unlock(&nodes_lock);
	file->private_data = buffer;
	return buffer ? 0 : -ENODEV;
}

static int udmabuf_release(struct inode *inode, struct file *file)
{
	struct udmabuf *buffer = file->private_data;

	put_device(&buffer->dev);
	return 0;
}

/*
 * Programs expect a copy to agree with the hardware and with uncached mappings,
 * with no sync of their own. So the range leaves the caches first. A write needs
 * that too, or it would put stale bytes back with the lines at its two ends.
 */
static int copy_step(struct udmabuf *buffer, char __user *user, u64 offset, size_t size, bool write)
{
	void *data = buffer->memory.vaddr + offset;
	int err = udmabuf_evict(buffer, offset, size);

	if (err)
		return err;
	if (!write)
		return copy_to_user(user, data, size) ? -EFAULT : 0;
	/* Not copy_from_user(), which would clear what it could not copy. */
	if (!access_ok(user, size) || __copy_from_user(data, user, size))
		err = -EFAULT;
	return udmabuf_evict(buffer, offset, size) ?: err;
}

static ssize_t copy(struct udmabuf *buffer, char __user *user, size_t count, loff_t *position,
		    bool write)
{
	size_t done = 0, step;
	int err;

	if (READ_ONCE(buffer->gone))
		return -ENODEV;
	if (*position >= buffer->size)
		return write && count ? -ENOSPC : 0;
	count = min_t(u64, count, buffer->size - *position);

	err = mutex_lock_killable(&buffer->copy_lock);
	if (err)
		return err;
	for (; done < count && !fatal_signal_pending(current); done += step) {
		step = min_t(size_t, count - done, STEP_SIZE);
		err = copy_step(buffer, user + done, *position + done, step, write);
		if (err)
			break;
		cond_resched();
	}
	mutex_unlock(&buffer->copy_lock);
	*position += done;
	return done ? (ssize_t)done : err;
}

static ssize_t udmabuf_read(struct file *file, char __user *user, size_t count, loff_t *position)
{
	return copy(file->private_data, user, count, position, false);
}

static ssize_t udmabuf_write(struct file *file, const char __user *user, size_t count,
			     loff_t *position)
{
	return copy(file->private_data, (char __user *)user, count, position, true);
}

static loff_t udmabuf_llseek(struct file *file, loff_t offset, int whence)
{
	struct udmabuf *buffer = file->private_data;

	return fixed_size_llseek(file, offset, whence, buffer->size);
}

static int udmabuf_mmap(struct file *file, struct vm_area_struct *vma)
{
	struct udmabuf *buffer = file->private_data;
	u64 pages = PFN_UP(buffer->size);

	if (READ_ONCE(buffer->gone))
		return -ENODEV;
	/* The region is longer than this if the area's unit is more than a page. */
	if (vma->vm_pgoff > pages || vma_pages(vma) > pages - vma->vm_pgoff)
		return -EINVAL;
	return region_mmap(buffer->client, buffer->id, vma, udmabuf_map_flags(buffer, file->f_flags));
}

static const struct file_operations udmabuf_fops = {
	.owner = THIS_MODULE,
	.open = udmabuf_open,
	.release = udmabuf_release,
	.read = udmabuf_read,
	.write = udmabuf_write,
	.llseek = udmabuf_llseek,
	.mmap = udmabuf_mmap,
	.unlocked_ioctl = udmabuf_ioctl,
	.compat_ioctl = compat_ptr_ioctl,
};

static int node_add_locked(struct udmabuf *buffer, int minor)
{
	struct device *rival = class_find_device_by_name(&udmabuf_class, dev_name(&buffer->dev));
	struct device *dev = buffer->dev.parent;
	int err;

	put_device(rival);
	if (rival)
		return dev_err_probe(dev, -EEXIST, "device-name: %s is taken\n", dev_name(&buffer->dev));
	if (minor >= 0 && nodes[minor])
		return dev_err_probe(dev, -EEXIST, "minor-number: %d is taken\n", minor);
	if (minor < 0)
		for (minor = 0; minor < UDMABUF_MINORS && nodes[minor];)
			minor++;
	if (minor == UDMABUF_MINORS)
		return dev_err_probe(dev, -ENOSPC, "all %d minor numbers are taken\n", minor);

	buffer->dev.devt = first_number + minor;
	err = device_add(&buffer->dev);
	if (!err)
		nodes[minor] = buffer;
	return err;
}

static void node_remove(void *data)
{
	struct udmabuf *buffer = data;

	WRITE_ONCE(buffer->gone, true);
	mutex_lock(&nodes_lock);
	nodes[MINOR(buffer->dev.devt)] = NULL;
	device_del(&buffer->dev);
	mutex_unlock(&nodes_lock);
}

static void buffer_free(struct device *dev)
{
	struct udmabuf *buffer = container_of(dev, struct udmabuf, dev);

	udmabuf_memory_put(buffer);
	mutex_destroy(&buffer->lock);
	mutex_destroy(&buffer->copy_lock);
	kfree(buffer);
}

static void buffer_put(void *dev)
{
	put_device(dev);
}

/* Make a buffer, from the probe method of @dev. Unbinding that undoes each step, the last first. */
int udmabuf_add(struct device *dev, const struct udmabuf_config *config)
{
	struct udmabuf *buffer = kzalloc(sizeof(*buffer), GFP_KERNEL);
	int err;

	if (!buffer)
		return -ENOMEM;
	buffer->size = config->size;
	buffer->quirk = config->quirk;
	buffer->mode = config->mode;
	buffer->range = config->range;
	mutex_init(&buffer->copy_lock);
	mutex_init(&buffer->lock);
	device_initialize(&buffer->dev);
	buffer->dev.class = &udmabuf_class;
	buffer->dev.parent = dev;
	buffer->dev.release = buffer_free;
	dev_set_drvdata(&buffer->dev, buffer);

	err = devm_add_action_or_reset(dev, buffer_put, &buffer->dev) ?:
	      dev_set_name(&buffer->dev, "%s", config->name) ?:
	      udmabuf_memory_get(buffer, dev, config);
	if (err)
		return err;

	mutex_lock(&nodes_lock);
	err = node_add_locked(buffer, config->minor);
	mutex_unlock(&nodes_lock);
	return err ?: devm_add_action_or_reset(dev, node_remove, buffer);
}

int __init udmabuf_nodes_init(void)
{
	int err = alloc_chrdev_region(&first_number, 0, UDMABUF_MINORS, UDMABUF_NAME);

	if (err)
		return err;
	err = class_register(&udmabuf_class);
	if (err)
		unregister_chrdev_region(first_number, UDMABUF_MINORS);
	return err;
}

/* No node can be opened before this has succeeded. */
int __init udmabuf_nodes_enable(void)
{
	cdev_init(&udmabuf_cdev, &udmabuf_fops);
	udmabuf_cdev.owner = THIS_MODULE;
	return cdev_add(&udmabuf_cdev, first_number, UDMABUF_MINORS);
}

void udmabuf_nodes_exit(void)
{
	if (udmabuf_cdev.ops)
		cdev_del(&udmabuf_cdev);
	class_unregister(&udmabuf_class);
	unregister_chrdev_region(first_number, UDMABUF_MINORS);
}
