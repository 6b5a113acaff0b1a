"""Giving a user's pictures to a graph's one source."""

from pathlib import Path

import pytest

from nodeflow import Graph, InputError, Node, check, load, matching_files
from nodeflow.graph import Interface
from nodeflow.graph.feeding import picture_source, with_pictures
from nodeflow.graph.sweep import read_sweep
from nodeflow.plugin import default_registry

AWKWARD = ["b, the [best].jpg", "a {1,2}.jpg", "more/c].jpg", "[ab].jpg"]


def touch(folder, *names):
    paths = [folder / name for name in names]
    for path in paths:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.touch()
    return paths


def fed(graph, paths):
    graph = load(graph) if isinstance(graph, str) else graph
    graph = with_pictures(graph, paths, default_registry())
    assert check(graph) == []
    return graph


def swept(graph):
    sweep = read_sweep(graph, default_registry())
    return [Path(name) for name in sweep.axes[sweep.paths[0]]]


def test_one_picture_replaces_the_graphs_own_sweep(tmp_path):
    (photo,) = touch(tmp_path, "mine.jpg")
    graph = fed("denoise_folder", photo)
    assert graph.sweep == {}
    assert graph.nodes["photo"].params["path"] == str(photo)


def test_names_are_taken_literally_and_globs_are_expanded(tmp_path):
    touch(tmp_path, "a.jpg", "a 1.jpg")
    files = touch(tmp_path, *AWKWARD)
    globbed = touch(tmp_path, "x1.png", "x2.png")
    assert swept(fed("denoise_photo", [*files, tmp_path / "x*"])) == files + globbed


def test_a_folder_has_its_subfolders_but_nothing_hidden(tmp_path):
    files = touch(tmp_path / "trip [1]", "a.jpg", "day/a.jpg")
    touch(tmp_path / "trip [1]", ".thumbnails/a.png", "notes.txt")
    assert swept(fed("denoise_photo", tmp_path / "trip [1]")) == files


def test_a_stack_takes_just_the_chosen_files_in_their_order(tmp_path):
    touch(tmp_path, "a.jpg", "a 1.jpg")
    frames = touch(tmp_path, *AWKWARD, *(f"a_long_name_{number}.jpg" for number in range(30)))
    graph = fed("restore_burst", frames)
    assert graph.sweep == {}
    assert matching_files(graph.locate(graph.nodes["frames"].params["path"])) == frames


def test_a_sample_and_its_sweep_give_way_to_the_pictures(tmp_path):
    files = touch(tmp_path, "a.png", "b.png")
    graph = fed("denoiser_table", files)
    assert "photo.name" not in graph.sweep
    assert swept(graph) == files


@pytest.mark.parametrize(
    ("op", "offered"),
    [("load_image", {}), ("load_image", {"file": "in.path"}), ("sample_image", {"of": "in.name"})],
)
def test_the_source_may_be_in_a_group(tmp_path, op, offered):
    interface = Interface(outputs={"image": "in.image"}, params=offered)
    group = Node(op="subgraph", graph=Graph(nodes={"in": Node(op=op)}, interface=interface))
    graph = Graph(nodes={"group": group, "show": Node(op="view", inputs={"value": "group"})})
    files = touch(tmp_path, "a.png", "b.png")
    assert swept(fed(graph, files)) == files


def test_no_source_or_several_are_refused():
    with pytest.raises(InputError, match="reads no picture"):
        picture_source(Graph(nodes={"level": Node(op="number")}), default_registry())
    two = Graph(nodes={"a": Node(op="load_image"), "b": Node(op="load_stack")})
    with pytest.raises(InputError, match=r"2 sources \(a.path, b.path\)"):
        picture_source(two, default_registry())


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("foto.jpg", "Did you mean 'photo.jpg'"),
        ("*.png", "No file matches"),
        ("empty", "no file in"),
    ],
)
def test_pictures_that_are_not_there_are_explained(tmp_path, name, message):
    touch(tmp_path, "photo.jpg", "empty/notes.txt")
    with pytest.raises(InputError, match=message):
        fed("denoise_photo", tmp_path / name)
