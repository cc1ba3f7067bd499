/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Regions: runs of units, with what keeps them alive and what maps them.
 * Nothing here knows on whose behalf it acts.
 */
#ifndef REGION_REGION_H
#define REGION_REGION_H

#include <linux/dma-direction.h>
#include <linux/scatterlist.h>
#include <linux/uidgid.h>

#include "area/area.h"

struct pid;
struct region_account;
struct region_name;
struct region_pool_state;

/**
 * struct region_actor - who did something, as it stood at the time
 * @pid: the process; NULL for the kernel
 * @uid: its effective user; root for the kernel
 * @comm: its name
 */
struct region_actor {
	struct pid *pid;
	kuid_t uid;
	char comm[REGION_COMM_SIZE];
};

/**
 * struct region_handle - what one id stands for; constant once installed
 * @node: in region->handles
 * @region: the region
 * @client: whose id it is, which makes that client a holder of the region
 * @id: the id
 * @flags: REGION_FLAG_KERNEL, _SHARED, _FILE and _READ_ONLY
 * @taker: who took it
 */
struct region_handle {
	struct list_head node;
	struct region *region;
	struct region_client *client;
	u32 id;
	u32 flags;
	struct region_actor taker;
};

/**
 * struct region_dma - some pages of a region, mapped for a device
 * @node: in its owner's list
 * @dev: the device
 * @direction: what the device does with them
 * @pages: which they are, as pages of the area
 * @sgt: their DMA addresses. Where frames have no struct pages, it has only those.
 * @through_iommu: for such memory: an IOMMU has mapped it
 */
struct region_dma {
	struct list_head node;
	struct device *dev;
	enum dma_data_direction direction;
	struct region_range pages;
	struct sg_table sgt;
	bool through_iommu;
};

/**
 * struct region - a run of units
 * @ref: counts each handle, name, mapping, dma-buf, attachment and pool member,
 *	and the reaper. The region stays in the layout until just after the last is gone.
 * @flags: the REGION_FLAG_* bits that never change
 * @area: its area
 * @cgroups: those of the task that this struct is charged to; only ever compared
 * @label: the caller's
 * @first_index: added to the indices of its pages, to tell its futexes from others'
 * @owner: who allocated it. chown() changes the user, under area->lock.
 * @account: what it is charged to; NULL for the kernel. Under area->lock.
 * @pool: the pool in it, set before it has any handle; NULL if none
 * @free_pool_hook: frees @pool, while the region still has its memory
 * @span: its units. Changed under both @lock and area->lock; read under either.
 * @charged: the units that @account pays for; under area->lock
 * @pending: those of them that a call which may still fail has taken; under area->lock
 * @counted: the call that allocated it has succeeded; under area->lock
 * @handles: &struct region_handle, oldest first; under area->lock
 * @first_handle: room for the one that its allocator gets, which is often the only one.
 *	It is used once, and its reference to its taker's pid goes with the region.
 * @name: NULL if none; under area->lock
 * @watch: in area->watched, or a list of the reaper's, while @watched
 * @lock: protects the fields below. It is held until new memory is clear.
 * @touched: the units that may have been written: the length and redzones, and
 *	more while cut pages are pinned
 * @slack: the bytes at the top of the length that its file's size leaves out
 * @dma_maps: &struct region_dma, of the mappings that are not a dma-buf's
 * @pin_hint: the page last found pinned
 * @mappings: VMAs
 * @attachments: devices and kernel consumers that use its pages
 * @exports: dma-bufs; needs no lock
 * @nr_handles: counted before they join @handles; needs no lock
 * @may_be_pinned: its struct pages have been given out
 * @written_back: the zeroes that it was granted have left the CPU's caches
 * @watched: the reaper has a reference to it
 * @huge_declined: a mapping has got small pages where a PMD would do
 *
 * The counts and flags may be read without @lock, for reports.
 */
struct region {
	struct kref ref;
	u32 flags;
	struct region_area *area;
	const void *cgroups;
	u64 label;
	pgoff_t first_index;
	struct region_actor owner;
	struct region_account *account;
	struct region_pool_state *pool;
	void (*free_pool_hook)(struct region_pool_state *pool);
	struct region_span span;
	u64 charged;
	u64 pending;
	bool counted;
	struct list_head handles;
	struct region_handle first_handle;
	struct region_name *name;
	struct list_head watch;

	struct mutex lock;	/* see above */
	struct region_range touched;
	u64 slack;
	struct list_head dma_maps;
	pgoff_t pin_hint;
	u32 mappings;
	u32 attachments;
	atomic_t exports;
	atomic_t nr_handles;
	bool may_be_pinned;
	bool written_back;
	bool watched;
	bool huge_declined;
};

/* These need region->lock or area->lock, unless the region cannot be resized. */
static inline u64 region_offset(const struct region *region)
{
	return region_bytes(region->area, region->span.used.start);
}

static inline u64 region_length(const struct region *region)
{
	return region_bytes(region->area, region_range_size(region->span.used));
}

static inline u64 region_capacity(const struct region *region)
{
	return region_bytes(region->area,
			    region_range_size(region->span.footprint) - 2 * region->span.redzone);
}

