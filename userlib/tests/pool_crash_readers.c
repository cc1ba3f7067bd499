// SPDX-License-Identifier: MIT
/* Publishers and readers that are killed or stopped: at each instruction in turn, and at random. */
#include <signal.h>
#include <stdatomic.h>
#include <sys/ptrace.h>

#include "pool_crash.h"
#include "pool_readers.h"

/* Both readers have this depth.  The survivor holds one frame, and the victim up to two. */
#define DEPTH		2
#define BUFFERS		(DEPTH + 1 + 2 + 1)
#define MAX_STEPS	2000

/* The guest samples the instructions, since the module reclaims with the same source. */
#ifdef CRASH_EMULATED
#define STRIDE		16
#define LAST_FATE	KILL
#define KILLS		150
#else
#define STRIDE		1
#define LAST_FATE	FLOOD_AND_RESUME
#define KILLS		300
#endif

enum operation { PUBLISH, NEXT, LATEST, LAST_PUT, SHARED_PUT };

/* What happens while the victim is stopped, and what then becomes of it. */
enum fate { KILL, FLOOD_AND_KILL, FLOOD_AND_RESUME };

/* Shared with the victim. */
static struct {
	atomic_bool done;
	/* The frame that the survivor holds throughout. */
	uint64_t *kept, kept_stamp;
} *scene;

static uint64_t published(struct region_pool *pool)
{
	struct region_pool_stats stats;

	ASSERT_EQ(region_pool_query(pool, &stats, NULL, 0), 0);
	return stats.published;
}

static uint64_t *take_whole(struct region_pool *reader, struct region_pool_frame *frame)
{
	void *buffer;

	ASSERT_EQ(region_pool_next(reader, &buffer, frame, 0), 0);
	ASSERT_EQ(*(uint64_t *)buffer, stamp_of(frame->sequence));
	return buffer;
}

/*
 * Of four frames, the survivor holds the first, and has the last two unread.  So has
 * a victim that reads; it also holds the first, or the second as the only reader.
 */
static void victim(struct region_pool *pool, struct region_pool *survivor, enum operation operation)
{
	struct region_pool_frame frame = { 0 };
	struct region_pool *reader = NULL;
	void *buffer = NULL;
	int err;

	crash_join(pool, 0);
	if (operation != PUBLISH)
		reader = must_subscribe(pool, DEPTH, 2);
	publish_some(pool, 10, 2);
	scene->kept = take_whole(survivor, &frame);
	scene->kept_stamp = *scene->kept;
	if (reader)
		buffer = take_whole(reader, &frame);
	if (operation == LAST_PUT) {
		ASSERT_EQ(region_pool_put(reader, buffer), 0);
		buffer = take_whole(reader, &frame);
	}
	publish_some(pool, 12, 2);
	if (operation == PUBLISH) {
		buffer = must_get(pool);
		frame.sequence = 14;
		*(uint64_t *)buffer = stamp_of(14);
	}
	/* Leave the older unread frame to the victim alone, so that skipping it frees it. */
	if (operation == LATEST) {
		ASSERT_EQ(region_pool_put(survivor, scene->kept), 0);
		scene->kept = NULL;
		ASSERT_EQ(region_pool_put(survivor, take_whole(survivor, &frame)), 0);
	}
	stop_for_tracer();

	if (operation == PUBLISH)
		err = region_pool_publish(pool, buffer, &frame);
	else if (operation == NEXT)
		err = region_pool_next(reader, &buffer, &frame, 0);
	else if (operation == LATEST)
		err = region_pool_latest(reader, &buffer, &frame, 0);
	else
		err = region_pool_put(reader, buffer);
	scene->done = true;

	ASSERT_EQ(err, 0);
	if (operation == NEXT || operation == LATEST)
		ASSERT_EQ(*(uint64_t *)buffer, stamp_of(frame.sequence));
	raise(SIGSTOP);
	_exit(1);
}

/* The survivor has its frame and the last @unread, and every other buffer is free. */
static void expect_survivors_share(struct region_pool *pool, struct region_pool *survivor,
				   unsigned int unread)
{
	struct region_pool_frame frame;

	expect_free(pool, BUFFERS - unread - !!scene->kept);
	if (scene->kept) {
		ASSERT_EQ(*scene->kept, scene->kept_stamp);
		ASSERT_EQ(region_pool_put(survivor, scene->kept), 0);
	}
	for (; unread; unread--) {
		ASSERT_EQ(region_pool_put(survivor, take_whole(survivor, &frame)), 0);
		ASSERT_EQ(frame.number, published(pool) - unread);
	}
	expect_no_frame(survivor);
}

/* Returns whether @steps instructions were enough to finish the operation. */
static bool interrupt(struct region_pool *pool, struct region_pool *survivor,
		      enum operation operation, enum fate fate, int steps)
{
	/* Every other flood goes round the ring. */
	unsigned int flood = fate == KILL ? 0 : 2 * BUFFERS + steps % 2 * REGION_RING_SIZE;
	uint64_t expected = published(pool) + 4 + flood;
	bool done;
	pid_t pid;

	memset(scene, 0, sizeof(*scene));
	pid = must_fork();
	if (!pid)
		victim(pool, survivor, operation);
	expect_stop(pid, SIGSTOP);
	step(pid, steps);
	done = scene->done;

	publish_some(pool, 100, flood);
	if (fate == FLOOD_AND_RESUME) {
		ASSERT_EQ(ptrace(PTRACE_CONT, pid, NULL, NULL), 0);
		expect_stop(pid, SIGSTOP);
	}
	ASSERT_EQ(kill(pid, SIGKILL), 0);
	expect_killed(pool, pid, 0);

