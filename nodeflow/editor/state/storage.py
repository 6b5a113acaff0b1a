"""What the editor keeps between sittings: recent files, and unsaved work in case of a crash."""

import json
import secrets
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import platformdirs
from filelock import FileLock

from ...errors import NodeflowError
from ...files import atomic_write
from ...graph import dumps, loads
from .document import Document

_RECENT_FILES = 10


def _folder() -> Path:
    return platformdirs.user_state_path("nodeflow")


def recent_files() -> list[Path]:
    try:
        names = json.loads((_folder() / "recent.json").read_bytes())
        return [Path(name) for name in names if Path(name).is_file()]
    except (OSError, ValueError, TypeError):
        return []


def remember_file(path: Path) -> None:
    names = [str(it) for it in dict.fromkeys([path.absolute(), *recent_files()])][:_RECENT_FILES]
    with suppress(NodeflowError), atomic_write(_folder() / "recent.json") as file:
        file.write(json.dumps(names).encode())


class Recovery:
    """One window's copy of its unsaved work.

    A lock shows that the window is alive. The system releases it however the process ends.
    """

    def __init__(self, path: Path | None = None) -> None:
        self.path = path or _folder() / "recovery" / f"{secrets.token_hex(8)}.json"
        self._lock = FileLock(self.path.with_suffix(".lock"), timeout=0)

    def claim(self) -> bool:
        try:
            self.path.parent.mkdir(parents=True, exist_ok=True)
            return self._lock.is_locked or bool(self._lock.acquire())
        except OSError:
            return False

    def release(self) -> None:
        self._lock.release()

    def keep(self, document: Document) -> None:
        self.claim()
        record = {
            "path": document.path and str(document.path),
            "folder": str(document.graph.folder),
            "graph": dumps(document.graph),
        }
        with atomic_write(self.path) as file:
            file.write(json.dumps(record).encode())

    def discard(self) -> None:
        if self._lock.is_locked:
            with suppress(OSError):
                self.path.unlink(missing_ok=True)
                self.release()
                self.path.with_suffix(".lock").unlink()


@dataclass(frozen=True)
class Orphan:
    """Unsaved work whose window is gone."""

    document: Document
    recovery: Recovery


def find_orphan() -> Orphan | None:
    """Claim some work that can be recovered, if there is any."""
    for path in sorted((_folder() / "recovery").glob("*.json")):
        recovery = Recovery(path)
        if not recovery.claim():
            continue
        try:
            record = json.loads(path.read_bytes())
            graph = loads(record["graph"]).in_folder(Path(record["folder"]))
            origin = Path(record["path"]) if record["path"] else None
            return Orphan(Document(graph, origin, saved=False), recovery)
        except (OSError, ValueError, KeyError, TypeError):  # perhaps a newer nodeflow can read it
            recovery.release()
    return None
