/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef REGION_HOST_LIMITS_H
#define REGION_HOST_LIMITS_H

#include_next <linux/limits.h>

#define U32_MAX	0xffffffffU
#define U64_MAX	0xffffffffffffffffULL

#endif
