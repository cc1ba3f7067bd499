// SPDX-License-Identifier: MIT
/*
 * Unbinding an area's device while it is in use, and binding it again.
 */
#include <linux/dma-heap.h>
#include <sys/ioctl.h>

#include "hardware.h"

/* A test that fails may leave the device unbound. */
void test_setup(void)
{
	if (access(device_path(), F_OK))
		await_bind();
	else
		fixture_setup();
}

void test_after_exit(void)
{
	if (access(device_path(), F_OK))
		await_bind();
	fixture_after_exit();
}

TEST(clients_keep_what_they_have_and_get_no_more)
{
	struct buffer buffer = BUFFER(.length = 4 * PAGE, .mode = REGION_MODE_FORWARD);
	struct dma_heap_allocation_data request = { .len = PAGE };
	int importer = test_device_open("importer"), heap = dma_heap_open();
	uint32_t id = buffer.info.id;

	ASSERT_EQ(ioctl(importer, IMPORTER_GET, region_export(dev, id)), 0);
	memset(buffer.data, 0x0f, PAGE);
	ASSERT_EQ(area_unbind(), 0);

	ASSERT_EQ(region_open(NULL), -ENODEV);
	ASSERT_ERRNO(access(dma_heap_path(), F_OK), ENOENT);
	ASSERT_EQ(TRY(.length = PAGE), -ENODEV);
	ASSERT_ERRNO(ioctl(heap, DMA_HEAP_IOCTL_ALLOC, &request), ENODEV);
	ASSERT_EQ(region_link(dev, id, "late", 0600), -ENODEV);
	ASSERT_EQ(region_sync(dev, id, buffer.info.offset, 1,
			      REGION_SYNC_FOR_CPU | REGION_SYNC_FROM_DEVICE), -ENODEV);
	ASSERT_EQ(rmmod("region"), -EWOULDBLOCK);

	ASSERT_EQ(region_resize(dev, id, -1, 0), 0);
	ASSERT_EQ(region_extend(dev, id, 4 * PAGE, 0), 0);
	ASSERT_EQ(ioctl(importer, IMPORTER_VMAP), 0);
	ASSERT_EQ(ioctl(importer, IMPORTER_INVERT), 0);
	ASSERT_TRUE(filled_with(buffer.data, PAGE, 0xf0));
	ASSERT_TRUE(filled_with(must_map(dev, &buffer.info).data, PAGE, 0xf0));
	ASSERT_EQ(region_release(dev, id), 0);
}

TEST(a_new_binding_never_shares_memory_with_the_old)
{
	struct buffer buffer = BUFFER(.length = PAGE);
	int pipe = pin_in_pipe(buffer.data, PAGE);
	uint32_t page[PAGE / 4];
	struct buffer fresh;

	pattern_write(buffer.data, PAGE, 0);
	ASSERT_EQ(region_link(dev, buffer.info.id, "old", 0600), 0);
	ASSERT_EQ(area_unbind(), 0);
	buffer_free(&buffer);
	close(dev);

	/* Only the pipe is left. Memory that was set aside cannot be had twice. */
	if (area.backing == REGION_BACKING_PHYS)
		ASSERT_LT(area_bind(), 0);
	else
		ASSERT_EQ(area_bind(), 0);
	usleep(100000);
	ASSERT_EQ(read(pipe, page, PAGE), PAGE);
	ASSERT_TRUE(pattern_found(page, PAGE, 0));

	if (area.backing == REGION_BACKING_PHYS)
		await_bind();
	else
		fixture_setup();
	ASSERT_EQ(region_acquire(dev, "old", 0, &fresh.info), -ENOENT);
	fresh = BUFFER(.length = PAGE, .flags = REGION_ALLOC_AT, .offset = buffer.info.offset);
	ASSERT_TRUE(filled_with(fresh.data, PAGE, 0));
}

TEST(unbinding_races_with_a_busy_client)
{
	pid_t child = must_fork();

	if (!child) {
		struct region_info info;
		int err;

		while (!(err = region_alloc(dev, REQUEST(.length = 16 * PAGE), &info))) {
			struct region_mapping mapping = must_map(dev, &info);

			ASSERT_TRUE(filled_with(mapping.data, info.length, 0));
			memset(mapping.data, 1, info.length);
			err = region_sync(dev, info.id, info.offset, info.length,
					  REGION_SYNC_FOR_DEVICE | REGION_SYNC_TO_DEVICE);
			ASSERT_TRUE(!err || err == -ENODEV);
			ASSERT_EQ(region_release(dev, info.id), 0);
			ASSERT_EQ(region_unmap(&mapping), 0);
		}
		ASSERT_EQ(err, -ENODEV);
		_exit(0);
	}
	while (area_now().allocations < area.allocations + 3)
		usleep(1000);
	ASSERT_EQ(area_unbind(), 0);
	must_wait(child);
}
