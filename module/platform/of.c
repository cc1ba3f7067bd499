// SPDX-License-Identifier: GPL-2.0-only
/*
 * Areas from the device tree: a "region,area" node, and the reserved-memory node
 * that it names. How that is written decides the backing:
 *
 *	shared-dma-pool and reusable	cma
 *	no-map, or outside RAM		io
 *	anything else			phys, as a carve-out
 */
#include <linux/device.h>
#include <linux/ioport.h>
#include <linux/of.h>
#include <linux/of_reserved_mem.h>

#include "base/compat.h"
#include "platform.h"

#define POOL	"shared-dma-pool"

#define refuse(dev, ...)	dev_err_probe(dev, -EINVAL, __VA_ARGS__)

/* Return whether a property is absent or has up to @cells cells, which *@value then takes. */
static bool read_optional(const struct device_node *node, const char *property, int cells,
			  u64 *value)
{
	int length;
	const __be32 *data = of_get_property(node, property, &length);

	if (!of_find_property(node, property, NULL))
		return true;
	if (!length || length % sizeof(*data) || length > cells * sizeof(*data))
		return false;
	*value = of_read_number(data, length / sizeof(*data));
	return true;
}

static int read_settings(struct device *dev, struct region_device_config *config)
{
	const struct device_node *node = dev->of_node;
	const char *text;
	int mode;

	if (of_property_read_string(node, "label", &text) || !region_label_set(config, text))
		return refuse(dev, "label: " REGION_LABEL_RULE "\n");
	if (!read_optional(node, "region,unit", 1, &config->area.unit))
		return refuse(dev, "region,unit: must be one cell\n");
	if (!read_optional(node, "region,bank-size", 1, &config->area.bank_size))
		return refuse(dev, "region,bank-size: must be one cell\n");
	config->no_clear = of_property_read_bool(node, "region,no-clear");

	config->memory.cache = REGION_CACHE_ANY;
	if (!of_find_property(node, "region,cache", NULL))
		return 0;
	mode = of_property_read_string(node, "region,cache", &text) ?:
	       match_string(region_cache_names, REGION_CACHE_MODES, text);
	if (mode < 0)
		return refuse(dev, "region,cache: must be \"cached\", \"writecombine\" or \"uncached\"\n");
	config->memory.cache = mode;
	return 0;
}

/* Refuse memory that is the memory-region of an enabled node of another kind than that of @dev. */
static int check_other_users(struct device *dev, const struct region_device_config *config)
{
	const struct device_node *memory = config->memory.of_node;
	const char *kind = "region,area";
	struct device_node *user;
	u32 phandle;
	int i;

	if (config->on_loan)
		of_property_read_string(dev->of_node, "compatible", &kind);
	for_each_node_with_property(user, "memory-region") {
		if (user == dev->of_node || !of_device_is_available(user) ||
		    of_device_is_compatible(user, "region,area") || of_device_is_compatible(user, kind))
			continue;
		for (i = 0; !of_property_read_u32_index(user, "memory-region", i, &phandle); i++) {
			if (phandle != memory->phandle)
				continue;
			dev_err(dev, "memory-region: %pOF belongs to %pOF; disable that node%s\n", memory, user,
				config->on_loan ? "" : ", or share it with region,no-clear");
			of_node_put(user);
			return -EBUSY;
		}
	}
	return 0;
}

/*
 * The kernel makes no pool of a node that is smaller than its page blocks, or not
 * aligned to them, and frees the memory. Take memory where the node asks for it.
 */
static void choose_contig(struct region_device_config *config, const struct reserved_mem *reserved)
{
	struct region_backing_config *memory = &config->memory;
	int length, address_cells = of_n_addr_cells(memory->of_node);
	int size_cells = of_n_size_cells(memory->of_node);
	const __be32 *range = of_get_property(memory->of_node, "alloc-ranges", &length);
	u64 end = U64_MAX;

	memory->ops = &region_contig_ops;
	memory->node = NUMA_NO_NODE;
	if (of_find_property(memory->of_node, "reg", NULL)) {
		memory->address_start = reserved->base;
		end = (u64)reserved->base + reserved->size;
	} else if (range && length >= (address_cells + size_cells) * sizeof(*range)) {
		memory->address_start = of_read_number(range, address_cells);
		end = memory->address_start + of_read_number(range + address_cells, size_cells);
	}
	/* A device that borrows the memory has a limit of its own. */
	memory->address_limit = min_not_zero(memory->address_limit, end);
}

static bool is_cma_pool(const struct device_node *memory)
{
	return of_device_is_compatible(memory, POOL) && of_property_read_bool(memory, "reusable") &&
	       !of_property_read_bool(memory, "no-map");
}

