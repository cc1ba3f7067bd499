// SPDX-License-Identifier: GPL-2.0-only
/*
 * Pools of 256-byte buffers in the kernel: 64 gets, then 64 puts. An operation
 * is one of each. Every contender is asked in the way that an interrupt would.
 *
 * Our pool never clears a buffer. The peers do if the kernel has init_on_alloc, so
 * they are measured with it and without, and their names say which.
 */
#include <linux/dma-mapping.h>
#include <linux/dmapool.h>
#include <linux/ktime.h>
#include <linux/mm.h>
#include <linux/platform_device.h>
#include <linux/region_pool.h>
#include <linux/slab.h>

#include "bench.h"

#define BUFFER_SIZE	256
#define BATCH		64
#define BATCHES		500

#define PEER(name)	(want_init_on_alloc(GFP_ATOMIC) ? name ", clearing" : name ", not clearing")

struct buffer {
	void *data;
	dma_addr_t dma;
};

/* Inlined, so that no contender pays for an indirect call. */
static __always_inline int time_batches(struct seq_file *seq, const char *name, void *pool,
					bool (*get)(void *pool, struct buffer *buffer),
					void (*put)(void *pool, struct buffer *buffer))
{
	static struct buffer buffers[BATCH];
	int sample, batch, got, i;

	for (sample = -1; sample < BENCH_SAMPLES; sample++) {
		u64 start = ktime_get_ns();

		for (batch = 0; batch < BATCHES; batch++) {
			for (got = 0; got < BATCH && get(pool, &buffers[got]); got++)
				;
			for (i = 0; i < got; i++)
				put(pool, &buffers[i]);
			if (got < BATCH)
				return -ENOMEM;
		}
		if (sample >= 0)
			bench_sample(seq, "kernel-pool", name, start, BATCHES * BATCH);
	}
	return 0;
}

static bool ours_get(void *pool, struct buffer *buffer)
{
	return !region_pool_get(pool, &buffer->data);
}

static void ours_put(void *pool, struct buffer *buffer)
{
	region_pool_put(pool, buffer->data);
}

static int time_ours(struct seq_file *seq)
{
	const struct region_pool_config config = { .buffer_size = BUFFER_SIZE, .count = 1024 };
	struct region_client *client = region_client_open(NULL);
	struct region_pool *pool;
	struct region_info info;
	int err;

	if (IS_ERR(client))
		return PTR_ERR(client);
	err = region_pool_create(client, &config, NULL, &info);
	pool = err ? ERR_PTR(err) : region_pool_join(client, info.id, KBUILD_MODNAME);
	region_client_close(client);
	if (IS_ERR(pool))
		return PTR_ERR(pool);
	err = time_batches(seq, "region, not clearing", pool, ours_get, ours_put);
	region_pool_leave(pool);
	return err;
}

static bool slab_get(void *cache, struct buffer *buffer)
{
	buffer->data = kmem_cache_alloc(cache, GFP_ATOMIC);
	return buffer->data;
}

static void slab_put(void *cache, struct buffer *buffer)
{
	kmem_cache_free(cache, buffer->data);
}

static int time_slab(struct seq_file *seq)
{
	struct kmem_cache *cache = kmem_cache_create(KBUILD_MODNAME, BUFFER_SIZE, 0, 0, NULL);
	int err;

	if (!cache)
		return -ENOMEM;
	err = time_batches(seq, PEER("kmem_cache"), cache, slab_get, slab_put);
	kmem_cache_destroy(cache);
	return err;
}

static bool dma_get(void *pool, struct buffer *buffer)
{
	buffer->data = dma_pool_alloc(pool, GFP_ATOMIC, &buffer->dma);
	return buffer->data;
}

static void dma_put(void *pool, struct buffer *buffer)
{
	dma_pool_free(pool, buffer->data, buffer->dma);
}

static int time_dma_pool(struct seq_file *seq)
{
	const struct platform_device_info info = {
		.name = KBUILD_MODNAME,
		.id = PLATFORM_DEVID_NONE,
		.dma_mask = DMA_BIT_MASK(64),
	};
	struct platform_device *pdev = platform_device_register_full(&info);
	struct dma_pool *pool;
	int err;

	if (IS_ERR(pdev))
		return PTR_ERR(pdev);
	pool = dma_pool_create(KBUILD_MODNAME, &pdev->dev, BUFFER_SIZE, 8, 0);
	err = pool ? time_batches(seq, PEER("dma_pool"), pool, dma_get, dma_put) : -ENOMEM;
	dma_pool_destroy(pool);
	platform_device_unregister(pdev);
	return err;
}

int bench_pools(struct seq_file *seq, void *unused)
{
	return time_ours(seq) ?: time_slab(seq) ?: time_dma_pool(seq);
}
