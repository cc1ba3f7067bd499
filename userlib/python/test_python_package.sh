#!/bin/bash
# SPDX-License-Identifier: MIT
#
# The Python package without a module: that it agrees with the C headers, and that
# Debian's pip installs it with no network and no compiler.

. qemu-tests/runner/rootfs/bin/tap.sh

python=/usr/bin/python3
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
version=$(sed -n 's/^VERSION := //p' Makefile)
export LD_LIBRARY_PATH=$PWD/$OUT/lib PYTHONDONTWRITEBYTECODE=1 REGION_DEVICE=$work/absent

# checkout NAME: pip builds where it finds the source, so it gets a copy.
checkout()
{
	mkdir -p "$work/$1/userlib/python"
	cp -R userlib/python/{pyproject.toml,region,tests} "$work/$1/userlib/python"
}

agrees_with_the_headers()
{
	PYTHONPATH=$1 "$python" userlib/python/tests/layout.py >"$work/layout.cpp" &&
		g++ -std=gnu++17 -fsyntax-only -Iuapi -Iuserlib/include "$work/layout.cpp"
}

structs_constants_and_calls_match_the_headers()
{
	agrees_with_the_headers userlib/python
}

a_mismatch_would_be_noticed()
{
	checkout wrong
	sed -i 's/"size id flags mode"/"size flags id mode"/; s/^FLAG_POOL = .*/FLAG_POOL = 1/
		s/u32, s64, u32/u32, c_int, u32/' "$work/wrong/userlib/python/region/_c.py"
	assert_status 1 agrees_with_the_headers "$work/wrong/userlib/python"
	assert_contains "$output" 'failed: offsetof(struct region_info, id)'
	assert_contains "$output" 'failed: REGION_FLAG_POOL'
	assert_contains "$output" 'failed: calls_agree(region_resize'
}

# installs SOURCE. The package is then run with -S, which hides numpy.
installs()
{
	local site

	site=$(mktemp -d -p "$work")
	CC=false "$python" -m pip --isolated install --no-index --no-build-isolation --no-cache-dir \
		--target "$site" "$1"
	ls "$site/region/py.typed" "$site/region-$version.dist-info"
	PYTHONPATH=$site assert_status 1 "$python" -S -c 'from region import *; Buffer(4096)'
	assert_contains "$output" 'FileNotFoundError: [Errno 2] No such region, name or device node'
	PYTHONPATH=$site assert_status 1 "$python" -S -c 'import region; region.allocate(1)'
	assert_contains "$output" "No module named 'numpy'"
}

pip_installs_a_checkout()
{
	checkout tree
	installs "$work/tree/userlib/python"
}

pip_installs_a_git_url()
{
	local git=(git -C "$work/repository" -c user.name=test -c user.email=test@example.org)

	unset "${!GIT_@}"
	export GIT_CONFIG_GLOBAL=/dev/null
	checkout repository
	"${git[@]}" init --quiet
	"${git[@]}" add .
	"${git[@]}" commit --quiet --message test
	installs "git+file://$work/repository#subdirectory=userlib/python"
}

an_unfit_library_is_explained()
{
	mkdir "$work/old"
	gcc -shared -x c /dev/null -o "$work/old/libregion-user.so.1"
	LD_LIBRARY_PATH=$work/old PYTHONPATH=userlib/python assert_status 1 "$python" -c 'import region'
	assert_contains "$output" 'ImportError: libregion-user is missing or too old'
}

tap_run structs_constants_and_calls_match_the_headers a_mismatch_would_be_noticed \
	pip_installs_a_checkout pip_installs_a_git_url an_unfit_library_is_explained
