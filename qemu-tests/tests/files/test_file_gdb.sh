#!/bin/sh
# SPDX-License-Identifier: MIT
#
# Debian's gdb, attached to a program that has mapped a file of regionfs.

. tap.sh

mkdir -p /files
mount -t regionfs "$REGION_DEVICE" /files && cd /files || exit
trap 'cd /; umount /files' EXIT

# smaps does not count the PMDs of a phys area, whose pages are ZONE_DEVICE.
huge_kib=0
[ "$REGION_BACKING" != contig-2M ] || [ ! -d /sys/kernel/mm/transparent_hugepage ] || huge_kib=4096

# It prints the address of a word that lies across two huge pages, and the KiB that PMDs map.
program='
import ctypes, mmap, os, re, signal
data = mmap.mmap(os.open("frame", os.O_RDWR), 0)
at = (2 << 20) - 2
data[at:at + 4] = b"seen"
huge = re.search(r"FilePmdMapped: +(\d+)", open("/proc/self/smaps_rollup").read())[1]
print(ctypes.addressof(ctypes.c_char.from_buffer(data)) + at, huge, flush=True)
signal.pause()'

gdb_reads_and_writes_a_mapping()
{
	/usr/bin/truncate -s 4M frame
	rm -f /tmp/ready
	mkfifo /tmp/ready
	python3 -c "$program" >/tmp/ready &
	trap 'kill $!; wait; rm frame /tmp/ready' EXIT
	read -r address huge </tmp/ready
	assert_eq "$huge" "$huge_kib"

	assert_status 0 gdb -batch -nx -readnever -p $! -ex "x/s $address" \
		-ex "set {int}$address = 0x21626467"
	assert_contains "$output" '"seen"'
	assert_eq "$(/usr/bin/dd if=frame bs=2 skip=1048575 count=2 status=none)" 'gdb!'
}

tap_run gdb_reads_and_writes_a_mapping
