// SPDX-License-Identifier: GPL-2.0-only
/* What the module's reports must say, given the model. */

#include "sequence.h"

static uint64_t bytes_in(struct region_range units)
{
	return region_range_size(units) * area.unit;
}

static uint64_t capacity_of(const struct model_span *span)
{
	return bytes_in(span->footprint) - 2 * area.unit * span->redzone;
}

static uint32_t flags_of(const struct shadow *region)
{
	return region->flags | (name_of(region) ? REGION_FLAG_NAMED : 0);
}

/* The reaper clears this flag in its own time. */
static uint32_t steady(uint32_t flags)
{
	return flags & ~REGION_FLAG_PINNED;
}

static bool may_see(uid_t user)
{
	return !world.user || user == world.user;
}

void expect_area(void)
{
	uint64_t regions = 0, charged = 0, largest = 0;
	struct region_area_info info = area_now();

	FOR_EACH(region, world.regions) {
		regions += region->live;
		if (region->live && region->owner == world.user)
			charged += bytes_in(span_of(region)->footprint);
	}
	for (uint64_t unit = 0; unit < world.layout.units; unit++)
		largest = max(largest, bytes_in(world.layout.unit[unit].run));

	/* A poll that was already under way may have missed the last unpinning. */
	if (info.free != world.layout.free * area.unit) {
		await_held(area.area_size - world.layout.free * area.unit);
		info = area_now();
	}
	ASSERT_EQ(info.regions, regions);
	ASSERT_EQ(info.charged, charged);
	ASSERT_EQ(info.largest_free, largest);
	ASSERT_EQ(info.quota, world.quota);
}

void expect_info(const struct region_info *info, const struct client *client, uint32_t id)
{
	const struct hold *hold = &client->ids[id];
	const struct model_span *span = span_of(hold->region);
	struct region_range extent = extent_of(hold->region);

	ASSERT_EQ(info->size, sizeof(*info));
	ASSERT_EQ(info->id, id);
	ASSERT_EQ(steady(info->flags), flags_of(hold->region) | hold->flags);
	ASSERT_EQ(info->mode, span->mode);
	ASSERT_EQ(info->offset, span->used.start * area.unit);
	ASSERT_EQ(info->length, bytes_in(span->used));
	ASSERT_EQ(info->anchor,
		  info->offset + (span->mode == REGION_MODE_BACKWARD ? info->length : 0));
	ASSERT_EQ(info->capacity, capacity_of(span));
	ASSERT_EQ(info->max_length, span->max * area.unit);
	ASSERT_EQ(info->label, hold->region->label);
	ASSERT_EQ(info->extent_offset, extent.start * area.unit);
	ASSERT_EQ(info->extent_length, bytes_in(extent));
	if (!(info->flags & REGION_FLAG_HUGE))
		ASSERT_EQ(info->page_size, PAGE);
}

/* Return the hold on @region that has @index older ones, or NULL. */
const struct hold *holder_of(const struct shadow *region, uint32_t index,
			     const struct client **client)
{
	const struct hold *found = NULL;

	do {
		uint64_t after = found ? found->age : 0;

		found = NULL;
		FOR_EACH(each, world.clients) {
			FOR_EACH(hold, each->ids) {
				if (hold->region != region || hold->age <= after ||
				    (found && found->age < hold->age))
					continue;
				found = hold;
				*client = each;
			}
		}
	} while (found && index--);
	return found;
}

void expect_holder(const struct region_holder *holder, const struct hold *hold,
		   const struct client *client)
{
	bool shown = may_see(hold->taker);

	ASSERT_EQ(holder->flags, hold->flags | (shown ? 0 : REGION_FLAG_HIDDEN));
	ASSERT_EQ(holder->id, shown ? hold - client->ids : 0);
	ASSERT_EQ(holder->uid, shown ? hold->taker : 0);
	ASSERT_EQ(holder->pid, shown ? getpid() : 0);
	ASSERT_EQ(holder->comm[0] != 0, shown);
}

/* Return whether @asker is among the holders. */
static bool expect_holders(const struct region_status *status, const struct shadow *region,
			   const struct client *asker)
{
	uint32_t count = 0, id = 0;
	const struct client *client;
	const struct hold *hold;
	bool held = false;

	for (; (hold = holder_of(region, count, &client)); count++) {
		if (client == asker ? !held : !count && may_see(hold->taker))
			id = hold - client->ids;
		held |= client == asker;
	}
	ASSERT_EQ(status->holders, count);
	ASSERT_EQ(status->id, id);
	return held;
}

/* A dma-buf lives on in its mappings. */
static uint32_t count_exports(const struct shadow *region)
{
	uint64_t ages[FILES + MAPPINGS];
	uint32_t count = 0;

	FOR_EACH(export, world.exports)
		if (export->region == region)
			ages[count++] = export->age;
	FOR_EACH(mapping, world.mappings) {
		bool counted = mapping->region != region || !mapping->export;

		for (uint32_t i = 0; i < count; i++)
			counted |= ages[i] == mapping->export;
		if (!counted)
			ages[count++] = mapping->export;
	}
	return count;
}

static void expect_region(const struct region_status *status, const struct shadow *region,
			  const struct client *asker)
{
	bool held = expect_holders(status, region, asker), shown = may_see(region->owner);
	const struct model_span *span = span_of(region);
	const struct name *name = name_of(region);
	uint32_t mappings = 0;

	FOR_EACH(mapping, world.mappings)
		mappings += mapping->region == region;

	ASSERT_EQ(status->region_offset, span->used.start * area.unit);
	ASSERT_EQ(status->region_length, bytes_in(span->used));
	ASSERT_EQ(status->region_capacity, capacity_of(span));
	ASSERT_EQ(status->mode, span->mode);
	ASSERT_EQ(steady(status->flags), flags_of(region) | (held ? REGION_FLAG_HELD : 0) |
					 (shown ? 0 : REGION_FLAG_HIDDEN));
	ASSERT_EQ(status->label, held || shown ? region->label : 0);
	ASSERT_EQ(status->uid, shown ? region->owner : 0);
	ASSERT_EQ(status->pid, shown ? getpid() : 0);
	ASSERT_EQ(status->mappings, mappings);
	ASSERT_EQ(status->exports, count_exports(region));
	ASSERT_EQ(status->name_mode, name ? name->mode : 0);
	ASSERT_STREQ(status->name, name ? name_texts[name - world.names] : "");
}

void expect_status(const struct region_status *status, const struct client *client)
{
	uint64_t end = status->offset / area.unit;
	int slot, next;
	uint32_t state = model_state(&world.layout, end, &slot);

	while (end < world.layout.units && model_state(&world.layout, end, &next) == state &&
	       next == slot)
		end++;
	ASSERT_EQ(status->state, state);
	ASSERT_EQ(status->end, end * area.unit);
	if (slot == MODEL_NONE)
		ASSERT_TRUE(filled_with(&status->region_offset,
					sizeof(*status) - offsetof(__typeof__(*status), region_offset),
					0));
	else
		expect_region(status, &world.regions[slot], client);
}
