// SPDX-License-Identifier: MIT
/* What publishers and readers are promised, with the module and without it. */
#include <pthread.h>
#include <sched.h>
#include <stdatomic.h>

#include "pool_readers.h"

#define SUBSCRIBE(pool, ...)								\
	region_pool_subscribe(pool, &(struct region_pool_reader_config){ __VA_ARGS__ },	\
			      &(struct region_pool *){ NULL })

TEST(every_reader_gets_the_same_buffer_and_the_last_put_frees_it)
{
	const struct region_pool_frame sent = { 40, 11, 22, { 33, 44, 55 }, 66, 77 };
	struct region_pool *pool = readers_create(18, 0), *readers[REGION_POOL_MAX_READERS];
	void *buffer, *taken[ARRAY_SIZE(readers)];
	struct region_pool_frame frame;

	for (size_t i = 0; i < ARRAY_SIZE(readers); i++)
		ASSERT_EQ(region_pool_subscribe(pool, NULL, &readers[i]), 0);
	ASSERT_EQ(SUBSCRIBE(pool, .depth = 1), -EOVERFLOW);
	must_get(pool);
	buffer = must_get(pool);
	ASSERT_EQ(region_pool_put(pool, region_pool_buffer(pool, 0)), 0);
	ASSERT_EQ(region_pool_publish(pool, buffer, &sent), 0);

	for (size_t i = 0; i < ARRAY_SIZE(readers); i++) {
		ASSERT_EQ(region_pool_next(readers[i], &taken[i], &frame, 0), 0);
		ASSERT_EQ(region_pool_index(readers[i], taken[i]), 1);
		ASSERT_EQ(memcmp(&frame, &sent, offsetof(struct region_pool_frame, number)), 0);
		ASSERT_EQ(frame.number, 0);
		ASSERT_EQ(frame.missed, 0);
		expect_no_frame(readers[i]);
	}
	for (size_t i = 0; i < ARRAY_SIZE(readers); i++) {
		expect_free(pool, 17);
		ASSERT_EQ(region_pool_put(readers[i], taken[i]), 0);
		ASSERT_EQ(region_pool_put(readers[i], taken[i]), -EALREADY);
	}
	expect_free(pool, 18);
	for (size_t i = 0; i < ARRAY_SIZE(readers); i++)
		region_pool_leave(readers[i]);
	finish_pool(pool);
}

TEST(a_frame_that_nobody_reads_is_free_at_once_and_a_newcomer_starts_after_it)
{
	struct region_pool *pool = readers_create(3, 0), *reader;

	publish_some(pool, 0, 1000);
	expect_free(pool, 3);
	reader = must_subscribe(pool, 1, 1);
	expect_no_frame(reader);
	publish_some(pool, 1000, 1);
	expect_frame(reader, 1000, 0);
	region_pool_leave(reader);
	finish_pool(pool);
}

/* The pool is as small as these readers are admitted to. */
TEST(a_stopped_reader_loses_its_oldest_frames_and_stalls_nobody)
{
	struct region_pool *pool = readers_create(7, 0);
	struct region_pool *slow = must_subscribe(pool, 3, 2), *quick = must_subscribe(pool, 1, 1);
	struct region_pool_member report;
	uint64_t *kept[2], number;

	for (number = 0; number < 1000; number++) {
		publish_some(pool, number, 1);
		expect_frame(quick, number, 0);
		if (number < 2)
			kept[number] = must_take(slow, number, 0);
	}
	report = reader_report(slow);
	ASSERT_EQ(report.depth, 3);
	ASSERT_EQ(report.hold, 2);
	ASSERT_EQ(report.held, 2);
	ASSERT_EQ(report.backlog, 3);
	ASSERT_EQ(report.dropped, 995);
	ASSERT_EQ(reader_report(quick).dropped, 0);
	expect_free(pool, 2);

	for (number = 0; number < 2; number++) {
		ASSERT_EQ(*kept[number], stamp_of(number));
		ASSERT_EQ(region_pool_put(slow, kept[number]), 0);
	}
	expect_frame(slow, 997, 995);
	ASSERT_EQ(reader_report(slow).dropped, 995);
	ASSERT_EQ(reader_report(slow).backlog, 2);
	region_pool_leave(slow);
	expect_free(pool, 7);
	region_pool_leave(quick);
	finish_pool(pool);
}

