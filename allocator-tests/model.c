// SPDX-License-Identifier: GPL-2.0-only
/*
 * The naive model: docs/placement.md, restated unit by unit.
 */
#include <linux/errno.h>
#include <linux/log2.h>
#include <linux/string.h>

#include "model.h"

static u64 size_of(struct region_range range)
{
	return range.end - range.start;
}

static bool is_in(struct region_range range, u64 unit)
{
	return range.start <= unit && unit < range.end;
}

static u64 distance(s64 a, s64 b)
{
	return a < b ? b - a : a - b;
}

static bool is_aligned(const struct model *model, u64 unit, u64 align)
{
	return !align || !((model->origin + unit) & (align - 1));
}

/* Whether no multiple of @size, if there is one, comes between two units. */
static bool same_cell(const struct model *model, u64 a, u64 b, u64 size)
{
	return !size || ((model->origin + a) ^ (model->origin + b)) < size;
}

u32 model_bank(const struct model *model, u64 unit)
{
	u64 first_bank = model->origin >> model->bank_shift << model->bank_shift;

	return (model->origin - first_bank + unit) >> model->bank_shift;
}

/* The largest aligned block in @run that contains @unit. */
struct region_range model_block(const struct model *model,
				struct region_range run, u64 unit)
{
	struct region_range block = { unit, unit + 1 };

	for (;;) {
		struct region_range pair = block;

		if (is_aligned(model, block.start, 2 * size_of(block)))
			pair.end += size_of(block);
		else
			pair.start -= size_of(block);
		if (!is_in(run, pair.start) || pair.end > run.end)
			return block;
		block = pair;
	}
}

/* Whether @span, by moving one end, could come to use @unit. */
static bool could_use(const struct model_span *span, u64 unit)
{
	u64 length = max(span->used.end, unit + 1) - min(span->used.start, unit);

	return is_in(span->extent, unit) && length <= span->max;
}

static bool is_free(const struct model *model, u64 unit)
{
	return unit < model->units && model->unit[unit].holder == MODEL_NONE;
}

static bool is_safe(const struct model *model, u64 unit)
{
	return is_free(model, unit) &&
	       model->unit[unit].from_below == MODEL_NONE &&
	       model->unit[unit].from_above == MODEL_NONE;
}

static void mark_threats(struct model *model, int slot)
{
	const struct model_span *span = &model->spans[slot];
	u64 unit;

	if (span->mode == REGION_MODE_FORWARD || span->mode == REGION_MODE_BOTH)
		for (unit = span->footprint.end; is_free(model, unit) &&
		     could_use(span, unit - span->redzone); unit++)
			model->unit[unit].from_below = slot;

	if (span->mode == REGION_MODE_BACKWARD || span->mode == REGION_MODE_BOTH)
		for (unit = span->footprint.start - 1; is_free(model, unit) &&
		     could_use(span, unit + span->redzone); unit--)
			model->unit[unit].from_above = slot;
}

/* The run that @unit is in, given the one that the unit before it was in. */
static struct region_range run_at(const struct model *model, u64 unit, struct region_range run,
				  bool (*belongs)(const struct model *model, u64 unit))
{
	if (is_in(run, unit))
		return run;
	run = (struct region_range){ unit, unit };
	while (belongs(model, run.end))
		run.end++;
	return run;
}

/* Work out everything about the units afresh, so that history cannot count. */
static void derive(struct model *model)
{
	struct region_range run = {}, safe_run = {};
	u64 unit;
	int slot;

	model->free = model->units;
	for (unit = 0; unit < model->units; unit++) {
		model->unit[unit].holder = MODEL_NONE;
		model->unit[unit].from_below = MODEL_NONE;
		model->unit[unit].from_above = MODEL_NONE;
	}
	for (slot = 0; slot < MODEL_SPANS; slot++) {
		struct region_range footprint = model->spans[slot].footprint;

		for (unit = footprint.start; unit < footprint.end; unit++, model->free--)
			model->unit[unit].holder = slot;
	}
	for (slot = 0; slot < MODEL_SPANS; slot++)
		mark_threats(model, slot);
	for (unit = 0; unit < model->units; unit++) {
		run = run_at(model, unit, run, is_free);
		safe_run = run_at(model, unit, safe_run, is_safe);
		model->unit[unit].run = run;
		model->unit[unit].safe_run = safe_run;
	}
}

void model_init(struct model *model, u64 origin, u64 units,
		unsigned int bank_shift)
{
	u32 bank, last_bank;

	model->origin = origin;
	model->units = units;
	model->bank_shift = bank_shift;
	last_bank = model_bank(model, units - 1);
	for (bank = 0; bank <= last_bank; bank++)
		model->rank[bank] = last_bank - bank;
	memset(model->spans, 0, sizeof(model->spans));
	derive(model);
}

