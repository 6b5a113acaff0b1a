"""Values as a person sees them, in the terminal, the report and the editor."""

import base64
import io
import math
from html import escape
from numbers import Real

import numpy as np
from numpy.typing import NDArray

from .image import Image, Pixels, Stack
from .psf import Psf, PsfStack
from .table import Table


def previewed(value: object) -> object:
    """A plugin's own type is shown as whatever its method `preview` returns: a picture or text."""
    try:
        return value.preview() if hasattr(value, "preview") else value
    except Exception as error:
        return f"preview() raised {error!r}"


def as_text(value: object) -> str:
    """A value in a few words or digits."""
    if value is None:
        return ""
    if isinstance(value, float) and math.isfinite(value):
        if abs(value) >= 1e4:
            return f"{value:,.0f}" if abs(value) < 1e12 else f"{value:.3e}"
        return f"{value:.4g}" if value.is_integer() else f"{value:#.4g}".rstrip(".")
    if isinstance(value, str | Real | Image | Stack | Psf | PsfStack | Table):
        return str(value)
    shown = previewed(value)
    return shown if isinstance(shown, str) else type(value).__name__


def as_pictures(value: object) -> list[Image]:
    """The images that show a value: none for a number or a table, several for a stack."""
    value = previewed(value)
    if isinstance(value, Image):
        return [value]
    if isinstance(value, Psf):
        return [Image(value.kernel / value.kernel.max())]
    if isinstance(value, Stack | PsfStack):
        return [picture for member in value for picture in as_pictures(member)]
    return []


def reduced(image: Image, longest_side: int) -> Image:
    """The image shrunk by a whole factor until it fits, by averaging."""
    factor = math.ceil(max(image.height, image.width) / longest_side)
    if factor == 1:
        return image
    return image.displayable().reshaped(lambda pixels: block_means(pixels, factor))


def block_means(pixels: Pixels, factor: int) -> Pixels:
    """The mean of each whole square of `factor` pixels a side."""
    down, across = min(factor, pixels.shape[0]), min(factor, pixels.shape[1])
    height, width = pixels.shape[0] // down, pixels.shape[1] // across
    rows = pixels[: height * down].reshape(height, down, *pixels.shape[1:]).sum(axis=1)
    total = sum(rows[:, start : width * across : across] for start in range(across))
    return np.asarray(total / (down * across), np.float32)


def as_bytes(image: Image) -> NDArray[np.uint8]:
    """Eight bits a channel: grey or RGB, then alpha if there is any."""
    pixels = image.displayable().pixels
    if image.alpha is not None:
        pixels = np.dstack([pixels, image.alpha])
    return np.asarray(pixels.clip(0, 1) * 255 + 0.5, np.uint8)


def as_png(image: Image) -> bytes:
    import PIL.Image

    file, profile = io.BytesIO(), image.metadata.icc_profile
    PIL.Image.fromarray(as_bytes(image)).save(file, "PNG", compress_level=1, icc_profile=profile)
    return file.getvalue()


def as_data_url(image: Image) -> str:
    """As PNG, since a lossy format would add faults of its own to those being compared."""
    return f"data:image/png;base64,{base64.b64encode(as_png(image)).decode()}"


def as_html(value: object) -> str:
    """For a notebook."""
    if isinstance(value, Table):
        rows = [("th", value.columns), *(("td", row) for row in value.rows)]
        cells = (
            "".join(f"<{tag}>{escape(as_text(it))}</{tag}>" for it in row) for tag, row in rows
        )
        return f"<table>{''.join(f'<tr>{row}</tr>' for row in cells)}</table>"
    style = 'style="display: inline; min-width: 96px; image-rendering: pixelated"'
    urls = (as_data_url(reduced(image, 1024)) for image in as_pictures(value))
    return " ".join(f'<img src="{url}" alt="{escape(as_text(value))}" {style}>' for url in urls)
