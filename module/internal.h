/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * The module's objects, and the calls between its files.
 *
 * docs/architecture.md has the lock order. User memory is never touched under
 * any of our locks, and memory is never allocated, cleared or mapped under
 * area->lock.
 */
#ifndef REGION_INTERNAL_H
#define REGION_INTERNAL_H

#include <linux/hashtable.h>
#include <linux/kref.h>
#include <linux/mutex.h>
#include <linux/rbtree.h>
#include <linux/region.h>
#include <linux/rwsem.h>
#include <linux/uidgid.h>
#include <linux/xarray.h>

#include "backing.h"
#include "layout.h"
#include "place.h"
#include "scrub.h"

#define REGION_AREA_NAME_SIZE	48

struct dma_buf;
struct pid;
struct region_account;
struct region_pool_state;
struct vm_area_struct;

/**
 * struct region_area - one managed span
 * @ref: held by its creator, each client, stand-in file and region, and a
 *	waiting reaper
 * @name: that of its device node, if it has one
 * @backing: its memory; owned
 * @unit_shift: log2 of the unit
 * @bank_size: in bytes
 * @scrub: its clearing
 * @inode: with a device node: all mappings share its address space, in which a
 *	page's index is its place in the area
 * @show_address: whether anyone may learn physical addresses
 * @dev_lock: protects @dev
 * @dev: for the DMA API; NULL if there is none, or it has been unbound
 * @lock: protects the fields below, and those of a region that say so
 * @locked_at: when @lock was taken, if that is being traced
 * @dead: no region or name can be made any more
 * @layout: where its regions are
 * @quota: the most bytes that one user may hold; 0 for no limit
 * @accounts: what each user holds
 * @names: &struct region_name, by name
 * @nr_names: how many
 * @watched: the regions that wait for pins to drop
 * @reaper: polls them
 * @reaping: @reaper is queued or running
 * @stats: the counters among what region_area_query() reports
 */
struct region_area {
	struct kref ref;
	char name[REGION_AREA_NAME_SIZE];
	struct region_backing *backing;
	unsigned int unit_shift;
	u64 bank_size;
	struct region_scrub scrub;
	struct inode *inode;
	bool show_address;

	struct rw_semaphore dev_lock;
	struct device *dev;

	struct mutex lock;	/* see above */
	u64 locked_at;
	bool dead;
	struct region_layout layout;
	u64 quota;
	DECLARE_HASHTABLE(accounts, 6);
	struct rb_root names;
	u32 nr_names;
	struct list_head watched;
	struct delayed_work reaper;
	bool reaping;
	struct region_area_info stats;
};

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
 * struct region_name - a region's name, which holds it; constant
 * @node: in area->names
 * @region: the region
 * @gid: the group that @mode speaks of
 * @mode: permission bits
 * @text: the name
 */
struct region_name {
	struct rb_node node;
	struct region *region;
	kgid_t gid;
	u32 mode;
	char text[REGION_NAME_SIZE];
};

/**
 * struct region_hold - one id; constant
 * @node: in region->holds
 * @region: the region
 * @client: whose id it is
 * @id: the id
 * @flags: REGION_FLAG_KERNEL, _SHARED and _READ_ONLY
 * @taker: who took it
 */
struct region_hold {
	struct list_head node;
	struct region *region;
	struct region_client *client;
	u32 id;
	u32 flags;
	struct region_actor taker;
};

/**
 * struct region - a run of units
 * @ref: held by each id, name, mapping, dma-buf, attachment and pool member, and
 *	by the reaper. The region stays in the layout until just after the last is gone.
 * @flags: the REGION_FLAG_* bits that never change
 * @area: its area
 * @label: the caller's
 * @first_index: added to the indices of its pages, to tell its futexes from others'
 * @owner: who allocated it
 * @account: what it is charged to; NULL for the kernel
 * @pool: the pool in it, set before it has any holder; NULL if none
 * @span: its units. Changed under both @lock and area->lock; read under either.
 * @charged: the units that @account pays for; under area->lock
 * @holds: &struct region_hold, oldest first; under area->lock
 * @first_hold: room for the id that its allocator gets, which is often the only one
 * @name: NULL if none; under area->lock
 * @watch: in area->watched, or a list of the reaper's, while @watched
 * @lock: protects the fields below. It is held until new memory is clear.
 * @touched: the units that may have been written: the length and redzones, and
 *	more while cut pages are pinned
 * @pin_hint: the page last found pinned
 * @mappings: VMAs
 * @attachments: devices and kernel consumers
 * @exports: dma-bufs; needs no lock
 * @nr_holds: ids, counted before they join @holds; needs no lock
 * @lent: its struct pages have been given out, so they may be pinned
 * @written_back: the zeroes that it was granted have left the CPU's caches
 * @watched: the reaper holds it
 * @huge_declined: the kernel asked for a small page where a PMD would do
 *
 * The counts and flags may be read without @lock, for reports.
 */
struct region {
	struct kref ref;
	u32 flags;
	struct region_area *area;
	u64 label;
	pgoff_t first_index;
	struct region_actor owner;
	struct region_account *account;
	struct region_pool_state *pool;
	struct region_span span;
	u64 charged;
	struct list_head holds;
	struct region_hold first_hold;
	struct region_name *name;
	struct list_head watch;

