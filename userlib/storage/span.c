// SPDX-License-Identifier: MIT
/* Finding the span that holds an address. */
#include <errno.h>
#include <search.h>
#include <stdlib.h>

#include "span.h"

/* Contains no address, and so spares the fast path a test for NULL. Never written. */
static struct span no_span;

/* Spans that overlap are equal, so one search serves both look-up and refusal. */
static int span_compare(const void *left, const void *right)
{
	const struct span *a = left, *b = right;

	if ((uintptr_t)a->chunk.base < (uintptr_t)b->chunk.base)
		return span_contains(a, b->chunk.base) ? 0 : -1;
	return span_contains(b, a->chunk.base) ? 0 : 1;
}

void region_span_index_init(struct span_index *index)
{
	index->tree = NULL;
	for (size_t i = 0; i < SPAN_HINTS; i++) {
		index->hints[i][0] = &no_span;
		index->hints[i][1] = &no_span;
	}
}

/* Any one span, or NULL if there is none. */
struct span *region_span_index_any(const struct span_index *index)
{
	return index->tree ? *(struct span **)index->tree : NULL;
}

/* The caller frees the result with free(). */
struct span *region_span_new(enum span_kind kind, const struct region_chunk *chunk)
{
	size_t marked = kind == SPAN_LARGE ? 0 : chunk->length;
	struct span *span = calloc(1, sizeof(*span) + marked / TLSF_MIN_BLOCK + 1);

	if (span) {
		span->chunk = *chunk;
		span->marked = marked;
		span->kind = kind;
	}
	return span;
}

int region_span_insert(struct span_index *index, struct span *span)
{
	struct span **node = tsearch(span, &index->tree, span_compare);

	if (!node)
		return -ENOMEM;
	return *node == span ? 0 : -EEXIST;
}

void region_span_remove(struct span_index *index, struct span *span)
{
	size_t first = (uintptr_t)span->chunk.base >> SPAN_HINT_SHIFT;
	size_t count = min_size((span->chunk.length >> SPAN_HINT_SHIFT) + 2, SPAN_HINTS);

	tdelete(span, &index->tree, span_compare);
	for (size_t i = first; i < first + count; i++)
		for (size_t way = 0; way < 2; way++)
			if (index->hints[i % SPAN_HINTS][way] == span)
				index->hints[i % SPAN_HINTS][way] = &no_span;
}

/* The slow half of span_find(). */
struct span *region_span_search(struct span_index *index, const void *ptr)
{
	struct span key = { .chunk = { .base = (void *)ptr, .length = 1 } };
	struct span **node = tfind(&key, &index->tree, span_compare);
	struct span **hints = span_hints(index, ptr);

	if (!node)
		return NULL;
	hints[1] = hints[0];
	hints[0] = *node;
	return *node;
}
