// SPDX-License-Identifier: MIT
/* The heap interface: all that is the same for every implementation. */
#include <errno.h>
#include <string.h>

#include "heap-default.h"

static void *fail(int error)
{
	errno = -error;
	return NULL;
}

int region_heap_init(struct region_heap *heap, const struct region_heap_ops *ops)
{
	if (!ops || ops->size < sizeof(*ops) || !ops->alloc || !ops->dispose || !ops->use ||
	    !ops->status || !ops->chunk_size)
		return -EINVAL;
	*heap = (struct region_heap){ .ops = ops };
	return 0;
}

void region_heap_destroy(struct region_heap *heap)
{
	if (heap && heap->ops && heap->ops->destroy)
		heap->ops->destroy(heap);
}

static noinline void *heap_collect_and_retry(struct region_heap *heap, size_t size, size_t align,
					     unsigned int flags)
{
	void *ptr = NULL;

	if (heap->collect) {
		heap->collect(heap->collect_data);
		ptr = heap->ops->alloc(heap, size, align, flags);
	}
	return ptr ? ptr : fail(-ENOMEM);
}

static noinline void *heap_alloc(struct region_heap *heap, size_t size, size_t align,
				 unsigned int flags)
{
	void *ptr;

	if (unlikely(!heap->ops))
		return fail(-EBADF);
	ptr = heap->ops->alloc(heap, size, align, flags);
	return likely(ptr) ? ptr : heap_collect_and_retry(heap, size, align, flags);
}

void *region_heap_new(struct region_heap *heap, size_t size)
{
	void *ptr;

	if (likely(is_default_and_alone(heap) && cache_alloc(to_default(heap), size, &ptr)))
		return ptr;
	return heap_alloc(heap, size, REGION_HEAP_ALIGN, 0);
}

void *region_heap_new_zeroed(struct region_heap *heap, size_t count, size_t size)
{
	if (__builtin_mul_overflow(count, size, &size))
		return fail(-ENOMEM);
	return heap_alloc(heap, size, REGION_HEAP_ALIGN, REGION_HEAP_ZERO);
}

void *region_heap_new_aligned(struct region_heap *heap, size_t align, size_t size)
{
	if (!is_power_of_2(align))
		return fail(-EINVAL);
	return heap_alloc(heap, size, max_size(align, REGION_HEAP_ALIGN), 0);
}

void *region_heap_resize(struct region_heap *heap, void *ptr, size_t size)
{
	struct region_heap_object object;
	void *moved;
	int ret;

	if (!ptr)
		return region_heap_new(heap, size);
	ret = region_heap_lookup(heap, ptr, &object);
	if (ret)
		return fail(ret);
	if (heap->ops->resize && !heap->ops->resize(heap, ptr, size))
		return ptr;

	if (size > object.size) {
		moved = region_heap_new(heap, size);
		if (!moved)
			return NULL;
	} else {
		/* Moving only saves space, which is not worth a collection or a failure. */
		moved = heap->ops->alloc(heap, size, REGION_HEAP_ALIGN, 0);
		if (!moved)
			return ptr;
	}
	memcpy(moved, ptr, min_size(size, object.size));
	heap->ops->dispose(heap, ptr);
	return moved;
}

int region_heap_dispose(struct region_heap *heap, void *ptr)
{
	/* This cannot fault. Freeing may need the header, and the object's next user its first bytes. */
	__builtin_prefetch((const void *)((uintptr_t)ptr - sizeof(size_t)), 1);
	if (likely(is_default_and_alone(heap) && cache_dispose(to_default(heap), ptr)))
		return 0;
	if (unlikely(!heap->ops))
		return -EBADF;
	return ptr ? heap->ops->dispose(heap, ptr) : 0;
}

int region_heap_use(struct region_heap *heap, void *start, size_t size)
{
	if (!heap->ops)
		return -EBADF;
	if (!start || size > UINTPTR_MAX - (uintptr_t)start)
		return -EINVAL;
	return heap->ops->use(heap, start, size);
}

int region_heap_lookup(struct region_heap *heap, const void *ptr,
		       struct region_heap_object *object)
{
	if (!heap->ops)
		return -EBADF;
	if (!heap->ops->lookup)
		return -EOPNOTSUPP;
	memset(object, 0, sizeof(*object));
	return heap->ops->lookup(heap, ptr, object);
}

int region_heap_get_status(struct region_heap *heap, struct region_heap_status *status)
{
	if (!heap->ops)
		return -EBADF;
	memset(status, 0, sizeof(*status));
	heap->ops->status(heap, status);
	return 0;
}

ssize_t region_heap_chunk_size(struct region_heap *heap, size_t size)
{
	if (!heap->ops)
		return -EBADF;
	return heap->ops->chunk_size(heap, size);
}

int region_heap_trim(struct region_heap *heap)
{
	if (!heap->ops)
		return -EBADF;
	if (heap->ops->trim)
		heap->ops->trim(heap);
	return 0;
}

int region_heap_set_collector(struct region_heap *heap, void (*collect)(void *data), void *data)
{
	if (!heap->ops)
		return -EBADF;
	heap->collect = collect;
	heap->collect_data = data;
	return 0;
}
