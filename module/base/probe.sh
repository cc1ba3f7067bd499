#!/bin/sh
# SPDX-License-Identifier: GPL-2.0-only
#
# Usage: probe.sh COMPILER [FLAG...] >probes.h
#
# Finds out which forms of the kernel's interfaces compile, for compat.h.
# Version numbers cannot tell: stable and vendor kernels take changes early.
set -eu

# compile HEADER CODE COMPILER [FLAG...]
compile() {
	source=$(printf '#include <linux/%s>\n%s\n' "$1" "$2")
	shift 2
	printf '%s\n' "$source" |
		"$@" -DMODULE -DKBUILD_MODNAME='"region"' -DKBUILD_BASENAME='"probe"' \
			-Wno-error -fsyntax-only -x c -
}

# If nothing compiles, every feature would seem to be missing.
compile mm.h '' "$@"

# A line is a name, a header, and code that compiles if the feature is there.
while read -r name header code; do
	if compile "$header" "$code" "$@" 2>/dev/null; then
		echo "#define REGION_HAVE_$name"
	fi
done <<'END'
FOLIO mm.h struct folio probe = { .index = 0 };
VMA_SET_FILE mm.h void *probe = vma_set_file;
VMALLOC_HUGE vmalloc.h void probe(void) { (void)sizeof(*vmalloc_huge(0, 0)); }
RB_FIND rbtree.h void *probe = rb_find;
IOSYS_MAP dma-buf.h struct iosys_map probe = { .is_iomem = false };
DMA_BUF_MAP dma-buf.h struct dma_buf_map probe = { .is_iomem = false };
COHERENT_FLAG device.h void *probe = dev_assign_dma_coherent;
FORCE_BOUNCE swiotlb.h void *probe = is_swiotlb_force_bounce;
KMAP_LOCAL highmem.h void *probe = kmap_local_page;
VM_FLAGS_MOD mm.h void *probe = vm_flags_mod;
BARE_IMPORT_NS module.h MODULE_IMPORT_NS(DMA_BUF);
ACR_FLAGS gfp.h acr_flags_t probe;
CONTIG_FOLIO gfp.h void *probe = folio_alloc_gigantic_noprof;
CONTIG_FROZEN gfp.h void *probe = alloc_contig_frozen_range_noprof;
VMEMMAP_SHIFT memremap.h struct dev_pagemap probe = { .vmemmap_shift = 0 };
PFN_T pfn_t.h pfn_t probe;
FAULT_ORDER mm.h static_assert(__same_type(((struct vm_operations_struct *)0)->huge_fault, vm_fault_t (*)(struct vm_fault *, unsigned int)));
VOID_REMOVE platform_device.h static_assert(__same_type(((struct platform_driver *)0)->remove, void (*)(struct platform_device *)));
MNT_IDMAP fs.h static_assert(__same_type(setattr_prepare, int (struct mnt_idmap *, struct dentry *, struct iattr *)));
MNT_USERNS fs.h static_assert(__same_type(setattr_prepare, int (struct user_namespace *, struct dentry *, struct iattr *)));
BARE_CREATE fs.h static_assert(__same_type(((struct inode_operations *)0)->create, int (*)(struct mnt_idmap *, struct inode *, struct dentry *, umode_t)));
BARE_REVALIDATE fs.h static_assert(__same_type(((struct dentry_operations *)0)->d_revalidate, int (*)(struct dentry *, unsigned int)));
DEFAULT_D_OP fs.h void *probe = set_default_d_op;
COPY_SPLICE_READ fs.h void *probe = copy_splice_read;
END
