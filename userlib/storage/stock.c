// SPDX-License-Identifier: MIT
/*
 * Getting chunks from a source, and keeping empty ones.
 *
 * What one heap keeps must not make another heap or a storage fail. So all the
 * stocks of the process are on one list, and whoever is refused by a source
 * clears those that draw on the same memory, and asks again.
 */
#include <errno.h>
#include <pthread.h>
#include <stdlib.h>
#include <string.h>
#include <sys/queue.h>

#include "stock.h"

/* Not part of the stock, which a child of fork() may find zeroed, and so empty. */
struct stock_link {
	LIST_ENTRY(stock_link) entry;
	struct stock *stock;
};

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static LIST_HEAD(, stock_link) stocks;

static void stocks_lock(void)
{
	pthread_mutex_lock(&lock);
}

static void stocks_unlock(void)
{
	pthread_mutex_unlock(&lock);
}

/* A child may make a heap of its own, whatever the parent's threads were doing. */
static __attribute__((__constructor__)) void stocks_guard_fork(void)
{
	pthread_atfork(stocks_lock, stocks_unlock, stocks_unlock);
}

/* @stock is zeroed. */
int region_stock_init(struct stock *stock, struct region_source *source)
{
	uint64_t area = region_source_area_size(source);

	stock->link = malloc(sizeof(*stock->link));
	if (!stock->link)
		return -ENOMEM;
	stock->link->stock = stock;
	stock->source = source;
	/* Other processes use an area too, and they cannot ask for anything back. */
	stock->limit = area && area / 8 < STOCK_LIMIT ? area / 8 : STOCK_LIMIT;
	stock->delay = STOCK_DELAY;

	stocks_lock();
	LIST_INSERT_HEAD(&stocks, stock->link, entry);
	stocks_unlock();
	return 0;
}

void region_stock_finish(struct stock *stock)
{
	if (!stock->source)
		return;
	region_stock_clear(stock);
	stocks_lock();
	LIST_REMOVE(stock->link, entry);
	stocks_unlock();
	free(stock->link);
}

static struct region_chunk stock_remove(struct stock *stock, size_t i)
{
	struct region_chunk chunk = stock->chunks[i];

	stock->bytes -= chunk.length;
	stock->count--;
	memmove(&stock->chunks[i], &stock->chunks[i + 1], (stock->count - i) * sizeof(chunk));
	return chunk;
}

/* The source may be the caller's own, and built on a heap, so this drops the lock. */
static void chunk_return(struct region_source *source, struct region_chunk chunk)
{
	stocks_unlock();
	source->ops->put(source, &chunk);
	stocks_lock();
}

/* Give back the oldest chunks until at most @bytes are left. Drops the lock meanwhile. */
static void stock_shrink(struct stock *stock, size_t bytes)
{
	while (stock->bytes > bytes)
		chunk_return(stock->source, stock_remove(stock, 0));
}

/* Give back everything, and be slow to keep more. Returns whether there was anything. */
bool region_stock_clear(struct stock *stock)
{
	bool any;

	if (!stock->source)
		return false;
	stocks_lock();
	any = stock->count;
	stock->returned = 0;
	stock->peak = stock->used;
	stock_shrink(stock, 0);
	stocks_unlock();
	return any;
}

void region_stock_set_limit(struct stock *stock, size_t limit)
{
	if (!stock->source)
		return;
	stocks_lock();
	stock->limit = limit;
	stock->delay = 0;
	stock_shrink(stock, limit);
	stocks_unlock();
}

/* A stock that has a chunk whose return might help @source, or NULL. */
static struct stock *stock_in_the_way(struct region_source *source)
{
	for (struct stock_link *link = LIST_FIRST(&stocks); link; link = LIST_NEXT(link, entry))
		if (link->stock->count && region_sources_compete(link->stock->source, source))
			return link->stock;
	return NULL;
}

static bool stocks_reclaim(struct region_source *source)
{
	struct stock *stock;
	bool any = false;

	stocks_lock();
	while ((stock = stock_in_the_way(source))) {
		struct region_chunk chunk = stock_remove(stock, stock->count - 1);

		stock->returned = 0;
		any = true;
		/*
		 * Only the lock keeps another source from being destroyed. That one
		 * is a device's, which never calls back into the library.
		 */
		if (stock->source != source)
			stock->source->ops->put(stock->source, &chunk);
		else
			chunk_return(source, chunk);
	}
	stocks_unlock();
	return any;
}

