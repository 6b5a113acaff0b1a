"""Tuning by eye: three values side by side, of which the user picks the best, again and again."""

import math
from typing import Any

from ...engine import Execution
from ...errors import InputError
from ...graph import Source, make_plan, with_overrides
from ...plugin import Parameter
from .editor import Editor
from .runner import Job
from .scene import is_pictorial
from .sliders import SliderScale


class ByEye:
    """Choosing a side moves the value there, and choosing the middle halves the step.

    On a logarithmic slider the step is a factor.
    """

    def __init__(
        self, editor: Editor, node: str, parameter: Parameter, shown: Source | None
    ) -> None:
        self._editor, self.node, self.parameter = editor, node, parameter
        self.shown = self._affected_picture(shown)
        scale = SliderScale.of(parameter)
        typed = editor.graph.nodes[node].params.get(parameter.name, parameter.default)
        self.value: float = typed if isinstance(typed, int | float) else scale.value(0.5)
        self._log = scale.span.log and self.value > 0
        low, high = scale.span.low, scale.span.high
        self.step = (math.log(high / low) if self._log else high - low) / 8
        self.results: list[Any] = []
        """The outputs for `values`, as far as they are ready; or why there is none."""
        self._compute()

    @property
    def values(self) -> list[float]:
        return [self._moved(side) for side in (-1, 0, 1)]

    def choose(self, side: int) -> None:
        if side:
            self.value = self._moved(side)
        else:
            self.step /= 2
        self._compute()

    def accept(self) -> None:
        editor = self._editor
        editor.runner.stop()
        graph = editor.graph.with_node(
            self.node, editor.graph.nodes[self.node].with_value(self.parameter.name, self.value)
        )
        editor.change(graph)

    def _moved(self, side: int) -> float:
        parameter, bounds = self.parameter, self.parameter.bounds
        value = (
            self.value * math.exp(side * self.step) if self._log else self.value + side * self.step
        )
        if parameter.kind == "integer":
            unit = 1 + parameter.odd
            value = round(self.value) + side * unit * max(round(abs(value - self.value) / unit), 1)
        elif side:
            value = float(f"{value:.4g}")
        value = min(max(value, bounds.get("ge", -math.inf)), bounds.get("le", math.inf))
        return (
            value
            if bounds.get("gt", -math.inf) < value < bounds.get("lt", math.inf)
            else self.value
        )

    def _affected_picture(self, shown: Source | None) -> Source:
        """What the viewer shows if the parameter bears on it, or else the nearest such image."""
        plan = self._editor.plan
        outputs = [
            Source(name, port)
            for name, it in plan.steps.items()
            for port, types in it.output_types.items()
            if is_pictorial(types)
        ]
        outputs.sort(
            key=lambda it: (
                plan.steps[it.node].output_types[it.port][0].name != "image",
                it != shown,
            )
        )
        for source in outputs:
            if self.node in plan.up_to([source.node]).steps:
                return source
        raise InputError(f"No picture depends on '{self.node}'. Wire it to a filter first.")

    def _compute(self) -> None:
        editor, values = self._editor, self.values
        address, target = (
            f"{editor.prefix}{self.node}.{self.parameter.name}",
            editor.prefix + self.shown.node,
        )
        self.results = results = [None] * 3
        graph, region = editor.whole.graph, editor.region

        def work(job: Job) -> str:
            for index in (1, 0, 2):
                varied = with_overrides(graph, {address: values[index]}, editor.registry)[0]
                plan = make_plan(varied, editor.registry).up_to([target])
                result = Execution(plan, None, editor.runner.cache, (), job.cancel, region).run()
                error = next(iter(result.errors.values()), "It has no result.")
                results[index] = result.nodes[target].outputs.get(self.shown.port, error)
                editor.runner.wake()
            return ""

        editor.runner.stop()
        editor.start(work)
