# SPDX-License-Identifier: GPL-2.0-only
#
# Building and running the guest tests. The file "table" says which run where.
#
# What they share is in qemu-tests/lib. Each qemu-tests/modules/NAME.c is
# /modules/NAME.ko in the guest; for a stock module, add to STOCK_MODULES in vm.mk.
# A test asks the area for its features, and never the kernel for its version. It
# skips if the feature is missing, or if the guest lacks something that it needs.
# run-suite gives an x86 guest two NUMA nodes, unless its row has --mem or --icount,
# and sets these, which qemu-tests/run by itself does not:
#
#	REGION_DEVICE		the node to test
#	REGION_BACKING		vmalloc, contig, phys, devicetree, or none if the
#				test loads the module itself
#	REGION_PHYS_BASE, _SIZE	the range that memmap= has set aside, on x86
#	TEST_SLOWDOWN		the factor on time limits

GUEST_SOURCES := $(wildcard qemu-tests/tests/*/test_*.c)
GUEST_TESTS := $(basename $(notdir $(GUEST_SOURCES)))
GUEST_SCRIPTS := $(wildcard qemu-tests/tests/*/test_*.sh)
OUTSIDE_SCRIPTS := $(wildcard qemu-tests/tests/*/host/test_*.sh)
KUNIT_TESTS := $(basename $(notdir $(wildcard kunit/*_kunit.c)))

# Every test is linked from its own source, the harness, lib/ and our libraries.
$(foreach source,$(GUEST_SOURCES), \
	$(eval $(BIN)/$(basename $(notdir $(source))): $(call objects,$(source))))
$(GUEST_TESTS:%=$(BIN)/%): $(HARNESS) $(LIB)/libguest.a $(STORAGE_RIG)
$(LIB)/libguest.a: $(call objects,$(wildcard qemu-tests/lib/*.c)) qemu-tests/lib
$(OBJ)/qemu-tests/%: FLAGS += -Iqemu-tests/lib -Iqemu-tests

STRESS := $(OBJ)/qemu-tests/tests/stress
$(BIN)/test_races: $(STRESS)/worker.o
$(BIN)/test_sequences: $(call objects,$(wildcard qemu-tests/tests/stress/sequence_*.c)) \
	$(OBJ)/allocator-tests/model.o
$(STRESS)/sequence_% $(STRESS)/test_sequences.%: FLAGS += $(ALLOCATOR_FLAGS)

$(BIN)/test_regionctl_output: private LIBS += -ljson-c -lexpat

$(BIN)/test_pool_frames: $(OBJ)/userlib/tests/pool_readers.o

$(BIN)/test_pool_crash: $(OBJ)/pool_crash_emulated.o $(OBJ)/pool_crash_readers_emulated.o
$(OBJ)/%_emulated.o: userlib/tests/%.c $(OUT)/settings
	$(call show,CC) $(COMPILE.c) -DCRASH_EMULATED -o $@ $<

# The kernel's selftest, as its source package has it, with the DRM headers from there.
$(BIN)/dmabuf-heap: $(OBJ)/dmabuf-heap.o
$(OBJ)/dmabuf-heap.o: $(LINUX)/.complete $(OUT)/settings
	$(call show,CC) $(COMPILE.c) -w -idirafter $(LINUX)/include/uapi -D__user= -o $@ \
		$(LINUX)/tools/testing/selftests/dmabuf-heaps/dmabuf-heap.c

# What the scripts among the tests call.
SCRIPT_HELPERS := dmabuf-heap example-heap example-storage

KERNELS ?= debug arm64 6.12 6.1
# These follow Debian's archive, and so must not decide whether "make test" passes.
MORE_KERNELS := newest rt arm64-16k armhf 5.10
# $(call kernels_or,NAMES) is what the user gave as KERNELS=, or else NAMES.
kernels_or = $(if $(filter file,$(origin KERNELS)),$1,$(KERNELS))

## test-guest: only KUnit and the guest tests (KERNELS=, BACKINGS=, TESTS=, SEED=)
## test-arm64: the same, on arm64 alone
## test-kernels: the same, on newest, rt, arm64-16k, armhf and 5.10
## build-kernels: only build the module and the tests for those five
## test-runner: check the VM runner, and that it fails when it should
## test-probes: compile the module for the newest kernel, and for a bare 32-bit one
.PHONY: test-guest test-arm64 test-kernels build-kernels test-runner test-probes \
	guest-results debug-kernel stock-guests

test-guest: packages-guest
	@$(RUNNER)/plan build $(KERNELS)
	@rm -rf $(RESULTS)/guest
	+@$(SUBMAKE) guest-results
	@$(RUNNER)/report $(RESULTS)/guest

test-arm64:
	+@$(MAKE) test-guest KERNELS=arm64

test-kernels:
	+@$(MAKE) test-guest KERNELS='$(call kernels_or,$(MORE_KERNELS))'

build-kernels: packages-guest
	@$(RUNNER)/plan build $(call kernels_or,$(MORE_KERNELS))

# "make test" does these two at once, beside the linters.
debug-kernel:
	@$(if $(filter debug gcov,$(KERNELS)),$(RUNNER)/kernel debug >/dev/null)

stock-guests:
	@$(RUNNER)/plan build $(filter-out debug gcov,$(KERNELS))

ifneq ($(filter guest-results,$(MAKECMDGOALS)),)
GUESTS := $(shell TESTS='$(TESTS)' BACKINGS='$(BACKINGS)' $(RUNNER)/plan guests $(KERNELS))
$(if $(filter 0,$(.SHELLSTATUS)),,$(error No guest was started))
guest-results: $(GUESTS:%=$(RESULTS)/guest/%.tap)
	@:
endif

# These run on the host and start a 6.12 guest themselves, to see what it does from outside.
ifeq ($(filter 6.12,$(KERNELS))$(BACKINGS),6.12)
guest-results: $(patsubst %,$(RESULTS)/guest/%.tap,$(call chosen,$(OUTSIDE_SCRIPTS)))
endif

$(OUTSIDE_SCRIPTS:%=$(RESULTS)/guest/%.tap): $(RESULTS)/guest/%.tap: % FORCE
	$(call show,TEST) $(RUNNER)/record '6.12 $(<F)' $< >$@

$(RESULTS)/guest/%.tap: FORCE
	@mkdir -p $(@D); $(RUNNER)/plan run $* >$@

test-runner: packages-debug
	@mkdir -p $(RESULTS)/runner
	@$(RUNNER)/record 'host test_runner' $(RUNNER)/selftest/test_runner.sh \
		| tee $(RESULTS)/runner/runner.tap | grep --line-buffered '^\(not \)\?ok'
	@$(RUNNER)/report $(RESULTS)/runner

test-probes: packages-probes
	@$(RUNNER)/selftest/test_probes.sh
