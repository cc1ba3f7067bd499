// SPDX-License-Identifier: MIT
/*
 * A file of regionfs: its size, its bytes, its mappings and its region.
 */
#include <signal.h>
#include <stdlib.h>
#include <sys/resource.h>
#include <sys/sendfile.h>
#include <sys/statfs.h>
#include <sys/uio.h>

#include "files.h"
#include "trial.h"

void test_setup(void)
{
	fixture_setup();
	files_mount();
}

void test_after_exit(void)
{
	fixture_after_exit();
}

/* Name a region that the ioctls have made, and open it. */
static int open_named(const char *name, struct region_info info)
{
	ASSERT_EQ(region_link(dev, info.id, name, 0600), 0);
	return file_open(name, O_RDWR);
}

TEST(a_size_allocates_and_is_exact)
{
	int file = file_create("a", 0);

	ASSERT_EQ(held_now(), 0);
	ASSERT_EQ(region_file_query(file, &(struct region_info){}), -ENOENT);
	ASSERT_ERRNO(mmap(NULL, PAGE, PROT_READ, MAP_SHARED, file, 0), ENXIO);
	ASSERT_EQ(truncate("a", MIB + 1), 0);
	ASSERT_EQ(held_now(), MIB + area.unit);
	ASSERT_EQ(file_region(file).length, MIB + area.unit);
	ASSERT_TRUE(file_filled_with(file, 0, MIB + 1, 0));
	close(file);

	files_unmount();
	files_mount();
	file = file_open("a", O_RDONLY);
	ASSERT_EQ(file_stat(file).st_size, MIB + 1);
	ASSERT_EQ(file_stat(file).st_blocks, (MIB + area.unit) / 512);
	ASSERT_EQ(lseek(file, 0, SEEK_END), MIB + 1);
	ASSERT_EQ(lseek(file, 0, SEEK_HOLE), MIB + 1);
}

TEST(the_limit_on_file_sizes_applies_only_to_growth)
{
	struct region_info info = ALLOC(.length = 4 * area.unit, .mode = REGION_MODE_FORWARD);
	int file;

	ASSERT_EQ(region_link(dev, info.id, "a", 0600), 0);
	signal(SIGXFSZ, SIG_IGN);
	IN_CHILD {
		ASSERT_EQ(setrlimit(RLIMIT_FSIZE, &(struct rlimit){ area.unit, area.unit }), 0);
		ASSERT_EQ(truncate("a", 3 * area.unit), 0);
		ASSERT_ERRNO(truncate("a", 4 * area.unit), EFBIG);
		file = file_open("a", O_RDWR);
		ASSERT_EQ(region_extend(dev, info.id, 5 * area.unit, 0), 0);
		ASSERT_EQ(fallocate(file, 0, 0, 5 * area.unit), 0);
		ASSERT_ERRNO(fallocate(file, 0, 0, 6 * area.unit), EFBIG);
	}
	ASSERT_EQ(must_query(dev, info.id).length, 5 * area.unit);
}

TEST(fallocate_only_extends)
{
	int file = file_create("a", 0);

	ASSERT_EQ(fallocate(file, 0, 1000, 9000), 0);
	ASSERT_EQ(fallocate(file, 0, 0, 10), 0);
	ASSERT_EQ(fallocate(file, FALLOC_FL_KEEP_SIZE, 0, 10000), 0);
	ASSERT_ERRNO(fallocate(file, FALLOC_FL_KEEP_SIZE, 0, MIB), EOPNOTSUPP);
	ASSERT_ERRNO(fallocate(file, FALLOC_FL_KEEP_SIZE | FALLOC_FL_PUNCH_HOLE, 0, 1), EOPNOTSUPP);
	ASSERT_ERRNO(fallocate(file, 0, 0, 2 * area.area_size), ENOSPC);
	ASSERT_EQ(file_stat(file).st_size, 10000);
}

