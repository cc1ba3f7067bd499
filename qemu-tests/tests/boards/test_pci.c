// SPDX-License-Identifier: MIT
/*
 * A PC with cards: ivshmem's BARs, RAM that mem= hides, and the edu device behind
 * an IOMMU. The table's row gives it 5 GiB, of which that from 6 GiB on is hidden.
 */
#include <fcntl.h>
#include <linux/pci_regs.h>
#include <linux/vfio.h>
#include <sched.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/ioctl.h>
#include <sys/mount.h>

#include "board.h"
#include "files.h"

#define IVSHMEM		0x1110
#define HIDDEN		(6ULL << 30)

static const char *small_card, *large_card, *edu;
static char edu_name[32];
static volatile uint32_t *registers;
static uint64_t address;

void test_setup(void)
{
	small_card = pci_find(IVSHMEM, 0);
	large_card = pci_find(IVSHMEM, 1);
	if (!large_card)
		SKIP("this guest was not given two ivshmem devices");
	edu = pci_find(EDU_DEVICE, 0);
	snprintf(edu_name, sizeof(edu_name), "pci/%s", edu);
	board_setup();
	write_text(pci_file(edu, "driver/unbind"), edu);
}

/* The file has a line for each BAR, which starts with its address. */
static uint64_t bar_address(const char *device, int bar)
{
	const char *line = read_text(pci_file(device, "resource"));

	while (bar--)
		line = strchr(line, '\n') + 1;
	return strtoull(line, NULL, 0);
}

TEST(a_bar_is_an_area)
{
	ADD("backing=io device=%s bar=2", small_card);
	ASSERT_EQ(area.backing, REGION_BACKING_IO);
	ASSERT_EQ(area.area_size, 4 * MIB);
	ASSERT_EQ(area_base(), bar_address(small_card, 2));
	ASSERT_EQ(area.features & (ORDINARY | ALL_MODES), REGION_FEATURE_WRITECOMBINE);
	expect_area_works();
}

TEST(an_importer_that_may_need_pages_gets_a_bar_only_if_that_is_allowed)
{
	int importer;

	ADD("backing=io device=%s bar=2", small_card);
	importer = import(region_export(dev, ALLOC(.length = 1).id));
	ASSERT_EQ(sysfs_read("any_importer"), 0);
	ASSERT_ERRNO(ioctl(importer, IMPORTER_ATTACH, UINT32_MAX), EOPNOTSUPP);
	ASSERT_EQ(sysfs_write("any_importer", "2"), -EINVAL);
	ASSERT_EQ(sysfs_write("any_importer", "1\n"), 0);
	ASSERT_EQ(ioctl(importer, IMPORTER_ATTACH, UINT32_MAX), 0);
}

TEST(part_of_a_bar_can_be_taken_uncached)
{
	ADD("backing=io device=%s bar=2 size=128K cache=uncached", small_card + strlen("0000:"));
	ASSERT_EQ(area.area_size, 128 * KIB);
	expect_type_everywhere(0, TYPE_UNCACHED);
	expect_area_works();
}

TEST(a_bar_that_is_not_prefetchable_is_uncached)
{
	ADD("backing=io device=%s bar=0 clear=0", edu);
	ASSERT_EQ(area.features & ALL_MODES, REGION_FEATURE_UNCACHED);
	/* The first register has the device's version, and a signature. */
	ASSERT_EQ(*(volatile uint32_t *)BUFFER(.length = area.area_size).data & 0xff, 0xed);
}

TEST(a_bar_is_refused_if_it_is_too_small_or_taken)
{
	ADD_REFUSED(-EINVAL, "must not exceed the BAR", "backing=io device=%s bar=2 size=8M",
		    small_card);
	ADD_REFUSED(-EINVAL, "at least the unit", "backing=io device=%s bar=0", small_card);
	ADD_REFUSED(-EINVAL, "must be a memory BAR", "backing=io device=%s bar=3", small_card);
	ADD_REFUSED(-EINVAL, "the firmware has no RAM", "backing=io base=%#llx size=1M",
		    (unsigned long long)bar_address(small_card, 2));
	ASSERT_EQ(area_add("other backing=io device=%s bar=2", small_card), 0);
	ADD_REFUSED(-EBUSY, "has claimed part of", "backing=io device=%s bar=2", small_card);
}

