// SPDX-License-Identifier: MIT
/* Storage and its stacks, with the device as the source. */
#include <signal.h>

#include "child.h"
#include "fixture.h"
#include "graph-model.h"
#include "storage-rig.h"

static struct region_source *source;
static struct region_storage *storage;
static struct event_log events;
static struct link *list;

static void storage_open(void)
{
	ASSERT_EQ(region_source_open(NULL, &source), 0);
	ASSERT_EQ(region_storage_create(source, NULL, &storage), 0);
	ASSERT_EQ(region_storage_add_roots(storage, &list, 1), 0);
	ASSERT_EQ(region_storage_subscribe(storage, event_log_handler, &events), 0);
}

void test_setup(void)
{
	fixture_setup();
	storage_open();
}

void test_teardown(void)
{
	region_storage_destroy(storage);
	await_held(0);
	region_source_destroy(source);
}

void test_after_exit(void)
{
	fixture_after_exit();
}

static uint64_t present_length(const struct region_stack *stack)
{
	return must_query(region_source_fd(source), stack->id).length;
}

TEST(random_graphs_survive)
{
	struct graph graph;

	graph_init(&graph, storage);
	for (int round = 0; round < 4; round++) {
		for (int step = 0; step < 1000; step++)
			graph_step(&graph);
		graph_collect(&graph);
	}
	ASSERT_EQ(held_now(), storage_status(storage).allocated);
	graph_finish(&graph);
}

TEST(a_thousand_coroutines_grow_their_stacks)
{
	static struct coroutine coroutines[1000];
	const size_t depth = 2 * area.unit;

	/* Growers halve the space between them, so each needs a share to spare. */
	if (area.free < ARRAY_SIZE(coroutines) * 16 * area.unit)
		SKIP("the area has too few units");
	for (size_t i = 0; i < ARRAY_SIZE(coroutines); i++) {
		coroutine_start(&coroutines[i], storage, 64 * area.unit, depth);
		ASSERT_GT(present_length(coroutines[i].stack), depth);
		ASSERT_LE(present_length(coroutines[i].stack), 3 * depth);
	}
	ASSERT_EQ(storage_status(storage).stacks, ARRAY_SIZE(coroutines));
	ASSERT_EQ(region_storage_collect(storage), 0);
	make_garbage(storage, 2 * MIB);
	for (size_t i = 0; i < ARRAY_SIZE(coroutines); i++)
		coroutine_finish(&coroutines[i]);
	ASSERT_EQ(events.shortages, 0);
	await_held(storage_status(storage).allocated);
}

TEST(stacks_grow_on_touch_up_to_their_redzones)
{
	for (int growth = REGION_GROWTH_BACKWARD; growth <= REGION_GROWTH_FORWARD; growth++) {
		const size_t size = growth ? 8 * area.unit : area.unit;
		struct region_stack *stack;
		char *base;

		ASSERT_EQ(region_stack_new(storage, growth, 1, growth ? size : 0, &stack), 0);
		base = stack->base;
		ASSERT_EQ(stack->size, size);
		ASSERT_EQ(signal_of_write((char *)stack->start - (growth < 0)), 0);
		ASSERT_EQ(present_length(stack), area.unit);
		memset(base, 1, size);
		ASSERT_EQ(present_length(stack), size);
		ASSERT_EQ(signal_of_write(base - 1), SIGBUS);
		ASSERT_EQ(signal_of_write(base + size), SIGBUS);
	}
}

TEST(full_grown_stacks_do_not_fragment_the_area)
{
	const size_t size = 4 * area.unit;
	struct region_stack *stack;

	for (int i = 0; i < 16; i++)
		ASSERT_EQ(region_stack_new(storage, REGION_GROWTH_BACKWARD, size, size, &stack), 0);
	ASSERT_EQ(stack->start, (char *)stack->base + size);
	ASSERT_GT(area_now().largest_free, area.largest_free / 2);
}

static struct coroutine runaway;

static void on_overflow(int signal, siginfo_t *info, void *context)
{
	struct region_info stack = must_query(region_source_fd(source), runaway.stack->id);
	size_t below = (char *)runaway.stack->base - (char *)info->si_addr;

	ASSERT_EQ(stack.length, runaway.stack->size);
	ASSERT_GE(below, 1);
	ASSERT_EQ(must_status(stack.offset - below).state, REGION_STATE_REDZONE);
	_exit(0);
}

TEST(an_overflow_hits_the_redzone)
{
	static char spare[64 * KIB];
	struct sigaction action = { .sa_sigaction = on_overflow, .sa_flags = SA_SIGINFO | SA_ONSTACK };

	IN_CHILD {
		storage_open();
		ASSERT_EQ(sigaltstack(&(stack_t){ .ss_sp = spare, .ss_size = sizeof(spare) }, NULL), 0);
		ASSERT_EQ(sigaction(SIGBUS, &action, NULL), 0);
		coroutine_start(&runaway, storage, 16 * area.unit, SIZE_MAX);
		FAIL("the recursion ended");
	}
}

static void use_reserve_then_let_go(struct region_storage *from, const struct region_event *event,
				    void *data)
{
	if (event->type != REGION_EVENT_OUT_OF_MEMORY)
		return;
	ASSERT_LT(area_now().free, 64 * KIB);
	list_grow(from, &list, 200 * KIB / LINK_BYTES);
	list_verify(list, list->value);
	list = NULL;
}

static void endless_list(void *unused)
{
	storage_open();
	list_grow(storage, &list, SIZE_MAX);
}

TEST(a_full_area_raises_the_event)
{
	struct region_info ballast = ALLOC(.length = area_now().largest_free - MIB / 2);

	ASSERT_EQ(region_storage_subscribe(storage, use_reserve_then_let_go, NULL), 0);
	while (!events.shortages)
		list_grow(storage, &list, 1);
	ASSERT_EQ(events.causes[0], -ENOSPC);
	ASSERT_EQ(events.causes[1], -ENOMEM);
	make_garbage(storage, 2 * MIB);
	ASSERT_EQ(events.shortages, 1);
	ASSERT_EQ(region_release(dev, ballast.id), 0);
}

TEST(a_full_area_ends_a_process_that_goes_on)
{
	struct region_info ballast = ALLOC(.length = area_now().largest_free - MIB / 2);
	struct child_result result = child_run(endless_list, NULL);

	ASSERT_EQ(result.signal, SIGABRT);
	ASSERT_TRUE(strstr(result.message, "out of memory for 24 bytes"));
	ASSERT_TRUE(strstr(result.message, region_strerror(ENOSPC)));
	ASSERT_EQ(region_release(dev, ballast.id), 0);
}

static void allocate(void *unused)
{
	region_storage_new(storage, &link_tag);
}

TEST(a_child_cannot_allocate_from_its_parents_window)
{
	ASSERT_GE(storage->left, LINK_BYTES);
	ASSERT_EQ(child_run(allocate, NULL).signal, SIGABRT);
	ASSERT_TRUE(filled_with(storage->end - storage->left, storage->left, 0));
}
