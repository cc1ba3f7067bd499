/* SPDX-License-Identifier: MIT */
/*
 * What the tests of backings, mappings and devices share. All of it asserts
 * that the calls it makes succeed, unless it returns an error.
 */
#ifndef REGION_TEST_HARDWARE_H
#define REGION_TEST_HARDWARE_H

#include "modules/test_devices.h"
#include "fixture.h"

/* A new region of @dev, with the given request fields, and a mapping of it. */
struct buffer {
	struct region_info info;
	struct region_mapping mapping;
	char *data;
};

#define BUFFER(...)	buffer_new(REQUEST(__VA_ARGS__))
struct buffer buffer_new(const struct region_request *request);
void buffer_free(struct buffer *buffer);

/* A pattern in which each 32-bit word tells its place: @start, and on from there. */
void pattern_write(void *memory, size_t length, size_t start);
bool pattern_found(const void *memory, size_t length, size_t start);

/* Open the node of a test module, which is loaded if need be. */
int test_device_open(const char *name);

/* Return a file of the importer module that has @dmabuf; the second also fills in @imported. */
extern struct importer_table imported;
int import(int dmabuf);
int import_and_map(int dmabuf, uint32_t longest_segment);

/* The importer has no IOMMU, so @imported must list the frames behind @data. */
void expect_table_covers(const char *data, size_t length);

/* Read memory within one page by its physical address, whoever it belongs to. */
void physical_read(uint64_t address, void *memory, size_t length);

/* Write a pattern at the start of the page at @address, and tell whether it is still there. */
void physical_mark(uint64_t address);
bool physical_is_marked(uint64_t address);

/* Give the module's worker time to clear whatever it means to. */
void await_clearing(void);

/* How @address is mapped at present. This does not fault it in. */
struct page_walk page_walk(const void *address);

/* Check by pagemap that present pages are contiguous, and return their address. */
uint64_t contiguous_address(const void *memory, size_t length);

/* Return the read end of a pipe that refers to the pages of @memory. */
int pin_in_pipe(void *memory, size_t length);

/* Start to trace the DMA API, or skip the test if syncs would leave no trace. */
void dma_trace_start(void);
void dma_trace_stop(void);

#endif /* REGION_TEST_HARDWARE_H */
