# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=bash disable=SC2034
#
# The kernels and the architectures that a guest can have.

# shellcheck source=qemu-tests/runner/common.sh
. "$(dirname "${BASH_SOURCE[0]}")/common.sh"

# A stock kernel is the newest release that matches the pattern, in that index.
declare -A stock_kernels=(
	[5.10]='bullseye/amd64 5[.]10[.]0-[0-9]+-amd64'
	[6.1]='bookworm/amd64 6[.]1[.]0-[0-9]+-amd64'
	[6.12]='bookworm/amd64 6[.]12[.][^-]+-amd64'
	[rt]='bookworm/amd64 6[.]12[.][^-]+-rt-amd64'
	[newest]='trixie-backports/amd64 [0-9][^-]+-amd64'
	[arm64]='bookworm/arm64 6[.]12[.][^-]+-arm64'
	[arm64-16k]='trixie-backports/arm64 [0-9][^-]+-arm64-16k'
	[armhf]='bookworm/armhf 6[.]12[.][^-]+-armmp'
)

declare -A triplets=([amd64]=x86_64-linux-gnu [arm64]=aarch64-linux-gnu [armhf]=arm-linux-gnueabihf)

# kernel_arch NAME|FOLDER: print its architecture, or explain why it is no kernel.
kernel_arch()
{
	local index names

	if [[ $1 == debug || $1 == gcov ]]; then
		echo amd64
	elif [[ -n $1 && -n ${stock_kernels[$1]-} ]]; then
		index=${stock_kernels[$1]%% *}
		echo "${index#*/}"
	elif [[ ! -d $1 ]]; then
		names=$(printf '%s\n' "${!stock_kernels[@]}" | sort -V | xargs)
		die "a kernel is ${names// /, }, debug, gcov or a folder, not '$1'"
	elif [[ ! -r $1/.config ]]; then
		die "$1 is not a built kernel tree: it has no .config"
	else
		case $(grep -xE 'CONFIG_(X86_64|ARM64|ARM)=y' "$1/.config") in
		*X86_64=y) echo amd64 ;;
		*ARM64=y) echo arm64 ;;
		*ARM=y) echo armhf ;;
		*) die "the kernel in $1 is not for x86-64, arm64 or 32-bit ARM" ;;
		esac
	fi
}
