// SPDX-License-Identifier: MIT
/*
 * regionctl area apply: the file that lists areas, one to a line.
 */
#include <errno.h>
#include <search.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "regionctl.h"

#define DEFAULT_FILE	"/etc/region/areas.conf"
#define FILE_MAX	(1 << 20)
#define UTF8_MARK	"\xef\xbb\xbf"
#define BLANKS		" \t\f\v"

/* Return the file's text, which lasts until the program ends. */
static char *file_read(const char *path)
{
	static char text[FILE_MAX + 1];
	FILE *file = fopen(path, "re");
	size_t length = file ? fread(text, 1, sizeof(text), file) : 0;

	if (!file || ferror(file))
		fail("cannot read %s: %s.", text_shown(path).s, strerror(errno));
	fclose(file);
	if (memchr(text, 0, length))
		fail("%s has NUL bytes, as UTF-16 does.\nSave it as UTF-8 or ASCII.", text_shown(path).s);
	if (length > FILE_MAX)
		fail("%s is longer than %s, so it is not a list of areas.", text_shown(path).s,
		     text_size(FILE_MAX).s);
	return text;
}

/* Cut the next line from *@rest, without its comment. Lines end in LF, CRLF or CR. */
static char *line_next(char **rest)
{
	char *line = *rest, *end = line + strcspn(line, "\r\n");

	*rest = end + (strncmp(end, "\r\n", 2) ? !!*end : 2);
	*end = 0;
	*strchrnul(line, '#') = 0;
	/* Files that were joined can have a byte-order mark on any line. */
	return strncmp(line, UTF8_MARK, strlen(UTF8_MARK)) ? line : line + strlen(UTF8_MARK);
}

static int name_compare(const void *one, const void *other)
{
	return strcmp(one, other);
}

/* Without this, a second line for a name would pass for an area that exists already. */
static bool name_is_new(const char *name)
{
	static void *names;

	return *(const char **)must(tsearch(name, &names, name_compare)) == name;
}

/* Return false if the line is bad. @place is its file and number. */
static bool line_apply(char *line, const char *place)
{
	struct area_request request = { .name = strtok_r(line, BLANKS, &line) };
	struct text fault;
	const char *word;
	int err;

	if (!request.name)
		return true;
	fault = area_name_fault(request.name);
	if (!*fault.s && !name_is_new(request.name))
		fault = text_format("an earlier line has the name '%s' too", request.name);
	while (!*fault.s && (word = strtok_r(NULL, BLANKS, &line)))
		fault = area_request_add(&request, word);
	if (*fault.s) {
		note("%s: %s.", place, fault.s);
		return false;
	}

	err = area_create(&request, &fault);
	if (!err || err == -EEXIST)
		return true;
	note("%s: cannot create the area '%s'. %s.", place, request.name, fault.s);
	return false;
}

void command_area_apply(const struct job *job)
{
	const char *path = job->operands[0] ?: DEFAULT_FILE;
	char *rest = file_read(path);
	unsigned int number;
	bool good = true;

	for (number = 1; *rest; number++)
		good &= line_apply(line_next(&rest),
				   text_format("%.300s:%u", text_shown(path).s, number).s);
	if (!good)
		exit(EXIT_FAILURE);
}
