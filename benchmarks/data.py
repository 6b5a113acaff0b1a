"""The data sets, and the degradations that are applied to them."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

import nodeflow
from nodeflow import Pixels


@dataclass(frozen=True)
class Data:
    folder: Path

    def files(self, pattern: str) -> list[Path]:
        found = sorted(self.folder.glob(pattern))
        if not found:
            raise SystemExit(
                f"There is no {self.folder / pattern}. docs/benchmarks.md lists the data sets; "
                "name their folder with --data."
            )
        return found

    def images(self, pattern: str) -> list[Pixels]:
        return [nodeflow.apply("load_image", path=path).pixels for path in self.files(pattern)]


def with_noise(pixels: Pixels, sigma: float, seed: int = 0) -> Pixels:
    """Unclipped white noise, with σ in 8-bit levels."""
    noise = np.random.default_rng(seed).standard_normal(pixels.shape, np.float32)
    noise *= sigma / 255
    noise += pixels
    return noise


def photograph(height: int, width: int, color: bool = True) -> Pixels:
    """A sample photograph, mirrored until it has this size."""
    image = nodeflow.apply("sample_image").converted("rgb" if color else "gray")
    pixels: Pixels = image.pixels[:height, :width]
    more = [(0, height - pixels.shape[0]), (0, width - pixels.shape[1]), (0, 0)]
    return np.pad(pixels, more[: pixels.ndim], "symmetric")


def eight_bits(pixels: Pixels) -> np.typing.NDArray[np.uint8]:
    return np.asarray(pixels.clip(0, 1) * 255 + 0.5, np.uint8)
