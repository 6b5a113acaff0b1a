"""The names that picture files go by."""

from collections.abc import Collection
from pathlib import Path

RAW = (".arw", ".cr2", ".cr3", ".dng", ".nef", ".orf", ".pef", ".raf", ".rw2", ".srw")
READABLE = (
    *(".png", ".jpg", ".jpeg", ".tif", ".tiff", ".webp", ".bmp", ".pgm", ".ppm", ".npy"),
    *(".gif", ".jp2", ".avif", ".heic", ".heif", *RAW),
)
MATRIX = (".txt", ".csv", ".tsv", ".dat")


def ending_in(extensions: Collection[str], path: Path) -> Path:
    """For the validator of a file to write, whose extension chooses its format."""
    if path.suffix.lower() not in extensions:
        raise ValueError(f"End the name with one of {', '.join(extensions)}")
    return path
