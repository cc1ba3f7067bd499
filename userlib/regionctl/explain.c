// SPDX-License-Identifier: MIT
/*
 * Why the module refused, and what to do next. The module alone decides; these
 * only look for the cause of an error that it has already given.
 */
#include <errno.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>

#include "regionctl.h"

/* Say that @verb failed, then the cause, then @advice on a line of its own. */
static NORETURN PRINTF_LIKE(4)
void refuse(const struct job *job, const char *verb, const char *advice, const char *format, ...)
{
	va_list args;
	char *cause;

	va_start(args, format);
	if (vasprintf(&cause, format, args) < 0)
		cause = NULL;
	va_end(args);
	fail("cannot %s '%s'. %s.%s%s", verb, job->name, (char *)must(cause), advice ? "\n" : "",
	     advice ?: "");
}

static struct text mode_denial(const struct job *job)
{
	struct region_status status;

	if (device_find_name(job, job->name, &status))
		return text_format("Its mode, %03o, denies you permission", status.name_mode);
	return text_format("Its mode denies you permission");
}

void explain_name(const struct job *job, int err, const char *verb)
{
	switch (err) {
	case -ENOENT:
		refuse(job, verb, "'regionctl list' shows the names.", "No region has that name");
	case -EEXIST:
		refuse(job, verb, "Choose another, or release that region first.", "The name is taken");
	case -EACCES:
		refuse(job, verb, "Run as its owner or root, or have it allocated with a wider --mode.",
		       "%s", mode_denial(job).s);
	case -EPERM:
		refuse(job, verb, "Run as its owner or root.", "It belongs to another user");
	case -EOVERFLOW:
		refuse(job, verb, "End some of its holders: 'regionctl list' shows them.",
		       "A region is held by at most %u ids", REGION_MAX_HOLDERS);
	default:
		refuse(job, verb, NULL, "%s", region_strerror(err));
	}
}

static uint64_t whole_units(const struct job *job, uint64_t bytes)
{
	return bytes / job->area.unit + !!(bytes % job->area.unit);
}

static bool is_power_of_two(uint64_t value)
{
	return !(value & (value - 1));
}

/* The rule that a request's options break by being given together, or NULL. */
static const char *contradiction(const struct region_request *request)
{
	uint32_t flags = request->flags;

	if (!request->length && !(flags & REGION_ALLOC_LARGEST))
		return "the size is 0; give a real one, or --largest";
	if (flags & REGION_ALLOC_AT && flags & (REGION_ALLOC_IN_BANK | REGION_ALLOC_LARGEST |
						REGION_ALLOC_FIRST_FIT | REGION_ALLOC_REDZONE))
		return "--at cannot be combined with --bank, --largest, --first-fit or --redzone";
	if (flags & REGION_ALLOC_ROUND_DOWN && !(flags & REGION_ALLOC_AT))
		return "--round-down needs --at";
	if (flags & REGION_ALLOC_LARGEST && (flags & REGION_ALLOC_WHOLE_BLOCK || request->capacity))
		return "--largest cannot be combined with --capacity or --whole-block";
	if (flags & REGION_ALLOC_GROW_ON_TOUCH && request->mode == REGION_MODE_FIXED)
		return "--grow-on-touch needs --grow";
	return NULL;
}

static void check_power_of_two(const char *option, uint64_t value)
{
	if (!is_power_of_two(value))
		fail_usage("%s must be a power of two; the nearest below %s is %s.", option,
			   text_size(value).s, text_size(1ULL << (63 - __builtin_clzll(value))).s);
}

