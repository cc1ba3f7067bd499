// SPDX-License-Identifier: GPL-2.0-only
/*
 * Whether memory that was set aside at boot belongs to somebody else.
 *
 * The kernel merges overlapping reservations without a word, and keeps no list
 * of their owners. So each check here asks one of the places where an owner
 * leaves a trace. Each returns 0, or logs one line that names the owner and
 * returns a negative errno. None writes to the memory.
 */
#define pr_fmt(fmt) KBUILD_MODNAME ": " fmt

#include <linux/fs.h>
#include <linux/highmem.h>
#include <linux/ioport.h>
#include <linux/mm.h>
#include <linux/of.h>
#include <linux/of_address.h>
#include <linux/of_fdt.h>
#include <linux/sched.h>
#include <linux/string.h>
#include <linux/uaccess.h>

#include "base/compat.h"
#include "backing.h"

#define FIELD_SIZE	40

/* The start of a flattened tree's header. Headers packages do not carry libfdt's. */
struct fdt_start {
	__be32 magic;
	__be32 total_size;
	__be32 structure_offset;
	__be32 strings_offset;
	__be32 reservations_offset;
};

/* In its structure block: the root's tag and empty name, and a property's tag, length and name. */
#define FDT_FIRST_VALUE	(5 * sizeof(__be32))

/* How many bytes the range at @base shares with the one from @first to @last. */
static u64 overlap(u64 base, u64 size, u64 first, u64 last)
{
	first = max(first, base);
	last = min(last, base + size - 1);
	if (first > last)
		return 0;
	return last - first + 1;
}

/* Read one field of an entry in the firmware's map into @text. -ENOENT means that there is none. */
static int firmware_field(unsigned int entry, const char *field, char *text)
{
	struct file *file;
	loff_t position = 0;
	ssize_t length;

	snprintf(text, FIELD_SIZE, "/sys/firmware/memmap/%u/%s", entry, field);
	file = filp_open(text, O_RDONLY, 0);
	if (IS_ERR(file))
		return PTR_ERR(file);
	length = kernel_read(file, text, FIELD_SIZE, &position);
	filp_close(file, NULL);
	if (length <= 0)
		return length ?: -EIO;
	text[length - 1] = '\0';
	return 0;
}

static int firmware_entry(unsigned int entry, u64 *first, u64 *last, char *type)
{
	return firmware_field(entry, "start", type) ?: kstrtou64(type, 0, first) ?:
	       firmware_field(entry, "end", type) ?: kstrtou64(type, 0, last) ?:
	       firmware_field(entry, "type", type);
}

/* Only x86 has the map, and a chroot or an early initramfs may not show it. */
static int firmware_map_missing(bool required)
{
	if (!IS_ENABLED(CONFIG_X86) || !IS_ENABLED(CONFIG_FIRMWARE_MEMMAP))
		return 0;
	if (required) {
		pr_err("base: /sys/firmware/memmap is needed to show that the range is RAM; mount sysfs\n");
		return -ENOENT;
	}
	pr_warn("base: without /sys/firmware/memmap, the range is not checked against the firmware's tables\n");
	return 0;
}

/*
 * memmap= gives its range the same type that firmware gives its own tables, so
 * only the map as the firmware passed it can tell the two apart. The function
 * that searches that map is no longer exported, which leaves its copy in sysfs.
 * @required says that nothing else shows the range to be memory at all.
 */
int region_check_firmware_map(u64 base, u64 size, bool required)
{
	u64 first, last, shared, ram = 0;
	char type[FIELD_SIZE];
	unsigned int entry;
	int err;

	for (entry = 0; !(err = firmware_entry(entry, &first, &last, type)); entry++) {
		shared = overlap(base, size, first, last);
		if (shared && strcmp(type, "System RAM")) {
			pr_err("base: the firmware has %#llx-%#llx as \"%s\"; choose a range of its System RAM in /sys/firmware/memmap\n",
			       first, last, type);
			return -EBUSY;
		}
		ram += shared;
	}
	if (err != -ENOENT) {
		pr_err("base: cannot read /sys/firmware/memmap: %pe\n", ERR_PTR(err));
		return err;
	}
	if (!entry)
		return firmware_map_missing(required);
	if (ram >= size)
		return 0;
	pr_err("base: the firmware has no RAM for %llu KiB of %#llx-%#llx; choose a range of its System RAM in /sys/firmware/memmap\n",
	       (size - ram) >> 10, base, base + size - 1);
	return -EINVAL;
}

/*
 * @own is the reserved-memory node that gives us the range. Without one, a node
 * that names no driver may be how the range was set aside, and is no rival.
 * Nodes with no "reg" were placed by the kernel, in memory that was free.
 */
int region_check_reserved_nodes(u64 base, u64 size, const struct device_node *own)
{
	struct device_node *parent = of_find_node_by_path("/reserved-memory"), *node;
	struct resource reg;
	int i, err = 0;

	if (!parent)
		return 0;
	for_each_available_child_of_node(parent, node) {
		if (node == own || (!own && !of_find_property(node, "compatible", NULL)))
			continue;
		for (i = 0; !err && !of_address_to_resource(node, i, &reg); i++) {
			if (!resource_size(&reg) || !overlap(base, size, reg.start, reg.end))
				continue;
			pr_err("%#llx-%#llx overlaps %pOF, at %#llx-%#llx; move one of them\n", base,
			       base + size - 1, node, (u64)reg.start, (u64)reg.end);
			err = -EBUSY;
		}
	}
	of_node_put(parent);
	return err;
}

