// SPDX-License-Identifier: GPL-2.0-only
/*
 * What only kernel consumers have: areas of their own, attachments, and calls
 * that deal in files and dma-bufs.
 */
#include <linux/delay.h>
#include <linux/dma-buf.h>
#include <linux/file.h>
#include <linux/region_pool.h>
#include <linux/string.h>

#include "base/compat.h"
#include "consumer.h"

#define UNIT	((u64)REGION_MIN_UNIT)
#define GIB	((u64)SZ_1G)
#define POISON	0xa5
/* Longer than the module waits before it clears freed memory in the background. */
#define SETTLE_MS	100

#define EXPECT_FILLED(memory, length, value) \
	KUNIT_EXPECT_NULL(test, memchr_inv(memory, value, length))

static u8 *poisoned_memory(struct kunit *test, size_t size)
{
	u8 *memory = kunit_kmalloc(test, size, GFP_KERNEL);

	KUNIT_ASSERT_NOT_NULL(test, memory);
	return memset(memory, POISON, size);
}

static struct region_attachment must_attach(struct kunit *test, u32 id)
{
	struct region_attachment attachment;

	ASSERT(region_attach(test->priv, id, &attachment), 0);
	return attachment;
}

static void a_bad_geometry_is_refused(struct kunit *test)
{
	static const struct region_area_config configs[] = {
		{ .size = SZ_64K + 1 },
		{ .size = SZ_64K, .unit = UNIT, .base = UNIT / 2 },
		{ .size = SZ_64K, .unit = UNIT, .base = -(u64)SZ_32K },
		{ .size = SZ_64K, .unit = SZ_1K, .bank_size = UNIT },
		{ .size = SZ_2M, .unit = UNIT, .bank_size = UNIT },
		{ .size = 2 * REGION_MAX_AREA_SIZE, .unit = SZ_1M },
		{ .size = REGION_MAX_AREA_SIZE, .unit = UNIT },
	};
	size_t i;

	for (i = 0; i < ARRAY_SIZE(configs); i++)
		KUNIT_EXPECT_EQ_MSG(test, PTR_ERR(region_area_create(&configs[i])), -EINVAL,
				    "geometry %zu", i);
}

static void expect_new_id(struct kunit *test, u32 id)
{
	struct region_info info;

	ASSERT(region_alloc(test->priv, REQUEST(.length = 1), &info), 0);
	ASSERT(info.id, id);
}

/* These lie on both sides of the edges of the table's blocks, and of its bitmaps' words. */
static void a_new_id_is_the_lowest_that_is_free(struct kunit *test)
{
	static const u32 freed[] = { 1, 16, 17, 32, 64, 65, 192, 193, 4096, 4097, 4160, 4161, 4200 };
	const u32 count = 4200;
	struct region_info info = {};
	u32 id, i;

	fixture_start(test, CONFIG(.size = SZ_2M, .unit = UNIT));
	EXPECT(region_release(test->priv, 1), -ENOENT);
	for (id = 1; id <= count; id++)
		expect_new_id(test, id);
	for (i = ARRAY_SIZE(freed); i--;) {
		EXPECT(region_release(test->priv, freed[i]), 0);
		EXPECT(region_release(test->priv, freed[i]), -ENOENT);
	}
	EXPECT(region_release(test->priv, 0), -ENOENT);
	EXPECT(region_release(test->priv, 8193), -ENOENT);
	EXPECT(region_next(test->priv, U32_MAX, &info), -ENOENT);

	for (id = 1, i = 0; id <= count; id++) {
		if (id == freed[i]) {
			i++;
			continue;
		}
		ASSERT(region_next(test->priv, info.id, &info), 0);
		ASSERT(info.id, id);
	}
	EXPECT(region_next(test->priv, info.id, &info), -ENOENT);

	for (i = 0; i < ARRAY_SIZE(freed); i++)
		expect_new_id(test, freed[i]);
	expect_new_id(test, count + 1);
}

