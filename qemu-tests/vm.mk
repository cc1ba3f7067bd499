# SPDX-License-Identifier: GPL-2.0-only
#
# What goes into the guest, and which tests run there.
#
# Guest tests are found by name: tests/*/test_NAME.c, which is linked with the
# harness, libregion-user and the other *.c files of lib/, and
# tests/*/test_NAME.sh. A fragment may set the Makefile's attributes for test_NAME,
# and narrow where it runs:
#
#   test_NAME.kernels    of: debug 6.1 6.12 arm64
#   test_NAME.backings   of: vmalloc contig phys devicetree. Or "none": the test
#                        starts with no module loaded, and loads what it needs.
#   test_NAME.debug      the backings for the debug kernel, which is slow; by default
#                        only the test's first. "skip" leaves the test to the others.
#   test_NAME.variants   of: native m32 arm64. The m32 build runs on the stock
#                        kernels, on the first of the test's backings.
#
# Fragments may also add to:
#
#   GUEST_FILES          scripts and data to put on PATH
#   MODULE_FOLDERS       folders with a Kbuild of their own, built against region.ko,
#                        whose tree they find in $(REGION_DIR)
#   STOCK_MODULES        modules of the stock kernels, for modprobe
#   SYSROOT_PACKAGES     arm64 packages that the cross build needs
#
# A rule or a NAME.sources can name any file of the 6.12 source as $(LINUX)/PATH.

PACKAGES.vm += $(PACKAGES.build) binutils busybox-static cpio gcc-12 kmod libelf1 \
	qemu-system-x86 xz-utils
PACKAGES.arm64 += $(PACKAGES.vm) binutils-aarch64-linux-gnu device-tree-compiler \
	libatomic1-arm64-cross libc6-dev-arm64-cross libstdc++6-arm64-cross qemu-system-arm
PACKAGES.debug += $(PACKAGES.vm) bc bison flex libelf-dev perl
PACKAGES.guest += $(PACKAGES.debug) gcc-12-multilib
PACKAGES.test += $(PACKAGES.host) $(PACKAGES.guest) $(PACKAGES.lint)

HELP += 'demo: boot a stock kernel in QEMU and run the example' \
	'test: linters, host tests, KUnit and the guest tests on three kernels' \
	'test-guest: only KUnit and the guest tests (KERNELS=, BACKINGS=, TESTS=, SEED=)' \
	'test-arm64: cross-build, and run the guest tests on arm64' \
	'test-runner: check the VM runner, and that it fails when it should'

HOST_SCRIPTS += qemu-tests/runner/selftest/test_scripts.sh
MODULE_FOLDERS += qemu-tests/modules
STOCK_MODULES += virtio_pci virtio_blk virtio_console
SYSROOT_PACKAGES += busybox-static

# Programs

