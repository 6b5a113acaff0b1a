"""Results as arrays and JSON. Nothing is pickled, so reading a file can run no code."""

import json
from dataclasses import asdict
from typing import IO, Any

import numpy as np

from ..values import ColorSpace, Image, Metadata, Psf, PsfStack, Stack, Table
from .cache import Entry


class Unserialisable(Exception):
    """A plugin's own type, which is kept in memory only."""


def write_entry(entry: Entry, file: IO[bytes]) -> None:
    arrays: dict[str, Any] = {}

    def stored(array: Any) -> str | None:
        if array is None:
            return None
        arrays[name := f"a{len(arrays)}"] = (
            np.frombuffer(array, np.uint8) if isinstance(array, bytes) else array
        )
        return name

    def described(value: Any) -> Any:
        if type(value) is Image:
            metadata = asdict(value.metadata)
            metadata |= {key: stored(metadata[key]) for key in ("icc_profile", "exif")}
            return {
                "image": [stored(value.pixels), stored(value.alpha), asdict(value.space), metadata]
            }
        if type(value) is Psf:
            return {"psf": stored(value.kernel)}
        if type(value) in (Stack, PsfStack):
            return {"stack" if isinstance(value, Stack) else "psfs": list(map(described, value))}
        if type(value) is Table:
            return {"table": list(value)}
        if type(value) in (int, float, str, bool):
            return {"plain": value}
        raise Unserialisable

    outputs = {port: described(value) for port, value in entry.outputs.items()}
    header = json.dumps([outputs, entry.warnings, entry.seconds]).encode()
    np.savez(file, header=np.frombuffer(header, np.uint8), **arrays)


def read_entry(file: IO[bytes]) -> Entry:
    """A damaged file fails its checksums, and raises."""
    with np.load(file, allow_pickle=False) as arrays:

        def value(description: dict[str, Any]) -> Any:
            ((kind, content),) = description.items()
            if kind == "image":
                pixels, alpha, space, metadata = content
                metadata |= {
                    key: metadata[key] and arrays[metadata[key]].tobytes()
                    for key in ("icc_profile", "exif")
                }
                parts = {
                    "space": ColorSpace(**_tuples(space)),
                    "metadata": Metadata(**_tuples(metadata)),
                }
                return Image(arrays[pixels], alpha=alpha and arrays[alpha], copy=False, **parts)  # type: ignore[arg-type]
            if kind == "psf":
                return Psf.restored(arrays[content])
            if kind in ("stack", "psfs"):
                return (Stack if kind == "stack" else PsfStack)(map(value, content))
            return Table(content) if kind == "table" else content

        outputs, warnings, seconds = json.loads(arrays["header"].tobytes())
        return Entry({port: value(it) for port, it in outputs.items()}, tuple(warnings), seconds)


def _tuples(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _tuples(item) for key, item in value.items()}
    return tuple(map(_tuples, value)) if isinstance(value, list) else value