static int refuse_resource(u64 base, u64 size, const struct resource *owner)
{
	pr_err("memory-region: %#llx-%#llx overlaps \"%s\", at %#llx-%#llx in /proc/iomem; move it\n",
	       base, base + size - 1, owner->name, (u64)owner->start, (u64)owner->end);
	return -EBUSY;
}

/*
 * The range must be System RAM that has no named part, such as the kernel's
 * code or a crash kernel's room. Some architectures list every reservation,
 * ours included, as "reserved", which says nothing.
 *
 * The exported walkers give no names and skip children, and the tree's lock is
 * private, so this reads it unlocked as drm_need_swiotlb() does.
 */
int region_check_iomem(u64 base, u64 size)
{
	const struct resource *top, *part;
	u64 shared, ram = 0;

	for (top = iomem_resource.child; top; top = top->sibling) {
		shared = overlap(base, size, top->start, top->end);
		if (!shared)
			continue;
		if ((top->flags & IORESOURCE_SYSTEM_RAM) != IORESOURCE_SYSTEM_RAM)
			return refuse_resource(base, size, top);
		for (part = top->child; part; part = part->sibling)
			if (overlap(base, size, part->start, part->end) &&
			    strcasecmp(part->name ?: "", "reserved"))
				return refuse_resource(base, size, part);
		ram += shared;
	}
	if (ram == size)
		return 0;
	pr_err("memory-region: %#llx-%#llx must be mapped RAM, and %llu KiB of it is not; see /proc/iomem\n",
	       base, base + size - 1, (size - ram) >> 10);
	return -EINVAL;
}

/*
 * Return the flattened tree that the kernel booted with, or NULL. Its address is
 * not exported, but the live tree's values point into it. The first of them is
 * at a known place in the structure block, and the header lies shortly before that.
 */
static const void *boot_fdt(void)
{
	struct fdt_start header;
	const void *block;
	size_t offset;

	if (!IS_ENABLED(CONFIG_OF_EARLY_FLATTREE) || !of_root || !of_root->properties)
		return NULL;
	block = of_root->properties->value - FDT_FIRST_VALUE;
	for (offset = sizeof(header); offset < PAGE_SIZE; offset += sizeof(__be32))
		if (!copy_from_kernel_nofault(&header, block - offset, sizeof(header)) &&
		    be32_to_cpu(header.magic) == OF_DT_HEADER &&
		    be32_to_cpu(header.structure_offset) == offset)
			return block - offset;
	return NULL;
}

/* Whether frame @pfn has, at the same offset, the bytes from @data to @end or their page's end. */
static bool frame_has(unsigned long pfn, const void *data, const void *end)
{
	size_t length = min_t(size_t, end - data, PAGE_SIZE - offset_in_page(data));
	void *page = kmap_local_page(pfn_to_page(pfn));
	bool same = !memcmp(page + offset_in_page(data), data, length);

	kunmap_local(page);
	/* Zeroes would match anywhere. */
	return same && memchr_inv(data, 0, length);
}

/* An entry that covers all of the backing is taken to be a second way of setting it aside. */
static int check_memreserve(const struct region_backing *backing, const struct fdt_start *fdt)
{
	const __be64 *entry = (const void *)fdt + be32_to_cpu(fdt->reservations_offset);

	for (; entry[1]; entry += 2) {
		u64 first = be64_to_cpu(entry[0]), last = first + be64_to_cpu(entry[1]) - 1;
		u64 shared = overlap(backing->base, backing->size, first, last);

		if (!shared || shared == backing->size)
			continue;
		pr_err("memory-region: %#llx-%#llx overlaps a /memreserve/ entry, at %#llx-%#llx; move it\n",
		       backing->base, backing->base + backing->size - 1, first, last);
		return -EBUSY;
	}
	return 0;
}

/*
 * The kernel goes on using the flattened tree where the boot loader put it. It
 * reads it through a mapping of its own, which no portable call translates, so
 * the pages are recognised by their contents. Two ranges overlap if either has
 * the other's first page.
 */
int region_check_fdt(const struct region_backing *backing)
{
	const void *fdt = boot_fdt(), *end, *data;
	bool found = false;
	u64 offset;

	if (!fdt)
		return 0;
	end = fdt + be32_to_cpu(((const struct fdt_start *)fdt)->total_size);
	for (data = PTR_ALIGN(fdt, PAGE_SIZE); data < end && !found; data += PAGE_SIZE)
		found = frame_has(PHYS_PFN(backing->base), data, end);
	for (offset = 0; offset < backing->size && !found; offset += PAGE_SIZE) {
		found = frame_has(PHYS_PFN(backing->base + offset), fdt, end);
		cond_resched();
	}
	if (!found)
		return check_memreserve(backing, fdt);
	pr_err("memory-region: %#llx-%#llx overlaps the device tree blob; move it, or load the blob elsewhere\n",
	       backing->base, backing->base + backing->size - 1);
	return -EBUSY;
}
