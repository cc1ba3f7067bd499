# SPDX-License-Identifier: GPL-2.0-only OR MIT
#
# "make help" lists the targets. All output goes to build/.
#
# Each part of the tree describes itself in a fragment, any file named *.mk,
# by adding names to these lists. Paths are relative to the top.
#
#   LIBRARIES         $(OUT)/lib/libNAME.a, and libNAME.so if NAME.soversion is set
#   PROGRAMS          $(OUT)/bin/NAME: built by "make", and on PATH in the guest
#   GUEST_PROGRAMS    the same, but built for the guest only
#   SUPPORT_PROGRAMS  the same, but built only when a rule asks for it
#   HOST_TESTS        TAP programs, linked with the harness; "make test-host" runs them
#   HOST_SCRIPTS      paths of TAP scripts that it runs too, with OUT=build/native
#   FUZZERS           libFuzzer targets; "make fuzzers" builds them in build/fuzz/bin
#   BENCHMARKS        host programs; "make benchmarks" builds them in build/native/bin
#   ALL               further files that "make" builds
#   PACKAGES.GROUP    Debian packages, which the target packages-GROUP installs. The
#                     groups build, host, vm, guest, lint, test are installed as needed.
#   HELP              lines for "make help", as 'TARGET: what it does'
#
# and by setting, for each NAME:
#
#   NAME.sources      *.c and *.cpp files
#   NAME.cflags       extra compiler flags
#   NAME.uses         LIBRARIES that it links; what those use is added
#   NAME.ldlibs       extra linker flags, which a library passes on to its users
#   NAME.needs        generated files that must exist before it is compiled
#   NAME.soversion    libraries: the number in the soname
#   NAME.map          libraries: the version script
#   NAME.variants     tests: the variants to run (host default: asan); m32 and arm64
#                     run in the guest. Programs: the only variants that guests get.
#
# For example:
#
#   HOST_TESTS += test_size
#   test_size.sources := userlib/tests/test_size.c
#   test_size.uses := region-user
#   test_size.variants := asan m32
#
# Userspace is built in one VARIANT at a time, into $(OUT), which is build/VARIANT:
#
#   release           the default; warnings are not errors, as they are in all others
#   native m32 arm64  what the guests run
#   asan tsan         AddressSanitizer with UBSan; ThreadSanitizer
#   coverage fuzz     gcov counters; clang with libFuzzer's instrumentation
#
# A recipe gets another variant with: +$(SUBMAKE) VARIANT=asan build/asan/bin/NAME
# qemu-tests/vm.mk describes the lists for guest tests, modules and files.

VERSION := 1.0.0
VARIANT ?= release
OUT := build/$(VARIANT)
JOBS ?= $(shell nproc)
CFLAGS ?= -O2 -g
CXXFLAGS ?= -O2 -g

MAKEFLAGS += --no-builtin-rules --no-print-directory
SUBMAKE = $(MAKE) $(if $(filter -j%,$(MAKEFLAGS)),,-j$(JOBS))
SHELL := bash
.SHELLFLAGS := -o pipefail -ec
.DELETE_ON_ERROR:
.DEFAULT_GOAL := all

SCRIPTS := qemu-tests/runner
RESULTS := build/results
# Links into the cache: the 6.12 source, and the compiler and packages for arm64.
LINUX := build/linux
TOOLCHAIN := build/toolchain
SYSROOT := build/sysroot

# $(call show,WHAT) starts a recipe's command: one short line, or all of it if V=1.
show = @mkdir -p $(@D); $(if $(filter 1,$(V)),set -x,printf '  %-8s%s\n' '$1' '$@');

# Variants

flags.release :=
flags.native :=
# Debian's gcc-multilib adds only a link to these headers, and it cannot be
# installed beside a cross compiler.
flags.m32 := -m32 -idirafter /usr/include/x86_64-linux-gnu
flags.arm64 := -idirafter $(SYSROOT)/usr/include -L$(SYSROOT)/usr/lib/aarch64-linux-gnu
flags.asan := -fsanitize=address,undefined -fno-sanitize-recover=all -fno-omit-frame-pointer
flags.tsan := -fsanitize=thread
flags.coverage := --coverage -fprofile-update=atomic -O0
flags.fuzz := $(flags.asan) -fsanitize=fuzzer-no-link

ifeq ($(origin flags.$(VARIANT)),undefined)
$(error VARIANT=$(VARIANT) is none of $(sort $(patsubst flags.%,%,$(filter flags.%,$(.VARIABLES)))))
else ifeq ($(VARIANT),arm64)
export PATH := $(CURDIR)/$(TOOLCHAIN)/usr/bin:$(PATH)
override CC := aarch64-linux-gnu-gcc-12
override CXX := aarch64-linux-gnu-g++-12
override AR := aarch64-linux-gnu-ar
else ifeq ($(VARIANT),fuzz)
override CC := clang
override CXX := clang++
endif

