// SPDX-License-Identifier: MIT

#include <dirent.h>
#include <sched.h>
#include <stdio.h>
#include <stdlib.h>

#include "files.h"

void files_mount(void)
{
	ASSERT_EQ(unshare(CLONE_NEWNS), 0);
	ASSERT_TRUE(!mkdir(FILES, 0755) || errno == EEXIST);
	ASSERT_EQ(mount(device_path(), FILES, "regionfs", 0, NULL), 0);
	ASSERT_EQ(chdir(FILES), 0);
}

void files_unmount(void)
{
	ASSERT_EQ(chdir("/"), 0);
	ASSERT_EQ(umount(FILES), 0);
}

const char *files_list(void)
{
	static char text[4096];
	const struct dirent *entry;
	DIR *folder = opendir(".");
	size_t length = 0;

	ASSERT_NE(folder, NULL);
	*text = '\0';
	while ((entry = readdir(folder))) {
		if (entry->d_type == DT_REG)
			length += snprintf(text + length, sizeof(text) - length, "%s ", entry->d_name);
		ASSERT_LT(length, sizeof(text));
	}
	closedir(folder);
	return text;
}

int file_open(const char *name, int flags)
{
	int file = open(name, flags, 0600);

	if (file < 0)
		FAIL("%s: %s", name, strerror(errno));
	return file;
}

int file_create(const char *name, off_t size)
{
	int file = file_open(name, O_RDWR | O_CREAT | O_EXCL);

	ASSERT_EQ(ftruncate(file, size), 0);
	return file;
}

struct stat file_stat(int file)
{
	struct stat status;

	ASSERT_EQ(fstat(file, &status), 0);
	return status;
}

struct region_info file_region(int file)
{
	struct region_info info;

	ASSERT_EQ(region_file_query(file, &info), 0);
	return info;
}

char *file_map(int file, size_t length, off_t offset)
{
	char *data = mmap(NULL, length, READ_WRITE, MAP_SHARED, file, offset);

	ASSERT_NE(data, MAP_FAILED);
	return data;
}

bool file_filled_with(int file, off_t offset, size_t length, int value)
{
	char *buffer = malloc(length);
	bool filled;

	ASSERT_EQ(pread(file, buffer, length, offset), length);
	filled = filled_with(buffer, length, value);
	free(buffer);
	return filled;
}

void file_fill(int file, off_t offset, size_t length, int value)
{
	char *buffer = malloc(length);

	ASSERT_NE(buffer, NULL);
	ASSERT_EQ(pwrite(file, memset(buffer, value, length), length, offset), length);
	free(buffer);
}

/* Odd offsets and lengths, since uncached memory on ARM takes only aligned accesses. */
static void expect_bytes(int file)
{
	volatile char *data = file_map(file, 3 * PAGE, 0);

	ASSERT_TRUE(file_filled_with(file, 0, 2 * PAGE, 0));
	file_fill(file, 3, PAGE + 6, 'a');
	ASSERT_EQ(data[2], 0);
	ASSERT_EQ(data[3], 'a');
	ASSERT_EQ(data[PAGE + 8], 'a');
	ASSERT_EQ(data[PAGE + 9], 0);
	data[1] = 'b';
	ASSERT_TRUE(file_filled_with(file, 1, 1, 'b'));

	ASSERT_EQ(ftruncate(file, 101), 0);
	ASSERT_EQ(ftruncate(file, 3 * PAGE - 1), 0);
	ASSERT_TRUE(file_filled_with(file, 3, 98, 'a'));
	ASSERT_TRUE(file_filled_with(file, 101, 3 * PAGE - 102, 0));
	ASSERT_EQ(munmap((char *)data, 3 * PAGE), 0);
	ASSERT_EQ(close(file), 0);
	ASSERT_EQ(unlink("bytes"), 0);
}

void expect_files_work(void)
{
	static const uint32_t modes[][2] = {
		{ REGION_FEATURE_CACHED, REGION_ALLOC_CACHED },
		{ REGION_FEATURE_WRITECOMBINE, REGION_ALLOC_WRITECOMBINE },
		{ REGION_FEATURE_UNCACHED, REGION_ALLOC_UNCACHED },
	};

	IN_CHILD {
		files_mount();
		expect_bytes(file_create("bytes", 2 * PAGE));
		for (size_t i = 0; i < ARRAY_SIZE(modes); i++) {
			uint32_t id;

			if (!(area.features & modes[i][0]))
				continue;
			id = ALLOC(.length = 2 * PAGE, .mode = REGION_MODE_FORWARD,
				   .flags = modes[i][1]).id;
			ASSERT_EQ(region_link(dev, id, "bytes", 0600), 0);
			ASSERT_EQ(region_release(dev, id), 0);
			expect_bytes(file_open("bytes", O_RDWR));
		}
		files_unmount();
	}
}