/* It is not cleared, so that the host need not find the memory. */
TEST(a_bar_of_8_gib_is_used_to_its_end)
{
	const uint64_t size = 8ULL << 30;
	struct buffer buffer;
	int dmabuf;

	ADD("backing=io device=%s bar=2 clear=0 unit=1M", large_card);
	ASSERT_EQ(area.area_size, size);
	buffer = BUFFER(.length = size);
	pattern_write(buffer.data + size - PAGE, PAGE, 0);
	ASSERT_EQ(page_walk(buffer.data + size - PAGE).physical,
		  bar_address(large_card, 2) + size - PAGE);
	dmabuf = region_export(dev, buffer.info.id);
	ASSERT_EQ(kernel_view(VIEW_VMAP, dmabuf, size - PAGE).word, 1);
	ASSERT_EQ(sysfs_write("any_importer", "1"), 0);
	import_and_map(dmabuf, UINT32_MAX);
	ASSERT_EQ(imported.count, 3);
	ASSERT_EQ(imported.segments[2].address + imported.segments[2].length,
		  bar_address(large_card, 2) + size);
}

TEST(ram_that_mem_hides_is_an_area)
{
	ADD_REFUSED(-EBUSY, "hide it by booting with mem=", "backing=io base=%llu size=4M",
		    HIDDEN - 2 * MIB);
	ADD_REFUSED(-EINVAL, "the firmware has no RAM for 2048 KiB", "backing=io base=%llu size=4M",
		    (7ULL << 30) - 2 * MIB);
	ADD("backing=io base=%llu size=4M", HIDDEN);
	ASSERT_EQ(area_base(), HIDDEN);
	expect_area_works();
}

TEST(clear_0_keeps_the_contents_and_says_so)
{
	for (int round = 0; round < 3; round++) {
		struct buffer buffer;

		ADD("backing=io base=%llu size=64K clear=%d", HIDDEN, round == 2);
		ASSERT_EQ(!(area.features & REGION_FEATURE_NOT_CLEARED), round == 2);
		buffer = BUFFER(.length = 64 * KIB);
		if (round == 0)
			pattern_write(buffer.data, 64 * KIB, 0);
		ASSERT_EQ(pattern_found(buffer.data, 64 * KIB, 0), round < 2);
		buffer_free(&buffer);
		await_clearing();
		close(dev);
		ASSERT_EQ(area_delete("test"), 0);
	}
}

TEST(a_bare_address_is_refused_without_the_map_of_the_firmware)
{
	ASSERT_EQ(unshare(CLONE_NEWNS), 0);
	ASSERT_EQ(mount("none", "/sys/firmware", "tmpfs", 0, NULL), 0);
	ADD_REFUSED(-ENOENT, "/sys/firmware/memmap is needed", "backing=io base=%llu size=64K", HIDDEN);
}

/* The sleep goes only as far as the freezer. The marks stand for what a loss of power leaves. */
TEST(memory_is_zero_when_granted_after_a_suspend)
{
	struct buffer growing;

	ADD("backing=io base=%llu size=1M cache=cached", HIDDEN);
	growing = BUFFER(.length = PAGE, .capacity = 2 * PAGE, .mode = REGION_MODE_FORWARD,
			 .flags = REGION_ALLOC_AT);
	await_clearing();
	if (write_text("/sys/power/pm_test", "freezer"))
		SKIP("this kernel cannot rehearse a suspend");
	write_text("/sys/module/suspend/parameters/pm_test_delay", "0");
	ASSERT_EQ(write_text("/sys/power/state", "freeze"), 0);
	ASSERT_EQ(write_text("/sys/power/pm_test", "none"), 0);
	physical_mark(HIDDEN + PAGE);
	physical_mark(HIDDEN + 2 * PAGE);

	ASSERT_EQ(region_extend(dev, growing.info.id, 2 * PAGE, 0), 0);
	ASSERT_TRUE(words_are_zero(growing.data, 2 * PAGE));
	ASSERT_TRUE(words_are_zero(BUFFER(.length = MIB - 2 * PAGE).data, MIB - 2 * PAGE));
}

static void edu_bind(const char *driver)
{
	char command[64];

	if (access(pci_file(edu, "iommu_group"), F_OK))
		SKIP("this kernel has no driver for the guest's IOMMU");
	snprintf(command, sizeof(command), "modprobe %s", driver);
	ASSERT_EQ(write_text(pci_file(edu, "driver_override"), driver), 0);
	ASSERT_EQ(system(command), 0);
	ASSERT_EQ(write_text("/sys/bus/pci/drivers_probe", edu), 0);
	ASSERT_EQ(access(pci_file(edu, "driver"), F_OK), 0);
}

