// SPDX-License-Identifier: MIT
/*
 * What only sysfs tells of an area. A container may have no sysfs, and an older
 * module has fewer files, so each fact may be missing.
 */
#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/sysmacros.h>
#include <unistd.h>

#include "regionctl.h"

struct text sysfs_folder(const struct job *job)
{
	struct stat node = {};

	fstat(job->fd, &node);
	return text_format("/sys/dev/char/%u:%u", major(node.st_rdev), minor(node.st_rdev));
}

/* The module's name for the area, which a node made by hand need not bear. */
struct text sysfs_area_name(const struct job *job)
{
	char *path = realpath(sysfs_folder(job).s, NULL) ?: realpath(job->device, NULL);
	struct text name = text_format("%s", basename(path ?: job->device));

	free(path);
	return name;
}

/* What made the area that has this @folder. Its parent is "region" only for the module's own. */
enum origin sysfs_origin(const char *folder)
{
	char *parent = realpath(text_format("%s/device", folder).s, NULL);
	enum origin origin;

	if (!parent)
		return ORIGIN_UNKNOWN;
	if (!access(text_format("%s/of_node", parent).s, F_OK))
		origin = ORIGIN_DEVICE_TREE;
	else
		origin = strcmp(basename(parent), "region") ? ORIGIN_CREATED : ORIGIN_PARAMETERS;
	free(parent);
	return origin;
}

/* The word that a file holds, or an empty text. */
struct text sysfs_word(const char *folder, const char *file)
{
	FILE *stream = fopen(text_format("%s/%s", folder, file).s, "re");
	struct text word = {};

	if (!stream)
		return word;
	if (fscanf(stream, "%63s", word.s) != 1)
		*word.s = 0;
	fclose(stream);
	return word;
}

/* Read the number that a file holds. Return 0 or a negative errno. */
int read_number(const char *path, int64_t *number)
{
	int fd = open(path, O_RDONLY | O_CLOEXEC), err = 0;
	char text[32] = "", *end;

	if (fd < 0)
		return -errno;
	if (read(fd, text, sizeof(text) - 1) < 0)
		err = -errno;
	close(fd);
	*number = strtoll(text, &end, 0);
	return err ?: end == text ? -EINVAL : 0;
}

int sysfs_number(const struct job *job, const char *file, int64_t *number)
{
	return read_number(text_format("%s/%s", sysfs_folder(job).s, file).s, number);
}
