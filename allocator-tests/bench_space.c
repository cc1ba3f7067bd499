// SPDX-License-Identifier: GPL-2.0-only
/*
 * bench_space [TRACE.csv]...
 *
 * How much area the allocator needs beside its peers, and whether growing
 * regions slow it down. It prints three tables:
 *
 * 1. The smallest area that replays a trace with no refusal, over the trace's
 *    peak live size, searched upward in steps of 0.02. Given no trace, it
 *    generates six.
 * 2. How full 65,536 units are at the first refusal. Lengths run from 1 to 511,
 *    spread evenly over the orders, and a random release comes before nine
 *    requests in ten.
 * 3. The time to free one region and place another, with up to 10,000 growing
 *    regions present.
 *
 * A trace is a CSV file with the header "id,lower,upper,size". Each row is a
 * buffer of "size" bytes that lives from time "lower" until just before "upper".
 * A unit is 1,024 bytes.
 */
#include <ctype.h>
#include <err.h>
#include <errno.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

#include <linux/limits.h>
#include <uapi/linux/region.h>

#include "policy.h"

#define TRACE_UNIT		1024
#define GENERATED_TRACES	6
#define GENERATED_BUFFERS	250
#define FILL_UNITS		65536
#define FILL_RUNS		200
#define COST_UNITS		(1 << 22)
#define COST_LIVE		1000
#define COST_CYCLES		100000
#define COST_RUNS		7

/* A buffer begins or ends its life. */
struct event {
	u64 time;
	bool begins;
	size_t buffer;
};

struct trace {
	struct event *events;
	struct buffer *buffers;
	size_t count;
};

/* nrand48() is the same everywhere, so the space figures are too. */
static unsigned short random_state[3];

static void restart_random(unsigned short seed)
{
	memcpy(random_state, (unsigned short[]){ 0x330e, seed, 0 }, sizeof(random_state));
}

static u64 random_below(u64 bound)
{
	return nrand48(random_state) * bound >> 31;
}

/* From 1 to 2^@orders - 1, with every order as likely as any other. */
static u64 random_length(unsigned int orders)
{
	u64 least = BIT_ULL(random_below(orders));

	return least + random_below(least);
}

static void trace_add(struct trace *trace, u64 begin, u64 end, u64 length)
{
	size_t n = trace->count++;

	trace->buffers = reallocarray(trace->buffers, n + 1, sizeof(*trace->buffers));
	trace->events = reallocarray(trace->events, n + 1, 2 * sizeof(*trace->events));
	if (!trace->buffers || !trace->events)
		err(1, "a trace of %zu buffers", n);
	trace->buffers[n].length = length;
	trace->events[2 * n] = (struct event){ begin, true, n };
	trace->events[2 * n + 1] = (struct event){ end, false, n };
}

/* Read the three numbers that follow a row's id. */
static bool parse_row(const char *line, u64 field[3])
{
	char *rest = strchr(line, ',');
	int i;

	errno = 0;
	for (i = 0; i < 3; i++) {
		if (!rest || *rest != ',' || !isdigit((unsigned char)rest[1]))
			return false;
		field[i] = strtoull(rest + 1, &rest, 10);
	}
	return !errno && !rest[strspn(rest, "\r\n")];
}

static void trace_read(struct trace *trace, const char *path)
{
	FILE *file = fopen(path, "r");
	size_t size = 0, number = 0;
	char *line = NULL;
	u64 field[3];

	if (!file)
		err(1, "%s", path);
	while (getline(&line, &size, file) > 0) {
		if ((!number++ && !strncmp(line, "id,", 3)) || !line[strspn(line, "\r\n")])
			continue;
		if (!parse_row(line, field) || field[0] >= field[1] || !field[2] ||
		    field[2] > REGION_MAX_UNITS * TRACE_UNIT)
			errx(1, "%s:%zu: expected id,lower,upper,size with lower < upper and a size from 1 to 2^41",
			     path, number);
		trace_add(trace, field[0], field[1], (field[2] + TRACE_UNIT - 1) / TRACE_UNIT);
	}
	if (ferror(file))
		err(1, "%s", path);
	if (!trace->count)
		errx(1, "%s: no buffers", path);
	free(line);
	fclose(file);
}

