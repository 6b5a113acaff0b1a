"""The question before a file is replaced, and the list of runs, in the real window."""

from pathlib import Path

from toys import node

SAVING = {
    "photo": node("sample_image", {"name": "coins"}),
    "save": node("save_image", image="photo"),
}


def test_a_run_asks_before_it_replaces_a_file_that_is_not_its_own(start, graph_file):
    window = start(graph_file(SAVING))
    window.click("middle('run')")
    window.until("'Wrote' in editor.message")
    saved = Path("out/graph/image.png")
    result = saved.read_bytes()
    saved.write_bytes(b"retouched")

    def answer(label):
        window.key("F5")
        window.until(
            f"dpg.does_item_exist('dialog:{label}') and dpg.is_item_visible('dialog:{label}')"
        )
        assert window.ask("dpg.get_value('dialog:title')") == "Replace image.png?"
        window.click(f"middle('dialog:{label}')")
        window.until("not editor.busy")
        return saved.read_bytes(), len(list(saved.parent.glob("*.png")))

    assert answer("Cancel") == (b"retouched", 1)
    assert answer("Keep both") == (b"retouched", 2)
    assert answer("Replace") == (result, 2)
    assert window.ask("[run.number for run in app.experiments.runs]") == [3, 2, 1]
