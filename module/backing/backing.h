/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Backings: where an area's memory comes from, and which frames are behind it.
 *
 * Where a backing has struct pages, it has exactly one reference to each folio.
 * Any other reference is therefore a user. A folio is one page, or as large as a
 * PMD if the area's unit is too. So no folio is ever part of two regions, which
 * matters because the kernel counts pins, and tells futexes apart, by folio.
 *
 * None of those pages is PageReserved. VFIO and KVM take that flag to mean
 * memory that has no reference counts: they never drop the references that they
 * took, and VFIO accepts a PFN mapping of it, which takes none.
 */
#ifndef REGION_BACKING_H
#define REGION_BACKING_H

#include <linux/mm_types.h>
#include <linux/pfn.h>
#include <linux/pgtable.h>
#include <linux/rwsem.h>
#include <linux/types.h>

/* For messages: how memory is kept from the kernel at boot. Only x86 has memmap=. */
#ifdef CONFIG_X86
#define REGION_SET_ASIDE_ADVICE	"set it aside with memmap= and use backing=phys"
#else
#define REGION_SET_ASIDE_ADVICE	"set it aside with a reserved-memory node in the device tree"
#endif

#define REGION_PMD_ORDER	(PMD_SHIFT - PAGE_SHIFT)
#define REGION_PMD_PAGES	(1UL << REGION_PMD_ORDER)

struct device_node;
struct pci_dev;
struct region_backing_ops;

/* How the CPU maps some memory. A set of modes is a mask of BIT(mode). */
enum region_cache_mode {
	REGION_CACHED,
	REGION_WRITECOMBINE,
	REGION_UNCACHED,
	REGION_CACHE_MODES,
	REGION_CACHE_ANY = REGION_CACHE_MODES,
};

/**
 * struct region_backing - an area's memory
 * @ops: its kind
 * @vaddr: its cached kernel mapping. NULL for bare addresses, for high memory,
 *	and for memory that has no struct pages.
 * @base: the address of its first byte; 0 if it is not contiguous
 * @size: its size in bytes
 * @cache: the mode of a region that asks for none
 * @cache_modes: the modes that a region can have
 * @coherent: the area's devices snoop the caches
 * @frames_valid: each frame has a struct page, be it only a placeholder as no-map RAM has
 * @folio_order: the order of all its folios: 0 or REGION_PMD_ORDER
 * @presence: protects the fields below. Memory that can be lost is mapped and cleared under it.
 * @lost: the device that had the memory is gone, and its addresses may be another's
 * @mapping: the address space that programs map it through, or NULL
 *
 * The fields above @presence are constant.
 */
struct region_backing {
	const struct region_backing_ops *ops;
	void *vaddr;
	u64 base;
	u64 size;
	enum region_cache_mode cache;
	u32 cache_modes;
	bool coherent;
	bool frames_valid;
	unsigned int folio_order;
	struct rw_semaphore presence;
	bool lost;
	struct address_space *mapping;
};

/**
 * struct region_backing_config - what to ask a backing for
 * @ops: its kind
 * @base: for the kinds that do not choose their memory: its address
 * @size: its size in bytes
 * @cache: the default mode, or REGION_CACHE_ANY to leave that to the backing
 * @coherent: the area's devices snoop the caches
 * @vaddr: for a caller's memory: its kernel mapping, or NULL
 * @of_node: for memory from the device tree: its reserved-memory node
 * @of_user: for that too: the node whose first memory-region it is
 * @pci: for io: the device whose BAR it is, or NULL
 * @bar: the number of that BAR
 * @align: for contig and cma: a power of two that must divide the base
 * @unit: for contig and phys: the area's unit, which no folio may exceed
 * @node: for contig: the NUMA node to take it from, or NUMA_NO_NODE for any
 * @address_start: for contig: the lowest address that it may use
 * @address_limit: for contig: the address that all of it must lie below, or U64_MAX
 */
struct region_backing_config {
	const struct region_backing_ops *ops;
	u64 base;
	u64 size;
	enum region_cache_mode cache;
	bool coherent;
	void *vaddr;
	struct device_node *of_node;
	struct device_node *of_user;
	struct pci_dev *pci;
	int bar;
	u64 align;
	u64 unit;
	int node;
	u64 address_start;
	u64 address_limit;
};

