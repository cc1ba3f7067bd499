// SPDX-License-Identifier: MIT
/*
 * Physical addresses, the constraints on them, and cache sync.
 */
#include <linux/capability.h>
#include <stdio.h>
#include <sys/syscall.h>

#include "hardware.h"

USE_FIXTURE;

#define TO_DEVICE	(REGION_SYNC_FOR_DEVICE | REGION_SYNC_TO_DEVICE)
#define FROM_DEVICE	(REGION_SYNC_FOR_CPU | REGION_SYNC_FROM_DEVICE)

static void need_addresses(void)
{
	if (area.backing == REGION_BACKING_VMALLOC)
		SKIP("a vmalloc area has no physical addresses");
}

/* The region's address, which must be where the page tables say that it is. */
static uint64_t checked_address(const struct region_request *request)
{
	struct buffer buffer = buffer_new(request);
	uint64_t address;

	ASSERT_EQ(region_address(dev, buffer.info.id, &address), 0);
	ASSERT_TRUE(filled_with(buffer.data, buffer.info.length, 0));
	ASSERT_EQ(contiguous_address(buffer.data, buffer.info.length), address);
	return address;
}

#define ADDRESS(...)	checked_address(REQUEST(__VA_ARGS__))

static uint64_t area_base(void)
{
	return ADDRESS(.length = PAGE, .flags = REGION_ALLOC_AT, .offset = 0);
}

TEST(only_a_contiguous_area_has_addresses)
{
	bool contiguous = area.backing != REGION_BACKING_VMALLOC;
	uint64_t address;

	ASSERT_EQ(!!(area.features & REGION_FEATURE_CONTIGUOUS), contiguous);
	ASSERT_EQ(region_address(dev, ALLOC(.length = PAGE).id, &address),
		  contiguous ? 0 : -EOPNOTSUPP);
	ASSERT_EQ(region_address(dev, 2, &address), -ENOENT);
}

TEST(an_address_is_the_base_plus_the_offset)
{
	need_addresses();
	ASSERT_EQ(ADDRESS(.length = MIB, .flags = REGION_ALLOC_AT, .offset = 5 * MIB),
		  area_base() + 5 * MIB);
}

TEST(the_address_follows_the_low_end)
{
	uint64_t before, after;

	need_addresses();
	before = ADDRESS(.length = PAGE, .mode = REGION_MODE_BACKWARD);
	ASSERT_EQ(region_extend(dev, 1, 3 * PAGE, 0), 0);
	ASSERT_EQ(region_address(dev, 1, &after), 0);
	ASSERT_EQ(after, before - 2 * PAGE);
}

static void keep_capabilities(uint32_t mask)
{
	struct __user_cap_header_struct header = { .version = _LINUX_CAPABILITY_VERSION_3 };
	struct __user_cap_data_struct sets[2];

	ASSERT_EQ(syscall(SYS_capget, &header, sets), 0);
	sets[0].effective = sets[0].permitted & mask;
	ASSERT_EQ(syscall(SYS_capset, &header, sets), 0);
}

TEST(an_address_needs_cap_sys_rawio)
{
	uint32_t id = ALLOC(.length = PAGE).id;
	uint64_t address = 0;

	need_addresses();
	keep_capabilities(~(1U << CAP_SYS_RAWIO));
	ASSERT_EQ(region_address(dev, id, &address), -EPERM);
	ASSERT_EQ(address, 0);
	keep_capabilities(1U << CAP_SYS_RAWIO);
	ASSERT_EQ(region_address(dev, id, &address), 0);
}

TEST(alignment_holds_and_costs_nothing)
{
	need_addresses();
	for (uint64_t align = 16 * PAGE; align <= 16 * MIB; align *= 4) {
		uint64_t held = held_now();

		ASSERT_EQ(ADDRESS(.length = 3 * PAGE, .align = align) % align, 0);
		ASSERT_EQ(held_now() - held, 3 * PAGE);
	}
}

TEST(no_boundary_is_crossed)
{
	const uint64_t length = 5 * PAGE, boundary = 8 * PAGE;

	need_addresses();
	for (int i = 0; i < 8; i++)
		ASSERT_LE(ADDRESS(.length = length, .boundary = boundary) % boundary + length,
			  boundary);
}

TEST(a_window_is_one_of_physical_addresses)
{
	struct region_request request = { .length = 2 * PAGE };
	uint64_t base;

	need_addresses();
	base = area_base();
	request.window_start = base + MIB + 1;
	request.window_end = base + MIB + 4 * PAGE - 1;
	ASSERT_EQ(checked_address(&request), base + MIB + PAGE);
	ASSERT_EQ(region_alloc(dev, &request, &(struct region_info){}), -EADDRNOTAVAIL);
	ASSERT_EQ(TRY(.length = PAGE, .window_end = base), -ERANGE);
	ASSERT_EQ(TRY(.length = PAGE, .window_start = base + area.area_size), -ERANGE);
}

