"""The conclusions of the examples after Brantál's chapters 4 and 5."""

from example_scores import scores_of

import nodeflow


def test_compare_regularisers_total_variation_leads_and_tikhonov_trails():
    psnr = scores_of("compare_regularisers")[()]
    assert len(psnr) == 10
    assert max(psnr, key=psnr.get) == "total_variation"
    tikhonov = psnr.pop("tikhonov")
    assert min(psnr.values()) > tikhonov + 1


def test_coupled_diffusion_gains_with_any_norm():
    psnr = scores_of("coupled_diffusion")[()]
    for norm in ("sum", "max", "coherence"):
        assert 0.35 < psnr[norm] - psnr["per_channel"] < 0.5


def test_thirty_steps_help_and_chan_shen_and_green_leave_the_most_noise():
    worst = ["perona_malik", "chan_shen", "green", "coherence_enhancing"]  # by PSNR, and by SSIM
    results = nodeflow.sweep("thirty_steps", {"smoothed.method": worst}, out=None, cache=False)
    assert (results.failures, results.warnings) == ([], {})
    noisy = next(row for row in results.by_point if row["method"] == "noisy")
    rows = [row for row in results.by_point if row["method"] == "smoothed"]
    assert min(row["psnr"] for row in rows) > noisy["psnr"] + 7
    rows.sort(key=lambda row: row["ssim"])
    assert {row["smoothed.method"] for row in rows[:2]} == {"chan_shen", "green"}