static int choose_backing(struct device *dev, struct region_device_config *config,
			  const struct reserved_mem *reserved)
{
	const struct device_node *memory = config->memory.of_node;
	bool pool = false, no_map = of_property_read_bool(memory, "no-map");
	const char *driver;
	int i;

	for (i = 0; !of_property_read_string_index(memory, "compatible", i, &driver); i++) {
		pool = !strcmp(driver, POOL);
		if (!pool)
			return refuse(dev, "memory-region: %pOF belongs to \"%s\"; use a node whose only compatible is " POOL ", or that has none\n",
				      memory, driver);
	}
	if (of_property_read_bool(memory, "linux,dma-default"))
		return refuse(dev, "memory-region: %pOF is the kernel's own pool of coherent memory; use another node\n",
			      memory);

	/* CMA shares a pool fairly among all its users, so it has no owner to look for. */
	if (is_cma_pool(memory)) {
		config->memory.ops = &region_cma_ops;
		if (!reserved->ops)
			choose_contig(config, reserved);
		return 0;
	}

	config->area.base = reserved->base;
	if (no_map || region_intersects(reserved->base, reserved->size, IORESOURCE_SYSTEM_RAM,
					IORES_DESC_NONE) == REGION_DISJOINT)
		config->memory.ops = &region_io_ops;
	else
		config->memory.ops = &region_carveout_ops;

	/* A plain carve-out has always been allowed other users, such as the FPGA's own node. */
	if (config->no_clear || (config->memory.ops == &region_carveout_ops && !pool))
		return 0;
	return check_other_users(dev, config);
}

static int read_size(struct device *dev, struct region_area_config *area, u64 available)
{
	u64 unit = area->unit ?: PAGE_SIZE;

	area->size = available;
	if (!read_optional(dev->of_node, "region,size", 2, &area->size) || area->size > available)
		return refuse(dev, "region,size: must be one or two cells, and no more than the %llu bytes of its memory-region\n",
			      available);
	/* What is left over after the last whole unit goes unused. */
	if (hweight64(unit) == 1)
		area->size = round_down(area->size, unit);
	return 0;
}

/*
 * Older kernels keep a record of a pool that they would not make, and newer ones
 * do not. Fill in @reserved as the former do, with no operations.
 */
static bool describe_rejected_pool(struct device_node *memory, struct reserved_mem *reserved)
{
	int address_cells = of_n_addr_cells(memory), size_cells = of_n_size_cells(memory), length;
	const __be32 *reg = of_get_property(memory, "reg", &length);
	u64 size = 0;

	*reserved = (struct reserved_mem){};
	if (!is_cma_pool(memory) || !of_device_is_available(memory) ||
	    !of_node_name_eq(memory->parent, "reserved-memory"))
		return false;
	if (!reg) {
		read_optional(memory, "size", size_cells, &size);
	} else if (length >= (address_cells + size_cells) * sizeof(*reg)) {
		reserved->base = of_read_number(reg, address_cells);
		size = of_read_number(reg + address_cells, size_cells);
	}
	reserved->size = size;
	return reserved->size;
}

static int find_reserved(struct device *dev, struct device_node *memory, struct reserved_mem *reserved)
{
	const struct reserved_mem *found = memory ? of_reserved_mem_lookup(memory) : NULL;

	if (found && found->size) {
		*reserved = *found;
		return 0;
	}
	if (memory && describe_rejected_pool(memory, reserved))
		return 0;
	return refuse(dev, "memory-region: must refer to a reserved-memory node that the kernel has set aside\n");
}

/*
 * Choose the backing for another driver's @dev, whose memory-region is in @config.
 * A CMA pool gives the size that is there too. Any other node is taken whole.
 */
int region_of_loan(struct device *dev, struct region_device_config *config)
{
	struct reserved_mem reserved;
	int err;

	err = find_reserved(dev, config->memory.of_node, &reserved);
	if (err)
		return err;
	if (config->area.size > reserved.size)
		return refuse(dev, "memory-region: %pOF is smaller than the %llu bytes that are needed\n",
			      config->memory.of_node, config->area.size);
	err = choose_backing(dev, config, &reserved);
	if (!err && config->memory.ops->set_aside)
		config->area.size = round_down(reserved.size, PAGE_SIZE);
	return err;
}

/*
 * Fill in @config from the node of @dev. The caller puts the node in
 * @config->memory.of_node, whatever the result.
 */
int region_of_parse(struct device *dev, struct region_device_config *config)
{
	struct device_node *memory = of_parse_phandle(dev->of_node, "memory-region", 0);
	struct reserved_mem reserved;
	char why[REGION_RULE_SIZE];
	int err, count;

	config->memory.of_node = memory;
	config->memory.of_user = dev->of_node;
	err = read_settings(dev, config) ?: find_reserved(dev, memory, &reserved);
	if (err)
		return err;
	err = choose_backing(dev, config, &reserved) ?: read_size(dev, &config->area, reserved.size);
	if (err)
		return err;
	if (region_area_check(&config->area, PAGE_SIZE, 0, why))
		return refuse(dev, "%s\n", why);

	count = of_count_phandle_with_args(dev->of_node, "memory-region", NULL);
	if (count > 1)
		dev_warn(dev, "memory-region: only the first of %d is used; give each a region,area node of its own\n",
			 count);
	return 0;
}
