// SPDX-License-Identifier: MIT
/*
 * Moving the ends of a region, as its mappings see it.
 */
#include <fcntl.h>
#include <pthread.h>
#include <signal.h>
#include <sys/wait.h>

#include "fixture.h"

USE_FIXTURE;

#define UNITS(count)	((int64_t)area.unit * (count))

TEST(forward_extension_keeps_pointers_and_data)
{
	struct region_info info = ALLOC(.length = UNITS(1), .mode = REGION_MODE_FORWARD);
	char *data = must_map(dev, &info).data;

	memset(data, 1, UNITS(1));
	ASSERT_EQ(signal_of_read(data + UNITS(1)), SIGBUS);
	ASSERT_EQ(region_extend(dev, info.id, UNITS(299) + 1, 0), 0);
	ASSERT_EQ(must_query(dev, info.id).offset, info.offset);
	ASSERT_EQ(must_query(dev, info.id).length, UNITS(300));
	ASSERT_TRUE(filled_with(data, UNITS(1), 1));
	ASSERT_TRUE(filled_with(data + UNITS(1), UNITS(299), 0));
	ASSERT_EQ(signal_of_read(data + UNITS(300)), SIGBUS);
}

TEST(backward_region_is_anchored_at_its_end)
{
	struct region_info info = ALLOC(.length = UNITS(1), .mode = REGION_MODE_BACKWARD,
					.flags = REGION_ALLOC_AT, .offset = MIB);
	struct region_mapping map = must_map(dev, &info);
	char *end = region_mapping_at(&map, info.anchor);

	ASSERT_EQ(info.anchor, MIB);
	ASSERT_EQ(info.offset, MIB - UNITS(1));
	end[-1] = 5;
	ASSERT_EQ(signal_of_read(end - UNITS(1) - 1), SIGBUS);
	ASSERT_EQ(region_extend(dev, info.id, UNITS(4), 0), 0);
	ASSERT_EQ(must_query(dev, info.id).anchor, MIB);
	ASSERT_EQ(end[-1], 5);
	ASSERT_TRUE(filled_with(end - UNITS(4), UNITS(3), 0));
	ASSERT_EQ(region_extend(dev, info.id, MIB + 1, 0), -ERANGE);
	ASSERT_EQ(region_extend(dev, info.id, UINT64_MAX, 0), -ERANGE);
}

TEST(both_ends_move)
{
	struct region_info info = ALLOC(.length = UNITS(2), .mode = REGION_MODE_BOTH);
	char *data = must_map(dev, &info).data;

	memset(data, 1, UNITS(2));
	ASSERT_EQ(region_resize(dev, info.id, 1, REGION_RESIZE_LOW), 0);
	ASSERT_EQ(region_resize(dev, info.id, UNITS(2), REGION_RESIZE_HIGH), 0);
	ASSERT_EQ(must_query(dev, info.id).offset, info.offset - UNITS(1));
	ASSERT_EQ(must_query(dev, info.id).length, UNITS(5));
	ASSERT_TRUE(filled_with(data - UNITS(1), UNITS(1), 0));

	ASSERT_EQ(region_resize(dev, info.id, -UNITS(1) - 1, REGION_RESIZE_LOW), 0);
	ASSERT_EQ(signal_of_read(data), SIGBUS);
	ASSERT_EQ(data[UNITS(1)], 1);
	ASSERT_EQ(held_now(), UNITS(3));
}

TEST(fixed_ends_do_not_move)
{
	uint32_t fixed = ALLOC(.length = UNITS(2)).id;
	uint32_t forward = ALLOC(.length = UNITS(2), .mode = REGION_MODE_FORWARD).id;
	uint32_t backward = ALLOC(.length = UNITS(2), .mode = REGION_MODE_BACKWARD).id;

	ASSERT_EQ(region_extend(dev, fixed, UNITS(3), 0), -ESPIPE);
	ASSERT_EQ(region_resize(dev, fixed, -1, REGION_RESIZE_LOW), -ESPIPE);
	ASSERT_EQ(region_resize(dev, forward, 1, REGION_RESIZE_LOW), -ESPIPE);
	ASSERT_EQ(region_resize(dev, backward, -1, REGION_RESIZE_HIGH), -ESPIPE);
	ASSERT_EQ(held_now(), UNITS(6));
}

