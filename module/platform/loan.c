// SPDX-License-Identifier: GPL-2.0-only
/*
 * Areas on loan: those that are added for another driver's device, so that its
 * node in the device tree needs no region,area node beside it.
 */
#include <linux/dma-map-ops.h>
#include <linux/of.h>
#include <linux/platform_device.h>
#include <linux/slab.h>

#include "platform.h"

/**
 * struct loan - one such area
 * @link: in the list of loans
 * @config: the area. We hold references to its two nodes, since it can be bound again.
 * @borrowers: the devices that use it
 */
struct loan {
	struct list_head link;
	struct region_device_config *config;
	unsigned int borrowers;
};

/* Protects the list and the counts, and is held while a loan's area comes or goes. */
static DEFINE_MUTEX(loans_lock);
static LIST_HEAD(loans);

static void loan_free(struct loan *loan)
{
	of_node_put(loan->config->memory.of_node);
	of_node_put(loan->config->memory.of_user);
	kfree(loan->config);
	kfree(loan);
}

/* Memory that was set aside is one area for all its devices. CMA shares a pool by itself. */
static struct loan *loan_find(const struct device_node *memory)
{
	struct loan *loan;

	lockdep_assert_held(&loans_lock);

	list_for_each_entry(loan, &loans, link)
		if (loan->config->memory.ops->set_aside && loan->config->memory.of_node == memory)
			return loan;
	return NULL;
}

static int loan_configure(struct region_device_config *config, struct device *dev,
			  const char *label, u64 limit)
{
	struct region_backing_config *memory = &config->memory;
	char text[REGION_LABEL_MAX + 1], why[REGION_RULE_SIZE];
	int err;

	config->on_loan = true;
	config->dma_coherent = dev_is_dma_coherent(dev);
	/* This matters without pages: a device that snoops would miss writes past the caches. */
	memory->cache = config->dma_coherent ? REGION_CACHED : REGION_CACHE_ANY;
	memory->ops = &region_contig_ops;
	memory->node = NUMA_NO_NODE;
	memory->address_limit = limit ?: U64_MAX;
	err = memory->of_node ? region_of_loan(dev, config) : 0;
	if (err)
		return err;

	if (memory->ops->set_aside)
		snprintf(text, sizeof(text), "%llx", config->area.base);
	else
		strscpy(text, label, sizeof(text));
	if (!region_label_set(config, text))
		return dev_err_probe(dev, -EINVAL, "label: " REGION_LABEL_RULE "\n");
	if (region_area_check(&config->area, PAGE_SIZE, 0, why))
		return dev_err_probe(dev, -EINVAL, "%s\n", why);
	return 0;
}

static struct loan *loan_new(struct device *dev, struct device_node *memory, const char *label,
			     u64 size, u64 limit)
{
	struct loan *loan = kzalloc(sizeof(*loan), GFP_KERNEL);
	struct region_device_config *config = region_device_config_new();
	int err;

	if (!loan || !config) {
		kfree(config);
		kfree(loan);
		return ERR_PTR(-ENOMEM);
	}
	loan->config = config;
	config->memory.of_node = of_node_get(memory);
	config->memory.of_user = of_node_get(dev->of_node);
	/* A size that wraps round to 0 is refused as too small. */
	config->area.size = ALIGN(size, (u64)PAGE_SIZE);

	err = loan_configure(config, dev, label, limit) ?:
	      region_device_add(config, PLATFORM_DEVID_AUTO);
	if (err) {
		loan_free(loan);
		return ERR_PTR(err);
	}
	list_add(&loan->link, &loans);
	return loan;
}

static void loan_return(void *data)
{
	struct loan *loan = data;

	mutex_lock(&loans_lock);
	if (!--loan->borrowers) {
		list_del(&loan->link);
		region_device_remove(loan->config->name, true);
		loan_free(loan);
	}
	mutex_unlock(&loans_lock);
}

/* Whether an enabled region,area node is to have @memory, whether or not it is bound. */
static bool memory_has_area_node(const struct device_node *memory)
{
	struct device_node *node;
	u32 phandle;

	for_each_compatible_node(node, NULL, "region,area") {
		if (of_device_is_available(node) &&
		    !of_property_read_u32(node, "memory-region", &phandle) && phandle == memory->phandle) {
			of_node_put(node);
			return true;
		}
	}
	return false;
}

struct region_client *region_client_open_device(struct device *dev, const char *label, u64 size,
						u64 limit)
{
	struct device_node *memory = of_parse_phandle(dev->of_node, "memory-region", 0);
	struct region_client *client = memory ? region_device_open_memory(memory) : NULL;
	struct loan *loan;
	int err;

	if (client) {
		of_node_put(memory);
		return client;
	}
	/* A loan would ignore that node's settings, and might clear what it means to keep. */
	if (memory && memory_has_area_node(memory)) {
		err = dev_err_probe(dev, -EPROBE_DEFER, "memory-region: the area of %pOF is not bound\n",
				    memory);
		of_node_put(memory);
		return ERR_PTR(err);
	}
	/* Any other memory would be a surprise to whoever wrote the property. */
	if (!memory && of_find_property(dev->of_node, "memory-region", NULL))
		return ERR_PTR(dev_err_probe(dev, -EINVAL, "memory-region: must refer to a node\n"));

	mutex_lock(&loans_lock);
	loan = loan_find(memory) ?: loan_new(dev, memory, label, size, limit);
	if (!IS_ERR(loan))
		loan->borrowers++;
	mutex_unlock(&loans_lock);
	of_node_put(memory);
	if (IS_ERR(loan))
		return ERR_CAST(loan);

	err = devm_add_action_or_reset(dev, loan_return, loan);
	if (err)
		return ERR_PTR(err);
	return region_client_open(loan->config->name);
}
EXPORT_SYMBOL_GPL(region_client_open_device);
