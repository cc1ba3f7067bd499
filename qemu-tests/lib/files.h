/* SPDX-License-Identifier: MIT */
/* What the tests of regionfs share. All of these assert that their calls succeed. */
#ifndef REGION_TEST_FILES_H
#define REGION_TEST_FILES_H

#include <fcntl.h>
#include <sys/mount.h>
#include <sys/stat.h>

#include "fixture.h"

#define FILES	"/files"

/* Mount the area of device_path() on FILES and go there. The mount ends with the process. */
void files_mount(void);
void files_unmount(void);

/* The names in the working directory, with a space after each; until the next call. */
const char *files_list(void);

/* Create a file of @size bytes, and return it open for reading and writing. */
int file_create(const char *name, off_t size);
int file_open(const char *name, int flags);
struct stat file_stat(int file);
struct region_info file_region(int file);
char *file_map(int file, size_t length, off_t offset);

/* Whether @length bytes of a file, as read() gives them, all have @value. */
bool file_filled_with(int file, off_t offset, size_t length, int value);
void file_fill(int file, off_t offset, size_t length, int value);

/* Files must work in the empty area of @dev, in each of its cache modes. */
void expect_files_work(void);

#endif /* REGION_TEST_FILES_H */
