// SPDX-License-Identifier: GPL-2.0-only
/*
 * Areas from the device tree: a "region,area" node, and the carve-out it names.
 */
#include <linux/device.h>
#include <linux/of.h>
#include <linux/of_reserved_mem.h>

#include "platform.h"

#define LABEL_MAX	32

static const char *of_read_memory(struct device_node *node, struct region_area_config *area)
{
	struct device_node *memory = of_parse_phandle(node, "memory-region", 0);
	struct reserved_mem *reserved = memory ? of_reserved_mem_lookup(memory) : NULL;
	const char *rule = NULL;

	if (!reserved) {
		rule = "memory-region: must refer to a reserved-memory node";
	} else if (of_property_read_bool(memory, "no-map") ||
		   of_property_read_bool(memory, "reusable") || reserved->ops) {
		rule = "memory-region: must have none of no-map, reusable and compatible";
	} else {
		area->base = reserved->base;
		area->size = reserved->size;
	}
	of_node_put(memory);
	return rule;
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
	return of_read_memory(node, area) ?: region_area_check(area, PAGE_SIZE);
}

/* Fill in @config from the node of @dev. @name is room for the area's name. */
int region_of_parse(struct device *dev, struct region_device_config *config, char *name)
{
	const char *rule = of_read_config(dev->of_node, &config->area, name);

	if (rule)
		return dev_err_probe(dev, -EINVAL, "%s\n", rule);
	config->memory.ops = &region_carveout_ops;
	return 0;
}
