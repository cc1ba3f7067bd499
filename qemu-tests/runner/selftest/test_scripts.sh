#!/bin/bash
# SPDX-License-Identifier: GPL-2.0-only
#
# What the test scripts decide without a VM: the count, and the runner's refusals.

. qemu-tests/runner/rootfs/bin/tap.sh

results=$(mktemp -d)
trap 'rm -rf "$results"' EXIT

# counts OUTPUT EXIT_STATUS SUMMARY: how a program that behaves so is counted.
counts()
{
	local verdict=1

	[[ $3 != [1-9]*' 0 failed'* ]] || verdict=0
	qemu-tests/runner/record 'a program' sh -c "printf '$1'; exit $2" >"$results/a.tap"
	assert_status "$verdict" qemu-tests/runner/report "$results"
	assert_eq "$(tail -n 1 <<<"$output")" "$3"
}

results_are_counted()
{
	counts '1..2\nok 1\nok 2 - b\n' 0 '2 passed, 0 failed, 0 skipped'
	counts 'ok 1\nnot ok 2\n1..2\n' 1 '1 passed, 1 failed, 0 skipped'
	counts '1..1\nnot ok 1 # SKIP\n' 0 '0 passed, 1 failed, 0 skipped'
}

skips_are_listed_with_reasons()
{
	counts '1..2\nok 1\nok 2 - b # SKIP no camera\n' 0 '1 passed, 0 failed, 1 skipped'
	assert_contains "$output" 'skipped program b: no camera'
	counts '1..0 # SKIP no camera\n' 0 '0 passed, 0 failed, 1 skipped'
}

a_failures_output_comes_after_the_skips()
{
	counts '1..2\n# the cause\nnot ok 1 - a\nok 2 - b # SKIP no camera\n' 1 '0 passed, 1 failed, 1 skipped'
	assert_contains "${output#*no camera}" '# the cause'
}

a_program_that_dies_or_breaks_its_plan_fails()
{
	counts '1..2\nok 1\n' 0 '1 passed, 1 failed, 0 skipped'
	counts 'ok 1\n' 0 '1 passed, 1 failed, 0 skipped'
	counts '1..1\nok 1\n' 139 '1 passed, 1 failed, 0 skipped'
	counts '' 0 '0 passed, 1 failed, 0 skipped'
}

a_record_that_never_ends_fails()
{
	printf '#> a program\n1..1\nok 1' >"$results/a.tap"
	assert_status 1 qemu-tests/runner/report "$results"
	assert_contains "$output" 'never finished'
}

# refuses MESSAGE ARG...
refuses()
{
	assert_status 125 qemu-tests/run "${@:2}"
	assert_contains "$output" "$1"
}

the_runner_names_a_bad_option()
{
	refuses "not '4.19'" --kernel 4.19
	refuses 'no .config' --kernel "$results"
	refuses 'needs an ARM kernel' --dt Makefile
	refuses 'cannot read' --kernel armhf --dt "$results/absent"
	refuses "not 'a b'" --with 'a b'
	refuses "not '1,5G'" --mem 1,5G
	refuses 'at least 128M' --mem 64k
	refuses "not '-1'" --timeout=-1
	refuses '--param needs a value' --param
	refuses 'unknown option --fast' --fast
	refuses 'goes after --' true
	refuses 'cannot read' --add "$results/absent"
	refuses 'NAME=VALUE' --env 1=2
}

a_tree_that_cannot_boot_is_explained()
{
	local tree=$results/tree

	mkdir -p "$tree/arch/arm64/boot"
	echo CONFIG_RISCV=y >"$tree/.config"
	refuses 'is not for x86-64, arm64 or 32-bit ARM' --kernel "$tree"
	printf 'CONFIG_%s\n' ARM64=y MODULES=y VIRTIO_PCI=m >"$tree/.config"
	assert_status 1 qemu-tests/runner/kernel "$tree"
	assert_contains "$output" 'has no arch/arm64/boot/Image'
	touch "$tree"/{arch/arm64/boot/Image,Module.symvers}
	assert_status 1 qemu-tests/runner/kernel "$tree"
	assert_contains "$output" 'needs: CONFIG_MODULE_UNLOAD=y'
	assert_contains "$output" 'CONFIG_ARM_PSCI_FW=y CONFIG_VIRTIO_CONSOLE=y'
}

missing_headers_are_explained()
{
	assert_status 1 qemu-tests/runner/build-modules "$results/absent" "$results/module"
	assert_contains "$output" KDIR=
}

tap_run results_are_counted skips_are_listed_with_reasons a_failures_output_comes_after_the_skips \
	a_program_that_dies_or_breaks_its_plan_fails a_record_that_never_ends_fails \
	the_runner_names_a_bad_option a_tree_that_cannot_boot_is_explained \
	missing_headers_are_explained
