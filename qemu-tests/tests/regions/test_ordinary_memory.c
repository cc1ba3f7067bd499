// SPDX-License-Identifier: MIT
/*
 * A mapping of a region does what any shared memory does.
 */
#include <fcntl.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/uio.h>

#include "hardware.h"
#include "uring.h"

USE_FIXTURE;

#define UNIT	((size_t)area.unit)
#define LENGTH	(area.unit > PAGE ? 2 * UNIT : 16 * PAGE)

static struct buffer patterned(uint32_t mode)
{
	struct buffer buffer = BUFFER(.length = LENGTH, .max_length = LENGTH, .mode = mode);

	pattern_write(buffer.data, LENGTH, 0);
	return buffer;
}

static int disk_open(void)
{
	int disk = open("/dev/vda", O_RDWR | O_DIRECT);

	ASSERT_GE(disk, 0);
	return disk;
}

/* Plain memory, to see what is on the disk without relying on a region. */
static void *plain_memory(void)
{
	void *memory = mmap(NULL, LENGTH, READ_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);

	ASSERT_NE(memory, MAP_FAILED);
	return memory;
}

TEST(mappings_are_cached)
{
	for (uint32_t mode = REGION_MODE_FIXED; mode <= REGION_MODE_FORWARD; mode++) {
		struct buffer buffer = patterned(mode);
		struct page_walk walk = page_walk(buffer.data);

		ASSERT_EQ(walk.size, buffer.info.page_size);
		ASSERT_EQ(walk.type, TYPE_CACHED);
	}
}

TEST(direct_writes_reach_the_disk)
{
	struct buffer buffer = BUFFER(.length = LENGTH);
	size_t start = test_random();
	void *plain = plain_memory();
	int disk = disk_open();

	pattern_write(buffer.data, LENGTH, start);
	ASSERT_EQ(pwrite(disk, buffer.data, LENGTH, 0), LENGTH);
	ASSERT_EQ(pread(disk, plain, LENGTH, 0), LENGTH);
	ASSERT_TRUE(pattern_found(plain, LENGTH, start));
}

/* A fixed region is mapped at once. A growing one is faulted in by the read itself. */
TEST(direct_reads_fill_the_region)
{
	size_t start = test_random();
	void *plain = plain_memory();
	int disk = disk_open();

	pattern_write(plain, LENGTH, start);
	ASSERT_EQ(pwrite(disk, plain, LENGTH, 0), LENGTH);
	for (uint32_t mode = REGION_MODE_FIXED; mode <= REGION_MODE_FORWARD; mode++) {
		struct buffer buffer = BUFFER(.length = LENGTH, .mode = mode);

		ASSERT_EQ(pread(disk, buffer.data, LENGTH, 0), LENGTH);
		ASSERT_TRUE(pattern_found(buffer.data, LENGTH, start));
	}
}

TEST(direct_reads_stay_out_of_redzones)
{
	struct buffer buffer = BUFFER(.length = LENGTH, .flags = REGION_ALLOC_REDZONE);

	ASSERT_ERRNO(pread(disk_open(), buffer.data + LENGTH, PAGE, 0), EFAULT);
}

TEST(io_uring_uses_it_as_a_registered_buffer)
{
	struct buffer buffer = BUFFER(.length = 2 * LENGTH);
	struct uring ring = uring_pin(buffer.data, 2 * LENGTH);
	size_t start = test_random();
	int disk = disk_open();

	pattern_write(buffer.data, LENGTH, start);
	ASSERT_EQ(uring_transfer(&ring, IORING_OP_WRITE_FIXED, disk, buffer.data, LENGTH), LENGTH);
	ASSERT_EQ(uring_transfer(&ring, IORING_OP_READ_FIXED, disk, buffer.data + LENGTH, LENGTH),
		  LENGTH);
	ASSERT_TRUE(pattern_found(buffer.data + LENGTH, LENGTH, start));
}

