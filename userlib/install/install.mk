# SPDX-License-Identifier: MIT
#
# Installing from the source tree, and the libraries' man pages.

PREFIX ?= /usr/local
LIBDIR ?= $(PREFIX)/lib

USER_HEADERS := userlib/include/region.h userlib/include/region-pool.h uapi/linux/region.h \
	uapi/linux/region_pool_ioctl.h uapi/linux/region_pool.h
STORAGE_HEADERS := $(addprefix userlib/include/region-,source.h heap.h storage.h)
USER_EXAMPLES := $(addprefix userlib/examples/,demo.c capture.c frames.c camera.c)
STORAGE_EXAMPLES := $(addprefix userlib/examples/,heap.c storage.c)
MANPAGES = awk -f userlib/install/manpages.awk -v folder=$(OUT)/man -v version=$(VERSION)

userspace: $(OUT)/man/.complete

$(OUT)/man/.complete: userlib/install/manpages.awk $(USER_HEADERS) $(STORAGE_HEADERS) \
		$(USER_EXAMPLES) $(STORAGE_EXAMPLES)
	$(call show,MAN) rm -f $(@D)/*
	@$(MANPAGES) -v library=libregion-user \
		-v 'summary=regions and pools from /dev/region' $(USER_HEADERS) $(USER_EXAMPLES)
	@$(MANPAGES) -v library=libregion-storage \
		-v 'summary=heaps and collected storage over regions' $(STORAGE_HEADERS) $(STORAGE_EXAMPLES)
	@touch $@

INSTALLER = env $(foreach name,DESTDIR PREFIX LIBDIR KDIR OUT VERSION,$(name)=$(call quote,$($(name)))) \
	KDIR_GIVEN=$(if $(filter-out file,$(origin KDIR)),1) userlib/install/installer

## install: the module, libraries and regionctl (PREFIX=, DESTDIR=, KDIR=)
## install-user: only the libraries and regionctl
## uninstall: remove what those installed
.PHONY: install install-user install-source uninstall

install install-user: userspace
	+@$(INSTALLER) $@

# install-source is the part of "install" that a DKMS package holds.
install-source uninstall:
	@$(INSTALLER) $@
