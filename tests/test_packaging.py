"""The package as users get it, in clean environments elsewhere: `make test-packaging`."""

import json
import re
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
from driving import Window, require_display_tools, virtual_display

pytestmark = pytest.mark.packaging

ROOT = Path(__file__).parents[1]


class Environment:
    def __init__(self, folder, *requirements):
        subprocess.run([sys.executable, "-m", "venv", folder], check=True)
        self.python = Path(folder, "bin", "python")
        self.install(*requirements)

    def install(self, *requirements):
        self.run("pip", "install", "--quiet", "--no-compile", *requirements)

    def run(self, module, *words):
        command = [self.python, "-m", module, *map(str, words)]
        done = subprocess.run(command, stdout=subprocess.PIPE, text=True)
        assert done.returncode == 0, done.stdout
        return done.stdout

    def runs_the_main_job(self):
        self.run("nodeflow", "examples", "copied")
        found = json.loads(self.run("nodeflow", "run", "copied/compare_denoisers.json", "--json"))
        return found["runs"][0]["nodes"]["bm3d_quality"]["outputs"]["psnr"] > 33

    def in_the_editor(self, graph, expression):
        require_display_tools()
        with virtual_display() as display:
            window = Window(display, graph, python=self.python)
            try:
                window.until("not editor.busy")
                return window.ask(expression)
            finally:
                window.kill()


@pytest.fixture(scope="module")
def source(tmp_path_factory):
    """A git repository of the checkout's files as they stand."""
    copy = tmp_path_factory.mktemp("source")
    for name in subprocess.check_output(
        ["git", "ls-files", "-co", "--exclude-standard", "-z"], cwd=ROOT, text=True
    ).split("\0"):
        if (ROOT / name).is_file():
            (copy / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(ROOT / name, copy / name)
    git = ["git", "-c", "user.name=test", "-c", "user.email=test@example.invalid"]
    for words in (["init", "-q"], ["add", "."], ["commit", "-qm", "All"]):
        subprocess.run([*git, *words], cwd=copy, check=True)
    return copy


@pytest.fixture(scope="module")
def from_wheel(source, tmp_path_factory):
    folder = tmp_path_factory.mktemp("wheel")
    subprocess.run([sys.executable, "-m", "build", "--outdir", folder, source], check=True)
    return Environment(folder / "environment", *folder.glob("*.whl"), "pytest")


def test_the_wheel_runs_the_main_job_and_opens_the_editor(from_wheel):
    assert from_wheel.runs_the_main_job()
    assert (
        from_wheel.in_the_editor("copied/fix_defocus.json", "editor.status('blended').state")
        == "done"
    )
    files = from_wheel.run("pip", "show", "--files", "nodeflow-imaging")
    shipped = ("nodeflow/py.typed", "nodeflow/ops.pyi", "LICENSE", "CREDITS.md", "niqe_model.json")
    assert all(name in files for name in shipped)
    assert "stand_in_blur.onnx" in files


def test_a_new_plugin_installs_and_works_in_the_runner_in_workers_and_in_the_editor(from_wheel):
    from_wheel.run("nodeflow", "new-plugin", "My Filters")
    from_wheel.run("pytest", "My Filters", "-q")
    from_wheel.install("./My Filters")
    shutil.rmtree("My Filters")
    words = "run", "gamma_example", "--sweep", "darker.exponent=1,2", "--jobs", 2, "--json"
    runs = json.loads(from_wheel.run("nodeflow", *words))["runs"]
    assert [it["nodes"]["darker"]["status"] for it in runs] == ["ran", "ran"]
    assert "my-filters 0.1.0" in Path("out/report.html").read_text()
    from_wheel.run("nodeflow", "examples", "copied")
    assert (
        from_wheel.in_the_editor("copied/gamma_example.json", "editor.status('darker').state")
        == "done"
    )


def test_it_installs_from_git_and_works_with_the_oldest_dependencies_that_it_allows(
    source, tmp_path
):
    wanted = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
    oldest = [re.sub(r">=([\w.]+)[^;]*", r"==\1", requirement) for requirement in wanted]
    assert all("==" in requirement for requirement in oldest)
    environment = Environment(
        tmp_path / "environment", f"git+file://{source}", *oldest, "pytest", "hypothesis"
    )
    assert environment.runs_the_main_job()
    assert (
        environment.in_the_editor("copied/fix_defocus.json", "editor.status('blended').state")
        == "done"
    )
    shutil.copytree(source / "tests", "tests")
    shutil.copy(source / "pyproject.toml", ".")
    environment.run(
        "pytest",
        "-q",
        *(f"tests/{it}" for it in ("operators", "graph", "engine", "cli/test_commands.py")),
    )
