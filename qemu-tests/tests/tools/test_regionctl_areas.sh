#!/bin/sh
# SPDX-License-Identifier: MIT
#
# regionctl's area commands, cache modes and addresses. There is no /dev/region
# unless a test asks for one.

. tap.sh

cd "$(mktemp -d)" || exit

fresh()
{
	unload-modules
	load-module region "${1:-backing=none}"
}

# refused STATUS MESSAGE ARG...
refused()
{
	status=$1 message=$2
	shift 2
	assert_status "$status" regionctl "$@"
	assert_contains "$output" "$message"
}

# refused_to_member MESSAGE ARGS
refused_to_member()
{
	assert_status 1 su member -c "PATH=$PATH; regionctl $2"
	assert_contains "$output" "$1"
}

created()
{
	regionctl area list | awk '$3 == "created" { print $1 }' | xargs
}

# use WORD...: create the area "test", and make it the default.
use()
{
	regionctl area create test "$@"
	export REGION_DEVICE=/dev/region-test
}

# The input ends within a word, and the region within the copy's second buffer.
expect_copies()
{
	head -c 70003 /dev/urandom >random
	tr '\0' x </dev/zero | head -c 98304 >before
	regionctl write "$1" <before
	regionctl write "$1" <random
	regionctl read "$1" >back
	{ cat random && tail -c +70004 before; } | cmp -n 98304 - back
}

a_missing_module_is_explained()
{
	refused 1 'sudo modprobe region' area list
	refused 1 'sudo modprobe region' area create a
}

areas_come_and_go()
{
	fresh
	assert_status 0 regionctl area create camera backing=contig size=4M bank-size=1M
	assert_eq "$output" ''
	regionctl alloc a 1M --device /dev/region-camera
	assert_contains "$(regionctl area list | tr -s ' ')" \
		'camera /dev/region-camera created contig cached 1 4 MiB 3 MiB'
	assert_contains "$(regionctl area list --json)" '{ "name": "camera", "device": '\
'"/dev/region-camera", "backing": "contig", "cache": "cached", "size": 4194304, '\
'"free": 3145728, "regions": 1, "origin": "created" }'
	refused 1 'create an area with a larger size=' alloc b 8M --device /dev/region-camera
	refused 1 'The name is taken' area create camera size=1M
	regionctl area remove camera
	[ ! -e /dev/region-camera ]
	refused 1 'No area has that name' area remove camera
}

other_areas_are_listed_but_not_removed()
{
	fresh size=1M
	assert_contains "$(regionctl area list | tr -s ' ')" '- /dev/region parameters vmalloc'
	assert_contains "$(regionctl area list --json)" '"name": null, "device": "/dev/region",'
	refused 1 'goes with the module' area remove region
	[ -e /dev/region-dt ] || return 0
	assert_contains "$(regionctl area list | tr -s ' ')" 'dt /dev/region-dt device-tree phys'
	refused 1 'comes from the device tree' area remove dt
}

a_refusal_has_the_modules_reason()
{
	fresh
	refused 1 'The module says: backing=disk: must be vmalloc' area create a backing=disk
	refused 1 'The module says: colour: must be NAME=VALUE' area create a colour=red
	mount --bind /dev/null /dev/kmsg
	trap 'umount /dev/kmsg' EXIT
	refused 1 "Invalid argument; 'sudo dmesg'" area create a backing=disk
	refused_to_member 'It needs root' 'area create a size=1M'
	assert_eq "$(created)" ''
}

apply_takes_a_file_as_editors_save_it()
{
	fresh
	printf '\357\273\277a size=1M\r\n\r\n # b\r\n\tc\tsize=2M  unit=64K # size=3M\rd size=1M' >file
	assert_status 0 regionctl area apply file
	assert_eq "$output$(created)" 'a c d'
	assert_eq "$(cat /sys/class/misc/region-c/size)" 2097152

	regionctl alloc kept 4K --device /dev/region-a
	regionctl area remove d
	mkdir -p /etc/region
	mv file /etc/region/areas.conf
	trap 'rm -r /etc/region' EXIT
	assert_status 0 regionctl area apply
	assert_eq "$output$(created)" 'a c d'
	assert_eq "$(cat /sys/class/misc/region-a/regions)" 1
}

