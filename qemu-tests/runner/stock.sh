# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=bash
#
# Debian's own kernels, unpacked so that they boot and build modules from the cache.

# shellcheck source=qemu-tests/runner/toolchain.sh
. "$(dirname "${BASH_SOURCE[0]}")/toolchain.sh"

# download_release INDEX PATTERN FOLDER: fetch the packages of the newest release
# that is complete, and print that release and the name of its kbuild package.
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
			echo "$release $kbuild"
			return
		fi </dev/null
		say "A package of $release is missing; trying the next choice"
		rm -rf "$3"
	done <<<"$offers"
	die "no release in $index could be downloaded. Check the network, or set REGION_MIRROR="
}

# set_compiler INDEX KBUILD HEADERS FOLDER: write into the headers which compiler to
# use, so that building against them takes no further variables.
set_compiler()
{
	local suite=${1%/*} arch=${1#*/} variables=$3/.kernelvariables compiler=gcc-12 prefix=''
	local triplet=${triplets[$arch]} tools=$4/tools

	if [[ $suite == trixie* ]]; then
		compiler=$(grep -m1 -oE 'gcc-[0-9]+' "$variables")
		fetch_compiler "$suite/amd64" "$compiler-${triplet/_/-}" "$2" "$tools"
		relocate "$tools" "$4/root/usr/lib/$2"
		prefix=$tools/usr/bin/$triplet-
		# The compiler would otherwise run this machine's assembler.
		mkdir "$tools/as"
		ln -s "${prefix}as" "$tools/as/as"
		compiler="$prefix$compiler -B$tools/as"
	elif [[ $arch != amd64 ]]; then
		prefix=$triplet-
		compiler=$(provide_toolchain "$arch")/usr/bin/$prefix$compiler
	fi
	printf '%s\n' "override CROSS_COMPILE = $prefix" "CC = $compiler" >>"$variables"
	# No BTF is made, so a missing pahole deserves no warning.
	# shellcheck disable=SC2016
	echo 'override PAHOLE_VERSION = $(CONFIG_PAHOLE_VERSION)' >>"$variables"
}

# emulate_modpost INDEX KBUILD FOLDER: Debian's modpost knows the sizes of structures
# only on its own architecture, so amd64's rejects the device tables of a 32-bit module.
emulate_modpost()
{
	local modpost=usr/lib/$2/scripts/mod/modpost

	unpack "$1" "$3/tools" "$2" libc6
	printf '#!/bin/bash\nexec qemu-arm -L %q %q "$@"\n' "$3/tools" \
		"$3/tools/$modpost.real-lsb-32" >"$3/root/$modpost"
}

# fetch_stock INDEX PATTERN FOLDER
fetch_stock()
{
	local dir=$3 root=$3/root choice release headers image

	choice=$(download_release "$1" "$2" "$root")
	release=${choice% *}
	headers=usr/src/linux-headers-$release
	merge_usr "$root" lib
	extract "$root"

	sed -i "s|/usr/src/|$root/usr/src/|" "$root/$headers/Makefile"
	# Without this file kbuild leaves out BTF, which would need pahole.
	rm -f "$root/$headers/vmlinux"
	set_compiler "$1" "${choice#* }" "$root/$headers" "$dir"
	[[ $1 != */armhf ]] || emulate_modpost "$1" "${choice#* }" "$dir"

	for image in "boot/vmlinuz-$release" "usr/lib/modules/$release/vmlinuz"{,.unsigned} ''; do
		[[ ! -f $root/$image ]] || break
	done
	[[ -n $image ]] || die "the packages of $release hold no image where one is expected"
	ln -s "root/$image" "$dir/vmlinuz"
	ln -s "root/$headers" "$dir/build"
	ln -s "root/usr/lib/modules/$release" "$dir/modules"
	PATH=$PATH:/sbin depmod -b "$root" "$release"
}
