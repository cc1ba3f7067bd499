/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef REGION_WORKQUEUE_H
#define REGION_WORKQUEUE_H

#include <linux/workqueue.h>

/* Runs all of the module's background work, so that unloading can wait for it. */
extern struct workqueue_struct *region_workqueue;

int region_workqueue_init(void);
void region_workqueue_exit(void);

#endif /* REGION_WORKQUEUE_H */
