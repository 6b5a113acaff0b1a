import pytest

import nodeflow
from nodeflow import GraphError
from nodeflow.graph import dumps, loads


def problems(text):
    with pytest.raises(GraphError) as caught:
        loads(text)
    return str(caught.value)


def test_malformed_json_is_named_by_line_and_column():
    assert "line 2, column 11" in problems('{"nodeflow": 1,\n "nodes": oops}')


def test_a_newer_format_asks_for_an_upgrade():
    assert "Upgrade nodeflow" in problems('{"nodeflow": 99, "something": "new"}')


def test_all_faults_of_form_are_reported_at_once():
    found = problems(
        '{"nodeflow": 1, "titel": "x", "nodes": {"a": {"op": "number"}, "a": {"op": "number"},'
        ' "b": {"op": "view", "inputs": {"value": 3}}, "c.d": {"op": "number"}, "e": 5}}'
    )
    for words in ("Duplicate key 'a'", "Did you mean 'title'", "b.inputs.value", "no dot", "e: "):
        assert words in found


def test_a_node_with_a_missing_operator_is_saved_back_whole(graph_file):
    nodes = {"x": {"op": "gone", "inputs": {"a": ["y.out"]}, "params": {"deep": {"list": [1, 2]}}}}
    graph = nodeflow.load(graph_file(nodes, title="Příliš 噪声", layout={"x": [1, 2.5]}))
    nodeflow.save(graph, "again.json")
    assert nodeflow.load("again.json").model_dump() == graph.model_dump()
    assert "Příliš 噪声" in dumps(graph)
