// SPDX-License-Identifier: GPL-2.0-only
/*
 * Regions as dma-bufs.
 *
 * A dma-buf stands for the units that its region had when exported. The region
 * may still shrink while no device is attached; the dma-buf's mappings then
 * lose the cut pages like any others, and it cannot be attached without them.
 */
#include <linux/dma-buf.h>
#include <linux/dma-mapping.h>
#include <linux/highmem.h>
#include <linux/scatterlist.h>
#include <linux/sizes.h>
#include <linux/slab.h>
#include <linux/vmalloc.h>

#include "base/compat.h"
#include "files.h"

/**
 * struct region_dmabuf - what stands behind a dma-buf
 * @region: referenced
 * @units: the part of it that was exported
 * @filler: takes the place of cut pages in the vmap; the core keeps one vmap at most
 * @lock: protects @tables; nests inside the reservation lock
 * @tables: a &struct region_dma_table for each mapping to a device
 */
struct region_dmabuf {
	struct region *region;
	struct region_range units;
	struct page *filler;
	struct mutex lock;	/* see above */
	struct list_head tables;
};

struct region_dma_table {
	struct list_head node;
	struct sg_table sgt;
	struct device *dev;
	enum dma_data_direction direction;
};

static void *buffer_vaddr(const struct region_dmabuf *buffer)
{
	const struct region_area *area = buffer->region->area;

	return area->backing->vaddr + region_bytes(area, buffer->units.start);
}

static int region_dmabuf_attach(struct dma_buf *dmabuf, struct dma_buf_attachment *attachment)
{
	struct region_dmabuf *buffer = dmabuf->priv;
	struct region *region = buffer->region;
	int err = -ERANGE;

	mutex_lock(&region->lock);
	/* On some machines, even mapping for a device invalidates the cache. */
	if (region_range_contains(region->span.used, buffer->units))
		err = region_sync_zeroes(region);
	if (!err)
		region_attachment_add(region);
	mutex_unlock(&region->lock);
	return err;
}

static void region_dmabuf_detach(struct dma_buf *dmabuf, struct dma_buf_attachment *attachment)
{
	struct region_dmabuf *buffer = dmabuf->priv;

	region_attachment_drop(buffer->region);
}

/* Count the buffer's segments of at most @most pages, and fill @sg if given. */
static unsigned int buffer_segments(const struct region_dmabuf *buffer, unsigned long most,
				    struct scatterlist *sg)
{
	const struct region_area *area = buffer->region->area;
	struct region_range pages = region_pages(area, buffer->units);
	unsigned long pfn, run;
	unsigned int count;

	for (count = 0; !region_range_empty(pages); count++, pages.start += run) {
		run = region_backing_run(area->backing, pages.start,
					 min(pages.end, pages.start + most), &pfn);
		if (sg) {
			sg_set_page(sg, pfn_to_page(pfn), run << PAGE_SHIFT, 0);
			sg = sg_next(sg);
		}
		cond_resched();
	}
	return count;
}

/*
 * The most pages in a segment for @dev. As with the CMA heap, contiguous memory
 * is one segment if it can be: many importers need that, and leave their limit
 * at the 64 KiB that the driver core assumes. Any other limit was meant.
 */
static unsigned long segment_pages(struct device *dev)
{
	size_t most = dma_get_max_seg_size(dev);

	if (most == SZ_64K)
		most = UINT_MAX;
	return max_t(size_t, min(most, dma_max_mapping_size(dev)) >> PAGE_SHIFT, 1);
}

static struct sg_table *region_dmabuf_map(struct dma_buf_attachment *attachment,
					  enum dma_data_direction direction)
{
	struct region_dmabuf *buffer = attachment->dmabuf->priv;
	unsigned long most = segment_pages(attachment->dev);
	struct region_dma_table *table;
	int err;

