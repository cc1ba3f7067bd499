# SPDX-License-Identifier: MIT
"""Pools of equal buffers, which processes hand to each other."""
from __future__ import annotations

import contextlib
import ctypes
import errno
import math
import os
import threading
import time
import weakref
from typing import TYPE_CHECKING, Callable, NamedTuple

from . import _c
from ._c import check, lib, unsigned
from ._hold import Device, Hold, open_client, placement
from ._lifetime import release_with
from ._memory import Mapping, Memory

if TYPE_CHECKING:
    from numpy.typing import DTypeLike

    from ._array import Array, Shape

LONGEST_WAIT = (2**31 - 1) // 1000


def wait(call: Callable[[int], int], timeout: float | None) -> None:
    """Repeat a call that takes milliseconds. Python runs signal handlers in between."""
    if timeout is not None and not timeout >= 0:
        raise ValueError(f"timeout must be None or at least 0, not {timeout}")
    deadline = math.inf if timeout is None else time.monotonic() + timeout
    while True:
        left = max(deadline - time.monotonic(), 0)
        result = call(math.ceil(min(left, LONGEST_WAIT) * 1000))
        if result != -errno.EINTR and (result != -errno.ETIMEDOUT or left <= LONGEST_WAIT):
            check(result)
            return


class PoolStats(NamedTuple):
    """A pool's totals. `peak` is the most buffers that were ever out at once."""

    buffers: int
    max_buffers: int
    free: int
    peak: int
    members: int
    failed_gets: int
    corrupt: bool


class Member(Mapping):
    """The library's handle. A call refers to it while it runs, as views do, so that
    closing the pool in another thread frees nothing under either.
    """

    def __init__(self, fd: int, described: _c.region_info) -> None:
        self.handle = ctypes.c_void_p()
        check(lib.region_pool_join(fd, described.id, self.handle))
        release_with(self, lib.region_pool_leave, self.handle)
        self.shift = lib.region_pool_base(self.handle) - described.offset
        self.pid = os.getpid()
        self.rejoining = threading.Lock()

    def claim(self) -> None:
        """Become a member of our own, if this process was forked from the one that joined."""
        if self.pid != os.getpid():
            with self.rejoining:
                check(lib.region_pool_rejoin(self.handle))
                self.pid = os.getpid()


class Pool(Hold):
    """One member of a pool. If its process dies, the kernel returns its buffers."""

    _joined: Member | None = None

    def __init__(self, buffer_size: int, count: int, *, name: str | None = None,
                 mode: int = 0o600, device: Device = None, max_count: int = 0, align: int = 0,
                 boundary: int = 0, window: tuple[int, int] = (0, 0), label: int = 0) -> None:
        """Make a pool and join it. The options are those of "regionctl pool create"."""
        config = _c.region_pool_config(
            buffer_size=unsigned(buffer_size, "buffer_size"), count=unsigned(count, "count", 32),
            max_count=unsigned(max_count, "max_count", 32), align=unsigned(align, "align", 32))
        request = placement(boundary, window, label)
        fd = open_client(device)
        self._take(fd, lambda made: int(lib.region_pool_create(fd, config, request, made)),
                   name=name, mode=mode)

    @classmethod
    def open(cls, name: str, *, device: Device = None) -> Pool:
        """Join a named pool."""
        return cls._acquire(name, False, device)

    def _set_up(self, described: _c.region_info) -> None:
        self._out: weakref.WeakSet[PoolBuffer] = weakref.WeakSet()
        self._joined = Member(self._fd, described)
        self.buffer_size: int = lib.region_pool_buffer_size(self._joined.handle)

    def _member(self) -> Member:
        member = self._joined
        if member is None:
            raise ValueError("the Pool is closed")
        member.claim()
        return member

    def close(self) -> None:
        """Put the buffers that are out, and leave once no array of the pool's is left."""
        try:
            if self._joined:
                for buffer in list(self._out):
                    buffer.close()
        finally:
            self._joined = None
            super().close()

    def get(self, timeout: float | None = None) -> PoolBuffer:
        """Take a buffer, which holds what its last user left.

        If the pool is empty, wait. That ends in TimeoutError after `timeout` seconds.
        """
        member, pointer = self._member(), ctypes.c_void_p()
        wait(lambda limit: int(lib.region_pool_wait(member.handle, pointer, limit)), timeout)
        buffer = PoolBuffer(self, member, pointer)
        if self.closed:
            # Another thread did that while we waited.
            buffer.close()
            self._check_open()
        return buffer

    def adopt(self, token: int) -> PoolBuffer:
        """Take the buffer that a member has offered. A token works once, and then gives ESTALE."""
        member, pointer = self._member(), ctypes.c_void_p()
        check(lib.region_pool_adopt(member.handle, unsigned(token, "token"), pointer))
        return PoolBuffer(self, member, pointer)

    def grow(self, count: int) -> None:
        """Add buffers up to a total of `count`, within the pool's `max_count`."""
        member = self._member()
        check(lib.region_pool_grow(member.handle, unsigned(count, "count", 32)))

    def stats(self) -> PoolStats:
        member, now = self._member(), _c.region_pool_stats()
        check(lib.region_pool_query(member.handle, now, None, 0))
        return PoolStats(now.count, now.max_count, now.free, now.peak, now.members,
                         now.failed_gets, bool(now.flags & _c.POOL_CORRUPT))

    def fileno(self) -> int:
        """A descriptor for select() and asyncio, which is readable while a buffer is free."""
        member = self._member()
        return check(lib.region_pool_fd(member.handle))


