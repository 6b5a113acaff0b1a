"""Reading the graph that a picture carries, to say how it was made."""

import io
from contextlib import suppress
from pathlib import Path

from ..errors import InputError, Remedy

PNG_KEYWORD = "nodeflow"
TIFF_TAG = 65102
_PNG_SIGNATURE = b"\x89PNG"
_JPEG_SIGNATURE = b"\xff\xd8\xff"
_TIFF_SIGNATURES = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")


def is_picture(path: Path) -> bool:
    """Tell by its first bytes whether a file is a PNG, a JPEG or a TIFF."""
    with suppress(OSError), path.open("rb") as file:
        return file.read(4).startswith((_PNG_SIGNATURE, _JPEG_SIGNATURE, *_TIFF_SIGNATURES))
    return False


def embedded_graph(content: bytes) -> str:
    """Return the JSON of the graph in a picture's file, or raise InputError."""
    text = None
    try:
        if content.startswith(_TIFF_SIGNATURES):
            import tifffile

            with tifffile.TiffFile(io.BytesIO(content)) as file:
                text = file.pages.first.tags.valueof(TIFF_TAG)
        elif content.startswith(_PNG_SIGNATURE):
            from PIL.PngImagePlugin import PngImageFile

            text = PngImageFile(io.BytesIO(content)).info.get(PNG_KEYWORD)
    except Exception as error:  # decoders raise all sorts on damaged data
        raise InputError(f"The picture is damaged ({error}). Copy it again.") from error
    if not isinstance(text, str):
        raise InputError(
            "This picture carries no graph: only a PNG or TIFF that nodeflow saved does. "
            f"{Remedy.NO_GRAPH}"
        )
    return text
