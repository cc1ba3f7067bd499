// SPDX-License-Identifier: MIT
/*
 * Mapping a region for a device that has no IOMMU, and getting an id for a dma-buf.
 */
#include <fcntl.h>
#include <limits.h>
#include <linux/dma-buf.h>
#include <linux/dma-heap.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/ioctl.h>

#include "board.h"

USE_ADDED_AREAS;

static uint64_t address;

/* Add a second area, whose platform device stands in for that of another driver. */
static const char *other_device(void)
{
	static char name[64];
	char path[PATH_MAX];

	ASSERT_EQ(area_add("other size=64K"), 0);
	ASSERT_NE(realpath("/sys/class/misc/region-other/device", path), NULL);
	snprintf(name, sizeof(name), "platform/%.40s", basename(path));
	return name;
}

static int must_dma_map(uint32_t id, const char *device)
{
	int map = region_dma_map(dev, id, device, &address);

	ASSERT_GE(map, 0);
	return map;
}

static void expect_mapping_holds(void)
{
	struct region_info info = ALLOC(.length = 2 * PAGE, .max_length = 4 * PAGE,
					.mode = REGION_MODE_FORWARD);
	int map = must_dma_map(info.id, NULL), second = must_dma_map(info.id, NULL);

	ASSERT_TRUE(area.features & REGION_FEATURE_DMA_MAP);
	ASSERT_EQ(address, must_address(info.id));
	ASSERT_EQ(fcntl(map, F_GETFD), FD_CLOEXEC);
	ASSERT_EQ(must_status(info.offset).attachments, 2);
	close(second);
	ASSERT_EQ(region_resize(dev, info.id, -(int64_t)PAGE, 0), -EBUSY);
	ASSERT_EQ(region_extend(dev, info.id, 3 * PAGE, 0), 0);
	ASSERT_EQ(region_sync(dev, info.id, info.offset, 3 * PAGE,
			      REGION_SYNC_FOR_CPU | REGION_SYNC_FROM_DEVICE), 0);
	close(map);
	ASSERT_EQ(region_resize(dev, info.id, -(int64_t)PAGE, 0), 0);

	map = must_dma_map(info.id, NULL);
	ASSERT_EQ(region_release(dev, info.id), 0);
	ASSERT_EQ(held_now(), 2 * PAGE);
	close(map);
	await_empty();
}

TEST(a_mapping_holds_its_region_and_keeps_it_from_shrinking)
{
	ADD("backing=contig size=1M");
	expect_mapping_holds();
}

TEST(so_it_does_with_memory_that_is_not_cached)
{
	ADD("backing=contig size=1M cache=uncached");
	expect_mapping_holds();
}

TEST(so_it_does_with_memory_that_has_no_pages)
{
	ADD("backing=io base=%#llx size=1M", set_aside_base());
	expect_mapping_holds();
}

/* The debug kernel warns of a segment that is longer than the device's limit of 64 KiB. */
TEST(a_long_region_is_one_range_for_a_device_with_short_segments)
{
	uint32_t id;

	ADD("backing=contig size=1M");
	id = ALLOC(.length = MIB).id;
	must_dma_map(id, NULL);
	ASSERT_EQ(address, must_address(id));
}

TEST(scattered_memory_is_refused)
{
	struct buffer buffer;
	bool scattered = false;

	ADD("size=1M");
	buffer = BUFFER(.length = MIB);
	for (size_t at = 0; at < MIB && !scattered; at += PAGE)
		scattered = page_walk(buffer.data + at).physical != page_walk(buffer.data).physical + at;
	if (!scattered)
		SKIP("vmalloc happened to give contiguous memory");
	ASSERT_EQ(region_dma_map(dev, buffer.info.id, NULL, &address), -EREMOTE);
	ASSERT_EQ(must_status(0).attachments, 0);
}

