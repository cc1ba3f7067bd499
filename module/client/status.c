// SPDX-License-Identifier: GPL-2.0-only
/*
 * Reports on regions, and who may see what in them.
 *
 * These take no reference. A region that is found through the layout may have
 * lost its last one, but it stays whole for as long as area->lock is held.
 */
#include <linux/cred.h>
#include <linux/pid.h>

#include "client.h"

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
	const struct region_handle *handle;

	list_for_each_entry(handle, &region->handles, node) {
		if (handle->client == client && !(status->flags & REGION_FLAG_HELD)) {
			status->flags |= REGION_FLAG_HELD;
			status->id = handle->id;
		} else if (!status->holders && region_actor_visible(&handle->taker, sees_all)) {
			status->id = handle->id;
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

static const struct region_handle *handle_at(const struct region *region, u32 index)
{
	const struct region_handle *handle;

	list_for_each_entry(handle, &region->handles, node)
		if (!index--)
			return handle;
	return NULL;
}

int region_holder(struct region_client *client, u64 offset, u32 index,
		  struct region_holder *holder)
{
	bool sees_all = region_client_sees_all(client);
	struct region_area *area = client->area;
	const struct region_handle *handle;
	struct region *region;

	if (offset >= area->backing->size)
		return -ERANGE;

	region_area_lock(area);
	region = region_find(area, offset);
	handle = region ? handle_at(region, index) : NULL;
	if (handle) {
		*holder = (struct region_holder){
			.size = sizeof(*holder),
			.index = index,
			.offset = offset,
			.flags = handle->flags,
		};
		if (region_actor_visible(&handle->taker, sees_all)) {
			holder->id = handle->id;
			actor_describe(&handle->taker, &holder->uid, &holder->pid, holder->comm);
		} else {
			holder->flags |= REGION_FLAG_HIDDEN;
		}
	}
	region_area_unlock(area);
	return handle ? 0 : -ENOENT;
}
EXPORT_SYMBOL_GPL(region_holder);

int region_lookup(struct region_client *client, u64 offset, struct region_info *info)
{
	struct region_area *area = client->area;
	const struct region_handle *handle;
	struct region *region;
	int err = -ENOENT;

	if (offset >= area->backing->size)
		return -ERANGE;

	region_area_lock(area);
	region = region_find(area, offset);
	if (!region || offset - region_offset(region) >= region_length(region))
		goto out;
	list_for_each_entry(handle, &region->handles, node) {
		if (handle->client == client) {
			region_describe(region, handle->id, handle->flags, info);
			err = 0;
			break;
		}
	}
out:
	region_area_unlock(area);
	return err;
}
EXPORT_SYMBOL_GPL(region_lookup);
