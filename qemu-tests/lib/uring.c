// SPDX-License-Identifier: MIT
/*
 * These are bare system calls, since Debian has no 32-bit liburing that can be
 * installed without adding an architecture.
 */
#include <stdio.h>
#include <sys/syscall.h>
#include <sys/uio.h>

#include "fixture.h"
#include "uring.h"

static void *ring_map(int fd, off_t offset)
{
	void *memory = mmap(NULL, getpagesize(), READ_WRITE, MAP_SHARED, fd, offset);

	ASSERT_NE(memory, MAP_FAILED);
	return memory;
}

static int ring_register(struct uring *ring, void *memory, size_t length)
{
	struct iovec range = { memory, length };

	return syscall(SYS_io_uring_register, ring->fd, IORING_REGISTER_BUFFERS, &range, 1) ?
	       -errno : 0;
}

/* Ask about another device, so that no fault of ours can cause a skip. Our files are shmem. */
static bool takes_file_mappings(struct uring *ring)
{
	FILE *zero = fopen("/dev/zero", "r");
	void *memory;
	int err;

	ASSERT_NE(zero, NULL);
	memory = mmap(NULL, 1, READ_WRITE, MAP_PRIVATE, fileno(zero), 0);
	ASSERT_NE(memory, MAP_FAILED);
	err = ring_register(ring, memory, 1);
	if (!err)
		uring_unpin(ring);
	munmap(memory, 1);
	fclose(zero);
	return err != -EOPNOTSUPP;
}

struct uring uring_pin(void *memory, size_t length)
{
	struct uring ring = {};
	int err;

	ring.fd = syscall(SYS_io_uring_setup, 1, &ring.params);
	ASSERT_GE(ring.fd, 0);
	ring.rings = ring_map(ring.fd, IORING_OFF_SQ_RING);
	ring.entry = ring_map(ring.fd, IORING_OFF_SQES);
	err = ring_register(&ring, memory, length);
	if (err == -EOPNOTSUPP && !takes_file_mappings(&ring))
		SKIP("before Linux 6.5, io_uring registers only anonymous and shmem memory");
	ASSERT_EQ(err, 0);
	return ring;
}

void uring_unpin(struct uring *ring)
{
	ASSERT_EQ(syscall(SYS_io_uring_register, ring->fd, IORING_UNREGISTER_BUFFERS, NULL, 0), 0);
}

int uring_transfer(struct uring *ring, uint8_t opcode, int fd, void *memory, size_t length)
{
	const struct io_uring_cqe *results = (void *)(ring->rings + ring->params.cq_off.cqes);
	uint32_t *submitted = (void *)(ring->rings + ring->params.sq_off.tail);
	uint32_t *seen = (void *)(ring->rings + ring->params.cq_off.head);

	*ring->entry = (struct io_uring_sqe){
		.opcode = opcode,
		.fd = fd,
		.addr = (uintptr_t)memory,
		.len = length,
	};
	++*submitted;
	ASSERT_EQ(syscall(SYS_io_uring_enter, ring->fd, 1, 1, IORING_ENTER_GETEVENTS, NULL, 0), 1);
	return results[(*seen)++ % ring->params.cq_entries].res;
}
