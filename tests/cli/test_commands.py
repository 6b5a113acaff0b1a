import csv
import json
from pathlib import Path

import PIL.Image
import pytest
from pictures import photo
from toys import node

import nodeflow

SAME = {
    "a": node("sample_image", {"name": "coins"}),
    "q": node("noise_ratio", reference="a", image="a"),
}


def strict_json(text):
    return json.loads(text, parse_constant=pytest.fail)


def test_the_main_job_runs_on_the_users_own_picture(cli):
    PIL.Image.fromarray((photo(color=True) * 255).astype("uint8")).save("mine.jpg")
    done = cli("run", "compare_denoisers", "--set", "photo.path=mine.jpg", "--out", "results")
    assert done.exit_code == 0
    with Path("results/measures.csv").open() as file:
        scores = {row["image"]: float(row["psnr"]) for row in csv.DictReader(file)}
    assert scores["nlm"] > scores["median"] > scores["noisy"]
    assert all(name in done.stdout for name in scores)
    report = Path("results/report.html").read_text()
    assert report.count("data:image/png") >= 8
    assert 'src="http' not in report


def test_json_is_strict_and_alone_on_standard_output(cli, graph_file):
    done = cli("run", graph_file(SAME), "--json")
    (run,) = strict_json(done.stdout)["runs"]
    assert (run["nodes"]["q"]["status"], run["nodes"]["q"]["outputs"]["psnr"]) == ("ran", "inf")
    assert "ran" in done.stderr


def test_a_wrong_graph_exits_with_2_and_writes_nothing(cli, graph_file):
    path = graph_file({"a": node("nlm_fitler"), "b": node("crop", {"left": -1})})
    for command in ("run", "check"):
        done = cli(command, path, "--set", "c.value=1")
        assert (done.exit_code, done.stderr.count("error:")) == (2, 4)
    assert strict_json(cli("run", path, "--json").stdout)["status"] == "invalid"
    assert not Path("out").exists()


@pytest.mark.parametrize(
    ("content", "cause"), [(None, "There is no file"), (b"hello", "is not a picture")]
)
def test_a_missing_or_broken_picture_exits_with_1_and_one_message(cli, content, cause):
    if content:
        Path("mine.png").write_bytes(content)
    done = cli("run", "clean_photo", "--set", "photo.path=mine.png")
    assert (done.exit_code, done.stderr.count(cause)) == (1, 1)
    assert "Traceback" not in done.stderr


@pytest.mark.parametrize(
    ("error", "status"), [("RuntimeError('boom')", 1), ("KeyboardInterrupt", 130)]
)
def test_a_plugin_that_raises_gives_the_documented_status(cli, graph_file, error, status):
    Path("mine").mkdir()
    Path("mine/bomb.py").write_text(
        "import nodeflow\nclass Bomb(nodeflow.Operator):\n"
        f"    def run(self) -> float:\n        print('noise')\n        raise {error}\n"
    )
    words = "run", graph_file({"a": node("bomb")}), "--plugins", "mine", "--json"
    done = cli(*words)
    assert done.exit_code == status
    assert strict_json(done.stdout)["status"] != "ok"
    assert "Traceback" not in done.stderr
    assert ("Traceback" in cli(*words, "--debug").stderr) == (status == 1)


def test_a_users_text_stays_text(cli, graph_file):
    name = "<script>[bold]"
    nodes = {name: SAME["a"], "q": node("noise_ratio", reference=name, image=name)}
    done = cli("run", graph_file(nodes, title="<img onerror=x>\x1b[2J"))
    report = Path("out/report.html").read_text()
    assert name in done.stdout and "\x1b[2J" not in done.stdout
    assert "&lt;script&gt;[bold]" in report
    assert name not in report and "<img onerror" not in report


def test_operators_are_listed_and_described(cli):
    assert "nlm_filter" in cli("operators").stdout
    assert "patch_size" in cli("operators", "nlm_filter").stdout
    assert len(strict_json(cli("operators", "--json").stdout)) == len(
        nodeflow.Registry.discover().all()
    )
    assert cli("operators", "nlm").exit_code == 2


def test_every_example_is_listed(cli):
    listing = cli("examples").stdout
    assert all(name in listing for name in nodeflow.examples())


@pytest.mark.parametrize(
    "words",
    [["export", "-o"], ["tune", "--vary", "a.name", "--maximize", "q.psnr", "--save"]],
)
def test_a_file_of_another_kind_is_not_written_over(cli, graph_file, words):
    Path("mine.jpg").write_bytes(b"precious")
    done = cli(words[0], graph_file(SAME), *words[1:], "mine.jpg")
    assert (done.exit_code, Path("mine.jpg").read_bytes()) == (2, b"precious")


def test_a_glob_that_the_shell_has_expanded_gets_a_hint(cli, graph_file):
    done = cli("run", graph_file(SAME), "--sweep", "a.name=1.jpg", "2.jpg")
    assert (done.exit_code, "quote" in done.stderr) == (2, True)


def test_an_examples_name_does_for_a_path_and_a_spoilt_copy_is_left_alone(cli):
    assert nodeflow.load("clean_photo") == nodeflow.load(nodeflow.examples()["clean_photo"])
    Path("clean_photo.json").write_text("{")
    assert (cli("examples", ".").exit_code, Path("clean_photo.json").read_text()) == (0, "{")
