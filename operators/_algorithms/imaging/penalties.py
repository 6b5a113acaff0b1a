"""The penalties φ on the size of the gradient, for diffusion and for deconvolution.

Each is a function of t = s/K, where s is the gradient's size and K the contrast at which an edge
begins to count as one.
"""

from collections.abc import Callable
from typing import Literal, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ..arrays import Array

Phi: TypeAlias = Literal[
    "total_variation",
    "tikhonov",
    "perona_malik",
    "chan_shen",
    "green",
    "logarithmic",
    "geman_mcclure",
]
Prior: TypeAlias = Phi | Literal["hyper_laplacian"]

TABLE_SIZE = 1024


class Penalty(NamedTuple):
    value: Callable[[Array], Array]
    diffusivity: Callable[[Array], Array]
    """φ′(t)/t, for t > 0."""


PENALTIES: dict[str, Penalty] = {
    "total_variation": Penalty(lambda t: t, lambda t: 1 / t),
    "tikhonov": Penalty(np.square, lambda t: np.full_like(t, 2)),
    "perona_malik": Penalty(lambda t: 1 - np.exp(-t * t), lambda t: 2 * np.exp(-t * t)),
    "chan_shen": Penalty(lambda t: 2 * np.sqrt(1 + t * t) - 2, lambda t: 2 / np.sqrt(1 + t * t)),
    "green": Penalty(lambda t: 2 * (np.logaddexp(t, -t) - np.log(2)), lambda t: 2 * np.tanh(t) / t),
    "logarithmic": Penalty(lambda t: np.log1p(t * t), lambda t: 2 / (1 + t * t)),
    "geman_mcclure": Penalty(lambda t: t * t / (1 + t * t), lambda t: 2 / (1 + t * t) ** 2),
    "hyper_laplacian": Penalty(lambda t: t ** (2 / 3), lambda t: 2 / 3 * t ** (-4 / 3)),
    # Mumford and Shah's functional, once its edge field has been solved for on the pixel grid.
    "mumford_shah": Penalty(lambda t: np.minimum(t * t, 1), lambda t: 2.0 * (t <= 1)),
}


def table_places() -> Array:
    """The t that a table's entries stand for: t/(1 + t) is evenly spaced, so all t are covered."""
    share = (np.arange(TABLE_SIZE + 1) / TABLE_SIZE).clip(1e-6, 1 - 1e-6)
    return np.asarray(share / (1 - share))


def unit_penalty(prior: str, t: Array) -> Array:
    """φ scaled to have the slope 1 at t = 1, so that a weight means much the same for each."""
    penalty = PENALTIES[prior]
    return np.asarray(penalty.value(t) / penalty.diffusivity(np.ones(1)))


def shrinkage_table(prior: str, strength: float) -> NDArray[np.float32]:
    """For each of `table_places`, the f for which f·t minimises strength·φ(z) + ½(z − t)²."""
    t = table_places()[:, None]
    best = np.full_like(t, 0.5)
    for span in (0.5, 1 / 32, 1 / 512):  # a search, because φ need not be convex
        factors = (best + span * np.linspace(-1, 1, 33)).clip(0, 1)
        costs = strength * unit_penalty(prior, factors * t) + (t * (1 - factors)) ** 2 / 2
        best = np.take_along_axis(factors, costs.argmin(axis=1, keepdims=True), 1)
    return best.ravel().astype(np.float32)
