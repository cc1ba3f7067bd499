// SPDX-License-Identifier: GPL-2.0-only
/* The steps that make, change and describe regions. */

#include "sequence.h"

#define RESIZE_FLAGS	(REGION_RESIZE_LOW | REGION_RESIZE_HIGH | REGION_RESIZE_NO_STRADDLE)
#define SYNC_TARGETS	(REGION_SYNC_FOR_DEVICE | REGION_SYNC_FOR_CPU)
#define SYNC_DIRECTIONS	(REGION_SYNC_TO_DEVICE | REGION_SYNC_FROM_DEVICE)

bool client_has_room(const struct client *client)
{
	for (uint32_t id = 1; id <= IDS; id++)
		if (!client->ids[id].region)
			return true;
	return false;
}

static uint64_t any_power(void)
{
	if (trial_one_in(16))
		return any_length();
	return trial_one_in(16) ? 1ULL << trial_below(64) : area.unit << trial_below(7);
}

/* Fill in all of a request but its lengths and its mode. */
void any_placement(struct region_request *request)
{
	request->flags = any_flags(2 * REGION_ALLOC_UNCACHED - 1, 12);
	if (!(request->flags & REGION_ALLOC_AT) && !trial_one_in(8))
		request->flags &= ~REGION_ALLOC_ROUND_DOWN;
	if (request->flags & REGION_ALLOC_AT || trial_one_in(64))
		request->offset = any_offset();
	if (request->flags & REGION_ALLOC_IN_BANK || trial_one_in(64))
		request->bank = trial_below(area.banks + 1);
	if (trial_one_in(6))
		request->capacity = request->length + any_length();
	if (trial_one_in(6))
		request->align = any_power();
	if (trial_one_in(8))
		request->boundary = any_power();
	if (trial_one_in(8))
		request->window_start = world.base + any_offset();
	if (trial_one_in(8))
		request->window_end = world.base + any_offset();
	request->label = test_random();
}

/* Where the reply goes. Ask last: the module may find a bad one only after placing. */
uint64_t any_reply(struct region_info *info)
{
	bool unmapped = trial_one_in(64);

	info->size = trial_one_in(64) ? trial_below(sizeof(*info)) : sizeof(*info);
	refuse_if(unmapped, EFAULT);
	refuse_if(info->size != sizeof(*info), EINVAL);
	return (uintptr_t)(unmapped ? forbidden_page() : info);
}

void expect_new_id(struct client *client, struct shadow *region, const struct region_info *info)
{
	uint32_t id = world_hold(client, region, 0);

	expect_info(info, client, id);
	client->ids[id].mmap_offset = info->mmap_offset;
}

void step_alloc(void)
{
	struct client *client = ioctl_begin("alloc", WRITES);
	struct region_request request = { .length = any_length() };
	struct region_info info = {};
	struct shadow *region;

	if (!world_has_room() || !client_has_room(client))
		return;
	any_placement(&request);
	request.mode = trial_below(trial_one_in(32) ? 8 : 4);
	if (request.mode && trial_one_in(4))
		request.flags |= REGION_ALLOC_GROW_ON_TOUCH;
	if (trial_one_in(2))
		request.max_length = (trial_one_in(4) ? 0 : request.length) + any_length();
	region = world_place(&request);
	request.info = any_reply(&info);
	if (!IOCTL(client->fd, REGION_IOC_ALLOC, &request))
		expect_new_id(client, region, &info);
}

void step_release(void)
{
	struct client *client = ioctl_begin("release", 0);
	struct region_id_args args = { .flags = any_padding() };
	struct hold *hold = any_hold(client, &args.id, false);

	args.pad = any_padding();
	if (!IOCTL(client->fd, REGION_IOC_RELEASE, &args) && hold)
		hold->region = NULL;
}