	table = kzalloc(sizeof(*table), GFP_KERNEL_ACCOUNT);
	if (!table)
		return ERR_PTR(-ENOMEM);
	err = sg_alloc_table(&table->sgt, buffer_segments(buffer, most, NULL), GFP_KERNEL_ACCOUNT);
	if (err)
		goto err_table;
	buffer_segments(buffer, most, table->sgt.sgl);
	err = dma_map_sgtable(attachment->dev, &table->sgt, direction, 0);
	if (err)
		goto err_sgt;

	table->dev = attachment->dev;
	table->direction = direction;
	mutex_lock(&buffer->lock);
	list_add(&table->node, &buffer->tables);
	mutex_unlock(&buffer->lock);
	return &table->sgt;

err_sgt:
	sg_free_table(&table->sgt);
err_table:
	kfree(table);
	return ERR_PTR(err);
}

static void region_dmabuf_unmap(struct dma_buf_attachment *attachment, struct sg_table *sgt,
				enum dma_data_direction direction)
{
	struct region_dma_table *table = container_of(sgt, struct region_dma_table, sgt);
	struct region_dmabuf *buffer = attachment->dmabuf->priv;

	mutex_lock(&buffer->lock);
	list_del(&table->node);
	mutex_unlock(&buffer->lock);
	dma_unmap_sgtable(table->dev, sgt, table->direction, 0);
	sg_free_table(sgt);
	kfree(table);
}

/* The DMA API wants each mapping synced in the direction that it was made with. */
static int region_dmabuf_begin_cpu_access(struct dma_buf *dmabuf, enum dma_data_direction direction)
{
	struct region_dmabuf *buffer = dmabuf->priv;
	struct region_dma_table *table;

	mutex_lock(&buffer->lock);
	list_for_each_entry(table, &buffer->tables, node) {
		dma_sync_sgtable_for_cpu(table->dev, &table->sgt, table->direction);
		invalidate_kernel_vmap_range(buffer_vaddr(buffer), dmabuf->size);
	}
	mutex_unlock(&buffer->lock);
	return 0;
}

static int region_dmabuf_end_cpu_access(struct dma_buf *dmabuf, enum dma_data_direction direction)
{
	struct region_dmabuf *buffer = dmabuf->priv;
	struct region_dma_table *table;

	mutex_lock(&buffer->lock);
	list_for_each_entry(table, &buffer->tables, node) {
		flush_kernel_vmap_range(buffer_vaddr(buffer), dmabuf->size);
		dma_sync_sgtable_for_device(table->dev, &table->sgt, table->direction);
	}
	mutex_unlock(&buffer->lock);
	return 0;
}

static int region_dmabuf_mmap(struct dma_buf *dmabuf, struct vm_area_struct *vma)
{
	struct region_dmabuf *buffer = dmabuf->priv;
	pgoff_t first = region_pages(buffer->region->area, buffer->units).start;

	return region_vma_setup(vma, buffer->region, first + vma->vm_pgoff,
				dmabuf->file->f_mode & FMODE_WRITE);
}

/* Map what is left of a buffer in the units @used, and a spare page for the rest. */
static void *buffer_vmap_remains(struct region_dmabuf *buffer, struct region_range used)
{
	const struct region_area *area = buffer->region->area;
	struct region_range all = region_pages(area, buffer->units);
	struct region_range kept = region_pages(area, used);
	struct page *filler = alloc_page(GFP_KERNEL_ACCOUNT | __GFP_ZERO);
	struct page **pages;
	void *vaddr = NULL;
	unsigned long pfn;
	pgoff_t index;

	if (!filler)
		return NULL;
	pages = kvmalloc_array(region_range_size(all), sizeof(*pages),
			       GFP_KERNEL_ACCOUNT | __GFP_NOWARN);
	for (index = all.start; pages && index < all.end; index++) {
		region_backing_run(area->backing, index, index + 1, &pfn);
		pages[index - all.start] = index >= kept.start && index < kept.end ?
					   pfn_to_page(pfn) : filler;
		cond_resched();
	}
	if (pages)
		vaddr = vmap(pages, region_range_size(all), VM_MAP, PAGE_KERNEL);
	kvfree(pages);
	if (vaddr)
		buffer->filler = filler;
	else
		__free_page(filler);
	return vaddr;
}

