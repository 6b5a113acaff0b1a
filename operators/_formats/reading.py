"""Reading a picture file. Its content decides its format, not its name."""

import importlib
import io
import logging
import re
import struct
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import PIL.Image

from nodeflow import Image, InputError, read_file, warn

from .._algorithms.arrays import Array
from . import tiff
from .exif import take_orientation
from .extensions import RAW
from .stored import METRES_PER_INCH, Stored, check_page, check_size

Reader: TypeAlias = Callable[[bytes, int], Stored]
"""Decodes one page, counted from 0, of a file's content."""

NPY_SIGNATURE = b"\x93NUMPY"

_PILLOW_FORMATS = ("PNG", "JPEG", "BMP", "WEBP", "GIF", "PPM", "JPEG2000", "AVIF")
# Pillow's modes whose samples `Stored` takes as they are.
_PLAIN_MODES = ("1", "L", "LA", "RGB", "RGBA", "CMYK", "I;16", "F")
_HEIC_BRANDS = (b"hei", b"hev", b"mif", b"msf")
_RAW_SIGNATURES = (b"FUJIFILM", b"IIRO", b"IIRS", b"IIU\0")  # Fujifilm, Olympus twice, Panasonic
_SRGB_CURVE = (2.4, 12.92)  # the exponent, and the slope near black
_PNG_GRAY = 0  # a colour type
_BMP_BITFIELDS = 3  # the "compression" of pixels whose channels are given by masks
_BMP_MASKS_OFFSET = 54
_BMP_HEADER_WITH_ALPHA = 56  # bytes; headers from this size up have a fourth mask
# The variant's digit, then the width, the height and the value of white, with comments anywhere.
_NETPBM_HEADER = re.compile(rb"P([2356])" + rb"(?:\s|#[^\n]*\n)+(\d+)" * 3 + rb"\s")
_NETPBM_COLOR = (3, 6)
_NETPBM_BINARY = (5, 6)

logging.getLogger("imagecodecs").addHandler(logging.NullHandler())  # libpng warns of sound files
PIL.Image.MAX_IMAGE_PIXELS = None  # `check_size` holds the limit, which users can adjust


def read_image(path: Path, page: int | None = 0) -> Image:
    """Read one page. With `page` None, read the first and warn if there are more."""
    content = read_file(path)
    with _explained(path):
        reader = _choose_reader(content, path)
        stored = reader(content, page or 0)
        if page is None and stored.pages > 1:
            warn(f"This is the first of {stored.pages} pages. Set `page`, or use load_stack.")
        return stored.to_image(path.stem)


def read_pages(path: Path, check_count: Callable[[int], None]) -> list[Image]:
    """Read every page of a TIFF, or the one picture of another file.

    `check_count` is given the number of pages before any is decoded, and may raise.
    """
    content = read_file(path)
    with _explained(path):
        reader = _choose_reader(content, path)
        count = tiff.count_pages(content) if reader is tiff.read else 1
        check_count(count)
        return [reader(content, page).to_image(path.stem) for page in range(count)]


def read_array(path: Path) -> Array:
    """Read the numbers of a .npy file, without scaling them."""
    content = read_file(path)
    with _explained(path):
        return _npy_array(content)


@contextmanager
def _explained(path: Path) -> Iterator[None]:
    """Turn a decoder's failure into an InputError that names the file and the remedy."""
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


def _choose_reader(content: bytes, path: Path) -> Reader:
    """Choose the decoder by the file's first bytes."""
    if not content:
        raise InputError("The file is empty. Copy or export it again.")
    if content.startswith(NPY_SIGNATURE):
        return _read_npy
    if content[4:8] == b"ftyp" and content[8:11] in _HEIC_BRANDS:
        return _read_heic
    if _is_raw(content, path):
        return _read_raw
    if content.startswith(tiff.SIGNATURES):
        return tiff.read
    if _is_masked_bmp(content):
        return _read_masked_bmp
    if _NETPBM_HEADER.match(content):
        return _read_netpbm
    return _read_with_pillow


def _is_raw(content: bytes, path: Path) -> bool:
    """Tell whether a file is a camera's RAW file."""
    is_cr3 = content[8:11] == b"crx"
    if is_cr3 or content.startswith(_RAW_SIGNATURES):
        return True
    # Most makers' files are TIFFs whose first page is a thumbnail, and only the name says more.
    is_cr2 = content[8:10] == b"CR"
    return content.startswith(tiff.SIGNATURES) and (is_cr2 or path.suffix.lower() in RAW)


def _is_masked_bmp(content: bytes) -> bool:
    """Tell whether a file is a BMP of 16 or 32 bits a pixel, with a bit mask for each channel."""
    depth_and_compression = [struct.pack("<HI", bits, _BMP_BITFIELDS) for bits in (16, 32)]
    return content.startswith(b"BM") and content[28:34] in depth_and_compression


def _read_with_pillow(content: bytes, page: int) -> Stored:
    """Decode one of the common formats."""
    PIL.Image.init()
    formats = [name for name in _PILLOW_FORMATS if name in PIL.Image.OPEN]
    with PIL.Image.open(io.BytesIO(content), formats=formats) as picture:
        check_size(*picture.size)
        if page:
            check_page(page, getattr(picture, "n_frames", 1))
            picture.seek(page)
        if picture.format == "PNG" and page == 0 and _pillow_would_reduce_png(content):
            import imagecodecs

            samples = imagecodecs.png_decode(content)
            if b"eXIf" in content and "exif" not in picture.info:
                picture.load()  # the chunk comes after the pixels
        else:
            samples = _pillow_samples(picture)
        dpi = picture.info.get("dpi")
        return Stored(
            samples,
            cmyk=picture.mode == "CMYK",
            icc_profile=picture.info.get("icc_profile"),
            exif=picture.info.get("exif"),
            dpi=(float(dpi[0]), float(dpi[1])) if dpi else None,
        )