/* Give @region a length of @units, unless the call is refused. */
static void set_length(struct shadow *region, int64_t units, uint32_t flags)
{
	const struct model_span *span = span_of(region);
	struct region_range used = span->used;
	bool low = flags & REGION_RESIZE_LOW, high = flags & REGION_RESIZE_HIGH;
	int err;

	refuse_if((low && high) || units < 1, EINVAL);
	low |= !high && span->mode == REGION_MODE_BACKWARD;
	refuse_if(!(span->mode & (low ? REGION_MODE_BACKWARD : REGION_MODE_FORWARD)), ESPIPE);
	refuse_if(region->flags & REGION_FLAG_POOL, EBUSY);
	if (is_refused())
		return;

	if (low)
		used.start = used.end - units;
	else
		used.end = used.start + units;
	if ((uint64_t)units > region_range_size(span->used)) {
		err = world_grow(region, used, flags & REGION_RESIZE_NO_STRADDLE);
		refuse_if(err, -err);
	} else if ((uint64_t)units < region_range_size(span->used)) {
		model_shrink(&world.layout, (int)(region - world.regions), used);
		region->cut = true;
	}
}

static uint64_t length_of(const struct hold *hold)
{
	return hold ? region_range_size(span_of(hold->region)->used) : 0;
}

void step_extend(void)
{
	struct client *client = ioctl_begin("extend", ON_SHARED);
	struct region_extend_args args = { .flags = any_flags(RESIZE_FLAGS, 5) };
	struct hold *hold = any_hold(client, &args.id, true);

	args.pad = any_padding();
	args.length = any_length() + (trial_one_in(4) ? 0 : length_of(hold) * area.unit);
	refuse_if(units_of(args.length) < length_of(hold), EINVAL);
	if (hold)
		set_length(hold->region, (int64_t)units_of(args.length), args.flags);
	IOCTL(client->fd, REGION_IOC_EXTEND, &args);
}

void step_resize(void)
{
	struct client *client = ioctl_begin("resize", ON_SHARED);
	struct region_resize_args args = { .flags = any_flags(RESIZE_FLAGS, 5) };
	struct hold *hold = any_hold(client, &args.id, true);
	uint64_t delta = trial_one_in(2) ? any_length() : -(1 + trial_below(3 * area.unit));

	args.pad = any_padding();
	args.delta = (int64_t)delta;
	delta = args.delta < 0 ? -units_of(-delta) : units_of(delta);
	if (hold)
		set_length(hold->region, (int64_t)(length_of(hold) + delta), args.flags);
	IOCTL(client->fd, REGION_IOC_RESIZE, &args);
}

void step_query(void)
{
	struct client *client = ioctl_begin("query", ON_SHARED);
	struct region_info info = { .label = test_random() };
	struct hold *hold = any_hold(client, &info.id, false);

	if (!IOCTL(client->fd, REGION_IOC_QUERY, &info))
		expect_info(&info, client, hold - client->ids);
}

void step_next(void)
{
	struct client *client = ioctl_begin("next", ON_SHARED);
	struct region_info info = { .id = trial_below(IDS + 2) - 1 };
	uint64_t id = info.id + 1ULL;

	while (id <= IDS && !client->ids[id].region)
		id++;
	refuse_if(id > IDS, ENOENT);
	if (!IOCTL(client->fd, REGION_IOC_NEXT, &info))
		expect_info(&info, client, id);
}

/* Return the region that holds the byte at @offset, or NULL. */
static struct shadow *region_at(uint64_t offset)
{
	int slot;

	refuse_if(offset >= area.area_size, ERANGE);
	if (offset >= area.area_size)
		return NULL;
	slot = world.layout.unit[offset / area.unit].holder;
	return slot == MODEL_NONE ? NULL : &world.regions[slot];
}

void step_lookup(void)
{
	struct client *client = ioctl_begin("lookup", ON_SHARED);
	struct region_info info = { .offset = any_offset() };
	const struct shadow *region = region_at(info.offset);
	const struct hold *oldest = NULL;
	int slot;

	if (region &&
	    model_state(&world.layout, info.offset / area.unit, &slot) == REGION_STATE_ALLOCATED)
		FOR_EACH(hold, client->ids)
			if (hold->region == region && (!oldest || hold->age < oldest->age))
				oldest = hold;
	refuse_if(!oldest && info.offset < area.area_size, ENOENT);
	if (!IOCTL(client->fd, REGION_IOC_LOOKUP, &info))
		expect_info(&info, client, oldest - client->ids);
}

