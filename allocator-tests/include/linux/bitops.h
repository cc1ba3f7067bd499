/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef REGION_HOST_BITOPS_H
#define REGION_HOST_BITOPS_H

#include <linux/types.h>

static inline int fls64(u64 word)
{
	return word ? 64 - __builtin_clzll(word) : 0;
}

static inline unsigned long __ffs(unsigned long word)
{
	return __builtin_ctzl(word);
}

#endif
