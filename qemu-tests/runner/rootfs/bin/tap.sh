# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=sh
#
# TAP for tests written in shell, on the host or in the guest:
#
#	. tap.sh
#	sums_are_exact() { assert_eq $((2 + 2)) 4; }
#	tap_run sums_are_exact
#
# Each test is a function. It runs in a subshell, where any command that fails
# ends it. Its output is shown only then.

# tap_run FUNCTION...: run the tests and exit.
tap_run()
{
	echo "1..$#"
	tap_number=0 tap_status=0 tap_log=$(mktemp)
	for tap_test; do
		tap_number=$((tap_number + 1))
		set +e
		(
			set -e
			"$tap_test"
		) >"$tap_log" 2>&1
		case $? in
		0) echo "ok $tap_number - $tap_test" ;;
		77) echo "ok $tap_number - $tap_test # SKIP $(tail -n 1 "$tap_log")" ;;
		*)
			awk '{ print "# " $0 }' "$tap_log"
			echo "not ok $tap_number - $tap_test"
			tap_status=1
			;;
		esac
	done
	rm -f "$tap_log"
	exit $tap_status
}

fail()
{
	printf '%s\n' "$*" >&2
	exit 1
}

skip()
{
	printf '%s\n' "$*"
	exit 77
}

# assert_eq ACTUAL EXPECTED
assert_eq()
{
	[ "$1" = "$2" ] || fail "expected '$2', got '$1'"
}

# assert_contains TEXT PART
assert_contains()
{
	case $1 in
	*"$2"*) ;;
	*) fail "expected '$2' in '$1'" ;;
	esac
}

# assert_status STATUS COMMAND...: leaves both of its streams in $output.
assert_status()
{
	tap_expected=$1 tap_actual=0
	shift
	output=$("$@" 2>&1) || tap_actual=$?
	[ "$tap_actual" = "$tap_expected" ] ||
		fail "expected status $tap_expected, got $tap_actual from: $*
$output"
}
