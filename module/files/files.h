/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * The ways in from userspace: device nodes, shared files, mappings and dma-bufs.
 */
#ifndef REGION_FILES_H
#define REGION_FILES_H

#include <linux/fs.h>
#include <linux/miscdevice.h>

#include "client/client.h"

/**
 * struct region_node - a device node, whose file operations are one of those below
 * @misc: the node
 * @area: the area that it opens
 */
struct region_node {
	struct miscdevice misc;
	struct region_area *area;
};

/* file.c */
extern const struct file_operations region_client_fops;
int region_file_release(struct inode *inode, struct file *file);
void region_file_show_fdinfo(struct seq_file *seq, struct file *file);

/* dma_heap.c */
extern const struct file_operations region_dma_heap_fops;

/* ioctl.c */
long region_client_ioctl(struct file *file, unsigned int command, unsigned long arg);

/* mmap.c */
unsigned long region_get_unmapped_area(struct file *file, unsigned long hint, unsigned long length,
				       unsigned long pgoff, unsigned long flags);
int region_mmap_extent(struct vm_area_struct *vma, struct region *region, u32 id, u32 flags);
int region_client_mmap(struct file *file, struct vm_area_struct *vma);

/* dma_map.c */
struct file *region_dma_map_file(struct region_client *client, u32 id, const char *device,
				 u64 *address);

/* dmabuf.c */
struct dma_buf *region_dmabuf_create(struct region *region, u64 offset, u64 length, int file_flags);

#endif /* REGION_FILES_H */
