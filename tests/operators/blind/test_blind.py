from threading import Event

import numpy as np
import pytest
from pictures import LOPSIDED, photo, photographed, psnr, random_pixels, with_noise
from scipy import ndimage, optimize, signal

from nodeflow import Cancelled, InputError, NodeflowWarning, apply
from nodeflow.plugin.context import Context
from nodeflow_operators._algorithms.psf_estimation import burst, simplex
from nodeflow_operators._algorithms.psf_estimation.cross_relation import Coupling
from nodeflow_operators._algorithms.psf_estimation.normal_matrices import (
    adjoint_product,
    normal_matrix,
)
from nodeflow_operators.blind.liu_chang import regulariser

PSFS = [LOPSIDED, LOPSIDED.T[::-1], np.pad(np.ones((3, 3)) / 9, 1)]
SINGLE = ["cho_lee", "liu_chang", "iterative_blind"]


def frames_of(sharp, psfs=PSFS, sigma=1.0):
    shots = [photographed(sharp, psf, sigma, seed) for seed, psf in enumerate(psfs)]
    return [blurred for blurred, _ in shots], shots[0][1]


def aligned_psnr(image, sharp):
    return apply(
        "noise_ratio", reference=sharp, image=image, align=True, border=8, channels="all"
    ).psnr


def convolution_matrix(planes, side, mode="valid"):
    units = np.eye(side**2).reshape(-1, side, side)
    return np.array(
        [np.ravel([signal.convolve(it, unit, mode) for it in planes]) for unit in units]
    ).T


def test_normal_matrices_equal_the_products_of_written_out_ones():
    first, second = random_pixels(2, 2, 14, 17)
    a, b, blurred = convolution_matrix(first, 5), convolution_matrix(second, 5), second[:, 4:, 4:]
    assert np.allclose(normal_matrix(first, second, 5), a.T @ b, rtol=1e-4)
    assert np.allclose(adjoint_product(first, blurred).ravel(), a.T @ blurred.ravel(), rtol=1e-4)


def test_the_coupling_vanishes_for_the_true_psfs_alone():
    matrix = Coupling(frames_of(photo(), sigma=0)[0], 5).matrix
    true, swapped = np.ravel(PSFS), np.ravel(PSFS[::-1])
    assert abs(true @ matrix @ true) < 1e-4 * swapped @ matrix @ swapped


def with_blotches(frames, sigma):
    """Noise as a camera leaves it, with little at the finest scale."""
    noise = np.random.default_rng(0).standard_normal(np.shape(frames))
    noise = ndimage.gaussian_filter(noise, (0, 0.7, 0.7))
    return list(np.float32(frames + noise * sigma / 255 / noise.std()))


def test_the_couplings_noise_term_predicts_what_blotches_leave_of_it():
    frames = with_blotches(frames_of(np.full((200, 200), 0.5), sigma=0)[0], 3)
    coupling, psfs = Coupling(frames, 5), np.reshape(PSFS, (3, -1))
    whole = psfs.ravel() @ coupling.matrix @ psfs.ravel()
    assert 0.6 * whole < np.sum(psfs @ coupling.noise * psfs) < whole


def test_blotchy_noise_in_a_dark_soft_burst_is_not_sharpened():
    frames, sharp = frames_of(0.4 * ndimage.gaussian_filter(photo(size=256), 1.2), sigma=0)
    frames = with_blotches(frames, 3)
    result = apply("multichannel_blind", stack=frames, psf_size=15)
    assert aligned_psnr(result.image, sharp) > aligned_psnr(frames[2], sharp) + 2


def test_the_active_set_finds_the_minimum_that_a_general_optimiser_does():
    a, y = random_pixels(30, 9).astype(float) - 0.5, random_pixels(2, 30) - 0.5
    problem, target = burst.PsfProblem(a.T @ a), (y @ a).reshape(2, 3, 3)
    found = simplex.minimise(problem, target, np.full((2, 3, 3), 1 / 9))
    for psf, data in zip(found, y, strict=True):
        limits = {
            "bounds": [(0, 1)] * 9,
            "constraints": optimize.LinearConstraint(np.ones(9), 1, 1),
        }
        best = optimize.minimize(
            lambda h, y=data: np.sum((a @ h - y) ** 2), np.full(9, 1 / 9), tol=1e-12, **limits
        )
        assert np.allclose(psf.ravel(), best.x, atol=1e-4)