TEST(each_refusal_has_its_own_error)
{
	uint32_t id = ALLOC(.length = UNITS(2), .mode = REGION_MODE_FORWARD, .max_length = UNITS(8),
			    .flags = REGION_ALLOC_AT).id;
	uint32_t last = ALLOC(.length = 1, .mode = REGION_MODE_FORWARD, .flags = REGION_ALLOC_AT,
			      .offset = area.area_size - UNITS(1)).id;

	ASSERT_EQ(region_extend(dev, id, UNITS(1), 0), -EINVAL);
	ASSERT_EQ(region_extend(dev, id, UNITS(2), 0), 0);
	ASSERT_EQ(region_resize(dev, id, -UNITS(2), 0), -EINVAL);
	ASSERT_EQ(region_resize(dev, id, INT64_MIN, 0), -EINVAL);
	ASSERT_EQ(region_extend(dev, id, UNITS(9), 0), -EFBIG);
	ASSERT_EQ(region_extend(dev, last, UNITS(2), 0), -ERANGE);
	ASSERT_EQ(region_resize(dev, last, INT64_MAX, 0), -ERANGE);
	ALLOC(.length = 1, .flags = REGION_ALLOC_AT, .offset = UNITS(4));
	ASSERT_EQ(region_extend(dev, id, UNITS(5), 0), -EADDRINUSE);
	ASSERT_EQ(must_query(dev, id).length, UNITS(2));
	ASSERT_EQ(area_now().last_error, EADDRINUSE);
}

TEST(maximum_beyond_the_area_is_the_area)
{
	struct region_info info = ALLOC(.length = 1, .mode = REGION_MODE_FORWARD,
					.max_length = UINT64_MAX, .flags = REGION_ALLOC_AT);

	ASSERT_EQ(info.max_length, area.area_size);
}

TEST(every_process_follows_the_length)
{
	struct region_info info = ALLOC(.length = UNITS(4), .mode = REGION_MODE_FORWARD);
	int shared = region_share(dev, info.id, 0);
	struct region_info theirs = must_query(shared, REGION_ID_SHARED);
	char *mine = must_map(dev, &info).data;
	pid_t child;

	memset(mine, 1, UNITS(4));
	child = must_fork();
	if (!child) {
		char *own = must_map(shared, &theirs).data;

		ASSERT_EQ(own[UNITS(3)], 1);
		raise(SIGSTOP);
		ASSERT_EQ(signal_of_read(mine + UNITS(3)), SIGBUS);
		ASSERT_EQ(signal_of_read(own + UNITS(3)), SIGBUS);
		ASSERT_EQ(region_extend(shared, theirs.id, UNITS(8), 0), 0);
		ASSERT_TRUE(filled_with(own + UNITS(2), UNITS(6), 0));
		own[UNITS(7)] = 2;
		_exit(0);
	}
	ASSERT_EQ(waitpid(child, NULL, WUNTRACED), child);
	ASSERT_EQ(region_resize(dev, info.id, -UNITS(2), 0), 0);
	ASSERT_EQ(held_now(), UNITS(2));
	kill(child, SIGCONT);
	must_wait(child);
	ASSERT_TRUE(filled_with(mine, UNITS(2), 1));
	ASSERT_EQ(mine[UNITS(7)], 2);
}

TEST(extent_never_shows_a_neighbour)
{
	struct region_info grower = ALLOC(.length = UNITS(2), .mode = REGION_MODE_FORWARD,
					  .flags = REGION_ALLOC_AT);
	char *data = must_map(dev, &grower).data, *other;
	struct region_info neighbour;

	memset(data, 1, UNITS(2));
	ASSERT_EQ(region_resize(dev, grower.id, -UNITS(1), 0), 0);
	neighbour = ALLOC(.length = UNITS(1), .flags = REGION_ALLOC_AT, .offset = UNITS(1));
	other = must_map(dev, &neighbour).data;
	ASSERT_EQ(signal_of_write(data + UNITS(1)), SIGBUS);
	ASSERT_TRUE(filled_with(other, UNITS(1), 0));
}

TEST(capacity_is_reserved_and_kept)
{
	struct region_info info = ALLOC(.length = UNITS(1), .capacity = UNITS(5),
					.mode = REGION_MODE_FORWARD);
	char *data = must_map(dev, &info).data;

	ASSERT_EQ(info.capacity, UNITS(5));
	ASSERT_EQ(signal_of_read(data + UNITS(1)), SIGBUS);
	ASSERT_EQ(TRY(.length = 1, .flags = REGION_ALLOC_AT, .offset = info.offset + UNITS(4)),
		  -EADDRINUSE);
	ASSERT_EQ(region_extend(dev, info.id, UNITS(7), 0), 0);
	memset(data, 1, UNITS(7));
	ASSERT_EQ(region_resize(dev, info.id, -UNITS(6), 0), 0);
	ASSERT_EQ(held_now(), UNITS(5));
	ASSERT_EQ(region_extend(dev, info.id, UNITS(5), 0), 0);
	ASSERT_TRUE(filled_with(data + UNITS(1), UNITS(4), 0));
}

