/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * The region allocator, for kernel consumers.
 *
 * A consumer opens a client, on an area that has a device node or on one of its
 * own, and then makes the calls that a program makes through ioctls. The
 * structs, flags and errors are those of <uapi/linux/region.h>, except that no
 * size field needs setting. Functions that return int give 0 or a negative
 * errno; those that return a pointer give an ERR_PTR() on failure.
 *
 * Kernel clients pass every permission check and have no quota. A client may be
 * used from several threads at once. Nothing here may be called from memory
 * reclaim. For interrupt context, use a pool: see <linux/region_pool.h>.
 */
#ifndef _LINUX_REGION_H
#define _LINUX_REGION_H

#include <linux/err.h>
#include <linux/types.h>
#include <uapi/linux/region.h>

#define REGION_MIN_UNIT		256

struct device;
struct dma_buf;
struct file;
struct region;
struct region_area;
struct region_client;
struct region_device_mapping;
struct vm_area_struct;

/**
 * enum region_map_flags - how a driver lets programs map a region
 * @REGION_MAP_READ_ONLY: the mapping can never be made writable
 * @REGION_MAP_WRITECOMBINE: write-combined, whatever the region's own mode
 * @REGION_MAP_UNCACHED: uncached, whatever the region's own mode
 *
 * An uncached or write-combined mapping of a cached region bypasses the caches,
 * just as a device's DMA does. The region's other users must then call
 * region_sync() to exchange data with it. What they wrote before the mapping was
 * made is written back at that time. The system cannot hibernate while it exists.
 *
 * To be mapped in another mode than its own, a region must be fixed, not huge and
 * not a pool, and its area must have that mode. Otherwise the call gives
 * -EOPNOTSUPP. It always does on x86, which forbids two modes for one page, so
 * there allocate the region in the mode that you want.
 */
enum region_map_flags {
	REGION_MAP_READ_ONLY = 1 << 0,
	REGION_MAP_WRITECOMBINE = 1 << 1,
	REGION_MAP_UNCACHED = 1 << 2,
};

/**
 * struct region_area_config - an area of the consumer's own
 * @name: identifies it in traces; copied
 * @vaddr: its memory, or NULL to manage bare addresses. The area clears memory
 *	before granting it, in the background too, so its contents are lost and
 *	it must be ordinary RAM. Manage I/O memory as bare addresses.
 * @base: the address of its first byte, in any address space; a multiple of the
 *	unit. Alignments, boundaries, windows and banks refer to this.
 * @size: a whole number of units
 * @unit: a power of two, from REGION_MIN_UNIT to 1 GiB; 0 for PAGE_SIZE
 * @bank_size: a power of two, at least the unit; 0 for about a sixteenth of @size
 */
struct region_area_config {
	const char *name;
	void *vaddr;
	u64 base;
	u64 size;
	u64 unit;
	u64 bank_size;
};

/**
 * struct region_attachment - access to a region's memory
 * @vaddr: its lowest byte, mapped in the region's cache mode; NULL in an area of
 *	bare addresses. Use the I/O accessors if it is uncached. Even contiguous memory
 *	may be mapped by vmap(), so use @address, and never virt_to_phys().
 * @address: the area's base plus @offset
 * @offset: its offset when attached
 * @length: its length when attached
 */
struct region_attachment {
	void *vaddr;
	u64 address;
	u64 offset;
	u64 length;
	/* private: */
	struct region *region;
};

/**
 * region_area_create() - manage memory or addresses that the caller brings
 * @config: the area
 *
 * Context: Process context. May sleep.
 * Return: the area, which the caller ends with region_area_destroy().
 */
struct region_area *region_area_create(const struct region_area_config *config);

/**
 * region_area_destroy() - end an area
 * @area: from region_area_create()
 *
 * Its names are removed, and its clients can allocate no more. The caller may reuse
 * the memory when every client has been closed, every attachment has ended and
 * every member of its pools has left. Those can happen before or after this call.
 *
 * Context: Process context. May sleep.
 */
