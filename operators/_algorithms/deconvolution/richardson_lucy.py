"""The Richardson–Lucy iteration, its acceleration, and a rule for when to stop."""

from collections.abc import Callable, Iterator

import numpy as np

from nodeflow import Pixels, estimate, progress, report_choice, require_whole_picture

from ..imaging.boundary import Observation
from ..imaging.conjugate_gradients import inner
from ..imaging.fourier import periodic_blur
from ..pixel_states import UNSEEN
from .photograph import Blurred, solve_in_tiles
from .spectra import Spectra

# Guards against zeros. All chosen by trial.
_DARKEST_DATA = 1e-3  # the data is lifted to at least this fraction of full scale
_DATA_OVER_FLOOR = 10  # estimates are kept above the darkest data divided by this
_MIN_COVERAGE = 0.5  # of Hᵀ1; it damps the points of which little light falls in the frame

# Choosing the number of iterations. All chosen by trial.
_SAMPLE_SIDE = 256  # pixels in the middle of the picture, besides the PSF's side at each end
_MAX_ITERATIONS = 150
_CANDIDATE_COUNTS = 24
_ACCELERATED_FACTOR = 2.4  # 2.4·√n accelerated steps do the work of n plain ones


def richardson_lucy(
    blurred: Blurred, iterations: int | None = None, accelerate: bool = False
) -> Pixels:
    """Repeat x ← x·Hᵀ(y/Hx) (Richardson 1972; Lucy 1974).

    This is expectation–maximisation for Poisson noise. Only stopping early regularises it.

    Args:
        blurred: The photograph y and its PSF.
        iterations: The number of steps. By default it follows from the noise.
        accelerate: Whether to extrapolate between steps (Biggs and Andrews 1997).

    Returns:
        The scene x, in the photograph's shape.
    """
    if accelerate:  # the momentum is a sum over all pixels
        require_whole_picture()
    steps = iterations or estimate(_choose_iterations, blurred, blurred.sigma, accelerate)
    report_choice("iterations", steps)
    # The method needs light everywhere: a pixel that reaches 0 stays there.
    # Near its edges, a previewed part may be darker than any pixel of the whole picture.
    darkest = min(estimate(np.min, blurred.pixels), blurred.pixels.min())
    pedestal = np.float32(max(_DARKEST_DATA * blurred.scale - darkest, 0))

    def solve(observation: Observation) -> Pixels:
        observation.data += pedestal
        scene = iterate(observation, blurred.kernel, steps, accelerate)
        scene -= pedestal
        return scene

    return solve_in_tiles(blurred, solve)


def iterate(
    observation: Observation, kernel: Pixels, iterations: int, accelerate: bool = False
) -> Pixels:
    """Run Richardson–Lucy on a grid with unknown data (Bertero and Boccacci 2005).

    With M the mask of the pixels that were seen, a step is x ← x·(1 + HᵀM(y/Hx − 1)/HᵀM1).

    Args:
        observation: One frame y, which is positive everywhere.
        kernel: Its PSF.
        iterations: The number of steps.
        accelerate: Whether to extrapolate between steps (Biggs and Andrews 1997).

    Returns:
        The scene x on the whole grid, (channels, rows, columns).
    """
    from ..kernels.splitting import growth_step, ratio_step

    data = observation.data[0]
    state = observation.state[0]
    blur = periodic_blur(kernel, observation.grid)
    adjoint = periodic_blur(kernel[::-1, ::-1], observation.grid)
    floor = np.float32(data.min() / _DATA_OVER_FLOOR)
    # HᵀM1: how much of each point's light falls in the frame.
    coverage = adjoint((state[:1] != UNSEEN).astype(np.float32))
    gain = (1 / coverage.clip(_MIN_COVERAGE)).reshape(-1)

    def step(scene: Pixels, out: Pixels) -> None:
        ratio = blur(scene)
        # In place, Hx becomes M(y/Hx − 1).
        ratio_step(ratio.reshape(-1), data.reshape(-1), state.reshape(-1), floor)
        correction = adjoint(ratio)
        for plane, plane_correction, out_plane in zip(scene, correction, out, strict=True):
            growth_step(
                plane.reshape(-1), plane_correction.reshape(-1), gain, out_plane.reshape(-1)
            )

    scene = adjoint(data).clip(floor)  # starting from the data itself would bring in its noise
    estimates = successive_estimates(step, scene, floor, accelerate)
    for _ in progress(range(iterations)):
        scene = next(estimates)
    return scene


def successive_estimates(
    step: Callable[[Pixels, Pixels], None], scene: Pixels, floor: np.float32, accelerate: bool
) -> Iterator[Pixels]:
    """Repeat a multiplicative update without end, in any number of dimensions.

    Args:
        step: Writes the update of its first argument to its second, which may be the same array.
        scene: The first estimate, which is overwritten.
        floor: The least value that extrapolation may give.
        accelerate: Whether to extrapolate between steps (Biggs and Andrews 1997).

    Yields:
        The estimate after each step. Later steps reuse its memory.
    """
    while not accelerate:
        step(scene, scene)
        yield scene

    predicted = scene.copy()
    previous_change = np.zeros_like(scene)
    spare = np.empty_like(scene)
    while True:
        previous_scene = scene
        scene = spare
        step(predicted, scene)
        yield scene
        change = np.subtract(scene, predicted, out=predicted)
        momentum = _momentum(change, previous_change)
        # The next step starts from max(x + momentum·(x − previous x), floor).
        predicted = np.subtract(scene, previous_scene, out=previous_scene)
        predicted *= momentum
        predicted += scene
        np.maximum(predicted, floor, out=predicted)
        spare = previous_change
        previous_change = change


def _momentum(change: Pixels, previous_change: Pixels) -> float:
    """Compute Biggs and Andrews's acceleration factor, from 0 to 1, out of the last two steps."""
    previous_norm = inner(previous_change, previous_change)
    if previous_norm == 0:
        return 0
    return min(max(inner(change, previous_change) / previous_norm, 0), 1)


def _choose_iterations(blurred: Blurred, sigma: float, accelerate: bool) -> int:
    """Find the number of steps with the least expected squared error.

    Linearised, the start and each step recover the fraction |H|² of what is still missing of a
    frequency, so m = (1 − |H|²)ⁿ⁺¹ is missing after n steps. With S the sharp picture's power in
    units of σ², the error is Σ S·m² + (1 − m)²/|H|²: the blur left, plus the noise let in.
    """
    side = _SAMPLE_SIDE + 2 * max(blurred.kernel.shape)
    height, width = blurred.pixels.shape[:2]
    top = max(height - side, 0) // 2
    left = max(width - side, 0) // 2
    middle = blurred.pixels[top : top + side, left : left + side]
    spectra = Spectra(blurred.observation_of(np.atleast_3d(middle).mean(axis=2)))

    power_law = spectra.fit_power_law(sigma)
    signal = power_law.level / (spectra.gradient_power + 1e-12) ** power_law.exponent
    otf_power = spectra.otf_power.clip(1e-12, 1)

    def expected_error(count: float) -> float:
        missing = (1 - otf_power) ** (count + 1)
        return float(np.sum(signal * missing**2 + (1 - missing) ** 2 / otf_power))

    best = min(np.geomspace(1, _MAX_ITERATIONS, _CANDIDATE_COUNTS), key=expected_error)
    if accelerate:
        best = min(best, _ACCELERATED_FACTOR * best**0.5)
    return round(float(best))
