// SPDX-License-Identifier: MIT
/*
 * The errors of <linux/region.h>, in words.
 */
#include <errno.h>
#include <limits.h>
#include <string.h>

#include <region.h>

static const struct {
	int error;
	const char *message;
} messages[] = {
	{ ENOSPC, "Not enough memory is free (a pool also needs a page or more for its control area)" },
	{ EADDRNOTAVAIL, "Enough memory is free, but no free run fits the request's length and placement" },
	{ EDQUOT, "The owner's quota would be exceeded; root can raise it in sysfs" },
	{ ENOMEM, "A heap's area has no room that large, or system memory or address space ran out" },
	{ EADDRINUSE, "The range overlaps another region" },
	{ ERANGE, "The range, window or bank is outside the area or the region" },
	{ ESPIPE, "That end of the region is fixed; the mode at allocation says which ends move" },
	{ EFBIG, "The region would outgrow its maximum length, window or boundary" },
	{ EXDEV, "The region would straddle a bank boundary" },
	{ EDOM, "The offset is not a multiple of the unit, or the range to export is not whole pages" },
	{ EBUSY, "A device, a pool or I/O in flight is using the memory" },
	{ ENOENT, "No such region, name or device node" },
	{ EEXIST, "The name is taken, or the region already has one" },
	{ EACCES, "Access is read-only or denied" },
	{ EPERM, "The caller lacks the privilege, has only a shared file, or is the wrong kind of pool member" },
	{ EOVERFLOW, "A fixed limit on ids, holders, names, or a pool's members or size would be exceeded" },
	{ EOPNOTSUPP, "This area, pool or kernel lacks the feature" },
	{ ENODEV, "No such area or device: the area is unbound or was never made, its card is gone, the region module is not loaded, or the device named is absent or has no driver" },
	{ EREMOTE, "The device cannot reach the memory in place, as one range; use a contiguous area within its reach, or an IOMMU" },
	{ EINTR, "Interrupted by a signal" },
	{ EINVAL, "The request is malformed or contradicts itself" },
	{ E2BIG, "The request needs a newer region module" },
	{ EFAULT, "A pointer is bad" },
	{ ENOTTY, "The file is not a region client, or the module is too old" },
	{ EAGAIN, "The pool is empty, or has no frame for this reader" },
	{ ETIMEDOUT, "The pool stayed empty, or had no frame for this reader, for the whole wait" },
	{ ENOBUFS, "The pool has too few buffers for that reader's depth and hold, or the reader already holds all the frames that it may" },
	{ ENXIO, "The address is not that of one of the pool's buffers" },
	{ EALREADY, "The buffer is already free, or is not the caller's" },
	{ ESTALE, "The token is no longer valid: its buffer was adopted, put or reclaimed" },
	{ EPROTO, "The memory is not a pool, or its version is unknown" },
	{ EUCLEAN, "The pool's control area is corrupt; make a new pool" },
};

const char *region_strerror(int error)
{
	size_t i;

	if (error < 0 && error != INT_MIN)
		error = -error;
	for (i = 0; i < sizeof(messages) / sizeof(*messages); i++)
		if (messages[i].error == error)
			return messages[i].message;
	return strerror(error);
}
