# SPDX-License-Identifier: MIT
#
# regionctl, the size parser that it shares with the module, and their tests.

PROGRAMS += regionctl
regionctl.sources := $(wildcard userlib/regionctl/*.c) module/shared/size.c
regionctl.cflags := -iquote module/shared -DREGION_VERSION='"$(VERSION)"'
regionctl.uses := region-user
regionctl.ldlibs := -lsmartcols -ljson-c
regionctl.needs := $(OUT)/obj/regionctl/libraries
PACKAGES.build += libjson-c-dev libsmartcols-dev
SYSROOT_PACKAGES += libjson-c-dev libjson-c5 libsmartcols-dev libsmartcols1

$(OUT)/obj/regionctl/libraries: $(OUT)/obj/regionctl/settings
	@$(COMPILE.c) -E -o $@ userlib/regionctl/regionctl.h || { \
		echo 'regionctl needs the development files of json-c and libsmartcols.'; \
		echo 'On Debian, "make packages-build" installs them.'; exit 1; } >&2

GUEST_FILES += userlib/examples/demo-map userlib/regionctl/completion.bash
# "make demo" boots a guest that has none of the tests' files.
$(OUT)/guest-bare.cpio: userlib/examples/demo-map

HOST_TESTS += test_size
test_size.sources := userlib/tests/test_size.c userlib/regionctl/text.c module/shared/size.c
test_size.cflags := -iquote module/shared -iquote userlib/regionctl
test_size.variants := asan m32

FUZZERS += fuzz_size
fuzz_size.sources := userlib/fuzz/fuzz_size.c module/shared/size.c
fuzz_size.cflags := -iquote module/shared
fuzz_size.ldlibs := -lgmp
PACKAGES.fuzz += libgmp-dev

HOST_SCRIPTS += userlib/tests/test_regionctl_usage.sh

test_regionctl.backings := none
test_regionctl_output.backings := vmalloc
test_regionctl_output.variants := native
test_regionctl_output.ldlibs := -ljson-c -lexpat
PACKAGES.vm += libexpat1-dev
