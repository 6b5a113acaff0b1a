"""Asking the user for files and folders."""

from collections.abc import Callable, Collection
from pathlib import Path

from .dialogs import Dialogs
from .file_picker import FilePicker


def open_file(
    dialogs: Dialogs,
    title: str,
    extensions: Collection[str],
    on_choose: Callable[[Path], object],
    *,
    purpose: str,
    near: Path | None = None,
) -> None:
    """Ask for one file that exists."""
    FilePicker(dialogs, title, near or Path.cwd(), extensions, on_choose)


def open_files(
    dialogs: Dialogs,
    title: str,
    extensions: Collection[str],
    on_choose: Callable[[list[Path]], object],
    *,
    purpose: str,
    near: Path | None = None,
) -> None:
    """Ask for one or more files or folders."""
    FilePicker(dialogs, title, near or Path.cwd(), extensions, lambda path: on_choose([path]))


def choose_folder(
    dialogs: Dialogs,
    title: str,
    on_choose: Callable[[Path], object],
    *,
    purpose: str,
    near: Path | None = None,
) -> None:
    """Ask for a folder."""
    FilePicker(dialogs, title, near or Path.cwd(), (), on_choose, name="")


def save_file(
    dialogs: Dialogs,
    title: str,
    extensions: Collection[str],
    name: str,
    on_choose: Callable[[Path], object],
    *,
    purpose: str,
    near: Path | None = None,
) -> None:
    """Ask where to write a file, and whether to replace one that is there."""
    FilePicker(dialogs, title, near or Path.cwd(), extensions, on_choose, name=name)