static NORETURN void explain_invalid(const struct job *job)
{
	const struct region_request *request = &job->request;
	uint64_t length = whole_units(job, request->length) ?: 1;
	uint64_t held = whole_units(job, request->capacity) ?: length;
	struct text needed = text_size(request->capacity ?: request->length);

	if (contradiction(request))
		fail_usage("%s.", contradiction(request));
	check_power_of_two("--align", request->align);
	check_power_of_two("--boundary", request->boundary);
	if (request->window_end && request->window_end <= request->window_start)
		fail_usage("--window-end must be above --window-start, 0x%llx.", request->window_start);
	if (held < length)
		fail_usage("--capacity must not be less than the size, %s.",
			   text_size(request->length).s);
	if (request->max_length && held > whole_units(job, request->max_length))
		fail_usage("--max-length must not be less than the size or the capacity, %s.", needed.s);
	if (request->boundary && held > request->boundary / job->area.unit)
		fail_usage("--boundary must not be less than the size or the capacity, %s, or the unit, %s.",
			   needed.s, text_size(job->area.unit).s);
	fail_usage("%s.", region_strerror(-EINVAL));
}

static struct text asked_for(const struct job *job)
{
	uint64_t length = job->request.length, held = placement_bytes(job);

	if (held == length || (held == UINT64_MAX && !job->request.capacity))
		return text_format("Asked for %s", text_size(length).s);
	return text_format("Asked for %s, which takes %s", text_size(length).s,
			   text_size(held == UINT64_MAX ? job->request.capacity : held).s);
}

/* No release helps if the region by itself would take more @bytes than the quota. */
static struct text quota_advice(const struct job *job, uint64_t bytes)
{
	return text_format("%s, or have root raise /sys/class/misc/%s/quota.",
			   bytes > job->area.quota ? "Ask for less" : "Release a region",
			   text_shown(sysfs_area_name(job).s).s);
}

/* How to get an area of @bytes, which depends on where this one's memory comes from. */
static const char *size_advice(const struct job *job, uint64_t bytes)
{
	enum origin origin = sysfs_origin(sysfs_folder(job).s);

	if (bytes > REGION_MAX_AREA_SIZE)
		return "Ask for less: no area can be that large.";
	if (job->area.backing == REGION_BACKING_CMA)
		return "Ask for less, or enlarge region,size or the reserved-memory node in the device tree.";
	if (origin == ORIGIN_DEVICE_TREE)
		return "Ask for less, or enlarge the area's reserved-memory node in the device tree.";
	if (job->area.backing == REGION_BACKING_IO)
		return "Ask for less, or give the area a larger size= if there is more of its memory.";
	if (origin == ORIGIN_CREATED)
		return "Ask for less, or create an area with a larger size=.";
	if (strcmp(sysfs_area_name(job).s, "region"))
		return "Ask for less, or use a larger area.";
	if (job->area.backing != REGION_BACKING_PHYS)
		return "Ask for less, or load the module with a larger size=.";
#if defined(__x86_64__) || defined(__i386__)
	return "Ask for less, or set more aside with memmap= and load the module with a larger size=.";
#else
	return "Ask for less, or set more aside at boot and load the module with a larger size=.";
#endif
}

/* Whether any region is a user's. The rest are reserved ranges, or belong to drivers. */
static bool can_release(const struct job *job)
{
	struct region_status status = {};

	while (device_next_region(job, &status))
		if (!(status.flags & REGION_FLAG_KERNEL))
			return true;
	return false;
}

static struct text room_advice(const struct job *job, const char *first, const char *hint)
{
	if (can_release(job))
		return text_format("%s, or release a region: %s.", first, hint);
	if (job->area.regions)
		return text_format("%s: only reserved ranges and drivers hold any of the area.", first);
	return text_format("%s: the area is empty, so they can never be met.", first);
}

/* Name the lowest or @highest region from @start to @end, other than the one at @own. */
static struct text obstacle(const struct job *job, uint64_t start, uint64_t end, uint64_t own,
			    bool highest)
{
	struct text found = text_format("Another region");
	struct region_status status;

	for (; start < end && start < job->area.area_size; start = status.end) {
		device_status(job, start, &status);
		if (status.state == REGION_STATE_FREE || status.state == REGION_STATE_THREATENED ||
		    status.region_offset == own)
			continue;
		found = text_format("Region %s", text_region(&status, locale_is_utf8()).s);
		if (!highest)
			break;
	}
	return found;
}

