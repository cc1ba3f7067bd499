# SPDX-License-Identifier: MIT
"""libregion-user through ctypes. tests/layout.py checks all this against the C headers."""
from __future__ import annotations

import ctypes
import operator
import os
from ctypes import POINTER, Structure, c_char, c_char_p, c_int, c_size_t, c_void_p
from ctypes import c_int64 as s64, c_uint32 as u32, c_uint64 as u64
from typing import Any, Mapping, TypeVar

T = TypeVar("T")

ID_SHARED = 1
HOLD_READ_ONLY = 1 << 0
MODE_FIXED, MODE_FORWARD, MODE_BACKWARD, MODE_BOTH = range(4)
ALLOC_AT = 1 << 0
ALLOC_IN_BANK = 1 << 2
ALLOC_REDZONE = 1 << 7
ALLOC_HUGE = 1 << 9
ALLOC_CACHED = 1 << 10
ALLOC_WRITECOMBINE = 1 << 11
ALLOC_UNCACHED = 1 << 12
FLAG_POOL = 1 << 3
FLAG_READ_ONLY = 1 << 7
RESIZE_LOW = 1 << 0
RESIZE_HIGH = 1 << 1
FEATURE_CONTIGUOUS = 1 << 0
SYNC_FOR_DEVICE = 1 << 0
SYNC_FOR_CPU = 1 << 1
SYNC_TO_DEVICE = 1 << 2
SYNC_FROM_DEVICE = 1 << 3
POOL_CORRUPT = 1 << 0
POOL_READERS = 1 << 1
POOL_READ_ONLY = 1 << 0


def fields(kind: Any, names: str) -> list[tuple[str, Any]]:
    return [(name, kind) for name in names.split()]


class region_request(Structure):
    _fields_ = (fields(u32, "size flags mode bank") +
                fields(u64, "length capacity max_length offset align boundary window_start "
                            "window_end label info"))


class region_info(Structure):
    _fields_ = (fields(u32, "size id flags mode") +
                fields(u64, "offset length anchor capacity max_length label extent_offset "
                            "extent_length mmap_offset page_size"))


class region_status(Structure):
    _fields_ = (fields(u32, "size state") +
                fields(u64, "offset end region_offset region_length region_capacity label") +
                fields(u32, "flags mode id uid pid holders mappings exports attachments "
                            "name_mode") +
                fields(c_char * 16, "comm") + fields(c_char * 64, "name"))


class region_area_info(Structure):
    _fields_ = (fields(u32, "size backing") +
                fields(u64, "features unit area_size bank_size free largest_free peak quota "
                            "charged regions allocations") +
                fields(u32, "banks last_error") +
                fields(u64, "last_length last_free last_largest_free last_time") +
                fields(u64 * 8, "refusals") + fields(u64 * 32, "free_blocks"))


class region_mapping(Structure):
    _fields_ = fields(c_void_p, "data base") + fields(c_size_t, "length") + fields(u64, "offset")


class region_pool_config(Structure):
    _fields_ = (fields(u64, "buffer_size") + fields(u32, "count max_count align flags") +
                fields(u32 * 2, "unused"))


class region_pool_reader_config(Structure):
    _fields_ = fields(u32, "depth hold flags reserved")


class region_pool_frame(Structure):
    _fields_ = (fields(u64, "length timestamp sequence") + fields(u64 * 3, "user") +
                fields(u64, "number missed"))


class region_pool_stats(Structure):
    _fields_ = (fields(u64, "buffer_size failed_gets") +
                fields(u32, "count max_count free members flags peak") +
                fields(u64, "published") + fields(u32 * 4, "unused"))


INFO, REQUEST, OUT = POINTER(region_info), POINTER(region_request), POINTER(c_void_p)
FRAME = POINTER(region_pool_frame)

