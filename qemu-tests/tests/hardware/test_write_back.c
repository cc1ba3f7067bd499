// SPDX-License-Identifier: MIT
/*
 * The zeroes that hide the last owner's data must leave the caches before a device
 * gets the memory, by any path. QEMU has no caches, so these read the DMA API's trace.
 */
#include <stdio.h>
#include <stdlib.h>
#include <sys/ioctl.h>

#include "modules/pool_driver.h"
#include "hardware.h"
#include "pool_fixture.h"

#define LENGTH	(4 * PAGE)

static uint64_t base;

static void trace_start(void)
{
	uint32_t id = ALLOC(.length = 1, .flags = REGION_ALLOC_AT).id;

	if (!(area.features & REGION_FEATURE_CONTIGUOUS))
		SKIP("a vmalloc area has no physical addresses");
	ASSERT_EQ(region_address(dev, id, &base), 0);
	ASSERT_EQ(region_release(dev, id), 0);
	dma_trace_start();
}

void test_teardown(void)
{
	dma_trace_stop();
}

/* Since the last call, just these bytes of the area must have been written back, in order. */
static void expect_written_back(uint64_t offset, uint64_t length)
{
	const char *line = trace_take();
	uint64_t next = base + offset;

	while ((line = strstr(line, "dir=TO_DEVICE dma_addr="))) {
		char *rest;

		ASSERT_EQ(strtoull(strchr(line + 4, '=') + 1, &rest, 16), next);
		next += strtoull(strchr(rest, '=') + 1, NULL, 10);
		line = rest;
	}
	ASSERT_EQ(next - base - offset, length);
}

static void ask_address(uint32_t id)
{
	uint64_t address;

	ASSERT_EQ(region_address(dev, id, &address), 0);
}

TEST(asking_for_the_address_writes_back_once)
{
	struct region_info info;

	trace_start();
	info = ALLOC(.length = LENGTH);
	expect_written_back(info.offset, 0);
	ask_address(info.id);
	expect_written_back(info.offset, LENGTH);
	ask_address(info.id);
	expect_written_back(info.offset, 0);
}

TEST(attaching_a_dma_buf_writes_back)
{
	struct region_info info;

	trace_start();
	info = ALLOC(.length = LENGTH);
	ASSERT_EQ(ioctl(import(region_export(dev, info.id)), IMPORTER_ATTACH, UINT32_MAX), 0);
	expect_written_back(info.offset, LENGTH);
}

/* The sample driver calls region_attach() as it loads. */
TEST(a_drivers_attachment_writes_back)
{
	struct region_info info;
	char parameter[64];

	trace_start();
	snprintf(parameter, sizeof(parameter), "area=%s", area_name());
	ASSERT_EQ(insmod("region_sample", parameter), 0);
	ASSERT_EQ(region_acquire(dev, "sample", REGION_HOLD_READ_ONLY, &info), 0);
	ASSERT_EQ(rmmod("region_sample"), 0);
	expect_written_back(info.offset, info.length);
}

TEST(a_driver_that_joins_a_pool_writes_it_back_and_its_growth_too)
{
	struct pool_driver_join join = {};
	struct region_pool *pool;

	trace_start();
	pool = module_pool(PAGE, 2, 6);
	expect_written_back(pool_region.offset, 0);

	join.shared_fd = region_share(dev, pool_region.id, 0);
	snprintf(join.area, sizeof(join.area), "%s", area_name());
	ASSERT_EQ(ioctl(test_device_open(POOL_DRIVER_NAME), POOL_DRIVER_JOIN, &join), 0);
	expect_written_back(pool_region.offset, pool_region.length);

	ASSERT_EQ(region_pool_grow(pool, 6), 0);
	expect_written_back(pool_region.offset + pool_region.length, 4 * PAGE);
}

TEST(growth_is_written_back_once_a_device_has_the_rest)
{
	for (uint32_t mode = REGION_MODE_FORWARD; mode <= REGION_MODE_BACKWARD; mode++) {
		struct region_info info;

		trace_start();
		info = ALLOC(.length = PAGE, .capacity = 2 * LENGTH, .mode = mode);
		ASSERT_EQ(region_extend(dev, info.id, LENGTH, 0), 0);
		expect_written_back(info.offset, 0);

		info = must_query(dev, info.id);
		ask_address(info.id);
		expect_written_back(info.offset, LENGTH);
		ASSERT_EQ(region_extend(dev, info.id, LENGTH + PAGE, 0), 0);
		expect_written_back(mode == REGION_MODE_FORWARD ? info.offset + LENGTH :
								  info.offset - PAGE, PAGE);
		ASSERT_EQ(region_release(dev, info.id), 0);
	}
}
