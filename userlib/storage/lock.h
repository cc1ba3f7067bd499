/* SPDX-License-Identifier: MIT */
/*
 * A mutex that costs no atomic instruction while only one thread uses it. Such an
 * instruction waits for the program's own stores to its new objects, which takes
 * longer than all else that a heap does.
 *
 * A thread that takes the mutex many times in a row becomes the owner, and from
 * then on only sets @busy. Any other thread takes the mutex and ends the ownership:
 *
 *	owner			other thread
 *	busy = true		owned = false
 *	(no barrier)		membarrier()
 *	read owned		read busy
 *
 * membarrier() puts a barrier into the owner too, so one of them sees the other's
 * store: the owner goes for the mutex, or the other thread waits for it to leave.
 */
#ifndef REGION_STORAGE_LOCK_H
#define REGION_STORAGE_LOCK_H

#include <pthread.h>
#include <stdatomic.h>

#include "internal.h"

#if __has_include("sys/single_threaded.h")
#include <sys/single_threaded.h>
#define single_threaded()	__libc_single_threaded
#else
#define single_threaded()	false
#endif

struct lock {
	atomic_bool owned;	/* written under @mutex */
	atomic_bool busy;	/* written by @owner alone */
	pthread_t owner;	/* set before @owned first is, and never again */

	pthread_mutex_t mutex;	/* for all that follows */
	bool has_owner;
	pthread_t last;		/* to take @mutex */
	uint64_t streak;	/* how often it has in a row */
	uint64_t needed;	/* the streak that makes an owner */
};

enum hold { HOLD_ALONE, HOLD_OWNER, HOLD_MUTEX };

void region_lock_init(struct lock *lock, bool ownable);
void region_lock_destroy(struct lock *lock);
void region_lock_take_mutex(struct lock *lock);

static inline enum hold lock_take(struct lock *lock)
{
	/* Nothing that is done under the lock starts a thread. */
	if (single_threaded())
		return HOLD_ALONE;
	if (atomic_load_explicit(&lock->owned, memory_order_acquire) &&
	    pthread_equal(lock->owner, pthread_self())) {
		atomic_store_explicit(&lock->busy, true, memory_order_relaxed);
		atomic_signal_fence(memory_order_seq_cst);
		if (likely(atomic_load_explicit(&lock->owned, memory_order_acquire)))
			return HOLD_OWNER;
		atomic_store_explicit(&lock->busy, false, memory_order_release);
	}
	region_lock_take_mutex(lock);
	return HOLD_MUTEX;
}

static inline void lock_drop(struct lock *lock, enum hold hold)
{
	if (hold == HOLD_OWNER)
		atomic_store_explicit(&lock->busy, false, memory_order_release);
	else if (hold == HOLD_MUTEX)
		pthread_mutex_unlock(&lock->mutex);
}

#endif /* REGION_STORAGE_LOCK_H */
