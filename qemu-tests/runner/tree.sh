# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=bash
#
# A kernel that the user has built, given the form of a stock kernel in the cache.
# The entry holds only links to the tree, which is never written to.

# shellcheck source=qemu-tests/runner/toolchain.sh
. "$(dirname "${BASH_SOURCE[0]}")/toolchain.sh"

declare -A tree_images=([amd64]=x86/boot/bzImage [arm64]=arm64/boot/Image [armhf]=arm/boot/zImage)

# check_tree TREE ARCH: without these, a guest would hang or stop with no word of why.
check_tree()
{
	local built_in=(MODULES MODULE_UNLOAD BLK_DEV_INITRD BINFMT_ELF BINFMT_SCRIPT PRINTK DEVTMPFS
			PROC_FS SYSFS PCI) file option missing=''

	for file in "arch/${tree_images[$2]}" Module.symvers; do
		[[ -r $1/$file ]] || die "$1 has no $file: build the kernel and its modules first"
	done
	case $2 in
	amd64) built_in+=(SERIAL_8250_CONSOLE ACPI) ;;
	*) built_in+=(SERIAL_AMBA_PL011_CONSOLE PCI_HOST_GENERIC ARM_PSCI_FW) ;;
	esac
	for option in "${built_in[@]/%/=y}" VIRTIO_{PCI,CONSOLE}'=[ym]'; do
		grep -qx "CONFIG_$option" "$1/.config" || missing+=" CONFIG_${option%=*}=y"
	done
	[[ -z $missing ]] || die "to run in QEMU, the kernel in $1 needs:$missing"
}

# tree_variables TREE ARCH: how to call the tree's makefile. The environment names the
# compiler, as it did when the tree was built.
tree_variables()
{
	local prefix=${triplets[$2]}- tools

	printf 'ARCH=%s' "${tree_images[$2]%%/*}"
	[[ -z ${CROSS_COMPILE-} ]] || printf ' CROSS_COMPILE=%q' "$CROSS_COMPILE"
	if grep -qx CONFIG_CC_IS_CLANG=y "$1/.config"; then
		printf ' LLVM=%q' "${LLVM:-1}"
	elif [[ -z ${CROSS_COMPILE-} && $2 != amd64 ]]; then
		printf ' CROSS_COMPILE=%s' "$prefix"
		command -v "${prefix}gcc" >/dev/null && return
		tools=$(provide_toolchain "$2")
		printf ' CC=%q' "$tools/usr/bin/${prefix}gcc-12"
	fi
}

# link_tree TREE ARCH VARIABLES FOLDER
link_tree()
{
	local tree=$1 dir=$4 release modules file

	ln -s "$tree/arch/${tree_images[$2]}" "$dir/vmlinuz"
	mkdir "$dir/build"
	# shellcheck disable=SC2016
	printf 'modules:\n\t@$(MAKE) -C %q %s modules\n' "$tree" "$3" >"$dir/build/Makefile"

	release=$(<"$tree/include/config/kernel.release")
	modules=$dir/lib/modules/$release
	mkdir -p "$modules"
	cp "$tree"/modules.builtin* "$modules"
	sed 's/\.o$/.ko/' "$tree/modules.order" | tee "$modules/modules.order" |
		while read -r file; do
			mkdir -p "$modules/${file%/*}"
			ln -s "$tree/$file" "$modules/$file"
		done
	ln -s "lib/modules/$release" "$dir/modules"
	PATH=$PATH:/sbin depmod -b "$dir" "$release"
}

# provide_tree TREE: each build of the tree gets an entry of its own.
provide_tree()
{
	local tree arch variables name

	tree=$(realpath "$1")
	arch=$(kernel_arch "$tree")
	check_tree "$tree" "$arch"
	variables=$(tree_variables "$tree" "$arch")
	name=tree-$(cd "$tree" && {
		echo "$tree $variables"
		stat -Lc %y "arch/${tree_images[$arch]}" Module.symvers modules.order
	} | key)
	provide "$name" link_tree "$tree" "$arch" "$variables"
}
