// SPDX-License-Identifier: MIT
/*
 * region_udmabuf with buffers from its parameters, as programs for u-dma-buf use it.
 */
#include <linux/dma-buf.h>
#include <sys/stat.h>
#include <sys/sysmacros.h>

#include "trial.h"
#include "client.h"

#define B0	"udmabuf0"
#define SIZE	(256 * KIB)

/* region.ko stays loaded from one test to the next. Its /dev/region is not contiguous. */
void test_setup(void)
{
	if (access(DRIVER, F_OK))
		ASSERT_EQ(load_module("size=1M"), 0);
	rmmod(MODULE);
	area_delete("test");
}

static void load(const char *more)
{
	char parameters[128];

	snprintf(parameters, sizeof(parameters), "udmabuf0=%llu %s", SIZE, more);
	ASSERT_EQ(insmod(MODULE, parameters), 0);
}

static void expect_refused(const char *parameters, int error, const char *reason)
{
	int log = log_open();

	ASSERT_EQ(insmod(MODULE, parameters), error);
	ASSERT_CONTAINS(log_text(log), reason);
	ASSERT_ERRNO(access("/sys/class/u-dma-buf", F_OK), ENOENT);
	ASSERT_ERRNO(access("/dev/" B0, F_OK), ENOENT);
	ASSERT_ERRNO(access("/dev/region-" B0, F_OK), ENOENT);
}

static int try_export(int fd, uint64_t flags, uint64_t size, uint64_t offset)
{
	return ioctl(fd, EXPORT, &(struct export){ .flags = flags, .size = size, .offset = offset });
}

/* Where hardware snoops the caches, every mapping is cached. */
static enum mapping_type unless_coherent(enum mapping_type type)
{
	return machine_is_x86() ? TYPE_CACHED : type;
}

TEST(each_parameter_gives_a_contiguous_buffer_at_its_address)
{
	struct stat node;
	uint64_t address;
	char *data;

	load("udmabuf7=5000");
	address = get(B0, "phys_addr");
	data = node_map(B0, 0, SIZE);
	ASSERT_TRUE(filled_with(data, SIZE, 0));
	for (size_t offset = 0; offset < SIZE; offset += PAGE)
		ASSERT_EQ(physical_at(data + offset), address + offset);
	ASSERT_EQ(address % SIZE, 0);
	ASSERT_LE(address + SIZE, 1ULL << 32);

	ASSERT_EQ(stat("/dev/udmabuf7", &node), 0);
	ASSERT_EQ(node.st_mode, S_IFCHR | 0600);
	ASSERT_EQ(minor(node.st_rdev), 7);
	ASSERT_STREQ(read_text(attribute_path("udmabuf7", "size")), "5000\n");
	ASSERT_ERRNO(access("/dev/udmabuf1", F_OK), ENOENT);
	ASSERT_EQ(get(B0, "dma_coherent"), machine_is_x86());
}

TEST(a_buffer_is_a_named_region_of_the_chosen_area)
{
	struct region_info info;
	char *data;

	ADD("backing=contig size=4M address_limit=4G");
	load("area=region-test");
	ASSERT_EQ(held_now(), SIZE);
	data = node_map(B0, 0, SIZE);
	pattern_write(data, SIZE, 0);
	ASSERT_EQ(region_acquire(dev, B0, 0, &info), 0);
	ASSERT_EQ(must_address(info.id), get(B0, "phys_addr"));
	ASSERT_EQ(region_release(dev, info.id), 0);

	/* A mapping keeps the memory, and not the module. */
	ASSERT_EQ(rmmod(MODULE), 0);
	ASSERT_EQ(region_acquire(dev, B0, 0, &info), -ENOENT);
	ASSERT_TRUE(pattern_found(data, SIZE, 0));
	ASSERT_EQ(held_now(), SIZE);
	ASSERT_EQ(munmap(data, SIZE), 0);
	await_empty();
}

TEST(unloading_leaves_a_name_that_is_another_regions)
{
	ADD("backing=contig size=4M address_limit=4G");
	load("area=region-test");
	ASSERT_EQ(region_unlink(dev, B0), 0);
	ASSERT_EQ(region_link(dev, ALLOC(.length = 1).id, B0, 0600), 0);
	ASSERT_EQ(rmmod(MODULE), 0);
	expect_refused("udmabuf0=1 area=region-test", -EBUSY, "the name udmabuf0");
	ASSERT_EQ(region_unlink(dev, B0), 0);
}

