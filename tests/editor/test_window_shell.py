"""The real window's file dialog, fonts and keyboard."""

import os
import time
from pathlib import Path

import PIL.Image
import pytest
from driving import Window, require_display_tools, virtual_display
from toys import node

from nodeflow.editor.state.lettering import fallback_fonts, missing_from


@pytest.fixture
def window(graph_file, monkeypatch):
    """A small window, with a selected node that loads a stack."""
    require_display_tools()
    monkeypatch.delenv("NODEFLOW_FILE_DIALOG", raising=False)
    with virtual_display("1000x520") as display:
        window = Window(display, graph_file({"frames": node("load_stack")}))
        try:
            window.ask("editor.select('frames')")
            yield window
        finally:
            window.kill()


def browse(window):
    window.click("middle('browse:path')")
    window.until("dpg.is_item_active('dialog:name')")
    window.until("labelled('Cancel')[1] < dpg.get_viewport_client_height() - 10")


def frame_count(window):
    window.until("not editor.busy and not app.dialogs.is_open")
    return window.ask("len(editor.outcome('frames').result.outputs['stack'])")


def test_a_burst_is_opened_by_browse(window):
    Path("burst/inner").mkdir(parents=True)
    for name in ("1.png", "2 ##.png", "3 写真.png", "4.png", os.fsdecode(b"caf\xe9.png")):
        PIL.Image.new("L", (8, 8)).save(Path("burst", name))
    browse(window)
    window.move("middle('file:0')")
    window.send("click", "--repeat", 2, "--delay", 60, 1)
    window.until("dpg.get_value('dialog:folder').endswith('burst')")
    window.until("len(dpg.get_item_children('files:textures', 1)) == 5")
    window.click("middle('dialog:Choose this folder')")
    assert frame_count(window) == 5
    assert not window.ask("dpg.get_item_children('files:textures', 1)")

    browse(window)
    window.click("middle('file:1')")
    for key, row in (("shift", 4), ("ctrl", 2)):
        window.send("keydown", key)
        window.click(f"middle('file:{row}')")
        window.send("keyup", key)
    window.click("middle('dialog:Open')")
    assert frame_count(window) == 3

    window.ask("dpg.set_value('inspector:id', 'caf\\udce9')")
    assert window.ask("dpg.get_value('inspector:id')") == "caf\ufffd"
    if any(not missing_from(font, "写") for font in fallback_fonts()):
        assert window.ask("dpg.get_text_size('写')[0] > 1.5 * dpg.get_text_size('?')[0]")


def test_keys_that_overlap_within_a_slow_frame_keep_their_order_and_modifiers(window):
    window.ask(
        "[object.__setattr__(command, 'action', lambda label=label: open('log', 'a').write(label"
        " + '\\n')) for label, command in app.menus.commands.items()]"
    )
    window.ask(
        "setattr(dpg, 'render_dearpygui_frame',"
        " lambda draw=dpg.render_dearpygui_frame: (draw(), time.sleep(0.1)))"
    )
    events = [("down", "l"), ("down", "ctrl"), ("down", "a"), ("up", "ctrl"), ("down", "Home")]
    events += [("up", "l"), ("up", "a"), ("up", "Home")]
    words = [word for way, key in events for word in (f"key{way}", "--delay", 0, key)]
    window.send(*words, settle=False)
    log = Path("log")
    deadline = time.monotonic() + 30  # a question would wake the window, so it is asked none
    while not log.exists() or len(log.read_text().splitlines()) < 3:
        assert time.monotonic() < deadline
        time.sleep(0.05)
    assert log.read_text().splitlines() == ["Arrange", "Select all", "Fit"]
