/* SPDX-License-Identifier: MIT */
/*
 * The harness of every userspace test, on the host and in the guest.
 *
 *	TEST(sums_are_exact)
 *	{
 *		ASSERT_EQ(2 + 2, 4);
 *	}
 *
 * harness.c supplies main(), which prints TAP. Each test gets a process of its
 * own; whatever it forked is killed and reaped before the next one starts.
 * Arguments select tests by name or shell pattern, and --list names them all.
 *
 * A failed assertion ends the calling process and fails the test, also from a
 * thread or a forked child. A child must end with _exit(), not by returning.
 *
 * Environment: SEED repeats a run's random numbers, and TEST_SLOWDOWN
 * multiplies the time limits.
 */
#ifndef REGION_TEST_HARNESS_H
#define REGION_TEST_HARNESS_H

#include <errno.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>
#include <sys/types.h>

#ifndef ARRAY_SIZE
#define ARRAY_SIZE(array) (sizeof(array) / sizeof(*(array)))
#endif

/* Define a test that may take a minute, or @limit seconds (0: for ever). */
#define TEST(id) TEST_WITH_LIMIT(id, 60)
#define TEST_WITH_LIMIT(id, limit)						\
	static void test_body_##id(void);					\
	static __attribute__((constructor)) void test_register_##id(void)	\
	{									\
		static struct test_case test = {				\
			.name = #id,						\
			.body = test_body_##id,					\
			.seconds = (limit),					\
		};								\
										\
		test_register(&test);						\
	}									\
	static void test_body_##id(void)

/* End the test as failed, or as skipped. Both take a printf() format. */
#define FAIL(...) test_fail(__FILE__, __LINE__, __VA_ARGS__)
#define SKIP(...) test_skip(__VA_ARGS__)

#define ASSERT_TRUE(condition) \
	((condition) ? (void)0 : FAIL("expected %s", #condition))
#define ASSERT_FALSE(condition) \
	((condition) ? FAIL("did not expect %s", #condition) : (void)0)

/* Integers of any type, or pointers. They compare by value: -1 < 0u holds. */
#define ASSERT_EQ(a, b) TEST_COMPARE(a, ==, b, #a " == " #b)
#define ASSERT_NE(a, b) TEST_COMPARE(a, !=, b, #a " != " #b)
#define ASSERT_LT(a, b) TEST_COMPARE(a, <, b, #a " < " #b)
#define ASSERT_LE(a, b) TEST_COMPARE(a, <=, b, #a " <= " #b)
#define ASSERT_GT(a, b) TEST_COMPARE(a, >, b, #a " > " #b)
#define ASSERT_GE(a, b) TEST_COMPARE(a, >=, b, #a " >= " #b)

#define ASSERT_STREQ(a, b) test_strings(__FILE__, __LINE__, #a " equal to " #b, a, b)

/* @call, a libc function, must return -1 (or MAP_FAILED) and set @error. */
#define ASSERT_ERRNO(call, error) \
	test_errno(__FILE__, __LINE__, #call, (intptr_t)(call), error)

/*
 * Hooks that a program may define; all can assert and skip. The first two run
 * in each test's process, around a body that ends well. The third then runs in
 * a fresh process, once all of the test's processes and their files are gone.
 */
void test_setup(void);
void test_teardown(void);
void test_after_exit(void);

/**
 * test_seed() - the seed of this run
 *
 * Return: SEED from the environment, or else the random one that was printed.
 */
uint64_t test_seed(void);

/**
 * test_random() - draw a pseudo-random number
 *
 * The sequence depends on the seed and the test's name alone. Threads share
 * it, and a forked child continues a copy of it.
 *
 * Return: 64 random bits.
 */
uint64_t test_random(void);

/**
 * test_note() - print a line that TAP readers take as a comment
 * @format: as for printf(), without the newline
 * @...: its arguments
 */
__attribute__((format(printf, 1, 2))) void test_note(const char *format, ...);

/* fork() that asserts; and a wait that asserts the child's _exit(0). */
pid_t must_fork(void);
void must_wait(pid_t child);

/* The rest serves the macros above. */

struct test_case {
	const char *name;
	void (*body)(void);
	unsigned int seconds;
	struct test_case *next;
};

void test_register(struct test_case *test);
__attribute__((noreturn, format(printf, 3, 4)))
void test_fail(const char *file, int line, const char *format, ...);
__attribute__((noreturn, format(printf, 1, 2)))
void test_skip(const char *format, ...);
__attribute__((noreturn))
void test_mismatch(const char *file, int line, const char *text,
		   bool a_negative, uint64_t a, bool b_negative, uint64_t b);
void test_strings(const char *file, int line, const char *text, const char *a, const char *b);
void test_errno(const char *file, int line, const char *text, intptr_t result, int error);

/* @x as a long long, or as an unsigned long long if only that can hold it. */
#define TEST_IS_POINTER(x) (__builtin_classify_type(x) == __builtin_classify_type((void *)0))
#define TEST_WIDEN(x) (__builtin_choose_expr(TEST_IS_POINTER(x), (uintptr_t)(x), (x)) | 0LL)
#define TEST_IS_NEGATIVE(wide) \
	(__builtin_types_compatible_p(__typeof__(wide), long long) && (long long)(wide) < 0)

/* Of equal sign, two's complement values order as their unsigned bits do. */
#define TEST_COMPARE(a, op, b, text)							\
	do {										\
		__auto_type a_ = TEST_WIDEN(a);						\
		__auto_type b_ = TEST_WIDEN(b);						\
		int a_sign_ = TEST_IS_NEGATIVE(a_), b_sign_ = TEST_IS_NEGATIVE(b_);	\
											\
		if (!(a_sign_ == b_sign_ ? (uint64_t)a_ op(uint64_t) b_ :		\
					   b_sign_ op a_sign_))				\
			test_mismatch(__FILE__, __LINE__, text, a_sign_, a_,		\
				      b_sign_, b_);					\
	} while (0)

#endif /* REGION_TEST_HARNESS_H */
