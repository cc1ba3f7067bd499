/* SPDX-License-Identifier: MIT */
/*
 * What the tests of boards' memory share: areas that are added at run time, and
 * the checks that an area of any kind must pass.
 */
#ifndef REGION_TEST_BOARD_H
#define REGION_TEST_BOARD_H

#include "hardware.h"

/* The features that differ from one kind of memory to another. */
#define ALL_MODES	(REGION_FEATURE_CACHED | REGION_FEATURE_WRITECOMBINE | REGION_FEATURE_UNCACHED)
#define ORDINARY	(REGION_FEATURE_PINNING | REGION_FEATURE_POOLS | REGION_FEATURE_CACHED)

/* Write to the driver's new_area or delete_area. These return 0 or a negative errno. */
__attribute__((format(printf, 1, 2))) int area_add(const char *format, ...);
int area_delete(const char *label);

/* Point @dev and @area at /dev/region-LABEL. */
void area_use(const char *label);

/* Add the area "test" with these settings, and use it. */
#define ADD(...)						\
	do {							\
		ASSERT_EQ(area_add("test " __VA_ARGS__), 0);	\
		area_use("test");				\
	} while (0)

/* Adding "test" must fail with @error, and the log's one line must say @reason. */
#define ADD_REFUSED(error, reason, ...)					\
	do {								\
		int log_ = log_open();					\
									\
		ASSERT_EQ(area_add("test " __VA_ARGS__), error);	\
		ASSERT_CONTAINS(log_only_line(log_), reason);		\
		ASSERT_EQ(region_open("/dev/region-test"), -ENODEV);	\
	} while (0)

/* Load the module, unless it is loaded, and delete any earlier areas "test" and "other". */
void board_setup(void);

#define USE_ADDED_AREAS							\
	void test_setup(void) { board_setup(); }			\
	struct require_semicolon

bool machine_is_x86(void);

/* The address of the memory that memmap= has set aside. Skips the test if there is none. */
unsigned long long set_aside_base(void);

/* The name in /sys/bus/pci/devices of the @nth device, from 0, that has this id; or NULL. */
const char *pci_find(unsigned int device_id, unsigned int nth);

/* The path of one of that device's files, until the next call. */
const char *pci_file(const char *device, const char *name);

/* Have the edu device whose BAR is at @registers move EDU_MAX_COPY bytes, and wait for it. */
void edu_transfer(volatile uint32_t *registers, uint32_t source, uint32_t target, uint32_t direction);

/* As filled_with(), by aligned words, which is all that uncached memory takes on ARM. */
bool words_are_zero(const void *memory, size_t length);

uint64_t must_address(uint32_t id);
uint64_t area_base(void);
char *dma_buf_map(int dmabuf, size_t length);

/* Touch @address, and return how it is mapped. */
enum mapping_type type_at(const void *address);

/* Ask the kernel_view module. */
struct kernel_view kernel_view(unsigned int command, int dmabuf, uint64_t offset);

/* A region that is allocated with @flags must have @type in every mapping of it. */
void expect_type_everywhere(uint32_t flags, enum mapping_type type);

/* Put the empty area of @dev through all that it offers. What it lacks must be refused. */
void expect_area_works(void);

#endif /* REGION_TEST_BOARD_H */
