import numpy as np
import pytest
from pictures import LOPSIDED, photo, with_noise
from scipy import io, ndimage
from skimage import data

from nodeflow import InputError, apply
from nodeflow_operators.quality import brisque, niqe


def test_niqe_rises_with_blur_and_with_noise_on_a_picture_that_it_was_not_fitted_to():
    clean = data.coins() / 255
    for damage in (ndimage.gaussian_filter, lambda pixels, step: with_noise(pixels, 10 * step)):
        scores = [apply("niqe", image=damage(clean, step)).score for step in (0, 1, 3)]
        assert scores == sorted(scores)


def test_niqe_takes_the_authors_kind_of_file():
    features, _ = niqe.patch_features(255 * photo(size=288).astype(float))
    io.savemat("own.mat", {"mu_prisparam": features.mean(axis=0), "cov_prisparam": np.eye(36)})
    assert apply("niqe", image=photo(size=288), model="own.mat").score < 0.01


def test_brisque_evaluates_its_regressor(brisque_files):
    vector = np.zeros(36)
    vector[[0, 35]] = 2, 0.5
    distance = np.sum((brisque.features(255 * photo().astype(float)) - vector) ** 2)
    assert apply("brisque", image=photo(), **brisque_files).score == pytest.approx(
        10 + 40 * np.exp(-0.05 * distance), rel=1e-4
    )


def test_a_pickle_named_as_a_model_is_not_run(brisque_files, tmp_path):
    brisque_files["model"].write_bytes(b"cos\nmkdir\n(Vran\ntR.")
    with pytest.raises(InputError, match="not a LIBSVM regressor"):
        apply("brisque", image=photo(), **brisque_files)
    assert not (tmp_path / "ran").exists()


def test_a_psfs_error_ignores_a_shift_but_not_a_flip():
    moved = np.roll(np.pad(LOPSIDED, 3), (2, -1), (0, 1))
    assert apply("psf_error", reference=LOPSIDED, psf=moved).pmse < 0.01
    assert apply("psf_error", reference=LOPSIDED, psf=LOPSIDED[::-1]).pmse > 50
