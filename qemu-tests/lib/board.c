// SPDX-License-Identifier: MIT

#include <glob.h>
#include <linux/io_uring.h>
#include <signal.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/ioctl.h>
#include <sys/syscall.h>
#include <sys/uio.h>
#include <sys/utsname.h>

#include "board.h"
#include "files.h"

static const struct {
	uint32_t request;
	uint32_t flag;
	uint64_t feature;
	const char *name;
} modes[] = {
	[TYPE_CACHED] = { REGION_ALLOC_CACHED, 0, REGION_FEATURE_CACHED, "cached\n" },
	[TYPE_WRITECOMBINE] = { REGION_ALLOC_WRITECOMBINE, REGION_FLAG_WRITECOMBINE,
				REGION_FEATURE_WRITECOMBINE, "writecombine\n" },
	[TYPE_UNCACHED] = { REGION_ALLOC_UNCACHED, REGION_FLAG_UNCACHED, REGION_FEATURE_UNCACHED,
			    "uncached\n" },
};

int area_add(const char *format, ...)
{
	char words[256];
	va_list arguments;

	va_start(arguments, format);
	vsnprintf(words, sizeof(words), format, arguments);
	va_end(arguments);
	return write_text(DRIVER "new_area", words);
}

int area_delete(const char *label)
{
	return write_text(DRIVER "delete_area", label);
}

void area_use(const char *label)
{
	char path[64];

	snprintf(path, sizeof(path), "/dev/region-%s", label);
	ASSERT_EQ(setenv("REGION_DEVICE", path, 1), 0);
	fixture_setup();
}

void board_setup(void)
{
	if (access(DRIVER, F_OK))
		ASSERT_EQ(load_module("backing=none"), 0);
	area_delete("test");
	area_delete("other");
}

bool machine_is_x86(void)
{
	struct utsname system;

	ASSERT_EQ(uname(&system), 0);
	return strstr(system.machine, "86");
}

unsigned long long set_aside_base(void)
{
	const char *base = getenv("REGION_PHYS_BASE");

	if (!base)
		SKIP("this guest has no memory set aside with memmap=");
	return strtoull(base, NULL, 0);
}

const char *pci_find(unsigned int device_id, unsigned int nth)
{
	char *name = NULL, path[128];
	glob_t devices;

	ASSERT_EQ(glob("/sys/bus/pci/devices/*", 0, NULL, &devices), 0);
	for (size_t i = 0; i < devices.gl_pathc && !name; i++) {
		snprintf(path, sizeof(path), "%s/device", devices.gl_pathv[i]);
		if (strtoul(read_text(path), NULL, 0) == device_id && !nth--)
			name = strdup(basename(devices.gl_pathv[i]));
	}
	globfree(&devices);
	return name;
}

const char *pci_file(const char *device, const char *name)
{
	static char path[128];

	snprintf(path, sizeof(path), "/sys/bus/pci/devices/%s/%s", device, name);
	return path;
}

void edu_transfer(volatile uint32_t *registers, uint32_t source, uint32_t target, uint32_t direction)
{
	registers[EDU_SOURCE / 4] = source;
	registers[EDU_TARGET / 4] = target;
	registers[EDU_COUNT / 4] = EDU_MAX_COPY;
	registers[EDU_COMMAND / 4] = EDU_RUN | direction;
	while (registers[EDU_COMMAND / 4] & EDU_RUN)
		usleep(10000);
}

bool words_are_zero(const void *memory, size_t length)
{
	const uint32_t *words = memory;

	for (size_t i = 0; i < length / 4; i++)
		if (words[i])
			return false;
	return true;
}

uint64_t must_address(uint32_t id)
{
	uint64_t address;

	ASSERT_EQ(region_address(dev, id, &address), 0);
	return address;
}

uint64_t area_base(void)
{
	struct region_info info = ALLOC(.length = 1);
	uint64_t base = must_address(info.id) - info.offset;

	ASSERT_EQ(region_release(dev, info.id), 0);
	return base;
}

char *dma_buf_map(int dmabuf, size_t length)
{
	char *data = mmap(NULL, length, READ_WRITE, MAP_SHARED, dmabuf, 0);

	ASSERT_NE(data, MAP_FAILED);
	return data;
}

enum mapping_type type_at(const void *address)
{
	struct page_walk walk;

	ASSERT_EQ(signal_of_read(address), 0);
	walk = page_walk(address);
	ASSERT_NE(walk.size, 0);
	return walk.type;
}

struct kernel_view kernel_view(unsigned int command, int dmabuf, uint64_t offset)
{
	struct kernel_view view = { .offset = offset, .fd = dmabuf };
	int fd = test_device_open("kernel_view");

	snprintf(view.area, sizeof(view.area), "%s", area_name());
	ASSERT_EQ(ioctl(fd, command, &view), 0);
	close(fd);
	return view;
}

