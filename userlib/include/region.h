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
 * errno itself is not meaningful afterwards. Besides the errors that a function
 * lists, any that takes a client gives -EBADF if that descriptor is not open,
 * and -ENOTTY if it is another kind of file.
 *
 * A client's reference to a region is called a *hold*. An id stands for one hold,
 * which is either read-write or read-only.
 *
 * The structs, flags and errors are those of <linux/region.h>. The library sets
 * their size fields, so a request needs only the fields that matter to it.
 */

/**
 * struct region_mapping - a region, mapped over its whole possible extent
 * @data: the region's lowest byte at the time of mapping
 * @base: the start of the mapping, which has room for redzones and growth
 * @length: the length of the mapping
 * @offset: the offset in the area of the byte at @base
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
 * Return: a close-on-exec descriptor, which the caller ends with region_close(); or a
 * negative errno.
 *
 * Errors:
 * * -ENODEV: /dev/region or /dev/region-LABEL is missing, as it is until the module is
 *   loaded.
 * * -ENOENT: Any other path is missing.
 * * -EACCES: The caller may not open it.
 * * -EMFILE, -ENFILE: No file descriptor is left.
 * * -ENOMEM: The kernel is out of memory for its bookkeeping.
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
 * @fd: the client, from region_open()
 * @request: what to allocate, and where; only the length is needed
 * @info: receives the region's id and what was granted
 *
 * Return: 0, or a negative errno.
 *
 * Errors:
 * * -ENOSPC: Fewer bytes are free than the request needs.
 * * -EADDRNOTAVAIL: Enough bytes are free, but no free run meets the constraints.
 * * -EDQUOT: The caller would go over the quota.
 * * -EADDRINUSE: The offset that was asked for overlaps another region.
 * * -EDOM: That offset is not a multiple of the unit.
 * * -EXDEV: At that offset, the region would straddle two banks, which the request forbids.
 * * -ERANGE: The offset, the bank or the window is outside the area.
 * * -EINVAL: The length is 0, a flag is unknown, or the request contradicts itself.
 * * -EOPNOTSUPP: The area lacks huge pages, or the cache mode.
 * * -EOVERFLOW: The client has as many ids as it can have.
 * * -EACCES: The client was opened read-only.
 * * -EPERM: @fd came from region_share(), and can reach only its one region.
 * * -ENODEV: The area has been removed.
 * * -ENOMEM: The kernel is out of memory for its bookkeeping.
 */
int region_alloc(int fd, const struct region_request *request, struct region_info *info);

/**
 * region_extend() - grow a region, in place, to a new length
 * @fd: the client, from region_open()
 * @id: the region, by the id that this client has for it
 * @length: the new length, no less than the present one
 * @flags: usually 0, which moves the high end unless the region grows only backward;
 *	see &enum region_resize_flags
 *
 * Every mapping of the region shows the new memory, which is zero.
 *
 * Return: 0, or a negative errno.
 *
 * Errors:
 * * -ENOENT: The client has no such id.
 * * -EACCES: The hold is read-only.
 * * -ESPIPE: That end of the region is fixed.
 * * -EADDRINUSE: Another region is in the way.
 * * -EFBIG: The region would outgrow its maximum length, window or boundary.
 * * -ERANGE: It would leave the area.
 * * -EXDEV: It would enter another bank, which @flags forbid.
 * * -EDQUOT: Its owner would go over the quota.
 * * -EINVAL: @length is less than the present length, or @flags are unknown or name both
 *   ends.
 * * -EBUSY: The region is a pool, or I/O still pins pages that were cut from it.
 * * -ENODEV: The area's card has been removed.
 */
int region_extend(int fd, uint32_t id, uint64_t length, uint32_t flags);

