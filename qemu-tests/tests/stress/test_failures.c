// SPDX-License-Identifier: MIT
/*
 * Every failure point of every call. The kernel fails the call's first
 * allocation or user copy, then its second, and so on until none is left. A
 * call that fails must change nothing, and must work when it is made again.
 * Leaks are for kmemleak and the unload to find, when the guest ends.
 */
#include <dirent.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/fsuid.h>
#include <sys/ioctl.h>
#include <sys/resource.h>
#include <linux/dma-heap.h>

#include "files.h"
#include "hardware.h"
#include "trial.h"

USE_FIXTURE;

#define PMD	(2 * MIB)

/* What the calls work on. It is built anew for each point, so that nothing is warm. */
static struct scene {
	int client;
	int lone;		/* has one id, so that the next needs a larger table */
	int heap;
	int file;		/* made by the call's own preparation */
	struct region_info fixed, growing, named, pool, made;
	struct region_pool *member, *joined;
	void *buffer;		/* held by @member */
	struct region_mapping mapping;
	uint32_t order[32];
} scene;

/**
 * struct call - something that can fail
 * @name: for reports
 * @run: returns a negative errno on failure
 * @command: the ioctl that it exercises, if any
 * @prepare: adds to the scene; may be NULL
 * @makes_file: it needs a free descriptor
 */
struct call {
	const char *name;
	int (*run)(void);
	unsigned long command;
	void (*prepare)(void);
	bool makes_file;
};

static const struct region_pool_config pool_config = {
	.buffer_size = 4096, .count = 4, .max_count = 64, .align = 4096, .flags = REGION_POOL_READERS,
};

static const struct region_pool_reader_config reader_config = { .flags = REGION_POOL_READ_ONLY };

static void scene_build(void)
{
	scene = (struct scene){ .client = must_open() };
	scene.lone = must_open();
	scene.heap = dma_heap_open();

	must_alloc(scene.lone, REQUEST(.length = 1));
	scene.fixed = must_alloc(scene.client, REQUEST(.length = 3 * area.unit));
	scene.named = must_alloc(scene.client, REQUEST(.length = 1));
	ASSERT_EQ(region_link(scene.client, scene.named.id, "named", 0666), 0);
	scene.growing = must_alloc(scene.client,
				   REQUEST(.length = 4 * area.unit, .max_length = 4 * MIB,
					   .mode = REGION_MODE_FORWARD,
					   .flags = REGION_ALLOC_GROW_ON_TOUCH));
	ASSERT_EQ(region_order_get(dev, scene.order, area.banks), 0);
}

static void scene_destroy(void)
{
	ASSERT_EQ(seteuid(0), 0);
	region_pool_leave(scene.member);
	region_pool_leave(scene.joined);
	ASSERT_EQ(region_unmap(&scene.mapping), 0);
	region_unlink(dev, "named");
	region_unlink(dev, "another");
	ASSERT_EQ(close_range(scene.client, ~0U, 0), 0);
	await_held(0);
}

static void describe_regions(FILE *text)
{
	struct region_status at = {};
	struct region_holder holder;

	while (at.end < area.area_size) {
		at = must_status(at.end);
		fprintf(text, "%llx: state %u, flags %x, %u maps, %u exports, %u attached, '%s',",
			at.offset, at.state, at.flags, at.mappings, at.exports, at.attachments,
			at.name);
		for (uint32_t i = 0; !region_holder(dev, at.offset, i, &holder); i++)
			fprintf(text, " id %u", holder.id);
		fputc('\n', text);
	}
}

static int count_files(void)
{
	DIR *folder = opendir("/proc/self/fd");
	int count = 0;

	ASSERT_NE(folder, NULL);
	while (readdir(folder))
		count++;
	closedir(folder);
	return count;
}