BASE_CPPFLAGS := -D_GNU_SOURCE -D_FILE_OFFSET_BITS=64 -Iuapi -Iuserlib/include -Iuserlib/tests
WARNINGS := -Wall -Wextra -Wno-unused-parameter $(if $(filter release,$(VARIANT)),,-Werror)
COMPILE.c = $(CC) -std=gnu11 $(BASE_CPPFLAGS) $(CPPFLAGS) $(WARNINGS) -Wmissing-prototypes \
	$(CFLAGS) $(flags.$(VARIANT)) -pthread
COMPILE.cpp = $(CXX) -std=gnu++17 $(BASE_CPPFLAGS) $(CPPFLAGS) $(WARNINGS) \
	$(CXXFLAGS) $(flags.$(VARIANT)) -pthread

# Fragments

PACKAGES.build := gcc libc6-dev pkgconf
PACKAGES.host = $(PACKAGES.build) g++

# These two act on what all others have declared, so they come last.
LAST_FRAGMENTS := $(wildcard qemu-tests/vm.mk .ci/lint.mk)
FRAGMENTS := $(shell find $(wildcard allocator-tests docs kunit module qemu-tests uapi userlib) -name '*.mk') \
	$(wildcard debian/*.mk)
include $(sort $(filter-out $(LAST_FRAGMENTS),$(FRAGMENTS))) $(LAST_FRAGMENTS)

$(foreach name,$(HOST_TESTS),$(eval $(name).uses += harness))
$(foreach name,$(FUZZERS),$(eval $(name).ldlibs += -fsanitize=fuzzer))

EXECUTABLES := $(PROGRAMS) $(SUPPORT_PROGRAMS) $(GUEST_PROGRAMS) $(GUEST_TESTS) $(HOST_TESTS) \
	$(FUZZERS) $(BENCHMARKS)
SHARED_LIBRARIES := $(foreach name,$(LIBRARIES),$(if $($(name).soversion),$(name)))

$(foreach name,$(LIBRARIES) $(EXECUTABLES), \
	$(if $(word 2,$(filter $(name),$(LIBRARIES) $(EXECUTABLES))), \
		$(error Two things are named $(name))))

# Rules

objects = $(patsubst %,$(OUT)/obj/$1/%.o,$(basename $($1.sources)))
used = $(foreach library,$($1.uses),$(library) $(call used,$(library)))
ldlibs = $(foreach name,$1 $(call used,$1),$($(name).ldlibs))
linker = $(if $(filter %.cpp,$($1.sources)),$(CXX) $(CXXFLAGS),$(CC) $(CFLAGS)) \
	$(flags.$(VARIANT)) -pthread $(LDFLAGS)

# Programs take our libraries statically, unless LINK=shared.
library_file = $(OUT)/lib/lib$1.$(if $(and $(filter shared,$2),$($1.soversion)),so,a)
library_files = $(foreach library,$(call used,$1),$(call library_file,$(library),$2))

# $(call remember,TEXT), in a recipe that always runs, touches the target only
# when TEXT has changed. What depends on it follows flags and lists of files.
quote = '$(subst ','\'',$1)'
remember = @mkdir -p $(@D); text=$(call quote,$(strip $1)); \
	[[ -e $@ && $$text == "$$(<$@)" ]] || echo "$$text" >$@

define object_rules
$(OUT)/obj/$1/settings: FORCE $(if $(filter arm64,$(VARIANT)),$(SYSROOT)/.complete)
	$$(call remember,$$(COMPILE.c) $$($1.cflags) $$($1.sources) $$(call linker,$1) \
		$$(call library_files,$1,$$(LINK)) $$(call ldlibs,$1))
$(OUT)/obj/$1/%.o: %.c $(OUT)/obj/$1/settings | $($1.needs)
	$$(call show,CC) $$(COMPILE.c) $2 $$($1.cflags) -MMD -MP -c -o $$@ $$<
$(OUT)/obj/$1/%.o: %.cpp $(OUT)/obj/$1/settings | $($1.needs)
	$$(call show,CXX) $$(COMPILE.cpp) $2 $$($1.cflags) -MMD -MP -c -o $$@ $$<
-include $(patsubst %.o,%.d,$(call objects,$1))
endef

define library_rules
$(call object_rules,$1,-fPIC)
$(OUT)/lib/lib$1.a: $(call objects,$1) $(OUT)/obj/$1/settings
	$$(call show,AR) rm -f $$@; $$(AR) rcs $$@ $(call objects,$1)
endef

define shared_library_rules
$(OUT)/lib/lib$1.so.$(VERSION): $(call objects,$1) $(call library_files,$1,shared) $($1.map)
	$$(call show,LD) $$(call linker,$1) -shared -Wl,-soname,lib$1.so.$($1.soversion) \
		$(addprefix -Xlinker --version-script=,$($1.map)) -o $$@ \
		$$(filter-out $($1.map),$$^) $$(call ldlibs,$1)
$(OUT)/lib/lib$1.so: $(OUT)/lib/lib$1.so.$(VERSION)
	@ln -sf $$(<F) $$@.$($1.soversion); ln -sf $$(@F).$($1.soversion) $$@
endef

define executable_rules
$(call object_rules,$1)
$(OUT)/bin/$1: $(call objects,$1) $(call library_files,$1,$(LINK))
	$$(call show,LD) $$(call linker,$1) -o $$@ $$+ $$(call ldlibs,$1)
endef

$(foreach name,$(LIBRARIES),$(eval $(call library_rules,$(name))))
$(foreach name,$(SHARED_LIBRARIES),$(eval $(call shared_library_rules,$(name))))
$(foreach name,$(EXECUTABLES),$(eval $(call executable_rules,$(name))))

# Targets

.PHONY: all userspace module fuzzers benchmarks clean help FORCE

all: userspace module

userspace: $(foreach name,$(SHARED_LIBRARIES),$(OUT)/lib/lib$(name).a $(OUT)/lib/lib$(name).so) \
	$(PROGRAMS:%=$(OUT)/bin/%) $(ALL)

KDIR ?= /lib/modules/$(shell uname -r)/build

module:
	+@$(SCRIPTS)/build-modules $(call quote,$(KDIR)) build/module

fuzzers: packages-fuzz
	+@$(SUBMAKE) VARIANT=fuzz $(FUZZERS:%=build/fuzz/bin/%)

benchmarks: packages-bench
	+@$(SUBMAKE) VARIANT=native $(BENCHMARKS:%=build/native/bin/%)

PACKAGES.fuzz += $(PACKAGES.build) clang libclang-rt-dev
PACKAGES.bench += $(PACKAGES.build) g++

packages-%: FORCE
	@$(SCRIPTS)/packages $(sort $(PACKAGES.$*))

clean:
	rm -rf build

help:
	@printf '%s\n' \
		'all: region.ko in build/module (for KDIR=, or the running kernel), and userspace' \
		'userspace: only the libraries and programs, in build/release' \
		'module: only region.ko' \
		'fuzzers: the libFuzzer targets, in build/fuzz/bin' \
		'benchmarks: the host benchmarks, in build/native/bin' \
		'test-host: the tests that need no VM (TESTS= names some, SEED= repeats a run)' \
		$(HELP) 'clean: remove build/' | \
		awk '{ target = $$1; sub(/^[^ ]* /, ""); sub(/:$$/, "", target); \
		       printf "  make %-14s%s\n", target, $$0 }'

# Host tests. Each leaves a record in $(RESULTS), for $(SCRIPTS)/report to count.

chosen = $(if $(TESTS),$(filter $(TESTS) $(TESTS:=.sh) $(addprefix %/,$(TESTS) $(TESTS:=.sh)),$1),$1)
host_variants = $(filter-out m32 arm64,$(or $($1.variants),asan))
# The sanitizers cannot cope with all the address randomisation of new kernels.
NO_ASLR = $(if $(filter asan tsan,$(VARIANT)),$(shell setarch -R echo setarch -R 2>/dev/null))
HOST_VARIANTS := $(sort $(foreach name,$(call chosen,$(HOST_TESTS)),$(call host_variants,$(name))) \
	$(if $(call chosen,$(HOST_SCRIPTS)),native))

.PHONY: test-host host-results variant-results

test-host: packages-host
	@rm -rf $(RESULTS)/host
	+@$(SUBMAKE) host-results
	@$(SCRIPTS)/report $(RESULTS)/host

host-results: $(HOST_VARIANTS:%=host-results-%)

host-results-%: FORCE
	+@$(MAKE) VARIANT=$* variant-results

variant-results: $(foreach name,$(call chosen,$(HOST_TESTS)), \
	$(if $(filter $(VARIANT),$(call host_variants,$(name))),$(RESULTS)/host/$(VARIANT)/$(name).tap))
ifeq ($(VARIANT),native)
variant-results: $(patsubst %,$(RESULTS)/host/%.tap,$(call chosen,$(HOST_SCRIPTS)))
endif
	@:

$(HOST_TESTS:%=$(RESULTS)/host/$(VARIANT)/%.tap): $(RESULTS)/host/$(VARIANT)/%.tap: $(OUT)/bin/% FORCE
	$(call show,TEST) $(SCRIPTS)/record 'host $(VARIANT) $*' $(NO_ASLR) $< >$@

$(HOST_SCRIPTS:%=$(RESULTS)/host/%.tap): $(RESULTS)/host/%.tap: % userspace FORCE
	$(call show,TEST) OUT=$(OUT) $(SCRIPTS)/record 'host $(*F)' $< >$@