static NORETURN void explain_overlap(const struct job *job)
{
	uint64_t start = job->request.offset & ~(job->area.unit - 1), bytes = placement_bytes(job);

	if (job->request.mode == REGION_MODE_BACKWARD)
		start -= bytes < start ? bytes : start;
	refuse(job, "allocate", "'regionctl map' shows where there is room.", "%s is in the way",
	       obstacle(job, start, start + bytes, UINT64_MAX, false).s);
}

/* Refuse a request that would fail in an empty area too. Return if it is not known to. */
static void explain_if_impossible(const struct job *job)
{
	uint64_t bytes = placement_bytes(job);
	struct reason reason;

	if (bytes > job->area.area_size)
		refuse(job, "allocate", size_advice(job, bytes),
		       "%s; the whole area is %s, of which %s are free", asked_for(job).s,
		       text_size(job->area.area_size).s, text_size(job->area.free).s);
	if (placement_impossible(job, &reason))
		refuse(job, "allocate", reason.advice.s, "%s; %s", asked_for(job).s, reason.cause.s);
}

static NORETURN void explain_outside(const struct job *job)
{
	const struct region_request *request = &job->request;
	const struct region_area_info *area = &job->area;
	uint64_t at = request->offset & ~(area->unit - 1), bytes = placement_bytes(job);
	bool backward = request->mode == REGION_MODE_BACKWARD;
	uint64_t lowest = backward ? bytes : 0, highest;

	if (request->bank >= area->banks)
		refuse(job, "allocate", "Choose one of those, or leave out --bank.",
		       "There is no bank %u; the banks are 0 to %u", request->bank, area->banks - 1);
	explain_if_impossible(job);

	highest = lowest + area->area_size - bytes;
	if (request->flags & REGION_ALLOC_AT && (at < lowest || at > highest))
		refuse(job, "allocate",
		       text_format("--at gives its %s, and can be 0x%llx to 0x%llx.",
				   backward ? "end" : "start", (unsigned long long)lowest,
				   (unsigned long long)highest).s,
		       "It would lie outside the area, which has %s", text_size(area->area_size).s);
	refuse(job, "allocate",
	       "A window is in physical addresses, not offsets: 'regionctl info' shows root the base.",
	       "Its window has no whole unit of the area, which has %s", text_size(area->area_size).s);
}

static NORETURN void explain_no_room(const struct job *job, int err)
{
	static const char gaps[] = "'regionctl map' shows the gaps";
	struct text asked = asked_for(job);
	struct region_area_info area;

	explain_if_impossible(job);
	if (region_area_query(job->fd, &area))
		area = job->area;

	if (err == -EDQUOT)
		refuse(job, "allocate", quota_advice(job, placement_bytes(job)).s,
		       "%s; you hold %s, and your quota is %s", asked.s, text_size(area.charged).s,
		       text_size(area.quota).s);
	if (err == -ENOSPC)
		refuse(job, "allocate", room_advice(job, "Ask for less", "'regionctl list' shows them").s,
		       "%s; only %s are free", asked.s, text_size(area.free).s);
	if (job->request.flags & REGION_ALLOC_AT)
		refuse(job, "allocate", "Move --at, or relax that option.", "%s",
		       placement_broken_at(job).s);
	if (placement_bytes(job) > area.largest_free)
		refuse(job, "allocate", room_advice(job, "Ask for less", gaps).s,
		       "%s; %s are free, but the largest run is %s", asked.s, text_size(area.free).s,
		       text_size(area.largest_free).s);
	if (!*placement_options(job).s)
		refuse(job, "allocate", "Try again.", "%s; no run was that long, but one is now", asked.s);
	refuse(job, "allocate", room_advice(job, "Relax them", gaps).s,
	       "%s; the largest run is %s, but none meets the placement options: %s", asked.s,
	       text_size(area.largest_free).s, placement_options(job).s);
}

