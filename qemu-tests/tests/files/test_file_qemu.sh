#!/bin/sh
# SPDX-License-Identifier: MIT
#
# Debian's QEMU, inside the guest, with its memory on regionfs. Its CPU never runs: the
# qtest protocol reads and writes that memory.

. tap.sh

mkdir -p /files
mount -t regionfs "$REGION_DEVICE" /files && cd /files || exit
trap 'cd /; umount /files' EXIT

# machine OPTION...: read a word at 1 MiB, write "qemu" after it, and read that back.
machine()
{
	rm -f /tmp/qtest.in /tmp/qtest.out
	mkfifo /tmp/qtest.in /tmp/qtest.out
	/usr/bin/qemu-system-x86_64 -M microvm -m 8M -nodefaults -display none -S \
		-accel tcg,tb-size=1 -qtest pipe:/tmp/qtest -qtest-log none "$@" &
	printf '%s\n' 'readl 0x100000' 'writel 0x100004 0x756d6571' 'readl 0x100004' >/tmp/qtest.in
	# Busybox's timeout leaves a process behind for a moment, which would keep the mount busy.
	replies=$(cd / && timeout 100 head -n 3 /tmp/qtest.out | xargs)
	used=$(/usr/bin/df -k --output=used . | xargs)
	kill $!
	wait
	assert_eq "$used" 'Used 8192'
}

word()
{
	/usr/bin/dd if=ram bs=4 skip=262145 count=1 status=none | tr -d '\0'
}

a_shared_backend_makes_its_file_and_writes_to_it()
{
	machine -object memory-backend-file,id=ram,size=8M,mem-path=ram,share=on,prealloc=on \
		-M memory-backend=ram
	assert_eq "$replies" 'OK 0x0000000000000000 OK OK 0x00000000756d6571'
	assert_eq "$(word)" qemu
	rm ram
}

a_private_backend_only_reads_its_file()
{
	/usr/bin/truncate -s 8M ram
	printf abcd | /usr/bin/dd of=ram bs=1M seek=1 conv=notrunc
	machine -mem-path ram
	assert_eq "$replies" 'OK 0x0000000064636261 OK OK 0x00000000756d6571'
	assert_eq "$(word)" ''
	rm ram
}

the_directory_gives_memory_that_goes_with_the_machine()
{
	machine -object memory-backend-file,id=ram,size=8M,mem-path=/files,share=on \
		-M memory-backend=ram
	assert_eq "$replies" 'OK 0x0000000000000000 OK OK 0x00000000756d6571'
	assert_eq "$(/usr/bin/df -k --output=used . | xargs)" 'Used 0'
}

tap_run a_shared_backend_makes_its_file_and_writes_to_it a_private_backend_only_reads_its_file \
	the_directory_gives_memory_that_goes_with_the_machine
