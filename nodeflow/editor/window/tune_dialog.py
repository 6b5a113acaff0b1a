"""Setting up a search for the best parameters, and watching it go."""

import math
from itertools import accumulate
from typing import get_args

import dearpygui.dearpygui as dpg

from ...errors import NodeflowError
from ...experiment.tuning import DEFAULT_BUDGET, Method
from ...plugin import Parameter
from ...values import NUMBER
from ...values.display import as_text
from ..state.experiments import Experiments
from ..state.sliders import SliderScale
from .dialogs import Dialogs
from .table_view import draw_plot
from .theme import BAD, TEXT, px
from .widgets import Changes, Id, button, set_message

_GREATER_IS_BETTER = ("psnr", "ssim", "snr")


class TuneDialog:
    def __init__(self, experiments: Experiments, dialogs: Dialogs, first: str | None) -> None:
        self._experiments, self._changed = experiments, Changes()
        experiments.tuned, plan = None, experiments.editor.whole
        self._parameters = {
            f"{step.name}.{key}": it
            for step in plan.in_file_order()
            for key, it in (step.operator.operator_parameters() if step.operator else {}).items()
            if it.kind in ("number", "integer", "choice", "switch")
        }
        node = (first or "").partition(".")[0]
        ports = [
            f"{it.name}.{port}"
            for it in plan.in_file_order()
            for port, types in it.output_types.items()
            if NUMBER in types
        ]
        likely = [
            it for it in ports if not first or node in plan.up_to([it.partition(".")[0]]).steps
        ]
        goal = next((it for it in likely if it.endswith(".psnr")), next(reversed(likely), ""))
        self._ranges: dict[str, Id] = {}
        with dialogs.open("Tune", 680):
            self._rows = dpg.add_group()
            dpg.add_combo(
                list(self._parameters),
                default_value="Add a parameter…",
                width=px(280),
                callback=self._add,
            )
            with dpg.group(horizontal=True):
                sense = "maximize" if goal.endswith(_GREATER_IS_BETTER) else "minimize"
                self._sense = dpg.add_combo(
                    ["maximize", "minimize"], default_value=sense, width=px(120)
                )
                self._goal = dpg.add_combo(ports, default_value=goal, width=px(280))
            with dpg.group(horizontal=True):
                self._method = dpg.add_combo(
                    get_args(Method), default_value="nelder_mead", width=px(200)
                )
                counts = {"min_clamped": True, "width": px(70), "step": 0}
                self._budget = dpg.add_input_int(
                    label="trials",
                    default_value=DEFAULT_BUDGET,
                    min_value=1,
                    tag="tune:budget",
                    **counts,
                )
                self._seed = dpg.add_input_int(label="seed", min_value=0, **counts)
            self._plot = dpg.add_child_window(height=px(240), border=False)
            self._message = dpg.add_text(wrap=0, show=False)
            with dpg.group(horizontal=True):
                self._start = button("Start", self._begin, theme="primary", tag="tune:start")
                button("Stop", experiments.editor.stop)
                self._keep = button("Keep the best", dialogs.closing(self._take), tag="tune:keep")
                button("Close", dialogs.closing(experiments.editor.stop))
        if first in self._parameters:
            self._add(first)
        dialogs.on_frame = self._update

    def _add(self, address: str) -> None:
        if address not in self._ranges:
            text = _whole_range(self._parameters[address])
            options = {"hint": "empty: not varied", "width": px(280), "parent": self._rows}
            self._ranges[address] = dpg.add_input_text(label=address, default_value=text, **options)

    def _begin(self) -> None:
        vary = {
            at: text for at, box in self._ranges.items() if (text := dpg.get_value(box).strip())
        }
        goal, sense, method, budget, seed = dpg.get_values(
            [self._goal, self._sense, self._method, self._budget, self._seed]
        )
        try:
            self._experiments.tune(vary, goal, sense == "maximize", method, budget, seed)
        except NodeflowError as error:
            set_message(self._message, str(error), BAD)

    def _take(self) -> None:
        self._experiments.editor.runner.stop()
        self._experiments.take_winner()

    def _update(self) -> None:
        tuned, editor = self._experiments.tuned, self._experiments.editor
        scores = [score for _, score in list(tuned.trials)] if tuned else []
        if not self._changed("trials", id(tuned), len(scores), editor.busy):
            return
        dpg.configure_item(self._start, enabled=not (tuned and editor.busy))
        dpg.configure_item(self._keep, enabled=bool(tuned and tuned.best))
        found = {trial: score for trial, score in enumerate(scores, 1) if math.isfinite(score)}
        best = list(
            accumulate(found.values(), max if dpg.get_value(self._sense) == "maximize" else min)
        )
        series = {
            "each trial": (list(found), list(found.values())),
            "the best": (list(found), best),
        }
        draw_plot(self._plot, series, "trial", tuned.objective if tuned else "")
        if tuned and tuned.best:
            values = ", ".join(f"{address} = {as_text(it)}" for address, it in tuned.best.items())
            set_message(self._message, f"{as_text(tuned.value)} at {values}", TEXT)
        elif tuned and not editor.busy:
            set_message(self._message, editor.message, BAD)


def _whole_range(parameter: Parameter) -> str:
    if parameter.kind not in ("number", "integer"):
        return ",".join(map(parameter.as_typed, parameter.options))
    scale = SliderScale.of(parameter)
    return f"{scale.value(0):g}..{scale.value(1):g}{':log' * scale.span.log}"
