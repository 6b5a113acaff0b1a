"""A folder of files by key, bounded in size, that several processes can share."""

import os
import secrets
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import IO, TypeVar

Content = TypeVar("Content")

_ABANDONED_SECONDS = 3600


class Store:
    """A file appears whole or not at all. Whatever goes wrong is a miss, never an error."""

    def __init__(self, folder: Path, max_bytes: int) -> None:
        self.folder, self.max_bytes = folder, max_bytes
        self._room = 0

    def read(self, key: str, parse: Callable[[IO[bytes]], Content]) -> Content | None:
        path = self.folder / f"{key}.entry"
        try:
            with path.open("rb") as file:
                content = parse(file)
        except (FileNotFoundError, MemoryError):
            return None
        except Exception:  # damaged
            with suppress(OSError):
                path.unlink()
            return None
        with suppress(OSError):
            os.utime(path)
        return content

    def write(self, key: str, fill: Callable[[IO[bytes]], object]) -> None:
        draft = self.folder / f"{secrets.token_hex(8)}.part"
        try:
            self.folder.mkdir(parents=True, exist_ok=True, mode=0o700)
            with draft.open("xb") as file:
                fill(file)
                self._room -= file.tell()
            draft.replace(self.folder / f"{key}.entry")
        except OSError:
            return
        finally:
            with suppress(OSError):
                draft.unlink()
        if self._room < 0:
            self._trim()

    def files(self) -> list[tuple[float, int, Path]]:
        """When each was last used, and its size. Nothing but the store's own files is listed."""
        found = []
        with suppress(OSError), os.scandir(self.folder) as entries:
            for entry in entries:
                with suppress(OSError):
                    if entry.name.endswith((".entry", ".part")):
                        found.append(
                            (entry.stat().st_mtime, entry.stat().st_size, Path(entry.path))
                        )
        return found

    def clear(self) -> None:
        for _, _, path in self.files():
            with suppress(OSError):
                path.unlink()

    def _trim(self) -> None:
        """Drop the least recently used, leaving room so that the folder is seldom listed."""
        total = 0
        for used, size, path in sorted(self.files(), reverse=True):
            total += size
            abandoned = path.suffix == ".part" and time.time() - used > _ABANDONED_SECONDS
            if abandoned or (total > 0.9 * self.max_bytes and path.suffix == ".entry"):
                with suppress(OSError):
                    path.unlink()
        self._room = self.max_bytes // 20
