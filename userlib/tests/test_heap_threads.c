// SPDX-License-Identifier: MIT
/* One heap under several threads. Run under ThreadSanitizer too. */
#include <linux/filter.h>
#include <linux/seccomp.h>
#include <pthread.h>
#include <sched.h>
#include <sys/prctl.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <region-storage.h>

#include "child.h"
#include "harness.h"
#include "heap-model.h"
#include "metered-source.h"

#define THREADS	4

static struct metered_source meter;
static struct region_heap *heap;

void test_setup(void)
{
	metered_source_init(&meter, 4 * KIB, 256 * MIB);
	ASSERT_EQ(region_heap_create(&meter.source, &heap), 0);
	ASSERT_EQ(region_heap_chunk_size(heap, 16 * KIB), 16 * KIB);
}

void test_teardown(void)
{
	struct region_heap_status status;

	ASSERT_EQ(region_heap_trim(heap), 0);
	ASSERT_EQ(region_heap_get_status(heap, &status), 0);
	ASSERT_EQ(status.objects, 0);
	ASSERT_EQ(status.allocated, 0);
	region_heap_destroy(heap);
	metered_source_finish(&meter);
}

static void run_threads(void *(*body)(void *))
{
	pthread_t threads[THREADS];

	for (size_t i = 0; i < THREADS; i++)
		ASSERT_EQ(pthread_create(&threads[i], NULL, body, NULL), 0);
	for (size_t i = 0; i < THREADS; i++)
		ASSERT_EQ(pthread_join(threads[i], NULL), 0);
}

static void *run_model(void *unused)
{
	struct heap_model model = { .heap = heap, .max_size = 20 * KIB, .shared = true };

	for (int step = 0; step < 10000; step++)
		heap_model_step(&model, test_random());
	heap_model_drain(&model);
	return NULL;
}

TEST(each_thread_matches_its_model)
{
	run_threads(run_model);
}

/* The source is too small for all that the heaps would keep, so they take from each other. */
static void *run_own_model(void *unused)
{
	struct heap_model model = { .max_size = 20 * KIB, .may_fail = true };

	ASSERT_EQ(region_heap_create(&meter.source, &model.heap), 0);
	ASSERT_EQ(region_heap_chunk_size(model.heap, 16 * KIB), 16 * KIB);
	ASSERT_EQ(region_heap_keep(model.heap, MIB), 0);
	for (int step = 0; step < 5000; step++)
		heap_model_step(&model, test_random());
	heap_model_drain(&model);
	region_heap_destroy(model.heap);
	return NULL;
}

TEST(heaps_that_keep_chunks_share_a_small_source)
{
	meter.limit = 512 * KIB;
	run_threads(run_own_model);
}

static atomic_size_t rounds;
static atomic_bool finished;

static void cycle(void)
{
	size_t *object = region_heap_new(heap, sizeof(*object));

	ASSERT_TRUE(object);
	*object = (uintptr_t)&object;
	ASSERT_EQ(region_heap_dispose(heap, object), 0);
}

static void *cycle_until_finished(void *unused)
{
	while (!finished) {
		cycle();
		atomic_fetch_add_explicit(&rounds, 1, memory_order_relaxed);
	}
	return NULL;
}

/* The counter is relaxed, so that only the heap's lock orders what the two threads do. */
static void visit_a_busy_thread(void)
{
	pthread_t thread;

	finished = false;
	ASSERT_EQ(pthread_create(&thread, NULL, cycle_until_finished, NULL), 0);
	/* Each visit doubles the calls after which it has the heap to itself again. */
	for (size_t wait = 1024; wait <= 8192; wait *= 2) {
		size_t until = atomic_load_explicit(&rounds, memory_order_relaxed) + wait;

		while (atomic_load_explicit(&rounds, memory_order_relaxed) < until)
			sched_yield();
		for (int visit = 0; visit < 20; visit++)
			cycle();
	}
	finished = true;
	ASSERT_EQ(pthread_join(thread, NULL), 0);
}

static void heap_renew(void)
{
	region_heap_destroy(heap);
	ASSERT_EQ(region_heap_create(&meter.source, &heap), 0);
}

TEST(a_thread_that_had_the_heap_to_itself_lets_another_in)
{
	for (int i = 0; i < 10; i++) {
		heap_renew();
		visit_a_busy_thread();
	}
}

static void kill_for(int call)
{
	struct sock_filter rules[] = {
		BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(struct seccomp_data, nr)),
		BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, call, 0, 1),
		BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_KILL_PROCESS),
		BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ALLOW),
	};
	struct sock_fprog filter = { ARRAY_SIZE(rules), rules };

	if (prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0) || prctl(PR_SET_SECCOMP, SECCOMP_MODE_FILTER, &filter))
		SKIP("the kernel has no seccomp filters");
}

TEST(a_filter_that_kills_for_membarrier_may_come_before_the_heap)
{
	kill_for(SYS_membarrier);
	heap_renew();
	visit_a_busy_thread();
}