/* A naive model: a reader's unread frames are those from @next on, cut down to its depth. */
TEST(random_bursts_give_each_reader_exactly_its_frames)
{
	enum { READERS = 4 };
	static const uint32_t depths[READERS] = { 1, 2, 7, REGION_POOL_MAX_DEPTH };
	struct region_pool *pool = readers_create(260, 0), *readers[READERS];
	uint64_t published = 0, next[READERS] = { 0 };

	for (int i = 0; i < READERS; i++)
		readers[i] = must_subscribe(pool, depths[i], 1);
	for (int round = 0; round < 5000; round++) {
		unsigned int i = test_random() % READERS, action = test_random() % 100;
		uint64_t keep = action < 30 ? 1 : depths[i], backlog = 0;
		struct region_pool_frame frame;
		void *buffer;

		if (action >= 85) {
			unsigned int burst = test_random() % (action == 99 ? 600 : 6);

			publish_some(pool, published, burst);
			published += burst;
		} else if (action == 84) {
			region_pool_leave(readers[i]);
			readers[i] = must_subscribe(pool, depths[i], 1);
			next[i] = published;
		} else if (next[i] == published) {
			ASSERT_EQ(region_pool_latest(readers[i], &buffer, NULL, 0), -EAGAIN);
		} else {
			uint64_t due = published - next[i] > keep ? published - keep : next[i];

			ASSERT_EQ((action < 30 ? region_pool_latest :
						 region_pool_next)(readers[i], &buffer, &frame, 0), 0);
			ASSERT_EQ(frame.number, due);
			ASSERT_EQ(frame.missed, due - next[i]);
			ASSERT_EQ(*(uint64_t *)buffer, stamp_of(due));
			ASSERT_EQ(region_pool_put(readers[i], buffer), 0);
			next[i] = due + 1;
		}

		for (i = 0; i < READERS; i++) {
			uint64_t own = published - next[i] < depths[i] ? published - next[i] : depths[i];

			backlog = own > backlog ? own : backlog;
		}
		ASSERT_EQ(region_pool_available(pool), 260 - backlog);
	}
	for (int i = 0; i < READERS; i++)
		region_pool_leave(readers[i]);
	finish_pool(pool);
}

TEST(readers_are_admitted_only_while_a_buffer_is_left_over)
{
	struct region_pool *pool = readers_create(6, 7), *first = must_subscribe(pool, 3, 1), *third;
	struct region_pool *second = must_subscribe(first, 2, 1);

	ASSERT_EQ(SUBSCRIBE(pool, .depth = 1), -ENOBUFS);
	ASSERT_EQ(SUBSCRIBE(pool, .depth = 256), -EOVERFLOW);
	ASSERT_EQ(SUBSCRIBE(pool, .hold = 256), -EOVERFLOW);
	ASSERT_EQ(SUBSCRIBE(pool, .flags = 2), -EINVAL);
	ASSERT_EQ(SUBSCRIBE(pool, .reserved = 1), -EINVAL);
	ASSERT_EQ(region_pool_grow(pool, 7), 0);
	ASSERT_EQ(SUBSCRIBE(pool, .depth = 4), -ENOBUFS);
	third = must_subscribe(pool, 3, 1);
	region_pool_leave(first);
	region_pool_leave(second);
	region_pool_leave(third);
	finish_pool(pool);
}