void region_area_destroy(struct region_area *area);

/**
 * region_client_create() - open a client of the caller's own area
 * @area: from region_area_create()
 *
 * Context: Process context. May sleep.
 * Return: the client, which the caller ends with region_client_close().
 */
struct region_client *region_client_create(struct region_area *area);

/**
 * region_client_open() - open a client of an area that has a device node
 * @name: the node's name, such as "region-camera"; NULL for "region"
 *
 * Context: Process context. May sleep.
 * Return: the client, which the caller ends with region_client_close();
 * -ENODEV if no such area is bound.
 */
struct region_client *region_client_open(const char *name);

/**
 * region_client_open_device() - open a client of the memory that a device is to use
 * @dev: the device, from whose probe method this is called
 * @label: if @dev gets an area to itself, that is /dev/region-LABEL; cut to 32
 *	characters, which must be of ``A-Za-z0-9._-``
 * @size: the bytes that such an area needs
 * @limit: the address that it must lie below, as from region_dma_limit(); or 0
 *
 * The device's first memory-region property decides which area is opened:
 *
 * - If a "region,area" node names the same memory, it is that node's area. The
 *   result is -EPROBE_DEFER until that is bound.
 * - For any other CMA pool, an area of @size bytes is added from that pool.
 * - For other reserved memory, an area is added over all of it. The devices that
 *   name that memory share the area.
 * - With no such property, an area of @size contiguous bytes is taken from the
 *   running system.
 *
 * An added area is unbound with its last device. A refusal leaves its reason in
 * the log.
 *
 * Context: Process context. May sleep.
 * Return: the client, which the caller ends with region_client_close().
 */
struct region_client *region_client_open_device(struct device *dev, const char *label, u64 size,
						u64 limit);

/**
 * region_client_close() - release every id of a client, and free it
 * @client: the client, which no other thread may be using
 *
 * Context: Process context. May sleep.
 */
void region_client_close(struct region_client *client);

/**
 * region_alloc() - allocate a region of zeroed memory
 * @client: the client that will hold the region
 * @request: what to allocate, and where
 * @info: receives the region's id and what was granted
 *
 * Context: Process context. May sleep. A fatal signal gives -EINTR.
 * Return: 0 or a negative errno.
 */
int region_alloc(struct region_client *client, const struct region_request *request,
		 struct region_info *info);

/**
 * region_extend() - grow a region, in place, to a new length
 * @client: a client that holds the region
 * @id: that client's id for the region
 * @length: the new length, no less than the present one
 * @flags: &enum region_resize_flags
 *
 * Context: Process context. May sleep. A fatal signal gives -EINTR.
 * Return: 0 or a negative errno.
 */
int region_extend(struct region_client *client, u32 id, u64 length, u32 flags);

/**
 * region_resize() - grow or shrink a region, in place, by a number of bytes
 * @client: a client that holds the region
 * @id: that client's id for the region
 * @delta: bytes to add or, if negative, to cut
 * @flags: &enum region_resize_flags
 *
 * Context: Process context. May sleep. A fatal signal gives -EINTR.
 * Return: 0 or a negative errno.
 */
int region_resize(struct region_client *client, u32 id, s64 delta, u32 flags);

/**
 * region_release() - drop an id
 * @client: a client that holds the region
 * @id: the region, whose memory returns once nothing else holds it
 *
 * Context: Process context. May sleep.
 * Return: 0, or -ENOENT.
 */
int region_release(struct region_client *client, u32 id);

/**
 * region_query() - describe a region
 * @client: a client that holds the region
 * @id: that client's id for the region
 * @info: receives the description
 *
 * Context: Process context. May sleep.
 * Return: 0, or -ENOENT.
 */
int region_query(struct region_client *client, u32 id, struct region_info *info);

