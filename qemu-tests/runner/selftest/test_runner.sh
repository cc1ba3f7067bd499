#!/bin/bash
# SPDX-License-Identifier: GPL-2.0-only
#
# The VM runner carries a command's streams and status, and fails when the
# kernel does. Each test boots a guest. Arguments name the tests to run.

. qemu-tests/runner/rootfs/bin/tap.sh

modules=build/selftest/qemu-tests/runner/selftest
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT

run()
{
	qemu-tests/run --bare "$@"
}

# expect_fault FAULT MESSAGE [OPTION...]
expect_fault()
{
	assert_status 125 run --kernel debug --add "$modules/faulty.ko" "${@:3}" \
		-- sh -c "echo guest is up; load-module faulty.ko fault=$1"
	assert_contains "$output" 'guest is up'
	assert_contains "$output" '--- kernel log ---'
	assert_contains "$(tail -n 1 <<<"$output")" "$2"
}

streams_are_binary_safe()
{
	head -c 3000000 /dev/urandom >"$scratch/in"
	run -- sh -c 'cat; echo aside >/dev/stderr' <"$scratch/in" >"$scratch/out" 2>"$scratch/err"
	cmp "$scratch/in" "$scratch/out"
	assert_eq "$(tail -n 1 "$scratch/err")" aside
}

arguments_and_status_survive()
{
	# shellcheck disable=SC2016
	local words=('two  words' "it's" '"$HOME"' '' $'a\nb' '*' --kernel) status=0

	# shellcheck disable=SC2016
	output=$(run --kernel 6.1 -- sh -c 'sleep 999 & printf "[%s]" "$@"; exit 42' sh \
		"${words[@]}") || status=$?
	assert_eq "$output" "$(printf '[%s]' "${words[@]}")"
	assert_eq "$status" 42
}

without_a_command_there_is_a_shell()
{
	output=$(run <<<'id -un; ls /sys/class/net /dev/region')
	assert_eq "$output" $'root\n/dev/region\n\n/sys/class/net:\nlo'
}

a_terminal_gets_an_interactive_shell()
{
	assert_status 7 script -qec 'qemu-tests/run --bare --timeout 60' /dev/null \
		< <(while sleep 2; do echo 'tty; exit 7'; done)
	assert_contains "$output" /dev/hvc0
}

added_programs_bring_their_libraries()
{
	cc -shared -fPIC -o "$scratch/libanswer.so" -x c - <<<'int answer(void) { return 42; }'
	cc -o "$scratch/ask me" -x c - -L"$scratch" -lanswer \
		<<<'int answer(void); int main(void) { return answer(); }'
	assert_status 42 run --add "$scratch/ask me" -- 'ask me'
}

options_reach_the_guest()
{
	run --mem 2G --icount --append hello=1 --env 'A=b c' --collect "$scratch/back" \
		-- sh -c 'cd /out; cat /proc/cmdline /proc/meminfo >proc; nproc >cpus; env >env'
	grep -q ' hello=1' "$scratch/back/proc"
	grep -qE 'MemTotal: +(19|20)[0-9]{5} kB' "$scratch/back/proc"
	grep -qx 1 "$scratch/back/cpus"
	grep -qx 'A=b c' "$scratch/back/env"
}

a_clean_debug_kernel_passes()
{
	run --kernel debug -- true
}

a_failed_load_fails()
{
	assert_status 125 run --param size=nonsense -- true
	assert_contains "$output" 'region.ko did not load'
}

a_silent_guest_fails()
{
	assert_status 125 run -- poweroff -f
	assert_contains "$output" 'without stating success'
}

a_failed_unload_fails() { expect_fault busy 'did not unload'; }
a_warning_fails() { expect_fault warning 'WARNING:'; }
an_overrun_fails() { expect_fault overrun 'BUG: KASAN'; }
a_sleep_in_atomic_context_fails() { expect_fault sleep 'BUG: sleeping function'; }
a_leak_fails() { expect_fault leak 'found a leak'; }
a_hang_fails() { expect_fault hang 'hung' --timeout 90; }

a_failing_kunit_case_fails()
{
	mkdir "$scratch/results"
	RUN_FLAGS="--bare --add $modules/failing_kunit.ko" qemu-tests/runner/run-suite debug \
		kunit:module:failing_kunit.ko >"$scratch/results/kunit.tap"
	assert_status 1 qemu-tests/runner/report "$scratch/results"
	assert_contains "$output" 'FAILED  debug kunit failing: fails'
	assert_contains "$output" 'is_skipped: on purpose'
	assert_contains "$output" ' passed, 1 failed, 1 skipped'
}

qemu-tests/runner/build-modules "$(qemu-tests/runner/kernel debug)/build" build/selftest \
	qemu-tests/runner/selftest >&2 || exit

(($#)) || set -- streams_are_binary_safe arguments_and_status_survive \
	without_a_command_there_is_a_shell a_terminal_gets_an_interactive_shell \
	added_programs_bring_their_libraries options_reach_the_guest \
	a_clean_debug_kernel_passes a_failed_load_fails a_silent_guest_fails \
	a_failed_unload_fails a_warning_fails an_overrun_fails \
	a_sleep_in_atomic_context_fails a_leak_fails a_hang_fails a_failing_kunit_case_fails
tap_run "$@"
