"""Solving a positive definite system that is given as a function (Hestenes and Stiefel 1952)."""

from collections.abc import Callable

import numpy as np

from nodeflow import Pixels, progress


def conjugate_gradients(
    matrix: Callable[[Pixels], Pixels],
    target: Pixels,
    iterations: int,
    preconditioner: Callable[[Pixels], Pixels],
) -> Pixels:
    """An x with matrix(x) ≈ target. Unlike scipy's, it can be cancelled and starts no threads."""
    solution, residual = np.zeros_like(target), target.copy()
    direction, before, first = np.zeros_like(target), 1.0, 0.0
    for _ in progress(range(iterations)):
        eased = preconditioner(residual)
        size = inner(residual, eased)
        first = first or size
        if size <= 1e-9 * first:
            break
        direction *= size / before
        direction += eased
        image = matrix(direction)
        curvature = inner(direction, image)
        if curvature <= 0:
            break
        solution += size / curvature * direction
        residual -= size / curvature * image
        before = size
    return solution


def inner(first: Pixels, second: Pixels) -> float:
    return float(np.einsum("...i,...i->...", first, second).sum(dtype=np.float64))
