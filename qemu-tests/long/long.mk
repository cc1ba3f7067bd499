# SPDX-License-Identifier: GPL-2.0-only
#
# The long runs, whose quick forms are in "make test", and coverage.

MINUTES ?= 15
LONG := build/results-long
LONG_KERNELS := $(call kernels_or,debug)
LONG_SECONDS = $(strip $(if $(shell [[ $(call quote,$(MINUTES)) =~ ^[1-9][0-9]*$$ ]] && echo ok), \
	$$((60 * $(MINUTES))),$(error MINUTES must be a whole number from 1)))

# The records that each target makes: TEST-KERNEL.tap, or TEST.tap.
RECORDS.stress := $(foreach name,$(call chosen,test_races),$(LONG_KERNELS:%=$(name)-%)) \
	$(call chosen,test_endurance test_load_failures)
RECORDS.fuzz := $(foreach name,$(call chosen,test_sequences),$(LONG_KERNELS:%=$(name)-%)) \
	$(call chosen,$(FUZZERS))

## stress: races for MINUTES= (15), then endurance and every failure point of a load
## fuzz: each host fuzzer and the guest generator, for MINUTES= (15)
## coverage: the share of lines that the tests run, in the modules and the libraries
.PHONY: stress fuzz coverage

fuzz: $(if $(call chosen,$(FUZZERS)),fuzzers)

stress fuzz: packages-debug
	@rm -rf $(LONG)/$@; mkdir -p $(LONG)/$@
	+@$(SUBMAKE) $(patsubst %,$(LONG)/$@/%.tap, \
		$(or $(strip $(RECORDS.$@)),$(error TESTS names nothing that "make $@" runs)))
	@sed -n '/^# SEED=/d; s/^# //p' $(LONG)/$@/*.tap
	@$(RUNNER)/report $(LONG)/$@

REPEAT_FLAGS = --parallel --env REPEAT_SECONDS=$(LONG_SECONDS) --timeout $$(($(LONG_SECONDS) + 900))

$(LONG)/stress/test_races-%.tap: FORCE
	@RUN_FLAGS="$(REPEAT_FLAGS) --env REPEAT=test_races" $(RUNNER)/run-suite $* none:native:repeat >$@

$(LONG)/stress/test_%.tap: FORCE
	@RUN_FLAGS='--env LONG_FORM=1 --env TEST_SLOWDOWN=120 --timeout 14400' \
		$(RUNNER)/run-suite debug none:native:test_$* >$@

$(LONG)/fuzz/test_sequences-%.tap: FORCE
	@RUN_FLAGS="$(REPEAT_FLAGS) --env REPEAT=test_sequences" \
		$(RUNNER)/run-suite $* none:native:repeat >$@

$(LONG)/fuzz/fuzz_%.tap: FORCE
	$(call show,FUZZ) $(RUNNER)/record 'host fuzz_$*' \
		qemu-tests/long/fuzz build/fuzz/bin/fuzz_$* $(LONG_SECONDS) >$@

# Coverage. Every run leaves its counters in a folder of its own.

COUNTERS := build/counters

coverage: packages-check
	@rm -rf $(COUNTERS); mkdir -p $(COUNTERS)
	+@$(SUBMAKE) VARIANT=coverage userspace \
		$(addprefix build/coverage/bin/,$(call chosen,$(HOST_TESTS)))
	+@guests=$$($(RUNNER)/plan guests gcov); \
		$(SUBMAKE) $$(printf '$(COUNTERS)/%s.tap ' $$guests host)
	@status=0; $(RUNNER)/report $(COUNTERS) || status=1; \
		qemu-tests/long/coverage $(COUNTERS); exit $$status

# These guests are slower and have more tests than any other, and one that is cut off counts nothing.
COVERAGE_FLAGS := --variant coverage --env GCOV_PREFIX=/out --env TEST_SLOWDOWN=15 --timeout 7200

$(COUNTERS)/%.tap: FORCE
	@RUN_FLAGS='$(COVERAGE_FLAGS) --collect $(@:.tap=)' \
		$(RUNNER)/plan run $* none:coverage:save-counters >$@

$(COUNTERS)/host.tap: FORCE
	$(call show,TEST) for name in $(call chosen,$(HOST_TESTS)); do \
		GCOV_PREFIX=$(CURDIR)/$(@:.tap=) $(RUNNER)/record "host coverage $$name" \
			build/coverage/bin/$$name; \
	done >$@
