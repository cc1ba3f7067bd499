// SPDX-License-Identifier: GPL-2.0-only
/*
 * mmap() on a client's file: from a file offset to a region and a page of it.
 */
#include <linux/compat.h>
#include <linux/file.h>
#include <linux/mman.h>

#include "base/compat.h"
#include "files.h"

/* thp_get_unmapped_area() aligns nothing for 32-bit callers; PMDs need it all the same. */
unsigned long region_get_unmapped_area(struct file *file, unsigned long hint, unsigned long length,
				       unsigned long pgoff, unsigned long flags)
{
	unsigned long start;

	if (in_compat_syscall() && !hint && !(flags & MAP_FIXED) && length >= PMD_SIZE) {
		start = region_thp_unmapped_area(file, 0, length + PMD_SIZE, pgoff, flags);
		if (!IS_ERR_VALUE(start))
			return start + (((pgoff << PAGE_SHIFT) - start) & (PMD_SIZE - 1));
	}
	return region_thp_unmapped_area(file, hint, length, pgoff, flags);
}

static int map_file_release(struct inode *inode, struct file *file)
{
	region_area_put(file->private_data);
	return 0;
}

static const struct file_operations map_file_fops = {
	.owner = THIS_MODULE,
	.release = map_file_release,
	.fsync = noop_fsync,
};

static struct file *map_file_new(struct region_area *area, const char *name)
{
	struct file *file = region_file_new(area, name, &map_file_fops, area, O_RDWR);

	if (!IS_ERR(file))
		region_area_get(area);
	return file;
}

/*
 * A VMA keeps its file open. Were that the client's own, one mapping left behind
 * would keep every id of a closed client; so VMAs get another, a map file. Its
 * name is what /proc/PID/maps shows, so a named region gets one to itself. The
 * rest share the client's.
 *
 * Return: a reference to the file, or an ERR_PTR().
 */
static struct file *map_file_get(struct region_client *client, struct region *region)
{
	char name[REGION_NAME_SIZE];
	struct file *file, *first;

	region_name_copy(region, name);
	if (*name)
		return map_file_new(client->area, name);

	/* Pairs with the cmpxchg() below. */
	file = smp_load_acquire(&client->map_file);
	if (file)
		return get_file(file);
	file = map_file_new(client->area, name);
	if (IS_ERR(file))
		return file;

	/* Threads may race to make it. The losers use the winner's. */
	first = cmpxchg(&client->map_file, NULL, file);
	if (!first)
		return get_file(file);
	fput(file);
	return get_file(first);
}

/* Map the part of @region's extent that @vma asks for, through a handle that has @id and @flags. */
int region_mmap_extent(struct vm_area_struct *vma, struct region *region, u32 id, u32 flags)
{
	u64 offset = (u64)vma->vm_pgoff << PAGE_SHIFT;

	/* Count the offset from the start of the extent, and then from that of the area. */
	if (check_sub_overflow(offset, region_mmap_offset(region, id, flags), &offset))
		return -ERANGE;
	offset += region_bytes(region->area, region_extent(region).start);
	return region_vma_setup(vma, region, offset >> PAGE_SHIFT, !(flags & REGION_FLAG_READ_ONLY));
}

/* The same for a driver's offsets, which leave out the redzones: 0 is a fixed region's first byte. */
static int mmap_for_driver(struct vm_area_struct *vma, struct region *region, u32 hold, u32 flags)
{
	struct region_range extent = region_pages(region->area, region->span.extent);

	if (vma->vm_pgoff >= region_range_size(extent))
		return -ERANGE;
	if (hold & REGION_FLAG_READ_ONLY)
		flags |= REGION_MAP_READ_ONLY;
	return region_vma_setup_as(vma, region, extent.start + vma->vm_pgoff, flags);
}

/* Bind @vma to the region of @id, and to a map file. A program's call has no @driver_flags. */
static int mmap_id(struct region_client *client, u32 id, struct vm_area_struct *vma,
		   const u32 *driver_flags)
{
	struct file *map_file;
	struct region *region;
	u32 hold;
	int err;

	region = region_client_get(client, id, &hold);
	if (IS_ERR(region))
		return PTR_ERR(region);
	map_file = map_file_get(client, region);
	if (IS_ERR(map_file)) {
		region_put(region);
		return PTR_ERR(map_file);
	}

	if (driver_flags)
		err = mmap_for_driver(vma, region, hold, *driver_flags);
	else
		err = region_mmap_extent(vma, region, id, hold);
	if (!err)
		vma_set_file(vma, map_file);
	fput(map_file);
	region_put(region);
	return err;
}

int region_client_mmap(struct file *file, struct vm_area_struct *vma)
{
	struct region_client *client = file->private_data;
	u64 slot = (u64)vma->vm_pgoff >> (region_slot_shift(client->area) - PAGE_SHIFT);

	return mmap_id(client, min_t(u64, slot, REGION_MAX_IDS) + 1, vma, NULL);
}

int region_mmap(struct region_client *client, u32 id, struct vm_area_struct *vma, u32 flags)
{
	if (!client->area->inode)
		return -EOPNOTSUPP;
	return mmap_id(client, id, vma, &flags);
}
EXPORT_SYMBOL_GPL(region_mmap);
