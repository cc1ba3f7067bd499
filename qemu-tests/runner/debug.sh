# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=bash
#
# The debug kernel, built from Debian's 6.12 source with the options in debug.config.

# shellcheck source=qemu-tests/runner/archive.sh
. "$(dirname "${BASH_SOURCE[0]}")/archive.sh"

config=$scripts/debug.config

fetch_source()
{
	local dir=$1

	unpack bookworm/amd64 "$dir/package" linux-source-6.12
	say "Unpacking the kernel source"
	tar -x -I 'xz -T0' -f "$dir/package/usr/src/linux-source-6.12.tar.xz" \
		-C "$dir" --strip-components=1 --no-same-owner
	rm -r "$dir/package"
	apt_tool bookworm/amd64 apt-cache show --no-all-versions linux-source-6.12 |
		sed -n 's/^Version: //p' >"$dir/.package-version"
}

options()
{
	grep ^CONFIG_ "$config" | LC_ALL=C sort
}

# Kconfig drops an option silently when its dependencies are not met.
check_options()
{
	local option lost=

	for option in $(options); do
		case $option in
		*=n) ! grep -q "^${option%n}" "$1" ;;
		*) grep -qx "$option" "$1" ;;
		esac || lost+=" $option"
	done
	[[ -z $lost ]] || die "$config asks in vain for$lost"
}

build_debug()
{
	local source=$1 dir=$2
	local make=(env -i "PATH=$PATH" make -C "$source" "O=$dir/build")

	say "Building the debug kernel in $dir (once; about 15 minutes on two cores)"
	"${make[@]}" -s tinyconfig >/dev/null
	options >>"$dir/build/.config"
	"${make[@]}" -s olddefconfig &>/dev/null
	check_options "$dir/build/.config"
	"${make[@]}" -j"$(nproc)" bzImage modules |
		awk '$1 == "CC" && ++n % 100 == 0 { print "  " n " files compiled"; fflush() }' >&2
	ln -s build/arch/x86/boot/bzImage "$dir/vmlinuz"
}

provide_debug()
{
	local source name

	source=$(provide source fetch_source)
	name=debug-$(options | cat - "$source/.package-version" | key)
	provide "$name" build_debug "$source"
}
