#!/bin/sh
# SPDX-License-Identifier: GPL-2.0-only
#
# The kernel's own dmabuf-heaps selftest, unchanged, on our node.

# shellcheck source=qemu-tests/runner/rootfs/bin/tap.sh
. tap.sh

passes_with_vgem_as_the_importer()
{
	heap=$(basename "${REGION_DEVICE:-region}")
	modprobe vgem

	# It tests every node in the folder, so hide the kernel's heaps.
	ours=$(mktemp -d /dev/heaps.XXXXXX)
	cp -a "/dev/dma_heap/$heap" "$ours"
	mount --bind "$ours" /dev/dma_heap
	trap 'umount /dev/dma_heap; rm -r "$ours"' EXIT

	assert_status 0 dmabuf-heap
	assert_contains "$output" "Testing heap: $heap"
	assert_contains "$output" "pass:11 fail:0 xfail:0 xpass:0 skip:0"
}

tap_run passes_with_vgem_as_the_importer
