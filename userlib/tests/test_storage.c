// SPDX-License-Identifier: MIT
/* The storage interface: the window, the controls, events and stacks. */
#include <limits.h>
#include <signal.h>
#include <sys/time.h>
#include <unistd.h>

#include "child.h"
#include "harness.h"
#include "metered-source.h"
#include "storage-rig.h"

static struct metered_source meter;
static struct region_storage *storage;
static struct event_log events;
static size_t page;

void test_setup(void)
{
	page = sysconf(_SC_PAGESIZE);
	metered_source_init(&meter, page, 256 * MIB);
	ASSERT_EQ(region_storage_create(&meter.source, NULL, &storage), 0);
	ASSERT_EQ(region_storage_subscribe(storage, event_log_handler, &events), 0);
}

void test_teardown(void)
{
	region_storage_destroy(storage);
	metered_source_finish(&meter);
}

static int intensity(int offset)
{
	int result;

	ASSERT_EQ(region_storage_intensity(storage, offset, &result), 0);
	return result;
}

TEST(a_new_storage_has_the_defaults)
{
	struct region_storage_status status = storage_status(storage);

	ASSERT_EQ(status.allocated, MIB + 256 * KIB);
	ASSERT_EQ(status.allocated, meter.bytes);
	ASSERT_EQ(status.consumed, 0);
	ASSERT_EQ(status.chunk_size, MIB);
	ASSERT_EQ(status.budget, MIB);
	ASSERT_EQ(status.disabled, 0);
	ASSERT_EQ(status.intensity, 0);
}

TEST(creation_refuses_what_cannot_work)
{
	struct region_storage_config bad[] = {
		{ .chunk_size = SIZE_MAX }, { .reserve = SIZE_MAX }, { .reserved[5] = 1 },
	};
	size_t before = meter.bytes;
	struct region_storage *none;

	ASSERT_EQ(region_storage_create(NULL, NULL, &none), -EINVAL);
	for (size_t i = 0; i < ARRAY_SIZE(bad); i++)
		ASSERT_EQ(region_storage_create(&meter.source, &bad[i], &none), -EINVAL);
	for (size_t room = 0; room <= 256 * KIB; room += 256 * KIB) {
		meter.limit = before + room;
		ASSERT_EQ(region_storage_create(&meter.source, NULL, &none), -ENOSPC);
		ASSERT_EQ(meter.bytes, before);
	}
}

TEST(allocation_consumes_the_window)
{
	char *end = storage->end;
	size_t left = storage->left;

	ASSERT_GE(left, 2 * LINK_BYTES);
	ASSERT_EQ(region_storage_new(storage, &link_tag), end - left + 8);
	ASSERT_EQ(storage->left, left - LINK_BYTES);
	ASSERT_EQ(storage->end, end);
	ASSERT_EQ(storage_status(storage).consumed, LINK_BYTES);

	ASSERT_EQ(region_storage_take(storage, storage->left + 8), NULL);
	ASSERT_EQ(region_storage_take(storage, storage->left - 16), end - left + LINK_BYTES);
	ASSERT_EQ(region_storage_try_new(storage, &link_tag), NULL);
	ASSERT_TRUE(region_storage_new(storage, &link_tag));
	ASSERT_GT(storage->left, 16);
}

TEST(objects_know_their_tags_and_lengths)
{
	static const struct region_tag empty_tag;
	void *record = region_storage_new(storage, &link_tag);
	void *array = region_storage_new_array(storage, &link_tag, 3);
	void *bytes = region_storage_new_untagged(storage, 5);

	ASSERT_EQ(region_object_tag(record), &link_tag);
	ASSERT_EQ(region_object_count(record), 1);
	ASSERT_EQ(region_object_tag(array), &link_tag);
	ASSERT_EQ(region_object_count(array), 3);
	ASSERT_EQ(region_object_tag(bytes), NULL);
	ASSERT_EQ(region_object_count(bytes), 5);
	ASSERT_EQ(storage_status(storage).consumed, LINK_BYTES + (16 + 3 * 16) + 16);
	ASSERT_EQ(region_object_count(region_storage_new_array(storage, &empty_tag, 9)), 9);
}

