"""TIFF, through tifffile, with the EXIF directories that it neither gathers nor writes."""

import io
import logging
import struct
from typing import Any

import numpy as np
import PIL.Image
from PIL.TiffImagePlugin import ImageFileDirectory_v2

from nodeflow import InputError, Metadata

from .._algorithms.arrays import Array
from .exif import LONG, ORIENTATION, PREFIX, UPRIGHT
from .stored import Stored, check_page, check_size

SIGNATURES = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
GRAPH_TAG = 65102  # from the range that is free for private use

# Tags.
_ICC_PROFILE = 34675
_TEXT_TAGS = (270, 271, 272, 306, 315, 33432)  # description, make, model, date, artist, copyright
_DIRECTORY_TAGS = (34665, 34853)  # pointers to the EXIF and GPS directories
_INTEROPERABILITY_TAG = 40965  # a pointer inside the EXIF directory, which a copy would break

# Photometric interpretations.
_MIN_IS_WHITE = 0
_MIN_IS_BLACK = 1
_RGB = 2
_PALETTE = 3
_CMYK = 5
_YCBCR = 6
_COLOR_CHANNELS = {_MIN_IS_WHITE: 1, _MIN_IS_BLACK: 1, _PALETTE: 1, _RGB: 3, _CMYK: 4}

# Meanings of an extra sample.
_PREMULTIPLIED_ALPHA = 1
_STRAIGHT_ALPHA = 2

_JPEG_COMPRESSIONS = (6, 7)
_PHYSICAL_UNITS = (2, 3)  # of resolution: inch and centimetre

logging.getLogger("tifffile").addHandler(logging.NullHandler())  # errors are reported our way


def count_pages(content: bytes) -> int:
    """Count a file's pages, without decoding any."""
    import tifffile

    with tifffile.TiffFile(io.BytesIO(content)) as file:
        return len(file.pages)


def read(content: bytes, page: int) -> Stored:
    """Decode one page, counted from 0, with its metadata."""
    import tifffile

    with tifffile.TiffFile(io.BytesIO(content)) as file:
        page_count = len(file.pages)
        if page_count == 0:
            raise EOFError("it has no pages")
        check_page(page, page_count)
        tiff_page: Any = file.pages[page].aspage()
        check_size(tiff_page.imagewidth, tiff_page.imagelength * tiff_page.imagedepth)
        segment_ends = np.add(tiff_page.dataoffsets, tiff_page.databytecounts)
        if segment_ends.max() > len(content):
            raise EOFError("its pixels reach past its end")

        stored = _interpret_samples(tiff_page, _decode_samples(tiff_page))
        if page_count > 1 and not file.pages[1].aspage().is_reduced:
            stored.pages = page_count
        stored.icc_profile = tiff_page.tags.valueof(_ICC_PROFILE)
        stored.orientation = int(tiff_page.tags.valueof(ORIENTATION, UPRIGHT))
        if tiff_page.resolutionunit in _PHYSICAL_UNITS and "XResolution" in tiff_page.tags:
            stored.dpi = tiff_page.get_resolution(unit="inch")
    stored.exif = read_exif(content)
    return stored


def _decode_samples(page: Any) -> Array:
    """Decode a page as (H, W, channels), whether its channels are interleaved or in planes."""
    # tifffile's axes are (planes, depth, height, width, interleaved channels).
    planes = page.asarray(squeeze=False)[:, 0]
    height, width = planes.shape[1:3]
    samples: Array = np.moveaxis(planes, 0, 2)
    return samples.reshape(height, width, -1)


def _interpret_samples(page: Any, samples: Array) -> Stored:
    """Reduce a page's samples to grey, RGB or CMYK and perhaps alpha, as its tags direct."""
    photometric = page.photometric
    if photometric == _YCBCR and page.compression in _JPEG_COMPRESSIONS:
        photometric = _RGB  # the JPEG decoder has converted it
    if photometric not in _COLOR_CHANNELS:
        name = getattr(photometric, "name", photometric)
        raise InputError(f"Its colours are stored as {name}. Export it as RGB or grey.")

    extras = page.extrasamples
    channels = _COLOR_CHANNELS[photometric]
    if photometric == _MIN_IS_BLACK and samples.shape[2] == 3 and not any(extras):
        channels = 3  # three unnamed channels are shown as colour
    first_extra = extras[0] if extras else _STRAIGHT_ALPHA
    has_alpha = samples.shape[2] > channels and first_extra in (
        _PREMULTIPLIED_ALPHA,
        _STRAIGHT_ALPHA,
    )
    if has_alpha:
        channels += 1
    samples = samples[..., :channels]

    white = 2**page.bitspersample - 1 if samples.dtype.kind == "u" else None
    if photometric == _PALETTE:
        samples = _expand_palette(samples, page.colormap, white or 1)
        white = None
    elif photometric == _MIN_IS_WHITE:
        samples = samples.copy()
        samples[..., 0] = (white or 1) - samples[..., 0]
    premultiplied = has_alpha and first_extra == _PREMULTIPLIED_ALPHA
    return Stored(samples, white, cmyk=photometric == _CMYK, premultiplied=premultiplied)


