/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/* How the guest tests steer pool_driver.ko.  Each open file is one member. */
#ifndef POOL_DRIVER_H
#define POOL_DRIVER_H

#include <linux/ioctl.h>
#include <linux/types.h>

#define POOL_DRIVER_NAME	"pool_driver"
#define POOL_DRIVER_PATTERN	0xa7

struct pool_driver_join {
	char area[64];
	__s32 shared_fd;
};

struct pool_driver_report {
	__u32 interrupts;
	__u32 gets;
	__u32 frames;
	/* Gets and puts that failed, other than for an empty pool. */
	__u32 refusals;
	/* Addresses returned that were not those of the pool's buffers. */
	__u32 strays;
};

#define POOL_DRIVER_JOIN	_IOW('p', 0, struct pool_driver_join)
/* From now on, get, fill, hand over and put buffers in a timer interrupt. */
#define POOL_DRIVER_CHURN	_IO('p', 1)
#define POOL_DRIVER_REPORT	_IOR('p', 2, struct pool_driver_report)
/* Wait for a buffer, fill it with the pattern and offer it. */
#define POOL_DRIVER_SEND	_IOR('p', 3, __u64)
/* Return at once; a timer interrupt adopts the token later, and puts the buffer. */
#define POOL_DRIVER_RECEIVE	_IOW('p', 4, __u64)
/* From now on, publish a frame in each timer interrupt.  It starts with its sequence. */
#define POOL_DRIVER_PUBLISH	_IO('p', 5)
/* Copy all of the pool's buffers to the argument, in one piece. */
#define POOL_DRIVER_COPY	_IO('p', 6)

#endif /* POOL_DRIVER_H */
