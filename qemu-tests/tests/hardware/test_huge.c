// SPDX-License-Identifier: MIT
/*
 * PMD mappings. What the module reports is checked against the page tables.
 */
#include <fcntl.h>
#include <signal.h>
#include <sys/prctl.h>

#include "hardware.h"

USE_FIXTURE;

#define THP_SETTING	"/sys/kernel/mm/transparent_hugepage/enabled"
/* A page table is a page of 8-byte entries. */
#define PMD		(PAGE / 8 * PAGE)

/* Two PMDs' worth. */
static struct buffer huge_buffer(uint32_t mode, uint32_t flags)
{
	if (!(area.features & REGION_FEATURE_HUGE))
		SKIP("this kernel cannot map frames with a PMD");
	return BUFFER(.length = 2 * PMD, .max_length = 4 * PMD, .mode = mode,
		      .flags = REGION_ALLOC_HUGE | flags);
}

/* With 16 KiB pages a PMD is 32 MiB, and only the contig area has more than two. */
static void need_room_to_spare(void)
{
	if (area.area_size <= 4 * PMD)
		SKIP("this area holds too few PMDs");
}

static size_t mapped_size(const void *address)
{
	ASSERT_EQ(signal_of_read(address), 0);
	return page_walk(address).size;
}

static uint64_t reported_size(const struct buffer *buffer)
{
	return must_query(dev, buffer->info.id).page_size;
}

/* The tests of PMDs skip on the module's word, which a broken build probe would change. */
TEST(the_feature_is_there_where_the_kernel_allows_it)
{
	close(test_device_open("page_walk"));
	ASSERT_STREQ(read_text("/sys/module/page_walk/parameters/pmd_pfnmap"),
		     area.features & REGION_FEATURE_HUGE ? "Y\n" : "N\n");
}

TEST(the_flag_is_refused_only_where_the_feature_is_missing)
{
	ASSERT_EQ(TRY(.length = PMD, .flags = REGION_ALLOC_HUGE),
		  area.features & REGION_FEATURE_HUGE ? 0 : -EOPNOTSUPP);
}

TEST(small_pages_are_the_default)
{
	struct buffer buffer = BUFFER(.length = PMD, .align = PMD);

	ASSERT_EQ(mapped_size(buffer.data), PAGE);
	ASSERT_EQ(reported_size(&buffer), PAGE);
}

TEST(every_mode_gets_cached_pmds_and_reports_them)
{
	need_room_to_spare();
	for (uint32_t mode = REGION_MODE_FIXED; mode <= REGION_MODE_BOTH; mode++) {
		struct buffer buffer = huge_buffer(mode, mode % 2 ? 0 : REGION_ALLOC_REDZONE);

		ASSERT_TRUE(buffer.info.flags & REGION_FLAG_HUGE);
		ASSERT_EQ(mapped_size(buffer.data), PMD);
		ASSERT_EQ(mapped_size(buffer.data + 2 * PMD - 1), PMD);
		ASSERT_EQ(page_walk(buffer.data).type, TYPE_CACHED);
		ASSERT_EQ(reported_size(&buffer), PMD);
		buffer_free(&buffer);
	}
}

TEST(a_short_region_and_an_odd_tail_get_small_pages)
{
	struct buffer buffer, small;

	need_room_to_spare();
	buffer = huge_buffer(REGION_MODE_FORWARD, 0);
	small = BUFFER(.length = PMD - PAGE, .flags = REGION_ALLOC_HUGE);
	ASSERT_EQ(mapped_size(small.data), PAGE);
	ASSERT_EQ(reported_size(&small), PAGE);

	ASSERT_EQ(region_extend(dev, buffer.info.id, 2 * PMD + PAGE, 0), 0);
	ASSERT_EQ(mapped_size(buffer.data + 2 * PMD), PAGE);
	ASSERT_EQ(signal_of_read(buffer.data + 2 * PMD + PAGE), SIGBUS);
	ASSERT_EQ(reported_size(&buffer), PMD);
}

TEST(shrinking_through_a_pmd_takes_only_the_cut_pages)
{
	struct buffer buffer = huge_buffer(REGION_MODE_FORWARD, 0);
	char *cut = buffer.data + PMD + PAGE;

	pattern_write(cut - PAGE, 2 * PAGE, 0);
	ASSERT_EQ(mapped_size(cut), PMD);
	ASSERT_EQ(region_resize(dev, buffer.info.id, -(int64_t)(PMD - PAGE), 0), 0);
	ASSERT_EQ(signal_of_read(cut), SIGBUS);
	ASSERT_EQ(signal_of_write(buffer.data + 2 * PMD - 1), SIGBUS);
	ASSERT_TRUE(pattern_found(cut - PAGE, PAGE, 0));
	ASSERT_EQ(mapped_size(cut - PAGE), PAGE);
	ASSERT_EQ(mapped_size(buffer.data), PMD);
	ASSERT_EQ(reported_size(&buffer), PMD);
	ASSERT_EQ(held_now(), PMD + PAGE);

	/* That range now has a page table, so the kernel will not give it a PMD again. */
	ASSERT_EQ(region_extend(dev, buffer.info.id, 2 * PMD, 0), 0);
	ASSERT_TRUE(filled_with(cut, PAGE, 0));
	ASSERT_EQ(mapped_size(cut), PAGE);
	ASSERT_EQ(reported_size(&buffer), PAGE);
}

