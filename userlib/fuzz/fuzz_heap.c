// SPDX-License-Identifier: MIT
/*
 * The heap against its shadow model. The first three bytes of the input shape the
 * source, and each further seven are one operation.
 */
#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "fuzzer.h"
#include "heap-model.h"
#include "metered-source.h"

#define SETUP_BYTES	3
#define STEP_BYTES	7
#define DONOR_BYTES	(64 * KIB)
#define DONATIONS	16

/* Operations that the model leaves to us. */
enum { KEEP = 251, DONATE = 252, SET_LIMIT = 253 };

struct donor {
	char *memory;
	size_t count;
	size_t bytes;
	struct {
		size_t start;
		size_t end;
	} given[DONATIONS];
};

static void donate(struct region_heap *heap, struct donor *donor, uint64_t bits)
{
	size_t start = (bits >> 8) % DONOR_BYTES;
	size_t length = (bits >> 24) % DONOR_BYTES % (DONOR_BYTES - start + 1);
	bool overlaps = false;
	int ret;

	if (donor->count == DONATIONS)
		return;
	for (size_t i = 0; i < donor->count; i++)
		overlaps |= start < donor->given[i].end && donor->given[i].start < start + length;
	ret = region_heap_use(heap, donor->memory + start, length);
	if (ret == -ENOSPC) {
		CHECK(length < 64);
		return;
	}
	CHECK(ret == (overlaps ? -EEXIST : 0));
	if (!ret) {
		donor->given[donor->count].start = start;
		donor->given[donor->count++].end = start + length;
		donor->bytes += length;
	}
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	struct heap_model model = { .max_size = 96 * KIB, .may_fail = true };
	struct region_heap_status status;
	struct metered_source meter;
	struct donor donor = {};

	if (size < SETUP_BYTES)
		return 0;
	donor.memory = malloc(DONOR_BYTES);
	metered_source_init(&meter, (size_t)16 << (data[0] % 9), 4 * KIB * data[1]);
	CHECK(!region_heap_create(data[0] < 240 ? &meter.source : NULL, &model.heap));
	CHECK(region_heap_chunk_size(model.heap, KIB * data[2] + 1) > 0);

	for (size_t at = SETUP_BYTES; at + STEP_BYTES <= size; at += STEP_BYTES) {
		uint64_t bits = 0;

		memcpy(&bits, data + at, STEP_BYTES);
		if (data[at] == DONATE)
			donate(model.heap, &donor, bits);
		else if (data[at] == KEEP)
			CHECK(!region_heap_keep(model.heap, 4 * KIB * data[at + 1]));
		else if (data[at] == SET_LIMIT)
			meter.limit = 4 * KIB * data[at + 1];
		else
			heap_model_step(&model, bits);
		CHECK(!region_heap_get_status(model.heap, &status));
		CHECK(status.allocated == meter.bytes + donor.bytes && status.chunks == meter.chunks);
	}

	/* Half of the runs leave their objects to the destructor. */
	if (size % 2) {
		heap_model_drain(&model);
		CHECK(!region_heap_keep(model.heap, 0) && meter.chunks <= 1);
		CHECK(!region_heap_trim(model.heap) && !meter.chunks);
	}
	region_heap_destroy(model.heap);
	metered_source_finish(&meter);
	free(donor.memory);
	return 0;
}
