// SPDX-License-Identifier: GPL-2.0-only
/*
 * Mappings.
 *
 * A VMA holds one region, and may cover its whole extent; the fault handler
 * maps only what lies within the present length. Whichever file a VMA came
 * from, it is filed in the area's one address space under its place in the
 * area, so one unmap_mapping_range() takes cut pages from every process.
 */
#include <linux/anon_inodes.h>
#include <linux/compat.h>
#include <linux/file.h>
#include <linux/fs.h>
#include <linux/magic.h>
#include <linux/mman.h>
#include <linux/mount.h>
#include <linux/pseudo_fs.h>
#include <linux/sched/signal.h>

#include "compat.h"
#include "internal.h"

#define PMD_PAGES	(PMD_SIZE >> PAGE_SHIFT)
#define BATCH_PAGES	64UL
/* A fault maps the aligned block of this many pages around it. */
#define AROUND_PAGES	256UL

static unsigned long vma_address(const struct vm_area_struct *vma, pgoff_t index)
{
	return vma->vm_start + ((index - vma->vm_pgoff) << PAGE_SHIFT);
}

/* The pages of the area that @vma may show now. */
static struct region_range vma_present(struct vm_area_struct *vma)
{
	struct region_range covered = { vma->vm_pgoff, vma->vm_pgoff + vma_pages(vma) };
	struct region *region = vma->vm_private_data;

	lockdep_assert_held(&region->lock);

	return region_range_clip(covered, region_pages(region->area, region->span.used));
}

/*
 * A futex in shared memory is known by its page's mapping and index, and is
 * refused if there is no mapping. Each region has indices of its own, so that a
 * thread left asleep on released memory cannot swallow the next owner's wake-up.
 */
static struct page *page_adopt(const struct region *region, unsigned long pfn, pgoff_t index)
{
	struct folio *folio = pfn_folio(pfn);

	WRITE_ONCE(folio->index, region->first_index + index);
	WRITE_ONCE(folio->mapping, region->area->inode->i_mapping);
	return &folio->page;
}

/* Undo page_adopt() for the whole area, before its pages and its inode go. */
void region_inode_put(struct region_area *area)
{
	pgoff_t index = 0, end = area->backing->size >> PAGE_SHIFT;
	unsigned long pfn, run;

	while (index < end) {
		run = region_backing_run(area->backing, index, min(end, index + PMD_PAGES), &pfn);
		for (index += run; run--; pfn++)
			pfn_folio(pfn)->mapping = NULL;
		cond_resched();
	}
	iput(area->inode);
}

/* Map pages in order, up to the first failure. One that is mapped gives -EBUSY. */
static int vma_insert(struct vm_area_struct *vma, pgoff_t first, pgoff_t end)
{
	struct region *region = vma->vm_private_data;
	struct page *pages[BATCH_PAGES];

	while (first < end) {
		pgoff_t stop = min(end, first + BATCH_PAGES);
		unsigned long count = 0, pfn, run;
		int err;

		while (first + count < stop) {
			run = region_backing_run(region->area->backing, first + count, stop, &pfn);
			for (; run--; count++)
				pages[count] = page_adopt(region, pfn++, first + count);
		}
		err = vm_insert_pages(vma, vma_address(vma, first), pages, &count);
		if (err || stop == end)
			return err;
		if (fatal_signal_pending(current))
			return -EINTR;
		first = stop;
		cond_resched();
	}
	return 0;
}

/* Whether the page of @vmf is within the length, if need be by growing to it. */
static bool fault_reach(struct vm_fault *vmf)
{
	struct region *region = vmf->vma->vm_private_data;
	u64 unit = vmf->pgoff >> (region->area->unit_shift - PAGE_SHIFT);
	struct region_range wanted = { unit, unit + 1 };

	if (region_range_contains(region->span.used, wanted))
		return true;
	/* Neither a read-only holder nor a debugger may change the length. */
	if (!(region->flags & REGION_FLAG_GROW_ON_TOUCH) || !(vmf->vma->vm_flags & VM_MAYWRITE) ||
	    vmf->flags & FAULT_FLAG_REMOTE)
		return false;
	/* The extent reaches beyond the length only at the ends that can move. */
	return region_range_contains(region->span.extent, wanted) &&
	       !region_grow(region, region_range_hull(region->span.used, wanted), false);
}

