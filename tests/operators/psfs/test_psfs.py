import numpy as np
import pytest
from pictures import LOPSIDED, random_pixels
from scipy import ndimage, signal

from nodeflow import InputError, apply


def kernel(name, **parameters):
    return apply(name, **parameters).kernel.astype(float)


def moments(psf):
    """The second moments about the middle, with x to the right and y upward."""
    y, x = np.indices(psf.shape) - np.array(psf.shape)[:, None, None] // 2
    return (psf * x * x).sum(), (psf * y * y).sum(), (psf * x * -y).sum()


def test_the_models_have_the_sizes_that_they_are_given():
    assert moments(kernel("gaussian_psf", radius=2.3))[0] == pytest.approx(2.3**2, rel=0.01)
    assert 1 / kernel("disk_psf", radius=4.4).max() == pytest.approx(np.pi * 4.4**2, rel=0.005)
    assert np.allclose(kernel("motion_psf", length=5), [[0.2] * 5])
    assert max(kernel("shake_psf", size=15).shape) == 15


def test_a_motions_angle_is_anticlockwise():
    xx, yy, xy = moments(kernel("motion_psf", length=21, angle=30))
    assert np.degrees(np.arctan2(2 * xy, xx - yy)) / 2 == pytest.approx(30, abs=0.5)


@pytest.mark.parametrize(
    ("name", "size"), [("disk_psf", "radius"), ("bokeh_psf", "radius"), ("motion_psf", "length")]
)
def test_fractional_sizes_vary_smoothly(name, size):
    steps = np.diff([moments(kernel(name, **{size: value}))[0] for value in np.arange(4, 6, 0.1)])
    assert 0 < steps.min() > steps.max() / 4


def test_a_bokeh_is_a_disk_or_a_polygon_by_its_curvature():
    assert np.allclose(
        kernel("bokeh_psf", radius=5, curvature=1), kernel("disk_psf", radius=5), atol=1e-5
    )
    square = kernel("bokeh_psf", radius=8, blades=4, curvature=0)
    assert 1 / square.max() == pytest.approx((2 * 16 / (1 + 2**0.5)) ** 2, rel=0.005)


def test_a_bokehs_profile_and_ring_follow_their_formulas():
    psf = kernel(
        "bokeh_psf", radius=40, curvature=1, profile=0.5, ring_strength=0.4, ring_width=0.25
    )
    row, t = psf[len(psf) // 2, len(psf) // 2 :][:39], np.arange(39) / 40
    expected = 0.6 * (0.5 + 0.5 * t**2) + 0.4 * ((t - 0.75).clip(0) / 0.25) ** 2
    assert np.allclose(row / row[0], expected / expected[0], rtol=0.01)


def test_blurring_is_convolution_under_each_boundary():
    pixels = random_pixels(20, 23)
    expected = {mode: ndimage.convolve(pixels, LOPSIDED, mode=mode) for mode in ("reflect", "wrap")}
    for boundary, blurred in {
        **expected,
        "valid": signal.convolve(pixels, LOPSIDED, "valid"),
    }.items():
        assert np.allclose(
            apply("blur", image=pixels, psf=LOPSIDED, boundary=boundary), blurred, atol=1e-5
        )


def test_a_psf_beyond_the_limit_is_refused_before_it_is_made():
    with pytest.raises(InputError, match="NODEFLOW_MAX_PSF_SIZE"):
        apply("gaussian_psf", radius=1e6)


def test_a_psfs_size_is_that_of_its_light_with_a_margin_on_each_side():
    line = np.pad(np.ones((1, 7)), 4)
    assert apply("psf_size", psf=line) == 7
    assert apply("psf_size", psf=line.T, margin=2) == 11