void step_status(void)
{
	struct client *client = ioctl_begin("status", 0);
	struct region_status status = { .offset = any_offset(), .label = test_random() };

	region_at(status.offset);
	if (!IOCTL(client->fd, REGION_IOC_STATUS, &status))
		expect_status(&status, client);
}

void step_holder(void)
{
	struct client *client = ioctl_begin("holder", 0);
	struct region_holder holder = { .offset = any_offset() };
	const struct shadow *region = region_at(holder.offset);
	const struct hold *hold = NULL;
	const struct client *owner = NULL;

	holder.index = trial_one_in(2) ? 0 : trial_below(4) - 1;
	if (region)
		hold = holder_of(region, holder.index, &owner);
	refuse_if(!hold && holder.offset < area.area_size, ENOENT);
	if (!IOCTL(client->fd, REGION_IOC_HOLDER, &holder))
		expect_holder(&holder, hold, owner);
}

/* Swap two banks in the order, or name one twice. */
static void spoil_or_swap(uint32_t *banks)
{
	uint32_t *a = &banks[trial_below(area.banks)], *b = &banks[trial_below(area.banks)];
	uint32_t first = *a;

	*a = *b;
	*b = trial_one_in(8) ? trial_below(area.banks + 1) : first;
	refuse_if(*b != first, EINVAL);
}

void step_order(void)
{
	bool set = trial_one_in(2), unmapped = trial_one_in(16);
	struct client *client = ioctl_begin(set ? "order_set" : "order_get", set ? WRITES : 0);
	uint32_t banks[MODEL_UNITS + 1] = {};
	struct region_order_args args = {
		.count = trial_one_in(16) ? trial_below(area.banks + 2) - 1 : area.banks,
		.banks = (uintptr_t)(unmapped ? forbidden_page() : banks),
	};

	refuse_if(args.count != area.banks, EINVAL);
	refuse_if(unmapped, EFAULT);
	if (set) {
		refuse_if(world.user, EPERM);
		for (uint32_t bank = 0; bank < area.banks; bank++)
			banks[world.layout.rank[bank]] = bank;
		spoil_or_swap(banks);
	}
	if (IOCTL(client->fd, set ? REGION_IOC_ORDER_SET : REGION_IOC_ORDER_GET, &args))
		return;
	for (uint32_t rank = 0; rank < area.banks; rank++) {
		if (set)
			world.layout.rank[banks[rank]] = rank;
		ASSERT_EQ(world.layout.rank[banks[rank]], rank);
	}
}

void step_address(void)
{
	struct client *client = ioctl_begin("address", ON_SHARED);
	struct region_address_args args = {};
	struct hold *hold = any_hold(client, &args.id, false);

	refuse_if(!(area.features & REGION_FEATURE_CONTIGUOUS), EOPNOTSUPP);
	refuse_if(world.user, EPERM);
	if (!IOCTL(client->fd, REGION_IOC_ADDRESS, &args) && hold)
		ASSERT_EQ(args.address, world.base + span_of(hold->region)->used.start * area.unit);
}

void step_sync(void)
{
	struct client *client = ioctl_begin("sync", ON_SHARED);
	struct region_sync_args args = { .flags = any_flags(SYNC_TARGETS | SYNC_DIRECTIONS, 2) };
	struct hold *hold = any_hold(client, &args.id, true);
	uint64_t start = hold ? span_of(hold->region)->used.start * area.unit : 0;
	uint64_t end = start + length_of(hold) * area.unit, last;

	args.pad = any_padding();
	args.offset = trial_one_in(8) ? any_offset() : start + trial_below(area.unit);
	args.length = trial_one_in(4) ? any_length() : end - args.offset + trial_one_in(8);
	refuse_if(__builtin_popcount(args.flags & SYNC_TARGETS) != 1, EINVAL);
	refuse_if(!(args.flags & SYNC_DIRECTIONS) || !args.length, EINVAL);
	refuse_if(args.offset < start || __builtin_add_overflow(args.offset, args.length, &last) ||
		  last > end, ERANGE);
	IOCTL(client->fd, REGION_IOC_SYNC, &args);
}
