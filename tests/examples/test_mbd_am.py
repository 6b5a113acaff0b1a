import numpy as np

import nodeflow
from nodeflow import ops


def swept(example, sweeps=None, overrides=None):
    results = nodeflow.sweep(example, sweeps, overrides, out=None, cache=False)
    assert results.ok
    assert not results.warnings
    return results.by_point


def test_five_blurs_gives_back_the_picture_and_the_blurs():
    result = nodeflow.run("five_blurs", out=None, cache=False)
    assert not any(node.warnings for node in result.nodes.values())
    best_frame = min(ops.noise_ratio(result["photo"], frame).pmse for frame in result["frames"])
    assert result["quality.pmse"] < best_frame / 3
    assert result["psf_quality.pmse"] < 10


def test_error_against_noise_falls_with_frames_and_faster_with_less_noise():
    table = swept("error_against_noise", {"used.count": [2, 3, 5], "frames.snr_db": [20, 30]})
    error = {(row["used.count"], row["frames.snr_db"]): row["pmse"] for row in table}
    for snr in (20, 30):
        assert error[2, snr] > error[3, snr] > error[5, snr]
    assert error[2, 30] < error[5, 20]


def test_compare_optimisers_finds_that_bfgs_halves_the_error_of_steepest_descent():
    table = swept("compare_optimisers", {"restored.optimizer": ["bfgs", "steepest_descent"]})
    bfgs, steepest_descent = table["pmse"]
    assert 0.35 < bfgs / steepest_descent < 0.6
    assert all(seconds > 0 for seconds in table["seconds"])


def test_compare_optimisers_finds_that_the_simplex_search_leaves_the_picture_flat():
    smaller = {"photo.width": 20, "photo.height": 20, "restored.inner_iterations": 600}
    overrides = {**smaller, "restored.optimizer": "simplex"}
    result = nodeflow.run("compare_optimisers", overrides, out=None, cache=False)
    assert not any(node.warnings for node in result.nodes.values())
    assert np.std(result["restored"].pixels) < 0.25 * np.std(result["photo"].pixels)
