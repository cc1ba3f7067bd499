/* SPDX-License-Identifier: MIT */
/* What the robustness tests share. */
#ifndef REGION_TEST_TRIAL_H
#define REGION_TEST_TRIAL_H

#include "fixture.h"

/* Whether LONG_FORM is set, as it is by "make stress". */
bool trial_is_long(void);

/* A number from 0 to @limit - 1, and an event that happens once in @times. */
uint64_t trial_below(uint64_t limit);
bool trial_one_in(uint64_t times);

/* Load region.ko anew, and run fixture_setup(). Skips if the guest lacks @backing. */
void trial_load(const char *backing, uint64_t size, const char *more);

/* Give a new client @count ids, on as few regions as can have them. */
void trial_take_ids(int client, uint64_t count);

/* Put a reference to the page at @address in a new pipe. Return its read end, or -1. */
int trial_pin(void *address);

/* Memory that the test's processes share. */
void *trial_shared(size_t size);

/* Kill a child that must not have failed, and wait for it. */
void trial_kill(pid_t child);

/* Make allocations and user copies count as failure points. Skips if they cannot. */
void trial_faults_enable(void);

/* Fail this process's @nth point from now. Disarming returns how far off that still was. */
void trial_arm(unsigned int nth);
unsigned int trial_disarm(void);

#endif /* REGION_TEST_TRIAL_H */