static void *do_nothing(void *unused)
{
	return NULL;
}

TEST(such_a_filter_may_come_when_a_thread_has_the_heap_to_itself)
{
	run_threads(do_nothing);
	for (int i = 0; i < 1024; i++)
		cycle();
	kill_for(SYS_membarrier);
	kill_for(SYS_clock_nanosleep);
	visit_a_busy_thread();
}

/* The meter, with a test's own steps after a refusal and before a chunk is taken back. */
static const struct region_source_ops *meter_ops;
static void (*on_refusal)(void), (*on_put)(void);
static atomic_bool refused, putting;

static int hooked_get(struct region_source *source, const struct region_chunk_request *request,
		      struct region_chunk *chunk)
{
	int ret = meter_ops->get(source, request, chunk);

	if (ret && on_refusal)
		on_refusal();
	return ret;
}

static void hooked_put(struct region_source *source, const struct region_chunk *chunk)
{
	if (on_put && !atomic_exchange(&putting, true))
		on_put();
	meter_ops->put(source, chunk);
}

/* Have the heap keep one chunk, which is all that the source has. */
static void keep_everything(void)
{
	static const struct region_source_ops ops = { sizeof(ops), hooked_get, hooked_put, NULL };

	meter_ops = meter.source.ops;
	meter.source.ops = &ops;
	meter.limit = MIB;
	ASSERT_EQ(region_heap_keep(heap, MIB), 0);
	ASSERT_EQ(region_heap_dispose(heap, region_heap_new(heap, MIB)), 0);
	ASSERT_EQ(meter.bytes, MIB);
}

static void *trim(void *unused)
{
	ASSERT_EQ(region_heap_trim(heap), 0);
	return NULL;
}

static void note_refusal(void)
{
	refused = true;
}

static void outlast_a_refusal(void)
{
	while (!refused)
		sched_yield();
	usleep(100000);
}

static pthread_t start_a_slow_return(void)
{
	pthread_t thread;

	keep_everything();
	on_refusal = note_refusal;
	on_put = outlast_a_refusal;
	ASSERT_EQ(pthread_create(&thread, NULL, trim, NULL), 0);
	while (!putting)
		sched_yield();
	return thread;
}

TEST(an_allocation_waits_for_a_chunk_that_is_on_its_way_back)
{
	pthread_t thread = start_a_slow_return();
	void *object = region_heap_new(heap, MIB);

	ASSERT_EQ(pthread_join(thread, NULL), 0);
	ASSERT_TRUE(object);
	ASSERT_EQ(region_heap_dispose(heap, object), 0);
}

static void expect_no_room(void)
{
	ASSERT_EQ(region_heap_new(heap, MIB), NULL);
}

static void expect_no_room_in_child(void *unused)
{
	expect_no_room();
}

TEST_WITH_LIMIT(a_child_does_not_wait_for_its_parents_threads, 10)
{
	pthread_t thread = start_a_slow_return();

	ASSERT_EQ(child_run(expect_no_room_in_child, NULL).signal, 0);
	refused = true;
	ASSERT_EQ(pthread_join(thread, NULL), 0);
}

TEST_WITH_LIMIT(an_allocation_inside_a_put_does_not_wait_for_it, 10)
{
	keep_everything();
	on_put = expect_no_room;
	trim(NULL);
	ASSERT_TRUE(putting);
}

static void trim_in_other_threads(void)
{
	run_threads(trim);
}

/* A storage, because a heap would ask twice in any case. */
TEST(a_chunk_that_arrives_just_after_a_refusal_is_asked_for)
{
	struct region_storage_config config = { .reserve = MIB / 2 };
	struct region_storage *storage;

	keep_everything();
	on_refusal = trim_in_other_threads;
	ASSERT_EQ(region_storage_create(&meter.source, &config, &storage), 0);
	region_storage_destroy(storage);
}

static void return_a_chunk(void)
{
	ASSERT_EQ(region_heap_dispose(heap, region_heap_new(heap, MIB)), 0);
}

TEST_WITH_LIMIT(endless_returns_do_not_keep_a_hopeless_request_going, 10)
{
	keep_everything();
	on_refusal = return_a_chunk;
	ASSERT_EQ(region_heap_new(heap, 2 * MIB), NULL);
}

static void *contested[5000];
static atomic_size_t disposed;

static void *dispose_all(void *unused)
{
	for (size_t i = 0; i < ARRAY_SIZE(contested); i++)
		disposed += region_heap_dispose(heap, contested[i]) == 0;
	return NULL;
}

TEST(of_racing_disposals_exactly_one_succeeds)
{
	for (size_t i = 0; i < ARRAY_SIZE(contested); i++)
		contested[i] = region_heap_new(heap, test_random() % (i % 16 ? 200 : 8000));
	run_threads(dispose_all);
	ASSERT_EQ(disposed, ARRAY_SIZE(contested));
}
