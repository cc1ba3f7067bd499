// SPDX-License-Identifier: MIT
/*
 * Sleeping until a buffer is free, or a frame is ready.  A member polls its file,
 * because a driver cannot wake a futex.  Without the module, the flag is the futex.
 */
#include <linux/futex.h>
#include <poll.h>
#include <sys/syscall.h>
#include <time.h>

#include "call.h"
#include "pool.h"

#define NS_PER_MS	1000000LL
#define MS_PER_S	1000

static void pool_wake(const struct region_pool_view *view, unsigned int command, __u32 *waiting)
{
	const struct region_pool *pool = (const struct region_pool *)view;

	if (pool->fd >= 0) {
		region_call(pool->fd, command, NULL);
		return;
	}
	/*
	 * Adding one lowers the flag and counts the wake-up.  The kernel does
	 * that and the waking as one step, so we cannot be stopped in between.
	 */
	if (syscall(SYS_futex, waiting, FUTEX_WAKE_OP, INT_MAX, NULL, waiting,
		    FUTEX_OP(FUTEX_OP_ADD, 1, FUTEX_OP_CMP_EQ, 0)) < 0)
		__atomic_fetch_and(waiting, ~REGION_POOL_AWAITED, __ATOMIC_RELAXED);
}

int region_view_wake(const struct region_pool_view *view)
{
	pool_wake(view, REGION_IOC_POOL_WAKE, &view->header->waiting);
	return 0;
}

void region_view_wake_readers(const struct region_pool_view *view)
{
	pool_wake(view, REGION_IOC_POOL_WAKE_READERS, &view->stream->waiting);
}

/* Returns 0 when it is worth looking again, at the latest after @timeout_ms. */
static int pool_sleep(const struct region_pool *pool, int timeout_ms)
{
	/* The system call's own timespec.  Even a wait for ever has one, so that signals end it. */
	int limit_ms = timeout_ms < 0 ? INT_MAX : timeout_ms;
	__kernel_long_t limit[] = { limit_ms / MS_PER_S, limit_ms % MS_PER_S * NS_PER_MS };
	struct pollfd member = { .fd = pool->fd, .events = POLLIN };
	__u32 waiting;

	if (pool->fd >= 0) {
		if (poll(&member, 1, timeout_ms) < 0)
			return -errno;
		return member.revents & POLLNVAL ? -EBADF : 0;
	}

	waiting = region_view_await(&pool->view);
	if (region_view_ready(&pool->view))
		return 0;
	if (!syscall(SYS_futex, region_view_flag(&pool->view), FUTEX_WAIT, waiting, limit))
		return 0;
	/* A PMD mapping, like any of bare frames, has no futexes: nap instead. */
	if (errno == EFAULT && !poll(NULL, 0, 1))
		return 0;
	return errno == EAGAIN || errno == ETIMEDOUT ? 0 : -errno;
}

static int64_t pool_now_ns(void)
{
	struct timespec now;

	clock_gettime(CLOCK_MONOTONIC, &now);
	return now.tv_sec * (MS_PER_S * NS_PER_MS) + now.tv_nsec;
}

/* Sleep once, in a wait of @timeout_ms.  The first time sets *@deadline, which starts as zero. */
static int pool_sleep_within(const struct region_pool *pool, int timeout_ms, int64_t *deadline)
{
	int64_t now;

	if (timeout_ms < 0)
		return pool_sleep(pool, timeout_ms);
	now = pool_now_ns();
	if (!*deadline)
		*deadline = now + timeout_ms * NS_PER_MS;
	if (now >= *deadline)
		return -ETIMEDOUT;
	return pool_sleep(pool, (int)((*deadline - now + NS_PER_MS - 1) / NS_PER_MS));
}

int region_pool_wait(struct region_pool *pool, void **buffer, int timeout_ms)
{
	int64_t deadline = 0;
	int err;

	if (!region_view_try_get(&pool->view, buffer))
		return 0;
	while ((err = region_view_get_slow(&pool->view, buffer)) == -EAGAIN) {
		err = pool_sleep_within(pool, timeout_ms, &deadline);
		if (err)
			return region_view_tally(&pool->view, err);
	}
	return err;
}

static int pool_take(struct region_pool *reader, bool latest, void **buffer,
		     struct region_pool_frame *frame, int timeout_ms)
{
	int64_t deadline = 0;
	int err;

	while ((err = region_view_take(&reader->view, latest, buffer, frame)) == -EAGAIN &&
	       timeout_ms) {
		err = pool_sleep_within(reader, timeout_ms, &deadline);
		if (err)
			break;
	}
	return err;
}

int region_pool_next(struct region_pool *reader, void **buffer, struct region_pool_frame *frame,
		     int timeout_ms)
{
	return pool_take(reader, false, buffer, frame, timeout_ms);
}

int region_pool_latest(struct region_pool *reader, void **buffer, struct region_pool_frame *frame,
		       int timeout_ms)
{
	return pool_take(reader, true, buffer, frame, timeout_ms);
}
