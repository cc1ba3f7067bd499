// SPDX-License-Identifier: MIT
/* Runs each test in a process of its own, and reports in TAP. */

#include <fnmatch.h>
#include <inttypes.h>
#include <signal.h>
#include <stdarg.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

#include "harness.h"

#pragma weak test_setup
#pragma weak test_teardown
#pragma weak test_after_exit

/* Shared with every process of the running test, so that any can fail it. */
static struct outcome {
	atomic_bool failed;
	atomic_bool skipped;
	atomic_bool finished;
	char reason[256];
} *outcome;

static struct test_case *tests, **last_test = &tests;
static uint64_t seed, slowdown;
static _Atomic uint64_t random_state;

/* The supervisor blocks these and waits for them. Tests get the old mask. */
static sigset_t awaited_signals, original_mask;

void test_register(struct test_case *test)
{
	*last_test = test;
	last_test = &test->next;
}

uint64_t test_seed(void)
{
	return seed;
}

/* SplitMix64 */
uint64_t test_random(void)
{
	uint64_t x = atomic_fetch_add_explicit(&random_state, 0x9e3779b97f4a7c15,
					       memory_order_relaxed);

	x = (x ^ x >> 30) * 0xbf58476d1ce4e5b9;
	x = (x ^ x >> 27) * 0x94d049bb133111eb;
	return x ^ x >> 31;
}

pid_t must_fork(void)
{
	pid_t child = fork();

	ASSERT_GE(child, 0);
	return child;
}

void must_wait(pid_t child)
{
	int status;

	ASSERT_EQ(waitpid(child, &status, 0), child);
	ASSERT_EQ(status, 0);
}

void test_note(const char *format, ...)
{
	char text[2048];
	va_list args;

	va_start(args, format);
	vsnprintf(text, sizeof(text), format, args);
	va_end(args);
	for (char *rest = text; rest;)
		printf("# %s\n", strsep(&rest, "\n"));
}

void test_fail(const char *file, int line, const char *format, ...)
{
	int error = errno;
	char text[2048];
	va_list args;

	outcome->failed = true;
	va_start(args, format);
	vsnprintf(text, sizeof(text), format, args);
	va_end(args);
	test_note("%s:%d: %s", file, line, text);
	if (error)
		test_note("  errno was last set to %d (%s)", error, strerror(error));
	_exit(EXIT_FAILURE);
}

void test_skip(const char *format, ...)
{
	va_list args;

	va_start(args, format);
	vsnprintf(outcome->reason, sizeof(outcome->reason), format, args);
	va_end(args);
	outcome->skipped = true;
	_exit(EXIT_SUCCESS);
}

static void describe(char *text, size_t size, bool negative, uint64_t value)
{
	if (!negative)
		snprintf(text, size, "%" PRIu64 " (%#" PRIx64 ")", value, value);
	else if (-value <= EHWPOISON)
		snprintf(text, size, "-%" PRIu64 " (%s)", -value, strerror((int)-value));
	else
		snprintf(text, size, "-%" PRIu64, -value);
}

void test_mismatch(const char *file, int line, const char *text,
		   bool a_negative, uint64_t a, bool b_negative, uint64_t b)
{
	char left[96], right[96];

	describe(left, sizeof(left), a_negative, a);
	describe(right, sizeof(right), b_negative, b);
	test_fail(file, line, "expected %s\n  left:  %s\n  right: %s", text, left, right);
}

void test_strings(const char *file, int line, const char *text, const char *a, const char *b)
{
	if (!a || !b)
		test_fail(file, line, "expected %s, but the %s is NULL", text,
			  a ? "right" : "left");
	if (strcmp(a, b) != 0)
		test_fail(file, line, "expected %s\n  left:  \"%s\"\n  right: \"%s\"", text, a, b);
}

void test_errno(const char *file, int line, const char *text, intptr_t result, int error)
{
	if (result != -1 || errno != error)
		test_fail(file, line, "expected errno %d (%s) from %s, which returned %" PRIdPTR,
			  error, strerror(error), text, result);
}

static void run_body(const struct test_case *test)
{
	uint64_t state = seed;

	for (const char *c = test->name; *c; c++)
		state = state * 131 + *c;
	random_state = state;

	if (test_setup)
		test_setup();
	errno = 0;
	test->body();
	if (test_teardown)
		test_teardown();
}

static void run_after_exit(const struct test_case *test)
{
	test_after_exit();
}

static time_t now(void)
{
	struct timespec time;

	clock_gettime(CLOCK_MONOTONIC, &time);
	return time.tv_sec;
}

/* We are a subreaper, so orphans in the group are ours to wait for. */
static void end_group(pid_t group)
{
	kill(-group, SIGKILL);
	while (waitpid(-group, NULL, 0) > 0)
		;
}