/* All that a refused call must leave alone. The caller frees it. */
static char *snapshot(void)
{
	struct region_area_info info = area_now();
	uint32_t order[ARRAY_SIZE(scene.order)];
	struct region_pool_stats stats;
	char *buffer;
	size_t size;
	FILE *text = open_memstream(&buffer, &size);

	describe_regions(text);
	fprintf(text, "%llu regions of %llu, %llu free, %llu charged, peak %llu, %d files, order",
		info.regions, info.allocations, info.free, info.charged, info.peak, count_files());
	ASSERT_EQ(region_order_get(dev, order, area.banks), 0);
	for (uint32_t i = 0; i < area.banks; i++)
		fprintf(text, " %u", order[i]);
	if (scene.member) {
		ASSERT_EQ(region_pool_query(scene.member, &stats, NULL, 0), 0);
		fprintf(text, "; %u of %u buffers, %u members", stats.free, stats.count,
			stats.members);
	}
	ASSERT_EQ(fclose(text), 0);
	return buffer;
}

static void expect_unchanged(const char *before)
{
	char *after = snapshot();

	ASSERT_STREQ(after, before);
	free(after);
}

/* Return whether the call got as far as its @nth point. Counts its refusals. */
static bool fail_point(const struct call *call, unsigned int nth, unsigned int *refusals)
{
	char *before;
	bool reached;
	int result;

	scene_build();
	if (call->prepare)
		call->prepare();
	before = snapshot();

	trial_arm(nth);
	result = call->run();
	reached = !trial_disarm();

	if (result < 0) {
		if (!reached || (result != -ENOMEM && result != -EFAULT))
			FAIL("%s gave %s at point %u", call->name, strerror(-result), nth);
		expect_unchanged(before);
		ASSERT_GE(call->run(), 0);
		++*refusals;
	}
	free(before);
	scene_destroy();
	return reached;
}

static void fail_all_points(const struct call *calls, size_t count, bool must_refuse)
{
	trial_faults_enable();
	for (const struct call *call = calls; call < calls + count; call++) {
		unsigned int points = 0, refusals = 0;

		while (fail_point(call, points + 1, &refusals))
			points++;
		test_note("%s: %u points, %u refusals", call->name, points, refusals);
		ASSERT_GT(must_refuse ? refusals : points, 0);
	}
}

/* A user who has no account yet, but can still open root's files. */
static void as_stranger(void)
{
	ASSERT_EQ(seteuid(MEMBER), 0);
	setfsuid(0);
}

static void with_pool(void)
{
	ASSERT_EQ(region_pool_create(scene.client, &pool_config, NULL, &scene.pool), 0);
	ASSERT_EQ(region_pool_join(scene.client, scene.pool.id, &scene.member), 0);
	ASSERT_EQ(region_pool_get(scene.member, &scene.buffer), 0);
}

static void with_mapping(void)
{
	scene.mapping = must_map(scene.client, &scene.growing);
}

static void with_used_mapping(void)
{
	with_mapping();
	memset(scene.mapping.data, 1, scene.growing.length);
}

static void with_name(void)
{
	ASSERT_EQ(region_link(scene.client, scene.fixed.id, "another", 0600), 0);
}

static void with_shared_file(void)
{
	scene.file = region_share(scene.client, scene.fixed.id, 0);
}

static void with_dma_buf(void)
{
	scene.file = region_export(scene.client, scene.fixed.id);
}

static void with_uncached_region(void)
{
	scene.growing = must_alloc(scene.client, REQUEST(.length = PMD, .max_length = 2 * PMD,
							 .mode = REGION_MODE_FORWARD,
							 .flags = REGION_ALLOC_UNCACHED));
}

static void with_uncached_mapping(void)
{
	with_uncached_region();
	with_mapping();
}

static void with_importer(void)
{
	scene.file = import(region_export(scene.client, scene.fixed.id));
}

static void with_attachment(void)
{
	with_importer();
	ASSERT_EQ(ioctl(scene.file, IMPORTER_ATTACH, PAGE), 0);
}

static void with_uncached_importer(void)
{
	with_uncached_region();
	scene.file = import(region_export(scene.client, scene.growing.id));
}

static void with_cut_importer(void)
{
	scene.file = import(region_export(scene.client, scene.growing.id));
	ASSERT_EQ(region_resize(scene.client, scene.growing.id, -1, 0), 0);
}

static void with_cut_uncached_importer(void)
{
	with_uncached_region();
	with_cut_importer();
}

