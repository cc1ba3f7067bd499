// SPDX-License-Identifier: GPL-2.0-only
/*
 * What a holder is told about a region.
 */
#include <linux/cred.h>
#include <linux/pgtable.h>

#include "region.h"

/* Return the region's REGION_FLAG_* bits as they are now. */
u32 region_flags(const struct region *region)
{
	u32 flags = region->flags;

	if (READ_ONCE(region->pool))
		flags |= REGION_FLAG_POOL;
	if (READ_ONCE(region->name))
		flags |= REGION_FLAG_NAMED;
	if (READ_ONCE(region->watched))
		flags |= REGION_FLAG_PINNED;
	return flags;
}

static u64 region_page_size(const struct region *region)
{
	if ((region->flags & REGION_FLAG_HUGE || region_has_folios(region)) &&
	    !READ_ONCE(region->huge_declined) && region_has_pmd(region))
		return PMD_SIZE;
	return PAGE_SIZE;
}

/*
 * In a client's file, each id has a slot large enough for the whole area, in
 * which its extent starts. The first id's starts at 0, so a shared file maps as
 * a memfd would. A huge region's is skewed to agree with its frames modulo the
 * PMD size, from which region_get_unmapped_area() picks a matching address.
 *
 * A file of regionfs has its own bytes in the first slot, so its id moves up by one.
 */
unsigned int region_slot_shift(const struct region_area *area)
{
	return fls64(area->backing->size + PMD_SIZE - 1);
}

u64 region_mmap_offset(const struct region *region, u32 id, u32 flags)
{
	const struct region_area *area = region->area;
	u64 offset = (u64)(flags & REGION_FLAG_FILE ? id : id - 1) << region_slot_shift(area);

	if (region->flags & REGION_FLAG_HUGE)
		offset += (area->backing->base + region_bytes(area, region_extent(region).start)) &
			  (PMD_SIZE - 1);
	return offset;
}

/* Describe @region as it appears through a handle that has @id and @flags. */
void region_describe(struct region *region, u32 id, u32 flags, struct region_info *info)
{
	struct region_range extent = region_extent(region);
	const struct region_area *area = region->area;

	lockdep_assert_held(&area->lock);

	*info = (struct region_info){
		.size = sizeof(*info),
		.id = id,
		.flags = region_flags(region) | (flags & ~REGION_FLAG_KERNEL),
		.mode = region->span.mode,
		.offset = region_offset(region),
		.length = region_length(region),
		.anchor = region_offset(region),
		.capacity = region_capacity(region),
		.max_length = region_bytes(area, region->span.max),
		.label = region->label,
		.extent_offset = region_bytes(area, extent.start),
		.extent_length = region_bytes(area, region_range_size(extent)),
		.mmap_offset = 0,
		.page_size = PAGE_SIZE,
	};
	if (region->span.mode == REGION_MODE_BACKWARD)
		info->anchor += info->length;
	if (area->inode) {
		info->mmap_offset = region_mmap_offset(region, id, flags);
		info->page_size = region_page_size(region);
	}
}

/* Whether the caller may learn who @actor is, given whether it may see everyone. */
bool region_actor_visible(const struct region_actor *actor, bool sees_all)
{
	return sees_all || uid_eq(actor->uid, current_euid());
}
