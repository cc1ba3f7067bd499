// SPDX-License-Identifier: MIT
/*
 * What a greedy client costs the others. These tests run in a guest with one CPU
 * whose clock counts instructions, so no result depends on the host's speed.
 */
#include <inttypes.h>
#include <sched.h>
#include <time.h>

#include "trial.h"

#define AREA_SIZE	(400 * MIB)
#define REGIONS		100000
/* In instructions. Clearing the area in one go would take ten times the longest stall. */
#define NAP		100000
#define LONGEST_STALL	5000000

/* Written by the watcher. */
static uint64_t *longest_stall;

static uint64_t instructions(void)
{
	struct timespec now;

	clock_gettime(CLOCK_MONOTONIC, &now);
	return now.tv_sec * 1000000000ULL + now.tv_nsec;
}

static void nap(uint64_t length)
{
	nanosleep(&(struct timespec){ (time_t)(length / 1000000000), (long)(length % 1000000000) },
		  NULL);
}

static void be_urgent(int priority)
{
	ASSERT_EQ(sched_setscheduler(0, SCHED_FIFO | SCHED_RESET_ON_FORK,
				     &(struct sched_param){ priority }), 0);
}

/*
 * A stock kernel is not preempted, so an urgent process wakes late by as much as
 * the module runs without offering the CPU. The load leaves the area to be cleared.
 */
void test_setup(void)
{
	longest_stall = trial_shared(sizeof(*longest_stall));
	trial_load("contig", AREA_SIZE, "");
	if (must_fork()) {
		nap(2000000000);
		return;
	}
	be_urgent(2);
	for (;;) {
		uint64_t due = instructions() + NAP, late;

		nap(NAP);
		late = instructions() - due;
		if (late > *longest_stall)
			*longest_stall = late;
	}
}

void test_teardown(void)
{
	test_note("longest stall: %" PRIu64 " instructions", *longest_stall);
	ASSERT_GT(*longest_stall, 0);
	ASSERT_LT(*longest_stall, LONGEST_STALL);
	await_empty();
}

void test_after_exit(void)
{
	unload_module();
}

/* Run @work in a child until it returns, and then for ever. Return when it has. */
static pid_t start_child(void (*work)(int client, uint64_t count), uint64_t count)
{
	int done[2];
	pid_t child;
	char byte;

	ASSERT_EQ(pipe(done), 0);
	child = must_fork();
	if (!child) {
		work(must_open(), count);
		close(done[1]);
		pause();
	}
	close(done[1]);
	ASSERT_EQ(read(done[0], &byte, 1), 0);
	close(done[0]);
	return child;
}

static uint64_t cost_of_killing(pid_t child)
{
	uint64_t start = instructions();

	trial_kill(child);
	return instructions() - start;
}

static void hold_regions(int client, uint64_t count)
{
	while (count--)
		must_alloc(client, REQUEST(.length = 1));
}

/* Ten times as many may cost a little over ten times as much: the tree gets deeper. */
static void expect_linear_clean_up(void (*work)(int client, uint64_t count))
{
	uint64_t few = cost_of_killing(start_child(work, REGIONS / 10)), many;

	ASSERT_EQ(held_now(), 0);
	nap(2000000000);
	many = cost_of_killing(start_child(work, REGIONS));
	ASSERT_EQ(held_now(), 0);
	test_note("instructions for each: %" PRIu64 " of %u, %" PRIu64 " of %u",
		  few / (REGIONS / 10), REGIONS / 10, many / REGIONS, REGIONS);
	ASSERT_LT(many, 20 * few);
}

TEST(many_regions_are_cleaned_up_in_linear_time)
{
	expect_linear_clean_up(hold_regions);
}

TEST(many_ids_are_cleaned_up_in_linear_time)
{
	expect_linear_clean_up(trial_take_ids);
}

TEST(reports_on_many_regions_stall_nobody)
{
	pid_t child = start_child(hold_regions, REGIONS);

	ASSERT_EQ(area_now().regions, REGIONS);
	ASSERT_EQ(TRY(.length = AREA_SIZE), -ENOSPC);
	ASSERT_EQ(TRY(.length = 2 * PAGE, .align = 1ULL << 40), -EADDRNOTAVAIL);
	trial_kill(child);
}

static void take_everything(int client)
{
	struct region_info info = must_alloc(client, REQUEST(.length = AREA_SIZE));

	ASSERT_EQ(region_release(client, info.id), 0);
}

/* Each request has to clear the whole area again, and a kill must not wait for that. */
TEST(a_loop_of_huge_requests_can_be_killed)
{
	uint64_t start, request, kill;
	pid_t child;

	take_everything(dev);
	start = instructions();
	take_everything(dev);
	request = instructions() - start;

	be_urgent(1);
	child = must_fork();
	if (!child)
		for (int client = must_open();;)
			take_everything(client);
	nap(request / 4);
	ASSERT_EQ(held_now(), AREA_SIZE);
	kill = cost_of_killing(child);
	test_note("instructions: %" PRIu64 " for a request, %" PRIu64 " to kill", request, kill);
	ASSERT_LT(kill, request / 4);
}
