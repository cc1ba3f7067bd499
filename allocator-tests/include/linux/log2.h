/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef REGION_HOST_LOG2_H
#define REGION_HOST_LOG2_H

#include <linux/bitops.h>

static inline bool is_power_of_2(unsigned long n)
{
	return n && !(n & (n - 1));
}

static inline unsigned long rounddown_pow_of_two(unsigned long n)
{
	return 1UL << (63 - __builtin_clzll(n));
}

#endif
