// SPDX-License-Identifier: MIT
/*
 * What a real-time task suffers while another process unmaps and frees 1 GiB on the
 * same CPU. For each contender this prints two figures, in nanoseconds:
 *
 *	wake-up		how late, at worst, a task wakes that does nothing but sleep
 *	allocation	the longest that a task takes to get a buffer of one page, in
 *			the same way as the other process got its own
 */
#include <err.h>
#include <sched.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

#include "contenders.h"
#include "guest.h"

#define LARGE		(1024 * MIB)
/* The task goes on for this long after the call that frees has returned. */
#define AFTERMATH_US	400000
/* Clearing 8 MiB takes longer than this. */
#define CLEAN_NS	1e6

typedef double probe_fn(const struct contender *contender);

enum phase { WARMING_UP, MEASURING, DONE };

static struct {
	_Atomic enum phase phase;
	double worst;
} *shared;

/* Return how late the sleep ends. Its length varies, so as not to fall into step with a loop. */
static double sleep_about(long ns)
{
	long long due = (long long)now() + ns / 2 + random() % ns;
	struct timespec until = { due / 1000000000, due % 1000000000 };

	clock_nanosleep(CLOCK_MONOTONIC, TIMER_ABSTIME, &until, NULL);
	return now() - (double)due;
}

static double wake_up(const struct contender *contender)
{
	return sleep_about(40000);
}

static double allocation(const struct contender *contender)
{
	struct buffer buffer;
	double cost;

	sleep_about(100000);
	cost = -now();
	buffer = buffer_get(contender, PAGE);
	cost += now();
	buffer_put(contender, buffer);
	return cost;
}

static void real_time_task(const struct contender *contender, probe_fn *probe)
{
	check(sched_setscheduler(0, SCHED_FIFO, &(struct sched_param){ .sched_priority = 50 }),
	      "SCHED_FIFO");
	raise(SIGSTOP);
	while (shared->phase != DONE) {
		double value = probe(contender);

		if (shared->phase == MEASURING && value > shared->worst)
			shared->worst = value;
	}
}

static double worst_while_freeing(const struct contender *contender, probe_fn *probe)
{
	struct buffer large;
	pid_t task;
	int status;

	/* The task is forked first, as it would otherwise keep the buffer alive. */
	shared->phase = WARMING_UP;
	shared->worst = 0;
	task = check(fork(), "fork");
	if (!task) {
		real_time_task(contender, probe);
		_exit(0);
	}
	if (waitpid(task, &status, WUNTRACED) != task || !WIFSTOPPED(status))
		errx(1, "the real-time task did not start");
	large = buffer_get(contender, LARGE);
	sleep(1);
	check(kill(task, SIGCONT), "kill");
	usleep(10000);

	shared->phase = MEASURING;
	buffer_put(contender, large);
	usleep(AFTERMATH_US);
	shared->phase = DONE;
	if (waitpid(task, &status, 0) != task || status)
		errx(1, "the real-time task failed");

	/* Had our worker not finished in time, this request would clear the rest. */
	if (strstr(contender->name, "region") && area_allocation_cost(LARGE) > CLEAN_NS)
		errx(1, "the measurement ended before the memory had been cleared");
	return shared->worst;
}

static void measure(const struct contender *contender)
{
	printf("wake-up\t%s\t%.0f\n", contender->name, worst_while_freeing(contender, wake_up));
	/* It has no small buffers. */
	if (contender != &hugetlbfs)
		printf("allocation\t%s\t%.0f\n", contender->name,
		       worst_while_freeing(contender, allocation));
	fflush(stdout);
}

int main(void)
{
	const struct contender huge = { "region, huge", ours_huge.get, ours_huge.put };

	if (sysconf(_SC_NPROCESSORS_ONLN) != 1)
		errx(2, "this needs a machine with one CPU");
	shared = mmap(NULL, sizeof(*shared), PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
	if (shared == MAP_FAILED)
		err(1, "mmap");

	/*
	 * Once the large buffer is freed, this area is one free block again. The task's
	 * page then comes from where that buffer was, among what the worker has to clear.
	 */
	area_create("size=2G");
	measure(&ours);
	measure(&huge);
	area_remove();

	measure(&system_heap);
	measure(&memfd);
	put_text("/proc/sys/vm/nr_hugepages", "512");
	measure(&hugetlbfs);
	put_text("/proc/sys/vm/nr_hugepages", "0");
	if (!access("/dev/bench_cma", F_OK)) {
		measure(&cma_coherent);
		measure(&cma_direct);
	}
	return 0;
}
