/* SPDX-License-Identifier: MIT */
/*
 * Chunk sources: where a heap or a storage gets its memory.
 *
 * Part of libregion-storage. Unless a function says otherwise, it returns 0 or
 * a negative errno.
 */
#ifndef REGION_SOURCE_H
#define REGION_SOURCE_H

#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

struct region_source;

/**
 * enum region_growth - the way a chunk or a stack grows when it is touched
 * @REGION_GROWTH_BACKWARD: towards lower addresses, as the stacks of x86 and Arm do
 * @REGION_GROWTH_NONE: not at all
 * @REGION_GROWTH_FORWARD: towards higher addresses
 */
enum region_growth {
	REGION_GROWTH_BACKWARD = -1,
	REGION_GROWTH_NONE = 0,
	REGION_GROWTH_FORWARD = 1,
};

/* Touching the granule before or after the chunk must raise a signal. */
#define REGION_CHUNK_REDZONES	(1U << 0)

/**
 * struct region_chunk_request - what a source is asked for
 * @length: bytes of address space; a non-zero multiple of the granule
 * @present: bytes that need memory at once, at the end that the chunk grows
 *	away from; a non-zero multiple of the granule, and all of @length if the
 *	chunk does not grow
 * @growth: the way the present part grows on touch, up to @length
 * @flags: 0 or %REGION_CHUNK_REDZONES; a source refuses flags that it does not
 *	know with -EOPNOTSUPP
 *
 * Only stacks grow or have redzones.
 */
struct region_chunk_request {
	size_t length;
	size_t present;
	enum region_growth growth;
	unsigned int flags;
};

/**
 * struct region_chunk - memory that a source has granted
 * @base: its lowest address, aligned to the granule or to a page, whichever is less
 * @length: the length that was asked for; for a chunk that grows, it may be less
 * @id: the source's own name for it; for the device, the region's id
 * @cookie: for the source's own use
 */
struct region_chunk {
	void *base;
	size_t length;
	uint64_t id;
	uint64_t cookie[2];
};

/**
 * struct region_source_ops - an implementation of a source
 * @size: sizeof(struct region_source_ops), so that the struct can grow
 * @get: grant zeroed memory and describe it in @chunk, or return a negative errno
 * @put: take back a chunk that @get granted
 * @destroy: free the source; optional
 *
 * A heap calls @get and @put from any of its threads, with no lock held. A thread
 * that @get refuses waits for the calls of @put that other threads are in.
 */
struct region_source_ops {
	size_t size;
	int (*get)(struct region_source *source, const struct region_chunk_request *request,
		   struct region_chunk *chunk);
	void (*put)(struct region_source *source, const struct region_chunk *chunk);
	void (*destroy)(struct region_source *source);
};

/* After fork(), parent and child share the chunks instead of having copies. */
#define REGION_SOURCE_SHARED	(1U << 0)

/**
 * struct region_source - a supplier of chunks
 * @ops: its implementation
 * @granule: what all lengths are multiples of; a power of two, at least 16
 * @flags: 0 or %REGION_SOURCE_SHARED
 * @reserved: zero
 *
 * To supply memory of your own, embed this struct in yours and fill it in. Any
 * number of heaps and storages can use one source, which must outlive them.
 */
struct region_source {
	const struct region_source_ops *ops;
	size_t granule;
	unsigned int flags;
	void *reserved[3];
};

/**
 * region_source_open() - make a source that takes its chunks from an area
 * @path: the area's device node, or NULL for the default of region_open()
 * @source: receives the source, which the caller owns
 *
 * Each chunk is a region, and the granule is the area's unit. Chunks are
 * cached, whatever the area's default mode is.
 *
 * Return: 0, -ENOMEM, an error of region_open(), -ENOTTY for another kind of file,
 * or -EOPNOTSUPP for an area that has no cached mode or is not cleared.
 */
int region_source_open(const char *path, struct region_source **source);

/**
 * region_source_from_fd() - make such a source from a client that is already open
 * @fd: the client; the source keeps a duplicate, and so shares its ids
 * @source: receives the source, which the caller owns
 *
 * Return: 0, -ENOMEM, -EBADF, -EMFILE, -ENOTTY for another kind of file, or
 * -EOPNOTSUPP for an area that has no cached mode or is not cleared.
 */
int region_source_from_fd(int fd, struct region_source **source);

/**
 * region_source_fd() - the client in which a source's chunks have their ids
 * @source: the source
 *
 * Use it with region_address(), region_sync() and region_export().
 *
 * Return: a descriptor that stays the source's, or -EOPNOTSUPP if it has no device.
 */
int region_source_fd(struct region_source *source);

/**
 * region_source_create_anonymous() - make a source of ordinary process memory
 * @limit: the most bytes to have out at one time, or 0 for no limit; a growing
 *	chunk counts with its whole length
 * @source: receives the source, which the caller owns
 *
 * It needs no device, so a program can be developed and tested on any machine.
 * Past @limit it refuses with -ENOSPC, as a full area does.
 *
 * Return: 0 or -ENOMEM.
 */
int region_source_create_anonymous(size_t limit, struct region_source **source);

/**
 * region_source_destroy() - free a source
 * @source: a source that nothing uses any more, or NULL
 */
void region_source_destroy(struct region_source *source);

#ifdef __cplusplus
}
#endif

#endif /* REGION_SOURCE_H */
