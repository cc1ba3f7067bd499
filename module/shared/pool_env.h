/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/*
 * What the pool algorithm needs from the kernel or from the C library.
 *
 * Every load of shared memory acquires, every store releases, and every
 * read-modify-write is fully ordered.  The algorithm's arguments rest on that
 * and on nothing weaker.
 */
#ifndef REGION_POOL_ENV_H
#define REGION_POOL_ENV_H

#ifdef __KERNEL__

#include <linux/atomic.h>
#include <linux/errno.h>
#include <linux/limits.h>
#include <linux/mm.h>
#include <linux/nospec.h>
#include <linux/overflow.h>
#include <linux/sched.h>
#include <linux/string.h>
#include <uapi/linux/region_pool.h>

/* Userspace can make any attempt fail, so the kernel gives up in the end. */
#define POOL_MAX_TRIES			1024U
/* Between tries.  Fewer than a program takes, since this may be an interrupt. */
#define POOL_PAUSES			16U
/* A view reads the number of buffers from memory that only the kernel writes. */
#define POOL_COUNT_IS_OURS		true
/* No driver is a reader, so its gets and puts need not ask. */
#define POOL_CALLERS_READ		false

#define pool_nospec(index, count)	array_index_nospec(index, count)
#define pool_page_size()		PAGE_SIZE
#define pool_pause()			cpu_relax()
#define pool_yield()			cond_resched()

/* Pairs with every pool_store32() of the same word. */
#define pool_load32(p)			smp_load_acquire(p)
/* Pairs with every pool_load32() of the same word. */
#define pool_store32(p, v)		smp_store_release(p, v)
#define pool_fetch_or32(p, v)		((__u32)atomic_fetch_or(v, (atomic_t *)(p)))
#define pool_fetch_and32(p, v)		((__u32)atomic_fetch_and(v, (atomic_t *)(p)))
#define pool_cas32(p, old, value)	(cmpxchg(p, old, value) == (old))
#define pool_load64(p)			((__u64)atomic64_read_acquire((atomic64_t *)(p)))
#define pool_store64(p, v)		atomic64_set_release((atomic64_t *)(p), v)
#define pool_increment64(p)		atomic64_inc((atomic64_t *)(p))
#define pool_fetch_add64(p, v)		((__u64)atomic64_fetch_add(v, (atomic64_t *)(p)))

static __always_inline bool pool_cas64(__u64 *word, __u64 old, __u64 value)
{
	s64 expected = old;

	return atomic64_try_cmpxchg((atomic64_t *)word, &expected, value);
}

#else /* !__KERNEL__ */

#include <errno.h>
#include <limits.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>
#include <unistd.h>
#include <linux/region_pool.h>

/* An attempt fails only when another member's succeeds: keep trying. */
#define POOL_MAX_TRIES			UINT_MAX
#define POOL_PAUSES			32U
#define POOL_COUNT_IS_OURS		false
#define POOL_CALLERS_READ		true

#define likely(x)			__builtin_expect(!!(x), 1)
#define unlikely(x)			__builtin_expect(!!(x), 0)
#define check_add_overflow(a, b, sum)	__builtin_add_overflow(a, b, sum)
#define check_mul_overflow(a, b, prod)	__builtin_mul_overflow(a, b, prod)

#define pool_nospec(index, count)	((void)(count), (index))
#define pool_page_size()		((unsigned long)sysconf(_SC_PAGESIZE))
#define pool_yield()			((void)0)

#if defined(__x86_64__) || defined(__i386__)
#define pool_pause()			__builtin_ia32_pause()
#elif defined(__aarch64__)
#define pool_pause()			({ __asm__ __volatile__("isb"); })
#else
#define pool_pause()			__atomic_signal_fence(__ATOMIC_SEQ_CST)
#endif

/* In C11, only a sequentially consistent load stays behind an earlier swap. */
#define pool_load32(p)			__atomic_load_n(p, __ATOMIC_SEQ_CST)
#define pool_store32(p, v)		__atomic_store_n(p, v, __ATOMIC_RELEASE)
#define pool_fetch_or32(p, v)		__atomic_fetch_or(p, v, __ATOMIC_SEQ_CST)
#define pool_fetch_and32(p, v)		__atomic_fetch_and(p, v, __ATOMIC_SEQ_CST)
#define pool_cas32(p, old, value)	__sync_bool_compare_and_swap(p, old, value)
#define pool_load64(p)			__atomic_load_n(p, __ATOMIC_SEQ_CST)
#define pool_store64(p, v)		__atomic_store_n(p, v, __ATOMIC_RELEASE)
#define pool_increment64(p)		__atomic_fetch_add(p, 1, __ATOMIC_RELAXED)
#define pool_fetch_add64(p, v)		__atomic_fetch_add(p, v, __ATOMIC_SEQ_CST)

#define pool_cas64(p, old, value) ({						\
	__u64 expected_ = (old);						\
										\
	__atomic_compare_exchange_n(p, &expected_, value, false,		\
				    __ATOMIC_SEQ_CST, __ATOMIC_SEQ_CST);	\
})

#endif /* __KERNEL__ */

#endif /* REGION_POOL_ENV_H */
