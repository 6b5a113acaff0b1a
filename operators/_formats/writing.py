"""Writing a picture file, with all that its format can hold and a warning for the rest."""

import io
import struct
import zlib
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from nodeflow import Image, InputError, Metadata, atomic_write, warn

from .exif import PREFIX

_EVERYTHING = frozenset({"alpha", "icc_profile", "exif", "dpi"})
_NAMES = {"icc_profile": "the colour profile", "exif": "EXIF data", "dpi": "the resolution"}


@dataclass(frozen=True)
class Options:
    bit_depth: int | None = None
    quality: int | None = None
    graph: str | None = None
    """The graph that made the picture, as JSON, for the formats that carry it."""


@dataclass(frozen=True)
class Format:
    name: str
    depths: tuple[int, ...]
    holds: frozenset[str]
    encode: Callable[[NDArray[Any], Metadata, Options], bytes]
    longest_side: int = 2**31 - 1


def write_image(image: Image, path: Path, options: Options) -> None:
    kind = FORMATS[path.suffix.lower()]
    if max(image.height, image.width) > kind.longest_side:
        raise InputError(f"{kind.name} holds at most {kind.longest_side} pixels a side. Use PNG.")
    image = image.displayable()
    if path.suffix.lower() in (".pgm", ".ppm"):
        image = image.converted("gray" if path.suffix.lower() == ".pgm" else "rgb")
    own_depth = image.metadata.bit_depth or 8
    fitting = [depth for depth in kind.depths if depth >= own_depth] or kind.depths[-1:]
    depth = options.bit_depth or fitting[0]

    metadata = _with_fitting_profile(image)
    lost = [
        text for name, text in _NAMES.items() if getattr(metadata, name) and name not in kind.holds
    ]
    if depth < own_depth and options.bit_depth is None:
        lost.append(f"more than {depth} bits")
    pixels = image.pixels
    if image.alpha is not None and "alpha" in kind.holds:
        pixels = np.dstack([pixels, image.alpha])
    elif image.alpha is not None and image.alpha.min() < 1:
        lost.append("transparency (the picture is laid on white)")
        pixels = 1 + (pixels - 1) * (image.alpha if image.channels == 1 else image.alpha[..., None])
    if lost:
        warn(f"{kind.name} cannot hold {', '.join(lost)}. TIFF keeps everything.")
    if depth < 32 and (pixels.max() > 3 or pixels.min() < -2):
        warn("Values far outside 0 to 1 were clipped. Keep them with a TIFF of bit_depth 32.")
    content = kind.encode(_quantised(pixels, depth), metadata, options)
    with atomic_write(path) as file:
        file.write(content)


def _with_fitting_profile(image: Image) -> Metadata:
    """A colour profile does not describe a picture that has become grey, nor the reverse."""
    profile = image.metadata.icc_profile
    if profile and profile[16:20] != (b"GRAY" if image.channels == 1 else b"RGB "):
        return replace(image.metadata, icc_profile=None)
    return image.metadata


def _quantised(pixels: NDArray[np.float32], depth: int) -> NDArray[Any]:
    if depth == 32:
        return pixels
    scaled = pixels.clip(0, 1)
    scaled *= 2**depth - 1
    return np.asarray(np.rint(scaled, out=scaled), f"uint{depth}")


def _encode_png(samples: NDArray[Any], metadata: Metadata, options: Options) -> bytes:
    import imagecodecs

    chunks = {}
    if metadata.icc_profile:
        chunks[b"iCCP"] = b"ICC profile\0\0" + zlib.compress(metadata.icc_profile)
    if metadata.dpi:
        chunks[b"pHYs"] = struct.pack(">IIB", *(round(dpi / 0.0254) for dpi in metadata.dpi), 1)
    if metadata.exif:
        chunks[b"eXIf"] = metadata.exif
    if options.graph:
        chunks[b"iTXt"] = b"nodeflow\0\0\0\0\0" + options.graph.encode()
    extras = b"".join(
        struct.pack(">I", len(data)) + name + data + struct.pack(">I", zlib.crc32(name + data))
        for name, data in chunks.items()
    )
    plain, header = bytes(imagecodecs.png_encode(samples, level=3)), 33
    return plain[:header] + extras + plain[header:]


def _encode_tiff(samples: NDArray[Any], metadata: Metadata, options: Options) -> bytes:
    from . import tiff

    return tiff.encode(samples, metadata, options.graph)


def _encode_with_pillow(
    name: str, samples: NDArray[Any], metadata: Metadata, options: Options
) -> bytes:
    import PIL.Image

    settings: dict[str, Any] = {
        "JPEG": {"quality": options.quality or 95, "subsampling": 0},
        "WEBP": {"quality": options.quality or 50, "lossless": not options.quality, "exact": True},
    }.get(name, {})
    kept = {"icc_profile": metadata.icc_profile, "dpi": metadata.dpi}
    exif = metadata.exif and PREFIX + metadata.exif
    if exif and name == "JPEG" and len(exif) > 65533:
        warn("The EXIF data is too long for JPEG, and is left out. PNG keeps it.")
        exif = None
    settings |= {key: value for key, value in {**kept, "exif": exif}.items() if value}
    file = io.BytesIO()
    PIL.Image.fromarray(samples).save(file, name, **settings)
    return file.getvalue()


def _encode_netpbm(samples: NDArray[Any], metadata: Metadata, options: Options) -> bytes:
    height, width = samples.shape[:2]
    header = f"P{samples.ndim + 3}\n{width} {height}\n{np.iinfo(samples.dtype).max}\n"
    return header.encode() + samples.astype(samples.dtype.newbyteorder(">")).tobytes()


def _encode_npy(samples: NDArray[Any], metadata: Metadata, options: Options) -> bytes:
    file = io.BytesIO()
    np.save(file, samples)
    return file.getvalue()


_JPEG = Format("JPEG", (8,), _EVERYTHING - {"alpha"}, partial(_encode_with_pillow, "JPEG"), 65500)
_TIFF = Format("TIFF", (8, 16, 32), _EVERYTHING, _encode_tiff)

FORMATS = {
    ".png": Format("PNG", (8, 16), _EVERYTHING, _encode_png),
    ".jpg": _JPEG,
    ".jpeg": _JPEG,
    ".tif": _TIFF,
    ".tiff": _TIFF,
    ".webp": Format(
        "WebP", (8,), _EVERYTHING - {"dpi"}, partial(_encode_with_pillow, "WEBP"), 16383
    ),
    ".bmp": Format("BMP", (8,), frozenset({"dpi"}), partial(_encode_with_pillow, "BMP")),
    ".pgm": Format("PGM", (8, 16), frozenset(), _encode_netpbm),
    ".ppm": Format("PPM", (8, 16), frozenset(), _encode_netpbm),
    ".npy": Format(".npy", (32,), frozenset({"alpha"}), _encode_npy),
}
