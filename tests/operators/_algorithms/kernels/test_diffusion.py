"""The diffusion kernels against slow literal twins."""

from itertools import product

import numpy as np
import pytest
from pictures import photo, random_pixels, with_noise

from nodeflow import apply
from nodeflow_operators._algorithms.kernels.diffusion import add_flux, squared_gradient
from nodeflow_operators._algorithms.kernels.planes import to_planes

SHAPES = [(3, 3), (9, 16), (7, 37, 3)]


def interior(planes):
    """Yield each pixel that has four neighbours, with those neighbours."""
    _, rows, columns = planes.shape
    for y, x in product(range(1, rows - 1), range(1, columns - 1)):
        yield y, x, [(y - 1, x), (y + 1, x), (y, x - 1), (y, x + 1)]


def literal_squared_gradient(planes):
    result = np.zeros(planes.shape[1:])
    for y, x, neighbors in interior(planes):
        for v, u in neighbors:
            result[y, x] += np.mean((planes[:, v, u] - planes[:, y, x]) ** 2) / 2
    return result


def literal_step(planes, diffusivity, step):
    result = planes.astype(float)
    for y, x, neighbors in interior(planes):
        for v, u in neighbors:
            between = (diffusivity[y, x] + diffusivity[v, u]) / 2
            result[:, y, x] += step * between * (planes[:, v, u] - planes[:, y, x])
    return result


@pytest.mark.parametrize("shape", SHAPES)
def test_the_squared_gradient_matches_the_definition(shape):
    planes = to_planes(random_pixels(*shape), spare_rows=1)
    result = np.zeros(planes.shape[1:], np.float32)
    squared_gradient(planes, result)
    assert np.allclose(result[1:-1, 1:-1], literal_squared_gradient(planes)[1:-1, 1:-1], atol=1e-6)


@pytest.mark.parametrize("shape", SHAPES)
def test_a_step_matches_the_definition(shape):
    planes = to_planes(random_pixels(*shape), spare_rows=1)
    diffusivity = random_pixels(*planes.shape[1:], seed=1)
    result = planes.copy()
    add_flux(planes, diffusivity, np.float32(0.2), result)
    expected = literal_step(planes, diffusivity, 0.2)
    assert np.allclose(result[:, 1:-1, 1:-1], expected[:, 1:-1, 1:-1], atol=1e-6)


@pytest.mark.parametrize("color", [False, True])
def test_the_operator_follows_perona_and_maliks_equation(color):
    noisy = with_noise(photo(color)[40:52, 30:49], 20)
    planes = np.atleast_3d(noisy).transpose(2, 0, 1).astype(float)
    for _ in range(3):
        padded = np.pad(planes, [(0,), (2,), (2,)], "symmetric")
        diffusivity = np.exp(-literal_squared_gradient(padded) / (40 / 255) ** 2)
        planes = literal_step(padded, diffusivity, 0.2)[:, 2:-2, 2:-2]
    result = apply("diffusion", image=noisy, method="perona_malik", contrast=40, iterations=3)
    assert np.allclose(result, planes.transpose(1, 2, 0).reshape(noisy.shape), atol=1e-5)
