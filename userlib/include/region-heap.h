/* SPDX-License-Identifier: MIT */
/*
 * Heaps: byte-sized objects in region memory, freed by hand.
 *
 * Part of libregion-storage. A function that returns a pointer returns NULL and
 * sets errno on failure; the others return a negative errno. Every one fails
 * with EBADF on a heap that is not set up, or that was inherited through fork()
 * while its chunks are shared.
 */
#ifndef REGION_HEAP_H
#define REGION_HEAP_H

#include <stddef.h>
#include <sys/types.h>

#include <region-source.h>

#ifdef __cplusplus
extern "C" {
#endif

struct region_heap;

/* The alignment of every object. */
#define REGION_HEAP_ALIGN	16

/* The object must be filled with zeros. */
#define REGION_HEAP_ZERO	(1U << 0)

/**
 * struct region_heap_status - a heap's counters
 * @allocated: bytes under the heap's control: chunks, even empty ones, and
 *	donated intervals
 * @consumed: bytes taken by live objects, with their headers and padding; never
 *	above @allocated
 * @chunk_size: bytes that the heap asks its source for when it needs more
 * @objects: live objects
 * @chunks: chunks held from the source, those of large objects included
 * @reserved: zero
 */
struct region_heap_status {
	size_t allocated;
	size_t consumed;
	size_t chunk_size;
	size_t objects;
	size_t chunks;
	size_t reserved[7];
};

/**
 * struct region_heap_object - where an object lies
 * @size: bytes that may be used, which can be more than were asked for
 * @offset: the object's distance from the base of @chunk
 * @chunk: the chunk that holds it; a donated interval has only base and length
 * @reserved: zero
 */
struct region_heap_object {
	size_t size;
	size_t offset;
	struct region_chunk chunk;
	size_t reserved[4];
};

/**
 * struct region_heap_ops - an implementation of a heap
 * @size: sizeof(struct region_heap_ops), so that the struct can grow
 * @alloc: return an object or NULL; the alignment is a power of two, at least
 *	%REGION_HEAP_ALIGN, and the flags are 0 or %REGION_HEAP_ZERO
 * @dispose: as region_heap_dispose(); the pointer is not NULL
 * @use: as region_heap_use(); the interval does not wrap
 * @status: as region_heap_get_status(); the struct arrives zeroed
 * @chunk_size: as region_heap_chunk_size()
 * @lookup: as region_heap_lookup(); the struct arrives zeroed; optional, but
 *	region_heap_resize() needs it
 * @resize: change an object's size without moving it, and return 0 if that
 *	worked; optional
 * @trim: as region_heap_trim(); optional
 * @destroy: free the heap and all its objects; optional
 *
 * The library checks arguments, sets errno, moves objects that cannot be resized
 * in place, and runs the collector before it tries @alloc a second time.
 */
struct region_heap_ops {
	size_t size;
	void *(*alloc)(struct region_heap *heap, size_t size, size_t align, unsigned int flags);
	int (*dispose)(struct region_heap *heap, void *ptr);
	int (*use)(struct region_heap *heap, void *start, size_t size);
	void (*status)(struct region_heap *heap, struct region_heap_status *status);
	ssize_t (*chunk_size)(struct region_heap *heap, size_t size);
	int (*lookup)(struct region_heap *heap, const void *ptr, struct region_heap_object *object);
	int (*resize)(struct region_heap *heap, void *ptr, size_t size);
	void (*trim)(struct region_heap *heap);
	void (*destroy)(struct region_heap *heap);
};

/**
 * struct region_heap - a heap of any implementation
 * @ops: set by region_heap_init()
 * @collect: set by region_heap_set_collector()
 * @collect_data: the argument of @collect
 * @reserved: zero
 *
 * Only an implementation needs to know this struct, in order to embed it.
 */
struct region_heap {
	const struct region_heap_ops *ops;
	void (*collect)(void *data);
	void *collect_data;
	void *reserved[5];
};

/**
 * region_heap_create() - make a heap of the default implementation
 * @source: where its chunks come from, or NULL for a heap that lives on what
 *	region_heap_use() gives it
 * @heap: receives the heap, which the caller owns
 *
 * The heap is safe to use from many threads, though not from a signal handler.
 * Apart from calls to @source, clearing and copying, the time of a call does not
 * depend on the number of objects.
 *
 * In a process with several threads, a heap with a source uses membarrier() to spare
 * the lock for a thread that is its only user. Each time, it first reads
 * /proc/thread-self/status, and does without if that fails or shows a seccomp filter.
 * A filter may refuse to open the file, but must not kill for it.
 *
 * If the source's chunks are shared, as the device's are, a child of fork() can
 * read and write the parent's objects, but only the parent can use the heap.
 *
 * Return: 0, -EINVAL if @source is not properly filled in, or -ENOMEM.
 */
int region_heap_create(struct region_source *source, struct region_heap **heap);

/**
 * region_heap_init() - set up a heap of your own implementation
 * @heap: the struct, usually embedded in a larger one
 * @ops: the implementation, which must outlive @heap
 *
 * Return: 0, or -EINVAL if @ops lacks its size or an operation that is needed.
 */
int region_heap_init(struct region_heap *heap, const struct region_heap_ops *ops);

/**
 * region_heap_destroy() - free a heap with all its objects
 * @heap: the heap, or NULL
 *
 * Chunks go back to the source, and donated intervals to their donors. On a heap
 * that only the parent process can use, this does nothing.
 */
void region_heap_destroy(struct region_heap *heap);

/**
 * region_heap_new() - allocate an object
 * @heap: the heap
 * @size: its size in bytes; 0 gives a distinct object with nothing in it
 *
 * An object of more than a quarter of the chunk size gets a chunk of its own, if
 * the source has one. If there is no memory, the heap runs its collector and tries
 * once more.
 *
 * Return: the object, aligned to %REGION_HEAP_ALIGN and not cleared, or NULL with
 * errno set to ENOMEM, whether the source or the system had no room.
 */
void *region_heap_new(struct region_heap *heap, size_t size);

/**
 * region_heap_new_zeroed() - allocate an array that is filled with zeros
 * @heap: the heap
 * @count: the number of elements
 * @size: the size of each
 *
 * Return: as region_heap_new(); a product that overflows is ENOMEM too.
 */
void *region_heap_new_zeroed(struct region_heap *heap, size_t count, size_t size);

/**
 * region_heap_new_aligned() - allocate an object at an aligned address
 * @heap: the heap
 * @align: a power of two; up to a page, it holds for the physical address too
 * @size: the object's size in bytes
 *
 * Return: as region_heap_new(), or NULL with errno set to EINVAL for a bad @align.
 */
void *region_heap_new_aligned(struct region_heap *heap, size_t align, size_t size);

/**
 * region_heap_resize() - change the size of an object
 * @heap: the heap
 * @ptr: the object, or NULL to allocate one
 * @size: the new size; 0 keeps the object, with nothing in it
 *
 * The contents are kept, up to the smaller size. An object that has to move is
 * aligned to %REGION_HEAP_ALIGN, whatever it was before. Shrinking cannot fail.
 *
 * Return: the object, or NULL with errno set to ENOMEM or to an error of
 * region_heap_lookup(). On failure @ptr is as it was.
 */
void *region_heap_resize(struct region_heap *heap, void *ptr, size_t size);

/**
 * region_heap_dispose() - free an object
 * @heap: the heap
 * @ptr: the object, or NULL
 *
 * A chunk that is left empty goes back to the source, except for one, and for those
 * that region_heap_keep() describes. A refused pointer changes nothing, and the
 * memory behind it is not even read.
 *
 * As with free(), all I/O on the object must have ended, because its memory may be
 * reused at once. After region_heap_keep(heap, 0), the chunk of a large object goes
 * straight back to the source.
 *
 * Return: 0; -EFAULT if @ptr is not in memory that this heap has in use, as after
 * its chunk was emptied; -EINVAL if it is, but is already free or is not an
 * object's start.
 */
int region_heap_dispose(struct region_heap *heap, void *ptr);

/**
 * region_heap_use() - donate memory to a heap
 * @heap: the heap
 * @start: the start of the interval, at any alignment
 * @size: its length in bytes; 64 are always enough
 *
 * The interval belongs to the heap until region_heap_destroy().
 *
 * Return: 0; -EINVAL if @start is NULL or the interval wraps; -ENOSPC if it is too
 * short for one object; -EEXIST if the heap has any of it already; -ENOMEM.
 */
int region_heap_use(struct region_heap *heap, void *start, size_t size);

/**
 * region_heap_lookup() - find an object's size and chunk
 * @heap: the heap
 * @ptr: the object
 * @object: receives the answer
 *
 * With the device as the source, this names the region and the offset in it, from
 * which the address for a DMA engine follows.
 *
 * Return: 0, an error of region_heap_dispose(), or -EOPNOTSUPP if the
 * implementation cannot tell.
 */
int region_heap_lookup(struct region_heap *heap, const void *ptr,
		       struct region_heap_object *object);

/**
 * region_heap_get_status() - read a heap's counters
 * @heap: the heap
 * @status: receives them
 *
 * Return: 0 or -EBADF.
 */
int region_heap_get_status(struct region_heap *heap, struct region_heap_status *status);

/**
 * region_heap_chunk_size() - set or read the size of new chunks
 * @heap: the heap
 * @size: the size, which is rounded up to the source's granule and to at least
 *	1 KiB, or 0 only to ask
 *
 * It starts as 1 MiB. When the source cannot give that much, the heap takes less.
 *
 * Return: the size now in force, or -EINVAL if @size is beyond any address space.
 */
ssize_t region_heap_chunk_size(struct region_heap *heap, size_t size);

/**
 * region_heap_keep() - set how much a heap may keep in empty chunks
 * @heap: the heap
 * @bytes: the most to keep, from now on; any excess goes back at once
 *
 * A new chunk costs system calls and clearing, so a heap keeps up to 256 empty
 * ones for reuse, those of large objects included. One more, for small objects,
 * is kept even if @bytes is 0. A reused chunk may be a third longer than is needed,
 * unless the heap is using over a quarter of its area.
 *
 * Without this call the limit is 128 MiB, or an eighth of the source's area if that
 * is less, and a heap starts keeping chunks only when it has given back 16 MiB
 * since it was made or last had to give up all that it kept.
 *
 * What @bytes counts goes back on region_heap_trim(), and before any heap or storage
 * of this process fails for want of memory from the same source or area. Other
 * processes and region_alloc() cannot ask for it. A chunk whose region is still
 * exported, shared, named or mapped elsewhere is not kept. Before fork(), it goes
 * back too if region_source_open() or region_source_from_fd() made the source.
 *
 * Return: 0, or -EOPNOTSUPP if region_heap_create() did not make @heap.
 */
int region_heap_keep(struct region_heap *heap, size_t bytes);

/**
 * region_heap_trim() - give back all the empty chunks that a heap keeps
 * @heap: the heap
 *
 * Return: 0 or -EBADF.
 */
int region_heap_trim(struct region_heap *heap);

/**
 * region_heap_set_collector() - say what to run when memory is short
 * @heap: the heap, which no other thread is using yet
 * @collect: the function, or NULL for none
 * @data: its argument
 *
 * @collect runs in the thread whose request failed, with no lock held, so it may
 * dispose of objects. To run the collector of a storage on the same source, pass
 * region_storage_collector() and the storage.
 *
 * Return: 0 or -EBADF.
 */
int region_heap_set_collector(struct region_heap *heap, void (*collect)(void *data), void *data);

#ifdef __cplusplus
}
#endif

#endif /* REGION_HEAP_H */
