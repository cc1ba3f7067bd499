// SPDX-License-Identifier: GPL-2.0-only
/*
 * Allocators of bare ranges. An operation frees a random live range and
 * allocates one of 1 to 63 pages, spread evenly over the orders. Every contender
 * gets the same sequence, drawn before the clock starts.
 */
#include <linux/genalloc.h>
#include <linux/gpu_buddy.h>
#include <linux/ktime.h>
#include <linux/prandom.h>
#include <linux/region.h>
#include <linux/sizes.h>
#include <linux/slab.h>

#include "bench.h"
#include "alloc/layout.h"

#define ORDERS		6
#define OPERATIONS	2000
#define WARM_UP_SAMPLES	5

union slot {
	struct region_span span;
	u32 id;
	struct list_head blocks;
	struct {
		unsigned long address;
		size_t size;
	};
};

union heap {
	struct region_layout layout;
	struct {
		struct region_area *area;
		struct region_client *client;
	};
	struct gpu_buddy buddy;
	struct gen_pool *pool;
};

struct allocator {
	const char *name;
	int (*init)(union heap *heap, u64 size);
	void (*destroy)(union heap *heap);
	int (*alloc)(union heap *heap, union slot *range, u64 pages);
	void (*free)(union heap *heap, union slot *range);
};

struct operation {
	union slot *range;
	u64 pages;
};

static int layout_init(union heap *heap, u64 size)
{
	return region_layout_init(&heap->layout, 0, size >> PAGE_SHIFT,
				  fls64(size - 1) - 4 - PAGE_SHIFT);
}

static void layout_destroy(union heap *heap)
{
	region_layout_destroy(&heap->layout);
}

static int layout_alloc(union heap *heap, union slot *range, u64 pages)
{
	const struct region_placement placement = {
		.length = pages,
		.window = { 0, heap->layout.units },
		.budget = U64_MAX,
	};

	return region_layout_place(&heap->layout, &placement, &range->span);
}

static void layout_free(union heap *heap, union slot *range)
{
	region_layout_remove(&heap->layout, &range->span);
}

static int api_init(union heap *heap, u64 size)
{
	heap->area = region_area_create(&(struct region_area_config){ .size = size });
	if (IS_ERR(heap->area))
		return PTR_ERR(heap->area);
	heap->client = region_client_create(heap->area);
	if (IS_ERR(heap->client))
		region_area_destroy(heap->area);
	return PTR_ERR_OR_ZERO(heap->client);
}

static void api_destroy(union heap *heap)
{
	region_client_close(heap->client);
	region_area_destroy(heap->area);
}

static int api_alloc(union heap *heap, union slot *range, u64 pages)
{
	const struct region_request request = { .length = pages << PAGE_SHIFT };
	struct region_info info;
	int err = region_alloc(heap->client, &request, &info);

	range->id = info.id;
	return err;
}

static void api_free(union heap *heap, union slot *range)
{
	region_release(heap->client, range->id);
}

static int gpu_init(union heap *heap, u64 size)
{
	return gpu_buddy_init(&heap->buddy, size, PAGE_SIZE);
}

static void gpu_destroy(union heap *heap)
{
	gpu_buddy_fini(&heap->buddy);
}

static int gpu_alloc(union heap *heap, union slot *range, u64 pages)
{
	INIT_LIST_HEAD(&range->blocks);
	return gpu_buddy_alloc_blocks(&heap->buddy, 0, heap->buddy.size, pages << PAGE_SHIFT,
				      PAGE_SIZE, &range->blocks, GPU_BUDDY_CONTIGUOUS_ALLOCATION);
}

static void gpu_free(union heap *heap, union slot *range)
{
	gpu_buddy_free_list(&heap->buddy, &range->blocks, 0);
}

static int gen_init(union heap *heap, u64 size)
{
	int err;

	heap->pool = gen_pool_create(PAGE_SHIFT, NUMA_NO_NODE);
	if (!heap->pool)
		return -ENOMEM;
	/* Address 0 would read as a failure. */
	err = gen_pool_add(heap->pool, SZ_1G, size, NUMA_NO_NODE);
	if (err)
		gen_pool_destroy(heap->pool);
	return err;
}

