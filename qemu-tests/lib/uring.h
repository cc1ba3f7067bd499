/* SPDX-License-Identifier: MIT */
/*
 * An io_uring with one registered buffer, and one request at a time.
 */
#ifndef REGION_TEST_URING_H
#define REGION_TEST_URING_H

#include <linux/io_uring.h>
#include <stddef.h>
#include <stdint.h>

struct uring {
	int fd;
	struct io_uring_params params;
	char *rings;
	struct io_uring_sqe *entry;
};

/* Make a ring and register @memory, or skip the test if the kernel is too old. */
struct uring uring_pin(void *memory, size_t length);
void uring_unpin(struct uring *ring);

/* Run IORING_OP_READ_FIXED or _WRITE_FIXED at the start of @fd; return its result. */
int uring_transfer(struct uring *ring, uint8_t opcode, int fd, void *memory, size_t length);

#endif /* REGION_TEST_URING_H */
