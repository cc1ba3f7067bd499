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

# The fragment has one cell for each number, as on a 32-bit board.
a_fragment_replaces_the_test_area()
{
	cat >"$scratch/board.dts" <<-'END'
		/ {
			reserved-memory {
				#address-cells = <1>;
				#size-cells = <1>;
				ranges;
				frames: frames@50000000 { reg = <0x50000000 0x1000000>; };
			};
			camera { compatible = "region,area"; memory-region = <&frames>; label = "cam"; };
		};
	END
	assert_status 0 run --kernel arm64 --dt "$scratch/board.dts" -- \
		sh -c 'echo /dev/region-*; cat /sys/class/misc/region-cam/size'
	assert_contains "$output" $'/dev/region-cam\n16777216'

	printf '/ {\n\tcamera { label = ; };\n};\n' >"$scratch/board.dts"
	assert_status 125 run --kernel arm64 --dt "$scratch/board.dts" -- true
	assert_contains "$output" board.dts:2
}

# numpy needs libraries that only a maintainer script would link.
packages_are_usable_beside_our_programs()
{
	assert_status 0 run --with python3-numpy -- python3 -c 'import numpy, os
print("det", numpy.linalg.det(2 * numpy.eye(2)), "regionctl", os.system("regionctl info >&2"))'
	assert_contains "$output" 'det 4.0 regionctl 0'

	assert_status 125 run --with python3-numpy --mem 256M -- true
	assert_contains "$output" 'need --mem'
	assert_status 125 run --with region-has-no-such-package -- true
	assert_contains "$output" 'cannot find or resolve'
}

a_folder_is_a_kernel()
{
	local tree

	tree=$(qemu-tests/runner/kernel debug)/build
	assert_status 0 run --kernel "$tree" -- sh -c 'uname -r; ls /dev/region'
	assert_contains "$output" "$(<"$tree/include/config/kernel.release")"$'\n/dev/region'
}

# A host that is busy elsewhere: QEMU gets a tenth of a second in every four.
a_stall_during_boot_passes()
{
	local runner qemu console pauses=0

	run --build-only
	run --append 'rcupdate.rcu_cpu_stall_timeout=3 ignore_loglevel' \
		--qemu=-pidfile --qemu="$scratch/pid" -- echo up >"$scratch/out" &
	runner=$!
	until [[ -s $scratch/pid ]]; do
		kill -0 "$runner"
		sleep 0.1
	done
	qemu=$(<"$scratch/pid")
	# The runner keeps the console's log beside the other files that it gives QEMU.
	console=$(tr '\0' '\n' <"/proc/$qemu/cmdline" | sed -n 's/^file://p')
	while ! grep -aq 'Run /init' "$console" && ((pauses < 12)); do
		sleep 0.1
		grep -aq 'smp: Brought up' "$console" || continue
		kill -STOP "$qemu" && sleep 4 && kill -CONT "$qemu"
		pauses=$((pauses + 1))
	done
	wait "$runner"
	((pauses)) || fail "the guest was never held up"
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
a_stall_fails() { expect_fault stall 'rcu: INFO' --append rcupdate.rcu_cpu_stall_timeout=3; }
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
	a_fragment_replaces_the_test_area packages_are_usable_beside_our_programs \
	a_folder_is_a_kernel a_stall_during_boot_passes a_stall_fails \
	a_clean_debug_kernel_passes a_failed_load_fails a_silent_guest_fails \
	a_failed_unload_fails a_warning_fails an_overrun_fails \
	a_sleep_in_atomic_context_fails a_leak_fails a_hang_fails a_failing_kunit_case_fails
tap_run "$@"
