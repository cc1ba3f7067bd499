// SPDX-License-Identifier: MIT
/*
 * regionctl list and status: regions and pools, and who holds them.
 *
 * The area keeps changing during the walk. A region that goes meanwhile is shown
 * with what was learnt of it.
 */
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>

#include "regionctl.h"

#define TABLE_HOLDERS	8

/* By bit number. Being named shows in the name, and regionctl holds nothing. */
static const char *const flag_names[] = {
	"redzone", "grow-on-touch", "huge", "pool", NULL, "kernel", "pinned", "read-only", "shared",
	NULL, "hidden", "writecombine", "uncached", "file",
};

static const char *const process_flag_names[] = { "mapped", "dma-buf", "uncertain" };

struct pool {
	struct region_pool_stats stats;
	struct region_pool_member members[REGION_POOL_MAX_MEMBERS];
};

static bool find_holder(const struct job *job, const struct region_status *status, uint32_t index,
			struct region_holder *holder)
{
	int err = -ENOENT;

	if (index < status->holders)
		err = region_holder(job->fd, status->region_offset, index, holder);
	if (err && err != -ENOENT)
		fail("cannot list holders: %s.", region_strerror(err));
	return !err;
}

/* Return the region's pool, until the next call; NULL if there is none that we may see. */
static const struct pool *find_pool(const struct job *job, const struct region_status *status)
{
	static struct pool pool;
	int err;

	if (!(status->flags & REGION_FLAG_POOL))
		return NULL;
	err = region_pool_inspect(job->fd, status->region_offset, &pool.stats, pool.members,
				  ARRAY_SIZE(pool.members));
	if (err && err != -EPERM && err != -ENOENT && err != -EPROTO)
		fail("cannot inspect the pool at 0x%llx: %s.", status->region_offset,
		     region_strerror(err));
	if (pool.stats.members > ARRAY_SIZE(pool.members))
		pool.stats.members = ARRAY_SIZE(pool.members);
	return err ? NULL : &pool;
}

static bool is_corrupt(const struct pool *pool)
{
	return pool && pool->stats.flags & REGION_POOL_CORRUPT;
}

/* An older module gives a peak of 0 whatever is out. */
static bool has_peak(const struct pool *pool)
{
	return !is_corrupt(pool) && (pool->stats.peak || pool->stats.free == pool->stats.count);
}

/* Hidden details are null: the module's zero would pass for root. */
static void put_process(uint32_t flags, uint32_t uid, uint32_t pid, const char *comm)
{
	bool known = !(flags & (REGION_FLAG_HIDDEN | REGION_FLAG_KERNEL));

	json_put_if("uid", known, uid);
	json_put_if("pid", pid, pid);
	json_put_string("comm", known ? comm : NULL);
}

static void put_holders(const struct job *job, const struct region_status *status)
{
	struct region_holder holder;
	uint32_t i;

	json_open("holders", JSON_ARRAY);
	for (i = 0; find_holder(job, status, i, &holder); i++) {
		json_open(NULL, JSON_OBJECT);
		json_put_if("id", holder.id, holder.id);
		put_process(holder.flags, holder.uid, holder.pid, holder.comm);
		json_put_bits("flags", 0, holder.flags, flag_names, ARRAY_SIZE(flag_names));
		json_close();
	}
	json_close();
}

static void put_processes(struct processes found)
{
	size_t i;

	json_open("processes", JSON_ARRAY);
	for (i = 0; i < found.count; i++) {
		json_open(NULL, JSON_OBJECT);
		json_put_number("pid", found.list[i].pid);
		json_put_string("comm", found.list[i].comm);
		json_put_bits("flags", 0, found.list[i].flags, process_flag_names,
			      ARRAY_SIZE(process_flag_names));
		json_close();
	}
	json_close();
}

