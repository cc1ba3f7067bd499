# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=bash
#
# What the scripts that run on the host share.

set -euo pipefail
shopt -s inherit_errexit nullglob

top=$(cd "$(dirname "${BASH_SOURCE[0]}")/../.." && pwd)
# shellcheck disable=SC2034
scripts=$top/qemu-tests/runner
cache=$(realpath -ms "${REGION_CACHE:-${XDG_CACHE_HOME:-${HOME-}/.cache}/region}")

say()
{
	printf '%s\n' "$*" >&2
}

die()
{
	say "${0##*/}: $*"
	exit "${die_status:-1}"
}

# Print the number of this Debian release, or nothing on any other system.
debian_release()
{
	! grep -qsx ID=debian /etc/os-release ||
		sed -n 's/^VERSION_ID="\(.*\)"/\1/p' /etc/os-release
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

# fill FOLDER COMMAND...: an entry of the cache counts only once it is complete.
fill()
{
	local dir=$1

	[[ ! -e $dir/.complete ]] || return 0
	rm -rf "$dir"
	mkdir -p "$dir"
	"${@:2}" "$dir"
	touch "$dir/.complete"
}

# provide NAME COMMAND...: print the folder of that entry. If the entry is missing,
# COMMAND fills it first, and gets the folder as its last argument.
provide()
{
	local dir=$cache/$1

	[[ -e $dir/.complete ]] || locked "$dir.lock" fill "$dir" "${@:2}"
	printf '%s\n' "$dir"
}

# key: a short digest of standard input, for the name of an entry.
key()
{
	sha256sum | cut -c 1-12
}