u32 model_state(const struct model *model, u64 unit, int *slot)
{
	const struct model_unit *at = &model->unit[unit];
	const struct model_span *span;

	if (at->holder == MODEL_NONE) {
		bool below_is_nearer = unit - at->run.start < at->run.end - 1 - unit;

		*slot = at->from_above;
		if (at->from_below != MODEL_NONE &&
		    (*slot == MODEL_NONE || below_is_nearer))
			*slot = at->from_below;
		return *slot == MODEL_NONE ? REGION_STATE_FREE :
					     REGION_STATE_THREATENED;
	}

	*slot = at->holder;
	span = &model->spans[*slot];
	if (is_in(span->used, unit))
		return REGION_STATE_ALLOCATED;
	if (span->redzone && (unit + 1 == span->used.start || unit == span->used.end))
		return REGION_STATE_REDZONE;
	return span->mode == REGION_MODE_FIXED ? REGION_STATE_INTERNAL_FRAG :
						 REGION_STATE_RESERVED;
}

/* A request at one position. */
struct trial {
	const struct model *model;
	const struct region_placement *request;
	u64 length;
	u64 capacity;
	u64 redzone;
	u64 start;
};

/* Of two positions, the one with the lower score is taken. */
struct score {
	u64 rule;
	u64 turn;
	u64 miss;
};

static u64 trial_last(const struct trial *trial)
{
	return trial->start + trial->capacity - 1;
}

static u64 trial_first_used(const struct trial *trial)
{
	if (trial->request->mode == REGION_MODE_BACKWARD)
		return trial->start + trial->capacity - trial->length;
	return trial->start;
}

static bool is_wanted(const struct trial *trial, u64 unit)
{
	const struct region_placement *request = trial->request;

	return is_in(request->window, unit) &&
	       (!(request->flags & REGION_ALLOC_IN_BANK) ||
		model_bank(trial->model, unit) == request->bank);
}

static bool straddles(const struct trial *trial)
{
	return (trial->request->flags & REGION_ALLOC_NO_STRADDLE) &&
	       model_bank(trial->model, trial->start) !=
	       model_bank(trial->model, trial_last(trial));
}

static bool meets_constraints(const struct trial *trial)
{
	const struct region_placement *request = trial->request;
	const struct model *model = trial->model;

	return is_wanted(trial, trial->start) &&
	       is_wanted(trial, trial_last(trial)) && !straddles(trial) &&
	       is_aligned(model, trial_first_used(trial), request->align) &&
	       same_cell(model, trial->start, trial_last(trial), request->boundary);
}

static bool lies_in(const struct trial *trial, struct region_range run)
{
	return is_in(run, trial->start - trial->redzone) &&
	       is_in(run, trial_last(trial) + trial->redzone);
}

/* When the search comes to @unit: earlier is lower. */
static u64 turn_of(const struct model *model, u64 unit)
{
	return (model->rank[model_bank(model, unit)] + 1ULL) * MODEL_UNITS - unit;
}

/* The point of @run that its growing neighbours would come to last. */
static u64 far_point(const struct model *model, struct region_range run)
{
	u64 unit, point, lower = 0, neither = 0;
	int slot;

	for (unit = run.start; unit < run.end; unit++) {
		if (model_state(model, unit, &slot) == REGION_STATE_FREE)
			neither++;
		else if (slot == model->unit[unit].from_below)
			lower++;
	}

	point = run.start + lower + neither / 2;
	if (model->unit[run.end - 1].from_above == MODEL_NONE)
		return run.end;
	return model->unit[run.start].from_below == MODEL_NONE ? run.start : point;
}

/* When the search first comes to a unit of @run that the request may have. */
static u64 turn_of_run(const struct trial *trial, struct region_range run)
{
	u64 unit, turn = U64_MAX;

	for (unit = run.start; unit < run.end; unit++)
		if (is_wanted(trial, unit))
			turn = min(turn, turn_of(trial->model, unit));
	return turn;
}

static struct score score_fixed(const struct trial *trial)
{
	const struct model *model = trial->model;
	const struct model_unit *at = &model->unit[trial->start];
	struct score score = { .turn = turn_of(model, trial_last(trial)) };
	bool is_block = !trial->redzone && is_power_of_2(trial->capacity) &&
			is_aligned(model, trial->start, trial->capacity);