TEST(only_a_last_byte_sizes_a_new_file_by_writing)
{
	int file = file_create("a", 0);

	ASSERT_ERRNO(write(file, "a", 1), ENOSPC);
	ASSERT_ERRNO(pwrite(file, "ab", 2, 100), ENOSPC);
	ASSERT_EQ(held_now(), 0);
	ASSERT_EQ(pwrite(file, "a", 1, 99), 1);
	ASSERT_EQ(file_stat(file).st_size, 100);
	ASSERT_TRUE(file_filled_with(file, 99, 1, 'a'));
	ASSERT_ERRNO(pwrite(file, "a", 1, 100), ENOSPC);
}

TEST(resizing_is_in_place_and_what_comes_back_is_zero)
{
	int file = file_create("a", 3 * PAGE);
	uint64_t offset = file_region(file).offset;
	char *data = file_map(file, 8 * PAGE, 0);

	memset(data, 1, 3 * PAGE);
	ASSERT_EQ(signal_of_read(data + 3 * PAGE), SIGBUS);
	ASSERT_EQ(ftruncate(file, PAGE + 5), 0);
	ASSERT_EQ(held_now(), 2 * PAGE);
	ASSERT_EQ(signal_of_read(data + 2 * PAGE), SIGBUS);
	ASSERT_EQ(data[PAGE + 5], 0);
	data[PAGE + 6] = 1;
	ASSERT_EQ(ftruncate(file, 8 * PAGE), 0);
	ASSERT_TRUE(filled_with(data, PAGE + 5, 1));
	ASSERT_TRUE(filled_with(data + PAGE + 5, 7 * PAGE - 5, 0));

	ASSERT_EQ(ftruncate(file, 0), 0);
	ASSERT_EQ(file_stat(file).st_size, 0);
	ASSERT_EQ(held_now(), area.unit);
	ASSERT_EQ(ftruncate(file, 10), 0);
	ASSERT_TRUE(file_filled_with(file, 0, 10, 0));
	ASSERT_EQ(file_region(file).offset, offset);
}

TEST(a_refused_size_changes_nothing)
{
	int file = file_create("a", 100), empty = file_create("empty", 0);
	int fixed = open_named("fixed", ALLOC(.length = 2 * PAGE));

	file_create("neighbour", 1);
	file_fill(file, 0, 100, 1);
	ASSERT_ERRNO(ftruncate(file, 2 * PAGE), ENOSPC);
	ASSERT_ERRNO(ftruncate(file, 2 * REGION_MAX_AREA_SIZE), ENOSPC);
	ASSERT_EQ(file_stat(file).st_size, 100);
	ASSERT_TRUE(file_filled_with(file, 0, 100, 1));

	ASSERT_ERRNO(ftruncate(empty, area.area_size), ENOSPC);
	ASSERT_ERRNO(ftruncate(empty, 2 * REGION_MAX_AREA_SIZE), ENOSPC);
	ASSERT_EQ(file_stat(empty).st_size, 0);
	ASSERT_EQ(unlink("empty"), 0);

	file_fill(fixed, 0, 2 * PAGE, 1);
	ASSERT_ERRNO(ftruncate(fixed, 10), EPERM);
	ASSERT_ERRNO(ftruncate(fixed, 3 * PAGE), EPERM);
	ASSERT_TRUE(file_filled_with(fixed, 0, 2 * PAGE, 1));
	ASSERT_EQ(ftruncate(fixed, PAGE + 1), 0);
	ASSERT_EQ(held_now(), 4 * PAGE);
}

TEST(files_are_packed_and_fill_the_lowest_gap)
{
	struct statfs totals;

	ASSERT_EQ(file_region(file_create("a", PAGE)).offset, 0);
	close(file_create("b", 3 * PAGE));
	ASSERT_EQ(file_region(file_create("c", PAGE)).offset, 4 * PAGE);
	ASSERT_EQ(unlink("b"), 0);
	ASSERT_EQ(file_region(file_create("d", 4 * PAGE)).offset, 5 * PAGE);
	ASSERT_EQ(file_region(file_create("e", 3 * PAGE)).offset, PAGE);
	ASSERT_EQ(area_now().largest_free, area.area_size - 9 * PAGE);

	ASSERT_EQ(statfs(".", &totals), 0);
	ASSERT_EQ(totals.f_type, REGION_FS_MAGIC);
	ASSERT_EQ(totals.f_blocks * totals.f_bsize, area.area_size);
	ASSERT_EQ(totals.f_blocks - totals.f_bfree, 9);
	ASSERT_EQ(totals.f_files - totals.f_ffree, 4);
}