static void with_huge_region(void)
{
	scene.made = must_alloc(scene.client,
				REQUEST(.length = PMD + area.unit, .flags = REGION_ALLOC_HUGE));
}

static void with_empty_file(void)
{
	scene.file = file_create("another", 0);
}

static void with_open_file(void)
{
	scene.file = file_create("another", (off_t)scene.fixed.length);
}

static void with_uncached_file(void)
{
	with_uncached_region();
	ASSERT_EQ(region_link(scene.client, scene.growing.id, "another", 0600), 0);
	scene.file = file_open("another", O_RDWR);
}

/* Far from all else, so that a fault needs new page tables. */
static void with_huge_mapping(void)
{
	char *base = (char *)(1UL << 40);

	with_huge_region();
	ASSERT_EQ(mmap(base, scene.made.length, READ_WRITE, MAP_SHARED, scene.client,
		       (off_t)scene.made.mmap_offset), base);
	scene.mapping = (struct region_mapping){ base, base, scene.made.length, 0 };
}

/* Most calls are one expression. */
#define DEFINE_CALL(name, expression)				\
	static int call_##name(void) { return (expression); }	\
	struct require_semicolon
#define OUT(type)	(&(type) { 0 })
#define SYSTEM(call)	((call) < 0 ? -errno : 0)

DEFINE_CALL(open_device, region_open(NULL));
DEFINE_CALL(open_heap, SYSTEM(open("/dev/dma_heap/region", O_RDONLY)));
DEFINE_CALL(area_query, region_area_query(dev, OUT(struct region_area_info)));
DEFINE_CALL(alloc, region_alloc(scene.lone, REQUEST(.length = 1), &scene.made));
DEFINE_CALL(alloc_combined, region_alloc(scene.lone, REQUEST(.length = PMD + 1,
							     .flags = REGION_ALLOC_WRITECOMBINE),
					 &scene.made));
DEFINE_CALL(extend_far, region_extend(scene.client, scene.growing.id, PMD + MIB, 0));
DEFINE_CALL(extend, region_extend(scene.client, scene.growing.id, MIB, 0));
DEFINE_CALL(shrink, region_resize(scene.client, scene.growing.id, -(int64_t)area.unit, 0));
DEFINE_CALL(release, region_release(scene.client, scene.fixed.id));
DEFINE_CALL(query, region_query(scene.client, scene.fixed.id, &scene.made));
DEFINE_CALL(next, region_next(scene.client, 0, &scene.made));
DEFINE_CALL(lookup, region_lookup(scene.client, scene.fixed.offset, &scene.made));
DEFINE_CALL(status, region_status(dev, scene.fixed.offset, OUT(struct region_status)));
DEFINE_CALL(holder, region_holder(dev, scene.fixed.offset, 0, OUT(struct region_holder)));
DEFINE_CALL(order_get, region_order_get(dev, scene.order, area.banks));
DEFINE_CALL(share, region_share(scene.client, scene.fixed.id, 0));
DEFINE_CALL(export, region_export(scene.client, scene.fixed.id));
DEFINE_CALL(export_range, region_export_range(scene.client, scene.fixed.id,
					      scene.fixed.offset + PAGE, PAGE));
DEFINE_CALL(address, region_address(scene.client, scene.fixed.id, OUT(uint64_t)));
DEFINE_CALL(sync_range, region_sync(scene.client, scene.fixed.id, scene.fixed.offset, 1,
				    REGION_SYNC_FOR_DEVICE | REGION_SYNC_TO_DEVICE));
