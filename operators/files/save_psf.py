from pathlib import Path
from typing import Annotated

from pydantic import Field, field_validator

from nodeflow import FileTypes, Image, Metadata, Operator, OutputPath, Psf, atomic_write

from .._formats.extensions import MATRIX, ending_in
from .._formats.writing import FORMATS, Options, write_image

_EXTENSIONS = (*MATRIX, ".npy", ".png", ".tif", ".tiff", ".pgm")


class SavePsf(Operator):
    """Write a PSF as text or .npy, exactly, or as a picture whose peak is white."""

    path: Annotated[OutputPath, FileTypes(*_EXTENSIONS)] = Field(
        Path("psf.txt"), description="The file, inside the output folder."
    )

    @field_validator("path")
    @classmethod
    def _known_format(cls, path: Path) -> Path:
        return ending_in(_EXTENSIONS, path)

    def run(self, psf: Psf) -> None:
        extension = self.path.suffix.lower()
        if extension in MATRIX:
            gap = {".csv": ",", ".tsv": "\t"}.get(extension, " ")
            with atomic_write(self.path) as file:
                for row in psf.kernel:
                    file.write(f"{gap.join(f'{value:.8e}' for value in row)}\n".encode())
            return
        kernel = psf.kernel if extension == ".npy" else psf.kernel / psf.kernel.max()
        metadata = Metadata(bit_depth=FORMATS[extension].depths[-1])
        write_image(Image(kernel, metadata=metadata), self.path, Options())