# The result, and then the arguments.
PROTOTYPES: dict[str, tuple[Any, ...]] = {
    "region_open": (c_int, c_char_p),
    "region_area_query": (c_int, c_int, POINTER(region_area_info)),
    "region_alloc": (c_int, c_int, REQUEST, INFO),
    "region_query": (c_int, c_int, u32, INFO),
    "region_status": (c_int, c_int, u64, POINTER(region_status)),
    "region_extend": (c_int, c_int, u32, u64, u32),
    "region_resize": (c_int, c_int, u32, s64, u32),
    "region_share": (c_int, c_int, u32, u32),
    "region_export": (c_int, c_int, u32),
    "region_export_range": (c_int, c_int, u32, u64, u64),
    "region_import_dmabuf": (c_int, c_int, c_int, INFO),
    "region_dma_map": (c_int, c_int, u32, c_char_p, POINTER(u64)),
    "region_address": (c_int, c_int, u32, POINTER(u64)),
    "region_sync": (c_int, c_int, u32, u64, u64, u32),
    "region_link": (c_int, c_int, u32, c_char_p, u32),
    "region_acquire": (c_int, c_int, c_char_p, u32, INFO),
    "region_unlink": (c_int, c_int, c_char_p),
    "region_map": (c_int, c_int, INFO, c_int, POINTER(region_mapping)),
    "region_unmap": (c_int, POINTER(region_mapping)),
    "region_strerror": (c_char_p, c_int),
    "region_pool_create": (c_int, c_int, POINTER(region_pool_config), REQUEST, INFO),
    "region_pool_join": (c_int, c_int, u32, OUT),
    "region_pool_rejoin": (c_int, c_void_p),
    "region_pool_leave": (None, c_void_p),
    "region_pool_wait": (c_int, c_void_p, OUT, c_int),
    "region_pool_put": (c_int, c_void_p, c_void_p),
    "region_pool_offer": (c_int, c_void_p, c_void_p, POINTER(u64)),
    "region_pool_adopt": (c_int, c_void_p, u64, OUT),
    "region_pool_publish": (c_int, c_void_p, c_void_p, FRAME),
    "region_pool_subscribe": (c_int, c_void_p, POINTER(region_pool_reader_config), OUT),
    "region_pool_next": (c_int, c_void_p, OUT, FRAME, c_int),
    "region_pool_latest": (c_int, c_void_p, OUT, FRAME, c_int),
    "region_pool_index": (c_int, c_void_p, c_void_p),
    "region_pool_export": (c_int, c_void_p, c_void_p),
    "region_pool_grow": (c_int, c_void_p, u32),
    "region_pool_buffer_size": (c_size_t, c_void_p),
    "region_pool_base": (c_void_p, c_void_p),
    "region_pool_fd": (c_int, c_void_p),
    "region_pool_query": (c_int, c_void_p, POINTER(region_pool_stats), c_void_p, u32),
}


def load() -> ctypes.CDLL:
    try:
        library = ctypes.CDLL("libregion-user.so.1")
        for name, (result, *arguments) in PROTOTYPES.items():
            function = getattr(library, name)
            function.restype, function.argtypes = result, arguments
    except (OSError, AttributeError) as cause:
        raise ImportError(f"libregion-user is missing or too old: {cause}. Install the package "
                          "libregion-user1, or run 'make install-user'.") from None
    return library


lib = load()


def check(result: int, subject: object = None) -> int:
    """Return the result of a call, unless it is a negative errno."""
    if result < 0:
        raise OSError(-result, lib.region_strerror(result).decode(), subject)
    return result


def unsigned(value: int, what: str, bits: int = 64) -> int:
    """ctypes would wrap a number that does not fit, and say nothing."""
    value = operator.index(value)
    if not 0 <= value < 1 << bits:
        raise ValueError(f"{what} must be from 0 to 2**{bits} - 1, not {value}")
    return value


def string(text: str | os.PathLike[str]) -> bytes:
    """C would stop at a null byte, and so act on another name."""
    encoded = os.fsencode(text)
    if b"\0" in encoded:
        raise ValueError("embedded null byte")
    return encoded


def choice(value: T, what: str, table: Mapping[T, int]) -> int:
    if value not in table:
        raise ValueError(f"{what} must be one of {', '.join(map(repr, table))}, not {value!r}")
    return table[value]
