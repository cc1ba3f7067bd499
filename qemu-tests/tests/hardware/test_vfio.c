// SPDX-License-Identifier: MIT
/*
 * A driver in userspace: QEMU's edu device behind an IOMMU, through VFIO.
 */
#include <fcntl.h>
#include <glob.h>
#include <limits.h>
#include <linux/pci_regs.h>
#include <linux/vfio.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/ioctl.h>
#include <sys/wait.h>

#include "board.h"
#include "trial.h"

USE_FIXTURE;

/* QEMU's IOMMUs remap no interrupts by default. These tests use none. */
#define LOAD_VFIO	"modprobe vfio_iommu_type1 allow_unsafe_interrupts=1 && modprobe vfio-pci"

#define LENGTH		(16 * MIB)
#define SMALL		(2 * MIB)
/* The bus address of a mapping: within the device's reach, and below ARM's MSI window. */
#define IOVA		(16 * MIB)

static int container, group, edu;
static volatile uint32_t *registers;

static const char *edu_file(const char *name)
{
	return pci_file(pci_find(EDU_DEVICE, 0), name);
}

static void need_iommu(void)
{
	glob_t found;

	if (glob("/sys/class/iommu/*", 0, NULL, &found))
		SKIP("this kernel has no driver for the guest's IOMMU");
	globfree(&found);
}

/* With a device tree, a device may have no group until a driver has taken it. */
static void group_open(void)
{
	char link[PATH_MAX], node[64];

	if (access(edu_file("driver"), F_OK)) {
		ASSERT_EQ(write_text(edu_file("driver_override"), "vfio-pci"), 0);
		ASSERT_EQ(system(LOAD_VFIO), 0);
	}
	ASSERT_NE(realpath(edu_file("iommu_group"), link), NULL);
	snprintf(node, sizeof(node), "/dev/vfio/%.16s", basename(link));
	group = open(node, O_RDWR);
	ASSERT_GE(group, 0);
}

static off_t edu_offset(uint32_t index)
{
	struct vfio_region_info info = { .argsz = sizeof(info), .index = index };

	ASSERT_EQ(ioctl(edu, VFIO_DEVICE_GET_REGION_INFO, &info), 0);
	return (off_t)info.offset;
}

static void edu_open(void)
{
	const uint16_t command = PCI_COMMAND_MEMORY | PCI_COMMAND_MASTER;

	need_iommu();
	group_open();
	container = open("/dev/vfio/vfio", O_RDWR);
	ASSERT_EQ(ioctl(group, VFIO_GROUP_SET_CONTAINER, &container), 0);
	ASSERT_EQ(ioctl(container, VFIO_SET_IOMMU, VFIO_TYPE1v2_IOMMU), 0);
	edu = ioctl(group, VFIO_GROUP_GET_DEVICE_FD, pci_find(EDU_DEVICE, 0));
	ASSERT_GE(edu, 0);
	ASSERT_EQ(pwrite(edu, &command, sizeof(command),
			 edu_offset(VFIO_PCI_CONFIG_REGION_INDEX) + PCI_COMMAND), sizeof(command));
	registers = mmap(NULL, PAGE, READ_WRITE, MAP_SHARED, edu,
			 edu_offset(VFIO_PCI_BAR0_REGION_INDEX));
	ASSERT_NE(registers, MAP_FAILED);
}

/* Copy from one place in the mapping to another, through the device's own memory. */
static void edu_copy(uint32_t from, uint32_t to)
{
	edu_transfer(registers, IOVA + from, EDU_BUFFER, 0);
	edu_transfer(registers, EDU_BUFFER, IOVA + to, EDU_TO_RAM);
}

static int dma_map(void *memory, size_t length)
{
	struct vfio_iommu_type1_dma_map map = {
		.argsz = sizeof(map),
		.flags = VFIO_DMA_MAP_FLAG_READ | VFIO_DMA_MAP_FLAG_WRITE,
		.vaddr = (uintptr_t)memory,
		.iova = IOVA,
		.size = length,
	};

	return ioctl(container, VFIO_IOMMU_MAP_DMA, &map) ? -errno : 0;
}

static void dma_unmap(size_t length)
{
	struct vfio_iommu_type1_dma_unmap unmap = {
		.argsz = sizeof(unmap), .iova = IOVA, .size = length,
	};

	ASSERT_EQ(ioctl(container, VFIO_IOMMU_UNMAP_DMA, &unmap), 0);
	ASSERT_EQ(unmap.size, length);
}

