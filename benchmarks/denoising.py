"""The denoisers against OpenCV and scikit-image."""

from collections.abc import Iterator
from functools import partial

import cv2
from skimage import restoration

from nodeflow import Image, apply

from .data import Data, eight_bits, photograph, with_noise
from .measuring import Row, mean_psnr, race, scaling


def quality(data: Data) -> Iterator[Row]:
    clean, sigma = data.images("set12/*.png"), 25 / 255
    noisy = [with_noise(pixels, 25, seed) for seed, pixels in enumerate(clean)]
    skimage_nlm = partial(
        restoration.denoise_nl_means, patch_size=5, patch_distance=10, h=0.55 * sigma, sigma=sigma
    )
    opencv_nlm = (cv2.fastNlMeansDenoising(eight_bits(it), None, 25, 5, 21) / 255 for it in noisy)
    skimage_wavelet = partial(restoration.denoise_wavelet, sigma=sigma)
    peers = {
        "nlm_filter": f"scikit-image {mean_psnr(map(skimage_nlm, noisy), clean)}, "
        f"OpenCV {mean_psnr(opencv_nlm, clean)}",
        "wavelet_threshold": f"scikit-image {mean_psnr(map(skimage_wavelet, noisy), clean)}",
    }
    targets = {"nlm_filter": 28.5, "empirical_wiener": 29.2, "wavelet_threshold": 28.0}
    for name, target in targets.items():
        ours = mean_psnr((apply(name, image=it, sigma=25) for it in noisy), clean)
        yield Row(f"`{name}`, Set12, σ = 25", ours, peers.get(name, ""), f"≥ {target} dB")


def speed(_: Data) -> Iterator[Row]:
    for label, color in (("grey", False), ("colour", True)):
        image = Image(with_noise(photograph(512, 512, color), 25))
        opencv = partial(cv2.fastNlMeansDenoising, eight_bits(image.pixels), None, 25, 5, 21)
        nlm = partial(apply, "nlm_filter", image=image, sigma=25, patch_size=5, search_size=21)
        wiener = partial(apply, "empirical_wiener", image=image, sigma=25)
        yield race(f"`nlm_filter`, 512² {label}, against OpenCV's", nlm, opencv, "≥ 3×")
        yield race(
            f"`empirical_wiener`, 512² {label}, against OpenCV's NLM", wiener, opencv, "≥ 1×", 5
        )


def large(_: Data) -> Iterator[Row]:
    yield scaling("nlm_filter", "≤ 1.2×; ≤ 1 GB", sigma=25)


MEASUREMENTS = (quality, speed, large)
