# SPDX-License-Identifier: MIT
"""Releasing descriptors and mappings, and not before the last Python code can reach them."""
from __future__ import annotations

import gc
import weakref
from typing import Any, Callable, NoReturn, Protocol, TypeVar

Self = TypeVar("Self", bound="Closing")

_collecting = False
_deferred: list[tuple[Callable[..., object], tuple[Any, ...]]] = []


class Finalizer(Protocol):
    """weakref.finalize, which only some versions of mypy take to be generic."""

    @property
    def alive(self) -> bool:
        ...

    def detach(self) -> object:
        ...

    def __call__(self) -> object:
        ...


def _on_collection(phase: str, details: object) -> None:
    global _collecting

    _collecting = phase == "start"
    while _deferred and not _collecting:
        function, arguments = _deferred.pop()
        function(*arguments)


def _release(function: Callable[..., object], *arguments: Any) -> None:
    # The collector finalizes a cycle's objects in any order, so a program's __del__
    # may yet use memory whose owner is in the same cycle. Wait until all have run.
    if _collecting:
        _deferred.append((function, arguments))
    else:
        function(*arguments)


def release_with(owner: object, function: Callable[..., object], *arguments: Any) -> Finalizer:
    """Call `function` when `owner` has gone."""
    finalizer = weakref.finalize(owner, _release, function, *arguments)
    # Exit handlers and daemon threads may still use the memory. The kernel cleans up.
    finalizer.atexit = False
    return finalizer


gc.callbacks.append(_on_collection)


class Closing:
    """A context manager for something that has one owner, and so cannot be copied."""

    _finalizer: Finalizer

    @property
    def closed(self) -> bool:
        return not self._finalizer.alive

    def close(self) -> None:
        """Let go. Closing again does nothing."""
        self._finalizer()

    def _check_open(self) -> None:
        if self.closed:
            raise ValueError(f"the {type(self).__name__} is closed")

    def __enter__(self: Self) -> Self:
        self._check_open()
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def __reduce__(self) -> NoReturn:
        raise TypeError(f"a {type(self).__name__} cannot be copied or pickled; "
                        "pass a name, a descriptor or a token")