/**
 * region_resize() - grow or shrink a region, in place, by a number of bytes
 * @fd: the client, from region_open()
 * @id: the region, by the id that this client has for it
 * @delta: bytes to add or, if negative, to cut
 * @flags: as for region_extend()
 *
 * Cut pages are unmapped in every process.
 *
 * Return: 0, or a negative errno.
 *
 * Errors:
 * * -ENOENT: The client has no such id.
 * * -EACCES: The hold is read-only.
 * * -ESPIPE: That end of the region is fixed.
 * * -EADDRINUSE: Another region is in the way.
 * * -EFBIG: The region would outgrow its maximum length, window or boundary.
 * * -ERANGE: It would leave the area.
 * * -EXDEV: It would enter another bank, which @flags forbid.
 * * -EDQUOT: Its owner would go over the quota.
 * * -EINVAL: Nothing would be left, or @flags are unknown or name both ends.
 * * -EBUSY: The region is a pool; a device is attached, so it cannot shrink; or I/O still
 *   pins pages that were cut from it.
 * * -ENODEV: The area's card has been removed.
 */
int region_resize(int fd, uint32_t id, int64_t delta, uint32_t flags);

/**
 * region_release() - drop an id
 * @fd: the client, from region_open()
 * @id: the region, by the id that this client has for it
 *
 * The memory returns when its last id, name, mapping, dma-buf and page pin is
 * gone. To have it go with the mapping, release the id right after mapping.
 *
 * Return: 0, or a negative errno.
 *
 * Errors:
 * * -ENOENT: The client has no such id.
 * * -EPERM: @fd came from region_share(), and can reach only its one region.
 */
int region_release(int fd, uint32_t id);

/**
 * region_query() - describe a region
 * @fd: the client, from region_open()
 * @id: the region, by the id that this client has for it
 * @info: receives the description
 *
 * Return: 0, or a negative errno.
 *
 * Errors:
 * * -ENOENT: The client has no such id.
 */
int region_query(int fd, uint32_t id, struct region_info *info);

/**
 * region_file_query() - describe the region behind an open file
 * @file: a file of regionfs that is open for reading, or one from region_share()
 * @info: receives the description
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
 * @fd: the client, from region_open()
 * @id: 0 to start, and then the id last described
 * @info: receives the description of the next
 *
 * Return: 0, or a negative errno.
 *
 * Errors:
 * * -ENOENT: There is no later id.
 */
int region_next(int fd, uint32_t id, struct region_info *info);

/**
 * region_lookup() - find the client's region that contains a byte
 * @fd: the client, from region_open()
 * @offset: the byte, from the start of the area
 * @info: receives the region's description
 *
 * Return: 0, or a negative errno.
 *
 * Errors:
 * * -ENOENT: The client holds no region there.
 * * -ERANGE: @offset is past the end of the area.
 */
int region_lookup(int fd, uint64_t offset, struct region_info *info);

/**
 * region_status() - find out what any byte of the area is used for
 * @fd: the client, from region_open()
 * @offset: the byte, from the start of the area
 * @status: receives its state, where that state ends, and the region that causes it
 *
 * Return: 0, or a negative errno.
 *
 * Errors:
 * * -ERANGE: @offset is past the end of the area.
 * * -EPERM: @fd came from region_share(), and can reach only its one region.
 */
int region_status(int fd, uint64_t offset, struct region_status *status);

/**
 * region_holder() - describe one of the clients that hold a region
 * @fd: the client, from region_open()
 * @offset: any byte that the region holds
 * @index: which holder, from 0
 * @holder: receives its description
 *
 * Return: 0, or a negative errno.
 *
 * Errors:
 * * -ENOENT: No region is there, or it has no more holders.
 * * -ERANGE: @offset is past the end of the area.
 * * -EPERM: @fd came from region_share(), and can reach only its one region.
 */
int region_holder(int fd, uint64_t offset, uint32_t index, struct region_holder *holder);

/**
 * region_area_query() - describe the area
 * @fd: the client, from region_open()
 * @info: receives its unit, size, free space, features and refusals
 *
 * Return: 0, or -EBADF or -ENOTTY if @fd is not a client.
 */
int region_area_query(int fd, struct region_area_info *info);

/**
 * region_order_get() - read the order in which banks are searched
 * @fd: the client, from region_open()
 * @banks: receives the bank numbers
 * @count: the number of banks, as region_area_query() gives it
 *
 * Return: 0, or a negative errno.
 *
 * Errors:
 * * -EINVAL: @count is not the number of banks.
 * * -EPERM: @fd came from region_share(), and can reach only its one region.
 * * -ENOMEM: The kernel is out of memory for its bookkeeping.
 */
int region_order_get(int fd, uint32_t *banks, uint32_t count);

