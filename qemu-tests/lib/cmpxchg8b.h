/* SPDX-License-Identifier: MIT */
/*
 * Included in every file of the 32-bit x86 build, which is only for tests.
 *
 * QEMU 7.2 emulates cmpxchg8b, the instruction behind every 64-bit atomic operation,
 * wrongly if the same translated block has changed the flags before it. It can leave
 * an operand of that earlier instruction in EFLAGS. If an interrupt comes before the
 * flags are set again, the program resumes with stray bits, and the trap flag among
 * them kills it with SIGTRAP.
 *
 * A jump ends the block, so the assembler puts one before each locked instruction.
 * cmpxchg16b has the same defect, but none of our programs uses it.
 */
__asm__(".macro lock instruction:vararg\n"
	"	jmp .+2\n"
	"	.byte 0xf0\n"
	"	\\instruction\n"
	".endm");
