"""Makes the manual's pictures of results, from the example graphs: `python tools/pictures.py`."""

import math
from pathlib import Path
from typing import NamedTuple

import fontpkg_inter
import numpy as np
from PIL import Image, ImageDraw, ImageFont

import nodeflow

FOLDER = Path(__file__).parents[1] / "docs" / "pictures"
FONT = fontpkg_inter.ROOT / "files" / "Inter[opsz,wght].ttf"
COLUMNS = 4
MAX_THESIS_BYTES = 150_000
# In pixels.
PANEL_SIDE = 256
GAP = 6
CAPTION_HEIGHT = 26
FONT_SIZE = 14


class Panel(NamedTuple):
    """A square part of a picture, with a caption below."""

    caption: str
    picture: nodeflow.Image
    corner: tuple[int, int]
    """The left and the top of the part to show."""


def save_sheet(name: str, panels: list[Panel]) -> None:
    """Lay panels out in rows, and save them as one JPEG."""
    font = ImageFont.truetype(str(FONT), FONT_SIZE)
    cell_width = PANEL_SIDE + GAP
    cell_height = PANEL_SIDE + CAPTION_HEIGHT
    rows = math.ceil(len(panels) / COLUMNS)
    sheet = Image.new("RGB", (COLUMNS * cell_width - GAP, rows * cell_height), "white")
    for index, panel in enumerate(panels):
        left, top = panel.corner
        rgb = panel.picture.converted("rgb").pixels
        part = rgb[top : top + PANEL_SIDE, left : left + PANEL_SIDE]
        samples = np.asarray(part.clip(0, 1) * 255 + 0.5, np.uint8)
        row, column = divmod(index, COLUMNS)
        x = column * cell_width
        y = row * cell_height
        sheet.paste(Image.fromarray(samples), (x, y))
        ImageDraw.Draw(sheet).text((x + 2, y + PANEL_SIDE + 3), panel.caption, "black", font)
    for quality in range(92, 0, -4):
        sheet.save(FOLDER / name, quality=quality, subsampling=0)
        if not name.startswith("thesis_") or (FOLDER / name).stat().st_size < MAX_THESIS_BYTES:
            break


def run_example(example: str) -> nodeflow.Result:
    """Run an example graph without writing its files."""
    return nodeflow.run(nodeflow.examples()[example], out=None)


def save_comparison(name: str, example: str, corner: tuple[int, int]) -> None:
    """Save a sheet of every picture that an example measures, each with its PSNR."""
    result = run_example(example)
    panels = []
    for row in result["measures"]:
        node = row["image"]
        panels.append(Panel(f"{node}, {row['psnr']:.1f} dB", result[node], corner))
    save_sheet(name, panels)


def main() -> None:
    """Make every sheet."""
    FOLDER.mkdir(exist_ok=True)
    save_comparison("denoisers.jpg", "compare_denoisers", (100, 30))
    save_comparison("deconvolution.jpg", "compare_deconvolution", (130, 60))

    noise = run_example("denoise_photo")
    noise_panels = [
        Panel("noisy", noise["photo"], (150, 90)),
        Panel("denoise", noise["clean"], (150, 90)),
    ]
    shake = run_example("deblur_photo")
    shake_panels = [
        Panel("shaken", shake["photo"], (90, 20)),
        Panel("deblur", shake["sharp"], (90, 20)),
    ]
    burst = run_example("restore_burst")
    burst_panels = [
        Panel("one frame", burst["first"], (110, 60)),
        Panel("multichannel_blind", burst["restored"], (110, 60)),
    ]
    save_sheet("before_after.jpg", noise_panels + shake_panels)
    save_sheet("blind.jpg", shake_panels + burst_panels)


if __name__ == "__main__":
    main()
