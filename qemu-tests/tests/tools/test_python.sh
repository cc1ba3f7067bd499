#!/bin/sh
# SPDX-License-Identifier: MIT
#
# The tests of userlib/python, which the table has added to this guest with Debian's numpy.

LD_LIBRARY_PATH=$(dirname "$0") PYTHONPATH=/work/python exec python3 /work/python/tests/tap.py
