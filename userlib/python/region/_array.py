# SPDX-License-Identifier: MIT
"""numpy arrays that know where they lie. Only this file needs numpy."""
from __future__ import annotations

import math
import operator
from typing import TYPE_CHECKING, Any, Iterable, Union

import numpy

from ._memory import FLUSH, INVALIDATE, Memory, Origin

if TYPE_CHECKING:
    from numpy.typing import DTypeLike

    ndarray = numpy.ndarray[Any, numpy.dtype[Any]]
else:
    ndarray = numpy.ndarray

Shape = Union[int, Iterable[int]]


def measure(shape: Shape, dtype: DTypeLike) -> tuple[tuple[int, ...], numpy.dtype[Any], int]:
    """Check a shape and a type, and return them with their size in bytes."""
    item = numpy.dtype(dtype)
    if item.hasobject or not item.itemsize:
        raise TypeError(f"a region cannot hold items of type {item}")
    lengths = tuple(map(operator.index, shape if isinstance(shape, Iterable) else [shape]))
    if any(length < 0 for length in lengths):
        raise ValueError("negative dimensions are not allowed")
    return lengths, item, math.prod(lengths) * item.itemsize


def array_on(memory: Memory, shape: Shape | None, dtype: DTypeLike, offset: int) -> Array:
    if shape is None:
        shape = memory._range(offset, None)[1] // measure((), dtype)[2]
    shape, item, size = measure(shape, dtype)
    # ndarray(buffer=) would look through the view, and let the array be made writable.
    flat = numpy.frombuffer(memory._expose(offset, size), item)
    return flat.reshape(shape + item.shape).view(Array)


class Array(ndarray):
    """An array on a buffer. A slice has its own address, and syncs only its own bytes."""

    # As for numpy.memmap: mixed with other arrays, this type does not decide the result's.
    __array_priority__ = -100.0

    def __array_wrap__(self, array: Any, *context: Any) -> Any:
        """What is computed lies in ordinary memory, and is an ordinary array or scalar."""
        if array is self:
            return self
        return array[()] if array.shape == () else array.view(numpy.ndarray)

    def _origin(self) -> Origin:
        base: Any = self
        while isinstance(base, (numpy.ndarray, memoryview)):
            base = base.obj if isinstance(base, memoryview) else base.base
        origin: Origin | None = getattr(base, "region_origin", None)
        if origin is None:
            raise ValueError("this array is a copy, which lies in no region")
        return origin

    def _sync(self, flags: int) -> None:
        origin = self._origin()
        reaches = [(length - 1) * stride for length, stride in zip(self.shape, self.strides)]
        lowest = self.ctypes.data + sum(reach for reach in reaches if reach < 0)
        size = sum(abs(reach) for reach in reaches) + self.itemsize if self.size else 0
        origin.memory._sync(lowest - origin.mapping.shift, size, flags)

    @property
    def buffer(self) -> Memory:
        """The Buffer, PoolBuffer or Frame that the array lies in."""
        return self._origin().memory

    @property
    def physical_address(self) -> int:
        """The address of the first item, as the CPU sees it."""
        origin = self._origin()
        return origin.memory._hold()._address_of(self.ctypes.data - origin.mapping.shift)

    def flush(self) -> None:
        """Pass the bytes from the lowest item to the highest to a device, before a transfer."""
        self._sync(FLUSH)

    def invalidate(self) -> None:
        """Take those bytes back from a device that has written to them."""
        self._sync(INVALIDATE)

    def close(self) -> None:
        """Close the buffer. The memory stays mapped until its last array has gone."""
        self.buffer.close()

    def __enter__(self) -> Array:
        self.buffer.__enter__()
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    # PYNQ's names.
    device_address = physical_address
    sync_to_device = flush
    sync_from_device = invalidate
    freebuffer = close
