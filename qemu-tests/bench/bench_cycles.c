// SPDX-License-Identifier: MIT
/*
 * A buffer's whole life, beside the kernel's other ways of getting one:
 * allocate, map, touch each page, unmap, release.
 *
 *	bench_cycles [JOB]...
 *
 * prints a line for each sample: the job, the contender and the nanoseconds of a
 * cycle. The clock runs through whatever else the CPU does, so background work
 * is counted. A sample starts, as it ends, with one buffer left to clear.
 */
#include <err.h>
#include <fcntl.h>
#include <linux/dma-heap.h>
#include <stdbool.h>
#include <stdio.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

#include <region.h>

#define SAMPLES		7
#define READ_WRITE	(PROT_READ | PROT_WRITE)
#define KIB		(1UL << 10)
#define MIB		(1UL << 20)

struct buffer {
	char *data;
	size_t size;
	int handle;
};

struct contender {
	const char *name;
	void (*get)(struct buffer *buffer, unsigned int flags);
	void (*put)(int handle);
	unsigned int flags;
};

struct job {
	const char *name;
	double (*sample)(const struct job *job, const struct contender *contender);
	size_t size;
	int cycles;
	const struct contender *contenders;
};

static int device, second_device, heap;
static size_t page_size;

static int check(int result, const char *what)
{
	if (result < 0)
		errx(1, "%s: %s", what, region_strerror(result == -1 ? errno : result));
	return result;
}

static void map_handle(struct buffer *buffer, int flags)
{
	buffer->data = mmap(NULL, buffer->size, READ_WRITE, MAP_SHARED | flags, buffer->handle, 0);
	if (buffer->data == MAP_FAILED)
		err(1, "mmap");
}

static void ours_get(struct buffer *buffer, unsigned int flags)
{
	struct region_request request = { .length = buffer->size, .flags = flags };
	struct region_mapping map;
	struct region_info info;

	check(region_alloc(device, &request, &info), "allocate");
	check(region_map(device, &info, READ_WRITE, &map), "map");
	buffer->handle = (int)info.id;
	buffer->data = map.data;
}

static void ours_put(int handle)
{
	check(region_release(device, handle), "release");
}

/*
 * For scale, what no allocator behind two ioctls could save: a region that is
 * there already is mapped, between two calls that the module refuses at sight.
 */
static struct region_info standing;

static void empty_put(int handle)
{
	if (ioctl(device, _IO(REGION_IOC_TYPE, 0xff)) != -1 || errno != ENOTTY)
		errx(1, "an unknown ioctl was not refused");
}

static void standing_get(struct buffer *buffer, unsigned int flags)
{
	struct region_mapping map;

	empty_put(0);
	check(region_map(second_device, &standing, READ_WRITE, &map), "map");
	buffer->data = map.data;
}

static void heap_get(struct buffer *buffer, unsigned int flags)
{
	struct dma_heap_allocation_data data = { .len = buffer->size, .fd_flags = O_RDWR };

	check(ioctl(heap, DMA_HEAP_IOCTL_ALLOC, &data), "dma-heap");
	buffer->handle = (int)data.fd;
	map_handle(buffer, 0);
}

/* MAP_POPULATE spares these files a fault for each page. */
static void memfd_get(struct buffer *buffer, unsigned int flags)
{
	buffer->handle = check(memfd_create("bench", flags), "memfd");
	check(ftruncate(buffer->handle, (off_t)buffer->size), "ftruncate");
	map_handle(buffer, MAP_POPULATE);
}

static void file_put(int handle)
{
	close(handle);
}

static const struct contender small_pages[] = {
	{ "region", ours_get, ours_put, 0 },
	{ "system dma-heap", heap_get, file_put, 0 },
	{ "memfd", memfd_get, file_put, 0 },
	{ "(mapping alone)", standing_get, empty_put, 0 },
	{}
};

static const struct contender huge_pages[] = {
	{ "region", ours_get, ours_put, REGION_ALLOC_HUGE },
	{ "hugetlbfs", memfd_get, file_put, MFD_HUGETLB },
	{}
};

static double now(void)
{
	struct timespec time;

	clock_gettime(CLOCK_MONOTONIC, &time);
	return 1e9 * (double)time.tv_sec + (double)time.tv_nsec;
}

static struct buffer get_and_touch(const struct job *job, const struct contender *contender)
{
	struct buffer buffer = { .size = job->size };
	const size_t step = page_size;

	contender->get(&buffer, contender->flags);
	for (char *page = buffer.data, *end = page + job->size; page < end; page += step)
		__atomic_store_n(page, 1, __ATOMIC_RELAXED);
	return buffer;
}

static void unmap_and_put(const struct contender *contender, struct buffer buffer)
{
	check(munmap(buffer.data, buffer.size), "munmap");
	contender->put(buffer.handle);
}

static double whole_cycles(const struct job *job, const struct contender *contender)
{
	double start;

	unmap_and_put(contender, get_and_touch(job, contender));
	start = now();
	for (int i = 0; i < job->cycles; i++)
		unmap_and_put(contender, get_and_touch(job, contender));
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
		buffer = get_and_touch(job, contender);
		total += now();
		unmap_and_put(contender, buffer);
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

static const struct job jobs[] = {
	{ "cycle-4K", whole_cycles, 4 * KIB, 1000, small_pages },
	{ "cycle-64K", whole_cycles, 64 * KIB, 400, small_pages },
	{ "cycle-8M", whole_cycles, 8 * MIB, 8, small_pages },
	{ "cycle-8M-two-cpus", on_two_cpus, 8 * MIB, 8, small_pages },
	{ "cycle-8M-huge", whole_cycles, 8 * MIB, 32, huge_pages },
	{ "idle-8M-huge", when_idle, 8 * MIB, 2, huge_pages },
};

static bool chosen(const struct job *job, char **names)
{
	if (job->sample == on_two_cpus && sysconf(_SC_NPROCESSORS_ONLN) < 2)
		return false;
	for (char **name = names; *name; name++)
		if (!strcmp(*name, job->name))
			return true;
	return !*names;
}

int main(int argc, char **argv)
{
	page_size = sysconf(_SC_PAGESIZE);
	device = check(region_open(NULL), "open");
	second_device = check(region_open(NULL), "open");
	heap = check(open("/dev/dma_heap/system", O_RDWR), "/dev/dma_heap/system");

	for (const struct job *job = jobs; job < jobs + sizeof(jobs) / sizeof(*jobs); job++) {
		if (!chosen(job, argv + 1))
			continue;
		check(region_alloc(second_device, &(struct region_request){ .length = job->size },
				   &standing), "allocate");
		for (int sample = 0; sample < SAMPLES; sample++)
			for (const struct contender *each = job->contenders; each->name; each++)
				printf("%s\t%s\t%.0f\n", job->name, each->name,
				       job->sample(job, each));
		check(region_release(second_device, standing.id), "release");
	}
	return 0;
}
