// SPDX-License-Identifier: GPL-2.0-only
/*
 * Reads and writes memory at the physical address that the file position gives,
 * as firmware or another owner would. /dev/mem refuses RAM and claimed ranges.
 */
#include <linux/io.h>
#include <linux/miscdevice.h>
#include <linux/mm.h>
#include <linux/module.h>
#include <linux/uaccess.h>

static ssize_t physical_copy(void __user *user, size_t length, loff_t *position, bool write)
{
	unsigned long left;
	void *memory;

	if (!length)
		return 0;
	memory = memremap(*position, length, MEMREMAP_WB);
	if (!memory)
		return -ENXIO;
	/* Hardened usercopy takes a copy of more than a page of RAM for an overrun. */
	length = min_t(size_t, length, PAGE_SIZE - offset_in_page(memory));
	if (write)
		left = copy_from_user(memory, user, length);
	else
		left = copy_to_user(user, memory, length);
	memunmap(memory);
	if (left)
		return -EFAULT;
	*position += length;
	return length;
}

static ssize_t physical_read(struct file *file, char __user *user, size_t length, loff_t *position)
{
	return physical_copy(user, length, position, false);
}

static ssize_t physical_write(struct file *file, const char __user *user, size_t length,
			      loff_t *position)
{
	return physical_copy((__force void __user *)user, length, position, true);
}

static const struct file_operations physical_fops = {
	.owner = THIS_MODULE,
	.read = physical_read,
	.write = physical_write,
};

static struct miscdevice physical_node = {
	.minor = MISC_DYNAMIC_MINOR,
	.name = KBUILD_MODNAME,
	.fops = &physical_fops,
};
module_misc_device(physical_node);

MODULE_DESCRIPTION("Access by physical address for the region tests");
MODULE_LICENSE("GPL");
