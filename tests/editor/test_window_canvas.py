"""Tidying a graph by mouse, in the real window."""

from driving import Window, require_display_tools, virtual_display
from toys import node


def test_a_graph_is_folded_rerouted_and_framed_by_mouse(graph_file):
    require_display_tools()
    nodes = {"level": node("number"), "shown": node("view", value="level")}
    nodes |= {f"user{index}": node("number", value="level") for index in range(4)}
    nodes["last"] = node("view", value="user0")
    with virtual_display() as display:
        window = Window(display, graph_file(nodes))
        try:
            _tidy(window)
        finally:
            window.kill()


def _tidy(window):
    drawn = "len(app.canvas.drawing._curves)"
    assert window.ask(drawn) == 1
    window.move("on_canvas(editor.scene.label_box([*editor.scene.labels.values()][0]).centre)")
    assert window.ask(drawn) == 6

    window.move("on_canvas([*editor.scene.wires.values()][0][11])")
    window.send("click", "--repeat", 2, "--delay", 60, 1)
    assert window.ask("[point.target for point in editor.graph.reroutes]") == ["last.value"]

    window.click("header('last')")
    window.key("h", "j")
    window.until("dpg.is_item_active('inspector:frame')")
    window.enter("Results")
    window.until("editor.graph.frames[0].title == 'Results'")
    assert window.ask("editor.graph.folded") == ["last"]
