# SPDX-License-Identifier: MIT
"""Being a member of a pool, as a Pool and a Reader both are."""
from __future__ import annotations

import ctypes
import errno
import math
import os
import threading
import time
import weakref
from typing import Callable, TypeVar

from ._c import check, lib
from ._lifetime import Closing, release_with
from ._memory import Mapping

Lent = TypeVar("Lent", bound=Closing)

LONGEST_WAIT = (2**31 - 1) // 1000


def wait(call: Callable[[int], int], timeout: float | None) -> None:
    """Repeat a call that takes milliseconds. Python runs signal handlers in between."""
    if timeout is not None and not timeout >= 0:
        raise ValueError(f"timeout must be None or at least 0, not {timeout}")
    deadline = math.inf if timeout is None else time.monotonic() + timeout
    while True:
        left = max(deadline - time.monotonic(), 0)
        result = call(math.ceil(min(left, LONGEST_WAIT) * 1000))
        if result == -errno.EAGAIN:
            result = -errno.ETIMEDOUT
        if result != -errno.EINTR and (result != -errno.ETIMEDOUT or left <= LONGEST_WAIT):
            check(result)
            return


class Member(Mapping):
    """The library's handle. A call refers to it while it runs, as views do, so that
    closing the pool in another thread frees nothing under either.
    """

    def __init__(self, handle: ctypes.c_void_p, offset: int) -> None:
        """Own `handle`, on the pool whose region starts at `offset` in the area."""
        self.handle = handle
        release_with(self, lib.region_pool_leave, self.handle)
        self.shift = lib.region_pool_base(self.handle) - offset
        self.pid = os.getpid()
        self.rejoining = threading.Lock()

    def claim(self) -> None:
        """Become a member of our own, if this process was forked from the one that joined."""
        if self.pid != os.getpid():
            with self.rejoining:
                check(lib.region_pool_rejoin(self.handle))
                self.pid = os.getpid()


class Membership(Closing):
    """A member, and the objects that it has given out and closes with itself."""

    _joined: Member | None = None

    def _join(self, member: Member) -> None:
        self._out: weakref.WeakSet[Closing] = weakref.WeakSet()
        self._joined = member

    def _leave(self) -> None:
        member, self._joined = self._joined, None
        if member:
            for lent in list(self._out):
                lent.close()

    def _member(self) -> Member:
        member = self._joined
        if member is None:
            raise ValueError(f"the {type(self).__name__} is closed")
        member.claim()
        return member

    def _lend(self, lent: Lent) -> Lent:
        self._out.add(lent)
        if self._joined is None:
            # Another thread has closed us while this one waited.
            lent.close()
            self._member()
        return lent

    def fileno(self) -> int:
        """A descriptor for select() and asyncio, readable while there is something to take."""
        member = self._member()
        return check(lib.region_pool_fd(member.handle))
