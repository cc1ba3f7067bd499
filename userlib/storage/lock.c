// SPDX-License-Identifier: MIT
/* Giving and ending the ownership of a lock. */
#include <errno.h>
#include <linux/membarrier.h>
#include <sys/syscall.h>
#include <time.h>
#include <unistd.h>

#include "lock.h"

#define FIRST_STREAK	1024

#define POLL_NS		10000
#define SETTLE_NS	20000000

static bool membarrier(int command)
{
	return !syscall(SYS_membarrier, command, 0, 0);
}

/* @lock is zeroed. Unless it is @ownable, it is a plain mutex. */
void region_lock_init(struct lock *lock, bool ownable)
{
	pthread_mutex_init(&lock->mutex, NULL);
	if (ownable && membarrier(MEMBARRIER_CMD_REGISTER_PRIVATE_EXPEDITED))
		lock->needed = FIRST_STREAK;
	else
		lock->needed = UINT64_MAX;
}

void region_lock_destroy(struct lock *lock)
{
	pthread_mutex_destroy(&lock->mutex);
}

static void sleep_for(long nanoseconds)
{
	struct timespec left = { .tv_nsec = nanoseconds };
	int state;

	/* A thread that was cancelled here would never drop the mutex. */
	pthread_setcancelstate(PTHREAD_CANCEL_DISABLE, &state);
	while (clock_nanosleep(CLOCK_MONOTONIC, 0, &left, &left) == EINTR)
		;
	pthread_setcancelstate(state, NULL);
}

static void ownership_end(struct lock *lock)
{
	atomic_store(&lock->owned, false);
	if (membarrier(MEMBARRIER_CMD_PRIVATE_EXPEDITED)) {
		/* That interrupted the process's other CPUs, so make it ever rarer. */
		lock->needed *= 2;
	} else {
		/* A seccomp filter has come since. No CPU holds a store back for this long. */
		sleep_for(SETTLE_NS);
		lock->needed = UINT64_MAX;
	}
	/* Spinning could keep an owner of lower priority from running. */
	while (atomic_load_explicit(&lock->busy, memory_order_acquire))
		sleep_for(POLL_NS);
}

void region_lock_take_mutex(struct lock *lock)
{
	pthread_t self = pthread_self();

	pthread_mutex_lock(&lock->mutex);
	if (atomic_load_explicit(&lock->owned, memory_order_relaxed))
		ownership_end(lock);

	lock->streak = lock->streak && pthread_equal(lock->last, self) ? lock->streak + 1 : 1;
	lock->last = self;
	if (lock->streak < lock->needed)
		return;
	/* A former owner may yet write @busy, so no other thread can ever follow it. */
	if (!lock->has_owner) {
		lock->has_owner = true;
		lock->owner = self;
	}
	if (pthread_equal(lock->owner, self))
		atomic_store_explicit(&lock->owned, true, memory_order_release);
}
