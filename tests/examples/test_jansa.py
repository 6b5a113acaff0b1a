"""The conclusions of the examples after Jansa's thesis."""

from example_scores import scores_of

GOOD, NEUTRAL, BAD = -1, 0, 1


def test_wrong_bokeh_matters_with_the_automatic_nsr_and_little_with_his():
    psnr = scores_of("wrong_bokeh")[()]
    assert psnr["with_lens"] > psnr["with_disk"] + 1
    assert psnr["with_gauss"] < psnr["blurred"] - 10
    assert psnr["jansa_disk"] > psnr["jansa_lens"] > psnr["noisier"] + 1
    assert psnr["noisier"] - 1 < psnr["jansa_gauss"] < psnr["noisier"]


def test_bokeh_profiles_bad_bokeh_needs_its_own_model_and_neutral_does_not():
    def psnr(lens, model, radius):
        sweeps = {"lens.profile": [lens], "model.profile": [model], "model.radius": [radius]}
        return scores_of("bokeh_profiles", sweeps)[lens, model, radius]["restored"]

    # Each model has its best radius of the whole sweep.
    assert psnr(BAD, BAD, 5) > max(psnr(BAD, NEUTRAL, 6), psnr(BAD, GOOD, 8)) + 0.9
    assert abs(psnr(NEUTRAL, GOOD, 6) - psnr(NEUTRAL, NEUTRAL, 5)) < 0.3


def test_sharpen_motion_overshoots_less_along_the_motion_but_restores_nothing():
    scores = scores_of("sharpen_motion")
    for (sigma, amount), psnr in scores.items():
        assert max(psnr["along_motion"], psnr["gaussian"]) < psnr["blurred"] + 0.3
        if amount == 2:
            assert psnr["along_motion"] > psnr["gaussian"] + 0.5
        if sigma == 0:
            assert psnr["wiener"] > psnr["blurred"] + 7.5


def test_defocus_methods_constrained_leads_at_small_radii_and_wiener_at_large():
    scores = scores_of("defocus_methods")
    for (radius,), psnr in scores.items():
        assert psnr["unsharp"] < psnr["blurred"] + 0.6
        assert psnr["kang"] < psnr["blurred"] - 3
        if radius <= 3:
            assert psnr["constrained"] > psnr["wiener"] + 1
        if radius == 8:
            assert psnr["wiener"] > psnr["constrained"] + 0.5