TEST(o_trunc_leaves_the_buffer_alone)
{
	int file = file_create("a", MIB + 7);
	struct region_info before = file_region(file);

	file_fill(file, 0, MIB + 7, 1);
	close(file);
	ASSERT_EQ(write_text("a", "xx"), 0);
	file = file_open("a", O_RDONLY);
	ASSERT_EQ(file_stat(file).st_size, MIB + 7);
	ASSERT_EQ(file_region(file).offset, before.offset);
	ASSERT_EQ(area_now().allocations, area.allocations + 1);
	ASSERT_TRUE(file_filled_with(file, 0, 2, 'x'));
	ASSERT_TRUE(file_filled_with(file, 2, MIB + 5, 1));
}

TEST(reads_and_writes_stop_at_the_end)
{
	int file = file_create("a", 10);
	char text[] = "abcdef";
	const struct iovec parts[] = { { text, 2 }, { text + 2, 4 } };

	ASSERT_EQ(lseek(file, -3, SEEK_END), 7);
	ASSERT_EQ(writev(file, parts, 2), 3);
	ASSERT_ERRNO(write(file, text, 1), ENOSPC);
	ASSERT_EQ(write(file, text, 0), 0);
	ASSERT_EQ(read(file, text, 1), 0);
	ASSERT_EQ(pread(file, text, 6, 8), 2);
	ASSERT_STREQ(text, "bccdef");
	ASSERT_ERRNO(write(file_open("a", O_WRONLY | O_APPEND), text, 1), ENOSPC);
	ASSERT_ERRNO(pread(file, mmap(NULL, 1, PROT_NONE, MAP_SHARED, file, 0), 1, 0), EFAULT);
	ASSERT_EQ(fsync(file), 0);
	ASSERT_EQ(file_stat(file).st_size, 10);
}

TEST(the_buffer_may_be_a_mapping_of_the_same_file)
{
	int file = file_create("a", 2 * MIB);

	file_fill(file, 0, MIB, 1);
	ASSERT_EQ(pread(file, file_map(file, MIB, MIB), MIB, 0), MIB);
	ASSERT_TRUE(file_filled_with(file, MIB, MIB, 1));
	file_fill(file, 0, MIB, 2);
	ASSERT_EQ(pwrite(file, file_map(file, MIB, 0), MIB, MIB), MIB);
	ASSERT_TRUE(file_filled_with(file, 0, 2 * MIB, 2));
}

TEST(the_kernel_copies_between_files)
{
	int from = file_create("from", 100001), to = file_create("to", 300000);

	file_fill(from, 0, 100001, 1);
	ASSERT_EQ(sendfile(to, from, &(off_t){ 0 }, MIB), 100001);
	ASSERT_EQ(copy_file_range(file_open("from", O_RDONLY), NULL, to, NULL, MIB, 0), 100001);
	ASSERT_TRUE(file_filled_with(to, 0, 200002, 1));
	ASSERT_TRUE(file_filled_with(to, 200002, 1, 0));
}

TEST(offset_0_is_the_first_byte_and_not_a_redzone)
{
	struct region_info info = ALLOC(.length = 2 * PAGE, .flags = REGION_ALLOC_REDZONE);
	char *theirs = must_map(dev, &info).data, *data;
	int file = open_named("a", info);

	theirs[0] = 1;
	theirs[PAGE] = 2;
	data = file_map(file, 4 * PAGE, 0);
	ASSERT_EQ(data[0], 1);
	ASSERT_EQ(*file_map(file, PAGE, PAGE), 2);
	ASSERT_EQ(signal_of_read(data + 2 * PAGE), SIGBUS);
	ASSERT_EQ(signal_of_read(data + 3 * PAGE), SIGBUS);
	ASSERT_TRUE(file_filled_with(file, 0, 1, 1));

	info = file_region(file);
	ASSERT_EQ(*(char *)must_map(file, &info).data, 1);
}