/**
 * region_next() - step through a client's regions
 * @client: the client
 * @id: 0 to start, and then the id last described
 * @info: receives the description of the next
 *
 * Context: Process context. May sleep.
 * Return: 0, or -ENOENT after the last.
 */
int region_next(struct region_client *client, u32 id, struct region_info *info);

/**
 * region_lookup() - find the client's region that contains a byte
 * @client: the client
 * @offset: the byte, from the start of the area
 * @info: receives the region's description
 *
 * Context: Process context. May sleep.
 * Return: 0, -ENOENT or -ERANGE.
 */
int region_lookup(struct region_client *client, u64 offset, struct region_info *info);

/**
 * region_status() - find out what any byte of the area is used for
 * @client: a client of the area
 * @offset: the byte, from the start of the area
 * @status: receives its state, where that state ends, and the region that causes it
 *
 * Context: Process context. May sleep.
 * Return: 0, or -ERANGE.
 */
int region_status(struct region_client *client, u64 offset, struct region_status *status);

/**
 * region_holder() - describe one of the clients that hold a region
 * @client: a client of the area
 * @offset: any byte that the region holds
 * @index: which holder, from 0
 * @holder: receives its description
 *
 * Context: Process context. May sleep.
 * Return: 0, -ERANGE, or -ENOENT after the last.
 */
int region_holder(struct region_client *client, u64 offset, u32 index,
		  struct region_holder *holder);

/**
 * region_area_query() - describe the area
 * @client: a client of the area
 * @info: receives the description
 *
 * Context: Process context. May sleep.
 */
void region_area_query(struct region_client *client, struct region_area_info *info);

/**
 * region_order_get() - read the order in which banks are searched
 * @client: a client of the area
 * @banks: receives the bank numbers
 * @count: the number of banks
 *
 * Context: Process context. May sleep.
 * Return: 0, or -EINVAL.
 */
int region_order_get(struct region_client *client, u32 *banks, u32 count);

/**
 * region_order_set() - set the order in which banks are searched
 * @client: a client of the area
 * @banks: each bank number, once
 * @count: the number of banks
 *
 * Context: Process context. May sleep.
 * Return: 0 or a negative errno.
 */
int region_order_set(struct region_client *client, const u32 *banks, u32 count);

/**
 * region_attach() - get a kernel pointer to a region's memory
 * @client: a client that holds the region
 * @id: that client's id for the region
 * @attachment: filled in; valid in any context until region_detach()
 *
 * The attachment holds the region, even after its id is released, and keeps it
 * from shrinking. Treat the contents as untrusted if a program holds it too. In
 * an area with a device node, its zeroes have been written back from the caches.
 * In an area of the caller's own, the caller must do that before any DMA.
 *
 * A region needs a new kernel mapping if it is not cached, is in high memory, has no
 * pages, or spans more than one of the huge pages that a large unit gives. On a 32-bit
 * kernel these share about 240 MiB of vmalloc space with the vmaps of dma-bufs, and
 * the kernel warns if one of those does not fit.
 *
 * Context: Process context. May sleep. A fatal signal gives -EINTR.
 * Return: 0, -ENOENT, -ENOMEM, or -EACCES for a read-only hold.
 */
int region_attach(struct region_client *client, u32 id, struct region_attachment *attachment);

/**
 * region_detach() - end an attachment
 * @attachment: from region_attach(); all DMA to it must have finished
 *
 * Context: Process context. May sleep.
 */
void region_detach(struct region_attachment *attachment);

/**
 * region_address() - the address of a region's lowest byte
 * @client: a client that holds the region
 * @id: that client's id for the region
 * @address: receives the physical address. In an area of the caller's own, it
 *	receives that area's base plus the region's offset.
 *
 * Context: Process context. May sleep. A fatal signal gives -EINTR.
 * Return: 0, -ENOENT, -ENOMEM, or -EOPNOTSUPP in a vmalloc area.
 */
