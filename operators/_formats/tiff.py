"""One picture as a TIFF, and the EXIF directories that tifffile neither gathers nor writes."""

import io
import logging
import re
import struct
from typing import Any

import numpy as np
import PIL.Image
from PIL.TiffImagePlugin import ImageFileDirectory_v2

from nodeflow import Metadata

from .._algorithms.arrays import Array
from .exif import LONG, PREFIX
from .imagej import describe_imagej, imagej_resolution

SIGNATURES = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
GRAPH_TAG = 65102  # from the range that is free for private use

# Tags.
NO_DATA_TAG = 42113  # GDAL_NODATA
_DESCRIPTION = 270
_TEXT_TAGS = (270, 271, 272, 306, 315, 33432)  # description, make, model, date, artist, copyright
_DIRECTORY_TAGS = (34665, 34853)  # pointers to the EXIF and GPS directories
_INTEROPERABILITY_TAG = 40965  # a pointer inside the EXIF directory, which a copy would break

# How descriptions start that tell a file's layout: ImageJ's, OME's and other XML, tifffile's two,
# and those of SCIFIO, ScanImage and Aperio. They are false of any other file.
_STRUCTURAL = re.compile(r'\s*(ImageJ=|<\?xml|<OME|\{.*"shape":|shape=|SCIFIO=|state\.|Aperio )')

logging.getLogger("tifffile").addHandler(logging.NullHandler())  # errors are reported our way


def read_exif(content: bytes) -> bytes | None:
    """Gather the tags that describe the photograph, as other formats would hold them."""
    found = PIL.Image.Exif()
    kept = PIL.Image.Exif()
    try:
        found.load_from_fp(io.BytesIO(content))
        kept.update(_text_tags(found))
        kept.update({tag: found.get_ifd(tag) for tag in _DIRECTORY_TAGS if tag in found})
        return kept.tobytes().removeprefix(PREFIX) if kept else None
    except Exception:  # damaged EXIF is no reason to refuse the picture
        return None


def _text_tags(exif: PIL.Image.Exif) -> dict[int, Any]:
    """Take the tags that hold text, but no description of a file's layout."""
    texts = {tag: exif[tag] for tag in _TEXT_TAGS if tag in exif}
    if _STRUCTURAL.match(str(texts.get(_DESCRIPTION, ""))):
        del texts[_DESCRIPTION]
    return texts


def extra_tags(metadata: Metadata, graph: str | None) -> list[Any]:
    """List the tags for EXIF's texts, the graph and no data, as tifffile takes them.

    Each is (code, type, count, value, only on the first page).
    """
    exif = PIL.Image.Exif()
    exif.load(metadata.exif or b"")
    tags = [(tag, "s", 0, str(text).encode(), True) for tag, text in _text_tags(exif).items()]
    if graph:
        tags.append((GRAPH_TAG, "s", 0, graph.encode(), True))
    if metadata.no_data is not None:
        tags.append((NO_DATA_TAG, "s", 0, f"{metadata.no_data:.17g}".encode(), False))
    return tags


def exif_directories(metadata: Metadata) -> dict[int, dict[int, Any]]:
    """Return the camera's and the GPS directory, by the tags that point to them."""
    exif = PIL.Image.Exif()
    exif.load(metadata.exif or b"")
    return {tag: exif.get_ifd(tag) for tag in _DIRECTORY_TAGS if tag in exif}


def encode(samples: Array, metadata: Metadata, graph: str | None) -> bytes:
    """Encode samples as a compressed TIFF, with their metadata and the graph that made them."""
    import tifffile

    directories = exif_directories(metadata)
    tags = extra_tags(metadata, graph)
    is_calibrated = metadata.pixel_size or metadata.unit or metadata.numerical_aperture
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
        predictor=samples.dtype.kind == "u" and samples.dtype.itemsize <= 2,
        description=describe_imagej([metadata], {}, {}) if is_calibrated else None,
        iccprofile=metadata.icc_profile,
        metadata=None,
        software="nodeflow",
        extratags=tags,
        **imagej_resolution(metadata),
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