static int parent_memory_open(void)
{
	char path[32];
	int fd;

	snprintf(path, sizeof(path), "/proc/%d/mem", getppid());
	fd = open(path, O_RDWR);
	ASSERT_GE(fd, 0);
	return fd;
}

TEST(a_debugger_reads_and_writes_it)
{
	struct buffer buffer = patterned(REGION_MODE_FORWARD);
	void *plain = plain_memory();

	ASSERT_EQ(madvise(buffer.data, LENGTH, MADV_DONTNEED), 0);
	IN_CHILD {
		int memory = parent_memory_open();

		ASSERT_EQ(pread(memory, plain, LENGTH, (uintptr_t)buffer.data), LENGTH);
		ASSERT_TRUE(pattern_found(plain, LENGTH, 0));
		pattern_write(plain, LENGTH, 100);
		ASSERT_EQ(pwrite(memory, plain, LENGTH, (uintptr_t)buffer.data), LENGTH);
	}
	ASSERT_TRUE(pattern_found(buffer.data, LENGTH, 100));
}

TEST(a_debugger_stops_at_the_length)
{
	struct buffer buffer = BUFFER(.length = PAGE, .max_length = LENGTH,
				      .mode = REGION_MODE_FORWARD,
				      .flags = REGION_ALLOC_GROW_ON_TOUCH);

	IN_CHILD {
		ASSERT_EQ(pread(parent_memory_open(), plain_memory(), LENGTH,
				(uintptr_t)buffer.data), UNIT);
	}
	ASSERT_EQ(must_query(dev, buffer.info.id).length, UNIT);
}

TEST(process_vm_readv_reads_it)
{
	struct iovec from = { patterned(REGION_MODE_FIXED).data, LENGTH };
	struct iovec to = { plain_memory(), LENGTH };

	IN_CHILD {
		ASSERT_EQ(process_vm_readv(getppid(), &to, 1, &from, 1, 0), LENGTH);
	}
	ASSERT_TRUE(pattern_found(to.iov_base, LENGTH, 0));
}

TEST(each_piece_of_a_split_mapping_holds_the_region)
{
	struct buffer buffer = patterned(REGION_MODE_FIXED);
	char *tail = buffer.data + 2 * PAGE;

	ASSERT_EQ(region_release(dev, buffer.info.id), 0);
	ASSERT_EQ(munmap(buffer.data + PAGE, PAGE), 0);
	ASSERT_EQ(signal_of_read(buffer.data + PAGE), SIGSEGV);
	ASSERT_EQ(must_status(buffer.info.offset).mappings, 2);
	ASSERT_TRUE(pattern_found(buffer.data, PAGE, 0));

	ASSERT_EQ(munmap(buffer.data, PAGE), 0);
	ASSERT_EQ(madvise(tail, LENGTH - 2 * PAGE, MADV_DONTNEED), 0);
	ASSERT_TRUE(pattern_found(tail, LENGTH - 2 * PAGE, 2 * PAGE));
	ASSERT_EQ(held_now(), LENGTH);
	ASSERT_EQ(munmap(tail, LENGTH - 2 * PAGE), 0);
	ASSERT_EQ(held_now(), 0);
}

TEST(mprotect_applies_to_part_of_it)
{
	struct buffer buffer = patterned(REGION_MODE_FIXED);
	char *page = buffer.data + PAGE;

	ASSERT_EQ(mprotect(page, PAGE, PROT_NONE), 0);
	ASSERT_EQ(signal_of_read(page), SIGSEGV);
	ASSERT_EQ(mprotect(page, PAGE, PROT_READ), 0);
	ASSERT_EQ(signal_of_write(page), SIGSEGV);
	ASSERT_TRUE(pattern_found(buffer.data, LENGTH, 0));
	ASSERT_EQ(signal_of_write(page - 1), 0);
	ASSERT_EQ(signal_of_write(page + PAGE), 0);
	ASSERT_EQ(mprotect(page, PAGE, READ_WRITE), 0);
	ASSERT_EQ(signal_of_write(page), 0);
	ASSERT_EQ(((char *)must_map(dev, &buffer.info).data)[PAGE], 1);
}

