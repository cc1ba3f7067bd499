# SPDX-License-Identifier: MIT
#
# The two libraries, regionctl and the examples.

# Programs take our libraries statically, unless LINK=shared.
LIBUSER := $(LIB)/libregion-user.$(if $(filter shared,$(LINK)),so,a)
LIBSTORAGE := $(LIB)/libregion-storage.$(if $(filter shared,$(LINK)),so,a) $(LIBUSER)
SHARED_LIBRARIES := $(LIB)/libregion-user.so $(LIB)/libregion-storage.so
SOVERSION := 1

# A library depends on its folder too, which changes when a source is removed.
USER_SOURCES := $(wildcard userlib/user/*.c module/shared/pool*.c)
$(LIB)/libregion-user.a $(LIB)/libregion-user.so.$(VERSION): \
	$(call objects,$(USER_SOURCES)) userlib/user userlib/user/region-user.map
$(call objects,$(USER_SOURCES)): FLAGS += -fPIC

$(LIB)/libregion-storage.a $(LIB)/libregion-storage.so.$(VERSION): \
	$(call objects,$(wildcard userlib/storage/*.c)) userlib/storage \
	userlib/storage/region-storage.map
$(LIB)/libregion-storage.so.$(VERSION): $(LIB)/libregion-user.so
# For the bounded length of a window, gcc would expand memset() into a slower loop.
$(OBJ)/userlib/storage/%: FLAGS += -fPIC -fno-semantic-interposition -fno-builtin-memset

$(SHARED_LIBRARIES:=.$(VERSION)): %.$(VERSION):
	$(call show,LD) $(LINK.o) -shared -Wl,-soname,$(*F).$(SOVERSION) \
		-Wl,--version-script=$(filter %.map,$^) -o $@ $(filter %.o,$^) $(filter %.so,$^)

$(SHARED_LIBRARIES): %: %.$(VERSION)
	@ln -sf $(<F) $@.$(SOVERSION); ln -sf $(@F).$(SOVERSION) $@

PROGRAMS := regionctl
REGIONCTL_OBJECTS := $(call objects,$(wildcard userlib/regionctl/*.c))
$(BIN)/regionctl: $(REGIONCTL_OBJECTS) $(OBJ)/module/shared/size.o $(LIBUSER)
$(OBJ)/userlib/regionctl/%: FLAGS += -iquote module/shared -DREGION_VERSION='"$(VERSION)"'

PROGRAMS += region-frames
$(BIN)/region-frames: $(OBJ)/userlib/examples/frames.o $(LIBUSER)

PROGRAMS += region-camera
$(BIN)/region-camera: $(OBJ)/userlib/examples/camera.o $(LIBUSER)

PROGRAMS += region-capture
$(BIN)/region-capture: $(OBJ)/userlib/examples/capture.o $(LIBUSER)

# These examples are built only for the guest.
$(BIN)/demo: $(OBJ)/userlib/examples/demo.o $(LIBUSER)
$(BIN)/example-heap: $(OBJ)/userlib/examples/heap.o $(LIBSTORAGE)
$(BIN)/example-storage: $(OBJ)/userlib/examples/storage.o $(LIBSTORAGE)

userspace: $(SHARED_LIBRARIES) $(SHARED_LIBRARIES:.so=.a) $(PROGRAMS:%=$(BIN)/%)
