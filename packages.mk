# SPDX-License-Identifier: GPL-2.0-only OR MIT
#
# The Debian packages that each job needs. "make packages-JOB" installs them.

PACKAGES.build := gcc libc6-dev pkgconf
# The released regionctl, which a test builds, needs json-c and libsmartcols.
PACKAGES.host := $(PACKAGES.build) g++ git groff-base libjson-c-dev libsmartcols-dev python3-pip \
	python3-setuptools python3-wheel spin
PACKAGES.fuzz := $(PACKAGES.build) clang libclang-rt-dev libgmp-dev
PACKAGES.deb := $(PACKAGES.build) build-essential debhelper dh-dkms dh-python lintian \
	pybuild-plugin-pyproject python3 python3-setuptools

PACKAGES.vm := $(PACKAGES.build) binutils busybox-static cpio gcc-12 kmod libelf1 libexpat1-dev \
	libjson-c-dev qemu-system-x86 xz-utils
PACKAGES.arm64 := $(PACKAGES.vm) binutils-aarch64-linux-gnu device-tree-compiler \
	libatomic1-arm64-cross libc6-dev-arm64-cross libstdc++6-arm64-cross qemu-system-arm
PACKAGES.armhf := $(PACKAGES.vm) binutils-arm-linux-gnueabihf device-tree-compiler \
	libatomic1-armhf-cross libc6-dev-armhf-cross libstdc++6-armhf-cross qemu-system-arm qemu-user
PACKAGES.debug := $(PACKAGES.vm) bc bison flex libelf-dev perl
PACKAGES.guest := $(PACKAGES.debug) gcc-12-multilib
PACKAGES.probes := $(PACKAGES.debug) clang lld llvm
PACKAGES.install := $(PACKAGES.deb) $(PACKAGES.vm) git mmdebstrap
PACKAGES.bench := $(PACKAGES.vm) g++ gnuplot-nox iceoryx libgc-dev libiceoryx-hoofs-dev \
	libiceoryx-posh-dev libjemalloc2 libmimalloc2.0 libtcmalloc-minimal4

# clang-tidy reads the fuzzers and benchmarks too, and so needs their headers.
PACKAGES.lint := $(PACKAGES.host) $(PACKAGES.fuzz) $(PACKAGES.bench) clang-tidy flake8 mypy perl \
	python3-numpy shellcheck sparse
PACKAGES.check := $(PACKAGES.host) $(PACKAGES.guest)
PACKAGES.test := $(PACKAGES.check) $(PACKAGES.lint) $(PACKAGES.arm64)

# Unpacked for the cross builds, and never installed.
SYSROOT_PACKAGES := busybox-static libjson-c-dev libjson-c5

packages-%: FORCE
	@$(RUNNER)/packages $(sort $(or $(PACKAGES.$*),$(error packages.mk has no job named $*)))