TEST(a_device_must_exist_and_have_a_driver)
{
	static const char * const absent[] = { "platform/none", "pci/0000:7f:00.0", "usb/1-1", "pci/" };
	char name[REGION_NAME_SIZE + 1] = "";
	const char *other = other_device();
	uint32_t id;

	ADD("backing=contig size=1M");
	id = ALLOC(.length = 1).id;
	for (size_t i = 0; i < ARRAY_SIZE(absent); i++)
		ASSERT_EQ(region_dma_map(dev, id, absent[i], &address), -ENODEV);
	memset(name, 'x', REGION_NAME_SIZE);
	ASSERT_EQ(region_dma_map(dev, id, name, &address), -EINVAL);

	close(must_dma_map(id, other));
	ASSERT_EQ(write_text(DRIVER "unbind", basename(other)), 0);
	ASSERT_EQ(region_dma_map(dev, id, other, &address), -ENODEV);
}

TEST(a_mapping_outlives_its_device_and_its_area)
{
	const char *other = other_device();
	struct region_info info;
	int named, own;

	ADD("backing=contig size=1M");
	info = ALLOC(.length = PAGE);
	named = must_dma_map(info.id, other);
	own = must_dma_map(info.id, NULL);
	ASSERT_EQ(area_delete("other"), 0);
	ASSERT_EQ(region_sync(dev, info.id, info.offset, PAGE,
			      REGION_SYNC_FOR_DEVICE | REGION_SYNC_TO_DEVICE), 0);
	ASSERT_EQ(area_delete("test"), 0);
	ASSERT_EQ(region_dma_map(dev, info.id, NULL, &address), -ENODEV);

	ASSERT_EQ(region_release(dev, info.id), 0);
	close(named);
	ASSERT_EQ(held_now(), PAGE);
	close(own);
	await_empty();
}

/* QEMU has no caches, so this reads the DMA API's trace. */
TEST(closing_a_mapping_does_not_discard_what_the_cpu_has_written)
{
	int map;

	ADD("backing=contig size=1M");
	map = must_dma_map(ALLOC(.length = PAGE).id, NULL);
	dma_trace_start();
	ASSERT_EQ(write_text(TRACING "set_event", "dma:dma_unmap_sg\n"), 0);
	close(map);
	dma_trace_stop();
	ASSERT_CONTAINS(trace_take(), "attrs=SKIP_CPU_SYNC");
}

static void expect_synced_for(const char *device, size_t length)
{
	char event[96], size[32];
	const char *line = trace_take();

	snprintf(event, sizeof(event), "dma_sync_single_for_cpu: %s ", basename(device));
	snprintf(size, sizeof(size), "size=%zu\n", length);
	/* A device that is coherent needs none. */
	if (machine_is_x86()) {
		ASSERT_EQ(strstr(line, event), NULL);
		return;
	}
	ASSERT_CONTAINS(line, event);
	line = strstr(strstr(line, event), "size=");
	ASSERT_EQ(strncmp(line, size, strlen(size)), 0);
}

TEST(a_region_that_has_grown_is_still_synced_for_its_device)
{
	const struct dma_buf_sync start = { DMA_BUF_SYNC_START | DMA_BUF_SYNC_READ };
	const char *other = other_device();
	struct region_info info;
	int dmabuf;

	ADD("backing=contig size=1M dma_coherent=1");
	info = ALLOC(.length = 2 * PAGE, .mode = REGION_MODE_FORWARD);
	must_dma_map(info.id, other);
	ASSERT_EQ(region_extend(dev, info.id, 3 * PAGE, 0), 0);
	dmabuf = region_export(dev, info.id);

	dma_trace_start();
	ASSERT_EQ(region_sync(dev, info.id, info.offset + 64, 3 * PAGE - 64,
			      REGION_SYNC_FOR_CPU | REGION_SYNC_FROM_DEVICE), 0);
	expect_synced_for(other, 2 * PAGE - 64);
	ASSERT_EQ(ioctl(dmabuf, DMA_BUF_IOCTL_SYNC, &start), 0);
	expect_synced_for(other, 2 * PAGE);
	dma_trace_stop();
}

