# SPDX-License-Identifier: MIT
"""Buffers and arrays, used as they should be."""
import errno
import json
import mmap
import os
import socket
import struct
import subprocess
import tempfile
from unittest import mock

import numpy

import region
from fixture import MIB, PAGE, Case, regionctl


def physical(pointer):
    """The kernel's own answer."""
    with open("/proc/self/pagemap", "rb", buffering=0) as pagemap:
        entry, = struct.unpack("Q", os.pread(pagemap.fileno(), 8, pointer // PAGE * 8))
    return entry % (1 << 55) * PAGE + pointer % PAGE


class Arrays(Case):
    def test_an_array_lies_at_its_address(self):
        frame = region.allocate((480, 640), "u2", align=MIB, redzone=True)
        self.assertFalse(frame.any())
        self.assertEqual(frame.physical_address % MIB, 0)
        for part in frame, frame[479, 639:], frame[::-1], frame.T[5], frame.view("u1")[3, 1:]:
            self.assertEqual(part.physical_address, physical(part.ctypes.data))
        self.assertEqual(frame[2].physical_address, frame.buffer.physical_address + 2560)

    def test_an_area_without_addresses_says_so(self):
        regionctl("area", "create", "scattered", "backing=vmalloc", "size=1M", check=True)
        self.addCleanup(regionctl, "area", "remove", "scattered", check=True)
        with self.refused(errno.EOPNOTSUPP, "not physically contiguous"):
            region.allocate(1, device="/dev/region-scattered").physical_address

    def test_a_program_for_pynq(self):
        with region.allocate(shape=(5,), cacheable=1) as words:
            words[:] = range(5)
            words.sync_to_device()
            words.sync_from_device()
            self.assertEqual((words.dtype, words.nbytes), (numpy.uint32, 20))
            self.assertEqual(words.device_address, physical(words.ctypes.data))
        self.assertTrue(words.buffer.closed)
        words.freebuffer()

    def test_what_is_computed_is_ordinary(self):
        array = region.allocate(4, "i4")
        array += 2
        self.assertIs(type(array), region.Array)
        self.assertIs(type(array + 1), numpy.ndarray)
        self.assertIsInstance(array.sum(), numpy.integer)
        self.assertEqual(array.sum(), 8)
        for copy in array.copy(), array[[0, 1]], array.astype("f4"):
            self.assertRaisesRegex(ValueError, "a copy", copy.flush)
            self.assertRaisesRegex(ValueError, "a copy", getattr, copy, "physical_address")

    def test_shapes_types_and_offsets(self):
        buffer = region.Buffer(PAGE - 1)
        self.assertEqual(buffer.size, PAGE)
        self.assertEqual(buffer.array(dtype="u4", offset=6).shape, (PAGE // 4 - 2,))
        self.assertEqual(buffer.array(2, "3u2").shape, (2, 3))
        buffer.array(numpy.int64(1), [("a", "u1"), ("b", ">u2")], offset=8)[0] = (1, 0x203)
        self.assertEqual(bytes(buffer.view(7, 5)), b"\0\1\2\3\0")
        self.assertEqual((len(buffer.view(PAGE)), buffer.array(0).size), (0, 0))

    def test_a_slice_syncs_its_own_bytes(self):
        array = region.allocate((64, 64), "u4", at=MIB)
        lib = region._c.lib
        with mock.patch.object(lib, "region_sync", wraps=lib.region_sync) as sync:
            array.flush()
            array[2:4].invalidate()
            array[3:1:-1, 1].flush()
            array[:0].flush()
            array.buffer.invalidate(5, 7)
        self.assertEqual([call.args[2:] for call in sync.call_args_list],
                         [(MIB, 16384, 13), (MIB + 512, 512, 10), (MIB + 516, 260, 13),
                          (MIB + 5, 7, 10)])


class Buffers(Case):
    def test_options_reach_the_module(self):
        with region.Buffer(PAGE, name=self.name("a"), mode=0o640, grow="backward", at=8 * MIB,
                           capacity=MIB, max_size=2 * MIB, label=7) as buffer:
            shown = json.loads(regionctl("status", "a", "--json").stdout)["region"]
            with self.refused(errno.EFBIG, "maximum length"):
                buffer.resize(3 * MIB)
        self.assertEqual([shown[key] for key in "offset capacity mode label name_mode".split()],
                         [8 * MIB - PAGE, MIB, "backward", "0x7", "0640"])
        with self.refused(errno.ERANGE):
            region.Buffer(PAGE, bank=1000)
        with self.refused(errno.EINVAL):
            region.Buffer(2 * MIB, boundary=MIB)

    def test_a_window_and_a_cache_mode(self):
        start = region.Buffer(PAGE, at=MIB).physical_address
        with region.Buffer(PAGE, window=(start, start + PAGE), cache="writecombine") as buffer:
            self.assertEqual(buffer.physical_address, start)
            self.assertIn(b"writecombine", regionctl("status", MIB).stdout)

    def test_a_name_is_shared_with_other_programs(self):
        region.allocate(4, "u1", name=self.name("table"), redzone=True)[:] = list(b"ping")
        self.assertEqual(regionctl("read", "table", "--length", 4).stdout, b"ping")
        regionctl("write", "table", input=b"pong", check=True)
        with region.Buffer.open("table") as buffer:
            self.assertEqual(bytes(buffer.view(0, 4)), b"pong")

    def test_refusals_have_our_messages_and_leave_nothing(self):
        with self.refused(errno.ENOSPC, "Not enough memory is free"):
            region.Buffer(1 << 40)
        with self.refused(errno.ENOENT, "No such region.*'absent'"):
            region.Buffer.open("absent")
        with self.refused(errno.ENODEV, "No such area"):
            region.Buffer(PAGE, device="/dev/region-absent")
        with self.refused(errno.ENOTTY, "not a region client"):
            region.Buffer.from_fd(self.own(os.open("/dev/null", os.O_RDONLY)))
        region.Buffer(PAGE, name=self.name("taken"))
        with self.refused(errno.EEXIST, "The name is taken"):
            region.Buffer(MIB, name="taken")
        self.assertRaises(ValueError, region.allocate, [1] * 100, name="too-many-dimensions")

    def test_a_descriptor_travels_over_a_socket(self):
        def receive():
            os.setuid(1002)
            fd, = socket.recv_fds(theirs, 1, 1)[1]
            region.Buffer.from_fd(fd).view()[:2] = b"hi"

        ours, theirs = socket.socketpair()
        with ours, theirs:
            child = self.fork(receive)
            buffer = region.Buffer(PAGE)
            socket.send_fds(ours, [b"x"], [self.own(buffer.share())])
            self.reap(child)
        self.assertEqual(bytes(buffer.view(0, 2)), b"hi")

    def test_an_open_file_leads_to_its_region(self):
        folder = tempfile.mkdtemp()
        subprocess.run(["mount", "-t", "regionfs", "/dev/region", folder], check=True)
        self.addCleanup(subprocess.run, ["umount", folder], check=True)
        array = region.allocate(4, "u1", name=self.name("frame"), redzone=True)
        array[:] = list(b"ping")
        with open(f"{folder}/frame", "rb") as file, region.Buffer.from_fd(file.fileno()) as held:
            self.assertEqual((bytes(held.view(0, 4)), held.readonly), (b"ping", True))
            self.assertEqual(held.physical_address, array.physical_address)
            shown = json.loads(regionctl("status", "frame", "--json").stdout)["region"]
        self.assertEqual(shown["holders"][-1]["flags"], ["read-only", "shared", "file"])

    def test_a_dma_buf_shows_the_same_bytes(self):
        buffer = region.Buffer(4 * PAGE, redzone=True)
        buffer.view(PAGE)[:4] = b"here"
        with mmap.mmap(self.own(buffer.export(PAGE, PAGE)), PAGE) as mapped:
            self.assertEqual(mapped[:4], b"here")
        whole = region.Buffer.from_dmabuf(self.own(buffer.export()))
        self.assertEqual(bytes(whole.view(PAGE, 4)), b"here")
        with self.refused(errno.EDOM, "not whole pages"):
            buffer.export(1, PAGE)

    def test_a_mapping_for_a_device_stops_a_cut(self):
        buffer = region.Buffer(2 * PAGE, grow="forward")
        with buffer.dma_map() as mapping:
            self.assertEqual(mapping.address, buffer.physical_address)
            with self.refused(errno.EBUSY, "A device"):
                buffer.resize(PAGE)
        buffer.resize(PAGE)
        with self.refused(errno.ENODEV):
            buffer.dma_map("platform/absent")

    def test_growth_at_either_end_leaves_arrays_in_place(self):
        buffer = region.Buffer(PAGE, grow="both", max_size=MIB)
        old = buffer.array()
        old[:] = 7
        buffer.resize(2 * PAGE)
        buffer.resize(3 * PAGE - 1, end="low")
        old[0] = 8
        old.flush()
        self.assertEqual(list(buffer.array()[[0, PAGE, PAGE + 1, 2 * PAGE]]), [0, 8, 7, 0])
        del old
        buffer.resize(PAGE + 1, end="low")
        self.assertEqual((buffer.size, buffer.view()[0]), (2 * PAGE, 8))