static void an_area_over_memory_gives_pointers_and_addresses(struct kunit *test)
{
	u8 *memory = poisoned_memory(test, 16 * UNIT);
	struct region_attachment attachment;
	u64 address;

	fixture_start(test, CONFIG(.vaddr = memory, .base = GIB, .size = 16 * UNIT, .unit = UNIT));
	EXPECT(AREA(test->priv).backing, REGION_BACKING_CALLER);
	ALLOC(.flags = REGION_ALLOC_AT, .offset = 3 * UNIT, .length = 300);
	EXPECT(region_address(test->priv, 1, &address), 0);
	EXPECT(address, GIB + 3 * UNIT);

	attachment = must_attach(test, 1);
	KUNIT_EXPECT_PTR_EQ(test, attachment.vaddr, (void *)memory + 3 * UNIT);
	EXPECT(attachment.address, address);
	EXPECT(attachment.offset, 3 * UNIT);
	EXPECT(attachment.length, 2 * UNIT);
	region_detach(&attachment);
}

/* The area starts and ends in the middle of a page, between bytes that are not its own. */
static void memory_is_zero_when_granted_and_nothing_else_is_touched(struct kunit *test)
{
	u8 *outer = poisoned_memory(test, 64 * UNIT), *memory = outer + UNIT;

	fixture_start(test, CONFIG(.vaddr = memory, .size = 62 * UNIT, .unit = UNIT));
	ALLOC(.length = 62 * UNIT);
	EXPECT_FILLED(memory, 62 * UNIT, 0);
	memset(memory, 1, 62 * UNIT);
	ASSERT(region_release(test->priv, 1), 0);

	ALLOC(.flags = REGION_ALLOC_AT, .offset = UNIT, .length = UNIT, .mode = REGION_MODE_BOTH);
	EXPECT_FILLED(memory + UNIT, UNIT, 0);
	memset(memory + UNIT, 2, UNIT);
	EXPECT(region_resize(test->priv, 1, UNIT, REGION_RESIZE_LOW), 0);
	EXPECT(region_resize(test->priv, 1, 40 * UNIT, REGION_RESIZE_HIGH), 0);
	EXPECT_FILLED(memory, UNIT, 0);
	EXPECT_FILLED(memory + 2 * UNIT, 40 * UNIT, 0);

	memset(memory + 2 * UNIT, 3, 40 * UNIT);
	EXPECT(region_resize(test->priv, 1, -(s64)UNIT, REGION_RESIZE_HIGH), 0);
	EXPECT(region_resize(test->priv, 1, UNIT, REGION_RESIZE_HIGH), 0);
	EXPECT_FILLED(memory + 41 * UNIT, UNIT, 0);

	msleep(SETTLE_MS);
	EXPECT_FILLED(memory + UNIT, UNIT, 2);
	EXPECT_FILLED(memory + 2 * UNIT, 39 * UNIT, 3);
	EXPECT_FILLED(outer, UNIT, POISON);
	EXPECT_FILLED(outer + 63 * UNIT, UNIT, POISON);
}

static void an_attachment_holds_a_region_and_stops_it_shrinking(struct kunit *test)
{
	struct region_attachment first, second;
	u32 id;

	fixture_start(test, CONFIG(.size = 16 * UNIT, .unit = UNIT));
	EXPECT(region_attach(test->priv, 1, &first), -ENOENT);
	id = ALLOC(.length = 2 * UNIT, .mode = REGION_MODE_FORWARD).id;
	first = must_attach(test, id);
	second = must_attach(test, id);
	KUNIT_EXPECT_NULL(test, first.vaddr);
	EXPECT(STATUS(0).attachments, 2);
	EXPECT(region_extend(test->priv, id, 4 * UNIT, 0), 0);
	region_detach(&first);
	EXPECT(region_resize(test->priv, id, -1, 0), -EBUSY);
	region_detach(&second);
	EXPECT(region_resize(test->priv, id, -1, 0), 0);

	first = must_attach(test, id);
	EXPECT(region_release(test->priv, id), 0);
	EXPECT(AREA(test->priv).free, 13 * UNIT);
	region_detach(&first);
	EXPECT(AREA(test->priv).free, 16 * UNIT);
}

