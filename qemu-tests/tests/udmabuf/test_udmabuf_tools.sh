#!/bin/sh
# SPDX-License-Identifier: MIT
#
# region_udmabuf from a shell, on a /dev/region that is contiguous.

. tap.sh

dd_and_cat_copy_whole_buffers()
{
	load-module region backing=contig size=8M address_limit=4G
	load-module region_udmabuf udmabuf0=0x40000 udmabuf1=262144
	head -c 262144 /dev/urandom >/tmp/data
	dd if=/tmp/data of=/dev/udmabuf0 bs=1000
	cat /dev/udmabuf0 >/dev/udmabuf1
	cmp /tmp/data /dev/udmabuf1
	assert_status 1 dd if=/dev/zero of=/dev/udmabuf0 bs=4096
	assert_contains "$output" 'No space left'
	assert_eq "$(tr -d '\0' </dev/udmabuf0 | wc -c)" 0
}

regionctl_shows_them_until_they_go()
{
	assert_eq "$(regionctl list | grep -c 'udmabuf[01]')" 2
	regionctl read udmabuf1 | cmp - /tmp/data
	rmmod region_udmabuf
	assert_eq "$(regionctl list | grep -c udmabuf)" 0
}

tap_run dd_and_cat_copy_whole_buffers regionctl_shows_them_until_they_go
