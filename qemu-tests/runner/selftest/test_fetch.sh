#!/bin/bash
# SPDX-License-Identifier: GPL-2.0-only
#
# Which kernel is fetched, from made-up archives in the states that Debian's goes through.

. qemu-tests/runner/rootfs/bin/tap.sh

scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT

# Each test has a cache and a mirror of its own. The mirror is not signed.
start()
{
	[[ -e /usr/share/keyrings/debian-archive-keyring.gpg ]] || skip "this is not Debian"
	here=$(mktemp -d -p "$scratch")
	export REGION_CACHE=$here/cache REGION_MIRROR=copy:$here/debian APT_CONFIG=$here/apt.conf
	cat >"$APT_CONFIG" <<-END
		Acquire::AllowInsecureRepositories "true";
		APT::Get::AllowUnauthenticated "true";
		Dir::Etc::Parts "$here";
	END
	suite=bookworm archive=$here/debian
}

# package NAME DEPENDS [FILE...]: add it to $suite. Each file holds the package's name.
package()
{
	local root=$here/package deb=pool/$1.deb file fields
	local lists=$archive/dists/$suite/main/binary-amd64

	rm -rf "$root"
	mkdir -p "$root/DEBIAN" "$archive/pool" "$lists"
	chmod 755 "$root/DEBIAN"
	for file in "${@:3}"; do
		mkdir -p "$root/${file%/*}"
		echo "$1" >"$root/$file"
	done
	printf -v fields '%s\n' "Package: $1" 'Version: 1' 'Architecture: amd64' "Depends: $2" \
		'Maintainer: nobody' 'Description: made up'
	printf %s "$fields" >"$root/DEBIAN/control"
	dpkg-deb -Znone --root-owner-group -b "$root" "$archive/$deb" >/dev/null
	printf '%sFilename: %s\nSize: %s\nSHA256: %s\n\n' "$fields" "$deb" \
		"$(stat -c %s "$archive/$deb")" "$(sha256sum <"$archive/$deb" | cut -c 1-64)" \
		>>"$lists/Packages"
}

# release VERSION PART...: those parts of the kernel VERSION-amd64.
release()
{
	local version=$1 name=$1-amd64 part
	local image=("boot/vmlinuz-$name" "lib/modules/$name/modules."{order,builtin})

	for part in "${@:2}"; do
		case $part in
		signed) package "linux-image-$name" kmod "${image[@]}" ;;
		unsigned) package "linux-image-$name-unsigned" kmod "${image[@]}" ;;
		kbuild) package "linux-kbuild-$version" libc6 ;;
		common) package "linux-headers-$version-common" libc6 ;;
		headers)
			package "linux-headers-$name" \
				"linux-headers-$version-common (= 1), linux-kbuild-$version" \
				"usr/src/linux-headers-$name/Makefile"
			;;
		base) package "linux-base-$name" libc6 ;;
		modules) package "linux-modules-$name" kmod "${image[@]:1}" ;;
		binary) package "linux-binary-$name" kmod "usr/lib/modules/$name/vmlinuz" ;;
		esac
	done
}

whole=(signed unsigned headers common kbuild)

# expect_image PACKAGE: the kernel "6.12" has its image from there.
expect_image()
{
	assert_status 0 qemu-tests/runner/kernel 6.12
	assert_eq "$(<"$REGION_CACHE/6.12/vmlinuz")" "linux-$1"
	[[ -e $REGION_CACHE/6.12/build/Makefile && -e $REGION_CACHE/6.12/modules/modules.dep ]]
}

the_newest_of_the_series_is_taken()
{
	start
	release 6.12.9 "${whole[@]}"
	release 6.12.11-rt "${whole[@]}"
	release 6.13.1 "${whole[@]}"
	suite=bookworm-security archive+=-security
	release 6.12.10 signed headers common kbuild
	expect_image image-6.12.10-amd64
}

the_signed_image_may_lag()
{
	start
	package linux-image-6.12-amd64 linux-image-6.12.1-amd64
	release 6.12.1 signed
	release 6.12.2 unsigned headers common kbuild
	expect_image image-6.12.2-amd64-unsigned
}

