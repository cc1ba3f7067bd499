// SPDX-License-Identifier: GPL-2.0-only
/*
 * Areas: their geometry, lifetime, lock and counters.
 */
#include <linux/ktime.h>
#include <linux/log2.h>
#include <linux/slab.h>

#include "base/compat.h"
#include "area.h"

#define CREATE_TRACE_POINTS
#include "trace.h"

#define DEFAULT_BANKS_SHIFT	4

static u64 config_unit(const struct region_area_config *config)
{
	return config->unit ?: PAGE_SIZE;
}

static unsigned int config_bank_shift(const struct region_area_config *config)
{
	if (config->bank_size)
		return ilog2(config->bank_size);
	return max_t(int, fls64(config->size - 1) - DEFAULT_BANKS_SHIFT,
		     ilog2(config_unit(config)));
}

/* Return NULL, or the rule that @config breaks, starting with the field's name. */
const char *region_area_check(const struct region_area_config *config, u64 min_unit)
{
	u64 unit = config_unit(config), last;
	unsigned int shift;

	if (hweight64(unit) != 1 || unit < min_unit || unit > SZ_1G)
		return "unit: must be a power of two, from a page to 1G";
	if (!config->size || !IS_ALIGNED(config->size, unit))
		return "size: must be a whole number of units, and at least one";
	if (config->size > REGION_MAX_AREA_SIZE || config->size >> ilog2(unit) > REGION_MAX_UNITS)
		return "size: must not exceed 4T, or 2^31 units";
	if (!IS_ALIGNED(config->base, unit))
		return "base: must be a multiple of the unit";
	if (check_add_overflow(config->base, config->size - 1, &last))
		return "base: the range must end within 64 bits";
	if (config->bank_size && (hweight64(config->bank_size) != 1 || config->bank_size < unit ||
				  config->bank_size > REGION_MAX_AREA_SIZE))
		return "bank_size: must be a power of two, from the unit to 4T";
	shift = config_bank_shift(config);
	if ((last >> shift) - (config->base >> shift) >= REGION_MAX_BANKS)
		return "bank_size: must leave no more than " __stringify(REGION_MAX_BANKS) " banks";
	return NULL;
}

static void area_free(struct kref *ref)
{
	struct region_area *area = container_of(ref, struct region_area, ref);

	/* The worker writes to the backing, so it stops first and the backing goes last. */
	region_scrub_destroy(&area->scrub);
	area->release_hook(area);
	WARN_ON_ONCE(area->layout.free != area->layout.units);
	region_layout_destroy(&area->layout);
	if (area->inode)
		region_inode_destroy(area);
	region_backing_free(area->backing);
	mutex_destroy(&area->lock);
	kfree(area);
}

struct region_area *region_area_get(struct region_area *area)
{
	kref_get(&area->ref);
	return area;
}

void region_area_put(struct region_area *area)
{
	kref_put(&area->ref, area_free);
}

/**
 * region_area_alloc() - make an empty area, without writing to its memory
 * @config: a geometry that has passed region_area_check()
 * @memory: what to ask of its backing
 *
 * Return: the area, whose release hook the caller must set; or an ERR_PTR().
 */
struct region_area *region_area_alloc(const struct region_area_config *config,
				      const struct region_backing_config *memory)
{
	unsigned int shift = ilog2(config_unit(config)), bank_shift = config_bank_shift(config);
	struct region_backing *backing = region_backing_new(memory);
	struct region_area *area;
	int err = -ENOMEM;

	if (IS_ERR(backing))
		return ERR_CAST(backing);
	area = kzalloc(sizeof(*area), GFP_KERNEL);
	if (!area)
		goto err_backing;
	err = region_layout_init(&area->layout, backing->base >> shift, backing->size >> shift,
				 bank_shift - shift);
	if (err)
		goto err_area;
	err = region_scrub_init(&area->scrub, backing->vaddr, area->layout.units, shift);
	if (err)
		goto err_layout;

	kref_init(&area->ref);
	strscpy(area->name, config->name ?: "", sizeof(area->name));
	area->backing = backing;
	area->unit_shift = shift;
	area->bank_size = BIT_ULL(bank_shift);
	init_rwsem(&area->dev_lock);
	mutex_init(&area->lock);
	return area;

err_layout:
	region_layout_destroy(&area->layout);
err_area:
	kfree(area);
err_backing:
	region_backing_free(backing);
	return ERR_PTR(err);
}

/*
 * Have every free unit cleared, because nothing is known of its contents. The
 * caller keeps the layout from changing.
 */
void region_area_scrub_free(struct region_area *area)
{
	struct region_range gap = {};
	struct region_span *span;

	while ((span = region_layout_next(&area->layout, gap.start))) {
		gap.end = span->footprint.start;
		region_scrub_mark(&area->scrub, gap);
		gap.start = span->footprint.end;
	}
	gap.end = area->layout.units;
	region_scrub_mark(&area->scrub, gap);
}

void region_area_lock(struct region_area *area)
{
	mutex_lock(&area->lock);
	if (trace_region_lock_enabled())
		area->locked_at = ktime_get_ns();
}

void region_area_unlock(struct region_area *area)
{
	if (unlikely(area->locked_at)) {
		trace_region_lock(area, ktime_get_ns() - area->locked_at);
		area->locked_at = 0;
	}
	mutex_unlock(&area->lock);
}

static int refusal_cause(int err)
{
	switch (err) {
	case -ENOSPC:
		return REGION_REFUSAL_FULL;
	case -EADDRNOTAVAIL:
		return REGION_REFUSAL_FRAGMENTED;
	case -EDQUOT:
		return REGION_REFUSAL_QUOTA;
	case -EADDRINUSE:
		return REGION_REFUSAL_OVERLAP;
	case -ERANGE:
		return REGION_REFUSAL_OUTSIDE;
	default:
		return REGION_REFUSAL_LIMIT;
	}
}

/* Record that the layout had no room for @length bytes. */
void region_area_refuse(struct region_area *area, int err, u64 length)
{
	struct region_area_info *stats = &area->stats;

	lockdep_assert_held(&area->lock);

	stats->refusals[refusal_cause(err)]++;
	stats->last_error = -err;
	stats->last_length = length;
	stats->last_free = region_bytes(area, area->layout.free);
	stats->last_largest_free = region_bytes(area, region_layout_largest(&area->layout));
	stats->last_time = ktime_get_real_ns();
	trace_region_refusal(area, stats);
}

/* Return the REGION_FEATURE_* bits of @area, which never change. */
u64 region_area_features(const struct region_area *area)
{
	u64 features = 0;

	/* Atomics that the kernel emulates with a lock would not exclude a program's. */
	if (area->backing->vaddr && !IS_ENABLED(CONFIG_GENERIC_ATOMIC64))
		features |= REGION_FEATURE_POOLS;
	if (region_backing_contiguous(area->backing))
		features |= REGION_FEATURE_CONTIGUOUS;
	if (!area->inode)
		return features;

	features |= REGION_FEATURE_SYNC;
	if (REGION_CAN_MAP_HUGE)
		features |= REGION_FEATURE_HUGE;
	if (IS_ENABLED(CONFIG_DMA_SHARED_BUFFER))
		features |= REGION_FEATURE_DMABUF;
	return features;
}