static void expect_view(unsigned int command, int dmabuf, size_t offset, enum mapping_type type)
{
	struct kernel_view view = kernel_view(command, dmabuf, offset);

	ASSERT_EQ(view.type, type);
	ASSERT_TRUE(pattern_found(&view.word, sizeof(view.word), offset));
}

void expect_type_everywhere(uint32_t flags, enum mapping_type type)
{
	const size_t length = 2 * area.unit, last = length - 4;
	struct buffer buffer = BUFFER(.length = length, .flags = flags);
	int dmabuf = region_export(dev, buffer.info.id);
	char *exported = dma_buf_map(dmabuf, length);

	ASSERT_EQ(buffer.info.flags & (REGION_FLAG_WRITECOMBINE | REGION_FLAG_UNCACHED),
		  modes[type].flag);
	ASSERT_TRUE(words_are_zero(buffer.data, length));
	pattern_write(buffer.data, length, 0);
	ASSERT_EQ(type_at(buffer.data), type);
	ASSERT_EQ(type_at(buffer.data + last), type);
	IN_CHILD {
		ASSERT_EQ(type_at(buffer.data + last), type);
	}

	/* The entries that are there change, and new ones are made from the changed mapping. */
	ASSERT_EQ(mprotect(buffer.data, length, PROT_READ), 0);
	ASSERT_EQ(type_at(buffer.data), type);
	ASSERT_EQ(mprotect(exported, length, PROT_NONE), 0);
	ASSERT_EQ(mprotect(exported, length, READ_WRITE), 0);
	ASSERT_EQ(type_at(exported + last), type);
	ASSERT_TRUE(pattern_found(exported, length, 0));

	expect_view(VIEW_VMAP, dmabuf, last, type);
	expect_view(VIEW_ATTACHMENT, dmabuf, last, type);

	ASSERT_EQ(munmap(exported, length), 0);
	close(dmabuf);
	buffer_free(&buffer);
}

static void expect_modes(void)
{
	char path[128];
	size_t defaults = 0;

	snprintf(path, sizeof(path), "/sys/class/misc/%s/cache", area_name());
	for (size_t type = 0; type < ARRAY_SIZE(modes); type++) {
		if (area.features & modes[type].feature)
			expect_type_everywhere(modes[type].request, type);
		else
			ASSERT_EQ(TRY(.length = 1, .flags = modes[type].request), -EOPNOTSUPP);
		if (!strcmp(read_text(path), modes[type].name)) {
			expect_type_everywhere(0, type);
			defaults++;
		}
	}
	ASSERT_EQ(defaults, 1);
}

/* Both ends of the area are where its address says, and are cleared for their next user. */
static void expect_reuse(void)
{
	const size_t edge = 2 * PAGE, far = area.area_size - edge;

	for (int round = 0; round < 2; round++) {
		struct buffer buffer = BUFFER(.length = area.area_size);
		uint64_t address = must_address(buffer.info.id);

		ASSERT_TRUE(words_are_zero(buffer.data, edge));
		ASSERT_TRUE(words_are_zero(buffer.data + far, edge));
		pattern_write(buffer.data, edge, 0);
		pattern_write(buffer.data + far, edge, far);
		ASSERT_EQ(page_walk(buffer.data).physical, address);
		ASSERT_EQ(page_walk(buffer.data + far).physical, address + far);
		ASSERT_EQ(TRY(.length = 1), -ENOSPC);
		buffer_free(&buffer);
	}
}

static void expect_names(void)
{
	struct buffer buffer = BUFFER(.length = PAGE);

	pattern_write(buffer.data, PAGE, 0);
	ASSERT_EQ(region_link(dev, buffer.info.id, "kept", 0600), 0);
	buffer_free(&buffer);
	IN_CHILD {
		dev = must_open();
		ASSERT_EQ(region_acquire(dev, "kept", 0, &buffer.info), 0);
		ASSERT_TRUE(pattern_found(must_map(dev, &buffer.info).data, PAGE, 0));
	}
	ASSERT_EQ(region_unlink(dev, "kept"), 0);
}

static void expect_growth(void)
{
	const size_t unit = area.unit;
	struct buffer buffer = BUFFER(.length = unit, .max_length = 4 * unit,
				      .mode = REGION_MODE_FORWARD);
	enum mapping_type type = type_at(buffer.data);

	pattern_write(buffer.data, unit, 0);
	for (int round = 0; round < 2; round++) {
		ASSERT_EQ(signal_of_read(buffer.data + unit), SIGBUS);
		ASSERT_EQ(region_extend(dev, buffer.info.id, 3 * unit, 0), 0);
		ASSERT_TRUE(words_are_zero(buffer.data + unit, 2 * unit));
		ASSERT_EQ(type_at(buffer.data + 2 * unit), type);
		pattern_write(buffer.data + unit, 2 * unit, unit);
		ASSERT_TRUE(pattern_found(buffer.data, 3 * unit, 0));
		ASSERT_EQ(region_resize(dev, buffer.info.id, -2 * (int64_t)unit, 0), 0);
	}
	buffer_free(&buffer);
}