int region_address(struct region_client *client, u32 id, u64 *address);

/**
 * region_sync() - pass a range between the CPU's caches and a device
 * @client: a client that holds the region
 * @id: that client's id for the region
 * @offset: the first byte, from the start of the area
 * @length: the number of bytes
 * @flags: &enum region_sync_flags
 *
 * This syncs for each device that the range has been mapped for, by
 * region_map_device() or REGION_IOC_DMA_MAP. If there is none, it syncs for the
 * area's own device.
 *
 * Context: Process context. May sleep.
 * Return: 0 or a negative errno.
 */
int region_sync(struct region_client *client, u32 id, u64 offset, u64 length, u32 flags);

/**
 * region_dma_limit() - where the memory that a device can reach ends
 * @dev: the device, with its DMA mask set
 *
 * This follows the mask, the bus's dma-ranges, and any IOMMU.
 *
 * Context: Process context.
 * Return: a physical address, for a request's window_end; 0 if there is no limit.
 */
u64 region_dma_limit(struct device *dev);

/**
 * region_map_device() - map a region's present length for a device, in one range
 * @client: a client that holds the region, in an area that has a device node
 * @id: that client's id for the region
 * @dev: a device that has a driver. Its lock is held, as it is in a probe method.
 * @address: receives the address at which @dev sees the region's lowest byte
 *
 * The mapping holds the region, keeps it from shrinking, and is never bounced.
 * The address is void once the device's driver starts to unbind.
 *
 * Context: Process context. May sleep.
 * Return: the mapping, which the caller ends with region_unmap_device(); or an
 * error of REGION_IOC_DMA_MAP.
 */
struct region_device_mapping *region_map_device(struct region_client *client, u32 id,
						struct device *dev, u64 *address);

/**
 * region_unmap_device() - end a mapping for a device
 * @map: from region_map_device(); all DMA to it must have finished
 *
 * Context: Process context, but no bus notifier. May sleep.
 */
void region_unmap_device(struct region_device_mapping *map);

/**
 * region_mmap() - serve a driver's mmap method with a region
 * @client: a client that holds the region, in an area that has a device node
 * @id: that client's id for the region
 * @vma: a shared mapping. Its offset counts from the region's lowest byte or, if
 *	the region can grow, from the lowest that it can ever have.
 * @flags: &enum region_map_flags
 *
 * The mapping holds the region instead of the driver's file, so it can outlast
 * the client and the driver. After success, the mmap method must not fail.
 *
 * Context: An mmap method. May sleep.
 * Return: 0 or a negative errno; -ERANGE if @vma is too long; -EINVAL if it is private.
 */
int region_mmap(struct region_client *client, u32 id, struct vm_area_struct *vma, u32 flags);

#ifdef CONFIG_DMA_SHARED_BUFFER
/**
 * region_export() - wrap a region's present length in a dma-buf
 * @client: a client that holds the region, in an area that has a device node
 * @id: that client's id for the region
 *
 * A pool's region starts with its control area, which a device would destroy:
 * use region_pool_export().
 *
 * Context: Process context. May sleep.
 * Return: the dma-buf, which the caller drops with dma_buf_put().
 */
struct dma_buf *region_export(struct region_client *client, u32 id);

/**
 * region_export_range() - wrap some pages of a region in a dma-buf
 * @client: a client that holds the region, in an area that has a device node
 * @id: that client's id for the region
 * @offset: the first byte, from the start of the area
 * @length: the number of bytes
 *
 * Context: Process context. May sleep.
 * Return: the dma-buf, which the caller drops with dma_buf_put(); -EDOM unless
 * the range is whole pages; -ERANGE if it leaves the region; -EINVAL if it is empty.
 */
struct dma_buf *region_export_range(struct region_client *client, u32 id, u64 offset, u64 length);

