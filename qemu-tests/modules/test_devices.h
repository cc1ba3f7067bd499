/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/*
 * The ioctls of the test modules that act as drivers. Each module NAME
 * has the node /dev/NAME.
 */
#ifndef REGION_TEST_DEVICES_H
#define REGION_TEST_DEVICES_H

#include <linux/ioctl.h>
#include <linux/types.h>

/*
 * importer: each open file imports one dma-buf, and lets go of it when closed.
 * mmap() is passed on to the dma-buf.
 */
#define IMPORTER_MAX_SEGMENTS	1024

struct importer_table {
	__aligned_u64 count;
	struct {
		__aligned_u64 address;
		__aligned_u64 length;
	} segments[IMPORTER_MAX_SEGMENTS];
};

#define IMPORTER_GET		_IO('T', 0xa0)	/* the dma-buf's descriptor */
#define IMPORTER_ATTACH		_IO('T', 0xa1)	/* the longest segment to take */
#define IMPORTER_MAP		_IO('T', 0xa2)	/* takes a struct importer_table */
#define IMPORTER_VMAP		_IO('T', 0xa3)
#define IMPORTER_INVERT		_IO('T', 0xa4)	/* every bit, through the vmap */
#define IMPORTER_ADDRESS_BITS	_IO('T', 0xa5)	/* before attaching; the default is 64 */
#define IMPORTER_TRY_VMAP	_IO('T', 0xa6)	/* and unmap; unlike the above, may fail in silence */

/* QEMU's edu device, and the registers of its DMA engine. */
#define EDU_VENDOR	0x1234
#define EDU_DEVICE	0x11e8
#define EDU_SOURCE	0x80
#define EDU_TARGET	0x88
#define EDU_COUNT	0x90
#define EDU_COMMAND	0x98
#define EDU_RUN		0x1
#define EDU_TO_RAM	0x2
/* Where the DMA engine finds the device's own memory. */
#define EDU_BUFFER	0x40000

/* edu_dma: copies through the memory of QEMU's edu device. */
#define EDU_ADDRESS_LIMIT	(1ULL << 28)
#define EDU_MAX_COPY		2048

/* @from and @to are offsets in the dma-buf @fd or, if that is -1, bus addresses. */
struct edu_copy {
	__aligned_u64 from;
	__aligned_u64 to;
	__u32 length;
	__s32 fd;
};

#define EDU_COPY		_IO('T', 0xb0)

enum mapping_type { TYPE_CACHED, TYPE_WRITECOMBINE, TYPE_UNCACHED };

/* page_walk: reads the caller's page table. @size is 0 if nothing is mapped. */
struct page_walk {
	__aligned_u64 address;
	__aligned_u64 physical;
	__u32 size;
	__u32 type;
};

#define PAGE_WALK		_IO('T', 0xc0)

/*
 * kernel_view: gives the @type of the kernel's mapping at @offset, and the @word there.
 * It also copies @copy_length bytes from there to @copy.
 */
struct kernel_view {
	__aligned_u64 offset;
	__aligned_u64 copy;
	__aligned_u64 copy_length;
	__s32 fd;
	__u32 type;
	__u32 word;
	char area[44];
};

#define VIEW_VMAP		_IO('T', 0xd0)	/* of the dma-buf @fd */
#define VIEW_ATTACHMENT		_IO('T', 0xd1)	/* of the region behind it, which is in @area */
#define VIEW_LINEAR		_IO('T', 0xd2)	/* of all RAM; @offset is a physical address */

#endif /* REGION_TEST_DEVICES_H */
