// SPDX-License-Identifier: GPL-2.0-only
/*
 * Names, which let a region outlive every client. A name has a reference to its
 * region but not to the module: unloading drops the names, and their regions
 * with them.
 *
 * The calls that take a &struct region_name serve regionfs, which checks the
 * caller's rights itself.
 */
#include <linux/cred.h>
#include <linux/ktime.h>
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

/* Return a name of the caller's that has no region and is not in the area yet; or an ERR_PTR(). */
struct region_name *region_name_new(struct region_area *area, const char *text, u32 mode)
{
	struct region_name *name;

	if (!region_name_valid(text))
		return ERR_PTR(-EINVAL);
	name = kzalloc(sizeof(*name), GFP_KERNEL_ACCOUNT);
	if (!name)
		return ERR_PTR(-ENOMEM);
	kref_init(&name->ref);
	name->area = region_area_get(area);
	name->serial = atomic64_inc_return(&area->name_serial);
	RB_CLEAR_NODE(&name->node);
	name->uid = current_fsuid();
	name->payer = region_paying_uid(name->uid);
	name->gid = current_fsgid();
	name->mode = mode;
	name->ctime = ktime_get_coarse_real();
	name->mtime = name->ctime;
	name->atime = name->ctime;
	strscpy(name->text, text, sizeof(name->text));
	return name;
}

static void name_free(struct kref *ref)
{
	struct region_name *name = container_of(ref, struct region_name, ref);

	if (name->region)
		region_put(name->region);
	region_area_put(name->area);
	kfree(name);
}

/* The caller must not hold area->lock. */
void region_name_put(struct region_name *name)
{
	kref_put(&name->ref, name_free);
}

/* Return the name @text, with a reference; or NULL. */
struct region_name *region_name_find(struct region_area *area, const char *text)
{
	struct region_name *name;

	region_area_lock(area);
	name = name_find(area, text);
	if (name)
		kref_get(&name->ref);
	region_area_unlock(area);
	return name;
}

/* Replace @text with the first name that sorts after it. Return its serial, or 0 if none does. */
u64 region_name_next(struct region_area *area, char text[REGION_NAME_SIZE])
{
	struct region_name *next = NULL;
	struct rb_node *node;
	u64 serial = 0;

	region_area_lock(area);
	for (node = area->names.rb_node; node;) {
		if (name_compare_text(text, node) < 0) {
			next = rb_entry(node, struct region_name, node);
			node = node->rb_left;
		} else {
			node = node->rb_right;
		}
	}
	if (next) {
		strscpy(text, next->text, REGION_NAME_SIZE);
		serial = next->serial;
	}
	region_area_unlock(area);
	return serial;
}

static void name_changed(struct region_name *name)
{
	name->ctime = ktime_get_coarse_real();
	name->area->names_changed = name->ctime;
}

static int name_insert(struct region_name *name)
{
	struct region_area *area = name->area;
	struct region *region = name->region;

	lockdep_assert_held(&area->lock);

	if (area->dead)
		return -ENODEV;
	if (area->nr_names == REGION_MAX_NAMES)
		return -EOVERFLOW;
	if ((region && region->name) || rb_find_add(&name->node, &area->names, name_compare))
		return -EEXIST;
	area->nr_names++;
	kref_get(&name->ref);
	name_changed(name);
	if (region) {
		name->uid = region->owner.uid;
		WRITE_ONCE(region->name, name);
	}
	return 0;
}

/* Put a new name in its area. Return 0, -EEXIST, -EOVERFLOW or -ENODEV. */
int region_name_add(struct region_name *name)
{
	int err;

	region_area_lock(name->area);
	err = name_insert(name);
	region_area_unlock(name->area);
	return err;
}

/* The caller then puts the area's reference to @name, outside the lock. */
static void name_erase(struct region_name *name)
{
	struct region_area *area = name->area;

	lockdep_assert_held(&area->lock);

	rb_erase(&name->node, &area->names);
	RB_CLEAR_NODE(&name->node);
	area->nr_names--;
	name_changed(name);
	if (name->region)
		WRITE_ONCE(name->region->name, NULL);
}

