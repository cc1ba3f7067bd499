// SPDX-License-Identifier: MIT
/* Using a chunk source of any kind. */
#include <sys/mman.h>

#include "internal.h"

#define MIN_GRANULE	16

bool region_source_is_valid(const struct region_source *source)
{
	return source && source->ops && source->ops->size >= sizeof(*source->ops) &&
	       source->ops->get && source->ops->put &&
	       is_power_of_2(source->granule) && source->granule >= MIN_GRANULE &&
	       source->granule <= SIZE_LIMIT && !(source->flags & ~REGION_SOURCE_SHARED);
}

void region_source_destroy(struct region_source *source)
{
	if (source && source->ops->destroy)
		source->ops->destroy(source);
}

/*
 * Zeroed memory for the struct behind a heap's or a storage's handle.
 *
 * A child of fork() that allocated from shared chunks would hand out the same
 * bytes as its parent. So the kernel is told to give the child zeros instead of
 * this struct: the handle then looks as if it had never been set up, and no fast
 * path has to ask which process it is in.
 */
void *region_handle_alloc(const struct region_source *source, size_t size)
{
	void *handle = mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);

	if (handle == MAP_FAILED)
		return NULL;
	if (source && (source->flags & REGION_SOURCE_SHARED) &&
	    madvise(handle, size, MADV_WIPEONFORK)) {
		munmap(handle, size);
		return NULL;
	}
	return handle;
}

void region_handle_free(void *handle, size_t size)
{
	munmap(handle, size);
}