def test_liu_and_changs_matrix_is_the_sum_over_eigenpairs(monkeypatch):
    monkeypatch.setattr("nodeflow_operators.blind.liu_chang.gradient_power", lambda grid: 0.99)
    edges = random_pixels(1, 12, 12) - 0.5
    a = convolution_matrix(edges, 4, "full")
    values, vectors = np.linalg.eigh(a.T @ a)
    parts = [convolution_matrix([vector.reshape(4, 4)], 3, "full") for vector in vectors.T]
    expected = sum(part.T @ part / value for part, value in zip(parts, values, strict=True))
    assert np.allclose(
        simplex.Toeplitz(regulariser(edges, 3)).part(np.arange(9)), expected, atol=1e-3
    )


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"psf_size": 11},
        {"color": "channels"},
        {"color": "karhunen_loeve"},
        {"prior": "mumford_shah"},
        {"optimizer": "bfgs", "iterations": 5},
        {"optimizer": "steepest_descent", "iterations": 5},
    ],
    ids=str,
)
def test_a_burst_gives_back_the_picture_and_its_psfs(options):
    frames, sharp = frames_of(photo(True, 72))
    result = apply("multichannel_blind", stack=frames, **{"psf_size": 5, **options})
    assert aligned_psnr(result.image, sharp) > max(aligned_psnr(it, sharp) for it in frames) + 3
    assert apply("psf_error", reference=PSFS, psf=result.psfs).pmse < 30
    assert result.history["misfit"][-1] < result.history["misfit"][0]


def test_frames_beyond_the_joint_few_get_their_psfs_too():
    psfs = [np.rot90(it, turns) for it in (LOPSIDED, LOPSIDED.T) for turns in range(4)]
    result = apply("multichannel_blind", stack=frames_of(photo(), psfs)[0], psf_size=7)
    assert apply("psf_error", reference=psfs, psf=result.psfs).pmse < 25


def test_registration_undoes_a_shift_a_turn_and_a_scale():
    scene, inside = ndimage.gaussian_filter(photo(size=300), 1), np.s_[40:-40, 40:-40]
    matrix = 1.02 * np.array([[0.9994, -0.0349], [0.0349, 0.9994]])
    moved = 0.9 * ndimage.affine_transform(scene, matrix, (14.3, -21.6))
    _, second = apply("register_stack", stack=[scene[inside], moved[inside]])
    covered = ndimage.binary_erosion(second.alpha == 1, iterations=3)
    assert 0.5 < covered.mean() < 0.95
    assert psnr(second.pixels[covered] / 0.9, scene[inside][covered]) > 48


@pytest.mark.parametrize(
    ("name", "psf", "gain"),
    [
        ("cho_lee", apply("shake_psf", size=13, seed=4), 4),
        ("liu_chang", apply("motion_psf", length=11), 4),
        ("iterative_blind", apply("gaussian_psf", radius=1.6), 0.5),
    ],
)
def test_one_photograph_is_deblurred(name, psf, gain):
    blurred, sharp = photographed(photo(size=220), psf)
    result = apply(name, image=blurred, psf_size=15)
    assert aligned_psnr(result.image, sharp) > aligned_psnr(blurred, sharp) + gain


@pytest.mark.parametrize(
    ("model", "parameters", "size", "angle"),
    [
        ("disk", {"radius": 5.3}, 5.3, 0),
        ("motion", {"length": 17, "angle": 125}, 17, 125),
        ("gaussian", {"radius": 2}, 2, 0),
    ],
)
def test_a_blurs_parameters_are_fitted(model, parameters, size, angle):
    blurred, _ = photographed(photo(size=300), apply(f"{model}_psf", **parameters), 2.55)
    fit = apply("fit_psf", image=blurred, model=model)
    assert (fit.size, fit.angle) == (pytest.approx(size, abs=0.4), pytest.approx(angle, abs=2))


@pytest.mark.parametrize("name", SINGLE)
@pytest.mark.parametrize(
    ("pixels", "words"),
    [(photo(size=200), "No blur"), (with_noise(np.full((80, 80), 0.5), 3), "too little detail")],
)
def test_a_sharp_or_flat_picture_comes_back_unharmed(name, pixels, words):
    with pytest.warns(NodeflowWarning, match=words):
        assert np.array_equal(apply(name, image=pixels, psf_size=15).image, pixels)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"stack": [photo()]}, "only one frame"),
        ({"stack": [photo(), photo()]}, "identical frames"),
        ({"stack": [photo(), photo()[1:]]}, "differ in size"),
        ({"psf_size": 51}, "Make it 45 or less"),
        ({"psf_size": 301}, "too much memory"),
        ({"psf_size": 9, "optimizer": "simplex"}, "unknowns"),
    ],
)
def test_an_impossible_burst_is_refused(arguments, cause):
    with pytest.raises(InputError, match=cause):
        apply("multichannel_blind", **{"stack": frames_of(photo())[0], **arguments})


@pytest.mark.parametrize("name", [*SINGLE, "multichannel_blind", "fit_psf"])
def test_a_solver_reports_progress_and_stops_when_cancelled(name):
    frames, cancel = frames_of(ndimage.gaussian_filter(photo(), 2))[0], Event()
    inputs = {"stack": frames} if name == "multichannel_blind" else {"image": frames[0]}
    with (
        pytest.raises(Cancelled),
        Context(cancel, lambda done: done > 0.1 and cancel.set()).active(),
    ):
        apply(name, **inputs)
