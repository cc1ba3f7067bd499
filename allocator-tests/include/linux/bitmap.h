/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef REGION_HOST_BITMAP_H
#define REGION_HOST_BITMAP_H

#include <linux/types.h>

#define DECLARE_BITMAP(name, bits)	u8 name[((bits) + 7) / 8]

static inline bool __test_and_set_bit(unsigned long bit, u8 *map)
{
	bool was_set = map[bit / 8] & (1 << bit % 8);

	map[bit / 8] |= 1 << bit % 8;
	return was_set;
}

#endif
