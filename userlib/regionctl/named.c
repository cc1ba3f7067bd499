// SPDX-License-Identifier: MIT
/*
 * The commands that make, change, sync, locate and remove a named region.
 */
#include <ctype.h>
#include <errno.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "regionctl.h"
#include "size.h"

/* Make the job's offset count from the start of the area, if it was given from a name. */
void named_resolve(struct job *job)
{
	const struct place *place = &job->place;
	struct region_status status;
	const char *error;

	if (!*place->name)
		return;
	if (device_find_name(job, place->name, &status)) {
		if (__builtin_add_overflow(status.region_offset, job->request.offset,
					   &job->request.offset))
			fail_usage("invalid offset '%s': it is too large.", text_shown(place->typed).s);
		return;
	}
	if (!isdigit((unsigned char)*place->name) || strcmp(place->typed, place->name) != 0)
		fail("cannot find '%s'. No region has that name.\n%s", place->name,
		     "'regionctl list' shows the names.");
	error = region_size_parse(place->name, &job->request.offset);
	if (error)
		fail_usage("invalid offset '%s': %s.\nNo region has that name either.", place->name,
			   error);
}

/* A taken name is the better complaint even if there is no room, and costs no clearing. */
static void check_name_is_free(const struct job *job)
{
	struct region_info info;
	int err = region_acquire(job->fd, job->name, REGION_HOLD_READ_ONLY, &info);

	if (!err || err == -EACCES || err == -EOVERFLOW)
		explain_name(job, -EEXIST, "allocate");
}

/* The job lives in main(), which has returned only if the status is 0. */
static void unlink_on_failure(int status, void *argument)
{
	const struct job *job = argument;

	if (status)
		region_unlink(job->fd, job->name);
}

/* Name a new region, and print it. The exit status must tell whether it exists. */
static void name_and_print(const struct job *job, const struct region_info *info)
{
	int err = region_link(job->fd, info->id, job->name, job->name_mode);
	struct region_status status;

	if (err == -EOVERFLOW)
		fail("cannot allocate '%s'. An area has at most %u names.\nRelease some.", job->name,
		     REGION_MAX_NAMES);
	if (err)
		explain_name(job, err, "allocate");
	on_exit(unlink_on_failure, (void *)job);
	signal(SIGPIPE, SIG_IGN);

	if (job->json) {
		/* Show it as it will be when we have gone. */
		region_release(job->fd, info->id);
		device_status(job, info->offset, &status);
		region_json(job, &status, NULL, 0);
	} else {
		printf("%llu\n", info->offset);
	}
	if (fflush(stdout) || ferror(stdout))
		fail("cannot write to standard output: %s. Nothing was allocated.", strerror(errno));
}

void command_alloc(const struct job *job)
{
	struct region_request request = job->request;
	struct region_info info;
	int err;

	check_name_is_free(job);
	if (!cache_is_known(&job->area))
		request.flags &= ~REGION_ALLOC_CACHED;
	err = region_alloc(job->fd, &request, &info);
	if (err)
		explain_alloc(job, err);
	name_and_print(job, &info);
}

void command_pool_create(const struct job *job)
{
	struct region_info info;
	int err;

	check_name_is_free(job);
	err = region_pool_create(job->fd, &job->pool, &job->request, &info);
	if (err)
		explain_pool(job, err);
	name_and_print(job, &info);
}

void named_acquire(const struct job *job, const char *verb, uint32_t flags, struct region_info *info)
{
	int err = region_acquire(job->fd, job->name, flags, info);

	if (err)
		explain_name(job, err, verb);
}

/* The length of the range that --offset and --length choose, which must lie in the region. */
uint64_t named_range(const struct job *job, const char *verb, const struct region_info *info)
{
	uint64_t rest = info->length - job->range_offset;

	if (job->range_offset > info->length)
		fail("cannot %s '%s'. --offset %s is past its end, at %s.\n%s", verb, job->name,
		     text_size(job->range_offset).s, text_size(info->length).s,
		     "--offset counts from the region's lowest byte.");
	if (job->range_length > rest)
		fail("cannot %s '%s'. --length is %s, but only %s are left of it.", verb, job->name,
		     text_size(job->range_length).s, text_size(rest).s);
	return job->has_length ? job->range_length : rest;
}

void command_extend(const struct job *job)
{
	struct region_info info;
	int err;

	named_acquire(job, "extend", 0, &info);
	err = region_extend(job->fd, info.id, job->request.length, job->resize_flags);
	if (err)
		explain_extend(job, err, &info);
}

void command_shrink(const struct job *job)
{
	struct region_status status;
	struct region_info info;
	uint64_t cut;
	int err;

	named_acquire(job, "shrink", 0, &info);
	if (job->request.length > info.length)
		fail("cannot shrink '%s'. It has only %s, which is less than %s.\n%s", job->name,
		     text_size(info.length).s, text_size(job->request.length).s,
		     "SIZE is the new length; 'regionctl extend' makes it longer.");
	cut = (info.length - job->request.length) & ~(job->area.unit - 1);

	/* The module would cut pages from under a program, which then dies of SIGBUS. */
	device_status(job, info.offset, &status);
	if (cut && status.mappings && !job->force && info.mode != REGION_MODE_FIXED &&
	    !(info.flags & REGION_FLAG_POOL))
		fail("cannot shrink '%s'. It is mapped, and %s.\n%s", job->name,
		     "a program that touched the cut part would get SIGBUS",
		     "End the mappings that 'regionctl list' shows, or add --force.");
	err = region_resize(job->fd, info.id, -(int64_t)cut, job->resize_flags);
	if (err)
		explain_shrink(job, err, &info);
}

void command_sync(const struct job *job)
{
	struct region_info info;
	uint64_t length;
	int err = 0;

	named_acquire(job, "sync", 0, &info);
	/* Invalidating the control area could discard what members have written there. */
	if (info.flags & REGION_FLAG_POOL)
		fail("cannot sync '%s'. It is a pool, whose members sync their own buffers.", job->name);
	length = named_range(job, "sync", &info);
	if (length)
		err = region_sync(job->fd, info.id, info.offset + job->range_offset, length,
				  job->sync_flags);
	if (err)
		explain_name(job, err, "sync");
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
		note("the name is gone, but the region at 0x%llx is still in use.\n%s", info.offset,
		     "It is freed when the last user lets go; see 'regionctl list'.");
}

void command_address(const struct job *job)
{
	struct region_info info;
	uint64_t address;
	int err;

	named_acquire(job, "find the address of", REGION_HOLD_READ_ONLY, &info);
	err = region_address(job->fd, info.id, &address);
	if (err)
		explain_address(job, err);
	printf("0x%llx\n", (unsigned long long)address);
}