/* As a driver in userspace does it, with pci-stub to hold the device. */
static void edu_open(void)
{
	const uint16_t command = PCI_COMMAND_MEMORY | PCI_COMMAND_MASTER;

	edu_bind("pci-stub");
	ASSERT_EQ(pwrite(open(pci_file(edu, "config"), O_RDWR), &command, sizeof(command),
			 PCI_COMMAND), sizeof(command));
	registers = mmap(NULL, PAGE, READ_WRITE, MAP_SHARED, open(pci_file(edu, "resource0"), O_RDWR),
			 0);
	ASSERT_NE(registers, MAP_FAILED);
}

/* Copy from one end of a region to the other. Both ends of the copy cross the edge of a page. */
static void expect_transfer(uint32_t flags)
{
	const uint32_t both = REGION_SYNC_TO_DEVICE | REGION_SYNC_FROM_DEVICE;
	const size_t from = PAGE - 100, to = MIB - PAGE - 200;
	struct buffer buffer = BUFFER(.length = MIB, .flags = flags);
	const struct region_info *info = &buffer.info;
	int map = region_dma_map(dev, info->id, edu_name, &address);

	ASSERT_GE(map, 0);
	ASSERT_LE(address + MIB, 1ULL << 32);
	pattern_write(buffer.data + from, EDU_MAX_COPY, 7);
	ASSERT_NE(address, page_walk(buffer.data).physical);
	ASSERT_EQ(region_sync(dev, info->id, info->offset, MIB, REGION_SYNC_FOR_DEVICE | both), 0);
	edu_transfer(registers, address + from, EDU_BUFFER, 0);
	edu_transfer(registers, EDU_BUFFER, address + to, EDU_TO_RAM);
	ASSERT_EQ(region_sync(dev, info->id, info->offset, MIB, REGION_SYNC_FOR_CPU | both), 0);
	ASSERT_TRUE(pattern_found(buffer.data + to, EDU_MAX_COPY, 7));

	/* Once the mapping is closed, the IOMMU keeps the device out. */
	close(map);
	edu_transfer(registers, EDU_BUFFER, address + MIB / 2, EDU_TO_RAM);
	ASSERT_TRUE(words_are_zero(buffer.data + MIB / 2, EDU_MAX_COPY));
	buffer_free(&buffer);
	await_empty();
}

TEST(a_device_behind_an_iommu_reaches_vmalloc)
{
	edu_open();
	ADD("size=1M");
	expect_transfer(0);
}

TEST(a_device_behind_an_iommu_reaches_contig)
{
	edu_open();
	ADD("backing=contig size=1M");
	expect_transfer(0);
	expect_transfer(REGION_ALLOC_WRITECOMBINE);
}

TEST(a_device_behind_an_iommu_reaches_io)
{
	edu_open();
	ADD("backing=io base=%llu size=1M", HIDDEN);
	expect_transfer(0);
}

TEST(a_device_behind_an_iommu_reaches_the_bar_of_another)
{
	edu_open();
	ADD("backing=io device=%s bar=2 size=1M", small_card);
	expect_transfer(0);
}

TEST(unbinding_the_driver_ends_the_mapping_but_not_the_hold)
{
	struct buffer buffer;
	int map;

	edu_open();
	ADD("backing=contig size=1M");
	buffer = BUFFER(.length = PAGE);
	pattern_write(buffer.data, PAGE, 0);
	map = region_dma_map(dev, buffer.info.id, edu_name, &address);
	ASSERT_GE(map, 0);
	edu_transfer(registers, address, EDU_BUFFER, 0);

	ASSERT_EQ(write_text(pci_file(edu, "driver/unbind"), edu), 0);
	ASSERT_EQ(region_dma_map(dev, buffer.info.id, edu_name, &(uint64_t){ 0 }), -ENODEV);
	edu_open();
	edu_transfer(registers, EDU_BUFFER, address + EDU_MAX_COPY, EDU_TO_RAM);
	ASSERT_TRUE(pattern_found(buffer.data, PAGE, 0));

	buffer_free(&buffer);
	ASSERT_EQ(held_now(), PAGE);
	close(map);
	await_empty();
}

TEST(a_device_that_vfio_has_is_refused)
{
	edu_bind("vfio-pci");
	ADD("backing=contig size=1M");
	ASSERT_EQ(region_dma_map(dev, ALLOC(.length = 1).id, edu_name, &address), -EBUSY);
	ASSERT_EQ(area_delete("test"), 0);
	ADD_REFUSED(-EBUSY, "belongs to vfio-pci", "backing=io device=%s bar=0", edu);
}

