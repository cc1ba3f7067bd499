# SPDX-License-Identifier: GPL-2.0-only OR MIT
#
# "make help" lists the targets, from the lines that start with ##. All output goes
# to build/, and V=1 shows the commands.
#
# To add a program, say what it is linked from. This is from userlib/userlib.mk:
#
#	PROGRAMS += region-frames
#	$(BIN)/region-frames: $(OBJ)/userlib/examples/frames.o $(LIBUSER)
#
# "make" builds the PROGRAMS, and they are on PATH in the guest. Further flags are
# variables of the target; "private" keeps them from the libraries that it links:
#
#	$(OBJ)/userlib/regionctl/%: FLAGS += -iquote module/shared
#	$(BIN)/test_regionctl_output: private LIBS += -ljson-c -lexpat
#
# Tests are found by their file names, and need no rule.

VERSION := 1.0.0
VARIANT ?= release
KDIR ?= $(or $(KERNEL_SRC),/lib/modules/$(shell uname -r)/build)
JOBS ?= $(shell nproc)
CFLAGS ?= -O2 -g
CXXFLAGS ?= -O2 -g

MAKEFLAGS += --no-builtin-rules --no-print-directory
SHELL := bash
.SHELLFLAGS := -o pipefail -ec
.DELETE_ON_ERROR:

OUT := build/$(VARIANT)
BIN := $(OUT)/bin
LIB := $(OUT)/lib
OBJ := $(OUT)/obj
RESULTS := build/results
RUNNER := qemu-tests/runner
# A link to the 6.12 source in the cache.
LINUX := build/linux

# Runs in parallel, whether or not this make does.
SUBMAKE = $(MAKE) $(if $(filter -j%,$(MAKEFLAGS)),,-j$(JOBS))

# $(call show,WHAT) starts a recipe: it makes the target's folder, and prints one line.
show = @mkdir -p $(@D); $(if $(filter 1,$(V)),set -x,printf '  %-8s%s\n' '$1' '$@');
# $(call quote,TEXT) is one word for the shell.
quote = '$(subst ','\'',$1)'
# $(call remember,TEXT) is a recipe that touches its target only when TEXT has changed.
remember = @mkdir -p $(@D); text=$(call quote,$(strip $1)); \
	[[ -e $@ && $$text == "$$(<$@)" ]] || echo "$$text" >$@
# $(call objects,SOURCES)
objects = $(patsubst %,$(OBJ)/%.o,$(basename $1))
# $(call chosen,TESTS) is those that TESTS= names, or all. ".sh" and folders are optional.
chosen = $(if $(TESTS),$(filter $(foreach t,$(TESTS),$t $t.sh %/$t %/$t.sh),$1),$1)

## all: region.ko in build/module (for KDIR=, or the running kernel), and userspace
## userspace: only the libraries and programs, in build/release
## module: only region.ko and region_udmabuf.ko
## modules, modules_install: as in any module's makefile, for a board's build system
## clean: remove build/
.PHONY: all userspace module modules modules_install clean help FORCE

all: userspace module

module:
	+@$(RUNNER)/build-modules $(call quote,$(KDIR)) build/module

# Here CC and the like are the kernel's tools. In "module" they are not passed on,
# since "make" also builds userspace with them.
KBUILD_TOOLS = $(foreach name,CC LD AR OBJCOPY STRIP O, \
	$(if $(filter command,$(origin $(name))),$(call quote,$(name)=$($(name)))))

modules:
	+@$(RUNNER)/build-modules $(call quote,$(KDIR)) build/module $(KBUILD_TOOLS)

modules_install:
	+@$(MAKE) -C $(call quote,$(KDIR)) M=$(call quote,$(CURDIR)/build/module) modules_install

clean:
	rm -rf build

help:
	@awk -F ': ' 'sub(/^## /, "") { printf "  make %-15s%s\n", $$1, substr($$0, length($$1) + 3) }' \
		$(filter Makefile %.mk,$(MAKEFILE_LIST))

# Variants. One run of make builds userspace in one of them, into build/VARIANT.
# Warnings are errors in all but "release". The guests run native, m32, arm64 and armhf.

CROSS :=
VARIANT_FLAGS :=

ifeq ($(VARIANT),release)
# The kernel's CROSS_COMPILE serves userspace too, unless CC or AR says otherwise.
ifneq ($(CROSS_COMPILE),)
CC := $(if $(filter default,$(origin CC)),$(CROSS_COMPILE)gcc,$(CC))
AR := $(if $(filter default,$(origin AR)),$(CROSS_COMPILE)ar,$(AR))
endif
else ifeq ($(VARIANT),native)
else ifeq ($(VARIANT),m32)
# Debian's gcc-multilib adds only a link to these headers, and it cannot be
# installed beside a cross compiler.
VARIANT_FLAGS := -m32 -idirafter /usr/include/x86_64-linux-gnu -include qemu-tests/lib/cmpxchg8b.h
else ifeq ($(VARIANT),arm64)
CROSS := aarch64-linux-gnu
SYSROOT := build/sysroot
else ifeq ($(VARIANT),armhf)
CROSS := arm-linux-gnueabihf
SYSROOT := build/sysroot-armhf
else ifeq ($(VARIANT),asan)
VARIANT_FLAGS := -fsanitize=address,undefined -fno-sanitize-recover=all -fno-omit-frame-pointer
else ifeq ($(VARIANT),tsan)
VARIANT_FLAGS := -fsanitize=thread
else ifeq ($(VARIANT),coverage)
VARIANT_FLAGS := --coverage -fprofile-update=atomic -O0
else ifeq ($(VARIANT),fuzz)
VARIANT_FLAGS := -fsanitize=address,undefined,fuzzer-no-link -fno-sanitize-recover=all \
	-fno-omit-frame-pointer
