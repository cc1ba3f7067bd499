// SPDX-License-Identifier: MIT
/*
 * Cache modes: their names, and which of them an area or a region has.
 */
#include <string.h>

#include "regionctl.h"

static const struct {
	const char *name;
	uint32_t alloc_flag;
	uint64_t feature;
} modes[] = {
	{ "cached", REGION_ALLOC_CACHED, REGION_FEATURE_CACHED },
	{ "writecombine", REGION_ALLOC_WRITECOMBINE, REGION_FEATURE_WRITECOMBINE },
	{ "uncached", REGION_ALLOC_UNCACHED, REGION_FEATURE_UNCACHED },
};

/* The flag that asks for the mode called @name, or 0. */
uint32_t cache_flag(const char *name)
{
	size_t i;

	for (i = 0; i < ARRAY_SIZE(modes); i++)
		if (!strcmp(name, modes[i].name))
			return modes[i].alloc_flag;
	return 0;
}

/* An older module reports no mode and takes none of the flags. Its memory is all cached. */
bool cache_is_known(const struct region_area_info *area)
{
	return area->features & (REGION_FEATURE_CACHED | REGION_FEATURE_WRITECOMBINE |
				 REGION_FEATURE_UNCACHED);
}

static uint64_t offered(const struct region_area_info *area)
{
	return cache_is_known(area) ? area->features : REGION_FEATURE_CACHED;
}

/* The mode that the job asks for if its area lacks that, or else NULL. */
const char *cache_lacking(const struct job *job)
{
	size_t i;

	for (i = 0; i < ARRAY_SIZE(modes); i++)
		if (job->request.flags & modes[i].alloc_flag && !(offered(&job->area) & modes[i].feature))
			return modes[i].name;
	return NULL;
}

/* The names of the area's modes, with commas between them. */
struct text cache_choices(const struct region_area_info *area)
{
	struct text list = {};
	size_t i;

	for (i = 0; i < ARRAY_SIZE(modes); i++)
		if (offered(area) & modes[i].feature)
			list = text_format("%s%s%s", list.s, *list.s ? ", " : "", modes[i].name);
	return list;
}

/* The area's default mode. It is empty if there is a choice, and sysfs does not tell. */
struct text cache_default(const struct job *job)
{
	struct text choices = cache_choices(&job->area);

	return cache_flag(choices.s) ? choices : sysfs_word(sysfs_folder(job).s, "cache");
}
