// SPDX-License-Identifier: MIT
/*
 * DMA by QEMU's edu device, which can address only the first 256 MiB.
 */
#include <stdlib.h>
#include <sys/ioctl.h>

#include "hardware.h"

#define LENGTH	(4 * PAGE)
/* Neither end of the copy is at the edge of a page. */
#define FROM	(PAGE - 100)
#define TO	(3 * PAGE - 200)

void test_setup(void)
{
	if (!strstr(read_text("/proc/buddyinfo"), " DMA "))
		SKIP("without ZONE_DMA, the kernel refuses a 28-bit DMA mask");
	unload_module();
}

void test_after_exit(void)
{
	unload_module();
}

/* An area that lies on both sides of the device's limit. */
static void load_across_the_limit(void)
{
	if (!getenv("REGION_PHYS_BASE"))
		SKIP("this guest has no memory set aside with memmap=");
	LOAD("backing=phys base=%llu size=4M", EDU_ADDRESS_LIMIT - 2 * MIB);
}

static int edu_copy(int dmabuf, uint64_t base)
{
	struct edu_copy copy = { base + FROM, base + TO, EDU_MAX_COPY, dmabuf };

	return ioctl(test_device_open("edu_dma"), EDU_COPY, &copy) ? -errno : 0;
}

static void expect_copied(const char *data)
{
	ASSERT_TRUE(pattern_found(data, TO, 0));
	ASSERT_TRUE(pattern_found(data + TO, EDU_MAX_COPY, FROM));
	ASSERT_TRUE(pattern_found(data + TO + EDU_MAX_COPY, LENGTH - TO - EDU_MAX_COPY,
				  TO + EDU_MAX_COPY));
}

static void copy_through_dma_buf(struct buffer buffer)
{
	pattern_write(buffer.data, LENGTH, 0);
	ASSERT_EQ(edu_copy(region_export(dev, buffer.info.id), 0), 0);
	expect_copied(buffer.data);
}

/* As a driver in userspace would: by address, with a sync on each side. */
static int copy_by_address(struct buffer buffer)
{
	const uint32_t both = REGION_SYNC_TO_DEVICE | REGION_SYNC_FROM_DEVICE;
	uint32_t id = buffer.info.id;
	uint64_t offset = buffer.info.offset, address;
	int err;

	pattern_write(buffer.data, LENGTH, 0);
	ASSERT_EQ(region_address(dev, id, &address), 0);
	ASSERT_EQ(region_sync(dev, id, offset, LENGTH, REGION_SYNC_FOR_DEVICE | both), 0);
	err = edu_copy(-1, address);
	ASSERT_EQ(region_sync(dev, id, offset, LENGTH, REGION_SYNC_FOR_CPU | both), 0);
	if (!err)
		expect_copied(buffer.data);
	return err;
}

TEST(a_window_puts_a_region_within_reach)
{
	load_across_the_limit();
	ASSERT_EQ(copy_by_address(BUFFER(.length = LENGTH)), -ERANGE);
	ASSERT_EQ(copy_by_address(BUFFER(.length = LENGTH, .window_end = EDU_ADDRESS_LIMIT)), 0);
	copy_through_dma_buf(BUFFER(.length = LENGTH, .window_end = EDU_ADDRESS_LIMIT));
	ASSERT_EQ(TRY(.length = 2 * MIB, .window_end = EDU_ADDRESS_LIMIT), -EADDRNOTAVAIL);
}

TEST(an_address_limit_puts_the_whole_area_within_reach)
{
	LOAD("backing=contig size=4M address_limit=%llu", EDU_ADDRESS_LIMIT);
	ASSERT_EQ(copy_by_address(BUFFER(.length = LENGTH)), 0);
	copy_through_dma_buf(BUFFER(.length = LENGTH));
}
