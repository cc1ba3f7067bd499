/* SPDX-License-Identifier: MIT */
/*
 * libregion-user: one short wrapper for each call of /dev/region.
 */
#ifndef REGION_H
#define REGION_H

#include <errno.h>
#include <stddef.h>
#include <stdint.h>
#include <sys/mman.h>

#include <linux/region.h>
#include <region-pool.h>

#ifdef __cplusplus
extern "C" {
#endif

/**
 * DOC: Conventions
 *
 * A client is a file descriptor, from region_open() or region_share(). The
 * library keeps no state of its own, prints nothing, and may be called from any
 * thread. Failure is a negative errno, which region_strerror() puts in words;
 * errno itself is not meaningful afterwards.
 *
 * The structs, flags and errors are those of <linux/region.h>. The library sets
 * their size fields, so a request needs only the fields that matter to it.
 */

/**
 * struct region_mapping - a region, mapped over its whole possible extent
 * @data: the region's lowest byte at the time of mapping
 * @base: the start of the mapping, which has room for redzones and growth
 * @length: the length of the mapping
 * @offset: the offset in the area that @base shows
 */
struct region_mapping {
	void *data;
	void *base;
	size_t length;
	uint64_t offset;
};

/**
 * region_open() - open a client of an area
 * @path: its device node. NULL means $REGION_DEVICE, or else /dev/region.
 *
 * Return: a close-on-exec descriptor, which the caller ends with
 * region_close(); -ENODEV if /dev/region or /dev/region-LABEL is missing, as it is
 * until the module is loaded; -ENOENT if any other path is; -EACCES if the caller
 * may not open it.
 */
int region_open(const char *path);

/**
 * region_close() - close a client, which releases its ids
 * @fd: the client. Its mappings stay valid.
 *
 * Return: 0, or -EBADF.
 */
int region_close(int fd);

/**
 * region_alloc() - allocate a region of zeroed memory
 * @fd: the client
 * @request: what to allocate, and where; only the length is needed
 * @info: takes the region's id and what was granted
 *
 * Return: 0 or a negative errno, such as -ENOSPC if the area is full,
 * -EADDRNOTAVAIL if it is too fragmented, and -EDQUOT.
 */
int region_alloc(int fd, const struct region_request *request, struct region_info *info);

/**
 * region_extend() - grow a region, in place, to a new length
 * @fd: the client
 * @id: the region
 * @length: the new length, no less than the present one
 * @flags: &enum region_resize_flags, usually 0
 *
 * Every mapping of the region shows the new memory, which is zero.
 *
 * Return: 0 or a negative errno, such as -ESPIPE for a fixed region and
 * -EADDRINUSE if a neighbour is in the way.
 */
int region_extend(int fd, uint32_t id, uint64_t length, uint32_t flags);

/**
 * region_resize() - move one end of a region by a difference
 * @fd: the client
 * @id: the region
 * @delta: bytes to add or, if negative, to cut
 * @flags: &enum region_resize_flags
 *
 * Cut pages are unmapped in every process.
 *
 * Return: 0 or a negative errno, such as -EBUSY while a device is attached.
 */
int region_resize(int fd, uint32_t id, int64_t delta, uint32_t flags);

/**
 * region_release() - drop an id
 * @fd: the client
 * @id: the region
 *
 * The memory returns when its last id, name, mapping, dma-buf and page pin is
 * gone. To have it go with the mapping, release the id right after mapping.
 *
 * Return: 0 or a negative errno.
 */
int region_release(int fd, uint32_t id);

/**
 * region_query() - describe a region
 * @fd: the client
 * @id: the region
 * @info: takes the description
 *
 * Return: 0 or a negative errno.
 */
int region_query(int fd, uint32_t id, struct region_info *info);

/**
 * region_file_query() - describe the region behind an open file
 * @file: a file of regionfs that is open for reading, or one from region_share()
 * @info: takes the description
 *
 * The file is a client that holds this region alone. Give it and the id to
 * region_address(), region_sync(), region_export() or any other call on a
 * region. The hold is read-only unless the file is open for writing too.
 *
 * Return: 0; -ENOENT if the file has no region, as it has none until it is given
 * a size; -EACCES if it is open only for writing; -ENOTTY for any other file.
 */
int region_file_query(int file, struct region_info *info);

/**
 * region_next() - step through a client's regions
 * @fd: the client
 * @id: 0 to start, and then the id last described
 * @info: takes the description of the next
 *
 * Return: 0 or a negative errno; -ENOENT after the last.
 */
int region_next(int fd, uint32_t id, struct region_info *info);

/**
 * region_lookup() - find the client's region that contains a byte
 * @fd: the client
 * @offset: the byte, from the start of the area
 * @info: takes the region's description
 *
 * Return: 0 or a negative errno; -ENOENT if the client holds none there.
 */
int region_lookup(int fd, uint64_t offset, struct region_info *info);

/**
 * region_status() - the state of any byte of the area
 * @fd: the client
 * @offset: the byte
 * @status: takes its state, how far that runs, and the region responsible
 *
 * Return: 0 or a negative errno; -ERANGE past the end of the area.
 */
int region_status(int fd, uint64_t offset, struct region_status *status);

/**
 * region_holder() - one of the ids that hold a region
 * @fd: the client
 * @offset: any byte that the region holds
 * @index: which holder, from 0
 * @holder: takes its description
 *
 * Return: 0 or a negative errno; -ENOENT after the last.
 */
int region_holder(int fd, uint64_t offset, uint32_t index, struct region_holder *holder);

/**
 * region_area_query() - describe the area
 * @fd: the client
 * @info: takes its unit, size, free space, features and refusals
 *
 * Return: 0 or a negative errno.
 */
int region_area_query(int fd, struct region_area_info *info);

/**
 * region_order_get() - read the order in which banks are searched
 * @fd: the client
 * @banks: takes the bank numbers
 * @count: the number of banks, as region_area_query() gives it
 *
 * Return: 0 or a negative errno.
 */
int region_order_get(int fd, uint32_t *banks, uint32_t count);

/**
 * region_order_set() - set the order in which banks are searched
 * @fd: the client
 * @banks: each bank number, once
 * @count: the number of banks
 *
 * Return: 0 or a negative errno; -EPERM without CAP_SYS_ADMIN.
 */
int region_order_set(int fd, const uint32_t *banks, uint32_t count);

/**
 * region_share() - make a descriptor that gives another process one region
 * @fd: the client
 * @id: the region
 * @flags: 0 or REGION_HOLD_READ_ONLY
 *
 * The descriptor is a client that holds the region as REGION_ID_SHARED, and can
 * reach nothing else. Its receiver needs no access to the device node.
 *
 * Return: a close-on-exec descriptor, which the caller closes, or a negative
 * errno.
 */
int region_share(int fd, uint32_t id, uint32_t flags);

/**
 * region_export() - wrap a region's present length in a dma-buf
 * @fd: the client
 * @id: the region, held read-write
 *
 * A pool's region starts with its control area, which a device would destroy:
 * use region_pool_export().
 *
 * Return: a close-on-exec descriptor, which the caller closes, or a negative
 * errno.
 */
int region_export(int fd, uint32_t id);

/**
 * region_export_range() - wrap some pages of a region in a dma-buf
 * @fd: the client
 * @id: the region, held read-write
 * @offset: the first byte, counted from the start of the area
 * @length: the number of bytes
 *
 * Return: a close-on-exec descriptor, which the caller closes; -EDOM unless the
 * range is whole pages; -ERANGE if it leaves the region; -EINVAL if it is empty;
 * or any error of region_export().
 */
int region_export_range(int fd, uint32_t id, uint64_t offset, uint64_t length);

/**
 * region_import_dmabuf() - take a hold on the region behind a dma-buf
 * @fd: a client of the same area
 * @dmabuf: from region_export() or the area's dma-heap node; it stays open
 * @info: takes the new id. The hold is read-only if the dma-buf is.
 *
 * Return: 0; -EINVAL for any other file; -ERANGE for a dma-buf of a range;
 * -EPERM if the region can grow and is another user's; -EBADF; -EOVERFLOW; -ENOMEM.
 */
int region_import_dmabuf(int fd, int dmabuf, struct region_info *info);

/**
 * region_dma_map() - map a region for a device, and get the address that it needs
 * @fd: the client
 * @id: the region, held read-write
 * @device: such as "pci/0000:03:00.0" or "platform/a0000000.dma"; NULL for the
 *	area's own device
 * @address: takes the address at which the device sees the region's lowest byte
 *
 * The address allows for the device's IOMMU and for the dma-ranges of its bus.
 * Until the descriptor is closed, the region stays and cannot shrink, and
 * region_sync() acts for this device. Stop the device before closing it.
 *
 * Return: a close-on-exec descriptor, which the caller closes; -EPERM without
 * CAP_SYS_RAWIO, though show_address=1 will do for the area's own device; -ENODEV
 * if the device is absent or has no driver; -EBUSY if VFIO has it; -EREMOTE if it
 * cannot reach the region in place, as one range; -ENOENT; -EACCES; -ENOMEM.
 */
int region_dma_map(int fd, uint32_t id, const char *device, uint64_t *address);

/**
 * region_address() - the physical address of a region's lowest byte
 * @fd: the client
 * @id: the region
 * @address: takes it
 *
 * Return: 0 or a negative errno; -EOPNOTSUPP in a vmalloc area; -EPERM without
 * CAP_SYS_RAWIO, unless the module was loaded with show_address=1.
 */
int region_address(int fd, uint32_t id, uint64_t *address);

/**
 * region_sync() - pass a range between the CPU's caches and a device
 * @fd: the client
 * @id: the region, held read-write
 * @offset: the first byte, from the start of the area
 * @length: the number of bytes
 * @flags: &enum region_sync_flags
 *
 * Return: 0 or a negative errno.
 */
int region_sync(int fd, uint32_t id, uint64_t offset, uint64_t length, uint32_t flags);

/**
 * region_link() - name a region, so that it outlives its holders
 * @fd: the client
 * @id: the region, which the caller owns
 * @name: 1 to 63 characters of ``A-Za-z0-9._-``
 * @mode: permission bits, within 0666; the umask does not apply
 *
 * Return: 0 or a negative errno; -EEXIST if the name is taken.
 */
int region_link(int fd, uint32_t id, const char *name, uint32_t mode);

/**
 * region_acquire() - take a hold on a named region
 * @fd: the client
 * @name: its name
 * @flags: 0 or REGION_HOLD_READ_ONLY
 * @info: takes the new id and the region's description
 *
 * Return: 0 or a negative errno; -ENOENT if there is no such name; -EACCES if its
 * mode denies access.
 */
int region_acquire(int fd, const char *name, uint32_t flags, struct region_info *info);

/**
 * region_unlink() - remove a name
 * @fd: the client
 * @name: the name; its region lives on while anything else holds it
 *
 * Return: 0 or a negative errno.
 */
int region_unlink(int fd, const char *name);

/**
 * region_map() - map a region over its whole possible extent
 * @fd: the client
 * @info: the region, as this client described it
 * @prot: PROT_READ, PROT_WRITE and PROT_EXEC, as for mmap()
 * @mapping: takes the mapping, which the caller ends with region_unmap()
 *
 * Pointers stay valid however the region grows. Touching a byte outside its
 * present length raises SIGBUS. The mapping is shared, across fork() too, and
 * holds the region even after the id is released or the client is closed.
 *
 * A region with no maximum length may have an extent as large as the area; give
 * it one where address space is short.
 *
 * Return: 0 or a negative errno.
 */
int region_map(int fd, const struct region_info *info, int prot, struct region_mapping *mapping);

/**
 * region_unmap() - end a mapping
 * @mapping: from region_map(); it is cleared, and unmapping it again does nothing
 *
 * Return: 0 or a negative errno.
 */
int region_unmap(struct region_mapping *mapping);

/**
 * region_mapping_at() - where a mapping shows an offset of the area
 * @mapping: from region_map()
 * @offset: such as a backward region's anchor, or its new lowest byte
 *
 * Return: a pointer into the mapping, or just past its end; NULL if @offset is
 * outside the extent.
 */
void *region_mapping_at(const struct region_mapping *mapping, uint64_t offset);

/**
 * region_strerror() - put an error in words
 * @error: an errno from this library, of either sign
 *
 * Return: a message that the caller must not change or free.
 */
const char *region_strerror(int error);

#ifdef __cplusplus
}
#endif

#endif /* REGION_H */
