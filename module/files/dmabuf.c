// SPDX-License-Identifier: GPL-2.0-only
/*
 * Regions as dma-bufs.
 *
 * A dma-buf stands for pages that its region had when exported. The region may
 * still shrink while no device is attached; the dma-buf's mappings then lose
 * the cut pages like any others, and it cannot be attached without them.
 */
#include <linux/cred.h>
#include <linux/dma-buf.h>
#include <linux/dma-mapping.h>
#include <linux/highmem.h>
#include <linux/scatterlist.h>
#include <linux/slab.h>
#include <linux/vmalloc.h>
#include <uapi/linux/dma-buf.h>

#include "base/compat.h"
#include "pool/pool.h"
#include "files.h"

/* What a dma-buf's name has room for, beside an '@', the digits of any offset, and a NUL. */
#define NAME_AREA_LEN	(DMA_BUF_NAME_LEN - 2 - DIV_ROUND_UP(ilog2(REGION_MAX_AREA_SIZE), 4))

/**
 * struct region_dmabuf - what stands behind a dma-buf
 * @region: referenced
 * @pages: the part of it that was exported, as pages of the area
 * @whole: it was exported with no range given
 * @map_flags: the cache mode that programs map it in, as &enum region_map_flags
 * @filler: takes the place of cut pages in the vmap; the core keeps one vmap at most
 * @lock: protects @tables; nests inside the reservation lock
 * @tables: a &struct region_dma for each mapping to a device
 */
struct region_dmabuf {
	struct region *region;
	struct region_range pages;
	bool whole;
	u32 map_flags;
	struct page *filler;
	struct mutex lock;	/* see above */
	struct list_head tables;
};

static u64 buffer_size(const struct region_dmabuf *buffer)
{
	return region_range_size(buffer->pages) << PAGE_SHIFT;
}

/* The pages of the present length of @region, which is locked or fixed. */
static struct region_range present_pages(const struct region *region)
{
	return region_pages(region->area, region->span.used);
}