TEST(a_reader_holds_no_more_than_it_said)
{
	struct region_pool *pool = readers_create(4, 0), *reader = must_subscribe(pool, 2, 1);
	void *first, *second;

	publish_some(pool, 0, 2);
	first = must_take(reader, 0, 0);
	ASSERT_EQ(region_pool_next(reader, &second, NULL, -1), -ENOBUFS);
	ASSERT_EQ(region_pool_latest(reader, &second, NULL, 0), -ENOBUFS);
	ASSERT_EQ(region_pool_put(reader, first), 0);
	expect_frame(reader, 1, 0);
	region_pool_leave(reader);
	finish_pool(pool);
}

TEST(each_kind_of_member_is_refused_the_calls_of_the_other)
{
	struct region_pool *pool = readers_create(4, 0), *reader = must_subscribe(pool, 1, 1);
	void *buffer = must_get(pool), *seen = region_pool_buffer(reader, 0), *none;
	struct region_pool_frame frame = { .length = 65 };
	uint64_t token = must_offer(pool, buffer);

	ASSERT_EQ(region_pool_next(pool, &none, NULL, -1), -EPERM);
	ASSERT_EQ(region_pool_get(reader, &none), -EPERM);
	ASSERT_EQ(region_pool_get_bulk(reader, &none, 1), -EPERM);
	ASSERT_EQ(region_pool_wait(reader, &none, -1), -EPERM);
	ASSERT_EQ(region_pool_adopt(reader, token, &none), -EPERM);
	ASSERT_EQ(region_pool_offer(reader, seen, &token), -EPERM);
	ASSERT_EQ(region_pool_publish(reader, seen, NULL), -EPERM);
	ASSERT_EQ(region_pool_put(reader, seen), -EALREADY);
	ASSERT_EQ(region_pool_put(reader, (char *)seen + 1), -ENXIO);
	ASSERT_EQ(region_pool_publish(pool, (char *)buffer + 1, NULL), -ENXIO);
	ASSERT_EQ(region_pool_publish(pool, region_pool_buffer(pool, 1), NULL), -EALREADY);
	ASSERT_EQ(region_pool_publish(pool, buffer, &frame), -ERANGE);
	expect_no_frame(reader);

	ASSERT_EQ(region_pool_publish(pool, buffer, NULL), 0);
	ASSERT_EQ(region_pool_adopt(pool, token, &none), -ESTALE);
	ASSERT_EQ(region_pool_publish(pool, buffer, NULL), -EALREADY);
	ASSERT_EQ(region_pool_put(pool, buffer), -EALREADY);
	ASSERT_EQ(region_pool_put(reader, seen), -EALREADY);
	ASSERT_EQ(region_pool_next(reader, &none, &frame, 0), 0);
	ASSERT_EQ(frame.length, 64);
	region_pool_leave(reader);
	finish_pool(pool);
}

TEST(indices_and_buffers_lead_to_each_other)
{
	struct region_pool *pool = readers_create(3, 5);

	for (uint32_t i = 0; i < 3; i++) {
		ASSERT_EQ(region_pool_buffer(pool, i), buffer_at(pool, i));
		ASSERT_EQ(region_pool_index(pool, buffer_at(pool, i)), i);
	}
	ASSERT_EQ(region_pool_buffer(pool, 3), NULL);
	ASSERT_EQ(region_pool_index(pool, buffer_at(pool, 3)), -ENXIO);
	ASSERT_EQ(region_pool_index(pool, buffer_at(pool, 1) + 8), -ENXIO);
	ASSERT_EQ(region_pool_index(pool, NULL), -ENXIO);
	finish_pool(pool);
}

#define ROUND_TRIPS	500

static void *echo(void *handles)
{
	struct region_pool **ends = handles;
	void *buffer;

	for (int i = 0; i < ROUND_TRIPS; i++) {
		ASSERT_EQ(region_pool_next(ends[0], &buffer, NULL, -1), 0);
		ASSERT_EQ(region_pool_put(ends[0], buffer), 0);
		publish_some(ends[1], i, 1);
	}
	return NULL;
}

