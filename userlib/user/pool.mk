# SPDX-License-Identifier: MIT
#
# The pools' host tests, fuzzer, benchmark and example.

POOL_HOST_TESTS := test_pool_basics test_pool_cache test_pool_threads test_pool_reclaim
HOST_TESTS += $(POOL_HOST_TESTS)
$(foreach name,$(POOL_HOST_TESTS),$(eval $(name).sources := userlib/tests/$(name).c) \
	$(eval $(name).uses := region-user))
test_pool_basics.variants := asan m32 arm64
test_pool_cache.variants := asan m32 arm64
test_pool_threads.variants := asan tsan m32 arm64
# Single-stepping is about the instructions that users run, not a sanitizer's.
test_pool_reclaim.variants := native
test_pool_reclaim.sources += userlib/tests/pool_crash.c

FUZZERS += fuzz_pool
fuzz_pool.sources := userlib/fuzz/fuzz_pool.c
fuzz_pool.uses := region-user

BENCHMARKS += bench_pool
bench_pool.sources := $(addprefix userlib/bench/, \
	bench_pool.c pool_contenders.c pool_iceoryx.cpp sample.c)
bench_pool.uses := region-user
bench_pool.cflags = $(addprefix -isystem ,$(wildcard /usr/include/iceoryx/v*))
bench_pool.ldlibs := -liceoryx_hoofs
PACKAGES.bench += libiceoryx-hoofs-dev libjemalloc2 libmimalloc2.0 libtcmalloc-minimal4

PROGRAMS += region-frames
region-frames.sources := userlib/examples/frames.c
region-frames.uses := region-user