TEST(bad_tags_are_found)
{
	const size_t word = sizeof(void *);
	const struct region_tag bad[] = {
		{ word, 1, NULL, NULL },
		{ word + 1, 1, (size_t[]){ 0 }, NULL },
		{ word, 1, (size_t[]){ word }, NULL },
		{ 2 * word, 1, (size_t[]){ 1 }, NULL },
		{ 2 * word, 2, (size_t[]){ 0, 0 }, NULL },
		{ 2 * word, 2, (size_t[]){ word, 0 }, NULL },
	};

	ASSERT_EQ(region_tag_check(&link_tag), 0);
	ASSERT_EQ(region_tag_check(&(struct region_tag){ .size = 3 }), 0);
	ASSERT_EQ(region_tag_check(NULL), -EINVAL);
	for (size_t i = 0; i < ARRAY_SIZE(bad); i++)
		ASSERT_EQ(region_tag_check(&bad[i]), -EINVAL);
}

TEST(bad_roots_are_refused)
{
	void *slots[2] = {};

	ASSERT_EQ(region_storage_add_roots(storage, NULL, 1), -EINVAL);
	ASSERT_EQ(region_storage_add_roots(storage, (char *)slots + 1, 1), -EINVAL);
	ASSERT_EQ(region_storage_add_roots(storage, slots, 2), 0);
	ASSERT_EQ(region_storage_remove_roots(storage, slots + 1), -ENOENT);
	ASSERT_EQ(region_storage_remove_roots(storage, slots), 0);
	ASSERT_EQ(region_storage_remove_roots(storage, slots), -ENOENT);
}

static struct link *signalled;
static atomic_uint signalled_count;
static atomic_bool timer_fired;

static void allocate_in_handler(int signal)
{
	struct link *link = region_storage_try_new(storage, &link_tag);

	if (link) {
		link->next = signalled;
		link->value = ++signalled_count;
		signalled = link;
	}
	timer_fired = true;
}

TEST(a_signal_handler_can_take_from_the_window)
{
	struct sigaction action = { .sa_handler = allocate_in_handler };
	struct itimerval soon = { .it_value.tv_usec = 100 };

	ASSERT_EQ(region_storage_add_roots(storage, &signalled, 1), 0);
	intensity(-3);
	ASSERT_EQ(sigaction(SIGALRM, &action, NULL), 0);
	/* Garbage that was given the same bytes as a handler's link would spoil the list. */
	while (signalled_count < 1000) {
		timer_fired = false;
		ASSERT_EQ(setitimer(ITIMER_REAL, &soon, NULL), 0);
		while (!timer_fired)
			make_garbage(storage, KIB);
	}
	list_verify(signalled, signalled_count);
}

TEST(disabling_nests)
{
	ASSERT_EQ(region_storage_enable(storage), -EINVAL);
	ASSERT_EQ(region_storage_disable(storage), 0);
	ASSERT_EQ(region_storage_disable(storage), 0);
	for (unsigned int depth = 2; depth; depth--) {
		ASSERT_EQ(storage_status(storage).disabled, depth);
		make_garbage(storage, 3 * MIB);
		ASSERT_EQ(region_storage_collect(storage), -EBUSY);
		ASSERT_EQ(region_storage_enable(storage), 0);
	}
	ASSERT_EQ(events.starts, 0);
	ASSERT_EQ(storage_status(storage).consumed, 6 * MIB);

	make_garbage(storage, 2 * REGION_OBJECT_LARGE);
	ASSERT_EQ(events.ends, 1);
	ASSERT_EQ(storage_status(storage).collections, 1);
}

TEST(at_the_lowest_intensity_the_first_allocation_after_enabling_collects)
{
	intensity(-REGION_INTENSITY_MAX);
	ASSERT_EQ(region_storage_disable(storage), 0);
	make_garbage(storage, LINK_BYTES);
	ASSERT_EQ(region_storage_enable(storage), 0);
	make_garbage(storage, LINK_BYTES);
	ASSERT_EQ(events.ends, 1);
}

/* The collections during a little more than @bytes of allocation. */
static size_t collections_in(size_t bytes)
{
	size_t before;

	ASSERT_EQ(region_storage_collect(storage), 0);
	before = events.ends;
	make_garbage(storage, bytes + KIB);
	return events.ends - before;
}

TEST(the_budget_is_the_chunk_size_times_two_to_the_intensity)
{
	ASSERT_EQ(collections_in(4 * MIB), 4);
	ASSERT_EQ(intensity(1), 1);
	ASSERT_EQ(collections_in(4 * MIB), 2);
	ASSERT_EQ(intensity(-2), -1);
	ASSERT_EQ(collections_in(4 * MIB), 8);
	ASSERT_EQ(storage_status(storage).intensity, -1);

	ASSERT_EQ(region_storage_chunk_size(storage, 256 * KIB), 256 * KIB);
	ASSERT_EQ(storage_status(storage).budget, 128 * KIB);
	ASSERT_EQ(collections_in(MIB), 8);
	ASSERT_EQ(intensity(-intensity(0)), 0);
	ASSERT_EQ(collections_in(MIB), 4);
}