/* Return: false if @child was still running after @seconds. */
static bool await(pid_t child, uint64_t seconds, int *status)
{
	const struct timespec tick = { .tv_sec = 1 };
	time_t start = now();

	while (waitpid(child, status, WNOHANG) != child) {
		int signal = sigtimedwait(&awaited_signals, NULL, &tick);

		if (signal > 0 && signal != SIGCHLD) {
			end_group(child);
			exit(128 + signal);
		}
		if (seconds && (uint64_t)(now() - start) > seconds)
			return false;
	}
	return true;
}

static void supervise(const struct test_case *test, void (*step)(const struct test_case *))
{
	uint64_t seconds = test->seconds * slowdown;
	pid_t child;
	int status;
	bool ended;

	outcome->finished = false;
	child = fork();
	if (child < 0) {
		printf("Bail out! fork: %s\n", strerror(errno));
		exit(EXIT_FAILURE);
	}
	if (!child) {
		pid_t self = getpid();

		setpgid(0, 0);
		sigprocmask(SIG_SETMASK, &original_mask, NULL);
		step(test);
		if (getpid() != self)
			FAIL("a forked child returned from the test");
		outcome->finished = true;
		/* Leak checkers and coverage counters report from exit(). */
		exit(EXIT_SUCCESS);
	}

	setpgid(child, child);
	ended = await(child, seconds, &status);
	end_group(child);

	if (outcome->failed)
		return;
	if (!ended)
		test_note("still running after %" PRIu64 " s", seconds);
	else if (WIFSIGNALED(status))
		test_note("killed by signal %d (%s)", WTERMSIG(status),
			  strsignal(WTERMSIG(status)));
	else if (WEXITSTATUS(status))
		test_note("exited with status %d", WEXITSTATUS(status));
	else if (!outcome->finished && !outcome->skipped)
		test_note("exited before the end of the test");
	else
		return;
	outcome->failed = true;
}

static bool run(const struct test_case *test, unsigned int number)
{
	outcome->failed = false;
	outcome->skipped = false;
	supervise(test, run_body);
	if (test_after_exit && !outcome->failed && !outcome->skipped)
		supervise(test, run_after_exit);

	if (outcome->failed) {
		test_note("to repeat: SEED=%" PRIu64 " %s %s", seed, program_invocation_name,
			  test->name);
		printf("not ok %u - %s\n", number, test->name);
	} else if (outcome->skipped) {
		printf("ok %u - %s # SKIP %s\n", number, test->name, outcome->reason);
	} else {
		printf("ok %u - %s\n", number, test->name);
	}
	return !outcome->failed;
}

static uint64_t number_from_environment(const char *name, uint64_t fallback)
{
	const char *text = getenv(name);
	uint64_t value;
	char *end;

	if (!text || !*text)
		return fallback;
	errno = 0;
	value = strtoull(text, &end, 0);
	if (errno || *end || *text == '-') {
		fprintf(stderr, "%s=%s is not a 64-bit whole number\n", name, text);
		exit(2);
	}
	return value;
}

static bool selected(const struct test_case *test, char **patterns)
{
	for (char **pattern = patterns; *pattern; pattern++)
		if (!fnmatch(*pattern, test->name, 0))
			return true;
	return !*patterns;
}

static void become_supervisor(void)
{
	outcome = mmap(NULL, sizeof(*outcome), PROT_READ | PROT_WRITE,
		       MAP_SHARED | MAP_ANONYMOUS, -1, 0);
	if (outcome == MAP_FAILED || prctl(PR_SET_CHILD_SUBREAPER, 1)) {
		printf("Bail out! %s\n", strerror(errno));
		exit(EXIT_FAILURE);
	}
	sigemptyset(&awaited_signals);
	sigaddset(&awaited_signals, SIGCHLD);
	sigaddset(&awaited_signals, SIGHUP);
	sigaddset(&awaited_signals, SIGINT);
	sigaddset(&awaited_signals, SIGTERM);
	sigprocmask(SIG_BLOCK, &awaited_signals, &original_mask);
}

int main(int argc, char **argv)
{
	unsigned int planned = 0, number = 0;
	const struct test_case *test;
	bool passed = true;

	if (argc == 2 && !strcmp(argv[1], "--list")) {
		for (test = tests; test; test = test->next)
			puts(test->name);
		return EXIT_SUCCESS;
	}

	for (test = tests; test; test = test->next)
		planned += selected(test, argv + 1);
	if (!planned) {
		fprintf(stderr, "No test matches. Usage: %s [--list | PATTERN...]\n", argv[0]);
		return 2;
	}

	seed = number_from_environment("SEED", (uint32_t)(time(NULL) * 65599U + getpid()));
	slowdown = number_from_environment("TEST_SLOWDOWN", 1);
	setvbuf(stdout, NULL, _IOLBF, 0);
	become_supervisor();

	printf("TAP version 13\n1..%u\n# SEED=%" PRIu64 "\n", planned, seed);
	for (test = tests; test; test = test->next)
		if (selected(test, argv + 1))
			passed &= run(test, ++number);
	return passed ? EXIT_SUCCESS : EXIT_FAILURE;
}
