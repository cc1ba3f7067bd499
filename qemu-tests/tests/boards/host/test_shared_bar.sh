#!/bin/bash
# SPDX-License-Identifier: MIT
#
# An area on a real BAR: ivshmem's, whose memory is a file of the host. This runs
# on the host, which writes that file for a guest and then reads what it left.

top=$(dirname "$0")/../../../..
# shellcheck source=qemu-tests/runner/rootfs/bin/tap.sh
. "$top/qemu-tests/runner/rootfs/bin/tap.sh"

work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

# The guest prints the second MiB of the BAR. Then it clears the first, and stores its input there.
# shellcheck disable=SC2016
guest='
	set -e
	card=$(basename "$(dirname "$(grep -l 0x1110 /sys/bus/pci/devices/*/device)")")
	export REGION_DEVICE=/dev/region-card
	cd /sys/bus/platform/drivers/region

	echo "card backing=io device=$card bar=2 clear=0" >new_area
	regionctl alloc theirs 1M --at 1M >/dev/null
	regionctl read theirs
	echo card >delete_area

	echo "card backing=io device=$card bar=2 size=1M" >new_area
	regionctl alloc ours 1M >/dev/null
	regionctl write ours
'

host_and_guest_see_the_same_bytes()
{
	head -c 2M /dev/urandom >"$work/bar"
	head -c 64K /dev/urandom >"$work/input"
	tail -c 1M "$work/bar" >"$work/theirs"
	"$top/qemu-tests/run" --param backing=none \
		--qemu=-object --qemu="memory-backend-file,id=bar,size=2M,share=on,mem-path=$work/bar" \
		--qemu=-device --qemu=ivshmem-plain,memdev=bar \
		-- sh -c "$guest" <"$work/input" >"$work/output"

	cmp "$work/output" "$work/theirs"
	cat "$work/input" <(head -c 960K /dev/zero) "$work/theirs" | cmp - "$work/bar"
}

tap_run host_and_guest_see_the_same_bytes
