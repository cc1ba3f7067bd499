// SPDX-License-Identifier: MIT
/*
 * A page that I/O still refers to is not granted again, or cleared, until the
 * I/O lets go of it.
 */
#include <signal.h>

#include "hardware.h"
#include "uring.h"

USE_FIXTURE;

#define UNIT	((size_t)area.unit)
#define LENGTH	(4 * UNIT)
/* Time for the module to poll its pins and clear freed memory, more than once. */
#define SETTLE_US	120000

static struct buffer patterned(uint32_t mode)
{
	struct buffer buffer = BUFFER(.length = LENGTH, .max_length = 2 * LENGTH, .mode = mode);

	pattern_write(buffer.data, LENGTH, 0);
	return buffer;
}

static void expect_withheld(uint64_t offset)
{
	usleep(SETTLE_US);
	ASSERT_EQ(TRY(.length = 1, .flags = REGION_ALLOC_AT, .offset = offset / UNIT * UNIT),
		  -EADDRINUSE);
	ASSERT_TRUE(must_status(offset).flags & REGION_FLAG_PINNED);
}

/* The page comes back by itself: status calls do not prompt a poll. */
static void expect_returned(uint64_t offset)
{
	struct buffer buffer;

	for (int tries = 0; tries < 1000 && must_status(offset).flags & REGION_FLAG_PINNED; tries++)
		usleep(10000);
	ASSERT_FALSE(must_status(offset).flags & REGION_FLAG_PINNED);
	buffer = BUFFER(.length = 1, .flags = REGION_ALLOC_AT, .offset = offset / UNIT * UNIT);
	ASSERT_TRUE(filled_with(buffer.data, UNIT, 0));
	buffer_free(&buffer);
}

/* Reading the pipe drops its pin. */
static void expect_in_pipe(int pipe, size_t start)
{
	uint32_t page[PAGE / 4];

	ASSERT_EQ(read(pipe, page, PAGE), PAGE);
	ASSERT_TRUE(pattern_found(page, PAGE, start));
}

/* Have the ring write a pinned page that is mapped no more, and read it back. */
static void expect_ring_works(struct uring *ring, void *page)
{
	uint32_t data[PAGE / 4];
	int file = memfd_create("data", 0);

	pattern_write(data, PAGE, 100);
	ASSERT_EQ(write(file, data, PAGE), PAGE);
	ASSERT_EQ(uring_transfer(ring, IORING_OP_READ_FIXED, file, page, PAGE), PAGE);
	ASSERT_EQ(ftruncate(file, 0), 0);
	ASSERT_EQ(uring_transfer(ring, IORING_OP_WRITE_FIXED, file, page, PAGE), PAGE);
	ASSERT_EQ(pread(file, data, PAGE, 0), PAGE);
	ASSERT_TRUE(pattern_found(data, PAGE, 100));
}

TEST(a_pipe_holds_a_released_region)
{
	struct buffer buffer = patterned(REGION_MODE_FIXED);
	int pipe = pin_in_pipe(buffer.data + 3 * PAGE, PAGE);

	buffer_free(&buffer);
	expect_withheld(buffer.info.offset + 3 * PAGE);
	ASSERT_EQ(area_now().charged, LENGTH);
	expect_in_pipe(pipe, 3 * PAGE);
	expect_returned(buffer.info.offset + 3 * PAGE);
	ASSERT_EQ(area_now().charged, 0);
}

TEST(the_last_of_several_pins_counts)
{
	struct buffer buffer = patterned(REGION_MODE_FIXED);
	int first = pin_in_pipe(buffer.data, PAGE);
	int last = pin_in_pipe(buffer.data + LENGTH - PAGE, PAGE);

	buffer_free(&buffer);
	expect_in_pipe(first, 0);
	expect_withheld(buffer.info.offset + LENGTH - PAGE);
	expect_in_pipe(last, LENGTH - PAGE);
	expect_returned(buffer.info.offset + LENGTH - PAGE);
}

TEST(a_request_finds_room_as_soon_as_the_pin_drops)
{
	struct buffer buffer = patterned(REGION_MODE_FIXED);
	int pipe = pin_in_pipe(buffer.data, PAGE);

	buffer_free(&buffer);
	close(pipe);
	ALLOC(.length = LENGTH, .flags = REGION_ALLOC_AT, .offset = buffer.info.offset);
}

