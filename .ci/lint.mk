# SPDX-License-Identifier: GPL-2.0-only OR MIT
#
# The linters. Each check of each file is a target that holds the findings. A clean
# one is kept until the file or what it includes changes.

# clang-tidy reads the fuzzers and benchmarks too, and so needs their headers.
PACKAGES.lint += $(PACKAGES.host) $(PACKAGES.vm) $(PACKAGES.fuzz) $(PACKAGES.bench) \
	clang-tidy perl shellcheck sparse

HELP += 'lint: checkpatch, clang-tidy, shellcheck, kernel-doc and sparse (FILES= names some)'

LINT := build/lint

TREE = $(shell find $(wildcard .ci allocator-tests debian docs kunit module qemu-tests uapi userlib) -type f \
	! -name '*.mod.c' ! -path 'debian/*/*')
wanted = $(if $(FILES),$(filter $(WANTED) $(WANTED:=/%),$1),$1)
WANTED = $(patsubst $(CURDIR)/%,%,$(abspath $(FILES)))

ifneq ($(filter lint lint-results,$(MAKECMDGOALS)),)
$(foreach file,$(FILES),$(if $(wildcard $(file)),,$(error FILES: there is no $(file))))

C_FILES := $(filter %.c %.h,$(TREE))
SHELL_FILES := $(sort $(filter %.sh %.bash,$(TREE)) \
	$(shell grep -lIE '^#!.*[/ ](ba)?sh$$' $(filter-out %.md,$(TREE))))

# A source is tidied with the flags of the first thing that is built from it.
$(foreach name,$(LIBRARIES) $(PROGRAMS) $(SUPPORT_PROGRAMS) $(GUEST_PROGRAMS) $(GUEST_TESTS) \
		$(HOST_TESTS) $(FUZZERS) $(BENCHMARKS), \
	$(foreach file,$($(name).sources),$(eval owner.$(file) ?= $(name))))
HOST_SOURCES := $(foreach file,$(filter %.c %.cpp,$(TREE)),$(if $(owner.$(file)),$(file)))
KERNEL_FILES := \
	$(filter $(addsuffix /%,kunit module uapi qemu-tests/runner/selftest $(MODULE_FOLDERS)),$(C_FILES))

FINDINGS := $(if $(call wanted,$(KERNEL_FILES)),$(LINT)/sparse.txt) \
	$(patsubst %,$(LINT)/clang-tidy/%.txt,$(call wanted,$(HOST_SOURCES))) \
	$(patsubst %,$(LINT)/checkpatch/%.txt,$(call wanted,$(C_FILES))) \
	$(patsubst %,$(LINT)/shellcheck/%.txt,$(call wanted,$(SHELL_FILES))) \
	$(patsubst %,$(LINT)/kernel-doc/%.txt,$(call wanted,$(C_FILES)))

-include $(patsubst %,$(LINT)/clang-tidy/%.d,$(HOST_SOURCES))
$(foreach file,$(HOST_SOURCES),$(eval \
	$(LINT)/clang-tidy/$(file).txt: | $($(owner.$(file)).needs)))
endif

.PHONY: lint lint-results

lint: packages-lint
	+@$(SUBMAKE) lint-results
	@$(SCRIPTS)/report $(RESULTS)/lint

# Each linter counts as one test, however many files it has read.
lint-results: $(FINDINGS)
	@rm -rf $(RESULTS)/lint; mkdir -p $(RESULTS)/lint
	@$(foreach linter,checkpatch clang-tidy kernel-doc shellcheck sparse, \
		.ci/lint-record $(linter) $(filter $(LINT)/$(linter)%,$^) \
			>$(RESULTS)/lint/$(linter).tap;)

# $(call findings,COMMAND): the target is empty if COMMAND succeeded and was silent.
# Any other is left stale, since its cause may lie outside the tree: a missing package.
findings = $(call show,LINT) { $1 || echo "$<: exit status $$?"; } >$@.new 2>&1; \
	[[ ! -s $@.new ]] || touch -d @1 $@.new; mv $@.new $@

$(LINT)/checkpatch/%.txt: % .checkpatch.conf | $(LINUX)/.complete
	$(call findings,perl $(LINUX)/scripts/checkpatch.pl --file $< \
		$(if $(filter-out $(KERNEL_FILES),$<),--ignore $(KERNEL_ONLY_RULES)))

# Advice that only kernel code can follow.
KERNEL_ONLY_RULES := $(subst $() ,$(shell echo ,),$(strip ARRAY_SIZE NAKED_SSCANF \
	PREFER_DEFINED_ATTRIBUTE_MACRO PREFER_KERNEL_TYPES SSCANF_TO_KSTRTO STRCPY STRNCPY VOLATILE))

$(LINT)/kernel-doc/%.txt: % | $(LINUX)/.complete
	$(call findings,perl $(LINUX)/scripts/kernel-doc -none $<)

$(LINT)/shellcheck/%.txt: % $(SCRIPTS)/common.sh .shellcheckrc
	$(call findings,shellcheck --format=gcc $<)

tidy_flags = $(if $(filter %.cpp,$<),-std=gnu++17,-std=gnu11) $(BASE_CPPFLAGS) $(WARNINGS) \
	$($(owner.$<).cflags)

$(LINT)/clang-tidy/%.txt: % .clang-tidy
	@mkdir -p $(@D); $(CC) $(tidy_flags) -MM -MP -MT $@ -MF $(@:.txt=.d) $< || true
	$(call findings,clang-tidy --quiet $< -- $(tidy_flags) -Wno-unknown-warning-option 2>&1 \
		| sed -E '/^[0-9]+ warnings? generated/d')

# Kbuild runs sparse only on what it compiles, so a failed check must leave no object.
$(LINT)/sparse.txt: Kbuild $(MODULE_INPUTS) build/kernel/6.12/path
	+$(call findings,$(SCRIPTS)/build-modules $$(<build/kernel/6.12/path)/build $(LINT)/modules \
		$(MODULE_FOLDERS) C=1 W=1 CHECK=$(CURDIR)/.ci/sparse KCFLAGS=-Werror 2>&1 >/dev/null \
		| sed -E '/^Skipping BTF/d; s|$(CURDIR)/$(LINT)/modules/||')
