# SPDX-License-Identifier: GPL-2.0-only
#
# Only test_pool and the driver's test depend on the backing.

test_pool_calls.backings := vmalloc
test_pool_example.backings := vmalloc
test_pool_example.kernels := 6.12 arm64

test_pool_crash.sources += userlib/tests/pool_crash.c
test_pool_crash.cflags := -DCRASH_EMULATED
test_pool_crash.backings := vmalloc
# It is slow under emulation, and tests the algorithm more than the kernel.
test_pool_crash.kernels := 6.12 arm64
test_pool_crash.variants := native arm64
