"""NIQE flatters the pictures that its model was fitted to, so no example may score one."""

import json
from pathlib import Path

import numpy as np
import pytest

import nodeflow
from nodeflow.graph import make_plan, with_overrides
from nodeflow.plugin import default_registry
from nodeflow_operators.quality.niqe import MODEL

CORPUS = json.loads(MODEL.read_text())["fitted_to"]
ORIGINALS = {"shaken_coins.jpg": "coins", "shaken_astronaut.jpg": "astronaut"}
"""What a sample file was made from, as graphs/samples/CREDITS.md says."""


def scored_pictures(graph):
    """Name the scikit-image pictures that lead to a `niqe` node, at any point of the sweep."""
    plan = make_plan(graph, default_registry())
    scorers = [name for name, step in plan.steps.items() if step.node.op == "niqe"]
    pictures = set()
    for name, step in plan.up_to(scorers).steps.items():
        if step.node.op == "sample_image":
            pictures.update(values_of(graph, f"{name}.name", step.configured.name))
        elif step.node.op in ("load_image", "load_stack"):
            paths = values_of(graph, f"{name}.path", step.node.params.get("path"))
            pictures.update(ORIGINALS[Path(path).name] for path in paths)
    return pictures


def values_of(graph, address, own_value):
    swept = graph.sweep.get(address, [own_value])
    return swept.split(",") if isinstance(swept, str) else swept


def is_in_corpus(name):
    """Compare pixels, since a picture may have two names."""
    pixels = nodeflow.apply("sample_image", name=name).pixels
    corpus = (nodeflow.apply("sample_image", name=member).pixels for member in CORPUS)
    return any(np.array_equal(pixels, member) for member in corpus)


def test_no_example_scores_niqe_on_a_picture_of_its_corpus():
    scored = {name: scored_pictures(nodeflow.load(name)) for name in nodeflow.examples()}
    assert scored["remove_shake"]
    assert scored["quality_against_blur"]
    assert [name for name, pictures in scored.items() if any(map(is_in_corpus, pictures))] == []


@pytest.mark.parametrize(
    ("example", "overrides"),
    [
        ("remove_shake", {"photo.path": "samples/shaken_astronaut.jpg"}),
        ("quality_against_blur", {"whole.name": "cat"}),
    ],
)
def test_a_picture_of_the_corpus_would_be_noticed(example, overrides):
    graph, _ = with_overrides(nodeflow.load(example), overrides, default_registry())
    assert any(map(is_in_corpus, scored_pictures(graph)))
