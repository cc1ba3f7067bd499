// SPDX-License-Identifier: MIT
/*
 * Dma-bufs of part of a region: a range of pages, or one buffer of a pool.
 */
#include <fcntl.h>
#include <signal.h>
#include <sys/ioctl.h>

#include "hardware.h"
#include "pool_fixture.h"

#define LENGTH	(8 * PAGE)

static char *map_whole(int dmabuf, size_t length)
{
	char *data = mmap(NULL, length, READ_WRITE, MAP_SHARED, dmabuf, 0);

	ASSERT_NE(data, MAP_FAILED);
	ASSERT_EQ(lseek(dmabuf, 0, SEEK_END), length);
	ASSERT_ERRNO(mmap(NULL, length + PAGE, READ_WRITE, MAP_SHARED, dmabuf, 0), EINVAL);
	return data;
}

/* A program, a device and a driver's vmap must each get @length zero bytes at @data, and no more. */
static void expect_just(int dmabuf, char *data, size_t length)
{
	int importer = import_and_map(dmabuf, UINT32_MAX);

	ASSERT_EQ(fcntl(dmabuf, F_GETFD), FD_CLOEXEC);
	ASSERT_TRUE(filled_with(data, length, 0));
	expect_table_covers(data, length);
	ASSERT_EQ(ioctl(importer, IMPORTER_VMAP), 0);
	ASSERT_EQ(ioctl(importer, IMPORTER_INVERT), 0);
	ASSERT_TRUE(filled_with(data, length, 0xff));
	ASSERT_EQ(data[-1], 0);
	ASSERT_EQ(data[length], 0);
	pattern_write(map_whole(dmabuf, length), length, 0);
	ASSERT_TRUE(pattern_found(data, length, 0));
	close(importer);
}

TEST(a_range_is_just_those_pages)
{
	struct buffer buffer = BUFFER(.length = LENGTH, .flags = REGION_ALLOC_AT, .offset = MIB);

	expect_just(region_export_range(dev, buffer.info.id, MIB + 2 * PAGE, 3 * PAGE),
		    buffer.data + 2 * PAGE, 3 * PAGE);
}

TEST(a_range_is_whole_pages_within_the_length)
{
	uint32_t id = ALLOC(.length = LENGTH, .capacity = 2 * LENGTH, .mode = REGION_MODE_FORWARD,
			    .flags = REGION_ALLOC_AT, .offset = MIB).id;
	struct region_export_args empty = { .size = sizeof(empty), .id = id, .offset = MIB };

	ASSERT_GE(region_export_range(dev, id, MIB, LENGTH), 0);
	ASSERT_EQ(region_export_range(dev, id, MIB + 1, PAGE), -EDOM);
	ASSERT_EQ(region_export_range(dev, id, MIB, PAGE - 1), -EDOM);
	ASSERT_EQ(region_export_range(dev, id, 0, PAGE), -ERANGE);
	ASSERT_EQ(region_export_range(dev, id, MIB - PAGE, 2 * PAGE), -ERANGE);
	ASSERT_EQ(region_export_range(dev, id, MIB + PAGE, LENGTH), -ERANGE);
	ASSERT_EQ(region_export_range(dev, id, MIB + PAGE, -(uint64_t)PAGE), -ERANGE);
	ASSERT_EQ(region_export_range(dev, id, -(uint64_t)PAGE, MIB + 2 * PAGE), -ERANGE);
	ASSERT_EQ(region_export_range(dev, id, 0, 0), -EINVAL);
	ASSERT_ERRNO(ioctl(dev, REGION_IOC_EXPORT, &empty), EINVAL);
	ASSERT_EQ(must_status(MIB).exports, 1);
}

TEST(a_range_needs_a_writable_hold)
{
	struct region_info info = ALLOC(.length = LENGTH);
	int reader = region_share(dev, info.id, REGION_HOLD_READ_ONLY);
	int writer = region_share(dev, info.id, 0);

	ASSERT_EQ(region_export_range(dev, info.id + 1, info.offset, PAGE), -ENOENT);
	ASSERT_EQ(region_export_range(reader, REGION_ID_SHARED, info.offset, PAGE), -EACCES);
	ASSERT_GE(region_export_range(writer, REGION_ID_SHARED, info.offset, PAGE), 0);
}

TEST(a_range_holds_its_whole_region)
{
	struct region_info info = ALLOC(.length = LENGTH);
	int dmabuf = region_export_range(dev, info.id, info.offset + PAGE, PAGE);

	ASSERT_EQ(region_release(dev, info.id), 0);
	ASSERT_EQ(held_now(), LENGTH);
	close(dmabuf);
	ASSERT_EQ(held_now(), 0);
}

