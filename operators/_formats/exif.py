"""EXIF data, which is kept as the bytes of its TIFF structure."""

import struct
from collections.abc import Callable
from typing import Any

from numpy.typing import NDArray

PREFIX = b"Exif\0\0"
ORIENTATION = 274

_TURNS: dict[int, Callable[[NDArray[Any]], NDArray[Any]]] = {
    2: lambda array: array[:, ::-1],
    3: lambda array: array[::-1, ::-1],
    4: lambda array: array[::-1],
    5: lambda array: array.swapaxes(0, 1),
    6: lambda array: array[::-1].swapaxes(0, 1),
    7: lambda array: array[::-1, ::-1].swapaxes(0, 1),
    8: lambda array: array[:, ::-1].swapaxes(0, 1),
}


def upright(samples: NDArray[Any], orientation: int) -> NDArray[Any]:
    """Stored samples as they are meant to be seen."""
    return _TURNS[orientation](samples) if orientation in _TURNS else samples


def take_orientation(exif: bytes) -> tuple[int, bytes]:
    """The orientation, and the data with it reset so that it is never applied twice.

    Only that field is changed: makers' notes hold offsets, which rewriting the rest would break.
    """
    data = bytearray(exif.removeprefix(PREFIX))
    order = "<" if data[:2] == b"II" else ">"
    try:
        (start,) = struct.unpack_from(f"{order}I", data, 4)
        (count,) = struct.unpack_from(f"{order}H", data, start)
        for entry in range(start + 2, start + 2 + 12 * count, 12):
            tag, kind = struct.unpack_from(f"{order}HH", data, entry)
            if tag == ORIENTATION:
                field = order + ("I" if kind == 4 else "H")
                (orientation,) = struct.unpack_from(field, data, entry + 8)
                struct.pack_into(field, data, entry + 8, 1)
                return orientation, bytes(data)
    except struct.error:  # damaged EXIF is no reason to refuse the picture
        pass
    return 1, bytes(data)
