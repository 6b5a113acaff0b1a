import ast
import runpy
from pathlib import Path

import numpy as np
import pytest
from pictures import LOPSIDED, photo
from toys import node

import nodeflow
from nodeflow import Image, Psf, Stack, Table


@pytest.mark.parametrize("example", ["denoise_components", "five_blurs"])
def test_a_script_gives_the_same_pixels(cli, example, capsys):
    assert cli("export", example, "-o", "script.py").exit_code == 0
    names, result = (
        runpy.run_path("script.py"),
        nodeflow.run(nodeflow.examples()[example], out=None),
    )
    name = "merged" if "merged" in names else "restored"
    assert np.array_equal(getattr(names[name], "image", names[name]), result[name])
    assert f"{result['quality.psnr']:.2f}" in capsys.readouterr().out


def test_groups_and_bypassed_nodes_are_exported(graph_file):
    inner = {
        "interface": {"inputs": {"image": ["soft.image"]}, "outputs": {"image": "soft"}},
        "nodes": {"soft": node("gaussian_filter", {"radius": 2})},
    }
    path = graph_file(
        {
            "print": node("sample_image", {"name": "text"}),
            "off": {**node("median_filter", image="print"), "bypass": True},
            "group": {**node("subgraph", image="off"), "graph": inner},
            "1 end": node("resize", image="group"),
        }
    )
    exec(nodeflow.export(path), names := {})
    assert np.array_equal(names["node_1_end"], nodeflow.run(path)["1 end"])


def test_a_users_text_is_never_code(graph_file):
    text = '\'); raise SystemExit #"""\nimport os\r\x0cimport sys # coding: utf-7'
    nodes = {"');import os#": node("load_image", {"path": text})}
    tree = ast.parse(nodeflow.export(graph_file(nodes, title=text, description=text)).encode())
    assert [type(statement) for statement in tree.body] == [
        ast.ImportFrom,
        ast.ImportFrom,
        ast.Assign,
        ast.Assign,
    ]


def test_values_display_in_a_notebook():
    for value, shape in ((Image(photo()), (96, 96)), (Psf(LOPSIDED), (95, 95))):
        Path("shown.png").write_bytes(value._repr_png_())
        assert nodeflow.apply("load_image", path="shown.png").shape == shape
    assert Stack([photo()] * 2)._repr_html_().count("<img") == 2
    assert "<td>&lt;b&gt;</td>" in Table([{"name": "<b>"}])._repr_html_()
