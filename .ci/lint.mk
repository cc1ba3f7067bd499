# SPDX-License-Identifier: GPL-2.0-only OR MIT
#
# The linters. Each check of each file is a target that holds the findings. A clean
# one is kept until the file or what it includes changes.

## lint: checkpatch, clang-tidy, shellcheck, kernel-doc, sparse, layers, flake8, mypy (FILES=)
.PHONY: lint lint-results

lint: packages-lint
	@rm -rf $(RESULTS)/lint
	+@$(SUBMAKE) lint-results
	@$(RUNNER)/report $(RESULTS)/lint

ifneq ($(filter lint-results,$(MAKECMDGOALS)),)

LINT := build/lint

$(foreach file,$(FILES),$(if $(wildcard $(file)),,$(error FILES: there is no $(file))))
TREE := $(shell find .ci allocator-tests debian docs kunit module qemu-tests uapi userlib -type f \
	! -name '*.mod.c' ! -path 'debian/*/*' ! -path 'userlib/python/build/*')
ifneq ($(FILES),)
WANTED := $(patsubst $(CURDIR)/%,%,$(abspath $(FILES)))
TREE := $(filter $(WANTED) $(WANTED:=/%),$(TREE))
endif

C_FILES := $(filter %.c %.h,$(TREE))
KERNEL_FILES := $(filter $(addsuffix /%,kunit module uapi $(MODULE_FOLDERS) $(RUNNER)/selftest), \
	$(C_FILES))
HOST_SOURCES := $(filter-out $(KERNEL_FILES) qemu-tests/bench/module/%,$(filter %.c %.cpp,$(TREE))) \
	$(filter module/shared/%.c $(ALLOCATOR_SOURCES),$(KERNEL_FILES))
SHELL_FILES := $(sort $(filter %.sh %.bash,$(TREE)) \
	$(shell grep -lIE '^#!.*[/ ](ba)?sh$$' /dev/null $(filter-out %.md,$(TREE))))
PYTHON_FILES := $(filter %.py,$(TREE))

# Each linter counts as one test, however many files it has read.
LINTERS := sparse layers clang-tidy checkpatch shellcheck kernel-doc flake8 mypy
lint-results: $(LINTERS:%=$(RESULTS)/lint/%.tap)

$(RESULTS)/lint/sparse.tap: $(if $(KERNEL_FILES),$(LINT)/sparse.txt)
$(RESULTS)/lint/layers.tap: $(if $(KERNEL_FILES),$(LINT)/layers.txt)
$(RESULTS)/lint/clang-tidy.tap: $(HOST_SOURCES:%=$(OBJ)/%.tidy)
$(RESULTS)/lint/checkpatch.tap: $(C_FILES:%=$(LINT)/checkpatch/%.txt)
$(RESULTS)/lint/shellcheck.tap: $(SHELL_FILES:%=$(LINT)/shellcheck/%.txt)
$(RESULTS)/lint/kernel-doc.tap: $(C_FILES:%=$(LINT)/kernel-doc/%.txt)
$(RESULTS)/lint/flake8.tap: $(if $(PYTHON_FILES),$(LINT)/flake8.txt)
$(RESULTS)/lint/mypy.tap: $(if $(filter userlib/python/region/%,$(PYTHON_FILES)),$(LINT)/mypy.txt)

$(RESULTS)/lint/%.tap:
	@mkdir -p $(@D); .ci/lint-record $* $^ >$@

# $(call findings,COMMAND): the target is empty if COMMAND succeeded and was silent.
# Any other is left stale, since its cause may lie outside the tree: a missing package.
findings = $(call show,LINT) { $1 || echo "$<: exit status $$?"; } >$@.new 2>&1; \
	[[ ! -s $@.new ]] || touch -d @1 $@.new; mv $@.new $@

# Advice that only kernel code can follow.
KERNEL_ONLY_RULES := ARRAY_SIZE NAKED_SSCANF PREFER_DEFINED_ATTRIBUTE_MACRO PREFER_KERNEL_TYPES \
	SSCANF_TO_KSTRTO STRCPY STRNCPY VOLATILE

# Old kernels have nothing but the deprecated calls, so compat.h may use those.
$(LINT)/checkpatch/%.txt: % .checkpatch.conf | $(LINUX)/.complete
	$(call findings,perl $(LINUX)/scripts/checkpatch.pl --file $< \
		$(if $(filter module/base/compat.h,$<),--ignore DEPRECATED_API) \
		$(if $(filter-out $(KERNEL_FILES),$<),$(KERNEL_ONLY_RULES:%=--ignore %)))

$(LINT)/kernel-doc/%.txt: % | $(LINUX)/.complete
	$(call findings,perl $(LINUX)/scripts/kernel-doc -none $<)

$(LINT)/shellcheck/%.txt: % $(RUNNER)/common.sh .shellcheckrc
	$(call findings,shellcheck --format=gcc $<)

# Debian's, whatever other Python is on PATH: mypy must find python3-numpy.
$(LINT)/flake8.txt: .flake8 FORCE
	$(call findings,/usr/bin/flake8 $(PYTHON_FILES))

$(LINT)/mypy.txt: userlib/python/region FORCE
	$(call findings,/usr/bin/mypy --strict --no-error-summary --cache-dir $(LINT)/mypy $<)

# These findings lie beside the source's object, and so get the same FLAGS.
TIDY_FLAGS = $(if $(filter %.cpp,$<),-std=gnu++17,-std=gnu11) $(FLAGS)

$(OBJ)/%.tidy: % .clang-tidy
	@mkdir -p $(@D); $(CC) $(TIDY_FLAGS) -MM -MP -MT $@ -MF $@.d $< || true
	$(call findings,clang-tidy --quiet $< -- $(TIDY_FLAGS) -Wno-unknown-warning-option 2>&1 \
		| sed -E '/^[0-9]+ warnings? generated/d')

# Kbuild runs sparse only on what it compiles, so a failed check must leave no object.
$(LINT)/sparse.txt: .ci/sparse FORCE
	@$(RUNNER)/kernel 6.12 >/dev/null
	+$(call findings,$(RUNNER)/build-modules "$$($(RUNNER)/kernel 6.12)/build" \
		$(LINT)/modules $(MODULE_FOLDERS) C=1 W=1 CHECK=$(CURDIR)/$< KCFLAGS=-Werror \
		2>&1 >/dev/null | sed -E '/^Skipping BTF/d; s|$(CURDIR)/$(LINT)/modules/||')

# It reads the objects that sparse's build leaves.
$(LINT)/layers.txt: .ci/layers $(LINT)/sparse.txt FORCE
	$(call findings,$< $(LINT)/modules)

endif
