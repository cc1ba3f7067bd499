#!/bin/bash
# SPDX-License-Identifier: GPL-2.0-only
#
# Compile the module for the newest kernel, and for one that no guest has: a bare
# 32-bit one. Nothing is run.

# shellcheck source=qemu-tests/runner/rootfs/bin/tap.sh
. qemu-tests/runner/rootfs/bin/tap.sh

work=$PWD/build/probes

the_newest_kernel_is_supported()
{
	local kernel

	kernel=$(qemu-tests/runner/kernel newest)
	qemu-tests/runner/build-modules "$kernel/build" "$work/newest" KCFLAGS=-Werror
	grep -aqP 'import_ns=DMA_BUF\x00' "$work/newest/region.ko"
}

# Few headers come in by accident here, and there is no dma-buf and no 64-bit division.
a_bare_32_bit_arm_kernel_is_enough()
{
	local source tree=$work/arm options=(ARCH=arm LLVM=1)

	source=$(qemu-tests/runner/kernel source)
	make -s -C "$source" O="$tree" "${options[@]}" tinyconfig
	printf 'CONFIG_%s=y\n' MMU ARCH_MULTIPLATFORM ARCH_MULTI_V7 MODULES SYSFS >>"$tree/.config"
	make -s -C "$source" O="$tree" "${options[@]}" olddefconfig modules_prepare
	assert_status 1 grep '^CONFIG_DMA_SHARED_BUFFER' "$tree/.config"

	# The kernel itself is not built, so modpost knows none of its symbols.
	qemu-tests/runner/build-modules "$tree" "$work/arm-module" "${options[@]}" \
		KCFLAGS=-Werror KBUILD_MODPOST_WARN=1
	llvm-nm -u "$work/arm-module/region.ko" >"$work/imports"
	grep -w misc_register "$work/imports"
	assert_status 1 grep -E ' (dma_buf_|region_|__aeabi_u?ldivmod|__bad_)' "$work/imports"
}

tap_run the_newest_kernel_is_supported a_bare_32_bit_arm_kernel_is_enough
