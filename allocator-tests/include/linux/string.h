/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef REGION_HOST_STRING_H
#define REGION_HOST_STRING_H

#include <string.h>

#endif
