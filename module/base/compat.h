/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Every difference between kernels. The rest of the module is written to the
 * newest interfaces, and this fills them in from what probe.sh found. Pages are
 * always reached by frame number, so nothing depends on nth_page().
 */
#ifndef REGION_COMPAT_H
#define REGION_COMPAT_H

#include <linux/file.h>
#include <linux/fs.h>
#include <linux/gfp.h>
#include <linux/mm.h>
#include <linux/module.h>
#include <linux/of.h>
#include <linux/platform_device.h>
#include <linux/rbtree.h>
#include <linux/sched/coredump.h>
#include <linux/swiotlb.h>

#include "probes.h"

/* Say which address space the folio of @page is in, and where it starts. */
static inline void region_page_set_mapping(struct page *page, struct address_space *mapping,
					   pgoff_t index)
{
#ifdef REGION_HAVE_FOLIO
	struct folio *folio = page_folio(page);
#else
	struct page *folio = page;
#endif

	WRITE_ONCE(folio->index, index);
	WRITE_ONCE(folio->mapping, mapping);
}

#ifndef REGION_HAVE_VMA_SET_FILE
static inline void vma_set_file(struct vm_area_struct *vma, struct file *file)
{
	struct file *old = vma->vm_file;

	vma->vm_file = get_file(file);
	fput(old);
}
#endif

#ifndef REGION_HAVE_VMALLOC_HUGE
#define vmalloc_huge(size, gfp)		__vmalloc(size, gfp)
#endif

#ifndef REGION_HAVE_KMAP_LOCAL
#define kmap_local_page(page)		kmap_atomic(page)
#define kunmap_local(vaddr)		kunmap_atomic(vaddr)
#endif

#ifndef REGION_HAVE_RB_FIND
static inline struct rb_node *rb_find(const void *key, const struct rb_root *tree,
				      int (*compare)(const void *key, const struct rb_node *))
{
	struct rb_node *node = tree->rb_node;
	int order;

	while (node && (order = compare(key, node)))
		node = order < 0 ? node->rb_left : node->rb_right;
	return node;
}

static inline struct rb_node *rb_find_add(struct rb_node *node, struct rb_root *tree,
					  int (*compare)(struct rb_node *, const struct rb_node *))
{
	struct rb_node **link = &tree->rb_node, *parent = NULL;

	while (*link) {
		int order = compare(node, *link);

		if (!order)
			return *link;
		parent = *link;
		link = order < 0 ? &parent->rb_left : &parent->rb_right;
	}
	rb_link_node(node, parent, link);
	rb_insert_color(node, tree);
	return NULL;
}
#endif

/*
 * A dma-buf's vmap methods once passed a plain pointer, and later a struct of
 * either name. This defines the methods NAME_vmap and NAME_vunmap from functions
 * of the first form, where failure is NULL, and one that says if it is I/O memory.
 */
#if defined(REGION_HAVE_IOSYS_MAP) || defined(REGION_HAVE_DMA_BUF_MAP)
#ifndef REGION_HAVE_IOSYS_MAP
#define iosys_map			dma_buf_map
#define iosys_map_set_vaddr		dma_buf_map_set_vaddr
#endif
#define REGION_DEFINE_VMAP_METHODS(name, map_fn, unmap_fn, iomem_fn)		\
static int name##_vmap(struct dma_buf *dmabuf, struct iosys_map *map)		\
{										\
	iosys_map_set_vaddr(map, map_fn(dmabuf));				\
	map->is_iomem = iomem_fn(dmabuf);					\
	return map->vaddr ? 0 : -ENOMEM;					\
}										\
static void name##_vunmap(struct dma_buf *dmabuf, struct iosys_map *map)	\
{										\
	unmap_fn(dmabuf, map->vaddr);						\
}
#else
#define REGION_DEFINE_VMAP_METHODS(name, map_fn, unmap_fn, iomem_fn)		\
static void *name##_vmap(struct dma_buf *dmabuf)				\
{										\
	(void)iomem_fn;								\
	return map_fn(dmabuf);							\
}										\
static void name##_vunmap(struct dma_buf *dmabuf, void *vaddr)			\
{										\
	unmap_fn(dmabuf, vaddr);						\
}
#endif

