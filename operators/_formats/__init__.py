"""File formats. `reading` and `tiff` import Pillow, which is slow, so import them inside `run`."""
