/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * The test rig: the allocator and the model side by side. Each operation goes
 * to both, and then everything that can be asked of them must agree.
 *
 * The rig, the model and the cases also run in the kernel, under KUnit.
 */
#ifndef REGION_TEST_RIG_H
#define REGION_TEST_RIG_H

#include "model.h"

/**
 * struct rig - one area, twice
 * @layout: the allocator under test
 * @spans: its spans, by slot
 * @model: the model
 * @is_open: whether @layout has been set up
 */
struct rig {
	struct region_layout layout;
	struct region_span spans[MODEL_SPANS];
	struct model model;
	bool is_open;
};

extern struct rig rig;

/**
 * struct rig_case - a test
 * @name: what it shows; NULL ends a list
 * @run: the test, which finds the rig closed and may leave it open
 */
struct rig_case {
	const char *name;
	void (*run)(void);
};

#define RIG_CASE(function) { #function, function }

extern const struct rig_case growth_cases[], placement_cases[];

/* Each program that uses the rig supplies these. */
void __noreturn rig_fail(const char *file, int line, const char *text, s64 got,
			 s64 wanted);
u32 rig_random(u32 bound);

static inline void rig_check(const char *file, int line, const char *text,
			     s64 got, s64 wanted)
{
	if (got != wanted)
		rig_fail(file, line, text, got, wanted);
}

#define CHECK(got, wanted) rig_check(__FILE__, __LINE__, #got, got, wanted)

/* A request with no window or budget, unless the arguments give one. */
#define REQUEST(...) rig_request(&(struct region_placement){ __VA_ARGS__ })
#define AT(unit) .flags = REGION_ALLOC_AT, .at = (unit)
const struct region_placement *rig_request(struct region_placement *request);

void rig_open(u64 origin, u64 units, unsigned int bank_shift);
void rig_close(void);
int rig_place_fully(struct region_layout *layout, const struct region_placement *request,
		    struct region_span *span, unsigned int *calls);
int rig_place(int slot, const struct region_placement *request);
void rig_remove(int slot);
int rig_grow(int slot, struct region_range used,
	     bool no_straddle, u64 budget);
void rig_shrink(int slot, struct region_range used);
void rig_trim(int slot);
void rig_set_order(const u32 *order);

static inline bool rig_is_placed(int slot)
{
	return rig.model.spans[slot].footprint.end;
}

/* Place a span, and return its first unit used or the error. */
static inline s64 rig_start(int slot,
			    const struct region_placement *request)
{
	return rig_place(slot, request) ?: (s64)rig.spans[slot].used.start;
}

/* Random areas and operations, from rig_random(). */
void rig_run_random(unsigned int areas);
void rig_open_random(void);
void rig_step_random(void);

#endif /* REGION_TEST_RIG_H */