/* Each side sleeps until the other has published, so one lost wake-up stops both. */
TEST(a_sleeping_reader_is_woken_or_times_out)
{
	struct region_pool *out = readers_create(3, 0), *back = readers_create(3, 0);
	struct region_pool *ends[] = { must_subscribe(out, 1, 1), back };
	struct region_pool *reader = must_subscribe(back, 1, 1);
	pthread_t thread;
	void *buffer;

	ASSERT_EQ(region_pool_next(reader, &buffer, NULL, 10), -ETIMEDOUT);
	ASSERT_EQ(pthread_create(&thread, NULL, echo, ends), 0);
	for (int i = 0; i < ROUND_TRIPS; i++) {
		publish_some(out, i, 1);
		ASSERT_EQ(region_pool_latest(reader, &buffer, NULL, -1), 0);
		ASSERT_EQ(region_pool_put(reader, buffer), 0);
	}
	ASSERT_EQ(pthread_join(thread, NULL), 0);
	region_pool_leave(reader);
	region_pool_leave(ends[0]);
	finish_pool(out);
	finish_pool(back);
}

#define RACE_FRAMES	30000

static struct {
	struct region_pool *pool, *reader;
	atomic_int publishers;
	atomic_ullong accounted;
} race;

static void *race_publish(void *first)
{
	for (unsigned int i = 0; i < RACE_FRAMES; i += 100) {
		publish_some(race.pool, (uintptr_t)first + i, 100);
		sched_yield();
	}
	race.publishers--;
	return NULL;
}

/* Returns how many frames it took or was told of. */
static uint64_t race_take(struct region_pool *reader, bool latest, uint64_t *next)
{
	struct region_pool_frame frame;
	void *buffer;
	int err = (latest ? region_pool_latest : region_pool_next)(reader, &buffer, &frame, 0);

	if (err == -EAGAIN) {
		sched_yield();
		return 0;
	}
	ASSERT_EQ(err, 0);
	ASSERT_GE(frame.number, *next);
	*next = frame.number + 1;
	ASSERT_EQ(*(uint64_t *)buffer, stamp_of(frame.sequence));
	ASSERT_EQ(region_pool_put(reader, buffer), 0);
	return 1 + frame.missed;
}

static void *race_read(void *latest)
{
	uint64_t next = 0;

	while (race.publishers)
		race.accounted += race_take(race.reader, latest, &next);
	return NULL;
}

/*
 * A get that fails has found a leak. The pool has what the readers and publishers
 * may keep, and what can be on its way back: one in each of the five threads, and
 * the depth of a visitor that is leaving.
 */
TEST(two_publishers_race_two_threads_of_one_reader_and_a_visitor)
{
	const unsigned int kept = 4 + 2 + 1 + 2, returning = 5 + 4;
	pthread_t threads[4];
	uint64_t next = 0;

	race.pool = readers_create(kept + returning, 0);
	race.reader = must_subscribe(race.pool, 4, 2);
	race.publishers = 2;
	for (uintptr_t i = 0; i < 2; i++) {
		ASSERT_EQ(pthread_create(&threads[i], NULL, race_read, (void *)i), 0);
		ASSERT_EQ(pthread_create(&threads[2 + i], NULL, race_publish, (void *)(i << 20)), 0);
	}
	while (race.publishers) {
		struct region_pool *visitor = must_subscribe(race.pool, 1 + test_random() % 4, 1);

		race_take(visitor, test_random() % 2, &next);
		region_pool_leave(visitor);
	}
	for (int i = 0; i < 4; i++)
		ASSERT_EQ(pthread_join(threads[i], NULL), 0);

	publish_some(race.pool, 0, 1);
	ASSERT_EQ(race.accounted + race_take(race.reader, true, &next), 2 * RACE_FRAMES + 1);
	region_pool_leave(race.reader);
	finish_pool(race.pool);
}
