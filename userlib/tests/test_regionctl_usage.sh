#!/bin/bash
# SPDX-License-Identifier: MIT
#
# What regionctl does before it needs a device, and that its help, man page and
# completion agree.

. qemu-tests/runner/rootfs/bin/tap.sh

PATH=$PWD/$OUT/bin:$PATH
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
export REGION_DEVICE=$work/absent

# misused MESSAGE ARG...
misused()
{
	assert_status 2 regionctl "${@:2}"
	assert_contains "$output" "$1"
}

help_and_version_need_no_device()
{
	assert_eq "$(regionctl --version)" "regionctl $(sed -n 's/^VERSION := //p' Makefile)"
	assert_contains "$(regionctl --help)" 'alloc NAME SIZE'
	assert_contains "$(regionctl extend -h)" '--low'
	assert_contains "$(regionctl area --help)" 'area apply [FILE]'
	assert_eq "$(regionctl extend --help | grep -c -e --redzone)" 0
	assert_eq "$(regionctl --help | awk 'length > 80')" ''
	assert_status 1 sh -c 'regionctl --help >/dev/full'
}

help_is_a_command_too()
{
	assert_eq "$(regionctl help)" "$(regionctl --help)"
	assert_eq "$(regionctl help sync)" "$(regionctl sync --help)"
	assert_eq "$(regionctl help area)" "$(regionctl area --help)"
	assert_contains "$(regionctl help area list)" 'Usage: regionctl area list'
	assert_contains "$(regionctl help pool)" --max-count
	misused "unknown command 'frob'" help frob
}

# Each of these is also the start of a later option.
the_first_releases_abbreviations_keep_their_meaning()
{
	misused 'invalid --capacity' alloc a 1M --c x
	misused 'invalid --max-length' alloc a 1M --ma x
	misused 'invalid --max-length' alloc a 1M --max- x
	misused 'info has no option --first-fit' info --f
	misused 'info has no option --redzone' info --re
	misused '--device is empty' info --d ''
	misused 'ambiguous' info --l
}

bad_ranges_places_and_pools_are_refused()
{
	misused "invalid --offset '-1': it is negative" read a --offset -1
	misused "invalid --length '1,5K': a comma" write a --length 1,5K
	misused "invalid offset '': it is empty" status a+
	misused "invalid --at '1Q': the suffix" alloc b 1M --at a+1Q
	misused "invalid offset 'a/b'" status a/b
	misused 'operand is missing' sync a
	misused "cannot sync for 'gpu'" sync a gpu
	misused 'to-device, from-device or both' sync a cpu --direction up
	misused 'the size is 0' shrink a 0
	misused 'pool needs create' pool
	misused 'operand is missing' pool create a 1M
	misused 'the size is 0' pool create a 0 4
	misused "invalid count '0'" pool create a 1M 0
	misused "invalid count '16777217'" pool create a 1M 16777217
	misused '--max-count must not be less' pool create a 1M 4 --max-count 3
	misused '--align must be a power of two' pool create a 1M 4 --align 24
	misused '--align must be a power of two' pool create a 1M 4 --align 4G
	misused 'or with --readers to 256 MiB' pool create a 1M 4 --align 1M
	misused 'pool create has no option --grow' pool create a 1M 4 --grow forward
}

bad_sizes_name_their_cause()
{
	misused "invalid size '1,5M': a comma" alloc a 1,5M
	misused "invalid size '-1': it is negative" alloc a -1
	misused "invalid size '-1.5M': it is negative" extend a -1.5M
	misused "invalid size '64Q': the suffix" alloc a 64Q
	misused "invalid size '': it is empty" alloc a ''
	misused 'too large' alloc a 16E
	misused "invalid offset '-4096': it is negative" status -4096
	misused "invalid --align '-1': it is negative" alloc a 1M --align -1
	misused "invalid --at '': it is empty" alloc a 1M --at=
}

bad_values_are_refused()
{
	misused 'forward, backward, both' alloc a 1M --grow up
	misused 'invalid --bank' alloc a 1M --bank 4294967296
	misused 'invalid --bank' alloc a 1M --bank 1K
	misused 'invalid --label' alloc a 1M --label 18446744073709551616
	misused 'invalid --label' alloc a 1M --label -1
	misused 'invalid --label' alloc a 1M --label 0x
	misused 'invalid --mode' alloc a 1M --mode 700
	misused 'invalid --mode' alloc a 1M --mode 611
	misused '--grow' alloc a 1M --mode forward
	misused 'cached, writecombine or uncached' alloc a 1M --cache wc
	misused 'invalid --capacity' alloc a 1M --ca x
	misused 'is empty' info --device ''
}

bad_names_are_refused_and_shown_as_text()
{
	misused '1 to 63 characters' read ''
	misused '1 to 63 characters' read "$(printf %064d 0)"
	misused "'a/b'" release a/b
	misused "'a\\x1b[2J\\x0a\\xff'" write $'a\e[2J\n\xff'
	misused "...'" read "$(printf '%05000d' 0)"
}