DEFINE_CALL(dma_map, region_dma_map(scene.client, scene.fixed.id, NULL, OUT(uint64_t)));
DEFINE_CALL(import, region_import_dmabuf(scene.lone, scene.file, &scene.made));
DEFINE_CALL(importer_attach, SYSTEM(ioctl(scene.file, IMPORTER_ATTACH, PAGE)));
DEFINE_CALL(importer_map, SYSTEM(ioctl(scene.file, IMPORTER_MAP, &imported)));
DEFINE_CALL(importer_vmap, SYSTEM(ioctl(scene.file, IMPORTER_TRY_VMAP)));
DEFINE_CALL(link_name, region_link(scene.client, scene.fixed.id, "another", 0600));
DEFINE_CALL(acquire, region_acquire(scene.lone, "named", 0, &scene.made));
DEFINE_CALL(unlink_name, region_unlink(dev, "named"));
DEFINE_CALL(pool_create, region_pool_create(scene.lone, &pool_config, NULL, &scene.made));
DEFINE_CALL(pool_join, region_pool_join(scene.client, scene.pool.id, &scene.joined));
DEFINE_CALL(pool_grow, region_pool_grow(scene.member, pool_config.max_count));
DEFINE_CALL(pool_export, region_pool_export(scene.member, scene.buffer));
DEFINE_CALL(pool_subscribe, region_pool_subscribe(scene.member, &reader_config, &scene.joined));
DEFINE_CALL(pool_address, region_pool_address(scene.member, scene.buffer, OUT(uint64_t)));
DEFINE_CALL(pool_sync, region_pool_sync(scene.member, scene.buffer,
					REGION_SYNC_FOR_DEVICE | REGION_SYNC_TO_DEVICE));
DEFINE_CALL(pool_query, region_pool_query(scene.member, OUT(struct region_pool_stats),
					  OUT(struct region_pool_member), 1));
DEFINE_CALL(pool_inspect, region_pool_inspect(dev, scene.pool.offset, OUT(struct region_pool_stats),
					      OUT(struct region_pool_member), 1));
DEFINE_CALL(map_growing, region_map(scene.client, &scene.growing, READ_WRITE, &scene.mapping));
DEFINE_CALL(map_huge, region_map(scene.client, &scene.made, READ_WRITE, &scene.mapping));
DEFINE_CALL(split, SYSTEM(mprotect((char *)scene.mapping.data + PAGE, PAGE, PROT_READ)));
DEFINE_CALL(populate, SYSTEM(madvise(scene.mapping.data, PAGE, MADV_POPULATE_WRITE)));
DEFINE_CALL(file_make, SYSTEM(mknod("another", S_IFREG | 0600, 0)));
DEFINE_CALL(file_open, SYSTEM(open("named", O_RDWR)));
DEFINE_CALL(file_resize, SYSTEM(truncate("another", 100)));
DEFINE_CALL(file_read, SYSTEM(pread(scene.file, OUT(char), 1, 0)));
DEFINE_CALL(file_write, SYSTEM(pwrite(scene.file, "x", 1, 0)));
DEFINE_CALL(file_give, SYSTEM(chown("named", MEMBER, -1)));
DEFINE_CALL(file_move, SYSTEM(rename("named", "another")));

static int call_order_set(void)
{
	uint32_t order[ARRAY_SIZE(scene.order)];
	int err;

	for (uint32_t i = 0; i < area.banks; i++)
		order[i] = scene.order[area.banks - 1 - i];
	err = region_order_set(dev, order, area.banks);
	/* The order outlives the scene. Only one of two tries can be made to fail. */
	if (!err && region_order_set(dev, scene.order, area.banks))
		ASSERT_EQ(region_order_set(dev, scene.order, area.banks), 0);
	return err;
}

static int call_pool_rejoin(void)
{
	struct region_pool_join_args args = {
		.size = sizeof(args), .version = REGION_POOL_VERSION_READERS,
	};

	return SYSTEM(ioctl(region_pool_fd(scene.member), REGION_IOC_POOL_JOIN, &args));
}

static int call_heap_alloc(void)
{
	struct dma_heap_allocation_data data = { .len = 1, .fd_flags = O_RDWR };

	return SYSTEM(ioctl(scene.heap, DMA_HEAP_IOCTL_ALLOC, &data));
}

/* A fault that finds no memory is tried again, and must never end in a signal. */
static int touch(size_t first, size_t end)
{
	char *data = scene.mapping.data;

	for (size_t at = first; at < end; at += PAGE)
		ASSERT_EQ(__atomic_fetch_add(&data[at], 1, __ATOMIC_RELAXED), 0);
	return 0;
}