TEST(a_pipe_holds_the_pages_of_a_dma_buf_mapping)
{
	struct region_info info = ALLOC(.length = PAGE);
	int dmabuf = region_export(dev, info.id), pipe;
	void *data = mmap(NULL, PAGE, READ_WRITE, MAP_SHARED, dmabuf, 0);

	ASSERT_NE(data, MAP_FAILED);
	pattern_write(data, PAGE, 0);
	pipe = pin_in_pipe(data, PAGE);
	ASSERT_EQ(region_release(dev, info.id), 0);
	close(dmabuf);
	munmap(data, PAGE);
	expect_withheld(info.offset);
	expect_in_pipe(pipe, 0);
	expect_returned(info.offset);
}

static void shrink_under_pipe(uint32_t mode, size_t pinned)
{
	struct buffer buffer = patterned(mode);
	int pipe = pin_in_pipe(buffer.data + pinned, PAGE);
	uint64_t offset = buffer.info.offset + pinned;

	ASSERT_EQ(region_resize(dev, buffer.info.id, -(int64_t)LENGTH / 2, 0), 0);
	ASSERT_EQ(signal_of_read(buffer.data + pinned), SIGBUS);
	expect_withheld(offset);
	ASSERT_EQ(must_status(offset).state, REGION_STATE_RESERVED);
	ASSERT_EQ(region_extend(dev, buffer.info.id, LENGTH, 0), -EBUSY);

	expect_in_pipe(pipe, pinned);
	expect_returned(offset);
	ASSERT_EQ(held_now(), LENGTH / 2);
	ASSERT_EQ(region_extend(dev, buffer.info.id, LENGTH, 0), 0);
	ASSERT_TRUE(filled_with(buffer.data + pinned, PAGE, 0));
}

TEST(a_pipe_holds_pages_cut_from_the_high_end)
{
	shrink_under_pipe(REGION_MODE_FORWARD, LENGTH - PAGE);
}

TEST(a_pipe_holds_pages_cut_from_the_low_end)
{
	shrink_under_pipe(REGION_MODE_BACKWARD, 0);
}

TEST(a_pin_on_the_part_that_stays_does_not_delay_a_shrink)
{
	struct buffer buffer = patterned(REGION_MODE_FORWARD);
	int pipe = pin_in_pipe(buffer.data, PAGE);

	ASSERT_EQ(region_resize(dev, buffer.info.id, -(int64_t)LENGTH / 2, 0), 0);
	ASSERT_EQ(held_now(), LENGTH / 2);
	expect_in_pipe(pipe, 0);
}

TEST(cut_pages_stay_held_after_release)
{
	struct buffer buffer = patterned(REGION_MODE_FORWARD);
	int pipe = pin_in_pipe(buffer.data + LENGTH - PAGE, PAGE);

	ASSERT_EQ(region_resize(dev, buffer.info.id, -(int64_t)UNIT, 0), 0);
	buffer_free(&buffer);
	expect_withheld(buffer.info.offset + LENGTH - PAGE);
	expect_in_pipe(pipe, LENGTH - PAGE);
	expect_returned(buffer.info.offset + LENGTH - PAGE);
}

TEST(io_uring_holds_a_released_region)
{
	struct buffer buffer = patterned(REGION_MODE_FIXED);
	struct uring ring = uring_pin(buffer.data, LENGTH);

	buffer_free(&buffer);
	expect_withheld(buffer.info.offset);
	expect_ring_works(&ring, buffer.data);
	uring_unpin(&ring);
	expect_returned(buffer.info.offset);
	ASSERT_EQ(held_now(), 0);
}

TEST(io_uring_holds_cut_pages)
{
	struct buffer buffer = patterned(REGION_MODE_FORWARD);
	struct uring ring = uring_pin(buffer.data, LENGTH);

	ASSERT_EQ(region_resize(dev, buffer.info.id, -(int64_t)UNIT, 0), 0);
	expect_withheld(buffer.info.offset + LENGTH - PAGE);
	expect_ring_works(&ring, buffer.data + LENGTH - PAGE);
	uring_unpin(&ring);
	expect_returned(buffer.info.offset + LENGTH - PAGE);
	ASSERT_EQ(held_now(), LENGTH - UNIT);
}

/* The kernel takes a dead process's ring down later, from a worker. */
TEST(memory_returns_after_a_kill_with_buffers_registered)
{
	struct buffer buffer = patterned(REGION_MODE_FIXED);
	struct uring ring = uring_pin(buffer.data, LENGTH);
	pid_t child = must_fork();

	if (!child)
		pause();
	munmap(ring.rings, PAGE);
	munmap(ring.entry, PAGE);
	close(ring.fd);
	buffer_free(&buffer);
	ASSERT_EQ(held_now(), LENGTH);
	ASSERT_EQ(kill(child, SIGKILL), 0);
	await_held(0);
}
