// SPDX-License-Identifier: GPL-2.0-only
/*
 * The pool calls of a client, and members as files.
 *
 * A mapping keeps open the member file that it came from, so the file is
 * released only when no process can act under the member's number any more.
 */
#include <linux/fs.h>
#include <linux/mm.h>
#include <linux/module.h>
#include <linux/poll.h>
#include <linux/seq_file.h>
#include <linux/slab.h>
#include <linux/uaccess.h>

#include "base/compat.h"
#include "pool/pool.h"
#include "call.h"

static const struct file_operations member_fops;

static long call_create(void *client, void *args)
{
	const struct region_pool_create_args *create = args;
	struct region_request request = {};

	if (create->flags)
		return -EINVAL;
	if (create->request) {
		int ret = region_args_read(&request, sizeof(request),
					   offsetofend(struct region_request, info),
					   u64_to_user_ptr(create->request));

		if (ret < 0)
			return ret;
	}
	return region_reply_handle(region_pool_create_prepare(client, &create->config, &request),
				   create->info);
}

static long reply_member(struct region_pool_state *state,
			 const struct region_pool_reader_config *reader)
{
	char name[REGION_NAME_SIZE];
	struct region_pool *pool;
	struct file *file;

	pool = region_pool_add_member(state, NULL, reader);
	if (IS_ERR(pool))
		return PTR_ERR(pool);
	region_name_copy(state->region, name);
	file = region_file_new(state->region->area, name, &member_fops, pool, O_RDWR);
	if (IS_ERR(file))
		region_pool_leave(pool);
	return region_reply_file(file);
}

static long reply_join(struct region_pool_state *state, const struct region_pool_join_args *join)
{
	if (join->flags)
		return -EINVAL;
	if (join->version != region_layout_version(state->shape.flags))
		return -EPROTO;
	return reply_member(state, NULL);
}

static long call_join(void *client, void *args)
{
	const struct region_pool_join_args *join = args;
	struct region_pool_state *state = region_pool_state_get(client, join->id);
	long ret;

	if (IS_ERR(state))
		return PTR_ERR(state);
	ret = reply_join(state, join);
	region_put(state->region);
	return ret;
}

/* Either @client asks, or @member does. */
static long reply_query(struct region_client *client, const struct region_pool *member,
			struct region_pool_query_args *query)
{
	unsigned int room = min(query->room, REGION_POOL_MAX_MEMBERS);
	struct region_pool_member *members;
	int err;

	members = kvmalloc_array(room, sizeof(*members), GFP_KERNEL_ACCOUNT);
	if (!members)
		return -ENOMEM;
	if (member)
		err = region_pool_query(member, &query->stats, members, room);
	else
		err = region_pool_inspect(client, query->offset, &query->stats, members, room);
	if (!err && copy_to_user(u64_to_user_ptr(query->members), members,
				 min(room, query->stats.members) * sizeof(*members)))
		err = -EFAULT;
	kvfree(members);
	return err;
}

static long call_query(void *client, void *args)
{
	return reply_query(client, NULL, args);
}

static const struct region_call client_calls[] = {
	REGION_CALL(REGION_IOC_POOL_CREATE, call_create, struct region_pool_create_args, config,
		    REGION_CALL_WRITES),
	REGION_CALL(REGION_IOC_POOL_JOIN, call_join, struct region_pool_join_args, version,
		    REGION_CALL_SHARED),
	REGION_CALL(REGION_IOC_POOL_QUERY, call_query, struct region_pool_query_args, stats,
		    REGION_CALL_REPLIES),
};

const struct region_call *region_pool_call_find(unsigned int command)
{
	return region_call_find(client_calls, ARRAY_SIZE(client_calls), command);
}

static long member_call_join(void *member, void *args)
{
	const struct region_pool_join_args *join = args;
	const struct region_pool *pool = member;

	if (join->id)
		return -EINVAL;
	return pool->read_only ? -EACCES : reply_join(pool->state, join);
}

static long member_call_subscribe(void *member, void *args)
{
	const struct region_pool_subscribe_args *subscribe = args;
	const struct region_pool *pool = member;

	if (subscribe->pad)
		return -EINVAL;
	if (pool->read_only && !(subscribe->config.flags & REGION_POOL_READ_ONLY))
		return -EACCES;
	return reply_member(pool->state, &subscribe->config);
}

static long member_call_self(void *member, void *args)
{
	struct region_pool_self_args *self = args;
	const struct region_pool *pool = member;
	const struct region *region = pool->state->region;

	self->member = pool->view.member;
	/* A pool's region grows only forward, so its extent starts where it does. */
	self->length = region_bytes(region->area, region_range_size(region->span.extent));
	return 0;
}

static long member_call_grow(void *member, void *args)
{
	const struct region_pool_grow_args *grow = args;

	return region_pool_grow(member, grow->count);
}

