"""The names that picture files go by."""

RAW = (".arw", ".cr2", ".cr3", ".dng", ".nef", ".orf", ".pef", ".raf", ".rw2", ".srw")
READABLE = (
    *(".png", ".jpg", ".jpeg", ".tif", ".tiff", ".webp", ".bmp", ".pgm", ".ppm", ".npy"),
    *(".gif", ".jp2", ".avif", ".heic", ".heif", *RAW),
)
MATRIX = (".txt", ".csv", ".tsv", ".dat")