	if (lies_in(trial, at->safe_run)) {
		score.rule = MODEL_UNITS + 1;
		if (is_block)
			score.rule = size_of(model_block(model, at->safe_run,
							 trial->start));
		return score;
	}

	score.rule = MODEL_UNITS + (is_block ? 2 : 3);
	score.turn = turn_of_run(trial, at->run);
	score.miss = distance(trial->start + trial->capacity / 2,
			      far_point(model, at->run));
	return score;
}

/* The largest aligned block that a grower could have of @run; the first such. */
static struct region_range best_block(const struct trial *trial,
				      struct region_range run)
{
	const struct model *model = trial->model;
	struct region_range best = {};
	u64 size, start;

	for (size = 1; size <= (trial->request->boundary ?: U64_MAX) &&
	     size <= size_of(run); size *= 2)
		for (start = run.start; start + size <= run.end; start++)
			if (is_aligned(model, start, size) &&
			    is_wanted(trial, start) &&
			    is_wanted(trial, start + size - 1) &&
			    (size > size_of(best) ||
			     turn_of(model, start + size - 1) <
			     turn_of(model, best.end - 1)))
				best = (struct region_range){ start, start + size };
	return best;
}

static struct score score_grower(const struct trial *trial,
				 struct region_range run,
				 struct region_range room)
{
	const struct model *model = trial->model;
	struct score score = { .rule = MODEL_UNITS - size_of(room),
			       .turn = turn_of(model, room.end - 1) };
	bool forward = trial->request->mode == REGION_MODE_FORWARD;
	bool backward = trial->request->mode == REGION_MODE_BACKWARD;

	if (size_of(room) < trial->capacity + 2 * trial->redzone) {
		score.rule = MODEL_UNITS;
		score.turn = turn_of_run(trial, run);
		forward &= model->unit[run.start].from_below == MODEL_NONE;
		backward &= model->unit[run.end - 1].from_above == MODEL_NONE;
		room = run;
		while (!is_wanted(trial, room.start))
			room.start++;
		while (!is_wanted(trial, room.end - 1))
			room.end--;
	}

	if (forward)
		score.miss = distance(trial->start - trial->redzone, room.start);
	else if (backward)
		score.miss = distance(trial_last(trial) + 1 + trial->redzone, room.end);
	else
		score.miss = distance(trial->start + trial->capacity / 2,
				      room.start + size_of(room) / 2);
	return score;
}

static bool is_worse(struct score a, struct score b)
{
	if (a.rule != b.rule)
		return a.rule > b.rule;
	return a.turn != b.turn ? a.turn > b.turn : a.miss > b.miss;
}

/* Move @trial to the best position there is; the highest of equals. */
static bool choose(struct trial *trial)
{
	u32 first_fit = REGION_ALLOC_FIRST_FIT | REGION_ALLOC_LARGEST;
	struct score best = { .rule = U64_MAX }, score;
	const struct model *model = trial->model;
	struct region_range run, block = {};
	u64 chosen = 0;

	for (trial->start = 0; trial->start < model->units; trial->start++) {
		run = model->unit[trial->start].run;
		if (!lies_in(trial, run) || !meets_constraints(trial))
			continue;

		if (trial->request->flags & first_fit) {
			score = (struct score){
				.turn = turn_of(model, trial_last(trial))
			};
		} else if (trial->request->mode == REGION_MODE_FIXED) {
			score = score_fixed(trial);
		} else {
			if (block.end <= run.start)
				block = best_block(trial, run);
			score = score_grower(trial, run, block);
		}
		if (!is_worse(score, best)) {
			best = score;
			chosen = trial->start;
		}
	}
	trial->start = chosen;
	return best.rule != U64_MAX;
}

static int try_at(struct trial *trial)
{
	const struct model *model = trial->model;

	trial->start = trial->request->at - trial_first_used(trial);
	if (trial->start >= model->units || trial_last(trial) >= model->units)
		return -ERANGE;
	if (!meets_constraints(trial))
		return straddles(trial) ? -EXDEV : -EADDRNOTAVAIL;
	if (trial->capacity > trial->request->budget)
		return -EDQUOT;
	return lies_in(trial, model->unit[trial->start].run) ? 0 : -EADDRINUSE;
}

static int try_anywhere(struct trial *trial)
{
	const struct region_placement *request = trial->request;
	u64 length, footprint = trial->capacity + 2 * trial->redzone;

	if (footprint > request->budget && footprint <= trial->model->units)
		return -EDQUOT;
	if (footprint > trial->model->free)
		return -ENOSPC;
	if (!(request->flags & REGION_ALLOC_LARGEST))
		return choose(trial) ? 0 : -EADDRNOTAVAIL;

	for (length = trial->model->free; length >= request->length; length--) {
		trial->length = length;
		trial->capacity = length;
		if (length + 2 * trial->redzone <= request->budget &&
		    length <= (request->max ?: length) && choose(trial))
			return 0;
	}
	return -EADDRNOTAVAIL;
}

