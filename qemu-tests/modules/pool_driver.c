// SPDX-License-Identifier: GPL-2.0-only
/* A driver that shares a program's pool, and uses it from a timer interrupt. */
#include <linux/file.h>
#include <linux/fs.h>
#include <linux/hrtimer.h>
#include <linux/miscdevice.h>
#include <linux/module.h>
#include <linux/region_pool.h>
#include <linux/slab.h>
#include <linux/uaccess.h>

#include "pool_driver.h"

#define CHURN_PERIOD_US		500
#define CHURN_BATCH		4
#define RECEIVE_DELAY_MS	30

/* One thread steers a file, and it stops the timer before it touches the rest. */
struct driver {
	struct region_pool *pool;
	struct hrtimer timer;
	struct pool_driver_report report;
	/* The buffers, as they were laid out when we joined. */
	char *start, *end;
	/* Held from one interrupt to the next. */
	void *kept;
	/* What the next interrupt adopts; zero while churning. */
	u64 token;
	bool publishing;
};

static void driver_fill(struct driver *driver, char *buffer)
{
	size_t size = region_pool_buffer_size(driver->pool);

	if (buffer < driver->start || buffer + size > driver->end ||
	    (buffer - driver->start) % size)
		driver->report.strays++;
	else
		memset(buffer, POOL_DRIVER_PATTERN, size);
}

static bool driver_check(struct driver *driver, int result)
{
	if (result < 0 && result != -EAGAIN)
		driver->report.refusals++;
	return result >= 0;
}

static void driver_churn(struct driver *driver)
{
	struct region_pool *pool = driver->pool;
	void *buffers[CHURN_BATCH];
	int got, i;
	u64 token;

	got = region_pool_get_bulk(pool, buffers, CHURN_BATCH);
	if (driver_check(driver, got)) {
		driver->report.gets += got;
		if (driver_check(driver, region_pool_offer(pool, buffers[0], &token)))
			driver_check(driver, region_pool_adopt(pool, token, &buffers[0]));
		for (i = 0; i < got; i++)
			driver_fill(driver, buffers[i]);
		driver_check(driver, region_pool_put_bulk(pool, buffers, got));
	}

	if (driver->kept)
		driver_check(driver, region_pool_put(pool, driver->kept));
	driver->kept = NULL;
	if (driver_check(driver, region_pool_get(pool, &driver->kept)))
		driver_fill(driver, driver->kept);
	if (region_pool_available(pool) > region_pool_count(pool))
		driver->report.strays++;
}

static void driver_publish(struct driver *driver)
{
	struct region_pool_frame frame = { .length = sizeof(u64), .timestamp = ktime_get_ns() };
	struct region_pool *pool = driver->pool;
	void *buffer;

	if (!driver_check(driver, region_pool_get(pool, &buffer)))
		return;
	driver->report.gets++;
	driver_fill(driver, buffer);
	if (region_pool_buffer(pool, region_pool_index(pool, buffer)) != buffer)
		driver->report.strays++;

	frame.sequence = driver->report.frames;
	*(u64 *)buffer = frame.sequence;
	if (driver_check(driver, region_pool_publish(pool, buffer, &frame)))
		driver->report.frames++;
	else
		region_pool_put(pool, buffer);
}

static enum hrtimer_restart driver_interrupt(struct hrtimer *timer)
{
	struct driver *driver = container_of(timer, struct driver, timer);
	void *buffer;

	WARN_ON_ONCE(!hardirq_count());
	driver->report.interrupts++;
	if (driver->token) {
		if (driver_check(driver, region_pool_adopt(driver->pool, driver->token, &buffer)))
			driver_check(driver, region_pool_put(driver->pool, buffer));
		return HRTIMER_NORESTART;
	}
	if (driver->publishing)
		driver_publish(driver);
	else
		driver_churn(driver);
	hrtimer_forward_now(timer, ns_to_ktime(CHURN_PERIOD_US * NSEC_PER_USEC));
	return HRTIMER_RESTART;
}

static struct region_pool *driver_join_file(const char *area, struct file *file)
{
	struct region_client *client = region_client_open(area);
	struct region_pool *pool;
	struct region_info info;
	int err;

