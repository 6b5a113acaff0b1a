"""The conclusions of the examples after Čišecký's thesis."""

from example_scores import scores_of


def test_denoiser_table_ranks_hard_over_soft_with_our_settings_and_not_with_his():
    (psnr,) = scores_of("denoiser_table", {"photo.name": ["chelsea"], "level.value": [25]}).values()
    assert max(psnr, key=psnr.get) == "wiener"
    assert psnr["hard"] > psnr["soft"] + 0.5
    assert psnr["thesis/soft"] > psnr["thesis/hard"] + 0.5
    assert abs(psnr["thesis/noisy"] - 24.009) < 0.5  # his table 7.1


def test_hard_or_soft_depends_on_shift_invariance():
    points = scores_of("hard_or_soft").values()

    def best(method):
        return max(psnr[method] for psnr in points)

    assert best("soft") > best("hard") + 0.4
    assert best("invariant_hard") > best("invariant_soft") - 0.1
