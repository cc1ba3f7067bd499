// SPDX-License-Identifier: GPL-2.0-only
/* Commits the fault named by fault= as it loads, for the runner to catch. */

#include <linux/completion.h>
#include <linux/module.h>
#include <linux/slab.h>
#include <linux/spinlock.h>
#include <linux/string.h>

static char *fault = "";
module_param(fault, charp, 0);
MODULE_PARM_DESC(fault, "warning, overrun, sleep, leak, hang, stall or busy");

/* Stale pointers on a stack can hide one object from kmemleak, but not many. */
#define LEAKED_OBJECTS 64

static void overrun(void)
{
	char *object = kmalloc(8, GFP_KERNEL);

	OPTIMIZER_HIDE_VAR(object);
	if (object)
		WRITE_ONCE(object[8], 0);
	kfree(object);
}

static void sleep_in_atomic(void)
{
	preempt_disable();
	might_sleep();
	preempt_enable();
}

/* For longer than the shortest rcu_cpu_stall_timeout, which is three seconds. */
static void stall(void)
{
	unsigned long end = jiffies + 10 * HZ;

	rcu_read_lock();
	while (time_before(jiffies, end))
		cpu_relax();
	rcu_read_unlock();
}

static int leak(void)
{
	for (int i = 0; i < LEAKED_OBJECTS; i++)
		if (!kzalloc(64, GFP_KERNEL))
			return -ENOMEM;
	return 0;
}

static int __init faulty_init(void)
{
	static DECLARE_COMPLETION(never);

	if (!strcmp(fault, "warning"))
		WARN_ON(1);
	else if (!strcmp(fault, "overrun"))
		overrun();
	else if (!strcmp(fault, "sleep"))
		sleep_in_atomic();
	else if (!strcmp(fault, "leak"))
		return leak();
	else if (!strcmp(fault, "hang"))
		wait_for_completion(&never);
	else if (!strcmp(fault, "stall"))
		stall();
	else if (!strcmp(fault, "busy"))
		__module_get(THIS_MODULE);
	else
		return -EINVAL;
	return 0;
}
module_init(faulty_init);

static void __exit faulty_exit(void)
{
}
module_exit(faulty_exit);

MODULE_DESCRIPTION("Deliberate faults for the self-test of the VM runner");
MODULE_LICENSE("GPL");
