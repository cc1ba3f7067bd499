// SPDX-License-Identifier: GPL-2.0-only
/*
 * The settings of an area, from the module's parameters or from the same words
 * at run time. All are taken as strings and checked together, so that a mistake
 * gets one line in the log, with the setting's name and the rule.
 */
#define pr_fmt(fmt) KBUILD_MODNAME ": " fmt

#include <linux/moduleparam.h>
#include <linux/nodemask.h>
#include <linux/pci.h>
#include <linux/sizes.h>
#include <linux/slab.h>

#include "base/compat.h"
#include "shared/size.h"
#include "platform.h"

enum setting {
	SET_SIZE, SET_BACKING, SET_UNIT, SET_BANK_SIZE, SET_BASE, SET_NODE, SET_ADDRESS_LIMIT,
	SET_DEVICE, SET_BAR, SET_CACHE, SET_CLEAR, SET_DMA_COHERENT, SET_RESERVE,
	/* These two apply to the device tree's areas too. */
	SET_QUOTA, SET_SHOW_ADDRESS,
	NR_SETTINGS
};

static const char * const names[NR_SETTINGS] = {
	"size", "backing", "unit", "bank_size", "base", "node", "address_limit",
	"device", "bar", "cache", "clear", "dma_coherent", "reserve",
	"quota", "show_address",
};

/* The text of each setting; NULL for one that was not given. */
struct settings {
	char *text[NR_SETTINGS];
};

static struct settings params;

#define REGION_PARAM(name, setting, help)				\
	module_param_named(name, params.text[setting], charp, 0);	\
	MODULE_PARM_DESC(name, help)

REGION_PARAM(size, SET_SIZE, "Size of the area, a whole number of units (default 64M, or the BAR's)");
REGION_PARAM(backing, SET_BACKING, "vmalloc (default), contig, phys, io, or none for no /dev/region");
REGION_PARAM(unit, SET_UNIT, "Smallest allocation, a power of two (default and minimum: a page)");
REGION_PARAM(bank_size, SET_BANK_SIZE, "Size of a bank, a power of two (default: about size/16)");
REGION_PARAM(base, SET_BASE, "With backing=phys or io: address of the memory that was set aside");
REGION_PARAM(node, SET_NODE, "With backing=contig: NUMA node to take the memory from");
REGION_PARAM(address_limit, SET_ADDRESS_LIMIT, "With backing=contig: address to stay below");
REGION_PARAM(device, SET_DEVICE, "With backing=io: the PCI device, such as 0000:03:00.0");
REGION_PARAM(bar, SET_BAR, "With device=: the number of its BAR");
REGION_PARAM(cache, SET_CACHE, "Default mode of a region: cached, writecombine or uncached");
REGION_PARAM(clear, SET_CLEAR, "With backing=phys or io: 0 grants memory without clearing it");
REGION_PARAM(dma_coherent, SET_DMA_COHERENT, "1 if the area's devices snoop the caches");
REGION_PARAM(reserve, SET_RESERVE, "OFFSET+LENGTH,...: ranges that are never granted or cleared");
REGION_PARAM(quota, SET_QUOTA, "Most bytes that one user may hold in an area (default 0: no limit)");
REGION_PARAM(show_address, SET_SHOW_ADDRESS, "1 lets anyone learn physical addresses (default 0)");

static int refuse(const struct settings *given, enum setting which, const char *rule)
{
	const char *text = given->text[which];

	pr_err("%s=%*pE: %s\n", names[which], (int)strlen(text), text, rule);
	return -EINVAL;
}

/* Each of the parse functions leaves its result alone if the setting was not given. */
static int parse_size(const struct settings *given, enum setting which, u64 *value)
{
	const char *error;

	if (!given->text[which])
		return 0;
	error = region_size_parse(given->text[which], value);
	return error ? refuse(given, which, error) : 0;
}

/* The same, where the rest of the module would take 0 to mean the default. */
static int parse_nonzero(const struct settings *given, enum setting which, u64 *value)
{
	int err = parse_size(given, which, value);

	if (!err && given->text[which] && !*value)
		return refuse(given, which, "must not be 0");
	return err;
}

static int parse_bool(const struct settings *given, enum setting which, bool *value)
{
	/* Not kstrtobool(), which reads "10" and "yesterday" as true. */
	static const char * const words[] = { "0", "1", "n", "y", "N", "Y", "no", "yes" };
	int word;

	if (!given->text[which])
		return 0;
	word = match_string(words, ARRAY_SIZE(words), given->text[which]);
	if (word < 0)
		return refuse(given, which, "must be 0 or 1");
	*value = word % 2;
	return 0;
}

static int parse_dma_coherent(const struct settings *given, bool *coherent)
{
	int err = parse_bool(given, SET_DMA_COHERENT, coherent);

	if (!err && !*coherent && !REGION_CAN_BE_NONCOHERENT)
		return refuse(given, SET_DMA_COHERENT,
			      "this kernel takes all DMA to be coherent; leave it out");
	return err;
}