static vm_fault_t fault_pages(struct vm_fault *vmf)
{
	struct region_range around;
	int err;

	around.start = round_down(vmf->pgoff, AROUND_PAGES);
	around.end = around.start + AROUND_PAGES;
	around = region_range_clip(around, vma_present(vmf->vma));

	/* The page that was asked for comes first; its neighbours are a bonus. */
	err = vma_insert(vmf->vma, vmf->pgoff, around.end);
	if (!err)
		vma_insert(vmf->vma, around.start, vmf->pgoff);
	return !err || err == -EBUSY || err == -EINTR ? VM_FAULT_NOPAGE : vmf_error(err);
}

/* Whether @pages hold the whole PMD's worth from @first, in frames fit for a PMD. */
static bool pmd_fits(const struct region *region, struct region_range pages, pgoff_t first,
		     unsigned long *pfn)
{
	return first >= pages.start && first < pages.end && pages.end - first >= PMD_PAGES &&
	       region_backing_run(region->area->backing, first, first + PMD_PAGES, pfn) ==
	       PMD_PAGES && IS_ALIGNED(*pfn, PMD_PAGES);
}

/* Whether any PMD-sized part of the present length can be mapped as one. */
bool region_has_pmd(const struct region *region)
{
	struct region_range pages = region_pages(region->area, region->span.used);
	unsigned long skew = PHYS_PFN(region->area->backing->base), pfn;

	return pmd_fits(region, pages, ALIGN(pages.start + skew, PMD_PAGES) - skew, &pfn);
}

static bool fault_fits_pmd(struct vm_fault *vmf, unsigned long *pfn)
{
	struct vm_area_struct *vma = vmf->vma;
	unsigned long start = vmf->address & PMD_MASK;

	return start >= vma->vm_start &&
	       pmd_fits(vma->vm_private_data, vma_present(vma),
			vma->vm_pgoff + ((start - vma->vm_start) >> PAGE_SHIFT), pfn);
}

/* One small page of a huge mapping. */
static vm_fault_t fault_frame(struct vm_fault *vmf)
{
	struct region *region = vmf->vma->vm_private_data;
	unsigned long pfn;

	/* The region may have grown, and got its PMD, while we waited for the lock. */
	if (pmd_trans_huge(READ_ONCE(*vmf->pmd)))
		return VM_FAULT_NOPAGE;
	if (fault_fits_pmd(vmf, &pfn))
		WRITE_ONCE(region->huge_declined, true);
	region_backing_run(region->area->backing, vmf->pgoff, vmf->pgoff + 1, &pfn);
	return vmf_insert_pfn(vmf->vma, vmf->address, pfn);
}

static vm_fault_t region_vm_fault(struct vm_fault *vmf)
{
	struct region *region = vmf->vma->vm_private_data;
	vm_fault_t ret;

	mutex_lock(&region->lock);
	if (!fault_reach(vmf))
		ret = VM_FAULT_SIGBUS;
	else if (vmf->vma->vm_flags & VM_PFNMAP)
		ret = fault_frame(vmf);
	else
		ret = fault_pages(vmf);
	mutex_unlock(&region->lock);
	return ret;
}

static vm_fault_t __maybe_unused region_vm_huge_fault(struct vm_fault *vmf, unsigned int order)
{
	struct region *region = vmf->vma->vm_private_data;
	vm_fault_t ret = VM_FAULT_FALLBACK;
	unsigned long pfn;
	pmd_t pmd;

	if (order != PMD_SHIFT - PAGE_SHIFT)
		return ret;
	mutex_lock(&region->lock);
	/* While we waited, a fault that found no room for a PMD may have put a table here. */
	pmd = READ_ONCE(*vmf->pmd);
	if ((pmd_none(pmd) || pmd_trans_huge(pmd)) && fault_fits_pmd(vmf, &pfn))
		ret = vmf_insert_pfn_pmd(vmf, region_pfn_arg(pfn), vmf->flags & FAULT_FLAG_WRITE);
	mutex_unlock(&region->lock);
	return ret;
}