static void an_area_can_be_destroyed_under_its_clients(struct kunit *test)
{
	u8 *memory = poisoned_memory(test, SZ_16K);
	struct region_area *area = area_new(test, CONFIG(.vaddr = memory, .size = SZ_16K,
							 .unit = UNIT));
	struct region_attachment attachment;

	test->priv = client_keep(test, region_client_create(area));
	ASSERT(region_link(test->priv, ALLOC(.length = UNIT).id, "dropped", 0600), 0);
	ASSERT(region_release(test->priv, 1), 0);
	attachment = must_attach(test, ALLOC(.length = UNIT).id);
	memset(attachment.vaddr, 1, UNIT);

	kunit_release_action(test, area_end, area);
	EXPECT(AREA(test->priv).regions, 1);
	EXPECT(TRY(.length = UNIT), -ENODEV);
	EXPECT(region_link(test->priv, 1, "late", 0600), -ENODEV);
	kunit_release_action(test, client_end, test->priv);
	EXPECT_FILLED(attachment.vaddr, UNIT, 1);

	/* From here on the memory is ours, and no worker may clear it. */
	region_detach(&attachment);
	memset(memory, POISON, SZ_16K);
	msleep(SETTLE_MS);
	EXPECT_FILLED(memory, SZ_16K, POISON);
}

static void constraints_hold_where_the_base_is_only_page_aligned(struct kunit *test)
{
	const u64 base = GIB + 3 * SZ_4K;
	struct region_info info;
	int i;

	fixture_start(test, CONFIG(.base = base, .size = SZ_16M, .unit = SZ_4K,
				   .bank_size = SZ_4M));
	EXPECT(AREA(test->priv).banks, 5);
	for (i = 4; i > 0; i--)
		EXPECT(base + ALLOC(.length = 3 * SZ_4K, .align = SZ_4M).offset, GIB + i * SZ_4M);
	EXPECT(TRY(.length = SZ_4K, .align = SZ_4M), -EADDRNOTAVAIL);
	EXPECT(AREA(test->priv).free, SZ_16M - 12 * SZ_4K);

	EXPECT((base + ALLOC(.length = SZ_1M).offset) % SZ_1M, 0);
	for (i = 0; i < 8; i++) {
		info = ALLOC(.length = 10 * SZ_4K, .boundary = SZ_64K);
		KUNIT_EXPECT_LE(test, (base + info.offset) % SZ_64K + info.length, SZ_64K);
	}
	info = ALLOC(.flags = REGION_ALLOC_LARGEST, .window_end = GIB + SZ_32K);
	EXPECT(info.offset, 0);
	EXPECT(info.length, 5 * SZ_4K);
}

static void an_area_may_end_at_the_last_address(struct kunit *test)
{
	u64 address;

	fixture_start(test, CONFIG(.base = -(u64)SZ_64K, .size = SZ_64K, .unit = UNIT));
	ALLOC(.length = UNIT, .window_start = -UNIT);
	EXPECT(region_address(test->priv, 1, &address), 0);
	EXPECT(address, -UNIT);
	EXPECT(ALLOC(.length = UNIT, .align = SZ_64K).offset, 0);
}

static void counters_are_exact_beyond_32_bits(struct kunit *test)
{
	const u64 length = 4 * GIB + SZ_4K;
	struct region_area_info *area;
	struct region_info info;

	fixture_start(test, CONFIG(.size = 6 * GIB, .unit = SZ_4K));
	info = ALLOC(.length = length);
	EXPECT(info.length, length);
	EXPECT(info.capacity, length);
	EXPECT(STATUS(info.offset).end, info.offset + length);
	EXPECT(TRY(.length = 2 * GIB), -ENOSPC);

	area = &AREA(test->priv);
	EXPECT(area->area_size, 6 * GIB);
	EXPECT(area->free, 2 * GIB - SZ_4K);
	EXPECT(area->largest_free, 2 * GIB - SZ_4K);
	EXPECT(area->peak, length);
	EXPECT(area->regions, 1);
	EXPECT(area->refusals[REGION_REFUSAL_FULL], 1);
	EXPECT(area->last_length, 2 * GIB);
	EXPECT(area->charged, 0);
}