static int region_dmabuf_attach(struct dma_buf *dmabuf, struct dma_buf_attachment *attachment)
{
	struct region_dmabuf *buffer = dmabuf->priv;
	struct region *region = buffer->region;
	int err = -ERANGE;

	/* An importer that does not say otherwise may follow the table's pages. */
	if (!region->area->backing->frames_valid && !attachment->peer2peer &&
	    !READ_ONCE(region->area->any_importer))
		return -EOPNOTSUPP;

	mutex_lock(&region->lock);
	/* On some machines, even mapping for a device invalidates the cache. */
	if (region_range_contains(present_pages(region), buffer->pages))
		err = region_sync_zeroes(region, attachment->dev);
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

static struct sg_table *region_dmabuf_map(struct dma_buf_attachment *attachment,
					  enum dma_data_direction direction)
{
	struct region_dmabuf *buffer = attachment->dmabuf->priv;
	struct region_dma *dma = kzalloc(sizeof(*dma), GFP_KERNEL_ACCOUNT);
	int err;

	if (!dma)
		return ERR_PTR(-ENOMEM);
	dma->dev = attachment->dev;
	dma->direction = direction;
	dma->pages = buffer->pages;
	err = region_dma_map(buffer->region, dma, true);
	if (err) {
		kfree(dma);
		return ERR_PTR(err);
	}

	mutex_lock(&buffer->lock);
	list_add(&dma->node, &buffer->tables);
	mutex_unlock(&buffer->lock);
	return &dma->sgt;
}

static void region_dmabuf_unmap(struct dma_buf_attachment *attachment, struct sg_table *sgt,
				enum dma_data_direction direction)
{
	struct region_dma *dma = container_of(sgt, struct region_dma, sgt);
	struct region_dmabuf *buffer = attachment->dmabuf->priv;

	mutex_lock(&buffer->lock);
	list_del(&dma->node);
	mutex_unlock(&buffer->lock);
	region_dma_unmap(buffer->region, dma, true);
	kfree(dma);
}

/* The DMA API wants each mapping synced in the direction that it was made with. */
static void buffer_sync(struct region_dmabuf *buffer, bool for_cpu)
{
	void *vaddr = buffer->region->area->backing->vaddr;
	u64 offset = buffer->pages.start << PAGE_SHIFT;
	struct region_dma *dma;

	if (!region_needs_sync(buffer->region)) {
		/* Drain write-combined stores before the caller starts the device. */
		mb();
		return;
	}

	mutex_lock(&buffer->lock);
	list_for_each_entry(dma, &buffer->tables, node) {
		if (for_cpu) {
			dma_sync_sgtable_for_cpu(dma->dev, &dma->sgt, dma->direction);
			if (vaddr)
				invalidate_kernel_vmap_range(vaddr + offset, buffer_size(buffer));
		} else {
			if (vaddr)
				flush_kernel_vmap_range(vaddr + offset, buffer_size(buffer));
			dma_sync_sgtable_for_device(dma->dev, &dma->sgt, dma->direction);
		}
	}
	mutex_unlock(&buffer->lock);
}

/* Sync for the devices that have been given the region by address, and not through the dma-buf. */
static int buffer_sync_mapped(struct region_dmabuf *buffer, u32 flags,
			      enum dma_data_direction direction)
{
	struct region *region = buffer->region;
	int err;

	if (!region_needs_sync(region) || list_empty(&region->dma_maps))
		return 0;
	if (direction != DMA_FROM_DEVICE)
		flags |= REGION_SYNC_TO_DEVICE;
	if (direction != DMA_TO_DEVICE)
		flags |= REGION_SYNC_FROM_DEVICE;

	mutex_lock(&region->lock);
	err = region_sync_mapped(region, buffer->pages.start << PAGE_SHIFT, buffer_size(buffer), flags);
	mutex_unlock(&region->lock);
	return err == -ENOENT ? 0 : err;
}

static int region_dmabuf_begin_cpu_access(struct dma_buf *dmabuf, enum dma_data_direction direction)
{
	/* This invalidates, so it must not follow the copy of a bounce, which stays in the caches. */
	int err = buffer_sync_mapped(dmabuf->priv, REGION_SYNC_FOR_CPU, direction);

	buffer_sync(dmabuf->priv, true);
	return err;
}

static int region_dmabuf_end_cpu_access(struct dma_buf *dmabuf, enum dma_data_direction direction)
{
	buffer_sync(dmabuf->priv, false);
	return buffer_sync_mapped(dmabuf->priv, REGION_SYNC_FOR_DEVICE, direction);
}

static int region_dmabuf_mmap(struct dma_buf *dmabuf, struct vm_area_struct *vma)
{
	struct region_dmabuf *buffer = dmabuf->priv;
	u32 flags = buffer->map_flags;

	if (!(dmabuf->file->f_mode & FMODE_WRITE))
		flags |= REGION_MAP_READ_ONLY;
	return region_vma_setup_as(vma, buffer->region, buffer->pages.start + vma->vm_pgoff, flags);
}

/* Map what is left of a buffer in the pages @kept, and a spare page for the rest. */
static void *buffer_vmap_remains(struct region_dmabuf *buffer, struct region_range kept)
{
	const struct region_area *area = buffer->region->area;
	struct region_range all = buffer->pages;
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
		if (index >= kept.start && index < kept.end)
			pages[index - all.start] = pfn_to_page(pfn);
		else
			pages[index - all.start] = filler;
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
	struct region_range kept;
	void *vaddr;

	mutex_lock(&region->lock);
	region_attachment_add(region);
	kept = present_pages(region);
	mutex_unlock(&region->lock);

	if (region_range_contains(kept, buffer->pages) && !region_backing_lost(region->area->backing))
		vaddr = region_backing_map(region->area->backing, buffer->pages.start << PAGE_SHIFT,
					   buffer_size(buffer), region_cache_mode(region));
	else if (region_needs_sync(region))
		vaddr = buffer_vmap_remains(buffer, kept);
	else	/* One vmap has one mode, and the spare page is cached RAM. */
		vaddr = buffer_vmap_remains(buffer, (struct region_range){});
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
	} else {
		region_backing_unmap(buffer->region->area->backing, vaddr);
	}
	region_attachment_drop(buffer->region);
}

