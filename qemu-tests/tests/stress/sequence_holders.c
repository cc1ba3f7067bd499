// SPDX-License-Identifier: GPL-2.0-only
/* The steps that concern users, files and names. */

#include <fcntl.h>
#include <inttypes.h>
#include <stdio.h>
#include <sys/ioctl.h>
#include <linux/dma-heap.h>

#include "sequence.h"

void step_user(void)
{
	static const struct { uid_t user; gid_t group; } users[] = {
		{ 0, 0 }, { 0, 0 }, { MEMBER, REGION_GROUP }, { MEMBER2, REGION_GROUP },
		{ OUTSIDER, OUTSIDER },
	};
	size_t choice = trial_below(ARRAY_SIZE(users));

	world.user = users[choice].user;
	world.group = users[choice].group;
	ASSERT_EQ(seteuid(0), 0);
	ASSERT_EQ(setegid(world.group), 0);
	ASSERT_EQ(seteuid(world.user), 0);
}

void step_quota(void)
{
	uint64_t quota = trial_one_in(2) ? 0 : trial_below(area.area_size);
	char text[24];

	call_begin("quota");
	refuse_if(world.user, EACCES);
	snprintf(text, sizeof(text), "%" PRIu64, quota);
	if (call_end(sysfs_write("quota", text)))
		world.quota = quota;
}

/* Return the slot of a client other than the first, or NULL if it is in use. */
static struct client *spare_client(void)
{
	struct client *client = ANY(world.clients);

	return client->fd ? NULL : client;
}

void step_open(void)
{
	struct client *client = spare_client();
	int access = trial_one_in(2) ? O_RDWR : (int)trial_below(3), fd;

	if (!client)
		return;
	call_begin("open");
	refuse_if(access == O_WRONLY, EINVAL);
	fd = open("/dev/region", access);
	if (call_end(fd < 0 ? -errno : fd))
		*client = (struct client){ .fd = fd, .flags = access ? 0 : REGION_FLAG_READ_ONLY };
}

void step_close(void)
{
	struct client *client = ANY(world.clients);

	if (!client->fd || client == world.clients)
		return;
	call_begin("close");
	call_end(region_close(client->fd));
	*client = (struct client){};
}

void step_close_file(void)
{
	struct file *file = trial_one_in(2) ? ANY(world.exports) : ANY(world.members);

	if (!file->region)
		return;
	call_begin("close a dma-buf or a member");
	call_end(region_close(file->fd));
	file->region = NULL;
}

void step_share(void)
{
	struct client *client = ioctl_begin("share", ON_SHARED), *shared = spare_client();
	struct region_id_args args = { .flags = any_flags(REGION_HOLD_READ_ONLY, 3) };
	bool read_only = args.flags & REGION_HOLD_READ_ONLY;
	struct hold *hold = any_hold(client, &args.id, !read_only);
	int fd;

	if (!shared)
		return;
	args.pad = any_padding();
	fd = IOCTL(client->fd, REGION_IOC_SHARE, &args);
	if (fd < 0 || !hold)
		return;
	*shared = (struct client){ .fd = fd, .flags = REGION_FLAG_SHARED };
	world_hold(shared, hold->region, read_only ? REGION_FLAG_READ_ONLY : 0);
	shared->ids[REGION_ID_SHARED].mmap_offset = must_query(fd, REGION_ID_SHARED).mmap_offset;
}

static void add_export(struct file *export, struct shadow *region, int fd)
{
	*export = (struct file){ region, fd, pages_of(span_of(region)->used), ++world.clock };
	ASSERT_EQ(lseek(fd, 0, SEEK_END), region_range_size(export->pages) * PAGE);
}

void step_export(void)
{
	struct client *client = ioctl_begin("export", ON_SHARED);
	struct region_export_args args = { .flags = any_padding() };
	struct hold *hold = any_hold(client, &args.id, true);
	struct file *export = ANY(world.exports);
	int fd;

	if (export->region)
		return;
	args.pad = any_padding();
	fd = IOCTL(client->fd, REGION_IOC_EXPORT, &args);
	if (fd >= 0 && hold)
		add_export(export, hold->region, fd);
}

