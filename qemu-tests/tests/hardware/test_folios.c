// SPDX-License-Identifier: MIT
/*
 * An area whose unit is as large as a PMD gives ordinary regions huge pages that
 * can be pinned. The tests of pins, futexes and VFIO run on such areas too.
 */
#include <fcntl.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/ioctl.h>
#include <sys/prctl.h>

#include <region-pool.h>

#include "modules/pool_driver.h"
#include "board.h"
#include "files.h"

/* Two of the test modules use region.ko, and would keep it loaded. */
void test_after_exit(void)
{
	rmmod("kernel_view");
	rmmod(POOL_DRIVER_NAME);
	unload_module();
}

void test_setup(void)
{
	test_after_exit();
}

/* A page table is a page of 8-byte entries. */
#define PMD		(PAGE / 8 * PAGE)
#define LENGTH		(2 * PMD)

static void need_huge_pages(void)
{
	if (!(area.features & REGION_FEATURE_HUGE))
		SKIP("this kernel has no huge pages");
}

static void load_contig(void)
{
	LOAD("backing=contig size=%zu unit=%zu", 4 * PMD, PMD);
	need_huge_pages();
}

static void load_phys(void)
{
	LOAD("backing=phys base=%llu size=%zu unit=%zu", set_aside_base(), 4 * PMD, PMD);
	need_huge_pages();
}

