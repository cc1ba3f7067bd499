/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Every difference between kernels. The rest of the module is written to the
 * newest interfaces, and this fills them in from what probe.sh found. Pages are
 * always reached by frame number, so nothing depends on nth_page().
 */
#ifndef REGION_COMPAT_H
#define REGION_COMPAT_H

#include <linux/fs.h>
#include <linux/gfp.h>
#include <linux/mm.h>
#include <linux/module.h>
#include <linux/platform_device.h>

#include "probes.h"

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

#ifndef CONFIG_CONTIG_ALLOC
#define free_contig_range(pfn, pages)	((void)(pfn), (void)(pages))
#endif

#ifdef CONFIG_ZONE_DEVICE
#define REGION_MEMMAP_ALIGN		SUBSECTION_SIZE
#else
#define REGION_MEMMAP_ALIGN		PAGE_SIZE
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

#ifdef REGION_HAVE_PFN_T
#include <linux/pfn_t.h>
#define region_pfn_arg(pfn)		pfn_to_pfn_t(pfn)
#else
#define region_pfn_arg(pfn)		(pfn)
#endif

#endif /* REGION_COMPAT_H */