static void vma_hold(struct region *region)
{
	lockdep_assert_held(&region->lock);

	region_get(region);
	WRITE_ONCE(region->mappings, region->mappings + 1);
}

static void region_vm_open(struct vm_area_struct *vma)
{
	struct region *region = vma->vm_private_data;

	mutex_lock(&region->lock);
	vma_hold(region);
	mutex_unlock(&region->lock);
}

static void region_vm_close(struct vm_area_struct *vma)
{
	struct region *region = vma->vm_private_data;

	mutex_lock(&region->lock);
	WRITE_ONCE(region->mappings, region->mappings - 1);
	region_pins_check(region);
	mutex_unlock(&region->lock);
	region_put(region);
}

static const struct vm_operations_struct page_vm_ops = {
	.open = region_vm_open,
	.close = region_vm_close,
	.fault = region_vm_fault,
};

static const struct vm_operations_struct huge_vm_ops = {
	.open = region_vm_open,
	.close = region_vm_close,
	.fault = region_vm_fault,
	REGION_HUGE_FAULT(region_vm_huge_fault)
};

/**
 * region_vma_setup() - bind a new VMA to a region
 * @vma: from an mmap method. Its file must hold the module, and have the area's
 *	address space as its f_mapping.
 * @region: the region, of which the VMA takes its own reference
 * @first: the page of the area that the VMA starts at
 * @writable: whether the mapper may ever write
 *
 * After success, the mmap method must not fail.
 *
 * Return: 0 or a negative errno.
 */
int region_vma_setup(struct vm_area_struct *vma, struct region *region, pgoff_t first,
		     bool writable)
{
	struct region_range extent = region_span_guarded(&region->span, region->span.extent);
	bool huge = region->flags & REGION_FLAG_HUGE;

	extent = region_pages(region->area, extent);
	if (!(vma->vm_flags & VM_MAYSHARE))
		return -EINVAL;
	if (first < extent.start || first >= extent.end || vma_pages(vma) > extent.end - first)
		return -ERANGE;
	if (!writable && vma->vm_flags & VM_WRITE)
		return -EACCES;

	vm_flags_mod(vma, 0, VM_IO | VM_PFNMAP | VM_MIXEDMAP | (writable ? 0 : VM_MAYWRITE));
	vm_flags_mod(vma, VM_DONTEXPAND | (huge ? VM_IO | VM_PFNMAP | VM_HUGEPAGE : VM_MIXEDMAP), 0);
	vma->vm_pgoff = first;
	vma->vm_private_data = region;
	vma->vm_ops = huge ? &huge_vm_ops : &page_vm_ops;

	mutex_lock(&region->lock);
	vma_hold(region);
	region->lent |= !huge;
	/*
	 * Save the faults where it is safe. The VMA is not in the address space
	 * yet, so a region that shrank now could not unmap its pages from it.
	 * Whatever fails here is left to the fault handler.
	 */
	if (!huge && region->span.mode == REGION_MODE_FIXED && vma_is_accessible(vma)) {
		struct region_range present = vma_present(vma);

		vma_insert(vma, present.start, present.end);
	}
	mutex_unlock(&region->lock);
	return 0;
}

/*
 * In a client's file, each id has a slot large enough for the whole area, in
 * which its extent starts. The first id's starts at 0, so a shared file maps as
 * a memfd would. A huge region's is skewed to agree with its frames modulo the
 * PMD size, from which region_get_unmapped_area() picks a matching address.
 */
static unsigned int slot_shift(const struct region_area *area)
{
	return fls64(area->backing->size + PMD_SIZE - 1);
}

static u64 extent_start(const struct region *region)
{
	const struct region_span *span = &region->span;

	return region_bytes(region->area, region_span_guarded(span, span->extent).start);
}

