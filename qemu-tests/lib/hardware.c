// SPDX-License-Identifier: MIT

#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/ioctl.h>
#include <sys/uio.h>
#include <sys/utsname.h>

#include "hardware.h"

#define PAGEMAP_PRESENT	(1ULL << 63)
#define PAGEMAP_FRAME	((1ULL << 55) - 1)
#define MARK_SIZE	256

struct importer_table imported;

struct buffer buffer_new(const struct region_request *request)
{
	struct buffer buffer = { .info = must_alloc(dev, request) };

	buffer.mapping = must_map(dev, &buffer.info);
	buffer.data = buffer.mapping.data;
	return buffer;
}

void buffer_free(struct buffer *buffer)
{
	ASSERT_EQ(region_unmap(&buffer->mapping), 0);
	ASSERT_EQ(region_release(dev, buffer->info.id), 0);
}

void pattern_write(void *memory, size_t length, size_t start)
{
	uint32_t *words = memory;

	for (size_t i = 0; i < length / 4; i++)
		words[i] = start + 4 * i + 1;
}

bool pattern_found(const void *memory, size_t length, size_t start)
{
	const uint32_t *words = memory;

	for (size_t i = 0; i < length / 4; i++)
		if (words[i] != (uint32_t)(start + 4 * i + 1))
			return false;
	return true;
}

int test_device_open(const char *name)
{
	char path[64];
	int fd;

	snprintf(path, sizeof(path), "/dev/%s", name);
	if (access(path, F_OK))
		ASSERT_EQ(insmod(name, ""), 0);
	fd = open(path, O_RDWR);
	ASSERT_GE(fd, 0);
	return fd;
}

int import(int dmabuf)
{
	int importer = test_device_open("importer");

	ASSERT_EQ(ioctl(importer, IMPORTER_GET, dmabuf), 0);
	return importer;
}

int import_and_map(int dmabuf, uint32_t longest_segment)
{
	int importer = import(dmabuf);

	ASSERT_EQ(ioctl(importer, IMPORTER_ATTACH, longest_segment), 0);
	ASSERT_EQ(ioctl(importer, IMPORTER_MAP, &imported), 0);
	return importer;
}

void expect_table_covers(const char *data, size_t length)
{
	size_t done = 0;

	for (uint64_t i = 0; i < imported.count; i++) {
		ASSERT_EQ(contiguous_address(data + done, imported.segments[i].length),
			  imported.segments[i].address);
		done += imported.segments[i].length;
	}
	ASSERT_EQ(done, length);
}

void physical_read(uint64_t address, void *memory, size_t length)
{
	int fd = test_device_open("physical");

	ASSERT_EQ(pread(fd, memory, length, (off_t)address), length);
	close(fd);
}

void physical_mark(uint64_t address)
{
	int fd = test_device_open("physical");
	uint32_t mark[MARK_SIZE / 4];

	pattern_write(mark, MARK_SIZE, address);
	ASSERT_EQ(pwrite(fd, mark, MARK_SIZE, (off_t)address), MARK_SIZE);
	close(fd);
}

bool physical_is_marked(uint64_t address)
{
	uint32_t mark[MARK_SIZE / 4];

	physical_read(address, mark, MARK_SIZE);
	return pattern_found(mark, MARK_SIZE, address);
}

/* It starts 20 ms after it is given work. */
void await_clearing(void)
{
	usleep(200000);
}

struct page_walk page_walk(const void *address)
{
	struct page_walk walk = { .address = (uintptr_t)address };
	int fd = test_device_open("page_walk");

	ASSERT_EQ(ioctl(fd, PAGE_WALK, &walk), 0);
	close(fd);
	return walk;
}

uint64_t contiguous_address(const void *memory, size_t length)
{
	size_t pages = length / PAGE, size = pages * sizeof(uint64_t);
	int fd = open("/proc/self/pagemap", O_RDONLY);
	uint64_t *entries = malloc(size), first;

	ASSERT_NE(entries, NULL);
	ASSERT_EQ(pread(fd, entries, size, (uintptr_t)memory / PAGE * sizeof(uint64_t)), size);
	first = entries[0] & PAGEMAP_FRAME;
	for (size_t i = 0; i < pages; i++)
		ASSERT_EQ(entries[i] & (PAGEMAP_PRESENT | PAGEMAP_FRAME),
			  PAGEMAP_PRESENT | (first + i));
	free(entries);
	close(fd);
	return first * PAGE;
}

int pin_in_pipe(void *memory, size_t length)
{
	struct iovec range = { memory, length };
	int ends[2];

	ASSERT_EQ(pipe(ends), 0);
	ASSERT_EQ(vmsplice(ends[1], &range, 1, SPLICE_F_NONBLOCK), length);
	close(ends[1]);
	return ends[0];
}

void dma_trace_start(void)
{
	struct utsname system;

	ASSERT_EQ(uname(&system), 0);
	if (access(TRACING "events/dma", F_OK))
		SKIP("this kernel does not trace the DMA API");
	if (!strcmp(system.machine, "x86_64") && access("/sys/kernel/debug/dma-api", F_OK))
		SKIP("DMA is coherent here, so the DMA API returns before its tracepoints");
	ASSERT_EQ(write_text(TRACING "set_event", "dma:dma_sync_single_for_cpu\n"), 0);
	ASSERT_EQ(write_text(TRACING "events/dma/dma_sync_single_for_device/enable", "1"), 0);
	ASSERT_EQ(write_text(TRACING "events/dma/dma_sync_sg_for_cpu/enable", "1"), 0);
	ASSERT_EQ(write_text(TRACING "events/dma/dma_sync_sg_for_device/enable", "1"), 0);
	trace_take();
}

void dma_trace_stop(void)
{
	ASSERT_EQ(write_text(TRACING "events/dma/enable", "0"), 0);
}
