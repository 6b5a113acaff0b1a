"""Reading a picture file. Its content decides its format, not its name."""

import importlib
import io
import logging
import re
import struct
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import PIL.Image

from nodeflow import Image, InputError, read_file, warn

from . import tiff
from .exif import take_orientation
from .extensions import RAW
from .stored import Stored, check_page, check_size

_PILLOW_FORMATS = ("PNG", "JPEG", "BMP", "WEBP", "GIF", "PPM", "JPEG2000", "AVIF")
_PLAIN_MODES = ("1", "L", "LA", "RGB", "RGBA", "CMYK", "I;16", "F")
_NETPBM = re.compile(rb"P([2356])" + rb"(?:\s|#[^\n]*\n)+(\d+)" * 3 + rb"\s")

logging.getLogger("imagecodecs").addHandler(logging.NullHandler())  # libpng warns of sound files
PIL.Image.MAX_IMAGE_PIXELS = None  # `check_size` holds the limit, which users can adjust


def read_image(path: Path, page: int | None = 0) -> Image:
    content = read_file(path)
    with _explained(path):
        stored = _reader(content, path)(content, page or 0)
        if page is None and stored.pages > 1:
            warn(f"This is the first of {stored.pages} pages. Set `page`, or use load_stack.")
        return stored.to_image(path.stem)


def read_pages(path: Path, check_count: Callable[[int], None]) -> list[Image]:
    """Every page of a TIFF, or the one picture of another file."""
    content = read_file(path)
    with _explained(path):
        reader = _reader(content, path)
        count = tiff.count_pages(content) if reader is tiff.read else 1
        check_count(count)
        return [reader(content, page).to_image(path.stem) for page in range(count)]


def read_array(path: Path) -> Any:
    """The numbers of a .npy file, as they are."""
    content = read_file(path)
    with _explained(path):
        return _npy_array(content)


@contextmanager
def _explained(path: Path) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"Cannot read '{path}'. {error}") from None
    except PIL.UnidentifiedImageError:
        raise InputError(
            f"'{path}' is not a picture, or its start is damaged. "
            "Give a PNG, JPEG, TIFF, BMP, WebP, PGM, PPM or .npy file."
        ) from None
    except MemoryError:
        raise
    except Exception as error:  # decoders raise all sorts on damaged data
        raise InputError(
            f"'{path}' is damaged or cut short ({error or type(error).__name__}). "
            "Copy or export it again."
        ) from error


def _reader(content: bytes, path: Path) -> Callable[[bytes, int], Stored]:
    if not content:
        raise InputError("The file is empty. Copy or export it again.")
    if content.startswith(b"\x93NUMPY"):
        return _read_npy
    if content[4:8] == b"ftyp" and content[8:11] in (b"hei", b"hev", b"mif", b"msf"):
        return _read_heic
    if _is_raw(content, path):
        return _read_raw
    if content.startswith(tiff.SIGNATURES):
        return tiff.read
    if content.startswith(b"BM") and content[28:34] in (b"\x10\0\3\0\0\0", b"\x20\0\3\0\0\0"):
        return _read_masked_bmp
    return _read_netpbm if _NETPBM.match(content) else _read_with_pillow


def _is_raw(content: bytes, path: Path) -> bool:
    if content.startswith((b"FUJIFILM", b"IIRO", b"IIRS", b"IIU\0")) or content[8:11] == b"crx":
        return True
    # Most makers' files are TIFFs whose first page is a thumbnail, and only the name says more.
    named = path.suffix.lower() in RAW or content[8:10] == b"CR"
    return named and content.startswith(tiff.SIGNATURES)


def _read_with_pillow(content: bytes, page: int) -> Stored:
    PIL.Image.init()
    formats = [name for name in _PILLOW_FORMATS if name in PIL.Image.OPEN]
    with PIL.Image.open(io.BytesIO(content), formats=formats) as picture:
        check_size(*picture.size)
        if page:
            check_page(page, getattr(picture, "n_frames", 1))
            picture.seek(page)
        samples = _png_samples(content) if picture.format == "PNG" and not page else None
        if samples is None:
            plain = picture.mode in _PLAIN_MODES and "transparency" not in picture.info
            mode = "RGBA" if picture.has_transparency_data else "RGB"
            samples = np.asarray(picture if plain else picture.convert(mode))
        elif b"eXIf" in content and "exif" not in picture.info:
            picture.load()  # the chunk comes after the pixels
        dpi = picture.info.get("dpi")
        return Stored(
            samples,
            cmyk=picture.mode == "CMYK",
            icc_profile=picture.info.get("icc_profile"),
            exif=picture.info.get("exif"),
            dpi=dpi and (float(dpi[0]), float(dpi[1])),
        )


