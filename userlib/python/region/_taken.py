# SPDX-License-Identifier: MIT
"""The buffers that a member has taken from a pool."""
from __future__ import annotations

import contextlib
import ctypes
import errno
import os
import weakref
from typing import TYPE_CHECKING, Sequence

from . import _c
from ._c import check, lib, unsigned
from ._hold import Hold
from ._lifetime import release_with
from ._member import Member
from ._memory import Memory

if TYPE_CHECKING:
    from numpy.typing import DTypeLike

    from ._array import Array, Shape


def put_if_ours(member: Member, pointer: ctypes.c_void_p, pid: int) -> int:
    """A forked child has copies of the parent's objects, but not its buffers."""
    return int(lib.region_pool_put(member.handle, pointer)) if pid == os.getpid() else 0


class Taken(Memory):
    """It is put back when it is closed, or when it and its views have gone."""

    def __init__(self, pool: Hold, member: Member, pointer: ctypes.c_void_p, size: int) -> None:
        self._pool, self._pointer, self._size, self._pid = pool, pointer, size, os.getpid()
        self._finalizer = release_with(self, put_if_ours, member, pointer, self._pid)
        # The finalizer keeps the member, and does so only while the buffer is ours.
        self._member = weakref.ref(member)
        self._views: weakref.WeakValueDictionary[int, memoryview | Array] = \
            weakref.WeakValueDictionary()

    @property
    def closed(self) -> bool:
        return super().closed or self._pid != os.getpid()

    def _mapping(self) -> Member:
        member = self._member()
        if member is None or self.closed:
            raise ValueError("the buffer has been put or given away, or is the parent process's")
        return member

    def _hold(self) -> Hold:
        self._mapping()
        return self._pool

    def _span(self) -> tuple[int, int]:
        return (self._pointer.value or 0) - self._mapping().shift, self._size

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

    @property
    def index(self) -> int:
        """The buffer's number in the pool, which is the same for every member."""
        member = self._mapping()
        return check(lib.region_pool_index(member.handle, self._pointer))

    def export(self, offset: int = 0, size: int | None = None) -> int:
        """Return a dma-buf descriptor for the whole buffer or some pages. The caller closes it."""
        if offset == 0 and size is None:
            member = self._mapping()
            return check(lib.region_pool_export(member.handle, self._pointer))
        if self.readonly:
            raise OSError(errno.EACCES, "A read-only frame is exported only as a whole")
        return super().export(offset, size)

    def view(self, offset: int = 0, size: int | None = None) -> memoryview:
        """Return the bytes themselves, for as long as the buffer is ours."""
        view = super().view(offset, size)
        self._views[id(view)] = view
        return view

    def array(self, shape: Shape | None = None, dtype: DTypeLike = "u1", offset: int = 0) -> Array:
        """Return a numpy array, which becomes read-only when the buffer stops being ours."""
        array = super().array(shape, dtype, offset)
        self._views[id(array)] = array
        return array

    def close(self) -> None:
        """Put the buffer back, unless it has gone already."""
        member = self._give_up()
        if member:
            check(lib.region_pool_put(member.handle, self._pointer))

    def put(self) -> None:
        """Put the buffer back."""
        self._mapping()
        self.close()


class PoolBuffer(Taken):
    """A buffer from Pool.get() or Pool.adopt()."""

    readonly = False

    def __init__(self, pool: Hold, member: Member, pointer: ctypes.c_void_p,
                 publishable: bool) -> None:
        super().__init__(pool, member, pointer, lib.region_pool_buffer_size(member.handle))
        self._publishable = publishable

    def offer(self) -> int:
        """Give the buffer up, and return a token for Pool.adopt() in any member.

        Until it is adopted, the buffer counts as this member's.
        """
        member, token = self._give_up() or self._mapping(), ctypes.c_uint64()
        check(lib.region_pool_offer(member.handle, self._pointer, token))
        return token.value

    def publish(self, size: int | None = None, *, timestamp: int = 0, sequence: int = 0,
                user: Sequence[int] = ()) -> None:
        """Give the first `size` bytes to all readers, with up to three `user` numbers."""
        frame = _c.region_pool_frame(
            length=self._range(0, size)[1], timestamp=unsigned(timestamp, "timestamp"),
            sequence=unsigned(sequence, "sequence"))
        if len(user) > len(frame.user):
            raise ValueError(f"a frame has room for {len(frame.user)} user numbers")
        frame.user[:len(user)] = [unsigned(number, "user") for number in user]
        # Whatever can be refused is refused while the buffer is still the caller's.
        if not self._publishable:
            raise OSError(errno.EOPNOTSUPP, "The pool was made without readers")
        member = self._give_up() or self._mapping()
        check(lib.region_pool_publish(member.handle, self._pointer, frame))


class Frame(Taken):
    """A buffer from Reader.next() or Reader.latest(), with what was published about it.

    `size` is the published one. `number` counts the pool's frames from 0, and `missed`
    those that this reader has lost or skipped since the last that it took.
    """

    def __init__(self, pool: Hold, member: Member, pointer: ctypes.c_void_p,
                 frame: _c.region_pool_frame, readonly: bool) -> None:
        # Any member can write to the control area, where the length comes from.
        super().__init__(pool, member, pointer,
                         min(frame.length, lib.region_pool_buffer_size(member.handle)))
        self.readonly = readonly
        self.timestamp: int = frame.timestamp
        self.sequence: int = frame.sequence
        self.user: tuple[int, ...] = tuple(frame.user)
        self.number: int = frame.number
        self.missed: int = frame.missed
