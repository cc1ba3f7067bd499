// SPDX-License-Identifier: GPL-2.0-only
/* Pools shared with a driver that works in a timer interrupt. */
#include <poll.h>
#include <stdio.h>
#include <sys/ioctl.h>

#include "modules/pool_driver.h"
#include "hardware.h"
#include "pool_fixture.h"
#include "pool_readers.h"

#define INTERRUPTS	300

/* Make the driver a member of the pool made last. */
static int driver_join(void)
{
	struct pool_driver_join join = { .shared_fd = region_share(dev, pool_region.id, 0) };
	int driver = test_device_open(POOL_DRIVER_NAME);

	snprintf(join.area, sizeof(join.area), "%s", area_name());
	ASSERT_EQ(ioctl(driver, POOL_DRIVER_JOIN, &join), 0);
	ASSERT_EQ(close(join.shared_fd), 0);
	return driver;
}

/* Call @meanwhile until the driver has followed @command through enough interrupts. */
static struct pool_driver_report drive(int driver, unsigned int command, struct region_pool *pool,
				       void (*meanwhile)(struct region_pool *pool))
{
	struct pool_driver_report report;
	int round;

	do {
		ASSERT_EQ(ioctl(driver, command, NULL), 0);
		for (round = 0; round < 20; round++)
			meanwhile(pool);
		ASSERT_EQ(ioctl(driver, POOL_DRIVER_REPORT, &report), 0);
	} while (report.interrupts < INTERRUPTS);
	ASSERT_EQ(report.strays, 0);
	return report;
}

TEST(buffers_pass_both_ways_and_each_side_wakes_the_other)
{
	struct region_pool *pool = module_pool(64, 1, 0);
	uint8_t *buffer = must_get(pool);
	int driver = driver_join();
	uint64_t token;
	pid_t pid;

	pid = must_fork();
	if (!pid) {
		usleep(30000);
		ASSERT_EQ(region_pool_put(pool, buffer), 0);
		_exit(0);
	}
	ASSERT_EQ(ioctl(driver, POOL_DRIVER_SEND, &token), 0);
	must_wait(pid);
	ASSERT_EQ(region_pool_adopt(pool, token, (void **)&buffer), 0);
	ASSERT_EQ(buffer[63], POOL_DRIVER_PATTERN);

	token = must_offer(pool, buffer);
	ASSERT_EQ(ioctl(driver, POOL_DRIVER_RECEIVE, &token), 0);
	ASSERT_EQ(region_pool_wait(pool, (void **)&buffer, -1), 0);
	ASSERT_EQ(region_pool_put(pool, buffer), 0);
	finish_pool(pool);
}

static void stamp_and_verify(struct region_pool *pool)
{
	int round, i;

	for (round = 0; round < 100; round++) {
		uint8_t *buffers[3];

		ASSERT_EQ(region_pool_get_bulk(pool, (void **)buffers, 3), 3);
		for (i = 0; i < 3; i++)
			__atomic_store_n(buffers[i], i, __ATOMIC_RELAXED);
		for (i = 0; i < 3; i++)
			ASSERT_EQ(__atomic_load_n(buffers[i], __ATOMIC_RELAXED), i);
		ASSERT_EQ(region_pool_put_bulk(pool, (void **)buffers, 3), 3);
	}
}

TEST(a_driver_and_a_program_never_hold_the_same_buffer)
{
	struct region_pool *pool = module_pool(64, 8, 0);
	struct region_pool_member members[2];
	struct pool_driver_report report;
	struct region_pool_stats stats;
	int driver = driver_join();

	report = drive(driver, POOL_DRIVER_CHURN, pool, stamp_and_verify);
	ASSERT_EQ(report.refusals, 0);
	ASSERT_EQ(report.gets, 4 * report.interrupts);

	ASSERT_EQ(region_pool_query(pool, &stats, members, 2), 0);
	ASSERT_EQ(members[1].flags, REGION_POOL_MEMBER_KERNEL);
	ASSERT_STREQ(members[1].name, POOL_DRIVER_NAME);
	ASSERT_EQ(members[1].held, 1);
	ASSERT_EQ(close(driver), 0);
	finish_pool(pool);
}

/* Each poll takes the wait queue's lock, and asks the next put for a wake-up. */
static void poll_get_and_put(struct region_pool *pool)
{
	struct pollfd ready = { .fd = region_pool_fd(pool), .events = POLLIN };
	int round;

	for (round = 0; round < 200; round++) {
		ASSERT_EQ(poll(&ready, 1, -1), 1);
		ASSERT_EQ(region_pool_put(pool, must_get(pool)), 0);
	}
}

/* With PREEMPT_RT that lock can sleep, so an interrupt that took it would stop the machine. */
TEST(an_interrupt_can_put_while_a_program_polls)
{
	struct region_pool *pool = module_pool(64, 8, 0);
	struct pool_driver_report report;
	int driver = driver_join();

	do
		report = drive(driver, POOL_DRIVER_CHURN, pool, poll_get_and_put);
	while (report.interrupts < 10 * INTERRUPTS);
	ASSERT_EQ(report.refusals, 0);
	ASSERT_EQ(close(driver), 0);
	finish_pool(pool);
}

static uint64_t frames_accounted;

