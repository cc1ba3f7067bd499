// SPDX-License-Identifier: GPL-2.0-only
/*
 * Areas that a sleep of the system could harm.
 *
 * One whose memory is left out of a hibernation image refuses hibernation while
 * it has a region. Otherwise it stays empty until the system has resumed, and
 * then clears all of its memory again, since the image says that it is zero and
 * the memory no longer is.
 *
 * An image is saved and restored through the kernel's own mapping of RAM. Where
 * that stays cached, a region that is not cached refuses hibernation too.
 */
#define pr_fmt(fmt) KBUILD_MODNAME ": " fmt

#include <linux/suspend.h>

#include "area.h"

/* Protects the next two, and keeps each area in the list from being freed. */
static DEFINE_MUTEX(hibernation_lock);
static LIST_HEAD(areas);
static bool hibernating;

static DECLARE_WAIT_QUEUE_HEAD(resumed);

/* The flag is set under the lock that places regions, so none can slip in after the count. */
static int area_prepare(struct region_area *area)
{
	bool left_out = area->backing->ops->lost_in_hibernation;
	u64 regions;

	if (!left_out && IS_ENABLED(CONFIG_X86))
		return 0;
	region_area_lock(area);
	regions = left_out ? area->stats.regions - area->nr_excluded : area->nr_aliased;
	WRITE_ONCE(area->hibernating, !regions);
	region_area_unlock(area);
	if (!regions)
		return 0;
	if (left_out)
		pr_err("cannot hibernate: the image would leave out %s, which has %llu region%s; empty it, or use backing=contig\n",
		       area->name, regions, regions == 1 ? "" : "s");
	else
		pr_err("cannot hibernate: %s has regions that are not cached; release them\n", area->name);
	return -EBUSY;
}

static void areas_resume(void)
{
	struct region_area *area;

	hibernating = false;
	list_for_each_entry(area, &areas, hibernation_node) {
		if (!area->hibernating)
			continue;
		if (area->backing->ops->lost_in_hibernation)
			region_area_scrub_free(area);
		region_area_lock(area);
		WRITE_ONCE(area->hibernating, false);
		region_area_unlock(area);
	}
	wake_up_all(&resumed);
}

static int areas_prepare(void)
{
	struct region_area *area;

	hibernating = true;
	list_for_each_entry(area, &areas, hibernation_node) {
		if (area_prepare(area)) {
			/* A notifier that refuses is not called again to undo its work. */
			areas_resume();
			return -EBUSY;
		}
	}
	return 0;
}

/*
 * Memory without pages may be a device's. That can be asleep while a worker
 * still runs, and can lose its contents, in regions' spare capacity too.
 */
static void areas_suspend(void)
{
	struct region_area *area;

	list_for_each_entry(area, &areas, hibernation_node)
		if (!area->backing->ops->has_pages)
			region_scrub_stop(&area->scrub);
}

static int hibernation_notify(struct notifier_block *block, unsigned long event, void *unused)
{
	int err = 0;

	mutex_lock(&hibernation_lock);
	if (event == PM_HIBERNATION_PREPARE)
		err = areas_prepare();
	else if (event == PM_POST_HIBERNATION)
		areas_resume();
	if (event == PM_SUSPEND_PREPARE || (event == PM_HIBERNATION_PREPARE && !err))
		areas_suspend();
	mutex_unlock(&hibernation_lock);
	return notifier_from_errno(err);
}

static struct notifier_block hibernation_notifier = { .notifier_call = hibernation_notify };

int __init region_hibernation_init(void)
{
	return register_pm_notifier(&hibernation_notifier);
}

void region_hibernation_exit(void)
{
	unregister_pm_notifier(&hibernation_notifier);
}

/* @area has no region yet, and nobody else can reach it. */
void region_hibernation_add(struct region_area *area)
{
	mutex_lock(&hibernation_lock);
	area->hibernating = hibernating;
	list_add(&area->hibernation_node, &areas);
	mutex_unlock(&hibernation_lock);
}

void region_hibernation_remove(struct region_area *area)
{
	mutex_lock(&hibernation_lock);
	list_del(&area->hibernation_node);
	mutex_unlock(&hibernation_lock);
}

/*
 * Wait, in a system call, until @area can have regions again. The freezer ends
 * the wait as a signal would, and the call is restarted after the resume.
 *
 * Return: 0 or -ERESTARTSYS.
 */
int region_hibernation_wait(struct region_area *area)
{
	return wait_event_interruptible(resumed, !READ_ONCE(area->hibernating));
}