/**
 * region_order_set() - set the order in which banks are searched
 * @fd: the client, from region_open()
 * @banks: each bank number, once
 * @count: the number of banks
 *
 * Return: 0, or a negative errno.
 *
 * Errors:
 * * -EPERM: The caller lacks CAP_SYS_ADMIN, or @fd came from region_share().
 * * -EACCES: The client was opened read-only.
 * * -EINVAL: @banks does not name every bank once.
 * * -ENOMEM: The kernel is out of memory for its bookkeeping.
 */
int region_order_set(int fd, const uint32_t *banks, uint32_t count);

/**
 * region_share() - make a descriptor that gives another process one region
 * @fd: the client, from region_open()
 * @id: the region, by the id that this client has for it
 * @flags: 0 or REGION_HOLD_READ_ONLY
 *
 * The descriptor is a client that holds the region as REGION_ID_SHARED, and can
 * reach nothing else. Its receiver needs no access to the device node.
 *
 * Return: a close-on-exec descriptor, which the caller closes; or a negative errno.
 *
 * Errors:
 * * -ENOENT: The client has no such id.
 * * -EACCES: The hold is read-only, and @flags ask for more.
 * * -EINVAL: A flag is unknown.
 * * -EOVERFLOW: The region has as many ids as it can have.
 * * -EMFILE, -ENFILE: No file descriptor is left.
 * * -ENOMEM: The kernel is out of memory for its bookkeeping.
 */
int region_share(int fd, uint32_t id, uint32_t flags);

/**
 * region_export() - wrap a region's present length in a dma-buf
 * @fd: the client, from region_open()
 * @id: the region, held read-write
 *
 * A pool's region starts with its control area, which a device would destroy:
 * use region_pool_export().
 *
 * Return: a close-on-exec descriptor, which the caller closes; or a negative errno.
 *
 * Errors:
 * * -ENOENT: The client has no such id.
 * * -EACCES: The hold is read-only.
 * * -EOPNOTSUPP: The kernel was built without dma-buf.
 * * -EOVERFLOW: The length does not fit a 32-bit kernel.
 * * -EMFILE, -ENFILE: No file descriptor is left.
 * * -ENOMEM: The kernel is out of memory for its bookkeeping.
 */
int region_export(int fd, uint32_t id);

/**
 * region_export_range() - wrap some pages of a region in a dma-buf
 * @fd: the client, from region_open()
 * @id: the region, held read-write
 * @offset: the first byte, counted from the start of the area
 * @length: the number of bytes
 *
 * Return: a close-on-exec descriptor, which the caller closes; or a negative errno.
 *
 * Errors:
 * * -EDOM: The range is not made of whole pages.
 * * -ERANGE: It leaves the region.
 * * -EINVAL: It is empty.
 * * -ENOENT: The client has no such id.
 * * -EACCES: The hold is read-only.
 * * -EOPNOTSUPP: The kernel was built without dma-buf.
 * * -EOVERFLOW: The length does not fit a 32-bit kernel.
 * * -EMFILE, -ENFILE: No file descriptor is left.
 * * -ENOMEM: The kernel is out of memory for its bookkeeping.
 */
int region_export_range(int fd, uint32_t id, uint64_t offset, uint64_t length);

/**
 * region_import_dmabuf() - take a hold on the region behind a dma-buf
 * @fd: a client of the same area
 * @dmabuf: from region_export() or the area's dma-heap node; it stays open
 * @info: receives the new id. The hold is read-only if the dma-buf is.
 *
 * Return: 0, or a negative errno.
 *
 * Errors:
 * * -EINVAL: @dmabuf is not a dma-buf of this area.
 * * -EBADF: It is not open.
 * * -ERANGE: It covers only a range of its region.
 * * -EPERM: The region can grow and is another user's, or @fd came from region_share().
 * * -EOPNOTSUPP: The kernel was built without dma-buf.
 * * -EOVERFLOW: The client or the region has as many ids as it can have.
 * * -ENOMEM: The kernel is out of memory for its bookkeeping.
 */
int region_import_dmabuf(int fd, int dmabuf, struct region_info *info);