static bool extent_has(const struct trial *trial, const struct model_span *span,
		       u64 unit)
{
	const struct region_placement *request = trial->request;

	return unit >= span->redzone && unit < trial->model->units - span->redzone &&
	       is_in(request->window, unit) &&
	       same_cell(trial->model, unit, span->used.start, request->boundary) &&
	       (!request->max || (unit < span->used.start + request->max &&
				  unit + request->max >= span->used.end));
}

static void record(const struct trial *trial, struct model_span *span)
{
	const struct region_placement *request = trial->request;

	span->mode = request->mode;
	span->redzone = trial->redzone;
	span->used.start = trial_first_used(trial);
	span->used.end = span->used.start + trial->length;
	span->footprint.start = trial->start - trial->redzone;
	span->footprint.end = trial_last(trial) + 1 + trial->redzone;
	if (request->capacity || (request->flags & REGION_ALLOC_WHOLE_BLOCK))
		span->kept = (struct region_range){ trial->start,
						    trial_last(trial) + 1 };

	span->extent = span->used;
	if (span->mode == REGION_MODE_FORWARD || span->mode == REGION_MODE_BOTH)
		while (extent_has(trial, span, span->extent.end))
			span->extent.end++;
	if (span->mode == REGION_MODE_BACKWARD || span->mode == REGION_MODE_BOTH)
		while (extent_has(trial, span, span->extent.start - 1))
			span->extent.start--;
	span->max = request->max ?: size_of(span->extent);
}

int model_place(struct model *model, const struct region_placement *request,
		int slot)
{
	struct trial trial = {
		.model = model,
		.request = request,
		.length = request->length,
		.capacity = request->capacity ?: request->length,
		.redzone = !!(request->flags & REGION_ALLOC_REDZONE),
	};
	int err;

	if (request->window.start >= min(request->window.end, model->units))
		return -ERANGE;
	while ((request->flags & REGION_ALLOC_WHOLE_BLOCK) &&
	       (trial.capacity & (trial.capacity - 1)))
		trial.capacity += trial.capacity & -trial.capacity;

	err = request->flags & REGION_ALLOC_AT ? try_at(&trial) :
						 try_anywhere(&trial);
	if (err)
		return err;
	record(&trial, &model->spans[slot]);
	derive(model);
	return 0;
}

void model_remove(struct model *model, int slot)
{
	model->spans[slot] = (struct model_span){};
	derive(model);
}

int model_grow(struct model *model, int slot, struct region_range used,
	       bool no_straddle, u64 budget)
{
	struct model_span *span = &model->spans[slot];
	struct region_range footprint;
	u64 unit;

	if (used.start - span->redzone >= model->units ||
	    used.end + span->redzone > model->units)
		return -ERANGE;
	if (size_of(used) > span->max || !is_in(span->extent, used.start) ||
	    !is_in(span->extent, used.end - 1))
		return -EFBIG;
	if (no_straddle &&
	    (model_bank(model, used.start) != model_bank(model, span->used.start) ||
	     model_bank(model, used.end - 1) != model_bank(model, span->used.end - 1)))
		return -EXDEV;

	footprint.start = min(span->footprint.start, used.start - span->redzone);
	footprint.end = max(span->footprint.end, used.end + span->redzone);
	if (size_of(footprint) > size_of(span->footprint) && size_of(footprint) > budget)
		return -EDQUOT;
	for (unit = footprint.start; unit < footprint.end; unit++)
		if (!is_free(model, unit) && model->unit[unit].holder != slot)
			return -EADDRINUSE;

	span->used = used;
	span->footprint = footprint;
	derive(model);
	return 0;
}

void model_shrink(struct model *model, int slot, struct region_range used)
{
	model->spans[slot].used = used;
	derive(model);
}

void model_trim(struct model *model, int slot)
{
	struct model_span *span = &model->spans[slot];

	if (!is_in(span->kept, span->used.start) &&
	    !is_in(span->used, span->kept.start))
		span->kept = (struct region_range){};

	span->footprint = span->used;
	if (size_of(span->kept)) {
		span->footprint.start = min(span->footprint.start, span->kept.start);
		span->footprint.end = max(span->footprint.end, span->kept.end);
	}
	span->footprint.start -= span->redzone;
	span->footprint.end += span->redzone;
	derive(model);
}
