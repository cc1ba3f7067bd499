// SPDX-License-Identifier: GPL-2.0-only
/*
 * The directory: finding, listing, making, moving and removing names.
 *
 * Its lock keeps out other users of the filesystem, but not the ioctls. If one
 * of those takes a name after the VFS has found it free, the answer is -ESTALE,
 * for which the VFS looks the path up again.
 */
#include <linux/capability.h>
#include <linux/cred.h>
#include <linux/namei.h>
#include <linux/slab.h>

#include "base/compat.h"
#include "regionfs.h"

/* The positions of "." and "..". */
#define DOTS	2

/**
 * struct cursor - where an open directory has got to
 * @count: how many names it has passed
 * @text: the last of them, which need not exist any more
 */
struct cursor {
	loff_t count;
	char text[REGION_NAME_SIZE];
};

static int regionfs_revalidate(REGION_REVALIDATE(struct dentry *dentry, unsigned int flags))
{
	struct region_name *name;
	bool removed;

	if (flags & LOOKUP_RCU)
		return -ECHILD;
	if (d_really_is_negative(dentry))
		return 0;
	name = regionfs_name(d_inode(dentry));
	if (!name)
		return 1;
	region_area_lock(name->area);
	removed = region_name_removed(name);
	region_area_unlock(name->area);
	return !removed;
}

static int regionfs_delete_dentry(const struct dentry *dentry)
{
	return true;
}

const struct dentry_operations regionfs_dentry_ops = {
	.d_revalidate = regionfs_revalidate,
	.d_delete = regionfs_delete_dentry,
};

/* A dentry for a missing name is left unhashed, so that nobody else comes to rely on it. */
static struct dentry *regionfs_lookup(struct inode *dir, struct dentry *dentry, unsigned int flags)
{
	struct region_area *area;
	struct region_name *name;
	struct inode *inode;

	if (dentry->d_name.len >= REGION_NAME_SIZE)
		return ERR_PTR(-ENAMETOOLONG);
	area = regionfs_area_get(dir->i_sb);
	if (!area)
		return NULL;
	name = region_name_find(area, dentry->d_name.name);
	region_area_put(area);
	if (!name)
		return NULL;
	inode = regionfs_inode_get(dir->i_sb, name);
	region_name_put(name);
	return d_splice_alias(inode, dentry);
}

static int regionfs_create(REGION_CREATE(struct inode *dir, struct dentry *dentry, umode_t mode))
{
	struct region_area *area = regionfs_area_get(dir->i_sb);
	struct region_name *name;
	struct inode *inode;
	int err;

	if (!area)
		return -ENODEV;
	name = region_name_new(area, dentry->d_name.name, mode & 0666);
	region_area_put(area);
	if (IS_ERR(name))
		return PTR_ERR(name);

	/* The name appears last, when nothing else can fail. */
	inode = regionfs_inode_get(dir->i_sb, name);
	err = PTR_ERR_OR_ZERO(inode) ?: region_name_add(name);
	region_name_put(name);
	if (!err) {
		d_drop(dentry);
		d_add(dentry, inode);
		return 0;
	}
	if (!IS_ERR(inode))
		iput(inode);
	if (err == -EOVERFLOW)
		return -ENOSPC;
	return err == -EEXIST ? -ESTALE : err;
}

/* As with the ioctls, a name is its owner's to remove. The VFS has locked @inode. */
static bool may_remove(const struct inode *inode)
{
	return uid_eq(inode->i_uid, current_fsuid()) || capable(CAP_FOWNER);
}

static int regionfs_unlink(struct inode *dir, struct dentry *dentry)
{
	struct inode *inode = d_inode(dentry);
	int err;

	if (!may_remove(inode))
		return -EPERM;
	err = region_name_remove(regionfs_name(inode));
	if (!err)
		clear_nlink(inode);
	return err;
}

static int regionfs_rename(REGION_IDMAP(struct inode *from_dir, struct dentry *from,
					struct inode *to_dir, struct dentry *to, unsigned int flags))
{
	struct inode *inode = d_inode(from), *replaced = d_inode(to);
	int err;

	if (flags & ~RENAME_NOREPLACE)
		return -EINVAL;
	if (!may_remove(inode) || (replaced && !may_remove(replaced)))
		return -EPERM;
	err = region_name_move(regionfs_name(inode), to->d_name.name,
			       replaced ? regionfs_name(replaced) : NULL);
	if (!err && replaced)
		clear_nlink(replaced);
	return err == -EEXIST ? -ESTALE : err;
}

static int regionfs_dir_getattr(REGION_IDMAP(const struct path *path, struct kstat *stat, u32 mask,
					     unsigned int flags))
{
	struct region_area *area = regionfs_area_get(path->dentry->d_sb);

	regionfs_stat_fill(d_inode(path->dentry), stat);
	if (!area)
		return 0;
	region_area_lock(area);
	stat->mtime = ktime_to_timespec64(area->names_changed);
	region_area_unlock(area);
	region_area_put(area);
	stat->ctime = stat->mtime;
	stat->atime = stat->mtime;
	return 0;
}

const struct inode_operations regionfs_dir_inode_ops = {
	.lookup = regionfs_lookup,
	.create = regionfs_create,
	.unlink = regionfs_unlink,
	.rename = regionfs_rename,
	.getattr = regionfs_dir_getattr,
};

/*
 * Each name follows from the text of the one before, so none is missed or repeated
 * however many others come and go. Only after a seek are names counted.
 */
static void emit_names(struct region_area *area, struct cursor *cursor, struct dir_context *context)
{
	struct cursor next;
	u64 serial;

	if (cursor->count > context->pos - DOTS)
		*cursor = (struct cursor){};
	for (next = *cursor; (serial = region_name_next(area, next.text)); *cursor = next) {
		cond_resched();
		/* These are valid names, but no path leads to them. */
		if (!strcmp(next.text, ".") || !strcmp(next.text, ".."))
			continue;
		if (next.count++ < context->pos - DOTS)
			continue;
		if (!dir_emit(context, next.text, strlen(next.text), REGIONFS_ROOT_INO + serial,
			      DT_REG))
			return;
		context->pos++;
	}
}

static int regionfs_iterate(struct file *file, struct dir_context *context)
{
	struct region_area *area;

	if (!dir_emit_dots(file, context))
		return 0;
	area = regionfs_area_get(file_inode(file)->i_sb);
	if (area) {
		emit_names(area, file->private_data, context);
		region_area_put(area);
	}
	return 0;
}

static int regionfs_dir_open(struct inode *inode, struct file *file)
{
	file->private_data = kzalloc(sizeof(struct cursor), GFP_KERNEL_ACCOUNT);
	return file->private_data ? 0 : -ENOMEM;
}

static int regionfs_dir_release(struct inode *inode, struct file *file)
{
	kfree(file->private_data);
	return 0;
}

const struct file_operations regionfs_dir_fops = {
	.owner = THIS_MODULE,
	.open = regionfs_dir_open,
	.release = regionfs_dir_release,
	.llseek = generic_file_llseek,
	.read = generic_read_dir,
	.iterate_shared = regionfs_iterate,
	.fsync = noop_fsync,
};