/**
 * region_dma_map() - map a region for a device, and get the address that it needs
 * @fd: the client, from region_open()
 * @id: the region, held read-write
 * @device: such as "pci/0000:03:00.0" or "platform/a0000000.dma"; NULL for the
 *	area's own device
 * @address: receives the address at which the device sees the region's lowest byte
 *
 * The address allows for the device's IOMMU and for the dma-ranges of its bus.
 * Until the descriptor is closed, the region stays and cannot shrink, and
 * region_sync() acts for this device. Stop the device before closing it.
 *
 * Return: a close-on-exec descriptor, which the caller closes; or a negative errno.
 *
 * Errors:
 * * -ENOENT: The client has no such id.
 * * -EACCES: The hold is read-only.
 * * -EPERM: The caller lacks CAP_SYS_RAWIO. For the area's own device, show_address=1 will
 *   do.
 * * -ENODEV: The device is absent, or has no driver.
 * * -EBUSY: VFIO has the device.
 * * -EREMOTE: The device cannot reach the region in place, as one range.
 * * -EOPNOTSUPP: The region's cache mode does not suit the device. On ARM, for example, RAM
 *   that is not cached cannot be mapped for a coherent device.
 * * -EINVAL: @device is too long.
 * * -EMFILE, -ENFILE: No file descriptor is left.
 * * -ENOMEM: The kernel is out of memory for its bookkeeping.
 */
int region_dma_map(int fd, uint32_t id, const char *device, uint64_t *address);

/**
 * region_address() - get the physical address of a region's lowest byte
 * @fd: the client, from region_open()
 * @id: the region, by the id that this client has for it
 * @address: receives the physical address
 *
 * Return: 0, or a negative errno.
 *
 * Errors:
 * * -ENOENT: The client has no such id.
 * * -EOPNOTSUPP: The area is not contiguous, as with backing=vmalloc.
 * * -EPERM: The caller lacks CAP_SYS_RAWIO, and the area was not given show_address=1.
 */
int region_address(int fd, uint32_t id, uint64_t *address);

/**
 * region_sync() - pass a range between the CPU's caches and a device
 * @fd: the client, from region_open()
 * @id: the region, held read-write
 * @offset: the first byte, from the start of the area: the region's offset, plus
 *	the place in the region
 * @length: the number of bytes
 * @flags: REGION_SYNC_FOR_DEVICE before a transfer or REGION_SYNC_FOR_CPU after it,
 *	with the way that the data goes: REGION_SYNC_TO_DEVICE, REGION_SYNC_FROM_DEVICE
 *	or both
 *
 * A device that does not snoop the CPU's caches needs both calls for each transfer.
 * Where it does snoop, or the region is not cached, they cost little.
 *
 * Return: 0, or a negative errno.
 *
 * Errors:
 * * -ENOENT: The client has no such id.
 * * -EACCES: The hold is read-only.
 * * -ERANGE: The range leaves the region.
 * * -EINVAL: @length is 0, or @flags lack a direction, or do not have exactly one of
 *   REGION_SYNC_FOR_DEVICE and REGION_SYNC_FOR_CPU.
 * * -EOPNOTSUPP: The area's device cannot reach the memory, and region_dma_map() has not
 *   mapped the region for another device.
 * * -ENODEV: The area's device has been unbound.
 * * -ENOMEM: The kernel is out of memory for its bookkeeping.
 */
int region_sync(int fd, uint32_t id, uint64_t offset, uint64_t length, uint32_t flags);

/**
 * region_link() - name a region, so that it outlives its holders
 * @fd: the client, from region_open()
 * @id: the region, which the caller owns
 * @name: 1 to 63 characters of ``A-Za-z0-9._-``
 * @mode: permission bits, within 0666; the umask does not apply
 *
 * Return: 0, or a negative errno.
 *
 * Errors:
 * * -ENOENT: The client has no such id.
 * * -EEXIST: The name is taken, or the region has one already.
 * * -EINVAL: @name is not 1 to 63 characters of ``A-Za-z0-9._-``, or @mode has other bits.
 * * -EPERM: The caller neither owns the region nor has CAP_SYS_ADMIN, or @fd came from
 *   region_share().
 * * -EACCES: The hold is read-only.
 * * -EOVERFLOW: The area has as many names as it can have.
 * * -ENODEV: The area has been removed.
 * * -ENOMEM: The kernel is out of memory for its bookkeeping.
 */
