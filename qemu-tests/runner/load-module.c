// SPDX-License-Identifier: GPL-2.0-only
/*
 * load-module NAME|FILE [PARAMETER...]
 *
 * Load /modules/NAME.ko, or FILE, and exit with the errno. Busybox's insmod
 * tries again after a failure, and so runs a module's init function twice.
 */

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdio.h>
#include <string.h>
#include <sys/syscall.h>
#include <unistd.h>

static int refuse(const char *what, int error)
{
	fprintf(stderr, "load-module: %s: %s\n", what, strerror(error));
	return error;
}

int main(int argc, char **argv)
{
	char path[PATH_MAX], parameters[8192] = "";
	size_t length = 0;
	int fd;

	if (argc < 2)
		return refuse("usage: load-module NAME|FILE [PARAMETER...]", EINVAL);
	for (int i = 2; i < argc; i++) {
		length += snprintf(parameters + length, sizeof(parameters) - length, "%s ",
				   argv[i]);
		if (length >= sizeof(parameters))
			return refuse("parameters", E2BIG);
	}

	snprintf(path, sizeof(path), strpbrk(argv[1], "/.") ? "%s" : "/modules/%s.ko", argv[1]);
	fd = open(path, O_RDONLY);
	if (fd < 0 || syscall(SYS_finit_module, fd, parameters, 0))
		return refuse(path, errno);
	return 0;
}
