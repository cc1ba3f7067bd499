// SPDX-License-Identifier: MIT
/*
 * regionctl info: the area as a whole.
 */
#include <errno.h>
#include <string.h>
#include <time.h>

#include "regionctl.h"

#define NANOSECONDS	1000000000

/* By bit number. */
static const char *const feature_names[] = {
	"contiguous", "huge", "dmabuf", "sync", "pools", "pinning", "cached", "writecombine",
	"uncached", "dma-map", "not-cleared",
};

static const char *const refusal_names[] = {
	[REGION_REFUSAL_FULL] = "full",
	[REGION_REFUSAL_FRAGMENTED] = "fragmented",
	[REGION_REFUSAL_QUOTA] = "quota",
	[REGION_REFUSAL_OVERLAP] = "overlap",
	[REGION_REFUSAL_OUTSIDE] = "outside",
	[REGION_REFUSAL_LIMIT] = "limit",
};

static const char *backing_name(uint32_t backing)
{
	static const char *const names[] = {
		[REGION_BACKING_VMALLOC] = "vmalloc",
		[REGION_BACKING_CONTIG] = "contig",
		[REGION_BACKING_PHYS] = "phys",
		[REGION_BACKING_IO] = "io",
		[REGION_BACKING_CMA] = "cma",
	};

	return backing < ARRAY_SIZE(names) && names[backing] ? names[backing] : "unknown";
}

/* The share of the free bytes that lie outside the largest run. */
static double fragmentation(const struct region_area_info *area)
{
	return area->free ? (double)(area->free - area->largest_free) / area->free : 0;
}

static struct text last_time(const struct region_area_info *area, const char *format,
			     struct tm *(*split)(const time_t *time, struct tm *parts))
{
	time_t seconds = area->last_time / NANOSECONDS;
	struct text text = {};
	struct tm parts;

	if (split(&seconds, &parts))
		strftime(text.s, sizeof(text.s), format, &parts);
	return text;
}

static void put_refusals(json_object *object, const struct region_area_info *area)
{
	json_object *counts = must(json_object_new_object());
	struct text time = text_format("%s.%09lluZ", last_time(area, "%FT%T", gmtime_r).s,
				       area->last_time % NANOSECONDS);
	unsigned int i;

	for (i = 0; i < ARRAY_SIZE(refusal_names); i++)
		json_put_number(counts, refusal_names[i], area->refusals[i]);
	json_put(object, "refusals", counts);

	json_put_string(object, "last_error", area->last_error ? strerrorname_np(area->last_error) : NULL);
	json_put_number(object, "last_length", area->last_length);
	json_put_number(object, "last_free", area->last_free);
	json_put_number(object, "last_largest_free", area->last_largest_free);
	json_put_string(object, "last_time", area->last_error ? time.s : NULL);
}

static void put_hardware(json_object *object, const struct job *job)
{
	struct text cache = cache_default(job);
	int64_t node, base, coherent;

	json_put(object, "numa_node", sysfs_number(job, "numa_node", &node) || node < 0 ?
		 NULL : must(json_object_new_int64(node)));
	json_put(object, "base", sysfs_number(job, "base", &base) ?
		 NULL : must(json_object_new_int64(base)));
	json_put(object, "dma_coherent", sysfs_number(job, "dma_coherent", &coherent) ?
		 NULL : must(json_object_new_boolean(coherent != 0)));
	json_put_string(object, "cache", *cache.s ? cache.s : NULL);
	json_put(object, "cleared",
		 must(json_object_new_boolean(!(job->area.features & REGION_FEATURE_NOT_CLEARED))));
}

static void info_json(const struct job *job)
{
	const struct region_area_info *area = &job->area;
	json_object *object = must(json_object_new_object());
	json_object *blocks = must(json_object_new_array());
	double share = fragmentation(area);
	unsigned int order;

	json_put_string(object, "device", job->device);
	json_put_string(object, "backing", backing_name(area->backing));
	json_put(object, "features",
		 json_one_line(json_bits(area->features, feature_names, ARRAY_SIZE(feature_names))));
	json_put_number(object, "size", area->area_size);
	json_put_number(object, "unit", area->unit);
	json_put_number(object, "banks", area->banks);
	json_put_number(object, "bank_size", area->bank_size);
	json_put_number(object, "free", area->free);
	json_put_number(object, "largest_free", area->largest_free);
	json_put(object, "fragmentation",
		 must(json_object_new_double_s(share, text_format("%.6f", share).s)));
	for (order = 0; order < REGION_ORDERS && area->area_size >> order >= area->unit; order++)
		json_append(blocks, json_object_new_uint64(area->free_blocks[order]));
	json_put(object, "free_blocks", json_one_line(blocks));
	json_put_number(object, "peak", area->peak);
	json_put_number(object, "regions", area->regions);
	json_put_number(object, "allocations", area->allocations);
	json_put_number(object, "quota", area->quota);
	json_put_number(object, "charged", area->charged);
	put_refusals(object, area);
	put_hardware(object, job);
	json_print(object);
}

