// SPDX-License-Identifier: MIT
/*
 * Two processes repeat short calls on one region as fast as they can. The mixed
 * calls of test_races seldom meet within the few instructions that a lock protects.
 */
#include <sched.h>
#include <signal.h>
#include <stdatomic.h>
#include <time.h>

#include "files.h"
#include "trial.h"

USE_FIXTURE;

/* Of the CPU time of each process */
#define DURATION	(CLOCKS_PER_SEC / 2)
#define IDS		200

static struct region_info info;
static char *data;

static pid_t start_contender(int cpu, void (*step)(int client), atomic_int *finished)
{
	pid_t child = must_fork();
	cpu_set_t cpus;
	int client;

	if (child)
		return child;
	CPU_ZERO(&cpus);
	CPU_SET(cpu, &cpus);
	ASSERT_EQ(sched_setaffinity(0, sizeof(cpus), &cpus), 0);
	client = must_open();
	do {
		for (int i = 0; i < 8; i++)
			step(client);
		if (clock() > DURATION)
			*finished |= 1 << cpu;
	} while (*finished != 3 && clock() < 4 * DURATION);
	_exit(0);
}

/* Afterwards the region must have only its first id and its first mapping. */
static void contend(void (*one)(int client), void (*other)(int client))
{
	atomic_int *finished = trial_shared(sizeof(*finished));
	struct region_status status;
	pid_t first;

	if (sysconf(_SC_NPROCESSORS_ONLN) < 2)
		SKIP("this guest has one CPU");
	info = ALLOC(.length = area.unit, .max_length = 2 * area.unit, .mode = REGION_MODE_FORWARD);
	ASSERT_EQ(region_link(dev, info.id, "contended", 0600), 0);
	data = must_map(dev, &info).data;

	first = start_contender(0, one, finished);
	must_wait(start_contender(1, other, finished));
	must_wait(first);

	status = must_status(info.offset);
	ASSERT_EQ(status.holders, 1);
	ASSERT_EQ(status.mappings, 1);
	ASSERT_EQ(held_now(), area.unit);
}

static void acquire_and_release(int client)
{
	struct region_info held;

	for (int i = 0; i < IDS; i++)
		ASSERT_EQ(region_acquire(client, "contended", 0, &held), 0);
	for (int id = 1; id <= IDS; id++)
		ASSERT_EQ(region_release(client, id), 0);
}

static void count_holders(int client)
{
	ASSERT_LE(must_status(info.offset).holders, 1 + IDS);
}

TEST(ids_and_reports)
{
	contend(acquire_and_release, count_holders);
}

static void map_and_unmap(int client)
{
	struct region_mapping mapping = must_map(dev, &info);

	ASSERT_EQ(region_unmap(&mapping), 0);
}

TEST(mappings)
{
	contend(map_and_unmap, map_and_unmap);
}

/* A fault that slipped past the cut would leave the page mapped, and so pinned. */
static void extend_and_cut(int client)
{
	ASSERT_EQ(region_resize(dev, info.id, (int64_t)area.unit, 0), 0);
	ASSERT_EQ(region_resize(dev, info.id, -(int64_t)area.unit, 0), 0);
}

static void touch_the_end(int client)
{
	int signal = signal_of_write(data + area.unit);

	ASSERT_TRUE(!signal || signal == SIGBUS);
}

TEST(faults_and_cuts)
{
	contend(extend_and_cut, touch_the_end);
}

/* A write that slipped past the cut would be found by whoever gets the page next. */
static void write_the_end(int client)
{
	int file = file_open("contended", O_WRONLY);

	for (int i = 0; i < 8; i++)
		if (pwrite(file, "x", 1, (off_t)area.unit) != 1)
			ASSERT_EQ(errno, ENOSPC);
	close(file);
}

static void cut_and_take_the_end(int client)
{
	struct region_info next;
	struct region_mapping mapping;

	extend_and_cut(client);
	next = must_alloc(client, REQUEST(.length = 1, .offset = info.offset + area.unit,
					  .flags = REGION_ALLOC_AT));
	mapping = must_map(client, &next);
	ASSERT_EQ(*(char *)mapping.data, 0);
	ASSERT_EQ(region_unmap(&mapping), 0);
	ASSERT_EQ(region_release(client, next.id), 0);
}

TEST(writes_and_cuts)
{
	files_mount();
	contend(cut_and_take_the_end, write_the_end);
}

static void link_and_unlink(int client)
{
	uint32_t id = must_alloc(client, REQUEST(.length = 1)).id;
	int err = region_link(client, id, "passing", 0600);

	ASSERT_TRUE(!err || err == -EEXIST);
	region_unlink(client, "passing");
	ASSERT_EQ(region_release(client, id), 0);
}

static void create_and_remove(int client)
{
	int file = open("passing", O_RDWR | O_CREAT, 0600);

	if (file < 0) {
		ASSERT_EQ(errno, ESTALE);
		return;
	}
	ASSERT_EQ(ftruncate(file, 1), 0);
	ASSERT_TRUE(!unlink("passing") || errno == ENOENT);
	close(file);
}

TEST(files_and_names)
{
	files_mount();
	contend(link_and_unlink, create_and_remove);
}
