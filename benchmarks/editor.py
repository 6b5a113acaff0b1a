"""How quick and light the editor is. It needs a display: on a server, use xvfb-run."""

import threading
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

import dearpygui.dearpygui as dpg
import numpy as np
import psutil

from nodeflow import Graph, Node
from nodeflow.editor.display import require_display
from nodeflow.editor.state import edits
from nodeflow.editor.state.document import Document
from nodeflow.editor.state.editor import Editor
from nodeflow.editor.window.app import App
from nodeflow.plugin import default_registry

from .data import Data, photograph
from .measuring import Row, duration


def window(_: Data) -> Iterator[Row]:
    require_display()
    with App(Editor(default_registry())) as app:
        for measure in (_frames, _previews, _idle, _stop):
            yield from measure(app)
        app.editor.close()


def _until(app: App, done: Callable[[], object]) -> None:
    """Draw frames until a condition holds."""
    app.frame()
    while not done():
        app.rest()
        app.frame()


def _show(app: App, nodes: dict[str, Node], selected: str) -> None:
    app.editor.begin(Document(Graph(nodes=nodes)))
    app.editor.select(selected)
    _until(app, lambda: not app.editor.busy)


def _frames(app: App) -> Iterator[Row]:
    nodes = {f"n{i}": Node(op="sample_image", params={"name": "microaneurysms"}) for i in range(10)}
    for i in range(10, 200):
        if i < 120:
            layer, position = divmod(i, 10)
            diagonal = 10 * (layer - 1) + (position + 1) % 10
            inputs = {"first": f"n{i - 10}", "second": f"n{diagonal}"}
            nodes[f"n{i}"] = Node.model_validate({"op": "difference", "inputs": inputs})
        else:
            nodes[f"n{i}"] = Node(op="gaussian_filter", inputs={"image": f"n{i - 10}"})
    _show(app, nodes, "n0")
    camera = app.editor.camera

    def frame_after(change: Callable[..., None], *arguments: object) -> float:
        change(*arguments)
        start = time.perf_counter()
        app.update()
        seconds = time.perf_counter() - start
        dpg.render_dearpygui_frame()
        return seconds

    zooms = np.geomspace(camera.zoom, 1.5, 40)
    zooming = [frame_after(camera.zoom_about, (430, 220), zoom) for zoom in (*zooms, *zooms[::-1])]
    camera.zoom_about((430, 220), 0.5)
    frame_after(camera.pan, (0, 0))
    panning = [frame_after(camera.pan, (8 * side, 2)) for side in [1] * 50 + [-1] * 50]
    for name, times, target in (("panning", panning, 3), ("zooming", zooming, 16)):
        found = f"{duration(median(times))}; 95% within {duration(np.percentile(times, 95))}"
        yield Row(
            f"Python time a frame, 200 nodes and 300 wires, {name}", found, "", f"≤ {target} ms"
        )


def _previews(app: App) -> Iterator[Row]:
    editor = app.editor
    process = psutil.Process()
    photo = Node(op="sample_image")
    noisy = Node(op="add_noise", inputs={"image": "photo"})
    _show(app, {"photo": photo, "noisy": noisy}, "noisy")
    delays = []
    memory = {}
    for step in range(1, 751):
        shown = app.viewer.viewer.first
        start = time.perf_counter()
        editor.change(edits.set_parameter(editor.graph, "noisy", "sigma", step / 20))
        _until(app, lambda shown=shown: app.viewer.viewer.first is not shown)  # type: ignore[misc]
        outcome = editor.outcome("noisy")
        operator_seconds = outcome.result.seconds if outcome else 0
        delays.append(time.perf_counter() - start - operator_seconds)
        memory[step] = process.memory_info().rss
    yield Row(
        "parameter change to new preview, less the operator",
        duration(median(delays)),
        "",
        "≤ 100 ms",
    )
    growth = f"{(memory[750] - memory[250]) / 1e6:+.0f} MB"
    yield Row("memory over 500 changes, once the cache is full", growth, "", "flat")


def _idle(app: App) -> Iterator[Row]:
    cpu: list[float] = []

    def watch() -> None:
        time.sleep(2)
        start = time.process_time()
        time.sleep(5)
        cpu.append((time.process_time() - start) / 5)
        app.wake()

    threading.Thread(target=watch).start()
    _until(app, lambda: cpu)
    yield Row("idle CPU", f"{cpu[0]:.1%} of a core", "", "≤ 5%")


def _stop(app: App) -> Iterator[Row]:
    editor = app.editor

    def nlm_is_under_way() -> bool:
        activity = editor.runner.activity
        return activity is not None and activity.node == "nlm" and activity.fraction > 0.2

    with TemporaryDirectory() as folder:
        path = Path(folder, "large.npy")
        np.save(path, photograph(3000, 4000))
        nlm = Node(op="nlm_filter", inputs={"image": "photo"}, params={"sigma": 50})
        nodes = {"photo": Node(op="load_image", params={"path": str(path)}), "nlm": nlm}
        editor.begin(Document(Graph(nodes=nodes)))
        _until(app, nlm_is_under_way)
        start = time.perf_counter()
        editor.stop()
        _until(app, lambda: not editor.busy)
        yield Row("Stop, during NLM on 12 MP", duration(time.perf_counter() - start), "", "≤ 0.5 s")


MEASUREMENTS = (window,)