static void the_greatest_length_is_refused(struct kunit *test)
{
	u32 id;

	fixture_start(test, CONFIG(.size = 6 * GIB, .unit = UNIT * 16));
	EXPECT(TRY(.length = U64_MAX), -ENOSPC);
	EXPECT(TRY(.length = U64_MAX, .flags = REGION_ALLOC_WHOLE_BLOCK | REGION_ALLOC_REDZONE),
	       -ENOSPC);
	EXPECT(TRY(.length = 1, .capacity = U64_MAX), -ENOSPC);
	EXPECT(TRY(.length = U64_MAX, .flags = REGION_ALLOC_AT), -ERANGE);
	id = ALLOC(.length = 1, .mode = REGION_MODE_BOTH).id;
	EXPECT(region_extend(test->priv, id, U64_MAX, REGION_RESIZE_HIGH), -ERANGE);
	EXPECT(region_extend(test->priv, id, U64_MAX, REGION_RESIZE_LOW), -ERANGE);
	EXPECT(region_resize(test->priv, id, S64_MIN, 0), -EINVAL);
	EXPECT(AREA(test->priv).free, 6 * GIB - UNIT * 16);
}

static void ids_are_private_and_can_be_listed(struct kunit *test)
{
	struct region_area *area = fixture_start(test, CONFIG(.size = SZ_1M));
	struct region_client *other = client_keep(test, region_client_create(area));
	struct region_info info = ALLOC(.length = 1, .label = 10);

	EXPECT(region_release(other, info.id), -ENOENT);
	EXPECT(region_lookup(other, info.offset, &info), -ENOENT);
	EXPECT(region_next(other, 0, &info), -ENOENT);

	ALLOC(.length = 1, .label = 20);
	ALLOC(.length = 1, .label = 30);
	ASSERT(region_release(test->priv, 2), 0);
	ASSERT(region_next(test->priv, 0, &info), 0);
	EXPECT(info.label, 10);
	ASSERT(region_next(test->priv, info.id, &info), 0);
	EXPECT(info.label, 30);
	EXPECT(region_next(test->priv, info.id, &info), -ENOENT);
}

static void a_name_passes_a_region_between_clients(struct kunit *test)
{
	struct region_area *area = fixture_start(test, CONFIG(.size = SZ_1M));
	struct region_client *other = client_keep(test, region_client_create(area));
	struct region_info info = ALLOC(.length = 1, .label = 7, .mode = REGION_MODE_FORWARD);
	struct region_holder holder;

	EXPECT(region_link(test->priv, info.id, "a/b", 0), -EINVAL);
	ASSERT(region_link(test->priv, info.id, "ring", 0), 0);
	EXPECT(region_link(test->priv, ALLOC(.length = 1).id, "ring", 0), -EEXIST);
	EXPECT(region_release(test->priv, info.id), 0);

	EXPECT(region_acquire(other, "ring", REGION_HOLD_READ_ONLY, &info), 0);
	EXPECT(info.label, 7);
	EXPECT(region_extend(other, info.id, 2 * PAGE_SIZE, 0), -EACCES);
	EXPECT(region_attach(other, info.id, &(struct region_attachment){}), -EACCES);
	EXPECT(region_holder(test->priv, info.offset, 0, &holder), 0);
	EXPECT(holder.flags, REGION_FLAG_KERNEL | REGION_FLAG_READ_ONLY);
	EXPECT(region_holder(test->priv, info.offset, 1, &holder), -ENOENT);

	EXPECT(region_unlink(other, "ring"), 0);
	EXPECT(region_acquire(other, "ring", 0, &info), -ENOENT);
	EXPECT(AREA(other).regions, 2);
}

static void what_needs_a_device_node_is_refused_without_one(struct kunit *test)
{
	u32 id;

	fixture_start(test, CONFIG(.size = SZ_1M));
	id = ALLOC(.length = 1, .flags = REGION_ALLOC_AT).id;
	EXPECT(PTR_ERR(region_share(test->priv, id, 0)), -EOPNOTSUPP);
	EXPECT(PTR_ERR(region_export(test->priv, id)), -EOPNOTSUPP);
	EXPECT(region_mmap(test->priv, id, NULL, 0), -EOPNOTSUPP);
	EXPECT(PTR_ERR(region_map_device(test->priv, id, NULL, NULL)), -EOPNOTSUPP);
	EXPECT(region_sync(test->priv, id, 0, 1, REGION_SYNC_FOR_CPU | REGION_SYNC_FROM_DEVICE),
	       -EOPNOTSUPP);
	EXPECT(TRY(.length = 1, .flags = REGION_ALLOC_HUGE), -EOPNOTSUPP);
}