static int parse_cache(const struct settings *given, enum region_cache_mode *cache)
{
	int mode;

	if (!given->text[SET_CACHE])
		return 0;
	mode = match_string(region_cache_names, REGION_CACHE_MODES, given->text[SET_CACHE]);
	if (mode < 0)
		return refuse(given, SET_CACHE, "must be cached, writecombine or uncached");
	*cache = mode;
	return 0;
}

static int parse_node(const struct settings *given, int *node)
{
	const char *text = given->text[SET_NODE];

	if (text && (kstrtoint(text, 10, node) || *node < 0 || *node >= MAX_NUMNODES ||
		     !node_state(*node, N_MEMORY)))
		return refuse(given, SET_NODE,
			      "must be a NUMA node that has memory; see /sys/devices/system/node/has_memory");
	return 0;
}

/* Return the PCI device called @name, with a reference, or NULL. The domain may be left out. */
struct pci_dev *region_pci_get(const char *name)
{
	struct pci_dev *pci = NULL;

	for_each_pci_dev(pci) {
		const char *full = pci_name(pci);

		if (!strcasecmp(full, name) ||
		    (str_has_prefix(full, "0000:") && !strcasecmp(full + strlen("0000:"), name)))
			break;
	}
	return pci;
}

/* Take the area's base, and its default size, from a BAR. */
static int parse_bar(const struct settings *given, struct region_device_config *config)
{
	int *bar = &config->memory.bar;
	struct pci_dev *pci;
	int err = 0;

	if (!given->text[SET_DEVICE])
		return 0;
	if (kstrtoint(given->text[SET_BAR], 10, bar) || *bar < 0 || *bar >= PCI_STD_NUM_BARS)
		return refuse(given, SET_BAR, "must be from 0 to 5");
	pci = region_pci_get(given->text[SET_DEVICE]);
	if (!pci)
		return refuse(given, SET_DEVICE, "must be a PCI device as lspci -D names it");

	if (!(pci_resource_flags(pci, *bar) & IORESOURCE_MEM) || !pci->resource[*bar].parent)
		err = refuse(given, SET_BAR, "must be a memory BAR that has an address; see lspci -v");
	else if (!given->text[SET_SIZE])
		config->area.size = pci_resource_len(pci, *bar);
	else if (config->area.size > pci_resource_len(pci, *bar))
		err = refuse(given, SET_SIZE, "must not exceed the BAR; leave it out to take all of that");
	config->area.base = pci_resource_start(pci, *bar);
	strscpy(config->pci_name, pci_name(pci), sizeof(config->pci_name));
	pci_dev_put(pci);
	return err;
}

/* Return NULL, or the rule that one range of reserve= breaks. */
static const char *parse_range(char *text, struct region_device_config *config)
{
	unsigned int i = config->nr_excluded++;
	const char *offset = strsep(&text, "+");
	const char *error;

	if (i == REGION_MAX_EXCLUDED)
		return "must list no more than " __stringify(REGION_MAX_EXCLUDED) " ranges";
	if (!text)
		return "must be OFFSET+LENGTH, or several with commas between them";
	error = region_size_parse(offset, &config->excluded[i].offset) ?:
		region_size_parse(text, &config->excluded[i].length);
	if (!error && !config->excluded[i].length)
		return "a length must not be 0";
	return error;
}

static int parse_excluded(const struct settings *given, struct region_device_config *config)
{
	const char *error = NULL;
	char *copy, *rest;

	if (!given->text[SET_RESERVE])
		return 0;
	copy = kstrdup(given->text[SET_RESERVE], GFP_KERNEL);
	if (!copy)
		return -ENOMEM;
	for (rest = copy; rest && !error;)
		error = parse_range(strsep(&rest, ","), config);
	kfree(copy);
	return error ? refuse(given, SET_RESERVE, error) : 0;
}

/* With backing=none, *@backing stays NULL. */
static int parse_backing(const struct settings *given, const struct region_backing_ops **backing)
{
	static const struct region_backing_ops * const choices[] = {
		&region_vmalloc_ops, &region_contig_ops, &region_memmap_ops, &region_io_ops,
	};
	const char *name = given->text[SET_BACKING] ?: region_vmalloc_ops.name;
	unsigned int i;

	for (i = 0; i < ARRAY_SIZE(choices); i++)
		if (!strcmp(name, choices[i]->name))
			*backing = choices[i];
	if (!*backing && strcmp(name, "none"))
		return refuse(given, SET_BACKING, "must be vmalloc, contig, phys, io or none");
	return 0;
}

/* Refuse a setting that was given but would have no effect. */
static int check_applies(const struct settings *given, enum setting which, bool applies,
			 const char *rule)
{
	if (given->text[which] && !applies)
		return refuse(given, which, rule);
	return 0;
}

