# SPDX-License-Identifier: MIT
"""Pools with readers."""
import errno
import json
import mmap
import os
import select
import signal

import region
from fixture import MIB, PAGE, Case, regionctl
from test_buffers import physical


def publish(pool, *sequences):
    for sequence in sequences:
        with pool.get(0) as buffer:
            buffer.array()[:] = sequence
            buffer.publish(sequence=sequence)


class Readers(Case):
    def test_every_reader_gets_the_frame_and_the_last_frees_it(self):
        pool = region.Pool(PAGE, 4, readers=True)
        first, second = pool.subscribe(), pool.subscribe()
        self.assertRaises(TimeoutError, first.next, 0)
        self.assertRaises(TimeoutError, first.latest, 0.01)
        self.assertEqual(select.select([first], [], [], 0)[0], [])
        with pool.get(), pool.get() as buffer:
            buffer.view()[:5] = b"hello"
            buffer.publish(5, timestamp=2**64 - 1, sequence=7, user=[8, 9])
        self.assertEqual(select.select([first], [], [], 0)[0], [first])
        for reader in first, second:
            with reader.next() as frame:
                self.assertEqual((bytes(frame.view()), frame.index), (b"hello", 1))
                self.assertEqual((frame.timestamp, frame.sequence, frame.user, frame.number),
                                 (2**64 - 1, 7, (8, 9, 0), 0))
                self.assertEqual(pool.stats().free, 3)
        self.assertEqual((pool.stats().free, pool.stats().published), (4, 1))

    def test_a_slow_reader_is_told_what_it_missed(self):
        pool = region.Pool(64, 5, readers=True)
        reader = pool.subscribe(depth=3)
        publish(pool, *range(10))
        with reader.next() as frame:
            self.assertEqual((frame.array()[-1], frame.missed), (7, 7))
            with self.refused(errno.ENOBUFS, "already holds"):
                reader.next()
        with reader.latest() as frame:
            self.assertEqual((frame.array()[-1], frame.missed), (9, 1))

    def test_a_frame_has_an_address_a_sync_and_a_dma_buf(self):
        pool = region.Pool(PAGE, 3, align=MIB, readers=True)
        reader = pool.subscribe()
        with pool.get() as buffer:
            buffer.view()[9] = 4
            buffer.publish(10)
        with reader.next() as frame:
            array = frame.array()
            array[5:].invalidate()
            self.assertEqual(array[9], 4)
            self.assertEqual(frame.physical_address, physical(array.ctypes.data))
            self.assertEqual(frame.physical_address % MIB, 0)
            dmabuf = self.own(frame.export())
            with mmap.mmap(dmabuf, MIB, prot=mmap.PROT_READ) as mapped:
                self.assertEqual(mapped[9], 4)
            self.assertRaises(PermissionError, mmap.mmap, dmabuf, MIB)
            self.assertRaises(PermissionError, frame.export, 0, PAGE)

    def test_a_killed_reader_lets_go_of_its_frame(self):
        def child():
            with region.Pool.open("camera").subscribe() as reader:
                os.write(ready[1], b"x")
                with reader.next(60) as frame:
                    self.assertEqual(frame.array()[0], 6)
                    os.kill(os.getpid(), signal.SIGKILL)

        pool = region.Pool(PAGE, 3, readers=True, name=self.name("camera"))
        ready = [self.own(fd) for fd in os.pipe()]
        pid = self.fork(child)
        self.assertTrue(select.select(ready[:1], [], [], 60)[0])
        publish(pool, 6)
        self.reap(pid, signal.SIGKILL)
        self.assertEqual((pool.stats().free, pool.stats().members), (3, 1))

    def test_a_forked_child_does_not_take_its_parents_frames(self):
        pool = region.Pool(64, 4, readers=True)
        reader = pool.subscribe()
        publish(pool, 1)
        self.reap(self.fork(lambda: self.assertRaises(TimeoutError, reader.next, 0)))
        self.assertEqual(reader.next(0).sequence, 1)

    def test_a_refused_publish_keeps_the_buffer(self):
        with region.Pool(64, 1).get() as buffer:
            with self.refused(errno.EOPNOTSUPP, "without readers"):
                buffer.publish()
            self.assertFalse(buffer.closed)
        with region.Pool(64, 1, readers=True).get() as buffer:
            self.assertRaises(ValueError, buffer.publish, 65)
            self.assertRaises(ValueError, buffer.publish, user=range(4))
            self.assertRaises(ValueError, buffer.publish, timestamp=-1)
            array = buffer.array()
            buffer.publish()
            self.assertRaisesRegex(ValueError, "read-only", array.fill, 1)
            self.assertRaisesRegex(ValueError, "given away", buffer.publish)

    def test_frames_are_read_only_and_outlive_their_reader(self):
        with region.Pool(64, 4, readers=True) as pool:
            reader, writer = pool.subscribe(), pool.subscribe(readonly=False)
            publish(pool, 1)
            frame = reader.next()
            array = frame.array()
            self.assertRaisesRegex(ValueError, "read-only", array.fill, 2)
            self.assertRaises(ValueError, array.setflags, write=True)
            writer.next().view()[0] = 3
        self.assertTrue(reader.closed and frame.closed)
        self.assertRaisesRegex(ValueError, "Reader is closed", reader.next)
        del pool, reader, writer, frame
        self.assertEqual(list(array[:2]), [3, 1])

    def test_regionctl_makes_such_a_pool_and_shows_each_reader(self):
        regionctl("pool", "create", self.name("camera"), 100, 8, "--readers", "--align", "64K",
                  "--at", MIB, check=True)
        pool = region.Pool.open("camera")
        slow, quick = pool.subscribe(depth=3, hold=2), pool.subscribe()
        publish(pool, *range(5))
        with quick.next():
            shown = json.loads(regionctl("status", "camera", "--json").stdout)["region"]["pool"]
            table = regionctl("list", text=True).stdout.split("\n\n")[2]
        self.assertEqual([shown[key] for key in ("buffer_size", "readers", "published")],
                         [65536, True, 5])
        self.assertEqual([[member[key] for key in "flags backlog depth held hold dropped".split()]
                          for member in shown["members"]],
                         [[[], None, None, 0, None, None], [["reader"], 3, 3, 0, 2, 2],
                          [["reader"], 0, 1, 1, 1, 4]])
        self.assertEqual([" ".join(line.split()) for line in table.splitlines()],
                         ["POOL NAME READER BACKLOG DEPTH HELD HOLD DROPPED",
                          f"0x100000 camera python3[{os.getpid()}] 3 3 0 2 2",
                          f"0x100000 camera python3[{os.getpid()}] 0 1 1 1 4"])
        slow.close()