/* It would take no reference, so the memory could be granted again under the device. */
TEST(vfio_refuses_a_mapping_of_io)
{
	struct vfio_iommu_type1_dma_map map = {
		.argsz = sizeof(map), .flags = VFIO_DMA_MAP_FLAG_WRITE, .iova = MIB, .size = PAGE,
	};
	int container, group;
	char node[64];

	ASSERT_EQ(system("modprobe vfio_iommu_type1 allow_unsafe_interrupts=1"), 0);
	ASSERT_EQ(write_text("/sys/module/vfio_iommu_type1/parameters/allow_unsafe_interrupts", "1"), 0);
	edu_bind("vfio-pci");
	snprintf(node, sizeof(node), "/dev/vfio/%.16s",
		 basename(realpath(pci_file(edu, "iommu_group"), NULL)));
	group = open(node, O_RDWR);
	container = open("/dev/vfio/vfio", O_RDWR);
	ASSERT_EQ(ioctl(group, VFIO_GROUP_SET_CONTAINER, &container), 0);
	ASSERT_EQ(ioctl(container, VFIO_SET_IOMMU, VFIO_TYPE1v2_IOMMU), 0);

	ADD("backing=io base=%llu size=4M", HIDDEN);
	ASSERT_EQ(TRY(.length = 2 * MIB, .flags = REGION_ALLOC_HUGE), -EOPNOTSUPP);
	map.vaddr = (uintptr_t)BUFFER(.length = PAGE).data;
	ASSERT_ERRNO(ioctl(container, VFIO_IOMMU_MAP_DMA, &map), EFAULT);
}

/* The serial ports' device has 32 address bits, and no IOMMU. */
TEST(memory_that_would_be_bounced_is_refused)
{
	uint32_t id;

	ADD("backing=contig size=1M");
	id = ALLOC(.length = PAGE).id;
	ASSERT_GE(must_address(id), 1ULL << 32);
	ASSERT_EQ(region_dma_map(dev, id, "platform/serial8250", &address), -EREMOTE);

	ASSERT_EQ(area_add("other backing=contig size=1M address_limit=4G"), 0);
	area_use("other");
	id = ALLOC(.length = PAGE).id;
	ASSERT_GE(region_dma_map(dev, id, "platform/serial8250", &address), 0);
	ASSERT_EQ(address, must_address(id));
}

TEST(a_card_can_be_removed_under_its_area)
{
	struct buffer buffer;
	int file, node;

	ADD("backing=io device=%s bar=2", small_card);
	ASSERT_EQ(insmod("region_udmabuf", "area=region-test udmabuf0=4096 dma_mask_bit=64"), 0);
	node = open("/dev/udmabuf0", O_RDWR);
	ASSERT_EQ(write(node, &address, 1), 1);
	files_mount();
	file = file_create("a", PAGE);
	buffer = BUFFER(.length = PAGE, .mode = REGION_MODE_FORWARD);
	pattern_write(buffer.data, PAGE, 0);
	ASSERT_EQ(write_text(pci_file(small_card, "remove"), "1"), 0);
	ASSERT_EQ(signal_of_read(buffer.data), SIGBUS);
	ASSERT_EQ(TRY(.length = 1), -ENODEV);
	ASSERT_EQ(region_extend(dev, buffer.info.id, 2 * PAGE, 0), -ENODEV);
	ASSERT_EQ(region_dma_map(dev, buffer.info.id, NULL, &address), -ENODEV);
	ASSERT_ERRNO(read(file, &address, 1), ENODEV);
	ASSERT_ERRNO(write(file, &address, 1), ENODEV);
	ASSERT_EQ(region_sync(dev, buffer.info.id, buffer.info.offset, PAGE,
			      REGION_SYNC_FOR_CPU | REGION_SYNC_FROM_DEVICE), -ENODEV);
	ASSERT_ERRNO(read(node, &address, 1), ENODEV);
	ASSERT_ERRNO(write(node, &address, 1), ENODEV);
	close(node);
	ASSERT_EQ(rmmod("region_udmabuf"), 0);
	close(file);
	buffer_free(&buffer);
	await_clearing();
	close(dev);
	ASSERT_EQ(area_delete("test"), 0);

	ASSERT_EQ(write_text("/sys/bus/pci/rescan", "1"), 0);
	ADD("backing=io device=%s bar=2", small_card);
	expect_area_works();
}

/* A lockdown cannot be lifted, so this test comes last in a guest of its own. */
TEST(a_kernel_that_is_locked_down_refuses_io)
{
	mount("none", "/sys/kernel/security", "securityfs", 0, NULL);
	if (write_text("/sys/kernel/security/lockdown", "integrity"))
		SKIP("this kernel cannot be locked down");
	ASSERT_EQ(area_add("test backing=io device=%s bar=2", small_card), -EPERM);
	ASSERT_EQ(area_add("test backing=io base=%llu size=1M", HIDDEN), -EPERM);
	ADD("backing=contig size=1M");
}
