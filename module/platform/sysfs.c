// SPDX-License-Identifier: GPL-2.0-only
/*
 * An area's counters and quota in sysfs, and its self-check in debugfs.
 */
#include <linux/capability.h>
#include <linux/debugfs.h>
#include <linux/device.h>
#include <linux/dma-map-ops.h>
#include <linux/module.h>
#include <linux/seq_file.h>

#include "shared/size.h"
#include "platform.h"

static struct region_area *dev_area(struct device *dev)
{
	struct miscdevice *node = dev_get_drvdata(dev);

	return container_of(node, struct region_node, misc)->area;
}

static ssize_t counter_emit(struct device *dev, size_t field, char *buf)
{
	struct region_area_info info;

	region_area_describe(dev_area(dev), &info);
	return sysfs_emit(buf, "%llu\n", *(u64 *)((void *)&info + field));
}

/* A file that shows one 64-bit field of &struct region_area_info. */
struct counter {
	struct device_attribute attribute;
	size_t field;
};

static ssize_t counter_show(struct device *dev, struct device_attribute *attribute, char *buf)
{
	return counter_emit(dev, container_of(attribute, struct counter, attribute)->field, buf);
}

#define COUNTER(name, member)						\
	(&(&(struct counter){						\
		.attribute = __ATTR(name, 0444, counter_show, NULL),	\
		.field = offsetof(struct region_area_info, member),	\
	})->attribute.attr)

static ssize_t backing_show(struct device *dev, struct device_attribute *attribute, char *buf)
{
	return sysfs_emit(buf, "%s\n", dev_area(dev)->backing->ops->name);
}
static DEVICE_ATTR_RO(backing);

/* The same rule as for a region's address. */
static ssize_t base_show(struct device *dev, struct device_attribute *attribute, char *buf)
{
	const struct region_area *area = dev_area(dev);

	if (!region_backing_contiguous(area->backing))
		return -EOPNOTSUPP;
	if (!area->show_address && !capable(CAP_SYS_RAWIO))
		return -EPERM;
	return sysfs_emit(buf, "%#llx\n", area->backing->base);
}
static DEVICE_ATTR_RO(base);

static ssize_t numa_node_show(struct device *dev, struct device_attribute *attribute, char *buf)
{
	return sysfs_emit(buf, "%d\n", region_backing_node(dev_area(dev)->backing));
}
static DEVICE_ATTR_RO(numa_node);

static ssize_t dma_coherent_show(struct device *dev, struct device_attribute *attribute, char *buf)
{
	return sysfs_emit(buf, "%d\n", dev_is_dma_coherent(dev->parent));
}
static DEVICE_ATTR_RO(dma_coherent);

static ssize_t cache_show(struct device *dev, struct device_attribute *attribute, char *buf)
{
	return sysfs_emit(buf, "%s\n", region_cache_names[dev_area(dev)->backing->cache]);
}
static DEVICE_ATTR_RO(cache);

static ssize_t any_importer_show(struct device *dev, struct device_attribute *attribute, char *buf)
{
	return sysfs_emit(buf, "%d\n", READ_ONCE(dev_area(dev)->any_importer));
}

static ssize_t any_importer_store(struct device *dev, struct device_attribute *attribute,
				  const char *buf, size_t count)
{
	if (!capable(CAP_SYS_RAWIO))
		return -EPERM;
	if (!sysfs_streq(buf, "0") && !sysfs_streq(buf, "1"))
		return -EINVAL;
	WRITE_ONCE(dev_area(dev)->any_importer, *buf == '1');
	return count;
}
static DEVICE_ATTR_RW(any_importer);

static ssize_t quota_show(struct device *dev, struct device_attribute *attribute, char *buf)
{
	return counter_emit(dev, offsetof(struct region_area_info, quota), buf);
}

/* Users who are over a new quota keep what they have, but get no more. */
static ssize_t quota_store(struct device *dev, struct device_attribute *attribute, const char *buf,
			   size_t count)
{
	struct region_area *area = dev_area(dev);
	u64 quota;

	if (strlen(buf) != count || region_size_parse(buf, &quota))
		return -EINVAL;
	region_area_lock(area);
	area->quota = quota;
	region_area_unlock(area);
	return count;
}
static DEVICE_ATTR_RW(quota);