/* On ARM, uncached memory faults on an unaligned access, so it needs the I/O accessors. */
static bool __maybe_unused buffer_is_iomem(struct dma_buf *dmabuf)
{
	struct region_dmabuf *buffer = dmabuf->priv;

	return region_cache_mode(buffer->region) == REGION_UNCACHED && !buffer->filler;
}

REGION_DEFINE_VMAP_METHODS(region_dmabuf, buffer_vmap, buffer_vunmap, buffer_is_iomem)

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

/* Add "/NAME", in at most @room bytes with the NUL, if @region still has a name. */
static noinline void append_name(struct region *region, char *end, size_t room)
{
	char name[REGION_NAME_SIZE];

	region_name_copy(region, name);
	if (*name)
		scnprintf(end, room, "/%s", name);
}

/*
 * Return the name that /proc shows for a dma-buf until its user gives it another,
 * or NULL: "AREA@OFFSET", or "AREA@OFFSET/NAME", cut so that the offset survives.
 */
static char *buffer_name(const struct region_dmabuf *buffer)
{
	char *text = kmalloc(DMA_BUF_NAME_LEN, GFP_KERNEL_ACCOUNT), *end;
	u64 offset = buffer->pages.start << PAGE_SHIFT;
	struct region *region = buffer->region;
	int shift;

	if (!text)
		return NULL;
	/* Here scnprintf() would add a twentieth to the whole life of a small buffer. */
	memcpy(text, region->area->name, NAME_AREA_LEN);
	end = text + min_t(u32, region->area->name_length, NAME_AREA_LEN);
	*end++ = '@';
	for (shift = round_down(fls64(offset | 1) - 1, 4); shift >= 0; shift -= 4)
		*end++ = "0123456789abcdef"[offset >> shift & 15];
	*end = '\0';

	if (READ_ONCE(region->name))
		append_name(region, end, text + DMA_BUF_NAME_LEN - end);
	return text;
}

/* Set the pages of @buffer to a range of its region, or to all of it if @length is 0. */
static int buffer_set_pages(struct region_dmabuf *buffer, u64 offset, u64 length)
{
	struct region_range wanted = { offset >> PAGE_SHIFT };
	struct region *region = buffer->region;

	if (!PAGE_ALIGNED(offset | length))
		return -EDOM;

	if (region->span.mode == REGION_MODE_FIXED) {
		buffer->pages = present_pages(region);
	} else {
		mutex_lock(&region->lock);
		buffer->pages = present_pages(region);
		mutex_unlock(&region->lock);
	}
	buffer->whole = !length;
	if (buffer->whole)
		return 0;

	wanted.end = wanted.start + (length >> PAGE_SHIFT);
	if (!region_range_contains(buffer->pages, wanted))
		return -ERANGE;
	buffer->pages = wanted;
	return 0;
}

/**
 * region_dmabuf_create() - export a region, or part of one
 * @region: in an area with a device node; the dma-buf takes its own reference
 * @offset: the first byte, from the start of the area
 * @length: the number of bytes; 0, with an @offset of 0, for the present length
 * @file_flags: the O_* flags of its file
 *
 * Return: the dma-buf, or an ERR_PTR().
 */
struct dma_buf *region_dmabuf_create(struct region *region, u64 offset, u64 length, int file_flags)
{
	DEFINE_DMA_BUF_EXPORT_INFO(export);
	struct region_dmabuf *buffer;
	struct dma_buf *dmabuf;
	char *name = NULL;
	int err;

	buffer = kzalloc(sizeof(*buffer), GFP_KERNEL_ACCOUNT);
	if (!buffer)
		return ERR_PTR(-ENOMEM);
	buffer->region = region;
	mutex_init(&buffer->lock);
	INIT_LIST_HEAD(&buffer->tables);
	err = buffer_set_pages(buffer, offset, length);
	if (!err && buffer_size(buffer) > SIZE_MAX)
		err = -EOVERFLOW;
	if (err)
		goto err_free;
	name = buffer_name(buffer);
	if (!name) {
		err = -ENOMEM;
		goto err_free;
	}