	/* A publish that was cut short has happened either wholly or not at all. */
	if (operation == PUBLISH && (scene->done || published(pool) != expected))
		expected++;
	ASSERT_EQ(published(pool), expected);
	expect_survivors_share(pool, survivor, operation == LATEST && !flood ? 1 : DEPTH);
	return done;
}

static void at_every_instruction(enum operation operation)
{
	struct region_pool *pool, *survivor;
	int steps;

	prepare_to_step();
	pool = readers_create(BUFFERS, 0);
	survivor = must_subscribe(pool, DEPTH, 1);
	scene = shared_memory(sizeof(*scene));
	for (steps = test_random() % STRIDE; !interrupt(pool, survivor, operation, KILL, steps);
	     steps += STRIDE) {
		ASSERT_LT(steps, MAX_STEPS);
		for (int fate = KILL + 1; fate <= LAST_FATE; fate++)
			interrupt(pool, survivor, operation, fate, steps);
	}
	ASSERT_GT(steps, 20);
	test_note("%d instructions", steps);
	region_pool_leave(survivor);
	finish_pool(pool);
}

TEST_WITH_LIMIT(interrupted_throughout_a_publish_that_drops_a_frame, 300)
{
	at_every_instruction(PUBLISH);
}

TEST_WITH_LIMIT(interrupted_throughout_the_last_readers_put, 300)
{
	at_every_instruction(LAST_PUT);
}

#ifndef CRASH_EMULATED
TEST_WITH_LIMIT(interrupted_throughout_the_put_of_a_frame_that_another_holds, 300)
{
	at_every_instruction(SHARED_PUT);
}

TEST_WITH_LIMIT(interrupted_throughout_taking_the_next_frame, 300)
{
	at_every_instruction(NEXT);
}

TEST_WITH_LIMIT(interrupted_throughout_taking_the_latest_frame, 300)
{
	at_every_instruction(LATEST);
}
#endif

#define PUBLISHERS	2
#define READERS		3
#define WORKERS		(PUBLISHERS + READERS)

static struct {
	atomic_uint rounds;
	/* If not zero, the nanoseconds that the worker has left to live. */
	atomic_uint doom_ns;
} *crew;

/* @next is the number that the reader expects, or zero at first. */
static void read_once(struct region_pool *reader, unsigned int round, bool nap, uint64_t *next)
{
	struct region_pool_frame frame;
	atomic_ullong *stamp;

	ASSERT_EQ((round % 3 ? region_pool_next : region_pool_latest)(reader, (void **)&stamp, &frame,
								      -1), 0);
	if (*next)
		ASSERT_EQ(frame.number, *next + frame.missed);
	*next = frame.number + 1;
	ASSERT_EQ(*stamp, stamp_of(frame.sequence));
	if (nap)
		usleep(1000);
	ASSERT_EQ(*stamp, stamp_of(frame.sequence));
	ASSERT_EQ(region_pool_put(reader, stamp), 0);
}

static pid_t start_worker(struct region_pool *pool, unsigned int seat, uint64_t life)
{
	struct region_pool *reader = NULL;
	bool doomed = false;
	uint64_t next = 0;
	pid_t pid;

	crew[seat].doom_ns = 0;
	pid = must_fork();
	if (pid)
		return pid;

	crash_join(pool, seat);
	if (seat >= PUBLISHERS)
		reader = must_subscribe(pool, 1 + seat - PUBLISHERS, 1);
	for (unsigned int round = 0;; round++) {
		bool nap = !doomed && round % 64 == 63;

		if (!doomed && crew[seat].doom_ns) {
			arm_doom(crew[seat].doom_ns);
			doomed = true;
		}
		if (reader) {
			read_once(reader, round, nap, &next);
		} else {
			publish_some(pool, life << 32 | round, 1);
			if (nap)
				usleep(200);
		}
		crew[seat].rounds++;
	}
}

/*
 * The pool has the buffers that readers and publishers keep, and those that can be
 * on their way back: one in each publisher, and the depth of a reader that is being
 * removed, and one more in its reclaim. So a get that fails has found a leak.
 */
TEST_WITH_LIMIT(two_publishers_and_three_readers_carry_on_while_one_is_killed_and_replaced, 600)
{
	const unsigned int kept = READERS + READERS + PUBLISHERS, returning = PUBLISHERS + READERS + 1;
	struct region_pool *pool = readers_create(kept + returning, 0);
	unsigned int seat, kills;
	pid_t pids[WORKERS];

	crew = shared_memory(WORKERS * sizeof(*crew));
	for (seat = 0; seat < WORKERS; seat++)
		pids[seat] = start_worker(pool, seat, KILLS + seat);
	for (kills = 0; kills < KILLS; kills++) {
		seat = test_random() % WORKERS;
		crew[seat].doom_ns = 1 + test_random() % 300000;
		expect_killed(pool, pids[seat], seat);
		pids[seat] = start_worker(pool, seat, kills);
	}
	/* A worker that has stalled keeps this waiting until the test's time is up. */
	for (seat = 0; seat < WORKERS; seat++)
		for (unsigned int rounds = crew[seat].rounds; crew[seat].rounds == rounds;)
			usleep(1000);
	for (seat = 0; seat < WORKERS; seat++) {
		ASSERT_EQ(kill(pids[seat], SIGKILL), 0);
		expect_killed(pool, pids[seat], seat);
	}
	finish_pool(pool);
}
