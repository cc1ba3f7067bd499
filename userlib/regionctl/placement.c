// SPDX-License-Identifier: MIT
/*
 * Which of alloc's placement options can never be met, however empty the area is.
 *
 * Banks, alignment, boundaries and windows go by address. Where the area's base is
 * hidden from the caller, only what holds for every base is claimed.
 */
#include <sys/param.h>

#include "regionctl.h"

#define HUGE_PAGE_SIZE	"/sys/kernel/mm/transparent_hugepage/hpage_pmd_size"

enum rule { BANK, NO_STRADDLE, ALIGN, BOUNDARY, WINDOW_START, WINDOW_END, REDZONE, RULES };

#define RULE(rule)	(1U << (rule))
#define WINDOW		(RULE(WINDOW_START) | RULE(WINDOW_END))

/* A request in bytes. The body is what the region holds, without its redzones. */
struct shape {
	const struct region_area_info *area;
	const struct region_request *request;
	unsigned int rules;	/* those that the request has */
	uint64_t size;		/* of the body */
	uint64_t lead;		/* the part of the body below the region's start */
	uint64_t align;
	uint64_t base;
	bool base_known;
};

struct range {
	uint64_t start, end;
};

static uint64_t round_down(uint64_t value, uint64_t power_of_two)
{
	return value & ~(power_of_two - 1);
}

static uint64_t round_up(uint64_t value, uint64_t power_of_two)
{
	return round_down(value + power_of_two - 1, power_of_two);
}

static uint64_t range_size(struct range range)
{
	return range.end > range.start ? range.end - range.start : 0;
}

/* The bytes that a request would hold, or UINT64_MAX if no area is that large. */
uint64_t placement_bytes(const struct job *job)
{
	const struct region_request *request = &job->request;
	uint64_t bytes = request->capacity ?: request->length ?: 1;

	if (bytes > REGION_MAX_AREA_SIZE)
		return UINT64_MAX;
	bytes = round_up(bytes, job->area.unit);
	if (request->flags & REGION_ALLOC_WHOLE_BLOCK && !powerof2(bytes))
		bytes = 2ULL << (63 - __builtin_clzll(bytes));
	return bytes + (request->flags & REGION_ALLOC_REDZONE ? 2 * job->area.unit : 0);
}

static uint64_t alignment(const struct region_request *request)
{
	int64_t huge;

	if (!request->align && request->flags & REGION_ALLOC_HUGE &&
	    !(request->flags & REGION_ALLOC_AT) && !read_number(HUGE_PAGE_SIZE, &huge) &&
	    request->length >= (uint64_t)huge)
		return huge;
	return request->align;
}

static struct shape shape_of(const struct job *job)
{
	const struct region_request *request = &job->request;
	struct shape shape = {
		.area = &job->area,
		.request = request,
		.size = placement_bytes(job),
		.align = alignment(request),
	};
	const bool given[RULES] = {
		[BANK] = request->flags & REGION_ALLOC_IN_BANK,
		[NO_STRADDLE] = request->flags & REGION_ALLOC_NO_STRADDLE,
		[ALIGN] = shape.align > job->area.unit,
		[BOUNDARY] = request->boundary,
		[WINDOW_START] = request->window_start,
		[WINDOW_END] = request->window_end,
		[REDZONE] = request->flags & REGION_ALLOC_REDZONE,
	};
	int64_t base = 0;
	enum rule rule;

	for (rule = 0; rule < RULES; rule++)
		shape.rules |= given[rule] ? RULE(rule) : 0;
	if (given[REDZONE])
		shape.size -= 2 * job->area.unit;
	if (request->mode == REGION_MODE_BACKWARD)
		shape.lead = shape.size - round_up(request->length ?: 1, job->area.unit);
	shape.base_known = !(job->area.features & REGION_FEATURE_CONTIGUOUS) ||
			   !sysfs_number(job, "base", &base);
	shape.base = base;
	return shape;
}

static struct text rule_text(const struct shape *shape, enum rule rule)
{
	const struct region_request *request = shape->request;

	switch (rule) {
	case BANK:
		return text_format("--bank %u", request->bank);
	case NO_STRADDLE:
		return text_format("--no-straddle (banks have %s)",
				   text_size(shape->area->bank_size).s);
	case ALIGN:
		return text_format(request->align ? "--align %s" : "--huge (which aligns to %s)",
				   text_size(shape->align).s);
	case BOUNDARY:
		return text_format("--boundary %s", text_size(request->boundary).s);
	case WINDOW_START:
		return text_format("--window-start 0x%llx", request->window_start);
	case WINDOW_END:
		return text_format("--window-end 0x%llx", request->window_end);
	default:
		return text_format("--redzone");
	}
}

static struct text rules_text(const struct shape *shape, unsigned int rules, const char *last)
{
	struct text text = {};
	enum rule rule;

	for (rule = 0; rule < RULES; rule++)
		if (rules & RULE(rule))
			text = text_format("%s%s%s", text.s,
					   !*text.s ? "" : rules >> rule > 1 ? ", " : last,
					   rule_text(shape, rule).s);
	return text;
}

/* The addresses of the whole units that @rules leave to the body. */
static struct range room(const struct shape *shape, unsigned int rules)
{
	const struct region_area_info *area = shape->area;
	const struct region_request *request = shape->request;
	uint64_t guard = rules & RULE(REDZONE) ? area->unit : 0;
	struct range range = { shape->base + guard, shape->base + area->area_size - guard };
	uint64_t bank = round_down(shape->base, area->bank_size) + request->bank * area->bank_size;

