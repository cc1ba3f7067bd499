// SPDX-License-Identifier: MIT
#include <err.h>
#include <fcntl.h>
#include <linux/dma-heap.h>
#include <stdio.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include <region.h>

#include "contenders.h"
#include "guest.h"

#define READ_WRITE	(PROT_READ | PROT_WRITE)
#define DRIVER		"/sys/bus/platform/drivers/region/"
#define LABEL		"bench"

static int device, standing_device, our_heap, their_heap;
static struct region_info standing_region;
static size_t page_size;

static int open_node(const char *path)
{
	return check(open(path, O_RDWR), path);
}

void area_create(const char *settings, size_t standing)
{
	char text[128];

	snprintf(text, sizeof(text), LABEL " %s", settings);
	put_text(DRIVER "new_area", text);
	page_size = sysconf(_SC_PAGESIZE);
	device = open_node("/dev/region-" LABEL);
	standing_device = open_node("/dev/region-" LABEL);
	our_heap = open_node("/dev/dma_heap/region-" LABEL);
	their_heap = open_node("/dev/dma_heap/system");
	if (standing)
		check(region_alloc(standing_device, &(struct region_request){ .length = standing },
				   &standing_region), "allocate");
	/* Let the worker clear the new area. */
	sleep(1);
}

void area_remove(void)
{
	close(device);
	close(standing_device);
	close(our_heap);
	close(their_heap);
	put_text(DRIVER "delete_area", LABEL);
	/* The memory goes back to the kernel from a worker. */
	sleep(1);
}

static void map_handle(struct buffer *buffer, int flags)
{
	buffer->data = mmap(NULL, buffer->size, READ_WRITE, MAP_SHARED | flags, buffer->handle, 0);
	if (buffer->data == MAP_FAILED)
		err(1, "mmap");
}

static void ours_get_with(struct buffer *buffer, unsigned int flags)
{
	struct region_request request = { .length = buffer->size, .flags = flags };
	struct region_mapping map;
	struct region_info info;

	check(region_alloc(device, &request, &info), "allocate");
	check(region_map(device, &info, READ_WRITE, &map), "map");
	buffer->handle = (int)info.id;
	buffer->data = map.data;
}

static void ours_get(struct buffer *buffer)
{
	ours_get_with(buffer, 0);
}

static void ours_huge_get(struct buffer *buffer)
{
	ours_get_with(buffer, REGION_ALLOC_HUGE);
}

static void ours_put(int handle)
{
	check(region_release(device, handle), "release");
}

/*
 * For scale, what no allocator behind two ioctls could save: a region that is
 * there already is mapped, between two calls that the module refuses at sight.
 */
static void empty_put(int handle)
{
	if (ioctl(device, _IO(REGION_IOC_TYPE, 0xff)) != -1 || errno != ENOTTY)
		errx(1, "an unknown ioctl was not refused");
}

static void standing_get(struct buffer *buffer)
{
	struct region_mapping map;

	empty_put(0);
	check(region_map(standing_device, &standing_region, READ_WRITE, &map), "map");
	buffer->data = map.data;
}

static void heap_get(struct buffer *buffer, int heap)
{
	struct dma_heap_allocation_data data = { .len = buffer->size, .fd_flags = O_RDWR };

	check(ioctl(heap, DMA_HEAP_IOCTL_ALLOC, &data), "dma-heap");
	buffer->handle = (int)data.fd;
	map_handle(buffer, 0);
}

static void our_heap_get(struct buffer *buffer)
{
	heap_get(buffer, our_heap);
}

static void their_heap_get(struct buffer *buffer)
{
	heap_get(buffer, their_heap);
}

/* MAP_POPULATE spares these files a fault for each page. */
static void memfd_get_with(struct buffer *buffer, unsigned int flags)
{
	buffer->handle = check(memfd_create("bench", flags), "memfd");
	check(ftruncate(buffer->handle, (off_t)buffer->size), "ftruncate");
	map_handle(buffer, MAP_POPULATE);
}

static void memfd_get(struct buffer *buffer)
{
	memfd_get_with(buffer, 0);
}

static void hugetlbfs_get(struct buffer *buffer)
{
	memfd_get_with(buffer, MFD_HUGETLB);
}

static void file_put(int handle)
{
	close(handle);
}

const struct contender ours = { "region", ours_get, ours_put };
const struct contender ours_huge = { "region", ours_huge_get, ours_put };
const struct contender heap_node = { "region's heap node", our_heap_get, file_put };
const struct contender mapping_alone = { "(mapping alone)", standing_get, empty_put };
const struct contender system_heap = { "system dma-heap", their_heap_get, file_put };
const struct contender memfd = { "memfd", memfd_get, file_put };
const struct contender hugetlbfs = { "hugetlbfs", hugetlbfs_get, file_put };

struct buffer buffer_get(const struct contender *contender, size_t size)
{
	struct buffer buffer = { .size = size };
	const size_t step = page_size;

	contender->get(&buffer);
	for (char *page = buffer.data, *end = page + size; page < end; page += step)
		__atomic_store_n(page, 1, __ATOMIC_RELAXED);
	return buffer;
}

void buffer_put(const struct contender *contender, struct buffer buffer)
{
	check(munmap(buffer.data, buffer.size), "munmap");
	contender->put(buffer.handle);
}
