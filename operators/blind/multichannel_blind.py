from dataclasses import replace
from typing import Annotated, Literal, NamedTuple

import numpy as np
from pydantic import Field

from nodeflow import Image, InputError, Pixels, PsfStack, Slider, Stack, Table, progress, warn

from .._algorithms.arrays import Array
from .._algorithms.deconvolution import admm
from .._algorithms.imaging.boundary import Observation
from .._algorithms.imaging.fourier import forward_differences
from .._algorithms.imaging.levels import full_scale
from .._algorithms.imaging.penalties import Prior
from .._algorithms.imaging.tiling import restore_in_tiles
from .._algorithms.noise.estimation import burst_noise_spectrum
from .._algorithms.pixel_states import UNSEEN
from .._algorithms.psf_estimation import burst
from .._algorithms.psf_estimation.optimizers import SIMPLEX_UNKNOWNS, Optimizer
from .._sigma import given_or_estimated
from ..stacks._base import matching_frames
from ._base import CONTRAST, BlindDeconvolution, best_region, is_flat

_MOST_JOINT_FRAMES = 6


class Restored(NamedTuple):
    image: Image
    psfs: PsfStack
    history: Table


class _Estimate(NamedTuple):
    psfs: Array
    trust: Array
    """How much each frame counts."""
    prior: admm.GradientPrior
    """For the noise that the frames have turned out to have."""
    history: list[dict[str, float]]


