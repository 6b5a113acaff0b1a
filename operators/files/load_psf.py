from typing import Annotated

from pydantic import Field

from nodeflow import FileTypes, InputError, InputPath, Operator, Psf, read_file

from .._formats.extensions import MATRIX, READABLE
from .._formats.matrix import is_text, read_matrix


class LoadPsf(Operator):
    """Read a PSF from a picture, a .npy file or a matrix in text. Any scale will do.

    In text, commas, semicolons, tabs or spaces part the numbers. Decimal commas, a title line
    and blank lines are understood.
    """

    path: Annotated[InputPath, FileTypes(*MATRIX, *READABLE)] = Field(
        description="The file to read."
    )

    def run(self) -> Psf:
        from .._formats.reading import read_array, read_image

        content = read_file(self.path)
        if content.startswith(b"\x93NUMPY"):
            kernel = read_array(self.path)
        else:
            kernel = None if is_text(content) else read_image(self.path).converted("gray").pixels
        try:
            return Psf(read_matrix(content) if kernel is None else kernel)
        except InputError as error:
            raise InputError(f"Cannot use '{self.path}'. {error}") from None