bad_command_lines_are_refused()
{
	misused 'give a command'
	misused "unknown command 'frob'" frob
	misused "option '--frob'" info --frob
	misused "option '-x'" info -x
	misused 'info has no option --svg' info --svg
	misused 'extend has no option --redzone' extend a 1M --redzone
	misused '--at needs a value' alloc a 1M --at
	misused '--json takes no value' info --json=yes
	misused '--at is given twice' alloc a 1M --at 0 --at 1M
	misused 'operand is missing' alloc a
	misused "unexpected operand 'KiB'" alloc a 64 KiB
}

bad_area_commands_are_refused()
{
	misused 'create, remove, list and apply' area
	misused "unknown command 'area frob'" area frob
	misused "unknown command 'area list'" 'area list'
	misused 'operand is missing' area create
	misused "unexpected operand 'b'" area remove a b
	misused "unexpected operand 'b'" area apply a b
	misused 'area list has no option --device' area list --device /dev/region
	misused '1 to 32 characters' area remove "$(printf %033d 0)"
	misused "name must come before 'size=1M'" area create size=1M
	misused "invalid setting '64M'" area create a 64M
	misused "invalid setting 'size='" area create a size= 64M
	misused "invalid setting 'size=1M clear=0'" area create a 'size=1M clear=0'
	misused 'longer than 4000 bytes' area create a "size=$(printf %04000d 1)"
}

# No line here is good, so none reaches a module that this machine may have.
bad_area_files_are_refused()
{
	local file=$work/areas.conf

	assert_status 1 regionctl area apply "$file"
	assert_contains "$output" "cannot read $file: No such file"
	assert_status 1 regionctl area apply "$work"
	assert_contains "$output" 'Is a directory'
	printf '\377\376#\0\n\0' >"$file"
	assert_status 1 regionctl area apply "$file"
	assert_contains "$output" UTF-16
	head -c 1048577 /dev/zero | tr '\0' '#' >"$file"
	assert_status 1 regionctl area apply "$file"
	assert_contains "$output" 'longer than 1 MiB'

	printf '\357\273\277# one\r\n\ra/b\nc size=1\302\240M' >"$file"
	assert_status 1 regionctl area apply "$file"
	assert_contains "$output" "$file:3: invalid area name 'a/b'"
	assert_contains "$output" "$file:4: invalid setting 'size=1\\xc2\\xa0M'"
	assert_eq "$(wc -l <<<"$output")" 2
}

another_file_is_not_a_device()
{
	echo intact >"$work/file"
	assert_status 1 regionctl alloc a 1M --device "$work/file"
	assert_contains "$output" 'is not a region device'
	# With standard error closed, the file is opened in its place.
	REGION_DEVICE=$work/file assert_status 1 sh -c 'regionctl info 2>&-'
	assert_eq "$(<"$work/file")" intact
	assert_status 1 regionctl info
	assert_contains "$output" "$work/absent does not exist"
}

the_man_page_has_every_command_and_option()
{
	local page word

	page=$(sed 's/\\-/-/g' userlib/regionctl/regionctl.1)
	for word in $(regionctl --help | awk '/^  [-a-z]/ { print $($1 == "area" ? 2 : 1) }'); do
		grep -qE -e "^\.BI? .*$word( |\"|$)" <<<"$page" || fail "no entry for $word"
	done
}

# completes WORD...: print what is offered for the last word.
completes()
{
	local COMP_WORDS=(regionctl "$@") COMP_CWORD=$# COMPREPLY=()

	. userlib/regionctl/completion.bash
	_regionctl regionctl || true
	echo "${COMPREPLY[*]}"
}

completion_offers_what_fits()
{
	assert_eq "$(completes re)" 'release read'
	assert_eq "$(completes --device /dev/region re)" 'release read'
	assert_eq "$(completes --device = /dev/region re)" 'release read'
	assert_eq "$(completes map --s)" --svg
	assert_eq "$(completes alloc a 1M --window)" '--window-start --window-end'
	assert_eq "$(completes alloc a 1M --grow b)" 'backward both'
	assert_eq "$(completes alloc a 1M --grow = b)" 'backward both'
	assert_eq "$(completes alloc a 1M --at '')" ''
	assert_eq "$(completes read '')" ''
	assert_eq "$(completes alloc a 1M --cache w)" writecombine
	assert_eq "$(completes a)" 'alloc address area'
	assert_eq "$(completes s)" 'status shrink sync'
	assert_eq "$(completes help sh)" shrink
	assert_eq "$(completes pool '')" create
	assert_eq "$(completes pool create a 1M 4 --max)" --max-count
	assert_eq "$(completes sync a '')" 'cpu device'
	assert_eq "$(completes sync a cpu --direction f)" from-device
	assert_eq "$(completes area '')" 'create remove list apply'
	assert_eq "$(completes area list --j)" --json
	assert_eq "$(completes area create a bac)" backing=
	assert_eq "$(completes area create a size = 1M backing = c)" contig
}

tap_run help_and_version_need_no_device bad_sizes_name_their_cause bad_values_are_refused \
	bad_names_are_refused_and_shown_as_text bad_command_lines_are_refused \
	bad_area_commands_are_refused bad_area_files_are_refused \
	another_file_is_not_a_device the_man_page_has_every_command_and_option \
	completion_offers_what_fits help_is_a_command_too bad_ranges_places_and_pools_are_refused \
	the_first_releases_abbreviations_keep_their_meaning
