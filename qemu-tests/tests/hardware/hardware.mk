# SPDX-License-Identifier: GPL-2.0-only
#
# The tests of backings, mappings and devices.

MODULE_FOLDERS += module/sample
STOCK_MODULES += vgem vivid

# These load the module themselves.
test_backings.backings := none
test_backings.variants := native arm64
test_edu.backings := none
test_edu.variants := native
# On arm64, RAM starts beyond the reach of the edu device.
test_edu.kernels := debug 6.1 6.12

test_sample.backings := vmalloc devicetree
test_sample.variants := native arm64
test_unbind.variants := native arm64

# The debug kernel is built without video and graphics drivers.
test_vivid.kernels := 6.1 6.12 arm64
test_vivid.variants := native arm64
test_heap_selftest.kernels := 6.1 6.12 arm64

# The kernel's selftest, as its source package has it, with the DRM headers from there.
GUEST_PROGRAMS += dmabuf-heap
dmabuf-heap.sources := $(LINUX)/tools/testing/selftests/dmabuf-heaps/dmabuf-heap.c
dmabuf-heap.cflags := -w -idirafter $(LINUX)/include/uapi -D__user=
dmabuf-heap.variants := native arm64

HELP += 'test-probes: compile the module for later kernels, and for a bare 32-bit one'
PACKAGES.probes = $(PACKAGES.debug) clang lld llvm

.PHONY: test-probes
test-probes: packages-probes
	@qemu-tests/runner/selftest/test_probes.sh
