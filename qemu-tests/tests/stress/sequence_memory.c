// SPDX-License-Identifier: GPL-2.0-only
/* The steps that map, touch and pin memory. */

#include <signal.h>
#include <stdlib.h>

#include "sequence.h"

/* Whether a new mapping has room for a PMD, at an address that agrees with its frames. */
static bool suits_pmds(const struct mapping *mapping)
{
	const uint64_t pmd = PAGE * (PAGE / sizeof(uint64_t)), start = (uintptr_t)mapping->base;

	return (start - world.base - mapping->pages.start * PAGE) % pmd == 0 &&
	       -start % pmd + pmd <= region_range_size(mapping->pages) * PAGE;
}

/**
 * map_part() - map all or part of what a file offers, or a little more
 * @wanted: the region, the pages on offer and whether they may be written
 * @fd: the file
 * @offset: where the pages start in it
 * @too_long: the error for mapping too much
 */
static void map_part(struct mapping wanted, int fd, uint64_t offset, int too_long)
{
	uint64_t size = region_range_size(wanted.pages);
	uint64_t skip = trial_one_in(4) ? trial_below(size) : 0;
	uint64_t count = trial_one_in(4) ? 1 + trial_below(size - skip + 1) : size - skip;
	struct mapping *mapping = ANY(world.mappings);
	bool private = trial_one_in(32);

	if (mapping->region)
		return;
	wanted.prot = trial_one_in(wanted.may_write ? 8 : 2) ? PROT_READ : READ_WRITE;
	refuse_if(private, EINVAL);
	refuse_if(skip + count > size, too_long);
	refuse_if(wanted.prot & PROT_WRITE && !wanted.may_write, EACCES);

	wanted.base = mmap(NULL, count * PAGE, wanted.prot, private ? MAP_PRIVATE : MAP_SHARED, fd,
			   (off_t)(offset + skip * PAGE));
	if (!call_end(wanted.base == MAP_FAILED ? -errno : 0))
		return;
	wanted.pages.start += skip;
	wanted.pages.end = wanted.pages.start + count;
	wanted.huge = wanted.region->flags & REGION_FLAG_HUGE && suits_pmds(&wanted);
	*mapping = wanted;
}

void step_map(void)
{
	struct client *client = ANY(world.clients);
	struct hold *hold = &client->ids[1 + trial_below(client->flags ? 1 : IDS)];
	struct mapping wanted = {
		.region = hold->region,
		.pages = { 0, 1 },
		.may_write = !((hold->flags | client->flags) & REGION_FLAG_READ_ONLY),
	};

	/* A released id is tried at the offset that it had. */
	if (!hold->age)
		return;
	call_begin("mmap");
	refuse_if(!hold->region, ENOENT);
	if (hold->region)
		wanted.pages = pages_of(extent_of(hold->region));
	map_part(wanted, client->fd, hold->mmap_offset, ERANGE);
}

void step_map_file(void)
{
	bool member = trial_one_in(2);
	struct file *file = member ? ANY(world.members) : ANY(world.exports);
	struct mapping wanted = {
		.region = file->region, .pages = file->pages, .may_write = true, .export = file->age,
	};

	if (!file->region)
		return;
	call_begin(member ? "mmap of a member" : "mmap of a dma-buf");
	/* The dma-buf core has its own error. A member's file does not show the redzones. */
	map_part(wanted, file->fd, 0, member ? ERANGE : EINVAL);
}

/* All of a mapping, or one end. */
void step_unmap(void)
{
	struct mapping *mapping = ANY(world.mappings);
	uint64_t size = region_range_size(mapping->pages), count;
	char *start = mapping->base;

	if (!mapping->region)
		return;
	count = trial_one_in(3) ? 1 + trial_below(size) : size;
	if (trial_one_in(2)) {
		mapping->pages.start += count;
		mapping->base += count * PAGE;
	} else {
		mapping->pages.end -= count;
		start += (size - count) * PAGE;
	}
	call_begin("munmap");
	call_end(munmap(start, count * PAGE) ? -errno : 0);
	if (count == size)
		mapping->region = NULL;
}

void step_protect(void)
{
	struct mapping *mapping = ANY(world.mappings);
	int prot = mapping->prot ^ PROT_WRITE;

	if (!mapping->region)
		return;
	call_begin("mprotect");
	refuse_if(prot & PROT_WRITE && !mapping->may_write, EACCES);
	if (call_end(mprotect(mapping->base, region_range_size(mapping->pages) * PAGE, prot) ?
		     -errno : 0))
		mapping->prot = prot;
}

