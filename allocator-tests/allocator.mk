# SPDX-License-Identifier: GPL-2.0-only
#
# The allocator, built unchanged on the host against the headers in include/, with
# its test, its fuzzer and its space benchmark.

ALLOCATOR_SOURCES := $(wildcard module/alloc/*.c)
ALLOCATOR_FLAGS := -Iallocator-tests/include -I.
ALLOCATOR := $(call objects,$(ALLOCATOR_SOURCES))
RIG := $(ALLOCATOR) $(addprefix $(OBJ)/allocator-tests/,model.o rig.o random.o)

$(OBJ)/allocator-tests/% $(ALLOCATOR:.o=.%): FLAGS += $(ALLOCATOR_FLAGS)

$(BIN)/test_layout: $(RIG) \
	$(addprefix $(OBJ)/allocator-tests/,growth_cases.o placement_cases.o long_searches.o test_layout.o)

$(BIN)/fuzz_layout: $(RIG) $(OBJ)/allocator-tests/fuzz_layout.o
ifeq ($(VARIANT),fuzz)
# No input byte is compared as it stands, so tracing comparisons only costs time.
$(RIG): VARIANT_FLAGS += -fno-sanitize-coverage=trace-cmp
endif

$(BIN)/bench_space: $(ALLOCATOR) $(addprefix $(OBJ)/allocator-tests/,policy.o bench_space.o)
$(BIN)/bench_space: private LIBS += -lm