#ifndef REGION_HAVE_VM_FLAGS_MOD
static inline void vm_flags_mod(struct vm_area_struct *vma, vm_flags_t set, vm_flags_t clear)
{
	vma->vm_flags = (vma->vm_flags | set) & ~clear;
}
#endif

#ifdef REGION_HAVE_BARE_IMPORT_NS
#define REGION_IMPORT_NS(ns)	MODULE_IMPORT_NS(ns)
#else
#define REGION_IMPORT_NS(ns)	MODULE_IMPORT_NS(#ns)
#endif

/* What a platform driver's remove method returns: nothing, or once a 0. */
#ifdef REGION_HAVE_VOID_REMOVE
#define REGION_REMOVE_TYPE		void
#else
#define REGION_REMOVE_TYPE		int
#endif

/* Without this, a 32-bit kernel maps a device node only at offsets below 4 GiB. */
#ifdef FOP_UNSIGNED_OFFSET
#define REGION_FOPS_ANY_OFFSET		.fop_flags = FOP_UNSIGNED_OFFSET,
#define REGION_FMODE_ANY_OFFSET		((__force fmode_t)0)
#else
#define REGION_FOPS_ANY_OFFSET
#define REGION_FMODE_ANY_OFFSET		FMODE_UNSIGNED_OFFSET
#endif

/* Whether this architecture has devices that do not snoop the caches. */
#if defined(CONFIG_ARCH_HAS_SYNC_DMA_FOR_DEVICE) || defined(CONFIG_ARCH_HAS_SYNC_DMA_FOR_CPU) || \
	defined(CONFIG_ARCH_HAS_SYNC_DMA_FOR_CPU_ALL)
#define REGION_CAN_BE_NONCOHERENT	true
#ifndef REGION_HAVE_COHERENT_FLAG
#define dev_assign_dma_coherent(dev, value)	((dev)->dma_coherent = (value))
#endif
#else
#define REGION_CAN_BE_NONCOHERENT	false
#define dev_assign_dma_coherent(dev, value)	((void)(dev), (void)(value))
#endif

/* Before this, a module could not tell. */
#ifndef REGION_HAVE_FORCE_BOUNCE
#define is_swiotlb_force_bounce(dev)	((void)(dev), false)
#endif

#if defined(CONFIG_X86) || defined(CONFIG_ARM) || defined(CONFIG_ARM64)
#define region_ioremap_cache(address, size)	ioremap_cache(address, size)
#else
#define region_ioremap_cache(address, size)	((void)(address), (void)(size), NULL)
#endif

static inline int region_contig_range_alloc(unsigned long start, unsigned long end, gfp_t gfp)
{
#if !defined(CONFIG_CONTIG_ALLOC)
	return -EOPNOTSUPP;
#elif defined(REGION_HAVE_ACR_FLAGS)
	return alloc_contig_range(start, end, ACR_FLAGS_NONE, gfp);
#else
	return alloc_contig_range(start, end, MIGRATE_MOVABLE, gfp);
#endif
}

/* Take a range as one folio, with one reference. Before 6.12 the kernel ignored __GFP_COMP here. */
#if defined(REGION_HAVE_CONTIG_FROZEN)
#define REGION_CAN_TAKE_FOLIOS		true
static inline int region_contig_folio_alloc(unsigned long start, unsigned long end, gfp_t gfp)
{
	int err = alloc_contig_frozen_range(start, end, ACR_FLAGS_NONE, gfp | __GFP_COMP);

	if (!err)
		folio_ref_unfreeze(pfn_folio(start), 1);
	return err;
}
#else
#ifdef REGION_HAVE_CONTIG_FOLIO
#define REGION_CAN_TAKE_FOLIOS		true
#else
#define REGION_CAN_TAKE_FOLIOS		false
#endif
#define region_contig_folio_alloc(start, end, gfp) \
	region_contig_range_alloc(start, end, (gfp) | __GFP_COMP)
#endif

#ifndef CONFIG_OF
#define of_read_number(cells, count)	((void)(cells), (void)(count), 0ULL)
#endif

#ifndef CONFIG_CONTIG_ALLOC
#define free_contig_range(pfn, pages)	((void)(pfn), (void)(pages))
#endif

#ifdef REGION_HAVE_VMEMMAP_SHIFT
#define region_pgmap_set_order(pgmap, order)	((pgmap)->vmemmap_shift = (order))
#else
#define region_pgmap_set_order(pgmap, order)	((void)(pgmap), WARN_ON_ONCE(order))
#endif