TEST(madv_dontneed_drops_the_page_tables_and_keeps_the_contents)
{
	struct buffer buffer = patterned(REGION_MODE_FIXED);

	ASSERT_EQ(madvise(buffer.data + PAGE, 2 * PAGE, MADV_DONTNEED), 0);
	ASSERT_EQ(page_walk(buffer.data + PAGE).size, 0);
	ASSERT_TRUE(pattern_found(buffer.data, LENGTH, 0));
}

TEST(mremap_moves_and_cuts_it_but_cannot_widen_it)
{
	struct buffer buffer = patterned(REGION_MODE_FORWARD);
	char *moved = plain_memory();

	ASSERT_EQ(mremap(buffer.data, LENGTH, LENGTH, MREMAP_MAYMOVE | MREMAP_FIXED, moved), moved);
	ASSERT_TRUE(pattern_found(moved, LENGTH, 0));
	ASSERT_EQ(must_status(buffer.info.offset).mappings, 1);
	ASSERT_ERRNO(mremap(moved, LENGTH, 2 * LENGTH, MREMAP_MAYMOVE), EFAULT);

	/* It still follows the region's length. */
	ASSERT_EQ(region_resize(dev, buffer.info.id, -(int64_t)UNIT, 0), 0);
	ASSERT_EQ(signal_of_read(moved + LENGTH - PAGE), SIGBUS);
	ASSERT_EQ(mremap(moved, LENGTH, PAGE, 0), moved);
	ASSERT_TRUE(pattern_found(moved, PAGE, 0));
}

TEST(fork_shares_it)
{
	struct buffer buffer = patterned(REGION_MODE_FIXED);

	IN_CHILD {
		ASSERT_EQ(must_status(buffer.info.offset).mappings, 2);
		ASSERT_TRUE(pattern_found(buffer.data, LENGTH, 0));
		pattern_write(buffer.data, LENGTH, 100);
	}
	ASSERT_TRUE(pattern_found(buffer.data, LENGTH, 100));
	ASSERT_EQ(must_status(buffer.info.offset).mappings, 1);
}

TEST(locking_and_syncing_it_succeed)
{
	struct buffer buffer = patterned(REGION_MODE_FIXED);

	ASSERT_EQ(mlock(buffer.data, LENGTH), 0);
	ASSERT_EQ(msync(buffer.data, LENGTH, MS_SYNC), 0);
	ASSERT_EQ(munlock(buffer.data, LENGTH), 0);
	ASSERT_TRUE(pattern_found(buffer.data, LENGTH, 0));
}

TEST(a_read_only_mapping_is_a_source_but_no_target)
{
	struct buffer buffer = patterned(REGION_MODE_FIXED);
	struct region_mapping view;
	int disk = disk_open();

	ASSERT_EQ(region_map(dev, &buffer.info, PROT_READ, &view), 0);
	ASSERT_EQ(signal_of_write(view.data), SIGSEGV);
	ASSERT_ERRNO(pread(disk, view.data, LENGTH, 0), EFAULT);
	ASSERT_EQ(pwrite(disk, view.data, LENGTH, 0), LENGTH);
	IN_CHILD {
		ASSERT_ERRNO(pwrite(parent_memory_open(), "x", 1, (uintptr_t)view.data), EIO);
	}
	ASSERT_TRUE(pattern_found(view.data, LENGTH, 0));
}

TEST(private_mappings_are_refused)
{
	struct region_info info = ALLOC(.length = LENGTH);

	ASSERT_ERRNO(mmap(NULL, LENGTH, READ_WRITE, MAP_PRIVATE, dev, info.mmap_offset), EINVAL);
	ASSERT_ERRNO(mmap(NULL, LENGTH, PROT_READ, MAP_PRIVATE, dev, info.mmap_offset), EINVAL);
	ASSERT_EQ(must_status(info.offset).mappings, 0);
}
