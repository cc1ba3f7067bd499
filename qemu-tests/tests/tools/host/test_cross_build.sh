#!/bin/bash
# SPDX-License-Identifier: MIT
#
# The manual's commands for building for a board, run on a copy of the tree, and
# their result in an arm64 guest.

top=$(realpath "$(dirname "$0")/../../../..")
# shellcheck source=qemu-tests/runner/rootfs/bin/tap.sh
. "$top/qemu-tests/runner/rootfs/bin/tap.sh"

work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

the_commands_of_the_manual_give_what_runs_on_arm64()
{
	local commands tools module

	"$top/qemu-tests/run" --kernel arm64 --bare --build-only
	tools=$("$top/qemu-tests/runner/kernel" toolchain arm64)/usr/bin
	mkdir "$work/tree" "$work/bin"
	ln -s "$tools/aarch64-linux-gnu-gcc-12" "$work/bin/aarch64-linux-gnu-gcc"
	tar -C "$top" --exclude=./build --exclude=./.git -c . | tar -C "$work/tree" -x

	commands=$("$top/qemu-tests/runner/excerpt" "$top/docs/install.md" 'Building for a board')
	(cd "$work/tree" && env -i PATH="$work/bin:$tools:$PATH" STAGE="$work/stage" \
		KERNEL="$("$top/qemu-tests/runner/kernel" arm64)/build" SYSROOT="$top/build/sysroot" \
		bash -ec "$commands")

	module=$(find "$work/stage/lib/modules" -name 'region.ko*')
	[[ $module != *.xz ]] || xz -d "$module"
	assert_contains "$(readelf -h "$work/stage/usr/lib/libregion-user.so.1")" AArch64
	assert_eq "$("$top/qemu-tests/run" --kernel arm64 --bare --module "${module%.xz}" \
		--add "$work/stage/usr/bin/regionctl" -- sh -c '
			/work/regionctl alloc note 4K >/dev/null && echo hello | /work/regionctl write note &&
			/work/regionctl read note | head -n 1')" hello
}

tap_run the_commands_of_the_manual_give_what_runs_on_arm64