TEST(a_moving_low_end_shifts_the_offsets_but_not_the_mappings)
{
	struct region_info info = ALLOC(.length = PAGE, .mode = REGION_MODE_BACKWARD);
	int file = open_named("stack", info);
	char *data = file_map(file, PAGE, 0);

	memset(data, 1, PAGE);
	ASSERT_ERRNO(ftruncate(file, 2 * PAGE), EPERM);
	ASSERT_EQ(region_extend(dev, info.id, 3 * PAGE, 0), 0);
	ASSERT_EQ(file_stat(file).st_size, 3 * PAGE);
	ASSERT_TRUE(file_filled_with(file, 0, 2 * PAGE, 0));
	ASSERT_TRUE(file_filled_with(file, 2 * PAGE, PAGE, 1));
	ASSERT_EQ(*file_map(file, PAGE, 0), 0);
	ASSERT_EQ(*data, 1);
}

TEST(resizing_by_ioctl_gives_the_file_whole_units)
{
	int file = file_create("a", 100);
	char *data = file_map(file, 2 * PAGE, 0);

	ASSERT_EQ(region_extend(file, REGION_ID_SHARED, 2 * area.area_size, 0), -ERANGE);
	ASSERT_EQ(file_stat(file).st_size, 100);
	ASSERT_EQ(region_extend(file, REGION_ID_SHARED, PAGE + 1, 0), 0);
	ASSERT_EQ(file_stat(file).st_size, 2 * PAGE);
	data[PAGE] = 1;
	ASSERT_EQ(ftruncate(file, PAGE + 1), 0);
	ASSERT_EQ(region_resize(file, REGION_ID_SHARED, -1, 0), 0);
	ASSERT_EQ(file_stat(file).st_size, PAGE);
	ASSERT_EQ(signal_of_read(data + PAGE), SIGBUS);
}

TEST(a_private_mapping_copies_what_it_writes_and_never_extends)
{
	int file = open_named("a", ALLOC(.length = 2 * PAGE, .mode = REGION_MODE_FORWARD,
					 .flags = REGION_ALLOC_GROW_ON_TOUCH));
	char *data = mmap(NULL, 3 * PAGE, READ_WRITE, MAP_PRIVATE, file_open("a", O_RDONLY), 0);

	ASSERT_NE(data, MAP_FAILED);
	file_fill(file, 0, 2 * PAGE, 1);
	data[0] = 2;
	IN_CHILD {
		data[PAGE] = 3;
		ASSERT_EQ(data[0], 2);
	}
	ASSERT_TRUE(filled_with(data + 1, 2 * PAGE - 1, 1));
	ASSERT_TRUE(file_filled_with(file, 0, 2 * PAGE, 1));
	ASSERT_EQ(signal_of_write(data + 2 * PAGE), SIGBUS);
	ASSERT_EQ(held_now(), 2 * PAGE);
}

TEST(a_removed_file_lasts_while_open_mapped_or_pinned)
{
	int file = file_create("a", 0), pipe;
	char *data, byte;

	/* Temporary files get their size only now. */
	ASSERT_EQ(unlink("a"), 0);
	ASSERT_EQ(ftruncate(file, MIB), 0);
	ASSERT_EQ(file_stat(file).st_nlink, 0);
	ASSERT_FALSE(file_region(file).flags & REGION_FLAG_NAMED);
	file_fill(file, 0, 1, 1);
	data = file_map(file, PAGE, 0);
	close(file);
	ASSERT_EQ(held_now(), MIB);
	ASSERT_CONTAINS(read_text("/proc/self/maps"), FILES "/a (deleted)");

	pipe = trial_pin(data);
	ASSERT_GE(pipe, 0);
	ASSERT_EQ(munmap(data, PAGE), 0);
	ASSERT_EQ(held_now(), MIB);
	ASSERT_EQ(read(pipe, &byte, 1), 1);
	ASSERT_EQ(byte, 1);
	close(pipe);
	await_held(0);
}