static struct kunit_case own_area_cases[] = {
	KUNIT_CASE(a_bad_geometry_is_refused),
	KUNIT_CASE(a_new_id_is_the_lowest_that_is_free),
	KUNIT_CASE(an_area_over_memory_gives_pointers_and_addresses),
	KUNIT_CASE(memory_is_zero_when_granted_and_nothing_else_is_touched),
	KUNIT_CASE(an_attachment_holds_a_region_and_stops_it_shrinking),
	KUNIT_CASE(an_area_can_be_destroyed_under_its_clients),
	KUNIT_CASE(constraints_hold_where_the_base_is_only_page_aligned),
	KUNIT_CASE(an_area_may_end_at_the_last_address),
	KUNIT_CASE(counters_are_exact_beyond_32_bits),
	KUNIT_CASE(the_greatest_length_is_refused),
	KUNIT_CASE(ids_are_private_and_can_be_listed),
	KUNIT_CASE(a_name_passes_a_region_between_clients),
	KUNIT_CASE(what_needs_a_device_node_is_refused_without_one),
	{}
};

static struct kunit_suite own_area_suite = {
	.name = "region_own_area",
	.test_cases = own_area_cases,
};

/* These tests expect to be the only users of /dev/region. */
static int device_area_open(struct kunit *test)
{
	struct region_client *observer = client_keep(test, region_client_open("region"));

	ASSERT(kunit_add_action(test, expect_empty, observer), 0);
	test->priv = client_keep(test, region_client_open(NULL));
	return 0;
}

/* A kernel thread's last fput() is finished by a worker. */
static void await_regions(struct kunit *test, u64 count)
{
	int tries;

	for (tries = 0; tries < 1000 && AREA(test->priv).regions != count; tries++)
		msleep(20);
	EXPECT(AREA(test->priv).regions, count);
}

static void a_kernel_client_gets_the_memory_of_the_device(struct kunit *test)
{
	struct region_info info = ALLOC(.length = SZ_64K);
	struct region_attachment attachment = must_attach(test, info.id);

	EXPECT(info.flags, REGION_FLAG_KERNEL);
	EXPECT(STATUS(info.offset).pid, 0);
	EXPECT_FILLED(attachment.vaddr, SZ_64K, 0);
	EXPECT(region_sync(test->priv, info.id, info.offset, SZ_64K,
			   REGION_SYNC_FOR_DEVICE | REGION_SYNC_TO_DEVICE), 0);
	region_detach(&attachment);
}

static void a_shared_file_carries_a_region_and_its_rights(struct kunit *test)
{
	struct region_client *other = client_keep(test, region_client_open(NULL));
	u32 flags;

	for (flags = 0; flags <= REGION_HOLD_READ_ONLY; flags++) {
		struct region_info info = ALLOC(.length = 1, .label = 7);
		struct file *file = region_share(test->priv, info.id, flags);

		KUNIT_ASSERT_NOT_ERR_OR_NULL(test, file);
		EXPECT(region_release(test->priv, info.id), 0);
		EXPECT(region_import(other, file, &info), 0);
		fput(file);
		EXPECT(info.label, 7);
		EXPECT(info.flags, REGION_FLAG_KERNEL | (flags ? REGION_FLAG_READ_ONLY : 0));
		EXPECT(region_release(other, info.id), 0);
		await_regions(test, 0);
	}
}

static void import_refuses_other_files_and_other_areas(struct kunit *test)
{
	struct region_area *area = area_new(test, CONFIG(.size = SZ_1M));
	struct region_client *stranger = client_keep(test, region_client_create(area));
	struct region_info info = ALLOC(.length = 1);
	struct dma_buf *dmabuf = region_export(test->priv, info.id);
	struct file *file = region_share(test->priv, info.id, 0);

	KUNIT_ASSERT_NOT_ERR_OR_NULL(test, dmabuf);
	KUNIT_ASSERT_NOT_ERR_OR_NULL(test, file);
	EXPECT(region_release(test->priv, info.id), 0);
	EXPECT(region_import(stranger, file, &info), -EINVAL);
	EXPECT(region_import(test->priv, dmabuf->file, &info), -EINVAL);
	fput(file);
	dma_buf_put(dmabuf);
	await_regions(test, 0);
}

