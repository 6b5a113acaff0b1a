"""Setting up a search for the best parameters, and watching it go."""

import math
from itertools import accumulate
from typing import get_args

import dearpygui.dearpygui as dpg

from ...errors import NodeflowError
from ...experiment.tuning import DEFAULT_BUDGET, Method
from ...graph import Plan, Wire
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
    """The dialog of a search. `first` is the address of a parameter to vary, to begin with."""

    def __init__(self, experiments: Experiments, dialogs: Dialogs, first: str | None) -> None:
        self._experiments = experiments
        self._changed = Changes()
        experiments.tuned = None
        plan = experiments.editor.whole
        self._parameters = _tunable_parameters(plan)
        self._ranges: dict[str, Id] = {}
        with dialogs.open("Tune", 680):
            self._rows = dpg.add_group()
            dpg.add_combo(
                list(self._parameters),
                default_value="Add a parameter…",
                width=px(280),
                callback=self._add,
            )
            self._build_objective(plan, first)
            self._build_method()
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

    def _build_objective(self, plan: Plan, first: str | None) -> None:
        outputs = _number_outputs(plan)
        objective = _likely_objective(plan, outputs, first)
        direction = "maximize" if objective.endswith(_GREATER_IS_BETTER) else "minimize"
        with dpg.group(horizontal=True):
            self._direction = dpg.add_combo(
                ["maximize", "minimize"], default_value=direction, width=px(120)
            )
            self._objective = dpg.add_combo(outputs, default_value=objective, width=px(280))

    def _build_method(self) -> None:
        options = {"min_clamped": True, "width": px(70), "step": 0}
        with dpg.group(horizontal=True):
            self._method = dpg.add_combo(
                get_args(Method), default_value="nelder_mead", width=px(200)
            )
            self._budget = dpg.add_input_int(
                label="trials",
                default_value=DEFAULT_BUDGET,
                min_value=1,
                tag="tune:budget",
                **options,
            )
            self._seed = dpg.add_input_int(label="seed", min_value=0, **options)

    @property
    def _maximize(self) -> bool:
        return bool(dpg.get_value(self._direction) == "maximize")

    def _add(self, address: str) -> None:
        if address not in self._ranges:
            text = _whole_range(self._parameters[address])
            options = {"hint": "empty: not varied", "width": px(280), "parent": self._rows}
            self._ranges[address] = dpg.add_input_text(label=address, default_value=text, **options)

    def _begin(self) -> None:
        typed = {address: dpg.get_value(box).strip() for address, box in self._ranges.items()}
        try:
            self._experiments.tune(
                vary={address: text for address, text in typed.items() if text},
                objective=dpg.get_value(self._objective),
                maximize=self._maximize,
                method=dpg.get_value(self._method),
                budget=dpg.get_value(self._budget),
                seed=dpg.get_value(self._seed),
            )
        except NodeflowError as error:
            set_message(self._message, str(error), BAD)

    def _take(self) -> None:
        self._experiments.editor.runner.stop()
        self._experiments.take_winner()

    def _update(self) -> None:
        tuned = self._experiments.tuned
        editor = self._experiments.editor
        trials = list(tuned.trials) if tuned else []  # a copy, as the runner's thread adds to them
        scores = [score for _, score in trials]
        if not self._changed("trials", id(tuned), len(scores), editor.busy):
            return
        dpg.configure_item(self._start, enabled=not (tuned and editor.busy))
        dpg.configure_item(self._keep, enabled=bool(tuned and tuned.best))
        numbers = [number for number, score in enumerate(scores, 1) if math.isfinite(score)]
        finite_scores = [score for score in scores if math.isfinite(score)]
        best_so_far = list(accumulate(finite_scores, max if self._maximize else min))
        series = {"each trial": (numbers, finite_scores), "the best": (numbers, best_so_far)}
        draw_plot(self._plot, series, "trial", tuned.objective if tuned else "")
        if tuned and tuned.best:
            values = ", ".join(
                f"{address} = {as_text(value)}" for address, value in tuned.best.items()
            )
            set_message(self._message, f"{as_text(tuned.value)} at {values}", TEXT)
        elif tuned and not editor.busy:
            set_message(self._message, editor.message, BAD)


def _tunable_parameters(plan: Plan) -> dict[str, Parameter]:
    """List the parameters that a search can vary, by address."""
    parameters = {}
    for step in plan.in_file_order():
        if step.operator:
            for key, parameter in step.operator.operator_parameters().items():
                if parameter.kind in ("number", "integer", "choice", "switch"):
                    parameters[f"{step.name}.{key}"] = parameter
    return parameters


def _number_outputs(plan: Plan) -> list[str]:
    return [
        f"{step.name}.{port}"
        for step in plan.in_file_order()
        for port, types in step.output_types.items()
        if NUMBER in types
    ]


def _likely_objective(plan: Plan, outputs: list[str], varied: str | None) -> str:
    """Guess the objective: of the outputs that `varied` affects, the first PSNR or the last."""
    if varied:
        node = Wire.parse(varied).node
        outputs = [
            output for output in outputs if node in plan.up_to([Wire.parse(output).node]).steps
        ]
    for output in outputs:
        if output.endswith(".psnr"):
            return output
    return outputs[-1] if outputs else ""


def _whole_range(parameter: Parameter) -> str:
    """Write all of a parameter's options, or the range of its slider, as a search takes them."""
    if parameter.kind not in ("number", "integer"):
        return ",".join(map(parameter.as_typed, parameter.options))
    scale = SliderScale.of(parameter)
    text = f"{scale.value(0):g}..{scale.value(1):g}"
    return f"{text}:log" if scale.span.log else text