TEST(a_cut_affects_only_the_ranges_that_it_reaches)
{
	struct region_info info = ALLOC(.length = LENGTH, .mode = REGION_MODE_FORWARD);
	int kept = region_export_range(dev, info.id, info.offset + PAGE, PAGE);
	int cut = region_export_range(dev, info.id, info.offset + LENGTH - 2 * PAGE, 2 * PAGE);
	char *data = map_whole(cut, 2 * PAGE);

	ASSERT_EQ(region_resize(dev, info.id, -(int64_t)PAGE, 0), 0);
	ASSERT_EQ(signal_of_read(data), 0);
	ASSERT_EQ(signal_of_read(data + PAGE), SIGBUS);
	ASSERT_ERRNO(ioctl(import(cut), IMPORTER_ATTACH, UINT32_MAX), ERANGE);
	ASSERT_EQ(ioctl(import(kept), IMPORTER_ATTACH, UINT32_MAX), 0);
}

static struct region_pool *page_pool(uint64_t buffer_size, uint32_t count, uint32_t max_count)
{
	const struct region_pool_config config = {
		.buffer_size = buffer_size, .count = count, .max_count = max_count, .align = PAGE,
	};

	ASSERT_EQ(region_pool_create(dev, &config, NULL, &pool_region), 0);
	return must_join(dev, pool_region.id);
}

TEST(a_pool_buffer_is_just_its_own_pages)
{
	struct region_pool *pool = page_pool(2 * PAGE - 1, 4, 0);

	for (uint32_t index = 0; index < 4; index += 2)
		expect_just(region_pool_export(pool, buffer_at(pool, index)), buffer_at(pool, index),
			    2 * PAGE);
	finish_pool(pool);
}

TEST(a_pool_buffers_dma_buf_outlasts_the_pools_members)
{
	struct region_pool *pool = page_pool(PAGE, 2, 0);
	void *buffer = must_get(pool);
	int dmabuf = region_pool_export(pool, buffer);

	pattern_write(buffer, PAGE, 0);
	region_pool_leave(pool);
	ASSERT_EQ(region_release(dev, pool_region.id), 0);
	ASSERT_EQ(held_now(), pool_region.length);
	ASSERT_TRUE(pattern_found(map_whole(dmabuf, PAGE), PAGE, 0));
}

TEST(only_a_buffer_that_exists_can_be_exported)
{
	struct region_pool *pool = page_pool(2 * PAGE, 2, 3);

	ASSERT_EQ(region_pool_export(pool, NULL), -ENXIO);
	ASSERT_EQ(region_pool_export(pool, region_pool_base(pool)), -ENXIO);
	ASSERT_EQ(region_pool_export(pool, buffer_at(pool, 0) + PAGE), -ENXIO);
	ASSERT_EQ(region_pool_export(pool, buffer_at(pool, 2)), -ENXIO);
	ASSERT_EQ(region_pool_grow(pool, 3), 0);
	map_whole(region_pool_export(pool, buffer_at(pool, 2)), 2 * PAGE);
}

TEST(a_buffer_must_be_whole_pages_of_a_region)
{
	struct region_pool *small = module_pool(64, 4, 0), *unaligned = module_pool(PAGE, 4, 0);
	struct region_pool *plain = plain_pool(PAGE, 4, 0);

	ASSERT_EQ(region_pool_export(small, must_get(small)), -EDOM);
	ASSERT_EQ(region_pool_export(unaligned, must_get(unaligned)), -EDOM);
	ASSERT_EQ(region_pool_export(plain, must_get(plain)), -EOPNOTSUPP);
}

#define POOL_EXPORT(fd, ...) \
	ioctl(fd, REGION_IOC_POOL_EXPORT, &(struct region_pool_export_args){ __VA_ARGS__ })

TEST(the_pools_ioctl_checks_its_own_arguments)
{
	const uint32_t size = sizeof(struct region_pool_export_args);
	struct region_pool *pool = page_pool(PAGE, 2, 8);
	int member = region_pool_fd(pool);

	ASSERT_GE(POOL_EXPORT(member, .size = size, .index = 1), 0);
	ASSERT_ERRNO(POOL_EXPORT(member, .size = size - 1), EINVAL);
	ASSERT_ERRNO(POOL_EXPORT(member, .size = size, .flags = 1), EINVAL);
	ASSERT_ERRNO(POOL_EXPORT(member, .size = size, .pad = 1), EINVAL);
	ASSERT_ERRNO(POOL_EXPORT(member, .size = size, .index = UINT32_MAX), ENXIO);
	ASSERT_ERRNO(POOL_EXPORT(dev, .size = size), ENOTTY);

	/* The count in the header is for members to read; the module has its own. */
	header_of(pool)->count = 8;
	ASSERT_ERRNO(POOL_EXPORT(member, .size = size, .index = 2), ENXIO);
}
