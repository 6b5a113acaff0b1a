from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated

from numpy.typing import ArrayLike
from pydantic import Field

from nodeflow import FileTypes, InputError, InputPath, Operator, Psf, read_file

from .._formats.extensions import MATRIX, READABLE
from .._formats.matrix import is_text, read_matrix


class LoadPsf(Operator):
    """Read a PSF from a picture, a .npy file or a matrix in text. Any scale will do.

    In text, commas, semicolons, tabs or spaces separate the numbers. Decimal commas, a title line
    and blank lines are understood.
    """

    path: Annotated[InputPath, FileTypes(*MATRIX, *READABLE)] = Field(
        description="The file to read."
    )

    def run(self) -> Psf:
        from .._formats.reading import NPY_SIGNATURE, read_array, read_image

        content = read_file(self.path)
        kernel: ArrayLike
        if content.startswith(NPY_SIGNATURE):
            kernel = read_array(self.path)
        elif is_text(content):
            with _naming_the_file(self.path):
                kernel = read_matrix(content)
        else:
            kernel = read_image(self.path).converted("gray").pixels
        with _naming_the_file(self.path):
            return Psf(kernel)


@contextmanager
def _naming_the_file(path: Path) -> Iterator[None]:
    """Add the file's name to any InputError."""
    try:
        yield
    except InputError as error:
        raise InputError(f"Cannot use '{path}'. {error}") from None
