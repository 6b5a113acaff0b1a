import json
from pathlib import Path

import pytest
from toys import graph, node, registry, run

import nodeflow
from nodeflow import Graph, Operator, Registry
from nodeflow.graph import dumps, loads

INNER = {
    "interface": {
        "inputs": {"start": ["x.value"]},
        "outputs": {"end": "y"},
        "params": {"first": "x.amount"},
    },
    "nodes": {"x": node("add", {"amount": 10}), "y": node("add", value="x")},
}


def using(inner, params=None, **inputs):
    group = {**node("subgraph", params, **{"start": "a", **inputs}), "graph": inner}
    return graph(a=node("constant"), g=group, z=node("add", value="g"))


def problems(one):
    return [str(problem) for problem in nodeflow.check(one, registry)]


def test_a_group_takes_wires_and_parameters():
    assert run(using(INNER))["z"] == 13
    assert run(using(INNER, {"first": 20}))["g.end"] == 22
    assert run(using(INNER, first="a"))["g"] == 3


@pytest.mark.parametrize(
    ("address", "result"), [("g.first", 8), ("g/y.amount", 17), ("g.y.amount", 17)]
)
def test_overrides_and_sweeps_reach_inside(address, result):
    assert run(using(INNER), {address: 5})["z"] == result
    swept = nodeflow.sweep(
        using(INNER), {address: [5, 6]}, registry=registry, out=None, cache=False
    )
    assert [row["value"] for row in swept.table if row["node"] == "z"] == [result, result + 1]


def test_groups_nest_and_survive_saving():
    middle = {
        "interface": {"inputs": {"start": ["h.start"]}, "outputs": {"end": "h"}},
        "nodes": {"h": {"op": "subgraph", "graph": INNER}},
    }
    assert run(loads(dumps(using(middle))), {"g/h/y.amount": 5})["z"] == 17


def test_a_group_in_a_file_finds_its_own_files():
    Path("parts").mkdir()
    Path("parts/n.txt").write_text("7")
    nodes = {
        "n": node("read_number", {"path": "n.txt"}),
        "x": node("add", amount="n"),
        "y": node("add", value="x"),
    }
    Path("parts/g.json").write_text(json.dumps({"nodeflow": 1, **INNER, "nodes": nodes}))
    assert run(using("parts/g.json"))["z"] == 10


def test_a_graph_that_includes_itself_is_refused(graph_file):
    for name, other in (("a.json", "b.json"), ("b.json", "a.json")):
        graph_file({"g": {"op": "subgraph", "graph": other}}, name)
    assert "cannot include itself: b.json → a.json → b.json" in problems(nodeflow.load("a.json"))[0]


def test_a_fault_is_reported_once_where_it_can_be_put_right():
    assert problems(using(INNER, {"first": -1}))[0].startswith("g.first: -1 is not allowed")
    assert len(problems(using(INNER, {"first": -1}, start=[]))) == 2
    assert problems(using(INNER, {"y.amount": -1}))[0].startswith("g/y.amount: -1")
    broken = {**INNER, "interface": {**INNER["interface"], "outputs": {"end": "w"}}}
    assert "names no node 'w'" in problems(using(broken))[0]


def test_a_bypassed_group_runs_nothing_inside():
    whole = using(INNER)
    result = run(whole.with_node("g", whole.nodes["g"].changed(bypass=True)))
    assert (result["z"], list(result.nodes)) == (2, ["a", "g", "z"])


def test_a_plugin_migrates_old_parameters_and_their_wires():
    class Scale(Operator):
        operator_version = 3
        factor: float = 1

        @classmethod
        def migrate(cls, params, version):
            old, new = {1: ("k", "gain"), 2: ("gain", "factor")}[version]
            return {new if key == old else key: value for key, value in params.items()}

        def run(self) -> float:
            return 2 * self.factor

    plugins = Registry()
    plugins.add(Scale)
    nodes = {"a": node("scale", {"k": 4}), "b": {**node("scale", gain="a"), "version": 2}}
    old = Graph.model_validate({"nodes": nodes})
    assert run(old, registry=plugins)["b"] == 16
    assert run(old, {"a.factor": 1}, registry=plugins)["b"] == 4
    newer = old.with_node("a", old.nodes["a"].changed(version=4))
    assert "Upgrade its plugin" in str(nodeflow.check(newer, plugins)[0])


def test_a_sweep_wins_over_a_wire_and_over_another_spelling():
    for whole, address in (
        (using(INNER, first="a"), "g/x.amount"),
        (using(INNER, {"x.amount": 9}), "g.first"),
    ):
        swept = nodeflow.sweep(whole, {address: [5, 6]}, registry=registry, out=None, cache=False)
        assert [row["value"] for row in swept.table if row["node"] == "z"] == [8, 9]
