// SPDX-License-Identifier: MIT
/* Members that are killed or stopped: at each instruction in turn, and at random. */
#include <sched.h>
#include <signal.h>
#include <stdatomic.h>
#include <sys/auxv.h>
#include <sys/ptrace.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <time.h>

#include "pool_crash.h"

#define BUFFERS		6
#define MAX_STEPS	1000

/*
 * An emulated single step takes a millisecond.  The guest therefore leaves to
 * the host the cases that add nothing about the kernel, and kills more at random.
 */
#ifdef CRASH_EMULATED
#define ALL_FATES	false
#define KILLS		1000
#else
#define ALL_FATES	true
#define KILLS		200
#endif

enum operation { GET, PUT, PUT_AFTER_PUT, PUT_LATEST, OFFER, ADOPT, CACHED };

/* What the survivor does while the victim is stopped, and what then becomes of the victim. */
enum fate { KILL, DRAIN_AND_KILL, DRAIN_AND_RESUME };

/* Shared with the victim. */
static struct {
	atomic_bool done;
	uint64_t token;
	void *kept[2];
} *scene;

void stop_for_tracer(void)
{
	ASSERT_EQ(ptrace(PTRACE_TRACEME, 0, NULL, NULL), 0);
	syscall(SYS_kill, getpid(), SIGSTOP);
}

/* The victim holds one buffer throughout, and operates on a second. */
static void victim(struct region_pool *pool, enum operation operation)
{
	struct region_pool_cache *cache = NULL;
	void *buffer = NULL;
	int err = 0;

	crash_join(pool, 0);
	if (operation == PUT || operation == PUT_AFTER_PUT)
		buffer = must_get(pool);
	scene->kept[0] = must_get(pool);
	if (operation == PUT_AFTER_PUT)
		ASSERT_EQ(region_pool_put(pool, must_get(pool)), 0);
	if (operation == PUT_LATEST || operation == OFFER)
		buffer = must_get(pool);
	if (operation == CACHED) {
		ASSERT_EQ(region_pool_cache_create(pool, 1, &cache), 0);
		ASSERT_EQ(region_pool_cache_refill(cache), 0);
	}
	stop_for_tracer();

	if (operation == GET)
		err = region_pool_get(pool, &buffer);
	else if (operation == OFFER)
		err = region_pool_offer(pool, buffer, &scene->token);
	else if (operation == ADOPT)
		err = region_pool_adopt(pool, scene->token, &buffer);
	else if (operation == CACHED)
		err = region_pool_cache_get(cache, &buffer) ?: region_pool_cache_put(cache, buffer);
	else
		err = region_pool_put(pool, buffer);
	scene->done = true;

	ASSERT_EQ(err, 0);
	if (operation != PUT && operation != PUT_AFTER_PUT && operation != PUT_LATEST)
		scene->kept[1] = buffer;
	raise(SIGSTOP);
	_exit(1);
}

void expect_stop(pid_t pid, int signal)
{
	int status;

	ASSERT_EQ(waitpid(pid, &status, 0), pid);
	ASSERT_TRUE(WIFSTOPPED(status));
	ASSERT_EQ(WSTOPSIG(status), signal);
}

void step(pid_t pid, int steps)
{
	while (steps--) {
		ASSERT_EQ(ptrace(PTRACE_SINGLESTEP, pid, NULL, NULL), 0);
		expect_stop(pid, SIGTRAP);
	}
}

void expect_killed(struct region_pool *pool, pid_t pid, unsigned int seat)
{
	int status;

	ASSERT_EQ(waitpid(pid, &status, 0), pid);
	ASSERT_TRUE(WIFSIGNALED(status));
	ASSERT_EQ(WTERMSIG(status), SIGKILL);
	crash_bury(pool, pid, seat);
}

/*
 * Take all that is free, and put back two with the last on top.  Should the
 * victim have read the head, the same buffer may lead the list again, with
 * another successor.  Returns how many of @taken the survivor still holds.
 */
static int drain(struct region_pool *pool, void **taken)
{
	int count = region_pool_get_bulk(pool, taken, BUFFERS);
	void *first = taken[0];

	ASSERT_GE(count, BUFFERS - 2);
	ASSERT_EQ(region_pool_put(pool, taken[--count]), 0);
	ASSERT_EQ(region_pool_put(pool, first), 0);
	taken[0] = taken[--count];
	return count;
}

