/* SPDX-License-Identifier: MIT */
/*
 * What the guest tests share. A program that says USE_FIXTURE gets an open
 * client before each test, and a check afterwards that all space came back.
 */
#ifndef REGION_TEST_FIXTURE_H
#define REGION_TEST_FIXTURE_H

#include <sys/types.h>
#include <unistd.h>

#include <region.h>

#include "harness.h"

#define KIB		(1ULL << 10)
#define MIB		(1ULL << 20)
#define PAGE		((size_t)getpagesize())
#define READ_WRITE	(PROT_READ | PROT_WRITE)

#define DRIVER		"/sys/bus/platform/drivers/region/"
#define TRACING		"/sys/kernel/tracing/"

/* Users of the guest. The first two are in group "region". */
#define MEMBER		1000
#define MEMBER2		1001
#define OUTSIDER	1002
#define REGION_GROUP	900

/* A client, and the area as it was when the test began. */
extern int dev;
extern struct region_area_info area;

/* A request with the given fields. ALLOC() asserts success; TRY() returns the error. */
#define REQUEST(...)	(&(struct region_request){ __VA_ARGS__ })
#define ALLOC(...)	must_alloc(dev, REQUEST(__VA_ARGS__))
#define TRY(...)	region_alloc(dev, REQUEST(__VA_ARGS__), &(struct region_info){})

#define ASSERT_CONTAINS(text, part)						\
	do {									\
		const char *text_ = (text), *part_ = (part);			\
										\
		if (!strstr(text_, part_))					\
			FAIL("expected \"%s\" in \"%s\"", part_, text_);	\
	} while (0)

/* These assert that the calls they make succeed. */
int must_open(void);
struct region_info must_alloc(int fd, const struct region_request *request);
struct region_info must_query(int fd, uint32_t id);
struct region_mapping must_map(int fd, const struct region_info *info);
struct region_status must_status(uint64_t offset);
struct region_area_info area_now(void);

/* The bytes that regions hold beyond those held when the test began. */
uint64_t held_now(void);

/* Wait some seconds for held_now() to be @bytes, as it may lag behind I/O. */
void await_held(uint64_t bytes);

/* Wait for the area of @dev, bound or not, to be one free run that nobody pays for. */
void await_empty(void);

/* Whether @length bytes all have @value. */
bool filled_with(const void *memory, size_t length, int value);

/* Read or write one byte. Return 0, or the signal that this raised. */
int signal_of_read(const void *address);
int signal_of_write(void *address);

/* Become @uid, with no capabilities, in group @uid and, for a member, "region". */
void become(uid_t uid);

/* Run the statement that follows in a child, and wait for it. */
#define IN_CHILD \
	for (pid_t child_ = must_fork(); child_ ? (must_wait(child_), false) : true; _exit(0))

/* A 32-bit program may run on either kind. */
bool kernel_is_64_bit(void);

const char *device_path(void);
const char *area_name(void);
const char *dma_heap_path(void);

/* Open the area's dma-heap node read-only, as programs for the kernel's heaps often do. */
int dma_heap_open(void);

/* Open the kernel's log at its end. Each read gives one line, and does not block. */
int log_open(void);

/* These close @log. They return all that it has gained, or the module's one line in that. */
const char *log_text(int log);
const char *log_only_line(int log);

/* A small file's contents, until the next call; and writing, which returns 0 or -errno. */
const char *read_text(const char *path);
int write_text(const char *path, const char *text);

/* The same for the area's files in sysfs. */
uint64_t sysfs_read(const char *file);
int sysfs_write(const char *file, const char *text);

/* What the kernel has traced since the last call. It lasts as read_text()'s does. */
const char *trace_take(void);

/* Any module of the guest. These try once, and return 0 or a negative errno. */
int insmod(const char *name, const char *parameters);
int rmmod(const char *name);

/* Load region.ko with these parameters, returning 0 or -errno; unload it if loaded. */
__attribute__((format(printf, 1, 2))) int load_module(const char *format, ...);
void unload_module(void);

/* Bind or unbind the area's device, or check its allocator. These return 0 or -errno. */
int area_bind(void);
int area_unbind(void);
int area_check(void);

/* Bind a node of the device tree that no driver takes by itself. Return 0 or -errno. */
int bind_spare(const char *node);

/* Bind the device as soon as its memory is free, and run fixture_setup(). */
void await_bind(void);

void fixture_setup(void);
void fixture_after_exit(void);

/* Put this in a test program, once, to have the fixture around each of its tests. */
#define USE_FIXTURE							\
	void test_setup(void) { fixture_setup(); }			\
	void test_after_exit(void) { fixture_after_exit(); }		\
	struct require_semicolon

/* Or this, if each test loads the module itself. One that fails leaves it loaded. */
#define USE_OWN_LOADS							\
	void test_setup(void) { unload_module(); }			\
	void test_after_exit(void) { unload_module(); }			\
	struct require_semicolon

/* Load region.ko with these parameters, and set @dev and @area. */
#define LOAD(...)							\
	do {								\
		ASSERT_EQ(load_module(__VA_ARGS__), 0);			\
		fixture_setup();					\
	} while (0)

#endif /* REGION_TEST_FIXTURE_H */
