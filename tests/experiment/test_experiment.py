import csv
import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from pictures import photo, with_noise
from toys import node

import nodeflow

NODES = {
    "photo": node("load_image", {"path": "in/1.png"}),
    "noisy": node("add_noise", image="photo"),
    "clean": node("gaussian_filter", image="noisy"),
    "quality": node("noise_ratio", reference="photo", image="clean"),
    "save": node("save_image", {"path": "clean.png"}, image="clean"),
}


@pytest.fixture
def batch(graph_file):
    for index in (1, 2, 10):
        nodeflow.apply(
            "save_image", image=with_noise(photo(size=40), 5, index), path=f"in/{index}.png"
        )
    return graph_file(NODES)


def runs(done):
    return json.loads(done.stdout)["runs"]


def written(pattern="*.png"):
    return sorted(path.name for path in Path("out").glob(pattern))


def test_sweeps_multiply_share_their_upstream_work_and_fill_the_results(cli, batch):
    done = cli(
        "run", batch, "--sweep", "noisy.sigma=10,20", "--sweep", "clean.radius=1..2:2", "--json"
    )
    assert [tuple(run["point"].values()) for run in runs(done)] == [
        (10, 1),
        (10, 2),
        (20, 1),
        (20, 2),
    ]
    assert [run["nodes"]["noisy"]["status"] for run in runs(done)] == ["ran", "cached"] * 2
    assert written() == ["clean_10_1.png", "clean_10_2.png", "clean_20_1.png", "clean_20_2.png"]
    rows = [
        row
        for row in csv.DictReader(Path("out/results.csv").read_text().splitlines())
        if row["measure"] == "psnr"
    ]
    assert [float(row["value"]) for row in rows] == [
        run["nodes"]["quality"]["outputs"]["psnr"] for run in runs(done)
    ]
    report = Path("out/report.html").read_text()
    assert all(
        words in report for words in ("Means by method", "psnr against noisy.sigma", "numpy ")
    )


def test_a_batch_goes_on_past_a_bad_file_and_never_gives_two_points_one_name(cli, batch):
    Path("in/3.png").write_text("broken")
    shutil.copy("in/1.png", "in/1.tif")
    done = cli("run", batch, "--sweep", "photo.path=in", "--set", "save.path={name} r{radius}.png")
    assert (done.exit_code, done.stderr.count("is not a picture")) == (1, 1)
    assert written() == ["1 r1.png", "1 r1_2.png", "10 r1.png", "2 r1.png"]
    assert "failed at photo.path = 3.png" in Path("out/report.html").read_text()


def test_a_second_run_redoes_only_what_has_changed_or_is_missing(cli, batch):
    words = "run", batch, "--sweep", "photo.path=in/*.png", "--json"
    cli(*words)
    Path("out/clean_2.png").unlink()
    shutil.copy("in/1.png", "in/10.png")
    ran = [
        [name for name, node in run["nodes"].items() if node["status"] == "ran"]
        for run in runs(cli(*words))
    ]
    assert ran == [[], ["save"], list(NODES)]
    assert Path("out/clean_2.png").exists()


@pytest.mark.parametrize(
    ("name", "sweep"), [("1.png", []), ("{name}.png", ["--sweep", "photo.path=in/*"])]
)
def test_a_run_writes_over_its_inputs_only_if_told_to(cli, batch, name, sweep):
    before, words = (
        Path("in/1.png").read_bytes(),
        ["run", batch, "--out", "in", "--set", f"save.path={name}", *sweep],
    )
    refused = cli(*words)
    assert refused.exit_code == 1 and "--overwrite-inputs" in refused.stderr
    assert Path("in/1.png").read_bytes() == before
    assert cli(*words, "--overwrite-inputs").exit_code == 0
    assert Path("in/1.png").read_bytes() != before


@pytest.mark.parametrize("name", ["/tmp/a.png", "../a.png", "..\\a.png", "C:\\a.png", "{nope}.png"])
def test_a_name_that_leaves_the_output_folder_is_refused(cli, batch, name):
    assert cli("run", batch, "--set", f"save.path={name}").exit_code == 2


def test_a_value_in_a_name_cannot_lead_to_another_folder(graph_file, batch):
    extra = {"table": node("collect_tables", {"sort_by": ".."}, tables="quality")}
    path = graph_file(
        {**NODES, **extra, "save": node("save_image", {"path": "{sort_by}/a.png"}, image="clean")}
    )
    assert nodeflow.sweep(path).files == [Path("out/_/a.png")]


