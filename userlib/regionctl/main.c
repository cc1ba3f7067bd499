// SPDX-License-Identifier: MIT
/*
 * regionctl: look at an area, manage its named regions, and add and remove areas.
 */
#include <locale.h>

#include "regionctl.h"

int main(int argc, char **argv)
{
	struct job job;

	/* Only to learn what the terminal can show: numbers look the same everywhere. */
	setlocale(LC_CTYPE, "");

	job_parse(&job, argc, argv);
	if (job.needs_device) {
		device_open(&job);
		named_resolve(&job);
	}
	job.run(&job);
	output_flush();
	return 0;
}
