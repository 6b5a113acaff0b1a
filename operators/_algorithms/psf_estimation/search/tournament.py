"""Growing many candidate PSFs from coarse to fine, and dropping the weak ones on the way.

A candidate starts at the level where a blur of its size would span a few pixels, so each level
starts another size. Young candidates are cheap, because a small PSF needs only a small patch.
Once a candidate is large enough to be judged, it goes on only while it is among the best.

The constants were chosen by trial.
"""

import math
from dataclasses import dataclass, replace
from functools import partial
from itertools import product
from typing import Literal, NamedTuple

import numpy as np

from nodeflow import parallel_map, progress

from ...arrays import Array
from ...imaging import psf_models
from ...imaging.periodogram import Periodogram
from ..likelihood import Likelihood
from ..model_fitting import fit_disk, fit_motion, likelihood_for_models
from ..streaks import find_streaks
from ..tidying import impulse, psf_length, psf_similarity, reframe_psf, rescale_psf
from .alternation import Recipe, alternate, l0_energy
from .judge import Evidence, Judge, core_of
from .pyramid import STEP, Pyramid

# Sides of a candidate's square, in pixels of its level.
_FIRST_SIDE = 5
_SMALLEST_SIDE = 14  # at full size; a shorter blur is found inside it
_JUDGED_SIDE = 14
_MIN_FITTED_SIDE = 9
_LONG_SIDE = 56
"""A leader this long is not taken to a finer level. A blur that long differs across the frame by
more than a pixel, so a finer PSF would only fit the patch's noise."""
_LONG_LEADER_EVIDENCE = 0.04  # in nats per frequency
# A judged candidate's square is this many times its length, but grows only so fast.
_ROOM = 1.25
_MARGIN = 5
_MAX_GROWTH = 1.15

# A patch's side is so many times its candidate's nominal side, within bounds.
_PATCH_PER_SIDE = 17
_MIN_PATCH = 100
_MAX_PATCH = 400
_MAX_LONG_PATCH = 560  # for a candidate of more than _LONG_PATCH_FROM pixels
_LONG_PATCH_FROM = 45

_FIRST_EDGE_COST = 8e-3
_YOUNG_ROUNDS = 5  # Pan, Hu, Su and Yang 2014
_OLD_ROUNDS = 3
_YOUNG_SIDE = 20  # the nominal side up to which a candidate is young

_RECIPES = (
    Recipe(),
    Recipe(linear_light=True, derivative_weight=1, edge_count=0.5, peak_cap=2.5),
    Recipe(dark_prior=True, derivative_weight=2, ridge=0.7),
)
_CHEAP_PIXELS = 10_000  # a level this small starts a candidate for every recipe
# A further candidate starts as a line, which finds shakes that a point splits into two halves.
_LINE_ANGLES = range(0, 180, 15)
_LINE_LENGTHS = (0.55, 0.8)  # of its square
_LINE_WINDOW = 64

# So many judged candidates go on from a level with up to so many pixels, which sets their cost.
_SURVIVORS = ((50_000, 5), (200_000, 3), (math.inf, 2))
_LIGHT_MARGIN = 0.05  # the share by which the evidence in linear light must be the greater
_TWIN_SIMILARITY = 0.97

_MODEL_WINDOW_SIZE = 42  # sets the periodogram's windows, which resolve somewhat more
_MAX_MODEL_SIZE = 58  # the longest straight motion and widest disk, in pixels of the last level
_MODEL_PATCH = 800
_STREAK_PIXELS = 1.5e6  # streaks are sought at the level with about this many pixels
_MAX_STREAK = 130
_STREAK_WINDOW = 256

# The last refinement lets in all edges and hardly spreads the PSF, so that it comes out exact.
_POLISH = Recipe(
    edge_cost_decay=1.2,
    edge_count=2,
    derivative_weight=1,
    ridge=0.02,
    floor=0.15,
    descent_steps=40,
    keep_support=True,
)
_POLISH_EDGE_COST = 1e-3
_POLISH_ROUNDS = 5
_POLISHED = 2
_POLISH_PATCH = 500
_POLISH_RIDGE_SIDE = 25  # the ridge of a longer PSF grows with its area, as its noise does
_MAX_POLISH_RIDGE = 0.4
# Polishing thins a PSF, which may cost this much of its score and still give a better picture.
_POLISH_LOSS_SHARE = 0.1
_POLISH_LOSS = 0.005
_HALF_TURN_PATCH = 300
_HALF_TURN_EDGE_COST = 4e-3
_HALF_TURN_COST = 0.9  # a PSF is turned if that leaves less than this share of its energy
_DISK_SIMILARITY = 0.85
_MIN_DISK_LENGTH = 13
_GUESS_ROUNDS = 4  # for a streak or a straight motion

