// SPDX-License-Identifier: GPL-2.0-only
/*
 * An area's inode, which exists for its address space.
 *
 * Whichever file a VMA came from, it is filed in that one address space under
 * its place in the area. So one unmap_mapping_range() takes pages from every
 * process.
 */
#include <linux/anon_inodes.h>
#include <linux/file.h>
#include <linux/fs.h>
#include <linux/sched.h>

#include "base/compat.h"
#include "area.h"

/* Pages to visit between chances to reschedule. */
#define STEP_PAGES	512UL

/*
 * An address space needs an inode, and an inode needs a superblock. This borrows
 * the one of the kernel's anonymous files, which lasts for ever. A filesystem of
 * our own would either keep the module loaded or, if it had no owner, be freed
 * with the module while a sync(2) still held its superblock.
 */
static struct inode *inode_new(void)
{
	struct inode *inode;
	struct file *file;

	/* The operations are not ours, since the file's release may come after a failed load. */
	file = anon_inode_getfile(KBUILD_MODNAME, &simple_dir_operations, NULL, O_RDONLY);
	if (IS_ERR(file))
		return ERR_CAST(file);
	inode = alloc_anon_inode(file_inode(file)->i_sb);
	fput(file);
	return inode;
}

int region_inode_create(struct region_area *area)
{
	struct inode *inode = inode_new();

	if (IS_ERR(inode))
		return PTR_ERR(inode);
	/* The kernel maps no folio with a PMD if it reaches beyond the end of its file. */
	if (area->backing->folio_order)
		i_size_write(inode, MAX_LFS_FILESIZE);
	area->inode = inode;
	region_backing_set_mapping(area->backing, inode->i_mapping);
	return 0;
}

void region_inode_destroy(struct region_area *area)
{
	pgoff_t index = 0, end = area->backing->size >> PAGE_SHIFT;
	unsigned long pfn, run;

	/*
	 * Each page that was ever mapped still points at the address space, and
	 * the page allocator refuses to take back such a page.
	 */
	while (area->backing->ops->pinnable && index < end) {
		run = region_backing_run(area->backing, index, min(end, index + STEP_PAGES), &pfn);
		for (index += run; run--; pfn++)
			region_page_set_mapping(pfn_to_page(pfn), NULL, 0);
		cond_resched();
	}
	region_backing_set_mapping(area->backing, NULL);
	iput(area->inode);
}

/**
 * region_file_new() - make an anonymous file whose mappings join those of an area
 * @area: the area
 * @name: the name of the region that the file is for; empty if there is none
 * @fops: its operations
 * @private: its private data
 * @flags: its O_* flags
 *
 * /proc shows it as "anon_inode:[AREA]" or "anon_inode:[AREA]/NAME".
 *
 * Return: the file, or an ERR_PTR().
 */
struct file *region_file_new(struct region_area *area, const char *name,
			     const struct file_operations *fops, void *private, int flags)
{
	/* The kernel shows no path at all if it is longer than this, so cut it. */
	char path[64 - sizeof("anon_inode:") + 1];
	struct file *file;

	scnprintf(path, sizeof(path), "[%s]%s%s", area->name, *name ? "/" : "", name);
	file = anon_inode_getfile(path, fops, private, flags);
	if (!IS_ERR(file))
		file->f_mapping = area->inode->i_mapping;
	return file;
}
