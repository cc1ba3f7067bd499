// SPDX-License-Identifier: MIT
/*
 * The collector. It copies live objects breadth first into empty chunks (Cheney,
 * 1970), so it never recurses, and its time depends on the live objects alone.
 *
 * An object that is not copied is *kept*: it is forwarded to itself, and its real
 * header waits in a table. Large objects are always kept. Small ones are kept when
 * no chunk is left to copy into, and then slid together where they are. A collection
 * therefore needs nothing from the source, and live objects can fill all of it.
 */
#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "object.h"
#include "space.h"

#define LARGE_WORDS		(REGION_OBJECT_LARGE / sizeof(word_t))
#define SHORT_RECORD_WORDS	16	/* up to here, a loop beats a call of memcpy() */
#define PREFETCH_BYTES		1024

struct entry {
	word_t *object;
	union {
		void **slot;		/* of a root */
		uint64_t header;	/* of a kept object */
	};
};

struct table {
	struct entry *entries;
	size_t count;
	size_t room;
};

/* The free part of the chunk that is being copied into. */
struct cursor {
	word_t *next;
	word_t *limit;
};

struct collection {
	struct space *space;
	struct space_chunk *first;	/* the chunks copied into, in order */
	struct space_chunk *last;
	struct cursor to;		/* in the last */
	bool full;			/* there are no more chunks to be had */
	/* Roots are read once and written last, so it does no harm if one comes twice. */
	struct table roots;
	struct table kept;
};

/* With objects half moved there is no way back, and no handler could run. */
static void *array_resize(void *array, size_t count, size_t size)
{
	array = reallocarray(array, count, size);
	if (!array)
		region_storage_die(count * size, -ENOMEM);
	return array;
}

static void table_add(struct table *table, struct entry entry)
{
	if (table->count == table->room) {
		table->room = max_size(2 * table->room, 64);
		table->entries = array_resize(table->entries, table->room, sizeof(entry));
	}
	table->entries[table->count++] = entry;
}

static bool is_object(const void *pointer)
{
	return pointer && !padding_for(pointer, REGION_OBJECT_ALIGN);
}

static size_t total_words(const word_t *object, uint64_t header)
{
	return header_words(header) + object_words(object, header);
}

static word_t *forward(word_t *object, word_t *to)
{
	object[-1] = (uintptr_t)to | HEADER_FORWARDED;
	return to;
}

static void copy_space_sync(struct collection *gc)
{
	if (gc->last)
		gc->last->top = (char *)gc->to.next;
}

static bool copy_space_extend(struct collection *gc)
{
	struct space_chunk *chunk;

	gc->full = gc->full || region_space_take(gc->space, 0, &chunk);
	if (gc->full)
		return false;
	copy_space_sync(gc);
	*(gc->last ? &gc->last->next : &gc->first) = chunk;
	gc->last = chunk;
	gc->to.next = chunk->memory.base;
	gc->to.limit = (word_t *)chunk_end(chunk);
	return true;
}

static size_t cursor_words(const struct cursor *to)
{
	return ((uintptr_t)to->limit - (uintptr_t)to->next) / sizeof(word_t);
}

/* Returns where @object is from now on, having copied or kept it if this is its first visit. */
static noinline word_t *evacuate(struct collection *gc, word_t *object)
{
	uint64_t header = object[-1];
	size_t words;
	word_t *copy;

	if (header_kind(header) == HEADER_FORWARDED)
		return header_address(header);
	words = total_words(object, header);
	if (words > LARGE_WORDS || (words > cursor_words(&gc->to) && !copy_space_extend(gc))) {
		table_add(&gc->kept, (struct entry){ .object = object, .header = header });
		return forward(object, object);
	}
	copy = memcpy(gc->to.next, object - header_words(header), words * sizeof(word_t));
	gc->to.next += words;
	return forward(object, copy + header_words(header));
}