MIN_SIDE = 2 * _SMALLEST_SIDE + 4
"""The shortest side of a picture that can be searched."""


@dataclass(frozen=True)
class Candidate:
    """One estimate of the PSF, in pixels of the level that it has reached."""

    psf: Array
    """Square, with an odd side, and summing to 1."""
    recipe: Recipe = _RECIPES[0]
    edge_cost: float = _FIRST_EDGE_COST
    """The λ with which its next round starts."""
    nominal_side: float = _FIRST_SIDE
    """The size of blur that it was started for. Its square follows its own length instead."""
    evidence: Evidence | None = None
    """None until it has been judged."""
    model: Literal["disk", "motion"] | None = None
    """The exact shape that it was fitted as, which refining could only spoil."""

    @property
    def score(self) -> float:
        """Its evidence's score, or minus infinity if it has not been judged."""
        return -math.inf if self.evidence is None else self.evidence.score

    @property
    def linear_light(self) -> bool:
        """Whether there is more evidence for it in linear light than in the stored values."""
        return self.evidence is not None and self.evidence.linear > self.evidence.encoded + _LIGHT_MARGIN * abs(self.evidence.encoded)


def pyramid_depth(max_length: float) -> int:
    """Count the levels down to that at which the longest blur to look for starts."""
    return max(round(math.log(max_length / _FIRST_SIDE, STEP)), 1)


class Outcome(NamedTuple):
    """The end of a tournament."""

    finalists: list[Candidate]
    """Best first."""
    level: int
    """The level in whose pixels they are."""
    judge: Judge
    """That of this level."""


def run_tournament(pyramid: Pyramid, max_length: int) -> Outcome:
    """Find the likeliest PSFs of a photograph.

    Args:
        pyramid: The photograph, down to `pyramid_depth(max_length)`.
        max_length: The longest blur to look for, in pixels of the photograph.
    """
    stages = progress(["grow", "finish"])
    next(stages)
    pool: list[Candidate] = []
    for level in progress(range(pyramid.depth, -1, -1)):
        max_side = _max_side(pyramid, level, max_length)
        pool = [_enlarge(candidate, max_side) for candidate in pool]
        pool += _newcomers(pyramid, level)
        pool = parallel_map(partial(_train, pyramid, level), pool)
        if level == 0:
            break
        judged = [candidate for candidate in pool if _is_judged(candidate)]
        young = [candidate for candidate in pool if not _is_judged(candidate)]
        if not judged:
            continue
        pixels = math.prod(pyramid.shape(level))
        count = next(count for limit, count in _SURVIVORS if pixels <= limit)
        judge = Judge(pyramid, level, max(len(candidate.psf) for candidate in judged))
        survivors = distinct(_ranked(judge, judged), count)
        pool = survivors + young
        if _is_long_leader(survivors[0], young, judge):
            break

    next(stages)
    return _finish(pyramid, level, pool, max_length)


def _max_side(pyramid: Pyramid, level: int, max_length: int) -> int:
    """Bound a candidate's square at a level, by the longest blur wanted and by the picture."""
    wanted = _ROOM * max_length / STEP**level + _MARGIN
    return max(int(min(wanted, min(pyramid.shape(level)) / 2)), _FIRST_SIDE)


def _is_judged(candidate: Candidate) -> bool:
    """Tell whether a candidate is large enough for its spectrum to say anything."""
    return candidate.nominal_side >= _JUDGED_SIDE


def _is_long_leader(leader: Candidate, young: list[Candidate], judge: Judge) -> bool:
    """Tell whether the best judged candidate is a long blur that no short one can match."""
    if psf_length(core_of(leader.psf)) < _LONG_SIDE or leader.score < _LONG_LEADER_EVIDENCE:
        return False
    return all(rival.score < leader.score for rival in _ranked(judge, young))


def _newcomers(pyramid: Pyramid, level: int) -> list[Candidate]:
    """Start the candidates for the size of blur that spans a few pixels at this level."""
    newcomers = []
    if _FIRST_SIDE * STEP**level >= _SMALLEST_SIDE or level == pyramid.depth:
        special = _RECIPES[1:] if pyramid.srgb else _RECIPES[2:]
        if math.prod(pyramid.shape(level)) > _CHEAP_PIXELS:  # then they take turns
            special = (special[level % len(special)],)
        newcomers += [Candidate(impulse(_FIRST_SIDE), recipe) for recipe in (_RECIPES[0], *special)]
    line_side = _FIRST_SIDE * STEP  # a line has no direction in a smaller square
    if line_side * STEP**level >= _SMALLEST_SIDE * STEP and level < pyramid.depth:
        line = _likeliest_line(pyramid, level, round(line_side))
        newcomers.append(Candidate(line, nominal_side=line_side))
    return newcomers


