"""The examples of blind deconvolution from one picture bear out their descriptions."""

import pytest
from skimage import data

import nodeflow
from nodeflow import ops

pytestmark = pytest.mark.filterwarnings("error::nodeflow.NodeflowWarning")


def run(example):
    result = nodeflow.run(example)
    assert not result.errors
    assert not [warning for node in result.nodes.values() for warning in node.warnings]
    return result


def test_remove_shake_restores_the_picture_and_niqe_agrees():
    result = run("remove_shake")
    assert result["after.score"] < 0.75 * result["before.score"]
    before, after = (
        ops.noise_ratio(data.coins() / 255, result[node].pixels, align=True, border=15).psnr
        for node in ("photo", "sharp")
    )
    assert after > before + 5


def test_compare_blind_ranks_each_blind_method_above_the_filters_and_cho_lee_first():
    psnr = {row["image"]: row["psnr"] for row in run("compare_blind")["measures"]}
    assert max(psnr, key=psnr.get) == "cho_lee"
    assert min(psnr, key=psnr.get) == "blurred"
    assert psnr["liu_chang"] > max(psnr["liu_chang_wiener"], psnr["liu_chang_lucy"])


def test_quality_against_blur_favours_the_blind_methods_in_psnr_but_not_in_brisque():
    lengths = [15, 21]
    results = nodeflow.sweep("quality_against_blur", {"motion.length": lengths}, out=None)
    assert results.ok
    assert not results.warnings
    rows = {(row["motion.length"], row["method"]): row for row in results.by_point}

    for method, name in ("blind", "cho_lee"), ("liu_chang", "liu_chang"):
        assert rows[15, method]["psnr"] > rows[21, method]["psnr"]
        for length in lengths:
            own = rows[length, method]
            filters = rows[length, f"{name}_wiener"], rows[length, f"{name}_lucy"]
            assert own["psnr"] > rows[length, "blurred"]["psnr"] + 5
            assert own["psnr"] > max(row["psnr"] for row in filters)
            if name == "cho_lee":
                assert own["brisque"] > min(row["brisque"] for row in filters)
