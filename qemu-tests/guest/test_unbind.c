// SPDX-License-Identifier: MIT
/*
 * Unbinding an area's device while it is in use, and binding it again.
 */
#include <fcntl.h>
#include <linux/dma-heap.h>
#include <stdio.h>
#include <sys/ioctl.h>

#include "hardware.h"

#define DRIVER	"/sys/bus/platform/drivers/region/"

/* The runner's device tree calls its node "area". */
static const char *device_name(void)
{
	return strcmp(area_name(), "region") ? "area" : "region";
}

static void unbind(void)
{
	ASSERT_EQ(write_text(DRIVER "unbind", device_name()), 0);
}

static int bind_once(void)
{
	return write_text(DRIVER "bind", device_name());
}

static int heap_open(void)
{
	char path[80];

	snprintf(path, sizeof(path), "/dev/dma_heap/%s", area_name());
	return open(path, O_RDONLY);
}

/* Memory that was set aside is free only once a worker has seen the last pin drop. */
static void await_bind(void)
{
	for (int tries = 0; tries < 100 && bind_once(); tries++)
		usleep(100000);
	fixture_setup();
}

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
	int importer = test_device_open("importer"), heap = heap_open();
	uint32_t id = buffer.info.id;

	ASSERT_EQ(ioctl(importer, IMPORTER_GET, region_export(dev, id)), 0);
	memset(buffer.data, 0x0f, PAGE);
	unbind();

	ASSERT_EQ(region_open(NULL), -ENODEV);
	ASSERT_ERRNO(heap_open(), ENOENT);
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
	unbind();
	buffer_free(&buffer);
	close(dev);

	/* Only the pipe is left. Memory that was set aside cannot be had twice. */
	if (area.backing == REGION_BACKING_PHYS)
		ASSERT_LT(bind_once(), 0);
	else
		ASSERT_EQ(bind_once(), 0);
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
	unbind();
	join(child);
}
