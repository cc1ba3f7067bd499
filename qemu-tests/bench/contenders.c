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
#define ALIGNED_HINT	(1UL << 40)

static int device, our_heap;

/* Open @path the first time, and keep it in *@fd. */
static int node(int *fd, const char *path)
{
	if (!*fd)
		*fd = check(open(path, O_RDWR), path);
	return *fd;
}

void area_create(const char *settings)
{
	char text[128];

	snprintf(text, sizeof(text), LABEL " %s", settings);
	put_text(DRIVER "new_area", text);
	node(&device, "/dev/region-" LABEL);
	node(&our_heap, "/dev/dma_heap/region-" LABEL);
	/* Let the worker clear the new area. */
	sleep(1);
}

void area_remove(void)
{
	close(device);
	close(our_heap);
	device = 0;
	our_heap = 0;
	put_text(DRIVER "delete_area", LABEL);
	/* The memory goes back to the kernel from a worker. */
	sleep(1);
}

double area_allocation_cost(size_t size)
{
	struct region_info info;
	double cost = -now();

	check(region_alloc(device, &(struct region_request){ .length = size }, &info), "allocate");
	cost += now();
	check(region_release(device, info.id), "release");
	return cost;
}

/* If @buffer has an address already, that is a hint. */
static void map_file(struct buffer *buffer, int fd, int flags)
{
	buffer->data = mmap(buffer->data, buffer->size, READ_WRITE, MAP_SHARED | flags, fd, 0);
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

static void heap_get(struct buffer *buffer, int heap)
{
	struct dma_heap_allocation_data data = { .len = buffer->size, .fd_flags = O_RDWR };

	check(ioctl(heap, DMA_HEAP_IOCTL_ALLOC, &data), "dma-heap");
	buffer->handle = (int)data.fd;
	map_file(buffer, buffer->handle, 0);
}

static void our_heap_get(struct buffer *buffer)
{
	heap_get(buffer, our_heap);
}

/* Linux 6.12 aligns a dma-buf's mapping for huge pages. On later kernels a program has to. */
static void our_heap_aligned_get(struct buffer *buffer)
{
	buffer->data = (char *)ALIGNED_HINT;
	heap_get(buffer, our_heap);
}

static void their_heap_get(struct buffer *buffer)
{
	static int fd;

	heap_get(buffer, node(&fd, "/dev/dma_heap/system"));
}

/* MAP_POPULATE spares these files a fault for each page. */
static void memfd_get_with(struct buffer *buffer, unsigned int flags)
{
	buffer->handle = check(memfd_create("bench", flags), "memfd");
	check(ftruncate(buffer->handle, (off_t)buffer->size), "ftruncate");
	map_file(buffer, buffer->handle, MAP_POPULATE);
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

static void carveout_get(struct buffer *buffer)
{
	static int fd;

	map_file(buffer, node(&fd, "/dev/bench_carveout"), 0);
}

static void carveout_dirty_get(struct buffer *buffer)
{
	static int fd;

	map_file(buffer, node(&fd, "/dev/bench_carveout_dirty"), 0);
}

static void coherent_get(struct buffer *buffer)
{
	static int fd;

	map_file(buffer, node(&fd, "/dev/bench_coherent"), 0);
}

static void cma_get(struct buffer *buffer)
{
	static int fd;

	map_file(buffer, node(&fd, "/dev/bench_cma"), 0);
}

const struct contender ours = { "region", ours_get, ours_put };
const struct contender ours_huge = { "region", ours_huge_get, ours_put };
const struct contender heap_node = { "region's heap node", our_heap_get, file_put };
const struct contender heap_node_aligned = { "region's heap node, aligned", our_heap_aligned_get,
					     file_put };
const struct contender system_heap = { "system dma-heap", their_heap_get, file_put };
const struct contender memfd = { "memfd", memfd_get, file_put };
const struct contender hugetlbfs = { "hugetlbfs", hugetlbfs_get, file_put };
const struct contender carveout = { "remap_pfn_range", carveout_get, NULL };
const struct contender carveout_dirty = { "(the same, not clearing)", carveout_dirty_get, NULL };
const struct contender cma_coherent = { "dma_alloc_coherent", coherent_get, NULL };
const struct contender cma_direct = { "cma_alloc", cma_get, NULL };

struct buffer buffer_get(const struct contender *contender, size_t size)
{
	struct buffer buffer = { .size = size };

	contender->get(&buffer);
	for (char *page = buffer.data, *end = page + size; page < end; page += PAGE)
		__atomic_store_n(page, 1, __ATOMIC_RELAXED);
	return buffer;
}

void buffer_put(const struct contender *contender, struct buffer buffer)
{
	check(munmap(buffer.data, buffer.size), "munmap");
	if (contender->put)
		contender->put(buffer.handle);
}

bool contender_clears(const struct contender *contender, size_t size)
{
	struct buffer buffer = buffer_get(contender, size);
	bool zero = true;

	buffer_put(contender, buffer);
	contender->get(&buffer);
	for (size_t offset = 0; offset < size; offset += PAGE)
		zero = zero && !buffer.data[offset];
	buffer_put(contender, buffer);
	return zero;
}
