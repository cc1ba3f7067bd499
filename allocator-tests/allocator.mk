# SPDX-License-Identifier: GPL-2.0-only
#
# The allocator, built unchanged on the host against the headers in include/.

ALLOCATOR_SOURCES := module/alloc/buddy.c module/alloc/place.c module/alloc/layout.c
ALLOCATOR_CFLAGS := -Iallocator-tests/include -I.
RIG_SOURCES := $(ALLOCATOR_SOURCES) $(addprefix allocator-tests/,model.c rig.c random.c)

HOST_TESTS += test_layout
test_layout.sources := $(RIG_SOURCES) \
	$(addprefix allocator-tests/,growth_cases.c placement_cases.c test_layout.c)
test_layout.cflags := $(ALLOCATOR_CFLAGS)

FUZZERS += fuzz_layout
fuzz_layout.sources := $(RIG_SOURCES) allocator-tests/fuzz_layout.c
# No input byte is compared as it stands, so tracing comparisons only costs time.
fuzz_layout.cflags := $(ALLOCATOR_CFLAGS) \
	$(if $(filter fuzz,$(VARIANT)),-fno-sanitize-coverage=trace-cmp)

BENCHMARKS += bench_space
bench_space.sources := $(ALLOCATOR_SOURCES) allocator-tests/policy.c allocator-tests/bench_space.c
bench_space.cflags := $(ALLOCATOR_CFLAGS)
bench_space.ldlibs := -lm

HELP += 'bench-space: the space that the allocator needs, beside its peers (TRACES= names files)'

.PHONY: bench-space

bench-space: packages-build
	+@$(SUBMAKE) VARIANT=native build/native/bin/bench_space
	@build/native/bin/bench_space $(TRACES)
