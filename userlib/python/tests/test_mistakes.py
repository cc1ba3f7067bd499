# SPDX-License-Identifier: MIT
"""Mistakes that would end a C program. Here a signal would end the whole run."""
import copy
import errno
import gc
import pickle
import subprocess
import sys

import region
from fixture import MIB, PAGE, Case, regionctl


class Mistakes(Case):
    def test_views_outlive_their_buffer(self):
        free = region.info().free
        with region.Buffer(MIB) as buffer:
            array, view = buffer.array()[-4:], buffer.view()[-4:]
        for call in (buffer.view, buffer.array, buffer.flush, buffer.export, buffer.share,
                     buffer.__enter__, array.flush):
            self.assertRaisesRegex(ValueError, "closed", call)
        self.assertRaisesRegex(ValueError, "closed", buffer.resize, 1)
        buffer.close()
        del buffer, call
        array[:] = 1
        del array
        self.assertEqual((bytes(view), region.info().free), (b"\1" * 4, free - MIB))
        view.release()
        self.assertEqual(region.info().free, free)

    def test_nothing_shrinks_under_an_array(self):
        buffer = region.Buffer(MIB, grow="forward", name=self.name("log"))
        other = region.Buffer.open("log", readonly=True)
        last = buffer.array()[-1:]
        self.assertRaises(BufferError, buffer.resize, PAGE)
        last[0] = 5
        last = other.array()[-1:]
        other.close()
        with self.refused(errno.EBUSY, "mapped elsewhere"):
            buffer.resize(PAGE)
        with self.refused(errno.EPERM):
            region.Buffer.from_fd(self.own(buffer.share())).resize(PAGE)
        self.assertIn(b"It is mapped", regionctl("shrink", "log", PAGE).stderr)
        self.assertEqual(last[0], 5)
        del last
        regionctl("shrink", "log", PAGE, check=True)
        self.assertEqual(buffer.array().sum(), 0)
        self.assertRaises(ValueError, buffer.view, 0, MIB)

    def test_a_read_only_hold_cannot_be_written(self):
        buffer = region.Buffer(PAGE, name=self.name("table"))
        for held in (region.Buffer.open("table", readonly=True),
                     region.Buffer.from_fd(self.own(buffer.share(readonly=True)))):
            array = held.array()
            self.assertRaisesRegex(ValueError, "read-only", array.fill, 1)
            self.assertRaises(ValueError, array.setflags, write=True)
            self.assertRaisesRegex(TypeError, "read-only", held.view().__setitem__, 0, 1)
            with open("/dev/zero", "rb") as zero:
                self.assertRaises(TypeError, zero.readinto, held.view())
            with self.refused(errno.EACCES, "read-only"):
                array.invalidate()

    def test_a_pool_and_a_buffer_are_not_taken_for_each_other(self):
        region.Pool(64, 1, name=self.name("pool"))
        with self.refused(errno.EBUSY, "open it as a Pool"):
            region.Buffer.open("pool")
        region.Buffer(PAGE, name=self.name("plain"))
        with self.refused(errno.EPROTO, "not a pool"):
            region.Pool.open("plain")

    def test_ranges_stay_inside_the_redzones(self):
        buffer = region.Buffer(PAGE, redzone=True)
        for offset, size in (-1, 1), (0, -1), (0, PAGE + 1), (PAGE + 1, None), (1 << 64, 1):
            for call in buffer.view, buffer.flush, buffer.export:
                self.assertRaises(ValueError, call, offset, size)
        self.assertRaisesRegex(ValueError, "do not fit", buffer.array, PAGE, "u2")
        self.assertRaisesRegex(ValueError, "do not fit", buffer.array, (1 << 16, 1 << 16))
        self.assertRaisesRegex(ValueError, "negative", buffer.array, (-1, -1))

    def test_arguments_are_not_wrapped_or_cut(self):
        self.assertRaises(ValueError, region.Buffer, (1 << 64) + PAGE)
        self.assertRaises(ValueError, region.Buffer, -1)
        self.assertRaises(TypeError, region.Buffer, 1.5)
        self.assertRaises(ValueError, region.Pool, 64, (1 << 32) + 1)
        self.assertRaisesRegex(ValueError, "null byte", region.Buffer, PAGE, name="a\0b")
        self.assertRaisesRegex(ValueError, "'forward'", region.Buffer, PAGE, grow="up")
        self.assertRaisesRegex(TypeError, "cannot hold", region.allocate, 1, object)
        self.assertRaises(TypeError, region.allocate, 1, cache="cached", cacheable=False)

    def test_a_hold_is_not_copied(self):
        pool = region.Pool(64, 1)
        for held in region.Buffer(PAGE), pool, pool.get():
            self.assertRaises(TypeError, copy.copy, held)
            self.assertRaises(TypeError, pickle.dumps, held)
        self.assertEqual(list(pickle.loads(pickle.dumps(region.allocate(2)))), [0, 0])

    def test_a_child_that_closes_takes_nothing_from_its_parent(self):
        buffer, pool = region.Buffer(PAGE), region.Pool(64, 1)
        held = pool.get()

        def child():
            self.assertRaisesRegex(ValueError, "parent", held.put)
            for each in held, pool, buffer:
                each.close()

        self.reap(self.fork(child))
        self.assertEqual((buffer.size, pool.stats().free), (PAGE, 0))
        held.put()

    def test_a_pool_buffer_after_put(self):
        pool = region.Pool(64, 1)
        with pool.get() as old:
            array, view, part = old.array(), old.view(), old.view()[1:]
        again = pool.get()
        self.assertRaisesRegex(ValueError, "read-only", array.fill, 1)
        self.assertRaisesRegex(ValueError, "released", view.__setitem__, 0, 1)
        for call in old.put, old.offer, old.view, old.array, old.export, array.flush:
            self.assertRaisesRegex(ValueError, "has been put", call)
        old.close()
        self.assertEqual(pool.stats().free, 0)

        pool.close()
        self.assertTrue(again.closed)
        self.assertRaisesRegex(ValueError, "closed", pool.get)
        del pool, old, again, call
        part[0] = 9
        self.assertEqual(array[1], 9)

    def test_a_destructor_in_a_cycle_can_use_its_memory(self):
        class User:
            def __del__(self):
                for view in self.views:
                    view[0] = 1
                    done.append(view[0])
                self.pool.close()

        done, pool = [], region.Pool(64, 1)
        views = [region.Buffer(PAGE).view(), pool.get().view()]
        user = User()
        user.views, user.pool, user.cycle = views, pool, user
        del views, pool, user
        gc.collect()
        self.assertEqual(done, [1, 1])

    def test_an_exit_handler_can_use_its_memory(self):
        program = ("import atexit; atexit.register(lambda: print(a[0], b[0])); import region; "
                   "a, b = region.Buffer(1).view(), region.Pool(1, 1).get().view()")
        self.assertEqual(subprocess.check_output([sys.executable, "-Sc", program]), b"0 0\n")