/**
 * struct region_backing_ops - one kind of backing
 * @name: what the backing= parameter and sysfs call it
 * @type: the &enum region_backing_type that programs see
 * @object_size: the size of its own struct, which starts with a &struct region_backing
 * @granule: what its base and size must be multiples of, whatever the unit; or 0
 * @has_pages: each page has a struct page
 * @pinnable: and programs may be given those, and pin them for any time
 * @always_cached: its pages cannot have another mode
 * @set_aside: the kernel has never kept its own data in it
 * @lost_in_hibernation: the kernel leaves it out of a hibernation image
 * @init: takes the memory, and completes a backing that has been filled in from
 *	the config. On failure it leaves nothing behind, and logs one line, since
 *	only the administrator can cause one. Optional.
 * @release: gives back what @init took. Optional.
 * @check_owner: for a kind that cannot know in @init: refuses, with one line in
 *	the log, a part that belongs to somebody else. Optional.
 * @run: does the work of region_backing_run(). Contiguous memory has none.
 * @zero: clears whole pages, where the backing has no @vaddr. May sleep.
 * @map: without pages: does the work of region_backing_map()
 */
struct region_backing_ops {
	const char *name;
	u32 type;
	size_t object_size;
	u64 granule;
	bool has_pages;
	bool pinnable;
	bool always_cached;
	bool set_aside;
	bool lost_in_hibernation;
	int (*init)(struct region_backing *backing, const struct region_backing_config *config);
	void (*release)(struct region_backing *backing);
	int (*check_owner)(const struct region_backing *backing, u64 base, u64 size);
	unsigned long (*run)(const struct region_backing *backing, pgoff_t first, pgoff_t end,
			     unsigned long *pfn);
	void (*zero)(const struct region_backing *backing, u64 offset, size_t size);
	void __iomem *(*map)(const struct region_backing *backing, u64 offset, size_t size,
			     enum region_cache_mode mode);
};

extern const struct region_backing_ops region_vmalloc_ops;
extern const struct region_backing_ops region_contig_ops;
extern const struct region_backing_ops region_memmap_ops;
extern const struct region_backing_ops region_carveout_ops;
extern const struct region_backing_ops region_cma_ops;
extern const struct region_backing_ops region_io_ops;
extern const struct region_backing_ops region_caller_ops;

/* backing.c */
struct region_backing *region_backing_new(const struct region_backing_config *config);
void region_backing_free(struct region_backing *backing);
void region_backing_set_mapping(struct region_backing *backing, struct address_space *mapping);
void region_backing_lose(struct region_backing *backing);
int region_backing_check_ram(u64 size);
unsigned int region_backing_best_order(const struct region_backing_config *config);
void region_backing_set_reserved(const struct region_backing *backing, bool reserved);
int region_backing_node(const struct region_backing *backing);
pgoff_t region_backing_find_pinned(const struct region_backing *backing, pgoff_t first,
				   pgoff_t end);

/* cache.c */
extern const char * const region_cache_names[REGION_CACHE_MODES];
pgprot_t region_cache_pgprot(pgprot_t prot, enum region_cache_mode mode);
bool region_cache_exists(enum region_cache_mode mode);
bool region_cache_granted(void __iomem *vaddr, enum region_cache_mode mode);
u32 region_cache_page_modes(const struct region_backing *backing);
int region_cache_set_alias(const struct region_backing *backing, u64 offset, u64 size,
			   enum region_cache_mode mode);
void *region_backing_map(const struct region_backing *backing, u64 offset, u64 size,
			 enum region_cache_mode mode);
void region_backing_unmap(const struct region_backing *backing, void *vaddr);

/* owner.c */
int region_check_firmware_map(u64 base, u64 size, bool required);
int region_check_reserved_nodes(u64 base, u64 size, const struct device_node *own);
int region_check_iomem(u64 base, u64 size);
int region_check_fdt(const struct region_backing *backing);

/* Whether it is memory at all, and not bare addresses. */
static inline bool region_backing_is_memory(const struct region_backing *backing)
{
	return backing->vaddr || backing->ops->zero;
}

static inline bool region_backing_lost(const struct region_backing *backing)
{
	return READ_ONCE(backing->lost);
}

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