	if (IS_ERR(client))
		return ERR_CAST(client);
	err = region_import(client, file, &info);
	pool = err ? ERR_PTR(err) : region_pool_join(client, info.id, POOL_DRIVER_NAME);
	region_client_close(client);
	return pool;
}

static int driver_join(struct driver *driver, const void __user *argument)
{
	const struct region_pool_header *header;
	struct pool_driver_join join;
	struct region_pool *pool;
	struct file *file;

	if (copy_from_user(&join, argument, sizeof(join)))
		return -EFAULT;
	join.area[sizeof(join.area) - 1] = '\0';
	file = fget(join.shared_fd);
	if (!file)
		return -EBADF;
	pool = driver_join_file(join.area, file);
	fput(file);
	if (IS_ERR(pool))
		return PTR_ERR(pool);

	/* The tests leave the header alone until the driver has joined. */
	header = region_pool_base(pool);
	driver->start = region_pool_base(pool) + header->buffers_offset;
	driver->end = driver->start + region_pool_count(pool) * region_pool_buffer_size(pool);
	driver->pool = pool;
	return 0;
}

static int driver_send(struct driver *driver, u64 __user *argument)
{
	void *buffer;
	u64 token;
	int err;

	err = region_pool_wait(driver->pool, &buffer, -1);
	if (err)
		return err;
	driver_fill(driver, buffer);
	return region_pool_offer(driver->pool, buffer, &token) ?: put_user(token, argument);
}

static long driver_ioctl(struct file *file, unsigned int command, unsigned long value)
{
	struct driver *driver = file->private_data;
	void __user *argument = (void __user *)value;

	if (!driver->pool)
		return command == POOL_DRIVER_JOIN ? driver_join(driver, argument) : -EINVAL;

	hrtimer_cancel(&driver->timer);
	switch (command) {
	case POOL_DRIVER_CHURN:
	case POOL_DRIVER_PUBLISH:
		driver->publishing = command == POOL_DRIVER_PUBLISH;
		driver->token = 0;
		hrtimer_start(&driver->timer, 0, HRTIMER_MODE_REL_HARD);
		return 0;
	case POOL_DRIVER_REPORT:
		return copy_to_user(argument, &driver->report, sizeof(driver->report)) ? -EFAULT : 0;
	case POOL_DRIVER_COPY:
		return copy_to_user(argument, driver->start, driver->end - driver->start) ? -EFAULT : 0;
	case POOL_DRIVER_SEND:
		return driver_send(driver, argument);
	case POOL_DRIVER_RECEIVE:
		if (get_user(driver->token, (u64 __user *)argument))
			return -EFAULT;
		hrtimer_start(&driver->timer, ms_to_ktime(RECEIVE_DELAY_MS), HRTIMER_MODE_REL_HARD);
		return 0;
	}
	return -ENOTTY;
}

static int driver_open(struct inode *inode, struct file *file)
{
	struct driver *driver = kzalloc(sizeof(*driver), GFP_KERNEL);

	if (!driver)
		return -ENOMEM;
#ifdef HAVE_HRTIMER_SETUP
	hrtimer_setup(&driver->timer, driver_interrupt, CLOCK_MONOTONIC, HRTIMER_MODE_REL_HARD);
#else
	hrtimer_init(&driver->timer, CLOCK_MONOTONIC, HRTIMER_MODE_REL_HARD);
	driver->timer.function = driver_interrupt;
#endif
	file->private_data = driver;
	return 0;
}

static int driver_release(struct inode *inode, struct file *file)
{
	struct driver *driver = file->private_data;

	hrtimer_cancel(&driver->timer);
	if (driver->pool)
		region_pool_leave(driver->pool);
	kfree(driver);
	return 0;
}

static const struct file_operations driver_fops = {
	.owner = THIS_MODULE,
	.open = driver_open,
	.release = driver_release,
	.unlocked_ioctl = driver_ioctl,
	.compat_ioctl = compat_ptr_ioctl,
};

static struct miscdevice driver_device = {
	.minor = MISC_DYNAMIC_MINOR,
	.name = POOL_DRIVER_NAME,
	.fops = &driver_fops,
};
module_misc_device(driver_device);

MODULE_DESCRIPTION("Test driver that uses a shared pool from a timer interrupt");
MODULE_LICENSE("GPL");
