// SPDX-License-Identifier: MIT
/*
 * Regions as dma-bufs, with the importer module as the driver; and the dma-heap
 * node that makes them.
 */
#include <fcntl.h>
#include <linux/dma-buf.h>
#include <linux/dma-heap.h>
#include <signal.h>
#include <stdio.h>
#include <sys/ioctl.h>
#include <sys/resource.h>

#include "hardware.h"

USE_FIXTURE;

#define LENGTH		(64 * PAGE)
#define ANY_LENGTH	UINT32_MAX

static int must_export(uint32_t id)
{
	int dmabuf = region_export(dev, id);

	ASSERT_GE(dmabuf, 0);
	return dmabuf;
}

static char *dmabuf_map(int fd, size_t length, off_t offset)
{
	char *data = mmap(NULL, length, READ_WRITE, MAP_SHARED, fd, offset);

	ASSERT_NE(data, MAP_FAILED);
	return data;
}

static int cpu_access(int dmabuf, uint64_t flags)
{
	return ioctl(dmabuf, DMA_BUF_IOCTL_SYNC, &(struct dma_buf_sync){ flags | DMA_BUF_SYNC_RW });
}

TEST(a_dma_buf_is_the_present_length_without_redzones)
{
	struct buffer buffer = BUFFER(.length = LENGTH, .capacity = 2 * LENGTH,
				      .mode = REGION_MODE_BACKWARD, .flags = REGION_ALLOC_REDZONE);
	int dmabuf = must_export(buffer.info.id);

	ASSERT_TRUE(area.features & REGION_FEATURE_DMABUF);
	ASSERT_EQ(fcntl(dmabuf, F_GETFD), FD_CLOEXEC);
	ASSERT_EQ(must_status(buffer.info.offset).exports, 1);
	pattern_write(buffer.data, LENGTH, 0);
	ASSERT_EQ(region_extend(dev, buffer.info.id, 2 * LENGTH, 0), 0);

	ASSERT_EQ(lseek(dmabuf, 0, SEEK_END), LENGTH);
	ASSERT_TRUE(pattern_found(dmabuf_map(dmabuf, LENGTH, 0), LENGTH, 0));
	ASSERT_TRUE(pattern_found(dmabuf_map(dmabuf, PAGE, 3 * PAGE), PAGE, 3 * PAGE));
	ASSERT_ERRNO(mmap(NULL, LENGTH, READ_WRITE, MAP_SHARED, dmabuf, PAGE), EINVAL);
	ASSERT_ERRNO(mmap(NULL, LENGTH, READ_WRITE, MAP_PRIVATE, dmabuf, 0), EINVAL);
}

TEST(export_needs_a_writable_hold)
{
	uint32_t id = ALLOC(.length = PAGE).id;

	ASSERT_EQ(region_export(dev, id + 1), -ENOENT);
	ASSERT_EQ(region_export(region_share(dev, id, REGION_HOLD_READ_ONLY), REGION_ID_SHARED),
		  -EACCES);
	ASSERT_GE(region_export(region_share(dev, id, 0), REGION_ID_SHARED), 0);
}

TEST(a_device_is_given_the_frames_that_the_program_sees)
{
	struct buffer buffer = BUFFER(.length = 3 * MIB);
	int importer = import_and_map(must_export(buffer.info.id), ANY_LENGTH);

	expect_table_covers(buffer.data, 3 * MIB);
	if (area.features & REGION_FEATURE_CONTIGUOUS)
		ASSERT_EQ(imported.count, 1);
	ASSERT_EQ(must_status(buffer.info.offset).attachments, 1);
	close(importer);
	ASSERT_EQ(must_status(buffer.info.offset).attachments, 0);
}

TEST(segments_are_no_longer_than_the_device_declares)
{
	struct buffer buffer = BUFFER(.length = LENGTH);

	import_and_map(must_export(buffer.info.id), 5 * PAGE + 1);
	expect_table_covers(buffer.data, LENGTH);
	for (uint64_t i = 0; i < imported.count; i++)
		ASSERT_LE(imported.segments[i].length, 5 * PAGE);
}

