// SPDX-License-Identifier: MIT

#include <fcntl.h>
#include <grp.h>
#include <setjmp.h>
#include <signal.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/syscall.h>
#include <sys/utsname.h>
#include <sys/wait.h>

#include "fixture.h"

int dev = -1;
struct region_area_info area;

int must_open(void)
{
	int fd = region_open(NULL);

	ASSERT_GE(fd, 0);
	return fd;
}

struct region_info must_alloc(int fd, const struct region_request *request)
{
	struct region_info info;

	ASSERT_EQ(region_alloc(fd, request, &info), 0);
	return info;
}

struct region_info must_query(int fd, uint32_t id)
{
	struct region_info info;

	ASSERT_EQ(region_query(fd, id, &info), 0);
	return info;
}

struct region_mapping must_map(int fd, const struct region_info *info)
{
	int prot = info->flags & REGION_FLAG_READ_ONLY ? PROT_READ : READ_WRITE;
	struct region_mapping mapping;

	ASSERT_EQ(region_map(fd, info, prot, &mapping), 0);
	return mapping;
}

struct region_status must_status(uint64_t offset)
{
	struct region_status status;

	ASSERT_EQ(region_status(dev, offset, &status), 0);
	return status;
}

struct region_area_info area_now(void)
{
	struct region_area_info info;

	ASSERT_EQ(region_area_query(dev, &info), 0);
	return info;
}

uint64_t held_now(void)
{
	return area.free - area_now().free;
}

void await_held(uint64_t bytes)
{
	for (int tries = 0; tries < 1000 && held_now() != bytes; tries++)
		usleep(10000);
	ASSERT_EQ(held_now(), bytes);
}

void await_empty(void)
{
	struct region_area_info info;

	area.free = area.area_size;
	await_held(0);
	info = area_now();
	ASSERT_EQ(info.largest_free, area.area_size);
	ASSERT_EQ(info.regions, 0);
	ASSERT_EQ(info.charged, 0);
}

bool filled_with(const void *memory, size_t length, int value)
{
	const unsigned char *bytes = memory;

	return !length || (bytes[0] == (unsigned char)value && !memcmp(bytes, bytes + 1, length - 1));
}

static __thread sigjmp_buf after_touch;

static void leave_touch(int signal)
{
	siglongjmp(after_touch, signal);
}

static int signal_of_touch(char *address, bool write)
{
	struct sigaction catch = { .sa_handler = leave_touch }, bus, segv;
	int signal;

	sigaction(SIGBUS, &catch, &bus);
	sigaction(SIGSEGV, &catch, &segv);
	signal = sigsetjmp(after_touch, 1);
	if (!signal && write)
		__atomic_store_n(address, 1, __ATOMIC_SEQ_CST);
	else if (!signal)
		__atomic_load_n(address, __ATOMIC_SEQ_CST);
	sigaction(SIGBUS, &bus, NULL);
	sigaction(SIGSEGV, &segv, NULL);
	return signal;
}

int signal_of_read(const void *address)
{
	return signal_of_touch((char *)address, false);
}

int signal_of_write(void *address)
{
	return signal_of_touch(address, true);
}

void become(uid_t uid)
{
	const gid_t group = REGION_GROUP;
	char counters[32];

	/* Under "make coverage", a program that cannot save its counters says so in its output. */
	snprintf(counters, sizeof(counters), "/tmp/counters-%u", uid);
	if (getenv("GCOV_PREFIX"))
		ASSERT_EQ(setenv("GCOV_PREFIX", counters, 1), 0);

	ASSERT_EQ(setgroups(uid == MEMBER || uid == MEMBER2, &group), 0);
	ASSERT_EQ(setresgid(uid, uid, uid), 0);
	ASSERT_EQ(setresuid(uid, uid, uid), 0);
}

bool kernel_is_64_bit(void)
{
	struct utsname system;

	ASSERT_EQ(uname(&system), 0);
	return strstr(system.machine, "64");
}

const char *device_path(void)
{
	return getenv("REGION_DEVICE") ?: "/dev/region";
}

const char *area_name(void)
{
	return basename(device_path());
}

const char *dma_heap_path(void)
{
	static char path[80];

	snprintf(path, sizeof(path), "/dev/dma_heap/%s", area_name());
	return path;
}

int dma_heap_open(void)
{
	int heap = open(dma_heap_path(), O_RDONLY);

	ASSERT_GE(heap, 0);
	return heap;
}

int log_open(void)
{
	int log = open("/dev/kmsg", O_RDONLY | O_NONBLOCK);

	ASSERT_GE(log, 0);
	ASSERT_EQ(lseek(log, 0, SEEK_END), 0);
	return log;
}

const char *log_text(int log)
{
	static char text[8192];
	size_t length = 0;
	ssize_t more;

	while ((more = read(log, text + length, sizeof(text) - 1 - length)) > 0)
		length += more;
	text[length] = '\0';
	close(log);
	return text;
}

