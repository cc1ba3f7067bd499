#!/bin/sh
# SPDX-License-Identifier: MIT
#
# The examples in shell and Python of the README and of some pages, as the pages have them.

. tap.sh

here=$(dirname "$0")
export LD_LIBRARY_PATH="$here" PYTHONPATH=/work/python
files=/run/regionfs/region
HOME=$(mktemp -d)
cd || exit
trap 'cd /; umount "$files"; unload-modules; rm -r "$HOME"' EXIT

# What modprobe and udev do on a system that has the module installed. test_udev.sh
# tests the real ones.
modprobe()
{
	load-module "$@"
	mkdir -p "$files"
	mount -t regionfs /dev/region "$files"
}

# follow PAGE HEADING: run its commands, and leave what they print in $output.
follow()
{
	commands=$(excerpt "$here/$1" "$2")
	(eval "$commands") >"$HOME/output"
	output=$(cat "$HOME/output")
}

assert_is_in_the_area()
{
	base=$(cat /sys/class/misc/region/base) size=$(cat /sys/class/misc/region/size)
	[ $(($1 >= base && $1 < base + size)) = 1 ] || fail "$1 is not an address in the area"
}

# The others use the area that this one sets up.
the_readme_makes_a_file_that_has_an_address()
{
	head -c 10000 /dev/urandom >/tmp/test.raw
	follow README.md region
	assert_is_in_the_area "$output"
	head -c 10000 "$files/frame" | cmp - /tmp/test.raw
	rm "$files/frame" /tmp/test.raw
}

the_readme_makes_an_array_that_has_an_address()
{
	program=$(excerpt "$here/README.md" region 2)
	assert_status 0 python3 -c "$program"
	assert_is_in_the_area "$output"
}

the_page_on_python_works_as_one_program()
{
	for heading in Arrays Buffers 'One frame, many readers'; do
		excerpt "$here/python.md" "$heading"
	done >program.py
	assert_status 0 python3 program.py
	regionctl release camera
	assert_is_in_the_area "$(echo "$output" | head -n 1)"
	assert_eq "$(echo "$output" | tail -n +2 | tr '\n' ';')" "b'hello';255.0 7 0;"
}

the_page_on_files_maps_one_with_numpy()
{
	follow files.md Files
	assert_eq "$output" '[0 0 0 0 0 0 0 0]'
}

the_page_on_regionctl_fills_a_region()
{
	echo data >table.bin
	follow regionctl.md 'Named regions'
	assert_is_in_the_area "$(echo "$output" | tail -n 1)"
	assert_eq "$(cat /sys/class/misc/region/regions)" 0
}

tap_run the_readme_makes_a_file_that_has_an_address the_readme_makes_an_array_that_has_an_address \
	the_page_on_python_works_as_one_program the_page_on_files_maps_one_with_numpy \
	the_page_on_regionctl_fills_a_region