TEST(an_open_file_leads_to_its_region)
{
	int file = file_create("a", 2 * PAGE), buffer, mapped;
	struct region_info info = file_region(file), named;
	uint64_t address, expected;
	struct region_holder holder;

	ASSERT_EQ(region_acquire(dev, "a", 0, &named), 0);
	ASSERT_EQ(info.offset, named.offset);
	ASSERT_EQ(region_file_query(dev, &named), -ENOTTY);
	ASSERT_EQ(region_holder(dev, info.offset, 0, &holder), 0);
	ASSERT_EQ(holder.pid, getpid());
	ASSERT_EQ(holder.flags, REGION_FLAG_SHARED | REGION_FLAG_FILE);

	ASSERT_EQ(region_sync(file, info.id, info.offset, PAGE,
			      REGION_SYNC_FOR_DEVICE | REGION_SYNC_TO_DEVICE), 0);
	buffer = region_export(file, info.id);
	ASSERT_GE(buffer, 0);
	*file_map(buffer, PAGE, PAGE) = 1;
	ASSERT_TRUE(file_filled_with(file, PAGE, 1, 1));
	ASSERT_EQ(region_alloc(file, REQUEST(.length = 1), &named), -EPERM);
	ASSERT_EQ(region_release(file, info.id), -EPERM);

	if (!(area.features & REGION_FEATURE_CONTIGUOUS)) {
		ASSERT_EQ(region_address(file, info.id, &address), -EOPNOTSUPP);
		return;
	}
	ASSERT_EQ(region_address(file, info.id, &address), 0);
	ASSERT_EQ(region_address(dev, 1, &expected), 0);
	ASSERT_EQ(address, expected);
	mapped = region_dma_map(file, info.id, NULL, &address);
	ASSERT_GE(mapped, 0);
	ASSERT_ERRNO(ftruncate(file, 2 * PAGE - 1), EBUSY);
	close(mapped);
	ASSERT_EQ(ftruncate(file, 2 * PAGE - 1), 0);
}

TEST(the_hold_has_no_more_rights_than_the_file)
{
	int file = file_create("a", PAGE), reader = file_open("a", O_RDONLY);
	struct region_info info = file_region(reader);
	char *data = mmap(NULL, PAGE, PROT_READ, MAP_SHARED, reader, 0);

	ASSERT_TRUE(info.flags & REGION_FLAG_READ_ONLY);
	ASSERT_ERRNO(mprotect(data, PAGE, READ_WRITE), EACCES);
	ASSERT_EQ(region_export(reader, info.id), -EACCES);
	ASSERT_EQ(region_share(reader, info.id, 0), -EACCES);
	ASSERT_EQ(region_extend(reader, info.id, MIB, 0), -EACCES);
	ASSERT_EQ(region_file_query(file_open("a", O_WRONLY), &info), -EACCES);
	ASSERT_FALSE(file_region(file).flags & REGION_FLAG_READ_ONLY);
}

TEST(the_control_area_of_a_pool_is_guarded)
{
	const struct region_pool_config config = { .buffer_size = 512, .count = 4, .max_count = 99 };
	struct region_pool *pool;
	struct region_info info;
	char *buffer, *data;
	off_t first;
	int file;

	ASSERT_EQ(region_pool_create(dev, &config, NULL, &info), 0);
	file = open_named("pool", info);
	ASSERT_EQ(region_pool_join(file, REGION_ID_SHARED, &pool), 0);
	ASSERT_EQ(region_pool_get(pool, (void **)&buffer), 0);
	data = file_map(file, info.length, 0);
	memcpy(buffer, "first", sizeof("first"));
	first = (char *)memmem(data, info.length, "first", sizeof("first")) - data;

	ASSERT_EQ(write_text("pool", "x"), -EBUSY);
	ASSERT_ERRNO(pwrite(file, "xx", 2, first - 1), EBUSY);
	ASSERT_ERRNO(ftruncate(file, 0), EBUSY);
	ASSERT_ERRNO(ftruncate(file, info.length - 1), EBUSY);
	ASSERT_ERRNO(fallocate(file, 0, 0, info.length + 1), EBUSY);
	ASSERT_EQ(pwrite(file, "w", 1, first), 1);
	ASSERT_STREQ(buffer, "wirst");
	ASSERT_EQ(region_pool_put(pool, buffer), 0);
	ASSERT_EQ(region_pool_available(pool), 4);
}
