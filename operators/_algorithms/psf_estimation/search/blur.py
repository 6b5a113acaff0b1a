"""Finding the blur of a photograph, and saying how sure that is."""

import math
from typing import Literal, NamedTuple

import numpy as np

from nodeflow import Pixels

from ...arrays import Array
from ...imaging import psf_models
from ...imaging.levels import full_scale
from ...noise.estimation import white_noise_sigma
from .. import guards
from ..tidying import centre_psf, psf_similarity, reframe_psf, rescale_psf, rms_radius
from . import tournament
from .pyramid import STEP, Pyramid
from .tournament import Candidate, Outcome

MAX_LENGTH = 255
"""The longest blur that is looked for unless more is asked, in pixels."""

# Chosen by trial.
_PICTURE_PER_BLUR = 3  # the picture's shorter side, over the longest blur that it can show
_GUARD_PATCH = 512
_SRGB_RANGE = (-0.25, 1.25)  # noise may lie a little outside 0 to 1
_CANDIDATES = 6
_SOFTNESSES = (0.01, 0.6, 1.2)  # standard deviations of the Gaussians that stand for no real blur
_MIN_SOFT_MARGIN = 0.03  # in nats per frequency; with less, a nearly sharp picture is left alone


class Blur(NamedTuple):
    """A PSF that was found."""

    kernel: Array
    """In pixels of the photograph, with odd sides, and summing to 1."""
    linear_light: bool
    """Whether it blurred the decoded light, and not the stored values."""
    confidence: float
    """The probability that it is right."""


class Finding(NamedTuple):
    """What a search found."""

    verdict: Literal["blurred", "sharp", "featureless"]
    blurs: tuple[Blur, ...] = ()
    """Best first. A picture that was searched has some even if the verdict is `sharp`."""


class Signs(NamedTuple):
    """What tells a right PSF from a wrong one."""

    margin: float
    """Its score, above that of the likeliest mere softness, in nats per frequency."""
    agreement: float
    """Its greatest similarity to another candidate. Searches that go astray seldom agree."""
    half_turn_cost: float
    """The right PSF explains the edges far better than its mirror image, unless it is symmetric."""
    stray_light: float


def find_blur(pixels: Pixels, max_length: int | None = None) -> Finding:
    """Find the PSF of a photograph, whether it is a shake, a straight motion or a defocus.

    Args:
        pixels: (H, W) or (H, W, 3). Values from 0 to 1 are taken to be possibly sRGB.
        max_length: The longest blur to look for, in pixels. By default it follows the picture.
    """
    shorter_side = min(pixels.shape[:2])
    if shorter_side < tournament.MIN_SIDE:
        return Finding("featureless")
    if max_length is None:
        max_length = min(shorter_side // _PICTURE_PER_BLUR, MAX_LENGTH)
    low, high = _SRGB_RANGE
    srgb = bool(low <= pixels.min() and pixels.max() <= high) and full_scale(pixels) > 0.1
    pyramid = Pyramid(pixels, tournament.pyramid_depth(max_length), srgb)

    gray = pyramid.encoded[0][pyramid.best_area(0, _GUARD_PATCH)]
    sigma = white_noise_sigma(gray)
    if guards.is_flat(gray, sigma):
        return Finding("featureless")
    steepness = guards.edge_steepness(gray, sigma)
    if steepness > guards.SHARP:
        return Finding("sharp")

    outcome = tournament.run_tournament(pyramid, max_length)
    finalists = tournament.distinct(outcome.finalists, _CANDIDATES)
    signs = read_signs(pyramid, outcome)
    blurs = tuple(
        Blur(
            _full_size_kernel(candidate.psf, outcome.level),
            candidate.linear_light,
            confidence_of(signs) * _chance_beside(candidate, finalists[0]),
        )
        for candidate in finalists
    )
    is_slight = rms_radius(blurs[0].kernel) < guards.MIN_BLUR_RADIUS
    is_only_soft = steepness > guards.BLURRED and signs.margin < _MIN_SOFT_MARGIN
    return Finding("sharp" if is_only_soft or (is_slight and steepness > 0.28) else "blurred", blurs)


def read_signs(pyramid: Pyramid, outcome: Outcome) -> Signs:
    """Measure the signs of a tournament's winner."""
    winner, *others = outcome.finalists
    softness = max(
        outcome.judge.evidence(psf_models.gaussian(radius)).score for radius in _SOFTNESSES
    )
    return Signs(
        margin=winner.score - softness,
        agreement=max(psf_similarity(winner.psf, other.psf) for other in others),
        half_turn_cost=tournament.half_turn_cost(pyramid, outcome.level, winner),
        stray_light=outcome.judge.evidence(winner.psf).stray_light,
    )


def confidence_of(signs: Signs) -> float:
    return 0.5


def _chance_beside(candidate: Candidate, winner: Candidate) -> float:
    """Estimate the chance that a runner-up is right if the winner is, from their similarity."""
    return float(np.interp(psf_similarity(candidate.psf, winner.psf), (0.75, 0.95), (0, 1)))


def _full_size_kernel(psf: Array, level: int) -> Array:
    """Scale a PSF to the photograph's pixels, and centre its light so that the picture stays put."""
    if level > 0:
        psf = rescale_psf(psf, STEP**level)
    return psf_models.trim_kernel(centre_psf(np.pad(psf, len(psf) // 2)))
