"""Pictures and folders as arguments, from the command line and from Python."""

import ast
import json
import re
from pathlib import Path

import PIL.Image
import pytest
from toys import node

import nodeflow
from nodeflow.experiment.progress import Progress, ProgressMeter

COPYING = {
    "photo": node("load_image"),
    "save": node("save_image", {"path": "{name}_new.png"}, image="photo"),
}


def draw(*names):
    for name in names:
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        PIL.Image.new("L", (8, 8), 100).save(name)


def pictures_in(folder):
    return sorted(path.relative_to(folder).as_posix() for path in Path(folder).rglob("*_new*"))


def test_a_batch_keeps_subfolders_and_resumes_without_reading(cli, graph_file):
    draw("trip/a.jpg", "trip/a.png", "trip/{day} 2/a.jpg")
    Path("trip/0 broken.jpg").write_text("no picture")
    words = "run", graph_file(COPYING), "trip", "--out", "trip/done"
    done = cli(*words)
    assert done.exit_code == 1 and " left)" in done.stderr
    assert pictures_in("trip/done") == ["_day_ 2/a_new.png", "a_new.png", "a_new_2.png"]

    draw("trip/0 broken.jpg")
    Path("trip/a.jpg").write_text("would fail if it were read")
    again = cli(*words, "--skip-existing")
    assert again.exit_code == 0 and "Skipped 3 of 4" in again.stderr
    nothing = json.loads(cli(*words, "--skip-existing", "--json").stdout)
    assert (nothing["status"], nothing["skipped"], nothing["runs"]) == ("ok", 4, [])


def test_results_beside_their_pictures_are_not_taken_for_pictures(graph_file):
    draw("trip/a.jpg")
    for _ in range(2):
        nodeflow.sweep(graph_file(COPYING), pictures="trip", out="trip")
    assert pictures_in("trip") == ["a_new.png"]


def test_a_swept_folder_still_has_no_subfolders(cli, graph_file):
    draw("trip/a.jpg", "trip/day/b.jpg")
    assert cli("run", graph_file(COPYING), "--sweep", "photo.path=trip").exit_code == 0
    assert pictures_in("out") == ["a_new.png"]


def test_several_files_are_the_frames_of_a_stack(cli, graph_file):
    chosen = [f"burst/{letter * 150},1.png" for letter in "ac"]  # together, too long for a name
    draw(*chosen, "burst/b.png", "out/burst_new.png")
    nodes = {
        "frames": node("load_stack"),
        "photo": node("pick_frame", stack="frames"),
        "save": COPYING["save"],
    }
    done = cli("run", graph_file(nodes), *chosen, "--json")
    assert done.exit_code == 0
    (run,) = json.loads(done.stdout)["runs"]
    assert len(run["nodes"]["frames"]["outputs"]["stack"]) == 2
    assert run["nodes"]["save"]["files"] == [str(Path("out/burst_new.png"))]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["check", "denoise_photo", "c.png"], "There is no file"),
        (["run", "denoise_photo", "a.png", "--set", "photo.path=b.png"], "given twice"),
        (["export", "denoise_photo", "a.png", "b.png"], "Give one picture."),
    ],
)
def test_pictures_that_cannot_be_used_are_refused(cli, words, message):
    draw("a.png", "b.png")
    done = cli(*words)
    assert done.exit_code == 2 and message in done.stderr


def test_the_time_left_ignores_cached_points():
    meter = ProgressMeter(10, clock=iter([0, 1, 31, 81]).__next__)
    assert meter.advance(computed=False).text == "1 of 10"
    meter.advance(computed=True)
    assert meter.advance(computed=True) == Progress(3, 10, 7 * 40)
    assert Progress(1, 9, 3900).text == "1 of 9, about 1 h 5 min left"


def test_only_the_command_line_names_its_flags():
    root = Path(__file__).parents[2]
    files = [*root.glob("nodeflow/**/*.py"), *root.glob("operators/**/*.py")]
    texts = [
        json.loads(file.read_bytes()).get("description", "") for file in root.glob("graphs/*.json")
    ]
    for file in files:
        source = file.read_text(encoding="utf-8")
        if "--" in source and file.parent.name != "cli":
            parts = list(ast.walk(ast.parse(source)))
            docstrings = {part.value for part in parts if isinstance(part, ast.Expr)}
            constants = [part for part in parts if isinstance(part, ast.Constant)]
            texts += [str(part.value) for part in constants if part not in docstrings]
    # A flag in a sentence; one that stands alone is an argument for another program.
    assert [text for text in texts if re.search(r" --[a-z]", text)] == []


def test_python_runs_one_picture_and_sweeps_several(graph_file):
    draw("a.png", "b.png")
    graph = graph_file(COPYING)
    assert nodeflow.run(graph, pictures="a.png").ok
    with pytest.raises(nodeflow.InputError, match=r"nodeflow\.sweep"):
        nodeflow.run(graph, pictures=["a.png", "b.png"])
    results = nodeflow.sweep(graph, pictures="*.png", skip_existing=True)
    assert (results.skipped, results.count) == (1, 1)