static void put_member(const struct region_pool_member *member)
{
	static const char *const names[] = { "kernel", NULL, "reader" };
	bool reader = member->flags & REGION_POOL_MEMBER_READER;

	json_open(NULL, JSON_OBJECT);
	json_put_number("number", member->number);
	json_put_if("pid", member->pid, member->pid);
	json_put_string("name", *member->name ? member->name : NULL);
	json_put_bits("flags", 0, member->flags, names, ARRAY_SIZE(names));
	json_put_number("held", member->held);
	json_put_number("cached", member->cached);
	json_put_number("offered", member->offered);
	json_put_if("backlog", reader, member->backlog);
	json_put_if("depth", reader, member->depth);
	json_put_if("hold", reader, member->hold);
	json_put_if("dropped", reader, member->dropped);
	json_close();
}

static void put_pool(const struct pool *pool)
{
	bool readers = pool->stats.flags & REGION_POOL_READERS;
	uint32_t i;

	json_open("pool", JSON_OBJECT);
	json_put_number("buffer_size", pool->stats.buffer_size);
	json_put_number("count", pool->stats.count);
	json_put_number("max_count", pool->stats.max_count);
	json_put_number("free", pool->stats.free);
	json_put_number("failed_gets", pool->stats.failed_gets);
	json_open("members", JSON_ARRAY);
	for (i = 0; i < pool->stats.members; i++)
		put_member(&pool->members[i]);
	json_close();
	json_put_if("peak", has_peak(pool), pool->stats.peak);
	json_put_bool("corrupt", is_corrupt(pool));
	json_put_bool("readers", readers);
	json_put_if("published", readers, pool->stats.published);
	json_close();
}

void region_json(const struct job *job, const struct region_status *status, const char *key,
		 unsigned int form)
{
	const struct pool *pool = find_pool(job, status);

	json_open(key, JSON_OBJECT | form);
	json_put_number("offset", status->region_offset);
	json_put_number("length", status->region_length);
	json_put_number("capacity", status->region_capacity);
	json_put_string("mode", mode_names[status->mode]);
	/* A string, since many readers of JSON round numbers to 53 bits. */
	json_put_string("label", status->flags & REGION_FLAG_HIDDEN ? NULL : text_hex(status->label).s);
	json_put_string("name", *status->name ? status->name : NULL);
	json_put_string("name_mode", *status->name ? text_format("%04o", status->name_mode).s : NULL);
	json_put_bits("flags", 0, status->flags, flag_names, ARRAY_SIZE(flag_names));
	put_process(status->flags, status->uid, status->pid, status->comm);
	json_put_number("mappings", status->mappings);
	json_put_number("exports", status->exports);
	json_put_number("attachments", status->attachments);
	put_holders(job, status);
	if (pool)
		put_pool(pool);
	else
		json_put_null("pool");
	put_processes(processes_of(job, status));
	json_put_string("cache", text_cache_mode(status));
	json_close();
}

static void list_json(const struct job *job)
{
	struct region_status status = {};

	json_open(NULL, JSON_OBJECT);
	json_open("regions", JSON_ARRAY);
	while (device_next_region(job, &status))
		region_json(job, &status, NULL, JSON_ONE_LINE);
	json_close();
	json_close();
}

/* Add to a cell that lists things. */
static void cell_add(struct buffer *cell, const char *separator, const char *item)
{
	if (cell->bytes)
		buffer_add_string(cell, separator);
	buffer_add_string(cell, item);
}

static void cell_add_count(struct buffer *cell, uint32_t count, const char *noun)
{
	if (count)
		cell_add(cell, ", ", text_format("%u %s%s", count, noun, count > 1 ? "s" : "").s);
}

static struct text actor_text(uint32_t flags, struct text visible)
{
	if (flags & REGION_FLAG_KERNEL)
		return text_format("(kernel)");
	return flags & REGION_FLAG_HIDDEN ? text_format("(hidden)") : visible;
}