TEST(a_vmap_shows_the_same_memory)
{
	struct buffer buffer = BUFFER(.length = LENGTH);
	int importer = import(must_export(buffer.info.id));

	memset(buffer.data, 0x0f, PAGE);
	ASSERT_EQ(ioctl(importer, IMPORTER_VMAP), 0);
	ASSERT_EQ(ioctl(importer, IMPORTER_INVERT), 0);
	ASSERT_TRUE(filled_with(buffer.data, PAGE, 0xf0));
	ASSERT_TRUE(filled_with(buffer.data + PAGE, LENGTH - PAGE, 0xff));
}

TEST(cpu_access_syncs_each_mapped_device)
{
	int dmabuf = must_export(ALLOC(.length = PAGE).id);
	int importer = import_and_map(dmabuf, ANY_LENGTH);

	ASSERT_EQ(cpu_access(dmabuf, DMA_BUF_SYNC_START), 0);
	ASSERT_EQ(cpu_access(dmabuf, DMA_BUF_SYNC_END), 0);

	dma_trace_start();
	ASSERT_EQ(cpu_access(dmabuf, DMA_BUF_SYNC_START), 0);
	ASSERT_CONTAINS(trace_take(), "dma_sync_sg_for_cpu: importer");
	ASSERT_EQ(cpu_access(dmabuf, DMA_BUF_SYNC_END), 0);
	ASSERT_CONTAINS(trace_take(), "dma_sync_sg_for_device: importer");
	close(importer);
	ASSERT_EQ(cpu_access(dmabuf, DMA_BUF_SYNC_START), 0);
	ASSERT_EQ(strstr(trace_take(), "importer"), NULL);
	dma_trace_stop();
}

TEST(the_memory_lasts_until_the_last_importer_is_done)
{
	int client = must_open();
	struct region_info info = must_alloc(client, REQUEST(.length = LENGTH));
	int dmabuf = region_export(client, info.id);
	int first = import_and_map(dmabuf, ANY_LENGTH), last = import(dmabuf);
	char *data;

	close(client);
	close(dmabuf);
	close(first);
	ASSERT_EQ(held_now(), LENGTH);
	ASSERT_EQ(ioctl(last, IMPORTER_VMAP), 0);
	ASSERT_EQ(ioctl(last, IMPORTER_INVERT), 0);
	data = dmabuf_map(last, LENGTH, 0);
	close(last);
	ASSERT_TRUE(filled_with(data, LENGTH, 0xff));
	ASSERT_EQ(held_now(), LENGTH);
	munmap(data, LENGTH);
	ASSERT_EQ(held_now(), 0);
}

TEST(it_stays_charged_to_its_owner)
{
	char quota[32];
	struct region_info info;
	int dmabuf, importer;

	snprintf(quota, sizeof(quota), "%zu", LENGTH);
	ASSERT_EQ(sysfs_write("quota", quota), 0);
	ASSERT_EQ(seteuid(MEMBER), 0);
	info = ALLOC(.length = LENGTH);
	dmabuf = must_export(info.id);
	ASSERT_EQ(region_release(dev, info.id), 0);

	ASSERT_EQ(seteuid(0), 0);
	importer = import_and_map(dmabuf, ANY_LENGTH);
	close(dmabuf);
	ASSERT_EQ(must_status(info.offset).uid, MEMBER);
	ASSERT_EQ(area_now().charged, 0);

	ASSERT_EQ(seteuid(MEMBER), 0);
	ASSERT_EQ(area_now().charged, LENGTH);
	ASSERT_EQ(TRY(.length = PAGE), -EDQUOT);
	close(importer);
	ASSERT_EQ(TRY(.length = PAGE), 0);
}

TEST(shrinking_is_refused_while_attached_or_vmapped)
{
	static const unsigned int steps[] = { IMPORTER_ATTACH, IMPORTER_VMAP };

	for (size_t i = 0; i < ARRAY_SIZE(steps); i++) {
		uint32_t id = ALLOC(.length = LENGTH, .mode = REGION_MODE_FORWARD).id;
		int importer = import(must_export(id));

		ASSERT_EQ(ioctl(importer, steps[i], ANY_LENGTH), 0);
		ASSERT_EQ(region_resize(dev, id, -1, 0), -EBUSY);
		ASSERT_EQ(must_query(dev, id).length, LENGTH);
		ASSERT_EQ(region_resize(dev, id, 1, 0), 0);
		close(importer);
		ASSERT_EQ(region_resize(dev, id, -1, 0), 0);
	}
}

