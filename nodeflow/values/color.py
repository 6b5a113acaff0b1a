"""Colour spaces, and conversion between them and RGB.

Every component is scaled and offset to lie about 0 to 1, so that it can be viewed and denoised
like a grey image. Nothing clips: colours outside the gamut, as noise makes them, convert back.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array: TypeAlias = NDArray[np.floating[Any]]
Space: TypeAlias = Literal[
    "ycbcr", "yuv", "rgb", "hsv", "hsi", "hsl", "lab", "xyz", "cmy", "ohta", "karhunen_loeve"
]

COMPONENT_NAMES: dict[str, tuple[str, ...]] = {
    "gray": ("Grey",),
    "ycbcr": ("Y", "Cb", "Cr"),
    "yuv": ("Y", "U", "V"),
    "rgb": ("R", "G", "B"),
    "hsv": ("H", "S", "V"),
    "hsi": ("H", "S", "I"),
    "hsl": ("H", "S", "L"),
    "lab": ("L*", "a*", "b*"),
    "xyz": ("X", "Y", "Z"),
    "cmy": ("C", "M", "Y"),
    "ohta": ("I1", "I2", "I3"),
    "karhunen_loeve": ("KL1", "KL2", "KL3"),
}

LUMA = np.array([0.299, 0.587, 0.114])  # ITU-R BT.601
_BLUE, _RED = np.array([0, 0, 1]) - LUMA, np.array([1, 0, 0]) - LUMA
_NEUTRAL = 128 / 255

# Spaces that are matrix @ rgb + offset.
_AFFINE: dict[str, tuple[ArrayLike, ArrayLike]] = {
    "ycbcr": ([LUMA, _BLUE / 1.772, _RED / 1.402], [0, _NEUTRAL, _NEUTRAL]),
    "yuv": ([LUMA, _BLUE * 0.436 / 0.886, _RED * 0.615 / 0.701], [0, 0.5, 0.5]),
    "cmy": (-np.eye(3), [1, 1, 1]),
    "ohta": ([[1 / 3, 1 / 3, 1 / 3], [0.5, 0, -0.5], [-0.25, 0.5, -0.25]], [0, 0.5, 0.5]),
}


@dataclass(frozen=True)
class ColorSpace:
    """What an image's channels mean.

    `component` is set on a grey image that is one channel of this space. `basis` and `offset`
    are set for Karhunen–Loève, whose axes belong to one picture.
    """

    name: str
    component: int | None = None
    basis: tuple[tuple[float, ...], ...] | None = None
    offset: tuple[float, ...] | None = None

    @classmethod
    def fitted(cls, name: str, rgb: Array) -> "ColorSpace":
        """The named space, for this picture."""
        if name != "karhunen_loeve":
            return cls(name)
        colors = rgb.reshape(-1, 3)
        colors = colors[:: 1 + len(colors) // 1_000_000].astype(np.float64)
        axes = np.linalg.eigh(np.cov(colors.T, bias=True))[1].T[::-1]
        axes *= np.sign(axes[range(3), np.abs(axes).argmax(axis=1)])[:, None]
        return cls(name, None, tuple(map(tuple, axes)), tuple(0.5 - axes @ colors.mean(axis=0)))

    def from_rgb(self, rgb: Array) -> Array:
        """Convert (H, W, 3) RGB to this space."""
        if self.name == "rgb":
            return rgb
        if self.name == "gray":
            return _mix(LUMA, rgb)
        if self.name in _NONLINEAR:
            return _NONLINEAR[self.name][0](rgb)
        matrix, offset = self._affine()
        return _mix(matrix, rgb) + offset.astype(rgb.dtype)

    def to_rgb(self, channels: Array) -> Array:
        """Convert pixels of this space to (H, W, 3) RGB."""
        if channels.ndim == 2:
            return np.repeat(channels[..., None], 3, axis=2)
        if self.name == "rgb":
            return channels
        if self.name in _NONLINEAR:
            return _NONLINEAR[self.name][1](channels)
        matrix, offset = self._affine()
        return _mix(np.linalg.inv(matrix), channels - offset.astype(channels.dtype))

    def _affine(self) -> tuple[Array, Array]:
        matrix, offset = _AFFINE.get(self.name, (self.basis, self.offset))
        return np.array(matrix, float), np.array(offset, float)


def _mix(matrix: Array, channels: Array) -> Array:
    return channels @ matrix.T.astype(channels.dtype)


def _divide(numerator: Array, denominator: Array) -> Array:
    """The quotient, or 0 where the denominator vanishes."""
    usable = np.abs(denominator) > 1e-12
    quotient: Array = np.divide(numerator, denominator, out=np.zeros_like(numerator), where=usable)
    return quotient


def decode_srgb(encoded: Array) -> Array:
    """Linear light from sRGB values (IEC 61966-2-1), continued in a straight line below 0."""
    curve = ((np.maximum(encoded, 0.04045) + 0.055) / 1.055) ** 2.4
    return np.where(encoded > 0.04045, curve, encoded / 12.92)


def encode_srgb(linear: Array) -> Array:
    """The inverse of `decode_srgb`."""
    curve = 1.055 * np.maximum(linear, 0.0031308) ** (1 / 2.4) - 0.055
    return np.where(linear > 0.0031308, curve, linear * 12.92)


_XYZ = np.array(
    [[0.412453, 0.357580, 0.180423], [0.212671, 0.715160, 0.072169], [0.019334, 0.119193, 0.950227]]
)
_XYZ_OF_WHITE = _XYZ / _XYZ.sum(axis=1, keepdims=True)
# L*/100, (a* + 128)/255 and (b* + 128)/255 from f(X), f(Y) and f(Z).
_LAB = np.array([[0, 1.16, 0], [500 / 255, -500 / 255, 0], [0, 200 / 255, -200 / 255]])
_LAB_OFFSET = np.array([-0.16, _NEUTRAL, _NEUTRAL], np.float32)
_KNEE = 6 / 29


def _to_xyz(rgb: Array) -> Array:
    return _mix(_XYZ, decode_srgb(rgb))


def _from_xyz(xyz: Array) -> Array:
    return encode_srgb(_mix(np.linalg.inv(_XYZ), xyz))


def _to_lab(rgb: Array) -> Array:
    relative = _mix(_XYZ_OF_WHITE, decode_srgb(rgb))
    curved = np.where(relative > _KNEE**3, np.cbrt(relative), relative / (3 * _KNEE**2) + 4 / 29)
    return _mix(_LAB, curved) + _LAB_OFFSET


def _from_lab(lab: Array) -> Array:
    curved = _mix(np.linalg.inv(_LAB), lab - _LAB_OFFSET)
    relative = np.where(curved > _KNEE, curved**3, 3 * _KNEE**2 * (curved - 4 / 29))
    return encode_srgb(_mix(np.linalg.inv(_XYZ_OF_WHITE), relative))


def _hexagon(rgb: Array) -> tuple[Array, Array, Array]:
    """Hue in turns, the largest channel, and chroma (largest less smallest)."""
    red, green, blue = np.moveaxis(rgb, -1, 0)
    top = np.maximum(np.maximum(red, green), blue)
    chroma = top - np.minimum(np.minimum(red, green), blue)
    sixths = np.select(
        [top == red, top == green],
        [green - blue, blue - red + 2 * chroma],
        red - green + 4 * chroma,
    )
    return _divide(sixths, 6 * chroma) % 1, top, chroma


def _from_hexagon(hue: Array, top: Array, chroma: Array) -> Array:
    sixths = (6 * hue[..., None] + np.array([5, 3, 1], hue.dtype)) % 6
    rgb: Array = top[..., None] - chroma[..., None] * np.minimum(sixths, 4 - sixths).clip(0, 1)
    return rgb


def _to_hsv(rgb: Array) -> Array:
    hue, top, chroma = _hexagon(rgb)
    return np.dstack([hue, _divide(chroma, top), top])


def _from_hsv(hsv: Array) -> Array:
    return _from_hexagon(hsv[..., 0], hsv[..., 2], hsv[..., 1] * hsv[..., 2])


def _to_hsl(rgb: Array) -> Array:
    hue, top, chroma = _hexagon(rgb)
    lightness = top - chroma / 2
    return np.dstack([hue, _divide(chroma, 1 - np.abs(2 * lightness - 1)), lightness])


def _from_hsl(hsl: Array) -> Array:
    chroma = hsl[..., 1] * (1 - np.abs(2 * hsl[..., 2] - 1))
    return _from_hexagon(hsl[..., 0], hsl[..., 2] + chroma / 2, chroma)


def _to_hsi(rgb: Array) -> Array:
    red, green, blue = np.moveaxis(rgb, -1, 0)
    hue = np.arctan2(3**0.5 * (green - blue), 2 * red - green - blue) / (2 * np.pi) % 1
    intensity = (red + green + blue) / 3
    least = np.minimum(np.minimum(red, green), blue)
    return np.dstack([hue, _divide(intensity - least, intensity), intensity])


def _from_hsi(hsi: Array) -> Array:
    hue, saturation, intensity = hsi[..., :1], hsi[..., 1:2], hsi[..., 2:]
    direction = np.cos(2 * np.pi * (hue - np.array([0, 1 / 3, 2 / 3], hsi.dtype)))
    rgb: Array = intensity * (1 - saturation * direction / direction.min(axis=2, keepdims=True))
    return rgb


_NONLINEAR: dict[str, tuple[Callable[[Array], Array], Callable[[Array], Array]]] = {
    "xyz": (_to_xyz, _from_xyz),
    "lab": (_to_lab, _from_lab),
    "hsv": (_to_hsv, _from_hsv),
    "hsl": (_to_hsl, _from_hsl),
    "hsi": (_to_hsi, _from_hsi),
}
