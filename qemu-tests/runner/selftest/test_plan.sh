#!/bin/bash
# SPDX-License-Identifier: GPL-2.0-only
#
# How the table of guest tests is read, and that the real one leaves nothing out.

. qemu-tests/runner/rootfs/bin/tap.sh

plan=qemu-tests/runner/plan
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
unset TESTS BACKINGS

# table ROW...: use a table with two kernels, and these rows from its line 7.
table()
{
	export TABLE=$scratch/table
	printf '%s\n' 'kernel x86 x86 native' 'kernel arm arm arm64' 'test x86 arm' \
		'*.c v,c32 d' '*.sh v -' '*_kunit k -' "$@" >"$TABLE"
}

# shown TESTS KERNEL...: the plan, on one line.
shown()
{
	TESTS=$1 "$plan" show "${@:2}" | xargs
}

a_test_with_no_row_follows_the_default()
{
	table
	assert_eq "$(shown test_pool x86 arm)" "x86+loaded vmalloc:native:test_pool \
contig:m32:test_pool arm+loaded devicetree:arm64:test_pool"
	assert_eq "$(shown test_regionctl x86)" 'x86+loaded vmalloc:native:test_regionctl.sh'
	assert_eq "$(shown pool_kunit x86)" 'x86+unloaded kunit:module:pool_kunit'
	assert_eq "$(BACKINGS=contig shown test_pool x86)" 'x86+loaded contig:m32:test_pool'
}

tests_with_the_same_options_share_a_guest()
{
	table 'test_edu n - --mem 3G' 'test_edu n - --icount' 'test_huge c - --mem 3G'
	assert_eq "$(shown 'test_edu test_huge' x86 arm)" "x86+test_edu --mem 3G \
none:native:test_edu contig:native:test_huge x86+test_edu+2 --icount none:native:test_edu"
}

# refuses MESSAGE ROW
refuses()
{
	table "$2"
	assert_status 1 "$plan" show x86 arm
	assert_contains "$output" "$1"
}

a_bad_row_is_named()
{
	refuses 'table:7: no test is named test_absent' 'test_absent v v'
	refuses 'a cell for each column' 'test_pool v'
	refuses 'a cell too many' 'test_pool v v v'
	refuses "'v,x' is not a list" 'test_pool v,x v'
	refuses 'runs nowhere' 'test_pool - -'
	refuses 'no 32-bit form' 'test_regionctl.sh v32 -'
	refuses "cannot run as 'd' on x86" 'test_pool d -'
	refuses "cannot run as 'p' on arm" 'test_pool - p'
	refuses 'no column absent' 'kernel other absent native'
}

a_bad_choice_is_named()
{
	assert_status 1 "$plan" guests 6.2
	assert_contains "$output" 'KERNELS: 6.2 is none of'
	assert_status 1 env BACKINGS=swap "$plan" guests 6.12
	assert_contains "$output" 'BACKINGS: swap is none of'
	assert_status 2 env -u MAKEFLAGS make -n test-guest TESTS=test_absent
	assert_contains "$output" 'no test is named test_absent'
}

make_test_runs_every_guest_test()
{
	local file name

	"$plan" show debug arm64 6.12 6.1 >"$scratch/plan"
	for file in qemu-tests/tests/*/test_* kunit/*_kunit.c; do
		name=${file##*/}
		grep -q ":${name%.c}$" "$scratch/plan" || fail "$file does not run"
	done
}

make_test_covers_each_pair()
{
	local kernel backing

	for kernel in debug 6.1 6.12; do
		for backing in vmalloc contig phys; do
			assert_contains "$(shown '' "$kernel")" " $backing:"
		done
		assert_contains "$(shown '' "$kernel")" :m32:
	done
	for backing in vmalloc contig phys; do
		assert_contains "$(shown '' 6.1 6.12)" " $backing:native:"
		assert_contains "$(shown '' 6.1 6.12)" " $backing:m32:"
	done
	for backing in vmalloc contig devicetree; do
		assert_contains "$(shown '' arm64)" " $backing:arm64:"
	done
}

tap_run a_test_with_no_row_follows_the_default tests_with_the_same_options_share_a_guest \
	a_bad_row_is_named a_bad_choice_is_named make_test_runs_every_guest_test \
	make_test_covers_each_pair