TEST(cut_pages_leave_every_mapping_of_the_dma_buf)
{
	struct region_info info = ALLOC(.length = LENGTH, .mode = REGION_MODE_FORWARD);
	int dmabuf = must_export(info.id), importer = import(dmabuf);
	char *views[2] = { dmabuf_map(dmabuf, LENGTH, 0), dmabuf_map(importer, LENGTH, 0) };

	pattern_write(views[0], LENGTH, 0);
	ASSERT_TRUE(pattern_found(views[1], LENGTH, 0));
	ASSERT_EQ(region_resize(dev, info.id, -(int64_t)PAGE, 0), 0);
	ASSERT_EQ(held_now(), LENGTH - PAGE);
	for (size_t i = 0; i < ARRAY_SIZE(views); i++) {
		ASSERT_EQ(signal_of_read(views[i] + LENGTH - PAGE), SIGBUS);
		ASSERT_TRUE(pattern_found(views[i], LENGTH - PAGE, 0));
	}
	ASSERT_ERRNO(ioctl(importer, IMPORTER_ATTACH, ANY_LENGTH), ERANGE);

	ASSERT_EQ(region_extend(dev, info.id, LENGTH, 0), 0);
	ASSERT_TRUE(filled_with(views[1] + LENGTH - PAGE, PAGE, 0));
	ASSERT_EQ(ioctl(importer, IMPORTER_ATTACH, ANY_LENGTH), 0);
}

/* The kernel warns if a vmap fails, and some drivers vmap without attaching. */
TEST(a_vmap_after_a_cut_cannot_reach_the_next_owner)
{
	for (uint32_t mode = REGION_MODE_FORWARD; mode <= REGION_MODE_BACKWARD; mode++) {
		struct buffer buffer = BUFFER(.length = 3 * PAGE, .mode = mode), next;
		size_t cut = mode == REGION_MODE_FORWARD ? 2 * PAGE : 0;
		int importer = import(must_export(buffer.info.id));

		ASSERT_EQ(region_resize(dev, buffer.info.id, -1, 0), 0);
		next = BUFFER(.length = PAGE, .flags = REGION_ALLOC_AT,
			      .offset = buffer.info.offset + cut);
		ASSERT_EQ(ioctl(importer, IMPORTER_VMAP), 0);
		ASSERT_EQ(ioctl(importer, IMPORTER_INVERT), 0);
		ASSERT_TRUE(filled_with(buffer.data + (cut ? 0 : PAGE), 2 * PAGE, 0xff));
		ASSERT_TRUE(filled_with(next.data, PAGE, 0));
		ASSERT_EQ(region_resize(dev, buffer.info.id, -1, 0), -EBUSY);
		close(importer);
		ASSERT_EQ(region_resize(dev, buffer.info.id, -1, 0), 0);
	}
}

#define HEAP_ALLOC_OF_SIZE(size)	_IOC(_IOC_READ | _IOC_WRITE, DMA_HEAP_IOC_MAGIC, 0, size)
#define HEAP_REQUEST(...)		(&(struct dma_heap_allocation_data){ __VA_ARGS__ })

/* Return a dma-buf, or a negative errno. */
static int heap_alloc(struct dma_heap_allocation_data *request)
{
	int heap = dma_heap_open();
	int result = ioctl(heap, DMA_HEAP_IOCTL_ALLOC, request) ? -errno : (int)request->fd;

	close(heap);
	return result;
}

TEST(the_heap_grants_whole_pages_of_the_area)
{
	int dmabuf = heap_alloc(HEAP_REQUEST(.len = 2 * PAGE + 1, .fd_flags = O_RDWR));
	char *data = dmabuf_map(dmabuf, 3 * PAGE, 0);
	int importer = import_and_map(dmabuf, ANY_LENGTH);

	ASSERT_EQ(lseek(dmabuf, 0, SEEK_END), 3 * PAGE);
	ASSERT_EQ(area_now().charged, 3 * PAGE);
	ASSERT_TRUE(filled_with(data, 3 * PAGE, 0));
	expect_table_covers(data, 3 * PAGE);
	munmap(data, 3 * PAGE);
	close(importer);
	close(dmabuf);
	ASSERT_EQ(held_now(), 0);
}

