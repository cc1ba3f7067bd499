# SPDX-License-Identifier: GPL-2.0-only
#
# What goes into a guest: the parts of its initramfs, which qemu-tests/run asks for.
# A part named *-bare leaves out the tests.

# Folders with a Kbuild of their own, built against region.ko.
MODULE_FOLDERS := module/sample qemu-tests/modules
# The modules of the stock kernels that a guest can modprobe.
STOCK_MODULES := crc32c_generic ext4 pci-stub vfio-pci vfio_iommu_type1 vgem \
	virtio_blk virtio_console virtio_pci vivid
# Scripts and data that are on PATH.
GUEST_FILES := userlib/examples/demo-map userlib/regionctl/completion.bash \
	qemu-tests/long/repeat qemu-tests/long/save-counters

## demo: boot a stock kernel in QEMU and run the example
.PHONY: demo guest-parts

demo: packages-vm
	@qemu-tests/run --bare -- sh -c 'demo && demo-map'

guest-parts: $(PARTS)
	@:

# Links into the cache

# Touched when the kernel is another one, or has been fetched again.
.PRECIOUS: build/kernel/%/path
build/kernel/%/path: FORCE
	$(call remember,$(or $(shell $(RUNNER)/kernel $(*:gcov=debug)),$(error No kernel $*)))
	@[[ ! $$(<$@)/.complete -nt $@ ]] || touch $@

$(LINUX)/.complete:
	@mkdir -p build; source=$$($(RUNNER)/kernel source); ln -sfn "$$source" $(LINUX)

ifneq ($(CROSS),)
$(TOOLCHAIN)/.complete:
	@mkdir -p build; tools=$$($(RUNNER)/kernel toolchain $(VARIANT)); ln -sfn "$$tools" $(TOOLCHAIN)

$(SYSROOT)/.complete: $(SYSROOT).list | $(TOOLCHAIN)/.complete
	@root=$$($(RUNNER)/kernel $(notdir $(SYSROOT)) $$(<$<)); ln -sfn "$$root" $(SYSROOT); touch $@

$(SYSROOT).list: FORCE
	$(call remember,$(sort $(SYSROOT_PACKAGES)))
endif

# The base: init and busybox. The second rule is for the cross-built variants.

BASE_FILES := $(shell find $(RUNNER)/rootfs -type f) $(RUNNER)/record $(RUNNER)/pack
$(BIN)/load-module: $(OBJ)/$(RUNNER)/load-module.o

build/guest/base-amd64.cpio: build/native/bin/load-module $(BASE_FILES) /bin/busybox /bin/bash
	$(call show,PACK) $(RUNNER)/pack base /bin/busybox /bin/bash $(RUNNER)/record $< >$@

build/guest/base-$(VARIANT).cpio: $(BIN)/load-module $(BASE_FILES)
	$(call show,PACK) $(RUNNER)/pack base $(SYSROOT)/bin/busybox $(RUNNER)/record $< >$@

# The programs of this variant

ifneq ($(filter %/guest.cpio,$(PARTS) $(MAKECMDGOALS)),)
TEST_FILES := $(addprefix $(BIN)/,$(shell $(RUNNER)/plan programs $(VARIANT)))
$(if $(filter 0,$(.SHELLSTATUS)),,$(error No test was built))
endif

# The 32-bit build is only for tests: the tools would need 32-bit libraries as well.
ifneq ($(VARIANT),m32)
TOOL_FILES := $(addprefix $(BIN)/,$(PROGRAMS) demo) $(GUEST_FILES)
TEST_FILES += $(addprefix $(BIN)/,$(SCRIPT_HELPERS)) $(GUEST_SCRIPTS)
# The tests run commands from these pages.
TEST_FILES += $(RUNNER)/excerpt README.md $(addprefix docs/,guides.md files.md python.md regionctl.md)
# Python loads the library by this name.
TEST_FILES += $(LIB)/libregion-user.so.$(SOVERSION)
$(LIB)/libregion-user.so.$(SOVERSION): $(LIB)/libregion-user.so ;
# A program that the user adds may be linked to these.
$(OUT)/guest.cpio $(OUT)/guest-bare.cpio: | $(SHARED_LIBRARIES)
endif

$(OUT)/guest.list: FORCE
	$(call remember,$(TOOL_FILES) $(TEST_FILES))

$(OUT)/guest.cpio: $(TOOL_FILES) $(TEST_FILES) $(OUT)/guest.list $(RUNNER)/pack
	$(call show,PACK) $(RUNNER)/pack programs $(VARIANT) $(TOOL_FILES) $(TEST_FILES) >$@

$(OUT)/guest-bare.cpio: $(TOOL_FILES) $(OUT)/settings $(RUNNER)/pack
	$(call show,PACK) $(RUNNER)/pack programs $(VARIANT) $(TOOL_FILES) >$@

# The modules for one kernel

MODULE_FILES := $(shell find Kbuild uapi module allocator-tests kunit $(MODULE_FOLDERS) -type f)
MODULE_INPUTS := $(MODULE_FILES) build/guest/modules.list $(RUNNER)/build-modules $(RUNNER)/pack

build/guest/modules.list: FORCE
	$(call remember,$(sort $(MODULE_FILES) $(STOCK_MODULES)))

KBUILD_FLAGS := KCFLAGS=-Werror
build/guest/arm64.cpio build/guest/arm64-bare.cpio: KBUILD_FLAGS += ARCH=arm64
build/guest/arm64.cpio build/guest/arm64-bare.cpio: | build/toolchain-arm64/.complete
build/guest/gcov.cpio build/guest/gcov-bare.cpio: KBUILD_FLAGS += GCOV_PROFILE=y
build/guest/debug.cpio build/guest/gcov.cpio: private MODULE_FOLDERS += kunit

# $(call pack_modules,FOLDERS)
pack_modules = $(RUNNER)/build-modules "$$(<$<)/build" $(<D) $1 $(KBUILD_FLAGS); \
	$(RUNNER)/pack modules "$$(<$<)" $(<D) $(STOCK_MODULES) >$@

build/guest/%-bare.cpio: build/kernel/%/path $(MODULE_INPUTS)
	+$(call show,MODULES) $(call pack_modules,)

build/guest/%.cpio: build/kernel/%/path $(MODULE_INPUTS)
	+$(call show,MODULES) $(call pack_modules,$(MODULE_FOLDERS))
