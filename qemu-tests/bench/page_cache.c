// SPDX-License-Identifier: MIT
/*
 * The cache is filled from a file that is one large hole. Its pages are clean and
 * unmapped, which is CMA's easiest case: they are dropped, with no copy and no I/O.
 */
#include <err.h>
#include <fcntl.h>
#include <linux/kernel-page-flags.h>
#include <stdint.h>
#include <stdio.h>
#include <sys/sendfile.h>
#include <sys/sysinfo.h>
#include <unistd.h>

#include "guest.h"
#include "page_cache.h"

#define PATH		"/mnt/hole"
#define FILE_SIZE	(16384 * MIB)
#define RESERVE		"/proc/sys/vm/min_free_kbytes"

static int file = -1;

static size_t count_cached(unsigned long pfn, size_t count)
{
	const uint64_t mask = 1 << KPF_LRU | 1 << KPF_ANON | 1 << KPF_SWAPBACKED;
	int fd = check(open("/proc/kpageflags", O_RDONLY), "/proc/kpageflags");
	size_t cached = 0;
	uint64_t flags;

	for (; count; pfn++, count--) {
		check(pread(fd, &flags, sizeof(flags), (off_t)(pfn * sizeof(flags))), "kpageflags");
		cached += (flags & mask) == 1 << KPF_LRU;
	}
	close(fd);
	return cached;
}

static void read_on(size_t bytes)
{
	int sink = check(open("/dev/null", O_WRONLY), "/dev/null");

	if (check(sendfile(sink, file, NULL, bytes), PATH) != (int)bytes)
		errx(1, "the page cache does not take the pages of CMA");
	close(sink);
}

/*
 * The kernel's reserve of free pages may consist of the very pages that are to be
 * filled, and can stay so for good. So read with hardly any reserve, and then let
 * reclaim build the usual one again from the oldest pages.
 */
static void read_into_reserve(void)
{
	char usual[32];
	double kib;

	scan(RESERVE, "", &kib);
	snprintf(usual, sizeof(usual), "%.0f", kib);
	put_text(RESERVE, "1024");
	read_on(64 * MIB);
	put_text(RESERVE, usual);
	read_on(8 * MIB);
	usleep(500000);
}

void page_cache_fill(unsigned long pfn, size_t count)
{
	struct sysinfo system;

	if (file < 0) {
		file = check(open(PATH, O_RDWR | O_CREAT, 0600), PATH);
		check(unlink(PATH), PATH);
		check(ftruncate(file, FILE_SIZE), PATH);
		check(sysinfo(&system), "sysinfo");
		read_on(system.freeram * system.mem_unit);
	}
	do
		read_into_reserve();
	while (count_cached(pfn, count) < count - count / 20);
}

void page_cache_drop(void)
{
	if (file >= 0)
		close(file);
	file = -1;
}
