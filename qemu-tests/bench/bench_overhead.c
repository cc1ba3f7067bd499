// SPDX-License-Identifier: MIT
/*
 * What the module itself costs: kernel memory for its bookkeeping, requests in
 * awkward layouts, and the time for which it holds the area's lock. Prints a
 * row, a column and a figure on each line. It loads the module as it needs it.
 */
#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <region.h>

#include "guest.h"

#define TRACING	"/sys/kernel/tracing/"
#define LIVE	100000

static double kernel_bytes(void)
{
	double unused;

	/* Let deferred frees and the per-CPU counters settle. */
	sleep(3);
	return 1024 * (scan("/proc/meminfo", "Slab:", &unused) +
		       scan("/proc/meminfo", "VmallocUsed:", &unused));
}

static void reload(const char *params)
{
	int fd = check(open("/modules/region.ko", O_RDONLY), "region.ko");

	check(syscall(SYS_delete_module, "region", 0), "unload");
	check(syscall(SYS_finit_module, fd, params, 0), "load");
	close(fd);
}

static void per_page(void)
{
	double small, added = (1024 - 4) * MIB;

	reload("size=4M");
	small = kernel_bytes();
	reload("size=1G");
	printf("Bytes for each page of a vmalloc area\tFigure\t%.1f\n",
	       (kernel_bytes() - small - added) / (added / (double)sysconf(_SC_PAGESIZE)));
}

static struct region_info allocate(int fd, uint64_t length, uint32_t mode)
{
	struct region_request request = { .length = length, .mode = mode };
	struct region_info info;

	check(region_alloc(fd, &request, &info), "allocate");
	return info;
}

static void per_region(int fd)
{
	double before = kernel_bytes();

	for (int count = 1; count <= LIVE; count++) {
		allocate(fd, 1, REGION_MODE_FIXED);
		if (count == 1000 || count == LIVE)
			printf("Bytes for each region\t%d regions\t%.0f\n", count,
			       (kernel_bytes() - before) / count);
	}
}

static void listing(int fd)
{
	struct region_area_info area;
	double start = now();

	check(region_area_query(fd, &area), "query");
	check(system("regionctl list >/dev/null") ? -EIO : 0, "regionctl list");
	printf("Each region in `regionctl list`\tFigure\t%.0f\n", (now() - start) / (double)area.regions);
}

static void per_buffer(void)
{
	struct region_pool_config config = { .buffer_size = 256, .count = LIVE };

	printf("Bytes for each pool buffer\tFigure\t%.1f\n",
	       (double)check(region_pool_bytes(&config), "pool") / LIVE - 256);
}

static void churn(int fd)
{
	for (int i = 0; i < 500; i++) {
		struct region_mapping map;
		struct region_info info;

		check(region_release(fd, 1 + i * 197), "release");
		info = allocate(fd, 1UL << (12 + i % 12), i % 2);
		check(region_map(fd, &info, PROT_READ, &map), "map");
		/* Some of these meet a neighbour; refusals hold the lock too. */
		region_extend(fd, info.id, 2 * info.length, 0);
		check(region_unmap(&map), "unmap");
		check(region_release(fd, info.id), "release");
	}
}

/* The cost of one request, which is kept; or without @request, of one query. */
static double cost(int fd, const struct region_request *request)
{
	struct region_area_info area;
	struct region_info info;
	double start = now();

	if (request)
		check(region_alloc(fd, request, &info), "allocate");
	else
		check(region_area_query(fd, &area), "query");
	return now() - start;
}

static int compare(const void *a, const void *b)
{
	return (*(const double *)a > *(const double *)b) - (*(const double *)a < *(const double *)b);
}

static double median_cost(int fd, const struct region_request *request)
{
	double costs[9];

	for (int i = 0; i < 9; i++)
		costs[i] = cost(fd, request);
	qsort(costs, 9, sizeof(*costs), compare);
	return costs[4];
}

static void trace_start(void)
{
	put_text(TRACING "trace", "\n");
	put_text(TRACING "events/region/region_lock/enable", "1");
}

/* Return the longest hold since trace_start(). */
static double trace_stop(void)
{
	double longest;

	put_text(TRACING "events/region/region_lock/enable", "0");
	scan(TRACING "trace", "held_ns=", &longest);
	return longest;
}

/*
 * Fill the top of a new area with regions of one page. Between them are holes of
 * three pages, each of which starts at an odd page and straddles a multiple of four.
 */
static int misplaced_holes(int regions)
{
	struct region_request request = { .length = PAGE, .flags = REGION_ALLOC_AT };
	int fd;

	reload("size=1600M");
	fd = check(region_open(NULL), "open");
	request.offset = 1600 * MIB + 2 * PAGE;
	for (int i = 0; i < regions; i++) {
		request.offset -= 4 * PAGE;
		check(region_alloc(fd, &request, &(struct region_info){}), "allocate");
	}
	/* Let the worker finish clearing. */
	sleep(3);
	return fd;
}

static void awkward_layouts(void)
{
	static const struct {
		const char *name;
		struct region_request request;
	} jobs[] = {
		{ "aligned request", { .length = 3 * PAGE, .align = 2 * PAGE } },
		{ "request with a boundary", { .length = 3 * PAGE, .boundary = 4 * PAGE } },
	};
	const struct region_request page = { .length = PAGE, .align = 16 * PAGE };
	struct region_request request;
	double longest = 0, hold;
	int fd;

	for (int regions = 1000; regions <= LIVE; regions *= 100) {
		fd = misplaced_holes(regions);
		for (int job = 0; job < 2; job++) {
			request = jobs[job].request;
			printf("First %s\t%d regions\t%.0f\n",
			       jobs[job].name, regions, cost(fd, &request));
			printf("Later %s\t%d regions\t%.0f\n",
			       jobs[job].name, regions, median_cost(fd, &request));
		}
		printf("Query of the area\t%d regions\t%.0f\n", regions, median_cost(fd, NULL));

		/* The same again while the lock is traced, with constraints that are new. */
		trace_start();
		for (int job = 0; job < 2; job++) {
			request = jobs[job].request;
			request.align = 4 * PAGE;
			median_cost(fd, &request);
		}
		median_cost(fd, NULL);
		hold = trace_stop();
		longest = hold > longest ? hold : longest;
		close(fd);
	}

	reload("size=1G");
	sleep(3);
	fd = check(region_open(NULL), "open");
	for (int made = 0, wanted = 10; wanted <= 10000; wanted *= 10, made += 9) {
		for (; made < wanted - 5; made++)
			cost(fd, &page);
		printf("A page aligned to 64 KiB\tRequest %d\t%.0f\n", wanted, median_cost(fd, &page));
	}
	trace_start();
	median_cost(fd, &page);
	hold = trace_stop();
	close(fd);
	printf("Longest hold of the lock in the layouts above\tFigure\t%.0f\n",
	       hold > longest ? hold : longest);
}

int main(void)
{
	int fd;

	per_page();
	fd = check(region_open(NULL), "open");
	per_region(fd);
	per_buffer();
	trace_start();
	churn(fd);
	printf("Longest hold of the lock in ordinary use\tFigure\t%.0f\n", trace_stop());
	listing(fd);
	close(fd);
	awkward_layouts();
	return 0;
}
