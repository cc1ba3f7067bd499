#!/bin/bash
# SPDX-License-Identifier: GPL-2.0-only
#
# test_udev.sh [systemd]
#
# Stage the system's files as the installer does, and give them to a guest that
# runs Debian's udev, or to one that runs its systemd too. The tests are in
# udev_guest.sh and systemd_guest.sh.

set -e

stage=$(mktemp -d)
trap 'rm -rf "$stage"' EXIT

DESTDIR=$stage PREFIX=/usr LIBDIR=/usr/lib VERSION=0 userlib/install/installer install-source
if [[ ${1-} == systemd ]]; then
	qemu-tests/run --with systemd --with udev --with kmod --with util-linux --add "$stage/usr/lib" \
		--add qemu-tests/install/systemd_guest.sh -- systemd_guest.sh </dev/null
else
	qemu-tests/run --with udev --add "$stage/usr/lib/udev/rules.d" --add "$stage/usr/share/region" \
		--add "$stage/etc/region/areas.conf" --add qemu-tests/install/udev_guest.sh \
		-- udev_guest.sh </dev/null
fi
