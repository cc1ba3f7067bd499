# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=bash
#
# Debian's own kernels, unpacked so that they boot and build modules from the cache.

# shellcheck source=qemu-tests/runner/archive.sh
. "$(dirname "${BASH_SOURCE[0]}")/archive.sh"

# download_release INDEX PATTERN FOLDER: fetch the packages of the newest release
# that is complete, and print that release.
download_release()
{
	local index=$1 host=${1%/*}/amd64 offers release kbuild packages

	refresh "$index"
	refresh "$host"
	offers=$(awk -v pattern="$2" -f "$scripts/releases.awk" \
		"$cache/apt/$host/available" "$cache/apt/$index/available" | sort -s -k1,1Vr)
	[[ -n $offers ]] || die "$index lists no image, headers and kbuild of one release like $2"
	while read -r release kbuild packages; do
		# shellcheck disable=SC2086
		if download "$index" "$3" $packages && download "$host" "$3" "$kbuild"; then
			echo "$release"
			return
		fi </dev/null
		say "A package of $release is missing; trying the next choice"
		rm -rf "$3"
	done <<<"$offers"
	die "no release in $index could be downloaded. Check the network, or set REGION_MIRROR="
}

# fetch_stock INDEX PATTERN FOLDER
fetch_stock()
{
	local dir=$3 root=$3/root release headers

	release=$(download_release "$1" "$2" "$root")
	headers=usr/src/linux-headers-$release
	# The packages link to each other through both /lib and /usr/lib.
	mkdir -p "$root/usr/lib"
	ln -s usr/lib "$root/lib"
	extract "$root"

	sed -i "s|/usr/src/|$root/usr/src/|" "$root/$headers/Makefile"
	# Without this file kbuild leaves out BTF, which would need pahole.
	rm -f "$root/$headers/vmlinux"
	ln -s "root/boot/vmlinuz-$release" "$dir/vmlinuz"
	ln -s "root/$headers" "$dir/build"
	ln -s "root/usr/lib/modules/$release" "$dir/modules"
	PATH=$PATH:/sbin depmod -b "$root" "$release"
}