/* The same, but quick for short records. @to stands in for gc->to, so as to be in registers. */
static inline always_inline
word_t *evacuate_quickly(struct collection *gc, struct cursor *to, word_t *object)
{
	uint64_t header = object[-1];
	word_t *copy = to->next;

	if (header_kind(header) == HEADER_FORWARDED)
		return header_address(header);
	if (likely(header_kind(header) == REGION_HEADER_RECORD)) {
		size_t words = object_words(object, header);

		if (likely(words - 1 < SHORT_RECORD_WORDS && words < cursor_words(to))) {
			__builtin_prefetch((void *)((uintptr_t)copy + PREFETCH_BYTES), 1);
			__builtin_prefetch((void *)((uintptr_t)object + PREFETCH_BYTES), 1);
			to->next = copy + 1 + words;
			memcpy(copy, object - 1, 2 * sizeof(word_t));
			for (size_t i = words - 1; i; i--)
				copy[1 + i] = object[i];
			return forward(object, copy + 1);
		}
	}
	gc->to = *to;
	object = evacuate(gc, object);
	*to = gc->to;
	return object;
}

/* Returns where a live object will be after the slide. */
static word_t *relocate(word_t *object)
{
	return header_kind(object[-1]) == HEADER_FORWARDED ? header_address(object[-1]) : object;
}

enum pass { EVACUATE, RELOCATE };

/* Update each pointer in one record or element. */
static inline always_inline
void scan_fields(struct collection *gc, struct cursor *to, char *element,
		 const struct region_tag *tag, enum pass pass)
{
	const size_t *offset = tag->offsets;

	for (size_t left = tag->nr_pointers; left; left--) {
		void **field = (void **)(element + *offset++);

		if (is_object(*field))
			*field = pass == EVACUATE ? evacuate_quickly(gc, to, *field) : relocate(*field);
	}
}

static inline always_inline
void scan_object(struct collection *gc, struct cursor *to, word_t *object, uint64_t header,
		 enum pass pass)
{
	const struct region_tag *tag = header_address(header);

	if (likely(header_kind(header) == REGION_HEADER_RECORD))
		scan_fields(gc, to, (char *)object, tag, pass);
	else if (header_kind(header) == REGION_HEADER_ARRAY && tag->nr_pointers)
		for (size_t i = 0; i < object_count(object, header); i++)
			scan_fields(gc, to, (char *)object + i * tag->size, tag, pass);
}

/* Scan the copies in @chunk from @start, which may add more. Returns where they end. */
static inline always_inline
word_t *scan_chunk(struct collection *gc, struct space_chunk *chunk, word_t *start, enum pass pass)
{
	struct cursor to = gc->to;
	word_t *end;

	while (start != (end = chunk == gc->last ? to.next : (word_t *)chunk->top)) {
		do {
			word_t *object = start + 1;
			uint64_t header = *start;

			if (unlikely(header_kind(header) == REGION_HEADER_ARRAY))
				header = *object++;
			start = object + object_words(object, header);
			scan_object(gc, &to, object, header, pass);
		} while (start != end);
	}
	gc->to = to;
	return start;
}

static void root_note(void **slot, void *data)
{
	struct collection *gc = data;

	if (is_object(*slot))
		table_add(&gc->roots, (struct entry){ evacuate(gc, *slot), { .slot = slot } });
}

/* Evacuate all that the roots lead to. The copies and the kept objects are the queue. */
static noinline void trace(struct collection *gc)
{
	struct space_chunk *chunk = NULL;
	word_t *scanned = NULL;
	size_t kept = 0;

	region_storage_visit_roots(&gc->space->storage, root_note, gc);
	for (;;) {
		if (chunk)
			scanned = scan_chunk(gc, chunk, scanned, EVACUATE);
		if (chunk != gc->last) {
			chunk = chunk ? chunk->next : gc->first;
			scanned = chunk->memory.base;
		} else if (kept < gc->kept.count) {
			struct entry entry = gc->kept.entries[kept++];

			scan_object(gc, &gc->to, entry.object, entry.header, EVACUATE);
		} else {
			break;
		}
	}
	copy_space_sync(gc);
}

static int address_order(const void *a, const void *b)
{
	return ((uintptr_t)a > (uintptr_t)b) - ((uintptr_t)a < (uintptr_t)b);
}

static int entry_order(const void *a, const void *b)
{
	return address_order(((const struct entry *)a)->object, ((const struct entry *)b)->object);
}

static int chunk_order(const void *a, const void *b)
{
	return address_order((*(struct space_chunk *const *)a)->memory.base,
			     (*(struct space_chunk *const *)b)->memory.base);
}