static void add_row(struct libscols_table *table, const char *key, struct text value)
{
	table_add(table, (const char *[]){ key, value.s });
}

static void add_refusals(struct libscols_table *table, const struct region_area_info *area)
{
	struct text counts = {};
	unsigned int i;

	for (i = 0; i < ARRAY_SIZE(refusal_names); i++)
		counts = text_format("%s%s%s %llu", counts.s, i ? ", " : "", refusal_names[i],
				     area->refusals[i]);
	add_row(table, "Refusals:", counts);

	if (!area->last_error) {
		add_row(table, "Last refusal:", text_format("none"));
		return;
	}
	add_row(table, "Last refusal:", text_format("%s", region_strerror(area->last_error)));
	add_row(table, " ", text_format("Asked for %s; %s were free, the largest run %s",
					text_size(area->last_length).s, text_size(area->last_free).s,
					text_size(area->last_largest_free).s));
	add_row(table, " ", last_time(area, "%F %T %z", localtime_r));
}

static struct text base_text(const struct job *job)
{
	int64_t base;
	int err = sysfs_number(job, "base", &base);

	if (!(job->area.features & REGION_FEATURE_CONTIGUOUS))
		return text_format("none; the area is not contiguous");
	if (err == -EPERM)
		return text_format("hidden; it needs CAP_SYS_RAWIO, or show_address=1");
	return err ? text_format("unknown") : text_format("0x%llx", (unsigned long long)base);
}

static void add_hardware(struct libscols_table *table, const struct job *job)
{
	struct text node = text_format("unknown"), coherent = node, cache = cache_default(job);
	int64_t number;

	if (!sysfs_number(job, "numa_node", &number))
		node = number < 0 ? text_format("several") : text_format("%d", (int)number);
	if (!sysfs_number(job, "dma_coherent", &number))
		coherent = text_format("%s", number ? "yes" : "no");
	add_row(table, "NUMA node:", node);
	add_row(table, "Base:", base_text(job));
	add_row(table, "Coherent DMA:", coherent);
	add_row(table, "Default cache:", *cache.s ? cache : text_format("unknown"));
}

static void info_table(const struct job *job)
{
	static const struct column columns[] = { { "", 0 }, { "", 0 } };
	struct libscols_table *table = table_new(columns, ARRAY_SIZE(columns));
	const struct region_area_info *area = &job->area;
	struct text features = {};
	unsigned int i;

	for (i = 0; i < ARRAY_SIZE(feature_names); i++)
		if (area->features >> i & 1)
			features = text_format("%s%s%s", features.s, *features.s ? ", " : "",
					       feature_names[i]);

	scols_table_enable_noheadings(table, true);
	add_row(table, "Device:", text_shown(job->device));
	add_row(table, "Backing:", text_format("%s", backing_name(area->backing)));
	add_row(table, "Features:", features);
	add_row(table, "Size:", text_size(area->area_size));
	add_row(table, "Unit:", text_size(area->unit));
	add_row(table, "Banks:", text_format("%u of %s", area->banks, text_size(area->bank_size).s));
	add_row(table, "Free:", text_format("%s (%.1f%%)", text_size(area->free).s,
					    100.0 * area->free / area->area_size));
	add_row(table, "Largest free run:", text_size(area->largest_free));
	add_row(table, "Fragmentation:", text_format("%.1f%%", 100 * fragmentation(area)));
	add_row(table, "Peak:", text_size(area->peak));
	add_row(table, "Regions:", text_format("%llu now, %llu ever", area->regions, area->allocations));
	add_row(table, "Quota:", text_format("%s; you hold %s",
					     area->quota ? text_size(area->quota).s : "none",
					     text_size(area->charged).s));
	add_refusals(table, area);
	/* Scripts pick rows by number, so the rows of later releases go at the end. */
	add_hardware(table, job);
	if (area->features & REGION_FEATURE_NOT_CLEARED)
		add_row(table, "WARNING:",
			text_format("NOT CLEARED: every user can read what the last one left"));
	table_print(table);
}

void command_info(const struct job *job)
{
	if (job->json)
		info_json(job);
	else
		info_table(job);
}