TEST(sync_keeps_the_contents_in_every_direction)
{
	static const uint32_t directions[] = {
		REGION_SYNC_TO_DEVICE, REGION_SYNC_FROM_DEVICE,
		REGION_SYNC_TO_DEVICE | REGION_SYNC_FROM_DEVICE,
	};
	struct buffer buffer = BUFFER(.length = 5 * MIB);
	uint64_t offset = buffer.info.offset + 3, length = buffer.info.length - 7;

	ASSERT_TRUE(area.features & REGION_FEATURE_SYNC);
	pattern_write(buffer.data, 2 * PAGE, 0);
	for (size_t i = 0; i < ARRAY_SIZE(directions); i++) {
		uint32_t way = directions[i];

		ASSERT_EQ(region_sync(dev, 1, offset, length, REGION_SYNC_FOR_DEVICE | way), 0);
		ASSERT_EQ(region_sync(dev, 1, offset, length, REGION_SYNC_FOR_CPU | way), 0);
	}
	ASSERT_TRUE(pattern_found(buffer.data, 2 * PAGE, 0));
}

static void expect_sync(const struct buffer *buffer, uint32_t flags, const char *call,
			const char *direction)
{
	unsigned long long address = page_walk(buffer->data + PAGE + 64).physical;
	uint64_t offset = buffer->info.offset + PAGE + 64;
	const char *trace;
	char text[80];

	ASSERT_EQ(region_sync(dev, buffer->info.id, offset, 128, flags), 0);
	trace = trace_take();
	snprintf(text, sizeof(text), "dir=%s dma_addr=%llx size=128", direction, address);
	ASSERT_CONTAINS(trace, call);
	ASSERT_CONTAINS(trace, text);
}

TEST(sync_passes_the_exact_range_to_the_dma_api)
{
	struct buffer buffer = BUFFER(.length = 3 * PAGE);

	dma_trace_start();
	expect_sync(&buffer, TO_DEVICE, "dma_sync_single_for_device", "TO_DEVICE");
	expect_sync(&buffer, FROM_DEVICE, "dma_sync_single_for_cpu", "FROM_DEVICE");
	expect_sync(&buffer, FROM_DEVICE | REGION_SYNC_TO_DEVICE, "dma_sync_single_for_cpu",
		    "BIDIRECTIONAL");
	dma_trace_stop();
}

TEST(sync_stays_inside_the_region)
{
	uint64_t offset = ALLOC(.length = PAGE, .flags = REGION_ALLOC_REDZONE).offset;

	ASSERT_EQ(region_sync(dev, 1, offset + PAGE - 1, 1, TO_DEVICE), 0);
	ASSERT_EQ(region_sync(dev, 1, offset + PAGE - 1, 2, TO_DEVICE), -ERANGE);
	ASSERT_EQ(region_sync(dev, 1, offset + PAGE, 1, TO_DEVICE), -ERANGE);
	ASSERT_EQ(region_sync(dev, 1, offset - 1, 2, TO_DEVICE), -ERANGE);
	ASSERT_EQ(region_sync(dev, 1, offset + 1, UINT64_MAX, TO_DEVICE), -ERANGE);
}

TEST(sync_refuses_a_malformed_request)
{
	uint64_t offset = ALLOC(.length = PAGE).offset;
	int reader = region_share(dev, 1, REGION_HOLD_READ_ONLY);

	ASSERT_EQ(region_sync(dev, 1, offset, 0, TO_DEVICE), -EINVAL);
	ASSERT_EQ(region_sync(dev, 1, offset, 1, REGION_SYNC_FOR_DEVICE), -EINVAL);
	ASSERT_EQ(region_sync(dev, 1, offset, 1, REGION_SYNC_TO_DEVICE), -EINVAL);
	ASSERT_EQ(region_sync(dev, 1, offset, 1, TO_DEVICE | REGION_SYNC_FOR_CPU), -EINVAL);
	ASSERT_EQ(region_sync(dev, 1, offset, 1, TO_DEVICE | 1U << 31), -EINVAL);
	ASSERT_EQ(region_sync(dev, 2, offset, 1, TO_DEVICE), -ENOENT);
	ASSERT_EQ(region_sync(reader, REGION_ID_SHARED, offset, 1, FROM_DEVICE), -EACCES);
}
