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

static json_object *area_json(const struct area *area)
{
	json_object *object = must(json_object_new_object());

	json_put_string(object, "name", area->name);
	json_put_string(object, "device", area->device.s);
	json_put_string(object, "backing", area->backing.s);
	json_put_string(object, "cache", area->cache.s);
	json_put_number(object, "size", area->size);
	json_put_number(object, "free", area->free);
	json_put_number(object, "regions", area->regions);
	json_put_string(object, "origin", area->origin);
	return object;
}

static void list_json(const glob_t *folders)
{
	json_object *object = must(json_object_new_object());
	json_object *areas = must(json_object_new_array());
	struct area area;
	size_t i;

	for (i = 0; i < folders->gl_pathc; i++)
		if (area_read(folders->gl_pathv[i], &area))
			json_append(areas, json_one_line(area_json(&area)));
	json_put(object, "areas", areas);
	json_print(object);
}

static void list_table(const glob_t *folders)
{
	static const struct column columns[] = {
		{ "NAME", 0 }, { "DEVICE", 0 }, { "ORIGIN", 0 }, { "BACKING", 0 }, { "CACHE", 0 },
		{ "REGIONS", SCOLS_FL_RIGHT }, { "SIZE", SCOLS_FL_RIGHT }, { "FREE", SCOLS_FL_RIGHT },
	};
	struct libscols_table *table = table_new(columns, ARRAY_SIZE(columns));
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
