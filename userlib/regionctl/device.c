// SPDX-License-Identifier: MIT
/*
 * Opening the device, and finding out what stands in the way.
 */
#include <errno.h>
#include <glob.h>
#include <grp.h>
#include <pwd.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "regionctl.h"

static NORETURN void explain_missing(const char *path, int err)
{
	glob_t nodes;

	if (!glob("/dev/region*", 0, NULL, &nodes))
		fail("%s does not exist, but %s does.\nChoose an area with --device or REGION_DEVICE.",
		     path, text_shown(nodes.gl_pathv[0]).s);
	if (err == -ENOENT)
		fail("%s does not exist.\nCheck the path: an area is /dev/region or /dev/region-LABEL.",
		     path);
	if (access("/sys/module/region", F_OK))
		fail("%s does not exist: the region module is not loaded.\nLoad it with: %s", path,
		     "sudo modprobe region");
	fail("%s does not exist, although the region module is loaded.\n%s", path,
	     "See dmesg for why it has no area. In a container, pass the device in.");
}

static bool group_lists(const struct group *group, const char *user)
{
	char *const *member;

	for (member = group->gr_mem; *member; member++)
		if (!strcmp(*member, user))
			return true;
	return false;
}

static NORETURN void explain_denied(const char *device, const char *path)
{
	struct text user = text_user(geteuid()), name;
	const struct group *group;
	struct stat node;

	if (stat(device, &node) || !S_ISCHR(node.st_mode))
		fail("permission to open %s is denied.\nCheck the path.", path);
	if ((node.st_mode & 0060) != 0060 || !node.st_gid)
		fail("permission to open %s is denied: it has not been given to group region.\n%s\n%s",
		     path, "Install the udev rule (make install, or the package region-dkms) and",
		     "join that group, or run as root.");

	group = getgrgid(node.st_gid);
	name = group ? text_shown(group->gr_name) : text_format("%u", node.st_gid);
	if (getegid() == node.st_gid || group_member(node.st_gid))
		fail("permission to open %s is denied, although you are in group %s.\n%s", path,
		     name.s, "Check the mount's nodev option, and any security policy.");
	if (group && group_lists(group, user.s))
		fail("permission to open %s is denied: you joined group %s after this login.\n%s %s",
		     path, name.s, "Log in again, or run: newgrp", name.s);
	fail("permission to open %s is denied: %s is not a member of group %s.\n%s %s %s", path,
	     user.s, name.s, "Join it, then log in again: sudo usermod -aG", name.s, user.s);
}

void device_open(struct job *job)
{
	struct text path;
	int err;

	if (!job->device)
		job->device = secure_getenv("REGION_DEVICE");
	if (!job->device || !*job->device)
		job->device = "/dev/region";
	path = text_shown(job->device);

	job->fd = region_open(job->device);
	if (job->fd == -ENOENT || (job->fd == -ENODEV && access(job->device, F_OK)))
		explain_missing(path.s, job->fd);
	if (job->fd == -EACCES)
		explain_denied(job->device, path.s);
	if (job->fd < 0)
		fail("cannot open %s: %s.", path.s,
		     job->fd == -ENODEV ? region_strerror(job->fd) : strerror(-job->fd));

	err = region_area_query(job->fd, &job->area);
	/* If standard error was closed, this file has taken its place, and would get the complaint. */
	if (err)
		region_close(job->fd);
	if (err == -ENOTTY || err == -EINVAL)
		fail("%s is not a region device.\nChoose one with --device or REGION_DEVICE.", path.s);
	if (err)
		fail("cannot query %s: %s.", path.s, region_strerror(err));
}

/* Afterwards, the state and the mode are safe to look up in tables. */
void device_status(const struct job *job, uint64_t offset, struct region_status *status)
{
	int err = region_status(job->fd, offset, status);

	if (err == -ERANGE)
		fail("offset 0x%llx is outside the area, which has %s.\nThe last offset is 0x%llx.",
		     (unsigned long long)offset, text_size(job->area.area_size).s,
		     job->area.area_size - 1);
	if (err)
		fail("cannot read the state of the area: %s.", region_strerror(err));
	if (status->state >= STATE_SLOTS || status->mode >= ARRAY_SIZE(mode_names))
		fail("the module reports a state or mode that is unknown.\nUpdate regionctl.");
}

/* Step @status, which starts zeroed, to the next region. Return false after the last. */
bool device_next_region(const struct job *job, struct region_status *status)
{
	while (status->end < job->area.area_size) {
		device_status(job, status->end, status);
		/* Elsewhere, this is the new part of one that grew after it was listed. */
		if (status->state == REGION_STATE_ALLOCATED && status->offset == status->region_offset)
			return true;
	}
	return false;
}

/* Unlike region_acquire(), this needs no permission, and makes no holder of us. */
bool device_find_name(const struct job *job, const char *name, struct region_status *status)
{
	*status = (struct region_status){};
	while (device_next_region(job, status))
		if (!strcmp(status->name, name))
			return true;
	return false;
}
