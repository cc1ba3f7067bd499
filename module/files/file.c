// SPDX-License-Identifier: GPL-2.0-only
/*
 * Clients as files: an open device node, or a shared file that holds one region.
 */
#include <linux/file.h>
#include <linux/fs.h>
#include <linux/mm.h>
#include <linux/module.h>
#include <linux/seq_file.h>

#include "base/compat.h"
#include "files.h"

static int region_file_open(struct inode *inode, struct file *file)
{
	/* misc_open() keeps the node from being deregistered until we return. */
	struct region_node *node = container_of(file->private_data, struct region_node, misc);
	struct region_client *client;

	/* Every handle can read. */
	if (!(file->f_mode & FMODE_READ))
		return -EINVAL;
	client = region_client_new(node->area, file->f_mode & FMODE_WRITE ? 0 : REGION_FLAG_READ_ONLY);
	if (IS_ERR(client))
		return PTR_ERR(client);
	file->private_data = client;
	file->f_mapping = node->area->inode->i_mapping;
	file->f_mode |= REGION_FMODE_ANY_OFFSET;
	return nonseekable_open(inode, file);
}

int region_file_release(struct inode *inode, struct file *file)
{
	region_client_close(file->private_data);
	return 0;
}

void region_file_show_fdinfo(struct seq_file *seq, struct file *file)
{
	struct region_client *client = file->private_data;
	u64 count = 0, length = 0, capacity = 0;
	struct region_info info = {};

	while (!region_next(client, info.id, &info)) {
		count++;
		length += info.length;
		capacity += info.capacity;
		cond_resched();
	}
	seq_printf(seq, "region-area:\t%s\n", client->area->name);
	seq_printf(seq, "region-count:\t%llu\n", count);
	seq_printf(seq, "region-length:\t%llu\n", length);
	seq_printf(seq, "region-capacity:\t%llu\n", capacity);
}

const struct file_operations region_client_fops = {
	.owner = THIS_MODULE,
	.open = region_file_open,
	.release = region_file_release,
	.unlocked_ioctl = region_client_ioctl,
	.compat_ioctl = compat_ptr_ioctl,
	.mmap = region_client_mmap,
	.get_unmapped_area = REGION_HUGE_PLACEMENT,
	.show_fdinfo = region_file_show_fdinfo,
	REGION_FOPS_ANY_OFFSET
};

static struct file *share_region(struct region *region, bool read_only, u32 taker)
{
	char name[REGION_NAME_SIZE];
	struct region_client *client;
	struct file *file;
	int err;

	/* Nobody can reach the client yet, so it may stand for a kernel caller. */
	client = region_client_new(region->area, REGION_FLAG_SHARED | taker);
	if (IS_ERR(client))
		return ERR_CAST(client);
	err = region_client_add(client, region, read_only ? REGION_FLAG_READ_ONLY : 0, NULL);
	client->flags = REGION_FLAG_SHARED;
	if (err) {
		region_client_close(client);
		return ERR_PTR(err);
	}

	region_name_copy(region, name);
	file = region_file_new(region->area, name, &region_client_fops, client,
			       read_only ? O_RDONLY : O_RDWR);
	if (IS_ERR(file))
		region_client_close(client);
	return file;
}

struct file *region_share(struct region_client *client, u32 id, u32 flags)
{
	bool read_only = flags & REGION_HOLD_READ_ONLY;
	struct region *region;
	struct file *file;

	if (flags & ~REGION_HOLD_READ_ONLY)
		return ERR_PTR(-EINVAL);
	if (!client->area->inode)
		return ERR_PTR(-EOPNOTSUPP);
	if (read_only)
		region = region_client_get(client, id, &flags);
	else
		region = region_client_get_writable(client, id);
	if (IS_ERR(region))
		return ERR_CAST(region);
	file = share_region(region, read_only, client->flags & REGION_FLAG_KERNEL);
	region_put(region);
	return file;
}
EXPORT_SYMBOL_GPL(region_share);

int region_import(struct region_client *client, struct file *file, struct region_info *info)
{
	struct region_client *source = file->private_data;
	struct region *region;
	u32 flags;
	int err;

	if (file->f_op != &region_client_fops || !(source->flags & REGION_FLAG_SHARED) ||
	    source->area != client->area)
		return -EINVAL;
	region = region_client_get(source, REGION_ID_SHARED, &flags);
	if (IS_ERR(region))
		return PTR_ERR(region);
	err = region_client_add(client, region, flags & REGION_FLAG_READ_ONLY, info);
	region_put(region);
	return err;
}
EXPORT_SYMBOL_GPL(region_import);