/* Lengths and lifetimes both vary by three orders of magnitude. */
static void trace_generate(struct trace *trace, unsigned short seed)
{
	u64 begin, end;
	int i;

	restart_random(seed);
	for (i = 0; i < GENERATED_BUFFERS; i++) {
		begin = random_below(1024);
		end = begin + random_length(10);
		trace_add(trace, begin, end, random_length(9));
	}
}

/* At equal times, endings come first; otherwise the order is the file's. */
static int compare_events(const void *left, const void *right)
{
	const struct event *a = left, *b = right;

	if (a->time != b->time)
		return a->time < b->time ? -1 : 1;
	if (a->begins != b->begins)
		return a->begins ? 1 : -1;
	return (a->buffer > b->buffer) - (a->buffer < b->buffer);
}

static u64 trace_peak(const struct trace *trace)
{
	u64 live = 0, peak = 0, length;
	size_t i;

	for (i = 0; i < 2 * trace->count; i++) {
		length = trace->buffers[trace->events[i].buffer].length;
		live += trace->events[i].begins ? length : -length;
		peak = max(peak, live);
	}
	return peak;
}

static bool trace_fits(const struct trace *trace, const struct policy *policy, u64 units)
{
	struct buffer *buffer;
	bool fits = true;
	size_t i;

	policy->open(units, trace->count);
	for (i = 0; fits && i < 2 * trace->count; i++) {
		buffer = &trace->buffers[trace->events[i].buffer];
		if (trace->events[i].begins)
			fits = policy->alloc(buffer);
		else
			policy->release(buffer);
	}
	policy->close();
	return fits;
}

/* A larger area does not always fit too, so this cannot bisect. */
static double area_over_peak(const struct trace *trace, const struct policy *policy)
{
	u64 peak = trace_peak(trace), percent = 100;

	while (!trace_fits(trace, policy, (peak * percent + 99) / 100))
		percent += 2;
	return percent / 100.0;
}

static void print_heading(const char *title)
{
	int p;

	printf("%s\n%-24s", title, "");
	for (p = 0; p < POLICIES; p++)
		printf("%13s", policies[p].name);
	putchar('\n');
}

static void report_traces(char **paths, int count)
{
	int traces = count ?: GENERATED_TRACES, i, p;
	double logs[POLICIES] = {}, ratio;

	print_heading("Smallest area that replays a trace, over its peak live size");
	for (i = 0; i < traces; i++) {
		struct trace trace = {};

		if (count) {
			trace_read(&trace, paths[i]);
			printf("%-24s", basename(paths[i]));
		} else {
			trace_generate(&trace, i + 1);
			printf("generated %-14d", i + 1);
		}
		qsort(trace.events, 2 * trace.count, sizeof(*trace.events), compare_events);
		for (p = 0; p < POLICIES; p++) {
			ratio = area_over_peak(&trace, &policies[p]);
			logs[p] += log(ratio);
			printf("%13.2f", ratio);
		}
		putchar('\n');
		free(trace.events);
		free(trace.buffers);
	}

	printf("%-24s", "geometric mean");
	for (p = 0; p < POLICIES; p++)
		printf("%13.2f", exp(logs[p] / traces));
	puts("\n");
}

/* The share of the area that is in use when a request is first refused. */
static double fill_at_refusal(const struct policy *policy, struct buffer **buffers)
{
	struct buffer *buffer;
	size_t live = 0, i;
	u64 used = 0;

	policy->open(FILL_UNITS, FILL_UNITS);
	for (;;) {
		if (random_below(10) < 9 && live) {
			i = random_below(live--);
			buffer = buffers[i];
			buffers[i] = buffers[live];
			buffers[live] = buffer;
			policy->release(buffer);
			used -= buffer->length;
		}
		buffer = buffers[live++];
		buffer->length = random_length(9);
		if (!policy->alloc(buffer))
			break;
		used += buffer->length;
	}
	policy->close();
	return (double)used / FILL_UNITS;
}