TEST(redzones_raise_a_signal_and_move)
{
	struct region_info info = ALLOC(.length = UNITS(2), .mode = REGION_MODE_FORWARD,
					.max_length = UNITS(4), .flags = REGION_ALLOC_REDZONE);
	struct region_mapping map = must_map(dev, &info);
	char *data = map.data;

	ASSERT_EQ(map.length, UNITS(6));
	ASSERT_EQ(held_now(), UNITS(4));
	ASSERT_EQ(signal_of_write(data - 1), SIGBUS);
	ASSERT_EQ(signal_of_write(data + UNITS(2)), SIGBUS);
	ASSERT_EQ(region_extend(dev, info.id, UNITS(4), 0), 0);
	ASSERT_EQ(signal_of_write(data + UNITS(2)), 0);
	ASSERT_EQ(signal_of_write(data + UNITS(4)), SIGBUS);
	ASSERT_EQ(must_status(info.offset + UNITS(4)).state, REGION_STATE_REDZONE);
}

TEST(stack_grows_on_touch_up_to_its_maximum)
{
	struct region_info info = ALLOC(.length = 1, .mode = REGION_MODE_BACKWARD,
					.max_length = UNITS(16),
					.flags = REGION_ALLOC_GROW_ON_TOUCH | REGION_ALLOC_REDZONE);
	struct region_mapping map = must_map(dev, &info);
	char *top = region_mapping_at(&map, info.anchor);

	ASSERT_EQ(signal_of_write(top - UNITS(2)), 0);
	ASSERT_EQ(must_query(dev, info.id).length, UNITS(2));
	ASSERT_EQ(signal_of_read(top - UNITS(16)), 0);
	ASSERT_EQ(must_query(dev, info.id).length, UNITS(16));
	ASSERT_TRUE(filled_with(top - UNITS(16), UNITS(14), 0));
	ASSERT_EQ(signal_of_write(top - UNITS(16) - 1), SIGBUS);
	ASSERT_EQ(signal_of_write(top), SIGBUS);
}

static pthread_barrier_t touchers;

static void *touch(void *address)
{
	pthread_barrier_wait(&touchers);
	*(char *)address = 1;
	return NULL;
}

/* One fault finds no room for a PMD but makes it; the other waits meanwhile. */
TEST(faults_may_race_to_grow_a_huge_region)
{
	if (!(area.features & REGION_FEATURE_HUGE))
		SKIP("this kernel has no PMD mappings for drivers");
	pthread_barrier_init(&touchers, NULL, 2);
	for (int round = 0; round < 60; round++) {
		struct region_info info = ALLOC(.length = 1, .max_length = 4 * MIB, .align = 2 * MIB,
						.mode = REGION_MODE_FORWARD,
						.flags = REGION_ALLOC_HUGE |
							 REGION_ALLOC_GROW_ON_TOUCH);
		struct region_mapping map = must_map(dev, &info);
		char *data = map.data;
		pthread_t thread;

		ASSERT_EQ(pthread_create(&thread, NULL, touch, data + 2 * MIB - 1), 0);
		pthread_barrier_wait(&touchers);
		usleep(test_random() % 300);
		data[0] = 2;
		ASSERT_EQ(pthread_join(thread, NULL), 0);
		ASSERT_EQ(data[0] + data[2 * MIB - 1], 3);
		ASSERT_EQ(region_unmap(&map), 0);
		ASSERT_EQ(region_release(dev, info.id), 0);
	}
}

TEST(system_calls_grow_it_too_but_debuggers_do_not)
{
	struct region_info info = ALLOC(.length = 1, .mode = REGION_MODE_FORWARD,
					.flags = REGION_ALLOC_GROW_ON_TOUCH | REGION_ALLOC_AT);
	char *data = must_map(dev, &info).data, byte;

	ASSERT_ERRNO(pread(open("/proc/self/mem", O_RDONLY), &byte, 1, (uintptr_t)data + UNITS(1)),
		     EIO);
	ASSERT_EQ(read(open("/dev/zero", O_RDONLY), data, UNITS(3)), UNITS(3));
	ASSERT_EQ(must_query(dev, info.id).length, UNITS(3));

	ALLOC(.length = 1, .flags = REGION_ALLOC_AT, .offset = UNITS(5));
	ASSERT_EQ(signal_of_write(data + UNITS(6)), SIGBUS);
	ASSERT_EQ(must_query(dev, info.id).length, UNITS(3));
}