TEST(large_objects_count_against_the_budget)
{
	for (int i = 0; i < 30; i++)
		region_storage_new_untagged(storage, 300 * KIB);
	ASSERT_EQ(events.ends, 9);
}

TEST(intensity_has_limits)
{
	ASSERT_EQ(intensity(REGION_INTENSITY_MAX), REGION_INTENSITY_MAX);
	ASSERT_EQ(storage_status(storage).budget, SIZE_MAX);
	ASSERT_EQ(region_storage_intensity(storage, 1, NULL), -ERANGE);
	ASSERT_EQ(region_storage_intensity(storage, INT_MAX, NULL), -ERANGE);
	ASSERT_EQ(region_storage_intensity(storage, INT_MIN, NULL), -ERANGE);
	ASSERT_EQ(intensity(-2 * REGION_INTENSITY_MAX), -REGION_INTENSITY_MAX);
	ASSERT_EQ(storage_status(storage).budget, 0);
}

TEST(chunk_size_rounds_up_and_zero_only_asks)
{
	ASSERT_EQ(region_storage_chunk_size(storage, 1), 64 * KIB);
	ASSERT_EQ(region_storage_chunk_size(storage, 2 * MIB + 1), 2 * MIB + page);
	ASSERT_EQ(region_storage_chunk_size(storage, SIZE_MAX), -EINVAL);
	ASSERT_EQ(region_storage_chunk_size(storage, 0), 2 * MIB + page);
	ASSERT_EQ(storage_status(storage).chunk_size, 2 * MIB + page);

	ASSERT_EQ(region_storage_collect(storage), 0);
	make_garbage(storage, LINK_BYTES);
	ASSERT_EQ(meter.bytes, 256 * KIB + 2 * MIB + page);
}

static void check_order(struct region_storage *from, const struct region_event *event, void *data)
{
	ASSERT_EQ(from, storage);
	ASSERT_EQ(storage_status(from).consumed != 0, event->type == REGION_EVENT_COLLECT_START);
	ASSERT_EQ(region_storage_collect(from), -EBUSY);
	/* A handler may allocate, and may leave. */
	list_grow(from, data, 1);
	if (event->type == REGION_EVENT_COLLECT_END)
		ASSERT_EQ(region_storage_unsubscribe(from, check_order, data), 0);
	*(struct link **)data = NULL;
}

TEST(events_surround_a_collection)
{
	struct link *scratch = NULL;

	ASSERT_EQ(region_storage_subscribe(storage, NULL, NULL), -EINVAL);
	for (size_t round = 1; round <= 2; round++) {
		ASSERT_EQ(region_storage_subscribe(storage, check_order, &scratch), 0);
		make_garbage(storage, MIB + KIB);
		ASSERT_EQ(events.ends, round);
		ASSERT_EQ(region_storage_unsubscribe(storage, check_order, &scratch), -ENOENT);
	}
	ASSERT_EQ(region_storage_unsubscribe(storage, NULL, NULL), -ENOENT);
}

static void veto(struct region_storage *from, const struct region_event *event, void *data)
{
	if (event->type == REGION_EVENT_COLLECT_START)
		ASSERT_EQ(region_storage_disable(from), 0);
}

TEST(disabling_in_the_start_event_holds)
{
	make_garbage(storage, LINK_BYTES);
	ASSERT_EQ(region_storage_subscribe(storage, veto, NULL), 0);
	ASSERT_EQ(region_storage_collect(storage), -EBUSY);
	ASSERT_EQ(events.ends, 1);
	ASSERT_EQ(storage_status(storage).consumed, LINK_BYTES);
}

TEST(stacks_of_each_kind_lie_between_redzones)
{
	for (int growth = REGION_GROWTH_BACKWARD; growth <= REGION_GROWTH_FORWARD; growth++) {
		struct region_stack *stack;
		char *base;

		ASSERT_EQ(region_stack_new(storage, growth, page + 1, 0, &stack), 0);
		base = stack->base;
		ASSERT_EQ(stack->growth, growth);
		ASSERT_EQ(stack->size, growth ? MIB : 2 * page);
		ASSERT_EQ(stack->start, growth < 0 ? base + stack->size : base);
		memset(base, 1, stack->size);
		ASSERT_EQ(child_run(child_touch, base - 1).signal, SIGSEGV);
		ASSERT_EQ(child_run(child_touch, base + stack->size).signal, SIGSEGV);
	}
}

