# SPDX-License-Identifier: MIT
"""A region as a buffer."""
from __future__ import annotations

import ctypes
import errno
import mmap
import os
import weakref
from typing import Literal

from . import _c
from ._c import check, choice, lib, string, unsigned
from ._hold import Device, Hold, area_info, open_client, placement
from ._lifetime import Closing, release_with
from ._memory import Mapping, Memory

MODES = {None: _c.MODE_FIXED, "forward": _c.MODE_FORWARD, "backward": _c.MODE_BACKWARD,
         "both": _c.MODE_BOTH}
CACHES = {None: 0, "cached": _c.ALLOC_CACHED, "writecombine": _c.ALLOC_WRITECOMBINE,
          "uncached": _c.ALLOC_UNCACHED}
ENDS = {None: 0, "low": _c.RESIZE_LOW, "high": _c.RESIZE_HIGH}


class Extent(Mapping):
    """All that a region can ever have, so that growth leaves views valid."""

    def __init__(self, fd: int, described: _c.region_info, readonly: bool) -> None:
        mapping = _c.region_mapping()
        check(lib.region_map(fd, described, mmap.PROT_READ | (0 if readonly else mmap.PROT_WRITE),
                             mapping))
        release_with(self, lib.region_unmap, mapping)
        self.shift = mapping.base - mapping.offset


class DmaMapping(Closing):
    """A buffer as one device sees it, at `address`. Stop the device before closing this."""

    def __init__(self, fd: int, address: int) -> None:
        self._finalizer = release_with(self, os.close, fd)
        self.address = address


class Buffer(Hold, Memory):
    """A region. Its memory returns when this, its views and its name have all gone."""

    _kept: Extent | None = None

    def __init__(self, size: int, *, name: str | None = None, mode: int = 0o600,
                 device: Device = None,
                 cache: Literal["cached", "writecombine", "uncached"] | None = None,
                 grow: Literal["forward", "backward", "both"] | None = None,
                 max_size: int = 0, capacity: int = 0, align: int = 0, boundary: int = 0,
                 window: tuple[int, int] = (0, 0), at: int | None = None, bank: int | None = None,
                 redzone: bool = False, huge: bool = False, label: int = 0) -> None:
        """Allocate zeroed memory. The options are those of "regionctl alloc"."""
        request = placement(boundary, window, label)
        request.length = unsigned(size, "size")
        request.max_length = unsigned(max_size, "max_size")
        request.capacity = unsigned(capacity, "capacity")
        request.align = unsigned(align, "align")
        request.mode = choice(grow, "grow", MODES)
        request.flags = choice(cache, "cache", CACHES)
        if at is not None:
            request.flags |= _c.ALLOC_AT
            request.offset = unsigned(at, "at")
        if bank is not None:
            request.flags |= _c.ALLOC_IN_BANK
            request.bank = unsigned(bank, "bank", 32)
        if redzone:
            request.flags |= _c.ALLOC_REDZONE
        if huge:
            request.flags |= _c.ALLOC_HUGE

        fd = open_client(device)
        self._take(fd, lambda described: int(lib.region_alloc(fd, request, described)),
                   name=name, mode=mode)

    @classmethod
    def open(cls, name: str, *, readonly: bool = False, device: Device = None) -> Buffer:
        """Hold a named region."""
        return cls._acquire(name, readonly, device)

    @classmethod
    def from_dmabuf(cls, fd: int, *, device: Device = None) -> Buffer:
        """Hold the region behind a dma-buf of all of it, which stays the caller's."""
        fd = unsigned(fd, "fd", 31)
        return cls._taken(open_client(device), lib.region_import_dmabuf, fd)

    def _set_up(self, described: _c.region_info) -> None:
        # A pool's region starts with its control area, which a write would destroy.
        if described.flags & _c.FLAG_POOL:
            raise OSError(errno.EBUSY, "The region holds a pool; open it as a Pool")
        self.readonly = bool(described.flags & _c.FLAG_READ_ONLY)
        self._fixed = described.mode == _c.MODE_FIXED
        self._in_use: weakref.WeakSet[Extent] = weakref.WeakSet()

    def _hold(self) -> Hold:
        self._check_open()
        return self

    def _span(self) -> tuple[int, int]:
        described = self._query()
        return described.offset, described.length

    def _mapping(self) -> Mapping:
        self._check_open()
        for extent in self._in_use:
            return extent
        extent = Extent(self._fd, self._query(), self.readonly)
        self._in_use.add(extent)
        # A region that can shrink is mapped only while it has views, as resize() relies on.
        if self._fixed:
            self._kept = extent
        return extent

    def close(self) -> None:
        """Let go of the region. Views and arrays keep their memory."""
        self._kept = None
        super().close()

    def resize(self, size: int, *, end: Literal["low", "high"] | None = None) -> None:
        """Grow or shrink in place, if the buffer was allocated with `grow`.

        Growing leaves views valid. Shrinking raises BufferError while this object has
        views, and OSError with EBUSY while the region is mapped by anything else.
        """
        size, flags = unsigned(size, "size"), choice(end, "end", ENDS)
        start, length = self._span()
        unit = area_info(self._fd).unit
        cut = (length - size) // unit * unit
        if cut <= 0:
            check(lib.region_extend(self._fd, self._id, size, flags))
            return

        if not self._fixed and not self.readonly:
            if self._in_use:
                raise BufferError("cannot shrink a buffer that has views or arrays")
            status = _c.region_status()
            check(lib.region_status(self._fd, start, status))
            if status.mappings:
                raise OSError(errno.EBUSY, "The region is mapped elsewhere, and cannot shrink")
        check(lib.region_resize(self._fd, self._id, -cut, flags))

    def export(self, offset: int = 0, size: int | None = None) -> int:
        """Return a dma-buf descriptor for whole pages. The caller closes it."""
        # Only a dma-buf that was made with no range leads back to its region.
        if self._range(offset, size) == self._span():
            return check(lib.region_export(self._fd, self._id))
        return super().export(offset, size)

    def dma_map(self, device: str | None = None) -> DmaMapping:
        """Map the buffer for a device such as "pci/0000:03:00.0", or for the area's own."""
        address = ctypes.c_uint64()
        name = None if device is None else string(device)
        fd = check(lib.region_dma_map(self._fd, self._id, name, address), device)
        return DmaMapping(fd, address.value)
