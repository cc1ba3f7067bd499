// SPDX-License-Identifier: GPL-2.0-only
/*
 * What each user is charged.
 *
 * A region is charged to the user who allocated it, for every unit that it
 * takes from the area, until the area has them back. Who keeps it alive by then, and
 * by what means, does not matter; so there is no way round the quota to close.
 */
#include <linux/cred.h>
#include <linux/slab.h>
#include <linux/user_namespace.h>

#include "region.h"

/**
 * struct region_account - one user of an area
 * @node: in area->accounts
 * @ref: counts the user's clients and regions; reaches 0 only under area->lock
 * @uid: the user
 * @units: the footprints of the user's regions; under area->lock
 */
struct region_account {
	struct hlist_node node;
	refcount_t ref;
	kuid_t uid;
	u64 units;
};

/* Who pays for the caller's id @uid? The ids in a user's own namespaces all count as that user. */
kuid_t region_paying_uid(kuid_t uid)
{
	struct user_namespace *ns;

	for (ns = current_user_ns(); ns->parent; ns = ns->parent)
		if (!uid_eq(ns->owner, GLOBAL_ROOT_UID))
			uid = ns->owner;
	return uid;
}

static struct region_account *account_find(struct region_area *area, kuid_t uid)
{
	struct region_account *account;

	lockdep_assert_held(&area->lock);

	hash_for_each_possible(area->accounts, account, node, __kuid_val(uid))
		if (uid_eq(account->uid, uid))
			return account;
	return NULL;
}

/* Return the account of @uid, or an ERR_PTR(). */
struct region_account *region_account_open(struct region_area *area, kuid_t uid)
{
	struct region_account *fresh = kzalloc(sizeof(*fresh), GFP_KERNEL_ACCOUNT);
	struct region_account *account;

	if (!fresh)
		return ERR_PTR(-ENOMEM);
	fresh->uid = uid;
	refcount_set(&fresh->ref, 1);

	/* Memory cannot be allocated under the lock, so @fresh was made in case. */
	region_area_lock(area);
	account = account_find(area, uid);
	if (account)
		refcount_inc(&account->ref);
	else
		hash_add(area->accounts, &fresh->node, __kuid_val(uid));
	region_area_unlock(area);

	if (!account)
		return fresh;
	kfree(fresh);
	return account;
}

/*
 * Return the calling user's account, or an ERR_PTR(). @cached is NULL, or an
 * account to which the caller has a reference; if it is the one, no lock is needed.
 */
struct region_account *region_account_get(struct region_area *area, struct region_account *cached)
{
	kuid_t uid = region_paying_uid(current_euid());

	if (!cached || !uid_eq(cached->uid, uid))
		return region_account_open(area, uid);
	refcount_inc(&cached->ref);
	return cached;
}

void region_account_put(struct region_area *area, struct region_account *account)
{
	if (!account || !refcount_dec_and_mutex_lock(&account->ref, &area->lock))
		return;
	hash_del(&account->node);
	mutex_unlock(&area->lock);
	WARN_ON_ONCE(account->units);
	kfree(account);
}

/* Return the bytes charged to the calling user. */
u64 region_account_charged(struct region_area *area)
{
	struct region_account *account = account_find(area, region_paying_uid(current_euid()));

	if (!account)
		return 0;
	return region_bytes(area, account->units);
}

/* Return the most units that @region may take, counting those that it has. */
u64 region_quota_budget(struct region *region)
{
	struct region_area *area = region->area;
	u64 limit = area->quota >> area->unit_shift;

	lockdep_assert_held(&area->lock);

	if (!area->quota || !region->account)
		return U64_MAX;
	/* A user can be over a quota that has been lowered; that leaves nothing to add. */
	return region->charged + limit - min(limit, region->account->units);
}

/*
 * Record that @region's footprint is now @units. What it gains is pending, and
 * stays out of the area's peak, until region_quota_commit(). What it loses is
 * taken from the pending units first, which undoes a call that has failed.
 */
void region_quota_charge(struct region *region, u64 units)
{
	struct region_area *area = region->area;
	u64 committed = min(region->charged - region->pending, units);

	lockdep_assert_held(&area->lock);

	if (region->account)
		region->account->units += units - region->charged;
	area->pending += units - committed - region->pending;
	region->pending = units - committed;
	region->charged = units;
}

/* The call that took units for @region has succeeded. */
void region_quota_commit(struct region *region)
{
	struct region_area *area = region->area;
	u64 taken;

	lockdep_assert_held(&area->lock);

	area->pending -= region->pending;
	region->pending = 0;
	taken = area->layout.units - area->layout.free - area->pending;
	area->stats.peak = max(area->stats.peak, region_bytes(area, taken));
}

/*
 * Charge @region to *@account, if that user's quota allows. On success, *@account
 * takes the reference to the former one. The kernel's regions stay free of charge.
 */
int region_quota_transfer(struct region *region, struct region_account **account)
{
	struct region_area *area = region->area;

	lockdep_assert_held(&area->lock);

	if (!region->account || region->account == *account)
		return 0;
	if (area->quota && (*account)->units + region->charged > area->quota >> area->unit_shift)
		return -EDQUOT;
	region->account->units -= region->charged;
	swap(region->account, *account);
	region->account->units += region->charged;
	return 0;
}

/* Return the units charged to all users together. */
u64 region_accounts_total(struct region_area *area)
{
	struct region_account *account;
	u64 units = 0;
	int bucket;

	lockdep_assert_held(&area->lock);

	hash_for_each(area->accounts, bucket, account, node)
		units += account->units;
	return units;
}