/* A page of @mapping, mostly in or next to its region's length. */
static uint64_t any_page(const struct mapping *mapping)
{
	struct region_range used = pages_of(span_of(mapping->region)->used);
	uint64_t page = trial_one_in(2) ? used.start + trial_below(region_range_size(used)) :
			(trial_one_in(2) ? used.start : used.end) + trial_below(8) - 4;

	if (page < mapping->pages.start || page >= mapping->pages.end || trial_one_in(16))
		page = mapping->pages.start + trial_below(region_range_size(mapping->pages));
	return page;
}

static char *address_of(const struct mapping *mapping, uint64_t page)
{
	return mapping->base + (page - mapping->pages.start) * PAGE;
}

/* Whether touching @page finds memory, which may be because the region grows. */
static bool reach(const struct mapping *mapping, uint64_t page)
{
	struct region_range used = span_of(mapping->region)->used;
	uint64_t unit = page * PAGE / area.unit;

	if (unit >= used.start && unit < used.end)
		return true;
	used = (struct region_range){ min(used.start, unit), max(used.end, unit + 1) };
	return mapping->region->flags & REGION_FLAG_GROW_ON_TOUCH && mapping->may_write &&
	       !world_grow(mapping->region, used, false);
}

/* A pool's contents are not modelled. The module must survive any. */
static void expect_contents(const struct shadow *region, const void *memory, uint64_t page)
{
	if (!(region->flags & REGION_FLAG_POOL) && !filled_with(memory, PAGE, world.contents[page]))
		FAIL("after call %lu, page %llu does not hold %#x", calls_made, (u64)page,
		     world.contents[page]);
}

static void write_page(const struct mapping *mapping, uint64_t page)
{
	uint64_t *words = (uint64_t *)address_of(mapping, page);

	if (mapping->region->flags & REGION_FLAG_POOL) {
		uint64_t *word = &words[trial_below(64)];

		*word = trial_one_in(2) ? test_random() : *word ^ 1ULL << trial_below(64);
	} else {
		world.contents[page] = 1 + trial_below(255);
		memset(words, world.contents[page], PAGE);
	}
}

void step_touch(void)
{
	struct mapping *mapping = ANY(world.mappings);
	uint64_t page;
	char *address;
	int signal;

	if (!mapping->region)
		return;
	page = any_page(mapping);
	address = address_of(mapping, page);
	call_begin("touch");
	refuse_if(!reach(mapping, page), EFAULT);
	signal = signal_of_read(address);
	if (!call_end(signal ? -EFAULT : 0)) {
		ASSERT_EQ(signal, SIGBUS);
		return;
	}

	expect_contents(mapping->region, address, page);
	if (mapping->prot & PROT_WRITE)
		write_page(mapping, page);
	else
		ASSERT_EQ(signal_of_write(address), SIGSEGV);
}

/* No area here has units of a PMD, so no huge mapping can be. */
static bool can_be_pinned(const struct mapping *mapping)
{
	return area.features & REGION_FEATURE_PINNING && !mapping->huge &&
	       !(mapping->region->flags & (REGION_FLAG_WRITECOMBINE | REGION_FLAG_UNCACHED));
}

void step_pin(void)
{
	struct mapping *mapping = ANY(world.mappings);
	struct file *pin = ANY(world.pins);
	uint64_t page;
	int fd;

	if (!mapping->region || pin->region)
		return;
	page = any_page(mapping);
	call_begin("pin");
	refuse_if(!can_be_pinned(mapping) || !reach(mapping, page), EFAULT);
	fd = trial_pin(address_of(mapping, page));
	if (call_end(fd < 0 ? -EFAULT : 0))
		*pin = (struct file){ mapping->region, fd, { page, page + 1 }, 0 };
}

void step_unpin(void)
{
	struct file *pin = ANY(world.pins);
	void *copy;

	if (!pin->region)
		return;
	copy = malloc(PAGE);
	ASSERT_EQ(read(pin->fd, copy, PAGE), PAGE);
	expect_contents(pin->region, copy, pin->pages.start);
	free(copy);
	call_begin("unpin");
	call_end(region_close(pin->fd));
	pin->region = NULL;
}
