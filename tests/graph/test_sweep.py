from pathlib import Path

import pytest
from toys import graph, node

import nodeflow
from nodeflow.graph.sweep import read_sweep
from nodeflow.plugin import default_registry

GRAPH = graph(
    photo=node("load_image", {"path": "a.png"}),
    clean=node("nlm_filter", image="photo"),
    cut=node("crop", image="photo"),
)


def values(address, written):
    return read_sweep(GRAPH.changed(sweep={address: written}), default_registry()).axes[address]


@pytest.mark.parametrize(
    ("address", "written", "expected"),
    [
        ("clean.sigma", "15, 25,auto", [15, 25, None]),
        ("clean.sigma", [5, 7.5], [5, 7.5]),
        ("clean.sigma", "10..20:3", [10, 15, 20]),
        ("clean.strength", "0.1..10:3:log", [0.1, 1, 10]),
        ("cut.left", "20240101..20240102", [20240101, 20240102]),
        ("cut.left", "2..5", [2, 3, 4, 5]),
        ("clean.patch_size", "3..9:4", [3, 5, 7, 9]),
    ],
)
def test_values_are_lists_or_ranges(address, written, expected):
    assert values(address, written) == expected


def test_a_glob_sorts_naturally_and_skips_what_is_no_picture():
    folder = Path("dovolená [2024]")
    folder.mkdir()
    for name in (
        "10.jpg",
        "2.JPG",
        "Ж 1.jpg",
        ".hidden.jpg",
        "2.JPG.xmp",
        "Thumbs.db",
        "notes.txt",
    ):
        (folder / name).touch()
    for pattern in ("", "/*", "/*.jpg", "\\*.jpg"):
        assert [Path(name).name for name in values("photo.path", f"{folder}{pattern}")] == [
            "2.JPG",
            "10.jpg",
            "Ж 1.jpg",
        ]


@pytest.mark.parametrize(
    ("sweep", "cause"),
    [
        ({"clean.sigam": "1,2"}, "Did you mean 'sigma'"),
        ({"photo.path": "none/*.jpg"}, "No file matches"),
        ({"clean.sigma": "5,-1"}, "-1 is not allowed"),
        ({"clean.sigma": []}, "no values"),
        ({"clean.sigma": 5}, "Give a list"),
        ({"clean.sigma": "0..1:3:log"}, "cannot reach 0"),
        ({"cut.left": "0..999999999999"}, "NODEFLOW_MAX_SWEEP_POINTS"),
        ({"cut.left": "1..600", "cut.top": "1..600"}, "360,000"),
    ],
)
def test_a_wrong_sweep_is_refused_by_the_checks(sweep, cause):
    (problem,) = nodeflow.check(GRAPH.changed(sweep=sweep))
    assert cause in str(problem)
