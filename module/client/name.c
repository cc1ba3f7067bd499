// SPDX-License-Identifier: GPL-2.0-only
/*
 * Names, which let a region outlive every client. A name has a reference to its
 * region but not to the module: unloading drops the names, and their regions
 * with them.
 */
#include <linux/cred.h>
#include <linux/slab.h>

#include "base/compat.h"
#include "client.h"

#define NAME_CHARACTERS	"ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789._-"

bool region_name_valid(const char *text)
{
	size_t length = strnlen(text, REGION_NAME_SIZE);

	return length && length < REGION_NAME_SIZE && strspn(text, NAME_CHARACTERS) == length;
}

static int name_compare_text(const void *text, const struct rb_node *node)
{
	return strcmp(text, rb_entry(node, struct region_name, node)->text);
}

static int name_compare(struct rb_node *a, const struct rb_node *b)
{
	return name_compare_text(rb_entry(a, struct region_name, node)->text, b);
}

static struct region_name *name_find(struct region_area *area, const char *text)
{
	lockdep_assert_held(&area->lock);

	return rb_entry_safe(rb_find(text, &area->names, name_compare_text), struct region_name,
			     node);
}

static int name_insert(struct region_area *area, struct region_name *name)
{
	lockdep_assert_held(&area->lock);

	if (area->dead)
		return -ENODEV;
	if (area->nr_names == REGION_MAX_NAMES)
		return -EOVERFLOW;
	if (name->region->name || rb_find_add(&name->node, &area->names, name_compare))
		return -EEXIST;
	area->nr_names++;
	region_get(name->region);
	WRITE_ONCE(name->region->name, name);
	return 0;
}

/* The caller then passes @name to name_free(), outside the lock. */
static void name_remove(struct region_area *area, struct region_name *name)
{
	lockdep_assert_held(&area->lock);

	rb_erase(&name->node, &area->names);
	area->nr_names--;
	WRITE_ONCE(name->region->name, NULL);
}

static void name_free(struct region_name *name)
{
	region_put(name->region);
	kfree(name);
}

/* Copy the name that @region has now, which may be empty, into @text. */
void region_name_copy(struct region *region, char text[REGION_NAME_SIZE])
{
	text[0] = '\0';
	if (!READ_ONCE(region->name))
		return;
	region_area_lock(region->area);
	if (region->name)
		strscpy(text, region->name->text, REGION_NAME_SIZE);
	region_area_unlock(region->area);
}

static bool may_manage(const struct region_client *client, const struct region *region)
{
	return uid_eq(region->owner.uid, current_euid()) ||
	       region_client_capable(client, CAP_SYS_ADMIN);
}

/* Every handle can read, so writing takes both bits. */
static bool may_acquire(const struct region_client *client, const struct region_name *name,
			bool write)
{
	u32 wanted = write ? 06 : 04;
	u32 mode = name->mode;

	if (write && client->flags & REGION_FLAG_READ_ONLY)
		return false;
	if (uid_eq(name->region->owner.uid, current_euid()))
		mode >>= 6;
	else if (in_egroup_p(name->gid))
		mode >>= 3;
	return (mode & wanted) == wanted || region_client_capable(client, CAP_SYS_ADMIN);
}

static int link_region(struct region_client *client, struct region *region, const char *text,
		       u32 mode)
{
	struct region_name *name;
	int err;

	if (!may_manage(client, region))
		return -EPERM;
	name = kzalloc(sizeof(*name), GFP_KERNEL_ACCOUNT);
	if (!name)
		return -ENOMEM;
	name->region = region;
	name->gid = client->flags & REGION_FLAG_KERNEL ? GLOBAL_ROOT_GID : current_egid();
	name->mode = mode;
	strscpy(name->text, text, sizeof(name->text));

	region_area_lock(client->area);
	err = name_insert(client->area, name);
	region_area_unlock(client->area);
	if (err)
		kfree(name);
	return err;
}

int region_link(struct region_client *client, u32 id, const char *name, u32 mode)
{
	struct region *region;
	int err;

	if (!region_name_valid(name) || mode & ~0666)
		return -EINVAL;
	region = region_client_get_writable(client, id);
	if (IS_ERR(region))
		return PTR_ERR(region);
	err = link_region(client, region, name, mode);
	region_put(region);
	return err;
}
EXPORT_SYMBOL_GPL(region_link);

int region_acquire(struct region_client *client, const char *name, u32 flags,
		   struct region_info *info)
{
	bool write = !(flags & REGION_HOLD_READ_ONLY);
	struct region_name *found;
	struct region *region;
	int err;

	if (!region_name_valid(name) || flags & ~REGION_HOLD_READ_ONLY)
		return -EINVAL;

	region_area_lock(client->area);
	found = name_find(client->area, name);
	if (!found)
		region = ERR_PTR(-ENOENT);
	else if (!may_acquire(client, found, write))
		region = ERR_PTR(-EACCES);
	else
		region = region_get(found->region);
	region_area_unlock(client->area);
	if (IS_ERR(region))
		return PTR_ERR(region);

	err = region_client_add(client, region, write ? 0 : REGION_FLAG_READ_ONLY, info);
	region_put(region);
	return err;
}
EXPORT_SYMBOL_GPL(region_acquire);

int region_unlink(struct region_client *client, const char *name)
{
	struct region_name *found;
	int err = 0;

	if (!region_name_valid(name))
		return -EINVAL;

	region_area_lock(client->area);
	found = name_find(client->area, name);
	if (!found)
		err = -ENOENT;
	else if (!may_manage(client, found->region))
		err = -EPERM;
	else
		name_remove(client->area, found);
	region_area_unlock(client->area);
	if (!err)
		name_free(found);
	return err;
}
EXPORT_SYMBOL_GPL(region_unlink);

void region_names_drop(struct region_area *area)
{
	for (;;) {
		struct region_name *name;

		region_area_lock(area);
		name = rb_entry_safe(area->names.rb_node, struct region_name, node);
		if (name)
			name_remove(area, name);
		region_area_unlock(area);
		if (!name)
			return;
		name_free(name);
		cond_resched();
	}
}
