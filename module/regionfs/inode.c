// SPDX-License-Identifier: GPL-2.0-only
/*
 * A file's inode, and its attributes.
 *
 * A name has at most one inode, and only setattr changes its owner, group or
 * mode. So the inode's copies of those, which the VFS checks, are never stale.
 */
#include <linux/capability.h>
#include <linux/ktime.h>

#include "base/compat.h"
#include "regionfs.h"

/* What the directory and the files report alike. */
void regionfs_stat_fill(const struct inode *inode, struct kstat *stat)
{
	stat->dev = inode->i_sb->s_dev;
	stat->ino = inode->i_ino;
	stat->mode = inode->i_mode;
	stat->nlink = inode->i_nlink;
	stat->uid = inode->i_uid;
	stat->gid = inode->i_gid;
	stat->blksize = PAGE_SIZE;
}

static int regionfs_getattr(REGION_IDMAP(const struct path *path, struct kstat *stat, u32 mask,
					 unsigned int flags))
{
	struct inode *inode = d_inode(path->dentry);
	struct region_name *name = regionfs_name(inode);

	regionfs_stat_fill(inode, stat);
	stat->ino = REGIONFS_ROOT_INO + name->serial;
	stat->size = regionfs_size(inode);

	region_area_lock(name->area);
	stat->nlink = !region_name_removed(name);
	if (name->region)
		stat->blocks = region_bytes(name->area, name->region->charged) / 512;
	stat->atime = ktime_to_timespec64(name->atime);
	stat->mtime = ktime_to_timespec64(name->mtime);
	stat->ctime = ktime_to_timespec64(name->ctime);
	region_area_unlock(name->area);
	return 0;
}

void regionfs_modified(struct inode *inode)
{
	struct region_name *name = regionfs_name(inode);

	region_area_lock(name->area);
	name->mtime = ktime_get_coarse_real();
	name->ctime = name->mtime;
	region_area_unlock(name->area);
}

/* The part of setattr that can fail. No system call changes both the size and the owner. */
static int change_region(struct inode *inode, const struct iattr *attr)
{
	int err;

	if (attr->ia_valid & ATTR_UID && !uid_eq(attr->ia_uid, inode->i_uid)) {
		/* The root of a user namespace could otherwise spread its charges over many users. */
		if (!capable(CAP_CHOWN))
			return -EPERM;
		return region_name_give(regionfs_name(inode), attr->ia_uid);
	}

	/* ATTR_OPEN is O_TRUNC, which leaves the buffer as it is: a device may have its address. */
	if (!(attr->ia_valid & ATTR_SIZE) || attr->ia_valid & ATTR_OPEN)
		return 0;
	err = regionfs_set_size(inode, attr->ia_size, true);
	if (!err && attr->ia_valid & ATTR_FILE)
		regionfs_file_hold(attr->ia_file);
	return err;
}

static int regionfs_setattr(REGION_IDMAP(struct dentry *dentry, struct iattr *attr))
{
	struct inode *inode = d_inode(dentry);
	struct region_name *name = regionfs_name(inode);
	int err;

	/* RLIMIT_FSIZE applies only to a size above i_size, which this renews. */
	if (attr->ia_valid & ATTR_SIZE)
		regionfs_size(inode);
	err = region_idmapped(setattr_prepare, dentry, attr);
	if (err)
		return err;
	if (attr->ia_valid & ATTR_MODE && attr->ia_mode & S_IALLUGO & ~0666)
		return -EINVAL;
	err = change_region(inode, attr);
	if (err)
		return err;
	region_idmapped(setattr_copy, inode, attr);

	region_area_lock(name->area);
	name->gid = inode->i_gid;
	name->mode = inode->i_mode & 0666;
	name->ctime = ktime_get_coarse_real();
	if (attr->ia_valid & ATTR_ATIME)
		name->atime = timespec64_to_ktime(attr->ia_atime);
	if (attr->ia_valid & ATTR_MTIME)
		name->mtime = timespec64_to_ktime(attr->ia_mtime);
	region_area_unlock(name->area);
	return 0;
}

static const struct inode_operations regionfs_inode_ops = {
	.getattr = regionfs_getattr,
	.setattr = regionfs_setattr,
};

static int inode_has_name(struct inode *inode, void *name)
{
	return inode->i_private == name;
}

static int inode_set_name(struct inode *inode, void *name)
{
	inode->i_private = name;
	kref_get(&regionfs_name(inode)->ref);
	return 0;
}

/* Return the inode of @name, or an ERR_PTR(). */
struct inode *regionfs_inode_get(struct super_block *sb, struct region_name *name)
{
	struct inode *inode = iget5_locked(sb, name->serial, inode_has_name, inode_set_name, name);

	if (!inode)
		return ERR_PTR(-ENOMEM);
	/* Only a new one lacks these, and others wait for it until it is unlocked. */
	if (inode->i_op == &regionfs_inode_ops)
		return inode;

	inode->i_ino = REGIONFS_ROOT_INO + name->serial;
	inode->i_flags |= S_NOATIME | S_NOCMTIME;
	inode->i_op = &regionfs_inode_ops;
	inode->i_fop = &regionfs_file_fops;
	region_area_lock(name->area);
	inode->i_mode = S_IFREG | name->mode;
	inode->i_uid = name->uid;
	inode->i_gid = name->gid;
	region_area_unlock(name->area);
	unlock_new_inode(inode);
	return inode;
}
