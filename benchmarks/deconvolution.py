"""Deconvolution with a known or a fitted PSF, against scikit-image."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
from skimage import restoration

from nodeflow import Image, apply

from .data import Case, Data, blurred_case, levin_cases, photograph, synthetic_cases
from .measuring import Row, mean_psnr, race, scaling, shifted_psnr

_PEERS: dict[str, Callable[..., Any]] = {
    "wiener_deconvolution": partial(restoration.wiener, balance=0.02),
    "richardson_lucy": partial(restoration.richardson_lucy, num_iter=30),
}


def _padded(method: Callable[..., Any], case: Case) -> Any:
    rim = 2 * len(case.psf)
    return method(np.pad(case.blurred, rim, "symmetric").clip(1e-3), case.psf)[rim:-rim, rim:-rim]


def synthetic(data: Data) -> Iterator[Row]:
    cases = synthetic_cases(data)
    truths = [case.sharp for case in cases]
    targets = {
        "pnp_deconvolution": 31.0,
        "tv_deconvolution": 30.1,
        "wiener_deconvolution": 27.0,
        "constrained_deconvolution": 27.0,
        "adaptive_deconvolution": 27.0,
        "richardson_lucy": 27.0,
    }
    for name, target in targets.items():
        ours, peer = (
            mean_psnr((apply(name, image=it.blurred, psf=it.psf) for it in cases), truths),
            "",
        )
        if method := _PEERS.get(name):
            plain = mean_psnr((method(it.blurred.clip(1e-3), it.psf) for it in cases), truths)
            padded = mean_psnr((_padded(method, it) for it in cases), truths)
            peer = f"{plain}; padded by hand, {padded}"
        yield Row(f"`{name}`, synthetic", ours, peer, f"≥ {target} dB")


def real(data: Data) -> Iterator[Row]:
    cases = levin_cases(data)
    ours = [
        shifted_psnr(apply("tv_deconvolution", image=it.blurred, psf=it.psf), it.sharp)
        for it in cases
    ]
    peer = [shifted_psnr(_padded(_PEERS["richardson_lucy"], it), it.sharp) for it in cases]
    scores = f"{np.mean(ours):.2f} dB", f"Richardson–Lucy, padded, {np.mean(peer):.2f} dB"
    yield Row("`tv_deconvolution`, Levin's real shake", *scores, "≥ 32.8 dB")


def speed(data: Data) -> Iterator[Row]:
    psf = np.load(data.files("levin_kernels/k1.npy")[0]).astype(np.float32)
    image = Image(blurred_case(photograph(1042, 1042, color=False), psf).blurred.clip(1e-3))
    peer = partial(_PEERS["richardson_lucy"], image.pixels, psf)
    ours = partial(apply, "richardson_lucy", image=image, psf=psf, iterations=30)
    yield race("`richardson_lucy`, 1024², 19 px PSF, 30 iterations", ours, peer, "≥ 2.5×", 4)
    ours = partial(apply, "tv_deconvolution", image=image, psf=psf)
    yield race("`tv_deconvolution`, against the same", ours, peer, "≥ 1×", 3)


def large(data: Data) -> Iterator[Row]:
    psf = np.load(data.files("levin_kernels/k1.npy")[0])
    yield scaling("tv_deconvolution", "≤ 1.5×; ≤ 1.5 GB", psf=psf)


def fitting(data: Data) -> Iterator[Row]:
    random, disks, motions = np.random.default_rng(0), [], []
    for seed, image in enumerate([*data.images("set12/*.png"), *data.images("kodak/*.png")]):
        radius, length, angle = random.uniform((2, 7, 0), (12, 45, 180))
        psfs = apply("disk_psf", radius=radius), apply("motion_psf", length=length, angle=angle)
        disk, motion = (
            apply("fit_psf", image=blurred_case(image, psf.kernel, seed=seed).blurred, model=model)
            for psf, model in zip(psfs, ("disk", "motion"), strict=True)
        )
        disks.append(abs(disk.size - radius) <= 0.5)
        motions.append(
            abs(motion.size - length) <= 1.5 and abs((motion.angle - angle + 90) % 180 - 90) <= 3
        )
    for what, hits in (("radius within 0.5 px", disks), ("motion within 1.5 px and 3°", motions)):
        yield Row(f"`fit_psf`, {what}", f"{sum(hits)} of {len(hits)}", "", "9 of 10")


MEASUREMENTS = (synthetic, real, speed, large, fitting)
