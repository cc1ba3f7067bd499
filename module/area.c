// SPDX-License-Identifier: GPL-2.0-only
/*
 * Areas: their geometry, lifetime, lock and counters.
 */
#include <linux/ktime.h>
#include <linux/log2.h>
#include <linux/slab.h>

#include "compat.h"
#include "internal.h"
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
	struct region_span *span;

	region_scrub_destroy(&area->scrub);
	/* Every other region holds the area, so these are the reservations. */
	while ((span = region_layout_next(&area->layout, 0))) {
		region_layout_remove(&area->layout, span);
		kmem_cache_free(region_cache, container_of(span, struct region, span));
	}
	region_layout_destroy(&area->layout);
	if (area->inode)
		region_inode_put(area);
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
 * region_area_new() - make an area, which region_area_start() must follow
 * @config: a geometry that has passed region_area_check()
 * @backing: its memory, which the area owns from now on; freed on failure
 *
 * Return: the area, or an ERR_PTR().
 */
struct region_area *region_area_new(const struct region_area_config *config,
				    struct region_backing *backing)
{
	unsigned int shift = ilog2(config_unit(config)), bank_shift = config_bank_shift(config);
	struct region_area *area = kzalloc(sizeof(*area), GFP_KERNEL);
	int err = -ENOMEM;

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
	INIT_LIST_HEAD(&area->watched);
	INIT_DELAYED_WORK(&area->reaper, region_pins_reap);
	return area;

err_layout:
	region_layout_destroy(&area->layout);
err_area:
	kfree(area);
err_backing:
	region_backing_free(backing);
	return ERR_PTR(err);
}

/**
 * region_area_reserve() - keep a range out of use for as long as the area lives
 * @area: not yet started
 * @offset: the start of the range
 * @length: its length, rounded up to the unit; not 0
 *
 * The range belongs to something outside, such as firmware, so it is not cleared.
 *
 * Return: 0, -EDOM, -ERANGE, -EADDRINUSE or -ENOMEM.
 */
int region_area_reserve(struct region_area *area, u64 offset, u64 length)
{
	const struct region_placement placement = {
		.flags = REGION_ALLOC_AT,
		.at = offset >> area->unit_shift,
		.length = region_units(area, length),
		.window = { 0, area->layout.units },
		.budget = U64_MAX,
	};
	struct region *region;
	int err;

	if (region_bytes(area, placement.at) != offset)
		return -EDOM;
	region = region_new(area);
	if (!region)
		return -ENOMEM;
	region->flags = REGION_FLAG_KERNEL;
	strscpy(region->owner.comm, "reserve", sizeof(region->owner.comm));

	region_area_lock(area);
	err = region_layout_place(&area->layout, &placement, &region->span);
	if (!err) {
		area->stats.regions++;
		region_quota_charge(region, placement.length);
	}
	region_area_unlock(area);
	if (err)
		kmem_cache_free(region_cache, region);
	return err;
}

/* Nothing is known of the memory's contents, so all that is free needs clearing. */
void region_area_start(struct region_area *area)
{
	struct region_range gap = {};
	struct region_span *span;

	while ((span = region_layout_next(&area->layout, gap.start))) {
		gap.end = span->held.start;
		region_scrub_mark(&area->scrub, gap);
		gap.start = span->held.end;
	}
	gap.end = area->layout.units;
	region_scrub_mark(&area->scrub, gap);
}

struct region_area *region_area_create(const struct region_area_config *config)
{
	struct region_backing *backing;
	struct region_area *area;

	if (region_area_check(config, REGION_MIN_UNIT))
		return ERR_PTR(-EINVAL);
	backing = region_backing_new(REGION_BACKING_CALLER, config->base, config->size);
	if (!backing)
		return ERR_PTR(-ENOMEM);
	backing->vaddr = config->vaddr;

	area = region_area_new(config, backing);
	if (!IS_ERR(area))
		region_area_start(area);
	return area;
}
EXPORT_SYMBOL_GPL(region_area_create);

void region_area_destroy(struct region_area *area)
{
	down_write(&area->dev_lock);
	area->dev = NULL;
	up_write(&area->dev_lock);

	region_area_lock(area);
	area->dead = true;
	region_area_unlock(area);

	region_names_drop(area);
	region_area_put(area);
}
EXPORT_SYMBOL_GPL(region_area_destroy);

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
	if (area->backing->type != REGION_BACKING_VMALLOC)
		features |= REGION_FEATURE_CONTIGUOUS;
	if (!area->inode)
		return features;
	return features | REGION_FEATURE_SYNC | (REGION_CAN_MAP_HUGE ? REGION_FEATURE_HUGE : 0) |
	       (IS_ENABLED(CONFIG_DMA_SHARED_BUFFER) ? REGION_FEATURE_DMABUF : 0);
}

/* Counting the free blocks walks every region, so it is done only if @with_blocks. */
void region_area_describe(struct region_area *area, struct region_area_info *info,
			  bool with_blocks)
{
	region_pins_flush(area);

	region_area_lock(area);
	*info = area->stats;
	info->free = region_bytes(area, area->layout.free);
	info->largest_free = region_bytes(area, region_layout_largest(&area->layout));
	info->quota = area->quota;
	info->charged = region_account_charged(area);
	if (with_blocks)
		region_layout_count_blocks(&area->layout, info->free_blocks, REGION_ORDERS);
	region_area_unlock(area);

	info->size = sizeof(*info);
	info->backing = area->backing->type;
	info->features = region_area_features(area);
	info->unit = region_bytes(area, 1);
	info->area_size = area->backing->size;
	info->bank_size = area->bank_size;
	info->banks = area->layout.banks;
}

void region_area_query(struct region_client *client, struct region_area_info *info)
{
	region_area_describe(client->area, info, true);
	if (client->flags & REGION_FLAG_KERNEL)
		info->charged = 0;
}
EXPORT_SYMBOL_GPL(region_area_query);

int region_order_get(struct region_client *client, u32 *banks, u32 count)
{
	struct region_area *area = client->area;

	if (count != area->layout.banks)
		return -EINVAL;
	region_area_lock(area);
	region_layout_get_order(&area->layout, banks);
	region_area_unlock(area);
	return 0;
}
EXPORT_SYMBOL_GPL(region_order_get);

int region_order_set(struct region_client *client, const u32 *banks, u32 count)
{
	struct region_area *area = client->area;
	int err;

	if (!region_client_capable(client, CAP_SYS_ADMIN))
		return -EPERM;
	if (count != area->layout.banks)
		return -EINVAL;
	region_area_lock(area);
	err = region_layout_set_order(&area->layout, banks);
	region_area_unlock(area);
	return err;
}
EXPORT_SYMBOL_GPL(region_order_set);
