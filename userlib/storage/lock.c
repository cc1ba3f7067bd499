// SPDX-License-Identifier: MIT
/* Giving and ending the ownership of a lock. */
#include <errno.h>
#include <fcntl.h>
#include <linux/futex.h>
#include <linux/membarrier.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "lock.h"

#define FIRST_STREAK	1024

#define NAP_NS		50000
#define SETTLE_NAPS	400

/* Does this status file deny a seccomp filter? A kernel that has none omits the line. */
static bool status_is_unfiltered(int fd)
{
	static const char key[] = "\nSeccomp:\t";
	size_t matched = 0;
	char text[256];
	ssize_t length;

	while ((length = read(fd, text, sizeof(text))) > 0) {
		for (ssize_t i = 0; i < length; i++) {
			if (!key[matched])
				return text[i] == '0';
			matched = text[i] == key[matched] ? matched + 1 : text[i] == key[0];
		}
	}
	return !length;
}

/*
 * A seccomp filter may kill for a call that its author never saw the program make, and
 * may come at any time. Asking with prctl() is such a call too. Reading a file is the
 * least likely to be: a filter that was there at exec() let the loader do it.
 */
static bool membarrier(int command)
{
	int saved = errno, state, fd;
	bool done = false;

	/* A thread that was cancelled here would never drop the mutex. */
	pthread_setcancelstate(PTHREAD_CANCEL_DISABLE, &state);
	fd = open("/proc/thread-self/status", O_RDONLY | O_CLOEXEC);
	if (fd >= 0) {
		done = status_is_unfiltered(fd) && !syscall(SYS_membarrier, command, 0, 0);
		close(fd);
	}
	pthread_setcancelstate(state, NULL);
	errno = saved;
	return done;
}

/* @lock is zeroed. Unless it is @ownable, it is a plain mutex. */
void region_lock_init(struct lock *lock, bool ownable)
{
	pthread_mutex_init(&lock->mutex, NULL);
	lock->needed = ownable ? FIRST_STREAK : UINT64_MAX;
}

void region_lock_destroy(struct lock *lock)
{
	pthread_mutex_destroy(&lock->mutex);
}

/* Sleep with the call that a mutex makes, which any filter must allow. */
static void nap(void)
{
	const long timeout[2] = { 0, NAP_NS };	/* whatever the size of time_t */
	int saved = errno, word = 0;

	while (!syscall(SYS_futex, &word, FUTEX_WAIT_PRIVATE, 0, timeout) || errno == EINTR)
		;
	errno = saved;
}

static void ownership_end(struct lock *lock)
{
	atomic_store(&lock->owned, false);
	if (membarrier(MEMBARRIER_CMD_PRIVATE_EXPEDITED)) {
		/* That interrupted the process's other CPUs, so make it ever rarer. */
		lock->needed *= 2;
	} else {
		/* A filter may have come since. No CPU holds a store back for this long. */
		for (int i = 0; i < SETTLE_NAPS; i++)
			nap();
		lock->needed = UINT64_MAX;
	}
	/* Spinning could keep an owner of lower priority from running. */
	while (atomic_load_explicit(&lock->busy, memory_order_acquire))
		nap();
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
		if (!membarrier(MEMBARRIER_CMD_REGISTER_PRIVATE_EXPEDITED)) {
			lock->needed = UINT64_MAX;
			return;
		}
		lock->has_owner = true;
		lock->owner = self;
	}
	if (pthread_equal(lock->owner, self))
		atomic_store_explicit(&lock->owned, true, memory_order_release);
}
