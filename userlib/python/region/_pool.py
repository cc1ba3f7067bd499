# SPDX-License-Identifier: MIT
"""Pools of equal buffers, which processes hand to each other or publish to readers."""
from __future__ import annotations

import ctypes
from typing import Callable, NamedTuple

from . import _c
from ._c import check, lib, unsigned
from ._hold import Device, Hold, open_client, placement
from ._member import Member, Membership, wait
from ._taken import Frame, PoolBuffer


class PoolStats(NamedTuple):
    """A pool's totals. `peak` is the most buffers that were ever out at once."""

    buffers: int
    max_buffers: int
    free: int
    peak: int
    members: int
    failed_gets: int
    corrupt: bool
    published: int


class Pool(Hold, Membership):
    """One member of a pool. If its process dies, the kernel returns its buffers."""

    def __init__(self, buffer_size: int, count: int, *, name: str | None = None,
                 mode: int = 0o600, device: Device = None, max_count: int = 0, align: int = 0,
                 boundary: int = 0, window: tuple[int, int] = (0, 0), label: int = 0,
                 readers: bool = False) -> None:
        """Make a pool and join it. The options are those of "regionctl pool create"."""
        config = _c.region_pool_config(
            buffer_size=unsigned(buffer_size, "buffer_size"), count=unsigned(count, "count", 32),
            max_count=unsigned(max_count, "max_count", 32), align=unsigned(align, "align", 32),
            flags=_c.POOL_READERS if readers else 0)
        request = placement(boundary, window, label)
        fd = open_client(device)
        self._take(fd, lambda made: int(lib.region_pool_create(fd, config, request, made)),
                   name=name, mode=mode)

    @classmethod
    def open(cls, name: str, *, device: Device = None) -> Pool:
        """Join a named pool."""
        return cls._acquire(name, False, device)

    def _set_up(self, described: _c.region_info) -> None:
        handle, now = ctypes.c_void_p(), _c.region_pool_stats()
        check(lib.region_pool_join(self._fd, self._id, handle))
        self._join(Member(handle, described.offset))
        check(lib.region_pool_query(handle, now, None, 0))
        self.buffer_size: int = now.buffer_size
        self.readers = bool(now.flags & _c.POOL_READERS)

    def close(self) -> None:
        """Close the readers and buffers that are out, and leave once no array is left."""
        try:
            self._leave()
        finally:
            super().close()

    def get(self, timeout: float | None = None) -> PoolBuffer:
        """Take a buffer, which holds what its last user left.

        If the pool is empty, wait. That ends in TimeoutError after `timeout` seconds.
        """
        member, pointer = self._member(), ctypes.c_void_p()
        wait(lambda limit: int(lib.region_pool_wait(member.handle, pointer, limit)), timeout)
        return self._lend(PoolBuffer(self, member, pointer, self.readers))

    def adopt(self, token: int) -> PoolBuffer:
        """Take the buffer that a member has offered. A token works once, and then gives ESTALE."""
        member, pointer = self._member(), ctypes.c_void_p()
        check(lib.region_pool_adopt(member.handle, unsigned(token, "token"), pointer))
        return self._lend(PoolBuffer(self, member, pointer, self.readers))

    def subscribe(self, *, depth: int = 1, hold: int = 1, readonly: bool = True) -> Reader:
        """Return a reader of the frames that are published from now on.

        Up to `depth` frames wait for it, after which it loses the oldest. It may have
        taken `hold` at once.
        """
        config = _c.region_pool_reader_config(
            depth=unsigned(depth, "depth", 32), hold=unsigned(hold, "hold", 32),
            flags=_c.POOL_READ_ONLY if readonly else 0)
        member, offset, handle = self._member(), self._query().offset, ctypes.c_void_p()
        check(lib.region_pool_subscribe(member.handle, config, handle))
        return self._lend(Reader(self, Member(handle, offset), readonly))

    def grow(self, count: int) -> None:
        """Add buffers up to a total of `count`, within the pool's `max_count`."""
        member = self._member()
        check(lib.region_pool_grow(member.handle, unsigned(count, "count", 32)))

    def stats(self) -> PoolStats:
        member, now = self._member(), _c.region_pool_stats()
        check(lib.region_pool_query(member.handle, now, None, 0))
        return PoolStats(now.count, now.max_count, now.free, now.peak, now.members,
                         now.failed_gets, bool(now.flags & _c.POOL_CORRUPT), now.published)


class Reader(Membership):
    """A member that takes the frames of a pool with readers; see Pool.subscribe()."""

    def __init__(self, pool: Pool, member: Member, readonly: bool) -> None:
        self._pool, self._readonly = pool, readonly
        self._join(member)

    @property
    def closed(self) -> bool:
        return self._joined is None

    def close(self) -> None:
        """Put the frames that are out, and leave once no array of theirs is left."""
        self._leave()

    def _take(self, call: Callable[..., int], timeout: float | None) -> Frame:
        member, pointer, frame = self._member(), ctypes.c_void_p(), _c.region_pool_frame()
        wait(lambda limit: call(member.handle, pointer, frame, limit), timeout)
        return self._lend(Frame(self._pool, member, pointer, frame, self._readonly))

    def next(self, timeout: float | None = None) -> Frame:
        """Take the oldest unread frame, waiting for one as Pool.get() does."""
        return self._take(lib.region_pool_next, timeout)

    def latest(self, timeout: float | None = None) -> Frame:
        """Take the newest unread frame and skip the rest, waiting for one as Pool.get() does."""
        return self._take(lib.region_pool_latest, timeout)