@pytest.mark.parametrize("name", ["a.png", "a.tif"])
def test_a_saved_picture_runs_as_the_graph_that_made_it(cli, batch, name):
    cli(
        "run",
        batch,
        "--set",
        f"save.path=private/{name}",
        "--set",
        "photo.path=in/2.png",
        "--set",
        "noisy.seed=7",
    )
    picture = Path("out/private", name)
    assert b"private" not in picture.read_bytes() and b"in/" not in picture.read_bytes()
    assert (
        cli(
            "run", picture, "--set", "photo.path=in/2.png", "--out", "again", "--no-provenance"
        ).exit_code
        == 0
    )
    assert np.array_equal(
        *(nodeflow.apply("load_image", path=path) for path in (picture, f"again/{name}"))
    )
    assert "carries no graph" in cli("run", f"again/{name}").stderr


@pytest.mark.parametrize("method", ["nelder_mead", "grid", "differential_evolution"])
def test_tuning_comes_close_to_a_fine_grid_within_its_budget_and_repeats(batch, method):
    search = {
        "vary": {"clean.radius": (0.2, 3)},
        "maximize": "quality.psnr",
        "sweeps": {"noisy.sigma": [20, 40]},
    }
    best = nodeflow.tune(batch, method="grid", budget=100, **search)
    first, again = (nodeflow.tune(batch, method=method, budget=20, **search) for _ in range(2))
    assert len(first.trials) <= 20 and first.trials == again.trials
    assert first.value == pytest.approx(best.value, abs=0.05)
    assert first.value == pytest.approx(nodeflow.sweep(first.graph, out=None).means["psnr"][0])


def test_the_command_tunes_integers_and_choices_and_saves_the_winner(cli, batch):
    vary = "--vary", "clean.iterations=1..4", "--vary", "noisy.kind"
    found = json.loads(
        cli(
            "tune", batch, *vary, "--minimize", "quality.mse", "--save", "best/g.json", "--json"
        ).stdout
    )
    assert found["value"] == min(trial["value"] for trial in found["trials"])
    assert nodeflow.run("best/g.json")["quality.mse"] == found["value"]
    assert cli("tune", batch, *vary, "--minimize", "quality.msee").exit_code == 2


def test_two_measures_of_one_picture_are_not_averaged(graph_file, batch):
    path = graph_file({**NODES, "other": node("noise_ratio", reference="noisy", image="clean")})
    assert nodeflow.sweep(path, {"noisy.seed": [1, 2]}, out=None).means["method"] == [
        "clean",
        "clean (other 2)",
    ]


def test_a_list_of_files_is_swept_from_the_current_folder(cli, graph_file, batch):
    done = cli(
        "run",
        graph_file(NODES, "elsewhere/g.json"),
        "--sweep",
        "photo.path=in/10.png,in/1.png",
        "--json",
    )
    assert [Path(run["point"]["photo.path"]).stem for run in runs(done)] == ["10", "1"]


def test_a_search_that_cannot_finish_says_so_at_once(batch):
    search = {"vary": {"clean.radius": "1..2:10"}, "maximize": "quality.psnr", "method": "grid"}
    with pytest.raises(nodeflow.InputError, match="10 points, and the budget is 3"):
        nodeflow.tune(batch, budget=3, **search)
    with pytest.raises(nodeflow.NodeflowError, match="No trial can succeed"):
        nodeflow.tune(batch, overrides={"photo.path": "x" * 300}, **search)


def test_the_terminal_has_a_row_for_each_setting_averaged_over_the_files(cli, batch):
    sweeps = {"noisy.sigma": [10, 40], "photo.path": "in/*.png"}
    each = nodeflow.sweep(batch, sweeps, out=None).by_point["psnr"]
    done = cli("run", batch, "--sweep", "noisy.sigma=10,40", "--sweep", "photo.path=in/*.png")
    assert "Means over photo.path" in done.stdout
    assert all(f"{mean:.2f}" in done.stdout for mean in np.reshape(each, (2, 3)).mean(1))


def test_a_picture_whose_source_is_elsewhere_says_how_to_name_it(cli, batch):
    cli("run", batch)
    assert "--set photo.path=" in cli("run", "out/clean.png", "--out", "again").stderr


def test_a_sweep_averages_a_measure_over_the_frames_of_a_stack(graph_file):
    nodes = {
        "photo": {"op": "sample_image", "params": {"name": "coins"}},
        "frames": {"op": "stack_images", "inputs": {"images": ["photo", "photo"]}},
        "noisy": {"op": "add_noise", "inputs": {"image": "frames"}},
        "score": {"op": "noise_ratio", "inputs": {"reference": "frames", "image": "noisy"}},
    }
    results = nodeflow.sweep(graph_file(nodes), {"noisy.sigma": [2.55, 25.5]})
    psnrs = [row["value"] for row in results.table if row["measure"] == "psnr"]
    assert psnrs == pytest.approx([40, 20], abs=0.1)
