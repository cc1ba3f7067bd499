#!/bin/sh
# SPDX-License-Identifier: GPL-2.0-only
#
# The other guest of test_udev.sh. Debian's systemd starts as the first process of a
# namespace, with the installed files, and goes through the part of a boot that they concern.

. tap.sh

inside()
{
	/usr/bin/nsenter --target "$systemd" --mount --pid "$@"
}

mounts()
{
	awk '$3 == "regionfs" { print $1, $2 }' "/proc/$systemd/mounts" | sort | xargs
}

await_mounts()
{
	for _ in $(seq 60); do
		[ "$(mounts)" != "$*" ] || return 0
		sleep 1
	done
	fail "expected the mounts '$*', got '$(mounts)'"
}

DEFAULT='/dev/region /run/regionfs/region'

the_module_is_loaded_and_mounted_at_boot()
{
	await_mounts "$DEFAULT"
	assert_eq "$(inside stat -c '%G %a' /run/regionfs/region)" 'region 770'
	inside /bin/busybox su member -c 'truncate -s 1M /run/regionfs/region/frame'
	assert_contains "$(regionctl list)" frame
}

a_mount_comes_and_goes_with_its_area()
{
	for _ in 1 2; do
		regionctl area create camera size=1M
		await_mounts "$DEFAULT" /dev/region-camera /run/regionfs/region-camera
		regionctl area remove camera
		await_mounts "$DEFAULT"
	done
}

modprobe_still_unloads_and_loads()
{
	inside /usr/sbin/modprobe -r region
	[ ! -e /dev/region ]
	inside /usr/sbin/modprobe region
	await_mounts "$DEFAULT"
	inside /usr/sbin/modprobe -r region
}

unload-modules
cp /modules/region.ko "/lib/modules/$(uname -r)"
/usr/sbin/depmod 2>/dev/null
# Of Debian's own rules, the others would only take time.
find /usr/lib/udev/rules.d -type f ! -name 99-systemd.rules -exec rm {} +
cp -R lib/* /usr/lib
# A Debian system has these in /usr, and here they are busybox's.
ln -sf /usr/bin/umount /bin
ln -sfn /usr/sbin /sbin
printf '%s\n' '[Unit]' 'Wants=systemd-modules-load.service systemd-udevd.service' \
	'Wants=systemd-udev-trigger.service' >/usr/lib/systemd/system/early.target

/usr/bin/unshare --pid --fork --mount-proc /usr/lib/systemd/systemd --unit=early.target \
	--log-target=null --show-status=no </dev/null >/dev/null 2>&1 &
systemd=
until [ -n "$systemd" ]; do
	sleep 1
	systemd=$(xargs <"/proc/$!/task/$!/children")
done

tap_run the_module_is_loaded_and_mounted_at_boot a_mount_comes_and_goes_with_its_area \
	modprobe_still_unloads_and_loads
