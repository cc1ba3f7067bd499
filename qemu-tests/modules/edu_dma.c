// SPDX-License-Identifier: GPL-2.0-only
/*
 * Copies memory by DMA, into QEMU's edu PCI device and out again. It serves one
 * device, and one caller at a time.
 */
#include <linux/dma-buf.h>
#include <linux/dma-resv.h>
#include <linux/iopoll.h>
#include <linux/miscdevice.h>
#include <linux/pci.h>
#include <linux/uaccess.h>

#include "base/compat.h"
#include "test_devices.h"

static struct device *edu;
static void __iomem *registers;

static int edu_transfer(u32 source, u32 target, u32 length, u32 direction)
{
	u32 command;

	writel(source, registers + EDU_SOURCE);
	writel(target, registers + EDU_TARGET);
	writel(length, registers + EDU_COUNT);
	writel(EDU_RUN | direction, registers + EDU_COMMAND);
	return readl_poll_timeout(registers + EDU_COMMAND, command, !(command & EDU_RUN),
				  20 * USEC_PER_MSEC, 30 * USEC_PER_SEC);
}

static int edu_copy(u64 from, u64 to, u32 length)
{
	/* The device would drop the high bits, and write over someone else's memory. */
	if (max(from, to) > EDU_ADDRESS_LIMIT - length)
		return -ERANGE;
	return edu_transfer(from, EDU_BUFFER, length, 0) ?:
	       edu_transfer(EDU_BUFFER, to, length, EDU_TO_RAM);
}

/* The bus address of a range that lies within one segment, or else U64_MAX. */
static u64 table_address(struct sg_table *table, u64 offset, u32 length)
{
	struct scatterlist *sg;
	unsigned int i;

	for_each_sgtable_dma_sg(table, sg, i) {
		if (offset < sg_dma_len(sg))
			return length <= sg_dma_len(sg) - offset ? sg_dma_address(sg) + offset :
								   U64_MAX;
		offset -= sg_dma_len(sg);
	}
	return U64_MAX;
}

static int edu_copy_within(struct dma_buf *dmabuf, const struct edu_copy *copy)
{
	struct dma_buf_attachment *attachment = dma_buf_attach(dmabuf, edu);
	struct sg_table *table;
	int err;

	if (IS_ERR(attachment))
		return PTR_ERR(attachment);
	dma_resv_lock(dmabuf->resv, NULL);
	table = dma_buf_map_attachment(attachment, DMA_BIDIRECTIONAL);
	err = PTR_ERR_OR_ZERO(table);
	if (!err) {
		err = edu_copy(table_address(table, copy->from, copy->length),
			       table_address(table, copy->to, copy->length), copy->length);
		dma_buf_unmap_attachment(attachment, table, DMA_BIDIRECTIONAL);
	}
	dma_resv_unlock(dmabuf->resv);
	dma_buf_detach(dmabuf, attachment);
	return err;
}

static long edu_ioctl(struct file *file, unsigned int command, unsigned long arg)
{
	struct dma_buf *dmabuf;
	struct edu_copy copy;
	int err;

	if (copy_from_user(&copy, (void __user *)arg, sizeof(copy)))
		return -EFAULT;
	if (command != EDU_COPY || !copy.length || copy.length > EDU_MAX_COPY)
		return -EINVAL;
	if (copy.fd == -1)
		return edu_copy(copy.from, copy.to, copy.length);

	dmabuf = dma_buf_get(copy.fd);
	if (IS_ERR(dmabuf))
		return PTR_ERR(dmabuf);
	err = edu_copy_within(dmabuf, &copy);
	dma_buf_put(dmabuf);
	return err;
}

static const struct file_operations edu_fops = {
	.owner = THIS_MODULE,
	.unlocked_ioctl = edu_ioctl,
	.compat_ioctl = compat_ptr_ioctl,
};

static struct miscdevice edu_node = {
	.minor = MISC_DYNAMIC_MINOR,
	.name = KBUILD_MODNAME,
	.fops = &edu_fops,
};

static int edu_probe(struct pci_dev *pdev, const struct pci_device_id *id)
{
	int err = pcim_enable_device(pdev) ?:
		  dma_set_mask_and_coherent(&pdev->dev, EDU_ADDRESS_LIMIT - 1);

	if (err)
		return err;
	registers = pcim_iomap(pdev, 0, 0);
	if (!registers)
		return -ENOMEM;
	dma_set_max_seg_size(&pdev->dev, UINT_MAX);
	pci_set_master(pdev);
	edu = &pdev->dev;
	return misc_register(&edu_node);
}

static void edu_remove(struct pci_dev *pdev)
{
	misc_deregister(&edu_node);
}

static const struct pci_device_id edu_ids[] = {
	{ PCI_DEVICE(EDU_VENDOR, EDU_DEVICE) },
	{}
};

static struct pci_driver edu_driver = {
	.name = KBUILD_MODNAME,
	.id_table = edu_ids,
	.probe = edu_probe,
	.remove = edu_remove,
	.driver.suppress_bind_attrs = true,
};
module_pci_driver(edu_driver);

REGION_IMPORT_NS(DMA_BUF);
MODULE_DESCRIPTION("DMA by QEMU's edu device, for the region tests");
MODULE_LICENSE("GPL");
