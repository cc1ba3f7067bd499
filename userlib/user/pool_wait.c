// SPDX-License-Identifier: MIT
/*
 * Sleeping until a buffer is free.  A member polls its file, because a driver's
 * put cannot wake a futex.  Without the module, the header's flag is the futex.
 */
#include <linux/futex.h>
#include <poll.h>
#include <sys/syscall.h>
#include <time.h>

#include "pool.h"

#define NS_PER_MS	1000000LL
#define MS_PER_S	1000

int region_view_wake(const struct region_pool_view *view)
{
	const struct region_pool *pool = (const struct region_pool *)view;
	__u32 *waiting = &view->header->waiting;

	if (pool->fd >= 0) {
		region_member_wake(pool);
		return 0;
	}
	/*
	 * Adding one lowers the flag and counts the wake-up.  The kernel does
	 * that and the waking as one step, so we cannot be stopped in between.
	 */
	if (syscall(SYS_futex, waiting, FUTEX_WAKE_OP, INT_MAX, NULL, waiting,
		    FUTEX_OP(FUTEX_OP_ADD, 1, FUTEX_OP_CMP_EQ, 0)) < 0)
		__atomic_fetch_and(waiting, ~REGION_POOL_AWAITED, __ATOMIC_RELAXED);
	return 0;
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
	if (region_view_has_free(&pool->view))
		return 0;
	if (!syscall(SYS_futex, &pool->view.header->waiting, FUTEX_WAIT, waiting, limit))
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

int region_pool_wait(struct region_pool *pool, void **buffer, int timeout_ms)
{
	int64_t deadline;
	int err;

	if (!region_view_try_get(&pool->view, buffer))
		return 0;

	deadline = pool_now_ns() + timeout_ms * NS_PER_MS;
	while ((err = region_view_get_slow(&pool->view, buffer)) == -EAGAIN) {
		if (timeout_ms >= 0) {
			int64_t left = deadline - pool_now_ns();

			if (left <= 0)
				return region_view_tally(&pool->view, -ETIMEDOUT);
			timeout_ms = (int)((left + NS_PER_MS - 1) / NS_PER_MS);
		}
		err = pool_sleep(pool, timeout_ms);
		if (err)
			break;
	}
	return err;
}
