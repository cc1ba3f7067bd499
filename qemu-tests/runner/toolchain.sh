# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=bash
#
# Compilers and libraries that run from the cache, without being installed.

# shellcheck source=qemu-tests/runner/archive.sh
. "$(dirname "${BASH_SOURCE[0]}")/archive.sh"
# shellcheck source=qemu-tests/runner/kernels.sh
. "$(dirname "${BASH_SOURCE[0]}")/kernels.sh"

# Installing Debian's cross compiler would remove gcc-multilib from a machine
# that has it. Its assembler, linker and C library are installed as usual.
fetch_toolchain()
{
	local arch=$1 dir=$2 triplet=${triplets[$1]}

	[[ -d /usr/$triplet/lib ]] ||
		die "there is no C library in /usr/$triplet; \"make packages-$arch\" installs it"
	unpack bookworm/amd64 "$dir" {cpp,gcc,g++}-12-"$triplet" \
		{libgcc,libstdc++}-12-dev-"$arch"-cross
	cp -Rsn "/usr/$triplet" "$dir/usr"
}

# provide_toolchain ARCH
provide_toolchain()
{
	local suffix=-$1

	[[ $1 == arm64 || $1 == armhf ]] || die "a toolchain is for arm64 or armhf, not '$1'"
	provide "toolchain${suffix%-arm64}" fetch_toolchain "$1"
}

# fetch_sysroot ARCH PACKAGE... FOLDER
fetch_sysroot()
{
	local dir=${*: -1} target link

	merge_usr "$dir" lib
	unpack "bookworm/$1" "$dir" "${@:2:$#-2}"
	find "$dir" -lname '/*' -printf '%l %p\n' | while read -r target link; do
		ln -sfn "$dir$target" "$link"
	done
}

# relocate TOOLS FOLDER...: make the programs in the folders use the loader and the
# libraries in TOOLS. They may then need a later C library than this machine has.
relocate()
{
	local libraries=$1/usr/lib/x86_64-linux-gnu file

	"$scripts/packages" patchelf
	find "${@:2}" -type f -perm -u+x ! -name '*.so*' | while read -r file; do
		[[ $(patchelf --print-interpreter "$file" 2>/dev/null) == */ld-linux-x86-64.* ]] ||
			continue
		patchelf --set-interpreter "$libraries/ld-linux-x86-64.so.2" "$file"
		patchelf --force-rpath --set-rpath "$libraries" "$file"
	done
}

# fetch_compiler INDEX COMPILER KBUILD FOLDER: a later Debian's compiler, and the
# libraries that its package KBUILD needs.
fetch_compiler()
{
	local libraries packages

	libraries=$(apt_tool "$1" apt-cache depends "$3" | awk '/Depends: z?lib/ { print $2 }')
	# shellcheck disable=SC2086
	packages=$(with_dependencies "$1" "$2" $libraries)
	# shellcheck disable=SC2086
	unpack "$1" "$4" $packages
	relocate "$4" "$4/usr/bin" "$4/usr/libexec"
}
