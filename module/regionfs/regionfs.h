/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * regionfs: the names of an area, as the regular files of one directory.
 *
 * The names are the truth, and the ioctls change them without the VFS knowing.
 * So nothing is cached: a dentry or an inode lasts only while it is in use. An
 * inode has a reference to its name, and that is what keeps a removed file's memory.
 */
#ifndef REGION_REGIONFS_H
#define REGION_REGIONFS_H

#include "files/files.h"

#define REGIONFS_ROOT_INO	1

/**
 * struct regionfs_source - a device node, for as long as it can be mounted
 * @link: in the list of those
 * @node: the node
 * @key: what its superblock knows it by; never used again
 */
struct regionfs_source {
	struct list_head link;
	struct region_node *node;
	unsigned long key;
};

/* The name of a regular file's inode. */
static inline struct region_name *regionfs_name(const struct inode *inode)
{
	return inode->i_private;
}

/* super.c */
int regionfs_init(void);
void regionfs_exit(void);
int regionfs_node_register(struct regionfs_source *source, struct region_node *node);
void regionfs_node_deregister(struct regionfs_source *source);
struct region_area *regionfs_area_get(struct super_block *sb);

/* dir.c */
extern const struct dentry_operations regionfs_dentry_ops;
extern const struct inode_operations regionfs_dir_inode_ops;
extern const struct file_operations regionfs_dir_fops;

/* inode.c */
struct inode *regionfs_inode_get(struct super_block *sb, struct region_name *name);
void regionfs_stat_fill(const struct inode *inode, struct kstat *stat);
void regionfs_modified(struct inode *inode);

/* file.c */
extern const struct file_operations regionfs_file_fops;
int regionfs_file_hold(struct file *file);

/* data.c */
loff_t regionfs_size(struct inode *inode);
int regionfs_set_size(struct inode *inode, loff_t size, bool may_shrink);
ssize_t regionfs_load(struct inode *inode, loff_t position, void *buffer, size_t length);
ssize_t regionfs_store(struct inode *inode, loff_t position, const void *buffer, size_t length);

#endif /* REGION_REGIONFS_H */