a_release_that_lacks_a_part_is_passed_over()
{
	start
	release 6.12.1 "${whole[@]}"
	release 6.12.2 signed unsigned common kbuild
	release 6.12.3 signed unsigned headers kbuild
	release 6.12.4 signed unsigned headers common
	release 6.12.5 headers common kbuild
	expect_image image-6.12.1-amd64-unsigned
	[[ $output != *6.12.[2-5]* ]] || fail "a download was tried in vain: $output"
}

image_and_modules_may_be_packages_of_their_own()
{
	start
	release 6.12.1 base modules binary headers common kbuild
	release 6.12.2 base binary headers common kbuild
	expect_image binary-6.12.1-amd64
}

a_missing_download_leads_to_the_next_choice()
{
	start
	release 6.12.1 "${whole[@]}"
	release 6.12.2 "${whole[@]}"
	rm "$archive"/pool/linux-{kbuild-6.12.2,image-6.12.1-amd64-unsigned}.deb
	expect_image image-6.12.1-amd64
	assert_eq "$(ls "$REGION_CACHE/6.12/root/boot")" vmlinuz-6.12.1-amd64
}

a_failed_fetch_is_explained_and_tried_again()
{
	start
	release 6.12.1 "${whole[@]}"
	mv "$archive"/{pool,away}
	assert_status 1 qemu-tests/runner/kernel 6.12
	assert_contains "$output" 'no release in bookworm/amd64 could be downloaded'
	mv "$archive"/{away,pool}
	expect_image image-6.12.1-amd64-unsigned
}

one_suite_may_be_gone()
{
	start
	suite=bookworm-security archive+=-security
	release 6.12.1 "${whole[@]}"
	expect_image image-6.12.1-amd64-unsigned
}

a_kernel_that_is_gone_is_explained()
{
	start
	release 6.12.1 "${whole[@]}"
	assert_status 1 qemu-tests/runner/kernel 5.10
	assert_contains "$output" 'cannot read the package lists of bullseye'
	assert_contains "$output" REGION_MIRROR=
	assert_status 1 qemu-tests/runner/kernel 6.1
	assert_contains "$output" 'bookworm/amd64 lists no image, headers and kbuild'
}

a_warm_cache_needs_no_network()
{
	start
	release 6.12.1 "${whole[@]}"
	expect_image image-6.12.1-amd64-unsigned
	rm -r "$archive" "$REGION_CACHE/apt"
	expect_image image-6.12.1-amd64-unsigned
	assert_eq "$output" "$REGION_CACHE/6.12"
}

# The machine's sources name another release, and a third party's archive first.
the_mirror_is_the_machines_own()
{
	start
	release 6.12.1 "${whole[@]}"
	printf 'deb copy:%s %s main\n' "$here/vendor" trixie "$archive" trixie >"$here/sources.list"
	cat >>"$APT_CONFIG" <<-END
		Dir::Etc::SourceList "$here/sources.list";
		Dir::Etc::SourceParts "/dev/null";
		Dir::State::Lists "$here";
		Dir::Cache "$here";
	END
	unset REGION_MIRROR
	expect_image image-6.12.1-amd64-unsigned

	: >"$here/sources.list"
	assert_status 1 qemu-tests/runner/kernel 6.1
	assert_contains "$output" 'no Debian mirror here'
}

a_bad_mirror_is_refused()
{
	start
	REGION_MIRROR='two words' assert_status 1 qemu-tests/runner/kernel 6.12
	assert_contains "$output" "not 'two words'"
}

an_unsigned_mirror_is_refused()
{
	start
	release 6.12.1 "${whole[@]}"
	sed -i /Allow/d "$APT_CONFIG"
	assert_status 1 qemu-tests/runner/kernel 6.12
	assert_contains "$output" 'cannot read the package lists'
}

tap_run the_newest_of_the_series_is_taken the_signed_image_may_lag \
	a_release_that_lacks_a_part_is_passed_over image_and_modules_may_be_packages_of_their_own \
	a_missing_download_leads_to_the_next_choice a_failed_fetch_is_explained_and_tried_again \
	one_suite_may_be_gone a_kernel_that_is_gone_is_explained a_warm_cache_needs_no_network \
	the_mirror_is_the_machines_own a_bad_mirror_is_refused an_unsigned_mirror_is_refused