/* Let the victim finish.  It must have lost nothing, and share nothing with @taken. */
static void resume(struct region_pool *pool, pid_t pid, void **taken, int count)
{
	int i;

	ASSERT_EQ(ptrace(PTRACE_CONT, pid, NULL, NULL), 0);
	expect_stop(pid, SIGSTOP);
	for (i = 0; i < count; i++) {
		ASSERT_NE(taken[i], scene->kept[0]);
		ASSERT_NE(taken[i], scene->kept[1]);
	}
	expect_free(pool, BUFFERS - count - 1 - !!scene->kept[1]);
}

/* Returns whether @steps instructions were enough to finish the operation. */
static bool interrupt(struct region_pool *pool, enum operation operation, enum fate fate, int steps)
{
	void *taken[BUFFERS], *offered = NULL, *buffer;
	int count = 0;
	bool done;
	pid_t pid;

	memset(scene, 0, sizeof(*scene));
	if (operation == ADOPT) {
		offered = must_get(pool);
		scene->token = must_offer(pool, offered);
	}
	pid = must_fork();
	if (!pid)
		victim(pool, operation);
	expect_stop(pid, SIGSTOP);
	step(pid, steps);
	done = scene->done;

	if (fate != KILL)
		count = drain(pool, taken);
	if (fate == DRAIN_AND_RESUME)
		resume(pool, pid, taken, count);
	ASSERT_EQ(kill(pid, SIGKILL), 0);
	expect_killed(pool, pid, 0);

	/* Only an offer that the victim had not yet adopted is still good. */
	if (!region_pool_adopt(pool, scene->token, &buffer)) {
		ASSERT_EQ(buffer, offered);
		ASSERT_FALSE(scene->done);
		taken[count++] = buffer;
	}
	expect_free(pool, BUFFERS - count);
	ASSERT_EQ(region_pool_put_bulk(pool, taken, count), count);
	return done;
}

void prepare_to_step(void)
{
	cpu_set_t here;

#ifndef __OPTIMIZE__
	SKIP("an unoptimised build has too many instructions");
#elif defined(__arm__)
	SKIP("32-bit ARM kernels cannot single-step a process");
#elif defined(__aarch64__)
	if (!(getauxval(AT_HWCAP) & HWCAP_ATOMICS))
		SKIP("this CPU's exclusive stores always fail when single-stepped");
#endif
	/* Tracer and victim take turns, and waking another CPU for each would be slow. */
	CPU_ZERO(&here);
	CPU_SET(sched_getcpu(), &here);
	ASSERT_EQ(sched_setaffinity(0, sizeof(here), &here), 0);
}

static void at_every_instruction(enum operation operation)
{
	struct region_pool *pool;
	int steps;

	prepare_to_step();
	pool = crash_create(BUFFERS);
	scene = shared_memory(sizeof(*scene));
	for (steps = 0; !interrupt(pool, operation, KILL, steps); steps++) {
		ASSERT_LT(steps, MAX_STEPS);
		if (ALL_FATES) {
			interrupt(pool, operation, DRAIN_AND_KILL, steps);
			interrupt(pool, operation, DRAIN_AND_RESUME, steps);
		}
	}
	ASSERT_GT(steps, 20);
	test_note("%d instructions", steps);
	finish_pool(pool);
}

TEST_WITH_LIMIT(interrupted_at_every_instruction_of_get, 300)
{
	at_every_instruction(GET);
}

TEST_WITH_LIMIT(interrupted_at_every_instruction_of_put, 300)
{
	at_every_instruction(PUT);
}

TEST_WITH_LIMIT(interrupted_at_every_instruction_of_adopt, 300)
{
	at_every_instruction(ADOPT);
}

#ifndef CRASH_EMULATED
/* The survivor brings back the head that the victim read, but for its tag. */
TEST_WITH_LIMIT(interrupted_at_every_instruction_of_a_put_after_a_put, 300)
{
	at_every_instruction(PUT_AFTER_PUT);
}

/* The head word still names this buffer as taken. */
TEST_WITH_LIMIT(interrupted_at_every_instruction_of_putting_the_latest_get, 300)
{
	at_every_instruction(PUT_LATEST);
}

TEST_WITH_LIMIT(interrupted_at_every_instruction_of_offer, 300)
{
	at_every_instruction(OFFER);
}

TEST_WITH_LIMIT(interrupted_at_every_instruction_of_the_cache, 300)
{
	at_every_instruction(CACHED);
}
#endif

