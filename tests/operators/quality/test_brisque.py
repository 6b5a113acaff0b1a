import shutil
import sys

import numpy as np
import PIL.Image
import pytest
from scipy import ndimage
from skimage import data

from nodeflow import apply
from nodeflow_operators._algorithms.quality.brisque import features, halve
from nodeflow_operators.quality.brisque import _MODEL_FOLDER


@pytest.mark.parametrize("shape", [(20, 32), (21, 17)])
def test_antialiased_halving_is_pillows_bicubic_on_a_mirrored_picture(shape):
    gray = np.random.default_rng(0).uniform(0, 255, shape)
    padded = np.pad(gray, [(8, 8 + side % 2) for side in shape], "symmetric")
    picture = PIL.Image.fromarray(padded.astype(np.float32))
    half = picture.resize((picture.width // 2, picture.height // 2), PIL.Image.Resampling.BICUBIC)
    np.testing.assert_allclose(halve(gray, "matlab"), np.array(half)[4:-4, 4:-4], atol=1e-3)


def test_cubic_halving_is_opencvs():
    cv2 = pytest.importorskip("cv2")
    gray = np.random.default_rng(0).uniform(0, 255, (20, 32))
    half = cv2.resize(gray, None, fx=0.5, fy=0.5, interpolation=cv2.INTER_CUBIC)
    np.testing.assert_allclose(halve(gray, "opencv"), half, atol=1e-3)


def test_the_built_in_model_needs_no_package_and_keeps_its_score(monkeypatch):
    monkeypatch.setitem(sys.modules, "brisque", None)
    assert apply("brisque", image=data.coins() / 255).score == pytest.approx(-0.7693, abs=1e-3)


def test_each_model_gets_the_halving_that_it_expects(brisque_files):
    def score(**parameters):
        return apply("brisque", image=data.coins()[:64, :64] / 255, **parameters).score

    assert score(**brisque_files) == score(**brisque_files, variant="matlab")
    assert score(**brisque_files) != score(**brisque_files, variant="opencv")
    shutil.copy(_MODEL_FOLDER / "live.model", "allmodel")
    assert score(model="allmodel") == score(variant="opencv")


def test_the_matlab_variant_takes_black_beyond_the_frame():
    gray = data.coins()[:32, :32].astype(float)
    window = np.exp(-np.sum((np.indices((7, 7)) - 3) ** 2, axis=0) / (2 * (7 / 6) ** 2))
    window /= window.sum()
    mean = ndimage.correlate(gray, window, mode="constant")
    deviation = np.sqrt(ndimage.correlate(gray**2, window, mode="constant") - mean**2)
    variance = np.mean(((gray - mean) / (deviation + 1)) ** 2)
    assert features(gray, "matlab")[1] == pytest.approx(variance)