static void expect_importer(void)
{
	const size_t length = 2 * area.unit;
	struct buffer buffer = BUFFER(.length = length);
	int dmabuf = region_export(dev, buffer.info.id);
	int importer = import(dmabuf);
	char *passed_on = dma_buf_map(importer, length);

	if (area.backing == REGION_BACKING_IO)
		ASSERT_EQ(sysfs_write("any_importer", "1"), 0);
	ASSERT_EQ(ioctl(importer, IMPORTER_ATTACH, UINT32_MAX), 0);
	/* On ARM the importer does not snoop, and memory without pages cannot be synced. */
	if (area.backing == REGION_BACKING_IO && area.features & REGION_FEATURE_CACHED &&
	    !machine_is_x86()) {
		ASSERT_ERRNO(ioctl(importer, IMPORTER_MAP, &imported), EOPNOTSUPP);
	} else {
		ASSERT_EQ(ioctl(importer, IMPORTER_MAP, &imported), 0);
		ASSERT_EQ(imported.count, 1);
		ASSERT_EQ(imported.segments[0].address, must_address(buffer.info.id));
		ASSERT_EQ(imported.segments[0].length, length);
	}
	ASSERT_EQ(ioctl(importer, IMPORTER_VMAP), 0);
	ASSERT_EQ(ioctl(importer, IMPORTER_INVERT), 0);
	ASSERT_EQ(*(uint32_t *)(buffer.data + length - 4), UINT32_MAX);
	ASSERT_EQ(*(uint32_t *)passed_on, UINT32_MAX);
	ASSERT_EQ(type_at(passed_on), type_at(buffer.data));
	ASSERT_EQ(region_sync(dev, buffer.info.id, buffer.info.offset, length,
			      REGION_SYNC_FOR_DEVICE | REGION_SYNC_TO_DEVICE), 0);

	ASSERT_EQ(munmap(passed_on, length), 0);
	close(importer);
	close(dmabuf);
	buffer_free(&buffer);
}

/* io_uring asks for a long-term pin, which in a CMA pool would first try to move the page. */
static void expect_no_pin(uint32_t flags)
{
	struct buffer buffer = BUFFER(.length = PAGE, .flags = flags);
	struct iovec range = { buffer.data, PAGE };
	int ring = syscall(SYS_io_uring_setup, 1, &(struct io_uring_params){});

	ASSERT_GE(ring, 0);
	ASSERT_EQ(signal_of_write(buffer.data), 0);
	ASSERT_ERRNO(syscall(SYS_io_uring_register, ring, IORING_REGISTER_BUFFERS, &range, 1), EFAULT);
	close(ring);
	buffer_free(&buffer);
}

static void expect_pins(void)
{
	struct buffer buffer;
	int pipe;

	if (area.features & REGION_FEATURE_WRITECOMBINE)
		expect_no_pin(REGION_ALLOC_WRITECOMBINE);
	if (!(area.features & REGION_FEATURE_PINNING)) {
		expect_no_pin(0);
		return;
	}
	buffer = BUFFER(.length = area.unit, .flags = REGION_ALLOC_CACHED);
	pipe = pin_in_pipe(buffer.data, PAGE);
	buffer_free(&buffer);
	ASSERT_EQ(held_now(), area.unit);
	close(pipe);
	await_held(0);
}

/* Its atomic operations need a pool to be cached, whatever the area's default. */
static void expect_pools(void)
{
	const struct region_pool_config config = { .buffer_size = 64, .count = 4 };
	struct region_pool *pool;
	struct region_info info;
	void *buffer;

	ASSERT_EQ(region_pool_create(dev, &config, REQUEST(.flags = REGION_ALLOC_UNCACHED), &info),
		  -EOPNOTSUPP);
	if (!(area.features & REGION_FEATURE_POOLS)) {
		ASSERT_EQ(region_pool_create(dev, &config, NULL, &info), -EOPNOTSUPP);
		return;
	}
	ASSERT_EQ(region_pool_create(dev, &config, NULL, &info), 0);
	ASSERT_EQ(region_pool_join(dev, info.id, &pool), 0);
	ASSERT_EQ(region_pool_get(pool, &buffer), 0);
	ASSERT_EQ(type_at(buffer), TYPE_CACHED);
	ASSERT_EQ(region_pool_put(pool, buffer), 0);
	region_pool_leave(pool);
	ASSERT_EQ(region_release(dev, info.id), 0);
}

void expect_area_works(void)
{
	ASSERT_FALSE(area.features & REGION_FEATURE_NOT_CLEARED);
	expect_reuse();
	expect_modes();
	expect_names();
	expect_files_work();
	expect_growth();
	expect_importer();
	expect_pins();
	expect_pools();
	await_empty();
	ASSERT_EQ(area_check(), 0);
}