TEST(bad_parameters_load_nothing)
{
	ADD("backing=contig size=4M address_limit=4G");
	expect_refused("udmabuf0=1 udmabuf1=0x800000 area=region-test", -ENOSPC, "has no room");
	await_empty();
	expect_refused("udmabuf0=1 udmabuf1=0xf0000000", -ENOMEM, "size: must not exceed");
	expect_refused("udmabuf0=1 area=region", -EINVAL, "must be a contiguous area");
	expect_refused("udmabuf0=1 area=absent", -EINVAL, "must be a contiguous area");
	expect_refused("udmabuf0=1 dma_mask_bit=65", -EINVAL, "from 1 to 64");
	expect_refused("udmabuf0=1 quirk_mmap_mode=5", -EINVAL, "from 1 to 4");
	expect_refused("udmabuf0=1 bind=pci/absent", -ENODEV, "there is no device pci/absent");
}

TEST(the_files_show_the_versions_and_settings)
{
	load("quirk_mmap_mode=4 udmabuf0_bind=platform/u-dma-buf.0");
	ASSERT_STREQ(read_text(attribute_path(B0, "driver_version")), "5.5.0\n");
	ASSERT_STREQ(read_text(attribute_path(B0, "ioctl_version")), "2\n");
	ASSERT_STREQ(read_text(attribute_path(B0, "quirk_mmap_mode")), "4\n");
	ASSERT_EQ(set(B0, "sync_direction", "2"), 0);
	ASSERT_STREQ(read_text(attribute_path(B0, "sync_direction")), "2\n");
	ASSERT_STREQ(read_text(attribute_path(B0, "sync_for_cpu")), "0\n");
	ASSERT_STREQ(read_text(attribute_path(B0, "sync_for_device")), "0\n");
}

TEST(it_does_not_load_beside_the_original)
{
	ASSERT_EQ(insmod("udmabuf_rival", ""), 0);
	expect_refused("udmabuf0=1", -EBUSY, "u-dma-buf is loaded");
	ASSERT_EQ(rmmod("udmabuf_rival"), 0);
}

