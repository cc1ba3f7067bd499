// SPDX-License-Identifier: MIT
/*
 * bench_readers [ROUNDS [STYLE]]: one publisher and its readers, in each transport.
 *
 * Every sample is a fresh set of processes, and the transports take turns.  A
 * frame's first word is written and read, and the rest is not touched.  Each line
 * of output is a job, a transport, and the samples in nanoseconds.
 */
#include <err.h>
#include <sched.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

#include "readers.h"
#include "sample.h"

#define WARM_UP		1000
#define STREAMED	20000
#define TIMED		1000
#define PAUSE_US	50
#define MAX_ROUNDS	99
#define LIMIT_S		120

/* One thread does it all; or each reader is a process, which yields or sleeps while idle. */
enum style { ALONE, POLLING, SLEEPING };

static const char *const styles[] = { "alone", "polling", "sleeping" };
static const struct transport *const transports[] = {
	&pool_transport, &iceoryx_transport, &socket_transport,
};

static const struct shape {
	const char *name;
	size_t size;
	unsigned int readers;
} shapes[] = {
	{ "1x64", 64, 1 }, { "1x8M", 8 << 20, 1 }, { "3x64", 64, 3 }, { "3x8M", 8 << 20, 3 },
};

struct result {
	double per_frame, p99;
};

/* Shared with the readers. */
static struct {
	struct {
		_Alignas(128) atomic_uint frames;
	} done[MAX_READERS];
	atomic_uint ready;
	double latencies[MAX_READERS * TIMED];
} *progress;

static uint64_t now(clockid_t clock)
{
	struct timespec time;

	clock_gettime(clock, &time);
	return time.tv_sec * 1000000000ULL + time.tv_nsec;
}

/* CPU time, which other load on the machine disturbs least. */
static struct result run_alone(const struct transport *transport, unsigned int readers)
{
	uint64_t start = 0, word;

	transport->open_publisher();
	for (unsigned int i = 0; i < readers; i++)
		transport->open_reader(i, false);
	for (uint64_t frame = 0; frame < WARM_UP + STREAMED; frame++) {
		if (frame == WARM_UP)
			start = now(CLOCK_THREAD_CPUTIME_ID);
		transport->publish(frame);
		for (unsigned int i = 0; i < readers; i++)
			if (!transport->consume(i, &word) || word != frame)
				errx(1, "%s lost a frame", transport->name);
	}
	return (struct result){ (double)(now(CLOCK_THREAD_CPUTIME_ID) - start) / STREAMED, 0 };
}

/* Streamed frames carry their number, and timed ones the moment before they were got. */
static void reader_main(const struct transport *transport, unsigned int reader, bool sleeps)
{
	prctl(PR_SET_PDEATHSIG, SIGKILL);
	transport->open_reader(reader, sleeps);
	progress->ready++;
	for (unsigned int frame = 0; frame < WARM_UP + STREAMED + TIMED; frame++) {
		uint64_t word;

		while (!transport->consume(reader, &word))
			sched_yield();
		if (frame >= WARM_UP + STREAMED)
			progress->latencies[reader * TIMED + frame - WARM_UP - STREAMED] =
				(double)(now(CLOCK_MONOTONIC) - word);
		else if (word != frame)
			errx(1, "%s lost a frame", transport->name);
		atomic_store_explicit(&progress->done[reader].frames, frame + 1, memory_order_release);
	}
	exit(0);
}

/* Wait until every reader has finished @frames.  Returns how many the slowest has. */
static unsigned int await_readers(unsigned int readers, unsigned int frames)
{
	unsigned int slowest = ~0U, done;

	for (unsigned int i = 0; i < readers; i++) {
		while ((done = progress->done[i].frames) < frames)
			sched_yield();
		slowest = done < slowest ? done : slowest;
	}
	return slowest;
}

static void stream(const struct transport *transport, unsigned int readers, unsigned int first,
		   unsigned int end)
{
	unsigned int done = first;

	for (unsigned int frame = first; frame < end; frame++) {
		if (frame - done == DEPTH)
			done = await_readers(readers, done + 1);
		transport->publish(frame);
	}
	await_readers(readers, end);
}

static struct result run_apart(const struct transport *transport, unsigned int readers, bool sleeps)
{
	struct result result;
	uint64_t start;
	int status;

	progress = mmap(NULL, sizeof(*progress), PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS,
			-1, 0);
	if (progress == MAP_FAILED)
		err(1, "mmap");
	for (unsigned int i = 0; i < readers; i++)
		if (!fork())
			reader_main(transport, i, sleeps);
	transport->open_publisher();
	while (progress->ready < readers)
		usleep(1000);

	stream(transport, readers, 0, WARM_UP);
	start = now(CLOCK_MONOTONIC);
	stream(transport, readers, WARM_UP, WARM_UP + STREAMED);
	result.per_frame = (double)(now(CLOCK_MONOTONIC) - start) / STREAMED;

	for (unsigned int frame = 0; frame < TIMED; frame++) {
		usleep(PAUSE_US);
		transport->publish(now(CLOCK_MONOTONIC));
		await_readers(readers, WARM_UP + STREAMED + frame + 1);
	}
	while (wait(&status) > 0)
		if (status)
			errx(1, "a reader has failed");
	samples_sort(progress->latencies, readers * TIMED);
	result.p99 = progress->latencies[readers * TIMED * 99 / 100];
	return result;
}

static void sample(size_t job, const struct transport *transport)
{
	const struct shape *shape = &shapes[job % COUNT(shapes)];
	enum style style = job / COUNT(shapes);
	struct result result;

	alarm(LIMIT_S);
	transport->prepare(shape->size, shape->readers);
	result = style == ALONE ? run_alone(transport, shape->readers) :
				  run_apart(transport, shape->readers, style == SLEEPING);
	sample_send(&result, sizeof(result));
}

static void contest(size_t job, long rounds)
{
	struct result results[COUNT(transports)][MAX_ROUNDS];
	enum style style = job / COUNT(shapes);

	for (long round = 0; round < rounds; round++)
		for (size_t i = 0; i < COUNT(transports); i++)
			if (!sample_spawn(job, i, NULL, &results[i][round], sizeof(struct result)))
				errx(1, "%s has failed", transports[i]->name);

	for (int latency = 0; latency <= (style != ALONE); latency++) {
		for (size_t i = 0; i < COUNT(transports); i++) {
			printf("%s-%s%s\t%s", styles[style], shapes[job % COUNT(shapes)].name,
			       latency ? "-p99" : "", transports[i]->name);
			for (long round = 0; round < rounds; round++)
				printf("\t%.1f", latency ? results[i][round].p99 :
							   results[i][round].per_frame);
			putchar('\n');
		}
	}
	fflush(stdout);
}

int main(int argc, char **argv)
{
	size_t job, transport;
	long rounds;

	if (sample_is_wanted(argc, argv, &job, &transport))
		sample(job, transports[transport]);
	rounds = argc > 1 ? strtol(argv[1], NULL, 10) : 5;
	if (rounds < 1 || rounds > MAX_ROUNDS || argc > 3)
		errx(2, "usage: bench_readers [ROUNDS [alone|polling|sleeping]]");
	for (job = 0; job < COUNT(styles) * COUNT(shapes); job++)
		if (argc < 3 || !strcmp(argv[2], styles[job / COUNT(shapes)]))
			contest(job, rounds);
	return 0;
}
