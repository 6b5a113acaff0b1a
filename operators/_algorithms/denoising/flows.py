"""One explicit step of each kind of diffusion, on (channels, rows, columns).

A step spoils `REACH` pixels of the rim, and is stable up to `LONGEST_STEP`, because no
diffusivity is above 1.
"""

from functools import lru_cache
from typing import Literal, TypeAlias

import numpy as np

from nodeflow import Pixels

from ..arrays import Array
from ..imaging.penalties import PENALTIES, table_places

Norm: TypeAlias = Literal["sum", "max", "coherence", "per_channel"]
Tensor: TypeAlias = tuple[Array, Array, Array]
"""A symmetric 2×2 matrix for each pixel: down–down, down–across, across–across."""

LONGEST_STEP = 0.2
REACH = {"weickert": 6, "mumford_shah": 5}
USUAL_REACH = 2


def _moved(planes: Pixels, down: int, across: int) -> Pixels:
    return np.roll(planes, (-down, -across), (-2, -1))


def _central(planes: Pixels) -> tuple[Pixels, Pixels]:
    return (_moved(planes, 1, 0) - _moved(planes, -1, 0)) / 2, (
        _moved(planes, 0, 1) - _moved(planes, 0, -1)
    ) / 2


def di_zenzo(planes: Pixels) -> Tensor:
    """The mean of ∇I∇Iᵀ over the channels (Di Zenzo 1986)."""
    down, across = _central(planes)
    return (down * down).mean(axis=0), (down * across).mean(axis=0), (across * across).mean(axis=0)


def _gap(tensor: Tensor) -> Pixels:
    """λ₊ − λ₋."""
    return np.asarray(np.hypot(tensor[0] - tensor[2], 2 * tensor[1]))


def _squared_size(planes: Pixels, norm: Norm) -> Pixels:
    from ..kernels.diffusion import squared_gradient

    squares = np.zeros(planes.shape[1:], np.float32)
    squared_gradient(planes, squares)
    if norm in ("max", "coherence") and len(planes) > 1:
        tensor = di_zenzo(planes)
        coherent = _gap(tensor) / (tensor[0] + tensor[2] + np.float32(1e-30))
        coherent[tensor[0] + tensor[2] == 0] = 1
        squares *= coherent if norm == "coherence" else (1 + coherent) / 2
    return squares


@lru_cache
def _diffusivities(method: str) -> Pixels:
    """φ′(t)/t, scaled to start at 1. Total variation's 1/t is held at 1 below t = 1."""
    values = PENALTIES[method].diffusivity(table_places())
    return np.asarray(
        values.clip(max=1) if method == "total_variation" else values / values[0], np.float32
    )


def _spread(planes: Pixels, diffusivity: Pixels, step: float) -> Pixels:
    from ..kernels.diffusion import add_flux

    result = planes.copy()
    add_flux(planes, diffusivity, np.float32(step), result)
    return result


def by_penalty(method: str, planes: Pixels, contrast: float, norm: Norm, step: float) -> Pixels:
    from ..kernels.splitting import table_lookup

    squares = _squared_size(planes, norm)
    table_lookup(_diffusivities(method), squares.reshape(-1), np.float32(contrast**-2))
    return _spread(planes, squares, step)


def mumford_shah(planes: Pixels, contrast: float, norm: Norm, step: float) -> Pixels:
    """g = v², where the edges v solve (1 + s²/K²)v − Δv/4 = 1 (Ambrosio and Tortorelli 1990)."""
    stiffness = 2 + _squared_size(planes, norm) / contrast**2
    field = 1 / (stiffness - 1)
    for _ in range(3):
        around = sum(_moved(field, *offset) for offset in ((1, 0), (-1, 0), (0, 1), (0, -1)))
        field = (1 + around / 4) / stiffness
    return _spread(planes, field**2, step)


def _divergence(planes: Pixels, tensor: Tensor) -> Pixels:
    """div(D∇I), in a form that keeps the sum."""
    down, across = _central(planes)
    change = _central(tensor[1] * across)[0] + _central(tensor[1] * down)[1]
    for weight, (y, x) in ((tensor[0], (1, 0)), (tensor[2], (0, 1))):
        flux = (weight + _moved(weight, y, x)) / 2 * (_moved(planes, y, x) - planes)
        change += flux - _moved(flux, -y, -x)
    return change


def _projection_across(tensor: Tensor) -> Tensor:
    """θ₊θ₊ᵀ, the projection on the direction of the greatest change; where there is none, ½."""
    gap = _gap(tensor) + np.float32(1e-30)
    lean = (tensor[0] - tensor[2]) / gap / 2
    return 0.5 + lean, tensor[1] / gap, 0.5 - lean


def weickert(planes: Pixels, contrast: float, norm: Norm, step: float) -> Pixels:
    """Freely along edges, and across them only where they are weak (Weickert 1998)."""
    from ..kernels.separable import gaussian_blur

    tensor = di_zenzo(np.array([gaussian_blur(plane, 0.9) for plane in planes]))
    total, gap = tensor[0] + tensor[2], _gap(tensor)
    squares = (
        gap if norm == "coherence" else (total + gap) / 2 if norm == "max" else total
    ) / contrast**2
    closed, (a, b, c) = squares / (1 + squares), _projection_across(tensor)
    return planes + step * _divergence(planes, (1 - closed * a, -closed * b, 1 - closed * c))


def beltrami(planes: Pixels, contrast: float, _: Norm, step: float) -> Pixels:
    """The Laplacian of the surface that the picture makes (Sochen, Kimmel and Malladi 1998)."""
    a, b, c = (part / contrast**2 for part in di_zenzo(planes))
    area = np.sqrt(1 + a + c + np.maximum(a * c - b * b, 0))
    change = _divergence(planes, ((1 + c) / area, -b / area, (1 + a) / area))
    around = [_moved(area, *offset) for offset in ((1, 0), (-1, 0), (0, 1), (0, -1))]
    return np.asarray(
        planes + step * change / np.max([area, *around], axis=0)
    )  # the most is stable


def mean_curvature(planes: Pixels, _: float, __: Norm, step: float) -> Pixels:
    """The second derivative along the level line (Alvarez, Lions and Morel 1992)."""
    a, b, c = _projection_across(di_zenzo(planes))
    down = _moved(planes, 1, 0) + _moved(planes, -1, 0) - 2 * planes
    across = _moved(planes, 0, 1) + _moved(planes, 0, -1) - 2 * planes
    mixed = _central(_central(planes)[0])[1]
    return np.asarray(planes + step * (c * down + a * across - 2 * b * mixed))