static void gen_destroy(union heap *heap)
{
	gen_pool_destroy(heap->pool);
}

static int gen_alloc(union heap *heap, union slot *range, u64 pages)
{
	range->size = pages << PAGE_SHIFT;
	range->address = gen_pool_alloc(heap->pool, range->size);
	return range->address ? 0 : -ENOSPC;
}

static void gen_free(union heap *heap, union slot *range)
{
	gen_pool_free(heap->pool, range->address, range->size);
}

static const struct allocator allocators[] = {
	{ "region", api_init, api_destroy, api_alloc, api_free },
	{ "(its tree alone)", layout_init, layout_destroy, layout_alloc, layout_free },
	{ "gpu_buddy", gpu_init, gpu_destroy, gpu_alloc, gpu_free },
	{ "gen_pool", gen_init, gen_destroy, gen_alloc, gen_free },
};

struct trial {
	const struct allocator *allocator;
	union heap heap;
	struct rnd_state random;
	struct operation operations[OPERATIONS];
	unsigned int live;
	union slot ranges[];
};

static u64 draw_pages(struct trial *trial)
{
	u32 least = 1 << prandom_u32_state(&trial->random) % ORDERS;

	return least + prandom_u32_state(&trial->random) % least;
}

/* Return the range that could not be allocated again, or NULL. */
static union slot *trial_churn(struct trial *trial, struct seq_file *seq, const char *job)
{
	struct operation *op, *end = trial->operations + OPERATIONS;
	const struct allocator *allocator = trial->allocator;
	int sample;
	u64 start;

	for (sample = -WARM_UP_SAMPLES; sample < BENCH_SAMPLES; sample++) {
		for (op = trial->operations; op < end; op++) {
			op->range = &trial->ranges[prandom_u32_state(&trial->random) % trial->live];
			op->pages = draw_pages(trial);
		}
		start = ktime_get_ns();
		for (op = trial->operations; op < end; op++) {
			allocator->free(&trial->heap, op->range);
			if (allocator->alloc(&trial->heap, op->range, op->pages))
				return op->range;
		}
		if (sample >= 0)
			bench_sample(seq, job, allocator->name, start, OPERATIONS);
		cond_resched();
	}
	return NULL;
}

static int trial_run(struct trial *trial, struct seq_file *seq, const char *job, u64 size)
{
	const struct allocator *allocator = trial->allocator;
	union slot *lost = NULL;
	unsigned int filled, i;
	int err;

	prandom_seed_state(&trial->random, 1);
	memset(&trial->heap, 0, sizeof(trial->heap));
	err = allocator->init(&trial->heap, size);
	if (err)
		return err;
	for (filled = 0; filled < trial->live; filled++) {
		if (allocator->alloc(&trial->heap, &trial->ranges[filled], draw_pages(trial)))
			break;
		cond_resched();
	}
	if (filled == trial->live)
		lost = trial_churn(trial, seq, job);

	for (i = 0; i < filled; i++) {
		if (&trial->ranges[i] != lost)
			allocator->free(&trial->heap, &trial->ranges[i]);
		cond_resched();
	}
	allocator->destroy(&trial->heap);
	return filled < trial->live || lost ? -ENOSPC : 0;
}

static int bench_job(struct seq_file *seq, const char *job, unsigned int live, u64 size)
{
	struct trial *trial = kvzalloc(struct_size(trial, ranges, live), GFP_KERNEL);
	unsigned int i;
	int err = 0;

	if (!trial)
		return -ENOMEM;
	trial->live = live;
	for (i = 0; i < ARRAY_SIZE(allocators) && !err; i++) {
		trial->allocator = &allocators[i];
		err = trial_run(trial, seq, job, size);
	}
	kvfree(trial);
	return err;
}

int bench_allocators(struct seq_file *seq, void *unused)
{
	return bench_job(seq, "allocator-9000", 9000, SZ_1G) ?:
	       bench_job(seq, "allocator-90000", 90000, 10ULL * SZ_1G);
}
