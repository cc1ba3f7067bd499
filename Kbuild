# SPDX-License-Identifier: GPL-2.0-only

# Versions are not used to choose code, but they can spare a page of compiler errors.
ifneq ($(filter 2.% 3.% 4.% $(addprefix 5.,0 1 2 3 4 5 6 7 8 9),$(VERSION).$(PATCHLEVEL)),)
$(error region needs Linux 5.10 or later, and this is $(VERSION).$(PATCHLEVEL))
endif

obj-m := region.o region_udmabuf.o

# The layers, lowest first. Each folder uses only those before it, which
# "make lint" checks against this list.
objects := base/workqueue.o
objects += shared/pool_frames.o shared/pool_list.o shared/pool_reclaim.o shared/pool_seats.o
objects += shared/pool_shape.o shared/size.o
objects += alloc/buddy.o alloc/fit.o alloc/layout.o alloc/place.o
objects += backing/backing.o backing/cache.o backing/carveout.o backing/cma.o backing/contig.o
objects += backing/io.o backing/memmap.o backing/owner.o backing/vmalloc.o
objects += area/area.o area/hibernate.o area/inode.o area/scrub.o
objects += region/describe.o region/dma.o region/fault.o region/pins.o region/quota.o
objects += region/region.o region/resize.o region/sync.o region/vma.o
objects += client/areas.o client/calls.o client/client.o client/ids.o client/name.o
objects += client/request.o client/status.o
objects += pool/buffers.o pool/hardware.o pool/member.o pool/pool.o pool/report.o
objects += files/call.o files/dma_map.o files/file.o files/ioctl.o files/mmap.o
objects += files/pool_ioctl.o
objects += $(if $(CONFIG_DMA_SHARED_BUFFER),files/dmabuf.o files/dma_heap.o)
objects += regionfs/data.o regionfs/dir.o regionfs/file.o regionfs/inode.o regionfs/super.o
objects += platform/control.o platform/device.o platform/of.o platform/params.o
objects += platform/loan.o platform/sysfs.o
objects += main.o

region-y := $(addprefix module/,$(objects))

# A module of its own, which uses only what region.ko exports.
region_udmabuf-y := $(addprefix module/udmabuf/,cache.o ioctl.o main.o memory.o node.o sysfs.o)

ccflags-y += -I$(src) -I$(src)/module -I$(src)/module/include -I$(obj)

quiet_cmd_probe = PROBE   $@
      cmd_probe = $(CONFIG_SHELL) $< $(CC) $(NOSTDINC_FLAGS) $(LINUXINCLUDE) \
		  $(KBUILD_CPPFLAGS) $(KBUILD_CFLAGS) >$@

$(obj)/probes.h: $(src)/module/base/probe.sh $(objtree)/include/generated/autoconf.h FORCE
	$(call if_changed,probe)

$(addprefix $(obj)/,$(region-y)): $(obj)/probes.h

targets += probes.h