override CC := clang
override CXX := clang++
else
$(error VARIANT=$(VARIANT) is none of release native m32 arm64 armhf asan tsan coverage fuzz)
endif

# The cross compiler and the target's packages are links into the cache; see vm.mk.
ifneq ($(CROSS),)
TOOLCHAIN := build/toolchain-$(VARIANT)
VARIANT_FLAGS := -idirafter $(SYSROOT)/usr/include -L$(SYSROOT)/usr/lib/$(CROSS)
export PATH := $(CURDIR)/$(TOOLCHAIN)/usr/bin:$(PATH)
override CC := $(CROSS)-gcc-12
override CXX := $(CROSS)-g++-12
override AR := $(CROSS)-ar
$(OUT)/settings: $(SYSROOT)/.complete
endif

# Compiling and linking

FLAGS := -D_GNU_SOURCE -D_FILE_OFFSET_BITS=64 -Iuapi -Iuserlib/include -Iuserlib/tests \
	-Wall -Wextra -Wno-unused-parameter $(if $(filter release,$(VARIANT)),,-Werror)
LIBS :=
COMPILE.c = $(CC) -std=gnu11 -Wmissing-prototypes $(FLAGS) $(CPPFLAGS) $(CFLAGS) $(VARIANT_FLAGS) \
	-pthread -MMD -MP -c
COMPILE.cpp = $(CXX) -std=gnu++17 $(FLAGS) $(CPPFLAGS) $(CXXFLAGS) $(VARIANT_FLAGS) \
	-pthread -MMD -MP -c
LINK.o = $(CC) $(CFLAGS) $(VARIANT_FLAGS) -pthread $(LDFLAGS)

# Everything is built again when these change, or a makefile does.
$(OUT)/settings: FORCE
	$(call remember,$(CC) $(CXX) $(CPPFLAGS) $(CFLAGS) $(CXXFLAGS) $(LDFLAGS) $(LINK) \
		$(shell cat $(filter Makefile %.mk,$(MAKEFILE_LIST)) | cksum))

$(OBJ)/%.o: %.c $(OUT)/settings
	$(call show,CC) $(COMPILE.c) -o $@ $<

$(OBJ)/%.o: %.cpp $(OUT)/settings
	$(call show,CXX) $(COMPILE.cpp) -o $@ $<

$(LIB)/%.a:
	$(call show,AR) rm -f $@; $(AR) rcs $@ $(or $(filter %.o,$^),$(error No rule makes $@))

$(BIN)/%:
	$(call show,LD) $(LINK.o) -o $@ $(or $(filter %.o,$^),$(error No rule makes $@)) \
		-Wl,--start-group $(filter %.a %.so,$^) -Wl,--end-group $(LIBS)

-include $(shell find $(OBJ) -name '*.d' 2>/dev/null)

# Each may use what those before it define. A package's tree has no .ci.
include packages.mk
include userlib/userlib.mk
include userlib/install/install.mk
include debian/deb.mk
include allocator-tests/allocator.mk
include userlib/tests/host.mk
include qemu-tests/tests/guest.mk
include qemu-tests/vm.mk
include qemu-tests/long/long.mk
include qemu-tests/bench/bench.mk
-include .ci/lint.mk

ifeq ($(origin TESTS),command line)
ALL_TESTS := $(HOST_TESTS) $(HOST_SCRIPTS) $(GUEST_TESTS) $(GUEST_SCRIPTS) $(OUTSIDE_SCRIPTS) \
	$(KUNIT_TESTS) $(FUZZERS)
$(foreach TESTS,$(TESTS),$(if $(call chosen,$(ALL_TESTS)),,$(error TESTS: no test is named $(TESTS))))
endif

## test: linters, host tests, KUnit and the guest tests on four kernels
## check: the most useful five minutes of that: the host tests, and the guest tests on 6.12
.PHONY: test check

# The guests are built before any test starts: tests have time limits, and the host
# tests build into build/native too. The guests then go first, and the short host tests
# fill the cores that the last guests leave idle.
# Failed tests and findings are counted at the end; only a failed build stops the run.
test: packages-test
	@rm -rf $(RESULTS)
	+@$(SUBMAKE) debug-kernel stock-guests lint-results
	@$(RUNNER)/plan build $(filter debug gcov,$(KERNELS))
	+@$(SUBMAKE) guest-results host-results
	@$(RUNNER)/report $(RESULTS)

check: packages-check
	@rm -rf $(RESULTS)
	@$(RUNNER)/plan build 6.12
	+@$(SUBMAKE) guest-results host-results KERNELS=6.12
	@$(RUNNER)/report $(RESULTS)
