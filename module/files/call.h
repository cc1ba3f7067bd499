/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef REGION_CALL_H
#define REGION_CALL_H

#include <linux/build_bug.h>
#include <linux/stddef.h>

#include "files.h"

#define REGION_ARGS_SIZE	512

/* The argument struct is copied back if the handler succeeds. */
#define REGION_CALL_REPLIES	BIT(0)
/* The call works on a shared file too. */
#define REGION_CALL_SHARED	BIT(1)
/* The call is refused on a device node that was opened read-only. */
#define REGION_CALL_WRITES	BIT(2)

/**
 * struct region_call - one ioctl
 * @handler: takes the file's private data, and the argument struct at the size
 *	that we know. Returns the ioctl's result.
 * @size: that size
 * @min_size: the struct's size when the call was first released
 * @flags: REGION_CALL_* bits
 */
struct region_call {
	long (*handler)(void *private, void *args);
	u16 size;
	u16 min_size;
	u32 flags;
};

/* An entry in a table of calls. @last ended struct @type in its first release. */
#define REGION_CALL(command, function, type, last, call_flags)				\
	[_IOC_NR(command)] = {								\
		.handler = (function),							\
		.size = sizeof(type) + BUILD_BUG_ON_ZERO(sizeof(type) > REGION_ARGS_SIZE), \
		.min_size = offsetofend(type, last),					\
		.flags = (call_flags),							\
	}

const struct region_call *region_call_find(const struct region_call *calls, size_t count,
					   unsigned int command);
long region_call_run(const struct region_call *call, void *private, unsigned long arg);

int region_args_read(void *args, size_t size, size_t min_size, const void __user *user);
int region_reply_handle(struct region_handle *handle, u64 pointer);
long region_reply_file(struct file *file);
long region_reply_dmabuf(struct dma_buf *dmabuf);

/* pool_ioctl.c: the pool call on a client that @command names, or NULL. */
const struct region_call *region_pool_call_find(unsigned int command);

#endif /* REGION_CALL_H */
