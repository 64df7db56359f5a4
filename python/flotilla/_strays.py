"""Ends a part that a call has given up on, which would otherwise compute for ever."""

import dataclasses
import functools
import threading
import time
import weakref
from typing import Any

from ._parts import Part

GRACE = 0.5
BETWEEN_ATTEMPTS = 0.02
MOST_ATTEMPTS = 150


class _Token:
    """It lives as long as the thread that holds it."""


class Threads:
    """One call's threads. Any that outlives the call is stuck in a part, and gets SystemExit."""

    def __init__(self) -> None:
        self._held = threading.local()
        self._alive: weakref.WeakValueDictionary[int, _Token] = weakref.WeakValueDictionary()

    def watch(self, parts: list[Part]) -> list[Part]:
        """The same parts, which note each thread that they are made on."""
        return [self._watched(part) for part in parts]

    def _watched(self, part: Part) -> Part:
        @functools.wraps(part.factory, updated=())
        def factory(*settings: Any) -> Any:
            self._alive[threading.get_ident()] = self._held.token = _Token()
            return part.factory(*settings)

        return dataclasses.replace(part, factory=factory)

    def __enter__(self) -> "Threads":
        return self

    def __exit__(self, *_: object) -> None:
        # Threads that are done take a moment to end.
        if self._all_end_within(GRACE):
            return
        import ctypes

        # A thread that is freed from one agent's part may get stuck in the next agent's.
        for _attempt in range(MOST_ATTEMPTS):
            for thread in list(self._alive):
                ctypes.pythonapi.PyThreadState_SetAsyncExc(
                    ctypes.c_ulong(thread), ctypes.py_object(SystemExit)
                )
            if self._all_end_within(BETWEEN_ATTEMPTS):
                return

    def _all_end_within(self, seconds: float) -> bool:
        deadline = time.monotonic() + seconds
        while self._alive and time.monotonic() < deadline:
            time.sleep(0.001)
        return not self._alive
