// SPDX-License-Identifier: GPL-2.0-only
/*
 * A file's bytes, and its size.
 *
 * A file is its region's present length, less the slack that makes its size
 * exact. Bytes are copied under region->lock, so a cut cannot pass meanwhile.
 */
#include <linux/io.h>

#include "pool/pool.h"
#include "regionfs.h"

/**
 * struct window - some bytes of a locked region, mapped for the kernel
 * @region: the region
 * @pages: the mapping, which is of whole pages and in the region's cache mode
 * @bytes: the first of the bytes
 * @length: how many there are
 */
struct window {
	struct region *region;
	void *pages;
	void *bytes;
	size_t length;
};

static int window_open(struct window *window, struct region *region, u64 position, size_t length)
{
	u64 offset = region_offset(region) + position;
	size_t lead = offset_in_page(offset);

	lockdep_assert_held(&region->lock);

	if (region_backing_lost(region->area->backing))
		return -ENODEV;
	window->pages = region_backing_map(region->area->backing, offset - lead,
					   PAGE_ALIGN(lead + length), region_cache_mode(region));
	if (!window->pages)
		return -ENOMEM;
	window->region = region;
	window->bytes = window->pages + lead;
	window->length = length;
	return 0;
}

static void window_close(const struct window *window)
{
	region_backing_unmap(window->region->area->backing, window->pages);
}

/* Any memory but cached RAM may need aligned accesses, and its card may be removed. */
static int window_load(const struct window *window, void *to)
{
	struct region_backing *backing = window->region->area->backing;
	int err = 0;

	if (region_needs_sync(window->region)) {
		memcpy(to, window->bytes, window->length);
		return 0;
	}
	down_read(&backing->presence);
	if (backing->lost)
		err = -ENODEV;
	else
		memcpy_fromio(to, (__force void __iomem *)window->bytes, window->length);
	up_read(&backing->presence);
	return err;
}

/* The same the other way. Without @from, this stores zeroes. */
static int window_store(const struct window *window, const void *from)
{
	struct region_backing *backing = window->region->area->backing;
	int err = 0;

	if (region_needs_sync(window->region)) {
		if (from)
			memcpy(window->bytes, from, window->length);
		else
			memset(window->bytes, 0, window->length);
		return 0;
	}
	down_read(&backing->presence);
	if (backing->lost)
		err = -ENODEV;
	else if (from)
		memcpy_toio((__force void __iomem *)window->bytes, from, window->length);
	else
		memset_io((__force void __iomem *)window->bytes, 0, window->length);
	/* A lock does not order write-combined stores before those of the next user. */
	wmb();
	up_read(&backing->presence);
	return err;
}

/* The ioctls resize without the inode, so i_size is only a copy that each look renews. */
static u64 size_locked(struct inode *inode, struct region *region)
{
	u64 size = region_length(region) - region->slack;

	lockdep_assert_held(&region->lock);

	i_size_write(inode, size);
	return size;
}

loff_t regionfs_size(struct inode *inode)
{
	struct region *region = region_name_region(regionfs_name(inode));
	loff_t size;

	if (!region)
		return 0;
	mutex_lock(&region->lock);
	size = size_locked(inode, region);
	mutex_unlock(&region->lock);
	return size;
}

/* Only the high end moves, so that every byte keeps its offset. One unit always stays. */
static int resize_locked(struct region *region, u64 old, u64 size)
{
	u64 units = region_units(region->area, size) ?: 1;
	u64 length = region_bytes(region->area, units);
	u64 first = min(old, size), end = min3(max(old, size), length, region_length(region));
	struct window edge = {};
	int err;

	if (region->pool || (size < old && region->attachments))
		return -EBUSY;
	if (length != region_length(region) && !(region->span.mode & REGION_MODE_FORWARD))
		return -EPERM;

	/* What enters or leaves the file within a unit that stays is cleared, as whole units are. */
	if (first < end) {
		err = window_open(&edge, region, first, end - first);
		if (err)
			return err;
	}
	err = region_set_length(region, REGION_ABOVE, units, false);
	if (!err) {
		region->slack = length - size;
		/* This fails only if the card has gone, and the bytes with it. */
		if (edge.length)
			window_store(&edge, NULL);
	}
	if (edge.length)
		window_close(&edge);
	return err;
}

static int resize(struct inode *inode, struct region *region, u64 size, bool may_shrink)
{
	int err = mutex_lock_killable(&region->lock);
	u64 old;

	if (err)
		return err;
	old = size_locked(inode, region);
	if (size > old || (size < old && may_shrink))
		err = resize_locked(region, old, size);
	mutex_unlock(&region->lock);
	return err;
}

/**
 * regionfs_set_size() - allocate a file's region, or resize it in place
 * @inode: the file, locked
 * @size: its new size
 * @may_shrink: if false, a file that is larger stays so
 *
 * Return: 0, or a negative errno of the kind that programs expect of a file.
 */
int regionfs_set_size(struct inode *inode, loff_t size, bool may_shrink)
{
	struct region_name *name = regionfs_name(inode);
	struct region *region = region_name_region(name);
	loff_t old = regionfs_size(inode);
	int err = 0;

	lockdep_assert_held_write(&inode->i_rwsem);

	if (region)
		err = resize(inode, region, size, may_shrink);
	else if (size)
		err = region_name_fill(name, size);
	if (!err && regionfs_size(inode) != old)
		regionfs_modified(inode);

	/* The area's record of its last refusal still tells these apart. */
	if (err == -EADDRNOTAVAIL || err == -EADDRINUSE || err == -ERANGE)
		return -ENOSPC;
	return err;
}

/* Lock a file's region, and open a window on what it has of a range. Return that length. */
static ssize_t access_begin(struct window *window, struct inode *inode, u64 position, size_t length)
{
	struct region *region = region_name_region(regionfs_name(inode));
	u64 size;
	int err;

	if (!region)
		return 0;
	err = mutex_lock_killable(&region->lock);
	if (err)
		return err;
	size = size_locked(inode, region);
	if (position < size) {
		err = window_open(window, region, position, min_t(u64, length, size - position));
		if (!err)
			return window->length;
	}
	mutex_unlock(&region->lock);
	return err;
}

static void access_end(const struct window *window)
{
	window_close(window);
	mutex_unlock(&window->region->lock);
}

/* Copy from a file to the kernel's @buffer. Return the bytes copied, which are 0 at its end. */
ssize_t regionfs_load(struct inode *inode, loff_t position, void *buffer, size_t length)
{
	struct window window;
	ssize_t ret = access_begin(&window, inode, position, length);

	if (ret <= 0)
		return ret;
	ret = window_load(&window, buffer) ?: ret;
	access_end(&window);
	return ret;
}

/* The same the other way, where the end gives -ENOSPC and a pool's control area -EBUSY. */
ssize_t regionfs_store(struct inode *inode, loff_t position, const void *buffer, size_t length)
{
	struct window window;
	ssize_t ret = access_begin(&window, inode, position, length);

	if (ret <= 0)
		return ret ?: -ENOSPC;
	if (window.region->pool && position < window.region->pool->shape.buffers_offset)
		ret = -EBUSY;
	else
		ret = window_store(&window, buffer) ?: ret;
	access_end(&window);
	return ret;
}
