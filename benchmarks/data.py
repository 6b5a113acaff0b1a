"""The data sets, and the degradations that are applied to them."""

from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy import signal

import nodeflow
from nodeflow import Pixels


@dataclass(frozen=True)
class Data:
    """The folder that holds the data sets, and the version of nodeflow to compare speed with."""

    folder: Path
    baseline: Path | None = None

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
    padding = [(0, height - pixels.shape[0]), (0, width - pixels.shape[1]), (0, 0)]
    return np.pad(pixels, padding[: pixels.ndim], "symmetric")


def eight_bits(pixels: Pixels) -> np.typing.NDArray[np.uint8]:
    return np.asarray(pixels.clip(0, 1) * 255 + 0.5, np.uint8)


class Case(NamedTuple):
    """A blurred picture, with its true PSF and the sharp picture."""

    blurred: Pixels
    psf: Pixels
    sharp: Pixels


def blurred_case(sharp: Pixels, psf: Pixels, sigma: float = 2.55, seed: int = 0) -> Case:
    """Valid convolution, so that nothing wraps around, and then noise."""
    kernel = psf if sharp.ndim == 2 else psf[..., None]
    blurred = signal.fftconvolve(sharp, kernel, "valid", axes=(0, 1)).astype(np.float32)
    inside = tuple(slice(side // 2, -(side // 2) or None) for side in psf.shape)
    return Case(with_noise(blurred, sigma, seed), psf, sharp[inside])


def synthetic_cases(data: Data) -> list[Case]:
    """Set12's image i with Levin's kernel i mod 8, and noise of 1%."""
    psfs = [np.load(path) for path in data.files("levin_kernels/k*.npy")]
    images = data.images("set12/*.png")
    return [blurred_case(image, psfs[i % 8], seed=i) for i, image in enumerate(images)]


def levin_cases(data: Data) -> list[Case]:
    """Real camera shake: eight frames of each scene."""
    blurred = data.images("levin09/blurred_*.png")
    sharp = data.images("levin09/sharp_*.png")
    psfs = [np.load(path) for path in data.files("levin09/kernel_*.npy")]
    return [Case(blurred[i], psfs[i % 8], sharp[i]) for i in range(len(blurred))]
