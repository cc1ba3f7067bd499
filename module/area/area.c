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

/* Write a rule into @why, and return that. */
#define broken(why, format, ...) \
	({ snprintf(why, REGION_RULE_SIZE, format, ##__VA_ARGS__); why; })

/**
 * region_area_check() - check the geometry of an area
 * @config: the geometry
 * @min_unit: the smallest unit that will do
 * @granule: what its backing needs the base and size to be multiples of, or 0
 * @why: room for REGION_RULE_SIZE characters
 *
 * Return: NULL, or @why with the rule that is broken, which starts with the field's name.
 */
const char *region_area_check(const struct region_area_config *config, u64 min_unit, u64 granule,
			      char *why)
{
	u64 unit = config_unit(config), step = max(unit, granule), most, last, banks;
	const char *step_name = step == unit ? "the unit" : "this backing's granule";
	unsigned int shift;

	if (hweight64(unit) != 1 || unit < min_unit || unit > SZ_1G)
		return broken(why, "unit: must be a power of two, from a page (%llu) to 1G, not %llu",
			      min_unit, unit);

	most = min(REGION_MAX_AREA_SIZE, REGION_MAX_UNITS * unit);
	if (config->size > most)
		return broken(why, "size: must not exceed %lluG, which is the lesser of 4T and 2^31 units",
			      most >> 30);
	if (config->size < step)
		return broken(why, "size: must be at least %s, %llu", step_name, step);
	if (!IS_ALIGNED(config->size, step))
		return broken(why, "size: must be a multiple of %s, %llu; the nearest are %llu and %llu",
			      step_name, step, round_down(config->size, step),
			      round_up(config->size, step));
	if (!IS_ALIGNED(config->base, step))
		return broken(why, "base: must be a multiple of %s, %llu; the nearest are %#llx and %#llx",
			      step_name, step, round_down(config->base, step),
			      round_up(config->base, step));
	if (check_add_overflow(config->base, config->size - 1, &last))
		return broken(why, "base: the range must end within 64 bits");

	if (config->bank_size && (hweight64(config->bank_size) != 1 || config->bank_size < unit ||
				  config->bank_size > REGION_MAX_AREA_SIZE))
		return broken(why, "bank_size: must be a power of two, from the unit (%llu) to 4T, not %llu",
			      unit, config->bank_size);
	shift = config_bank_shift(config);
	banks = (last >> shift) - (config->base >> shift) + 1;
	if (banks > REGION_MAX_BANKS)
		return broken(why, "bank_size: must leave no more than %u banks, not %llu; make it larger",
			      REGION_MAX_BANKS, banks);
	return NULL;
}

void region_area_free(struct kref *ref)
{
	struct region_area *area = container_of(ref, struct region_area, ref);

	region_hibernation_remove(area);
	/* The worker writes to the backing, so it stops first and the backing goes last. */
	region_scrub_destroy(&area->scrub);
	area->release_hook(area);
	WARN_ON_ONCE(area->layout.free != area->layout.units);
	region_layout_destroy(&area->layout);
	if (area->inode)
		region_inode_destroy(area);
	region_backing_free(area->backing);
	mutex_destroy(&area->lock);
	mutex_destroy(&area->search_lock);
	kfree(area);
}

/**
 * region_area_alloc() - make an empty area, without writing to its memory
 * @config: a geometry that has passed region_area_check()
 * @memory: what to ask of its backing
 * @clear: whether to clear memory before granting it
 *
 * Return: the area, whose release hook the caller must set; or an ERR_PTR().
 */
struct region_area *region_area_alloc(const struct region_area_config *config,
				      const struct region_backing_config *memory, bool clear)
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
	clear = clear && region_backing_is_memory(backing);
	err = region_scrub_init(&area->scrub, clear ? backing : NULL, area->layout.units, shift);
	if (err)
		goto err_layout;

	kref_init(&area->ref);
	strscpy(area->name, config->name ?: "", sizeof(area->name));
	area->name_length = strlen(area->name);
	area->backing = backing;
	area->cache_modes = backing->cache_modes;
	area->unit_shift = shift;
	area->bank_size = BIT_ULL(bank_shift);
	init_rwsem(&area->dev_lock);
	mutex_init(&area->search_lock);
	mutex_init(&area->lock);
	INIT_LIST_HEAD(&area->hibernation_node);
	return area;

err_layout:
	region_layout_destroy(&area->layout);
err_area:
	kfree(area);
err_backing:
	region_backing_free(backing);
	return ERR_PTR(err);
}

/* Move @run, which starts out zeroed, to the next free run. Return false after the last. */
static bool next_free_run(struct region_area *area, struct region_range *run)
{
	struct region_span *span;

	run->start = run->end;
	while ((span = region_layout_next(&area->layout, run->start)) &&
	       span->footprint.start == run->start)
		run->start = span->footprint.end;
	run->end = span ? span->footprint.start : area->layout.units;
	return !region_range_empty(*run);
}

/*
 * Have every free unit cleared, because nothing is known of its contents. The
 * caller keeps the layout from changing.
 */
void region_area_scrub_free(struct region_area *area)
{
	struct region_range run = {};

	while (next_free_run(area, &run))
		region_scrub_mark(&area->scrub, run);
}

/**
 * region_area_start() - begin to use an area's memory
 * @area: which nobody else can reach yet, with its excluded ranges in place
 *
 * This is the first thing that writes to the memory. What is excluded is never
 * written, so it may belong to others.
 *
 * Return: 0, or a negative errno if any of the rest is not ours.
 */
int region_area_start(struct region_area *area)
{
	const struct region_backing *backing = area->backing;
	struct region_range run = {};
	int err;

	while (backing->ops->check_owner && next_free_run(area, &run)) {
		err = backing->ops->check_owner(backing, backing->base + region_bytes(area, run.start),
						region_bytes(area, region_range_size(run)));
		if (err)
			return err;
	}
	region_area_scrub_free(area);
	if (backing->ops->lost_in_hibernation || area->cache_modes != BIT(REGION_CACHED))
		region_hibernation_add(area);
	return 0;
}

void region_area_trace_lock(struct region_area *area)
{
	area->locked_at = ktime_get_ns();
}

void region_area_trace_unlock(struct region_area *area)
{
	trace_region_lock(area, ktime_get_ns() - area->locked_at);
	area->locked_at = 0;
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

	features |= REGION_FEATURE_DMA_MAP;
	if (area->backing->ops->pinnable)
		features |= REGION_FEATURE_PINNING;
	if (!region_area_clears(area))
		features |= REGION_FEATURE_NOT_CLEARED;
	if (area->cache_modes & BIT(REGION_CACHED))
		features |= REGION_FEATURE_CACHED;
	if (area->cache_modes & BIT(REGION_WRITECOMBINE))
		features |= REGION_FEATURE_WRITECOMBINE;
	if (area->cache_modes & BIT(REGION_UNCACHED))
		features |= REGION_FEATURE_UNCACHED;
	if (area->can_sync)
		features |= REGION_FEATURE_SYNC;
	/* VFIO would take a huge mapping of memory without pages, and hold nothing. */
	if (REGION_CAN_MAP_HUGE && area->backing->ops->has_pages)
		features |= REGION_FEATURE_HUGE;
	if (IS_ENABLED(CONFIG_DMA_SHARED_BUFFER))
		features |= REGION_FEATURE_DMABUF;
	return features;
}