class MultichannelBlind(BlindDeconvolution):
    """Restore one sharp picture from several blurred frames, finding each one's PSF.

    It minimises ½Σ‖hₚ∗u − zₚ‖² + λΣφ(‖∇u‖) + ½γΣ‖zᵢ∗hⱼ − zⱼ∗hᵢ‖² in turn over the picture u and
    the PSFs h (Šroubek and Flusser 2003). Register hand-held frames first, with `register_stack`.
    Of many frames, the sharpest few are solved for together and the rest are fitted to the result.
    A frame counts for less if it fits badly, and not at all where it is transparent.
    """

    psf_size: Annotated[int, Slider(3, 61)] = Field(
        21, ge=3, description="An upper bound on the blurs' length, in pixels."
    )
    prior: Prior | Literal["mumford_shah"] = Field("total_variation", description="The penalty φ.")
    color: Literal["vector", "channels", "karhunen_loeve"] = Field(
        "vector",
        description="The prior couples the colours, or takes each alone, or takes the picture's "
        "principal components and finds the PSFs from the first.",
    )
    optimizer: Optimizer = Field(
        "auto",
        description="`auto` is ADMM and active sets. The others are slower, and are there for "
        "comparison; `simplex` is used only for the PSFs, and only for small ones.",
    )
    iterations: Annotated[int, Slider(1, 50)] = Field(
        10, ge=1, le=10_000, description="How often the two steps alternate."
    )
    weight: Annotated[float | None, Slider(1e-5, 0.1, log=True)] = Field(
        None, gt=0, description="λ, for pixels from 0 to 1. Unset, the noise decides."
    )
    gamma: Annotated[float | None, Slider(0.1, 100, log=True)] = Field(
        None,
        ge=0,
        description="γ. Unset, it falls as the frames turn out to disagree with any blur.",
    )

    def run(self, stack: Stack) -> Restored:
        images = self._checked(stack)
        if self.color == "karhunen_loeve" and images[0].channels == 3:
            space = images[0].converted(self.color).space
            images = [it.with_pixels(space.from_rgb(it.pixels), space) for it in images]
        first, area = images[0], self._region(images)
        parts = [image.pixels[area] for image in images]
        levels = [given_or_estimated(self.sigma, Image(part)) for part in parts]
        sigma = float(np.percentile(levels, 90))  # resampled frames hide some of theirs
        if all(is_flat(part - part.mean(axis=(0, 1)), sigma) for part in parts):
            warn("The frames have no detail from which to tell their blur. This is their mean.")
            mean = first.with_pixels(sum(image.pixels for image in images) / len(images))
            return Restored(mean.displayable(), PsfStack([[[1]]] * len(images)), Table([]))

        steps = progress(range(2))
        next(steps)
        psfs, trust, prior, history = self._estimate(parts, sigma, full_scale(first.pixels))
        next(steps)
        restored = first.with_pixels(_restore(images, psfs, trust, prior))
        return Restored(restored.displayable(), PsfStack(psfs), Table(history))

    def _checked(self, stack: Stack) -> list[Image]:
        images = matching_frames(stack)
        if all(np.array_equal(image.pixels, images[0].pixels) for image in images[1:]):
            what = "has only one frame" if len(images) == 1 else "has only identical frames"
            raise InputError(
                f"The stack {what}, and this method compares frames with different blurs. "
                "For a single photograph, use cho_lee."
            )
        self.require_room(images[0], largest=int((burst.MOST_UNKNOWNS / 2) ** 0.5))
        unknowns = min(len(images), _MOST_JOINT_FRAMES) * self.side**2
        if self.optimizer == "simplex" and unknowns > SIMPLEX_UNKNOWNS:
            raise InputError(
                f"The simplex method takes up to {SIMPLEX_UNKNOWNS} unknowns, and these PSFs have "
                f"{unknowns}. Use another optimizer, or a smaller psf_size."
            )
        return images

    def _region(self, images: list[Image]) -> tuple[slice, slice]:
        alphas = [image.alpha for image in images if image.alpha is not None]
        usable = np.min(alphas, axis=0) if alphas else None
        area = best_region(images[0].converted("gray").pixels, max(384, 12 * self.side), usable)
        return area if usable is None else _opaque_part(area, usable, 3 * self.side)

    def _prior(self, frames: list[Pixels], sigma: float, scale: float) -> admm.GradientPrior:
        channels = np.atleast_3d(frames[0]).shape[2]
        weight = admm.default_weight(max(sigma, 0.002 * scale), scale, channels)
        weight = self.weight or weight * len(frames) ** 0.25
        return admm.GradientPrior(weight, self.prior, admm.CONTRAST * scale, self.color == "vector")

    def _estimate(self, parts: list[Pixels], sigma: float, scale: float) -> _Estimate:
        frames, blotches = parts, _blotches(parts) if self.sigma is None else 0
        if self.color == "karhunen_loeve":
            frames = [np.atleast_3d(frame)[..., 0] for frame in frames]
        gain = np.float32(CONTRAST / max(frame.std() for frame in frames))
        frames = [(frame - frames[0].mean()) * gain for frame in frames]
        count = min(len(frames), _MOST_JOINT_FRAMES, burst.MOST_UNKNOWNS // self.side**2)
        sharpness = [np.square(forward_differences(frame)).sum() for frame in frames]
        chosen = sorted(np.argsort(sharpness)[-count:])
        joint = [frames[index] for index in chosen]

        coupling = burst.probed_coupling(joint, self.side)
        prior = self._prior(parts, max(sigma, blotches * coupling.borne_out**0.5), scale)
        prior = prior._replace(weight=float(prior.weight * gain), contrast=admm.CONTRAST)
        found, scene, history = burst.alternate(
            joint, coupling, self.gamma, prior, self.iterations, self.optimizer
        )
        fit, known = burst.DataFit(scene, frames, self.side), dict(zip(chosen, found, strict=True))
        psfs = np.array(
            [known[i] if i in known else fit.best_psf(i) for i in progress(range(len(frames)))]
        )
        costs = fit.costs(psfs)
        prior = self._prior(parts, max(sigma, blotches * coupling.borne_out**0.5), scale)
        return _Estimate(psfs, (np.median(costs) / costs).clip(max=1), prior, history)


def _blotches(frames: list[Pixels]) -> float:
    """The noise at the middle frequencies of the brightness, where a camera's is strongest."""
    planes = [np.atleast_3d(frame) for frame in frames]
    return float(burst_noise_spectrum([it.sum(axis=2) / it.shape[2] ** 0.5 for it in planes])[2])


def _opaque_part(area: tuple[slice, slice], alpha: Pixels, least: int) -> tuple[slice, slice]:
    """The area less the sides that some frame does not cover, as after registration."""
    (top, bottom, _), (left, right, _) = (
        it.indices(n) for it, n in zip(area, alpha.shape, strict=True)
    )
    while min(bottom - top, right - left) > least:
        part = alpha[top:bottom, left:right]
        sides = [side.mean() for side in (part[0], part[-1], part[:, 0], part[:, -1])]
        if min(sides) >= 1:
            break
        worst = int(np.argmin(sides))
        top, bottom, left, right = (
            top + (worst == 0),
            bottom - (worst == 1),
            left + (worst == 2),
            right - (worst == 3),
        )
    return slice(top, bottom), slice(left, right)


def _restore(images: list[Image], psfs: Array, trust: Array, prior: admm.GradientPrior) -> Pixels:
    """Highlights count as seen: as lower bounds, they would sparkle wherever frames disagree."""
    masked = {index: it.alpha for index, it in enumerate(images) if index and it.alpha is not None}

    def restore(arrays: list[Pixels]) -> Pixels:
        frames, alphas = arrays[: len(images)], arrays[len(images) :]
        observation = replace(Observation.of(frames, list(psfs)), frame_weights=list(trust))
        for index, alpha in zip(masked, alphas, strict=True):
            observation.state[index, :, : len(alpha), : alpha.shape[1]][:, alpha < 0.5] = UNSEEN
        return observation.cropped(admm.restore(observation, prior, iterations=20))

    return restore_in_tiles(
        restore, [*(image.pixels for image in images), *masked.values()], psfs.shape[1]
    )
