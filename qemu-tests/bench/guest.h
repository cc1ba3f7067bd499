/* SPDX-License-Identifier: MIT */
/*
 * What the benchmarks that run in a guest share. Any failure ends the program.
 */
#ifndef REGION_BENCH_GUEST_H
#define REGION_BENCH_GUEST_H

#define KIB		(1UL << 10)
#define MIB		(1UL << 20)
#define PAGE		4096UL	/* the guests are x86 */
#define COUNT(array)	(sizeof(array) / sizeof(*(array)))

/* Return @result, unless it is -1 with errno set, or a negative errno. */
int check(long result, const char *what);

void put_text(const char *path, const char *text);

/* The sum of the numbers that follow @key in a file, and in *@most the largest. */
double scan(const char *path, const char *key, double *most);

/* In nanoseconds, which are instructions under "qemu-tests/run --icount". */
double now(void);

#endif /* REGION_BENCH_GUEST_H */
