/* SPDX-License-Identifier: MIT */
/*
 * A stock: the empty chunks that a heap keeps, because a new one costs system
 * calls and clearing. They are out of the heap's spans, so to its checks they
 * are as foreign as if the source had them back.
 */
#ifndef REGION_STORAGE_STOCK_H
#define REGION_STORAGE_STOCK_H

#include "internal.h"

#define STOCK_CHUNKS	256
#define STOCK_LIMIT	((size_t)128 << 20)
#define STOCK_DELAY	((size_t)16 << 20)

struct stock_link;

/* One lock in stock.c guards every stock. It is never held with a heap's. */
struct stock {
	struct region_source *source;	/* never changes; if NULL, the calls do nothing */
	struct stock_link *link;
	size_t limit;			/* on @bytes */
	size_t delay;			/* nothing is kept until @returned is this much */
	size_t returned;		/* to the source, since the stock was last cleared */
	size_t used;			/* bytes of chunks that the heap has in use */
	size_t peak;			/* of @used */
	size_t bytes;
	size_t count;
	struct region_chunk chunks[STOCK_CHUNKS];	/* the oldest first */
};

int region_stock_init(struct stock *stock, struct region_source *source);
void region_stock_finish(struct stock *stock);
int region_stock_get(struct stock *stock, size_t length, struct region_chunk *chunk, bool *zeroed);
void region_stock_put(struct stock *stock, const struct region_chunk *chunk);
bool region_stock_clear(struct stock *stock);
void region_stock_set_limit(struct stock *stock, size_t limit);
void region_stock_count(struct stock *stock, size_t *bytes, size_t *chunks);
bool region_stock_overlaps(struct stock *stock, const void *start, size_t length);

int region_chunk_request(struct region_source *source, const struct region_chunk_request *request,
			 struct region_chunk *chunk);
int region_chunk_get(struct region_source *source, size_t length, struct region_chunk *chunk);

#endif /* REGION_STORAGE_STOCK_H */
