"""The PNG and HTML with which values display in Jupyter."""

from collections.abc import Iterable
from html import escape

from .bitmap import Bitmap
from .text import cell_text

# In pixels. A tiny picture, such as a PSF, is enlarged; a large one would bloat the notebook.
_MIN_SIDE = 96
_MAX_SIDE = 1024


def picture_png(bitmap: Bitmap) -> bytes:
    """Encode one picture at a size that suits a notebook."""
    return bitmap.enlarged(_MIN_SIDE).reduced(_MAX_SIDE).to_png()


def pictures_html(bitmaps: Iterable[Bitmap], description: str) -> str:
    """Lay several pictures out side by side."""
    style = f"display: inline; min-width: {_MIN_SIDE}px; image-rendering: pixelated"
    tags = []
    for bitmap in bitmaps:
        url = bitmap.reduced(_MAX_SIDE).to_data_url()
        tags.append(f'<img src="{url}" alt="{escape(description)}" style="{style}">')
    return " ".join(tags)


def table_html(columns: Iterable[str], rows: Iterable[Iterable[object]]) -> str:
    """Write a table with a row of headings."""
    head = _row_html("th", columns)
    body = "".join(_row_html("td", row) for row in rows)
    return f"<table>{head}{body}</table>"


def _row_html(tag: str, cells: Iterable[object]) -> str:
    content = "".join(f"<{tag}>{escape(cell_text(cell))}</{tag}>" for cell in cells)
    return f"<tr>{content}</tr>"