TEST(bad_stacks_are_refused)
{
	struct region_storage *other;
	struct metered_source plain;
	struct region_stack *stack;

	ASSERT_EQ(region_stack_new(storage, REGION_GROWTH_BACKWARD, 0, page, &stack), -EINVAL);
	ASSERT_EQ(region_stack_new(storage, REGION_GROWTH_BACKWARD, 2, 1, &stack), -EINVAL);
	ASSERT_EQ(region_stack_new(storage, REGION_GROWTH_BACKWARD, 1, SIZE_MAX, &stack), -EINVAL);
	ASSERT_EQ(region_stack_new(storage, REGION_GROWTH_NONE, 1, 2, &stack), -EINVAL);
	ASSERT_EQ(region_stack_new(storage, 2, 1, 2, &stack), -EINVAL);

	metered_source_init(&plain, 16, SIZE_MAX);
	ASSERT_EQ(region_storage_create(&plain.source, NULL, &other), 0);
	ASSERT_EQ(region_stack_new(other, REGION_GROWTH_NONE, 1, 0, &stack), -EOPNOTSUPP);
	ASSERT_EQ(region_stack_new(storage, REGION_GROWTH_NONE, 1, 0, &stack), 0);
	ASSERT_EQ(region_stack_release(other, stack), -EINVAL);
	ASSERT_EQ(region_stack_release(other, NULL), 0);
	region_storage_destroy(other);
	metered_source_finish(&plain);
}

TEST(iteration_finds_every_stack)
{
	struct region_stack *stacks[3];
	size_t bytes = meter.bytes;

	ASSERT_EQ(region_stack_next(storage, NULL), NULL);
	for (int i = 0; i < 3; i++)
		ASSERT_EQ(region_stack_new(storage, i - 1, page, page, &stacks[i]), 0);
	ASSERT_EQ(region_stack_next(storage, NULL), stacks[2]);
	ASSERT_EQ(region_stack_next(storage, stacks[2]), stacks[1]);
	ASSERT_EQ(region_stack_release(storage, stacks[1]), 0);
	ASSERT_EQ(region_stack_next(storage, stacks[2]), stacks[0]);
	ASSERT_EQ(region_stack_next(storage, stacks[0]), NULL);
	ASSERT_EQ(storage_status(storage).stacks, 2);
	ASSERT_EQ(meter.bytes, bytes + 2 * page);
}

TEST(suspended_coroutines_keep_their_roots_until_released)
{
	static struct coroutine coroutines[20];

	for (size_t i = 0; i < ARRAY_SIZE(coroutines); i++)
		coroutine_start(&coroutines[i], storage, 256 * KIB, 32 * KIB);
	make_garbage(storage, 4 * MIB);
	for (size_t i = 1; i < ARRAY_SIZE(coroutines); i++)
		coroutine_finish(&coroutines[i]);

	ASSERT_EQ(region_storage_collect(storage), 0);
	ASSERT_GT(storage_status(storage).consumed, 0);
	ASSERT_EQ(region_stack_release(storage, coroutines[0].stack), 0);
	ASSERT_EQ(region_storage_collect(storage), 0);
	ASSERT_EQ(storage_status(storage).consumed, 0);
}

static void expect_not_set_up(void *blank)
{
	struct region_storage_status status;
	struct region_stack *stack = NULL;

	ASSERT_EQ(region_storage_try_new(blank, &link_tag), NULL);
	ASSERT_EQ(region_storage_add_roots(blank, &stack, 1), -EBADF);
	ASSERT_EQ(region_storage_remove_roots(blank, &stack), -EBADF);
	ASSERT_EQ(region_storage_visit_roots(blank, NULL, NULL), -EBADF);
	ASSERT_EQ(region_storage_collect(blank), -EBADF);
	ASSERT_EQ(region_storage_trim(blank), -EBADF);
	ASSERT_EQ(region_storage_disable(blank), -EBADF);
	ASSERT_EQ(region_storage_enable(blank), -EBADF);
	ASSERT_EQ(region_storage_intensity(blank, 0, NULL), -EBADF);
	ASSERT_EQ(region_storage_chunk_size(blank, 0), -EBADF);
	ASSERT_EQ(region_storage_get_status(blank, &status), -EBADF);
	ASSERT_EQ(region_storage_subscribe(blank, veto, NULL), -EBADF);
	ASSERT_EQ(region_storage_unsubscribe(blank, veto, NULL), -EBADF);
	ASSERT_EQ(region_storage_raise(blank, NULL), -EBADF);
	ASSERT_EQ(region_stack_new(blank, REGION_GROWTH_NONE, 1, 0, &stack), -EBADF);
	ASSERT_EQ(region_stack_release(blank, stack), -EBADF);
	ASSERT_EQ(region_stack_next(blank, NULL), NULL);
	region_storage_destroy(blank);
	region_storage_new(blank, &link_tag);
}

