// SPDX-License-Identifier: GPL-2.0-only
/*
 * A buffer's region: which area it is from, where it goes, and its name.
 */
#include <linux/ctype.h>
#include <linux/dma-map-ops.h>
#include <linux/dma-mapping.h>
#include <linux/of.h>
#include <linux/sizes.h>
#include <linux/slab.h>

#include "udmabuf.h"

static bool has_memory_region(struct device *dev)
{
	return of_find_property(dev->of_node, "memory-region", NULL);
}

/* Return a client of the area to allocate from, which @area then describes; or an ERR_PTR(). */
static struct region_client *area_open(struct device *dev, const struct udmabuf_config *config,
				       const char *label, struct region_area_info *area)
{
	struct region_client *client;

	if (!has_memory_region(dev)) {
		client = region_client_open(config->area);
		if (!IS_ERR(client)) {
			region_area_query(client, area);
			if (area->features & REGION_FEATURE_CONTIGUOUS)
				return client;
			region_client_close(client);
		} else if (PTR_ERR(client) != -ENODEV) {
			return client;
		}
		if (config->area) {
			dev_err(dev, "area=%s: must be a contiguous area, named as it is in /dev\n",
				config->area);
			return ERR_PTR(-EINVAL);
		}
	}
	client = region_client_open_device(dev, label, config->size, region_dma_limit(config->hardware));
	if (!IS_ERR(client))
		region_area_query(client, area);
	return client;
}

/* Hardware is often built for its buffer to be at the start of the reserved memory. */
static int alloc_lowest(struct region_client *client, struct region_request request, u64 align,
			struct region_info *info)
{
	struct region_status status = {};

	request.flags |= REGION_ALLOC_AT;
	while (!region_status(client, ALIGN(status.end, align), &status)) {
		request.offset = status.offset;
		if (status.state == REGION_STATE_FREE && status.end - status.offset >= request.length)
			return region_alloc(client, &request, info);
	}
	return -ENOSPC;
}

static int region_take(struct udmabuf *buffer, struct device *dev, const struct udmabuf_config *config,
		       const struct region_area_info *area)
{
	struct region_request request = { .length = config->size, .flags = REGION_ALLOC_CACHED };
	/* Programs count on what the DMA API gives: alignment to the size, as far as 1 MiB. */
	u64 align = max_t(u64, roundup_pow_of_two(min_t(u64, config->size, SZ_1M)), area->unit);
	struct region_info info;
	int err;

	/* An uncached region would fault on the unaligned copies of read() and write(). */
	if (!(area->features & REGION_FEATURE_CACHED))
		request.flags = REGION_ALLOC_WRITECOMBINE;

	if (has_memory_region(dev)) {
		err = alloc_lowest(buffer->client, request, align, &info);
	} else {
		request.align = align;
		request.window_end = region_dma_limit(config->hardware);
		err = region_alloc(buffer->client, &request, &info);
	}
	if (err == -EOPNOTSUPP)
		return dev_err_probe(dev, err, "%s: its area must be cached or write-combined\n",
				     config->name);
	if (err)
		return dev_err_probe(dev, err, "%s: its area has no room for %llu bytes that %u address bits reach\n",
				     config->name, config->size, buffer->mask_bits);
	buffer->id = info.id;
	return region_attach(buffer->client, info.id, &buffer->memory);
}

static void hardware_unmap(void *map)
{
	region_unmap_device(map);
}

static int hardware_map(struct udmabuf *buffer, struct device *dev, struct device *hardware)
{
	struct region_device_mapping *map;
	u64 address;

	/* We are in the probe method of @dev, which is locked already. */
	if (hardware != dev)
		device_lock(hardware);
	map = region_map_device(buffer->client, buffer->id, hardware, &address);
	if (hardware != dev)
		device_unlock(hardware);

	if (map == ERR_PTR(-ENODEV))
		return dev_err_probe(dev, -ENODEV, "bind: %s needs a driver, such as uio_pci_generic\n",
				     dev_name(hardware));
	if (IS_ERR(map))
		return dev_err_probe(dev, PTR_ERR(map), "cannot map %#llx for %s, which has %u address bits\n",
				     buffer->memory.address, dev_name(hardware), buffer->mask_bits);
	buffer->address = address;
	return devm_add_action_or_reset(dev, hardware_unmap, map);
}

/* Root may have removed the name meanwhile, and another region may have it now. */
static void name_remove(void *data)
{
	struct udmabuf *buffer = data;
	struct region_info info;

	if (region_acquire(buffer->client, buffer->name, 0, &info))
		return;
	if (info.offset == buffer->memory.offset)
		region_unlink(buffer->client, buffer->name);
	region_release(buffer->client, info.id);
}

/*
 * Give @buffer its memory, from the probe method of @dev. The name and the address
 * go when @dev is unbound, and the rest, whatever the result, with udmabuf_memory_put().
 */
int udmabuf_memory_get(struct udmabuf *buffer, struct device *dev,
		       const struct udmabuf_config *config)
{
	struct region_area_info *area = kmalloc(sizeof(*area), GFP_KERNEL);
	struct region_client *client;
	char *next;
	int err;

	if (!area)
		return -ENOMEM;
	buffer->coherent = dev_is_dma_coherent(config->hardware);
	buffer->mask_bits = fls64(dma_get_mask(config->hardware));

	/* Regions and areas have fewer characters for their names than nodes do. */
	strscpy(buffer->name, config->name, sizeof(buffer->name));
	for (next = buffer->name; *next; next++)
		if (!(isascii(*next) && isalnum(*next)) && !strchr(".-", *next))
			*next = '_';

	client = area_open(dev, config, buffer->name, area);
	err = PTR_ERR_OR_ZERO(client);
	if (!err) {
		buffer->client = client;
		err = region_take(buffer, dev, config, area) ?: hardware_map(buffer, dev, config->hardware);
	}
	kfree(area);
	if (err)
		return err;

	/* Mapping it has written its zeroes back. None must stay to hide the device's first data. */
	err = udmabuf_evict(buffer, 0, buffer->memory.length);
	if (err)
		return err;
	err = region_link(client, buffer->id, buffer->name, 0600);
	if (err)
		return dev_err_probe(dev, err, "cannot give a region the name %s\n", buffer->name);
	return devm_add_action_or_reset(dev, name_remove, buffer);
}

void udmabuf_memory_put(struct udmabuf *buffer)
{
	if (buffer->memory.length)
		region_detach(&buffer->memory);
	if (buffer->client)
		region_client_close(buffer->client);
}
