import pytest
from toys import graph, node, registry

import nodeflow
from nodeflow.graph.incomplete import without_incomplete
from nodeflow.plugin import default_registry


def problems(**nodes):
    found = nodeflow.check(graph(one=node("constant"), picture=node("fill"), **nodes), registry)
    return [str(problem) for problem in found]


@pytest.mark.parametrize(
    ("faulty", "words"),
    [
        (node("constnat"), "x: Unknown operator 'constnat'. Did you mean 'constant'?"),
        (node("constant", {"valeu": 1}), "x.valeu: constant has no such parameter. Did you mean"),
        (node("add", {"amount": 101}, value="one"), "less than or equal to 100"),
        (node("add", {"amount": True}, value="one"), "x.amount: 'true' is not allowed"),
        (node("add"), "x.value: Missing input"),
        (node("add", value="picture"), "takes number, but 'picture.image' gives image"),
        (node("add", value="one.valu"), "has no output 'valu'. Did you mean 'value'?"),
        (node("add", value="onee"), "no node 'onee'. Did you mean 'one'?"),
        (node("add", value="one", amuont="one"), "no such input. Did you mean 'amount'?"),
        (node("add", value=["one", "one"]), "takes one wire"),
        (node("add", value="x"), "Cycle: x → x"),
        (node("write_number", {"path": "../a"}, value="one"), "inside the output folder"),
    ],
)
def test_each_mistake_has_one_message_of_its_own(faulty, words):
    (problem,) = problems(x=faulty)
    assert words in problem


def test_a_cycle_is_named_in_the_direction_of_its_wires():
    found = problems(a=node("add", value="c"), b=node("add", value="a"), c=node("add", value="b"))
    assert found == ["a: Cycle: a → b → c → a. Remove one of these wires."]


def test_every_problem_is_reported_at_once():
    assert (
        len(problems(a=node("nope"), b=node("add", {"amount": -1}), c=node("add", value="c"))) == 4
    )


def test_two_nodes_may_not_write_one_file():
    writer = node("write_number", {"path": "a.txt"}, value="one")
    assert "writes 'a.txt' too" in problems(a=writer, b=writer)[0]


def test_an_incomplete_node_is_left_out_inside_a_group_but_not_from_a_view():
    inner = {"nodes": {"photo": node("sample_image"), "stray": node("median_filter")}}
    inner["interface"] = {"outputs": {"image": "photo.image"}}
    working = graph(group={"op": "subgraph", "graph": inner}, show=node("view", value="group"))
    mended, names = without_incomplete(working, default_registry())
    assert (names, nodeflow.check(mended)) == (["group/stray"], [])

    viewed = graph(
        a=node("sample_image"), b=node("median_filter"), v=node("view", value=["a", "b"])
    )
    assert without_incomplete(viewed, default_registry()) == (viewed, [])
