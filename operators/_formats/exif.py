"""EXIF data, which is kept as the bytes of its TIFF structure."""

import struct
from collections.abc import Callable

from .._algorithms.arrays import Array

PREFIX = b"Exif\0\0"
ORIENTATION = 274
"""The tag that says how the stored pixels must be turned or mirrored."""
UPRIGHT = 1
TRANSPOSED = (5, 6, 7, 8)
"""The orientations that exchange width and height."""
LONG = 4
"""TIFF's code for a field of 32 bits."""

# A directory is a count of 2 bytes and then its entries: tag (2), type (2), count (4), value (4).
_ENTRY_SIZE = 12
_VALUE_OFFSET = 8

_CORRECTIONS: dict[int, Callable[[Array], Array]] = {
    2: lambda array: array[:, ::-1],
    3: lambda array: array[::-1, ::-1],
    4: lambda array: array[::-1],
    5: lambda array: array.swapaxes(0, 1),
    6: lambda array: array[::-1].swapaxes(0, 1),
    7: lambda array: array[::-1, ::-1].swapaxes(0, 1),
    8: lambda array: array[:, ::-1].swapaxes(0, 1),
}


def upright(samples: Array, orientation: int) -> Array:
    """Turn or mirror stored samples as they are meant to be seen."""
    if orientation not in _CORRECTIONS:
        return samples
    return _CORRECTIONS[orientation](samples)


def take_orientation(exif: bytes) -> tuple[int, bytes]:
    """Return the orientation, and a copy of the data with it reset, so that it is applied once.

    Only that field is changed: makers' notes hold offsets, which rewriting the rest would break.
    """
    data = bytearray(exif.removeprefix(PREFIX))
    byte_order = "<" if data[:2] == b"II" else ">"
    try:
        (directory,) = struct.unpack_from(f"{byte_order}I", data, 4)
        (entry_count,) = struct.unpack_from(f"{byte_order}H", data, directory)
        for index in range(entry_count):
            entry = directory + 2 + index * _ENTRY_SIZE
            tag, field_type = struct.unpack_from(f"{byte_order}HH", data, entry)
            if tag == ORIENTATION:
                layout = byte_order + ("I" if field_type == LONG else "H")
                (orientation,) = struct.unpack_from(layout, data, entry + _VALUE_OFFSET)
                struct.pack_into(layout, data, entry + _VALUE_OFFSET, UPRIGHT)
                return orientation, bytes(data)
    except struct.error:  # damaged EXIF is no reason to refuse the picture
        pass
    return UPRIGHT, bytes(data)
