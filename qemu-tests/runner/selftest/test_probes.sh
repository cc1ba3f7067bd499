#!/bin/bash
# SPDX-License-Identifier: GPL-2.0-only
#
# Compile the module for kernels that no guest has: 6.12 with the changes that later
# ones are known to make, and a bare 32-bit one. Nothing is run.

# shellcheck source=qemu-tests/runner/rootfs/bin/tap.sh
. qemu-tests/runner/rootfs/bin/tap.sh

kernel=$(qemu-tests/runner/kernel 6.12)
headers=$(echo "$kernel"/root/usr/src/*-common/include/linux)
work=$PWD/build/probes

# change HEADER SED-SCRIPT
change()
{
	sed "$2" "$headers/$1" >"$work/include/linux/$1"
	! cmp -s "$headers/$1" "$work/include/linux/$1" || fail "$1 is not as expected"
}

later_interfaces_are_found_and_used()
{
	rm -rf "$work"
	mkdir -p "$work/include/linux"
	cp -R Kbuild module uapi "$work"

	change module.h '/define MODULE_IMPORT_NS/s/__stringify(ns)/ns/'
	change pfn_t.h '1i #error there is no pfn_t'
	change huge_mm.h '/vmf_insert_pfn_pmd/s/pfn_t/unsigned long/'
	change gfp.h '/^extern int alloc_contig_range/{
		i typedef struct { int bits; } acr_flags_t;
		i #define ACR_FLAGS_NONE ((acr_flags_t){})
		n; s/unsigned migratetype/acr_flags_t flags/
	}'
	make -C "$kernel/build" M="$work" NOSTDINC_FLAGS="-nostdinc -I$work/include" \
		KCFLAGS=-Werror module/{backing_contig,dmabuf,mmap}.o

	grep ACR_FLAGS "$work/probes.h"
	assert_status 1 grep -E 'PFN_T|BARE_IMPORT_NS' "$work/probes.h"
	grep -aqP 'import_ns=DMA_BUF\x00' "$work/module/dmabuf.o"
	assert_status 1 grep -r 'nth_page([^)]' module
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

tap_run later_interfaces_are_found_and_used a_bare_32_bit_arm_kernel_is_enough
