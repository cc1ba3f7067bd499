// SPDX-License-Identifier: GPL-2.0-only
/*
 * An open file. It is also a client that holds its region, as a shared file is.
 *
 * Data passes through a buffer of ours. The caller's may be a mapping of the same
 * region, whose faults take the lock that a copy is made under.
 */
#include <linux/fs.h>
#include <linux/falloc.h>
#include <linux/module.h>
#include <linux/sched/signal.h>
#include <linux/sizes.h>
#include <linux/slab.h>
#include <linux/uio.h>

#include "base/compat.h"
#include "regionfs.h"

#define BUFFER_SIZE	SZ_64K

static u32 hold_flags(const struct file *file)
{
	return REGION_FLAG_FILE | (file->f_mode & FMODE_WRITE ? 0 : REGION_FLAG_READ_ONLY);
}

/*
 * Have an open file hold its region, if it has one by now. Only the ioctls need the
 * id, and try again; elsewhere it serves to show the holder in reports. The caller
 * has locked the inode, unless nobody else can reach the file.
 */
int regionfs_file_hold(struct file *file)
{
	struct region *region = region_name_region(regionfs_name(file_inode(file)));
	struct region_client *client = file->private_data;

	if (!region || region_ids_next(&client->ids, 0))
		return 0;
	return region_client_add(client, region, hold_flags(file), NULL);
}

static int regionfs_open(struct inode *inode, struct file *file)
{
	struct region_area *area = regionfs_name(inode)->area;
	struct region_client *client = region_client_new(area, REGION_FLAG_SHARED);
	int err;

	if (IS_ERR(client))
		return PTR_ERR(client);
	file->private_data = client;
	err = regionfs_file_hold(file);
	if (err) {
		region_client_close(client);
		return err;
	}
	file->f_mapping = area->inode->i_mapping;
	file->f_mode |= FMODE_CAN_ODIRECT;
	/* copy_file_range() goes by i_size, which this renews. */
	regionfs_size(inode);
	return 0;
}

static ssize_t read_part(struct kiocb *iocb, struct iov_iter *to, void *buffer, size_t length)
{
	ssize_t loaded = regionfs_load(file_inode(iocb->ki_filp), iocb->ki_pos, buffer, length);

	if (loaded <= 0)
		return loaded;
	return copy_to_iter(buffer, loaded, to) ?: -EFAULT;
}

/* Extend a file to at least @size. With @only_new, leave one that has a region alone. */
static int file_extend(struct file *file, loff_t size, bool only_new)
{
	struct inode *inode = file_inode(file);
	int err = 0;

	inode_lock(inode);
	if (size > regionfs_size(inode) && (!only_new || !region_name_region(regionfs_name(inode))))
		err = inode_newsize_ok(inode, size) ?: regionfs_set_size(inode, size, false);
	if (!err)
		regionfs_file_hold(file);
	inode_unlock(inode);
	return err;
}

static ssize_t write_part(struct kiocb *iocb, struct iov_iter *from, void *buffer, size_t length)
{
	size_t copied = copy_from_iter(buffer, length, from);
	struct inode *inode = file_inode(iocb->ki_filp);
	ssize_t stored = 0;

	if (!copied)
		return -EFAULT;
	/* Seeking and writing a last byte is an old way to size a new file. numpy.memmap uses it. */
	if (length == 1 && iocb->ki_pos && !region_name_region(regionfs_name(inode)))
		stored = file_extend(iocb->ki_filp, iocb->ki_pos + 1, true);
	if (!stored)
		stored = regionfs_store(inode, iocb->ki_pos, buffer, copied);
	iov_iter_revert(from, copied - max_t(ssize_t, stored, 0));
	return stored;
}

