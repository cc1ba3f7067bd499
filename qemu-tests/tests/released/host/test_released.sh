#!/bin/bash
# SPDX-License-Identifier: MIT
#
# Programs of an earlier release run on today's module and libraries.
#
# ../1.0.0.tar.xz has that release's headers, libraries, regionctl, examples, sample
# driver and some of its tests, unchanged, as "git archive" wrote them. It is never
# edited. The tests in it are the programs: they check what that release promised.

top=$(realpath "$(dirname "$0")/../../../..")
# shellcheck source=qemu-tests/runner/rootfs/bin/tap.sh
. "$top/qemu-tests/runner/rootfs/bin/tap.sh"

work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
tar -xf "$top/qemu-tests/tests/released/1.0.0.tar.xz" -C "$work" && cd "$work" || exit
mkdir bin lib

# compile TREE ARGUMENT...: with the headers of that tree.
compile()
{
	cc -std=gnu11 -D_GNU_SOURCE -D_FILE_OFFSET_BITS=64 -pthread -Werror=implicit-function-declaration \
		-Werror=incompatible-pointer-types -I"$1/uapi" -I"$1/userlib/include" -Iuserlib/tests "${@:2}"
}

# library NAME ARGUMENT...
library()
{
	compile . -fPIC -shared -Wl,-soname,"libregion-$1.so.1" -o "lib/libregion-$1.so.1" \
		-Wl,--version-script="userlib/$1/region-$1.map" "userlib/$1"/*.c "${@:2}"
}

the_release_builds()
{
	local source

	library user module/shared/pool*.c
	library storage lib/libregion-user.so.1
	compile . -c userlib/tests/harness.c qemu-tests/guest/{fixture,hardware}.c
	for source in qemu-tests/guest/test_*.c; do
		compile . -o "bin/$(basename "$source" .c)" "$source" ./*.o lib/libregion-user.so.1
	done
	for source in demo heap storage; do
		compile . -o "bin/old-$source" "userlib/examples/$source.c" lib/*.so.1
	done
	compile . -iquote module/shared -DREGION_VERSION='"1.0.0"' -o bin/regionctl \
		userlib/regionctl/*.c module/shared/size.c lib/libregion-user.so.1 -lsmartcols -ljson-c
	cp qemu-tests/guest/test_regionctl.sh bin
}

# Every program must succeed. /work comes first, so that today's tests are not run by mistake.
# shellcheck disable=SC2016
guest='
	export PATH=/work:$PATH REGION_BACKING=contig
	status=0
	for program in /work/old-* /work/test_*; do
		case $program in *.sh) continue ;; esac
		$program >/tmp/output 2>&1 || { status=1; echo "$program:"; grep -v ^ok /tmp/output; }
	done
	unload-modules
	REGION_BACKING=none test_regionctl.sh >/tmp/output 2>&1 || { status=1; grep -v ^ok /tmp/output; }
	exit $status
'

# run_in_guest FILE...
run_in_guest()
{
	"$top/qemu-tests/run" --param 'backing=contig size=64M' "${@/#/--add=}" -- sh -c "$guest"
}

its_programs_run_on_the_module_with_its_own_libraries()
{
	LD_LIBRARY_PATH=$work/lib run_in_guest bin/*
}

# Today's regionctl takes the place of the old one here.
its_programs_run_with_the_libraries_of_today()
{
	LD_LIBRARY_PATH=$top/build/native/lib run_in_guest bin/old-* bin/test_*
}

its_sources_compile_with_the_headers_of_today()
{
	compile "$top" -fsyntax-only userlib/examples/*.c qemu-tests/guest/*.c
	MAKEFLAGS='' make -C "$("$top/qemu-tests/runner/kernel" 6.12)/build" M="$work/module/sample" \
		REGION_DIR="$top" KBUILD_EXTRA_SYMBOLS="$top/build/kernel/6.12/Module.symvers" KCFLAGS=-Werror modules
}

tap_run the_release_builds its_programs_run_on_the_module_with_its_own_libraries \
	its_programs_run_with_the_libraries_of_today its_sources_compile_with_the_headers_of_today
