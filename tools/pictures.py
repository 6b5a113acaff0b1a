"""Makes the manual's pictures of results, from the example graphs: `python tools/pictures.py`."""

from pathlib import Path
from typing import Any

import fontpkg_inter
import numpy as np
from PIL import Image, ImageDraw, ImageFont

import nodeflow

FOLDER = Path(__file__).parents[1] / "docs" / "pictures"
SIDE, GAP, CAPTION = 256, 6, 26


def sheet(name: str, panels: list[tuple[str, Any, tuple[int, int]]]) -> None:
    """Four to a row. Each panel is a caption, a picture, and the corner of the part to show."""
    font = ImageFont.truetype(str(fontpkg_inter.ROOT / "files" / "Inter[opsz,wght].ttf"), 14)
    page = Image.new(
        "RGB", (4 * (SIDE + GAP) - GAP, -(-len(panels) // 4) * (SIDE + CAPTION)), "white"
    )
    for index, (caption, picture, (left, top)) in enumerate(panels):
        part = picture.converted("rgb").pixels[top : top + SIDE, left : left + SIDE]
        x, y = index % 4 * (SIDE + GAP), index // 4 * (SIDE + CAPTION)
        page.paste(Image.fromarray(np.asarray(part.clip(0, 1) * 255 + 0.5, np.uint8)), (x, y))
        ImageDraw.Draw(page).text((x + 2, y + SIDE + 3), caption, "black", font)
    page.save(FOLDER / name, quality=92, subsampling=0)


def run(example: str) -> nodeflow.Result:
    return nodeflow.run(nodeflow.examples()[example], out=None)


def comparison(name: str, example: str, corner: tuple[int, int]) -> None:
    result = run(example)
    rows = ((row["image"], row["psnr"]) for row in result["measures"])
    sheet(name, [(f"{node}, {psnr:.1f} dB", result[node], corner) for node, psnr in rows])


def main() -> None:
    FOLDER.mkdir(exist_ok=True)
    comparison("denoisers.jpg", "compare_denoisers", (100, 30))
    comparison("deconvolution.jpg", "compare_deconvolution", (130, 60))
    clean, shake, burst = run("clean_photo"), run("remove_shake"), run("restore_burst")
    noise = [("noisy", clean["photo"], (150, 90)), ("bm3d", clean["clean"], (150, 90))]
    single = [("shaken", shake["photo"], (90, 20)), ("cho_lee", shake["sharp"], (90, 20))]
    frames = [
        ("one frame", burst["first"], (110, 60)),
        ("multichannel_blind", burst["restored"], (110, 60)),
    ]
    sheet("before_after.jpg", [*noise, *single])
    sheet("blind.jpg", [*single, *frames])


if __name__ == "__main__":
    main()