def put_if_ours(member: Member, pointer: ctypes.c_void_p, pid: int) -> int:
    """A forked child has copies of the parent's objects, but not its buffers."""
    return int(lib.region_pool_put(member.handle, pointer)) if pid == os.getpid() else 0


class PoolBuffer(Memory):
    """A buffer from Pool.get() or Pool.adopt(). It is put back when it is closed, or when
    it and its views have gone.
    """

    readonly = False

    def __init__(self, pool: Pool, member: Member, pointer: ctypes.c_void_p) -> None:
        self._pool, self._pointer, self._pid = pool, pointer, os.getpid()
        self._finalizer = release_with(self, put_if_ours, member, pointer, self._pid)
        # The finalizer keeps the member, and does so only while the buffer is ours.
        self._member = weakref.ref(member)
        self._views: weakref.WeakValueDictionary[int, memoryview | Array] = \
            weakref.WeakValueDictionary()
        pool._out.add(self)

    @property
    def closed(self) -> bool:
        return super().closed or self._pid != os.getpid()

    def _mapping(self) -> Member:
        member = self._member()
        if member is None or self.closed:
            raise ValueError("the buffer has been put or offered, or is the parent process's")
        return member

    def _hold(self) -> Hold:
        self._mapping()
        return self._pool

    def _span(self) -> tuple[int, int]:
        return (self._pointer.value or 0) - self._mapping().shift, self._pool.buffer_size

    def _give_up(self) -> Member | None:
        """Return the member, to only one caller. The memory is about to be somebody
        else's, so stop the views that we gave out from writing to it.
        """
        member = self._member()
        if self.closed or not self._finalizer.detach():
            return None
        for view in list(self._views.values()):
            if isinstance(view, memoryview):
                with contextlib.suppress(BufferError):
                    view.release()
            else:
                view.flags.writeable = False
        return member

    def view(self, offset: int = 0, size: int | None = None) -> memoryview:
        """Return the bytes themselves, until the buffer is put or offered."""
        view = super().view(offset, size)
        self._views[id(view)] = view
        return view

    def array(self, shape: Shape | None = None, dtype: DTypeLike = "u1", offset: int = 0) -> Array:
        """Return a numpy array, which becomes read-only when the buffer is put or offered."""
        array = super().array(shape, dtype, offset)
        self._views[id(array)] = array
        return array

    def close(self) -> None:
        """Put the buffer back, unless it has been put or offered already."""
        member = self._give_up()
        if member:
            check(lib.region_pool_put(member.handle, self._pointer))

    def put(self) -> None:
        """Put the buffer back."""
        self._mapping()
        self.close()

    def offer(self) -> int:
        """Give the buffer up, and return a token for Pool.adopt() in any member.

        Until it is adopted, the buffer counts as this member's.
        """
        member, token = self._give_up() or self._mapping(), ctypes.c_uint64()
        check(lib.region_pool_offer(member.handle, self._pointer, token))
        return token.value