/* Sleep for frames, and between those keep taking the wait queue's lock. */
static void read_frames(struct region_pool *reader)
{
	struct pollfd ready = { .fd = region_pool_fd(reader), .events = POLLIN };
	struct region_pool_frame frame;
	uint64_t *buffer;

	ASSERT_EQ(region_pool_next(reader, (void **)&buffer, &frame, -1), 0);
	frames_accounted += frame.missed;
	ASSERT_EQ(frame.sequence, frames_accounted++);
	ASSERT_NE(frame.timestamp, 0);
	if (frame.sequence % 2)
		while (!poll(&ready, 1, 0))
			;
	ASSERT_EQ(*buffer, frame.sequence);
	ASSERT_EQ(region_pool_put(reader, buffer), 0);
}

TEST(an_interrupt_publishes_to_a_sleeping_reader_past_a_stopped_one)
{
	struct region_pool *pool = created_pool(FRAME_POOL(.buffer_size = 64, .count = 7), NULL);
	struct region_pool *reader = must_subscribe(pool, 4, 1), *stopped = must_subscribe(pool, 2, 1);
	struct pool_driver_report report;
	int driver = driver_join();

	do
		report = drive(driver, POOL_DRIVER_PUBLISH, reader, read_frames);
	while (report.interrupts < 5 * INTERRUPTS);
	ASSERT_EQ(report.frames, report.interrupts);
	ASSERT_EQ(reader_report(stopped).dropped, report.frames - 2);
	ASSERT_EQ(close(driver), 0);
	region_pool_leave(reader);
	expect_free(pool, 5);
	region_pool_leave(stopped);
	finish_pool(pool);
}

static size_t control_bytes;
static uint32_t layout_version = REGION_POOL_VERSION;

/* The calls that read the control area, made without the library, which would refuse. */
static void call_the_kernel(struct region_pool *pool)
{
	struct region_pool_join_args join = { .size = sizeof(join), .version = layout_version };
	struct region_pool_subscribe_args subscribe = { .size = sizeof(subscribe) };
	struct region_pool_member members[4];
	struct region_pool_stats stats;

	ASSERT_EQ(close(ioctl(region_pool_fd(pool), REGION_IOC_POOL_JOIN, &join)), 0);
	/* Whether a reader is admitted is up to the garbage. */
	close(ioctl(region_pool_fd(pool), REGION_IOC_POOL_SUBSCRIBE, &subscribe));
	ASSERT_EQ(region_pool_query(pool, &stats, members, 4), 0);
	ASSERT_EQ(stats.count, 8);
	ASSERT_LE(stats.free, 8);
}

/* Random bytes are nearly always out of range, so small numbers take turns with them. */
static void overwrite(struct region_pool *pool)
{
	uint32_t *words = region_pool_base(pool);
	uint64_t style = test_random() % 3;
	size_t round, i;

	for (round = 0; round < 5; round++) {
		for (i = 0; i < control_bytes / sizeof(*words); i++) {
			uint64_t value = test_random();

			if (style)
				value = value % 4 ? 0 : (value / 4 % 24 - 4) << (style - 1) * 8;
			__atomic_store_n(&words[i], value, __ATOMIC_RELAXED);
		}
	}
	call_the_kernel(pool);
}

static uint8_t *neighbour(uint64_t offset, uint64_t length)
{
	struct region_request request = { .flags = REGION_ALLOC_AT, .offset = offset, .length = length };
	struct region_mapping mapping;
	struct region_info info;

	ASSERT_EQ(region_alloc(dev, &request, &info), 0);
	ASSERT_EQ(region_map(dev, &info, PROT_READ, &mapping), 0);
	return mapping.data;
}

/* The region above lies where the pool's further buffers would be, if it grew. */
static void survive_garbage(uint32_t flags, unsigned int command, void (*spoil)(struct region_pool *))
{
	enum { GUARD = 1 << 18 };
	struct region_request request = { .flags = REGION_ALLOC_AT, .offset = GUARD };
	struct region_pool_config config = {
		.buffer_size = 8192, .count = 8, .max_count = 32, .flags = flags,
	};
	struct region_pool *pool = created_pool(&config, &request);
	const uint8_t *below = neighbour(0, GUARD);
	const uint8_t *above = neighbour(GUARD + pool_region.length, GUARD);
	struct pool_driver_report report;
	int driver = driver_join();

	control_bytes = header_of(pool)->buffers_offset;
	layout_version = header_of(pool)->version;
	if (flags)
		must_subscribe(pool, 2, 1);
	report = drive(driver, command, pool, spoil);
	ASSERT_GT(report.refusals, 0);
	ASSERT_GT(report.gets, 0);
	ASSERT_EQ(close(driver), 0);
	ASSERT_TRUE(filled_with(below, GUARD, 0));
	ASSERT_TRUE(filled_with(above, GUARD, 0));
}

TEST(a_control_area_full_of_garbage_harms_nothing_else)
{
	survive_garbage(0, POOL_DRIVER_CHURN, overwrite);
}

/* A publisher gets nowhere in pure garbage, so start from a sound pool and spoil a part. */
static void overwrite_a_part(struct region_pool *pool)
{
	static uint32_t sound[2048];
	uint32_t *words = region_pool_base(pool);
	size_t count = (control_bytes < sizeof(sound) ? control_bytes : sizeof(sound)) / 4;

	if (!sound[0])
		memcpy(sound, words, 4 * count);
	for (size_t i = 0; i < count; i++) {
		uint64_t value = test_random();

		value = value % 16 ? sound[i] : value >> (8 + value / 16 % 56);
		__atomic_store_n(&words[i], value, __ATOMIC_RELAXED);
	}
	usleep(1000);
	call_the_kernel(pool);
}

TEST(nor_does_garbage_under_a_publisher)
{
	survive_garbage(REGION_POOL_READERS, POOL_DRIVER_PUBLISH, overwrite_a_part);
}