void explain_alloc(const struct job *job, int err)
{
	/* To an older module, a mode is an unknown flag. */
	if (cache_lacking(job) && err == (cache_is_known(&job->area) ? -EOPNOTSUPP : -EINVAL))
		refuse(job, "allocate", "Leave out --cache, or choose from those, or use another area.",
		       "This area cannot be %s; its cache modes are: %s", cache_lacking(job),
		       cache_choices(&job->area).s);

	switch (err) {
	case -EINVAL:
		explain_invalid(job);
	case -ENOSPC:
	case -EADDRNOTAVAIL:
	case -EDQUOT:
		explain_no_room(job, err);
	case -EADDRINUSE:
		explain_overlap(job);
	case -ERANGE:
		explain_outside(job);
	case -EDOM:
		refuse(job, "allocate",
		       text_format("Align it, or add --round-down, which gives 0x%llx.",
				   job->request.offset & ~(job->area.unit - 1)).s,
		       "--at 0x%llx is not a multiple of the unit, %s", job->request.offset,
		       text_size(job->area.unit).s);
	case -EXDEV:
		explain_if_impossible(job);
		refuse(job, "allocate", "Move it, or leave out --no-straddle.",
		       "It would straddle two banks, which have %s each",
		       text_size(job->area.bank_size).s);
	case -EOPNOTSUPP:
		refuse(job, "allocate", "Leave out --huge.", "This %s cannot map huge pages",
		       job->area.backing == REGION_BACKING_IO ? "area" : "kernel");
	default:
		refuse(job, "allocate", NULL, "%s", region_strerror(err));
	}
}

/* The length of a new pool's region, but for some padding after its control area. */
static uint64_t pool_length(const struct job *job)
{
	const struct region_pool_config *pool = &job->pool;
	uint64_t align = pool->align ?: REGION_POOL_DEFAULT_ALIGN;
	uint64_t unborn = pool->max_count ? pool->max_count - pool->count : 0;
	uint64_t bytes = region_pool_bytes(pool);

	/* That allows for growth, and for memory that starts anywhere. */
	bytes -= unborn * roundup(pool->buffer_size, align) + align - 1;
	return whole_units(job, bytes) * job->area.unit;
}

void explain_pool(const struct job *job, int err)
{
	struct job sized = *job;

	if (err == -EOVERFLOW || region_pool_bytes(&job->pool) < 0)
		refuse(job, "allocate", "Ask for fewer or smaller buffers.",
		       "No pool can be that large");
	if (err == -EOPNOTSUPP && !(job->area.features & REGION_FEATURE_POOLS))
		refuse(job, "allocate", "Use an area that has the feature 'pools'.",
		       "This area cannot hold a pool");
	sized.request.length = pool_length(job);
	sized.request.align = job->pool.align;
	explain_alloc(&sized, err);
}

void explain_address(const struct job *job, int err)
{
	static const char verb[] = "find the address of";

	if (err == -EOPNOTSUPP)
		refuse(job, verb, "Use an area with another backing, such as contig.",
		       "This area is not physically contiguous");
	if (err == -EPERM)
		refuse(job, verb, "Run as root, or have the area made with show_address=1.",
		       "That needs CAP_SYS_RAWIO");
	explain_name(job, err, verb);
}

static bool moves_low_end(const struct job *job, const struct region_info *info)
{
	return job->resize_flags & REGION_RESIZE_LOW || info->mode == REGION_MODE_BACKWARD;
}

static uint64_t redzone_bytes(const struct job *job, const struct region_info *info)
{
	return info->flags & REGION_FLAG_REDZONE ? job->area.unit : 0;
}

/* The greatest length that the end being moved allows, whatever its neighbours. */
static struct text length_advice(const struct job *job, const struct region_info *info)
{
	uint64_t most = moves_low_end(job, info) ?
			info->offset + info->length - info->extent_offset :
			info->extent_offset + info->extent_length - info->offset;

