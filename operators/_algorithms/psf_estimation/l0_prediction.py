"""Predicting a blurred picture's sharp edges with an L0 prior (Xu, Zheng and Jia 2013)."""

import numpy as np

from nodeflow import Pixels

from ..arrays import Array
from ..imaging.boundary import Observation
from ..imaging.fourier import gradient_power, irfft2, rfft2, squared_magnitude, transfer_function
from .gradients import adjoint_gradients, clear_border, periodic_gradients

# The schedule of β, chosen by trial. It is short, because only the strong edges are wanted.
_BETA_GROWTH = 4
_MAX_BETA = 10


def predict_l0_gradients(observation: Observation, psf: Array, edge_cost: float) -> Pixels:
    """Find the gradients of the picture with few edges that best explains a blurred one.

    It minimises ‖h∗x − y‖² + λ‖∇x‖₀ by half-quadratic splitting. A field g stands in for ∇x, tied
    to it by β‖∇x − g‖², and the two are found in turn while β grows:

        g = ∇x where ‖∇x‖² > λ/β, and 0 elsewhere
        x = F⁻¹[(H*·Y + β·F(∇ᵀg)) / (|H|² + β·|D|²)]

    Capitals are Fourier transforms, and D is the gradient's.

    Args:
        observation: y, one grey frame on its periodic grid. The blur stored in it is not used.
        psf: h, the current estimate, as (side, side).
        edge_cost: λ, in squared intensity for each pixel with a gradient. It must be positive,
            and a larger one leaves fewer edges.

    Returns:
        g, as (2, rows, columns) of the frame. It is zero except on edges.
    """
    grid = observation.grid
    blurred = observation.data[0, 0]
    otf = transfer_function(psf, grid)
    data_term = rfft2(blurred) * otf.conj()
    otf_power = squared_magnitude(otf)
    derivative_power = gradient_power(grid)

    # β starts at 2λ, so the first threshold on ‖∇x‖² is ½ whatever λ is. x starts as y.
    beta = np.float32(2 * edge_cost)
    gradients = _hard_threshold(periodic_gradients(blurred), edge_cost / beta)
    while beta <= _MAX_BETA:
        spectrum = data_term + beta * rfft2(adjoint_gradients(gradients))
        spectrum /= otf_power + beta * derivative_power
        latent = irfft2(spectrum, grid)
        beta *= _BETA_GROWTH
        gradients = _hard_threshold(periodic_gradients(latent), edge_cost / beta)

    rows, columns = observation.frame_shape
    return clear_border(gradients[:, :rows, :columns], len(psf) // 4 + 1)


def _hard_threshold(gradients: Pixels, squared_threshold: float | np.floating) -> Pixels:
    """Set to zero, in place, the gradients whose squared size is not above a threshold."""
    gradients *= np.square(gradients).sum(axis=0) > squared_threshold
    return gradients
