// SPDX-License-Identifier: MIT
/*
 * The commands that make, change, locate and remove a named region.
 */
#include <errno.h>
#include <signal.h>
#include <stdio.h>
#include <string.h>

#include "regionctl.h"

void command_alloc(const struct job *job)
{
	struct region_request request = job->request;
	struct region_info info;
	int err;

	/* A taken name is the better complaint even if there is no room, and costs no clearing. */
	err = region_acquire(job->fd, job->name, REGION_HOLD_READ_ONLY, &info);
	if (!err || err == -EACCES || err == -EOVERFLOW)
		explain_name(job, -EEXIST, "allocate");

	if (!cache_is_known(&job->area))
		request.flags &= ~REGION_ALLOC_CACHED;
	err = region_alloc(job->fd, &request, &info);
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

void named_acquire(const struct job *job, const char *verb, uint32_t flags, struct region_info *info)
{
	int err = region_acquire(job->fd, job->name, flags, info);

	if (err)
		explain_name(job, err, verb);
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