GUEST_TESTS := $(basename $(notdir $(wildcard qemu-tests/tests/*/test_*.c)))
GUEST_SCRIPTS := $(wildcard qemu-tests/tests/*/test_*.sh)
KUNIT_MODULES := $(basename $(notdir $(wildcard kunit/*_kunit.c)))

LIBRARIES += guest-helpers
guest-helpers.sources := $(wildcard qemu-tests/lib/*.c)
guest-helpers.cflags := -Iqemu-tests/lib -Iqemu-tests
guest-helpers.uses += harness region-user

$(foreach name,$(GUEST_TESTS),$(eval $(name).sources += $(wildcard qemu-tests/tests/*/$(name).c)) \
	$(eval $(name).cflags += $(guest-helpers.cflags)) \
	$(eval $(name).uses += guest-helpers))

SUPPORT_PROGRAMS += load-module
load-module.sources := $(SCRIPTS)/load-module.c

# Host tests come along in the variants that the host may be unable to execute.
FOREIGN_TESTS = $(foreach name,$(HOST_TESTS),$(if $(filter m32 arm64,$($(name).variants)),$(name)))

variants_of = $(or $($(basename $1).variants),native m32 arm64)
in_variant = $(foreach name,$2, \
	$(if $(filter $(1:coverage=native),$(call variants_of,$(name))),$(name)))

# The 32-bit build is for tests. Tools would need 32-bit libraries as well.
DEMO := $(filter demo%,$(GUEST_PROGRAMS))
TOOLS_HERE = $(if $(filter m32,$(VARIANT)),,$(call in_variant,$(VARIANT),$(PROGRAMS) $(DEMO)))
TESTS_HERE = $(call in_variant,$(VARIANT),$(GUEST_PROGRAMS) $(GUEST_TESTS)) \
	$(if $(filter m32 arm64,$(VARIANT)),$(call in_variant,$(VARIANT),$(FOREIGN_TESTS)))

# Kernels and files from the cache

# Touched when the kernel is another one, or has been fetched again.
build/kernel/%/path: FORCE
	$(call remember,$(or $(shell $(SCRIPTS)/kernel $(*:gcov=debug)),$(error No kernel $*)))
	@[[ ! $$(<$@)/.complete -nt $@ ]] || touch $@

$(LINUX)/.complete:
	@mkdir -p build; source=$$($(SCRIPTS)/kernel source); ln -sfn "$$source" $(LINUX)

$(TOOLCHAIN)/.complete:
	@mkdir -p build; tools=$$($(SCRIPTS)/kernel toolchain); ln -sfn "$$tools" $(TOOLCHAIN)

$(filter $(LINUX)/%,$(foreach name,$(GUEST_PROGRAMS),$($(name).sources) $($(name).needs))): \
	| $(LINUX)/.complete ;

$(SYSROOT)/.complete: $(SYSROOT).list | $(TOOLCHAIN)/.complete
	@root=$$($(SCRIPTS)/kernel sysroot $$(<$<)); ln -sfn "$$root" $(SYSROOT); touch $@

$(SYSROOT).list: FORCE
	$(call remember,$(sort $(SYSROOT_PACKAGES)))

# The parts of the initramfs, which qemu-tests/run asks for

files_in = $(shell find $(wildcard $1) -type f ! -name '*.mk')
BASE_FILES := $(call files_in,qemu-tests/runner/rootfs) $(SCRIPTS)/pack
MODULE_FILES := $(call files_in,Kbuild uapi module allocator-tests kunit $(MODULE_FOLDERS))

.PHONY: guest-parts
guest-parts: $(PARTS)
	@:

build/guest/base-amd64.cpio: /bin/busybox /bin/bash $(SCRIPTS)/record \
		build/native/bin/load-module $(BASE_FILES)
	$(call show,PACK) $(SCRIPTS)/pack base $(filter-out $(BASE_FILES),$^) >$@

build/guest/base-arm64.cpio: $(SCRIPTS)/record build/arm64/bin/load-module $(BASE_FILES) \
		$(SYSROOT)/.complete
	$(call show,PACK) $(SCRIPTS)/pack base $(SYSROOT)/bin/busybox $(wordlist 1,2,$^) >$@

$(OUT)/guest.list: FORCE
	$(call remember,$(TOOLS_HERE) $(TESTS_HERE) $(GUEST_SCRIPTS) $(GUEST_FILES))

$(OUT)/guest.cpio: $(TESTS_HERE:%=$(OUT)/bin/%) $(GUEST_SCRIPTS)
$(OUT)/guest.cpio $(OUT)/guest-bare.cpio: $(TOOLS_HERE:%=$(OUT)/bin/%) $(GUEST_FILES) \
		$(OUT)/guest.list $(SCRIPTS)/pack
	$(call show,PACK) $(SCRIPTS)/pack programs $(VARIANT) \
		$(filter-out %.list $(SCRIPTS)/pack,$^) >$@

# Added programs may be linked to our shared libraries.
$(OUT)/guest.cpio $(OUT)/guest-bare.cpio: | $(if $(filter m32,$(VARIANT)),, \
	$(foreach name,$(LIBRARIES),$(if $($(name).soversion),$(OUT)/lib/lib$(name).so)))

build/guest/modules.list: FORCE
	$(call remember,$(sort $(MODULE_FILES) $(STOCK_MODULES)))

build/guest/arm64.cpio build/guest/arm64-bare.cpio: | $(TOOLCHAIN)/.complete

kbuild.arm64 := ARCH=arm64
kbuild.gcov := GCOV_PROFILE=y
folders.debug := kunit
folders.gcov := kunit

# $(call pack_modules,KERNEL,MODULE FOLDERS): build them, and pack all that is listed.
pack_modules = kernel=$$(<build/kernel/$1/path); \
	$(SCRIPTS)/build-modules $$kernel/build build/kernel/$1 $2 $(kbuild.$1) KCFLAGS=-Werror; \
	$(SCRIPTS)/pack modules $$kernel build/kernel/$1 $(STOCK_MODULES) >$@
MODULE_INPUTS := $(MODULE_FILES) build/guest/modules.list $(SCRIPTS)/build-modules $(SCRIPTS)/pack

.PRECIOUS: build/kernel/%/path

build/guest/%-bare.cpio: build/kernel/%/path $(MODULE_INPUTS)
	+$(call show,MODULES) $(call pack_modules,$*)

build/guest/%.cpio: build/kernel/%/path $(MODULE_INPUTS)
	+$(call show,MODULES) $(call pack_modules,$*,$(MODULE_FOLDERS) $(folders.$*))

# Which tests run where

KERNELS ?= debug 6.1 6.12
BACKINGS ?= kunit none vmalloc contig phys devicetree

backings.arm64 := none vmalloc contig devicetree
backings.debug := kunit none vmalloc contig phys
backings.gcov := $(backings.debug)
backings.6.1 := none vmalloc contig phys
backings.6.12 := $(backings.6.1)

variants.arm64 := arm64
variants.debug := native
variants.gcov := coverage
variants.6.1 := native m32
variants.6.12 := native m32

kernels_of = $(or $($(basename $1).kernels),debug 6.1 6.12 arm64)
backings_of = $(or $($(basename $1).backings), \
	$(if $(filter $1,$(HOST_TESTS)),none,vmalloc contig phys devicetree))
debug_backings_of = $(or $($(basename $1).debug),$(firstword $(call backings_of,$1)))

# $(call candidates,VARIANT): scripts have no 32-bit form, and host tests no native one here.
candidates = $(call in_variant,$1,$(call chosen,$(GUEST_TESTS) \
	$(if $(filter m32,$1),,$(notdir $(GUEST_SCRIPTS))) \
	$(if $(filter m32 arm64,$1),$(FOREIGN_TESTS))))

# $(call runs,KERNEL,BACKING,VARIANT,TEST) is not empty if that combination does.
runs = $(and $(filter $(1:gcov=debug),$(call kernels_of,$4)), \
	$(if $(filter debug,$1),$(filter $2,$(call debug_backings_of,$4)),any), \
	$(filter $2,$(wordlist 1,$(if $(filter m32,$3),1,9),$(call backings_of,$4))))

# $(call plan,KERNEL,BACKINGS): the arguments for the guest's "suite".
plan = $(strip $(foreach backing,$(filter $2,$(filter $(BACKINGS),$(backings.$1))), \
	$(if $(filter kunit,$(backing)),$(addprefix kunit:module:,$(call chosen,$(KUNIT_MODULES)))) \
	$(foreach variant,$(variants.$1),$(foreach name,$(call candidates,$(variant)), \
		$(if $(call runs,$1,$(backing),$(variant),$(name)),$(backing):$(variant):$(name))))))

# A job is one guest, named KERNEL+BACKING+... The debug kernel is slow, and gets two.
jobs_of = $(if $(filter debug gcov,$1),$1+vmalloc+contig $1+kunit+none+phys,$1+%)
job_words = $(subst +, ,$(1:+all=+%))

.PHONY: demo test test-guest test-arm64 test-runner guest-results

guest-results: $(foreach job,$(foreach kernel,$(KERNELS),$(call jobs_of,$(kernel))), \
	$(RESULTS)/guest/$(subst %,all,$(job)).tap)

$(RESULTS)/guest/%.tap: FORCE
	@mkdir -p $(@D); $(SCRIPTS)/run-suite $(firstword $(call job_words,$*)) \
		$(call plan,$(firstword $(call job_words,$*)),$(call job_words,$*)) >$@

# Targets

demo: packages-vm
	@qemu-tests/run --bare -- sh -c 'demo && demo-map'

# Failed tests and findings are counted at the end; only a failed build stops it.
test: packages-test
	@rm -rf $(RESULTS)
	@$(foreach kernel,source $(KERNELS),$(SCRIPTS)/kernel $(kernel:gcov=debug) >/dev/null;)
	+@$(SUBMAKE) lint-results host-results
	+@$(SUBMAKE) guest-results
	@$(SCRIPTS)/report $(RESULTS)

test-guest: packages-guest
test-arm64: packages-arm64
test-arm64: GUEST_SETTINGS := KERNELS=arm64
test-guest test-arm64:
	@rm -rf $(RESULTS)/guest
	+@$(SUBMAKE) guest-results $(GUEST_SETTINGS)
	@$(SCRIPTS)/report $(RESULTS)/guest

test-runner: packages-debug
	@mkdir -p $(RESULTS)/runner
	@$(SCRIPTS)/record 'host test_runner' qemu-tests/runner/selftest/test_runner.sh \
		| tee $(RESULTS)/runner/runner.tap | grep --line-buffered '^\(not \)\?ok'
	@$(SCRIPTS)/report $(RESULTS)/runner
