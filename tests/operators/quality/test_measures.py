import numpy as np
import pytest
from pictures import photo, with_noise
from scipy import ndimage
from skimage import metrics

from nodeflow import InputError, apply


def test_the_measures_follow_their_definitions():
    clean = photo(size=300)
    noisy = with_noise(clean * 0.9, 10)
    f = 255 * clean.astype(float)
    g = 255 * noisy.astype(float)
    wang = {"gaussian_weights": True, "use_sample_covariance": False, "data_range": 255}
    expected = {
        "psnr": metrics.peak_signal_noise_ratio(f, g, data_range=255),
        "ssim": metrics.structural_similarity(f, g, **wang),
        "mse": metrics.mean_squared_error(f, g),
        "pmse": 100 * metrics.normalized_root_mse(f, g),
        "snr": 10 * np.log10(f.var() / np.mean((f - g) ** 2)),
        "sae": abs(f - g).sum(),
        "mae": abs(f - g).mean(),
        "ncc": (f * g).sum() / (f * f).sum(),
        "ad": (f - g).mean(),
        "sc": (f * f).sum() / (g * g).sum(),
        "md": abs(f - g).max(),
        "nae": abs(f - g).sum() / f.sum(),
    }
    found = apply("noise_ratio", reference=clean, image=noisy)
    assert {name: getattr(found, name) for name in expected} == pytest.approx(expected, rel=1e-5)
    assert found.table["psnr"] == [found.psnr]


def test_luminance_ignores_a_change_of_colour_alone():
    pair = {"reference": photo(True), "image": photo(True) + np.array([0.0587, -0.0299, 0])}
    assert apply("noise_ratio", **pair).psnr > 100
    assert apply("noise_ratio", **pair, channels="all").psnr < 30


def test_aligning_undoes_a_fractional_shift():
    smooth = ndimage.gaussian_filter(photo(), 1)
    pair = {"reference": smooth, "image": ndimage.shift(smooth, (4.3, -2.6)), "border": 10}
    assert apply("noise_ratio", **pair).psnr < 25
    assert apply("noise_ratio", **pair, align=True).psnr > 55


def test_different_sizes_are_refused_with_both_named():
    with pytest.raises(InputError, match="reference is 96×96, image is 96×50"):
        apply("noise_ratio", reference=photo(), image=photo()[:50])


@pytest.mark.parametrize("sigma", [5, 20, 50])
@pytest.mark.parametrize("color", [False, True])
def test_white_noise_is_estimated_within_a_tenth(sigma, color):
    noisy = with_noise(photo(color, 256), sigma)
    assert apply("estimate_noise", image=noisy) == pytest.approx(sigma, rel=0.1)


def test_a_blank_frame_and_burnt_highlights_do_not_hide_the_noise():
    framed = np.pad(with_noise(photo(size=200) * 1.4, 15).clip(0, 1), 60, constant_values=0.5)
    assert apply("estimate_noise", image=framed) == pytest.approx(15, rel=0.15)
