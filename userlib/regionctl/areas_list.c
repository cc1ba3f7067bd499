// SPDX-License-Identifier: MIT
/*
 * regionctl area list. It reads only sysfs, so it needs no access to any area.
 */
#include <glob.h>
#include <string.h>

#include "regionctl.h"

static const char *const origin_names[] = {
	[ORIGIN_PARAMETERS] = "parameters",
	[ORIGIN_DEVICE_TREE] = "device-tree",
	[ORIGIN_CREATED] = "created",
};

/* @name is NULL for /dev/region. */
struct area {
	const char *name;
	const char *origin;
	struct text device, backing, cache;
	int64_t size, free, regions;
};

/* Return false if @folder is not an area's, or no longer. */
static bool area_read(const char *folder, struct area *area)
{
	const char *node = basename(folder), *hyphen = strchr(node, '-');

	area->name = hyphen ? hyphen + 1 : NULL;
	area->origin = origin_names[sysfs_origin(folder)];
	area->device = text_format("/dev/%s", node);
	area->backing = sysfs_word(folder, "backing");
	area->cache = sysfs_word(folder, "cache");
	/* An older module has no such file, and only this mode. */
	if (!*area->cache.s)
		area->cache = text_format("cached");
	return !read_number(text_format("%s/size", folder).s, &area->size) &&
	       !read_number(text_format("%s/free", folder).s, &area->free) &&
	       !read_number(text_format("%s/regions", folder).s, &area->regions);
}

static void area_json(const struct area *area)
{
	json_open(NULL, JSON_OBJECT | JSON_ONE_LINE);
	json_put_string("name", area->name);
	json_put_string("device", area->device.s);
	json_put_string("backing", area->backing.s);
	json_put_string("cache", area->cache.s);
	json_put_number("size", area->size);
	json_put_number("free", area->free);
	json_put_number("regions", area->regions);
	json_put_string("origin", area->origin);
	json_close();
}

static void list_json(const glob_t *folders)
{
	struct area area;
	size_t i;

	json_open(NULL, JSON_OBJECT);
	json_open("areas", JSON_ARRAY);
	for (i = 0; i < folders->gl_pathc; i++)
		if (area_read(folders->gl_pathv[i], &area))
			area_json(&area);
	json_close();
	json_close();
}

static void list_table(const glob_t *folders)
{
	static const struct column columns[] = {
		{ "NAME", ALIGN_LEFT }, { "DEVICE", ALIGN_LEFT }, { "ORIGIN", ALIGN_LEFT },
		{ "BACKING", ALIGN_LEFT }, { "CACHE", ALIGN_LEFT }, { "REGIONS", ALIGN_RIGHT },
		{ "SIZE", ALIGN_RIGHT }, { "FREE", ALIGN_RIGHT },
	};
	struct table *table = table_new(columns, ARRAY_SIZE(columns));
	struct area area;
	size_t i;

	for (i = 0; i < folders->gl_pathc; i++)
		if (area_read(folders->gl_pathv[i], &area))
			table_add(table, (const char *[]){
				area.name ?: "", area.device.s, area.origin ?: "", area.backing.s,
				area.cache.s, text_format("%lld", (long long)area.regions).s,
				text_size(area.size).s, text_size(area.free).s,
			});
	table_print(table);
}

void command_area_list(const struct job *job)
{
	glob_t folders = {};

	area_need_module();
	if (glob(AREA_CLASS "/region{,-*}", GLOB_BRACE, NULL, &folders) == GLOB_NOSPACE)
		fail("out of memory.");
	if (job->json)
		list_json(&folders);
	else
		list_table(&folders);
	globfree(&folders);
}
