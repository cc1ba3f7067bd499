/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef REGION_HOST_KERNEL_H
#define REGION_HOST_KERNEL_H

#include <stddef.h>

#define container_of(pointer, type, member) \
	((type *)((char *)(pointer) - offsetof(type, member)))

#endif
