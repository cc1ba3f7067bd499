// SPDX-License-Identifier: MIT

#include <fcntl.h>
#include <inttypes.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/ioctl.h>
#include <sys/uio.h>
#include <sys/wait.h>

#include "trial.h"

#define DEBUGFS	"/sys/kernel/debug/"

static int fail_nth = -1;

bool trial_is_long(void)
{
	return getenv("LONG_FORM");
}

uint64_t trial_below(uint64_t limit)
{
	return test_random() % limit;
}

bool trial_one_in(uint64_t times)
{
	return !trial_below(times);
}

void trial_load(const char *backing, uint64_t size, const char *more)
{
	bool set_aside = !strcmp(backing, "phys") || !strcmp(backing, "io");
	const char *base = set_aside ? getenv("REGION_PHYS_BASE") : "";

	if (!base)
		SKIP("this guest has no memory set aside with memmap=");
	unload_module();
	LOAD("backing=%s size=%" PRIu64 " %s%s %s", backing, size, *base ? "base=" : "", base,
	     more);
}

void trial_take_ids(int client, uint64_t count)
{
	struct region_name_args name = { .size = sizeof(name), .name = "many" };

	for (uint64_t id = 1; id <= count; id++) {
		if (id % REGION_MAX_HOLDERS != 1) {
			ASSERT_EQ(ioctl(client, REGION_IOC_ACQUIRE, &name), id);
			continue;
		}
		region_unlink(client, name.name);
		ASSERT_EQ(must_alloc(client, REQUEST(.length = 1)).id, id);
		ASSERT_EQ(region_link(client, id, name.name, 0600), 0);
	}
	ASSERT_EQ(region_unlink(client, name.name), 0);
}

int trial_pin(void *address)
{
	const struct iovec page = { address, PAGE };
	int ends[2];
	bool pinned;

	ASSERT_EQ(pipe(ends), 0);
	pinned = vmsplice(ends[1], &page, 1, 0) > 0;
	if (!pinned) {
		ASSERT_EQ(errno, EFAULT);
		close(ends[0]);
	}
	close(ends[1]);
	return pinned ? ends[0] : -1;
}

void *trial_shared(size_t size)
{
	void *memory = mmap(NULL, size, READ_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);

	ASSERT_NE(memory, MAP_FAILED);
	return memory;
}

void trial_kill(pid_t child)
{
	int status;

	ASSERT_EQ(kill(child, SIGKILL), 0);
	ASSERT_EQ(waitpid(child, &status, 0), child);
	if (status)
		ASSERT_EQ(status, SIGKILL);
}

void trial_faults_enable(void)
{
	static const char * const switches[] = {
		DEBUGFS "failslab/ignore-gfp-wait",
		DEBUGFS "failslab/verbose",
		DEBUGFS "fail_page_alloc/ignore-gfp-wait",
		DEBUGFS "fail_page_alloc/ignore-gfp-highmem",
		DEBUGFS "fail_page_alloc/min-order",
		DEBUGFS "fail_page_alloc/verbose",
		DEBUGFS "fail_usercopy/verbose",
	};

	fail_nth = open("/proc/thread-self/fail-nth", O_RDWR);
	if (fail_nth < 0)
		SKIP("this kernel has no fault injection");
	for (size_t i = 0; i < ARRAY_SIZE(switches); i++)
		ASSERT_EQ(write_text(switches[i], "0"), 0);
}

void trial_arm(unsigned int nth)
{
	char text[16];
	int length = snprintf(text, sizeof(text), "%u", nth);

	ASSERT_EQ(write(fail_nth, text, length), length);
}

unsigned int trial_disarm(void)
{
	char text[16] = "";

	/* Reading and writing the count are user copies, and may be the one that fails. */
	if (pread(fail_nth, text, sizeof(text) - 1, 0) < 0) {
		ASSERT_EQ(errno, EFAULT);
		return 1;
	}
	if (write(fail_nth, "0", 1) < 0)
		ASSERT_EQ(errno, EFAULT);
	return strtoul(text, NULL, 10);
}