/* Add the processes that hold it otherwise than by an id, unless they are @named already. */
static void cell_add_processes(struct buffer *cell, struct processes found, const uint32_t *named)
{
	size_t count = 0, i, j;

	for (i = 0; i < found.count; i++) {
		const struct process *process = &found.list[i];

		for (j = 0; j < TABLE_HOLDERS && named[j] != process->pid; j++)
			;
		if (j < TABLE_HOLDERS || ++count > TABLE_HOLDERS)
			continue;
		cell_add(cell, ", ", text_process(process->comm, process->pid, locale_is_utf8()).s);
		if (process->flags & PROCESS_UNCERTAIN)
			cell_add(cell, " ", "(perhaps mapped)");
		else
			cell_add(cell, " ", process->flags & PROCESS_DMABUF ? "(dma-buf)" : "(mapped)");
	}
	if (count > TABLE_HOLDERS)
		cell_add_count(cell, count - TABLE_HOLDERS, "more pid");
}

static struct buffer holders_cell(const struct job *job, const struct region_status *status)
{
	uint32_t named[TABLE_HOLDERS] = {};
	struct region_holder holder;
	struct buffer cell = {};
	uint32_t i;

	for (i = 0; i < TABLE_HOLDERS && find_holder(job, status, i, &holder); i++) {
		struct text process = text_process(holder.comm, holder.pid, locale_is_utf8());

		named[i] = holder.pid;
		cell_add(&cell, ", ", actor_text(holder.flags, process).s);
		if (holder.flags & REGION_FLAG_READ_ONLY)
			cell_add(&cell, " ", "(read-only)");
	}
	cell_add_count(&cell, status->holders - i, "more id");
	cell_add_processes(&cell, processes_of(job, status), named);
	cell_add_count(&cell, status->mappings, "mapping");
	cell_add_count(&cell, status->exports, "dma-buf");
	cell_add_count(&cell, status->attachments, "attachment");
	return cell;
}

static void add_region(struct table *table, const struct job *job,
		       const struct region_status *status, const struct pool *pool)
{
	uint32_t shown = status->flags & ~(REGION_FLAG_KERNEL | REGION_FLAG_HIDDEN);
	struct buffer holders = holders_cell(job, status), flags = {};
	unsigned int bit;

	for (bit = 0; bit < ARRAY_SIZE(flag_names); bit++)
		if (shown >> bit & 1 && flag_names[bit])
			cell_add(&flags, ",", flag_names[bit]);
	if (is_corrupt(pool))
		cell_add(&flags, ",", "corrupt");

	table_add(table, (const char *[]){
		text_hex(status->region_offset).s,
		text_size(status->region_length).s,
		mode_names[status->mode],
		status->label ? text_hex(status->label).s : "",
		text_shown(status->name).s,
		actor_text(status->flags, text_user(status->uid)).s,
		buffer_string(&flags),
		buffer_string(&holders),
	});
	free(flags.bytes);
	free(holders.bytes);
}

static struct buffer members_cell(const struct pool *pool)
{
	struct buffer cell = {};
	uint32_t i;

	for (i = 0; i < pool->stats.members; i++) {
		const struct region_pool_member *member = &pool->members[i];
		struct text name = text_process(member->name, member->pid, locale_is_utf8());

		cell_add(&cell, ", ", *name.s ? name.s : "(hidden)");
		if (member->flags & REGION_POOL_MEMBER_KERNEL)
			cell_add(&cell, " ", "(kernel)");
		if (is_corrupt(pool))
			continue;
		cell_add(&cell, " ", text_format("holds %u", member->held).s);
		if (member->cached || member->offered)
			cell_add(&cell, " ", text_format("(%u cached, %u offered)", member->cached,
							 member->offered).s);
	}
	return cell;
}

static void add_pool(struct table *table, const struct region_status *status,
		     const struct pool *pool)
{
	struct buffer members = members_cell(pool);

	table_add(table, (const char *[]){
		text_hex(status->region_offset).s,
		text_shown(status->name).s,
		text_size(pool->stats.buffer_size).s,
		text_format("%u", pool->stats.count).s,
		is_corrupt(pool) ? "corrupt" : text_format("%u", pool->stats.free).s,
		is_corrupt(pool) ? "" : text_format("%llu", pool->stats.failed_gets).s,
		buffer_string(&members),
		has_peak(pool) ? text_format("%u", pool->stats.peak).s : "",
	});
	free(members.bytes);
}

