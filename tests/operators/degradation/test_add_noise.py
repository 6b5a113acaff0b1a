import numpy as np
import pytest
from pictures import photo

from nodeflow import NodeflowWarning, apply


def noise(**parameters):
    return np.asarray(apply("add_noise", image=photo(size=256), **parameters)) - photo(size=256)


@pytest.mark.parametrize("kind", ["gaussian", "poisson", "speckle"])
def test_sigma_is_the_noises_root_mean_square(kind):
    assert 255 * noise(kind=kind, sigma=12).std() == pytest.approx(12, rel=0.02)


def test_a_signal_to_noise_ratio_replaces_sigma():
    assert photo(size=256).var() / noise(snr_db=20).var() == pytest.approx(100, rel=0.03)


def test_salt_and_pepper_hits_the_given_share():
    assert np.mean(noise(kind="salt_pepper", amount=0.2) != 0) == pytest.approx(0.2, abs=0.01)


def test_the_seed_decides_the_noise_and_each_frame_gets_its_own():
    assert not np.array_equal(noise(seed=1), noise(seed=2))
    assert not np.array_equal(*apply("add_noise", image=[photo(), photo()]))


def test_nothing_is_clipped_unless_asked():
    assert apply("add_noise", image=photo()).pixels.min() < 0
    assert apply("add_noise", image=photo(), clip=True).pixels.min() == 0


def test_a_setting_that_the_kind_ignores_gets_a_warning():
    with pytest.warns(NodeflowWarning, match="`sigma` has no effect"):
        noise(kind="salt_pepper", sigma=10)
