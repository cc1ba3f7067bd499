/* SPDX-License-Identifier: MIT */
/*
 * A program's view of u-dma-buf. The commands are given as the numbers that
 * existing binaries have, and nothing is shared with the module under test.
 */
#ifndef REGION_TEST_UDMABUF_H
#define REGION_TEST_UDMABUF_H

#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/ioctl.h>

#include "board.h"

#define MODULE		"region_udmabuf"
#define BUFFER_DRIVER	"/sys/bus/platform/drivers/u-dma-buf/"

/* For the device, the third word is its address; for a sync, the offset. */
struct words {
	uint64_t flags, size, third;
};

struct export {
	uint64_t flags, size, offset, address;
	int fd;
};

#define GET_DRIVER	0x80185501
#define GET_SIZE	0x80085502
#define GET_ADDRESS	0x80085503
#define GET_OWNER	0x80045504
#define FOR_CPU		0x40085505
#define FOR_DEVICE	0x40085506
#define GET_DEVICE	0x80185507
#define GET_SYNC	0x80185508
#define SET_SYNC	0x40185509
#define EXPORT		(0xc000550a | sizeof(struct export) << 16)

static inline const char *attribute_path(const char *name, const char *file)
{
	static char path[160];

	snprintf(path, sizeof(path), "/sys/class/u-dma-buf/%s/%s", name, file);
	return path;
}

static inline uint64_t get(const char *name, const char *file)
{
	return strtoull(read_text(attribute_path(name, file)), NULL, 0);
}

static inline int set(const char *name, const char *file, const char *text)
{
	return write_text(attribute_path(name, file), text);
}

static inline int node_open(const char *name, int flags)
{
	char path[80];
	int fd;

	snprintf(path, sizeof(path), "/dev/%s", name);
	fd = open(path, flags);
	ASSERT_GE(fd, 0);
	return fd;
}

/* Map the first @length bytes, through a file that is closed again. */
static inline char *node_map(const char *name, int flags, size_t length)
{
	int fd = node_open(name, O_RDWR | flags);
	char *data = dma_buf_map(fd, length);

	close(fd);
	return data;
}

static inline uint64_t physical_at(const void *address)
{
	ASSERT_EQ(signal_of_read(address), 0);
	return page_walk(address).physical;
}

#endif /* REGION_TEST_UDMABUF_H */
