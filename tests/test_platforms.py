"""What is installed on each kind of computer, and what works where the editor cannot be."""

import platform
import subprocess
import sys
import sysconfig
import tomllib
from pathlib import Path

import pytest
from packaging.requirements import Requirement

import nodeflow

EDITOR_ONLY = {"dearpygui", "jeepney", "native-file-dialog"}
WITHOUT_THE_EDITOR = """
import sys
sys.modules.update(dearpygui=None, jeepney=None, native_file_dialog=None)
import nodeflow
from nodeflow.cli import main
nodeflow.Plot({"median": ([15, 25], [29.5, 27.1])}, "σ", "PSNR").save("plot.png")
main()
"""


def required(system, machine):
    project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text("utf-8"))
    computer = {"sys_platform": system, "platform_machine": machine}
    requirements = map(Requirement, project["project"]["dependencies"])
    return [each for each in requirements if not each.marker or each.marker.evaluate(computer)]


@pytest.mark.parametrize(
    ("system", "machine", "for_the_editor"),
    [
        ("win32", "AMD64", {"dearpygui", "native-file-dialog"}),
        ("win32", "ARM64", set()),
        ("darwin", "arm64", {"dearpygui", "native-file-dialog"}),
        ("darwin", "x86_64", set()),
        ("linux", "x86_64", {"dearpygui", "jeepney"}),
        ("linux", "aarch64", {"dearpygui", "jeepney"}),
    ],
)
def test_the_editors_packages_are_required_only_where_it_exists(system, machine, for_the_editor):
    names = {requirement.name for requirement in required(system, machine)}
    assert names & EDITOR_ONLY == for_the_editor
    assert {"fontpkg-inter", "numba"} <= names


@pytest.mark.parametrize(("machine", "newest"), [("x86_64", "0.62.1"), ("arm64", "0.63.0")])
def test_an_intel_mac_gets_the_last_numba_that_has_a_wheel_for_it(machine, newest):
    limits = [each.specifier for each in required("darwin", machine) if each.name == "numba"]
    allowed = [name for name in ("0.62.1", "0.63.0") if all(name in limit for limit in limits)]
    assert allowed[-1] == newest


def test_plots_and_the_runner_work_without_the_editors_packages(graph_file):
    graph_file({"psf": {"op": "gaussian_psf"}})
    command = [sys.executable, "-c", WITHOUT_THE_EDITOR, "run", "graph.json"]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert Path("plot.png").read_bytes().startswith(b"\x89PNG")
    assert Path("out/report.html").exists()


@pytest.mark.parametrize(
    ("system", "machine", "python", "reason"),
    [
        ("win32", "ARM64", "win-arm64", "does not exist for Python on ARM.*x64 Python"),
        ("win32", "ARM64", "win-amd64", "is not installed.*pip install dearpygui"),
        ("darwin", "x86_64", "macosx-10.13-universal2", "does not exist for Intel Macs"),
        ("linux", "x86_64", "linux-x86_64", "is not installed.*pip install dearpygui"),
    ],
)
def test_the_editor_says_why_it_cannot_start(monkeypatch, system, machine, python, reason):
    monkeypatch.setitem(sys.modules, "dearpygui", None)
    monkeypatch.setattr(sys, "platform", system)
    monkeypatch.setattr(platform, "machine", lambda: machine)
    monkeypatch.setattr(sysconfig, "get_platform", lambda: python)
    with pytest.raises(nodeflow.NodeflowError, match=f"{reason}.*`nodeflow run"):
        nodeflow.edit()


@pytest.mark.parametrize(
    ("given", "opened"),
    [("*.jpg", ["a1.jpg", "a[1].jpg"]), ("a[1].jpg", ["a[1].jpg"]), ("b.jpg", ["b.jpg"])],
)
def test_the_editor_expands_a_glob_that_the_shell_has_not(monkeypatch, given, opened):
    def refuse(editor, paths):
        editor.close()
        raise nodeflow.InputError(" ".join(path.name for path in paths))

    Path("a1.jpg").touch()
    Path("a[1].jpg").touch()
    monkeypatch.setattr("nodeflow.editor.require_dear_pygui", lambda: None)
    monkeypatch.setattr("nodeflow.editor.state.opening.open_named", refuse)
    with pytest.raises(nodeflow.InputError) as caught:
        nodeflow.edit(given, registry=nodeflow.Registry())
    assert str(caught.value).split() == opened