	most -= redzone_bytes(job, info);
	return text_format("Ask for at most %s, or allocate it anew with more room to grow.",
			   text_size(most < info->max_length ? most : info->max_length).s);
}

static NORETURN void explain_blocked(const struct job *job, const struct region_info *info)
{
	uint64_t more = job->request.length - info->length + job->area.unit;
	uint64_t start = info->offset + info->length;
	bool low = moves_low_end(job, info);

	if (low)
		start = info->offset > more ? info->offset - more : 0;
	refuse(job, "extend", "Regions never move. Release that one, or use --capacity to keep room.",
	       "%s is in the way", obstacle(job, start, start + more, info->offset, low).s);
}

static void check_one_end(const struct job *job, const char *verb)
{
	if (job->resize_flags & REGION_RESIZE_LOW && job->resize_flags & REGION_RESIZE_HIGH)
		fail_usage("--low and --high cannot be combined; %s one end at a time.", verb);
}

void explain_extend(const struct job *job, int err, const struct region_info *info)
{
	struct text length = text_size(job->request.length);

	switch (err) {
	case -EINVAL:
		check_one_end(job, "extend");
		refuse(job, "extend", "SIZE is the new length, not the amount to add.",
		       "It has %s already, which is more than %s", text_size(info->length).s, length.s);
	case -ESPIPE:
		if (info->mode == REGION_MODE_FIXED)
			refuse(job, "extend", "Only a region allocated with --grow can grow.", "It is fixed");
		refuse(job, "extend", "Leave out --low or --high.", "It only grows %s",
		       info->mode == REGION_MODE_FORWARD ? "forward" : "backward");
	case -EFBIG:
		refuse(job, "extend", length_advice(job, info).s,
		       "%s would pass its maximum length (%s), window or boundary", length.s,
		       text_size(info->max_length).s);
	case -ERANGE:
		refuse(job, "extend", length_advice(job, info).s,
		       "At %s it would reach outside the area, which has %s", length.s,
		       text_size(job->area.area_size).s);
	case -EXDEV:
		refuse(job, "extend", "Ask for less, or leave out --no-straddle.",
		       "At %s it would straddle two banks, which have %s each", length.s,
		       text_size(job->area.bank_size).s);
	case -EDQUOT:
		refuse(job, "extend",
		       quota_advice(job, job->request.length + 2 * redzone_bytes(job, info)).s,
		       "%s would take its owner over the quota of %s", length.s,
		       text_size(job->area.quota).s);
	case -EADDRINUSE:
		explain_blocked(job, info);
	case -EBUSY:
		if (info->flags & REGION_FLAG_POOL)
			refuse(job, "extend", "A member grows it with region_pool_grow().", "It is a pool");
		refuse(job, "extend", "Try again when that has ended.",
		       "I/O is still using pages that were cut from it");
	default:
		refuse(job, "extend", NULL, "%s", region_strerror(err));
	}
}

void explain_shrink(const struct job *job, int err, const struct region_info *info)
{
	check_one_end(job, "shrink");
	if (info->flags & REGION_FLAG_POOL)
		refuse(job, "shrink", "Release it, and create a smaller one.", "It is a pool");
	if (err == -ESPIPE && info->mode == REGION_MODE_FIXED)
		refuse(job, "shrink", "Only a region allocated with --grow can shrink.", "It is fixed");
	if (err == -ESPIPE)
		refuse(job, "shrink", "Leave out --low or --high.", "Only its %s end can move",
		       info->mode == REGION_MODE_FORWARD ? "high" : "low");
	if (err == -EBUSY)
		refuse(job, "shrink", "Stop its user first: 'regionctl list' shows the holders.",
		       "A device or a driver is attached to it");
	refuse(job, "shrink", NULL, "%s", region_strerror(err));
}
