/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * region_udmabuf: the interface of u-dma-buf 5, on regions. It is a module of
 * its own, and knows of region.ko only what <linux/region.h> says.
 */
#ifndef REGION_UDMABUF_H
#define REGION_UDMABUF_H

#include <linux/device.h>
#include <linux/fs.h>
#include <linux/mutex.h>
#include <linux/region.h>

/* The name of the class and of the driver, and the versions whose interface this is. */
#define UDMABUF_NAME		"u-dma-buf"
#define UDMABUF_VERSION		"5.5.0"
#define UDMABUF_IOCTL_VERSION	2

#define UDMABUF_MINORS		256

/* A sync_mode is one of the first four, for files with O_SYNC, and perhaps the last. */
enum udmabuf_mode {
	UDMABUF_CACHED,
	UDMABUF_UNCACHED,
	UDMABUF_WRITECOMBINE,
	UDMABUF_DMA_COHERENT,
	UDMABUF_ALWAYS,
	UDMABUF_MAX_MODE = UDMABUF_ALWAYS | UDMABUF_DMA_COHERENT,
};

enum udmabuf_direction { UDMABUF_BOTH_WAYS, UDMABUF_TO_DEVICE, UDMABUF_FROM_DEVICE };

/* Of these, only the first changes anything here: no mapping is cached. */
enum udmabuf_quirk { UDMABUF_QUIRK_OFF = 1, UDMABUF_QUIRK_ON, UDMABUF_QUIRK_AUTO, UDMABUF_QUIRK_PAGE };

/**
 * struct udmabuf_range - what to sync; it is checked when it is used
 * @offset: the first byte, from the start of the buffer
 * @size: the number of bytes
 * @direction: &enum udmabuf_direction
 */
struct udmabuf_range {
	u64 offset;
	u64 size;
	u32 direction;
};

/**
 * struct udmabuf_config - a buffer, as the parameters or the device tree describe it
 * @name: that of its node
 * @minor: its minor number, or -1 for any
 * @size: in bytes; need not be whole pages
 * @area: the area to take it from, or NULL to choose
 * @hardware: the device that does its DMA
 * @quirk: &enum udmabuf_quirk
 * @mode: its first sync_mode
 * @range: its first range
 */
struct udmabuf_config {
	char name[REGION_NAME_SIZE];
	int minor;
	u64 size;
	const char *area;
	struct device *hardware;
	u32 quirk;
	u32 mode;
	struct udmabuf_range range;
};

/**
 * struct udmabuf - one buffer
 * @dev: its node. Each open file has a reference, and the last frees the buffer.
 * @client: holds its region
 * @id: that region
 * @memory: that region's memory
 * @name: that region's name
 * @size: in bytes
 * @address: where the hardware sees it
 * @mask_bits: how many address bits the hardware has
 * @coherent: the hardware snoops the caches
 * @quirk: &enum udmabuf_quirk
 * @gone: its platform device has been unbound; needs no lock
 * @mode: its sync_mode; needs no lock
 * @copy_lock: held through a read or a write, each of which could discard
 *	the other's stores from the caches. User memory is touched under it.
 * @lock: protects the fields below
 * @range: what a sync acts on unless it names a range of its own
 * @device_owns: the last sync was for the device
 *
 * The fields above @gone are constant.
 */
struct udmabuf {
	struct device dev;
	struct region_client *client;
	u32 id;
	struct region_attachment memory;
	char name[REGION_NAME_SIZE];
	u64 size;
	dma_addr_t address;
	u32 mask_bits;
	bool coherent;
	u32 quirk;
	bool gone;
	u32 mode;
	struct mutex copy_lock;	/* see above */
	struct mutex lock;	/* see above */
	struct udmabuf_range range;
	bool device_owns;
};

/* cache.c */
u32 udmabuf_map_flags(const struct udmabuf *buffer, unsigned int file_flags);
int udmabuf_evict(struct udmabuf *buffer, u64 offset, u64 size);
int udmabuf_sync(struct udmabuf *buffer, const struct udmabuf_range *range, bool for_device);
int udmabuf_sync_command(struct udmabuf *buffer, u64 command, bool for_device);

/* memory.c */
int udmabuf_memory_get(struct udmabuf *buffer, struct device *dev,
		       const struct udmabuf_config *config);
void udmabuf_memory_put(struct udmabuf *buffer);

/* sysfs.c */
extern const struct attribute_group *udmabuf_groups[];

/* ioctl.c */
long udmabuf_ioctl(struct file *file, unsigned int command, unsigned long arg);

/* node.c */
int udmabuf_add(struct device *dev, const struct udmabuf_config *config);
int udmabuf_nodes_init(void);
int udmabuf_nodes_enable(void);
void udmabuf_nodes_exit(void);

#endif /* REGION_UDMABUF_H */
