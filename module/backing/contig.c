// SPDX-License-Identifier: GPL-2.0-only
/*
 * The contig backing: one physical range, taken from the running system by
 * migrating away whatever is in it. The kernel's own search for such a range,
 * alloc_contig_pages(), is not exported, and would align it to its size.
 */
#define pr_fmt(fmt) KBUILD_MODNAME ": " fmt

#include <linux/memory_hotplug.h>
#include <linux/mm.h>
#include <linux/nodemask.h>
#include <linux/region.h>
#include <linux/sched/signal.h>

#include "base/compat.h"
#include "backing.h"

/* After a failure, move on by this share of the range, to bound the attempts. */
#define RETRY_SHARE	16

/*
 * What to search for: @pages frames from a multiple of @align, between @start and
 * @end, as folios of @order.
 */
struct search {
	unsigned long pages;
	unsigned int order;
	unsigned long align;
	unsigned long start;
	unsigned long end;
};

/* A guess, made without locks, that saves attempts which must fail. */
static bool frame_may_move(struct zone *zone, unsigned long pfn)
{
	struct page *page = pfn_to_online_page(pfn);

	return page && page_zone(page) == zone && !PageReserved(page) && !PageSlab(page);
}

/* Return the lowest frame, from @start on, above which all up to @end may move. */
static unsigned long movable_from(struct zone *zone, unsigned long start, unsigned long end)
{
	while (end > start && frame_may_move(zone, end - 1)) {
		if (IS_ALIGNED(--end, MAX_ORDER_NR_PAGES))
			cond_resched();
	}
	return end;
}

static void give_back(unsigned long pfn, unsigned long end, unsigned int order)
{
	unsigned long step = order ? BIT(order) : MAX_ORDER_NR_PAGES;

	for (; pfn < end; pfn += step) {
		if (order)
			put_page(pfn_to_page(pfn));
		else
			free_contig_range(pfn, min(end - pfn, step));
		cond_resched();
	}
}

/* Take all of a range or none of it. The kernel makes only one large folio in a call. */
static int take_range(unsigned long start, unsigned long end, unsigned int order)
{
	const gfp_t gfp = GFP_KERNEL | __GFP_NOWARN;
	unsigned long pfn;
	int err;

	if (!order)
		return region_contig_range_alloc(start, end, gfp);

	for (pfn = start; pfn < end; pfn += BIT(order)) {
		err = region_contig_folio_alloc(pfn, pfn + BIT(order), gfp);
		if (err) {
			give_back(start, pfn, order);
			return err;
		}
	}
	return 0;
}

/* Search downwards. Return the first frame of the range taken, or 0. */
static unsigned long take_from_zone(struct zone *zone, const struct search *search)
{
	unsigned long pages = search->pages, align = search->align;
	unsigned long lowest = ALIGN(max3(zone->zone_start_pfn, search->start, 1UL), align);
	unsigned long end = min(search->end, zone_end_pfn(zone));

	while (end >= lowest + pages && !fatal_signal_pending(current)) {
		unsigned long start = round_down(end - pages, align);
		unsigned long movable = movable_from(zone, start, start + pages);

		if (movable > start)
			end = movable - 1;
		else if (take_range(start, start + pages, search->order))
			end = start + pages - DIV_ROUND_UP(pages, RETRY_SHARE);
		else
			return start;
	}
	return 0;
}

/*
 * Low memory, which limited devices need, is tried last. ZONE_MOVABLE is left
 * alone: a long-term pin there would try to migrate our pages, and fail.
 */
static unsigned long take_from_node(int node, const struct search *search)
{
	unsigned long pfn = 0;
	int type;

	for (type = ZONE_NORMAL; type >= 0 && !pfn; type--) {
		struct zone *zone = &NODE_DATA(node)->node_zones[type];

		if (populated_zone(zone))
			pfn = take_from_zone(zone, search);
	}
	return pfn;
}

static void contig_release(struct region_backing *backing)
{
	unsigned long pfn = PHYS_PFN(backing->base);

	give_back(pfn, pfn + (backing->size >> PAGE_SHIFT), backing->folio_order);
}

static void explain_failure(const struct region_backing_config *config)
{
	unsigned long cma = global_zone_page_state(NR_FREE_CMA_PAGES) >> (20 - PAGE_SHIFT);
	const char *limit = config->address_limit == U64_MAX ? "" : " below address_limit";
	const char *node = config->node == NUMA_NO_NODE ? "" : " on that node";
	char cause[96] = "";

	if (config->of_node) {
		pr_err("memory-region: the kernel made no CMA pool of %pOF, and its memory is in use; align it to %lu KiB, and boot without cma=\n",
		       config->of_node, MAX_ORDER_NR_PAGES * PAGE_SIZE >> 10);
		return;
	}
	/* CMA's memory counts as free, but only CMA can take a range of it. */
	if (cma)
		snprintf(cause, sizeof(cause),
			 "%lu MiB are free only to CMA, so boot with a smaller cma=, ", cma);
	pr_err("size: found no %llu KiB of contiguous memory%s%s; %sask for less, load earlier, or %s\n",
	       config->size >> 10, node, limit, cause, REGION_SET_ASIDE_ADVICE);
}

static int contig_init(struct region_backing *backing, const struct region_backing_config *config)
{
	struct search search = {
		.pages = backing->size >> PAGE_SHIFT,
		.order = REGION_CAN_TAKE_FOLIOS ? region_backing_best_order(config) : 0,
		.align = max_t(u64, config->align >> PAGE_SHIFT, 1),
		.start = min_t(u64, PFN_UP(config->address_start), ULONG_MAX),
		.end = min_t(u64, config->address_limit >> PAGE_SHIFT, ULONG_MAX),
	};
	unsigned long pfn = 0;
	int err, nid;

	if (!IS_ENABLED(CONFIG_CONTIG_ALLOC)) {
		pr_err("backing: contig needs a kernel with CONFIG_CONTIG_ALLOC\n");
		return -EOPNOTSUPP;
	}
	err = region_backing_check_ram(backing->size);
	if (err)
		return err;

	/* Start on one of the page allocator's largest blocks, unless the place is given. */
	if (search.end - search.start > search.pages)
		search.align = max_t(unsigned long, search.align, MAX_ORDER_NR_PAGES);

	for_each_node_state(nid, N_MEMORY)
		if (!pfn && (config->node == NUMA_NO_NODE || config->node == nid))
			pfn = take_from_node(nid, &search);
	if (!pfn) {
		explain_failure(config);
		return -ENOMEM;
	}
	backing->base = PFN_PHYS(pfn);
	backing->vaddr = page_address(pfn_to_page(pfn));
	backing->folio_order = search.order;
	return 0;
}

const struct region_backing_ops region_contig_ops = {
	.name = "contig",
	.type = REGION_BACKING_CONTIG,
	.object_size = sizeof(struct region_backing),
	.has_pages = true,
	.pinnable = true,
	.init = contig_init,
	.release = contig_release,
};
