/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Backings: where an area's memory comes from, and which frames are behind it.
 *
 * Except in a caller's backing, each page has a struct page, to which the
 * backing has exactly one reference. Any other reference is therefore a user.
 *
 * None of those pages is PageReserved. VFIO and KVM take that flag to mean
 * memory that has no reference counts: they never drop the references that they
 * took, and VFIO accepts a PFN mapping of it, which takes none.
 */
#ifndef REGION_BACKING_H
#define REGION_BACKING_H

#include <linux/pfn.h>
#include <linux/types.h>

/* For messages: how memory is kept from the kernel at boot. Only x86 has memmap=. */
#ifdef CONFIG_X86
#define REGION_SET_ASIDE_ADVICE	"set it aside with memmap= and use backing=phys"
#else
#define REGION_SET_ASIDE_ADVICE	"set it aside with a reserved-memory node in the device tree"
#endif

struct device_node;
struct region_backing_ops;

/**
 * struct region_backing - an area's memory; constant once made
 * @ops: its kind
 * @vaddr: its kernel mapping; NULL for bare addresses
 * @base: the address of its first byte; 0 if it is not contiguous
 * @size: its size in bytes
 */
struct region_backing {
	const struct region_backing_ops *ops;
	void *vaddr;
	u64 base;
	u64 size;
};

/**
 * struct region_backing_config - what to ask a backing for
 * @ops: its kind
 * @base: for the kinds that do not choose their memory: its address
 * @size: its size in bytes
 * @vaddr: for a caller's memory: its kernel mapping, or NULL
 * @of_node: for a carve-out: its reserved-memory node
 * @align: for contig: a power of two that must divide the base
 * @node: for contig: the NUMA node to take it from, or NUMA_NO_NODE for any
 * @address_limit: for contig: the address that all of it must lie below, or U64_MAX
 */
struct region_backing_config {
	const struct region_backing_ops *ops;
	u64 base;
	u64 size;
	void *vaddr;
	struct device_node *of_node;
	u64 align;
	int node;
	u64 address_limit;
};

/**
 * struct region_backing_ops - one kind of backing
 * @name: what the backing= parameter and sysfs call it
 * @type: the &enum region_backing_type that programs see
 * @object_size: the size of its own struct, which starts with a &struct region_backing
 * @granule: what its base and size must be multiples of, whatever the unit; or 0
 * @lost_in_hibernation: the kernel leaves this memory out of a hibernation image
 * @init: takes the memory, and completes a backing that has been filled in from
 *	the config. On failure it leaves nothing behind, and logs one line, since
 *	only the administrator can cause one. Optional.
 * @release: gives back what @init took. Optional.
 * @check_owner: for a kind that cannot know in @init: refuses, with one line in
 *	the log, a part that belongs to somebody else. Optional.
 * @run: does the work of region_backing_run(). Contiguous memory has none.
 */
struct region_backing_ops {
	const char *name;
	u32 type;
	size_t object_size;
	u64 granule;
	bool lost_in_hibernation;
	int (*init)(struct region_backing *backing, const struct region_backing_config *config);
	void (*release)(struct region_backing *backing);
	int (*check_owner)(u64 base, u64 size);
	unsigned long (*run)(const struct region_backing *backing, pgoff_t first, pgoff_t end,
			     unsigned long *pfn);
};

extern const struct region_backing_ops region_vmalloc_ops;
extern const struct region_backing_ops region_contig_ops;
extern const struct region_backing_ops region_memmap_ops;
extern const struct region_backing_ops region_carveout_ops;
extern const struct region_backing_ops region_caller_ops;

/* backing.c */
struct region_backing *region_backing_new(const struct region_backing_config *config);
void region_backing_free(struct region_backing *backing);
int region_backing_check_ram(u64 size);
void region_backing_set_reserved(const struct region_backing *backing, bool reserved);
int region_backing_node(const struct region_backing *backing);
pgoff_t region_backing_find_pinned(const struct region_backing *backing, pgoff_t first,
				   pgoff_t end);

/* owner.c */
int region_check_firmware_map(u64 base, u64 size);
int region_check_reserved_nodes(u64 base, u64 size, const struct device_node *own);
int region_check_iomem(u64 base, u64 size);
int region_check_fdt(const struct region_backing *backing);

static inline bool region_backing_contiguous(const struct region_backing *backing)
{
	return !backing->ops->run;
}

/**
 * region_backing_run() - find the frames behind some pages
 * @backing: any but a caller's
 * @first: the first page, counted from the start of the backing
 * @end: the page to stop at; greater than @first
 * @pfn: takes the frame of @first
 *
 * Return: how many pages from @first have consecutive frames; at least 1.
 */
static inline unsigned long region_backing_run(const struct region_backing *backing, pgoff_t first,
					       pgoff_t end, unsigned long *pfn)
{
	if (!region_backing_contiguous(backing))
		return backing->ops->run(backing, first, end, pfn);
	*pfn = PHYS_PFN(backing->base) + first;
	return end - first;
}

#endif /* REGION_BACKING_H */
