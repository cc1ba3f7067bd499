/* SPDX-License-Identifier: MIT */
/*
 * Measuring contenders side by side, for time and memory. Every sample is a fresh
 * process, and the contenders take turns, so that a change in the machine's load
 * falls on all of them.
 */
#ifndef REGION_BENCH_ROUNDS_H
#define REGION_BENCH_ROUNDS_H

#include "sample.h"

struct runner {
	const char *name;
	const char *preload;	/* the library that is to supply malloc(), or NULL */
};

struct contest {
	const char *const *jobs;
	size_t nr_jobs;
	const struct runner *runners;	/* ours first */
	size_t nr_runners;
	/* Do a job, starting with rounds_start(). Returns the number of operations. */
	double (*run)(size_t job, size_t runner);
};

/* Time and memory count from here. */
void rounds_start(void);

/* What came before was a warm-up: its memory counts, but not its time. */
void rounds_warmed_up(void);

/* Count at least this much memory, even if it was never touched. */
void rounds_charge(size_t bytes);

/*
 * Run the jobs that the arguments name, or all. Prints one tab-separated line for
 * each job and runner: the median, lowest and highest CPU time of an operation in
 * nanoseconds, the median over ours, the peak memory in MiB, and that over ours.
 */
int rounds_main(const struct contest *contest, int argc, char **argv);

#endif /* REGION_BENCH_ROUNDS_H */
