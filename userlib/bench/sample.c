// SPDX-License-Identifier: MIT
#include <dlfcn.h>
#include <err.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

#include "sample.h"

bool sample_spawn(size_t job, size_t contender, const char *preload, void *result, size_t size)
{
	char which[] = { (char)('a' + job), (char)('a' + contender), 0 };
	int ends[2], status;
	bool taken;
	pid_t pid;

	if (pipe(ends))
		err(1, "pipe");
	pid = fork();
	if (!pid) {
		dup2(ends[1], STDOUT_FILENO);
		setenv("LD_PRELOAD", preload ? preload : "", 1);
		execl("/proc/self/exe", "sample", "--sample", which, NULL);
		err(1, "exec");
	}
	close(ends[1]);
	taken = pid > 0 && waitpid(pid, &status, 0) == pid && !status &&
		read(ends[0], result, size) == (ssize_t)size;
	close(ends[0]);
	return taken;
}

/* The loader only warns of a library that it cannot preload. */
static void check_preload(void)
{
	const char *preload = getenv("LD_PRELOAD");
	Dl_info home;

	if (preload && *preload &&
	    (!dladdr(dlsym(RTLD_DEFAULT, "malloc"), &home) || !strstr(home.dli_fname, preload)))
		errx(1, "%s is not installed", preload);
}

bool sample_is_wanted(int argc, char **argv, size_t *job, size_t *contender)
{
	if (argc != 3 || strcmp(argv[1], "--sample") != 0)
		return false;
	check_preload();
	*job = argv[2][0] - 'a';
	*contender = argv[2][1] - 'a';
	return true;
}

void sample_send(const void *result, size_t size)
{
	exit(write(STDOUT_FILENO, result, size) != (ssize_t)size);
}

static int double_order(const void *a, const void *b)
{
	double left = *(const double *)a, right = *(const double *)b;

	return (left > right) - (left < right);
}

void samples_sort(double *values, size_t count)
{
	qsort(values, count, sizeof(*values), double_order);
}
