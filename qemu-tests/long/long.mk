# SPDX-License-Identifier: GPL-2.0-only
#
# The robustness tests: their quick forms in "make test", the long ones, and
# coverage. Recipes here use variables of vm.mk, which is read later.

TRUST := qemu-tests/long

HELP += 'stress: races for MINUTES= (15), then endurance and every failure point of a load' \
	'fuzz: each host fuzzer and the guest generator, for MINUTES= (15)' \
	'coverage: the share of lines that the tests run, in the module and the libraries'

GUEST_FILES += $(TRUST)/repeat $(TRUST)/save-counters

TRIALS := $(addprefix test_,contention endurance failures limits load_failures races scaling sequences)
$(foreach name,$(TRIALS),\
	$(eval $(name).backings := none) $(eval $(name).variants := native))

test_endurance.kernels := debug
test_load_failures.kernels := debug

test_contention.backings := vmalloc

test_failures.kernels := debug
test_failures.backings := contig

# A million objects would take kmemleak too long.
test_limits.kernels := 6.12

test_races.sources := qemu-tests/tests/stress/worker.c
test_races.variants += arm64

test_sequences.sources := $(wildcard qemu-tests/tests/stress/sequence_*.c) allocator-tests/model.c
test_sequences.cflags += -Iallocator-tests/include -I.
test_sequences.variants += m32 arm64

# This one gets a guest of its own, whose clock counts instructions.
test_scaling.kernels := none

guest-results: $(RESULTS)/guest/scaling.tap

$(RESULTS)/guest/scaling.tap: FORCE
	@mkdir -p $(@D); $(if $(and $(filter 6.12,$(KERNELS)),$(filter none,$(BACKINGS)), \
		$(call chosen,test_scaling)),$(SCRIPTS)/record '6.12 counted test_scaling' \
		qemu-tests/run --icount --mem 1536M -- test_scaling >$@)

# Races need CPUs that run at once, which the stock kernels' other guests lack.
test_contention.kernels := debug arm64
test_races.kernels := debug arm64

guest-results: $(RESULTS)/guest/parallel.tap

$(RESULTS)/guest/parallel.tap: FORCE
	@mkdir -p $(@D); { :; $(foreach kernel,$(filter 6.%,$(KERNELS)),RUN_FLAGS=--parallel \
		$(SCRIPTS)/run-suite $(kernel) $(foreach name,$(call chosen,test_contention test_races), \
		$(addsuffix :native:$(name),$(filter $(BACKINGS),$($(name).backings))));) } >$@

# The long forms, on the debug kernel unless KERNELS= names others

MINUTES ?= 15
LONG := build/results-long
LONG_KERNELS := $(or $(KERNELS),debug)
long_seconds = $(if $(shell [[ $(call quote,$(MINUTES)) =~ ^[1-9][0-9]*$$ ]] && echo ok), \
	$$((60 * $(MINUTES))),$(error MINUTES must be a whole number from 1))

# $(call long_run,KERNEL,TEST,RUNNER OPTIONS)
long_run = mkdir -p $(@D); RUN_FLAGS="--parallel $3" $(SCRIPTS)/run-suite $1 none:native:$2 >$@
repeated = $(call long_run,$1,repeat,--env REPEAT=$2 --env REPEAT_SECONDS=$(strip $(long_seconds)) \
	--timeout $$(($(long_seconds) + 900)))

$(LONG)/stress/test_races-%.tap: FORCE
	@$(call repeated,$*,test_races)

$(LONG)/stress/test_%.tap: FORCE
	@$(call long_run,debug,test_$*,--env LONG_FORM=1 --env TEST_SLOWDOWN=120 --timeout 14400)

$(LONG)/fuzz/test_sequences-%.tap: FORCE
	@$(call repeated,$*,test_sequences)

$(LONG)/fuzz/fuzz_%.tap: FORCE
	$(call show,FUZZ) $(SCRIPTS)/record 'host fuzz_$*' $(TRUST)/fuzz build/fuzz/bin/fuzz_$* \
		$(long_seconds) >$@

on_long_kernels = $(foreach name,$(call chosen,$1),$(LONG_KERNELS:%=$(name)-%))

# $(call run_long,JOBS): make their records, and show the totals and the verdict.
define run_long
@rm -rf $(LONG)/$@
+@$(SUBMAKE) $(patsubst %,$(LONG)/$@/%.tap,$(or $(strip $1),$(error TESTS names none of these)))
@sed -n '/^# SEED=/d; s/^# //p' $(LONG)/$@/*.tap
@$(SCRIPTS)/report $(LONG)/$@
endef

.PHONY: stress fuzz coverage coverage-results

stress: packages-debug
	$(call run_long,$(call on_long_kernels,test_races) \
		$(call chosen,test_endurance test_load_failures))

fuzz: packages-debug
	+@$(if $(call chosen,$(FUZZERS)),$(MAKE) packages-fuzz && \
		$(SUBMAKE) VARIANT=fuzz $(addprefix build/fuzz/bin/,$(call chosen,$(FUZZERS))))
	$(call run_long,$(call on_long_kernels,test_sequences) $(call chosen,$(FUZZERS)))

# Coverage. Every run leaves its counters in a folder of its own.

COUNTERS := build/counters

coverage: packages-test
	@rm -rf $(COUNTERS)
	+@$(SUBMAKE) VARIANT=coverage coverage-results
	@status=0; $(SCRIPTS)/report $(COUNTERS) || status=1; \
		$(TRUST)/coverage $(COUNTERS); exit $$status

coverage-results: $(COUNTERS)/guest-vmalloc+contig.tap $(COUNTERS)/guest-kunit+none+phys.tap \
	$(COUNTERS)/host.tap

$(COUNTERS)/guest-%.tap: FORCE
	@mkdir -p $(@D); \
		RUN_FLAGS='--variant coverage --env GCOV_PREFIX=/out --collect $(@:.tap=)' \
		env -u VARIANT $(SCRIPTS)/run-suite gcov $(call plan,gcov,$(subst +, ,$*)) \
		none:coverage:save-counters >$@

$(COUNTERS)/host.tap: FORCE
	+@$(MAKE) $(addprefix $(OUT)/bin/,$(call chosen,$(HOST_TESTS)))
	$(call show,TEST) for name in $(call chosen,$(HOST_TESTS)); do \
		GCOV_PREFIX=$(CURDIR)/$(@:.tap=) $(SCRIPTS)/record "host coverage $$name" \
			$(OUT)/bin/$$name; \
	done >$@