/* Take a name out of its area. Return -ENOENT if another caller has. */
int region_name_remove(struct region_name *name)
{
	bool removed;

	region_area_lock(name->area);
	removed = region_name_removed(name);
	if (!removed)
		name_erase(name);
	region_area_unlock(name->area);
	if (removed)
		return -ENOENT;
	region_name_put(name);
	return 0;
}

/**
 * region_name_move() - change the text of a name, in one step
 * @name: the name
 * @text: its new text
 * @replaced: another name, which is removed if it has that text; or NULL
 *
 * Return: 0; -EINVAL; -ENOENT if @name has been removed; -EEXIST if a third has @text.
 */
int region_name_move(struct region_name *name, const char *text, struct region_name *replaced)
{
	struct region_area *area = name->area;
	struct region_name *rival;
	int err = 0;

	if (!region_name_valid(text))
		return -EINVAL;

	region_area_lock(area);
	rival = name_find(area, text);
	if (region_name_removed(name)) {
		err = -ENOENT;
	} else if (rival && rival != replaced) {
		err = -EEXIST;
	} else {
		if (rival)
			name_erase(rival);
		rb_erase(&name->node, &area->names);
		strscpy(name->text, text, sizeof(name->text));
		rb_find_add(&name->node, &area->names, name_compare);
		name_changed(name);
	}
	region_area_unlock(area);
	if (!err && rival)
		region_name_put(rival);
	return err;
}

/*
 * Give a region of @size bytes to a name that has none, and may have been removed.
 * The caller keeps other calls of this, and of region_name_give(), off the name.
 */
int region_name_fill(struct region_name *name, u64 size)
{
	struct region *region = region_create_file(name->area, size, name->uid, name->payer);

	if (IS_ERR(region))
		return PTR_ERR(region);
	region_area_lock(name->area);
	region_count(region);
	if (!region_name_removed(name))
		WRITE_ONCE(region->name, name);
	/* Pairs with region_name_region(). */
	smp_store_release(&name->region, region);
	region_area_unlock(name->area);
	return 0;
}

/* Make @uid the owner of a name and its region, and charge that user. */
int region_name_give(struct region_name *name, kuid_t uid)
{
	struct region_area *area = name->area;
	struct region_account *account = region_account_open(area, uid);
	int err = 0;

	if (IS_ERR(account))
		return PTR_ERR(account);
	region_area_lock(area);
	/* The region of a removed name may have another by now, whose owner must not change. */
	if (region_name_removed(name))
		err = -ENOENT;
	else if (name->region)
		err = region_quota_transfer(name->region, &account);
	if (!err) {
		name->uid = uid;
		name->payer = uid;
		if (name->region)
			name->region->owner.uid = uid;
	}
	region_area_unlock(area);
	region_account_put(area, account);
	return err;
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

static bool may_manage(const struct region_client *client, kuid_t owner)
{
	return uid_eq(owner, current_euid()) || region_client_capable(client, CAP_SYS_ADMIN);
}

/* Every handle can read, so writing takes both bits. */
static bool may_acquire(const struct region_client *client, const struct region_name *name,
			bool write)
{
	u32 wanted = write ? 06 : 04;
	u32 mode = name->mode;

	if (write && client->flags & REGION_FLAG_READ_ONLY)
		return false;
	if (uid_eq(name->uid, current_euid()))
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

	if (!may_manage(client, region->owner.uid))
		return -EPERM;
	name = region_name_new(client->area, text, mode);
	if (IS_ERR(name))
		return PTR_ERR(name);
	name->region = region_get(region);
	name->gid = client->flags & REGION_FLAG_KERNEL ? GLOBAL_ROOT_GID : current_egid();
	err = region_name_add(name);
	region_name_put(name);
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
	if (!found || !found->region)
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
	else if (!may_manage(client, found->uid))
		err = -EPERM;
	else
		name_erase(found);
	region_area_unlock(client->area);
	if (!err)
		region_name_put(found);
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
			name_erase(name);
		region_area_unlock(area);
		if (!name)
			return;
		region_name_put(name);
		cond_resched();
	}
}
