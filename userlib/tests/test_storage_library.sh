#!/bin/sh
# SPDX-License-Identifier: MIT
#
# libregion-storage as a program meets it: soname, exports, and use from C++.

# shellcheck source=qemu-tests/runner/rootfs/bin/tap.sh
. qemu-tests/runner/rootfs/bin/tap.sh

library=$OUT/lib/libregion-storage.so

has_its_soname()
{
	assert_eq "$(objdump -p "$library" | awk '$1 == "SONAME" { print $2 }')" libregion-storage.so.1
}

exports_exactly_what_the_headers_declare()
{
	declared=$(cd userlib/include && grep -hEv '^(static|typedef|[^a-z])' \
		region-source.h region-heap.h region-storage.h |
		sed -n 's/.*\(region_[a-z_]*\)(.*/\1@@REGION_STORAGE_1.0/p' |
		sed '/^region_heap_keep@/s/1\.0$/1.1/' | sort)
	assert_eq "$(nm -D --defined-only "$library" | awk '$2 != "A" { print $3 }' | sort)" "$declared"
}

the_archive_defines_only_our_prefix()
{
	assert_eq "$(nm -g --defined-only "${library%.so}.a" | awk 'NF == 3 && $3 !~ /^region_/')" ""
}

works_from_cxx_through_pkg_config()
{
	mkdir -p "$OUT/pkgconfig"
	for template in userlib/user/region-user.pc.in userlib/storage/region-storage.pc.in; do
		sed "s|@LIBDIR@|$OUT/lib|; s|@INCLUDEDIR@|userlib/include|; s|@VERSION@|1|" \
			"$template" >"$OUT/pkgconfig/$(basename "$template" .in)"
	done
	flags=$(PKG_CONFIG_PATH=$OUT/pkgconfig pkg-config --cflags --libs region-storage)
	# shellcheck disable=SC2086 # a list of words
	g++ -std=c++11 -Wall -Wextra -Werror -Iuapi -o "$OUT/storage_client" \
		userlib/tests/storage_client.cpp $flags
	LD_LIBRARY_PATH=$OUT/lib "$OUT/storage_client"
}

tap_run has_its_soname exports_exactly_what_the_headers_declare \
	the_archive_defines_only_our_prefix works_from_cxx_through_pkg_config
