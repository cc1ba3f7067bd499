// SPDX-License-Identifier: GPL-2.0-only
/*
 * Mounting: from a device node to its area's one superblock.
 *
 * A superblock has no reference to its area, but finds it anew for each call.
 * So a mount never keeps the memory of an area that has been unbound or removed;
 * it is merely empty from then on.
 */
#include <linux/fs_context.h>
#include <linux/ktime.h>
#include <linux/major.h>
#include <linux/module.h>
#include <linux/namei.h>
#include <linux/statfs.h>

#include "base/compat.h"
#include "regionfs.h"

static DEFINE_MUTEX(sources_lock);
static LIST_HEAD(sources);
static unsigned long last_key;

/* Register a device node. A mount that is started as soon as it appears waits for the lock. */
int regionfs_node_register(struct regionfs_source *source, struct region_node *node)
{
	int err;

	node->area->names_changed = ktime_get_coarse_real();
	mutex_lock(&sources_lock);
	err = misc_register(&node->misc);
	if (!err) {
		source->node = node;
		source->key = ++last_key;
		list_add(&source->link, &sources);
	}
	mutex_unlock(&sources_lock);
	return err;
}

void regionfs_node_deregister(struct regionfs_source *source)
{
	mutex_lock(&sources_lock);
	list_del(&source->link);
	mutex_unlock(&sources_lock);
	misc_deregister(&source->node->misc);
}

/* Return the key of the source that @node is, or 0. */
static unsigned long source_key(const struct inode *node)
{
	const struct regionfs_source *source;
	unsigned long key = 0;

	mutex_lock(&sources_lock);
	list_for_each_entry(source, &sources, link)
		if (S_ISCHR(node->i_mode) && node->i_rdev == MKDEV(MISC_MAJOR, source->node->misc.minor))
			key = source->key;
	mutex_unlock(&sources_lock);
	return key;
}

/* Return the area of @sb, with a reference; or NULL if it has gone. */
struct region_area *regionfs_area_get(struct super_block *sb)
{
	const struct regionfs_source *source;
	struct region_area *area = NULL;

	mutex_lock(&sources_lock);
	list_for_each_entry(source, &sources, link)
		if (source->key == (unsigned long)sb->s_fs_info)
			area = region_area_get(source->node->area);
	mutex_unlock(&sources_lock);
	return area;
}

static int regionfs_statfs(struct dentry *dentry, struct kstatfs *stat)
{
	struct region_area *area = regionfs_area_get(dentry->d_sb);
	struct region_area_info info;

	stat->f_type = REGION_FS_MAGIC;
	stat->f_bsize = PAGE_SIZE;
	stat->f_namelen = REGION_NAME_SIZE - 1;
	if (!area)
		return 0;

	region_area_describe(area, &info);
	stat->f_blocks = info.area_size >> PAGE_SHIFT;
	stat->f_bfree = info.free >> PAGE_SHIFT;
	stat->f_bavail = stat->f_bfree;
	if (info.quota) {
		u64 left = round_down(info.quota - min(info.quota, info.charged), info.unit);

		stat->f_bavail = min(info.free, left) >> PAGE_SHIFT;
	}
	stat->f_files = REGION_MAX_NAMES;
	stat->f_ffree = REGION_MAX_NAMES - READ_ONCE(area->nr_names);
	region_area_put(area);
	return 0;
}

static int regionfs_drop_inode(struct inode *inode)
{
	return true;
}

static void regionfs_evict_inode(struct inode *inode)
{
	clear_inode(inode);
	if (regionfs_name(inode))
		region_name_put(regionfs_name(inode));
}

static const struct super_operations regionfs_super_ops = {
	.statfs = regionfs_statfs,
	.drop_inode = regionfs_drop_inode,
	.evict_inode = regionfs_evict_inode,
};

/*
 * The directory starts with the rights of the node, so that the same users can allocate.
 * It is not sticky, although only owners remove files: with fs.protected_regular, that
 * would refuse "dd of=" on another user's file, whatever its mode.
 */
static int regionfs_fill_super(struct super_block *sb, struct fs_context *context)
{
	const struct inode *node = context->fs_private;
	struct inode *root = new_inode(sb);

	if (!root)
		return -ENOMEM;
	sb->s_magic = REGION_FS_MAGIC;
	sb->s_op = &regionfs_super_ops;
	sb->s_maxbytes = MAX_LFS_FILESIZE;
	sb->s_blocksize = PAGE_SIZE;
	sb->s_blocksize_bits = PAGE_SHIFT;
	sb->s_time_gran = 1;
	sb->s_time_max = KTIME_SEC_MAX - 1;
	sb->s_time_min = -sb->s_time_max;
	set_default_d_op(sb, &regionfs_dentry_ops);

	root->i_ino = REGIONFS_ROOT_INO;
	root->i_mode = S_IFDIR | (node->i_mode & 0666) | (node->i_mode & 0444) >> 2;
	root->i_uid = node->i_uid;
	root->i_gid = node->i_gid;
	root->i_flags |= S_NOATIME;
	root->i_op = &regionfs_dir_inode_ops;
	root->i_fop = &regionfs_dir_fops;
	set_nlink(root, 2);
	sb->s_root = d_make_root(root);
	return sb->s_root ? 0 : -ENOMEM;
}

/* The source is never opened: it could be any device, and opening some has effects. */
static int regionfs_get_tree(struct fs_context *context)
{
	unsigned long key;
	struct path path;
	int err;

	if (!context->source)
		return invalf(context, "regionfs: no device node was given");
	err = kern_path(context->source, LOOKUP_FOLLOW, &path);
	if (err)
		return err;
	context->fs_private = d_inode(path.dentry);
	key = source_key(context->fs_private);
	if (key)
		err = get_tree_keyed(context, regionfs_fill_super, (void *)key);
	else
		err = invalf(context, "regionfs: %s is not the node of an area", context->source);
	context->fs_private = NULL;
	path_put(&path);
	return err;
}

static const struct fs_context_operations regionfs_context_ops = {
	.get_tree = regionfs_get_tree,
};

/*
 * Until the first node exists the load may fail, and that frees the module even
 * under a context from fsopen(). There is nothing to mount before then.
 */
static int regionfs_init_context(struct fs_context *context)
{
	bool any;

	mutex_lock(&sources_lock);
	any = last_key;
	mutex_unlock(&sources_lock);
	if (!any)
		return -EINVAL;
	context->ops = &regionfs_context_ops;
	return 0;
}

static struct file_system_type regionfs_type = {
	.owner = THIS_MODULE,
	.name = "regionfs",
	.init_fs_context = regionfs_init_context,
	.kill_sb = kill_anon_super,
};

int regionfs_init(void)
{
	return register_filesystem(&regionfs_type);
}

void regionfs_exit(void)
{
	unregister_filesystem(&regionfs_type);
}