def _png_samples(content: bytes) -> Any:
    """The samples of a PNG that Pillow would not keep whole: 16 bits, or a transparent grey."""
    depth, color_type = content[24:26]
    if depth < 16 and not (color_type == 0 and b"tRNS" in content):
        return None
    import imagecodecs

    return imagecodecs.png_decode(content)


def _npy_array(content: bytes) -> Any:
    file = io.BytesIO(content)
    version = np.lib.format.read_magic(file)
    header = np.lib.format.read_array_header_1_0
    shape, _, dtype = (header if version == (1, 0) else np.lib.format.read_array_header_2_0)(file)
    if dtype.hasobject:
        raise InputError("It holds Python objects, which are never loaded. Save plain numbers.")
    check_size(*(*shape, 1, 1)[1::-1])
    if len(content) - file.tell() < np.prod(shape, dtype=float) * dtype.itemsize:
        raise EOFError("there are fewer numbers than its header says")
    return np.load(io.BytesIO(content))


def _read_npy(content: bytes, page: int) -> Stored:
    check_page(page, 1)
    array = _npy_array(content)
    if array.dtype == np.int64:
        raise InputError("int64 has no agreed white. Save uint8, uint16, or floats from 0 to 1.")
    return Stored(array)


def _read_netpbm(content: bytes, page: int) -> Stored:
    """Pillow would reduce 16-bit colour to 8 bits."""
    check_page(page, 1)
    header = _NETPBM.match(content)
    assert header is not None
    kind, width, height, white = map(int, header.groups())
    check_size(width, height)
    count = width * height * (3 if kind in (3, 6) else 1)
    dtype = np.dtype(">u2" if white > 255 else "u1")
    if kind >= 5:
        samples = np.frombuffer(content, dtype, count, header.end())
    else:
        words = re.sub(rb"#[^\n]*", b"", content[header.end() :]).split()
        samples = np.array(words[:count]).astype(dtype)
    return Stored(samples.reshape(height, width, count // (width * height)), white)


def _read_masked_bmp(content: bytes, page: int) -> Stored:
    """Pillow knows only the usual masks."""
    check_page(page, 1)
    start, header, width, height, _, bits, _, _, *per_metre = struct.unpack_from(
        "<IIiiHHIIii", content, 10
    )
    check_size(width, abs(height))
    masks = [it for it in struct.unpack_from("<4I" if header >= 56 else "<3I", content, 54) if it]
    stride = (width * bits + 31) // 32 * 32 // bits
    words = np.frombuffer(content, f"<u{bits // 8}", stride * abs(height), start).reshape(
        -1, stride
    )
    words = words[:: -1 if height > 0 else 1, :width]
    samples = np.dstack([np.rint((words & mask) / mask * 255) for mask in masks]).astype(np.uint8)
    return Stored(samples, dpi=(per_metre[0] * 0.0254, per_metre[1] * 0.0254))


def _extra(module: str, extra: str, kind: str) -> Any:
    try:
        return importlib.import_module(module)
    except ImportError:
        raise InputError(
            f"{kind} files need the extra '{extra}': pip install \"nodeflow-imaging[{extra}]\""
        ) from None


def _read_heic(content: bytes, page: int) -> Stored:
    file = _extra("pillow_heif", "heic", "HEIC").open_heif(content, convert_hdr_to_8bit=False)
    check_page(page, len(file))
    picture = file[page or file.primary_index]
    check_size(*picture.size)
    exif = picture.info.get("exif")
    return Stored(
        np.asarray(picture),
        premultiplied=picture.premultiplied_alpha,
        icc_profile=picture.info.get("icc_profile"),
        exif=exif and take_orientation(exif)[1],  # the decoder has already turned it
    )


def _read_raw(content: bytes, page: int) -> Stored:
    check_page(page, 1)
    with _extra("rawpy", "raw", "Camera RAW").imread(io.BytesIO(content)) as raw:
        check_size(raw.sizes.width, raw.sizes.height)
        samples = raw.postprocess(output_bps=16, use_camera_wb=True, gamma=(2.4, 12.92))
    return Stored(samples, exif=tiff.read_exif(content))