static struct space_chunk *chunks_sort(struct space_chunk *list)
{
	struct space_chunk **array;
	size_t count = 0;

	for (struct space_chunk *chunk = list; chunk; chunk = chunk->next)
		count++;
	array = array_resize(NULL, count, sizeof(struct space_chunk *));
	for (size_t i = 0; i < count; i++)
		array[i] = chunk_pop(&list);
	qsort(array, count, sizeof(struct space_chunk *), chunk_order);
	while (count)
		chunk_push(&list, array[--count]);
	free(array);
	return list;
}

/*
 * Forward the small kept objects to the start of the old chunks. Both are taken in
 * order of address, so no object moves up, and each fits its own chunk at worst.
 */
static void slide_plan(struct collection *gc, struct space_chunk *chunk)
{
	qsort(gc->kept.entries, gc->kept.count, sizeof(struct entry), entry_order);
	for (size_t i = 0; i < gc->kept.count; i++) {
		struct entry *entry = &gc->kept.entries[i];
		size_t bytes = total_words(entry->object, entry->header) * sizeof(word_t);

		if (bytes > REGION_OBJECT_LARGE)
			continue;
		if (bytes > (size_t)(chunk_end(chunk) - chunk->top))
			chunk = chunk->next;
		forward(entry->object, (word_t *)chunk->top + header_words(entry->header));
		chunk->top += bytes;
	}
}

/* Make every pointer follow the plan. */
static void slide_update(struct collection *gc)
{
	for (size_t i = 0; i < gc->roots.count; i++)
		gc->roots.entries[i].object = relocate(gc->roots.entries[i].object);
	for (struct space_chunk *chunk = gc->first; chunk; chunk = chunk->next)
		scan_chunk(gc, chunk, chunk->memory.base, RELOCATE);
	for (size_t i = 0; i < gc->kept.count; i++)
		scan_object(gc, &gc->to, gc->kept.entries[i].object, gc->kept.entries[i].header,
			    RELOCATE);
}

/* Give the kept objects their headers back, and move those that the slide is for. */
static void kept_restore(struct collection *gc)
{
	for (size_t i = 0; i < gc->kept.count; i++) {
		word_t *object = gc->kept.entries[i].object;
		uint64_t header = gc->kept.entries[i].header;
		word_t *to = relocate(object);

		object[-1] = header;
		if (to != object)
			memmove(to - header_words(header), object - header_words(header),
				total_words(object, header) * sizeof(word_t));
	}
}

/* Release the large objects that were not reached. Returns the bytes in the others. */
static size_t large_sweep(struct space *space)
{
	struct space_chunk **link = &space->large;
	size_t bytes = 0;

	while (*link) {
		word_t *start = (*link)->memory.base;

		if (header_kind(start[header_words(*start) - 1]) == HEADER_FORWARDED) {
			bytes += (*link)->top - (char *)start;
			link = &(*link)->next;
		} else {
			region_space_release(space, chunk_pop(link));
		}
	}
	return bytes;
}

/* Put each chunk of @list among the used or the empty. The last used one comes first. */
static void chunks_classify(struct space *space, struct space_chunk *list)
{
	while (list) {
		struct space_chunk *chunk = chunk_pop(&list);
		size_t bytes = chunk->top - (char *)chunk->memory.base;

		space->survived_small += bytes;
		if (bytes)
			chunk_push(&space->used, chunk);
		else
			region_space_recycle(space, chunk);
	}
}

/* The window must be closed. */
void region_space_collect(struct space *space)
{
	struct collection gc = { .space = space };
	struct space_chunk *old = space->used;
	size_t large;

	for (struct space_chunk *chunk = old; chunk; chunk = chunk->next)
		chunk->top = chunk->memory.base;
	trace(&gc);
	large = large_sweep(space);
	if (gc.full) {
		old = chunks_sort(old);
		slide_plan(&gc, old);
		slide_update(&gc);
	}
	kept_restore(&gc);
	for (size_t i = 0; i < gc.roots.count; i++)
		*gc.roots.entries[i].slot = gc.roots.entries[i].object;
	free(gc.roots.entries);
	free(gc.kept.entries);

	space->used = NULL;
	space->survived_small = 0;
	chunks_classify(space, gc.first);
	chunks_classify(space, old);
	space->survived = space->survived_small + large;
}