/* The two backings make their folios in different ways. */
#define TEST_BOTH(name)						\
	static void name(void);					\
	TEST(contig_##name) { load_contig(); name(); }		\
	TEST(phys_##name) { load_phys(); name(); }		\
	static void name(void)

static size_t mapped_size(const void *address)
{
	ASSERT_EQ(signal_of_read(address), 0);
	return page_walk(address).size;
}

/* Map @fd at @skew bytes past the start of a PMD. */
static char *map_skewed(int fd, off_t offset, size_t skew)
{
	char *room = mmap(NULL, LENGTH + 2 * PMD, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
	char *data = room + (-(uintptr_t)room & (PMD - 1)) + skew;

	ASSERT_NE(room, MAP_FAILED);
	ASSERT_EQ(mmap(data, LENGTH, READ_WRITE, MAP_SHARED | MAP_FIXED, fd, offset), data);
	return data;
}

static void expect_pinnable(char *data)
{
	int disk = open("/dev/vda", O_RDONLY | O_DIRECT);

	ASSERT_EQ(pread(disk, data + PMD - PAGE, 2 * PAGE, 0), 2 * PAGE);
	close(disk);
}

TEST_BOTH(every_mode_gets_pmds_that_can_be_pinned)
{
	for (uint32_t mode = REGION_MODE_FIXED; mode <= REGION_MODE_BOTH; mode++) {
		struct buffer buffer = BUFFER(.length = LENGTH, .mode = mode,
					      .flags = mode % 2 ? REGION_ALLOC_HUGE : 0);

		ASSERT_EQ(buffer.info.page_size, PMD);
		expect_pinnable(buffer.data);
		ASSERT_EQ(page_walk(buffer.data).size, PMD);
		ASSERT_EQ(page_walk(buffer.data + LENGTH - 1).size, PMD);
		ASSERT_EQ(page_walk(buffer.data).type, TYPE_CACHED);
		ASSERT_EQ(contiguous_address(buffer.data, LENGTH), must_address(buffer.info.id));
		buffer_free(&buffer);
		ASSERT_EQ(held_now(), 0);
	}
}

TEST_BOTH(a_misaligned_mapping_shares_the_memory_through_small_pages)
{
	struct buffer buffer = BUFFER(.length = LENGTH);
	char *skewed = map_skewed(dev, (off_t)buffer.info.mmap_offset, PAGE);
	int pipe;

	pattern_write(skewed, LENGTH, 0);
	ASSERT_TRUE(pattern_found(buffer.data, LENGTH, 0));
	ASSERT_EQ(mapped_size(skewed + PMD), PAGE);
	ASSERT_EQ(mapped_size(buffer.data + PMD), PMD);

	pipe = pin_in_pipe(skewed + LENGTH - PAGE, PAGE);
	ASSERT_EQ(munmap(skewed, LENGTH), 0);
	buffer_free(&buffer);
	ASSERT_EQ(held_now(), LENGTH);
	close(pipe);
	await_held(0);
}

TEST_BOTH(a_dma_buf_gets_pmds_at_an_aligned_address)
{
	struct region_info info = ALLOC(.length = LENGTH);
	char *data = map_skewed(region_export(dev, info.id), 0, 0);

	expect_pinnable(data);
	ASSERT_EQ(page_walk(data).size, PMD);
	ASSERT_EQ(page_walk(data + PMD).size, PMD);
}

TEST(a_file_gets_pmds_and_a_private_mapping_of_it_gets_copies)
{
	char *shared, *private;
	int file;

	load_contig();
	files_mount();
	file = file_create("frame", LENGTH);
	shared = file_map(file, LENGTH, 0);
	private = mmap(NULL, LENGTH, READ_WRITE, MAP_PRIVATE, file, 0);
	ASSERT_EQ(mapped_size(shared), PMD);
	ASSERT_EQ(lseek(file, 0, SEEK_END), LENGTH);

	shared[PMD + PAGE] = 1;
	ASSERT_EQ(private[PMD + PAGE]++, 1);
	ASSERT_EQ(shared[PMD + PAGE], 1);
	ASSERT_EQ(private[PMD + PAGE], 2);
}

TEST_BOTH(a_cut_takes_the_pmd_and_growth_brings_it_back)
{
	struct buffer buffer = BUFFER(.length = LENGTH, .max_length = LENGTH,
				      .mode = REGION_MODE_FORWARD);

	pattern_write(buffer.data + PMD - PAGE, 2 * PAGE, 0);
	ASSERT_EQ(region_resize(dev, buffer.info.id, -(int64_t)PMD, 0), 0);
	ASSERT_EQ(held_now(), PMD);
	ASSERT_EQ(signal_of_read(buffer.data + PMD), SIGBUS);
	ASSERT_TRUE(pattern_found(buffer.data + PMD - PAGE, PAGE, 0));

	ASSERT_EQ(region_extend(dev, buffer.info.id, LENGTH, 0), 0);
	ASSERT_TRUE(filled_with(buffer.data + PMD, PMD, 0));
	ASSERT_EQ(mapped_size(buffer.data + PMD), PMD);
}

/* Advice for part of a folio makes the kernel try to split it. */
TEST_BOTH(advice_to_page_it_out_changes_nothing)
{
	struct buffer buffer = BUFFER(.length = LENGTH);
	char *skewed;

	pattern_write(buffer.data, LENGTH, 0);
	for (int advice = MADV_COLD; advice <= MADV_PAGEOUT; advice++) {
		ASSERT_EQ(madvise(buffer.data + PAGE, LENGTH - PAGE, advice), 0);
		ASSERT_EQ(page_walk(buffer.data).size, PMD);
		ASSERT_EQ(page_walk(buffer.data + PMD).size, PMD);
	}
	ASSERT_EQ(region_unmap(&buffer.mapping), 0);
	skewed = map_skewed(dev, (off_t)buffer.info.mmap_offset, PAGE);
	ASSERT_EQ(madvise(skewed + PAGE, PMD, MADV_PAGEOUT), 0);
	ASSERT_TRUE(pattern_found(skewed, LENGTH, 0));

	ASSERT_EQ(munmap(skewed, LENGTH), 0);
	ASSERT_EQ(region_release(dev, buffer.info.id), 0);
	ASSERT_EQ(held_now(), 0);
}

TEST_BOTH(a_process_without_thp_gets_small_pages)
{
	struct buffer buffer = BUFFER(.length = LENGTH);

	ASSERT_EQ(prctl(PR_SET_THP_DISABLE, 1, 0, 0, 0), 0);
	expect_pinnable(buffer.data);
	ASSERT_EQ(mapped_size(buffer.data), PAGE);
	buffer_free(&buffer);
	ASSERT_EQ(held_now(), 0);
}

TEST(a_mapping_made_without_thp_is_filled_at_once_and_reported)
{
	struct buffer buffer;

	load_contig();
	ASSERT_EQ(prctl(PR_SET_THP_DISABLE, 1, 0, 0, 0), 0);
	buffer = BUFFER(.length = LENGTH);
	ASSERT_EQ(page_walk(buffer.data + LENGTH - 1).size, PAGE);
	ASSERT_EQ(must_query(dev, buffer.info.id).page_size, PAGE);
}

TEST(a_refused_mapping_does_not_lower_the_reported_page_size)
{
	struct region_info info;

	load_contig();
	ASSERT_EQ(region_link(dev, ALLOC(.length = LENGTH).id, "frame", 0600), 0);
	ASSERT_EQ(region_acquire(dev, "frame", REGION_HOLD_READ_ONLY, &info), 0);
	ASSERT_EQ(prctl(PR_SET_THP_DISABLE, 1, 0, 0, 0), 0);
	ASSERT_ERRNO(mmap(NULL, LENGTH, READ_WRITE, MAP_SHARED, dev, (off_t)info.mmap_offset), EACCES);
	ASSERT_EQ(must_query(dev, info.id).page_size, PMD);
}

/* A kernel with hardened usercopy checks that a copy stays within its object. */
TEST_BOTH(a_driver_can_copy_across_two_huge_pages)
{
	struct buffer buffer = BUFFER(.length = LENGTH);
	int viewer = test_device_open("kernel_view");
	uint32_t copy[2 * PAGE / 4];
	struct kernel_view view = {
		.offset = PMD - PAGE,
		.copy = (uintptr_t)copy,
		.copy_length = sizeof(copy),
		.fd = region_export(dev, buffer.info.id),
	};

	snprintf(view.area, sizeof(view.area), "%s", area_name());
	for (unsigned int command = VIEW_VMAP; command <= VIEW_ATTACHMENT; command++) {
		pattern_write(buffer.data + view.offset, sizeof(copy), command);
		ASSERT_EQ(ioctl(viewer, command, &view), 0);
		ASSERT_TRUE(pattern_found(copy, sizeof(copy), command));
	}
}

TEST(a_driver_can_copy_a_pool_buffer_that_spans_two_huge_pages)
{
	const struct region_pool_config config = { .buffer_size = PMD, .count = 1, .max_count = 2 };
	struct pool_driver_join join = {};
	char *copy = malloc(PMD);
	struct region_pool *pool;
	struct region_info info;
	void *buffer;
	int driver;

	load_contig();
	ASSERT_EQ(region_pool_create(dev, &config, NULL, &info), 0);
	ASSERT_EQ(region_pool_join(dev, info.id, &pool), 0);
	ASSERT_EQ(region_pool_get(pool, &buffer), 0);
	pattern_write(buffer, PMD, 0);

	driver = test_device_open(POOL_DRIVER_NAME);
	join.shared_fd = region_share(dev, info.id, 0);
	snprintf(join.area, sizeof(join.area), "%s", area_name());
	ASSERT_EQ(ioctl(driver, POOL_DRIVER_JOIN, &join), 0);
	ASSERT_EQ(ioctl(driver, POOL_DRIVER_COPY, copy), 0);
	ASSERT_TRUE(pattern_found(copy, PMD, 0));
	free(copy);
}

TEST(uncached_regions_keep_their_small_pages)
{
	load_contig();
	for (uint32_t flag = REGION_ALLOC_WRITECOMBINE; flag <= REGION_ALLOC_UNCACHED; flag <<= 1) {
		struct buffer buffer;

		if (!(area.features & REGION_FEATURE_UNCACHED))
			SKIP("this machine's RAM is always cached");
		buffer = BUFFER(.length = PMD, .flags = flag);
		ASSERT_EQ(buffer.info.page_size, PAGE);
		ASSERT_NE(type_at(buffer.data), TYPE_CACHED);
		buffer_free(&buffer);
		ASSERT_EQ(held_now(), 0);
	}
}

static size_t page_size_of_added(const char *label)
{
	struct buffer buffer;
	size_t size;

	area_use(label);
	buffer = BUFFER(.length = LENGTH);
	pattern_write(buffer.data, LENGTH, 0);
	expect_pinnable(buffer.data);
	size = mapped_size(buffer.data);
	ASSERT_EQ(buffer.info.page_size, size);
	buffer_free(&buffer);
	ASSERT_EQ(held_now(), 0);
	close(dev);
	return size;
}

/* These ranges lie in one memory section, which has no other memory. */
TEST(phys_has_small_pages_only_while_another_area_shares_its_section)
{
	int log;

	if (!strstr(read_text("/proc/cmdline"), "memmap=1G$1G"))
		SKIP("this guest was not booted with memmap=1G$1G");
	LOAD("size=4M");
	need_huge_pages();
	ASSERT_EQ(area_add("other backing=phys base=1024M size=8M"), 0);
	log = log_open();
	ASSERT_EQ(area_add("test backing=phys base=1032M size=8M unit=2M"), 0);
	ASSERT_CONTAINS(log_text(log), "it gets no huge pages");
	ASSERT_EQ(page_size_of_added("test"), PAGE);
	ASSERT_EQ(page_size_of_added("other"), PAGE);
	ASSERT_EQ(area_delete("test"), 0);
	ASSERT_EQ(area_delete("other"), 0);

	ASSERT_EQ(area_add("test backing=phys base=1032M size=8M unit=2M"), 0);
	ASSERT_EQ(area_add("other backing=phys base=1024M size=8M"), 0);
	ASSERT_EQ(page_size_of_added("test"), PMD);
	ASSERT_EQ(page_size_of_added("other"), PAGE);
}

static uint64_t free_memory(void)
{
	return strtoull(strstr(read_text("/proc/meminfo"), "MemFree:") + 8, NULL, 10) * KIB;
}

TEST(contig_takes_a_larger_unit_and_gives_its_memory_back)
{
	struct buffer buffer;
	uint64_t while_loaded;

	LOAD("backing=contig size=256M unit=64M");
	need_huge_pages();
	buffer = BUFFER(.length = 1);
	ASSERT_EQ(mapped_size(buffer.data + 64 * MIB - 1), PMD);
	buffer_free(&buffer);
	close(dev);

	while_loaded = free_memory();
	ASSERT_EQ(rmmod("region"), 0);
	/* The kernel keeps some freed pages on lists of each CPU, uncounted. */
	ASSERT_GT(free_memory(), while_loaded + 160 * MIB);
}
