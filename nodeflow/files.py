"""Reading and writing files so that a failure is explained and leaves nothing half done."""

import errno
import glob
import os
import re
import secrets
import shutil
import tempfile
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from .errors import InputError, suggest

_REMEDIES = {
    errno.ENOSPC: "Free some space, or write to another disk.",
    errno.EACCES: "Check the permissions, or choose another place.",
    errno.EROFS: "Choose a folder that can be written.",
    errno.EEXIST: "A file is in the way: choose another folder.",
    errno.EISDIR: "Give the name of a file.",
}

_CLUTTER = {"thumbs.db", "desktop.ini", ".xmp", ".aae", ".thm", ".pp3", ".dop"}


def from_home(path: str | Path) -> Path:
    """With a leading ~ as the home folder. Unlike `Path.expanduser`, it never raises."""
    return Path(os.path.expanduser(path))  # noqa: PTH111


def read_file(path: Path) -> bytes:
    """Return the content of a file, or raise an InputError that says why there is none."""
    try:
        return path.read_bytes()
    except FileNotFoundError:
        neighbours: list[str] = []
        with suppress(OSError):
            neighbours = [other.name for other in path.parent.iterdir()]
        hint = suggest(path.name, neighbours, otherwise="Check the path.")
        raise InputError(f"There is no file '{path}'. {hint}") from None
    except OSError as error:
        raise _explained("read", path, error) from error
    except ValueError:
        raise InputError(f"{str(path)!r} cannot be the name of a file. Check the path.") from None


@contextmanager
def atomic_write(path: Path) -> Iterator[BinaryIO]:
    """Open a file for writing that replaces `path` only once it is complete.

    Missing folders are made. After any failure the old file is still whole.
    """
    path = Path(os.path.realpath(path))  # write through a link instead of replacing it
    draft = path.with_name(f".{secrets.token_hex(6)}.part")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with draft.open("xb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        with suppress(OSError):
            shutil.copymode(path, draft)
        draft.replace(path)
    except OSError as error:
        raise _explained("write", path, error) from error
    finally:
        with suppress(OSError):
            draft.unlink()


def refuse_other_kind(target: Path, suffix: str) -> None:
    """A slip in a name must not turn a photograph or a graph into something else."""
    if target.is_file() and target.suffix.lower() != suffix:
        raise InputError(f"'{target}' exists, and is not a {suffix} file. Choose another name.")


def ensure_writable(folder: Path) -> Path:
    """Make a folder and try it, so that long work is not lost for want of a place to put it."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        raise _explained("write into", folder, error) from error
    return folder


def matching_files(
    pattern: Path, extensions: Collection[str] = (), folders: bool = False
) -> list[Path]:
    """The files that a name, a folder or a glob stands for, in natural order.

    A name that exists is taken as it is, brackets and all. Otherwise hidden files, sidecars and
    thumbnail databases are skipped, and so, in a folder or after a bare *, are other `extensions`.
    With `folders`, the folders that match will do if no file does.
    """
    try:
        return [pattern] if pattern.is_file() else _matching(pattern, extensions, folders)
    except (OSError, ValueError):  # such as a name that is too long, which reading it will explain
        return []


def _matching(pattern: Path, extensions: Collection[str], folders: bool) -> list[Path]:
    if pattern.is_dir():
        pattern /= "*"
    root = next((parent for parent in pattern.parents if parent.is_dir()), Path())
    rest = str(pattern.relative_to(root))
    if re.fullmatch(r"\.\w+", suffix := pattern.suffix):  # *.jpg finds .JPG too
        either = (f"[{c.lower()}{c.upper()}]" if c.isalpha() else c for c in suffix)
        rest = rest.removesuffix(suffix) + "".join(either)
    names = glob.glob(rest, root_dir=root, recursive=True)  # noqa: PTH207 (this skips hidden ones)
    files = {root / name for name in names if (root / name).is_file()}
    files = {
        it for it in files if it.name.lower() not in _CLUTTER and it.suffix.lower() not in _CLUTTER
    }
    if extensions and pattern.suffix in ("", ".*"):
        files = {path for path in files if path.suffix.lower() in extensions}
    if folders and not files:
        files = {root / name for name in names if (root / name).is_dir()}
    return sorted(files, key=lambda path: (natural_order(path), path))


def listing(folder: Path) -> list[Path]:
    """What is in a folder, in natural order, less hidden files."""
    return sorted((it for it in folder.iterdir() if not it.name.startswith(".")), key=natural_order)


def natural_order(path: Path) -> list[str | int]:
    """A key that sorts 2 before 10, and ignores case."""
    parts = re.split(r"(\d+)", path.as_posix().casefold())
    return [int(part) if index % 2 else part for index, part in enumerate(parts)]


def _explained(verb: str, path: Path, error: OSError) -> InputError:
    remedy = _REMEDIES.get(error.errno or 0, "Check the path.")
    return InputError(f"Cannot {verb} '{path}': {error.strerror or error}. {remedy}")