static int check_combination(const struct settings *given, const struct region_backing_ops *backing)
{
	bool contig = backing == &region_contig_ops, phys = backing == &region_memmap_ops;
	bool io = backing == &region_io_ops, bar = given->text[SET_DEVICE];
	enum setting which;
	int err;

	if (phys && !given->text[SET_BASE])
		return refuse(given, SET_BACKING, "needs base=ADDRESS");
	/* A default size could reach past the end of a small memory, into something else. */
	if (io && !bar && !(given->text[SET_BASE] && given->text[SET_SIZE]))
		return refuse(given, SET_BACKING, "needs base= and size=, or device= and bar=");

	err = check_applies(given, SET_BASE, phys || io, "needs backing=phys or backing=io") ?:
	      check_applies(given, SET_NODE, contig, "needs backing=contig") ?:
	      check_applies(given, SET_ADDRESS_LIMIT, contig, "needs backing=contig") ?:
	      check_applies(given, SET_DEVICE, io, "needs backing=io") ?:
	      check_applies(given, SET_DEVICE, given->text[SET_BAR], "needs bar=NUMBER") ?:
	      check_applies(given, SET_BAR, bar, "needs device=") ?:
	      check_applies(given, SET_BASE, !bar, "has no effect with device=");
	for (which = 0; which < SET_QUOTA && !err; which++)
		err = check_applies(given, which, backing || which == SET_BACKING,
				    "has no effect with backing=none");
	return err;
}

static int parse(const struct settings *given, struct region_device_config *config)
{
	struct region_backing_config *memory = &config->memory;
	struct region_area_config *area = &config->area;
	char why[REGION_RULE_SIZE];
	bool clear = true;
	int err;

	err = parse_backing(given, &memory->ops) ?:
	      check_combination(given, memory->ops) ?:
	      parse_size(given, SET_QUOTA, &config->quota) ?:
	      parse_bool(given, SET_SHOW_ADDRESS, &config->show_address);
	if (err || !memory->ops)
		return err;

	area->size = SZ_64M;
	memory->cache = REGION_CACHE_ANY;
	memory->node = NUMA_NO_NODE;
	memory->address_limit = U64_MAX;
	/* A needless sync costs only time, so the default is to sync wherever that can be needed. */
	config->dma_coherent = !REGION_CAN_BE_NONCOHERENT;

	err = parse_size(given, SET_SIZE, &area->size) ?:
	      parse_nonzero(given, SET_UNIT, &area->unit) ?:
	      parse_nonzero(given, SET_BANK_SIZE, &area->bank_size) ?:
	      parse_size(given, SET_BASE, &area->base) ?:
	      parse_nonzero(given, SET_ADDRESS_LIMIT, &memory->address_limit) ?:
	      parse_node(given, &memory->node) ?:
	      parse_bar(given, config) ?:
	      parse_cache(given, &memory->cache) ?:
	      parse_bool(given, SET_CLEAR, &clear) ?:
	      parse_dma_coherent(given, &config->dma_coherent) ?:
	      parse_excluded(given, config);
	if (err)
		return err;
	config->no_clear = !clear;

	if (!region_area_check(area, PAGE_SIZE, memory->ops->granule, why))
		return 0;
	pr_err("%s\n", why);
	return -EINVAL;
}

/* Fill in a zeroed @config. With backing=none, it gets no backing. */
int region_params_parse(struct region_device_config *config)
{
	strscpy(config->name, KBUILD_MODNAME, sizeof(config->name));
	return parse(&params, config);
}

/* Complete @config from NAME=VALUE words, which are cut up. @words may be NULL. */
int region_words_parse(struct region_device_config *config, char *words)
{
	struct settings given = {};
	int which, err;

	while (words) {
		char *value = strsep(&words, " \t");
		char *name = strsep(&value, "=");

		if (!*name && !value)
			continue;
		/* As in a module's parameters, a hyphen is as good as an underscore. */
		strreplace(name, '-', '_');
		which = match_string(names, NR_SETTINGS, name);
		if (which < 0 || !value) {
			pr_err("%*pE: must be NAME=VALUE, for one of the parameters that modinfo lists\n",
			       (int)strlen(name), name);
			return -EINVAL;
		}
		if (given.text[which])
			return refuse(&given, which, "must be given only once");
		given.text[which] = value;
	}

	err = parse(&given, config);
	if (!err && !config->memory.ops)
		return refuse(&given, SET_BACKING, "would make no area");
	return err;
}

/* Name the area after @label. Return false if that breaks REGION_LABEL_RULE. */
bool region_label_set(struct region_device_config *config, const char *label)
{
	if (!region_name_valid(label) || strlen(label) > REGION_LABEL_MAX)
		return false;
	snprintf(config->name, sizeof(config->name), KBUILD_MODNAME "-%s", label);
	return true;
}
