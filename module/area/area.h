/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Areas: a backing, the layout of its units, and the lock and counters of both.
 *
 * docs/architecture.md has the lock order. User memory is never touched under
 * any of our locks, and memory is never allocated, cleared or mapped under
 * area->lock.
 */
#ifndef REGION_AREA_H
#define REGION_AREA_H

#include <linux/hashtable.h>
#include <linux/kref.h>
#include <linux/mm.h>
#include <linux/mutex.h>
#include <linux/rbtree.h>
#include <linux/region.h>
#include <linux/rwsem.h>
#include <linux/tracepoint-defs.h>

#include "alloc/layout.h"
#include "backing/backing.h"
#include "scrub.h"

#define REGION_AREA_NAME_SIZE	48
#define REGION_RULE_SIZE	160

struct region;

/**
 * struct region_area - one managed span
 * @ref: counts its creator, each client, map file, name and region, and a queued reaper
 * @name: that of its device node, if it has one
 * @name_length: that of @name
 * @backing: its memory; owned
 * @unit_shift: log2 of the unit
 * @bank_size: in bytes
 * @scrub: its clearing
 * @inode: with a device node: all mappings share its address space, in which a
 *	page's index is its place in the area
 * @show_address: whether anyone may learn physical addresses
 * @can_sync: the DMA API reaches its memory through @dev, with no bouncing
 * @cache_modes: the modes that its regions can have
 * @heap_align: the dma-heap node aligns a buffer to its size, up to this; needs no lock
 * @any_importer: dma-bufs are given to importers that may need struct pages, even
 *	if it has none; needs no lock
 * @hibernation_node: in the list of areas that a sleep could harm
 * @release_hook: empties the layout, after the last reference has gone
 * @spare: the struct of a region that has gone, or NULL; only ever exchanged
 * @dev_lock: protects @dev
 * @dev: for the DMA API; NULL if there is none, or it has been unbound
 * @search_lock: held by the one request whose search is too long for one hold of @lock
 * @lock: protects the fields below, and those of a region that say so
 * @locked_at: when @lock was taken, if that is being traced
 * @dead: no region or name can be made any more
 * @hibernating: regions that the image would lose cannot be made until the resume
 * @layout: where its regions are
 * @stats: the counters among what region_area_query() reports
 * @nr_excluded: how many of its regions are excluded ranges
 * @nr_aliased: how many are RAM that is not cached, plus the VMAs that bypass the caches
 * @placements: how many regions were ever placed, by calls that failed too
 * @pending: the units taken by calls that may still fail
 * @quota: the most bytes that one user may be charged; 0 for no limit
 * @accounts: what each user is charged
 * @watched: the regions that wait for pins to drop
 * @reaper: polls them
 * @reaping: @reaper is queued or running
 * @names: the names of its regions, in order
 * @nr_names: how many
 * @names_changed: when one last came, went or moved
 * @name_serial: the last serial number that a name was given; needs no lock
 *
 * The fields from @nr_excluded on are kept by the layers above.
 */
struct region_area {
	struct kref ref;
	char name[REGION_AREA_NAME_SIZE];
	u32 name_length;
	struct region_backing *backing;
	unsigned int unit_shift;
	u64 bank_size;
	struct region_scrub scrub;
	struct inode *inode;
	bool show_address;
	bool can_sync;
	u32 cache_modes;
	u32 heap_align;
	bool any_importer;
	struct list_head hibernation_node;
	void (*release_hook)(struct region_area *area);
	struct region *spare;

	struct rw_semaphore dev_lock;
	struct device *dev;

	struct mutex search_lock;	/* see above */
	struct mutex lock;	/* see above */
	u64 locked_at;
	bool dead;
	bool hibernating;
	struct region_layout layout;
	struct region_area_info stats;

	u32 nr_excluded;
	u32 nr_aliased;
	u64 placements;
	u64 pending;
	u64 quota;
	DECLARE_HASHTABLE(accounts, 6);
	struct list_head watched;
	struct delayed_work reaper;
	bool reaping;
	struct rb_root names;
	u32 nr_names;
	ktime_t names_changed;
	atomic64_t name_serial;
};

static inline u64 region_bytes(const struct region_area *area, u64 units)
{
	return units << area->unit_shift;
}

/* Round up, without the overflow that adding first would risk. */
static inline u64 region_units(const struct region_area *area, u64 bytes)
{
	if (!bytes)
		return 0;
	return ((bytes - 1) >> area->unit_shift) + 1;
}

/* Only for an area with a device node, where a unit is at least a page. */
static inline struct region_range region_pages(const struct region_area *area,
					       struct region_range units)
{
	unsigned int shift = area->unit_shift - PAGE_SHIFT;

	return (struct region_range){ units.start << shift, units.end << shift };
}

/* Whether its memory is zero when granted. */
static inline bool region_area_clears(const struct region_area *area)
{
	return area->scrub.backing;
}

/* area.c */
const char *region_area_check(const struct region_area_config *config, u64 min_unit, u64 granule,
			      char *why);
struct region_area *region_area_alloc(const struct region_area_config *config,
				      const struct region_backing_config *memory, bool clear);
int region_area_start(struct region_area *area);
void region_area_scrub_free(struct region_area *area);
void region_area_free(struct kref *ref);
void region_area_trace_lock(struct region_area *area);
void region_area_trace_unlock(struct region_area *area);
void region_area_refuse(struct region_area *area, int err, u64 length);
u64 region_area_features(const struct region_area *area);

static inline struct region_area *region_area_get(struct region_area *area)
{
	kref_get(&area->ref);
	return area;
}

static inline void region_area_put(struct region_area *area)
{
	kref_put(&area->ref, region_area_free);
}

DECLARE_TRACEPOINT(region_lock);

static __always_inline void region_area_lock(struct region_area *area)
{
	mutex_lock(&area->lock);
	if (tracepoint_enabled(region_lock))
		region_area_trace_lock(area);
}

static __always_inline void region_area_unlock(struct region_area *area)
{
	if (unlikely(area->locked_at))
		region_area_trace_unlock(area);
	mutex_unlock(&area->lock);
}

/* hibernate.c */
int region_hibernation_init(void);
void region_hibernation_exit(void);
void region_hibernation_add(struct region_area *area);
void region_hibernation_remove(struct region_area *area);
int region_hibernation_wait(struct region_area *area);

/* inode.c */
int region_inode_create(struct region_area *area);
void region_inode_destroy(struct region_area *area);
struct file *region_file_new(struct region_area *area, const char *name,
			     const struct file_operations *fops, void *private, int flags);

#endif /* REGION_AREA_H */
