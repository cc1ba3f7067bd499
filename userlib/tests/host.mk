# SPDX-License-Identifier: MIT
#
# The tests and fuzzers that need no VM.

USERLIB_TESTS := $(basename $(notdir $(wildcard userlib/tests/test_*.c)))
HOST_TESTS := $(USERLIB_TESTS) test_layout
# Two of the runner's own tests boot guests or build kernels, and have their own targets.
HOST_SCRIPTS := $(filter-out %/test_runner.sh %/test_probes.sh, \
	$(wildcard userlib/*/test_*.sh userlib/*/*/test_*.sh $(RUNNER)/selftest/test_*.sh))

# The variants that they run in. Single-stepping is about the instructions that users
# run, not a sanitizer's. qemu-tests/tests/table runs some as 32-bit and arm64 programs.
HOST_TESTS.native := test_pool_reclaim
HOST_TESTS.asan := $(filter-out $(HOST_TESTS.native),$(HOST_TESTS))
HOST_TESTS.tsan := test_heap_threads test_pool_readers test_pool_threads

HARNESS := $(OBJ)/userlib/tests/harness.o
STORAGE_RIG := $(LIB)/libstorage-rig.a $(LIBSTORAGE)
$(LIB)/libstorage-rig.a: $(addprefix $(OBJ)/userlib/tests/, \
	child.o graph-model.o heap-model.o metered-source.o storage-rig.o)

$(HOST_TESTS:%=$(BIN)/%): $(HARNESS)
$(USERLIB_TESTS:%=$(BIN)/%): $(BIN)/%: $(OBJ)/userlib/tests/%.o $(STORAGE_RIG)

$(BIN)/test_pool_readers: $(OBJ)/userlib/tests/pool_readers.o
$(BIN)/test_pool_reclaim: $(OBJ)/userlib/tests/pool_crash.o \
	$(OBJ)/userlib/tests/pool_crash_readers.o
$(BIN)/test_size: $(OBJ)/userlib/regionctl/text.o $(OBJ)/module/shared/size.o
$(BIN)/test_output: $(addprefix $(OBJ)/userlib/regionctl/,json.o output.o table.o text.o)
$(OBJ)/userlib/tests/test_output.%: FLAGS += -iquote userlib/regionctl
$(OBJ)/userlib/tests/test_size.%: FLAGS += -iquote module/shared -iquote userlib/regionctl
$(BIN)/test_storage_faults: private LIBS += $(addprefix -Xlinker --wrap=, \
	malloc calloc reallocarray tsearch mmap64 madvise mprotect)

USERLIB_FUZZERS := $(basename $(notdir $(wildcard userlib/fuzz/fuzz_*.c)))
FUZZERS := $(USERLIB_FUZZERS) fuzz_layout

$(FUZZERS:%=$(BIN)/%): private LIBS += -fsanitize=fuzzer
$(USERLIB_FUZZERS:%=$(BIN)/%): $(BIN)/%: $(OBJ)/userlib/fuzz/%.o $(STORAGE_RIG)

$(BIN)/fuzz_size: $(OBJ)/module/shared/size.o
$(BIN)/fuzz_size: private LIBS += -lgmp
$(OBJ)/userlib/fuzz/fuzz_size.%: FLAGS += -iquote module/shared

## test-host: the tests that need no VM (TESTS= names some, SEED= repeats a run)
## fuzzers: the libFuzzer targets, in build/fuzz/bin
.PHONY: test-host host-results variant-results fuzzers

fuzzers: packages-fuzz
	+@$(SUBMAKE) VARIANT=fuzz $(FUZZERS:%=build/fuzz/bin/%)

test-host: packages-host
	@rm -rf $(RESULTS)/host
	+@$(SUBMAKE) host-results
	@$(RUNNER)/report $(RESULTS)/host

# Each test leaves a record in $(RESULTS), for "report" to count.
host-results: host-results-native host-results-asan host-results-tsan

host-results-%: FORCE
	+@$(MAKE) VARIANT=$* variant-results

variant-results: $(patsubst %,$(RESULTS)/host/$(VARIANT)/%.tap,$(call chosen,$(HOST_TESTS.$(VARIANT))))
ifeq ($(VARIANT),native)
variant-results: $(patsubst %,$(RESULTS)/host/%.tap,$(call chosen,$(HOST_SCRIPTS)))
endif
	@:

# The sanitizers cannot cope with all the address randomisation of new kernels.
NO_ASLR = $(if $(filter asan tsan,$(VARIANT)),$(shell setarch -R echo setarch -R 2>/dev/null))

$(RESULTS)/host/$(VARIANT)/%.tap: $(BIN)/% FORCE
	$(call show,TEST) $(RUNNER)/record 'host $(VARIANT) $*' $(NO_ASLR) $< >$@

$(RESULTS)/host/%.sh.tap: %.sh userspace FORCE
	$(call show,TEST) OUT=$(OUT) $(RUNNER)/record 'host $(<F)' $< >$@
