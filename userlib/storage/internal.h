/* SPDX-License-Identifier: MIT */
/* What the heap and the storage have in common. */
#ifndef REGION_STORAGE_INTERNAL_H
#define REGION_STORAGE_INTERNAL_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include <region-source.h>

#define container_of(ptr, type, member)	((type *)((char *)(ptr) - offsetof(type, member)))
#define likely(x)	__builtin_expect(!!(x), 1)
#define unlikely(x)	__builtin_expect(!!(x), 0)
#define noinline	__attribute__((__noinline__))
#define always_inline	__attribute__((__always_inline__))

/* No size or alignment is larger, so that two of them and a header cannot overflow. */
#define SIZE_LIMIT	(SIZE_MAX / 4)

#define DEFAULT_CHUNK_SIZE	((size_t)1 << 20)

static inline bool is_power_of_2(size_t n)
{
	return n && !(n & (n - 1));
}

static inline size_t round_up(size_t n, size_t power_of_2)
{
	return (n + power_of_2 - 1) & ~(power_of_2 - 1);
}

static inline size_t min_size(size_t a, size_t b)
{
	return a < b ? a : b;
}

static inline size_t max_size(size_t a, size_t b)
{
	return a > b ? a : b;
}

/* Bytes from @ptr up to the next multiple of @align. */
static inline size_t padding_for(const void *ptr, size_t align)
{
	return -(uintptr_t)ptr & (align - 1);
}

bool region_source_is_valid(const struct region_source *source);
bool region_source_is_device(const struct region_source *source);
uint64_t region_source_area_size(struct region_source *source);
bool region_sources_compete(struct region_source *a, struct region_source *b);
bool region_source_chunk_is_lent(struct region_source *source, const struct region_chunk *chunk);
void *region_handle_alloc(const struct region_source *source, size_t size);
void region_handle_free(void *handle, size_t size);

#endif /* REGION_STORAGE_INTERNAL_H */
