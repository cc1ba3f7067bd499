# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=bash
#
# What the scripts that run on the host share.

set -euo pipefail
shopt -s inherit_errexit nullglob

top=$(cd "$(dirname "${BASH_SOURCE[0]}")/../.." && pwd)
# shellcheck disable=SC2034
{
	scripts=$top/qemu-tests/runner
	cache=${REGION_CACHE:-${XDG_CACHE_HOME:-$HOME/.cache}/region}
}

say()
{
	printf '%s\n' "$*" >&2
}

die()
{
	say "${0##*/}: $*"
	exit "${die_status:-1}"
}

# locked FILE COMMAND...: run COMMAND in a subshell that holds the lock FILE.
locked()
(
	local file=$1 fd

	shift
	mkdir -p "${file%/*}"
	exec {fd}>"$file"
	if ! flock --wait 5 "$fd"; then
		say "Waiting for the process that holds $file"
		flock "$fd"
	fi
	"$@"
)