static long member_call_query(void *member, void *args)
{
	struct region_pool_query_args *query = args;

	return query->offset ? -EINVAL : reply_query(NULL, member, query);
}

static long member_call_export(void *member, void *args)
{
	const struct region_pool_export_args *export = args;
	struct region_pool *pool = member;
	void *buffer = region_pool_buffer(pool, export->index);

	if (export->flags || export->pad)
		return -EINVAL;
	return buffer ? region_reply_dmabuf(region_pool_export(pool, buffer)) : -ENXIO;
}

static long member_call_address(void *member, void *args)
{
	struct region_pool_address_args *address = args;
	void *buffer = region_pool_buffer(member, address->index);

	return buffer ? region_pool_address(member, buffer, &address->address) : -ENXIO;
}

static long member_call_sync(void *member, void *args)
{
	const struct region_pool_sync_args *sync = args;
	void *buffer = region_pool_buffer(member, sync->index);

	if (sync->pad)
		return -EINVAL;
	return buffer ? region_pool_sync(member, buffer, sync->flags) : -ENXIO;
}

static const struct region_call member_calls[] = {
	REGION_CALL(REGION_IOC_POOL_JOIN, member_call_join, struct region_pool_join_args, version, 0),
	REGION_CALL(REGION_IOC_POOL_GROW, member_call_grow, struct region_pool_grow_args, count, 0),
	REGION_CALL(REGION_IOC_POOL_QUERY, member_call_query, struct region_pool_query_args, stats,
		    REGION_CALL_REPLIES),
	REGION_CALL(REGION_IOC_POOL_SELF, member_call_self, struct region_pool_self_args, length,
		    REGION_CALL_REPLIES),
	REGION_CALL(REGION_IOC_POOL_EXPORT, member_call_export, struct region_pool_export_args, pad,
		    0),
	REGION_CALL(REGION_IOC_POOL_SUBSCRIBE, member_call_subscribe,
		    struct region_pool_subscribe_args, config, 0),
	REGION_CALL(REGION_IOC_POOL_ADDRESS, member_call_address, struct region_pool_address_args,
		    address, REGION_CALL_REPLIES),
	REGION_CALL(REGION_IOC_POOL_SYNC, member_call_sync, struct region_pool_sync_args, pad, 0),
};

static long member_ioctl(struct file *file, unsigned int command, unsigned long arg)
{
	struct region_pool *pool = file->private_data;
	const struct region_call *call;

	if (command == REGION_IOC_POOL_WAKE || command == REGION_IOC_POOL_WAKE_READERS) {
		if (arg)
			return -EINVAL;
		region_sleepers_wake(command == REGION_IOC_POOL_WAKE ? &pool->state->getters :
								       &pool->state->readers);
		return 0;
	}
	call = region_call_find(member_calls, ARRAY_SIZE(member_calls), command);
	return call ? region_call_run(call, pool, arg) : -ENOTTY;
}

static int member_mmap(struct file *file, struct vm_area_struct *vma)
{
	const struct region_pool *pool = file->private_data;
	struct region *region = pool->state->region;
	struct region_range pages = region_pages(region->area, region->span.extent);
	bool only_control;

	if (vma->vm_pgoff >= region_range_size(pages))
		return -ERANGE;
	only_control = vma->vm_pgoff + vma_pages(vma) <= PFN_DOWN(pool->state->shape.buffers_offset);
	return region_vma_setup(vma, region, pages.start + vma->vm_pgoff,
				only_control || !pool->read_only);
}

/* The flag is raised even if all is ready, or an edge-triggered epoll would miss the next. */
static __poll_t member_poll(struct file *file, poll_table *table)
{
	struct region_pool *pool = file->private_data;
	struct region_pool_state *state = pool->state;

	poll_wait(file, pool->view.seat ? &state->readers.queue : &state->getters.queue, table);
	region_view_await(&pool->view);
	return region_view_ready(&pool->view) ? EPOLLIN | EPOLLRDNORM : 0;
}

static void member_show_fdinfo(struct seq_file *seq, struct file *file)
{
	const struct region_pool *pool = file->private_data;
	const struct region *region = pool->state->region;

	seq_printf(seq, "region-area:\t%s\n", region->area->name);
	seq_printf(seq, "region-pool-offset:\t%llu\n", region_offset(region));
	seq_printf(seq, "region-pool-member:\t%llu\n", pool->view.member);
}

static int member_release(struct inode *inode, struct file *file)
{
	region_pool_leave(file->private_data);
	return 0;
}

static const struct file_operations member_fops = {
	.owner = THIS_MODULE,
	.release = member_release,
	.unlocked_ioctl = member_ioctl,
	.compat_ioctl = compat_ptr_ioctl,
	.mmap = member_mmap,
	.get_unmapped_area = REGION_HUGE_PLACEMENT,
	.poll = member_poll,
	.fsync = noop_fsync,
	.show_fdinfo = member_show_fdinfo,
};
