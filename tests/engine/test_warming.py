import subprocess
import sys
from pathlib import Path

import pytest

from nodeflow import Cache, Graph, Image, Operator, Registry, run
from nodeflow.editor.state import warming as editor_warming
from nodeflow.editor.state.warming import BackgroundWarming, pending_warm_ups
from nodeflow.engine import warm_marks, warming
from nodeflow.engine.warming import Helper, WarmUp
from nodeflow.graph import make_plan
from nodeflow.plugin import default_registry
from nodeflow.plugin.kernel_cache import KernelBusy, announce_compiling, on_wait
from nodeflow.warming_helper import warm_all

calls = []


class Gray(Operator):
    def run(self) -> Image:
        return Image([[0.5]])


class Level(Operator):
    def run(self) -> float:
        return 25.0


class Smooth(Operator):
    sigma: float = 1
    compiles: bool = False

    def run(self, image: Image) -> Image:
        if self.compiles:
            announce_compiling()
        return image

    def warm_kernels(self, image):
        calls.append(self.sigma)
        if self.sigma == 1 and len(calls) == 1:
            raise KernelBusy
        if self.sigma == 2:
            raise ValueError


class Sharpen(Smooth):
    pass


registry = Registry()
for toy in (Gray, Level, Smooth, Sharpen):
    registry.add(toy)
NODES = {
    "photo": {"op": "gray"},
    "level": {"op": "level"},
    "smooth": {"op": "smooth", "inputs": {"image": "photo", "sigma": "level"}},
    "sharp": {"op": "sharpen", "inputs": {"image": "smooth"}},
}


def run_as_new_process(overrides=None, cache=False):
    warming._looked_up.clear()
    warming._marked.clear()
    run(Graph.model_validate({"nodes": NODES}), overrides, registry=registry, cache=cache)


@pytest.fixture(autouse=True)
def nothing_compiled(monkeypatch, tmp_path):
    monkeypatch.delenv("NODEFLOW_WARM")
    monkeypatch.setenv("NODEFLOW_THREADS", "2")
    monkeypatch.setattr(warm_marks, "_folders", lambda _: [tmp_path / "kernels"])
    monkeypatch.setattr(warming.multiprocessing, "parent_process", lambda: None)


@pytest.fixture
def helpers(monkeypatch):
    """Lists the helpers that runs ask for, and starts none."""
    started = []

    class Recorded:
        is_stopped = False

        def __init__(self, _, background=False):
            started.append(self)

        def assign(self, warm_ups):
            self.warm_ups = warm_ups

        def stop(self):
            self.is_stopped = True

    monkeypatch.setattr(warming, "Helper", Recorded)
    monkeypatch.setattr(editor_warming, "Helper", Recorded)
    return started


def test_a_first_run_has_a_helper_start_from_its_far_end_with_what_is_known(helpers):
    run_as_new_process()
    (helper,) = helpers
    assert helper.warm_ups == [WarmUp("sharpen", {}, 1), WarmUp("smooth", {"sigma": 25}, 1)]
    assert helper.is_stopped


def test_a_second_run_has_a_helper_only_if_a_kernel_is_missing(helpers):
    run_as_new_process()
    run_as_new_process()
    assert len(helpers) == 1
    run_as_new_process({"smooth.compiles": True})
    assert len(helpers) == 2


def test_a_cached_run_has_no_helper(helpers, monkeypatch):
    cache = Cache()
    run_as_new_process(cache=cache)
    monkeypatch.setattr(warming, "is_marked", lambda *_: False)
    run_as_new_process(cache=cache)
    assert len(helpers) == 1


@pytest.mark.parametrize(("name", "value"), [("NODEFLOW_THREADS", "1"), ("NODEFLOW_WARM", "0")])
def test_one_core_or_the_switch_forbids_helpers(helpers, monkeypatch, name, value):
    monkeypatch.setenv(name, value)
    run_as_new_process()
    assert not helpers


def test_there_is_no_helper_if_its_work_cannot_be_kept(helpers):
    Path("kernels").write_text("a file in the folder's place")
    run_as_new_process()
    assert not helpers


def test_a_run_goes_on_if_no_process_can_be_started(monkeypatch):
    monkeypatch.setattr(sys, "executable", "missing/python")
    run_as_new_process()
    assert warm_marks.is_marked(Sharpen, warm_marks.USED)


def test_a_helper_puts_off_what_is_busy_and_goes_past_faults():
    calls.clear()
    warm_ups = [WarmUp("smooth", {"sigma": sigma}, 3) for sigma in (1, 2, 3)]
    warm_all(registry, [WarmUp("unknown", {}, 3), *warm_ups])
    assert calls == [1, 2, 3, 1]


def test_the_editor_warms_the_open_graph_then_a_photograph_then_what_else_is_left():
    nodes = {
        "photo": {"op": "sample_image"},
        "clean": {"op": "median_filter", "inputs": {"image": "photo"}, "params": {"size": 5}},
    }
    plan = make_plan(Graph.model_validate({"nodes": nodes}), default_registry())
    warm_ups = list(pending_warm_ups(plan))
    assert warm_ups[0] == WarmUp("median_filter", {"size": 5}, 3)
    assert warm_ups[2].operator == "deblur"
    assert WarmUp("gaussian_filter", {}, 1, "gray") in warm_ups
    for warm_up in warm_ups:
        if warm_up.mark:
            warm_marks.mark(plan.registry[warm_up.operator], warm_up.mark)
    assert not list(pending_warm_ups(plan))


def test_the_editors_helper_gives_way_to_a_preview_resumes_and_ends_with_the_window(helpers):
    plan = make_plan(Graph.model_validate({"nodes": NODES}), registry)
    background = BackgroundWarming(plan)
    background._starter.join()
    (give_way,) = on_wait
    give_way()
    assert helpers[0].is_stopped
    background.resume(plan)
    background._starter.join()
    assert not helpers[1].is_stopped
    background.stop()
    assert helpers[1].is_stopped
    assert not on_wait


PLUGIN = """
import time
from pathlib import Path
from nodeflow import Image, Operator

class Endless(Operator):
    def run(self, image: Image) -> Image:
        return image

    def warm_kernels(self, image):
        Path("warming").write_text(str(image.channels))
        time.sleep(600)
"""


def test_a_real_helper_warms_a_plugin_and_ends_when_its_parent_is_gone(monkeypatch, tmp_path):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "kernels"))
    Path("mine").mkdir()
    Path("mine/endless.py").write_text(PLUGIN)
    with_plugin = Registry()
    with_plugin.folders = (tmp_path / "mine",)
    helper = Helper(with_plugin)
    try:
        helper.assign([WarmUp("endless", {}, 3)])
        while not Path("warming").exists():
            with pytest.raises(subprocess.TimeoutExpired):
                helper._process.wait(0.02)
        helper._process.stdin.close()  # as the system does for a process that is killed
        assert helper._process.wait(60) == 1
    finally:
        helper.stop()
