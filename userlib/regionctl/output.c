// SPDX-License-Identifier: MIT
/*
 * Complaints, and the buffers in which output is put together.
 */
#include <errno.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "regionctl.h"

static void complain(const char *format, va_list args)
{
	fputs("regionctl: ", stderr);
	vfprintf(stderr, format, args);
	fputc('\n', stderr);
}

void note(const char *format, ...)
{
	va_list args;

	va_start(args, format);
	complain(format, args);
	va_end(args);
}

void fail(const char *format, ...)
{
	va_list args;

	va_start(args, format);
	complain(format, args);
	va_end(args);
	exit(EXIT_FAILURE);
}

void fail_usage(const char *format, ...)
{
	va_list args;

	va_start(args, format);
	complain(format, args);
	va_end(args);
	exit(EXIT_USAGE);
}

void *must(void *allocated)
{
	if (!allocated)
		fail("out of memory.");
	return allocated;
}

void output_flush(void)
{
	if (fflush(stdout) || ferror(stdout))
		fail("cannot write to standard output: %s.", strerror(errno));
}

/* Make room for more than @length further bytes. */
void buffer_grow(struct buffer *buffer, size_t length)
{
	size_t half = buffer->length + length + 32;

	buffer->bytes = must(reallocarray(buffer->bytes, 2, half));
	buffer->room = 2 * half;
}