	if (rules & RULE(BANK))
		range = (struct range){ MAX(range.start, bank),
					MIN(range.end, bank + area->bank_size) };
	if (rules & RULE(WINDOW_START))
		range.start = MAX(range.start,
				  round_up(MIN(request->window_start, range.end), area->unit));
	if (rules & RULE(WINDOW_END))
		range.end = MIN(range.end, round_down(request->window_end, area->unit));
	return range;
}

/* Whether the empty area has a place that meets @rules. */
static bool has_place(const struct shape *shape, unsigned int rules)
{
	uint64_t align = rules & RULE(ALIGN) ? shape->align : 1, cell = 1ULL << 63, start;
	struct range range = room(shape, rules);
	int tries;

	if (rules & RULE(BOUNDARY))
		cell = shape->request->boundary;
	if (rules & RULE(NO_STRADDLE))
		cell = MIN(cell, shape->area->bank_size);

	/* Cells are all alike, so what fails with a whole cell to itself always will. */
	for (tries = 0; tries < 2; tries++) {
		start = round_up(range.start + shape->lead, align) - shape->lead;
		if (start + shape->size > range.end)
			return false;
		if (start % cell + shape->size <= cell)
			return true;
		range.start = round_up(start + 1, cell);
	}
	return false;
}

static bool because(struct reason *reason, struct text cause, const char *advice)
{
	*reason = (struct reason){ cause, text_format("%s", advice) };
	return true;
}

static bool exceeds_bank(const struct shape *shape, struct reason *reason)
{
	uint64_t most = shape->area->bank_size;

	if (shape->rules & RULE(BANK)) {
		if (shape->base_known)
			most = range_size(room(shape, RULE(BANK)));
		if (shape->size > most)
			return because(reason, text_format("bank %u has only %s",
							   shape->request->bank, text_size(most).s),
				       "Ask for less, or leave out --bank.");
	}
	return shape->rules & RULE(NO_STRADDLE) && shape->size > most &&
	       because(reason, text_format("--no-straddle keeps it in one bank, which has only %s",
					   text_size(most).s),
		       "Ask for less, or leave out --no-straddle.");
}

static bool exceeds_window(const struct shape *shape, struct reason *reason)
{
	const struct region_request *request = shape->request;
	struct range window = { request->window_start, request->window_end ?: UINT64_MAX };
	struct text options = rules_text(shape, shape->rules & WINDOW, " and ");
	struct range area = room(shape, 0);
	uint64_t most = round_down(range_size(window), shape->area->unit);

	if (!(shape->rules & WINDOW))
		return false;
	if (shape->base_known && (window.start >= area.end || window.end <= area.start))
		return because(reason, text_format("the window (%s) is outside the area, %s 0x%llx to 0x%llx",
						   options.s, "whose addresses are",
						   (unsigned long long)area.start, area.end - 1ULL),
			       shape->base ? "Move the window: it is in physical addresses, not offsets." :
					     "Move the window.");
	if (shape->base_known)
		most = range_size(room(shape, shape->rules & WINDOW));
	return shape->size > most &&
	       because(reason, text_format("the window (%s) has only %s in whole units of the area",
					   options.s, text_size(most).s),
		       "Ask for less, or widen the window.");
}

/* Name only the options that conflict: drop each one that is not needed for that. */
static bool rules_conflict(const struct shape *shape, struct reason *reason)
{
	unsigned int rules = shape->rules;
	enum rule rule;

	if (!shape->base_known || has_place(shape, rules))
		return false;
	for (rule = 0; rule < RULES; rule++)
		if (!has_place(shape, rules & ~RULE(rule)))
			rules &= ~RULE(rule);
	return because(reason, text_format("even in an empty area, no place meets %s",
					   rules_text(shape, rules, " and ").s),
		       powerof2(rules) ? "Ask for less, or relax that option." :
					 "Ask for less, or relax one of them.");
}

/* For a request that is no larger than the area: whether no release could make room for it. */
bool placement_impossible(const struct job *job, struct reason *reason)
{
	struct shape shape = shape_of(job);

	return exceeds_bank(&shape, reason) || exceeds_window(&shape, reason) ||
	       (!(job->request.flags & REGION_ALLOC_AT) && rules_conflict(&shape, reason));
}

/* The option that a region breaks where --at puts it. */
struct text placement_broken_at(const struct job *job)
{
	struct shape shape = shape_of(job);
	const struct region_request *request = &job->request;
	unsigned long long start = shape.base + round_down(request->offset, job->area.unit), end;
	unsigned int suspects = shape.rules & ~RULE(NO_STRADDLE);
	struct range window = room(&shape, shape.rules & WINDOW);

	if (!shape.base_known)
		return text_format("At offset 0x%llx, its physical address would break %s",
				   request->offset, rules_text(&shape, suspects, " or ").s);

	if (request->mode == REGION_MODE_BACKWARD)
		start -= shape.size;
	end = start + shape.size;
	if (suspects & RULE(ALIGN) && (start + shape.lead) % shape.align)
		return text_format("It would start at address 0x%llx, which is not a multiple of %s",
				   start + shape.lead, rule_text(&shape, ALIGN).s);
	if (start < window.start || end > window.end)
		return text_format("It would have addresses 0x%llx to 0x%llx, which breaks %s", start,
				   end - 1,
				   rule_text(&shape, start < window.start ? WINDOW_START : WINDOW_END).s);
	return text_format("It would cross address 0x%llx, which is a multiple of %s",
			   (unsigned long long)round_up(start + 1, request->boundary),
			   rule_text(&shape, BOUNDARY).s);
}

/* All of the request's placement options. */
struct text placement_options(const struct job *job)
{
	struct shape shape = shape_of(job);

	return rules_text(&shape, shape.rules, " and ");
}