u64 region_mmap_offset(const struct region *region, u32 id)
{
	u64 offset = (u64)(id - 1) << slot_shift(region->area);

	if (region->flags & REGION_FLAG_HUGE)
		offset += (region->area->backing->base + extent_start(region)) & (PMD_SIZE - 1);
	return offset;
}

/* thp_get_unmapped_area() aligns nothing for 32-bit callers; PMDs need it all the same. */
unsigned long region_get_unmapped_area(struct file *file, unsigned long hint, unsigned long length,
				       unsigned long pgoff, unsigned long flags)
{
	unsigned long start;

	if (in_compat_syscall() && !hint && !(flags & MAP_FIXED) && length >= PMD_SIZE) {
		start = region_thp_unmapped_area(file, 0, length + PMD_SIZE, pgoff, flags);
		if (!IS_ERR_VALUE(start))
			return start + (((pgoff << PAGE_SHIFT) - start) & (PMD_SIZE - 1));
	}
	return region_thp_unmapped_area(file, hint, length, pgoff, flags);
}

static int map_file_release(struct inode *inode, struct file *file)
{
	region_area_put(file->private_data);
	return 0;
}

static const struct file_operations map_file_fops = {
	.owner = THIS_MODULE,
	.release = map_file_release,
	.fsync = noop_fsync,
};

/*
 * A VMA holds its file. Were that the client's own, one mapping left behind
 * would keep every id of a closed client; so VMAs get a stand-in.
 */
static struct file *client_map_file(struct region_client *client)
{
	/* Pairs with the cmpxchg() below. */
	struct file *file = smp_load_acquire(&client->map_file), *first;

	if (file)
		return file;
	file = region_file_new(client->area, &map_file_fops, client->area, O_RDWR);
	if (IS_ERR(file))
		return file;
	region_area_get(client->area);

	first = cmpxchg(&client->map_file, NULL, file);
	if (!first)
		return file;
	fput(file);
	return first;
}

int region_client_mmap(struct region_client *client, struct vm_area_struct *vma)
{
	u64 offset = (u64)vma->vm_pgoff << PAGE_SHIFT;
	u32 id = min_t(u64, offset >> slot_shift(client->area), REGION_MAX_IDS) + 1;
	struct file *file = client_map_file(client);
	struct region *region;
	int err = -ERANGE;
	u32 flags;

	if (IS_ERR(file))
		return PTR_ERR(file);
	region = region_client_get(client, id, &flags);
	if (IS_ERR(region))
		return PTR_ERR(region);

	if (!check_sub_overflow(offset, region_mmap_offset(region, id), &offset))
		err = region_vma_setup(vma, region, (extent_start(region) + offset) >> PAGE_SHIFT,
				       !(flags & REGION_FLAG_READ_ONLY));
	if (!err)
		vma_set_file(vma, file);
	region_put(region);
	return err;
}

/* Return an anonymous file whose mappings join those of @area, or an ERR_PTR(). */
struct file *region_file_new(struct region_area *area, const struct file_operations *fops,
			     void *private, int flags)
{
	struct file *file = anon_inode_getfile("[region]", fops, private, flags);

	if (!IS_ERR(file))
		file->f_mapping = area->inode->i_mapping;
	return file;
}

/* An address space needs an inode, and an inode needs a filesystem. */
static int region_fs_init_context(struct fs_context *context)
{
	return init_pseudo(context, ANON_INODE_FS_MAGIC) ? 0 : -ENOMEM;
}

/* It has no owner, or our own mount would keep the module loaded. */
static struct file_system_type region_fs = {
	.name = KBUILD_MODNAME,
	.init_fs_context = region_fs_init_context,
	.kill_sb = kill_anon_super,
};

static struct vfsmount *region_mount;

struct inode *region_inode_new(void)
{
	return alloc_anon_inode(region_mount->mnt_sb);
}

int region_mmap_init(void)
{
	region_mount = kern_mount(&region_fs);
	return PTR_ERR_OR_ZERO(region_mount);
}

void region_mmap_exit(void)
{
	kern_unmount(region_mount);
}