TEST(the_heap_obeys_the_descriptor_flags)
{
	int dmabuf = heap_alloc(HEAP_REQUEST(.len = 1, .fd_flags = O_RDONLY | O_CLOEXEC));
	void *data = mmap(NULL, PAGE, PROT_READ, MAP_SHARED, dmabuf, 0);

	ASSERT_NE(data, MAP_FAILED);
	ASSERT_EQ(fcntl(dmabuf, F_GETFD), FD_CLOEXEC);
	ASSERT_ERRNO(mprotect(data, PAGE, READ_WRITE), EACCES);
	ASSERT_ERRNO(mmap(NULL, PAGE, READ_WRITE, MAP_SHARED, dmabuf, 0), EACCES);
	ASSERT_ERRNO(mmap(NULL, PAGE, READ_WRITE, MAP_SHARED, import(dmabuf), 0), EACCES);
	ASSERT_EQ(fcntl(heap_alloc(HEAP_REQUEST(.len = 1, .fd_flags = O_RDWR)), F_GETFD), 0);
}

TEST(the_heap_takes_short_and_long_structs)
{
	const size_t sizes[] = { offsetof(struct dma_heap_allocation_data, heap_flags),
				 sizeof(struct dma_heap_allocation_data) + 200 };
	int heap = dma_heap_open();

	for (size_t i = 0; i < ARRAY_SIZE(sizes); i++) {
		union {
			struct dma_heap_allocation_data request;
			char bytes[256];
		} arg = { .request = { .len = PAGE, .fd_flags = O_RDWR } };
		size_t known = i ? sizeof(arg.request) : sizes[i];

		memset(arg.bytes + known, 0xee, sizeof(arg) - known);
		ASSERT_EQ(ioctl(heap, HEAP_ALLOC_OF_SIZE(sizes[i]), &arg), 0);
		ASSERT_EQ(lseek(arg.request.fd, 0, SEEK_END), PAGE);
		ASSERT_TRUE(filled_with(arg.bytes + known, sizeof(arg) - known, 0xee));
	}
}

TEST(the_heap_refuses_as_the_kernels_do)
{
	int heap = dma_heap_open();

	ASSERT_EQ(heap_alloc(HEAP_REQUEST(.len = 0)), -EINVAL);
	ASSERT_EQ(heap_alloc(HEAP_REQUEST(.len = UINT64_MAX)), -EINVAL);
	ASSERT_EQ(heap_alloc(HEAP_REQUEST(.len = 1, .fd = 1)), -EINVAL);
	ASSERT_EQ(heap_alloc(HEAP_REQUEST(.len = 1, .fd_flags = O_APPEND)), -EINVAL);
	ASSERT_EQ(heap_alloc(HEAP_REQUEST(.len = 1, .heap_flags = 1)), -EINVAL);
	ASSERT_EQ(heap_alloc(HEAP_REQUEST(.len = area.area_size + 1)), -ENOMEM);
	ASSERT_ERRNO(ioctl(heap, DMA_HEAP_IOCTL_ALLOC + 1, HEAP_REQUEST(.len = 1)), EINVAL);
	ASSERT_ERRNO(ioctl(heap, DMA_HEAP_IOCTL_ALLOC, NULL), EFAULT);
	ASSERT_EQ(sysfs_write("quota", "1M"), 0);
	ASSERT_EQ(seteuid(MEMBER), 0);
	ASSERT_ERRNO(ioctl(heap, DMA_HEAP_IOCTL_ALLOC, HEAP_REQUEST(.len = 2 * MIB)), EDQUOT);
	ASSERT_EQ(held_now(), 0);
}

TEST(a_reply_that_cannot_be_delivered_leaves_nothing_behind)
{
	struct dma_heap_allocation_data *request;
	int heap = dma_heap_open(), next = dup(heap);

	request = mmap(NULL, PAGE, READ_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
	ASSERT_NE(request, MAP_FAILED);
	request->len = PAGE;
	close(next);
	ASSERT_EQ(mprotect(request, PAGE, PROT_READ), 0);
	ASSERT_ERRNO(ioctl(heap, DMA_HEAP_IOCTL_ALLOC, request), EFAULT);
	ASSERT_ERRNO(fcntl(next, F_GETFD), EBADF);

	ASSERT_EQ(setrlimit(RLIMIT_NOFILE, &(struct rlimit){ next, next }), 0);
	ASSERT_ERRNO(ioctl(heap, DMA_HEAP_IOCTL_ALLOC, HEAP_REQUEST(.len = 1)), EMFILE);
	ASSERT_EQ(held_now(), 0);
}