TEST(read_write_and_seek_stop_at_the_size)
{
	const size_t size = 2 * MIB + 100;
	char *text = malloc(size + PAGE), *data, *absent;
	int fd;

	load("udmabuf1=2097252");
	fd = node_open("udmabuf1", O_RDWR | O_TRUNC);
	data = dma_buf_map(fd, size);
	pattern_write(text, size + PAGE, 0);
	ASSERT_EQ(write(fd, text, size + PAGE), size);
	ASSERT_TRUE(pattern_found(data, size, 0));
	ASSERT_ERRNO(write(fd, text, 1), ENOSPC);
	ASSERT_EQ(read(fd, text, 1), 0);

	pattern_write(data, size, 64);
	ASSERT_EQ(pread(fd, text, size + PAGE, 8), size - 8);
	ASSERT_TRUE(pattern_found(text, size - 8, 72));
	ASSERT_EQ(lseek(fd, -4, SEEK_END), size - 4);
	ASSERT_ERRNO(lseek(fd, 5, SEEK_CUR), EINVAL);
	ASSERT_ERRNO(lseek(fd, -1, SEEK_SET), EINVAL);

	absent = mmap(NULL, PAGE, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
	ASSERT_ERRNO(pread(fd, absent, 8, 0), EFAULT);
	ASSERT_ERRNO(pwrite(fd, absent, 8, 0), EFAULT);
	ASSERT_TRUE(pattern_found(data, size, 64));
	free(text);
}

TEST(mmap_keeps_to_the_buffer_and_to_the_files_access)
{
	char *data;
	int fd;

	/* The region is four times as long as the buffer. */
	ADD("backing=contig size=4M unit=1M address_limit=4G");
	load("area=region-test");
	fd = node_open(B0, O_RDONLY);
	data = mmap(NULL, PAGE, PROT_READ, MAP_SHARED, fd, SIZE - PAGE);
	ASSERT_EQ(physical_at(data), get(B0, "phys_addr") + SIZE - PAGE);
	ASSERT_ERRNO(mprotect(data, PAGE, READ_WRITE), EACCES);
	ASSERT_ERRNO(mmap(NULL, SIZE + 1, PROT_READ, MAP_SHARED, fd, 0), EINVAL);
	ASSERT_ERRNO(mmap(NULL, PAGE, PROT_READ, MAP_SHARED, fd, SIZE), EINVAL);
	ASSERT_ERRNO(mmap(NULL, PAGE, PROT_READ, MAP_PRIVATE, fd, 0), EINVAL);
}

/* No mapping is unmapped, so all the modes exist at once. */
TEST(o_sync_and_sync_mode_choose_the_mode_of_each_mapping)
{
	static const enum mapping_type types[] = {
		TYPE_CACHED, TYPE_UNCACHED, TYPE_WRITECOMBINE, TYPE_WRITECOMBINE,
	};
	char *first, *plain, *synced;

	load("");
	ASSERT_EQ(get(B0, "sync_mode"), 1);
	first = node_map(B0, 0, SIZE);
	pattern_write(first, SIZE, 0);
	for (int mode = 0; mode < 8; mode++) {
		enum mapping_type type = unless_coherent(types[mode % 4]);

		ASSERT_EQ(set(B0, "sync_mode", (char[]){ '0' + mode, 0 }), 0);
		plain = node_map(B0, 0, SIZE);
		synced = node_map(B0, O_SYNC, SIZE);
		ASSERT_EQ(type_at(plain), mode < 4 ? TYPE_CACHED : type);
		ASSERT_EQ(type_at(synced + SIZE - 4), type);
		ASSERT_TRUE(pattern_found(synced, SIZE, 0));
	}
	ASSERT_EQ(mprotect(synced, PAGE, PROT_READ), 0);
	IN_CHILD {
		ASSERT_EQ(type_at(synced), unless_coherent(TYPE_WRITECOMBINE));
		ASSERT_EQ(type_at(synced + PAGE), unless_coherent(TYPE_WRITECOMBINE));
	}
	ASSERT_EQ(type_at(first), TYPE_CACHED);
}

TEST(without_the_quirk_nothing_is_cached)
{
	load("quirk_mmap_mode=1");
	ASSERT_EQ(type_at(node_map(B0, 0, PAGE)), unless_coherent(TYPE_WRITECOMBINE));
}

TEST(an_area_that_cannot_bypass_the_caches_refuses_o_sync)
{
	int fd;

	if (machine_is_x86())
		SKIP("all DMA is coherent here");
	ADD("backing=contig size=4M dma_coherent=1");
	load("area=region-test");
	fd = node_open(B0, O_RDWR | O_SYNC);
	ASSERT_ERRNO(mmap(NULL, PAGE, READ_WRITE, MAP_SHARED, fd, 0), EOPNOTSUPP);
	ASSERT_ERRNO(try_export(fd, O_RDWR | O_SYNC, PAGE, 0), EOPNOTSUPP);
}

TEST(a_mapping_that_bypasses_the_caches_prevents_hibernation)
{
	int log = log_open();
	char *data;

	if (machine_is_x86() || !strstr(read_text("/sys/power/state"), "disk"))
		SKIP("this needs a kernel that can both hibernate and bypass the caches");
	load("");
	data = node_map(B0, O_SYNC, SIZE);
	/* Each half is a mapping of its own, and the second remains. */
	ASSERT_EQ(munmap(data, SIZE / 2), 0);
	ASSERT_EQ(write_text("/sys/power/state", "disk"), -EBUSY);
	ASSERT_CONTAINS(log_text(log), "region-udmabuf0 has regions that are not cached");
}

TEST(the_sync_files_keep_their_formats_and_limits)
{
	load("");
	ASSERT_STREQ(read_text(attribute_path(B0, "sync_size")), "262144\n");
	ASSERT_EQ(set(B0, "sync_offset", "4096\n"), 0);
	ASSERT_STREQ(read_text(attribute_path(B0, "sync_offset")), "0x1000\n");
	ASSERT_EQ(set(B0, "sync_direction", "3"), -EINVAL);
	ASSERT_EQ(set(B0, "sync_mode", "8"), -EINVAL);
	ASSERT_EQ(set(B0, "sync_size", "many"), -EINVAL);

	/* The range now passes the end. */
	ASSERT_EQ(set(B0, "sync_for_device", "1"), -EINVAL);
	ASSERT_EQ(set(B0, "sync_size", "0xfffffffffffff000"), 0);
	ASSERT_EQ(set(B0, "sync_for_device", "1"), -EINVAL);
	ASSERT_EQ(set(B0, "sync_for_device", "0"), 0);
	ASSERT_EQ(get(B0, "sync_owner"), 0);

	ASSERT_EQ(set(B0, "sync_for_device", "0x0003ff0000000105"), 0);
	ASSERT_EQ(get(B0, "sync_owner"), 1);
	ASSERT_EQ(set(B0, "sync_for_cpu", "0x0003ff0000000119"), -EINVAL);
	ASSERT_EQ(get(B0, "sync_offset"), 4096);
	ASSERT_EQ(set(B0, "sync_size", "100"), 0);
	ASSERT_EQ(set(B0, "sync_for_cpu", "1"), 0);
	ASSERT_EQ(get(B0, "sync_owner"), 0);
}

/* Return what follows that sync in @trace. */
static const char *expect_sync(const char *trace, const char *target, const char *direction,
			       uint64_t offset, size_t size)
{
	char pattern[128];
	const char *line = strstr(trace, "dma_sync_single_for_");

	ASSERT_NE(line, NULL);
	line += strlen("dma_sync_single_for_");
	ASSERT_EQ(strncmp(line, target, strlen(target)), 0);
	snprintf(pattern, sizeof(pattern), "dir=%s dma_addr=%llx size=%zu", direction,
		 (unsigned long long)offset, size);
	ASSERT_CONTAINS(strndupa(line, strcspn(line, "\n")), pattern);
	return line;
}

TEST(syncs_and_copies_reach_the_dma_api)
{
	struct export export = { .flags = O_RDWR, .size = PAGE, .offset = PAGE };
	struct dma_buf_sync end = { DMA_BUF_SYNC_END | DMA_BUF_SYNC_WRITE };
	char word[8] = "";
	const char *trace;
	uint64_t base;
	int fd;

	if (machine_is_x86())
		SKIP("all DMA is coherent here");
	load("");
	base = get(B0, "phys_addr");
	fd = node_open(B0, O_RDWR);
	dma_trace_start();

	ASSERT_EQ(set(B0, "sync_for_device", "0x0000200000000105"), 0);
	expect_sync(trace_take(), "device", "TO_DEVICE", base + 0x2000, 0x100);
	ASSERT_EQ(ioctl(fd, FOR_CPU, &(uint64_t){ 0x0000004000000089 }), 0);
	expect_sync(trace_take(), "cpu", "FROM_DEVICE", base + 0x40, 0x80);
	ASSERT_EQ(ioctl(fd, SET_SYNC, &(struct words){ 3, 100, 8 }), 0);
	expect_sync(trace_take(), "device", "BIDIRECTIONAL", base + 8, 100);

	ASSERT_EQ(pread(fd, word, 8, 24), 8);
	trace = expect_sync(trace_take(), "device", "TO_DEVICE", base + 24, 8);
	expect_sync(trace, "cpu", "FROM_DEVICE", base + 24, 8);
	ASSERT_EQ(pwrite(fd, word, 8, 24), 8);
	trace = expect_sync(trace_take(), "device", "TO_DEVICE", base + 24, 8);
	trace = expect_sync(trace, "cpu", "FROM_DEVICE", base + 24, 8);
	expect_sync(trace, "device", "TO_DEVICE", base + 24, 8);

	node_map(B0, O_SYNC, PAGE);
	expect_sync(trace_take(), "device", "TO_DEVICE", base, PAGE);
	ASSERT_EQ(ioctl(fd, EXPORT, &export), 0);
	ASSERT_EQ(ioctl(export.fd, DMA_BUF_IOCTL_SYNC, &end), 0);
	expect_sync(trace_take(), "device", "TO_DEVICE", base + PAGE, PAGE);
	dma_trace_stop();
}

TEST(the_ioctls_agree_with_sysfs)
{
	struct words words;
	uint32_t owner[2] = { 7, 7 };
	uint64_t number;
	int fd;

	load("dma_mask_bit=40 quirk_mmap_mode=4");
	fd = node_open(B0, O_RDWR);
	ASSERT_EQ(ioctl(fd, GET_DRIVER, &words), 0);
	ASSERT_EQ(words.flags & 0x1ff, 2);
	ASSERT_STREQ((char *)&words + 8, "5.5.0");
	ASSERT_EQ(ioctl(fd, GET_SIZE, &number), 0);
	ASSERT_EQ(number, SIZE);
	ASSERT_EQ(ioctl(fd, GET_ADDRESS, &number), 0);
	ASSERT_EQ(number, get(B0, "phys_addr"));
	ASSERT_EQ(ioctl(fd, GET_DEVICE, &words), 0);
	ASSERT_EQ(words.flags, 40 | machine_is_x86() << 9 | 4 << 10);
	ASSERT_EQ(words.size, SIZE);
	ASSERT_EQ(words.third, number);

	ASSERT_EQ(ioctl(fd, FOR_DEVICE, &(uint64_t){ 1 }), 0);
	ASSERT_EQ(ioctl(fd, GET_OWNER, owner), 0);
	ASSERT_TRUE(owner[0] == 1 && owner[1] == 7);
	ASSERT_EQ(ioctl(fd, SET_SYNC, &(struct words){ 1 | 2 << 2 | 6 << 8, 64, 32 }), 0);
	ASSERT_EQ(get(B0, "sync_owner"), 0);
	ASSERT_EQ(get(B0, "sync_mode"), 6);

	/* A mode and a size of 0, and a direction of 3, change nothing. Nor does a refusal. */
	ASSERT_EQ(ioctl(fd, SET_SYNC, &(struct words){ 3 | 3 << 2, 0, 16 }), 0);
	ASSERT_ERRNO(ioctl(fd, SET_SYNC, &(struct words){ 1 | 1 << 8, SIZE, 1 }), EINVAL);
	ASSERT_ERRNO(ioctl(fd, SET_SYNC, &(struct words){ 8 << 8, 0, 0 }), EINVAL);
	ASSERT_EQ(ioctl(fd, GET_SYNC, &words), 0);
	ASSERT_EQ(words.flags, 2 << 2 | 6 << 8 | 1 << 16);
	ASSERT_EQ(words.size, 64);
	ASSERT_EQ(words.third, 16);

	ASSERT_ERRNO(ioctl(fd, GET_SIZE, NULL), EFAULT);
	ASSERT_ERRNO(ioctl(fd, SET_SYNC, NULL), EFAULT);
	ASSERT_ERRNO(ioctl(fd, GET_SIZE + 20, &number), ENOTTY);
}

TEST(export_gives_a_dma_buf_of_the_range)
{
	struct export export = { .flags = O_RDWR | O_CLOEXEC | O_SYNC, .size = 2 * PAGE, .offset = PAGE };
	char *data;
	int fd;

	load("");
	fd = node_open(B0, O_RDWR);
	pattern_write(dma_buf_map(fd, SIZE), SIZE, 0);
	/* Programs set only the lower half of the flags. */
	export.flags |= 0xffULL << 32;
	ASSERT_EQ(ioctl(fd, EXPORT, &export), 0);
	ASSERT_EQ(export.address, get(B0, "phys_addr") + PAGE);
	ASSERT_EQ(fcntl(export.fd, F_GETFD), FD_CLOEXEC);
	ASSERT_EQ(lseek(export.fd, 0, SEEK_END), 2 * PAGE);
	close(fd);

	data = dma_buf_map(export.fd, 2 * PAGE);
	ASSERT_EQ(type_at(data), unless_coherent(TYPE_UNCACHED));
	ASSERT_EQ(rmmod(MODULE), 0);
	ASSERT_TRUE(pattern_found(data, 2 * PAGE, PAGE));
	ASSERT_EQ(ioctl(export.fd, DMA_BUF_IOCTL_SYNC, &(struct dma_buf_sync){ DMA_BUF_SYNC_RW }), 0);
}

TEST(export_refuses_bad_ranges_and_more_access)
{
	struct export export = { .flags = O_RDONLY, .size = PAGE };
	struct export *constant = mmap(NULL, PAGE, READ_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
	int fd;

	load("");
	fd = node_open(B0, O_RDONLY);
	ASSERT_ERRNO(try_export(fd, O_RDONLY, 100, 0), EINVAL);
	ASSERT_ERRNO(try_export(fd, O_RDONLY, 0, 0), EINVAL);
	ASSERT_ERRNO(try_export(fd, O_RDONLY, SIZE, PAGE), EINVAL);
	ASSERT_ERRNO(try_export(fd, O_RDONLY, -(uint64_t)PAGE, PAGE), EINVAL);
	ASSERT_ERRNO(try_export(fd, O_APPEND, PAGE, 0), EINVAL);
	ASSERT_ERRNO(try_export(fd, O_RDWR, PAGE, 0), EACCES);
	*constant = export;
	ASSERT_EQ(mprotect(constant, PAGE, PROT_READ), 0);
	ASSERT_ERRNO(ioctl(fd, EXPORT, constant), EFAULT);

	/* None of those has left a descriptor. */
	ASSERT_EQ(ioctl(fd, EXPORT, &export), 0);
	ASSERT_EQ(export.fd, fd + 1);
	ASSERT_ERRNO(mmap(NULL, PAGE, READ_WRITE, MAP_SHARED, export.fd, 0), EACCES);
	ASSERT_ERRNO(ioctl(node_open(B0, O_WRONLY), EXPORT, &export), EACCES);
}

TEST(unbinding_ends_open_files_and_leaves_mappings)
{
	char *data;
	int fd;

	load("");
	fd = node_open(B0, O_RDWR | O_SYNC);
	data = dma_buf_map(fd, SIZE);
	ASSERT_EQ(area_delete(B0), -EBUSY);
	ASSERT_EQ(write_text(BUFFER_DRIVER "unbind", "u-dma-buf.0"), 0);
	ASSERT_ERRNO(access("/dev/region-" B0, F_OK), ENOENT);
	ASSERT_ERRNO(read(fd, data, 4), ENODEV);
	ASSERT_ERRNO(ioctl(fd, GET_SIZE, data), ENODEV);
	ASSERT_ERRNO(mmap(NULL, PAGE, PROT_READ, MAP_SHARED, fd, 0), ENODEV);
	pattern_write(data, SIZE, 0);

	ASSERT_EQ(write_text(BUFFER_DRIVER "bind", "u-dma-buf.0"), 0);
	ASSERT_TRUE(words_are_zero(node_map(B0, 0, SIZE), SIZE));
	ASSERT_TRUE(pattern_found(data, SIZE, 0));
	ASSERT_EQ(rmmod(MODULE), -EWOULDBLOCK);
}

/* Bind with the @nth allocation failing, and return how many there were if that is fewer. */
static unsigned int bind_failing(unsigned int nth)
{
	unsigned int left;
	int err;

	trial_arm(nth);
	err = write_text(BUFFER_DRIVER "bind", "u-dma-buf.0");
	left = trial_disarm();
	if (err)
		ASSERT_EQ(left, 0);
	else
		ASSERT_EQ(write_text(BUFFER_DRIVER "unbind", "u-dma-buf.0"), 0);
	ASSERT_ERRNO(access("/sys/class/u-dma-buf/" B0, F_OK), ENOENT);
	ASSERT_ERRNO(access("/sys/class/misc/region-" B0, F_OK), ENOENT);
	return nth - left;
}

TEST(a_buffer_that_fails_for_want_of_memory_leaves_nothing)
{
	unsigned int points, stride;

	trial_faults_enable();
	load("");
	ASSERT_EQ(write_text(BUFFER_DRIVER "unbind", "u-dma-buf.0"), 0);
	points = bind_failing(1 << 30);
	ASSERT_GT(points, 0);
	stride = trial_is_long() ? 1 : points / 16 + 1;
	for (unsigned int nth = 1 + trial_below(stride); nth <= points; nth += stride)
		bind_failing(nth);
	ASSERT_EQ(write_text(BUFFER_DRIVER "bind", "u-dma-buf.0"), 0);
}

/* The edu device has 28 address bits. With an IOMMU, phys_addr is no physical address. */
TEST(the_device_that_it_is_bound_to_finds_it_at_phys_addr)
{
	struct edu_copy copy = { .length = EDU_MAX_COPY, .fd = -1 };
	char bind[64], both[80];
	char *data;
	int edu;

	if (!machine_is_x86() || !strstr(read_text("/proc/buddyinfo"), " DMA "))
		SKIP("the edu device cannot reach this guest's memory");
	snprintf(bind, sizeof(bind), "udmabuf0_bind=pci/%s", pci_find(EDU_DEVICE, 0));
	snprintf(both, sizeof(both), "udmabuf0=1 %s", bind);
	rmmod("edu_dma");
	expect_refused(both, -ENODEV, "needs a driver");

	edu = test_device_open("edu_dma");
	load(bind);
	data = node_map(B0, 0, SIZE);
	pattern_write(data, SIZE, 0);
	copy.from = get(B0, "phys_addr") + 8;
	copy.to = get(B0, "phys_addr") + SIZE - EDU_MAX_COPY;
	ASSERT_EQ(set(B0, "sync_for_device", "1"), 0);
	ASSERT_EQ(ioctl(edu, EDU_COPY, &copy), 0);
	ASSERT_EQ(set(B0, "sync_for_cpu", "1"), 0);
	ASSERT_TRUE(pattern_found(data + SIZE - EDU_MAX_COPY, EDU_MAX_COPY, 8));
	close(edu);
	ASSERT_EQ(rmmod("edu_dma"), 0);
}
