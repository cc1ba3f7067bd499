#!/bin/sh
# SPDX-License-Identifier: MIT
#
# Debian's coreutils, fio and numpy on regionfs. Their full paths keep busybox out of it.

. tap.sh

work=$(mktemp -d)
mkdir -p /files
mount -t regionfs "$REGION_DEVICE" /files && cd /files || exit
trap 'cd /; umount /files' EXIT

coreutils_manage_files()
{
	/usr/bin/truncate -s 8M frame
	/usr/bin/fallocate -l 1000 small
	/usr/bin/chmod 640 frame
	/usr/bin/chown member:region frame
	/usr/bin/mv frame camera
	assert_eq "$(/usr/bin/stat -c '%n %s %U %G %a' camera)" 'camera 8388608 member region 640'
	assert_contains "$(/usr/bin/ls -l)" '-rw-r----- 1 member region 8388608 '
	assert_eq "$(/usr/bin/stat -c %s small)" 1000
	assert_eq "$(/usr/bin/df -k --output=fstype,used . | xargs)" 'Type Used regionfs 8196'
	assert_contains "$(regionctl list)" camera
	assert_status 1 /usr/bin/truncate -s 1T small
	assert_contains "$output" 'No space left'
	/usr/bin/rm camera small
	assert_eq "$(/usr/bin/df -k --output=used . | xargs)" 'Used 0'
}

coreutils_copy_data()
{
	/usr/bin/head -c 1000001 /dev/urandom >"$work/data"
	/usr/bin/truncate -r "$work/data" a b
	address=$(regionctl address a)
	/usr/bin/dd if="$work/data" of=a bs=100000 conv=fsync
	/usr/bin/cp a b
	/usr/bin/cp b "$work/copy"
	cmp "$work/data" "$work/copy"
	regionctl read a | /usr/bin/head -c 1000001 | cmp - "$work/data"

	echo hello >a
	printf world | /usr/bin/dd of=a bs=1 seek=6 conv=notrunc
	assert_eq "$(/usr/bin/head -c 11 a | xargs)" 'hello world'
	assert_status 1 /usr/bin/dd if=/dev/zero of=a bs=64K
	assert_contains "$output" 'No space left'
	assert_contains "$output" '1000001 bytes'
	/usr/bin/head -c 1000001 /dev/zero >"$work/zeroes"
	assert_eq "$(/usr/bin/cat a b | cksum)" "$(cat "$work/zeroes" "$work/data" | cksum)"
	assert_eq "$(regionctl address a)" "$address"
	/usr/bin/rm a b
}

# fio makes the files, and then each engine verifies what the other one wrote too.
fio_verifies_with_the_sync_and_mmap_engines()
{
	assert_status 0 /usr/bin/fio --size=2M --bsrange=4k-128k --rw=randwrite --verify=crc32c \
		--verify_state_save=0 --stonewall \
		--name=sync --ioengine=sync --filename=sync \
		--name=mmap --ioengine=mmap --filename=mmap \
		--name=direct --ioengine=sync --direct=1 --filename=direct \
		--name=sync-by-mmap --ioengine=mmap --filename=sync --verify_only \
		--name=mmap-by-sync --ioengine=sync --filename=mmap --verify_only
	assert_eq "$(echo "$output" | grep -c 'err= 0')" 5
	assert_eq "$(echo "$output" | grep -c 'READ: .*io=2048KiB')" 5
	/usr/bin/rm sync mmap direct
}

numpy_maps_files()
{
	/usr/bin/python3 - <<-'END'
		import subprocess
		import numpy

		made = numpy.memmap("array", numpy.uint32, "w+", shape=(300, 501))
		made[:] = numpy.arange(made.size).reshape(made.shape)
		made.flush()
		assert subprocess.check_output(["regionctl", "read", "array"]).startswith(made.tobytes())

		private = numpy.memmap("array", numpy.uint32, "c")
		private[7] = 0
		numpy.memmap("array", numpy.uint32, "r+", offset=8)[0] = 99
		assert made[0, 2] == 99 and made[0, 7] == 7
		assert (numpy.memmap("array", numpy.uint32, "r") == made.ravel()).all()
		assert (numpy.fromfile("array", numpy.uint32) == made.ravel()).all()
	END
	assert_eq "$(/usr/bin/stat -c %s array)" 601200
	/usr/bin/rm array
}

tap_run coreutils_manage_files coreutils_copy_data fio_verifies_with_the_sync_and_mmap_engines \
	numpy_maps_files
