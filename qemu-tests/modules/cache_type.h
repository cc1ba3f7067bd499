/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * What a page-table entry says about caching. This goes by the architecture's
 * bits, and not by the pgprot_*() helpers that the module under test relies on.
 */
#ifndef REGION_TEST_CACHE_TYPE_H
#define REGION_TEST_CACHE_TYPE_H

#include <linux/mm.h>

#include "test_devices.h"

static inline enum mapping_type entry_type(u64 entry)
{
#if defined(CONFIG_X86)
	/* Linux makes the PAT's second entry write-combining. */
	bool uncached = entry & _PAGE_PCD, combined = entry & _PAGE_PWT;
#elif defined(CONFIG_ARM64)
	u8 attribute = read_sysreg(mair_el1) >> 8 * ((entry & PTE_ATTRINDX_MASK) >> 2);
	bool uncached = !(attribute & 0xf0), combined = attribute == 0x44;
#elif defined(CONFIG_ARM_LPAE)
	u8 index = (entry & L_PTE_MT_MASK) >> 2;
	bool uncached = index == 0 || index == 4, combined = index == 1;
#else
	/* The C and B bits, which Linux's entries have in the same place as a section. */
	bool uncached = !(entry & 0xc), combined = !(entry & 0x8);
#endif

	if (uncached)
		return TYPE_UNCACHED;
	return combined ? TYPE_WRITECOMBINE : TYPE_CACHED;
}

#endif /* REGION_TEST_CACHE_TYPE_H */
