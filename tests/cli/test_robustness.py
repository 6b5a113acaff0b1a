"""Text as people save it, limits, and faults."""

import errno
import json
import os
import resource
import struct
import subprocess
import sys
import zlib
from pathlib import Path

import jsonschema
import pytest
from pictures import photo
from toys import node

import nodeflow
from nodeflow import InputError, apply

NODES = {
    "photo": node("load_image", {"path": "in\\фото [1].PNG"}),
    "soft": node("wavelet_threshold", {"method": "SOFT", "sigma": 9}, image="photo"),
    "save": node("save_image", {"path": "sub\\噪声.png"}, image="soft"),
}


@pytest.fixture(autouse=True)
def picture():
    apply("save_image", image=photo(), path="in/фото [1].PNG")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be"])
def test_a_graph_from_windows_gives_the_result_of_a_clean_one(cli, encoding):
    text = json.dumps({"nodeflow": 1, "nodes": NODES}, indent=1, ensure_ascii=False)
    Path("g.json").write_bytes(text.replace("\n", "\r\n").encode(encoding))
    assert cli("run", "g.json").exit_code == 0
    expected = apply("wavelet_threshold", image=photo(), method="soft", sigma=9).pixels
    assert abs(apply("load_image", path="out/sub/噪声.png").pixels - expected).max() < 0.002


@pytest.mark.parametrize(
    ("text", "cause"), [('"title": "x",\n}', "line 3.*comma"), ("// hello\n}", "line 2.*comments")]
)
def test_a_trailing_comma_or_a_comment_is_named_with_its_line(text, cause):
    Path("g.json").write_text('{"nodeflow": 1,\n' + text)
    with pytest.raises(nodeflow.GraphError, match=cause):
        nodeflow.load("g.json")


def test_a_tilde_is_the_home_folder(cli, graph_file, monkeypatch, tmp_path):
    monkeypatch.setenv("HOME", str(tmp_path / "in"))
    path = graph_file({"photo": node("load_image", {"path": "~/фото [1].PNG"})})
    assert cli("run", path, "--out", "~/out").exit_code == 0
    assert apply("load_image", path="~/фото [1].PNG").width == 96
    assert Path("in/out/report.html").exists()


def test_a_picture_that_claims_to_be_huge_is_refused_from_its_header():
    content = bytearray(Path("in/фото [1].PNG").read_bytes())
    content[16:24] = struct.pack(">II", 100_000, 100_000)
    content[29:33] = struct.pack(">I", zlib.crc32(content[12:29]))
    Path("huge.png").write_bytes(content)
    with pytest.raises(InputError, match="10,000,000,000, and the limit is 500,000,000"):
        apply("load_image", path="huge.png")


@pytest.mark.parametrize("limit", ["PIXELS", "VOXELS", "GRAPH_BYTES", "NODES", "FRAMES", "NESTING"])
def test_a_limit_is_adjustable_and_named_in_its_refusal(cli, graph_file, monkeypatch, limit):
    group = {"op": "subgraph", "graph": {"nodes": {"frames": node("load_stack", {"path": "in"})}}}
    path = graph_file({"group": group})
    assert cli("run", path).exit_code == 0
    monkeypatch.setenv(f"NODEFLOW_MAX_{limit}", "0")
    done = cli("run", path, "--no-cache")
    assert done.exit_code in (1, 2) and f"NODEFLOW_MAX_{limit}" in done.stderr


@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        (OSError(errno.ENOSPC, "No space left on device"), "Free some space"),
        (MemoryError(), "not enough memory"),
    ],
)
def test_a_fault_during_a_write_keeps_the_old_file(cli, graph_file, monkeypatch, fault, cause):
    path = graph_file(NODES)
    cli("run", path)
    before, sync = Path("out/sub/噪声.png").read_bytes(), os.fsync

    def fail_once(descriptor):
        monkeypatch.setattr(os, "fsync", sync)
        raise fault

    monkeypatch.setattr(os, "fsync", fail_once)
    done = cli("run", path, "--set", "soft.sigma=50")
    assert done.exit_code == 1 and cause in done.stderr
    assert [path.read_bytes() for path in Path("out/sub").iterdir()] == [before]


def test_a_file_size_limit_stops_a_real_write_cleanly():
    Path("a.npy").write_bytes(b"old")
    script = "import nodeflow; nodeflow.apply('save_image', image=[[0.5] * 999], path='a.npy')"
    done = subprocess.run(
        [sys.executable, "-B", "-c", script],
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (1000, 1000)),
        capture_output=True,
        text=True,
    )
    assert "Cannot write" in done.stderr and Path("a.npy").read_bytes() == b"old"


def test_an_output_folder_that_cannot_be_made_stops_the_run_before_it_starts(cli, graph_file):
    done = cli("run", graph_file(NODES), "--out", "graph.json/out")
    assert done.exit_code == 2 and "Cannot write into" in done.stderr


def test_kernels_and_the_cache_do_without_any_folder_that_can_be_written(graph_file):
    path = graph_file({**NODES, "soft": node("median_filter", image="photo")})
    nowhere = str(path / "nowhere")
    names = "HOME", "XDG_CACHE_HOME", "XDG_CONFIG_HOME", "NODEFLOW_CACHE_DIR"
    script = (
        "from numba.core import caching\n"
        "def refuse(self): raise PermissionError\n"
        "caching._CacheLocator.ensure_cache_path = refuse\n"
        "from nodeflow.cli import main; main()"
    )
    environment = {**os.environ, **dict.fromkeys(names, nowhere)}
    done = subprocess.run(
        [sys.executable, "-c", script, "run", path], env=environment, capture_output=True, text=True
    )
    assert done.returncode == 0 and "compiling" in done.stderr


@pytest.mark.parametrize(
    ("start", "extra"), [(b"\0\0\0\x18ftypheic", "heic"), (b"II*\0\x10\0\0\0CR", "raw")]
)
def test_a_format_that_needs_an_extra_names_it(monkeypatch, start, extra):
    for module in ("pi_heif", "pillow_heif", "rawpy"):
        monkeypatch.setitem(sys.modules, module, None)
    Path("picture.jpg").write_bytes(start + bytes(50))
    with pytest.raises(InputError, match=rf"nodeflow-imaging\[{extra}\]"):
        apply("load_image", path="picture.jpg")


def test_the_schema_passes_the_examples_and_knows_each_operators_parameters(cli):
    validator = jsonschema.Draft202012Validator(json.loads(cli("schema").stdout))
    for name in ("compare_denoisers", "five_blurs"):
        validator.validate(json.loads(nodeflow.examples()[name].read_bytes()))
    for wrong in (node("bm3d", {"sigam": 1}), node("bm3d", {"stages": "third"}), node("bm4d")):
        assert not validator.is_valid({"nodes": {"a": wrong}})


def test_examples_are_copied_out_with_their_samples_and_nothing_is_replaced(cli):
    Path("mine").mkdir()
    Path("mine/clean_photo.json").write_text('{"nodeflow": 1}')
    assert "is kept" in cli("examples", "mine").stderr
    assert nodeflow.load("mine/clean_photo.json").nodes == {}
    assert nodeflow.check(nodeflow.load("mine/denoise_folder.json")) == []
    assert Path("mine/samples/CREDITS.md").exists()
