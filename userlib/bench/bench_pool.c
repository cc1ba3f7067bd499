// SPDX-License-Identifier: MIT
/*
 * Pools on the host, beside their peers.
 *
 *	bench_pool [JOB]
 *
 * prints one tab-separated line for each job and contender: the median, lowest
 * and highest wall time of a get and a put in nanoseconds, and the median over
 * ours.  Every sample is a fresh process, and the contenders take turns, so that
 * a change in the machine's load falls on all of them.
 */
#include <err.h>
#include <pthread.h>
#include <sched.h>
#include <stdio.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

#include "pool_jobs.h"
#include "sample.h"

#define SAMPLES		11
#define MAX_ENTRIES	5

/* An allocator is malloc() with its library preloaded. */
struct entry {
	const struct contender *contender;
	const char *name;
	const char *preload;
};

struct job {
	const char *name;
	double (*run)(const struct contender *contender, uint64_t pairs);
	uint64_t pairs;
	int cpus;
	const struct entry *entries;
	size_t count;
};

struct helper {
	const struct contender *contender;
	uint64_t pairs;
	pthread_barrier_t ready;
};

static cpu_set_t allowed;

void *job_shared_memory(size_t length)
{
	void *memory = mmap(NULL, length, PROT_READ | PROT_WRITE,
			    MAP_SHARED | MAP_ANONYMOUS | MAP_POPULATE, -1, 0);

	if (memory == MAP_FAILED)
		err(1, "mmap");
	return memory;
}

static double now_ns(void)
{
	struct timespec now;

	clock_gettime(CLOCK_MONOTONIC, &now);
	return (double)now.tv_sec * 1e9 + (double)now.tv_nsec;
}

/* Two parties that shared a CPU would never contend. */
static void move_to_cpu(int nth)
{
	cpu_set_t one;
	int cpu = 0;

	while (!CPU_ISSET(cpu, &allowed) || nth--)
		cpu++;
	CPU_ZERO(&one);
	CPU_SET(cpu, &one);
	if (sched_setaffinity(0, sizeof(one), &one))
		err(1, "sched_setaffinity");
}

static double run_alone(const struct contender *contender, uint64_t pairs)
{
	double start;

	contender->batches(pairs / 8);
	start = now_ns();
	contender->batches(pairs);
	return now_ns() - start;
}

static void *second_thread(void *argument)
{
	struct helper *helper = argument;

	move_to_cpu(1);
	pthread_barrier_wait(&helper->ready);
	helper->contender->batches(helper->pairs);
	return NULL;
}

static double run_two_threads(const struct contender *contender, uint64_t pairs)
{
	struct helper helper = { .contender = contender, .pairs = pairs / 2 };
	pthread_t thread;
	double start;

	job_require(!pthread_barrier_init(&helper.ready, NULL, 2));
	job_require(!pthread_create(&thread, NULL, second_thread, &helper));
	move_to_cpu(0);
	pthread_barrier_wait(&helper.ready);
	start = now_ns();
	contender->batches(helper.pairs);
	pthread_join(thread, NULL);
	return now_ns() - start;
}

static double run_two_processes(const struct contender *contender, uint64_t pairs)
{
	struct job_ring *ring = job_shared_memory(sizeof(*ring));
	pid_t pid = fork();
	double start;
	int status;

	if (pid < 0)
		err(1, "fork");
	move_to_cpu(!pid);
	if (!pid) {
		contender->consume(ring, pairs);
		_exit(0);
	}
	start = now_ns();
	contender->produce(ring, pairs);
	if (waitpid(pid, &status, 0) != pid || status)
		errx(1, "the consumer failed");
	return now_ns() - start;
}

static const struct entry allocators[MAX_ENTRIES] = {
	{ .contender = &cache_contender },
	{ &malloc_contender, "mimalloc", "libmimalloc.so.2" },
	{ &malloc_contender, "tcmalloc", "libtcmalloc_minimal.so.4" },
	{ &malloc_contender, "jemalloc", "libjemalloc.so.2" },
	{ .contender = &malloc_contender },
};

static const struct entry lists[] = {
	{ .contender = &pool_contender },
	{ .contender = &iceoryx_contender },
	{ .contender = &mutex_contender },
};

static const struct job jobs[] = {
	{ "pool-cache", run_alone, 1 << 22, 1, allocators, COUNT(allocators) },
	{ "pool-one-thread", run_alone, 1 << 21, 1, lists, COUNT(lists) },
	{ "pool-two-threads", run_two_threads, 1 << 20, 2, lists, COUNT(lists) },
	{ "pool-two-processes", run_two_processes, 1 << 18, 2, lists, COUNT(lists) },
};

static const char *entry_name(const struct entry *entry)
{
	return entry->name ? entry->name : entry->contender->name;
}

/* In a process of its own. */
static void measure(const struct job *job, const struct entry *entry)
{
	double ns;

	if (entry->contender->prepare)
		entry->contender->prepare();
	ns = job->run(entry->contender, job->pairs) / (double)job->pairs;
	sample_send(&ns, sizeof(ns));
}

static double sample(size_t job, size_t index)
{
	const struct entry *entry = &jobs[job].entries[index];
	double ns;

	if (!sample_spawn(job, index, entry->preload, &ns, sizeof(ns)))
		errx(1, "%s failed on %s", entry_name(entry), jobs[job].name);
	return ns;
}

static void report(size_t index)
{
	const struct job *job = &jobs[index];
	double times[MAX_ENTRIES][SAMPLES];
	size_t round, i;

	if (CPU_COUNT(&allowed) < job->cpus) {
		warnx("%s skipped: it needs %d CPUs", job->name, job->cpus);
		return;
	}
	for (round = 0; round < SAMPLES; round++)
		for (i = 0; i < job->count; i++)
			times[i][round] = sample(index, i);
	for (i = 0; i < job->count; i++) {
		samples_sort(times[i], SAMPLES);
		printf("%s\t%s\t%.2f\t%.2f\t%.2f\t%.2f\n", job->name, entry_name(&job->entries[i]),
		       times[i][SAMPLES / 2], times[i][0], times[i][SAMPLES - 1],
		       times[i][SAMPLES / 2] / times[0][SAMPLES / 2]);
	}
	fflush(stdout);
}

int main(int argc, char **argv)
{
	bool found = false;
	size_t i, entry;

	if (sched_getaffinity(0, sizeof(allowed), &allowed))
		err(1, "sched_getaffinity");
	if (sample_is_wanted(argc, argv, &i, &entry))
		measure(&jobs[i], &jobs[i].entries[entry]);

	puts("# job\tcontender\tmedian_ns\tmin_ns\tmax_ns\tover_ours");
	fflush(stdout);
	for (i = 0; i < COUNT(jobs); i++) {
		if (argc > 1 && strcmp(argv[1], jobs[i].name) != 0)
			continue;
		report(i);
		found = true;
	}
	if (!found)
		errx(2, "no job is called %s", argv[1]);
	return 0;
}