static inline enum region_cache_mode region_cache_mode(const struct region *region)
{
	if (region->flags & REGION_FLAG_WRITECOMBINE)
		return REGION_WRITECOMBINE;
	if (region->flags & REGION_FLAG_UNCACHED)
		return REGION_UNCACHED;
	return REGION_CACHED;
}

/* Whether the region is cached RAM, which is all that the DMA API can sync. */
static inline bool region_needs_sync(const struct region *region)
{
	return region->area->backing->ops->has_pages && region_cache_mode(region) == REGION_CACHED;
}

/* Whether it is RAM that is not cached, so that the kernel's own mapping of it disagrees. */
static inline bool region_has_alias(const struct region *region)
{
	return region_cache_mode(region) != REGION_CACHED && region->area->backing->ops->has_pages;
}

/* Whether its own mappings are of large folios, which get PMDs and can be pinned. */
static inline bool region_has_folios(const struct region *region)
{
	return region->area->backing->folio_order && region_cache_mode(region) == REGION_CACHED;
}

/* The units that the region and its redzones can ever have. This never changes. */
static inline struct region_range region_extent(const struct region *region)
{
	return region_span_guarded(&region->span, region->span.extent);
}

static inline struct region *region_get(struct region *region)
{
	kref_get(&region->ref);
	return region;
}

/* quota.c */
kuid_t region_paying_uid(kuid_t uid);
struct region_account *region_account_open(struct region_area *area, kuid_t uid);
struct region_account *region_account_get(struct region_area *area, struct region_account *cached);
void region_account_put(struct region_area *area, struct region_account *account);
u64 region_account_charged(struct region_area *area);
u64 region_accounts_total(struct region_area *area);
u64 region_quota_budget(struct region *region);
void region_quota_charge(struct region *region, u64 units);
void region_quota_commit(struct region *region);
int region_quota_transfer(struct region *region, struct region_account **account);

/* region.c */
int region_cache_init(void);
void region_cache_exit(void);
void region_actor_init(struct region_actor *actor);
struct region *region_new(struct region_area *area);
int region_take_units(struct region *region, struct region_placement *placement, u64 length,
		      bool last_try);
void region_count(struct region *region);
void region_put(struct region *region);
bool region_release_if_last(struct region *region);
struct region *region_find(struct region_area *area, u64 offset);
int region_exclude(struct region_area *area, u64 offset, u64 length);
void region_free_remains(struct region_area *area);

/* pins.c */
bool region_discard_outside(struct region *region, struct region_range units);
void region_trim_or_watch(struct region *region);
void region_pins_check(struct region *region);
void region_attachment_add(struct region *region);
void region_attachment_drop(struct region *region);
void region_reaper_init(struct region_area *area);
void region_reaper_flush(struct region_area *area);

/* resize.c */
int region_grow(struct region *region, struct region_range used, bool no_straddle);
int region_set_length(struct region *region, enum region_side side, u64 units, bool no_straddle);

/* dma.c */
bool region_dma_always_bounces(struct device *dev);
bool region_dma_reaches(struct device *dev, const struct region_backing *backing);
int region_dma_map(struct region *region, struct region_dma *dma, bool may_bounce);
void region_dma_unmap(struct region *region, struct region_dma *dma, bool may_bounce);

/* sync.c */
int region_alias_enter(struct region *region, struct region_range units);
void region_alias_leave(struct region *region, struct region_range units);
int region_sync_zeroes(struct region *region, struct device *user);
int region_sync_added(struct region *region, struct region_range units);
int region_sync_bypass(struct region *region, struct region_range pages);
int region_sync_mapped(struct region *region, u64 offset, u64 length, u32 flags);
int region_sync_range(struct region *region, u64 offset, u64 length, u32 flags);

/* fault.c */
void region_vma_fill(struct vm_area_struct *vma);
vm_fault_t region_fault(struct vm_fault *vmf);
vm_fault_t region_fault_folio(struct vm_fault *vmf);
void region_unmap_cut(struct region *region, struct region_range units);
bool region_has_pmd(const struct region *region);
vm_fault_t region_fault_beside_pmds(struct vm_fault *vmf);
vm_fault_t region_fault_pmd(struct vm_fault *vmf, unsigned int order);

/* vma.c */
int region_map_mode(const struct region *region, u32 flags);
int region_vma_bind(struct vm_area_struct *vma, struct region *region, pgoff_t first, u32 flags);
int region_vma_setup_as(struct vm_area_struct *vma, struct region *region, pgoff_t first, u32 flags);

static inline int region_vma_setup(struct vm_area_struct *vma, struct region *region, pgoff_t first,
				   bool writable)
{
	return region_vma_setup_as(vma, region, first, writable ? 0 : REGION_MAP_READ_ONLY);
}

/* describe.c */
u32 region_flags(const struct region *region);
unsigned int region_slot_shift(const struct region_area *area);
u64 region_mmap_offset(const struct region *region, u32 id, u32 flags);
void region_describe(struct region *region, u32 id, u32 flags, struct region_info *info);
bool region_actor_visible(const struct region_actor *actor, bool sees_all);

#endif /* REGION_REGION_H */
