# SPDX-License-Identifier: MIT
"""What every kind of buffer offers: views, an address, cache sync and a dma-buf."""
from __future__ import annotations

import ctypes
from typing import TYPE_CHECKING, NamedTuple

from . import _c
from ._c import check, lib, unsigned
from ._hold import Hold
from ._lifetime import Closing

if TYPE_CHECKING:
    from numpy.typing import DTypeLike

    from ._array import Array, Shape

FLUSH = _c.SYNC_FOR_DEVICE | _c.SYNC_TO_DEVICE | _c.SYNC_FROM_DEVICE
INVALIDATE = _c.SYNC_FOR_CPU | _c.SYNC_FROM_DEVICE


class Mapping:
    """Memory that stays mapped for as long as this object lives."""

    # Added to an offset in the area, this gives a pointer.
    shift: int


class Origin(NamedTuple):
    """Every view leads to one of these, and so keeps both objects alive."""

    memory: Memory
    mapping: Mapping


class Memory(Closing):
    """Offsets count from the buffer's lowest byte. A size of None means the rest."""

    readonly: bool

    def _hold(self) -> Hold:
        raise NotImplementedError

    def _span(self) -> tuple[int, int]:
        """The offset in the area, and the size."""
        raise NotImplementedError

    def _mapping(self) -> Mapping:
        raise NotImplementedError

    def _range(self, offset: int, size: int | None) -> tuple[int, int]:
        start, length = self._span()
        offset = unsigned(offset, "offset")
        size = max(length - offset, 0) if size is None else unsigned(size, "size")
        if offset + size > length:
            raise ValueError(f"{size} bytes at offset {offset} do not fit in a buffer of {length}")
        return start + offset, size

    def _expose(self, offset: int, size: int | None) -> memoryview:
        # Map before measuring: from then on, resize() and regionctl refuse to cut.
        mapping = self._mapping()
        start, size = self._range(offset, size)
        exporter = (ctypes.c_char * size).from_address(mapping.shift + start)
        setattr(exporter, "region_origin", Origin(self, mapping))
        view = memoryview(exporter).cast("B")
        return view.toreadonly() if self.readonly else view

    def _sync(self, start: int, size: int, flags: int) -> None:
        hold = self._hold()
        if size:
            check(lib.region_sync(hold._fd, hold._id, start, size, flags))

    @property
    def size(self) -> int:
        """The present length in bytes, which may have been rounded up."""
        return self._span()[1]

    @property
    def physical_address(self) -> int:
        """The address of the lowest byte, as the CPU sees it."""
        return self._hold()._address_of(self._span()[0])

    def view(self, offset: int = 0, size: int | None = None) -> memoryview:
        """Return the bytes themselves. The view keeps them mapped."""
        return self._expose(offset, size)

    def array(self, shape: Shape | None = None, dtype: DTypeLike = "u1", offset: int = 0) -> Array:
        """Return a numpy array on the bytes; with no shape, of as many items as fit."""
        from ._array import array_on

        return array_on(self, shape, dtype, offset)

    def flush(self, offset: int = 0, size: int | None = None) -> None:
        """Pass a range to a device, before it reads or writes."""
        self._sync(*self._range(offset, size), FLUSH)

    def invalidate(self, offset: int = 0, size: int | None = None) -> None:
        """Take a range back from a device that has written to it."""
        self._sync(*self._range(offset, size), INVALIDATE)

    def export(self, offset: int = 0, size: int | None = None) -> int:
        """Return a dma-buf descriptor for whole pages. The caller closes it."""
        hold = self._hold()
        return check(lib.region_export_range(hold._fd, hold._id, *self._range(offset, size)))
