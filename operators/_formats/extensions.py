"""The extensions of the files that hold pictures and matrices."""

from collections.abc import Collection
from pathlib import Path

RAW = (".arw", ".cr2", ".cr3", ".dng", ".nef", ".orf", ".pef", ".raf", ".rw2", ".srw")
FITS = (".fits", ".fit", ".fts")
TIFF = (".tif", ".tiff")
READABLE = (
    *(".png", ".jpg", ".jpeg", ".tif", ".tiff", ".webp", ".bmp", ".pgm", ".ppm", ".npy"),
    *(".gif", ".jp2", ".avif", ".heic", ".heif", *RAW),
    *(*FITS, ".fz", ".btf"),
)
MATRIX = (".txt", ".csv", ".tsv", ".dat")


def require_extension(path: Path, extensions: Collection[str]) -> Path:
    """Return the path if it has one of the extensions, or raise ValueError as a validator does."""
    if path.suffix.lower() not in extensions:
        raise ValueError(f"End the name with one of {', '.join(extensions)}")
    return path


def is_ome(path: Path) -> bool:
    """Tell whether a file's name asks for OME-TIFF."""
    return path.name.lower().endswith((".ome.tif", ".ome.tiff"))
