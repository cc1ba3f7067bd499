// SPDX-License-Identifier: MIT
#include <err.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

#include "rounds.h"

#define ROUNDS		5
#define MAX_RUNNERS	8

struct sample {
	double ns;
	double mib;
};

static double start_ns;
static size_t start_bytes, charged_bytes;

/* User and system time, so that page faults count. */
static double cpu_ns(void)
{
	struct timespec now;

	clock_gettime(CLOCK_PROCESS_CPUTIME_ID, &now);
	return (double)now.tv_sec * 1e9 + (double)now.tv_nsec;
}

static size_t status_bytes(const char *key)
{
	FILE *file = fopen("/proc/self/status", "re");
	char line[256];
	size_t kib = 0;

	if (!file)
		err(1, "/proc/self/status");
	while (fgets(line, sizeof(line), file))
		if (strncmp(line, key, strlen(key)) == 0)
			kib = strtoul(line + strlen(key), NULL, 10);
	fclose(file);
	return kib * 1024;
}

void rounds_start(void)
{
	start_bytes = status_bytes("VmRSS:");
	start_ns = cpu_ns();
}

void rounds_warmed_up(void)
{
	start_ns = cpu_ns();
}

void rounds_charge(size_t bytes)
{
	if (bytes > charged_bytes)
		charged_bytes = bytes;
}

/* In a process of its own. */
static void measure(const struct contest *contest, size_t job, size_t runner)
{
	double operations = contest->run(job, runner);
	struct sample sample;

	sample.ns = (cpu_ns() - start_ns) / operations;
	rounds_charge(status_bytes("VmHWM:") - start_bytes);
	sample.mib = (double)charged_bytes / (1 << 20);
	sample_send(&sample, sizeof(sample));
}

static void job_report(const struct contest *contest, size_t job)
{
	double ns[MAX_RUNNERS][ROUNDS], mib[MAX_RUNNERS][ROUNDS];
	const size_t median = ROUNDS / 2;

	for (size_t round = 0; round < ROUNDS; round++) {
		for (size_t i = 0; i < contest->nr_runners; i++) {
			const struct runner *runner = &contest->runners[i];
			struct sample sample;

			if (!sample_spawn(job, i, runner->preload, &sample, sizeof(sample)))
				errx(1, "%s failed on %s", runner->name, contest->jobs[job]);
			ns[i][round] = sample.ns;
			mib[i][round] = sample.mib;
		}
	}
	for (size_t i = 0; i < contest->nr_runners; i++) {
		samples_sort(ns[i], ROUNDS);
		samples_sort(mib[i], ROUNDS);
		printf("%s\t%s\t%.2f\t%.2f\t%.2f\t%.2f\t%.1f\t%.2f\n", contest->jobs[job],
		       contest->runners[i].name, ns[i][median], ns[i][0], ns[i][ROUNDS - 1],
		       ns[i][median] / ns[0][median], mib[i][median],
		       mib[i][median] / mib[0][median]);
	}
	fflush(stdout);
}

static size_t job_find(const struct contest *contest, const char *name)
{
	for (size_t job = 0; job < contest->nr_jobs; job++)
		if (strcmp(name, contest->jobs[job]) == 0)
			return job;
	errx(2, "there is no job named %s", name);
}

int rounds_main(const struct contest *contest, int argc, char **argv)
{
	size_t job, runner;

	if (sample_is_wanted(argc, argv, &job, &runner))
		measure(contest, job, runner);

	printf("job\tcontender\tmedian_ns\tmin_ns\tmax_ns\ttime_ratio\tpeak_mib\tpeak_ratio\n");
	for (int i = 1; i < argc; i++)
		job_report(contest, job_find(contest, argv[i]));
	for (job = 0; argc == 1 && job < contest->nr_jobs; job++)
		job_report(contest, job);
	return 0;
}
