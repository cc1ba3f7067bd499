// SPDX-License-Identifier: MIT
/*
 * regionctl read and write.
 *
 * The data goes through a buffer, and no system call is given the mapping. The
 * kernel's copy may be unaligned, which uncached memory refuses on ARM, and some
 * files pin the pages that they are given, which not every region allows.
 */
#include <errno.h>
#include <setjmp.h>
#include <signal.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/param.h>
#include <sys/stat.h>
#include <unistd.h>

#include "regionctl.h"

#define CHUNK_SIZE	(64 * 1024)
#define MEMORY_GONE	"the region shrank meanwhile, or its card was removed"

/* Aligned for files that were opened with O_DIRECT. */
static char chunk[CHUNK_SIZE] __attribute__((aligned(4096)));
static sigjmp_buf before_copy;

static void on_bus_error(int number)
{
	siglongjmp(before_copy, 1);
}

/*
 * Touch the region by aligned words, and by bytes at ragged ends. Without volatile,
 * the compiler could call memcpy() on it.
 */
static void copy_words(volatile char *region, size_t length, bool store)
{
	size_t done = 0;
	long word;

	while (done < length) {
		if ((uintptr_t)(region + done) % sizeof(word) || length - done < sizeof(word)) {
			if (store)
				region[done] = chunk[done];
			else
				chunk[done] = region[done];
			done++;
			continue;
		}
		if (store) {
			memcpy(&word, chunk + done, sizeof(word));
			*(volatile long *)(region + done) = word;
		} else {
			word = *(volatile long *)(region + done);
			memcpy(chunk + done, &word, sizeof(word));
		}
		done += sizeof(word);
	}
}

/* Load the chunk from @region, or @store it there. Return false if part of the region has gone. */
static bool copy(char *region, size_t length, bool store)
{
	signal(SIGBUS, on_bus_error);
	if (sigsetjmp(before_copy, true)) {
		signal(SIGBUS, SIG_DFL);
		return false;
	}
	copy_words(region, length, store);
	signal(SIGBUS, SIG_DFL);
	return true;
}

/* Return the first byte of the range. */
static char *map_or_fail(const struct job *job, const struct region_info *info, int prot)
{
	struct region_mapping mapping;
	int err = region_map(job->fd, info, prot, &mapping);

	if (err == -ENOMEM)
		fail("cannot map '%s'. Its extent needs %s of address space.\n%s", job->name,
		     text_size(info->extent_length).s,
		     "Raise 'ulimit -v', or allocate it with a smaller size or --max-length.");
	if (err)
		fail("cannot map '%s'. %s.", job->name, region_strerror(err));
	return (char *)mapping.data + job->range_offset;
}

static size_t next_length(uint64_t left)
{
	return left < sizeof(chunk) ? left : sizeof(chunk);
}

static bool write_all(int fd, const char *data, size_t length)
{
	while (length) {
		ssize_t done = write(fd, data, length);

		if (done < 0)
			return false;
		data += done;
		length -= done;
	}
	return true;
}

/* Return @length, or less at the end of the file, or -1. */
static ssize_t read_all(int fd, char *data, size_t length)
{
	ssize_t got = 1;
	size_t done;

	for (done = 0; got && done < length; done += got) {
		got = read(fd, data + done, length - done);
		if (got < 0)
			return -1;
	}
	return done;
}

void command_read(const struct job *job)
{
	struct region_info info;
	uint64_t total, done;
	char *data;

	named_acquire(job, "read", REGION_HOLD_READ_ONLY, &info);
	total = named_range(job, "read", &info);
	data = map_or_fail(job, &info, PROT_READ);
	for (done = 0; done < total; done += sizeof(chunk)) {
		size_t length = next_length(total - done);

		if (!copy(data + done, length, false))
			fail("cannot copy '%s' to standard output: %s.", job->name, MEMORY_GONE);
		if (!write_all(STDOUT_FILENO, chunk, length))
			fail("cannot copy '%s' to standard output: %s.", job->name, strerror(errno));
	}
}

/* Copy standard input to a temporary file, stopping after @limit bytes. */
static int input_spool(uint64_t limit, uint64_t *length)
{
	int fd = memfd_create("regionctl", MFD_CLOEXEC);
	ssize_t got = 1;

	for (*length = 0; got && *length < limit; *length += got) {
		got = read(STDIN_FILENO, chunk, next_length(limit - *length));
		if (got < 0)
			fail("cannot read standard input: %s. Nothing was written.", strerror(errno));
		if (fd < 0 || !write_all(fd, chunk, got))
			fail("cannot buffer standard input: %s. Nothing was written.\n%s",
			     strerror(errno), "Input from a file needs no buffer.");
	}
	lseek(fd, 0, SEEK_SET);
	return fd;
}

/* Return a descriptor for the input, and its @length up to @limit, before any of it is stored. */
static int input_measure(uint64_t limit, uint64_t *length)
{
	off_t position = lseek(STDIN_FILENO, 0, SEEK_CUR);
	struct stat file;

	/* Files in /proc and /sys give a size that means nothing, but it is a small one. */
	if (position < 0 || fstat(STDIN_FILENO, &file) || !S_ISREG(file.st_mode) ||
	    file.st_size - position <= CHUNK_SIZE)
		return input_spool(limit, length);
	*length = MIN((uint64_t)(file.st_size - position), limit);
	return STDIN_FILENO;
}

void command_write(const struct job *job)
{
	struct region_info info;
	uint64_t room, length, done;
	char *data;
	int input;

	named_acquire(job, "write", 0, &info);
	if (info.flags & REGION_FLAG_POOL)
		fail("cannot write '%s'. It is a pool, whose header would be overwritten.", job->name);
	room = named_range(job, "write", &info);
	/* --length says how much to take. Otherwise, one byte more shows that there is too much. */
	input = input_measure(job->has_length ? room : room + 1, &length);
	if (length > room)
		fail("cannot write '%s'. The input is longer than its %s%s; nothing was written.\n%s",
		     job->name, text_size(room).s, job->range_offset ? " from --offset on" : "",
		     info.mode == REGION_MODE_FIXED ?
		     "Allocate a larger region, or cut the input with 'head -c'." :
		     "Extend the region first, or cut the input with 'head -c'.");

	data = map_or_fail(job, &info, PROT_READ | PROT_WRITE);
	for (done = 0; done < length; done += sizeof(chunk)) {
		ssize_t got = read_all(input, chunk, next_length(length - done));

		if (got < 0 || !copy(data + done, got, true))
			fail("writing '%s' stopped after %s: %s.", job->name, text_size(done).s,
			     got < 0 ? strerror(errno) : MEMORY_GONE);
		if (got < CHUNK_SIZE)
			break;
	}
}