static void add_readers(struct table *table, const struct region_status *status,
			const struct pool *pool)
{
	uint32_t i;

	for (i = 0; i < pool->stats.members && !is_corrupt(pool); i++) {
		const struct region_pool_member *member = &pool->members[i];
		struct text name = text_process(member->name, member->pid, locale_is_utf8());

		if (!(member->flags & REGION_POOL_MEMBER_READER))
			continue;
		table_add(table, (const char *[]){
			text_hex(status->region_offset).s,
			text_shown(status->name).s,
			*name.s ? name.s : "(hidden)",
			text_format("%u", member->backlog).s,
			text_format("%u", member->depth).s,
			text_format("%u", member->held).s,
			text_format("%u", member->hold).s,
			text_format("%llu", member->dropped).s,
		});
	}
}

static void print_after_gap(struct table *table)
{
	if (table_has_rows(table))
		putchar('\n');
	table_print(table);
}

static void list_tables(const struct job *job)
{
	static const struct column region_columns[] = {
		{ "OFFSET", ALIGN_RIGHT }, { "LENGTH", ALIGN_RIGHT }, { "MODE", ALIGN_LEFT },
		{ "LABEL", ALIGN_LEFT }, { "NAME", ALIGN_LEFT }, { "OWNER", ALIGN_LEFT },
		{ "FLAGS", ALIGN_LEFT }, { "HOLDERS", ALIGN_LEFT },
	};
	static const struct column pool_columns[] = {
		{ "POOL", ALIGN_RIGHT }, { "NAME", ALIGN_LEFT }, { "BUFFER", ALIGN_RIGHT },
		{ "COUNT", ALIGN_RIGHT }, { "FREE", ALIGN_RIGHT }, { "FAILED", ALIGN_RIGHT },
		{ "MEMBERS", ALIGN_LEFT }, { "PEAK", ALIGN_RIGHT },
	};
	static const struct column reader_columns[] = {
		{ "POOL", ALIGN_RIGHT }, { "NAME", ALIGN_LEFT }, { "READER", ALIGN_LEFT },
		{ "BACKLOG", ALIGN_RIGHT }, { "DEPTH", ALIGN_RIGHT }, { "HELD", ALIGN_RIGHT },
		{ "HOLD", ALIGN_RIGHT }, { "DROPPED", ALIGN_RIGHT },
	};
	struct table *regions = table_new(region_columns, ARRAY_SIZE(region_columns));
	struct table *pools = table_new(pool_columns, ARRAY_SIZE(pool_columns));
	struct table *readers = table_new(reader_columns, ARRAY_SIZE(reader_columns));
	struct region_status status = {};

	while (device_next_region(job, &status)) {
		const struct pool *pool = find_pool(job, &status);

		add_region(regions, job, &status, pool);
		if (pool) {
			add_pool(pools, &status, pool);
			add_readers(readers, &status, pool);
		}
	}
	table_print(regions);
	print_after_gap(pools);
	print_after_gap(readers);
}

void command_list(const struct job *job)
{
	if (job->json)
		list_json(job);
	else
		list_tables(job);
}

static void status_json(const struct job *job, const struct region_status *status)
{
	json_open(NULL, JSON_OBJECT);
	json_put_string("state", state_names[status->state]);
	json_put_number("offset", status->offset);
	json_put_number("end", status->end);
	if (status->state == REGION_STATE_FREE)
		json_put_null("region");
	else
		region_json(job, status, "region", 0);
	json_close();
}

void command_status(const struct job *job)
{
	struct region_status status;

	device_status(job, job->request.offset, &status);
	if (job->json) {
		status_json(job, &status);
		return;
	}
	printf("%s up to 0x%llx", state_names[status.state], status.end);
	if (status.state != REGION_STATE_FREE)
		printf(": region %s", text_region(&status, locale_is_utf8()).s);
	putchar('\n');
}
