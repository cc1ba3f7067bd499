// SPDX-License-Identifier: MIT
/*
 * The commands that act on a named region.
 */
#include <errno.h>
#include <signal.h>
#include <stdio.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

#include "regionctl.h"

#define CHUNK_SIZE	(64 * 1024)

void command_alloc(const struct job *job)
{
	struct region_info info;
	int err;

	/* A taken name is the better complaint even if there is no room, and costs no clearing. */
	err = region_acquire(job->fd, job->name, REGION_HOLD_READ_ONLY, &info);
	if (!err || err == -EACCES || err == -EOVERFLOW)
		explain_name(job, -EEXIST, "allocate");

	err = region_alloc(job->fd, &job->request, &info);
	if (err)
		explain_alloc(job, err);
	err = region_link(job->fd, info.id, job->name, job->name_mode);
	if (err == -EOVERFLOW)
		fail("cannot allocate '%s'. An area has at most %u names.\nRelease some.", job->name,
		     REGION_MAX_NAMES);
	if (err)
		explain_name(job, err, "allocate");

	/* The exit status must tell whether the region exists. */
	signal(SIGPIPE, SIG_IGN);
	if (printf("%llu\n", info.offset) < 0 || fflush(stdout)) {
		err = errno;
		region_unlink(job->fd, job->name);
		fail("cannot write to standard output: %s. Nothing was allocated.", strerror(err));
	}
}

static void acquire(const struct job *job, const char *verb, uint32_t flags,
		    struct region_info *info)
{
	int err = region_acquire(job->fd, job->name, flags, info);

	if (err)
		explain_name(job, err, verb);
}

void command_extend(const struct job *job)
{
	struct region_info info;
	int err;

	acquire(job, "extend", 0, &info);
	err = region_extend(job->fd, info.id, job->request.length, job->resize_flags);
	if (err)
		explain_extend(job, err, &info);
}

void command_release(const struct job *job)
{
	struct region_status status;
	struct region_info info;
	bool held = !region_acquire(job->fd, job->name, REGION_HOLD_READ_ONLY, &info);
	int err = region_unlink(job->fd, job->name);

	if (err)
		explain_name(job, err, "release");
	if (held && !region_status(job->fd, info.offset, &status) &&
	    (status.holders > 1 || status.mappings || status.exports || status.attachments))
		fprintf(stderr, "regionctl: the name is gone, but the region at 0x%llx is still in use.\n%s\n",
			info.offset, "It is freed when the last user lets go; see 'regionctl list'.");
}

/*
 * Only system calls touch the mapping. If the region shrinks meanwhile, they
 * give EFAULT where a load or a store would raise SIGBUS.
 */
static void map_or_fail(const struct job *job, const struct region_info *info, int prot,
			struct region_mapping *mapping)
{
	int err = region_map(job->fd, info, prot, mapping);

	if (err == -ENOMEM)
		fail("cannot map '%s'. Its extent needs %s of address space.\n%s", job->name,
		     text_size(info->extent_length).s,
		     "Raise 'ulimit -v', or allocate it with a smaller size or --max-length.");
	if (err)
		fail("cannot map '%s'. %s.", job->name, region_strerror(err));
}

static const char *copy_error(void)
{
	return errno == EFAULT ? "the region shrank meanwhile" : strerror(errno);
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

void command_read(const struct job *job)
{
	struct region_mapping mapping;
	struct region_info info;

	acquire(job, "read", REGION_HOLD_READ_ONLY, &info);
	map_or_fail(job, &info, PROT_READ, &mapping);
	if (!write_all(STDOUT_FILENO, mapping.data, info.length))
		fail("cannot copy '%s' to standard output: %s.", job->name, copy_error());
}

/* Copy standard input to a temporary file, stopping once it is longer than @limit. */
static int input_spool(uint64_t limit, uint64_t *length)
{
	static char chunk[CHUNK_SIZE];
	int fd = memfd_create("regionctl", MFD_CLOEXEC);
	ssize_t got = 1;

	for (*length = 0; got && *length <= limit; *length += got) {
		got = read(STDIN_FILENO, chunk, sizeof(chunk));
		if (got < 0)
			fail("cannot read standard input: %s. Nothing was written.", strerror(errno));
		if (fd < 0 || !write_all(fd, chunk, got))
			fail("cannot buffer standard input: %s. Nothing was written.\n%s",
			     strerror(errno), "Input from a file needs no buffer.");
	}
	lseek(fd, 0, SEEK_SET);
	return fd;
}

/* Return a descriptor for the input, and its @length, before any of it is stored. */
static int input_measure(uint64_t limit, uint64_t *length)
{
	off_t position = lseek(STDIN_FILENO, 0, SEEK_CUR);
	struct stat file;

	/* Files in /proc and /sys give a size that means nothing, but it is a small one. */
	if (position < 0 || fstat(STDIN_FILENO, &file) || !S_ISREG(file.st_mode) ||
	    file.st_size - position <= CHUNK_SIZE)
		return input_spool(limit, length);
	*length = file.st_size - position;
	return STDIN_FILENO;
}

void command_write(const struct job *job)
{
	struct region_mapping mapping;
	struct region_info info;
	uint64_t length, done;
	ssize_t got = 1;
	int input;

	acquire(job, "write", 0, &info);
	if (info.flags & REGION_FLAG_POOL)
		fail("cannot write '%s'. It is a pool, whose header would be overwritten.", job->name);
	input = input_measure(info.length, &length);
	if (length > info.length)
		fail("cannot write '%s'. The input is longer than its %s; nothing was written.\n%s",
		     job->name, text_size(info.length).s, info.mode == REGION_MODE_FIXED ?
		     "Allocate a larger region, or cut the input with 'head -c'." :
		     "Extend the region first, or cut the input with 'head -c'.");

	map_or_fail(job, &info, PROT_READ | PROT_WRITE, &mapping);
	for (done = 0; got && done < length; done += got) {
		got = read(input, (char *)mapping.data + done, length - done);
		if (got < 0)
			fail("writing '%s' stopped after %s: %s.", job->name, text_size(done).s,
			     copy_error());
	}
}
