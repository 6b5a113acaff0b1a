"""Blind deconvolution from a burst and from one photograph, and the scores with no reference."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import pairwise
from time import perf_counter
from typing import Any

import numpy as np
from scipy import ndimage

from nodeflow import Image, Pixels, apply

from .data import Data, blurred_case, levin_cases, with_noise
from .measuring import Row, duration, in_fresh_process, peak_bytes, shifted_psnr

_FIVE_BLURS = [
    np.divide(mask, np.sum(mask))
    for mask in (
        [[0, 1, 0], [1, 1, 1], [0, 1, 0]],
        [[0, 0, 0], [1, 1, 1], [0, 0, 0]],
        [[0, 1, 0], [0, 1, 0], [0, 1, 0]],
        np.eye(3),
        np.eye(3)[::-1],
    )
]


def _timed(function: Callable[..., Any], **arguments: Any) -> tuple[Any, float]:
    start = perf_counter()
    return function(**arguments), perf_counter() - start


_restore = partial(_timed, partial(apply, "multichannel_blind"))


def _burst(sharp: Pixels, psfs: Sequence[Any], snr: float) -> tuple[list[Pixels], Pixels]:
    cases = [blurred_case(sharp, psf, sigma=0) for psf in psfs]
    sigma = 255 * float(cases[0].blurred.std()) / 10 ** (snr / 20)
    return [with_noise(case.blurred, sigma, seed) for seed, case in enumerate(cases)], cases[
        0
    ].sharp


def _pmse(result: Any, truth: Pixels, border: int = 0) -> float:
    options = {"align": True, "channels": "all", "border": border}
    return float(apply("noise_ratio", reference=truth, image=result.image, **options).pmse)


def _three_blurs() -> list[Pixels]:
    kernels = (apply("shake_psf", size=7, seed=seed).kernel for seed in (11, 12, 13))
    return [np.pad(it, [((7 - side) // 2,) * 2 for side in it.shape]) for it in kernels]


def small_bursts(data: Data) -> Iterator[Row]:
    crop = data.images("set12/01.png")[0][40:92, 90:142]
    frames, truth = _burst(crop, _FIVE_BLURS, 30)
    _restore(stack=frames, psf_size=3)
    result, seconds = _restore(stack=frames, psf_size=3)
    found = f"PMSE {_pmse(result, truth):.2f}%, {duration(seconds)}"
    yield Row("50×50 Cameraman, five 3×3 blurs, SNR 30 dB", found, "", "≤ 3%, ≤ 1 s")

    series: dict[str, dict[Any, tuple[int, float, str]]] = {
        "SNR in dB": {snr: (5, snr, "auto") for snr in (50, 40, 30, 20, 10)},
        "frames": {count: (count, 30, "auto") for count in (2, 3, 4, 5)},
        "optimiser": {it: (5, 30, it) for it in ("auto", "bfgs", "steepest_descent", "simplex")},
    }
    for name, settings in series.items():
        entries = []
        for label, (count, snr, optimizer) in settings.items():
            frames, truth = _burst(crop, _FIVE_BLURS[:count], snr)
            result, seconds = _restore(stack=frames, psf_size=3, optimizer=optimizer)
            time = f" in {duration(seconds)}" * (name == "optimiser")
            entries.append(f"{label}: {_pmse(result, truth):.2f}%{time}")
        yield Row(f"the same, by {name}", "; ".join(entries))


def color_bursts(data: Data) -> Iterator[Row]:
    sharp, errors = data.images("kodak/kodim03.png")[0][100:362, 100:362], {}
    for snr, size in ((50, 7), (40, 7), (30, 7), (20, 7), (10, 7), (30, 15)):
        frames, truth = _burst(sharp, _three_blurs(), snr)
        errors[snr, size] = _pmse(_restore(stack=frames, psf_size=size)[0], truth, border=4)
    loss = 20 * np.log10(errors.pop((30, 15)) / errors[30, 7])
    found, target = "/".join(f"{it:.2f}" for it in errors.values()), "< 2.14/3.65/7.80/15.94/21.76"
    yield Row("256² colour, three 7×7 blurs, SNR 50/40/30/20/10 dB", f"PMSE {found}", "", target)
    yield Row("the same at 30 dB, with `psf_size` 15", f"loses {loss:.2f} dB", "", "≤ 1.5 dB")


def levin(data: Data) -> Iterator[Row]:
    cases = levin_cases(data)
    bursts = [(cases[i : i + 3], cases[i].sharp) for i in range(0, len(cases), 8)]
    single = partial(_timed, partial(apply, "cho_lee", psf_size=31))
    single(image=cases[0].blurred)
    runs = {
        ("Levin, frames 1–3 as a burst, `psf_size` 21", "≥ 32.0 dB, ≤ 5 s"): [
            (*_restore(stack=[it.blurred for it in burst], psf_size=21), sharp)
            for burst, sharp in bursts
        ],
        ("Levin, single frames, `cho_lee`, `psf_size` 31", "≥ 30.0 dB, ≤ 2 s"): [
            (*single(image=case.blurred), case.sharp) for case in cases
        ],
    }
    for (what, target), results in runs.items():
        score = np.mean([shifted_psnr(result.image, sharp) for result, _, sharp in results])
        yield Row(
            what, f"{score:.2f} dB; at most {duration(max(it[1] for it in results))}", "", target
        )


def motion(data: Data) -> Iterator[Row]:
    psfs = [apply("motion_psf", length=length).kernel for length in (15, 30)]
    cases = [blurred_case(it, psf, 0.5) for it in data.images("set12/0[128].png") for psf in psfs]
    for name in ("cho_lee", "liu_chang"):
        gains = [
            shifted_psnr(
                apply(name, image=it.blurred, psf_size=it.psf.shape[1] + 4).image, it.sharp
            )
            - shifted_psnr(it.blurred, it.sharp)
            for it in cases
        ]
        found = f"{np.mean(gains):+.2f} dB; at least {min(gains):+.2f}"
        yield Row(f"`{name}`, level motion of 15 and 30 px", found, "", "≥ +4 dB on average")


def hand_held(data: Data) -> Iterator[Row]:
    def grays(pattern: str) -> list[Pixels]:
        return [Image(it).converted("gray").pixels for it in data.images(f"bursts/psf/{pattern}")]

    (truth,), (peer,) = grays("sharp_000.jpg"), grays("published/*.jpg")
    result, seconds = _restore(stack=grays("REG_*.jpg"), psf_size=31)
    ours = f"{shifted_psnr(result.image, truth):.2f} dB, {duration(seconds)}"
    theirs = f"Fourier burst accumulation {shifted_psnr(peer, truth):.2f} dB"
    yield Row("14 hand-held frames against a tripod shot, `psf_size` 31", ours, theirs, "≥ 29.5 dB")


def _aligned_and_registered(sharp: Pixels) -> list[float]:
    inside = np.s_[48:-48, 48:-48]
    moves = [(0, 0, 0), (20, -13.4, 2), (-17.7, 8.2, -1.3)]
    scenes = []
    for *shift, turn in moves:
        cos, sin, middle = (
            np.cos(np.radians(turn)),
            np.sin(np.radians(turn)),
            np.divide(sharp.shape, 2),
        )
        matrix = np.array([[cos, -sin], [sin, cos]])
        scenes.append(
            ndimage.affine_transform(sharp, matrix, middle - matrix @ middle + shift, order=5)
        )
    scores = []
    for views, register in (([sharp] * 3, False), (scenes, True)):
        pairs = enumerate(zip(views, _three_blurs(), strict=True))
        cases = [blurred_case(view[inside], psf, 1.5, seed) for seed, (view, psf) in pairs]
        stack = [case.blurred for case in cases]
        stack = apply("register_stack", stack=stack) if register else stack
        scores.append(shifted_psnr(_restore(stack=stack, psf_size=11)[0].image, cases[0].sharp))
    return scores


def registration(data: Data) -> Iterator[Row]:
    images = [*data.images("set12/0[89].png"), *data.images("set12/1?.png")]
    aligned, registered = np.mean([_aligned_and_registered(it) for it in images], axis=0)
    what = "a burst shifted by 20 px and turned by 2°, after `register_stack`"
    yield Row(what, f"{registered:.2f} dB", f"never moved: {aligned:.2f} dB", "within 1 dB")


def bookshelf(data: Data) -> Iterator[Row]:
    blind, known, peak = in_fresh_process(
        _bookshelf, data.files("bursts/bookshelf/REG_*.jpg")[0].parent
    )
    ours = f"{duration(blind)}, {blind / known:.2f}× as long; {peak / 1e9:.2f} GB"
    peer = f"`tv_deconvolution` on each: {duration(known)}"
    yield Row("four frames of 7.7 MP, `psf_size` 31", ours, peer, "≤ 3×; ≤ 2 GB")


def _bookshelf(folder: Any) -> tuple[float, float, int]:
    stack, runs = apply("load_stack", path=folder), []
    peak = peak_bytes(lambda: runs.append(_restore(stack=stack, psf_size=31)))
    ((result, seconds),), known = runs, partial(apply, "tv_deconvolution")
    times = [
        _timed(known, image=it, psf=psf)[1] for it, psf in zip(stack, result.psfs, strict=True)
    ]
    return seconds, sum(times), peak


def scores(data: Data) -> Iterator[Row]:
    images = [Image(it).converted("gray").pixels for it in data.images("kodak/*.png")]
    series = {
        "blur of 0, 1, 2 and 4 px": [
            [ndimage.gaussian_filter(it, r) for r in (0, 1, 2, 4)] for it in images
        ],
        "noise of 0, 5, 15 and 40": [
            [with_noise(it, sigma) for sigma in (0, 5, 15, 40)] for it in images
        ],
    }
    for name in ("niqe", "brisque"):
        for what, rows in series.items():
            found = [[apply(name, image=it).score for it in row] for row in rows]
            ordered = sum(all(a < b for a, b in pairwise(row)) for row in found)
            yield Row(
                f"`{name}` ranks {what} in order", f"{ordered} of {len(rows)} images", "", "all"
            )
    yield _against_the_package(images)


def _against_the_package(images: list[Pixels]) -> Row:
    import cv2
    from brisque import BRISQUE

    from nodeflow_operators.quality.brisque import features

    peer, gaps = BRISQUE(), []
    for image in images:
        # The package takes black beyond the frame, so both get a picture that has a black rim.
        gray = with_noise(np.pad(image[8:-8, 8:-8], 8), 0.01).astype(np.float64)
        half = cv2.resize(gray, None, fx=0.5, fy=0.5, interpolation=cv2.INTER_CUBIC)
        theirs = np.hstack([np.hstack(peer.calculate_brisque_features(it)) for it in (gray, half)])
        gaps.append(abs(features(255 * gray) - theirs) / (abs(theirs) + 0.01))
    return Row(
        "BRISQUE's features against the `brisque` package's",
        f"within {np.max(gaps):.1%}, typically {np.median(gaps):.2%}",
    )


MEASUREMENTS = (
    small_bursts,
    color_bursts,
    levin,
    motion,
    hand_held,
    registration,
    bookshelf,
    scores,
)
