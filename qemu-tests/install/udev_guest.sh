#!/bin/sh
# SPDX-License-Identifier: GPL-2.0-only
#
# The guest's half of test_udev.sh: the installed rules, under the real udev.

. tap.sh

LINK=/dev/dma_heap/linux,cma
ALIGN=/sys/class/misc/dma_heap_region/max_align

# reload [PARAMETER]...: return once udev has dealt with every event.
reload()
{
	umount -a -t regionfs
	unload-modules
	udevadm settle
	load-module region "$@"
	udevadm settle
}

areas()
{
	regionctl area list | awk '$3 == "created" { print $1 }' | xargs
}

the_installed_files_add_no_area_and_no_link()
{
	reload backing=contig size=4M
	assert_eq "$(stat -c %G /dev/region)" region
	assert_eq "$(areas)" ''
	[ ! -L "$LINK" ] || fail 'the link was made without being asked for'
}

the_listed_areas_appear_at_each_load()
{
	printf '%s\n' 'camera backing=contig size=4M' 'bad size=many' 'log size=1M' \
		>>/etc/region/areas.conf
	for backing in none vmalloc; do
		reload backing="$backing"
		assert_eq "$(areas)" 'camera log'
		assert_eq "$(stat -c '%G %a' /dev/region-camera)" 'region 660'
	done
	cp areas.conf /etc/region
}

mounts()
{
	udevadm settle
	awk '$3 == "regionfs" { print $1, $2 }' /proc/mounts | xargs
}

areas_are_mounted_without_systemd()
{
	reload backing=none
	regionctl area create camera size=1M
	assert_eq "$(mounts)" '/dev/region-camera /run/regionfs/region-camera'
	assert_eq "$(stat -c '%G %a' /run/regionfs/region-camera)" 'region 770'
	regionctl area remove camera
	assert_eq "$(mounts)" ''
}

only_a_contiguous_area_passes_for_the_cma_heap()
{
	cp region/61-region-cma-heap.rules /etc/udev/rules.d
	udevadm control --reload
	reload backing=contig size=64M
	assert_eq "$(readlink "$LINK")" region
	assert_eq "$(cat "$ALIGN")" 1048576

	# The kernel's selftest tries each name in the folder.
	modprobe vgem
	assert_status 0 dmabuf-heap
	assert_contains "$output" 'Testing heap: linux,cma'
	assert_contains "$output" ' fail:0 '

	reload
	[ -c /dev/dma_heap/region ]
	[ ! -L "$LINK" ] || fail 'a vmalloc area has the link'
}

mkdir -p /etc/region /etc/udev/rules.d /run/udev
cp areas.conf /etc/region
cp rules.d/* /etc/udev/rules.d
ln -s "$(command -v regionctl)" /usr/bin/regionctl
# Debian's own rules would only take time.
rm /usr/lib/udev/rules.d/*
/usr/lib/systemd/systemd-udevd --daemon 2>/dev/null
trap 'umount -a -t regionfs' EXIT

tap_run the_installed_files_add_no_area_and_no_link the_listed_areas_appear_at_each_load \
	areas_are_mounted_without_systemd only_a_contiguous_area_passes_for_the_cma_heap
