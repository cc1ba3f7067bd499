// SPDX-License-Identifier: GPL-2.0-only
/*
 * Areas from the device tree: a "region,area" node, and the carve-out it names.
 */
#include <linux/device.h>
#include <linux/of.h>
#include <linux/of_reserved_mem.h>

#include "platform.h"

#define LABEL_MAX	32

/* Fill in the area's base and size from its reserved-memory node, @memory. */
static int of_read_memory(struct device *dev, struct device_node *memory,
			  struct region_area_config *area)
{
	struct reserved_mem *reserved = memory ? of_reserved_mem_lookup(memory) : NULL;
	const char *driver;

	if (!reserved || !reserved->size)
		return dev_err_probe(dev, -EINVAL,
				     "memory-region: must refer to a reserved-memory node that the kernel has set aside\n");
	if (!of_property_read_string(memory, "compatible", &driver))
		return dev_err_probe(dev, -EINVAL,
				     "memory-region: %pOF belongs to \"%s\"; use a node that has no compatible\n",
				     memory, driver);
	if (of_property_read_bool(memory, "no-map") || of_property_read_bool(memory, "reusable"))
		return dev_err_probe(dev, -EINVAL,
				     "memory-region: %pOF must have neither no-map nor reusable\n",
				     memory);
	area->base = reserved->base;
	area->size = reserved->size;
	return 0;
}

/* Return whether a property is absent or has one cell, which *@value then takes. */
static bool of_read_optional(struct device_node *node, const char *property, u32 *value)
{
	return !of_find_property(node, property, NULL) ||
	       of_property_read_variable_u32_array(node, property, value, 1, 1) == 1;
}

/* Return NULL, or the rule that @node breaks. @name takes the area's name. */
static const char *of_read_config(struct device_node *node, struct region_area_config *area,
				  char *name)
{
	u32 unit = 0, bank_size = 0;
	const char *label;

	if (of_property_read_string(node, "label", &label) || !region_name_valid(label) ||
	    strlen(label) > LABEL_MAX)
		return "label: must be 1 to " __stringify(LABEL_MAX) " characters of A-Za-z0-9._-";
	snprintf(name, REGION_AREA_NAME_SIZE, KBUILD_MODNAME "-%s", label);
	if (!of_read_optional(node, "region,unit", &unit))
		return "region,unit: must be one cell";
	if (!of_read_optional(node, "region,bank-size", &bank_size))
		return "region,bank-size: must be one cell";
	area->name = name;
	area->unit = unit;
	area->bank_size = bank_size;
	return NULL;
}

/*
 * Fill in @config from the node of @dev. @name is room for the area's name. The
 * caller puts the node in @config->memory, whatever the result.
 */
int region_of_parse(struct device *dev, struct region_device_config *config, char *name)
{
	const char *rule = of_read_config(dev->of_node, &config->area, name);
	char why[REGION_RULE_SIZE];
	int err, count;

	if (rule)
		return dev_err_probe(dev, -EINVAL, "%s\n", rule);

	config->memory.ops = &region_carveout_ops;
	config->memory.of_node = of_parse_phandle(dev->of_node, "memory-region", 0);
	err = of_read_memory(dev, config->memory.of_node, &config->area);
	if (err)
		return err;
	if (region_area_check(&config->area, PAGE_SIZE, 0, why))
		return dev_err_probe(dev, -EINVAL, "%s\n", why);

	count = of_count_phandle_with_args(dev->of_node, "memory-region", NULL);
	if (count > 1)
		dev_warn(dev, "memory-region: only the first of %d is used; give each a region,area node of its own\n",
			 count);
	return 0;
}