static struct attribute *area_attrs[] = {
	&dev_attr_backing.attr,
	&dev_attr_base.attr,
	&dev_attr_numa_node.attr,
	&dev_attr_dma_coherent.attr,
	&dev_attr_cache.attr,
	&dev_attr_any_importer.attr,
	&dev_attr_quota.attr,
	COUNTER(size, area_size),
	COUNTER(unit, unit),
	COUNTER(bank_size, bank_size),
	COUNTER(free, free),
	COUNTER(largest_free, largest_free),
	COUNTER(peak, peak),
	COUNTER(regions, regions),
	COUNTER(allocations, allocations),
	NULL
};

static struct attribute *refusal_attrs[] = {
	COUNTER(full, refusals[REGION_REFUSAL_FULL]),
	COUNTER(fragmented, refusals[REGION_REFUSAL_FRAGMENTED]),
	COUNTER(quota, refusals[REGION_REFUSAL_QUOTA]),
	COUNTER(overlap, refusals[REGION_REFUSAL_OVERLAP]),
	COUNTER(outside, refusals[REGION_REFUSAL_OUTSIDE]),
	COUNTER(limit, refusals[REGION_REFUSAL_LIMIT]),
	NULL
};

static const struct attribute_group area_group = { .attrs = area_attrs };
static const struct attribute_group refusal_group = { .name = "refusals", .attrs = refusal_attrs };

const struct attribute_group *region_sysfs_groups[] = { &area_group, &refusal_group, NULL };

static ssize_t max_align_show(struct device *dev, struct device_attribute *attribute, char *buf)
{
	return sysfs_emit(buf, "%u\n", READ_ONCE(dev_area(dev)->heap_align));
}

static ssize_t max_align_store(struct device *dev, struct device_attribute *attribute,
			       const char *buf, size_t count)
{
	u64 align;

	if (strlen(buf) != count || region_size_parse(buf, &align) || align & (align - 1) ||
	    align > SZ_1G)
		return -EINVAL;
	WRITE_ONCE(dev_area(dev)->heap_align, align);
	return count;
}
static DEVICE_ATTR_RW(max_align);

static struct attribute *heap_attrs[] = { &dev_attr_max_align.attr, NULL };

/* Only a contiguous area has the file, which is how a udev rule can tell. */
static umode_t heap_attr_visible(struct kobject *kobj, struct attribute *attribute, int index)
{
	if (!region_backing_contiguous(dev_area(kobj_to_dev(kobj))->backing))
		return 0;
	return attribute->mode;
}

static const struct attribute_group heap_group = {
	.attrs = heap_attrs,
	.is_visible = heap_attr_visible,
};

const struct attribute_group *region_heap_groups[] = { &heap_group, NULL };

/* Whether the counters agree with the regions that are in the layout. */
static bool area_counts_agree(struct region_area *area)
{
	u64 regions = 0, taken = 0, charged = 0, pending = 0, unit = 0;
	struct region_span *span;

	for (; (span = region_layout_next(&area->layout, unit)); unit = span->footprint.end) {
		struct region *region = container_of(span, struct region, span);

		if (region->charged != region_range_size(span->footprint))
			return false;
		regions++;
		taken += region->charged;
		pending += region->pending;
		if (region->account)
			charged += region->charged;
		cond_resched();
	}
	return regions == area->stats.regions && taken + area->layout.free == area->layout.units &&
	       charged == region_accounts_total(area) && pending == area->pending;
}

static int check_show(struct seq_file *seq, void *unused)
{
	struct region_area *area = seq->private;
	bool sound;

	region_area_lock(area);
	sound = !region_layout_check(&area->layout) && area_counts_agree(area);
	region_area_unlock(area);
	if (WARN_ON_ONCE(!sound))
		return -EUCLEAN;
	seq_puts(seq, "ok\n");
	return 0;
}
DEFINE_SHOW_ATTRIBUTE(check);

struct dentry *region_debugfs_create(struct region_area *area)
{
	struct dentry *folder = debugfs_create_dir(area->name, NULL);

	debugfs_create_file("check", 0400, folder, area, &check_fops);
	return folder;
}
