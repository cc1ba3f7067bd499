// SPDX-License-Identifier: MIT
/* The emulator's defect that lib/cmpxchg8b.h works round does not reach our programs. */
#include "harness.h"

TEST(a_64_bit_swap_leaves_the_other_flags_alone)
{
#ifdef __i386__
	enum { ARITHMETIC_FLAGS = 0x8d5 };
	uint32_t before, after = 1;
	uint64_t word = 0, expected = 1;

	/* popf starts a block in the state that an interrupt leaves; add changes the flags. */
	__asm__ volatile("pushf; pop %0; push %0; popf\n"
			 "add $0x5a000000, %1\n"
			 "lock cmpxchg8b %3\n"
			 "pushf; pop %1"
			 : "=&D"(before), "+c"(after), "+A"(expected), "+m"(word) : : "cc");
	ASSERT_EQ(expected, 0);
	ASSERT_EQ(after & ~ARITHMETIC_FLAGS, before & ~ARITHMETIC_FLAGS);
#else
	SKIP("only 32-bit x86 programs use cmpxchg8b");
#endif
}
