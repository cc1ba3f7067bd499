#!/bin/sh
# SPDX-License-Identifier: MIT
#
# The example of a capture, with the edu device behind an IOMMU, run by the commands
# of the guide.

. tap.sh

guide=$(dirname "$0")/guides.md
edu=$(grep -lx 0x11e8 /sys/bus/pci/devices/*/device)
edu=${edu%/device}

it_needs_an_edu_that_has_a_driver()
{
	load-module region
	trap unload-modules EXIT
	assert_status 1 region-capture 0000:00:00.0
	assert_contains "$output" "is not QEMU's edu device"
	assert_status 1 region-capture "${edu##*/}"
	assert_contains "$output" 'has no driver'
}

it_captures_a_frame()
{
	[ -e "$edu/iommu_group" ] || skip "this kernel has no driver for the guest's IOMMU"
	trap 'echo "${edu##*/}" >"$edu/driver/unbind"; echo >"$edu/driver_override"' EXIT
	load=$(excerpt "$guide" '1. Set the memory aside')
	capture=$(excerpt "$guide" 'Try it' 2)

	# The guest's modprobe knows only the kernel's own modules.
	sh -ec "load-module ${load#modprobe }"
	assert_eq "$(cat /sys/class/misc/region/backing)" contig
	assert_status 0 sh -ec "$capture"
	assert_contains "$output" 'captured 2048 bytes'
	unload-modules

	load-module region backing=vmalloc size=1M
	assert_status 0 region-capture "${edu##*/}"
	assert_contains "$output" 'captured 2048 bytes'
	unload-modules
}

tap_run it_needs_an_edu_that_has_a_driver it_captures_a_frame