TEST(fork_mprotect_and_partial_munmap_work)
{
	struct buffer buffer = huge_buffer(REGION_MODE_FIXED, 0);

	pattern_write(buffer.data, 4 * PAGE, 0);
	IN_CHILD {
		ASSERT_TRUE(pattern_found(buffer.data, 4 * PAGE, 0));
		pattern_write(buffer.data, 4 * PAGE, 100);
		ASSERT_EQ(mapped_size(buffer.data), PMD);
	}
	ASSERT_EQ(mprotect(buffer.data, PAGE, PROT_READ), 0);
	ASSERT_EQ(signal_of_write(buffer.data), SIGSEGV);
	ASSERT_EQ(munmap(buffer.data + 2 * PAGE, PAGE), 0);
	ASSERT_EQ(signal_of_read(buffer.data + 2 * PAGE), SIGSEGV);
	ASSERT_TRUE(pattern_found(buffer.data, 2 * PAGE, 100));
	ASSERT_TRUE(pattern_found(buffer.data + 3 * PAGE, PAGE, 100 + 3 * PAGE));
}

TEST(a_pmd_becomes_writable_after_mprotect)
{
	struct buffer buffer = huge_buffer(REGION_MODE_FIXED, 0);

	ASSERT_EQ(mprotect(buffer.data, 2 * PMD, PROT_READ), 0);
	ASSERT_EQ(mapped_size(buffer.data), PMD);
	ASSERT_EQ(signal_of_write(buffer.data), SIGSEGV);
	ASSERT_EQ(mprotect(buffer.data, 2 * PMD, READ_WRITE), 0);
	ASSERT_EQ(signal_of_write(buffer.data), 0);
	ASSERT_EQ(mapped_size(buffer.data), PMD);
}

TEST(such_mappings_cannot_be_pinned)
{
	struct buffer buffer = huge_buffer(REGION_MODE_FIXED, 0);
	int disk = open("/dev/vda", O_RDONLY | O_DIRECT);

	ASSERT_EQ(mapped_size(buffer.data), PMD);
	ASSERT_ERRNO(pread(disk, buffer.data, PAGE, 0), EFAULT);
}

TEST(a_mapping_with_no_room_for_a_pmd_is_an_ordinary_one)
{
	struct buffer large = huge_buffer(REGION_MODE_FIXED, 0), small;
	char *part = mmap(NULL, PAGE, READ_WRITE, MAP_SHARED, dev, large.info.mmap_offset);
	int disk = open("/dev/vda", O_RDONLY | O_DIRECT);

	need_room_to_spare();
	small = BUFFER(.length = 16 * PAGE, .flags = REGION_ALLOC_HUGE);
	/* It is mapped at once, with no fault for each page. */
	ASSERT_EQ(page_walk(small.data + 15 * PAGE).size, PAGE);
	ASSERT_EQ(pread(disk, small.data, PAGE, 0), PAGE);
	ASSERT_EQ(pread(disk, part, PAGE, 0), PAGE);
}

TEST(one_fault_maps_an_odd_tail_and_leaves_the_pmds_alone)
{
	struct buffer buffer;

	if (!(area.features & REGION_FEATURE_HUGE))
		SKIP("this kernel cannot map frames with a PMD");
	buffer = BUFFER(.length = PMD + 16 * PAGE, .flags = REGION_ALLOC_HUGE);
	ASSERT_EQ(mapped_size(buffer.data + PMD + 8 * PAGE), PAGE);
	ASSERT_EQ(page_walk(buffer.data + PMD).size, PAGE);
	ASSERT_EQ(page_walk(buffer.data + PMD + 15 * PAGE).size, PAGE);
	ASSERT_EQ(mapped_size(buffer.data + PMD - 1), PMD);
}

TEST(a_process_without_thp_gets_small_pages_and_is_told)
{
	struct buffer buffer = huge_buffer(REGION_MODE_FIXED, 0);

	ASSERT_EQ(prctl(PR_SET_THP_DISABLE, 1, 0, 0, 0), 0);
	pattern_write(buffer.data, 2 * PAGE, 0);
	ASSERT_TRUE(pattern_found(buffer.data, 2 * PAGE, 0));
	ASSERT_EQ(mapped_size(buffer.data), PAGE);
	ASSERT_EQ(reported_size(&buffer), PAGE);
}

static size_t mapped_size_with(const char *setting, const void *address)
{
	char before[16] = "";
	const char *chosen = strchr(read_text(THP_SETTING), '[') + 1;
	int signal;

	memcpy(before, chosen, strcspn(chosen, "]"));
	ASSERT_EQ(write_text(THP_SETTING, setting), 0);
	signal = signal_of_read(address);
	ASSERT_EQ(write_text(THP_SETTING, before), 0);
	ASSERT_EQ(signal, 0);
	return page_walk(address).size;
}

/* Whether "never" applies to mappings by frame number differs between stable releases. */
TEST(the_report_is_true_under_each_system_setting)
{
	struct buffer buffer = huge_buffer(REGION_MODE_FIXED, 0);
	size_t size;

	ASSERT_EQ(mapped_size_with("madvise", buffer.data), PMD);
	ASSERT_EQ(reported_size(&buffer), PMD);
	size = mapped_size_with("never", buffer.data + PMD);
	ASSERT_EQ(reported_size(&buffer), size);
}
