import weakref
from threading import Event

import pytest
from toys import calls, graph, node, run

from nodeflow import Cache, Cancelled, GraphError, NodeflowWarning, Observer

CHAIN = graph(a=node("constant"), b=node("add", value="a"), c=node("add", value="b"))


def statuses(result):
    return {name: outcome.status for name, outcome in result.nodes.items()}


def test_ports_lists_and_wired_parameters_carry_values():
    result = run(
        graph(
            seven=node("constant", {"value": 7}),
            parts=node("divide", value="seven"),
            more=node("add", value="parts", amount="parts.rest"),
            total=node("total", values=["seven", "more"]),
        )
    )
    assert (result["parts.whole"], result["more"], result["total"]) == (3, 4, 11)


def test_a_wired_value_is_validated_when_it_arrives():
    wired = graph(a=node("constant", {"value": 500}), b=node("add", value="a", amount="a"))
    with pytest.warns(NodeflowWarning, match=r"amount: 500.* It came from 'a\.value'"):
        assert not run(wired).ok


def test_a_wrong_override_stops_everything_before_it_starts():
    with pytest.raises(GraphError, match="no node 'd'"):
        run(CHAIN, {"d.value": 1})
    assert calls == []


def test_a_change_reruns_only_what_is_downstream():
    cache = Cache()
    run(CHAIN, cache=cache)
    result = run(CHAIN, {"b.amount": 5}, cache=cache)
    assert statuses(result) == {"a": "cached", "b": "ran", "c": "ran"}
    assert result["c"] == 7


def test_a_changed_file_is_read_again(tmp_path):
    cache, reader = Cache(), graph(a=node("read_number", {"path": "n.txt"}))
    for number in (1, 2):
        (tmp_path / "n.txt").write_text(str(number))
        assert run(reader, cache=cache)["a"] == number


def test_the_cache_keeps_within_its_size():
    cache = Cache(max_bytes=30_000)
    for level in range(10):
        run(graph(a=node("fill", {"level": level})), cache=cache)
    assert 0 < cache.nbytes <= 30_000


def test_a_failure_stops_only_what_depends_on_it():
    forked = graph(
        a=node("constant"),
        broken=node("divide", {"by": 0}, value="a"),
        after=node("add", value="broken"),
        beside=node("add", value="a"),
    )
    with pytest.warns(NodeflowWarning, match="ZeroDivisionError"):
        result = run(forked)
    assert statuses(result) == {"a": "ran", "broken": "failed", "after": "skipped", "beside": "ran"}


def test_a_bypassed_node_passes_its_input_on():
    assert run(CHAIN.with_node("b", CHAIN.nodes["b"].changed(bypass=True)))["c"] == 2


def test_cancelling_stops_inside_an_operator():
    cancel = Event()

    class Impatient(Observer):
        def progressed(self, node, fraction):
            if fraction >= 0.25:
                cancel.set()

    with pytest.raises(Cancelled):
        run(
            graph(a=node("constant"), b=node("slow", value="a")),
            observer=Impatient(),
            cancel=cancel,
        )
    assert calls == ["constant", 0, 1]


def test_a_picture_is_freed_once_nothing_needs_it_and_can_still_be_asked_for():
    seen, alive = [], []

    class Watcher(Observer):
        def finished(self, node, result):
            seen.append(weakref.ref(result.outputs["image"]))
            alive.append(sum(picture() is not None for picture in seen))

    nodes = {f"n{i}": node("brighten", image=f"n{i - 1}") for i in range(1, 8)}
    result = run(graph(n0=node("fill"), **nodes), observer=Watcher())
    assert max(alive) == 2
    assert result["n2"].pixels[0, 0] == 0.75


def test_a_long_chain_meets_no_recursion_limit():
    nodes = {f"n{i}": node("add", value=f"n{i - 1}") for i in range(3000, 0, -1)}
    assert run(graph(**nodes, n0=node("constant")))["n3000"] == 3001


def test_a_link_cannot_lead_a_file_out_of_the_output_folder(tmp_path):
    (tmp_path / "out").mkdir()
    (tmp_path / "out" / "link").symlink_to(tmp_path)
    writer = graph(a=node("constant"), b=node("write_number", {"path": "link/n.txt"}, value="a"))
    with pytest.warns(NodeflowWarning, match="inside the output folder"):
        run(writer)
    assert not (tmp_path / "n.txt").exists()
