// SPDX-License-Identifier: MIT
/*
 * /proc names the area and the region behind each mapping and file, so that
 * their holders can be found.
 */
#include <linux/dma-buf.h>
#include <linux/dma-heap.h>
#include <stdio.h>
#include <sys/ioctl.h>

#include "pool_fixture.h"

/* The path at the end of the mapping's line. */
static const char *mapping_path(const void *address)
{
	char start[32], *line;

	snprintf(start, sizeof(start), "\n%08lx-", (unsigned long)address);
	line = strstr(read_text("/proc/self/maps"), start);
	ASSERT_NE(line, NULL);
	*strchr(line + 1, '\n') = '\0';
	return strrchr(line, ' ') + 1;
}

static const char *file_path(int fd)
{
	static char path[128];
	char link[32];
	ssize_t length;

	snprintf(link, sizeof(link), "/proc/self/fd/%d", fd);
	length = readlink(link, path, sizeof(path) - 1);
	ASSERT_GT(length, 0);
	path[length] = '\0';
	return path;
}

/* The kernel has room for 63 characters. */
static const char *path_for(const char *name)
{
	static char path[128];

	snprintf(path, sizeof(path), "anon_inode:[%s]%s%s", area_name(), *name ? "/" : "", name);
	path[63] = '\0';
	return path;
}

static struct region_info named_region(int client, const char *name)
{
	struct region_info info = must_alloc(client, REQUEST(.length = 2 * PAGE));

	ASSERT_EQ(region_link(client, info.id, name, 0600), 0);
	return info;
}

TEST(a_mapping_shows_its_area_and_name_after_the_client_has_closed)
{
	int client = must_open();
	struct region_info frames = named_region(client, "frames");
	struct region_info bare = must_alloc(client, REQUEST(.length = PAGE));
	void *first = must_map(client, &frames).data, *second = must_map(client, &bare).data;

	close(client);
	ASSERT_STREQ(mapping_path(first), path_for("frames"));
	ASSERT_STREQ(mapping_path(second), path_for(""));
}

TEST(the_longest_name_is_cut_to_fit)
{
	char name[REGION_NAME_SIZE] = "";
	struct region_info info;

	memset(name, 'n', sizeof(name) - 1);
	info = named_region(dev, name);
	ASSERT_STREQ(mapping_path(must_map(dev, &info).data), path_for(name));
}

TEST(shared_files_and_pool_members_show_the_name)
{
	struct region_pool *pool;

	ASSERT_STREQ(file_path(region_share(dev, named_region(dev, "frames").id, 0)),
		     path_for("frames"));

	ASSERT_STREQ(file_path(region_pool_fd(module_pool(64, 4, 0))), path_for(""));
	ASSERT_EQ(region_link(dev, pool_region.id, "packets", 0600), 0);
	pool = must_join(dev, pool_region.id);
	ASSERT_STREQ(file_path(region_pool_fd(pool)), path_for("packets"));
	ASSERT_STREQ(mapping_path(region_pool_base(pool)), path_for("packets"));
}

static void expect_dma_buf_name(int dmabuf, unsigned long long offset, const char *rest)
{
	void *data = mmap(NULL, PAGE, PROT_READ, MAP_SHARED, dmabuf, 0);
	char path[80];

	snprintf(path, sizeof(path), "/dmabuf:%s@%llx%s", area_name(), offset, rest);
	ASSERT_STREQ(file_path(dmabuf), path);
	ASSERT_STREQ(mapping_path(data), path);
}

TEST(a_dma_buf_shows_its_area_offset_and_name)
{
	struct region_info info = named_region(dev, "frames");

	expect_dma_buf_name(region_export(dev, info.id), info.offset, "/frames");
	expect_dma_buf_name(region_export_range(dev, info.id, info.offset + PAGE, PAGE),
			    info.offset + PAGE, "/frames");
}

TEST(a_heap_buffer_shows_its_place_until_its_user_names_it)
{
	struct dma_heap_allocation_data data = { .len = PAGE };
	uint64_t offset = ALLOC(.length = PAGE).offset;

	/* The same request then gets the same place. */
	ASSERT_EQ(region_release(dev, 1), 0);
	ASSERT_EQ(ioctl(dma_heap_open(), DMA_HEAP_IOCTL_ALLOC, &data), 0);
	ASSERT_EQ(must_status(offset).exports, 1);
	expect_dma_buf_name((int)data.fd, offset, "");

	ASSERT_EQ(ioctl((int)data.fd, DMA_BUF_SET_NAME, "mine"), 0);
	ASSERT_STREQ(file_path((int)data.fd), "/dmabuf:mine");
}