#define WORKERS		8
#define BATCH		3
#define NAP_US		3000

static struct {
	atomic_ullong mailbox;
	struct {
		atomic_uint rounds;
		/* If not zero, the nanoseconds that the worker has left to live. */
		atomic_uint doom_ns;
	} seats[WORKERS];
} *crew;

/* A timer's SIGKILL finds the worker running, as another process's rarely would. */
void arm_doom(unsigned int doom_ns)
{
	struct sigevent event = { .sigev_notify = SIGEV_SIGNAL, .sigev_signo = SIGKILL };
	struct itimerspec when = { .it_value.tv_nsec = doom_ns };
	timer_t timer;

	ASSERT_EQ(timer_create(CLOCK_MONOTONIC, &event, &timer), 0);
	ASSERT_EQ(timer_settime(timer, 0, &when, NULL), 0);
}

static void work_once(struct region_pool *pool, struct region_pool_cache *cache, uint64_t stamp,
		      bool pause)
{
	void *buffers[BATCH] = { NULL };
	int got, i;

	got = cache ? region_pool_cache_get_bulk(cache, buffers, BATCH) :
		      region_pool_get_bulk(pool, buffers, BATCH);
	ASSERT_EQ(got, BATCH);
	if (!region_pool_adopt(pool, atomic_exchange(&crew->mailbox, must_offer(pool, buffers[--got])),
			       &buffers[BATCH - 1]))
		got++;

	for (i = 0; i < got; i++)
		atomic_store_explicit((atomic_ullong *)buffers[i], stamp + i, memory_order_relaxed);
	if (pause)
		usleep(NAP_US);
	for (i = 0; i < got; i++)
		ASSERT_EQ(*(atomic_ullong *)buffers[i], stamp + i);

	ASSERT_EQ(cache ? region_pool_cache_put_bulk(cache, buffers, got) :
			  region_pool_put_bulk(pool, buffers, got), got);
}

static pid_t start_worker(struct region_pool *pool, unsigned int seat, uint64_t life)
{
	struct region_pool_cache *cache = NULL;
	bool doomed = false;
	unsigned int round;
	pid_t pid;

	crew->seats[seat].doom_ns = 0;
	pid = must_fork();
	if (pid)
		return pid;

	crash_join(pool, seat);
	if (seat % 4 == 0)
		ASSERT_EQ(region_pool_cache_create(pool, 2, &cache), 0);
	for (round = 0;; round++) {
		bool calm;

		if (!doomed && crew->seats[seat].doom_ns) {
			arm_doom(crew->seats[seat].doom_ns);
			doomed = true;
		}
		/* Most nap, holding buffers; the doomed one and its neighbour race flat out. */
		calm = !doomed && !crew->seats[(seat + 1) % WORKERS].doom_ns;
		work_once(pool, cache, life << 40 | (uint64_t)round << 2, calm && round % 32 == 31);
		crew->seats[seat].rounds++;
	}
}

/* A worker that has stalled keeps this waiting until the test's time is up. */
static void expect_progress(void)
{
	unsigned int seat;

	for (seat = 0; seat < WORKERS; seat++) {
		unsigned int rounds = crew->seats[seat].rounds;

		while (crew->seats[seat].rounds == rounds)
			usleep(1000);
	}
}

/* The pool has room for all at once, so a get that fails has found a leak. */
TEST_WITH_LIMIT(eight_workers_carry_on_while_one_is_killed_and_replaced, 600)
{
	struct region_pool *pool = crash_create((WORKERS + 1) * (BATCH + 3));
	unsigned int seat, kills;
	pid_t pids[WORKERS];

	crew = shared_memory(sizeof(*crew));
	for (seat = 0; seat < WORKERS; seat++)
		pids[seat] = start_worker(pool, seat, KILLS + seat);
	for (kills = 0; kills < KILLS; kills++) {
		seat = test_random() % WORKERS;
		crew->seats[seat].doom_ns = 1 + test_random() % 300000;
		expect_killed(pool, pids[seat], seat);
		pids[seat] = start_worker(pool, seat, kills);
		if (kills % 50 == 49)
			expect_progress();
	}
	for (seat = 0; seat < WORKERS; seat++) {
		ASSERT_EQ(kill(pids[seat], SIGKILL), 0);
		expect_killed(pool, pids[seat], seat);
	}
	finish_pool(pool);
}
