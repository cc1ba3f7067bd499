// SPDX-License-Identifier: MIT
/*
 * A call that fails after it has taken memory leaves no trace. Each test loads
 * the module itself, so that the peak starts at zero.
 */
#include <fcntl.h>
#include <linux/dma-heap.h>
#include <linux/userfaultfd.h>
#include <pthread.h>
#include <sys/ioctl.h>
#include <sys/resource.h>
#include <sys/syscall.h>

#include "fixture.h"

USE_OWN_LOADS;

static void *new_page(void)
{
	void *page = mmap(NULL, PAGE, READ_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);

	ASSERT_NE(page, MAP_FAILED);
	return page;
}

static uintptr_t read_only_reply(void)
{
	struct region_info *info = new_page();

	info->size = sizeof(*info);
	ASSERT_EQ(mprotect(info, PAGE, PROT_READ), 0);
	return (uintptr_t)info;
}

/* Nothing has been counted so far, and a call that succeeds still is. */
static void expect_nothing_counted(void)
{
	ASSERT_EQ(area_now().allocations, 0);
	ASSERT_EQ(area_now().peak, 0);
	ASSERT_EQ(held_now(), 0);
	ASSERT_EQ(ALLOC(.length = PAGE).id, 1);
	ASSERT_EQ(area_now().allocations, 1);
	ASSERT_EQ(area_now().peak, PAGE);
	ASSERT_EQ(area_check(), 0);
}

static int alloc_with_reply(uintptr_t reply)
{
	struct region_request request = { .size = sizeof(request), .length = MIB, .info = reply };

	return ioctl(dev, REGION_IOC_ALLOC, &request) ? -errno : 0;
}

TEST(an_allocation_whose_reply_cannot_be_written_is_not_counted)
{
	LOAD("size=4M");
	ASSERT_EQ(alloc_with_reply(read_only_reply()), -EFAULT);
	expect_nothing_counted();
}

TEST(a_pool_whose_reply_cannot_be_written_is_not_counted)
{
	struct region_pool_create_args args = {
		.size = sizeof(args),
		.info = read_only_reply(),
		.config = { .buffer_size = MIB, .count = 1 },
	};

	LOAD("size=4M");
	ASSERT_ERRNO(ioctl(dev, REGION_IOC_POOL_CREATE, &args), EFAULT);
	expect_nothing_counted();
}

TEST(a_heap_buffer_that_gets_no_descriptor_is_not_counted)
{
	struct dma_heap_allocation_data data = { .len = MIB };
	struct rlimit usual;
	int heap;

	LOAD("size=4M");
	heap = dma_heap_open();
	ASSERT_EQ(getrlimit(RLIMIT_NOFILE, &usual), 0);
	ASSERT_EQ(setrlimit(RLIMIT_NOFILE, &(struct rlimit){ 0, usual.rlim_max }), 0);
	ASSERT_ERRNO(ioctl(heap, DMA_HEAP_IOCTL_ALLOC, &data), EMFILE);
	ASSERT_EQ(setrlimit(RLIMIT_NOFILE, &usual), 0);
	expect_nothing_counted();

	ASSERT_EQ(ioctl(heap, DMA_HEAP_IOCTL_ALLOC, &data), 0);
	ASSERT_EQ(area_now().allocations, 2);
	ASSERT_EQ(area_now().peak, PAGE + MIB);
}

/* An allocation in another thread, which is held up where it first touches its reply. */
static struct {
	pthread_t thread;
	void *reply;
	int faults;
} stalled;

static void *stalled_alloc(void *unused)
{
	ASSERT_EQ(alloc_with_reply((uintptr_t)stalled.reply), -EFAULT);
	return NULL;
}

static void stall_an_allocation(void)
{
	struct uffdio_register watch = { .range.len = PAGE, .mode = UFFDIO_REGISTER_MODE_MISSING };
	struct uffd_msg fault;

	stalled.faults = (int)syscall(SYS_userfaultfd, 0);
	if (stalled.faults < 0)
		SKIP("this kernel has no userfaultfd");
	stalled.reply = new_page();
	watch.range.start = (uintptr_t)stalled.reply;
	ASSERT_EQ(ioctl(stalled.faults, UFFDIO_API, &(struct uffdio_api){ .api = UFFD_API }), 0);
	ASSERT_EQ(ioctl(stalled.faults, UFFDIO_REGISTER, &watch), 0);
	ASSERT_EQ(pthread_create(&stalled.thread, NULL, stalled_alloc, NULL), 0);
	ASSERT_EQ(read(stalled.faults, &fault, sizeof(fault)), sizeof(fault));
	ASSERT_EQ(held_now(), MIB);
}

static void fail_the_allocation(void)
{
	ASSERT_EQ(mprotect(stalled.reply, PAGE, PROT_NONE), 0);
	close(stalled.faults);
	ASSERT_EQ(pthread_join(stalled.thread, NULL), 0);
}

TEST(undoing_a_reply_never_drops_the_id_of_another_region)
{
	struct region_info mine;
	int guessed;

	LOAD("size=4M");
	stall_an_allocation();
	/* Were this to succeed, the next region would get the same id. */
	guessed = region_release(dev, 1);
	mine = ALLOC(.length = PAGE, .label = 7);
	fail_the_allocation();

	ASSERT_EQ(must_query(dev, mine.id).label, 7);
	ASSERT_EQ(guessed, -ENOENT);
	ASSERT_EQ(held_now(), PAGE);
}

TEST(the_peak_leaves_out_a_call_that_is_yet_to_fail)
{
	LOAD("size=4M");
	stall_an_allocation();
	ALLOC(.length = PAGE);
	ASSERT_EQ(area_check(), 0);
	fail_the_allocation();
	ASSERT_EQ(area_now().peak, PAGE);
	ASSERT_EQ(area_now().allocations, 1);
}
