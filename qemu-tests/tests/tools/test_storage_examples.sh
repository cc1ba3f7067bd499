#!/bin/sh
# SPDX-License-Identifier: MIT
#
# The examples of libregion-storage do what they say.

# shellcheck source=qemu-tests/runner/rootfs/bin/tap.sh
. tap.sh

heap()
{
	output=$(example-heap)
	assert_eq "$(echo "$output" | grep -c '^descriptor . links to 0x.*[048c]0$')" 4
	assert_eq "$(echo "$output" | tail -n 2)" "a second dispose is refused
ring freed: 0 objects take 0 of 0 bytes"
}

storage()
{
	output=$(example-storage)
	assert_eq "$(echo "$output" | grep -c '^collection')" 3
	assert_eq "$(echo "$output" | tail -n 1)" "the 100 numbers add up to 338350"
}

tap_run heap storage
