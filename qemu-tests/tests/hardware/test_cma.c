// SPDX-License-Identifier: MIT
/*
 * A contig area on a machine where much of the free memory is CMA's.
 */
#include <stdlib.h>

#include "hardware.h"

USE_OWN_LOADS;

static unsigned long long meminfo_mib(const char *field)
{
	const char *line = strstr(read_text("/proc/meminfo"), field);

	return line ? strtoull(line + strlen(field), NULL, 10) / KIB : 0;
}

TEST(a_load_that_fails_says_how_much_is_free_only_to_cma)
{
	unsigned long long cma = meminfo_mib("CmaFree:"), said;
	const char *line;
	int log;

	if (cma < 256)
		SKIP("this kernel has no CMA, or was not booted with cma=512M");
	log = log_open();
	ASSERT_EQ(load_module("backing=contig size=%lluM", meminfo_mib("MemFree:") - cma / 2), -ENOMEM);
	line = log_only_line(log);
	ASSERT_CONTAINS(line, " MiB are free only to CMA, so boot with a smaller cma=");
	said = strtoull(strstr(line, "memory; ") + strlen("memory; "), NULL, 10);
	ASSERT_GT(said, cma / 2);
	ASSERT_LE(said, meminfo_mib("CmaTotal:"));
}