static void an_exported_dma_buf_holds_the_same_memory(struct kunit *test)
{
	struct region_info info = ALLOC(.length = 3 * PAGE_SIZE);
	struct dma_buf *dmabuf = region_export(test->priv, info.id);
	struct region_attachment attachment;
	struct iosys_map map;

	KUNIT_ASSERT_NOT_ERR_OR_NULL(test, dmabuf);
	EXPECT(dmabuf->size, 3 * PAGE_SIZE);
	attachment = must_attach(test, info.id);
	memset(attachment.vaddr, POISON, attachment.length);
	region_detach(&attachment);
	kunit_release_action(test, client_end, test->priv);
	test->priv = client_keep(test, region_client_open(NULL));

	ASSERT(dma_buf_vmap_unlocked(dmabuf, &map), 0);
	EXPECT_FILLED(map.vaddr, 3 * PAGE_SIZE, POISON);
	dma_buf_vunmap_unlocked(dmabuf, &map);
	EXPECT(STATUS(info.offset).exports, 1);
	dma_buf_put(dmabuf);
	await_regions(test, 0);
}

/* Fill all of @dmabuf through a vmap, and drop it. */
static void poison_dma_buf(struct kunit *test, struct dma_buf *dmabuf, size_t size)
{
	struct iosys_map map;

	KUNIT_ASSERT_NOT_ERR_OR_NULL(test, dmabuf);
	EXPECT(dmabuf->size, size);
	ASSERT(dma_buf_vmap_unlocked(dmabuf, &map), 0);
	memset(map.vaddr, POISON, dmabuf->size);
	dma_buf_vunmap_unlocked(dmabuf, &map);
	dma_buf_put(dmabuf);
}

static void an_exported_range_is_just_those_pages(struct kunit *test)
{
	struct region_info info = ALLOC(.length = 4 * PAGE_SIZE);
	struct region_attachment attachment = must_attach(test, info.id);
	u64 second = info.offset + PAGE_SIZE;

	EXPECT(PTR_ERR(region_export_range(test->priv, info.id, second, 0)), -EINVAL);
	EXPECT(PTR_ERR(region_export_range(test->priv, info.id, second, 1)), -EDOM);
	EXPECT(PTR_ERR(region_export_range(test->priv, info.id, second, info.length)), -ERANGE);
	poison_dma_buf(test, region_export_range(test->priv, info.id, second, 2 * PAGE_SIZE),
		       2 * PAGE_SIZE);
	EXPECT_FILLED(attachment.vaddr, PAGE_SIZE, 0);
	EXPECT_FILLED(attachment.vaddr + PAGE_SIZE, 2 * PAGE_SIZE, POISON);
	EXPECT_FILLED(attachment.vaddr + 3 * PAGE_SIZE, PAGE_SIZE, 0);
	region_detach(&attachment);
	EXPECT(region_release(test->priv, info.id), 0);
	await_regions(test, 0);
}

static void an_export_has_only_the_rights_and_modes_that_it_can(struct kunit *test)
{
	const u32 both = REGION_MAP_WRITECOMBINE | REGION_MAP_UNCACHED;
	struct region_info info = ALLOC(.length = PAGE_SIZE);
	struct dma_buf *dmabuf;

	dmabuf = region_export_as(test->priv, info.id, info.offset, PAGE_SIZE, both);
	EXPECT(PTR_ERR(dmabuf), -EINVAL);
	dmabuf = region_export_as(test->priv, info.id, info.offset, PAGE_SIZE, REGION_MAP_UNCACHED);
	EXPECT(PTR_ERR(dmabuf), -EOPNOTSUPP);
	dmabuf = region_export_as(test->priv, info.id, info.offset, PAGE_SIZE, REGION_MAP_READ_ONLY);
	KUNIT_ASSERT_NOT_ERR_OR_NULL(test, dmabuf);
	KUNIT_EXPECT_FALSE(test, dmabuf->file->f_mode & FMODE_WRITE);
	dma_buf_put(dmabuf);
	EXPECT(region_release(test->priv, info.id), 0);
	await_regions(test, 0);
}