static ssize_t transfer(struct kiocb *iocb, struct iov_iter *iter,
			ssize_t (*part)(struct kiocb *iocb, struct iov_iter *iter, void *buffer,
					size_t length))
{
	size_t room = min_t(size_t, iov_iter_count(iter), BUFFER_SIZE);
	ssize_t done = 0, ret;
	void *buffer;

	if (!room)
		return 0;
	buffer = kvmalloc(room, GFP_KERNEL);
	if (!buffer)
		return -ENOMEM;
	do {
		ret = part(iocb, iter, buffer, min(room, iov_iter_count(iter)));
		if (ret <= 0)
			break;
		iocb->ki_pos += ret;
		done += ret;
		cond_resched();
	} while (iov_iter_count(iter) && !fatal_signal_pending(current));
	kvfree(buffer);
	return done ?: ret;
}

static ssize_t regionfs_read_iter(struct kiocb *iocb, struct iov_iter *to)
{
	return transfer(iocb, to, read_part);
}

static ssize_t regionfs_write_iter(struct kiocb *iocb, struct iov_iter *from)
{
	ssize_t done;

	if (iocb->ki_flags & IOCB_APPEND && iov_iter_count(from))
		return -ENOSPC;
	done = transfer(iocb, from, write_part);
	if (done > 0)
		regionfs_modified(file_inode(iocb->ki_filp));
	return done;
}

static loff_t regionfs_llseek(struct file *file, loff_t offset, int whence)
{
	return generic_file_llseek_size(file, offset, whence, MAX_LFS_FILESIZE,
					regionfs_size(file_inode(file)));
}

/*
 * Holes must stay unsupported: for MADV_REMOVE the kernel would punch one at the
 * VMA's offset, which counts from the start of the area and not of the file.
 */
static long regionfs_fallocate(struct file *file, int mode, loff_t offset, loff_t length)
{
	if (!mode)
		return file_extend(file, offset + length, false);
	if (mode == FALLOC_FL_KEEP_SIZE && offset + length <= regionfs_size(file_inode(file)))
		return 0;
	return -EOPNOTSUPP;
}

/* Offset 0 is the region's lowest byte. Far above lies its extent, for region_map(). */
static int regionfs_mmap(struct file *file, struct vm_area_struct *vma)
{
	struct region *region = region_name_region(regionfs_name(file_inode(file)));
	pgoff_t first;

	if (!region)
		return -ENXIO;
	if ((u64)vma->vm_pgoff >> (region_slot_shift(region->area) - PAGE_SHIFT))
		return region_mmap_extent(vma, region, REGION_ID_SHARED, hold_flags(file));

	region_area_lock(region->area);
	first = region_offset(region) >> PAGE_SHIFT;
	region_area_unlock(region->area);
	return region_vma_bind(vma, region, first + vma->vm_pgoff,
			       file->f_mode & FMODE_WRITE ? 0 : REGION_MAP_READ_ONLY);
}

static long regionfs_ioctl(struct file *file, unsigned int command, unsigned long arg)
{
	struct inode *inode = file_inode(file);
	int err;

	if (_IOC_TYPE(command) != REGION_IOC_TYPE)
		return -ENOTTY;
	/* Every handle can read, which the file's mode may not allow. */
	if (!(file->f_mode & FMODE_READ))
		return -EACCES;
	inode_lock(inode);
	err = regionfs_file_hold(file);
	inode_unlock(inode);
	return err ?: region_client_ioctl(file, command, arg);
}

const struct file_operations regionfs_file_fops = {
	.owner = THIS_MODULE,
	.open = regionfs_open,
	.release = region_file_release,
	.read_iter = regionfs_read_iter,
	.write_iter = regionfs_write_iter,
	.splice_read = copy_splice_read,
	.splice_write = iter_file_splice_write,
	.llseek = regionfs_llseek,
	.fallocate = regionfs_fallocate,
	.fsync = noop_fsync,
	.mmap = regionfs_mmap,
	.get_unmapped_area = REGION_HUGE_PLACEMENT,
	.unlocked_ioctl = regionfs_ioctl,
	.compat_ioctl = compat_ptr_ioctl,
	.show_fdinfo = region_file_show_fdinfo,
};