/* Both ends of the copy cross the edge of a page. */
static void expect_transfer(char *data, size_t length)
{
	const size_t from = PAGE - 100, to = length - PAGE - 200;

	pattern_write(data + from, EDU_MAX_COPY, 7);
	edu_copy(from, to);
	ASSERT_TRUE(pattern_found(data + to, EDU_MAX_COPY, 7));
}

TEST(all_is_free_again_after_each_transfer)
{
	edu_open();
	for (uint64_t taken = 0; taken <= area.area_size; taken += LENGTH) {
		struct buffer buffer = BUFFER(.length = LENGTH);

		ASSERT_EQ(dma_map(buffer.data, LENGTH), 0);
		expect_transfer(buffer.data, LENGTH);
		dma_unmap(LENGTH);
		buffer_free(&buffer);
		await_held(0);
	}
}

static char *map_dma_buf(const struct region_info *info)
{
	char *data = mmap(NULL, info->length, READ_WRITE, MAP_SHARED, region_export(dev, info->id), 0);

	ASSERT_NE(data, MAP_FAILED);
	return data;
}

TEST(a_mapping_of_a_dma_buf_serves_too)
{
	struct region_info info = ALLOC(.length = SMALL);
	char *data = map_dma_buf(&info);

	edu_open();
	ASSERT_EQ(dma_map(data, SMALL), 0);
	expect_transfer(data, SMALL);
}

TEST(a_released_region_is_held_while_the_device_can_write_to_it)
{
	struct buffer buffer = BUFFER(.length = SMALL), next;
	const struct region_request same_place = {
		.length = SMALL, .flags = REGION_ALLOC_AT, .offset = buffer.info.offset,
	};

	edu_open();
	pattern_write(buffer.data, EDU_MAX_COPY, 0);
	ASSERT_EQ(dma_map(buffer.data, SMALL), 0);
	buffer_free(&buffer);

	edu_copy(0, SMALL / 2);
	ASSERT_EQ(held_now(), SMALL);
	ASSERT_TRUE(must_status(same_place.offset).flags & REGION_FLAG_PINNED);
	ASSERT_EQ(region_alloc(dev, &same_place, &next.info), -EADDRINUSE);

	dma_unmap(SMALL);
	await_held(0);
	next = buffer_new(&same_place);
	ASSERT_TRUE(filled_with(next.data, SMALL, 0));
}

TEST(a_killed_driver_leaves_the_memory_free_and_zero)
{
	uint64_t offset;
	pid_t driver;
	int status;

	need_iommu();
	offset = ALLOC(.length = SMALL).offset;
	ASSERT_EQ(region_release(dev, 1), 0);
	driver = must_fork();
	if (!driver) {
		struct buffer buffer;

		dev = must_open();
		buffer = BUFFER(.length = SMALL, .flags = REGION_ALLOC_AT, .offset = offset);
		edu_open();
		ASSERT_EQ(dma_map(buffer.data, SMALL), 0);
		expect_transfer(buffer.data, SMALL);
		raise(SIGSTOP);
		_exit(1);
	}
	ASSERT_EQ(waitpid(driver, &status, WUNTRACED), driver);
	ASSERT_TRUE(WIFSTOPPED(status));
	ASSERT_EQ(held_now(), SMALL);

	trial_kill(driver);
	await_held(0);
	ASSERT_TRUE(filled_with(BUFFER(.length = SMALL, .flags = REGION_ALLOC_AT, .offset = offset).data,
				SMALL, 0));
}

/* VFIO would take no reference to the pages of such a mapping, so nothing would hold them. */
TEST(a_huge_mapping_is_refused_and_so_is_one_of_its_dma_buf)
{
	struct buffer buffer;

	if (!(area.features & REGION_FEATURE_HUGE))
		SKIP("this kernel cannot map frames with a PMD");
	if (PAGE != 4 * KIB || area.unit != PAGE)
		SKIP("4 MiB are not mapped by frame number here");
	edu_open();
	buffer = BUFFER(.length = 4 * MIB, .flags = REGION_ALLOC_HUGE);
	ASSERT_EQ(dma_map(buffer.data, 4 * MIB), -EFAULT);
	memset(buffer.data, 1, 4 * MIB);
	ASSERT_EQ(dma_map(buffer.data, 4 * MIB), -EFAULT);
	ASSERT_EQ(mmap(buffer.data, 4 * MIB, READ_WRITE, MAP_SHARED | MAP_FIXED,
		       region_export(dev, buffer.info.id), 0), buffer.data);
	ASSERT_EQ(dma_map(buffer.data, 4 * MIB), -EFAULT);
}
