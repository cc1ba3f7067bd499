// SPDX-License-Identifier: GPL-2.0-only
/*
 * libFuzzer target: the input drives the rig's random operations, so a finding
 * is a sanitizer report or any difference between allocator and model.
 */
#include <stdio.h>
#include <stdlib.h>

#include "userlib/fuzz/fuzzer.h"
#include "rig.h"

static const u8 *input, *input_end;

void rig_fail(const char *file, int line, const char *text, s64 got, s64 wanted)
{
	fprintf(stderr, "%s:%d: %s is %lld, not %lld\n", file, line, text, got, wanted);
	abort();
}

/* Take as few bytes as will do, so that a mutation changes one choice. */
u32 rig_random(u32 bound)
{
	u32 value = 0, rest;

	for (rest = bound - 1; rest && input < input_end; rest >>= 8)
		value = value << 8 | *input++;
	return value % bound;
}

int LLVMFuzzerTestOneInput(const u8 *data, size_t size)
{
	input = data;
	input_end = data + size;

	rig_open_random();
	while (input < input_end)
		rig_step_random();
	rig_close();
	return 0;
}
