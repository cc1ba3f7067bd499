# SPDX-License-Identifier: MIT
#
# The benchmarks: every job beside its peers, one at a time, and then one report.

GUEST_BENCHMARKS := bench_cycles bench_freeing bench_overhead
BENCHMARKS := $(GUEST_BENCHMARKS) bench_heap bench_pool bench_readers bench_space bench_storage

$(GUEST_BENCHMARKS:%=$(BIN)/%): $(BIN)/%: $(OBJ)/qemu-tests/bench/%.o \
	$(OBJ)/qemu-tests/bench/guest.o $(LIBUSER)
$(BIN)/bench_cycles $(BIN)/bench_freeing: $(OBJ)/qemu-tests/bench/contenders.o
$(BIN)/bench_cycles: $(OBJ)/qemu-tests/bench/page_cache.o

$(BIN)/bench_heap $(BIN)/bench_storage: $(BIN)/%: $(OBJ)/userlib/bench/%.o \
	$(OBJ)/userlib/bench/rounds.o $(OBJ)/userlib/bench/sample.o $(LIBSTORAGE)
$(BIN)/bench_storage: private LIBS += -lgc

$(BIN)/bench_pool: $(LIBUSER) \
	$(addprefix $(OBJ)/userlib/bench/,bench_pool.o pool_contenders.o pool_iceoryx.o sample.o)
$(BIN)/bench_pool: private LIBS += -liceoryx_hoofs -lstdc++
$(BIN)/bench_readers: $(LIBUSER) $(addprefix $(OBJ)/userlib/bench/, \
	bench_readers.o readers_iceoryx.o readers_transports.o sample.o)
$(BIN)/bench_readers: private LIBS += -liceoryx_posh -liceoryx_hoofs -liceoryx_platform -lstdc++
$(OBJ)/userlib/bench/%: FLAGS += $(addprefix -isystem ,$(wildcard /usr/include/iceoryx/v*))

BENCH := build/bench
COUNTED_JOBS := cycle-* idle-* clearing allocators pools freeing overhead cma-*

## bench: measure every job beside its peers (TRACES= names files for the space benchmark)
## bench-kernel: only the jobs that count instructions, on any machine (ONLY= names jobs)
## bench-readers: one publisher and its readers, beside iceoryx and sockets (ROUNDS=)
## bench-space: the space that the allocator needs, beside its peers (TRACES= names files)
## bench-storage: the heap beside three mallocs, and storage beside libgc
## benchmarks: only build the benchmarks, in build/native/bin
.PHONY: bench bench-kernel bench-readers bench-space bench-storage bench-module benchmarks

bench: benchmarks
	@rm -rf $(BENCH)
	+qemu-tests/bench/in-qemu $(BENCH) $(COUNTED_JOBS:%='%') wall-time
	build/native/bin/bench_pool >$(BENCH)/pool.tsv
	build/native/bin/bench_heap >$(BENCH)/heap.tsv
	build/native/bin/bench_storage >$(BENCH)/storage.tsv
	build/native/bin/bench_space $(TRACES) >$(BENCH)/space.txt
	@qemu-tests/bench/report $(BENCH) | tee $(BENCH)/results.md
	@cd $(BENCH); gnuplot $(CURDIR)/qemu-tests/bench/ratios.gnuplot

bench-kernel: packages-vm
	+@$(SUBMAKE) VARIANT=native $(GUEST_BENCHMARKS:%=build/native/bin/%)
	@rm -rf $(BENCH)-kernel
	+qemu-tests/bench/in-qemu $(BENCH)-kernel $(patsubst %,'%',$(or $(ONLY),$(COUNTED_JOBS)))
	@qemu-tests/bench/report $(BENCH)-kernel | tee $(BENCH)-kernel/results.md

# Real-time priority, where it is allowed, keeps the machine's other load out of the figures.
bench-readers: packages-bench
	+@$(SUBMAKE) VARIANT=native build/native/bin/bench_readers
	@userlib/bench/with-roudi $(shell chrt -f 1 echo chrt -f 1 2>/dev/null) \
		build/native/bin/bench_readers $(ROUNDS) | awk -v unit=Nanoseconds -f qemu-tests/bench/table.awk
	@qemu-tests/run --bare --icount --mem 2G --param size=256M --add /usr/bin/iox-roudi \
		--add userlib/bench/with-roudi --add build/native/bin/bench_readers -- \
		with-roudi bench_readers 1 sleeping | awk -v unit=Instructions -f qemu-tests/bench/table.awk

bench-space: packages-build
	+@$(SUBMAKE) VARIANT=native build/native/bin/bench_space
	@build/native/bin/bench_space $(TRACES)

bench-storage: benchmarks
	@build/native/bin/bench_heap
	@build/native/bin/bench_storage

benchmarks: packages-bench
	+@$(SUBMAKE) VARIANT=native $(BENCHMARKS:%=build/native/bin/%)

bench-module: packages-vm
	+@$(RUNNER)/build-modules "$$($(RUNNER)/kernel 6.12)/build" build/kernel/6.12 \
		qemu-tests/bench/module qemu-tests/bench/module/peers KCFLAGS=-Werror
