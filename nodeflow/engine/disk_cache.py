"""Results kept on disk, between runs and between processes."""

import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path

import platformdirs

from ..errors import InputError
from .cache import Cache, Entry
from .serialising import Unserialisable, read_entry, write_entry
from .store import Store

DEFAULT_MEGABYTES = 4096
_LARGE, _BYTES_A_SECOND = 32 * 2**20, 200e6  # a large result is kept only if that saves time


class DiskCache(Cache):
    """The memory cache, backed by a folder. Unset, the environment or the system says where."""

    def __init__(
        self, folder: str | os.PathLike[str] | None = None, megabytes: int | None = None
    ) -> None:
        super().__init__()
        default = platformdirs.user_cache_path("nodeflow")
        self.folder = (
            Path(folder or os.environ.get("NODEFLOW_CACHE_DIR") or default).expanduser().absolute()
        )
        text = os.environ.get("NODEFLOW_CACHE_MB") or str(DEFAULT_MEGABYTES)
        if not text.isdecimal():
            raise InputError(
                f"NODEFLOW_CACHE_MB is '{text}'. Set it to a whole number, or unset it."
            )
        self.megabytes = int(text) if megabytes is None else megabytes
        self.results = Store(self.folder / "results", self.megabytes * 2**20 * 7 // 8)
        self.points = Store(self.folder / "points", self.megabytes * 2**20 // 8)
        """What became of whole points, kept apart so that large pictures never push them out."""

    def get(self, key: str) -> Entry | None:
        entry = super().get(key)
        if entry is None and (entry := self.results.read(key, read_entry)):
            super().put(key, entry)
        return entry

    def put(self, key: str, entry: Entry) -> None:
        super().put(key, entry)
        size = entry.nbytes
        if size < self.results.max_bytes / 4 and (
            size < _LARGE or entry.seconds > size / _BYTES_A_SECOND
        ):
            with suppress(Unserialisable):
                self.results.write(key, partial(write_entry, entry))

    @contextmanager
    def claim(self, key: str, on_wait: Callable[[], None]) -> Iterator[None]:
        from filelock import FileLock, Timeout

        lock = FileLock(self.folder / "locks" / key[:3])
        while not lock.is_locked:
            try:
                lock.acquire(timeout=0.1, poll_interval=0.01)
            except Timeout:
                on_wait()
            except (OSError, NotImplementedError):  # then the work may be done twice
                break
        try:
            yield
        finally:
            lock.release()

    def usage(self) -> tuple[int, int]:
        """How many files there are, and their bytes."""
        files = [*self.results.files(), *self.points.files()]
        return len(files), sum(size for _, size, _ in files)

    def clear(self) -> None:
        super().clear()
        self.results.clear()
        self.points.clear()
