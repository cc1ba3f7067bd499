# SPDX-License-Identifier: MIT
"""Contiguous buffers, numpy arrays and pools from /dev/region.

    frame = region.allocate((1080, 1920), "u1")
    print(hex(frame.physical_address))

A refusal by the module is an OSError with libregion-user's message. Wherever a
call takes `device`, None means $REGION_DEVICE, or else /dev/region. Only arrays
need numpy.
"""
from __future__ import annotations

from typing import TYPE_CHECKING, Any

from ._buffer import Buffer, DmaMapping
from ._hold import AreaInfo, info, unlink
from ._pool import Pool, PoolStats, Reader
from ._taken import Frame, PoolBuffer

if TYPE_CHECKING:
    from numpy.typing import DTypeLike

    from ._array import Array as Array, Shape

__version__ = "1.0.0"
__all__ = ["AreaInfo", "Buffer", "DmaMapping", "Frame", "Pool", "PoolBuffer", "PoolStats", "Reader",
           "allocate", "info", "unlink"]


def allocate(shape: Shape, dtype: DTypeLike = "u4", *, cacheable: bool | None = None,
             **options: Any) -> Array:
    """Return a numpy array on a new region, as PYNQ's function of this name does.

    The options are those of Buffer. `cacheable` is PYNQ's way to choose between
    the cache modes "cached" and "writecombine".
    """
    from ._array import measure

    if cacheable is not None:
        if "cache" in options:
            raise TypeError("give cache or cacheable, but not both")
        options["cache"] = "cached" if cacheable else "writecombine"
    shape, dtype, size = measure(shape, dtype)
    buffer = Buffer(size, **options)
    try:
        return buffer.array(shape, dtype)
    except BaseException:
        if options.get("name") is not None:
            unlink(options["name"], device=options.get("device"))
        buffer.close()
        raise


if not TYPE_CHECKING:
    def __getattr__(name):
        if name != "Array":
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        from ._array import Array
        return Array