	export.ops = &region_dmabuf_ops;
	export.size = buffer_size(buffer);
	export.flags = file_flags;
	export.priv = buffer;
	dmabuf = dma_buf_export(&export);
	if (IS_ERR(dmabuf)) {
		err = PTR_ERR(dmabuf);
		goto err_free;
	}
	region_get(region);
	atomic_inc(&region->exports);
	dmabuf->file->f_mapping = region->area->inode->i_mapping;

	/* debugfs can see the dma-buf already. The core frees the name. */
	spin_lock(&dmabuf->name_lock);
	dmabuf->name = name;
	spin_unlock(&dmabuf->name_lock);
	return dmabuf;

err_free:
	kfree(name);
	kfree(buffer);
	return ERR_PTR(err);
}

static struct dma_buf *export_id(struct region_client *client, u32 id, u64 offset, u64 length,
				 u32 flags)
{
	struct region_dmabuf *buffer;
	struct dma_buf *dmabuf;
	struct region *region;
	int mode;

	if (!client->area->inode)
		return ERR_PTR(-EOPNOTSUPP);
	region = region_client_get_writable(client, id);
	if (IS_ERR(region))
		return ERR_CAST(region);
	mode = region_map_mode(region, flags);
	if (mode < 0)
		dmabuf = ERR_PTR(mode);
	else
		dmabuf = region_dmabuf_create(region, offset, length,
					      flags & REGION_MAP_READ_ONLY ? O_RDONLY : O_RDWR);
	region_put(region);
	if (IS_ERR(dmabuf))
		return dmabuf;

	/* Nobody can map it before we return. */
	buffer = dmabuf->priv;
	buffer->map_flags = flags & ~REGION_MAP_READ_ONLY;
	return dmabuf;
}

struct dma_buf *region_export(struct region_client *client, u32 id)
{
	return export_id(client, id, 0, 0, 0);
}
EXPORT_SYMBOL_GPL(region_export);

struct dma_buf *region_export_as(struct region_client *client, u32 id, u64 offset, u64 length,
				 u32 flags)
{
	if (!length)
		return ERR_PTR(-EINVAL);
	return export_id(client, id, offset, length, flags);
}
EXPORT_SYMBOL_GPL(region_export_as);

struct dma_buf *region_export_range(struct region_client *client, u32 id, u64 offset, u64 length)
{
	return region_export_as(client, id, offset, length, 0);
}
EXPORT_SYMBOL_GPL(region_export_range);

struct dma_buf *region_pool_export(struct region_pool *pool, void *buffer)
{
	struct region *region = pool->state->region;

	if (!region || !region->area->inode)
		return ERR_PTR(-EOPNOTSUPP);
	if (region_view_index(&pool->view, buffer) >= region_view_count(&pool->view))
		return ERR_PTR(-ENXIO);
	return region_dmabuf_create(region, region_pool_offset(pool, buffer),
				    pool->view.buffer_size, pool->read_only ? O_RDONLY : O_RDWR);
}
EXPORT_SYMBOL_GPL(region_pool_export);

int region_import_dmabuf(struct region_client *client, struct dma_buf *dmabuf,
			 struct region_info *info)
{
	struct region_dmabuf *buffer = dmabuf->priv;
	struct region *region;

	if (dmabuf->ops != &region_dmabuf_ops || buffer->region->area != client->area)
		return -EINVAL;
	region = buffer->region;

	/*
	 * An id reaches all of a region and can resize it, which a dma-buf need
	 * not. Only the owner is given more than the dma-buf gives already.
	 */
	if (!buffer->whole)
		return -ERANGE;
	if (region->span.mode != REGION_MODE_FIXED && !uid_eq(region->owner.uid, current_euid()) &&
	    !region_client_capable(client, CAP_SYS_ADMIN))
		return -EPERM;

	if (dmabuf->file->f_mode & FMODE_WRITE)
		return region_client_add(client, region, 0, info);
	return region_client_add(client, region, REGION_FLAG_READ_ONLY, info);
}
EXPORT_SYMBOL_GPL(region_import_dmabuf);

REGION_IMPORT_NS(DMA_BUF);
