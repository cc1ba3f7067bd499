// SPDX-License-Identifier: GPL-2.0-only
/*
 * Module parameters. All are taken as strings and checked together, so that a
 * mistake gets one line in the log, with the parameter's name and the rule.
 */
#define pr_fmt(fmt) KBUILD_MODNAME ": " fmt

#include <linux/moduleparam.h>
#include <linux/nodemask.h>
#include <linux/sizes.h>
#include <linux/slab.h>

#include "base/compat.h"
#include "shared/size.h"
#include "platform.h"

#define REGION_PARAM(name, help)			\
	static char *param_##name;			\
	module_param_named(name, param_##name, charp, 0);	\
	MODULE_PARM_DESC(name, help)

REGION_PARAM(size, "Size of the area, a whole number of units (default 64M)");
REGION_PARAM(backing, "vmalloc (default), contig, phys, or none for device-tree areas only");
REGION_PARAM(unit, "Smallest allocation, a power of two (default and minimum: a page)");
REGION_PARAM(bank_size, "Size of a bank, a power of two (default: about size/16)");
REGION_PARAM(base, "With backing=phys: address of the memory set aside with memmap=");
REGION_PARAM(node, "With backing=contig: NUMA node to take the memory from");
REGION_PARAM(address_limit, "With backing=contig: address that the memory must lie below");
REGION_PARAM(dma_coherent, "1 if the area's devices snoop the caches, so that a sync does nothing");
REGION_PARAM(reserve, "OFFSET+LENGTH,...: ranges that are never granted or cleared");
REGION_PARAM(quota, "Most bytes that one user may hold in an area (default 0: no limit)");
REGION_PARAM(show_address, "1 lets anyone learn physical addresses (default 0)");

static int refuse(const char *name, const char *text, const char *rule)
{
	pr_err("%s=%*pE: %s\n", name, (int)strlen(text), text, rule);
	return -EINVAL;
}

/* Leave *@value alone if the parameter was not given. */
static int parse_size(const char *name, const char *text, u64 *value)
{
	const char *error = text ? region_size_parse(text, value) : NULL;

	return error ? refuse(name, text, error) : 0;
}

/* The same, where the rest of the module would take 0 to mean the default. */
static int parse_nonzero(const char *name, const char *text, u64 *value)
{
	int err = parse_size(name, text, value);

	return !err && text && !*value ? refuse(name, text, "must not be 0") : err;
}

/* Leave *@value alone if the parameter was not given. */
static int parse_bool(const char *name, const char *text, bool *value)
{
	/* Not kstrtobool(), which reads "10" and "yesterday" as true. */
	static const char * const words[] = { "0", "1", "n", "y", "N", "Y", "no", "yes" };
	int word;

	if (!text)
		return 0;
	word = match_string(words, ARRAY_SIZE(words), text);
	if (word < 0)
		return refuse(name, text, "must be 0 or 1");
	*value = word % 2;
	return 0;
}

/* A needless sync costs only time, so the default is to sync wherever that can be needed. */
static int parse_dma_coherent(bool *coherent)
{
	int err;

	*coherent = !REGION_CAN_BE_NONCOHERENT;
	err = parse_bool("dma_coherent", param_dma_coherent, coherent);
	if (!err && !*coherent && !REGION_CAN_BE_NONCOHERENT)
		return refuse("dma_coherent", param_dma_coherent,
			      "this kernel takes all DMA to be coherent; leave it out");
	return err;
}

static int parse_node(int *node)
{
	*node = NUMA_NO_NODE;
	if (param_node && (kstrtoint(param_node, 10, node) || *node < 0 || *node >= MAX_NUMNODES ||
			   !node_state(*node, N_MEMORY)))
		return refuse("node", param_node,
			      "must be a NUMA node that has memory; see /sys/devices/system/node/has_memory");
	return 0;
}

static int parse_one_reserve(char *text, struct region_device_config *config)
{
	unsigned int i = config->nr_excluded;
	const char *offset = strsep(&text, "+");
	const char *error;

	if (i == REGION_MAX_EXCLUDED)
		error = "must list no more than " __stringify(REGION_MAX_EXCLUDED) " ranges";
	else if (!text)
		error = "must be OFFSET+LENGTH, or several with commas between them";
	else
		error = region_size_parse(offset, &config->excluded[i].offset) ?:
			region_size_parse(text, &config->excluded[i].length);
	if (!error && !config->excluded[i].length)
		error = "a length must not be 0";
	if (error)
		return refuse("reserve", param_reserve, error);
	config->nr_excluded++;
	return 0;
}

static int parse_reserves(struct region_device_config *config)
{
	char *copy, *rest;
	int err = 0;

	if (!param_reserve)
		return 0;
	copy = kstrdup(param_reserve, GFP_KERNEL);
	if (!copy)
		return -ENOMEM;
	for (rest = copy; rest && !err;)
		err = parse_one_reserve(strsep(&rest, ","), config);
	kfree(copy);
	return err;
}

/* With backing=none, *@backing stays NULL. */
static int parse_backing(const struct region_backing_ops **backing)
{
	static const struct region_backing_ops * const choices[] = {
		&region_vmalloc_ops, &region_contig_ops, &region_memmap_ops,
	};
	const char *name = param_backing ?: region_vmalloc_ops.name;
	unsigned int i;

	for (i = 0; i < ARRAY_SIZE(choices); i++)
		if (!strcmp(name, choices[i]->name))
			*backing = choices[i];
	if (!*backing && strcmp(name, "none"))
		return refuse("backing", name, "must be vmalloc, contig, phys or none");
	return 0;
}

/* Refuse a parameter that was given but would have no effect. */
static int check_applies(const char *name, const char *text, bool applies, const char *rule)
{
	return text && !applies ? refuse(name, text, rule) : 0;
}

static int check_combination(const struct region_backing_ops *backing)
{
	static const char needs_contig[] = "needs backing=contig";
	static const char needs_area[] = "has no effect with backing=none";
	bool contig = backing == &region_contig_ops, phys = backing == &region_memmap_ops;

	if (phys && !param_base)
		return refuse("backing", param_backing, "needs base=ADDRESS");
	return check_applies("base", param_base, phys, "needs backing=phys") ?:
	       check_applies("node", param_node, contig, needs_contig) ?:
	       check_applies("address_limit", param_address_limit, contig, needs_contig) ?:
	       check_applies("size", param_size, backing, needs_area) ?:
	       check_applies("unit", param_unit, backing, needs_area) ?:
	       check_applies("bank_size", param_bank_size, backing, needs_area) ?:
	       check_applies("dma_coherent", param_dma_coherent, backing, needs_area) ?:
	       check_applies("reserve", param_reserve, backing, needs_area);
}

/* Fill in a zeroed @config. With backing=none, its size stays 0. */
int region_params_parse(struct region_device_config *config)
{
	struct region_area_config *area = &config->area;
	struct region_backing_config *memory = &config->memory;
	char why[REGION_RULE_SIZE];
	int err;

	err = parse_backing(&memory->ops) ?:
	      check_combination(memory->ops) ?:
	      parse_size("quota", param_quota, &config->quota) ?:
	      parse_bool("show_address", param_show_address, &config->show_address);
	if (err || !memory->ops)
		return err;

	memory->address_limit = U64_MAX;
	area->name = KBUILD_MODNAME;
	area->size = SZ_64M;
	err = parse_size("size", param_size, &area->size) ?:
	      parse_nonzero("unit", param_unit, &area->unit) ?:
	      parse_nonzero("bank_size", param_bank_size, &area->bank_size) ?:
	      parse_size("base", param_base, &area->base) ?:
	      parse_nonzero("address_limit", param_address_limit, &memory->address_limit) ?:
	      parse_node(&memory->node) ?:
	      parse_dma_coherent(&config->dma_coherent) ?:
	      parse_reserves(config);
	if (err)
		return err;

	if (!region_area_check(area, PAGE_SIZE, memory->ops->granule, why))
		return 0;
	pr_err("%s\n", why);
	return -EINVAL;
}
