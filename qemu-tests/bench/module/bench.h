/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef REGION_BENCH_H
#define REGION_BENCH_H

#include <linux/seq_file.h>

#define BENCH_SAMPLES	5

void bench_sample(struct seq_file *seq, const char *job, const char *contender, u64 start,
		  unsigned int operations);
int bench_allocators(struct seq_file *seq, void *unused);
int bench_pools(struct seq_file *seq, void *unused);

#endif /* REGION_BENCH_H */
