// SPDX-License-Identifier: MIT
#include <err.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

#include <region.h>

#include "guest.h"

int check(long result, const char *what)
{
	if (result < 0)
		errx(1, "%s: %s", what, region_strerror(result == -1 ? errno : (int)result));
	return (int)result;
}

void put_text(const char *path, const char *text)
{
	int fd = check(open(path, O_WRONLY | O_TRUNC), path);

	check(write(fd, text, strlen(text)), path);
	close(fd);
}

double scan(const char *path, const char *key, double *most)
{
	FILE *file = fopen(path, "r");
	char line[512];
	double sum = 0;

	if (!file)
		err(1, "%s", path);
	for (*most = 0; fgets(line, sizeof(line), file);) {
		const char *found = strstr(line, key);
		double value = found ? strtod(found + strlen(key), NULL) : 0;

		sum += value;
		*most = value > *most ? value : *most;
	}
	fclose(file);
	return sum;
}

double now(void)
{
	struct timespec time;

	clock_gettime(CLOCK_MONOTONIC, &time);
	return 1e9 * (double)time.tv_sec + (double)time.tv_nsec;
}