/* These mappings are filled at once, and whatever that misses is left to faults. */
static int map_and_touch(int fd, uint64_t offset)
{
	void *base = mmap(NULL, scene.fixed.length, READ_WRITE, MAP_SHARED, fd, (off_t)offset);

	if (base == MAP_FAILED)
		return -errno;
	scene.mapping = (struct region_mapping){ base, base, scene.fixed.length, 0 };
	return touch(0, scene.fixed.length);
}

DEFINE_CALL(map_fixed, map_and_touch(scene.client, scene.fixed.mmap_offset));
DEFINE_CALL(map_file, map_and_touch(scene.file, 0));
DEFINE_CALL(touch_within, touch(0, scene.growing.length));
DEFINE_CALL(touch_beyond, touch(PMD, PMD + PAGE));
DEFINE_CALL(touch_huge, touch(PMD - PAGE, PMD + PAGE));

#define CALL(function, ...)	{ .name = #function, .run = call_##function, __VA_ARGS__ }

static const struct call ioctls[] = {
	CALL(area_query, REGION_IOC_AREA_QUERY),
	CALL(alloc, REGION_IOC_ALLOC),
	CALL(alloc, REGION_IOC_ALLOC, as_stranger),
	CALL(alloc_combined, REGION_IOC_ALLOC),
	CALL(extend, REGION_IOC_EXTEND),
	CALL(extend_far, REGION_IOC_EXTEND, with_uncached_region),
	CALL(shrink, REGION_IOC_RESIZE, with_uncached_region),
	CALL(shrink, REGION_IOC_RESIZE, with_used_mapping),
	CALL(release, REGION_IOC_RELEASE),
	CALL(query, REGION_IOC_QUERY),
	CALL(next, REGION_IOC_NEXT),
	CALL(lookup, REGION_IOC_LOOKUP),
	CALL(status, REGION_IOC_STATUS),
	CALL(holder, REGION_IOC_HOLDER),
	CALL(order_get, REGION_IOC_ORDER_GET),
	CALL(order_set, REGION_IOC_ORDER_SET),
	CALL(share, REGION_IOC_SHARE, .makes_file = true),
	CALL(export, REGION_IOC_EXPORT, .makes_file = true),
	CALL(export_range, REGION_IOC_EXPORT, .makes_file = true),
	CALL(address, REGION_IOC_ADDRESS),
	CALL(sync_range, REGION_IOC_SYNC),
	CALL(dma_map, REGION_IOC_DMA_MAP, .makes_file = true),
	CALL(import, REGION_IOC_IMPORT_DMABUF, with_dma_buf),
	CALL(link_name, REGION_IOC_LINK),
	CALL(acquire, REGION_IOC_ACQUIRE),
	CALL(unlink_name, REGION_IOC_UNLINK),
	CALL(pool_create, REGION_IOC_POOL_CREATE),
	CALL(pool_join, REGION_IOC_POOL_SELF, with_pool, .makes_file = true),
	CALL(pool_rejoin, REGION_IOC_POOL_JOIN, with_pool, .makes_file = true),
	CALL(pool_grow, REGION_IOC_POOL_GROW, with_pool),
	CALL(pool_export, REGION_IOC_POOL_EXPORT, with_pool, .makes_file = true),
	CALL(pool_subscribe, REGION_IOC_POOL_SUBSCRIBE, with_pool, .makes_file = true),
	CALL(pool_address, REGION_IOC_POOL_ADDRESS, with_pool),
	CALL(pool_sync, REGION_IOC_POOL_SYNC, with_pool),
	CALL(pool_query, REGION_IOC_POOL_QUERY, with_pool),
	CALL(pool_inspect, REGION_IOC_POOL_QUERY, with_pool),
	CALL(heap_alloc, DMA_HEAP_IOCTL_ALLOC, .makes_file = true),
};

TEST(ioctls)
{
	fail_all_points(ioctls, ARRAY_SIZE(ioctls), true);
}

TEST(opens)
{
	static const struct call calls[] = {
		CALL(open_device, .prepare = as_stranger),
		CALL(open_heap, .prepare = as_stranger),
	};

	fail_all_points(calls, ARRAY_SIZE(calls), true);
}

