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

static void put_refusals(const struct region_area_info *area)
{
	struct text time = text_format("%s.%09lluZ", last_time(area, "%FT%T", gmtime_r).s,
				       area->last_time % NANOSECONDS);
	unsigned int i;

	json_open("refusals", JSON_OBJECT);
	for (i = 0; i < ARRAY_SIZE(refusal_names); i++)
		json_put_number(refusal_names[i], area->refusals[i]);
	json_close();

	json_put_string("last_error", area->last_error ? strerrorname_np(area->last_error) : NULL);
	json_put_number("last_length", area->last_length);
	json_put_number("last_free", area->last_free);
	json_put_number("last_largest_free", area->last_largest_free);
	json_put_string("last_time", area->last_error ? time.s : NULL);
}

static void put_hardware(const struct job *job)
{
	struct text cache = cache_default(job);
	int64_t node = 0, base = 0, coherent;
	int err;

	err = sysfs_number(job, "numa_node", &node);
	json_put_if("numa_node", !err && node >= 0, node);
	err = sysfs_number(job, "base", &base);
	json_put_if("base", !err, base);
	if (sysfs_number(job, "dma_coherent", &coherent))
		json_put_null("dma_coherent");
	else
		json_put_bool("dma_coherent", coherent);
	json_put_string("cache", *cache.s ? cache.s : NULL);
	json_put_bool("cleared", !(job->area.features & REGION_FEATURE_NOT_CLEARED));
}

static void info_json(const struct job *job)
{
	const struct region_area_info *area = &job->area;
	unsigned int order;

	json_open(NULL, JSON_OBJECT);
	json_put_string("device", job->device);
	json_put_string("backing", backing_name(area->backing));
	json_put_bits("features", JSON_ONE_LINE, area->features, feature_names,
		      ARRAY_SIZE(feature_names));
	json_put_number("size", area->area_size);
	json_put_number("unit", area->unit);
	json_put_number("banks", area->banks);
	json_put_number("bank_size", area->bank_size);
	json_put_number("free", area->free);
	json_put_number("largest_free", area->largest_free);
	json_put_word("fragmentation", text_format("%.6f", fragmentation(area)).s);
	json_open("free_blocks", JSON_ARRAY | JSON_ONE_LINE);
	for (order = 0; order < REGION_ORDERS && area->area_size >> order >= area->unit; order++)
		json_put_number(NULL, area->free_blocks[order]);
	json_close();
	json_put_number("peak", area->peak);
	json_put_number("regions", area->regions);
	json_put_number("allocations", area->allocations);
	json_put_number("quota", area->quota);
	json_put_number("charged", area->charged);
	put_refusals(area);
	put_hardware(job);
	json_close();
}

static void add_row(struct table *table, const char *key, struct text value)
{
	table_add(table, (const char *[]){ key, value.s });
}

static void add_refusals(struct table *table, const struct region_area_info *area)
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

static void add_hardware(struct table *table, const struct job *job)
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
	static const struct column columns[2];
	struct table *table = table_new(columns, ARRAY_SIZE(columns));
	const struct region_area_info *area = &job->area;
	struct text features = {};
	unsigned int i;

	for (i = 0; i < ARRAY_SIZE(feature_names); i++)
		if (area->features >> i & 1)
			features = text_format("%s%s%s", features.s, *features.s ? ", " : "",
					       feature_names[i]);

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
