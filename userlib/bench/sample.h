/* SPDX-License-Identifier: MIT */
/*
 * Taking each sample of a benchmark in a fresh process. The program runs itself
 * again, and that copy measures one contender on one job and sends back the result.
 */
#ifndef REGION_BENCH_SAMPLE_H
#define REGION_BENCH_SAMPLE_H

#include <stdbool.h>
#include <stddef.h>

#define COUNT(array)	(sizeof(array) / sizeof(*(array)))

/*
 * Run the copy, with malloc() from the library @preload unless that is NULL.
 * Returns whether it ended well, having sent the @size bytes of @result.
 */
bool sample_spawn(size_t job, size_t contender, const char *preload, void *result, size_t size);

/* Is this process such a copy? It exits if its malloc() is not the one that was asked for. */
bool sample_is_wanted(int argc, char **argv, size_t *job, size_t *contender);

/* Send the result, and end the copy. */
__attribute__((__noreturn__)) void sample_send(const void *result, size_t size);

/* Sort in ascending order. */
void samples_sort(double *values, size_t count);

#endif /* REGION_BENCH_SAMPLE_H */