apply_goes_on_after_a_bad_line()
{
	fresh
	printf '%s\r\n' 'a size=1M' 'b size=many' '' 'c size = 1M' 'a size=2M' 'd size=1M' >file
	refused 1 "file:2: cannot create the area 'b'. The module says: size=many:" area apply file
	assert_contains "$output" "file:4: invalid setting 'size'"
	assert_contains "$output" "file:5: an earlier line has the name 'a'"
	assert_eq "$(created)" 'a d'
}

each_cache_mode_is_shown_and_can_be_copied()
{
	fresh
	use backing=contig size=1M cache=writecombine
	assert_contains "$(regionctl info | tr -s ' ')" 'Default cache: writecombine'
	assert_contains "$(regionctl info)" 'pinning, cached, writecombine, uncached, dma-map'
	assert_contains "$(regionctl info --json)" '"cache": "writecombine"'
	for mode in cached writecombine uncached; do
		offset=$(regionctl alloc a 96K --cache "$mode")
		assert_contains "$(regionctl status "$offset" --json)" "\"cache\": \"$mode\""
		shown=${mode#cached}
		assert_contains "$(regionctl status "$offset")" "fixed${shown:+, $shown})"
		assert_contains "$(regionctl list | tr -s ' ')" "fixed - a root ${shown:--} -"
		expect_copies a
		regionctl release a
	done
	regionctl alloc a 4K
	assert_contains "$(regionctl list)" writecombine
}

a_mode_that_the_area_lacks_is_refused()
{
	fresh size=1M
	refused 1 'cannot be uncached; its cache modes are: cached.' alloc a 4K --cache uncached
	regionctl alloc a 4K --cache cached
}

memory_that_is_not_cleared_is_announced()
{
	[ -n "${REGION_PHYS_BASE:-}" ] || skip 'this guest has no memory set aside'
	fresh
	use backing=io base="$REGION_PHYS_BASE" size=1M cache=uncached clear=0
	assert_contains "$(regionctl info | tail -n 1 | tr -s ' ')" 'WARNING: NOT CLEARED'
	assert_contains "$(regionctl info --json)" '"backing": "io"'
	assert_contains "$(regionctl info --json)" '"cleared": false'
	refused 1 'its cache modes are: uncached.' alloc a 4K --cache cached
	refused 1 'This area cannot map huge pages' alloc a 4K --huge
	regionctl alloc a 96K --at 64K
	assert_eq "$(regionctl address a)" "$(printf %#x $((REGION_PHYS_BASE + 65536)))"
	expect_copies a
}

an_address_needs_a_contiguous_area_and_the_right()
{
	fresh size=1M
	regionctl alloc a 4K
	refused 1 'not physically contiguous' address a
	use backing=contig size=1M
	assert_eq "$(regionctl info | grep -c WARNING)" 0
	assert_contains "$(regionctl info --json)" '"cleared": true'
	offset=$(regionctl alloc a 4K --mode 644)
	assert_eq "$(regionctl address a)" \
		"$(printf %#x $(($(cat /sys/class/misc/region-test/base) + offset)))"
	refused 1 'No region has that name' address b
	chmod 666 /dev/region-test
	refused_to_member show_address=1 'address a --device /dev/region-test'
}

completion_offers_the_areas()
{
	command -v bash >/dev/null || skip 'this guest has no bash'
	fresh size=1M
	regionctl area create camera size=1M
	# shellcheck disable=SC2016
	assert_eq "$(bash -c '. completion.bash; COMP_WORDS=(regionctl area remove "") COMP_CWORD=3
			      _regionctl regionctl; echo "${COMPREPLY[*]}"')" camera
}

tap_run a_missing_module_is_explained areas_come_and_go other_areas_are_listed_but_not_removed \
	a_refusal_has_the_modules_reason apply_takes_a_file_as_editors_save_it \
	apply_goes_on_after_a_bad_line each_cache_mode_is_shown_and_can_be_copied \
	a_mode_that_the_area_lacks_is_refused memory_that_is_not_cleared_is_announced \
	an_address_needs_a_contiguous_area_and_the_right completion_offers_the_areas