#ifdef CONFIG_ZONE_DEVICE
#define REGION_MEMMAP_ALIGN		SUBSECTION_SIZE
#define region_section_is_added(pfn) \
	(valid_section(__pfn_to_section(pfn)) && !early_section(__pfn_to_section(pfn)))
#define region_address_to_node(address)	memory_add_physaddr_to_nid(address)
#else
#define REGION_MEMMAP_ALIGN		PAGE_SIZE
#define region_section_is_added(pfn)	((void)(pfn), false)
#define region_address_to_node(address)	((void)(address), 0)
#define memremap_pages(pgmap, nid)	((void)(pgmap), (void)(nid), ERR_PTR(-EOPNOTSUPP))
#define memunmap_pages(pgmap)		((void)(pgmap))
#endif

/*
 * Before the kernel could mark a PMD as special, get_user_pages() would have
 * taken such a mapping of single pages for a transparent huge page.
 */
#if defined(CONFIG_ARCH_SUPPORTS_PMD_PFNMAP) && defined(REGION_HAVE_FAULT_ORDER)
#define REGION_CAN_MAP_HUGE		true
#define REGION_HUGE_FAULT(handler)	.huge_fault = (handler),
#define REGION_HUGE_PLACEMENT		region_get_unmapped_area
#define region_thp_unmapped_area	thp_get_unmapped_area
#else
#define REGION_CAN_MAP_HUGE		false
#define REGION_HUGE_FAULT(...)
#define REGION_HUGE_PLACEMENT		NULL
#define region_thp_unmapped_area(...)	(-ENOMEM)
#define vmf_insert_pfn_pmd(...)		VM_FAULT_FALLBACK
#endif

/* Whether a process has turned huge pages off with prctl(). */
#ifdef MMF_DISABLE_THP_COMPLETELY
#define region_mm_refuses_pmds(mm)	mm_flags_test(MMF_DISABLE_THP_COMPLETELY, mm)
#else
#define region_mm_refuses_pmds(mm)	test_bit(MMF_DISABLE_THP, &(mm)->flags)
#endif

#ifdef REGION_HAVE_PFN_T
#include <linux/pfn_t.h>
#define region_pfn_arg(pfn)		pfn_to_pfn_t(pfn)
#else
#define region_pfn_arg(pfn)		(pfn)
#endif

/*
 * Inode methods have taken no id mapping, then a user namespace, and then a struct of its
 * own. REGION_IDMAP() puts it before their parameters, and region_idmapped() passes it on.
 */
#if defined(REGION_HAVE_MNT_IDMAP)
#define REGION_IDMAP(...)		struct mnt_idmap *idmap, __VA_ARGS__
#define region_idmapped(call, ...)	call(idmap, __VA_ARGS__)
#elif defined(REGION_HAVE_MNT_USERNS)
#define REGION_IDMAP(...)		struct user_namespace *idmap, __VA_ARGS__
#define region_idmapped(call, ...)	call(idmap, __VA_ARGS__)
#else
#define REGION_IDMAP(...)		__VA_ARGS__
#define region_idmapped(call, ...)	call(__VA_ARGS__)
#endif

/* The parameters of two methods, with those that only some kernels have. */
#ifdef REGION_HAVE_BARE_CREATE
#define REGION_CREATE(...)		REGION_IDMAP(__VA_ARGS__)
#else
#define REGION_CREATE(...)		REGION_IDMAP(__VA_ARGS__, bool exclusive)
#endif

#ifdef REGION_HAVE_BARE_REVALIDATE
#define REGION_REVALIDATE(...)		__VA_ARGS__
#else
#define REGION_REVALIDATE(...)		struct inode *dir, const struct qstr *text, __VA_ARGS__
#endif

#ifndef REGION_HAVE_DEFAULT_D_OP
#define set_default_d_op(sb, ops)	((sb)->s_d_op = (ops))
#endif

#ifndef REGION_HAVE_COPY_SPLICE_READ
#define copy_splice_read		generic_file_splice_read
#endif

/* Without this, O_DIRECT takes a method of the address space, and regionfs refuses it. */
#ifndef FMODE_CAN_ODIRECT
#define FMODE_CAN_ODIRECT		((__force fmode_t)0)
#endif

#endif /* REGION_COMPAT_H */
