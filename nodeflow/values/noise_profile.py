"""A picture's noise, as a value on a wire."""

from dataclasses import dataclass

import numpy as np

from ..errors import InputError
from .image import Image
from .pixels import LEVELS
from .plot import Curve, Panel, draw_panels
from .table import Table

_CHANNEL_NAMES = ("luminance", "red–blue", "green–magenta")
_CHANNEL_COLORS = ("#222222", "#d1495b", "#2a9d8f")


@dataclass(frozen=True)
class NoiseProfile:
    """A picture's noise by spatial frequency, by channel and by brightness.

    At the frequency f and the brightness x, the noise has the strength σ(f)·gain(x). White noise
    has its own standard deviation as σ at every frequency. Any sequences of numbers are accepted,
    and kept as tuples.

    Args:
        frequencies: Ascending, in cycles per pixel.
        sigmas: σ at each frequency, in 8-bit levels, for each channel. Grey has one. RGB has the
            luminance (R + G + B)/√3 and the differences (R − B)/√2 and (R − 2G + B)/√6.
        brightness: Ascending, on the scale of the pixels.
        gains: The gain at each brightness. Beyond the ends it stays as it is there.

    Example:
        >>> from nodeflow import NoiseProfile
        >>> profile = NoiseProfile([0.1, 0.5], [[8, 2]], brightness=[0, 1], gains=[0.5, 1.5])
        >>> print(profile)
        grey noise of 2 to 8 levels
        >>> len(profile.table())
        4
    """

    frequencies: tuple[float, ...]
    sigmas: tuple[tuple[float, ...], ...]
    brightness: tuple[float, ...] = (0.0, 1.0)
    gains: tuple[float, ...] = (1.0, 1.0)

    def __post_init__(self) -> None:
        for name in ("frequencies", "brightness", "gains"):
            object.__setattr__(self, name, tuple(map(float, getattr(self, name))))
        object.__setattr__(self, "sigmas", tuple(tuple(map(float, row)) for row in self.sigmas))

        has_each_sigma = all(len(row) == len(self.frequencies) > 0 for row in self.sigmas)
        has_each_gain = len(self.gains) == len(self.brightness) > 0
        if len(self.sigmas) not in (1, 3) or not has_each_sigma or not has_each_gain:
            raise InputError(
                "A noise profile needs a σ for each frequency in each of one or three channels, "
                "and a gain for each brightness."
            )
        numbers = [*self.frequencies, *np.ravel(self.sigmas), *self.brightness, *self.gains]
        is_ascending = all(
            np.all(np.diff(axis) >= 0) for axis in (self.frequencies, self.brightness)
        )
        is_positive = min(*self.frequencies, *self.gains) > 0 and np.min(self.sigmas) >= 0
        if not (np.isfinite(numbers).all() and is_ascending and is_positive):
            raise InputError(
                "A noise profile's numbers must be finite, its frequencies and brightness "
                "ascending, its frequencies and gains above 0, and no σ negative."
            )

    def table(self) -> Table:
        """List σ in 8-bit levels for each channel, frequency and brightness."""
        return Table(
            {"channel": name, "frequency": frequency, "brightness": level, "sigma": sigma * gain}
            for name, row in zip(_CHANNEL_NAMES, self.sigmas, strict=False)
            for frequency, sigma in zip(self.frequencies, row, strict=True)
            for level, gain in zip(self.brightness, self.gains, strict=True)
        )

    def preview(self) -> Image:
        """Plot σ against frequency, and the gain against brightness."""
        spectra = [
            Curve(name, color, self.frequencies, row)
            for name, color, row in zip(_CHANNEL_NAMES, _CHANNEL_COLORS, self.sigmas, strict=False)
        ]
        levels = [LEVELS * level for level in self.brightness]
        gains = Curve("", _CHANNEL_COLORS[0], levels, self.gains)
        panels = [
            Panel("Noise by scale: σ in 8-bit levels", "cycles per pixel, coarse to fine", spectra),
            Panel("Noise by brightness: factor on σ", "brightness in 8-bit levels", [gains]),
        ]
        return Image(draw_panels(panels))

    def _repr_png_(self) -> bytes:
        return self.preview()._repr_png_()

    def __str__(self) -> str:
        kind = "grey" if len(self.sigmas) == 1 else "colour"
        least = f"{min(self.sigmas[0]):.3g}"
        most = f"{max(self.sigmas[0]):.3g}"
        span = most if least == most else f"{least} to {most}"
        return f"{kind} noise of {span} levels"
