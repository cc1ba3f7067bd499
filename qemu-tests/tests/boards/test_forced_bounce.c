// SPDX-License-Identifier: MIT
/*
 * A kernel that gives devices only copies of memory, as swiotlb=force makes it do.
 */
#include "board.h"

#define BUFFER_COUNT	"/sys/kernel/debug/swiotlb/io_tlb_nslabs"
#define FOR_CPU		(REGION_SYNC_FOR_CPU | REGION_SYNC_FROM_DEVICE)

void test_setup(void)
{
	/* 32-bit ARM without LPAE has the code, but makes no buffers. */
	if (access(BUFFER_COUNT, F_OK) || !strcmp(read_text(BUFFER_COUNT), "0\n") ||
	    !strstr(read_text("/proc/cmdline"), "swiotlb=force"))
		SKIP("this kernel has no bounce buffers to force");
	board_setup();
}

TEST(a_sync_for_a_coherent_device_copies_nothing)
{
	struct region_info info;

	ADD("backing=contig size=1M dma_coherent=1");
	info = ALLOC(.length = PAGE);
	ASSERT_EQ(write_text(TRACING "set_event", "swiotlb:swiotlb_bounced\n"), 0);
	trace_take();
	ASSERT_EQ(region_sync(dev, info.id, info.offset, PAGE, FOR_CPU), 0);
	ASSERT_EQ(strstr(trace_take(), "swiotlb_bounced"), NULL);

	/* An importer does get a copy, and the trace shows that. */
	import_and_map(region_export(dev, info.id), UINT32_MAX);
	ASSERT_NE(imported.segments[0].address, must_address(info.id));
	ASSERT_CONTAINS(trace_take(), "swiotlb_bounced: dev_name: importer");
}

TEST(an_area_that_is_not_coherent_cannot_be_synced_or_uncached)
{
	int log = log_open();
	struct region_info info;

	ADD("backing=contig size=1M dma_coherent=0");
	ASSERT_CONTAINS(log_text(log), "the kernel bounces all its DMA");
	ASSERT_EQ(area.features & (REGION_FEATURE_SYNC | ALL_MODES), REGION_FEATURE_CACHED);
	info = ALLOC(.length = PAGE);
	ASSERT_EQ(region_sync(dev, info.id, info.offset, PAGE, FOR_CPU), -EOPNOTSUPP);
}

TEST(a_program_is_not_given_the_address_of_a_copy)
{
	uint64_t address;

	ADD("backing=contig size=1M dma_coherent=1");
	ASSERT_EQ(region_dma_map(dev, ALLOC(.length = PAGE).id, NULL, &address), -EREMOTE);
	ASSERT_EQ(must_status(0).attachments, 0);
}
