// SPDX-License-Identifier: GPL-2.0-only
/*
 * Cache modes, and kernel mappings that have them.
 *
 * RAM already has a cached mapping in the kernel, and architectures differ on
 * such an alias. x86 forbids it, and lets us change the alias to match. The
 * others let it stand as long as nobody uses it, which is how the DMA API makes
 * coherent memory there; the region layer then empties the caches of it.
 */
#include <linux/io.h>
#include <linux/mm.h>
#include <linux/sched.h>
#include <linux/sizes.h>
#include <linux/slab.h>
#include <linux/vmalloc.h>

#include "backing.h"

const char * const region_cache_names[REGION_CACHE_MODES] = {
	[REGION_CACHED] = "cached",
	[REGION_WRITECOMBINE] = "writecombine",
	[REGION_UNCACHED] = "uncached",
};

pgprot_t region_cache_pgprot(pgprot_t prot, enum region_cache_mode mode)
{
	if (mode == REGION_WRITECOMBINE)
		return pgprot_writecombine(prot);
	if (mode == REGION_UNCACHED)
		return pgprot_noncached(prot);
	return prot;
}

/* Whether page tables can say @mode. Where they cannot, the kernel quietly gives another. */
bool region_cache_exists(enum region_cache_mode mode)
{
	u64 wanted = pgprot_val(region_cache_pgprot(PAGE_KERNEL, mode));

	if (mode == REGION_WRITECOMBINE && wanted == pgprot_val(pgprot_noncached(PAGE_KERNEL)))
		return false;
	return mode == REGION_CACHED || wanted != pgprot_val(PAGE_KERNEL);
}

#ifdef CONFIG_X86

#include <asm/set_memory.h>

/* Whether an ioremap() got @mode, which an MTRR or another mapping can overrule in silence. */
bool region_cache_granted(void __iomem *vaddr, enum region_cache_mode mode)
{
	unsigned int level;
	pte_t *pte = lookup_address((__force unsigned long)vaddr, &level);
	pgprot_t wanted = region_cache_pgprot(PAGE_KERNEL, mode);

	return pte && !((pte_flags(*pte) ^ pgprot_val(wanted)) & (_PAGE_PCD | _PAGE_PWT));
}

/* Give @mode to the kernel's own mapping of some pages. This flushes them from the caches. */
int region_cache_set_alias(const struct region_backing *backing, u64 offset, u64 size,
			   enum region_cache_mode mode)
{
	unsigned long vaddr = (unsigned long)backing->vaddr + offset;
	int pages, err = 0;

	for (; size && !err; size -= (u64)pages << PAGE_SHIFT) {
		pages = min_t(u64, size, SZ_64M) >> PAGE_SHIFT;
		if (mode == REGION_WRITECOMBINE)
			err = set_memory_wc(vaddr, pages);
		else if (mode == REGION_UNCACHED)
			err = set_memory_uc(vaddr, pages);
		else
			err = set_memory_wb(vaddr, pages);
		vaddr += (unsigned long)pages << PAGE_SHIFT;
		cond_resched();
	}
	return err;
}

static bool alias_is_safe(const struct region_backing *backing)
{
	return backing->vaddr;
}

#else

bool region_cache_granted(void __iomem *vaddr, enum region_cache_mode mode)
{
	return true;
}

int region_cache_set_alias(const struct region_backing *backing, u64 offset, u64 size,
			   enum region_cache_mode mode)
{
	return 0;
}

/*
 * A coherent device may leave its data in the caches, where an uncached mapping
 * would miss it. And for such a device the DMA API would not empty them for us.
 */
static bool alias_is_safe(const struct region_backing *backing)
{
	return !backing->coherent;
}

#endif

/* Return the modes that a backing's pages can have. */
u32 region_cache_page_modes(const struct region_backing *backing)
{
	u32 modes = BIT(REGION_CACHED);
	enum region_cache_mode mode;

	if (backing->ops->always_cached || !alias_is_safe(backing))
		return modes;
	for (mode = REGION_WRITECOMBINE; mode < REGION_CACHE_MODES; mode++)
		if (region_cache_exists(mode))
			modes |= BIT(mode);
	return modes;
}

/* Only contiguous memory comes here, since vmalloc's is always mapped and cached. */
static void *map_pages(unsigned long pfn, unsigned long count, enum region_cache_mode mode)
{
	struct page **pages;
	unsigned long i;
	void *vaddr;

	pages = kvmalloc_array(count, sizeof(*pages), GFP_KERNEL_ACCOUNT | __GFP_NOWARN);
	if (!pages)
		return NULL;
	for (i = 0; i < count; i++)
		pages[i] = pfn_to_page(pfn + i);
	vaddr = vmap(pages, count, VM_MAP, region_cache_pgprot(PAGE_KERNEL, mode));
	kvfree(pages);
	return vaddr;
}

/*
 * Drivers may copy any part of what they are given to or from a program. In the
 * linear mapping, hardened usercopy takes a copy that leaves a large folio for an
 * overrun, and stops the kernel. In a vmap it checks only the ends of the whole.
 */
static bool spans_large_folios(const struct region_backing *backing, u64 offset, u64 size)
{
	return backing->folio_order && offset >> PMD_SHIFT != (offset + size - 1) >> PMD_SHIFT;
}

/**
 * region_backing_map() - get a kernel pointer to part of a backing
 * @backing: one that is memory
 * @offset: the first byte; with a new mapping to make, the start of a page
 * @size: the number of bytes; whole pages likewise
 * @mode: the mode that this part has
 *
 * Return: the pointer, for region_backing_unmap(); or NULL if there is no room to map it.
 */
void *region_backing_map(const struct region_backing *backing, u64 offset, u64 size,
			 enum region_cache_mode mode)
{
	if (backing->vaddr && mode == REGION_CACHED && !spans_large_folios(backing, offset, size))
		return backing->vaddr + offset;
	if (size > min_t(u64, SIZE_MAX, (u64)INT_MAX << PAGE_SHIFT))
		return NULL;
	if (backing->ops->map)
		return (__force void *)backing->ops->map(backing, offset, size, mode);
	return map_pages(PHYS_PFN(backing->base + offset), size >> PAGE_SHIFT, mode);
}

void region_backing_unmap(const struct region_backing *backing, void *vaddr)
{
	if (backing->vaddr && (uintptr_t)vaddr - (uintptr_t)backing->vaddr < backing->size)
		return;
	if (backing->ops->map)
		iounmap((__force void __iomem *)vaddr);
	else
		vunmap(vaddr);
}