TEST(mapping_needs_a_privilege_and_a_writable_hold)
{
	uint32_t id;
	int shared;

	ADD("backing=contig size=1M");
	id = ALLOC(.length = 1).id;
	shared = region_share(dev, id, REGION_HOLD_READ_ONLY);
	ASSERT_EQ(region_dma_map(shared, REGION_ID_SHARED, NULL, &address), -EACCES);
	shared = region_share(dev, id, 0);
	ASSERT_GE(region_dma_map(shared, REGION_ID_SHARED, NULL, &address), 0);
	become(MEMBER);
	ASSERT_EQ(region_dma_map(dev, id, NULL, &address), -EPERM);
}

TEST(show_address_opens_only_the_device_of_the_area)
{
	const char *other = other_device();
	uint32_t id;

	ADD("backing=contig size=1M show_address=1");
	become(MEMBER);
	id = ALLOC(.length = 1).id;
	must_dma_map(id, NULL);
	ASSERT_EQ(address, must_address(id));
	ASSERT_EQ(region_dma_map(dev, id, other, &address), -EPERM);
}

static int heap_alloc(size_t length, uint32_t flags)
{
	struct dma_heap_allocation_data data = { .len = length, .fd_flags = flags };
	int heap = dma_heap_open();

	ASSERT_EQ(ioctl(heap, DMA_HEAP_IOCTL_ALLOC, &data), 0);
	close(heap);
	return (int)data.fd;
}

static struct region_info must_import(int dmabuf)
{
	struct region_info info;

	ASSERT_EQ(region_import_dmabuf(dev, dmabuf, &info), 0);
	return info;
}

TEST(a_buffer_from_the_heap_node_gives_its_address)
{
	struct region_info info;
	int dmabuf;
	char *data;

	ADD("backing=contig size=1M");
	dmabuf = heap_alloc(3 * PAGE, O_RDWR);
	data = dma_buf_map(dmabuf, 3 * PAGE);
	pattern_write(data, 3 * PAGE, 0);
	info = must_import(dmabuf);
	ASSERT_EQ(info.length, 3 * PAGE);
	ASSERT_EQ(must_address(info.id), page_walk(data).physical);
	close(must_dma_map(info.id, NULL));
	ASSERT_EQ(address, page_walk(data).physical);

	ASSERT_EQ(munmap(data, 3 * PAGE), 0);
	close(dmabuf);
	ASSERT_TRUE(pattern_found(must_map(dev, &info).data, 3 * PAGE, 0));
}

TEST(a_read_only_buffer_gives_a_read_only_hold)
{
	struct region_mapping mapping;
	struct region_info info;

	ADD("size=1M");
	info = must_import(heap_alloc(PAGE, O_RDONLY));
	ASSERT_TRUE(info.flags & REGION_FLAG_READ_ONLY);
	ASSERT_EQ(region_map(dev, &info, READ_WRITE, &mapping), -EACCES);
}

TEST(a_region_that_can_grow_is_imported_only_by_its_owner)
{
	struct region_info info;
	int fixed, growing;

	ADD("size=1M");
	info = ALLOC(.length = 1, .mode = REGION_MODE_FORWARD);
	growing = region_export(dev, info.id);
	ASSERT_EQ(must_import(growing).offset, info.offset);
	fixed = region_export(dev, ALLOC(.length = 1).id);
	become(MEMBER);
	ASSERT_EQ(region_import_dmabuf(dev, growing, &info), -EPERM);
	must_import(fixed);
	must_import(region_export(dev, ALLOC(.length = 1, .mode = REGION_MODE_FORWARD).id));
}

TEST(only_a_whole_dma_buf_of_the_same_area_is_imported)
{
	struct region_info info, none;
	int dmabuf;

	other_device();
	ADD("size=1M");
	info = ALLOC(.length = 2 * PAGE);
	dmabuf = region_export(dev, info.id);
	ASSERT_EQ(region_import_dmabuf(dev, region_export_range(dev, info.id, info.offset, PAGE), &none),
		  -ERANGE);
	ASSERT_EQ(region_import_dmabuf(region_open("/dev/region-other"), dmabuf, &none), -EINVAL);
	ASSERT_EQ(region_import_dmabuf(dev, dev, &none), -EINVAL);
	ASSERT_EQ(region_import_dmabuf(dev, -1, &none), -EBADF);
	ASSERT_EQ(region_import_dmabuf(region_share(dev, info.id, 0), dmabuf, &none), -EPERM);
}
