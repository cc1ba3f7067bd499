#!/bin/bash
# SPDX-License-Identifier: GPL-2.0-only
#
# Install the packages of build/deb, and then a clone of the last commit, each in
# a throw-away Debian system. Build against what was installed, and run the
# results in a guest. Entering such a system takes root, or sudo.

. qemu-tests/runner/rootfs/bin/tap.sh

archive=$(qemu-tests/install/root) && kernel=$(qemu-tests/runner/kernel 6.1) || exit
release=$(basename "$(realpath "$kernel/modules")")
version=$(sed -n 's/^VERSION := //p' Makefile)
work=$(mktemp -d) || exit
as_root=()
((EUID == 0)) || as_root=(sudo)
trap '"${as_root[@]}" rm -rf --one-file-system "$work"' EXIT

# inside SCRIPT: run it in the system. Its mounts end with it, and it has no network.
inside()
{
	# shellcheck disable=SC2016
	"${as_root[@]}" unshare --mount --net --pid --fork sh -ec '
		mount -t proc proc "$1/proc"
		for node in null zero urandom; do mount --bind /dev/$node "$1/dev/$node"; done
		mount --bind -o ro "$2" "$1$2"
		exec chroot "$1" env -i PATH=/usr/local/bin:/usr/sbin:/usr/bin HOME=/root \
			bash -o pipefail -ec "cd /job; $3"' sh "$root" "$kernel" "$1"
}

# A system with the headers of the guest's kernel, and the sources of its users.
system_create()
{
	root=$work/$1 job=$work/$1/job
	mkdir -p "$job" "$root$kernel"
	"${as_root[@]}" tar -x -f "$archive" -C "$root" --exclude './dev/*'
	"${as_root[@]}" touch "$root"/dev/{null,zero,urandom}
	cp -R qemu-tests/install/program.c module/sample "$job"
	inside "ln -s /proc/self/fd /dev/fd
		mkdir -p /lib/modules/$release
		ln -s '$kernel/build' /lib/modules/$release/build
		cp '$kernel/root/boot/config-$release' /boot"
}

# system_use PREFIX RULES LIBDIR: as docs/install.md tells users to.
system_use()
{
	local added=() file

	assert_contains "$(inside 'dkms status')" "region/$version, $release, x86_64: installed"
	inside "ls /etc/region/areas.conf /usr/share/region/61-region-cma-heap.rules
		grep -F $1/bin/regionctl $2/60-region-areas.rules"
	# shellcheck disable=SC2016
	inside 'getent group region
		flags="-Wall -Wextra -Werror $(pkg-config --cflags --libs region-storage)"
		gcc -std=c11 program.c $flags -o program-c
		g++ -std=c++11 -x c++ program.c $flags -o program-c++
		ldd program-c | grep "libregion-storage.so.1 => /"
		gcc -static program.c $(pkg-config --static --cflags --libs region-storage) -o static'
	inside "make -C /lib/modules/$release/build M=/job/sample REGION_DIR=/usr/src/region-$version \
		KBUILD_EXTRA_SYMBOLS=/var/lib/dkms/region/kernel-$release-x86_64/module/Module.symvers"

	for file in "$job"/{program-c,program-c++,sample/region_sample.ko} "$root$1/bin/regionctl" \
		    "$root$2/60-region.rules" "$root/usr/bin/udevadm" qemu-tests/install/guest.sh \
		    "$root/usr/lib/modules/$release/updates/dkms/region_udmabuf.ko"; do
		added+=(--add "$file")
	done
	# The runner looks for libraries beside the programs that it adds.
	cp -L "$root$3"/libregion-*.so.1 "$job"
	qemu-tests/run --bare --kernel 6.1 "${added[@]}" \
		--module "$root/usr/lib/modules/$release/updates/dkms/region.ko" -- guest.sh </dev/null
}

assert_removed()
{
	assert_eq "$(inside 'dkms status')" ''
	assert_eq "$(inside "find /etc /usr /var/lib/dkms ! -type d \\( -name 'region*' -o \
		-name 'libregion*' -o -name '*-region*.rules' -o -name areas.conf \\) \
		! -path '/usr/share/perl*'")" ''
}

the_packages_install_work_and_go()
{
	system_create packages
	cp build/deb/*.deb "$job"
	inside 'dpkg -i ./*.deb'
	system_use /usr /usr/lib/udev/rules.d /usr/lib/x86_64-linux-gnu
	inside 'python3 -c "import region; region.Buffer"'
	inside 'dpkg --purge python3-region region-dkms regionctl libregion-{dev,user1,storage1}{,-dbgsym} \
		regionctl-dbgsym'
	assert_removed
}

a_clone_installs_works_and_goes()
{
	local make="make -C region -j$(($(nproc))) KDIR=/lib/modules/$release/build"

	git rev-parse --git-dir >/dev/null || skip 'this tree is not a git checkout'
	system_create clone
	git clone --quiet --bare "file://$PWD" "$job/region.git"
	inside "chown -R 0:0 region.git; git clone file:///job/region.git; $make install"
	system_use /usr/local /usr/local/lib/udev/rules.d /usr/local/lib
	inside "$make uninstall"
	assert_removed

	# Without DKMS, the module goes straight into the kernel's folder.
	inside "mv /usr/sbin/dkms /job; $make install; modinfo -k $release region region_udmabuf
		$make uninstall; mv /job/dkms /usr/sbin"
	assert_removed
}

tap_run the_packages_install_work_and_go a_clone_installs_works_and_goes