const char *log_only_line(int log)
{
	static char found[1024];
	char line[sizeof(found)];
	ssize_t length;

	*found = '\0';
	while ((length = read(log, line, sizeof(line) - 1)) > 0) {
		line[length] = '\0';
		/* The driver core adds a line of its own when a probe fails. */
		if (!strstr(line, "region") || strstr(line, "taint") || strstr(line, "failed with error"))
			continue;
		if (*found)
			FAIL("expected one line, and got \"%s\" and \"%s\"", found, line);
		memcpy(found, line, length + 1);
	}
	close(log);
	return found;
}

const char *read_text(const char *path)
{
	static char text[64 * KIB];
	FILE *file = fopen(path, "r");

	if (!file)
		FAIL("%s: %s", path, strerror(errno));
	text[fread(text, 1, sizeof(text) - 1, file)] = '\0';
	fclose(file);
	return text;
}

int write_text(const char *path, const char *text)
{
	int fd = open(path, O_WRONLY | O_TRUNC);
	int err = fd < 0 || write(fd, text, strlen(text)) < 0 ? -errno : 0;

	if (fd >= 0)
		close(fd);
	return err;
}

const char *trace_take(void)
{
	const char *text = read_text(TRACING "trace");

	ASSERT_EQ(write_text(TRACING "trace", "\n"), 0);
	return text;
}

static const char *sysfs_path(const char *file)
{
	static char path[256];

	snprintf(path, sizeof(path), "/sys/class/misc/%s/%s", area_name(), file);
	return path;
}

uint64_t sysfs_read(const char *file)
{
	return strtoull(read_text(sysfs_path(file)), NULL, 10);
}

int sysfs_write(const char *file, const char *text)
{
	return write_text(sysfs_path(file), text);
}

int insmod(const char *name, const char *parameters)
{
	char path[64];
	int fd, err;

	snprintf(path, sizeof(path), "/modules/%s.ko", name);
	fd = open(path, O_RDONLY);
	ASSERT_GE(fd, 0);
	err = syscall(SYS_finit_module, fd, parameters, 0) ? -errno : 0;
	close(fd);
	return err;
}

int rmmod(const char *name)
{
	return syscall(SYS_delete_module, name, O_NONBLOCK) ? -errno : 0;
}

int load_module(const char *format, ...)
{
	char parameters[1024];
	va_list arguments;

	va_start(arguments, format);
	vsnprintf(parameters, sizeof(parameters), format, arguments);
	va_end(arguments);
	return insmod("region", parameters);
}

void unload_module(void)
{
	int err;

	for (int tries = 0; (err = rmmod("region")) && err != -ENOENT; tries++) {
		/* The last file or pin may take a moment to let go. */
		ASSERT_EQ(err, -EWOULDBLOCK);
		ASSERT_LT(tries, 1000);
		usleep(10000);
	}
}

/* The runner's device tree calls its node "area". */
static const char *platform_device(void)
{
	return strcmp(area_name(), "region") ? "area" : "region";
}

int area_bind(void)
{
	return write_text(DRIVER "bind", platform_device());
}

int area_unbind(void)
{
	return write_text(DRIVER "unbind", platform_device());
}

int bind_spare(const char *node)
{
	char override[80];
	int err;

	snprintf(override, sizeof(override), "/sys/bus/platform/devices/%s/driver_override", node);
	ASSERT_EQ(write_text(override, "region"), 0);
	err = write_text(DRIVER "bind", node);
	ASSERT_EQ(write_text(override, "\n"), 0);
	return err;
}

int area_check(void)
{
	char path[256], verdict[8] = "";
	int fd, err;

	snprintf(path, sizeof(path), "/sys/kernel/debug/%s/check", area_name());
	fd = open(path, O_RDONLY);
	if (fd < 0)
		return -errno;
	err = read(fd, verdict, sizeof(verdict) - 1) < 0 ? -errno : 0;
	close(fd);
	if (!err)
		ASSERT_STREQ(verdict, "ok\n");
	return err;
}

/* Memory that was set aside is free only once a worker has seen the last pin drop. */
void await_bind(void)
{
	for (int tries = 0; area_bind(); tries++) {
		ASSERT_LT(tries, 100);
		usleep(100000);
	}
	fixture_setup();
}

void fixture_setup(void)
{
	dev = must_open();
	area = area_now();
}

/* Undo what outlives a process, and then expect one free run and a sound allocator. */
void fixture_after_exit(void)
{
	struct region_status status = {};

	fixture_setup();
	ASSERT_EQ(sysfs_write("quota", "0"), 0);
	while (status.end < area.area_size) {
		status = must_status(status.end);
		if (status.name[0])
			ASSERT_EQ(region_unlink(dev, status.name), 0);
	}
	await_empty();
	ASSERT_EQ(area_check(), 0);
}