/* Return the only member of a new pool, which is then all that holds its region. */
static struct region_pool *pool_new(struct kunit *test, struct region_client *client, u32 align)
{
	struct region_pool_config config = { .buffer_size = PAGE_SIZE, .count = 2, .align = align };
	struct region_pool *pool;
	struct region_info info;

	ASSERT(region_pool_create(client, &config, NULL, &info), 0);
	pool = region_pool_join(client, info.id, "exporter");
	KUNIT_ASSERT_NOT_ERR_OR_NULL(test, pool);
	EXPECT(region_release(client, info.id), 0);
	return pool;
}

static void an_exported_pool_buffer_leaves_the_pool_sound(struct kunit *test)
{
	struct region_pool *pool = pool_new(test, test->priv, PAGE_SIZE);
	struct region_pool_stats stats;
	void *buffers[2];

	ASSERT(region_pool_get_bulk(pool, buffers, 2), 2);
	EXPECT(PTR_ERR(region_pool_export(pool, region_pool_base(pool))), -ENXIO);
	EXPECT(PTR_ERR(region_pool_export(pool, buffers[0] + 1)), -ENXIO);
	poison_dma_buf(test, region_pool_export(pool, buffers[0]), PAGE_SIZE);
	EXPECT_FILLED(buffers[0], PAGE_SIZE, POISON);
	EXPECT_FILLED(buffers[1], PAGE_SIZE, 0);

	EXPECT(region_pool_put_bulk(pool, buffers, 2), 2);
	EXPECT(region_pool_query(pool, &stats, NULL, 0), 0);
	EXPECT(stats.flags, 0);
	EXPECT(stats.peak, 2);
	region_pool_leave(pool);
	await_regions(test, 0);
}

static void expect_export_refused(struct kunit *test, struct region_pool *pool, long error)
{
	void *buffer;

	KUNIT_ASSERT_NOT_ERR_OR_NULL(test, pool);
	ASSERT(region_pool_get(pool, &buffer), 0);
	EXPECT(PTR_ERR(region_pool_export(pool, buffer)), error);
	region_pool_leave(pool);
}

static void export_needs_whole_pages_of_an_area_with_a_node(struct kunit *test)
{
	struct region_area *area = area_new(test, CONFIG(.size = SZ_64K,
							 .vaddr = poisoned_memory(test, SZ_64K)));
	struct region_client *own = client_keep(test, region_client_create(area));
	struct region_pool_config config = { .buffer_size = PAGE_SIZE, .align = PAGE_SIZE };

	expect_export_refused(test, pool_new(test, test->priv, 0), -EDOM);
	expect_export_refused(test, pool_new(test, own, PAGE_SIZE), -EOPNOTSUPP);
	expect_export_refused(test, region_pool_init(poisoned_memory(test, SZ_64K), SZ_64K, &config),
			      -EOPNOTSUPP);
	EXPECT(try_alloc(own, REQUEST(.length = PAGE_SIZE)), 0);
	EXPECT(PTR_ERR(region_export_range(own, 1, 0, PAGE_SIZE)), -EOPNOTSUPP);
}

static struct kunit_case device_area_cases[] = {
	KUNIT_CASE(a_kernel_client_gets_the_memory_of_the_device),
	KUNIT_CASE(a_shared_file_carries_a_region_and_its_rights),
	KUNIT_CASE(import_refuses_other_files_and_other_areas),
	KUNIT_CASE(an_exported_dma_buf_holds_the_same_memory),
	KUNIT_CASE(an_exported_range_is_just_those_pages),
	KUNIT_CASE(an_export_has_only_the_rights_and_modes_that_it_can),
	KUNIT_CASE(an_exported_pool_buffer_leaves_the_pool_sound),
	KUNIT_CASE(export_needs_whole_pages_of_an_area_with_a_node),
	{}
};

static struct kunit_suite device_area_suite = {
	.name = "region_device_area",
	.init = device_area_open,
	.test_cases = device_area_cases,
};
kunit_test_suites(&own_area_suite, &device_area_suite);

REGION_IMPORT_NS(DMA_BUF);
MODULE_DESCRIPTION("KUnit tests of region's interface for kernel consumers");
MODULE_LICENSE("GPL");
