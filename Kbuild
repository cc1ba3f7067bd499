# SPDX-License-Identifier: GPL-2.0-only

obj-m := region.o

# The allocator, which also builds on the host
objects := buddy.o place.o layout.o
# Areas and their memory
objects += area.o backing.o backing_contig.o backing_phys.o quota.o scrub.o
# Regions and their holders
objects += client.o name.o pins.o region.o resize.o status.o sync.o
# Pools
objects += pool.o pool_buffers.o pool_ioctl.o pool_member.o
objects += shared/pool_list.o shared/pool_reclaim.o shared/pool_shape.o
# The device
objects += device.o file.o ioctl.o main.o mmap.o params.o shared/size.o sysfs.o trace.o
objects += $(if $(CONFIG_DMA_SHARED_BUFFER),dmabuf.o dma_heap.o)

region-y := $(addprefix module/,$(objects))

ccflags-y += -I$(src) -I$(src)/module -I$(src)/module/include -I$(obj)

quiet_cmd_probe = PROBE   $@
      cmd_probe = $(CONFIG_SHELL) $< $(CC) $(NOSTDINC_FLAGS) $(LINUXINCLUDE) \
		  $(KBUILD_CPPFLAGS) $(KBUILD_CFLAGS) >$@

$(obj)/probes.h: $(src)/module/probe.sh $(objtree)/include/generated/autoconf.h FORCE
	$(call if_changed,probe)

$(addprefix $(obj)/,$(region-y)): $(obj)/probes.h

targets += probes.h
