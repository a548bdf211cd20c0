"""Results that are made once, however many threads ask for them at the same time."""

import threading
from collections.abc import Callable, Hashable
from typing import Any, TypeVar, cast

T = TypeVar("T")


class Memory:
    """With `most`, it keeps only so many, and forgets the one that was asked for longest ago."""

    def __init__(self) -> None:
        self._values: dict[Hashable, Any] = {}
        self._making: dict[Hashable, threading.RLock] = {}
        self._lock = threading.Lock()

    def get(self, key: Hashable, make: Callable[[], T], most: int | None = None) -> T:
        with self._lock:
            making = self._making.setdefault(key, threading.RLock())
        with making:
            with self._lock:
                if key in self._values:
                    self._values[key] = self._values.pop(key)  # now the newest
                    return cast(T, self._values[key])
                while most and len(self._values) >= most:
                    del self._values[next(iter(self._values))]
            value = make()
            with self._lock:
                self._values[key] = value
            return value