void step_import(void)
{
	struct client *client = ioctl_begin("import", 0);
	struct file *export = ANY(world.exports);
	struct region_import_args args = { .fd = export->fd, .flags = any_padding() };
	struct shadow *region = export->region;
	int id;

	if (!region || !client_has_room(client))
		return;
	args.pad = any_padding();
	refuse_if(span_of(region)->mode != REGION_MODE_FIXED && world.user &&
		  world.user != region->owner, EPERM);
	id = IOCTL(client->fd, REGION_IOC_IMPORT_DMABUF, &args);
	if (id < 0)
		return;
	ASSERT_EQ(id, world_hold(client, region, 0));
	client->ids[id].mmap_offset = must_query(client->fd, id).mmap_offset;
}

/* The dma-heap ABI has one error for all lack of room. */
void step_heap(void)
{
	struct dma_heap_allocation_data data = { .len = any_length(), .fd_flags = O_RDWR };
	struct file *export = ANY(world.exports);
	struct shadow *region;
	int result;

	if (export->region || !world_has_room())
		return;
	call_begin("dma-heap");
	data.fd = any_padding();
	data.heap_flags = any_padding();
	refuse_if(data.len > -(uint64_t)PAGE, EINVAL);
	region = world_place(REQUEST(.length = data.len));

	result = ioctl(world.heap, DMA_HEAP_IOCTL_ALLOC, &data) ? -errno : 0;
	ASSERT_TRUE(result != -ENOSPC && result != -EADDRNOTAVAIL);
	if (result == -ENOMEM)
		result = units_of(data.len) > world.layout.free ? -ENOSPC : -EADDRNOTAVAIL;
	if (call_end(result))
		add_export(export, region, (int)data.fd);
}

static struct name *any_name(struct region_name_args *args)
{
	static const char bad[] = { '/', ' ', '\n', '\x80' };
	struct name *name = ANY(world.names);
	const char *text = name_texts[name - world.names];
	bool spoilt = trial_one_in(16);

	memcpy(args->name, text, strlen(text));
	if (spoilt && trial_one_in(2))
		memset(args->name, trial_one_in(2) ? 0 : 'x', sizeof(args->name));
	else if (spoilt)
		args->name[trial_below(strlen(text))] = *ANY(bad);
	refuse_if(spoilt, EINVAL);
	return name;
}

static bool may_manage(const struct shadow *region)
{
	return !world.user || world.user == region->owner;
}

void step_link(void)
{
	struct client *client = ioctl_begin("link", WRITES);
	struct region_name_args args = { .mode = any_flags(0666, 2) };
	struct hold *hold = any_hold(client, &args.id, true);
	struct name *name = any_name(&args);

	args.flags = any_padding();
	refuse_if(name->region || (hold && name_of(hold->region)), EEXIST);
	refuse_if(hold && !may_manage(hold->region), EPERM);
	if (!IOCTL(client->fd, REGION_IOC_LINK, &args) && hold)
		*name = (struct name){ hold->region, args.mode, world.group };
}

static bool mode_allows(const struct name *name, uint32_t wanted)
{
	if (world.user == name->region->owner)
		wanted <<= 6;
	else if (world.group == name->group)
		wanted <<= 3;
	return !world.user || (name->mode & wanted) == wanted;
}

void step_acquire(void)
{
	bool read_only = trial_one_in(2);
	struct client *client = ioctl_begin("acquire", read_only ? 0 : WRITES);
	struct region_name_args args = { .flags = read_only ? REGION_HOLD_READ_ONLY : 0 };
	struct name *name = any_name(&args);
	int id;

	if (!client_has_room(client))
		return;
	args.id = any_padding();
	args.mode = any_padding();
	refuse_if(!name->region, ENOENT);
	refuse_if(name->region && !mode_allows(name, read_only ? 04 : 06), EACCES);
	id = IOCTL(client->fd, REGION_IOC_ACQUIRE, &args);
	if (id < 0)
		return;
	ASSERT_EQ(id, world_hold(client, name->region, read_only ? REGION_FLAG_READ_ONLY : 0));
	client->ids[id].mmap_offset = must_query(client->fd, id).mmap_offset;
}

void step_unlink(void)
{
	struct client *client = ioctl_begin("unlink", WRITES);
	struct region_name_args args = { .id = any_padding() };
	struct name *name = any_name(&args);

	args.flags = any_padding();
	args.mode = any_padding();
	refuse_if(!name->region, ENOENT);
	refuse_if(name->region && !may_manage(name->region), EPERM);
	if (!IOCTL(client->fd, REGION_IOC_UNLINK, &args))
		name->region = NULL;
}