	struct mutex lock;	/* see above */
	struct region_range touched;
	pgoff_t pin_hint;
	u32 mappings;
	u32 attachments;
	atomic_t exports;
	atomic_t nr_holds;
	bool lent;
	bool written_back;
	bool watched;
	bool huge_declined;
};

/**
 * struct region_client - one open file, or one kernel consumer
 * @area: its area
 * @flags: REGION_FLAG_KERNEL, _SHARED and _READ_ONLY
 * @lock: serialises the adding and dropping of ids
 * @holds: &struct region_hold, at its id less one; looked up under its own lock
 * @account: its opener's, kept to spare a look-up in each allocation
 * @map_file: stands behind its mappings; set once, at the first
 */
struct region_client {
	struct region_area *area;
	u32 flags;
	struct mutex lock;	/* see above */
	struct xarray holds;
	struct region_account *account;
	struct file *map_file;
};

static inline u64 region_bytes(const struct region_area *area, u64 units)
{
	return units << area->unit_shift;
}

/* Round up, without the overflow that adding first would risk. */
static inline u64 region_units(const struct region_area *area, u64 bytes)
{
	return bytes ? ((bytes - 1) >> area->unit_shift) + 1 : 0;
}

/* Only for an area with a device node, where a unit is at least a page. */
static inline struct region_range region_pages(const struct region_area *area,
					       struct region_range units)
{
	unsigned int shift = area->unit_shift - PAGE_SHIFT;

	return (struct region_range){ units.start << shift, units.end << shift };
}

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
			    region_range_size(region->span.held) - 2 * region->span.redzone);
}

static inline void *region_vaddr(const struct region *region)
{
	void *vaddr = region->area->backing->vaddr;

	return vaddr ? vaddr + region_offset(region) : NULL;
}

static inline struct region *region_get(struct region *region)
{
	kref_get(&region->ref);
	return region;
}

/* main.c */
extern struct workqueue_struct *region_workqueue;
extern struct kmem_cache *region_cache;

/* area.c */
const char *region_area_check(const struct region_area_config *config, u64 min_unit);
struct region_area *region_area_new(const struct region_area_config *config,
				    struct region_backing *backing);
int region_area_reserve(struct region_area *area, u64 offset, u64 length);
void region_area_start(struct region_area *area);
struct region_area *region_area_get(struct region_area *area);
void region_area_put(struct region_area *area);
void region_area_lock(struct region_area *area);
void region_area_unlock(struct region_area *area);
void region_area_refuse(struct region_area *area, int err, u64 length);
u64 region_area_features(const struct region_area *area);
void region_area_describe(struct region_area *area, struct region_area_info *info,
			  bool with_blocks);

/* quota.c */
struct region_account *region_account_get(struct region_client *client);
void region_account_put(struct region_area *area, struct region_account *account);
u64 region_account_charged(struct region_area *area);
u64 region_accounts_total(struct region_area *area);
u64 region_quota_budget(struct region *region);
void region_quota_charge(struct region *region, u64 units);

/* region.c */
void region_actor_init(struct region_actor *actor);
struct region *region_new(struct region_area *area);
struct region *region_create(struct region_client *client, const struct region_request *request);
void region_put(struct region *region);
void region_attach_locked(struct region *region);
void region_detach_put(struct region *region);

/* resize.c */
int region_grow(struct region *region, struct region_range used, bool no_straddle);
bool region_settle(struct region *region);

/* pins.c */
bool region_pins_find(struct region *region, struct region_range units);
void region_pins_check(struct region *region);
void region_pins_watch(struct region *region);
void region_pins_flush(struct region_area *area);
void region_pins_reap(struct work_struct *work);

/* client.c */
struct region_client *region_client_new(struct region_area *area, u32 flags);
int region_client_add(struct region_client *client, struct region *region, u32 flags,
		      struct region_info *info);
struct region *region_client_get(struct region_client *client, u32 id, u32 *flags);
struct region *region_client_get_writable(struct region_client *client, u32 id);
bool region_client_capable(const struct region_client *client, int capability);
bool region_client_sees_all(const struct region_client *client);

/* status.c */
void region_describe(struct region *region, u32 id, u32 flags, struct region_info *info);
struct region *region_find(struct region_area *area, u64 offset);
bool region_actor_visible(const struct region_actor *actor, bool sees_all);

/* sync.c */
int region_sync_zeroes(struct region *region);

/* name.c */
bool region_name_valid(const char *text);
void region_names_drop(struct region_area *area);

/* mmap.c */
int region_mmap_init(void);
void region_mmap_exit(void);
struct inode *region_inode_new(void);
void region_inode_put(struct region_area *area);
struct file *region_file_new(struct region_area *area, const struct file_operations *fops,
			     void *private, int flags);
bool region_has_pmd(const struct region *region);
u64 region_mmap_offset(const struct region *region, u32 id);
int region_vma_setup(struct vm_area_struct *vma, struct region *region, pgoff_t first,
		     bool writable);
unsigned long region_get_unmapped_area(struct file *file, unsigned long hint, unsigned long length,
				       unsigned long pgoff, unsigned long flags);
int region_client_mmap(struct region_client *client, struct vm_area_struct *vma);

/* file.c */
extern const struct file_operations region_client_fops;
int region_file_release(struct inode *inode, struct file *file);

/* dmabuf.c */
struct dma_buf *region_dmabuf_create(struct region *region, int file_flags);

/* pool*.c */
void region_pool_state_free(struct region_pool_state *pool);

#endif /* REGION_INTERNAL_H */
