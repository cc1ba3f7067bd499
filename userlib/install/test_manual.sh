#!/bin/bash
# SPDX-License-Identifier: MIT
#
# What can be checked of the manual without a guest: its links, the make targets that
# it names, and that the guides' excerpts are those of programs that the tests run.
# shellcheck disable=SC2016 # the backquotes are Markdown's

. qemu-tests/runner/rootfs/bin/tap.sh

excerpt=qemu-tests/runner/excerpt
pages=(README.md docs/*.md)

# anchors PAGE: those of its headings, as GitHub makes them.
anchors()
{
	sed -n '/^```/,/^```/d; s/^#\+ //p' "$1" | tr 'A-Z ' 'a-z-' | tr -cd 'a-z0-9_\n-'
}

# resolves FOLDER LINK
resolves()
{
	local file=$1/${2%%#*}

	[[ -e $file ]] && { [[ $2 != *#* ]] || anchors "$file" | grep -qxF -- "${2#*#}"; }
}

every_link_resolves()
{
	local page link broken='' count=0

	for page in "${pages[@]}"; do
		while read -r link; do
			[[ $link != \#* ]] || link=${page##*/}$link
			resolves "$(dirname "$page")" "$link" || broken+=" $page:$link"
			count=$((count + 1))
		done < <(grep -oP '\]\(\K(?!https?:)[^)]+' "$page")
	done
	assert_eq "$broken" ''
	((count > 100)) || fail "only $count links"
}

every_page_that_the_sources_name_exists()
{
	local link

	while read -r link; do
		resolves . "$link" || fail "a source file names $link"
	done < <(grep -rIohE 'docs/[a-z-]+\.md(#[a-z0-9-]+)?' Makefile allocator-tests debian kunit \
		module qemu-tests uapi userlib | sort -u)
}

the_readme_leads_to_every_page()
{
	local page

	for page in docs/*.md; do
		assert_contains "$(sed -n '/^## Manual/,$p' README.md)" "($page)"
	done
}

every_make_target_exists()
{
	local targets target

	targets=" $(env -u MAKEFLAGS make -npq help 2>/dev/null | sed -n 's/^\.PHONY: //p') "
	targets+=$(sed -n 's/^PACKAGES\.\([a-z0-9]*\) .*/packages-\1/p' packages.mk | tr '\n' ' ')
	while read -r target; do
		[[ $targets == *" $target "* ]] || fail "the manual has 'make $target'"
	done < <(grep -ohP '(^ {4}|^|`|sudo )make \K[a-z][a-z0-9_-]+(?=$|`|  | [A-Z])' "${pages[@]}")
}

# is_from FILE HEADING [N]: FILE has that block of the guides, in one piece but for
# the lines that say "...". Indentation and lines of comment do not count.
is_from()
{
	local rest block piece

	rest=$(grep -v '^\s*/\*.*\*/$' "$1" | tr -d ' \t\n')
	block=$($excerpt docs/guides.md "${@:2}")
	while read -r piece; do
		[[ $rest == *"$piece"* ]] || fail "$1 does not have, from '$2': $piece"
		rest=${rest#*"$piece"}
	done < <(tr -d ' \t\n' <<<"$block" | sed 's/\.\.\./\n/g; s/$/\n/')
}

the_guides_code_is_that_of_the_examples()
{
	local capture=userlib/examples/capture.c camera=userlib/examples/camera.c

	is_from "$capture" '2. Allocate a buffer'
	is_from "$capture" '3. Get the address for the device'
	is_from "$capture" '4. Sync, transfer, and sync again'
	is_from "$camera" '1. Make the pool, or find it'
	is_from "$camera" '2. Capture and publish'
	is_from "$camera" '2. Capture and publish' 2
	is_from "$camera" '3. Read'
}

# The fragment goes on with nodes that no driver matches.
the_guides_device_tree_is_what_every_arm_guest_boots_with()
{
	assert_eq "$($excerpt docs/guides.md '1. Set the memory aside' 2)" \
		"$(sed -n '/^\/ {/,/^\t\/\* No driver/p' qemu-tests/runner/area.dtsi | head -n -2)
};"
}

the_guides_guest_is_the_one_in_which_the_capture_is_tested()
{
	assert_eq "$($excerpt docs/guides.md 'Try it' | tr -d '\134' | xargs)" \
		"qemu-tests/run --param backing=contig $(
			sed -n 's/^test_capture_example.sh.*\t//p' qemu-tests/tests/table)"
}

# Besides this script, test_capture_example.sh, test_camera_example.sh,
# test_manual_examples.sh and test_readme_program.sh take blocks. Give one of them a
# block that you add, and then count it here.
no_block_of_the_readme_or_the_guides_goes_untested()
{
	assert_eq "$(grep -c '^```.' README.md) $(grep -c '^```.' docs/guides.md)" '5 12'
	assert_eq "$(sed '/^```/,/^```/d' README.md docs/guides.md | grep '^    ')" ''
}

tap_run every_link_resolves every_page_that_the_sources_name_exists the_readme_leads_to_every_page \
	every_make_target_exists the_guides_code_is_that_of_the_examples \
	the_guides_device_tree_is_what_every_arm_guest_boots_with \
	the_guides_guest_is_the_one_in_which_the_capture_is_tested \
	no_block_of_the_readme_or_the_guides_goes_untested
