#!/bin/bash
# SPDX-License-Identifier: MIT
#
# The ABI is what the *.txt files here say, no less and no more. A released line
# never changes, except for the size of a struct that has grown at its end. To
# pin an addition, send the output of "describe" to its file.

here=$(dirname "$0")
# shellcheck source=qemu-tests/runner/rootfs/bin/tap.sh
. "$here/../../../qemu-tests/runner/rootfs/bin/tap.sh"
set -o pipefail

# matches FILE DESCRIBE-ARGUMENT...
matches()
{
	"$here/describe" "${@:2}" | diff -U0 "$here/$1" -
}

needs_x86()
{
	[[ $(gcc -dumpmachine) == x86_64-* ]] || skip 'the compiler is not for x86-64'
}

kernel_headers_for_64_bits()
{
	needs_x86
	matches uapi.txt uapi 64
}

kernel_headers_are_the_same_for_32_bits()
{
	needs_x86
	matches uapi.txt uapi 32
}

library_headers_for_64_bits()
{
	needs_x86
	matches library-64.txt library 64
}

library_headers_for_32_bits()
{
	gcc -m32 -idirafter /usr/include/x86_64-linux-gnu -E -include stdint.h - </dev/null \
		>/dev/null || skip 'there are no 32-bit libc headers'
	matches library-32.txt library 32
}

exported_symbols()
{
	matches symbols.txt symbols "$OUT/lib"
}

tap_run kernel_headers_for_64_bits kernel_headers_are_the_same_for_32_bits \
	library_headers_for_64_bits library_headers_for_32_bits exported_symbols