/*
 * Unlike an attachment, this cannot be refused after a cut: the core warns of
 * any failure, and a program could cause that through a driver that only vmaps.
 */
static void *buffer_vmap(struct dma_buf *dmabuf)
{
	struct region_dmabuf *buffer = dmabuf->priv;
	struct region *region = buffer->region;
	struct region_range used;
	void *vaddr;

	mutex_lock(&region->lock);
	region_attachment_add(region);
	used = region->span.used;
	mutex_unlock(&region->lock);

	if (region_range_contains(used, buffer->units))
		return buffer_vaddr(buffer);
	vaddr = buffer_vmap_remains(buffer, used);
	if (!vaddr)
		region_attachment_drop(region);
	return vaddr;
}

static void buffer_vunmap(struct dma_buf *dmabuf, void *vaddr)
{
	struct region_dmabuf *buffer = dmabuf->priv;

	if (buffer->filler) {
		vunmap(vaddr);
		__free_page(buffer->filler);
		buffer->filler = NULL;
	}
	region_attachment_drop(buffer->region);
}

REGION_DEFINE_VMAP_METHODS(region_dmabuf, buffer_vmap, buffer_vunmap)

static void region_dmabuf_release(struct dma_buf *dmabuf)
{
	struct region_dmabuf *buffer = dmabuf->priv;

	atomic_dec(&buffer->region->exports);
	region_put(buffer->region);
	mutex_destroy(&buffer->lock);
	kfree(buffer);
}

static const struct dma_buf_ops region_dmabuf_ops = {
	.attach = region_dmabuf_attach,
	.detach = region_dmabuf_detach,
	.map_dma_buf = region_dmabuf_map,
	.unmap_dma_buf = region_dmabuf_unmap,
	.begin_cpu_access = region_dmabuf_begin_cpu_access,
	.end_cpu_access = region_dmabuf_end_cpu_access,
	.mmap = region_dmabuf_mmap,
	.vmap = region_dmabuf_vmap,
	.vunmap = region_dmabuf_vunmap,
	.release = region_dmabuf_release,
};

/* Export the present length. The dma-buf takes its own reference to @region. */
struct dma_buf *region_dmabuf_create(struct region *region, int file_flags)
{
	struct region_dmabuf *buffer = kzalloc(sizeof(*buffer), GFP_KERNEL_ACCOUNT);
	DEFINE_DMA_BUF_EXPORT_INFO(export);
	struct dma_buf *dmabuf;

	if (!buffer)
		return ERR_PTR(-ENOMEM);
	buffer->region = region;
	mutex_init(&buffer->lock);
	INIT_LIST_HEAD(&buffer->tables);
	mutex_lock(&region->lock);
	buffer->units = region->span.used;
	mutex_unlock(&region->lock);

	export.ops = &region_dmabuf_ops;
	export.size = region_bytes(region->area, region_range_size(buffer->units));
	export.flags = file_flags;
	export.priv = buffer;
	dmabuf = dma_buf_export(&export);
	if (IS_ERR(dmabuf)) {
		kfree(buffer);
		return dmabuf;
	}
	region_get(region);
	atomic_inc(&region->exports);
	dmabuf->file->f_mapping = region->area->inode->i_mapping;
	return dmabuf;
}

struct dma_buf *region_export(struct region_client *client, u32 id)
{
	struct dma_buf *dmabuf;
	struct region *region;

	if (!client->area->inode)
		return ERR_PTR(-EOPNOTSUPP);
	region = region_client_get_writable(client, id);
	if (IS_ERR(region))
		return ERR_CAST(region);
	dmabuf = region_dmabuf_create(region, O_RDWR);
	region_put(region);
	return dmabuf;
}
EXPORT_SYMBOL_GPL(region_export);

REGION_IMPORT_NS(DMA_BUF);