def _likeliest_line(pyramid: Pyramid, level: int, side: int) -> Array:
    """Choose a straight motion for a small square, by the spectrum at twice the resolution."""
    finer = max(level - 2, 0)
    scale = STEP ** (level - finer)
    patch = pyramid.patch(finer, _MAX_PATCH, linear_light=False)
    likelihood = Likelihood(Periodogram(patch.pixels, _LINE_WINDOW))

    def cost(line: tuple[float, int]) -> float:
        share, angle = line
        return likelihood.cost(psf_models.motion(scale * share * side, angle))

    share, angle = min(product(_LINE_LENGTHS, _LINE_ANGLES), key=cost)
    return reframe_psf(psf_models.motion(share * side, angle), side)


def _enlarge(candidate: Candidate, max_side: int) -> Candidate:
    """Take a candidate to the next finer level. Once judged, its square follows its length."""
    psf = rescale_psf(candidate.psf, STEP)
    nominal_side = candidate.nominal_side * STEP
    side = nominal_side
    if _is_judged(candidate):
        fitted = max(_ROOM * psf_length(psf) + _MARGIN, _MIN_FITTED_SIDE)
        side = min(fitted, _MAX_GROWTH * STEP * len(candidate.psf))
    psf = reframe_psf(psf, int(min(side, max_side)) | 1)
    return replace(candidate, psf=psf, nominal_side=nominal_side, evidence=None)


def _train(pyramid: Pyramid, level: int, candidate: Candidate) -> Candidate:
    """Run a candidate's rounds at one level."""
    recipe = candidate.recipe
    max_patch = _MAX_LONG_PATCH if len(candidate.psf) > _LONG_PATCH_FROM else _MAX_PATCH
    patch_side = int(np.clip(_PATCH_PER_SIDE * candidate.nominal_side, _MIN_PATCH, max_patch))
    patch = pyramid.patch(level, patch_side, recipe.linear_light)
    rounds = _YOUNG_ROUNDS if round(candidate.nominal_side) <= _YOUNG_SIDE else _OLD_ROUNDS
    psf = alternate(patch, candidate.psf, recipe, candidate.edge_cost, rounds)
    edge_cost = candidate.edge_cost / recipe.edge_cost_decay**rounds
    return replace(candidate, psf=psf, edge_cost=edge_cost)


def _ranked(judge: Judge, candidates: list[Candidate]) -> list[Candidate]:
    """Judge candidates, and sort them with the best first."""

    def judged(candidate: Candidate) -> Candidate:
        return replace(candidate, evidence=candidate.evidence or judge.evidence(candidate.psf))

    return sorted(parallel_map(judged, candidates), key=lambda candidate: -candidate.score)


def distinct(ranked: list[Candidate], count: int) -> list[Candidate]:
    """Take the best few candidates, leaving out any that is the twin of a better one."""
    kept: list[Candidate] = []
    for candidate in ranked:
        if len(kept) == count:
            break
        if all(psf_similarity(candidate.psf, other.psf) < _TWIN_SIMILARITY for other in kept):
            kept.append(candidate)
    return kept


def _finish(
    pyramid: Pyramid, level: int, pool: list[Candidate], max_length: int
) -> Outcome:
    """Add the candidates that need no growing, rank all, and polish the best."""
    max_side = _max_side(pyramid, level, max_length)
    sources = (_model_candidates, _streak_candidates)
    for guesses in parallel_map(lambda source: source(pyramid, level, max_side), sources):
        pool = pool + guesses
    judge = Judge(pyramid, level, max(len(candidate.psf) for candidate in pool))
    ranked = _ranked(judge, pool)

    polish = partial(_polish, pyramid, level, max_side, judge)
    leaders = parallel_map(polish, ranked[:_POLISHED])
    leaders.sort(key=lambda candidate: -candidate.score)
    return Outcome(_disk_first(leaders + ranked[_POLISHED:]), level, judge)


def _disk_first(ranked: list[Candidate]) -> list[Candidate]:
    """Put the fitted disk first if the winner is only a ragged copy of it.

    Edges tell little of a defocus blur's inside, so an estimate fills it with noise.
    """
    winner = ranked[0]
    (disk,) = (candidate for candidate in ranked if candidate.model == "disk")
    is_defocus = psf_length(disk.psf) >= _MIN_DISK_LENGTH
    if is_defocus and psf_similarity(winner.psf, disk.psf) >= _DISK_SIMILARITY:
        return [disk, *(candidate for candidate in ranked if candidate is not disk)]
    return ranked