int region_link(int fd, uint32_t id, const char *name, uint32_t mode);

/**
 * region_acquire() - take a hold on a named region
 * @fd: the client, from region_open()
 * @name: its name
 * @flags: 0 or REGION_HOLD_READ_ONLY
 * @info: receives the new id and the region's description
 *
 * Return: 0, or a negative errno.
 *
 * Errors:
 * * -ENOENT: There is no such name.
 * * -EACCES: The name's mode denies access, or a client that was opened read-only asks to
 *   write.
 * * -EINVAL: @name is not 1 to 63 characters of ``A-Za-z0-9._-``, or a flag is unknown.
 * * -EOVERFLOW: The client or the region has as many ids as it can have.
 * * -EPERM: @fd came from region_share(), and can reach only its one region.
 * * -ENOMEM: The kernel is out of memory for its bookkeeping.
 */
int region_acquire(int fd, const char *name, uint32_t flags, struct region_info *info);

/**
 * region_unlink() - remove a name
 * @fd: the client, from region_open()
 * @name: the name; its region lives on while anything else holds it
 *
 * Return: 0, or a negative errno.
 *
 * Errors:
 * * -ENOENT: There is no such name.
 * * -EPERM: The caller neither owns the region nor has CAP_SYS_ADMIN, or @fd came from
 *   region_share().
 * * -EACCES: The client was opened read-only.
 * * -EINVAL: @name is not 1 to 63 characters of ``A-Za-z0-9._-``.
 */
int region_unlink(int fd, const char *name);

/**
 * region_map() - map a region over its whole possible extent
 * @fd: the client, from region_open()
 * @info: the region, as this client described it
 * @prot: PROT_READ, PROT_WRITE and PROT_EXEC, as for mmap()
 * @mapping: receives the mapping, which the caller ends with region_unmap()
 *
 * Pointers stay valid however the region grows. Touching a byte outside its
 * present length raises SIGBUS. The mapping is shared, across fork() too, and
 * holds the region even after the id is released or the client is closed.
 *
 * A region with no maximum length may have an extent as large as the area; give
 * it one where address space is short.
 *
 * mprotect(), a partial munmap() and fork() work as on any shared memory. O_DIRECT,
 * debuggers and process-shared mutexes work if the mapping can be pinned; see
 * REGION_FEATURE_PINNING. If it cannot, glibc aborts the process when such a mutex
 * is first contended. The mapping differs from ordinary memory in these ways:
 *
 * - MAP_PRIVATE gives EINVAL, except on a file of regionfs.
 * - MADV_DONTNEED drops the page tables, and keeps the contents.
 * - mremap() can move or shorten it. Lengthening gives EFAULT.
 * - Give mlock() only the present length. Beyond that it gives ENOMEM, or extends a
 *   region that grows on touch. Regions are never swapped, so locking only saves the
 *   first faults.
 * - Its pages count in the RSS, if they can be pinned. So the OOM killer picks the
 *   users of large regions first, and gains nothing, since their pages go back to the
 *   area. Lower their /proc/PID/oom_score_adj.
 * - Core dumps omit it, unless you write 0x3b to /proc/PID/coredump_filter. The dump
 *   then touches the whole extent, which extends a region that grows on touch. A mapping
 *   that cannot be pinned is never dumped.
 *
 * Return: 0, or a negative errno.
 *
 * Errors:
 * * -ENOENT: The client has no such id.
 * * -EACCES: @prot has PROT_WRITE, and the hold is read-only.
 * * -ENOMEM: The process has no room for the whole extent.
 * * -EOVERFLOW: A 32-bit program cannot name the region's file offset.
 * * -EPERM: @prot has PROT_EXEC, and /dev is mounted with noexec.
 */
int region_map(int fd, const struct region_info *info, int prot, struct region_mapping *mapping);

/**
 * region_unmap() - end a mapping
 * @mapping: from region_map(); it is cleared, and unmapping it again does nothing
 *
 * Return: 0, or -EINVAL if @mapping was not filled in by region_map().
 */
int region_unmap(struct region_mapping *mapping);

/**
 * region_mapping_at() - turn an offset in the area into a pointer
 * @mapping: from region_map()
 * @offset: bytes from the start of the area, such as a backward region's anchor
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
