#!/bin/bash
# SPDX-License-Identifier: MIT
#
# The README's C program, built and run by the README's commands.

top=$(realpath "$(dirname "$0")/../../../..")
# shellcheck source=qemu-tests/runner/rootfs/bin/tap.sh
. "$top/qemu-tests/runner/rootfs/bin/tap.sh"

work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

it_prints_hello()
{
	local commands

	# A tree of links shares what has been built, and keeps hello.c out of the checkout.
	mkdir -p "$top/build"
	ln -s "$top"/* "$work"
	cd "$work" || exit
	rm -f hello hello.c
	qemu-tests/runner/excerpt README.md 'Trying it' 2 >hello.c
	commands=$(qemu-tests/runner/excerpt README.md 'Trying it' 3)
	env -u MAKEFLAGS -u MAKELEVEL -u VARIANT bash -ec "$commands" >output ||
		fail "$(tail -n 5 output)"
	assert_eq "$(tail -n 1 output)" hello
}

tap_run it_prints_hello
