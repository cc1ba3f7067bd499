# SPDX-License-Identifier: MIT
"""Pools, within a process and between several."""
import errno
import mmap
import os
import select
import signal
import threading

import region
from fixture import MIB, PAGE, Case, regionctl
from test_buffers import physical


class Pools(Case):
    def test_getting_putting_and_growing(self):
        with region.Pool(100, 2, max_count=3, align=64) as pool:
            self.assertEqual(pool.buffer_size, 128)
            first, second = pool.get(), pool.get()
            self.assertEqual(select.select([pool], [], [], 0)[0], [])
            self.assertRaises(TimeoutError, pool.get, 0)
            self.assertRaisesRegex(TimeoutError, "stayed empty", pool.get, 0.01)
            self.assertRaises(ValueError, pool.get, -1)
            self.assertRaises(ValueError, first.view, 0, 129)
            second.put()
            self.assertEqual(select.select([pool], [], [], 0)[0], [pool])
            pool.grow(3)
            self.assertEqual(pool.stats(), (3, 3, 2, 2, 1, 2, False, 0))
            with self.refused(errno.EOVERFLOW):
                pool.grow(4)

    def test_a_forgotten_buffer_returns_with_its_last_array(self):
        pool = region.Pool(64, 1)
        part = pool.get().array()[1:]
        self.assertEqual(pool.stats().free, 0)
        del part
        self.assertEqual(pool.stats().free, 1)

    def test_a_buffer_has_an_address_a_sync_and_a_dma_buf(self):
        pool = region.Pool(2 * PAGE, 2, align=PAGE)
        with pool.get() as first, pool.get() as second:
            array = second.array()
            array[PAGE] = 3
            array[PAGE:].flush()
            self.assertEqual(second.physical_address, physical(array.ctypes.data))
            self.assertEqual(array[5:].physical_address, first.physical_address + 2 * PAGE + 5)
            with mmap.mmap(self.own(second.export()), 2 * PAGE) as mapped:
                self.assertEqual(mapped[PAGE], 3)

    def test_a_token_hands_a_buffer_to_another_process(self):
        def consume():
            with region.Pool.open("frames") as joined, joined.adopt(token) as frame:
                self.assertEqual(frame.array(dtype="u4").sum(), 7 * MIB // 4)

        regionctl("pool", "create", self.name("frames"), MIB, 2, check=True)
        pool = region.Pool.open("frames")
        with pool.get() as frame:
            frame.array(dtype="u4")[:] = 7
            token = frame.offer()
        self.assertEqual(pool.stats().free, 1)
        self.reap(self.fork(consume))
        self.assertEqual(pool.stats().free, 2)
        with self.refused(errno.ESTALE, "no longer valid"):
            pool.adopt(token)

    def test_a_shared_descriptor_joins_and_closing_returns_its_buffers(self):
        pool = region.Pool(64, 2)
        with region.Pool.from_fd(self.own(pool.share())) as other:
            held, _ = other.get(), other.get().offer()
            self.assertEqual((pool.stats().members, pool.stats().free), (2, 0))
        self.assertEqual((pool.stats().members, pool.stats().free, held.closed), (1, 2, True))

    def test_a_killed_child_gives_back_only_its_own(self):
        def child():
            with pool.get(), pool.get():
                os.kill(os.getpid(), signal.SIGKILL)

        pool = region.Pool(64, 3)
        with pool.get():
            self.reap(self.fork(child), signal.SIGKILL)
            self.assertEqual((pool.stats().free, pool.stats().peak), (2, 3))

    def test_a_wait_runs_signal_handlers_and_goes_on(self):
        pool = region.Pool(64, 1)
        held = pool.get()
        self.addCleanup(signal.signal, signal.SIGALRM, signal.SIG_DFL)
        signal.signal(signal.SIGALRM, lambda *_: held.put())
        signal.setitimer(signal.ITIMER_REAL, 0.2)
        with pool.get(60):
            signal.signal(signal.SIGALRM, signal.default_int_handler)
            with self.assertRaises(KeyboardInterrupt):
                signal.setitimer(signal.ITIMER_REAL, 0.2)
                pool.get()

    def test_closing_under_a_waiting_thread(self):
        def waiter():
            try:
                pool.get(60).put()
            except ValueError as error:
                errors.append(str(error))

        pool, errors = region.Pool(64, 1), []
        other = region.Pool.from_fd(self.own(pool.share()))
        with other.get():
            thread = threading.Thread(target=waiter)
            thread.start()
            thread.join(0.2)
            pool.close()
        thread.join()
        self.assertEqual(errors, ["the Pool is closed"])
        self.assertEqual((other.stats().members, other.stats().free), (1, 1))
