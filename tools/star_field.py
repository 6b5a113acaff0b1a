"""Writes the picture of the example `star_field`: `python tools/star_field.py`.

The stars have Moffat's profile, on an even sky with photon noise, in 16-bit counts. One is far too
bright for the sensor. Another stands alone, for the example to take its PSF from.
"""

from pathlib import Path

import numpy as np
import PIL.Image

TARGET = Path(__file__).parents[1] / "graphs" / "samples" / "star_field.png"
SIDE = 256  # pixels
SKY = 500  # counts
WHITE = 2**16 - 1
STAR_COUNT = 120
MOFFAT_RADIUS = 4  # pixels
MOFFAT_EXPONENT = 3.5
# Each as its column, its row and its peak in counts.
LONE_STAR = (60.3, 70.6, 50_000)
CLIPPED_STAR = (180, 170, 1_500_000)
CLEARING = 28  # pixels around those two with no other star


def main() -> None:
    random = np.random.default_rng(0)
    stars = [LONE_STAR, CLIPPED_STAR]
    while len(stars) < STAR_COUNT:
        column, row = random.uniform(0, SIDE, 2)
        if all(np.hypot(column - x, row - y) > CLEARING for x, y, _ in stars[:2]):
            stars.append((column, row, 10 ** random.uniform(3, 4.4)))

    rows, columns = np.indices((SIDE, SIDE))
    light = np.full((SIDE, SIDE), float(SKY))
    for column, row, peak in stars:
        distance = np.hypot(columns - column, rows - row)
        light += peak * (1 + (distance / MOFFAT_RADIUS) ** 2) ** -MOFFAT_EXPONENT
    counts = random.poisson(light).clip(0, WHITE).astype(np.uint16)
    PIL.Image.fromarray(counts).save(TARGET)


if __name__ == "__main__":
    main()
