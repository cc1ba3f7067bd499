#!/bin/bash
# SPDX-License-Identifier: MIT
#
# Search every state of readers.pml with spin. The protocol must pass in each scene,
# and must fail when a step is left out, or the search would prove nothing.

here=$(dirname "$(realpath "$0")")
# shellcheck source=qemu-tests/runner/rootfs/bin/tap.sh
. "$here/../../../qemu-tests/runner/rootfs/bin/tap.sh"

# search SCENE BREAK: leaves the verifier's report in $report.
search()
{
	work=$(mktemp -d)
	trap 'rm -r "$work"' EXIT
	cd "$work" || return
	spin "-DSCENE=$1" "-DBREAK=$2" -a "$here/readers.pml"
	gcc -w -DSAFETY -DNOREDUCE -o pan pan.c
	# A member that has been killed stops anywhere, so no end state is invalid.
	report=$(./pan -E -n -w22)
}

holds()
{
	search "$1" 0
	assert_contains "$report" 'errors: 0'
	[[ $report != *'not completed'* && $report != *'too small'* ]] || fail "$report"
}

fails()
{
	search "$1" "$2"
	assert_contains "$report" 'assertion violated'
}

a_reader_is_killed_and_replaced_beside_another() { holds 1; }
one_of_two_publishers_is_killed() { holds 2; }
a_lapped_reader_is_killed_and_replaced() { holds 3; }
freeing_needs_the_generation() { fails 3 1; }
a_publisher_must_look_for_readers_that_left() { fails 3 2; }
a_publisher_must_free_a_frame_that_is_already_spent() { fails 3 3; }
reclaim_must_keep_a_dead_publishers_frame() { fails 2 4; }
reclaim_must_free_spent_frames() { fails 3 5; }

tap_run a_reader_is_killed_and_replaced_beside_another one_of_two_publishers_is_killed \
	a_lapped_reader_is_killed_and_replaced freeing_needs_the_generation \
	a_publisher_must_look_for_readers_that_left \
	a_publisher_must_free_a_frame_that_is_already_spent \
	reclaim_must_keep_a_dead_publishers_frame reclaim_must_free_spent_frames