def _expand_palette(samples: Array, colormap: Array, opaque: int) -> Array:
    """Look indices up in a (3, N) palette of 16 bits, and scale any alpha to match."""
    colors = colormap.T[samples[..., 0].astype(np.intp)]
    alpha = samples[..., 1:] * (65535 / opaque)
    expanded: Array = np.dstack([colors, alpha.astype(np.uint16)])
    # Programs widen a palette of 8 bits by multiplying it by either of these.
    is_eight_bit = any((colormap % factor == 0).all() for factor in (256, 257))
    if is_eight_bit:
        return (expanded >> 8).astype(np.uint8)
    return expanded


def read_exif(content: bytes) -> bytes | None:
    """Gather the tags that describe the photograph, as other formats would hold them."""
    found = PIL.Image.Exif()
    kept = PIL.Image.Exif()
    try:
        found.load_from_fp(io.BytesIO(content))
        kept.update({tag: found[tag] for tag in _TEXT_TAGS if tag in found})
        kept.update({tag: found.get_ifd(tag) for tag in _DIRECTORY_TAGS if tag in found})
        return kept.tobytes().removeprefix(PREFIX) if kept else None
    except Exception:  # damaged EXIF is no reason to refuse the picture
        return None


def encode(samples: Array, metadata: Metadata, graph: str | None) -> bytes:
    """Encode samples as a compressed TIFF, with their metadata and the graph that made them."""
    import tifffile

    exif = PIL.Image.Exif()
    exif.load(metadata.exif or b"")
    directories = {tag: exif.get_ifd(tag) for tag in _DIRECTORY_TAGS if tag in exif}
    texts = {tag: str(exif[tag]) for tag in _TEXT_TAGS if tag in exif}
    if graph:
        texts[GRAPH_TAG] = graph
    # tifffile takes each tag as (code, type, count, value, only on the first page).
    tags: list[Any] = [(tag, "s", 0, text.encode(), True) for tag, text in texts.items()]
    # tifffile refuses pointers to directories, so a placeholder takes the code before each.
    tags += [(tag - 1, "I", 1, 0, True) for tag in directories]
    channels = np.atleast_3d(samples).shape[2]
    file = io.BytesIO()
    tifffile.imwrite(
        file,
        samples,
        byteorder="<",
        photometric="rgb" if channels >= 3 else "minisblack",
        planarconfig="contig" if channels > 1 else None,
        extrasamples=["unassalpha"] if channels in (2, 4) else None,
        compression="zlib",
        compressionargs={"level": 3},
        predictor=samples.dtype.kind == "u",
        resolution=metadata.dpi,
        iccprofile=metadata.icc_profile,
        metadata=None,
        software="nodeflow",
        extratags=tags,
    )
    for tag, entries in directories.items():
        _append_directory(file, tag, entries)
    return file.getvalue()


def _append_directory(file: io.BytesIO, tag: int, entries: dict[int, Any]) -> None:
    """Write a directory at the file's end, and turn its placeholder into a pointer to it."""
    import tifffile

    directory = ImageFileDirectory_v2(group=tag)
    directory.update(
        {code: value for code, value in entries.items() if code != _INTEROPERABILITY_TAG}
    )
    file.seek(0)
    with tifffile.TiffFile(file) as written:
        placeholder = written.pages.first.tags[tag - 1].offset
    if file.seek(0, io.SEEK_END) % 2:
        file.write(b"\0")  # a directory starts at an even offset
    start = file.tell()
    file.write(directory.tobytes(start))
    file.seek(placeholder)
    file.write(struct.pack("<HHII", tag, LONG, 1, start))