TEST(calls_before_init_or_after_a_sharing_fork_are_refused)
{
	struct region_storage blank = {}, *unusable[2] = { &blank };

	meter.source.flags = REGION_SOURCE_SHARED;
	ASSERT_EQ(region_storage_create(&meter.source, NULL, &unusable[1]), 0);
	for (size_t i = 0; i < ARRAY_SIZE(unusable); i++) {
		struct child_result result = child_run(expect_not_set_up, unusable[i]);

		ASSERT_EQ(result.signal, SIGABRT);
		ASSERT_TRUE(strstr(result.message, "not set up, or belongs to the parent"));
	}
	make_garbage(unusable[1], KIB);
	region_storage_destroy(unusable[1]);
	region_storage_destroy(NULL);
}

/* A program's own storage: one static window, and a collector that only counts roots. */
static uint64_t own_memory[64];
static size_t own_roots;

static int own_alloc(struct region_storage *own, size_t bytes, void **block)
{
	*block = own_memory;
	own->end = (char *)own_memory + sizeof(own_memory);
	own->left = sizeof(own_memory) - bytes;
	return 0;
}

static int own_stack_get(struct region_storage *own, const struct region_chunk_request *request,
			 struct region_chunk *chunk)
{
	return meter.source.ops->get(&meter.source, request, chunk);
}

static void own_stack_put(struct region_storage *own, const struct region_chunk *chunk)
{
	meter.source.ops->put(&meter.source, chunk);
}

static void own_status(struct region_storage *own, struct region_storage_status *status)
{
	status->allocated = sizeof(own_memory);
}

static ssize_t own_chunk_size(struct region_storage *own, size_t size)
{
	return 77;
}

static void own_visit(void **slot, void *data)
{
	own_roots += *slot != NULL;
}

static void own_collect(struct region_storage *own)
{
	ASSERT_EQ(region_storage_visit_roots(own, own_visit, NULL), 0);
}

TEST(a_program_can_implement_the_interface)
{
	struct region_storage_ops ops = {
		.size = sizeof(ops),
		.stack_get = own_stack_get,
		.stack_put = own_stack_put,
		.status = own_status,
		.chunk_size = own_chunk_size,
		.collect = own_collect,
	};
	struct region_stack *stack;
	struct region_storage own;
	struct region_frame frame;
	void *objects[2];

	ASSERT_EQ(region_storage_init(&own, NULL), -EINVAL);
	ASSERT_EQ(region_storage_init(&own, &ops), -EINVAL);
	ops.alloc = own_alloc;
	ASSERT_EQ(region_storage_init(&own, &ops), 0);

	objects[0] = region_storage_new(&own, &link_tag);
	objects[1] = region_storage_new_untagged(&own, 1);
	ASSERT_EQ(objects[0], &own_memory[1]);
	ASSERT_EQ(objects[1], &own_memory[4]);
	ASSERT_EQ(region_stack_new(&own, REGION_GROWTH_NONE, page, 0, &stack), 0);
	region_frame_push(&stack->frames, &frame, objects, 2);
	ASSERT_EQ(region_storage_subscribe(&own, event_log_handler, &events), 0);
	region_storage_collector(&own);
	ASSERT_EQ(own_roots, 2);
	ASSERT_EQ(events.ends, 1);

	ASSERT_EQ(region_storage_intensity(&own, 3, NULL), 0);
	ASSERT_EQ(storage_status(&own).intensity, 3);
	ASSERT_EQ(storage_status(&own).allocated, sizeof(own_memory));
	ASSERT_EQ(region_storage_chunk_size(&own, 0), 77);
	region_storage_destroy(&own);
	ASSERT_EQ(region_storage_collect(&own), -EBADF);
}
