# SPDX-License-Identifier: MIT
#
# libregion-storage, with its tests, fuzzer, benchmarks and examples.

LIBRARIES += region-storage
region-storage.sources := $(wildcard userlib/storage/*.c)
# For the bounded length of a window, gcc would expand memset() into a slower loop.
region-storage.cflags := -fno-semantic-interposition -fno-builtin-memset
region-storage.uses := region-user
region-storage.ldlibs := -pthread
region-storage.soversion := 1
region-storage.map := userlib/storage/region-storage.map

LIBRARIES += storage-rig
storage-rig.sources := $(addprefix userlib/tests/, \
	child.c graph-model.c heap-model.c metered-source.c storage-rig.c)
storage-rig.uses := region-storage

STORAGE_TESTS := test_heap test_heap_threads test_storage test_collector \
	test_storage_faults test_storage_abi
HOST_TESTS += $(STORAGE_TESTS)
$(foreach name,$(STORAGE_TESTS),$(eval $(name).sources := userlib/tests/$(name).c) \
	$(eval $(name).uses := storage-rig) $(eval $(name).variants := asan m32 arm64))
test_heap_threads.variants := asan tsan
test_storage_faults.variants := asan
test_storage_faults.ldlibs := $(addprefix -Xlinker --wrap=, \
	malloc calloc reallocarray tsearch mmap64 madvise mprotect)
HOST_SCRIPTS += userlib/tests/test_storage_library.sh

test_heap_device.uses += storage-rig
test_storage_device.uses += storage-rig

GUEST_PROGRAMS += example-heap example-storage
example-heap.sources := userlib/examples/heap.c
example-heap.uses := region-storage
example-storage.sources := userlib/examples/storage.c
example-storage.uses := region-storage

FUZZERS += fuzz_heap
fuzz_heap.sources := userlib/fuzz/fuzz_heap.c
fuzz_heap.uses := storage-rig

BENCHMARKS += bench_heap bench_storage
bench_heap.sources := $(addprefix userlib/bench/,bench_heap.c rounds.c sample.c)
bench_heap.uses := region-storage
bench_storage.sources := $(addprefix userlib/bench/,bench_storage.c rounds.c sample.c)
bench_storage.uses := region-storage
bench_storage.ldlibs := -lgc
PACKAGES.bench += libgc-dev libjemalloc2 libmimalloc2.0

HELP += 'bench-storage: the heap beside three mallocs, and storage beside libgc'

.PHONY: bench-storage

bench-storage: packages-bench
	+@$(SUBMAKE) VARIANT=native build/native/bin/bench_heap build/native/bin/bench_storage
	@build/native/bin/bench_heap
	@build/native/bin/bench_storage
