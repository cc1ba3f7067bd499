// SPDX-License-Identifier: GPL-2.0-only
/*
 * Reports on regions, and who may see what in them.
 *
 * A region found through the layout may already have lost its last reference.
 * It stays whole for as long as area->lock is held.
 */
#include <linux/cred.h>
#include <linux/pgtable.h>
#include <linux/pid.h>

#include "internal.h"

static u32 region_flags(const struct region *region)
{
	return region->flags | (READ_ONCE(region->pool) ? REGION_FLAG_POOL : 0) |
	       (region->name ? REGION_FLAG_NAMED : 0) |
	       (READ_ONCE(region->watched) ? REGION_FLAG_PINNED : 0);
}

static u64 region_page_size(const struct region *region)
{
	if (region->flags & REGION_FLAG_HUGE && !READ_ONCE(region->huge_declined) &&
	    region_has_pmd(region))
		return PMD_SIZE;
	return PAGE_SIZE;
}

/* Describe @region as it appears through a hold that has @id and @flags. */
void region_describe(struct region *region, u32 id, u32 flags, struct region_info *info)
{
	struct region_range extent = region_span_guarded(&region->span, region->span.extent);
	const struct region_area *area = region->area;
	bool backward = region->span.mode == REGION_MODE_BACKWARD;

	lockdep_assert_held(&area->lock);

	*info = (struct region_info){
		.size = sizeof(*info),
		.id = id,
		.flags = region_flags(region) | (flags & ~REGION_FLAG_KERNEL),
		.mode = region->span.mode,
		.offset = region_offset(region),
		.length = region_length(region),
		.anchor = region_offset(region) + (backward ? region_length(region) : 0),
		.capacity = region_capacity(region),
		.max_length = region_bytes(area, region->span.max),
		.label = region->label,
		.extent_offset = region_bytes(area, extent.start),
		.extent_length = region_bytes(area, region_range_size(extent)),
		.mmap_offset = area->inode ? region_mmap_offset(region, id) : 0,
		.page_size = region_page_size(region),
	};
}

/* Return the region that holds the byte at @offset, or NULL. No reference is taken. */
struct region *region_find(struct region_area *area, u64 offset)
{
	u64 unit = offset >> area->unit_shift;
	struct region_span *span;

	lockdep_assert_held(&area->lock);

	if (unit >= area->layout.units)
		return NULL;
	span = region_layout_next(&area->layout, unit);
	return span && span->held.start <= unit ? container_of(span, struct region, span) : NULL;
}

/* Whether the caller may learn who @actor is. @sees_all: region_client_sees_all(). */
bool region_actor_visible(const struct region_actor *actor, bool sees_all)
{
	return sees_all || uid_eq(actor->uid, current_euid());
}

static void actor_describe(const struct region_actor *actor, u32 *uid, u32 *pid, char *comm)
{
	*uid = from_kuid_munged(current_user_ns(), actor->uid);
	*pid = pid_vnr(actor->pid);
	/* Stop at the NUL: what follows it is left over from an earlier name. */
	strscpy(comm, actor->comm, REGION_COMM_SIZE);
}

static void status_fill_holders(struct region_status *status, struct region *region,
				const struct region_client *client, bool sees_all)
{
	const struct region_hold *hold;

	list_for_each_entry(hold, &region->holds, node) {
		if (hold->client == client && !(status->flags & REGION_FLAG_HELD)) {
			status->flags |= REGION_FLAG_HELD;
			status->id = hold->id;
		} else if (!status->holders && region_actor_visible(&hold->taker, sees_all)) {
			status->id = hold->id;
		}
		status->holders++;
	}
}

static void status_fill(struct region_status *status, struct region *region,
			const struct region_client *client, bool sees_all)
{
	status->region_offset = region_offset(region);
	status->region_length = region_length(region);
	status->region_capacity = region_capacity(region);
	status->flags = region_flags(region);
	status->mode = region->span.mode;
	status->mappings = READ_ONCE(region->mappings);
	status->exports = atomic_read(&region->exports);
	status->attachments = READ_ONCE(region->attachments);
	if (region->name) {
		status->name_mode = region->name->mode;
		strscpy(status->name, region->name->text, sizeof(status->name));
	}
	status_fill_holders(status, region, client, sees_all);

	/* A holder can read the label anyway, but not who else is involved. */
	if (status->flags & REGION_FLAG_HELD)
		status->label = region->label;
	if (region_actor_visible(&region->owner, sees_all)) {
		status->label = region->label;
		actor_describe(&region->owner, &status->uid, &status->pid, status->comm);
	} else {
		status->flags |= REGION_FLAG_HIDDEN;
	}
}

int region_status(struct region_client *client, u64 offset, struct region_status *status)
{
	bool sees_all = region_client_sees_all(client);
	struct region_area *area = client->area;
	struct region_span *span;
	u64 end;

	if (offset >= area->backing->size)
		return -ERANGE;
	*status = (struct region_status){ .size = sizeof(*status), .offset = offset };

	region_area_lock(area);
	span = region_layout_status(&area->layout, offset >> area->unit_shift, &status->state, &end);
	if (span)
		status_fill(status, container_of(span, struct region, span), client, sees_all);
	region_area_unlock(area);
	status->end = region_bytes(area, end);
	return 0;
}
EXPORT_SYMBOL_GPL(region_status);

static const struct region_hold *hold_at(const struct region *region, u32 index)
{
	const struct region_hold *hold;

	list_for_each_entry(hold, &region->holds, node)
		if (!index--)
			return hold;
	return NULL;
}

int region_holder(struct region_client *client, u64 offset, u32 index,
		  struct region_holder *holder)
{
	bool sees_all = region_client_sees_all(client);
	struct region_area *area = client->area;
	const struct region_hold *hold;
	struct region *region;

	if (offset >= area->backing->size)
		return -ERANGE;

	region_area_lock(area);
	region = region_find(area, offset);
	hold = region ? hold_at(region, index) : NULL;
	if (hold) {
		*holder = (struct region_holder){
			.size = sizeof(*holder),
			.index = index,
			.offset = offset,
			.flags = hold->flags,
		};
		if (region_actor_visible(&hold->taker, sees_all)) {
			holder->id = hold->id;
			actor_describe(&hold->taker, &holder->uid, &holder->pid, holder->comm);
		} else {
			holder->flags |= REGION_FLAG_HIDDEN;
		}
	}
	region_area_unlock(area);
	return hold ? 0 : -ENOENT;
}
EXPORT_SYMBOL_GPL(region_holder);

int region_lookup(struct region_client *client, u64 offset, struct region_info *info)
{
	struct region_area *area = client->area;
	const struct region_hold *hold;
	struct region *region;
	int err = -ENOENT;

	if (offset >= area->backing->size)
		return -ERANGE;

	region_area_lock(area);
	region = region_find(area, offset);
	if (!region || offset - region_offset(region) >= region_length(region))
		goto out;
	list_for_each_entry(hold, &region->holds, node) {
		if (hold->client == client) {
			region_describe(region, hold->id, hold->flags, info);
			err = 0;
			break;
		}
	}
out:
	region_area_unlock(area);
	return err;
}
EXPORT_SYMBOL_GPL(region_lookup);
