// SPDX-License-Identifier: MIT
/*
 * A capture by DMA, driven from userspace: allocate, get the device's address,
 * sync, transfer, sync and check.
 *
 * The device is QEMU's edu. It has no sensor, so it is first given a test pattern
 * to capture. It needs a driver that only holds it: pci-stub or uio_pci_generic.
 *
 *	qemu-tests/run --qemu=-device --qemu=intel-iommu --append intel_iommu=on \
 *		--qemu=-global --qemu=edu.dma_mask=0xffffffff
 *	modprobe pci-stub ids=1234:11e8
 *	ls /sys/bus/pci/drivers/pci-stub
 *	region-capture 0000:00:02.0		# the name that ls showed
 */
#include <endian.h>
#include <err.h>
#include <fcntl.h>
#include <inttypes.h>
#include <linux/pci_regs.h>
#include <stddef.h>
#include <stdio.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#include <region.h>

#define FRAME_SIZE	2048

#define EDU_PCI_ID	0x11e81234
#define EDU_MEMORY	0x40000		/* the device's own buffer, as its DMA engine sees it */
#define EDU_RUN		1
#define EDU_TO_RAM	2

struct edu_registers {
	uint64_t others[16];
	uint64_t source, target, count, command;
};

struct buffers {
	uint8_t pattern[FRAME_SIZE];
	uint8_t frame[FRAME_SIZE];
};

static int check(int ret, const char *what)
{
	if (ret < 0)
		errx(1, "%s: %s", what, region_strerror(ret));
	return ret;
}

static int pci_open(const char *device, const char *file)
{
	char path[128];
	int fd;

	snprintf(path, sizeof(path), "/sys/bus/pci/devices/%s/%s", device, file);
	fd = open(path, O_RDWR);
	if (fd < 0)
		err(1, "%s", path);
	return fd;
}

/* Make sure that it is an edu, let it use the bus, and map its registers. */
static volatile struct edu_registers *edu_open(const char *device, int config)
{
	const uint16_t command = htole16(PCI_COMMAND_MEMORY | PCI_COMMAND_MASTER);
	void *registers;
	uint32_t id;

	if (pread(config, &id, sizeof(id), PCI_VENDOR_ID) != sizeof(id) || le32toh(id) != EDU_PCI_ID)
		errx(1, "%s is not QEMU's edu device", device);
	if (pwrite(config, &command, sizeof(command), PCI_COMMAND) != sizeof(command))
		err(1, "enable %s", device);
	registers = mmap(NULL, sizeof(struct edu_registers), PROT_READ | PROT_WRITE, MAP_SHARED,
			 pci_open(device, "resource0"), 0);
	if (registers == MAP_FAILED)
		err(1, "map the registers");
	return registers;
}

/* When this returns, the device is idle. A real driver would wait for an interrupt. */
static void edu_transfer(volatile struct edu_registers *edu, uint64_t source, uint64_t target,
			 uint64_t direction)
{
	edu->source = source;
	edu->target = target;
	edu->count = FRAME_SIZE;
	edu->command = EDU_RUN | direction;
	while (edu->command & EDU_RUN)
		usleep(10000);
}

int main(int argc, char **argv)
{
	const uint32_t both_ways = REGION_SYNC_TO_DEVICE | REGION_SYNC_FROM_DEVICE;
	/* The CPU reads the frame, and uses memcmp() on it, so the memory should be cached. */
	struct region_request request = {
		.length = sizeof(struct buffers), .flags = REGION_ALLOC_CACHED,
	};
	volatile struct edu_registers *edu;
	struct region_mapping mapping;
	struct buffers *buffers;
	struct region_info info;
	uint64_t address;
	char device[64];
	int fd, dma;

	if (argc != 2)
		errx(2, "give the edu device's name in /sys/bus/pci/devices, such as 0000:00:02.0");
	edu = edu_open(argv[1], pci_open(argv[1], "config"));

	/* 1. Allocate. */
	fd = check(region_open(NULL), "open");
	check(region_alloc(fd, &request, &info), "allocate");
	check(region_map(fd, &info, PROT_READ | PROT_WRITE, &mapping), "map");
	buffers = mapping.data;
	for (int i = 0; i < FRAME_SIZE; i++)
		buffers->pattern[i] = 1 + i % 251;

	/* 2. Get the address. Behind an IOMMU it is not the physical one. */
	snprintf(device, sizeof(device), "pci/%s", argv[1]);
	dma = check(region_dma_map(fd, info.id, device, &address), "map for the device");

	/* 3. Hand the memory to the device, let it transfer, and take the memory back. */
	check(region_sync(fd, info.id, info.offset, info.length, REGION_SYNC_FOR_DEVICE | both_ways),
	      "sync for the device");
	edu_transfer(edu, address + offsetof(struct buffers, pattern), EDU_MEMORY, 0);
	edu_transfer(edu, EDU_MEMORY, address + offsetof(struct buffers, frame), EDU_TO_RAM);
	check(region_sync(fd, info.id, info.offset, info.length, REGION_SYNC_FOR_CPU | both_ways),
	      "sync for the CPU");

	/* 4. Check. */
	if (memcmp(buffers->frame, buffers->pattern, FRAME_SIZE))
		errx(1, "the frame is wrong; is the device's dma_mask 0xffffffff?");
	printf("captured %d bytes through the device's address %#" PRIx64 "\n", FRAME_SIZE, address);

	/* The device has stopped, so its mapping may end. */
	close(dma);
	region_unmap(&mapping);
	region_close(fd);
	return 0;
}
