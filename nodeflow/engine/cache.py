"""Results kept in memory, by key."""

from collections import OrderedDict
from collections.abc import Callable, Mapping
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from threading import Lock
from typing import Any
from weakref import WeakValueDictionary

_ENTRY_BYTES = 2000  # counted for every entry, so that tiny results are bounded too


@dataclass(frozen=True, eq=False)
class Entry:
    """All that one run of an operator made."""

    outputs: Mapping[str, Any]
    warnings: tuple[str, ...] = ()
    seconds: float = 0.0

    @property
    def nbytes(self) -> int:
        return _ENTRY_BYTES + sum(getattr(value, "nbytes", 0) for value in self.outputs.values())


class Cache:
    """Keeps the most recently used results, up to a size.

    A result that someone else still holds costs nothing more, so it is found whatever its size.
    """

    def __init__(self, max_bytes: int = 256 * 2**20) -> None:
        self.max_bytes = max_bytes
        self.nbytes = 0
        self._recent: OrderedDict[str, Entry] = OrderedDict()
        self._alive: WeakValueDictionary[str, Entry] = WeakValueDictionary()
        self._lock = Lock()

    def get(self, key: str) -> Entry | None:
        with self._lock:
            if key in self._recent:
                self._recent.move_to_end(key)
            return self._alive.get(key)

    def put(self, key: str, entry: Entry) -> None:
        size = entry.nbytes
        with self._lock:
            self._alive[key] = entry
            if key in self._recent:
                self.nbytes -= self._recent.pop(key).nbytes
            if size <= self.max_bytes:
                self._recent[key] = entry
                self.nbytes += size
            while self.nbytes > self.max_bytes:
                self.nbytes -= self._recent.popitem(last=False)[1].nbytes

    def keep_recent(self, count: int) -> None:
        with self._lock:
            while len(self._recent) > count:
                self.nbytes -= self._recent.popitem(last=False)[1].nbytes

    def claim(self, key: str, on_wait: Callable[[], None]) -> AbstractContextManager[None]:
        """Hold this while computing a result, so that other processes wait for it."""
        return nullcontext()

    def clear(self) -> None:
        with self._lock:
            self._recent.clear()
            self._alive.clear()
            self.nbytes = 0
