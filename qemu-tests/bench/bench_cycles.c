// SPDX-License-Identifier: MIT
/*
 * A buffer's whole life, beside the kernel's other ways of getting one:
 * allocate, map, touch each page, unmap, release.
 *
 *	bench_cycles JOB...
 *
 * prints a line for each sample: the job, the contender and the nanoseconds of a
 * cycle. A JOB may be a shell pattern. The clock runs through whatever else the
 * CPU does, so background work is counted. A sample starts, as it ends, with one
 * buffer left to clear.
 */
#include <err.h>
#include <fnmatch.h>
#include <stdio.h>
#include <sys/wait.h>
#include <unistd.h>

#include "contenders.h"
#include "guest.h"
#include "page_cache.h"

#define SAMPLES		5

#define VMALLOC		"size=64M"
#define CONTIG		"size=64M backing=contig"
#define CONTIG_2M	"size=64M unit=2M backing=contig"
/* in-qemu sets this range aside. */
#define PHYS_2M		"size=64M unit=2M backing=phys base=0xe000000"

struct job {
	const char *name;
	double (*sample)(const struct job *job, const struct contender *contender);
	const char *area;
	size_t size;
	int cycles;
	const struct contender *contenders[9];
};

static double whole_cycles(const struct job *job, const struct contender *contender)
{
	double start;

	buffer_put(contender, buffer_get(contender, job->size));
	start = now();
	for (int i = 0; i < job->cycles; i++)
		buffer_put(contender, buffer_get(contender, job->size));
	return (now() - start) / job->cycles;
}

/* From the request to the last page touched, after a pause for background work. */
static double when_idle(const struct job *job, const struct contender *contender)
{
	double total = 0;

	for (int i = 0; i < job->cycles; i++) {
		struct buffer buffer;

		usleep(200000);
		total -= now();
		buffer = buffer_get(contender, job->size);
		total += now();
		buffer_put(contender, buffer);
	}
	return total / job->cycles;
}

/* If neither process waits for the other, this equals whole_cycles(). */
static double on_two_cpus(const struct job *job, const struct contender *contender)
{
	pid_t child = check(fork(), "fork");
	double result = whole_cycles(job, contender);
	int status;

	if (!child)
		_exit(0);
	if (waitpid(child, &status, 0) != child || status)
		errx(1, "the second process failed");
	return result;
}

/*
 * One cycle, while the page cache fills all of memory and so sits where CMA takes
 * its next buffer from. A cycle evicts it from there, so CMA gets no cycle to warm
 * up. The others do, which is what leaves us a buffer to clear.
 */
static double when_full(const struct job *job, const struct contender *contender)
{
	static size_t located;	/* the size of the buffer that starts at @pfn */
	static unsigned long pfn;
	double start, unused;

	if (located != job->size) {
		buffer_put(&cma_direct, buffer_get(&cma_direct, job->size));
		pfn = (unsigned long)scan("/sys/module/bench_cma/parameters/last_pfn", "", &unused);
		located = job->size;
	}
	page_cache_fill(pfn, job->size / PAGE);
	if (contender != &cma_coherent && contender != &cma_direct)
		return whole_cycles(job, contender);
	start = now();
	buffer_put(contender, buffer_get(contender, job->size));
	return now() - start;
}

static const struct job jobs[] = {
	{ "cycle-4K", whole_cycles, VMALLOC, 4 * KIB, 1000,
	  { &ours, &heap_node, &system_heap, &memfd, &carveout, &carveout_dirty } },
	{ "cycle-64K", whole_cycles, VMALLOC, 64 * KIB, 400,
	  { &ours, &heap_node, &system_heap, &memfd, &carveout, &carveout_dirty } },
	{ "cycle-64K-huge", whole_cycles, VMALLOC, 64 * KIB, 400,
	  { &ours_huge, &system_heap, &carveout } },
	{ "cycle-8M", whole_cycles, VMALLOC, 8 * MIB, 8,
	  { &ours, &heap_node, &system_heap, &memfd, &hugetlbfs, &carveout, &carveout_dirty } },
	{ "cycle-8M-huge", whole_cycles, VMALLOC, 8 * MIB, 20, { &ours_huge, &hugetlbfs, &carveout } },
	{ "cycle-8M-contig", whole_cycles, CONTIG_2M, 8 * MIB, 20,
	  { &ours, &heap_node, &hugetlbfs, &carveout } },
	{ "cycle-8M-phys", whole_cycles, PHYS_2M, 8 * MIB, 20,
	  { &ours, &heap_node, &hugetlbfs, &carveout } },
	{ "idle-8M-huge", when_idle, VMALLOC, 8 * MIB, 2, { &ours_huge, &hugetlbfs, &carveout } },
	{ "two-cpus-8M", on_two_cpus, VMALLOC, 8 * MIB, 8,
	  { &ours, &heap_node, &system_heap, &memfd, &hugetlbfs } },
	{ "cma-64K", whole_cycles, CONTIG, 64 * KIB, 400,
	  { &ours, &cma_coherent, &cma_direct, &system_heap, &carveout } },
	{ "cma-64K-full", when_full, CONTIG, 64 * KIB, 1,
	  { &ours, &cma_coherent, &cma_direct, &system_heap, &carveout } },
	{ "cma-8M", whole_cycles, CONTIG_2M, 8 * MIB, 8,
	  { &ours, &heap_node, &heap_node_aligned, &cma_coherent, &cma_direct, &system_heap,
	    &hugetlbfs, &carveout } },
	{ "cma-8M-full", when_full, CONTIG_2M, 8 * MIB, 1,
	  { &ours, &cma_coherent, &cma_direct, &system_heap, &hugetlbfs, &carveout } },
};

static void job_run(const struct job *job)
{
	area_create(job->area);
	for (const struct contender *const *each = job->contenders; *each; each++)
		if (*each != &carveout_dirty && !contender_clears(*each, job->size))
			errx(1, "%s does not clear its buffers", (*each)->name);
	for (int sample = 0; sample < SAMPLES; sample++) {
		for (const struct contender *const *each = job->contenders; *each; each++) {
			printf("%s\t%s\t%.0f\n", job->name, (*each)->name, job->sample(job, *each));
			/* What one leaves to a worker must not be charged to the next. */
			usleep(100000);
		}
	}
	page_cache_drop();
	area_remove();
}

int main(int argc, char **argv)
{
	if (argc < 2)
		errx(2, "usage: bench_cycles JOB...");
	for (int i = 1; i < argc; i++) {
		int found = 0;

		for (const struct job *job = jobs; job < jobs + COUNT(jobs); job++) {
			if (fnmatch(argv[i], job->name, 0))
				continue;
			job_run(job);
			found++;
		}
		if (!found)
			errx(2, "there is no job named %s", argv[i]);
	}
	return 0;
}
