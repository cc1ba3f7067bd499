#!/bin/sh
# SPDX-License-Identifier: MIT
#
# Unloading the module while the kernel walks its list of superblocks.

. tap.sh

slow=/sys/fs/cgroup/slow

# await_flush PID: wait until that process waits for the throttled disk's data.
await_flush()
{
	for _ in $(seq 300); do
		case $(cat "/proc/$1/stack") in
		*fdatawait*sync_inodes_sb*) return ;;
		esac
		usleep 100000
	done
	fail 'sync is not waiting for the disk'
}

# sync(2) keeps hold of each superblock until it is done with the next one. The disk is
# mounted just after the load, so one that the load made would be held during the flush.
the_module_unloads_while_sync_waits_for_a_disk()
{
	disk=$(cat /sys/block/vda/dev)
	# Only older kernels have this, and their ext4 needs it.
	modprobe crc32c_generic || true
	modprobe ext4
	mke2fs /dev/vda 8192 >/dev/null
	mkdir -p /disk "$slow"
	echo +io +memory >/sys/fs/cgroup/cgroup.subtree_control
	load-module region size=1M
	mount -t ext4 /dev/vda /disk
	trap 'echo "$disk wbps=max" >"$slow/io.max"; wait; umount /disk; rmdir "$slow"' EXIT

	echo "$disk wbps=4096" >"$slow/io.max"
	sh -c "echo \$\$ >$slow/cgroup.procs; head -c 2097152 /dev/zero >/disk/data"
	sync &
	await_flush $!
	rmmod region
	await_flush $!
	echo "$disk wbps=max" >"$slow/io.max"
	wait $!
}

tap_run the_module_unloads_while_sync_waits_for_a_disk