/**
 * region_export_as() - wrap pages in a dma-buf, and choose how programs can map it
 * @client: a client that holds the region, in an area that has a device node
 * @id: that client's id for the region
 * @offset: the first byte, from the start of the area
 * @length: the number of bytes
 * @flags: &enum region_map_flags. A vmap keeps the region's own mode.
 *
 * Context: Process context. May sleep.
 * Return: as for region_export_range().
 */
struct dma_buf *region_export_as(struct region_client *client, u32 id, u64 offset, u64 length,
				 u32 flags);

/**
 * region_import_dmabuf() - take a hold on the region behind a dma-buf
 * @client: the client that will hold the region; a client of the same area
 * @dmabuf: of a whole region, or from the dma-heap node; the caller keeps its reference
 * @info: receives the new id. The hold is read-only if the dma-buf is.
 *
 * Context: Process context. May sleep.
 * Return: 0 or a negative errno; -ERANGE for a dma-buf of a range; -EINVAL for any other.
 */
int region_import_dmabuf(struct region_client *client, struct dma_buf *dmabuf,
			 struct region_info *info);
#else
static inline struct dma_buf *region_export(struct region_client *client, u32 id)
{
	return ERR_PTR(-EOPNOTSUPP);
}

static inline struct dma_buf *region_export_range(struct region_client *client, u32 id, u64 offset,
						  u64 length)
{
	return ERR_PTR(-EOPNOTSUPP);
}

static inline struct dma_buf *region_export_as(struct region_client *client, u32 id, u64 offset,
					       u64 length, u32 flags)
{
	return ERR_PTR(-EOPNOTSUPP);
}

static inline int region_import_dmabuf(struct region_client *client, struct dma_buf *dmabuf,
				       struct region_info *info)
{
	return -EOPNOTSUPP;
}
#endif

/**
 * region_share() - make a file that gives a program one region
 * @client: a client that holds the region, in an area that has a device node
 * @id: that client's id for the region
 * @flags: 0 or REGION_HOLD_READ_ONLY
 *
 * The program can extend a growing region, and no quota limits what the kernel
 * owns. So give such a region a max_length.
 *
 * Context: Process context. May sleep.
 * Return: the file, which the caller passes to fd_install() or fput().
 */
struct file *region_share(struct region_client *client, u32 id, u32 flags);

/**
 * region_import() - take a hold on the region in a shared file
 * @client: the client that will hold the region; a client of the same area
 * @file: from region_share() or REGION_IOC_SHARE; the caller keeps its reference
 * @info: receives the new id. The hold is read-only if the file is.
 *
 * Context: Process context. May sleep.
 * Return: 0 or a negative errno; -EINVAL for any other file.
 */
int region_import(struct region_client *client, struct file *file, struct region_info *info);

/**
 * region_link() - name a region, so that it outlives its holders
 * @client: a client that holds the region
 * @id: that client's id for the region
 * @name: 1 to 63 characters of ``A-Za-z0-9._-``
 * @mode: permission bits, within 0666, for the region's owner and root's group.
 *	Root owns what the kernel allocates.
 *
 * Context: Process context. May sleep.
 * Return: 0 or a negative errno.
 */
int region_link(struct region_client *client, u32 id, const char *name, u32 mode);

/**
 * region_acquire() - take a hold on a named region
 * @client: the client that will hold the region
 * @name: its name
 * @flags: 0 or REGION_HOLD_READ_ONLY
 * @info: receives the new id
 *
 * Context: Process context. May sleep.
 * Return: 0 or a negative errno.
 */
int region_acquire(struct region_client *client, const char *name, u32 flags,
		   struct region_info *info);

/**
 * region_unlink() - remove a name
 * @client: a client of the area
 * @name: the name; its region lives on while anything else holds it
 *
 * Context: Process context. May sleep.
 * Return: 0 or a negative errno.
 */
int region_unlink(struct region_client *client, const char *name);

#endif /* _LINUX_REGION_H */
