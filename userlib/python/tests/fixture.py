# SPDX-License-Identifier: MIT
"""What the tests share."""
import contextlib
import mmap
import os
import subprocess
import traceback
import unittest

import region

PAGE = mmap.PAGESIZE
MIB = 1 << 20


def regionctl(*arguments, **options):
    return subprocess.run(["regionctl", *map(str, arguments)], capture_output=True, **options)


class Case(unittest.TestCase):
    """Each test must give back all memory and descriptors, with no help from the collector."""

    def setUp(self):
        before = self.usage()
        self.addCleanup(lambda: self.assertEqual(self.usage(), before))

    def usage(self):
        return region.info().free, len(os.listdir("/proc/self/fd"))

    def name(self, name):
        self.addCleanup(region.unlink, name)
        return name

    def own(self, fd):
        self.addCleanup(os.close, fd)
        return fd

    @contextlib.contextmanager
    def refused(self, number, message=""):
        with self.assertRaisesRegex(OSError, message) as caught:
            yield
        self.assertEqual(caught.exception.errno, number)

    def fork(self, function):
        pid = os.fork()
        if not pid:
            try:
                function()
                os._exit(0)
            except BaseException:
                traceback.print_exc()
                os._exit(1)
        return pid

    def reap(self, pid, expected=0):
        self.assertEqual(os.waitpid(pid, 0)[1], expected)
