// SPDX-License-Identifier: MIT
/*
 * Getting chunks from a source, and keeping empty ones.
 *
 * What one heap keeps must not make another heap or a storage fail. So all the
 * stocks of the process are on one list, and whoever is refused by a source
 * clears those that draw on the same memory, waits for the chunks that other
 * threads are giving back, and asks again.
 */
#include <errno.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>
#include <sys/queue.h>

#include "stock.h"

/* Other threads can give chunks back without end, and none of them need be enough. */
#define REQUEST_TRIES	16

/* Not part of the stock, which a child of fork() may find zeroed, and so empty. */
struct stock_link {
	LIST_ENTRY(stock_link) entry;
	struct stock *stock;
};

/* A chunk that no stock has, and its source not yet. This is on the stack of @thread. */
struct transit {
	LIST_ENTRY(transit) entry;
	struct region_source *source;
	pthread_t thread;
	uint64_t number;
};

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static LIST_HEAD(, stock_link) stocks;
static LIST_HEAD(, transit) transits;
static uint64_t transits_begun;
static pthread_cond_t transit_ended = PTHREAD_COND_INITIALIZER;
static atomic_uint generation;	/* counts the chunks that have reached their sources */

static void stocks_lock(void)
{
	pthread_mutex_lock(&lock);
}

static void stocks_unlock(void)
{
	pthread_mutex_unlock(&lock);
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

static void chunk_put(struct region_source *source, struct region_chunk chunk)
{
	source->ops->put(source, &chunk);
	generation++;
}

/* The source may be the caller's own, and built on a heap, so this drops the lock. */
static void chunk_return(struct region_source *source, struct region_chunk chunk)
{
	struct transit transit = {
		.source = source, .thread = pthread_self(), .number = transits_begun++,
	};
	int state;

	pthread_setcancelstate(PTHREAD_CANCEL_DISABLE, &state);
	LIST_INSERT_HEAD(&transits, &transit, entry);
	stocks_unlock();
	chunk_put(source, chunk);
	stocks_lock();
	LIST_REMOVE(&transit, entry);
	pthread_cond_broadcast(&transit_ended);
	pthread_setcancelstate(state, NULL);
}

static bool should_wait(struct region_source *source, uint64_t begun)
{
	bool found = false;

	for (struct transit *t = LIST_FIRST(&transits); t; t = LIST_NEXT(t, entry)) {
		/* From inside a put, we might wait for ourselves, or for one who waits for us. */
		if (pthread_equal(t->thread, pthread_self()))
			return false;
		if (t->number < begun)
			found |= source ? region_sources_compete(t->source, source) :
					  region_source_is_device(t->source);
	}
	return found;
}

/*
 * Wait for the chunks that are now on their way to the memory of @source, or to any
 * device if it is NULL. Later ones do not count, so this ends. Drops the lock meanwhile.
 */
static void transits_wait(struct region_source *source)
{
	uint64_t begun = transits_begun;
	int state;

	pthread_setcancelstate(PTHREAD_CANCEL_DISABLE, &state);
	while (should_wait(source, begun))
		pthread_cond_wait(&transit_ended, &lock);
	pthread_setcancelstate(state, NULL);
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

static void stocks_reclaim(struct region_source *source)
{
	struct stock *stock;

	stocks_lock();
	while ((stock = stock_in_the_way(source))) {
		struct region_chunk chunk = stock_remove(stock, stock->count - 1);

		stock->returned = 0;
		/*
		 * Only the lock keeps another source from being destroyed. That one
		 * is a device's, which never calls back into the library.
		 */
		if (stock->source != source)
			chunk_put(stock->source, chunk);
		else
			chunk_return(source, chunk);
	}
	transits_wait(source);
	stocks_unlock();
}

/*
 * A child's mappings would hold the kept regions where nobody can reclaim them. The
 * caller's own sources are not called: its fork handlers may have locked them by now.
 */
static void fork_prepare(void)
{
	stocks_lock();
	transits_wait(NULL);
	for (struct stock_link *link = LIST_FIRST(&stocks); link; link = LIST_NEXT(link, entry)) {
		struct stock *stock = link->stock;

		while (stock->count && region_source_is_device(stock->source)) {
			stock->returned = 0;
			chunk_put(stock->source, stock_remove(stock, stock->count - 1));
		}
	}
}

/* The other threads are gone, so their transits will never end. */
static void fork_child(void)
{
	for (struct transit *t = LIST_FIRST(&transits); t; t = LIST_NEXT(t, entry))
		if (!pthread_equal(t->thread, pthread_self()))
			LIST_REMOVE(t, entry);
	pthread_cond_init(&transit_ended, NULL);
	stocks_unlock();
}

/*
 * A child may make a heap of its own, whatever the parent's threads were doing.
 * Handlers that were registered before these run with the lock held, so the priority
 * puts this ahead of the constructors of a program that is linked statically.
 */
static __attribute__((__constructor__(101))) void stocks_guard_fork(void)
{
	pthread_atfork(fork_prepare, stocks_unlock, fork_child);
}

/* The one way in which heaps and storages ask a source for memory. */
int region_chunk_request(struct region_source *source, const struct region_chunk_request *request,
			 struct region_chunk *chunk)
{
	for (int tries = 1;; tries++) {
		unsigned int seen = generation;
		int ret;

		memset(chunk, 0, sizeof(*chunk));
		ret = source->ops->get(source, request, chunk);
		if (!ret || ret == -EINVAL || ret == -EOPNOTSUPP || tries == REQUEST_TRIES)
			return ret;
		stocks_reclaim(source);
		/* Any thread's chunk counts, even one that arrived just after the refusal. */
		if (generation == seen)
			return ret;
	}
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
