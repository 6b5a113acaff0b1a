"""Reading the graph that a picture carries, to say how it was made."""

import io
import zlib
from contextlib import suppress
from pathlib import Path

from ..errors import InputError, Remedy
from ..limits import check_limit

PNG_KEYWORD = "nodeflow"
TIFF_TAG = 65102
_PNG_SIGNATURE = b"\x89PNG"
_PNG_FIRST_CHUNK = 8
_UNPACKING_STEP = 2**20  # bytes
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
            text = _png_graph(content)
    except InputError:
        raise
    except Exception as error:  # decoders raise all sorts on damaged data
        raise InputError(f"The picture is damaged ({error}). Copy it again.") from error
    if not isinstance(text, str):
        raise InputError(
            "This picture carries no graph: only a PNG or TIFF that nodeflow saved does. "
            f"{Remedy.NO_GRAPH}"
        )
    return text


def _png_graph(content: bytes) -> str | None:
    """Find the graph's text chunk. No other is unpacked, so their sizes do not matter."""
    keyword = PNG_KEYWORD.encode() + b"\0"
    position = _PNG_FIRST_CHUNK
    while (name := content[position + 4 : position + 8]) != b"IEND":
        start = position + 8
        end = start + int.from_bytes(content[position : position + 4])
        if end > len(content):
            raise EOFError("it is cut short")
        if name in (b"tEXt", b"zTXt", b"iTXt") and content.startswith(keyword, start):
            if zlib.crc32(content[position + 4 : end]) != int.from_bytes(content[end : end + 4]):
                raise ValueError("its graph has the wrong checksum")
            return _png_text(name, content[start + len(keyword) : end])
        position = end + 4  # after the checksum
    return None


def _png_text(name: bytes, data: bytes) -> str:
    """Decode what follows the keyword in a text chunk, which an optimiser may have compressed."""
    if name == b"tEXt":
        return data.decode("latin-1")
    if name == b"zTXt":
        return _unpacked(data[1:]).decode("latin-1")
    is_compressed = data[0]
    _language, _translated_keyword, text = data[2:].split(b"\0", 2)
    return (_unpacked(text) if is_compressed else text).decode()


def _unpacked(data: bytes) -> bytes:
    """Decompress a graph, and stop as soon as it passes the limit."""
    decompressor = zlib.decompressobj()
    text = bytearray()
    while piece := decompressor.decompress(data, _UNPACKING_STEP):
        text += piece
        check_limit("graph_bytes", len(text), "The size of the picture's graph, in bytes,")
        data = decompressor.unconsumed_tail
    return bytes(text)
