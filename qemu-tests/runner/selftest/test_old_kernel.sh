#!/bin/bash
# SPDX-License-Identifier: GPL-2.0-only
#
# A kernel that is too old gets one line, from Kbuild and from DKMS's settings.

. qemu-tests/runner/rootfs/bin/tap.sh

work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

old=(2.6.39 3.10.0 4.19.0 5.0.21 5.1.0 5.4.0 5.9.16)
new=(5.10.0 5.19.17 6.0.0 6.1.0 6.12.5 7.3.0 10.2.0)

# A made-up tree reads our Kbuild as the kernel's does: with its version set.
cat >"$work/Makefile" <<'END'
include $(M)/Kbuild
modules:
	@echo builds $(obj-m)
END

# kbuild RELEASE
kbuild()
{
	local version patchlevel

	IFS=. read -r version patchlevel _ <<<"$1"
	env -u MAKEFLAGS -u MAKELEVEL make -s -C "$work" M="$PWD" VERSION="$version" \
		PATCHLEVEL="$patchlevel" modules
}

# dkms_builds RELEASE: DKMS sources the file, and then matches the release against its pattern.
dkms_builds()
{
	# shellcheck disable=SC2016
	kernelver=$1 bash -c '. module/system/dkms.conf; [[ $kernelver =~ $BUILD_EXCLUSIVE_KERNEL ]]'
}

kbuild_stops_with_one_line()
{
	local release

	for release in "${old[@]}"; do
		assert_status 2 kbuild "$release"
		assert_contains "$output" "region needs Linux 5.10 or later, and this is ${release%.*}."
		assert_eq "$(wc -l <<<"$output")" 1
	done
}

dkms_skips_with_one_line()
{
	local release

	for release in "${old[@]/%/-9-amd64}"; do
		assert_status 1 dkms_builds "$release"
		assert_eq "$output" "region needs Linux 5.10 or later, and this is $release"
	done
}

later_kernels_are_built_for_without_a_word()
{
	local release

	for release in "${new[@]}"; do
		assert_status 0 kbuild "$release"
		assert_eq "$output" 'builds region.o region_udmabuf.o'
		assert_status 0 dkms_builds "$release-9-amd64"
		assert_eq "$output" ''
	done
}

tap_run kbuild_stops_with_one_line dkms_skips_with_one_line later_kernels_are_built_for_without_a_word
