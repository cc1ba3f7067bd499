#!/bin/bash
# SPDX-License-Identifier: MIT
#
# Installing into a temporary folder, and the generated man pages. "make
# test-install" does the rest, in a system of its own.

. qemu-tests/runner/rootfs/bin/tap.sh

work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
version=$(sed -n 's/^VERSION := //p' Makefile)

# staged FOLDER PREFIX ACTION: the installer, with what has been built and no kernel.
staged()
{
	DESTDIR=$1 PREFIX=$2 LIBDIR=$2/lib KDIR=$work/absent KDIR_GIVEN=${KDIR_GIVEN-} \
		VERSION=$version userlib/install/installer "$3"
}

nothing_goes_outside_the_prefix_and_nothing_stays()
{
	local stage="$work/a stage" prefix='/opt/r&d'

	staged "$stage" "$prefix" install
	assert_eq "$(find "$stage" ! -type d ! -path "$stage$prefix/*")" ''
	assert_eq "$(find "$stage" -xtype l)" ''
	grep -qx "libdir=$prefix/lib" "$stage$prefix/lib/pkgconfig/region-storage.pc"
	grep -qx "PACKAGE_VERSION=$version" "$stage$prefix/src/region-$version/dkms.conf"
	echo theirs >"$stage$prefix/share/man/man3/region_of_theirs.3"
	staged "$stage" "$prefix" uninstall
	assert_eq "$(find "$stage" ! -type d -printf %f)" region_of_theirs.3
}

install_user_leaves_out_the_kernels_part()
{
	staged "$work/user" /usr install-user
	assert_eq "$(cd "$work/user" && echo */*)" 'usr/bin usr/include usr/lib usr/share'
	[[ ! -e $work/user/usr/lib/udev ]] || fail 'it installed the udev rule'
}

edited_settings_are_kept()
{
	local file settings

	for file in modprobe.d/region.conf region/areas.conf; do
		settings=$work/edited/etc/$file
		staged "$work/edited" /usr install-source
		assert_eq "$(grep -c '^[^#]' "$settings")" 0
		echo mine >"$settings"
		staged "$work/edited" /usr install-source
		staged "$work/edited" /usr uninstall
		assert_eq "$(find "$work/edited" ! -type d)" "$settings"
		assert_eq "$(<"$settings")" mine
		rm "$settings"
	done
}

the_rules_name_the_installed_tool_and_one_is_off()
{
	local stage=$work/rules

	staged "$stage" /usr/local install-source
	grep -q 'RUN+="/usr/local/bin/regionctl area apply"' \
		"$stage/usr/local/lib/udev/rules.d/60-region-areas.rules"
	assert_eq "$(grep -rl linux,cma --include '*.rules' "$stage")" \
		"$stage/usr/share/region/61-region-cma-heap.rules"
	staged "$stage" /usr/local uninstall
	assert_eq "$(find "$stage" -name region)" ''
}

# Someone who installs under ~ may well have unpacked the release in ~/src.
a_source_tree_in_the_way_is_left_alone()
{
	local stage=$work/home tree=$work/home/me/src/region-$version action before

	mkdir -p "$tree"
	echo mine | tee "$tree/Makefile" "$tree/Kbuild" >"$tree/dkms.conf"
	before=$(grep -r '' "$stage" | sort)
	for action in install install-source; do
		assert_status 1 staged "$stage" /me "$action"
		assert_contains "$output" 'was not made by installing'
	done
	assert_eq "$(grep -r '' "$stage" | sort)" "$before"
	staged "$stage" /me install-user
	staged "$stage" /me uninstall
	assert_eq "$(grep -r '' "$stage" | sort)" "$before"
}

a_wrong_kernel_folder_installs_nothing()
{
	KDIR_GIVEN=1 assert_status 1 staged "$work/wrong" /usr install
	assert_contains "$output" 'no kernel headers'
	[[ ! -e $work/wrong ]] || fail 'something was installed'
}

every_exported_function_has_a_man_page()
{
	local name count=0

	for name in $(nm -D --defined-only --without-symbol-versions "$OUT"/lib/libregion-*.so |
		      awk '$2 == "T" { print $3 }'); do
		grep -q "[ *]$name(" "$OUT/man/$name.3" || fail "no prototype of $name"
		count=$((count + 1))
	done
	((count > 50)) || fail "only $count functions"
}

a_function_that_can_fail_names_its_errors()
{
	local page

	for page in "$OUT"/man/*.3; do
		grep -q 'negative errno' "$page" || continue
		grep -q '\\-E[A-Z]' "$page" || fail "$page names no error"
	done
	assert_contains "$(groff -man -Tascii -P-cbou "$OUT/man/region_sync.3" | tr -s ' \n' ' ')" \
		'ERRORS -ENOENT The client has no such id.'
}

man_pages_are_well_formed()
{
	assert_eq "$(groff -man -ww -z "$OUT"/man/* userlib/regionctl/regionctl.1 2>&1)" ''
	assert_contains "$(groff -man -Tascii -P-cbou "$OUT/man/region_link.3" | tr -s ' \n' ' ')" \
		'RETURN VALUE 0, or a negative errno.'
	assert_contains "$(groff -man -Tascii -P-cbou "$OUT/man/libregion-storage.7")" 'int main('
}

tap_run nothing_goes_outside_the_prefix_and_nothing_stays \
	install_user_leaves_out_the_kernels_part edited_settings_are_kept \
	the_rules_name_the_installed_tool_and_one_is_off \
	a_source_tree_in_the_way_is_left_alone a_wrong_kernel_folder_installs_nothing \
	every_exported_function_has_a_man_page a_function_that_can_fail_names_its_errors \
	man_pages_are_well_formed
