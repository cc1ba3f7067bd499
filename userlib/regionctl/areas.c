// SPDX-License-Identifier: MIT
/*
 * regionctl area create and remove: lines written to the driver's files in sysfs.
 */
#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <unistd.h>

#include "regionctl.h"

#define DRIVER		"/sys/bus/platform/drivers/region"
#define LABEL_MAX	32
#define LOG_RECORD_MAX	8192
#define LOG_LEVEL_ERROR	3
#define PRIVILEGE	"It needs root, with CAP_SYS_ADMIN and CAP_SYS_RAWIO"

/* Return what is wrong with an area's name, or an empty text. */
struct text area_name_fault(const char *name)
{
	size_t length = strlen(name);

	if (strchr(name, '='))
		return text_format("the area's name must come before '%s'", text_shown(name).s);
	if (!length || length > LABEL_MAX || strspn(name, NAME_CHARACTERS) != length)
		return text_format("invalid area name '%.100s': use 1 to %d characters of A-Za-z0-9._-",
				   text_escape(name, false).s, LABEL_MAX);
	return (struct text){};
}

static bool is_setting(const char *word)
{
	const char *equals = strchr(word, '='), *next;

	for (next = word; *next; next++)
		if ((unsigned char)*next <= ' ' || (unsigned char)*next > '~')
			return false;
	return equals && equals > word && equals[1];
}

/* Add @word to @request. Return what is wrong with its form, or an empty text. */
struct text area_request_add(struct area_request *request, const char *word)
{
	size_t used = strlen(request->settings), room = sizeof(request->settings) - used;

	if (!is_setting(word))
		return text_format("invalid setting '%.100s': write NAME=VALUE with no spaces, as in size=64M",
				   text_escape(word, false).s);
	if ((size_t)snprintf(request->settings + used, room, " %s", word) >= room)
		return text_format("the settings are longer than %zu bytes", sizeof(request->settings) - 1);
	return (struct text){};
}

struct text area_folder(const char *name)
{
	return text_format(AREA_CLASS "/region-%s", name);
}

void area_need_module(void)
{
	if (access("/sys/module", F_OK))
		fail("areas are listed and changed through /sys, which is not mounted.");
	if (access("/sys/module/region", F_OK))
		fail("the region module is not loaded.\nLoad it with: sudo modprobe region");
}

/* The lock keeps another regionctl's refusals out of the part of the log that we read. */
static int control_open(const char *file)
{
	struct text path = text_format(DRIVER "/%s", file);
	int fd;

	area_need_module();
	fd = open(path.s, O_WRONLY | O_CLOEXEC);
	if (fd < 0 && errno == ENOENT)
		fail("the loaded region module cannot add or remove areas.\nLoad a newer one.");
	if (fd < 0 && errno == EACCES)
		fail("cannot add or remove areas. %s.", PRIVILEGE);
	if (fd < 0)
		fail("cannot open %s: %s.", path.s, strerror(errno));
	flock(fd, LOCK_EX);
	return fd;
}

/* The last error that the module has logged since @log was opened, or an empty text. */
static struct text log_last_error(int log)
{
	static const char prefix[] = "region: ";
	char record[LOG_RECORD_MAX];
	struct text last = {};
	ssize_t length;

	/* A record is "LEVEL,...;TEXT\n". EPIPE says that some were overwritten. */
	while ((length = read(log, record, sizeof(record) - 1)) > 0 || (length && errno == EPIPE)) {
		const char *text;

		record[length > 0 ? length : 0] = 0;
		text = strchr(record, ';');
		if (!text || strtol(record, NULL, 10) > LOG_LEVEL_ERROR ||
		    strncmp(text + 1, prefix, strlen(prefix)))
			continue;
		text += 1 + strlen(prefix);
		last = text_format("%.*s", (int)strcspn(text, "\n"), text);
	}
	return last;
}

/* Return 0, or a negative errno and its @cause. */
static int control_write(const char *file, const char *line, struct text *cause)
{
	int fd = control_open(file), log = open("/dev/kmsg", O_RDONLY | O_NONBLOCK | O_CLOEXEC);
	int err;

	if (log >= 0)
		lseek(log, 0, SEEK_END);
	err = write(fd, line, strlen(line)) < 0 ? -errno : 0;
	*cause = (struct text){};
	if (log >= 0) {
		*cause = log_last_error(log);
		close(log);
	}
	close(fd);

	if (*cause->s)
		*cause = text_format("The module says: %s", cause->s);
	else if (err == -EPERM)
		*cause = text_format("%s", PRIVILEGE);
	else if (err)
		*cause = text_format("%s; 'sudo dmesg' may say more", strerror(-err));
	return err;
}

/* Return 0, or a negative errno and its @cause; -EEXIST if the name is taken. */
int area_create(const struct area_request *request, struct text *cause)
{
	char line[LABEL_MAX + sizeof(request->settings)];

	/* The module would take the memory first, and log an error. */
	if (!access(area_folder(request->name).s, F_OK))
		return -EEXIST;
	snprintf(line, sizeof(line), "%s%s", request->name, request->settings);
	return control_write("new_area", line, cause);
}

static void check_usage(struct text fault)
{
	if (*fault.s)
		fail_usage("%s.", fault.s);
}

void command_area_create(const struct job *job)
{
	struct area_request request = { .name = job->operands[0] };
	const char *const *word;
	struct text cause;
	int err;

	check_usage(area_name_fault(request.name));
	for (word = job->operands + 1; *word; word++)
		check_usage(area_request_add(&request, *word));

	err = area_create(&request, &cause);
	if (err == -EEXIST)
		fail("cannot create the area '%s'. The name is taken.\n%s", request.name,
		     "Choose another, or remove that area first.");
	if (err)
		fail("cannot create the area '%s'. %s.", request.name, cause.s);
}

void command_area_remove(const struct job *job)
{
	const char *name = job->operands[0];
	struct text cause;
	int err;

	check_usage(area_name_fault(name));
	err = control_write("delete_area", name, &cause);
	if (err == -ENOENT && sysfs_origin(area_folder(name).s) == ORIGIN_DEVICE_TREE)
		fail("cannot remove the area '%s'. It comes from the device tree.\n%s", name,
		     "It can be unbound, through " DRIVER "/unbind.");
	if (err == -ENOENT)
		fail("cannot remove the area '%s'. No area has that name.\n%s", name,
		     "'regionctl area list' shows the names. /dev/region has none, and goes with the module.");
	if (err)
		fail("cannot remove the area '%s'. %s.", name, cause.s);
}