static void report_fill(void)
{
	struct buffer *store = must_calloc(FILL_UNITS + 1, sizeof(*store));
	struct buffer **buffers = must_calloc(FILL_UNITS + 1, sizeof(*buffers));
	double sum;
	int i, p;

	for (i = 0; i <= FILL_UNITS; i++)
		buffers[i] = &store[i];

	print_heading("How full 65,536 units are at the first refusal");
	printf("mean of %d runs%8s", FILL_RUNS, "");
	for (p = 0; p < POLICIES; p++) {
		for (sum = 0, i = 0; i < FILL_RUNS; i++) {
			restart_random(i);
			sum += fill_at_refusal(&policies[p], buffers);
		}
		printf("%12.1f%%", 100 * sum / FILL_RUNS);
	}
	puts("\n");
	free(buffers);
	free(store);
}

static void must_place(struct region_layout *layout, struct region_span *span,
		       u32 mode, u64 length, u64 max)
{
	struct region_placement request = {
		.mode = mode,
		.length = length,
		.max = max,
		.window.end = layout->units,
		.budget = U64_MAX,
	};
	int error = region_layout_place(layout, &request, span);

	if (error)
		errx(1, "placing %llu units: %s", length, strerror(-error));
}

static double cpu_nanoseconds(void)
{
	struct timespec now;

	clock_gettime(CLOCK_THREAD_CPUTIME_ID, &now);
	return now.tv_sec * 1e9 + now.tv_nsec;
}

static int compare_doubles(const void *a, const void *b)
{
	return (*(const double *)a > *(const double *)b) -
	       (*(const double *)a < *(const double *)b);
}

/* The median time to replace a region of @mode, among @growers limited to @max. */
static double cost_among_growers(size_t growers, u64 max, u32 mode)
{
	struct region_span *spans = must_calloc(COST_LIVE + growers, sizeof(*spans)), *span;
	struct region_layout layout;
	double times[COST_RUNS];
	size_t i, run;

	if (region_layout_init(&layout, 0, COST_UNITS, 31))
		errx(1, "no memory for an area");
	restart_random(1);
	for (i = 0; i < growers; i++)
		must_place(&layout, &spans[COST_LIVE + i], REGION_MODE_FORWARD + i % 3, 1, max);
	for (i = 0; i < COST_LIVE; i++)
		must_place(&layout, &spans[i], mode, random_length(6), 0);

	for (run = 0; run < COST_RUNS; run++) {
		times[run] = -cpu_nanoseconds();
		for (i = 0; i < COST_CYCLES; i++) {
			span = &spans[random_below(COST_LIVE)];
			region_layout_remove(&layout, span);
			must_place(&layout, span, mode, random_length(6), 0);
		}
		times[run] += cpu_nanoseconds();
	}

	region_layout_destroy(&layout);
	free(spans);
	qsort(times, COST_RUNS, sizeof(*times), compare_doubles);
	return times[COST_RUNS / 2] / COST_CYCLES;
}

static void report_cost_row(const char *name, u64 max, u32 mode)
{
	static const size_t growers[] = { 0, 100, 1000, 10000 };
	size_t i;

	printf("%-35s", name);
	for (i = 0; i < sizeof(growers) / sizeof(*growers); i++)
		printf("%7.0f", cost_among_growers(growers[i], max, mode));
	putchar('\n');
}

int main(int argc, char **argv)
{
	if (argc > 1 && argv[1][0] == '-')
		errx(2, "usage: %s [TRACE.csv]...", argv[0]);

	report_traces(argv + 1, argc - 1);
	report_fill();

	puts("Nanoseconds to free one region and place another, by growing regions present");
	printf("%-35s%7s%7s%7s%7s\n", "", "0", "100", "1,000", "10,000");
	report_cost_row("fixed, among growers up to 64", 64, REGION_MODE_FIXED);
	report_cost_row("fixed, among unlimited growers", 0, REGION_MODE_FIXED);
	report_cost_row("forward, among unlimited growers", 0, REGION_MODE_FORWARD);
	return 0;
}
