import numpy as np
from pictures import random_pixels
from scipy import optimize, signal

from nodeflow_operators._algorithms.psf_estimation import active_set
from nodeflow_operators._algorithms.psf_estimation.burst_alternation import PsfQuadratic
from nodeflow_operators._algorithms.psf_estimation.normal_matrices import (
    adjoint_product,
    normal_matrix,
)


def convolution_matrix(planes, side, mode="valid"):
    units = np.eye(side**2).reshape(-1, side, side)
    return np.array(
        [np.ravel([signal.convolve(plane, unit, mode) for plane in planes]) for unit in units]
    ).T


def test_normal_matrices_equal_the_products_of_written_out_ones():
    first, second = random_pixels(2, 2, 14, 17)
    a, b, blurred = convolution_matrix(first, 5), convolution_matrix(second, 5), second[:, 4:, 4:]
    assert np.allclose(normal_matrix(first, second, 5), a.T @ b, rtol=1e-4)
    assert np.allclose(adjoint_product(first, blurred).ravel(), a.T @ blurred.ravel(), rtol=1e-4)


def test_the_active_set_finds_the_minimum_that_a_general_optimiser_does():
    a, y = random_pixels(30, 9).astype(float) - 0.5, random_pixels(2, 30) - 0.5
    problem, target = PsfQuadratic(a.T @ a), (y @ a).reshape(2, 3, 3)
    found = active_set.minimise(problem, target, np.full((2, 3, 3), 1 / 9))
    for psf, data in zip(found, y, strict=True):
        limits = {
            "bounds": [(0, 1)] * 9,
            "constraints": optimize.LinearConstraint(np.ones(9), 1, 1),
        }
        best = optimize.minimize(
            lambda h, y=data: np.sum((a @ h - y) ** 2), np.full(9, 1 / 9), tol=1e-12, **limits
        )
        assert np.allclose(psf.ravel(), best.x, atol=1e-4)