def _pillow_would_reduce_png(content: bytes) -> bool:
    """Tell whether a PNG has what Pillow does not keep whole: 16 bits, or a transparent grey."""
    depth, color_type = content[24:26]
    return depth >= 16 or (color_type == _PNG_GRAY and b"tRNS" in content)


def _pillow_samples(picture: PIL.Image.Image) -> Array:
    """Take a picture's samples, with any palette or transparent colour expanded."""
    if picture.mode in _PLAIN_MODES and "transparency" not in picture.info:
        return np.asarray(picture)
    mode = "RGBA" if picture.has_transparency_data else "RGB"
    return np.asarray(picture.convert(mode))


def _npy_array(content: bytes) -> Array:
    """Load a .npy file, once its header shows that this is safe."""
    file = io.BytesIO(content)
    if np.lib.format.read_magic(file) == (1, 0):
        shape, _, dtype = np.lib.format.read_array_header_1_0(file)
    else:
        shape, _, dtype = np.lib.format.read_array_header_2_0(file)
    if dtype.hasobject:
        raise InputError("It holds Python objects, which are never loaded. Save plain numbers.")
    height, width = (*shape, 1, 1)[:2]  # an axis that is missing has length 1
    check_size(width, height)
    promised_bytes = np.prod(shape, dtype=float) * dtype.itemsize
    if len(content) - file.tell() < promised_bytes:
        raise EOFError("there are fewer numbers than its header says")
    return np.asarray(np.load(io.BytesIO(content)))


def _read_npy(content: bytes, page: int) -> Stored:
    """Decode a .npy file as a picture."""
    check_page(page, 1)
    array = _npy_array(content)
    if array.dtype == np.int64:
        raise InputError("int64 has no agreed white. Save uint8, uint16, or floats from 0 to 1.")
    return Stored(array)


def _read_netpbm(content: bytes, page: int) -> Stored:
    """Decode a PGM or PPM file. Pillow would reduce 16-bit colour to 8 bits."""
    check_page(page, 1)
    header = _NETPBM_HEADER.match(content)
    assert header is not None
    variant, width, height, white = map(int, header.groups())
    check_size(width, height)
    channels = 3 if variant in _NETPBM_COLOR else 1
    count = width * height * channels
    dtype = np.dtype(">u2" if white > 255 else "u1")
    if variant in _NETPBM_BINARY:
        samples = np.frombuffer(content, dtype, count, header.end())
    else:
        words = re.sub(rb"#[^\n]*", b"", content[header.end() :]).split()
        samples = np.array(words[:count]).astype(dtype)
    if count == 0:
        raise EOFError("it has no pixels")
    return Stored(samples.reshape(height, width, channels), white)


def _read_masked_bmp(content: bytes, page: int) -> Stored:
    """Decode a BMP whose channels are given by bit masks. Pillow knows only the usual masks."""
    check_page(page, 1)
    pixels_offset, header_size, width, signed_height = struct.unpack_from("<IIii", content, 10)
    (bits,) = struct.unpack_from("<H", content, 28)
    across_per_metre, down_per_metre = struct.unpack_from("<ii", content, 38)
    height = abs(signed_height)
    check_size(width, height)
    mask_count = 4 if header_size >= _BMP_HEADER_WITH_ALPHA else 3
    masks = struct.unpack_from(f"<{mask_count}I", content, _BMP_MASKS_OFFSET)

    row_bits = (width * bits + 31) // 32 * 32  # rows are padded to a multiple of 32 bits
    row_length = row_bits // bits
    packed = np.frombuffer(content, f"<u{bits // 8}", row_length * height, pixels_offset)
    packed = packed.reshape(-1, row_length)[:, :width]
    if signed_height > 0:  # the bottom row comes first
        packed = packed[::-1]
    samples = np.dstack([np.rint((packed & mask) / mask * 255) for mask in masks if mask])
    dpi = (across_per_metre * METRES_PER_INCH, down_per_metre * METRES_PER_INCH)
    return Stored(samples.astype(np.uint8), dpi=dpi)


def _import_extra(module: str, extra: str, format_name: str) -> Any:
    """Import an optional decoder, or say how to install it."""
    try:
        return importlib.import_module(module)
    except ImportError:
        raise InputError(
            f"{format_name} files need the extra '{extra}': "
            f'pip install "nodeflow-imaging[{extra}]"'
        ) from None


def _read_heic(content: bytes, page: int) -> Stored:
    """Decode a HEIC file at its full depth. Page 0 is its primary picture."""
    pillow_heif = _import_extra("pillow_heif", "heic", "HEIC")
    file = pillow_heif.open_heif(content, convert_hdr_to_8bit=False)
    check_page(page, len(file))
    picture = file[page or file.primary_index]
    check_size(*picture.size)
    exif = picture.info.get("exif")
    if exif:
        _, exif = take_orientation(exif)  # the decoder has already turned the picture
    return Stored(
        np.asarray(picture),
        premultiplied=picture.premultiplied_alpha,
        icc_profile=picture.info.get("icc_profile"),
        exif=exif,
    )


def _read_raw(content: bytes, page: int) -> Stored:
    """Develop a RAW file to 16-bit sRGB, with the camera's white balance."""
    check_page(page, 1)
    rawpy = _import_extra("rawpy", "raw", "Camera RAW")
    with rawpy.imread(io.BytesIO(content)) as raw:
        check_size(raw.sizes.width, raw.sizes.height)
        samples = raw.postprocess(output_bps=16, use_camera_wb=True, gamma=_SRGB_CURVE)
    return Stored(samples, exif=tiff.read_exif(content))
