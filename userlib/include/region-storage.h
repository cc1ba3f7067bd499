/* SPDX-License-Identifier: MIT */
/*
 * Storage: collected objects and guarded stacks, for language runtimes.
 *
 * Part of libregion-storage. One thread at a time may use a storage and its
 * objects. Errors are negative errno values. A storage that is not set up, or that
 * was inherited through fork() while its chunks are shared, answers -EBADF; since
 * allocation cannot fail, allocating from it ends the process.
 */
#ifndef REGION_STORAGE_H
#define REGION_STORAGE_H

#include <stddef.h>
#include <stdint.h>
#include <sys/types.h>

#include <region-source.h>

#ifdef __cplusplus
extern "C" {
#endif

struct region_storage;
struct region_storage_state;

/* The alignment of every object. */
#define REGION_OBJECT_ALIGN	8

/* An object that is larger than this, with its header, never moves. */
#define REGION_OBJECT_LARGE	16384

/* The intensity stays within plus and minus this. */
#define REGION_INTENSITY_MAX	64

/**
 * DOC: Objects
 *
 * A pointer to an object points just behind its header, which is one or two 64-bit
 * words. The low two bits of a word give its kind, and the other bits its value:
 *
 * - a record has one word: the address of its tag, of kind %REGION_HEADER_RECORD;
 * - an untagged object has one: four times its size, %REGION_HEADER_UNTAGGED;
 * - an array has two: four times its count, then the address of its elements' tag,
 *   both %REGION_HEADER_ARRAY.
 *
 * The fourth kind is the collector's. A *pointer*, in a root or in a field that a
 * tag names, is NULL, or points to an object of the same storage, or is not a
 * multiple of %REGION_OBJECT_ALIGN. The collector leaves the last sort alone, so a
 * runtime can keep small integers there.
 */
#define REGION_HEADER_RECORD	0
#define REGION_HEADER_UNTAGGED	1
#define REGION_HEADER_ARRAY	2
#define REGION_HEADER_KIND	3

/**
 * struct region_tag - where the pointers are in a record, or in an array's elements
 * @size: the size of the record or element, in bytes
 * @nr_pointers: how many pointers it holds
 * @offsets: their offsets, in ascending order
 * @data: for the runtime's own use, such as a class or a type name
 *
 * A tag must not change, move or go away while objects have it.
 */
struct region_tag {
	size_t size;
	size_t nr_pointers;
	const size_t *offsets;
	const void *data;
};

/**
 * struct region_frame - the local roots of one function call
 * @caller: the frame that was on top before this one
 * @slots: an array of pointers
 * @count: its length
 */
struct region_frame {
	struct region_frame *caller;
	void *slots;
	size_t count;
};

/**
 * struct region_frames - the frames of one stack
 * @top: the latest, or NULL. After a longjmp(), put back the value that it had at
 *	the setjmp().
 */
struct region_frames {
	struct region_frame *top;
};

/**
 * struct region_stack - a stack between two redzones
 * @frames: the local roots of the code that runs on it
 * @data: for the runtime's own use, such as its coroutine
 * @start: where it starts: its end address if it grows backward, otherwise @base
 * @base: the lowest address that it can ever have; ``ss_sp`` for makecontext()
 * @size: the size that it can grow to; ``ss_size`` for makecontext()
 * @growth: the way it grows
 * @id: the source's name for its memory; for the device, the region's id
 *
 * The library allocates this struct. Only @frames and @data may be changed.
 */
struct region_stack {
	struct region_frames frames;
	void *data;
	void *start;
	void *base;
	size_t size;
	enum region_growth growth;
	uint64_t id;
};

/**
 * struct region_storage_status - a storage's counters
 * @allocated: bytes under the storage's control, apart from stacks
 * @consumed: bytes in objects that no collection has yet found dead; never above
 *	@allocated
 * @chunk_size: bytes that the storage asks its source for when it needs more
 * @budget: bytes that may be allocated between two collections
 * @stacks: how many stacks there are
 * @collections: how many collections there have been
 * @disabled: how many calls of region_storage_enable() it takes to allow one
 * @intensity: see region_storage_intensity()
 * @reserved: zero
 */
struct region_storage_status {
	size_t allocated;
	size_t consumed;
	size_t chunk_size;
	size_t budget;
	size_t stacks;
	size_t collections;
	unsigned int disabled;
	int intensity;
	size_t reserved[8];
};

/**
 * enum region_event_type - what a storage tells its subscribers
 * @REGION_EVENT_COLLECT_START: a collection is about to start, unless a handler
 *	disables collection
 * @REGION_EVENT_COLLECT_END: it has ended, or a handler has prevented it
 * @REGION_EVENT_OUT_OF_MEMORY: only the reserve is left, and is now open to all
 *
 * More may be added; a handler ignores those that it does not know.
 */
enum region_event_type {
	REGION_EVENT_COLLECT_START = 1,
	REGION_EVENT_COLLECT_END = 2,
	REGION_EVENT_OUT_OF_MEMORY = 3,
};

/**
 * struct region_cause - one reason why memory ran out
 * @error: a negative errno
 * @message: what failed, in words
 * @next: the next reason, or NULL
 */
struct region_cause {
	int error;
	const char *message;
	const struct region_cause *next;
};

/**
 * struct region_event - an event, valid while its handlers run
 * @type: what happened
 * @size: out of memory: the bytes that were needed
 * @causes: out of memory: why they were not to be had, or NULL. The library's
 *	implementations give the source's refusal, then the reason why collecting did
 *	not help: -ENOMEM if it freed too little, or the error of
 *	region_storage_collect().
 * @reserved: zero
 */
struct region_event {
	enum region_event_type type;
	size_t size;
	const struct region_cause *causes;
	void *reserved[5];
};

/**
 * typedef region_handler_t - a subscriber to events
 * @storage: the storage
 * @event: the event
 * @data: as given to region_storage_subscribe()
 *
 * A handler may allocate and change roots. It returns or ends the process, but
 * does not jump out.
 */
typedef void (*region_handler_t)(struct region_storage *storage, const struct region_event *event,
				 void *data);

/**
 * struct region_storage_ops - an implementation of storage
 * @size: sizeof(struct region_storage_ops), so that the struct can grow
 * @alloc: set ``*block`` to so many zeroed bytes, a multiple of
 *	%REGION_OBJECT_ALIGN and so aligned, and perhaps open a new window. An error
 *	ends the process, so raise %REGION_EVENT_OUT_OF_MEMORY first.
 * @stack_get: get the memory for a stack, rounding the lengths up as needed.
 *	-EINVAL and -EOPNOTSUPP reach the caller; other errors are as for @alloc.
 * @stack_put: take it back
 * @status: fill in allocated, consumed, chunk_size and budget
 * @chunk_size: as region_storage_chunk_size()
 * @collect: collect, finding the roots with region_storage_visit_roots(); optional.
 *	To start a collection, call region_storage_collect() and not this.
 * @intensity: take note of a new intensity; optional
 * @trim: as region_storage_trim(); optional
 * @destroy: free the storage and all its objects; optional
 *
 * The library writes headers, and keeps the roots, the stacks, the subscribers, the
 * intensity and the count of region_storage_disable().
 */
struct region_storage_ops {
	size_t size;
	int (*alloc)(struct region_storage *storage, size_t bytes, void **block);
	int (*stack_get)(struct region_storage *storage, const struct region_chunk_request *request,
			 struct region_chunk *chunk);
	void (*stack_put)(struct region_storage *storage, const struct region_chunk *chunk);
	void (*status)(struct region_storage *storage, struct region_storage_status *status);
	ssize_t (*chunk_size)(struct region_storage *storage, size_t size);
	void (*collect)(struct region_storage *storage);
	void (*intensity)(struct region_storage *storage, int intensity);
	void (*trim)(struct region_storage *storage);
	void (*destroy)(struct region_storage *storage);
};

/**
 * struct region_storage - a storage of any implementation
 * @end: the end of the window
 * @left: its length: the bytes from @end - @left to @end are zero, and are there for
 *	region_storage_take()
 * @frames: the local roots of code that does not run on one of the storage's stacks
 * @ops: set by region_storage_init()
 * @state: the library's
 * @reserved: zero
 *
 * A signal handler may take from the window at any instant. Therefore @left changes
 * only by region_storage_take() or by an atomic operation, and @end only while
 * @left is 0, unless all signals are blocked. Only the implementation does more
 * than take.
 */
struct region_storage {
	char *end;
	size_t left;
	struct region_frames frames;
	const struct region_storage_ops *ops;
	struct region_storage_state *state;
	void *reserved[3];
};

/**
 * struct region_storage_config - settings for a new storage; 0 means the default
 * @chunk_size: see region_storage_chunk_size(); the default is 1 MiB
 * @reserve: bytes set aside for when memory runs out, rounded up as a chunk size
 *	is; the default is 256 KiB
 * @reserved: zero
 */
struct region_storage_config {
	size_t chunk_size;
	size_t reserve;
	size_t reserved[6];
};

/**
 * region_storage_create() - make a storage with a precise, copying collector
 * @source: where its chunks and stacks come from
 * @config: its settings, or NULL for the defaults
 * @storage: receives the storage, which the caller owns
 *
 * It starts with collection enabled, an intensity of 0 and an open window.
 *
 * Return: 0; -EINVAL for a bad @source or @config; -ENOMEM; or the source's error
 * if it cannot give the reserve and a first chunk.
 */
int region_storage_create(struct region_source *source, const struct region_storage_config *config,
			  struct region_storage **storage);

/**
 * region_storage_create_uncollected() - make a storage that never collects
 * @source: where its chunks and stacks come from
 * @config: its settings, or NULL for the defaults
 * @storage: receives the storage, which the caller owns
 *
 * Objects never move, need no roots, and last until region_storage_destroy().
 *
 * Return: as region_storage_create().
 */
int region_storage_create_uncollected(struct region_source *source,
				      const struct region_storage_config *config,
				      struct region_storage **storage);

/**
 * region_storage_init() - set up a storage of your own implementation
 * @storage: the struct, usually embedded in a larger one; its window starts empty
 * @ops: the implementation, which must outlive @storage
 *
 * Return: 0; -EINVAL if @ops lacks its size or an operation that is needed; -ENOMEM.
 */
int region_storage_init(struct region_storage *storage, const struct region_storage_ops *ops);

/**
 * region_storage_destroy() - free a storage with all its objects and stacks
 * @storage: the storage, or NULL
 *
 * On a storage that only the parent process can use, this does nothing.
 */
void region_storage_destroy(struct region_storage *storage);

/**
 * region_storage_take() - take bytes from the window
 * @storage: the storage
 * @bytes: a multiple of %REGION_OBJECT_ALIGN, for a header and an object
 *
 * This is what a compiler would emit inline. It is safe in a signal handler that
 * interrupts the storage's thread. The caller writes the header.
 *
 * Return: the zeroed bytes, or NULL if the window is too short.
 */
static inline void *region_storage_take(struct region_storage *storage, size_t bytes)
{
	size_t left = __atomic_load_n(&storage->left, __ATOMIC_RELAXED);
	unsigned char done;

	do {
		if (__builtin_expect(left < bytes, 0))
			return NULL;
#if defined(__x86_64__) || defined(__i386__)
		/* No signal can split an instruction, so the lock prefix is not needed. */
		__asm__ volatile("cmpxchg %3, %1"
				 : "=@ccz"(done), "+m"(storage->left), "+a"(left)
				 : "r"(left - bytes));
#else
		done = __atomic_compare_exchange_n(&storage->left, &left, left - bytes, 1,
						   __ATOMIC_RELAXED, __ATOMIC_RELAXED);
#endif
	} while (__builtin_expect(!done, 0));
	/* Fetch ahead, so that clearing the next window does not wait for memory. */
	__builtin_prefetch((void *)((uintptr_t)storage->end - left + 4096), 1);
	return storage->end - left;
}

/**
 * region_storage_alloc() - get bytes when the window is too short
 * @storage: the storage
 * @bytes: as for region_storage_take()
 *
 * Like every allocation, it may collect, which moves objects and updates only the
 * pointers in roots and in objects. When memory runs out it raises
 * %REGION_EVENT_OUT_OF_MEMORY. If the bytes cannot be had even then, it prints the
 * reason on standard error and calls abort().
 *
 * Return: the zeroed bytes; never NULL.
 */
void *region_storage_alloc(struct region_storage *storage, size_t bytes);

/**
 * region_storage_bytes() - the bytes that a record or an untagged object takes
 * @size: its size, without the header
 *
 * Return: the size with header and padding; if that overflows, more than exists.
 */
static inline size_t region_storage_bytes(size_t size)
{
	const size_t mask = REGION_OBJECT_ALIGN - 1;

	return ((size > SIZE_MAX / 2 ? SIZE_MAX / 2 : size) + sizeof(uint64_t) + mask) & ~mask;
}

/**
 * region_storage_try_new() - allocate a record from the window alone
 * @storage: the storage
 * @tag: the record's tag
 *
 * This is the allocation for a signal handler. If it succeeds, no collection is
 * under way and none starts before the handler returns, so the handler may use roots
 * and objects. If it fails, the handler must not touch them.
 *
 * Return: the zeroed record, or NULL.
 */
static inline void *region_storage_try_new(struct region_storage *storage,
					   const struct region_tag *tag)
{
	uint64_t *block = (uint64_t *)region_storage_take(storage, region_storage_bytes(tag->size));

	if (!block)
		return NULL;
	block[0] = (uintptr_t)tag | REGION_HEADER_RECORD;
	return block + 1;
}

/**
 * region_storage_new() - allocate a record
 * @storage: the storage
 * @tag: the record's tag
 *
 * Return: the zeroed record; never NULL. See region_storage_alloc().
 */
static inline void *region_storage_new(struct region_storage *storage, const struct region_tag *tag)
{
	size_t bytes = region_storage_bytes(tag->size);
	uint64_t *block = (uint64_t *)region_storage_take(storage, bytes);

	if (__builtin_expect(!block, 0))
		block = (uint64_t *)region_storage_alloc(storage, bytes);
	block[0] = (uintptr_t)tag | REGION_HEADER_RECORD;
	return block + 1;
}

/**
 * region_storage_new_array() - allocate an array
 * @storage: the storage
 * @tag: the tag of its elements
 * @count: their number, which may be 0
 *
 * Return: the zeroed array; never NULL. See region_storage_alloc().
 */
void *region_storage_new_array(struct region_storage *storage, const struct region_tag *tag,
			       size_t count);

/**
 * region_storage_new_untagged() - allocate bytes that the collector does not look into
 * @storage: the storage
 * @size: their number, which may be 0
 *
 * Return: the zeroed object; never NULL. See region_storage_alloc().
 */
void *region_storage_new_untagged(struct region_storage *storage, size_t size);

/**
 * region_tag_check() - check a tag, which allocation takes on trust
 * @tag: the tag
 *
 * Return: 0, or -EINVAL if an offset is out of order, misaligned or outside the
 * record, or if the size would misalign the pointers of an array.
 */
int region_tag_check(const struct region_tag *tag);

/**
 * region_object_tag() - read an object's tag
 * @object: the object
 *
 * Return: the tag of a record or of an array's elements; NULL if it is untagged.
 */
const struct region_tag *region_object_tag(const void *object);

/**
 * region_object_count() - read an object's length
 * @object: the object
 *
 * Return: the elements of an array, the bytes of an untagged object, or 1 for a record.
 */
size_t region_object_count(const void *object);

/**
 * region_storage_add_roots() - register pointers that keep objects alive
 * @storage: the storage
 * @slots: an array of pointers, anywhere but inside an object of @storage
 * @count: its length
 *
 * The collector updates them. Roots may overlap each other.
 *
 * Return: 0; -EINVAL if @slots is NULL or misaligned; -ENOMEM.
 */
int region_storage_add_roots(struct region_storage *storage, void *slots, size_t count);

/**
 * region_storage_remove_roots() - undo the latest region_storage_add_roots() of an array
 * @storage: the storage
 * @slots: the array
 *
 * Return: 0, or -ENOENT if it is not registered.
 */
int region_storage_remove_roots(struct region_storage *storage, void *slots);

/**
 * region_frame_push() - make local variables roots
 * @frames: those of the &struct region_stack that the caller runs on, or else those
 *	of the &struct region_storage
 * @frame: a local variable, for the library's use until region_frame_pop()
 * @slots: an array of pointers, already initialised
 * @count: its length
 *
 * The frames of a suspended coroutine stay roots, and switching needs no call.
 */
static inline void region_frame_push(struct region_frames *frames, struct region_frame *frame,
				     void *slots, size_t count)
{
	frame->caller = frames->top;
	frame->slots = slots;
	frame->count = count;
	frames->top = frame;
}

/**
 * region_frame_pop() - drop a frame, and any that were pushed after it
 * @frames: as given to region_frame_push()
 * @frame: the frame
 */
static inline void region_frame_pop(struct region_frames *frames, struct region_frame *frame)
{
	frames->top = frame->caller;
}

/**
 * region_storage_visit_roots() - call a function for each root
 * @storage: the storage
 * @visit: gets the address of each registered pointer and of each in a frame; one
 *	that was registered twice comes twice
 * @data: its second argument
 *
 * Return: 0 or -EBADF.
 */
int region_storage_visit_roots(struct region_storage *storage,
			       void (*visit)(void **slot, void *data), void *data);

/**
 * region_storage_collect() - collect now
 * @storage: the storage
 *
 * Return: 0; -EBUSY, having done nothing, if collection is disabled or under way;
 * -EOPNOTSUPP if the storage never collects.
 */
int region_storage_collect(struct region_storage *storage);

/**
 * region_storage_trim() - give back the empty chunks that a storage keeps
 * @storage: the storage
 *
 * Return: 0 or -EBADF.
 */
int region_storage_trim(struct region_storage *storage);

/**
 * region_storage_collector() - collect and trim, for region_heap_set_collector()
 * @storage: a &struct region_storage
 *
 * Allocating from that heap may then move objects, and counts as using the storage.
 */
void region_storage_collector(void *storage);

/**
 * region_storage_disable() - forbid collection
 * @storage: the storage
 *
 * No object moves or dies until each call has been matched by one of
 * region_storage_enable(). Use it while any coroutine holds pointers outside roots.
 *
 * Return: 0, or -EOVERFLOW if the count is at UINT_MAX.
 */
int region_storage_disable(struct region_storage *storage);

/**
 * region_storage_enable() - undo one region_storage_disable()
 * @storage: the storage
 *
 * Return: 0, or -EINVAL if collection is not disabled.
 */
int region_storage_enable(struct region_storage *storage);

/**
 * region_storage_intensity() - change or read how seldom a storage collects
 * @storage: the storage
 * @offset: what to add to the intensity; 0 only asks
 * @intensity: receives the new intensity, or NULL
 *
 * The budget between two collections is the chunk size times 2 to the power of the
 * intensity, so 1 halves their frequency and -1 doubles it. At
 * -%REGION_INTENSITY_MAX every allocation collects, which finds forgotten roots. A
 * storage also collects when its source is running out.
 *
 * Return: 0, or -ERANGE if the result would be beyond %REGION_INTENSITY_MAX.
 */
int region_storage_intensity(struct region_storage *storage, int offset, int *intensity);

/**
 * region_storage_chunk_size() - set or read the size of new chunks
 * @storage: the storage
 * @size: the size, which is rounded up to the source's granule and to at least
 *	64 KiB, or 0 only to ask
 *
 * The budget follows it. When the source cannot give that much, the storage takes less.
 *
 * Return: the size now in force, or -EINVAL if @size is beyond any address space.
 */
ssize_t region_storage_chunk_size(struct region_storage *storage, size_t size);

/**
 * region_storage_get_status() - read a storage's counters
 * @storage: the storage
 * @status: receives them
 *
 * Return: 0 or -EBADF.
 */
int region_storage_get_status(struct region_storage *storage, struct region_storage_status *status);

/**
 * region_storage_subscribe() - have a function called for every event
 * @storage: the storage
 * @handler: the function; handlers run in no particular order
 * @data: its last argument
 *
 * Return: 0; -EINVAL if @handler is NULL; -ENOMEM.
 */
int region_storage_subscribe(struct region_storage *storage, region_handler_t handler, void *data);

/**
 * region_storage_unsubscribe() - undo one region_storage_subscribe()
 * @storage: the storage
 * @handler: the function, which may be running
 * @data: as it was given
 *
 * Return: 0, or -ENOENT if there is no such subscription.
 */
int region_storage_unsubscribe(struct region_storage *storage, region_handler_t handler,
			       void *data);

/**
 * region_storage_raise() - call the handlers, as an implementation does
 * @storage: the storage
 * @event: what they get
 *
 * Return: 0 or -EBADF.
 */
int region_storage_raise(struct region_storage *storage, const struct region_event *event);

/**
 * region_stack_new() - allocate a stack
 * @storage: the storage
 * @growth: the way it grows; a coroutine needs %REGION_GROWTH_BACKWARD
 * @size: the bytes that it has from the start
 * @max_size: the bytes that it may grow to; 0 means @size if it does not grow, and
 *	otherwise 1 MiB or @size, whichever is more
 * @stack: receives the stack, which lasts until region_stack_release()
 *
 * It is zero, never moves, and grows when it is touched, with no signal handler.
 * Touching a redzone raises a signal, and so does growth for which there is no room.
 * Lack of memory is not an error here: see region_storage_alloc().
 *
 * Return: 0; -EINVAL if @size is 0, if @max_size contradicts @size or @growth, or if
 * either is beyond any address space; -EOPNOTSUPP if the source cannot make stacks.
 */
int region_stack_new(struct region_storage *storage, enum region_growth growth, size_t size,
		     size_t max_size, struct region_stack **stack);

/**
 * region_stack_release() - free a stack
 * @storage: the storage
 * @stack: a stack that nothing runs on, or NULL; its frames cease to be roots
 *
 * Return: 0, or -EINVAL if it belongs to another storage.
 */
int region_stack_release(struct region_storage *storage, struct region_stack *stack);

/**
 * region_stack_next() - step through a storage's stacks, the newest first
 * @storage: the storage
 * @stack: NULL to start, and then the last result, which must not be released yet
 *
 * Return: the next stack, or NULL after the last.
 */
struct region_stack *region_stack_next(struct region_storage *storage, struct region_stack *stack);

#ifdef __cplusplus
}
#endif

#endif /* REGION_STORAGE_H */
