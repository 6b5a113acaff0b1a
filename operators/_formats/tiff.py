"""TIFF, through tifffile, with the EXIF directories that it neither gathers nor writes."""

import io
import logging
import struct
from typing import Any

import numpy as np
import PIL.Image
from numpy.typing import NDArray
from PIL.TiffImagePlugin import ImageFileDirectory_v2

from nodeflow import InputError, Metadata

from .exif import ORIENTATION, PREFIX
from .stored import Stored, check_page, check_size

SIGNATURES = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
GRAPH_TAG = 65102  # from the range that is free for private use

_ICC = 34675
_TEXT_TAGS = (270, 271, 272, 306, 315, 33432)  # description, make, model, date, artist, copyright
_DIRECTORIES = (34665, 34853)  # EXIF and GPS
_MIN_IS_WHITE, _MIN_IS_BLACK, _RGB, _PALETTE, _CMYK, _YCBCR = 0, 1, 2, 3, 5, 6
_JPEG = (6, 7)

logging.getLogger("tifffile").addHandler(logging.NullHandler())  # errors are reported our way


def count_pages(content: bytes) -> int:
    import tifffile

    with tifffile.TiffFile(io.BytesIO(content)) as file:
        return len(file.pages)


def read(content: bytes, page: int) -> Stored:
    import tifffile

    with tifffile.TiffFile(io.BytesIO(content)) as file:
        if not len(file.pages):
            raise EOFError("it has no pages")
        check_page(page, len(file.pages))
        found: Any = file.pages[page].aspage()
        check_size(found.imagewidth, found.imagelength * found.imagedepth)
        ends = np.add(found.dataoffsets, found.databytecounts)
        if ends.max() > len(content):
            raise EOFError("its pixels reach past its end")
        planes = found.asarray(squeeze=False)[:, 0]
        samples = np.moveaxis(planes, 0, 2).reshape(*planes.shape[1:3], -1)
        stored = _interpreted(found, samples)
        if len(file.pages) > 1 and not file.pages[1].aspage().is_reduced:
            stored.pages = len(file.pages)
        stored.icc_profile = found.tags.valueof(_ICC)
        stored.orientation = int(found.tags.valueof(ORIENTATION, 1))
        if found.resolutionunit in (2, 3) and "XResolution" in found.tags:
            stored.dpi = found.get_resolution(unit="inch")
    stored.exif = read_exif(content)
    return stored


def _interpreted(page: Any, samples: NDArray[Any]) -> Stored:
    kind = _RGB if page.photometric == _YCBCR and page.compression in _JPEG else page.photometric
    colors = {_MIN_IS_WHITE: 1, _MIN_IS_BLACK: 1, _PALETTE: 1, _RGB: 3, _CMYK: 4}.get(kind)
    if colors is None:
        name = getattr(kind, "name", kind)
        raise InputError(f"Its colours are stored as {name}. Export it as RGB or grey.")
    extras = page.extrasamples
    if kind == _MIN_IS_BLACK and samples.shape[2] == 3 and not any(extras):
        colors = 3  # three unnamed channels are shown as colour
    has_alpha = samples.shape[2] > colors and (not extras or extras[0] in (1, 2))
    samples = samples[..., : colors + has_alpha]
    white = 2**page.bitspersample - 1 if samples.dtype.kind == "u" else None
    if kind == _PALETTE:
        palette = page.colormap.T[samples[..., 0].astype(np.intp)]
        alpha = samples[..., 1:] * (65535 / (white or 1))
        samples, white = np.dstack([palette, alpha.astype(np.uint16)]), None
        if not (page.colormap % 257).any() or not (page.colormap % 256).any():
            samples = (samples >> 8).astype(np.uint8)
    elif kind == _MIN_IS_WHITE:
        samples = samples.copy()
        samples[..., 0] = (white or 1) - samples[..., 0]
    premultiplied = has_alpha and extras[:1] == (1,)
    return Stored(samples, white, cmyk=kind == _CMYK, premultiplied=premultiplied)


def read_exif(content: bytes) -> bytes | None:
    """The tags that describe the photograph, as other formats would hold them."""
    found, kept = PIL.Image.Exif(), PIL.Image.Exif()
    try:
        found.load_from_fp(io.BytesIO(content))
        kept.update({tag: found[tag] for tag in _TEXT_TAGS if tag in found})
        kept.update({tag: found.get_ifd(tag) for tag in _DIRECTORIES if tag in found})
        return kept.tobytes().removeprefix(PREFIX) if kept else None
    except Exception:  # damaged EXIF is no reason to refuse the picture
        return None


def encode(samples: NDArray[Any], metadata: Metadata, graph: str | None) -> bytes:
    import tifffile

    exif = PIL.Image.Exif()
    exif.load(metadata.exif or b"")
    directories = {tag: exif.get_ifd(tag) for tag in _DIRECTORIES if tag in exif}
    texts = {tag: str(exif[tag]) for tag in _TEXT_TAGS if tag in exif}
    texts |= {GRAPH_TAG: graph} if graph else {}
    tags: list[Any] = [(tag, "s", 0, text.encode(), True) for tag, text in texts.items()]
    # tifffile refuses the pointers to these, so each is written under the code before its own.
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
    import tifffile

    directory = ImageFileDirectory_v2(group=tag)
    directory.update({code: value for code, value in entries.items() if code != 40965})
    file.seek(0)
    with tifffile.TiffFile(file) as written:
        entry = written.pages.first.tags[tag - 1].offset
    end = file.seek(0, io.SEEK_END)
    start = end + file.write(b"\0" * (end % 2))
    file.write(directory.tobytes(start))
    file.seek(entry)
    file.write(struct.pack("<HHII", tag, 4, 1, start))
