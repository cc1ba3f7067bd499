# SPDX-License-Identifier: MIT
"""The area, and what buffers and pools share: a hold on one region."""
from __future__ import annotations

import contextlib
import ctypes
import errno
import os
from typing import Any, Callable, Iterator, NamedTuple, Optional, TypeVar, Union

from . import _c
from ._c import check, lib, string, unsigned
from ._lifetime import Closing, release_with

Device = Optional[Union[str, "os.PathLike[str]"]]
Self = TypeVar("Self", bound="Hold")


class AreaInfo(NamedTuple):
    """An area at one instant. The numbers are bytes."""

    size: int
    unit: int
    free: int
    largest_free: int
    contiguous: bool


def open_client(device: Device) -> int:
    return check(lib.region_open(None if device is None else string(device)), device)


@contextlib.contextmanager
def client(device: Device) -> Iterator[int]:
    fd = open_client(device)
    try:
        yield fd
    finally:
        os.close(fd)


def area_info(fd: int) -> AreaInfo:
    area = _c.region_area_info()
    check(lib.region_area_query(fd, area))
    return AreaInfo(area.area_size, area.unit, area.free, area.largest_free,
                    bool(area.features & _c.FEATURE_CONTIGUOUS))


def info(*, device: Device = None) -> AreaInfo:
    """Describe the area."""
    with client(device) as fd:
        return area_info(fd)


def unlink(name: str, *, device: Device = None) -> None:
    """Remove a name. Its region lives on while anything else holds it."""
    with client(device) as fd:
        check(lib.region_unlink(fd, string(name)), name)


def placement(boundary: int, window: tuple[int, int], label: int) -> _c.region_request:
    start, end = window
    return _c.region_request(
        boundary=unsigned(boundary, "boundary"), label=unsigned(label, "label"),
        window_start=unsigned(start, "window"), window_end=unsigned(end, "window"))


class Hold(Closing):
    """One region, in a client of its own.

    Ids belong to the open file, which a forked child shares. Were a client to serve
    several objects, a child that dropped its copy of one would release the parent's id.
    """

    def _take(self, fd: int, call: Callable[[_c.region_info], int], subject: object = None,
              name: str | None = None, mode: int = 0) -> None:
        """Own `fd`, and hold the region that `call` describes. A failure leaves nothing."""
        self._descriptor = fd
        self._finalizer = release_with(self, os.close, fd)
        try:
            described = _c.region_info()
            check(call(described), subject)
            self._id: int = described.id
            self._set_up(described)
            if name is not None:
                self.link(name, mode)
        except BaseException:
            self.close()
            raise

    def _set_up(self, described: _c.region_info) -> None:
        raise NotImplementedError

    @classmethod
    def _taken(cls: type[Self], fd: int, call: Callable[..., int], *arguments: Any,
               subject: object = None) -> Self:
        self = cls.__new__(cls)
        self._take(fd, lambda described: call(fd, *arguments, described), subject)
        return self

    @classmethod
    def _acquire(cls: type[Self], name: str, readonly: bool, device: Device) -> Self:
        arguments = string(name), _c.HOLD_READ_ONLY if readonly else 0
        return cls._taken(open_client(device), lib.region_acquire, *arguments, subject=name)

    @classmethod
    def from_fd(cls: type[Self], fd: int) -> Self:
        """Hold the region behind a descriptor from share() or regionfs, which stays open."""
        return cls._taken(os.dup(fd), lib.region_query, _c.ID_SHARED)

    @property
    def _fd(self) -> int:
        self._check_open()
        return self._descriptor

    def _query(self) -> _c.region_info:
        described = _c.region_info()
        check(lib.region_query(self._fd, self._id, described))
        return described

    def _address_of(self, offset: int) -> int:
        """The physical address of an offset in the area."""
        lowest = ctypes.c_uint64()
        result = lib.region_address(self._fd, self._id, lowest)
        if result == -errno.EOPNOTSUPP:
            raise OSError(-result, "This area is not physically contiguous; "
                                   "use one with another backing, such as contig")
        if result == -errno.EPERM:
            raise OSError(-result, "Addresses need CAP_SYS_RAWIO, or an area with show_address=1")
        check(result)
        return lowest.value + offset - int(self._query().offset)

    def link(self, name: str, mode: int = 0o600) -> None:
        """Name the region, which then outlives its holders, until unlink()."""
        check(lib.region_link(self._fd, self._id, string(name), unsigned(mode, "mode", 32)), name)

    def share(self, *, readonly: bool = False) -> int:
        """Return a descriptor for from_fd() in another process. The caller closes it."""
        return check(lib.region_share(self._fd, self._id, _c.HOLD_READ_ONLY if readonly else 0))
