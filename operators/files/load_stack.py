from typing import Annotated

from pydantic import Field

from nodeflow import (
    FileTypes,
    InputError,
    InputPath,
    Operator,
    Stack,
    check_limit,
    matching_files,
    progress,
)

from .._formats.extensions import READABLE


class LoadStack(Operator):
    """Read several frames: the pictures in a folder, those that a glob matches, or a TIFF's pages.

    Files are taken in natural order, 2 before 10.
    """

    path: Annotated[InputPath, FileTypes(*READABLE)] = Field(
        description="A folder, a glob such as burst/*.jpg, or a multi-page TIFF."
    )

    def run(self) -> Stack:
        from .._formats.reading import read_pages

        paths = matching_files(self.path, READABLE)
        if not paths:
            raise InputError(f"No picture matches '{self.path}'. Check the folder and the pattern.")

        def check_count(count: int) -> None:
            check_limit("frames", count, f"The number of frames in '{self.path}'")

        check_count(len(paths))
        frames = []
        for path in progress(paths):
            frames += read_pages(path, check_count)
        return Stack(frames)