/* The one way in which heaps and storages ask a source for memory. */
int region_chunk_request(struct region_source *source, const struct region_chunk_request *request,
			 struct region_chunk *chunk)
{
	int ret;

	do {
		memset(chunk, 0, sizeof(*chunk));
		ret = source->ops->get(source, request, chunk);
	} while (ret && ret != -EINVAL && ret != -EOPNOTSUPP && stocks_reclaim(source));
	return ret;
}

/* Get a plain chunk of at least @length bytes. */
int region_chunk_get(struct region_source *source, size_t length, struct region_chunk *chunk)
{
	struct region_chunk_request request = {
		.length = round_up(length, source->granule),
		.present = round_up(length, source->granule),
	};

	return region_chunk_request(source, &request, chunk);
}

/* Take the shortest chunk that has @length bytes and at most a third more, if there is one. */
static bool stock_take(struct stock *stock, size_t length, struct region_chunk *chunk)
{
	uint64_t area = region_source_area_size(stock->source);
	size_t best = STOCK_CHUNKS, least_waste = length / 3 + 1;

	/* What is wasted cannot be reclaimed, so a heap that may fill its area wastes nothing. */
	if (area && stock->used > area / 4)
		least_waste = 1;
	for (size_t i = stock->count; i-- && least_waste;) {
		size_t have = stock->chunks[i].length;

		if (have >= length && have - length < least_waste) {
			least_waste = have - length;
			best = i;
		}
	}
	if (best == STOCK_CHUNKS)
		return false;
	*chunk = stock_remove(stock, best);
	return true;
}

/* Get a chunk of at least @length bytes: a kept one, or a new one, which is @zeroed. */
int region_stock_get(struct stock *stock, size_t length, struct region_chunk *chunk, bool *zeroed)
{
	size_t peak;
	int ret;

	if (!stock->source)
		return -ENOMEM;
	length = round_up(length, stock->source->granule);

	stocks_lock();
	*zeroed = !stock_take(stock, length, chunk);
	if (*zeroed) {
		/* Chunks of the wrong sizes may add only an eighth to the heap's peak. */
		peak = max_size(stock->peak, stock->used + length);
		stock_shrink(stock, peak - (stock->used + length) + peak / 8);
		stocks_unlock();
		ret = region_chunk_get(stock->source, length, chunk);
		if (ret)
			return ret;
		stocks_lock();
	}
	stock->used += chunk->length;
	stock->peak = max_size(stock->peak, stock->used);
	stocks_unlock();
	return 0;
}

/* Keep @chunk, in place of older ones if need be, or give it back. */
void region_stock_put(struct stock *stock, const struct region_chunk *chunk)
{
	bool lent = region_source_chunk_is_lent(stock->source, chunk);

	stocks_lock();
	stock->used -= chunk->length;
	while (stock->count == STOCK_CHUNKS)
		chunk_return(stock->source, stock_remove(stock, 0));
	if (lent || stock->returned < stock->delay || chunk->length > stock->limit) {
		stock->returned = min_size(stock->returned + chunk->length, STOCK_DELAY);
		chunk_return(stock->source, *chunk);
	} else {
		stock->chunks[stock->count++] = *chunk;
		stock->bytes += chunk->length;
		stock_shrink(stock, stock->limit);
	}
	stocks_unlock();
}

/* Add what is kept to @bytes and @chunks. */
void region_stock_count(struct stock *stock, size_t *bytes, size_t *chunks)
{
	if (!stock->source)
		return;
	stocks_lock();
	*bytes += stock->bytes;
	*chunks += stock->count;
	stocks_unlock();
}

bool region_stock_overlaps(struct stock *stock, const void *start, size_t length)
{
	bool found = false;

	if (!stock->source)
		return false;
	stocks_lock();
	for (size_t i = 0; i < stock->count; i++) {
		uintptr_t base = (uintptr_t)stock->chunks[i].base;

		found |= (uintptr_t)start - base < stock->chunks[i].length ||
			 base - (uintptr_t)start < length;
	}
	stocks_unlock();
	return found;
}