def _model_candidates(pyramid: Pyramid, level: int, max_side: int) -> list[Candidate]:
    """Fit a defocus disk and a straight motion to the spectrum, and refine a copy of the motion."""
    max_size = min(_MAX_MODEL_SIZE, max_side)
    patch = pyramid.patch(level, _MODEL_PATCH, linear_light=False)
    likelihood = likelihood_for_models(patch.pixels, min(max_size, _MODEL_WINDOW_SIZE))
    kernels = [fit(likelihood, max_size).kernel for fit in (fit_disk, fit_motion)]
    disk, motion = (reframe_psf(kernel, max(kernel.shape)) for kernel in kernels)
    refined = _refine_guess(pyramid, level, motion, max_side, linear_light=False)
    return [Candidate(disk, model="disk"), Candidate(motion, model="motion"), refined]


def _streak_candidates(pyramid: Pyramid, level: int, max_side: int) -> list[Candidate]:
    """Take the likeliest light streak, if there is any, as it is and refined."""
    if not pyramid.srgb:
        return []
    halvings = math.log2(math.prod(pyramid.shape(0)) / _STREAK_PIXELS)
    streak_level = min(max(round(halvings), 0), pyramid.depth)
    scale = STEP ** (streak_level - level)
    gray = pyramid.encoded[streak_level]
    streaks = find_streaks(gray, int(min(max_side / scale / _ROOM, _MAX_STREAK)))
    if not streaks:
        return []
    likelihood = Likelihood(Periodogram(gray, _STREAK_WINDOW))
    streak = min(streaks, key=likelihood.cost)
    if streak_level != level:
        streak = rescale_psf(streak, scale)
    streak = reframe_psf(streak, min(len(streak), max_side) | 1)
    return [Candidate(streak), _refine_guess(pyramid, level, streak, max_side, linear_light=True)]


def _refine_guess(
    pyramid: Pyramid, level: int, guess: Array, max_side: int, linear_light: bool
) -> Candidate:
    """Fit a streak or a model to the picture's edges, in a square with room to spare."""
    side = int(min(_ROOM * psf_length(guess) + _MARGIN, max_side)) | 1
    patch = pyramid.patch(level, _MAX_PATCH, linear_light)
    recipe = Recipe(linear_light=linear_light)
    psf = alternate(patch, reframe_psf(guess, side), recipe, _POLISH_EDGE_COST, _GUESS_ROUNDS)
    return Candidate(psf, recipe)


def _polish(
    pyramid: Pyramid, level: int, max_side: int, judge: Judge, candidate: Candidate
) -> Candidate:
    """Refine a finalist on a large patch, in the light that has the more evidence for it.

    It stays as it was if that does harm, as it can among clipped lights.
    """
    if candidate.model:
        return candidate
    candidate = _right_way_round(pyramid, level, candidate)
    length = psf_length(candidate.psf)
    side = int(min(_ROOM * length + _MARGIN, max_side)) | 1
    ridge = min(_POLISH.ridge * max(length / _POLISH_RIDGE_SIDE, 1) ** 2, _MAX_POLISH_RIDGE)
    recipe = _POLISH._replace(linear_light=candidate.linear_light, ridge=ridge)
    patch = pyramid.patch(level, _POLISH_PATCH, recipe.linear_light)
    psf = reframe_psf(candidate.psf, side)
    psf = alternate(patch, psf, recipe, _POLISH_EDGE_COST, _POLISH_ROUNDS)
    polished = Candidate(psf, recipe, evidence=judge.evidence(psf))
    allowed_loss = _POLISH_LOSS + _POLISH_LOSS_SHARE * min(abs(candidate.score), 0.3)
    return polished if polished.score >= candidate.score - allowed_loss else candidate


def _right_way_round(pyramid: Pyramid, level: int, candidate: Candidate) -> Candidate:
    """Give a PSF a half turn, which its spectrum cannot show, if that explains the edges better."""
    if half_turn_cost(pyramid, level, candidate) < _HALF_TURN_COST:
        return replace(candidate, psf=candidate.psf[::-1, ::-1])
    return candidate


def half_turn_cost(pyramid: Pyramid, level: int, candidate: Candidate) -> float:
    """Compute the L0 energy of a PSF after a half turn, over its energy as it is."""
    patch = pyramid.patch(level, _HALF_TURN_PATCH + len(candidate.psf), candidate.linear_light)
    energy = l0_energy(patch, candidate.psf, _HALF_TURN_EDGE_COST)
    turned_energy = l0_energy(patch, candidate.psf[::-1, ::-1], _HALF_TURN_EDGE_COST)
    return turned_energy / energy if energy > 0 else 1
