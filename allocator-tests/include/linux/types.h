/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef REGION_HOST_TYPES_H
#define REGION_HOST_TYPES_H

/*
 * This folder gives the allocator just enough of the kernel's headers to build
 * on the host. Where the system has a header of the same name, ours extends it.
 */
#include_next <linux/types.h>
#include <stdbool.h>
#include <stddef.h>
#include <sys/cdefs.h>

#define noinline	__attribute__((__noinline__))
#define __noreturn	__attribute__((__noreturn__))

typedef __u8 u8;
typedef __u32 u32;
typedef __u64 u64;
typedef __s64 s64;

#endif
