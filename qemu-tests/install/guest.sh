#!/bin/sh
# SPDX-License-Identifier: GPL-2.0-only
#
# The guest's half of test_install.sh. Everything in /work came from an installed system.

set -e
. tap.sh

as()
{
	su "$1" -c "PATH=/work:/bin; $2"
}

assert_status 1 as member program-c

mkdir -p /etc/udev/rules.d
cp 60-region.rules /etc/udev/rules.d
for device in region dma_heap_region; do
	udevadm test --action=add "/sys/class/misc/$device" >/dev/null 2>&1
done
for node in /dev/region /dev/dma_heap/region; do
	assert_eq "$(stat -c '%G %a' $node)" 'region 660'
done

for program in program-c program-c++; do
	as member $program
	assert_eq "$(as member 'regionctl read greeting' | head -n 1)" installed
	as member 'regionctl release greeting'
	assert_status 1 as outsider $program
	assert_contains "$output" denied
done
assert_status 1 as outsider 'regionctl info'
assert_contains "$output" 'not a member of group region'

insmod region_sample.ko
rmmod region_sample

insmod region_udmabuf.ko udmabuf0=4096
assert_eq "$(wc -c </dev/udmabuf0)" 4096
rmmod region_udmabuf