TEST(mappings)
{
	static const struct call calls[] = {
		CALL(map_fixed),
		CALL(map_fixed, .prepare = with_name),
		CALL(map_growing),
		CALL(map_huge, .prepare = with_huge_region),
		CALL(map_file, .prepare = with_shared_file),
		CALL(map_file, .prepare = with_dma_buf),
		CALL(populate, .prepare = with_mapping),
	};

	fail_all_points(calls, ARRAY_SIZE(calls), true);
}

TEST(what_a_driver_does_with_a_dma_buf)
{
	static const struct call calls[] = {
		CALL(importer_attach, .prepare = with_importer),
		CALL(importer_map, .prepare = with_attachment),
		CALL(importer_vmap, .prepare = with_uncached_importer),
		CALL(importer_vmap, .prepare = with_cut_importer),
		CALL(importer_vmap, .prepare = with_cut_uncached_importer),
		CALL(map_file, .prepare = with_importer),
	};

	fail_all_points(calls, ARRAY_SIZE(calls), true);
}

TEST(files)
{
	static const struct call calls[] = {
		CALL(file_make),
		CALL(file_open),
		CALL(file_resize, .prepare = with_empty_file),
		CALL(file_resize, .prepare = with_uncached_file),
		CALL(file_read, .prepare = with_uncached_file),
		CALL(file_write, .prepare = with_uncached_file),
		CALL(file_give),
		CALL(file_move, .prepare = with_open_file),
		CALL(map_file, .prepare = with_open_file),
	};

	files_mount();
	fail_all_points(calls, ARRAY_SIZE(calls), true);
}

TEST(faults)
{
	static const struct call calls[] = {
		CALL(touch_within, .prepare = with_mapping),
		CALL(touch_beyond, .prepare = with_mapping),
		CALL(touch_within, .prepare = with_uncached_mapping),
		CALL(touch_huge, .prepare = with_huge_mapping),
	};

	fail_all_points(calls, ARRAY_SIZE(calls), false);
}

/* The kernel does not undo half a split, so only the count of mappings is checked. */
TEST(splitting_a_mapping)
{
	unsigned int refusals = 0;
	bool reached = true;

	trial_faults_enable();
	for (unsigned int nth = 1; reached; nth++) {
		scene_build();
		with_used_mapping();
		trial_arm(nth);
		refusals += call_split() < 0;
		reached = !trial_disarm();
		ASSERT_EQ(call_split(), 0);
		ASSERT_EQ(must_status(scene.growing.offset).mappings, 3);
		scene_destroy();
	}
	ASSERT_GT(refusals, 0);
}

TEST(no_descriptor_is_left)
{
	struct rlimit usual, none;

	ASSERT_EQ(getrlimit(RLIMIT_NOFILE, &usual), 0);
	none = (struct rlimit){ 0, usual.rlim_max };
	for (const struct call *call = ioctls; call < ioctls + ARRAY_SIZE(ioctls); call++) {
		char *before;

		if (!call->makes_file)
			continue;
		scene_build();
		with_pool();
		before = snapshot();
		ASSERT_EQ(setrlimit(RLIMIT_NOFILE, &none), 0);
		ASSERT_EQ(call->run(), -EMFILE);
		ASSERT_EQ(setrlimit(RLIMIT_NOFILE, &usual), 0);
		expect_unchanged(before);
		free(before);
		scene_destroy();
	}
}

static bool is_listed(unsigned int command)
{
	for (size_t i = 0; i < ARRAY_SIZE(ioctls); i++)
		if (ioctls[i].command == command)
			return true;
	return false;
}

/* An ioctl that takes a struct has a failure point, and says so when given none. */
TEST(no_ioctl_is_left_out)
{
	scene_build();
	with_pool();
	for (unsigned int number = 0; number <= _IOC_NRMASK; number++) {
		unsigned int command = _IO(REGION_IOC_TYPE, number);
		bool takes_struct = SYSTEM(ioctl(dev, command, NULL)) == -EFAULT ||
				    SYSTEM(ioctl(region_pool_fd(scene.member), command, NULL)) ==
				    -EFAULT;

		if (takes_struct != is_listed(command))
			FAIL("the module and the table disagree about ioctl %#x", number);
	}
	scene_destroy();
}
